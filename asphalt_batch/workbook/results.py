"""What reading a file gives: its records and problems, its control totals, and its verdict.

The main process gets these from the workers, so this module imports none of the reader itself.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.common.addresses import address
from asphalt_batch.messages import Message
from asphalt_batch.workbook.layouts.model import ConfirmedForm
from asphalt_batch.workbook.records import Records


@dataclass
class Log:
    """Collects the problems of one sheet, in a list that all the file's sheets share."""

    sheet: str
    problems: list[Message]

    def add(self, at: tuple[int, int] | None, problem: Message) -> None:
        """Record a problem in the cell `at`, as (row, column) from 0, or on the whole sheet."""
        self.problems.append(problem.at(self.sheet, address(*at) if at else ""))


class Role(IntEnum):
    """What a filled cell was read as. In an array of roles, 0 is an empty cell."""

    HEADER = 1
    ACTIVITY = 2
    LABEL = 3
    SUMMARY = 4
    CAPTION = 5
    NOTE = 6
    UNREAD = 7


class LeftOut(NamedTuple):
    """Numbers that were not counted, all for one reason."""

    reason: str
    # Ranges, such as 'C5, C9:C12'.
    cells: str
    numbers: int
    # Their sum as typed, and their unit if it is known. None where a sum would mean nothing.
    total: float | None
    unit: str


class Asked(NamedTuple):
    """Rows of one table that wait for a yes or no under Count. Rows and columns count from 0."""

    header_row: int
    # The table's Count column, or else the empty column that is to become it.
    column: int
    rows: list[int]


class CountedAmounts(dict[str, float]):
    """Sums by our unit: t, m3 or squares. `as_sent` has the same sums in the sender's units."""

    def __init__(self, amounts: Mapping[str, float], as_sent: Mapping[str, float]) -> None:
        super().__init__(amounts)
        self.as_sent = dict(as_sent)


class SheetAccount(NamedTuple):
    """The control totals of one sheet: what was counted, and what was left out."""

    sheet: str
    # The activities that it was read as, such as Hot mix. Empty if it was not read.
    read_as: list[str]
    rows: int
    # The sum of the amounts counted, by unit: t, m3 or squares.
    counted: dict[str, float]
    left_out: list[LeftOut]
    asked: list[Asked]

    @property
    def counted_as_sent(self) -> dict[str, float]:
        """`counted` in the sender's units. An earlier release did not store those."""
        return self.counted.as_sent if isinstance(self.counted, CountedAmounts) else self.counted


class SenderTotal(NamedTuple):
    """One of the sender's own totals, beside our sum of the amounts that it covers, as typed."""

    sheet: str
    cell: str
    name: str
    stated: float
    counted: float
    # Such as other materials, which the sender's total may include.
    not_counted: float
    unit: str
    agrees: bool


@dataclass
class Reading:
    """Everything that was read from one file, before its rows are validated."""

    sha256: str = ""
    tables: list[Records] = field(default_factory=list)
    problems: list[Message] = field(default_factory=list)
    # Always empty: the layout workbook has taken the place of proposed settings.
    suggested_layouts: list[str] = field(default_factory=list)
    # The activity that a CSV file was read as, if its name has other words too.
    read_as: dict[str, str] = field(default_factory=dict)
    accounts: list[SheetAccount] = field(default_factory=list)
    # By sheet, each cell's Role, from A1.
    roles: dict[str, NDArray[np.uint8]] = field(default_factory=dict)
    # No cell was skipped that could be another region's.
    all_read: bool = False
    # The region that the About sheet names.
    about_region: str = ""
    # The file is incomplete or locked, so it may still be being copied.
    cut_short: bool = False
    # The file and every sheet in it could be opened.
    opened: bool = False
    # The layout that it was read by: the name of a saved one, or "settings: ..."; else blank.
    layout: str = ""
    # What confirming it would remember, if anything is new.
    form_to_confirm: ConfirmedForm | None = None
    # What to remember if it is accepted, as the first delivery of a layout in the settings.
    first_form: ConfirmedForm | None = None
    # The totals that the sender gives, if it was read by a saved layout.
    sender_totals: list[SenderTotal] = field(default_factory=list)
    # Describing the workbook in a layout could settle its errors or explain its marks.
    layout_would_help: bool = False

    @property
    def regions(self) -> tuple[str, ...]:
        """The regions of the rows that were read."""
        names = (name for table in self.tables for name in table.text("region").distinct())
        return tuple(dict.fromkeys(filter(None, names)))

    @property
    def is_unreadable(self) -> bool:
        """Whether it has an error that a plain yes from the compiler cannot settle."""
        errors = (problem for problem in self.problems if problem.severity == "error")
        return any(not error.form_feature for error in errors)


def refused(problem: Message, sha256: str = "") -> Reading:
    """The `Reading` of a file that could not be opened because of `problem`."""
    return Reading(sha256, problems=[problem.at("")], cut_short=problem.code == "file-cut-short")


@dataclass
class Workbook:
    """One input file, and whether it was accepted."""

    name: str
    # The <name> of its reports; it tells two inputs with one file name apart.
    report: str
    sha256: str
    status: Literal["accepted", "partial", "rejected"] = "accepted"
    rows: int = 0
    skipped_rows: int = 0
    regions: tuple[str, ...] = ()
    problems: list[Message] = field(default_factory=list, repr=False)
    # These two, and `cut_short` and `opened`, are as in `Reading`.
    suggested_layouts: tuple[str, ...] = field(default=(), repr=False)
    read_as: dict[str, str] = field(default_factory=dict, repr=False)
    # A hash of what its rows mean, whatever the file's format, layout or order.
    digest: str = field(default="", repr=False)
    cut_short: bool = field(default=False, repr=False)
    opened: bool = field(default=True, repr=False)
    # Control totals by sheet. Unless it was accepted, they include rows that did not count.
    accounts: list[SheetAccount] = field(default_factory=list, repr=False)
    # Every row's region is known, and no cell was skipped, so all its figures are `regions`'.
    all_read: bool = field(default=False, repr=False)
    # If it was rejected: the source, region, facility and period of its rows, where readable.
    covers: list[tuple[str, ...]] = field(default_factory=list, repr=False)
    # What the compiler decided, if the file had to wait for a decision.
    decided: str = field(default="", repr=False)
    # These five are as in `Reading`.
    layout: str = field(default="", repr=False)
    form_to_confirm: ConfirmedForm | None = field(default=None, repr=False)
    first_form: ConfirmedForm | None = field(default=None, repr=False)
    sender_totals: list[SenderTotal] = field(default_factory=list, repr=False)
    layout_would_help: bool = field(default=False, repr=False)
    # If it came by mail, the regions that list its sender as a contact.
    sender_regions: tuple[str, ...] = field(default=(), repr=False)

    @property
    def is_unconfirmed(self) -> bool:
        """Whether it has something that we cannot explain and that nobody has confirmed."""
        return any(problem.code == "unconfirmed" for problem in self.problems)
