"""Reading one column of cells as numbers, and converting them to the internal unit.

A number's unit comes from the first of these that gives one: its cell or the cell's format, the
Unit column, the header, and the About sheet.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask, group_rows
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units import (
    TONNES_PER_MEGATONNE,
    Kind,
    Unit,
    is_bare_gallon,
    looks_like_unit,
    parse_unit,
    split_per,
    split_scale,
)
from asphalt_batch.workbook.cells import Cell, FormattedNumber, display_text, quoted_text
from asphalt_batch.workbook.columns import Column
from asphalt_batch.workbook.values.fields import Field, is_placeholder
from asphalt_batch.workbook.values.number_text import (
    NumberText,
    decimal_mark_of,
    is_money,
    read_number,
)

# More than any country makes in a year.
_MOST_MEGATONNES = 500
_BARE_DEGREES = ("°", "º", "deg", "degrees")
# The unit of a column for which only one is possible.
_OBVIOUS_UNITS = {
    Kind.PERCENT: "%",
    Kind.TIME: "h",
    Kind.MOLECULAR_WEIGHT: "g/mol",
    Kind.ABSOLUTE_TEMPERATURE: "°R",
}
# What a number format may show after a scaled number, in place of a unit.
_SCALE_LETTERS = {"k": 1e3, "m": 1e6, "mm": 1e6}


class UnitSources(NamedTuple):
    """The units that are written elsewhere than in a column's own cells."""

    header: str
    # The row and column of the header's unit, from 0.
    header_at: tuple[int, int]
    # Each row's text in the Unit column, and that column's position.
    unit_column: Labels | None = None
    unit_column_index: int = 0
    # The unit on the sheet About, or in a title.
    for_whole_table: str = ""


class Quantities(NamedTuple):
    """A column of numbers after reading. Each of these has one entry for each row."""

    # In the internal unit. NaN where a cell is empty, is a notation key or has an error.
    values: Floats
    is_volume: Mask
    notation: Labels
    # The name of the unit that the number was written in.
    unit: Labels
    # Where the unit is a rate such as t/yr: year, quarter, month, week, day or hour.
    per: Labels


class _CellNumber(NamedTuple):
    """What one cell says."""

    value: float = np.nan
    unit: str = ""
    notation: str = ""
    # Its number format shows value / divisor.
    divisor: float = 1
    has_footnote: bool = False


class _ColumnNumbers(NamedTuple):
    """What the cells of a column say, with one entry for each row, as in `_CellNumber`."""

    values: Floats
    units: Labels
    notation: Labels
    # As text, so that rows can be grouped by them.
    divisors: Labels


def read_quantities(field: Field, sources: UnitSources) -> Quantities:
    """Read a column's numbers and their units, and log every problem with them."""
    typed = _read_numbers(field)
    if not field.column.kinds:
        has_unit = ~typed.units.isin("")
        field.report_cells(
            has_unit, lambda cell: message("unit-not-wanted", cell=quoted_text(cell))
        )
        _check_header_note(field, sources)
        no_volumes, no_rates = np.zeros(len(has_unit), bool), Labels.repeat("", len(has_unit))
        values = np.where(field.failed, np.nan, typed.values)
        return Quantities(values, no_volumes, typed.notation, typed.units, no_rates)
    _report_doubtful_percentages(field, typed)

    units, group_of_row = _find_units(field, typed, sources)
    unit_names = Labels.of(unit.name if unit else "" for unit in units)[group_of_row]
    _report_implausible_megatonnes(field, typed.values, unit_names)
    scales = np.array([unit.scale if unit else np.nan for unit in units])[group_of_row]
    offsets = np.array([unit.offset if unit else 0.0 for unit in units])[group_of_row]
    with np.errstate(over="ignore"):
        values = np.where(field.failed, np.nan, (typed.values + offsets) * scales)
    is_volume = np.array([bool(unit and unit.kind == Kind.VOLUME) for unit in units], bool)
    spans = Labels.of(unit.per if unit else "" for unit in units)
    return Quantities(
        values, is_volume[group_of_row], typed.notation, unit_names, spans[group_of_row]
    )


def _check_header_note(field: Field, sources: UnitSources) -> None:
    """Log an error if the header of a column with no unit says something that we cannot follow."""
    column, note = field.column, match_key(sources.header)
    if column.header_notes and note and note not in map(match_key, column.header_notes):
        problem = message(
            "header-note-unusable", note=sources.header, column=column.name, meaning=column.help
        )
        field.log.add(sources.header_at, problem)
        field.failed[:] = True


def _read_numbers(field: Field) -> _ColumnNumbers:
    """Read every cell of the column, without converting units."""
    values, value_of_row = field.cells.non_numbers()
    texts = {value: read_number(value) for value in values if isinstance(value, str)}
    decimal_mark = decimal_mark_of(filter(None, texts.values())) or field.options.decimal

    def read_cell(cell: Cell) -> _CellNumber:
        text = texts.get(cell) if isinstance(cell, str) else None
        return _read_cell(field.column, cell, text, decimal_mark)

    cells = field.convert(values, value_of_row, read_cell, _CellNumber())
    has_footnote = np.array([cell.has_footnote for cell in cells])[value_of_row]
    field.report_cells(
        has_footnote, lambda cell: message("number-footnote", cell=quoted_text(cell))
    )

    is_plain_number = field.cells.codes < 0
    other_numbers = np.array([cell.value for cell in cells])[value_of_row]
    numbers = np.where(is_plain_number, field.cells.numbers, other_numbers)
    not_finite = np.isinf(numbers) | (is_plain_number & np.isnan(numbers))
    field.report_cells(
        not_finite,
        lambda cell: message("number-unreadable", column=field.column.name, cell=quoted_text(cell)),
    )
    numbers[not_finite] = np.nan
    return _ColumnNumbers(
        values=numbers,
        units=Labels.of(cell.unit for cell in cells)[value_of_row],
        notation=Labels.of(cell.notation for cell in cells)[value_of_row],
        divisors=Labels.of(repr(float(cell.divisor)) for cell in cells)[value_of_row],
    )


def _read_cell(
    column: Column, cell: Cell, text: NumberText | None, decimal_mark: str | None
) -> _CellNumber:
    """Read a cell that is not a plain number, or raise InputError. `text` is its parsed text."""
    shown, quoted = display_text(cell), quoted_text(cell)
    has_currency = cell.currency if isinstance(cell, FormattedNumber) else is_money(shown)
    if column.additive and has_currency:
        raise InputError(message("amount-currency", cell=quoted))
    if isinstance(cell, FormattedNumber):
        return _CellNumber(cell.value, cell.unit, divisor=cell.divisor)
    if text:
        if (number := text.resolve(decimal_mark)) is None:
            raise InputError(
                message(
                    "number-ambiguous",
                    cell=quoted,
                    with_point=text.with_point,
                    with_comma=text.with_comma,
                )
            )
        # In '320°', the header says whether the degrees are Celsius or Fahrenheit.
        is_temperature = Kind.TEMPERATURE in column.kinds or Kind.TEMPERATURE_CHANGE in column.kinds
        unit = "" if is_temperature and text.unit in _BARE_DEGREES else text.unit
        return _CellNumber(number, unit, has_footnote=bool(text.footnote))
    if (column.additive or column.takes_keys) and shown.upper() in NOTATION_KEYS:
        return _CellNumber(notation=shown.upper())
    if isinstance(cell, str) and is_placeholder(cell) and not column.required:
        return _CellNumber()
    if column.additive:
        raise InputError(message("number-unreadable.amount", column=column.name, cell=quoted))
    raise InputError(message("number-unreadable", column=column.name, cell=quoted))


def _report_doubtful_percentages(field: Field, typed: _ColumnNumbers) -> None:
    """Report a small percentage with no % sign, such as 0.35, which may be meant as a fraction."""
    is_small = (typed.values > 0) & (typed.values <= field.column.doubtful_up_to)
    field.report_cells(
        is_small & typed.units.isin(""),
        lambda cell: message(
            "percentage-ambiguous", column=field.column.name, value=display_text(cell)
        ),
    )


def _report_implausible_megatonnes(field: Field, numbers: Floats, unit_names: Labels) -> None:
    """If one amount in Mt is far too large, Mt may mean metric tons, so fail all amounts in Mt."""
    in_megatonnes = unit_names.isin("Mt")
    if (numbers[in_megatonnes] > _MOST_MEGATONNES).any():
        largest = int(np.argmax(np.where(in_megatonnes, numbers, 0)))
        value = numbers[largest]
        problem = message(
            "unit-ambiguous.mt-too-large", value=value, tonnes=value * TONNES_PER_MEGATONNE
        )
        field.log.add(field.place_of(largest), problem)
        field.failed |= in_megatonnes


def _find_units(
    field: Field, typed: _ColumnNumbers, sources: UnitSources
) -> tuple[list[Unit | None], Ints]:
    """Group the rows that write their unit alike. Returns each group's unit and each row's group.

    The unit is None for rows with no number, or with an error. Where only a scaling format
    gives a unit, `typed.values` are changed to the numbers that the format shows.
    """
    unit_column = sources.unit_column or Labels.repeat("", len(typed.values))
    has_number = ~np.isnan(typed.values)
    group_of_row, first_rows = group_rows(
        typed.units, unit_column, typed.divisors, has_number.astype(np.int8)
    )
    units: list[Unit | None] = []
    for group, row in enumerate(first_rows.tolist()):
        rows = group_of_row == group
        in_cell, in_column = typed.units.at(row), unit_column.at(row)
        divisor = float(typed.divisors.at(row))
        if not has_number[row]:
            unit = None
        elif divisor == 1:
            unit = _unit_of_rows(field, rows, in_cell, in_column, sources)
        elif in_cell and not (in_column or sources.header or sources.for_whole_table):
            typed.values[rows] /= divisor
            unit = _unit_of_rows(field, rows, in_cell, in_column, sources)
        else:
            unit = _unit_of_rows(field, rows, "", in_column, sources)
            if unit and not _check_scaling_format(field, rows, unit, in_cell, divisor):
                unit = None
        units.append(unit)
    return units, group_of_row


def _unit_of_rows(
    field: Field, rows: Mask, in_cell: str, in_column: str, sources: UnitSources
) -> Unit | None:
    """The unit of rows that have `in_cell` after their number and `in_column` under Unit.

    If there is no clear unit, this logs an error where the unit is written, and returns None.
    """
    column = field.column
    obvious = next((_OBVIOUS_UNITS[kind] for kind in column.kinds if kind in _OBVIOUS_UNITS), "")
    text = in_cell or in_column or sources.header or sources.for_whole_table or obvious
    if in_cell or in_column:
        index = field.index if in_cell else sources.unit_column_index
        places = [(row, index) for row in field.rows[rows].tolist()]
    else:
        places = [sources.header_at]
    try:
        if not text:
            raise InputError(message("unit-missing", column=column.name, header=column.header()))
        unit = _unit_with_separate_scale(field, in_cell, in_column, sources)
        unit = unit or parse_unit(text, column.kinds, field.options.ton)
        in_both = in_cell and in_column and not (_is_scale(in_cell) or _is_scale(in_column))
        if in_both and parse_unit(in_column, column.kinds, field.options.ton).name != unit.name:
            raise InputError(message("unit-conflict", in_cell=in_cell, in_column=in_column))
        # A % format does not say by weight or by volume, so the header's unit must be valid too.
        if in_cell == "%" and sources.header and not looks_like_unit(sources.header, column.kinds):
            places = [sources.header_at]
            parse_unit(sources.header, column.kinds)
    except InputError as error:
        field.failed |= rows
        for place in places:
            field.log.add(place, error.problem)
        return None
    if is_bare_gallon(text):
        field.log.add(places[0], message("unit-gallon-assumed", unit=text))
    if Kind.PERCENT_BY_VOLUME in column.kinds and unit.name == "%" and sources.header in ("", "%"):
        field.log.add(sources.header_at, message("percentage-basis-assumed", column=column.name))
    if column.additive and not unit.per:
        # A cell in kg under the header 't/year' is in kg a year.
        header_span, _ = split_per(sources.header)
        return unit._replace(per=header_span)
    return unit


def _is_scale(text: str) -> bool:
    """Whether the text is a scale and nothing else, such as 'million' or '(000s)'."""
    if not text:
        return False
    _, rest = split_scale(text)
    return not rest


def _unit_with_separate_scale(
    field: Field, in_cell: str, in_column: str, sources: UnitSources
) -> Unit | None:
    """The unit, if its scale and its name are in two places, as for '2.5 million' under [t]."""
    scales = [text for text in (in_cell, in_column, sources.header) if _is_scale(text)]
    if not (scales and field.column.additive):
        return None
    if in_cell and not _is_scale(in_cell):  # the cell's own unit overrules a scale elsewhere
        return None
    texts = (in_column, sources.header, sources.for_whole_table)
    name = next((text for text in texts if text and not _is_scale(text)), "")
    if not name:
        raise InputError(message("unit-missing.scale-only", scale=scales[0]))
    unit = parse_unit(name, field.column.kinds, field.options.ton)
    scale_in_name, _ = split_scale(unit.name)
    if unit.name in ("kt", "Mt") or scale_in_name != 1:
        scales.append(name)
    if len(scales) > 1:
        raise InputError(message("unit-conflict.two-scales", first=scales[0], second=scales[1]))
    return parse_unit(f"{scales[0]} {name}", field.column.kinds, field.options.ton)


def _check_scaling_format(
    field: Field, rows: Mask, unit: Unit, shown_unit: str, divisor: float
) -> bool:
    """Whether a format that divides the number still shows the same amount. If not, log an error.

    2500 under [t] may be shown as '2.5 kt'. There `unit` is t, `shown_unit` 'kt', `divisor` 1000.
    """
    written_scale, _ = split_scale(shown_unit)
    shown_size = unit.scale * _SCALE_LETTERS.get(shown_unit.lower(), written_scale)
    with suppress(InputError):  # the format may show a scale alone, or nothing
        format_unit = parse_unit(shown_unit, (unit.kind, Kind.MASS, Kind.VOLUME), field.options.ton)
        if format_unit.kind != unit.kind:
            field.report(rows, message("unit-conflict.format", shown=shown_unit, unit=unit.name))
            return False
        shown_size = format_unit.scale
    if math.isclose(shown_size / divisor, unit.scale):
        return True

    def describe(cell: Cell) -> Message:
        assert isinstance(cell, FormattedNumber)
        shown_number = cell.value / divisor
        return message(
            "number-format-scales",
            stored=cell.value,
            shown=f"{shown_number:,.12g} {shown_unit}".strip(),
            unit=unit.name,
            alternative=shown_number * shown_size / unit.scale,
        )

    field.report_cells(rows, describe)
    return False
