"""A table: the rows under one header, however often that header is repeated."""

from dataclasses import dataclass, replace

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.workbook.cells import CellColumn
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.structure.headers.meaning import Heading


@dataclass
class Block:
    spec: TableSpec
    # The header's first and last row.
    header_row: int
    unit_row: int
    headings: list[Heading]
    rows: Ints
    cells: list[CellColumn]

    def keep(self, rows: Mask) -> "Block":
        if rows.all():
            return self
        return replace(self, rows=self.rows[rows], cells=[cells[rows] for cells in self.cells])

    def index_of(self, key: str) -> int | None:
        keys = [heading.key for heading in self.headings]
        return keys.index(key) if key in keys else None

    def amount_columns(self) -> list[int]:
        return [index for index, heading in enumerate(self.headings) if heading.is_amount]

    def known_columns(self) -> list[int]:
        return [index for index, h in enumerate(self.headings) if h.column or h.period]

    def unknown_columns(self) -> list[int]:
        return [index for index, h in enumerate(self.headings) if not (h.column or h.period)]

    @property
    def is_across(self) -> bool:
        """The periods run across the columns."""
        return any(heading.period for heading in self.headings)

    def any_filled(self, indexes: list[int]) -> Mask:
        filled = np.zeros(len(self.rows), bool)
        for index in indexes:
            filled |= self.cells[index].filled
        return filled

    def first_cell(self, position: int) -> tuple[int, int]:
        filled = (index for index, cells in enumerate(self.cells) if cells.codes[position])
        return int(self.rows[position]), next(filled, 0)
