"""One input file, and what became of it."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Literal

from asphalt_batch.messages import Message
from asphalt_batch.workbook.account import SheetAccount


@dataclass
class Workbook:
    name: str
    # The <name> of its reports; it tells two inputs with one file name apart.
    report: str
    sha256: str
    status: Literal["accepted", "partial", "rejected"] = "accepted"
    rows: int = 0
    skipped_rows: int = 0
    regions: tuple[str, ...] = ()
    problems: list[Message] = field(default_factory=list, repr=False)
    suggested_layouts: tuple[str, ...] = field(default=(), repr=False)
    read_as: dict[str, str] = field(default_factory=dict, repr=False)
    # Of what its rows mean, whatever the file's format, layout or order.
    digest: str = field(default="", repr=False)
    cut_short: bool = field(default=False, repr=False)
    opened: bool = field(default=True, repr=False)
    # Control totals by sheet. Unless it was accepted, they include rows that did not count.
    accounts: list[SheetAccount] = field(default_factory=list, repr=False)
    # Every row's region is known, and no cell was passed over: it holds only `regions`' figures.
    all_read: bool = field(default=False, repr=False)
    # Of a rejected one: the source, region, facility and period of its rows, as far as readable.
    covers: list[tuple[str, ...]] = field(default_factory=list, repr=False)
    # What the compiler decided, if it was held.
    decided: str = field(default="", repr=False)
