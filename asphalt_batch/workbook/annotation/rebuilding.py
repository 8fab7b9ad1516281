"""An .xlsx made from the sheets of another format, with just the formats that carry meaning."""

import datetime as dt
import io
import math
from collections.abc import Callable, Mapping, Sequence
from functools import cache
from typing import Any

import xlsxwriter

from asphalt_batch.common.addresses import address
from asphalt_batch.workbook.annotation.titles import title_for
from asphalt_batch.workbook.cells import Broken, Cell, Marked, Sheet, Stale, show
from asphalt_batch.workbook.editor.parts import xml_safe

_DEEPEST_OUTLINE = 7
_TIME_FORMATS = {
    dt.datetime: "yyyy-mm-dd hh:mm",
    dt.date: "yyyy-mm-dd",
    dt.time: "hh:mm:ss",
    dt.timedelta: "[h]:mm:ss",
}


def rebuilt(sheets: Sequence[Sheet], read_as: Mapping[str, str]) -> bytes:
    package = io.BytesIO()
    book = xlsxwriter.Workbook(package, {"in_memory": True, "nan_inf_to_errors": True})
    # The values that we save with formulas are real ones.
    book.calc_on_load = False
    styles = cache(lambda **properties: book.add_format(properties))
    taken: set[str] = set()
    for sheet in sheets:
        title = title_for(read_as.get(sheet.name, sheet.name) if sheet.delimited else sheet.name)
        while title.lower() in taken:
            title = title_for(f"{title} {len(taken)}")
        taken.add(title.lower())
        page = book.add_worksheet(title)
        _lay_out(page, sheet)
        _fill(page, sheet, styles)
    # The active sheet cannot be hidden.
    book.worksheets()[next((at for at, s in enumerate(sheets) if not s.hidden), 0)].activate()
    book.close()
    return package.getvalue()


def _lay_out(page: Any, sheet: Sheet) -> None:
    if sheet.hidden:
        page.hide()
    page.set_column(0, len(sheet.rows[0]) if sheet.rows else 0, 18)
    for row in sheet.hidden_rows | sheet.outline.keys():
        level = min(sheet.outline.get(row, 0), _DEEPEST_OUTLINE)
        page.set_row(row, None, None, {"hidden": row in sheet.hidden_rows, "level": level})
    # Not merge_range, which would blank the cells and raise on an overlap.
    page.merge.extend(list(merge) for merge in sheet.merges)


def _fill(page: Any, sheet: Sheet, styles: Callable[..., Any]) -> None:
    for row, cells in enumerate(sheet.rows):
        for column, cell in enumerate(cells):
            if cell == "":
                continue
            place = row, column
            style = styles(
                num_format=_number_format(cell),
                bold=place in sheet.bold,
                font_strikeout=place in sheet.struck,
                indent=sheet.indents.get(place, 0),
            )
            value = _stored(cell)
            if isinstance(cell, Broken | Stale):
                page.write_formula(*place, _unknown(cell), style, "#N/A")
            elif isinstance(value, str):
                page.write_string(*place, xml_safe(value), style)
            elif formula := _sum_formula(sheet, place, value):
                page.write_formula(*place, formula, style, value)
            else:
                page.write(*place, value, style)


def _stored(cell: Cell) -> Cell:
    return cell.value / cell.scale if isinstance(cell, Marked) else cell


def _unknown(cell: Broken | Stale) -> str:
    """An error that says what stood there. As a plain number, a stale one would pass for good."""
    return '=NA()+N("was {}")'.format(xml_safe(show(cell))[:100].replace('"', '""'))


def _number_format(cell: Cell) -> str:
    if not isinstance(cell, Marked):
        return _TIME_FORMATS.get(type(cell), "General")
    if cell.scale == 100:
        return "0.0#%"
    commas = "," * round(math.log(cell.divisor, 1000))
    digits = "0" * cell.digits or (f"#,##0.0##{commas}" if commas or cell.currency else "General")
    currency = f"[${cell.currency}]" if cell.currency else ""
    return currency + digits + (f'" {cell.unit}"' if cell.unit else "")


def _sum_formula(sheet: Sheet, place: tuple[int, int], value: Cell) -> str:
    """A plain sum again, so that it still marks a total and follows a corrected cell.

    We know only a formula's ranges and operators, so it must also give the saved value.
    """
    formula = sheet.formulas.get(place)
    if not formula or not formula.references or not isinstance(value, float | int):
        return ""
    ranges = formula.references
    if formula.functions - {"SUM"} or formula.operators - {"+"} or any(r.sheet for r in ranges):
        return ""
    terms = (
        _stored(cell)
        for each in ranges
        for cells in sheet.rows[each.top : each.bottom + 1]
        for cell in cells[each.left : each.right + 1]
    )
    if not math.isclose(sum(t for t in terms if isinstance(t, float | int)), value):
        return ""
    areas = (f"{address(r.top, r.left)}:{address(r.bottom, r.right)}" for r in ranges)
    return f"=SUM({','.join(areas)})"
