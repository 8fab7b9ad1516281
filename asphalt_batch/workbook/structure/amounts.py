"""A table's amounts, read loosely, to look for sums in and to quote in questions.

The amounts that are counted are read later, and strictly, by the table reader.
"""

from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units import Kind, Unit, names_of, parse_unit, split_scale
from asphalt_batch.workbook.cells import (
    Cell,
    CellColumn,
    FormattedNumber,
    StaleFormula,
    display_text,
)
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.values.number_text import NumberText, decimal_mark_of, read_number

AMOUNT_KINDS = (Kind.MASS, Kind.VOLUME, Kind.AREA)
# Larger numbers are taken as no number, so that sums of them cannot overflow.
_LARGEST_NUMBER = 1e100


class LooseNumbers(NamedTuple):
    # NaN where there is no number.
    values: Floats
    # The unit that the cell itself has, as in '12 t', or ''.
    units: Labels


def loose_numbers(cells: CellColumn, decimal: str | None = None) -> LooseNumbers:
    """Each cell's number, including numbers typed as text. No problem is reported.

    `decimal` is the decimal mark to assume where the column's own texts do not show it.
    """
    values, codes = cells.non_numbers()
    texts = [_number_text(value) for value in values]
    mark = decimal_mark_of(filter(None, texts)) or decimal or "."
    from_text = np.array([text.resolve(mark) if text else None for text in texts], float)
    is_plain_number = cells.codes < 0
    numbers = np.where(is_plain_number, cells.numbers, from_text[codes])
    units = Labels.of(text.unit if text else "" for text in texts)[codes]
    return LooseNumbers(np.where(np.abs(numbers) < _LARGEST_NUMBER, numbers, np.nan), units)


def _number_text(cell: Cell) -> NumberText | None:
    """The number in a cell that is not a plain number, or None if it has none."""
    match cell:
        case FormattedNumber(value, unit):
            return NumberText(value, value, unit if cell.divisor == 1 else "")
        case StaleFormula(saved):
            return NumberText(saved, saved, "")
        case str() if cell.isascii() and cell.isdigit() and len(cell) < 20:
            return NumberText(float(cell), float(cell), "")
        case str() if not cell[:1].isalpha():
            return read_number(cell)
    return None


def loose_total(cells: CellColumn) -> float:
    """The sum of a column's numbers as they were typed, whatever their units."""
    return float(np.nansum(loose_numbers(cells).values))


def unit_or_none(text: str, ton: str | None, kinds: tuple[Kind, ...] = AMOUNT_KINDS) -> Unit | None:
    """The unit that `text` names, or None. `ton` is the setting that says what 'ton' means."""
    with suppress(InputError):
        return parse_unit(text, kinds, ton) if text else None
    return None


def is_only_a_scale(text: str) -> bool:
    """Whether a text is a scale with no unit after it, as '000s' and 'thousands' are."""
    _, unit = split_scale(text)
    return unit == ""


def has_scale(text: str) -> bool:
    """Whether a unit includes a scale, as 'thousand tonnes' does."""
    scale, _ = split_scale(text)
    return scale != 1


def format_amount(amount: float, unit: Unit | None) -> str:
    """An amount for a message, converted to our own unit: 1200 kg gives '1.2 t'."""
    if unit is None:
        return f"{amount:,.10g}"
    return f"{round(amount * unit.scale, 6):,.10g} {names_of([unit.kind])[0]}"


@dataclass
class TableAmounts:
    """All the amounts of a table, in one unit."""

    # Indexed [amount column, row], with NaN where there is no number.
    values: Floats
    unit: Unit | None

    @classmethod
    def of(cls, block: TableBlock, options: Options, default_unit: str = "") -> "TableAmounts":
        """Convert to the table's first unit. `default_unit` is for headers that have none."""
        length = len(block.rows)
        row_units = Labels.repeat("", length)
        if (unit_index := block.index_of("unit")) is not None:
            words, codes = block.cells[unit_index].non_numbers()
            row_units = Labels.of(display_text(options.translate(word)) for word in words)[codes]
        values, scales, first_unit = [], [], None
        for index in block.amount_columns():
            numbers, cell_units = loose_numbers(block.cells[index], options.decimal)
            header_units = Labels.repeat(block.headings[index].unit or default_unit, length)
            scale = np.full(length, np.nan)
            # A unit in the cell overrides the Unit column, which overrides the header.
            for texts in (header_units, row_units, cell_units):
                units = [unit_or_none(text, options.ton) for text in texts.names]
                first_unit = first_unit or next(filter(None, units), None)
                override = np.array([unit.scale if unit else np.nan for unit in units])[texts.codes]
                scale = np.where(np.isnan(override), scale, override)
            values.append(numbers)
            scales.append(scale)
        ratios = np.nan_to_num(np.array(scales) / (first_unit.scale if first_unit else 1), nan=1)
        return cls((np.array(values) * ratios).reshape(len(values), length), first_unit)

    def __getitem__(self, rows: Ints | Mask) -> "TableAmounts":
        return TableAmounts(self.values[:, rows], self.unit)

    @property
    def by_row(self) -> Floats:
        """The sum of each row's amounts."""
        return np.nansum(self.values, axis=0)

    @property
    def total(self) -> float:
        return float(np.nansum(self.values))

    def format(self, amount: float) -> str:
        """An amount in this table's unit, as text for a message, such as '1,200 t'."""
        return format_amount(amount, self.unit)
