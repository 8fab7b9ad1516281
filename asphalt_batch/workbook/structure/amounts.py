"""A table's amounts in one unit, to look for sums in and to put a figure to each question."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask
from asphalt_batch.units import Kind, Unit, UnitError, names_of, parse_unit
from asphalt_batch.workbook.cells import show
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.loose_numbers import loose_numbers

AMOUNT_KINDS = (Kind.MASS, Kind.VOLUME, Kind.AREA)


def unit_or_none(text: str, ton: str | None, kinds: tuple[Kind, ...] = AMOUNT_KINDS) -> Unit | None:
    with suppress(UnitError):
        return parse_unit(text, kinds, ton) if text else None
    return None


def in_words(amount: float, unit: Unit | None) -> str:
    """In tonnes, if it is a mass."""
    if unit is None:
        return f"{amount:,.10g}"
    return f"{round(amount * unit.scale, 6):,.10g} {names_of([unit.kind])[0]}"


@dataclass
class Amounts:
    # A row for each amount column; NaN where there is no number.
    values: Floats
    unit: Unit | None

    @classmethod
    def of(cls, block: Block, options: Options, elsewhere: str = "") -> "Amounts":
        """In the table's first unit. `elsewhere` is the unit of a column that names none."""
        by_row = Labels.repeat("", len(block.rows))
        if (at := block.index_of("unit")) is not None:
            words, index = block.cells[at].others()
            by_row = Labels.of(show(options.translate(word)) for word in words)[index]
        values, scales, first = [], [], None
        for column in block.amount_columns():
            numbers, typed = loose_numbers(block.cells[column], options.decimal)
            header, scale = block.headings[column].unit or elsewhere, np.full(len(numbers), np.nan)
            for texts in (Labels.repeat(header, len(numbers)), by_row, typed):
                units = {text: unit_or_none(text, options.ton) for text in texts.names}
                first = first or next(filter(None, units.values()), None)
                own = np.array([u.scale if u else np.nan for u in map(units.get, texts.names)])
                scale = np.where(np.isnan(own[texts.codes]), scale, own[texts.codes])
            values.append(numbers)
            scales.append(scale)
        ratios = np.nan_to_num(np.array(scales) / (first.scale if first else 1), nan=1)
        return cls((np.array(values) * ratios).reshape(len(values), len(block.rows)), first)

    def __getitem__(self, rows: Ints | Mask) -> "Amounts":
        return Amounts(self.values[:, rows], self.unit)

    @property
    def by_row(self) -> Floats:
        return np.nansum(self.values, axis=0)

    @property
    def total(self) -> float:
        return float(np.nansum(self.values))

    def say(self, amount: float) -> str:
        return in_words(amount, self.unit)
