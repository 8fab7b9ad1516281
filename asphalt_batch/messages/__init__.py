"""Everything that we tell a user is a `Message`. Its texts are in the TOML files of this folder.

An entry looks like this, and `message("amount-negative", value=-5)` fills it in:

    [amount-negative]
    severity = "error"
    found = "The amount {value:,} is negative."
    remedy = "Give the amount that was used."

The entry's name is its code. Programs may rely on a code, so it never changes; the wording may.
`[amount-negative.in-total]` is another wording of the same code, and inherits what it leaves out.
"""

import re
import tomllib
from collections.abc import Iterable
from functools import cache
from pathlib import Path
from typing import Literal, NamedTuple, Self, cast

# An error stops a file or a command. A question waits for the compiler's decision. A warning may
# mean that a figure is wrong. A notice only says what was done.
Severity = Literal["error", "question", "warning", "notice"]


class MessageText(str):
    """A message as text that still has its `code`. The API's lists of notes hold these."""

    code: str = ""


class Message(NamedTuple):
    """One thing that we tell a user. Make it with `message`."""

    # The ledger stores the first six fields in this order.
    sheet: str
    cell: str
    severity: Severity
    found: str
    remedy: str
    code: str = ""
    # A heading for reports: the name of a quality check, or the headline of an alert.
    title: str = ""
    # The rest of its place, where a sheet and a cell are not enough.
    workbook: str = ""
    report: str = ""
    region: str = ""
    period: str = ""
    # The emissions that are wrong if the warning is right.
    pollutant: str = ""
    affected_kg: float | None = None
    # Set if the compiler can confirm that all is well. Its lines are then remembered, and a
    # message that has no other line is not shown again. See `workbook/forms.py`.
    form_feature: str = ""

    def __str__(self) -> str:
        return self.message

    def at(self, sheet: str, cell: str = "") -> Self:
        """The same message, placed on a sheet or in one of its cells."""
        return self._replace(sheet=sheet, cell=cell)

    def confirmable(self, *features: str) -> Self:
        """The same message, which the compiler can settle by confirming these features."""
        lines = (" ".join(feature.splitlines()) for feature in features)
        return self._replace(form_feature="\n".join(lines))

    @property
    def message(self) -> str:
        """What was found, and then what to do."""
        return " ".join(filter(None, (self.found, self.remedy)))

    @property
    def place(self) -> str:
        """Such as 'Hot mix!C7'."""
        return "!".join(filter(None, (self.sheet, self.cell)))

    @property
    def row(self) -> int:
        """The cell's row as Excel shows it, or 0 if there is no cell."""
        return int(re.sub(r"\D", "", self.cell) or 0)

    def as_text(self) -> MessageText:
        """The title, the place and the message on one line."""
        text = MessageText(": ".join(filter(None, (self.title, self.place, self.message))))
        text.code = self.code
        return text


def message(name: str, /, **values: object) -> Message:
    """The catalogue's entry `name`, with `values` in its {placeholders}. It has no place yet."""
    code = name.partition(".")[0]
    entry = _entries_in(_file_by_code()[code])[name]
    title, found, remedy = (
        entry.get(part, "").format_map(values) for part in ("title", "found", "remedy")
    )
    return Message("", "", cast(Severity, entry["severity"]), found, remedy, code, title)


@cache
def catalogue() -> dict[str, dict[str, str]]:
    """Every entry by its name, with its `severity` and `found`, and any `title` and `remedy`."""
    return {name: entry for path in _files() for name, entry in _entries_in(path).items()}


def _files() -> list[Path]:
    return sorted(Path(__file__).parent.glob("*.toml"))


@cache
def _file_by_code() -> dict[str, Path]:
    """Where each code is. A run needs few of the files, and parsing them all would be slow."""
    return {
        code: path
        for path in _files()
        for code in re.findall(r"(?m)^\[([\w-]+)", path.read_text("utf-8"))
    }


@cache
def _entries_in(path: Path) -> dict[str, dict[str, str]]:
    entries = {}
    for code, table in tomllib.loads(path.read_text("utf-8")).items():
        common = {part: text for part, text in table.items() if isinstance(text, str)}
        if "found" in common:
            entries[code] = common
        for variant in [key for key in table if key not in common]:
            entries[f"{code}.{variant}"] = common | table[variant]
    return entries


class RepeatedMessage(NamedTuple):
    """One mistake, however many cells repeat it."""

    first: Message
    cells: int
    last_cell: str

    @property
    def message(self) -> str:
        if self.cells == 1:
            return self.first.message
        return f"{self.first.message} ({self.cells:,} cells like this, down to {self.last_cell})"

    @property
    def line(self) -> str:
        return ": ".join(filter(None, (self.first.severity, self.first.place, self.message)))


def group_repeats(problems: Iterable[Message]) -> list[RepeatedMessage]:
    """Join the problems of one column that have the same code and remedy. Errors come first."""
    groups: dict[tuple[str, ...], list[Message]] = {}
    for problem in problems:
        column = problem.cell.rstrip("0123456789") or problem.found
        # Two comments in one column are two doubts, although their remedy is the same.
        column = problem.found if problem.code == "unconfirmed" else column
        key = (problem.sheet, column, problem.severity, problem.code, problem.remedy)
        groups.setdefault(key, []).append(problem)
    repeated = [RepeatedMessage(group[0], len(group), group[-1].cell) for group in groups.values()]
    return sorted(repeated, key=lambda group: group.first.severity != "error")


def grouped_errors(problems: Iterable[Message]) -> list[RepeatedMessage]:
    """As `group_repeats`, for the errors alone."""
    return group_repeats(problem for problem in problems if problem.severity == "error")


def has_error(problems: Iterable[Message]) -> bool:
    return any(problem.severity == "error" for problem in problems)
