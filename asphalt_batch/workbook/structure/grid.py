"""A sheet as columns, and all that one reading of it works with."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from asphalt_batch.common.addresses import address, split_address
from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.common.text import match_key
from asphalt_batch.workbook.cells import Cell, CellColumn, Merge, Sheet
from asphalt_batch.workbook.columns import COUNT, TableSpec
from asphalt_batch.workbook.options import Log, Options
from asphalt_batch.workbook.structure.marks import Marks

Place = tuple[int, int]
_ROWS_SEARCHED = 60


class Grid:
    def __init__(self, columns: list[CellColumn], length: int) -> None:
        self.columns = columns
        self.cells_in_row = np.zeros(length, np.int16)
        self.numeric = np.zeros(length, bool)
        for column in columns:
            self.cells_in_row += column.filled
            self.numeric |= column.codes < 0
        self.filled: Mask = self.cells_in_row > 0

    @classmethod
    def of(cls, sheet: Sheet) -> "Grid":
        columns = [CellColumn.of(cells) for cells in zip(*sheet.rows, strict=True)]
        return cls(columns, len(sheet.rows))

    def row(self, index: int) -> list[Cell]:
        if not 0 <= index < len(self.filled):
            return [""] * len(self.columns)
        return [column.at(index) for column in self.columns]

    def top_rows(self) -> list[int]:
        return np.flatnonzero(self.filled)[:_ROWS_SEARCHED].tolist()

    def within(self, cells: str | None) -> "Grid":
        """Blank outside a range such as A1:L53, but for a Count column added beside it."""
        if not cells:
            return self
        first, last = (c if re.search(r"\d", c) else f"{c}0" for c in cells.split(":"))
        (top, left), (bottom, right) = split_address(first), split_address(last)
        rows = np.arange(1, len(self.filled) + 1)
        inside = (rows >= top) & (rows <= (bottom or len(rows)))
        columns = []
        for number, column in enumerate(self.columns, 1):
            wanted = left <= number <= right or column.has_text(_is_count).any()
            kept = inside & wanted
            numbers = np.where(kept, column.numbers, np.nan)
            columns.append(CellColumn(numbers, column.codes * kept, column.values))
        return Grid(columns, len(rows))


def _is_count(text: str) -> bool:
    return len(text) < 8 and match_key(text) == match_key(COUNT.name)


@dataclass
class Page:
    """One sheet, read as one of our tables. Several layouts make several pages of a sheet."""

    sheet: Sheet
    grid: Grid
    spec: TableSpec
    options: Options
    log: Log
    marks: Marks
    # The folded names of our other tables.
    other_tables: Mapping[str, TableSpec]

    @cached_property
    def merges(self) -> dict[Place, Merge]:
        return {(merge.top, merge.left): merge for merge in self.sheet.merges}

    def place(self, at: Place) -> str:
        return f"{self.sheet.name}!{address(*at)}"


def rows_with(places: Iterable[Place], rows: Ints, columns: Iterable[int]) -> Mask:
    """Which of `rows` have one of `places` in one of `columns`."""
    wanted = set(columns)
    found = [row for row, column in places if column in wanted]
    return np.isin(rows, found) if found else np.zeros(len(rows), bool)
