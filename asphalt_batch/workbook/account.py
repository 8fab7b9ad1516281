"""The account of a sheet: the role of each filled cell, and its control totals."""

from enum import IntEnum
from typing import NamedTuple


class Role(IntEnum):
    """0, in an array of roles, is an empty cell."""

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
    """Rows of one table that wait for a yes or no under Count. All count from 0."""

    header_row: int
    # The table's Count column, or else the empty column that is to become it.
    column: int
    rows: list[int]


class SheetAccount(NamedTuple):
    sheet: str
    # Our names for what it was read as; none if it was not read.
    read_as: list[str]
    rows: int
    # The sum of the amounts counted, by unit: t, m3 or squares.
    counted: dict[str, float]
    left_out: list[LeftOut]
    asked: list[Asked]
