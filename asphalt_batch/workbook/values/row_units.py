"""The unit of a row's number: from its cell, its format, the Unit column, the header or About."""

import math
from contextlib import suppress
from typing import NamedTuple

from asphalt_batch.common.arrays import Labels, Mask
from asphalt_batch.units import (
    Kind,
    Unit,
    UnitError,
    is_bare_gallon,
    looks_like_unit,
    parse_unit,
    split_per,
    split_scale,
)
from asphalt_batch.workbook.cells import Cell, Marked
from asphalt_batch.workbook.values.fields import Field

_SELF_EVIDENT = {Kind.PERCENT: "%", Kind.TIME: "h"}
# What a number format may show after a scaled number, in place of a unit.
_SCALE_LETTERS = {"k": 1e3, "m": 1e6, "mm": 1e6}
_SHOW_PLAINLY = (
    "Format the column as General, and put the unit of what it then shows in its header."
)
Place = tuple[int, int]


class UnitSources(NamedTuple):
    """Where a unit may come from, other than the cell itself."""

    header: str
    header_at: Place
    by_row: Labels | None = None
    by_row_index: int = 0
    about: str = ""


def unit_for(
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
        unit = _with_scale_apart(field, typed, by_row, sources)
        unit = unit or parse_unit(text, column.kinds, field.options.ton)
        twice = typed and by_row and not (_is_scale(typed) or _is_scale(by_row))
        if twice and parse_unit(by_row, column.kinds, field.options.ton).name != unit.name:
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
    return unit._replace(per=unit.per or split_per(sources.header)[0]) if column.additive else unit


def _is_scale(text: str) -> bool:
    return bool(text) and not split_scale(text)[1]


def _with_scale_apart(field: Field, typed: str, by_row: str, sources: UnitSources) -> Unit | None:
    """The unit where a bare scale, as in '2.5 million' or '(000s)', stands apart from it."""
    texts = (typed, by_row, sources.header, sources.about)
    scales = [text for text in texts[:3] if _is_scale(text)]
    name = next((text for text in texts if text and not _is_scale(text)), "")
    if not (scales and field.column.additive) or (typed and name == typed):
        return None
    if not name:
        found = f"'{scales[0]}' is a scale, but of which unit?"
        raise UnitError(found, "Name the unit too, such as 'thousand t'.")
    plain = parse_unit(name, field.column.kinds, field.options.ton)
    if len(scales) > 1 or plain.name in ("kt", "Mt") or split_scale(plain.name)[0] != 1:
        found = f"'{scales[0]}' and '{[*scales, name][1]}' both give a scale. Do both apply?"
        raise UnitError(found, "Give the scale in one place only.")
    return parse_unit(f"{scales[0]} {name}", field.column.kinds, field.options.ton)


def unit_under_scaling_format(
    field: Field, rows: Mask, shown: str, by_row: str, sources: UnitSources, divisor: float
) -> Unit | None:
    """The stored number's unit, if what the format shows comes to the same amount."""
    if (stored := unit_for(field, rows, "", by_row, sources)) is None:
        return None
    size = stored.scale * _SCALE_LETTERS.get(shown.lower(), split_scale(shown)[0])
    with suppress(UnitError):
        own = parse_unit(shown, (stored.kind, Kind.MASS, Kind.VOLUME), field.options.ton)
        if own.kind != stored.kind:
            clash = f"The cell's format says '{shown}', but its unit is given as {stored.name}."
            field.report(rows, "error", lambda _: clash, _SHOW_PLAINLY)
            return None
        size = own.scale
    if math.isclose(size / divisor, stored.scale):
        return stored

    def found(cell: Cell) -> str:
        assert isinstance(cell, Marked)
        as_shown = cell.value / divisor
        return (
            f"The cell holds {cell.value:,.15g}, but its format shows "
            f"{f'{as_shown:,.12g} {shown}'.strip()}. Is it {cell.value:,.15g} {stored.name}, "
            f"or {as_shown * size / stored.scale:,.12g} {stored.name}?"
        )

    field.report(rows, "error", found, _SHOW_PLAINLY)
    return None
