"""One file that came in, as the ledger holds it."""

import datetime as dt
from dataclasses import dataclass, field
from typing import Any, Literal

from asphalt_batch.messages import Message
from asphalt_batch.workbook.verdict import Workbook

# declined is a held submission that the compiler rejected; reread has given its place to another.
State = Literal["accepted", "held", "declined", "rejected", "duplicate", "withdrawn", "reread"]
CHOICES = ("replace", "add", "reject")


def now() -> str:
    return dt.datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass
class Submission:
    id: int
    received: str
    status: State
    name: str
    sha256: str
    # Its file under store/originals, and its <name> under reports/submissions or rejected.
    original: str
    filed_as: str
    digest: str
    rows: int
    regions: list[str]
    # '' stands for an Allocation sheet, which holds for every year.
    years: list[str]
    problems: list[Any]
    # The [input] settings that it was read under.
    reading: dict[str, Any]
    read_as: dict[str, str]
    opened: bool
    receipt: list[str]
    # recorded, then reported, then done once it has left the inbox
    stage: str = "recorded"
    withdrawn: str = ""
    # The store format whose reader and rules it came in under.
    format: int = 1
    # The submission whose place in the order it takes, if it is that one read again.
    rereads: int = 0
    # Why it was held; each decision as [when, choice]; and the last one's effect, a `Ruling`.
    question: list[str] = field(default_factory=list)
    decisions: list[list[str]] = field(default_factory=list)
    ruling: dict[str, Any] = field(default_factory=dict)
    # What it changed, as [region, sentence].
    changes: list[list[str]] = field(default_factory=list)
    # As `Workbook.covers` and `Workbook.all_read`, for one that was rejected.
    covers: list[list[str]] = field(default_factory=list)
    all_read: bool = False

    @property
    def turn(self) -> tuple[int, int]:
        return self.rereads or self.id, self.id

    @property
    def choice(self) -> str:
        return self.decisions[-1][1] if self.decisions else ""

    @property
    def decided(self) -> str:
        """Its decisions in words, the one in force first."""
        told = [f"{choice} ({when[:10]})" for when, choice in reversed(self.decisions)]
        return f"Decided: {'; before that, '.join(told)}." if told else ""

    def as_workbook(self) -> Workbook:
        return Workbook(
            self.name,
            self.filed_as,
            self.sha256,
            "rejected" if self.status == "rejected" else "accepted",
            self.rows,
            regions=tuple(self.regions),
            problems=[Message(*problem) for problem in self.problems],
            read_as=self.read_as,
            opened=bool(self.opened),
            all_read=bool(self.all_read),
        )
