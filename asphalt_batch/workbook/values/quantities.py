"""Turning one column of cells into numbers in the internal unit."""

from typing import NamedTuple

import numpy as np

from asphalt_batch.pollutants import NOTATION_KEYS
from asphalt_batch.records import Floats, Labels, Mask, group
from asphalt_batch.units import Kind, Unit, UnitError, is_bare_gallon, looks_like_unit, parse_unit
from asphalt_batch.workbook.cells import Cell, Marked, quote, show
from asphalt_batch.workbook.values.fields import BadCellError, Field, is_placeholder
from asphalt_batch.workbook.values.number_text import decimal_mark_of, read_number

_SELF_EVIDENT = {Kind.PERCENT: "%", Kind.TIME: "h"}
# More than any country makes in a year.
_MOST_MEGATONNES = 500
Place = tuple[int, int]


class UnitSources(NamedTuple):
    """Where a unit may come from, other than the cell itself."""

    header: str
    header_at: Place
    by_row: Labels | None = None
    by_row_index: int = 0
    about: str = ""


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


def read_quantities(field: Field, sources: UnitSources) -> Quantities:
    numbers, typed_unit, notation = _read_numbers(field)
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
    ids, first = group(typed_unit, by_row, stated.astype(np.int8))
    units: list[Unit | None] = []
    for number, row in enumerate(first.tolist()):
        texts = typed_unit.at(row), by_row.at(row)
        units.append(_unit_for(field, ids == number, *texts, sources) if stated[row] else None)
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


def _read_numbers(field: Field) -> tuple[Floats, Labels, Labels]:
    column = field.column
    values, index = field.cells.others()
    texts = {value: read_number(value) for value in values if isinstance(value, str)}
    mark = decimal_mark_of(filter(None, texts.values())) or field.options.decimal

    def read(cell: Cell) -> _Typed:
        if isinstance(cell, Marked):
            return _Typed(cell.value, cell.unit)
        text = texts.get(cell) if isinstance(cell, str) else None
        if text and (number := text.settle(mark)) is not None:
            return _Typed(number, text.unit)
        if text:
            raise BadCellError(
                f"{quote(cell)} is text that could mean {text.with_point:g} "
                f"or {text.with_comma:g}.",
                'Retype it as a number, or set decimal = "." or "," under [input] in the settings.',
            )
        if column.additive and (key := show(cell).upper()) in NOTATION_KEYS:
            return _Typed(notation=key)
        if isinstance(cell, str) and is_placeholder(cell) and not column.required:
            return _Typed()
        remedy = "Type a number" + (", or NE if it is not known." if column.additive else ".")
        raise BadCellError(f"{column.name} is {quote(cell)}, which is not a number.", remedy)

    typed = field.convert(values, index, read, _Typed())
    numbers = np.array([each.value for each in typed])[index]
    return (
        np.where(field.cells.codes < 0, field.cells.numbers, numbers),
        Labels.of(each.unit for each in typed)[index],
        Labels.of(each.notation for each in typed)[index],
    )


def _refuse_doubtful_percentages(field: Field, numbers: Floats, typed_unit: Labels) -> None:
    field.report(
        (numbers > 0) & (numbers <= field.column.doubtful_up_to) & typed_unit.isin(""),
        "error",
        lambda cell: f"{field.column.name} is {show(cell)}: is that a fraction or a percentage?",
        "Type it with its % sign, such as 35%, or as a percentage, such as 35.",
    )


def _unit_for(
    field: Field, rows: Mask, typed: str, by_row: str, sources: UnitSources
) -> Unit | None:
    """The unit of some rows: the cell's own, else the Unit column's, the header's or About's."""
    column, log = field.column, field.log
    fallback = next((_SELF_EVIDENT[kind] for kind in column.kinds if kind in _SELF_EVIDENT), "")
    text = typed or by_row or sources.header or sources.about or fallback
    index = field.index if typed or not by_row else sources.by_row_index
    places = [(row, index) for row in field.rows[rows].tolist()] if typed or by_row else []
    places = places or [sources.header_at]
    try:
        if not text:
            example = f"Put it in the header, such as '{column.header()}'."
            raise UnitError(f"{column.name} has no unit, here or anywhere else.", example)
        unit = parse_unit(text, column.kinds, field.options.ton)
        if (
            typed
            and by_row
            and parse_unit(by_row, column.kinds, field.options.ton).name != unit.name
        ):
            found = f"The cell says '{typed}', but the Unit column says '{by_row}'."
            raise UnitError(found, "Give the unit in one place only.")
        if typed == "%" and sources.header and not looks_like_unit(sources.header, column.kinds):
            places = [sources.header_at]  # a % format does not settle by weight or by volume
            parse_unit(sources.header, column.kinds)
    except UnitError as error:
        field.failed |= rows
        for place in places:
            log.error(place, error.found, error.remedy)
        return None
    if is_bare_gallon(text):
        found = f"'{text}' was read as US gallons."
        log.warn(places[0], found, "Write US gal, or imp gal for imperial gallons.")
    if column.bare_percent_note and unit.name == "%" and sources.header in ("", "%"):
        log.warn(sources.header_at, column.bare_percent_note, "Write [vol %] or [wt %] to be sure.")
    return unit
