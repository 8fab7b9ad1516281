"""One file that came in, as the ledger records it."""

import datetime as dt
import getpass
import json
from dataclasses import dataclass, field
from typing import Any, Literal, NamedTuple, Self, TypedDict

from asphalt_batch.messages import Message, has_error
from asphalt_batch.workbook.forms import UNCONFIRMED
from asphalt_batch.workbook.results import Workbook
from asphalt_batch.workspace.store.schema import JSON_COLUMNS, READER_FORMAT

# declined: it was held, and the compiler rejected it. reread: a new reading has taken its place.
SubmissionStatus = Literal[
    "accepted", "held", "declined", "rejected", "duplicate", "withdrawn", "reread"
]
_WORDS_FOR_STATUS = {"declined": "rejected by decision", "reread": "read again"}
CHOICES = ("replace", "add", "reject")
# A problem is stored as a list of these. Formats 1 and 2 have no code, which then loads as ''.
_PROBLEM_FIELDS = ("sheet", "cell", "severity", "found", "remedy", "code")


def now() -> str:
    """The local time with its offset, such as 2026-03-10T07:00:00+01:00."""
    return dt.datetime.now().astimezone().isoformat(timespec="seconds")


def user_name() -> str:
    """The name under which this user is logged in, or '' if the system does not know it."""
    try:
        return getpass.getuser()
    except (ImportError, KeyError, OSError):
        return ""


class Decision(NamedTuple):
    """One answer of the compiler. The ledger stores it as a list; format 2 has two fields."""

    when: str
    choice: str
    who: str = ""
    reason: str = ""
    # Whether it also answers the same question about this sender's later files.
    always: bool = False
    # If it is such a kept answer, the ID of the submission for which it was given.
    kept_from: int = 0

    def __str__(self) -> str:
        """Such as 'always add (2026-03-10, by ana: weekly files)'."""
        facts = [self.when[:10]]
        if self.who:
            facts.append(f"by {self.who}")
        if self.kept_from:
            facts.append(f"kept from submission {self.kept_from}")
        choice = f"always {self.choice}" if self.always or self.kept_from else self.choice
        reason = f": {self.reason}" if self.reason else ""
        return f"{choice} ({', '.join(facts)}{reason})"


class Ruling(TypedDict, total=False):
    """The effect of a decision. It is stored, so that later rules cannot change its meaning."""

    # replace, add or exact. With exact, `rows` are all the rows that go, and any other stays.
    choice: str
    # The `ref` of each earlier row that `replace` removes and `add` keeps.
    rows: list[int]
    # The spellings that the decision joined, each as the fields of an `Alias`.
    names: list[list[str]]


@dataclass
class Submission:
    """One row of the ledger. The fields have the names of its columns."""

    id: int
    received: str
    status: SubmissionStatus
    name: str
    sha256: str
    # The name of its file in store/originals.
    original: str
    # The path of its reports, without an ending, in reports/submissions or rejected.
    filed_as: str
    # A hash of what its rows mean, whatever the file's layout.
    digest: str
    rows: int
    regions: list[str]
    # '' means that it has an Allocation sheet, which applies to every year.
    years: list[str]
    problems: list[Message]
    # The [input] settings that it was read with.
    reading: dict[str, Any]
    read_as: dict[str, str]
    # False if the file could not even be opened.
    opened: bool
    # Extra lines for its receipt.
    receipt: list[str]
    # recorded; then reported, once its receipt is written; then done, once it has left the inbox.
    stage: str = "recorded"
    # When it was withdrawn.
    withdrawn: str = ""
    # The store format of the release that read it.
    format: int = 1
    # If it is an earlier submission read again, the ID of that one.
    rereads: int = 0
    # The lines that say why it was held.
    question: list[str] = field(default_factory=list)
    # Each decision as the fields of a `Decision`, the oldest first.
    decisions: list[list[Any]] = field(default_factory=list)
    ruling: Ruling = field(default_factory=lambda: Ruling())
    # What it changed, as [region, sentence].
    changes: list[list[str]] = field(default_factory=list)
    # If it was rejected, [source, region, facility, period] of each row that could be read.
    covers: list[list[str]] = field(default_factory=list)
    # Whether every row's region is known, and no cell was skipped.
    all_read: bool = False
    # These two are as in `Workbook`.
    layout: str = ""
    layout_would_help: bool = False
    # The hash of the layout and forms that it was read under, if any. See `Store.keep_layouts`.
    layouts_sha256: str = ""
    # Whether `confirm` would settle its marks and all its errors.
    confirmable: bool = False
    # If it was attached to a mail: the From address, the subject, and the mail's name in
    # store/originals. Anyone can write any From line, so the address proves nothing.
    mail_sender: str = ""
    mail_subject: str = ""
    mail_original: str = ""
    # What its question or decision is about, as [source, the code of the rule].
    asked: list[list[str]] = field(default_factory=list)
    # The amounts that it replaced without a question, as [period, sentence].
    replacements: list[list[str]] = field(default_factory=list)

    @classmethod
    def from_ledger(cls, row: dict[str, Any]) -> Self:
        """Load a row of any format. Columns that its format does not have get their defaults."""
        values = {
            column: json.loads(value) if column in JSON_COLUMNS else value
            for column, value in row.items()
        }
        values["problems"] = [Message(*fields) for fields in values["problems"]]
        return cls(**values)

    def for_ledger(self) -> dict[str, Any]:
        """The value of each column, as SQLite stores it."""
        problems = [
            [getattr(problem, name) for name in _PROBLEM_FIELDS] for problem in self.problems
        ]
        return {
            column: json.dumps(value) if column in JSON_COLUMNS else value
            for column, value in (vars(self) | {"problems": problems}).items()
        }

    @property
    def first_id(self) -> int:
        """The ID under which its file first came in."""
        return self.rereads or self.id

    @property
    def order(self) -> tuple[int, int]:
        """The key for sorting. A file that was read again keeps its first place in the order."""
        return self.first_id, self.id

    @property
    def is_from_older_reader(self) -> bool:
        """Whether today's reader may rightly give other rows for its file."""
        return self.format < READER_FORMAT

    @property
    def status_in_words(self) -> str:
        """Its status as the lists of submissions show it."""
        return _WORDS_FOR_STATUS.get(self.status, self.status)

    @property
    def may_have_replaced(self) -> bool:
        """Whether it replaced amounts. Format 2 did not record that, and format 1 has no rules."""
        return bool(self.replacements) or self.format == 2

    @property
    def is_unconfirmed(self) -> bool:
        """Whether it was read with something that we cannot explain and nobody had confirmed."""
        return any(problem.code == UNCONFIRMED for problem in self.problems)

    @property
    def needs_confirming(self) -> bool:
        """Whether it is held or declined for how it was read. It then has no stored rows."""
        return self.status in ("held", "declined") and has_error(self.problems)

    @property
    def decision(self) -> Decision:
        """The latest decision. If there is none, all its fields are blank."""
        return Decision(*self.decisions[-1]) if self.decisions else Decision("", "")

    @property
    def choice(self) -> str:
        """The compiler's latest decision, or '' if there is none."""
        return self.decision.choice

    @property
    def decided(self) -> str:
        """Its decisions as a sentence, the latest first, or '' if there is none."""
        decisions = [str(Decision(*fields)) for fields in reversed(self.decisions)]
        return f"Decided: {'; before that, '.join(decisions)}." if decisions else ""

    def as_workbook(self) -> Workbook:
        """The submission in the form that reports take."""
        return Workbook(
            self.name,
            self.filed_as,
            self.sha256,
            "rejected" if self.status == "rejected" else "accepted",
            self.rows,
            regions=tuple(self.regions),
            problems=list(self.problems),
            read_as=self.read_as,
            opened=bool(self.opened),
            all_read=bool(self.all_read),
            layout=self.layout,
            layout_would_help=bool(self.layout_would_help),
        )
