"""A table: the rows under one header, however often that header is repeated."""

from dataclasses import dataclass, replace

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.workbook.cells import CellColumn
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.structure.headings import Heading


@dataclass
class TableBlock:
    """A table's cells. `headings` and `cells` have one entry for each column of the sheet."""

    spec: TableSpec
    # The sheet's rows that have the headers and their units. They are often the same row.
    header_row: int
    unit_row: int
    headings: list[Heading]
    # The sheet's row for each of the table's rows.
    rows: Ints
    cells: list[CellColumn]

    def keep(self, rows: Mask) -> "TableBlock":
        """The table with only these rows."""
        if rows.all():
            return self
        return replace(self, rows=self.rows[rows], cells=[cells[rows] for cells in self.cells])

    def index_of(self, key: str) -> int | None:
        """The index of our column `key`, such as "region", or None if the table has none."""
        keys = [heading.key for heading in self.headings]
        return keys.index(key) if key in keys else None

    def indexes_of(self, *keys: str) -> list[int]:
        """The indexes of those of our columns `keys` that the table has."""
        return [index for key in keys if (index := self.index_of(key)) is not None]

    def amount_columns(self) -> list[int]:
        return [index for index, heading in enumerate(self.headings) if heading.is_amount]

    def known_columns(self) -> list[int]:
        return [index for index, heading in enumerate(self.headings) if heading.is_known]

    def unknown_columns(self) -> list[int]:
        return [index for index, heading in enumerate(self.headings) if not heading.is_known]

    @property
    def is_across(self) -> bool:
        """Whether the periods run across the columns, as in 'Region | Jan | Feb'."""
        return any(heading.period for heading in self.headings)

    def any_filled(self, indexes: list[int]) -> Mask:
        """Which rows have a value in at least one of these columns."""
        filled = np.zeros(len(self.rows), bool)
        for index in indexes:
            filled |= self.cells[index].filled
        return filled

    def address_of(self, position: int, index: int) -> tuple[int, int]:
        """The sheet's (row, column) of the table's row `position` in the column `index`."""
        return int(self.rows[position]), index

    def first_cell(self, position: int) -> tuple[int, int]:
        """The sheet's (row, column) of the first filled cell in one of the table's rows."""
        filled = (index for index, cells in enumerate(self.cells) if cells.codes[position])
        return self.address_of(position, next(filled, 0))
