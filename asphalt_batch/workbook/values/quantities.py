"""Turning one column of cells into numbers in the internal unit."""

from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Labels, Mask, group_rows
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.units import Kind, Unit
from asphalt_batch.workbook.cells import Cell, Marked, quote, show
from asphalt_batch.workbook.columns import Column
from asphalt_batch.workbook.values.fields import BadCellError, Field, is_placeholder
from asphalt_batch.workbook.values.number_text import (
    NumberText,
    decimal_mark_of,
    is_money,
    read_number,
)
from asphalt_batch.workbook.values.row_units import UnitSources, unit_for, unit_under_scaling_format

# More than any country makes in a year.
_MOST_MEGATONNES = 500
_DEGREES = ("°", "º", "deg", "degrees")
_TEMPERATURES = ((Kind.TEMPERATURE,), (Kind.TEMPERATURE_CHANGE,))

__all__ = ["Quantities", "UnitSources", "read_quantities"]


class Quantities(NamedTuple):
    values: Floats
    is_volume: Mask
    notation: Labels
    unit: Labels
    # Where the unit is a rate such as t/yr: year, quarter, month, week, day or hour.
    per: Labels


class _Typed(NamedTuple):
    value: float = np.nan
    unit: str = ""
    notation: str = ""
    divisor: float = 1
    has_footnote: bool = False


def read_quantities(field: Field, sources: UnitSources) -> Quantities:
    numbers, typed_unit, notation, divisors = _read_numbers(field)
    unusable = (field.cells.codes < 0) | ~np.isnan(numbers)
    unusable &= ~np.isfinite(numbers)
    field.report(unusable, "error", lambda cell: f"{quote(cell)} is no number.", "Type a number.")
    numbers[unusable] = np.nan
    if not field.column.kinds:
        with_unit = ~typed_unit.isin("")
        field.report(with_unit, "error", lambda c: f"{quote(c)} has a unit.", "Type a bare number.")
        no_rate = Labels.repeat("", len(numbers))
        return Quantities(numbers, np.zeros(len(numbers), bool), notation, typed_unit, no_rate)
    _refuse_doubtful_percentages(field, numbers, typed_unit)

    by_row = sources.by_row or Labels.repeat("", len(numbers))
    stated = ~np.isnan(numbers)
    ids, first = group_rows(typed_unit, by_row, divisors, stated.astype(np.int8))
    units: list[Unit | None] = []
    for number, row in enumerate(first.tolist()):
        texts = typed_unit.at(row), by_row.at(row)
        rows, divisor = ids == number, float(divisors.at(row))
        if not stated[row]:
            units.append(None)
        elif divisor == 1:
            units.append(unit_for(field, rows, *texts, sources))
        elif texts[0] and not (texts[1] or sources.header or sources.about):
            numbers[rows] /= divisor  # only what the format shows has a unit
            units.append(unit_for(field, rows, *texts, sources))
        else:
            units.append(unit_under_scaling_format(field, rows, *texts, sources, divisor))
    names = Labels.of(unit.name if unit else "" for unit in units)[ids]
    _doubt_megatonnes(field, numbers, names)
    scale = np.array([unit.scale if unit else np.nan for unit in units])[ids]
    offset = np.array([unit.offset if unit else 0.0 for unit in units])[ids]
    is_volume = np.array([bool(unit and unit.kind == Kind.VOLUME) for unit in units], bool)[ids]
    with np.errstate(over="ignore"):
        values = np.where(field.failed, np.nan, (numbers + offset) * scale)
    per = Labels.of(unit.per if unit else "" for unit in units)[ids]
    return Quantities(values, is_volume, notation, names, per)


def _doubt_megatonnes(field: Field, numbers: Floats, units: Labels) -> None:
    """One amount beyond belief puts every Mt of the column in doubt."""
    in_megatonnes = units.isin("Mt")
    if (numbers[in_megatonnes] > _MOST_MEGATONNES).any():
        row = int(np.argmax(np.where(in_megatonnes, numbers, 0)))
        field.log.error(
            (int(field.rows[row]), field.index),
            f"{numbers[row]:,.15g} Mt is {numbers[row] * 1e6:,.15g} t, which is beyond belief. "
            f"Does Mt stand for metric tons here, so {numbers[row]:,.15g} t?",
            "Write the unit as t for metric tons, or as million t for megatonnes.",
        )
        field.failed |= in_megatonnes


def _read_numbers(field: Field) -> tuple[Floats, Labels, Labels, Labels]:
    """Each row's number, the unit and notation key in its cell, and its format's divisor."""
    values, index = field.cells.others()
    texts = {value: read_number(value) for value in values if isinstance(value, str)}
    mark = decimal_mark_of(filter(None, texts.values())) or field.options.decimal

    def read(cell: Cell) -> _Typed:
        text = texts.get(cell) if isinstance(cell, str) else None
        return _read_cell(field.column, cell, text, mark)

    typed = field.convert(values, index, read, _Typed())
    field.report(
        np.array([each.has_footnote for each in typed])[index],
        "warning",
        lambda cell: f"{quote(cell)} was read as the number, without its footnote mark.",
        "Check that the footnote does not change the number or its unit.",
    )
    numbers = np.array([each.value for each in typed])[index]
    return (
        np.where(field.cells.codes < 0, field.cells.numbers, numbers),
        Labels.of(each.unit for each in typed)[index],
        Labels.of(each.notation for each in typed)[index],
        Labels.of(repr(float(each.divisor)) for each in typed)[index],
    )


def _read_cell(column: Column, cell: Cell, text: NumberText | None, mark: str | None) -> _Typed:
    if column.additive and (cell.currency if isinstance(cell, Marked) else is_money(show(cell))):
        raise BadCellError(
            f"{quote(cell)} is shown with a currency sign. Is it money, or an amount of asphalt?",
            "If it is asphalt, make it a plain number. If it is money, give the amount instead.",
        )
    if isinstance(cell, Marked):
        return _Typed(cell.value, cell.unit, divisor=cell.divisor)
    if text and (number := text.settle(mark)) is not None:
        bare_degrees = text.unit in _DEGREES and column.kinds[:1] in _TEMPERATURES
        return _Typed(number, "" if bare_degrees else text.unit, has_footnote=bool(text.footnote))
    if text:
        raise BadCellError(
            f"{quote(cell)} is text that could mean {text.with_point:g} or {text.with_comma:g}.",
            'Retype it as a number, or set decimal = "." or "," under [input] in the settings.',
        )
    if (column.additive or column.takes_keys) and (key := show(cell).upper()) in NOTATION_KEYS:
        return _Typed(notation=key)
    if isinstance(cell, str) and is_placeholder(cell) and not column.required:
        return _Typed()
    remedy = "Type a number" + (", or NE if it is not known." if column.additive else ".")
    raise BadCellError(f"{column.name} is {quote(cell)}, which is not a number.", remedy)


def _refuse_doubtful_percentages(field: Field, numbers: Floats, typed_unit: Labels) -> None:
    field.report(
        (numbers > 0) & (numbers <= field.column.doubtful_up_to) & typed_unit.isin(""),
        "error",
        lambda cell: f"{field.column.name} is {show(cell)}: is that a fraction or a percentage?",
        "Type it with its % sign, such as 35%, or as a percentage, such as 35.",
    )
