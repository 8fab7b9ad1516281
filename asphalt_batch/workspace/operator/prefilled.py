"""The template, filled with a region's own names and plant details. It holds no amount."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from asphalt_batch.sheets import SHEETS
from asphalt_batch.units import unit_named
from asphalt_batch.units.table import MEGATONNE
from asphalt_batch.workbook.columns import UNIT, Column, TableSpec
from asphalt_batch.workbook.origin import origins
from asphalt_batch.workbook.structure.metadata.about import ABOUT
from asphalt_batch.workbook.template import add_rows, blank_workbook

if TYPE_CHECKING:
    import openpyxl

Row = Mapping[Any, Any]
_US_UNITS = ("short ton", "US gal", "bbl", "lb")
_OF_ONE_ROW = ("region", "period", "year", "unit", "count", "notes")


def _unit_of(row: Row, column: Column) -> str:
    """The one that the row's amount was given in, if a header can name it."""
    origin = origins(row.get("origin") or "{}").get(column.key)
    if not origin or not unit_named(origin.unit, column.kinds):
        return ""
    return "million t" if origin.unit == MEGATONNE.name else origin.unit


def _details(row: Row, spec: TableSpec, units: str) -> tuple[tuple[str, object], ...]:
    details = []
    for column in spec.columns:
        value = row.get(column.key, "")
        if column.additive or column.is_reading or column.key in _OF_ONE_ROW or value != value:
            continue
        if isinstance(value, float):
            unit = unit_named(column.us_unit, column.kinds) if units == "us" else None
            value = float(f"{unit.from_internal(value) if unit else value:.10g}")
            if 0 < value <= column.doubtful_up_to:  # or it would be taken for a fraction
                value = f"{value:g}%"
        if value != "":
            details.append((column.header(units), value))
    return tuple(details)


def _fill(sheet: Any, spec: TableSpec, rows: Sequence[Row], due: Sequence[Row], units: str) -> None:
    primary = spec.by_key[spec.primary]
    is_mixed = len({_unit_of(row, primary) for row in rows} - {""}) > 1
    kinds = dict.fromkeys(
        (*_details(row, spec, units), (UNIT.name, _unit_of(row, primary) * is_mixed))
        for row in rows
    )
    add_rows(sheet, ({**each, **dict(kind)} for each in due for kind in kinds or [()]))
    for cell in (cell for line in sheet.iter_rows() for cell in line if cell.data_type == "f"):
        cell.data_type = "s"  # a name that starts with =
    for column in (each for each in spec.columns if each.additive):
        if len(own := {_unit_of(row, column) for row in rows} - {""}) == 1:
            header = next(cell for cell in sheet[1] if cell.value == column.header(units))
            header.value = f"{column.name} [{own.pop()}]"


def prefilled_workbook(
    region: str, periods: Mapping[str, Sequence[str]], latest: Mapping[str, Sequence[Row]]
) -> openpyxl.Workbook:
    """By source: a row for each of `periods` and each kind of row that the region last sent."""
    specs = {spec.key: spec for spec in SHEETS}
    used = (
        _unit_of(row, specs[key].by_key[specs[key].primary])
        for key in latest
        for row in latest[key]
    )
    units = "us" if any(unit.endswith(_US_UNITS) for unit in used) else "metric"
    book = blank_workbook(SHEETS, units)
    book[ABOUT]["B1"] = region
    book[ABOUT]["B1"].data_type = "s"
    for source in filter(None, periods):
        due = [{"Region": region, "Period": period} for period in periods[source]]
        _fill(book[specs[source].name], specs[source], latest.get(source, ()), due, units)
    if first := next(filter(None, periods), ""):
        book.active = book[specs[first].name]
        book.worksheets[0].sheet_view.tabSelected = False
    return book
