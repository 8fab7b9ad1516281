"""A column's numbers, good enough to weigh evidence with. What is counted is read strictly."""

from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Labels
from asphalt_batch.workbook.cells import Cell, CellColumn, Marked, Stale
from asphalt_batch.workbook.values.number_text import NumberText, decimal_mark_of, read_number


class Loose(NamedTuple):
    # NaN where there is no number.
    values: Floats
    # The unit that the cell itself carries.
    units: Labels


def _read(cell: Cell) -> NumberText | None:
    match cell:
        case Marked(value, unit):
            return NumberText(value, value, unit if cell.divisor == 1 else "")
        case Stale(saved):
            return NumberText(saved, saved, "")
        case str() if cell.isascii() and cell.isdigit() and len(cell) < 20:
            return NumberText(float(cell), float(cell), "")
        case str() if not cell[:1].isalpha():
            return read_number(cell)
    return None


def loose_numbers(cells: CellColumn, decimal: str | None = None) -> Loose:
    values, index = cells.others()
    texts = [_read(value) for value in values]
    mark = decimal_mark_of(filter(None, texts)) or decimal or "."
    numbers = np.array([text.settle(mark) if text else None for text in texts], float)
    combined = np.where(cells.codes < 0, cells.numbers, numbers[index])
    units = Labels.of(text.unit if text else "" for text in texts)[index]
    return Loose(np.where(np.abs(combined) < 1e100, combined, np.nan), units)
