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
from asphalt_batch.workbook.cells import (
    Cell,
    ErrorCell,
    FormattedNumber,
    Sheet,
    StaleFormula,
    display_text,
)
from asphalt_batch.workbook.editor.parts import xml_safe

_DEEPEST_OUTLINE = 7
_TIME_FORMATS = {
    dt.datetime: "yyyy-mm-dd hh:mm",
    dt.date: "yyyy-mm-dd",
    dt.time: "hh:mm:ss",
    dt.timedelta: "[h]:mm:ss",
}


def rebuild_as_xlsx(sheets: Sequence[Sheet], read_as: Mapping[str, str]) -> bytes:
    """Return an .xlsx file of these sheets. `read_as` gives the title for a CSV file's sheet."""
    package = io.BytesIO()
    book = xlsxwriter.Workbook(package, {"in_memory": True, "nan_inf_to_errors": True})
    # The values that we save with formulas are real ones.
    book.calc_on_load = False
    styles = cache(lambda **properties: book.add_format(properties))
    used_titles: set[str] = set()
    for sheet in sheets:
        title = title_for(read_as.get(sheet.name, sheet.name) if sheet.delimited else sheet.name)
        while title.lower() in used_titles:
            title = title_for(f"{title} {len(used_titles)}")
        used_titles.add(title.lower())
        worksheet = book.add_worksheet(title)
        _write_layout(worksheet, sheet)
        _write_cells(worksheet, sheet, styles)
    # The active sheet cannot be hidden.
    book.worksheets()[
        next((index for index, sheet in enumerate(sheets) if not sheet.hidden), 0)
    ].activate()
    book.close()
    return package.getvalue()


def _write_layout(worksheet: Any, sheet: Sheet) -> None:
    """Copy to an XlsxWriter worksheet what is hidden, grouped, commented or merged in `sheet`."""
    if sheet.hidden:
        worksheet.hide()
    worksheet.set_column(0, len(sheet.rows[0]) if sheet.rows else 0, 18)
    for row in sheet.hidden_rows | sheet.outline.keys():
        level = min(sheet.outline.get(row, 0), _DEEPEST_OUTLINE)
        worksheet.set_row(row, None, None, {"hidden": row in sheet.hidden_rows, "level": level})
    for place, text in sheet.comments.items():
        worksheet.write_comment(*place, xml_safe(text))
    # Not merge_range, which would blank the cells and raise on an overlap.
    worksheet.merge.extend(list(merge) for merge in sheet.merges)


def _write_cells(worksheet: Any, sheet: Sheet, styles: Callable[..., Any]) -> None:
    """Copy the cells to an XlsxWriter worksheet. `styles` makes a format from keywords."""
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
            value = _stored_value(cell)
            if isinstance(cell, ErrorCell | StaleFormula):
                worksheet.write_formula(*place, _error_formula(cell), style, "#N/A")
            elif isinstance(value, str):
                worksheet.write_string(*place, xml_safe(value), style)
            elif formula := _sum_formula(sheet, place, value):
                worksheet.write_formula(*place, formula, style, value)
            else:
                worksheet.write(*place, value, style)


def _stored_value(cell: Cell) -> Cell:
    """Return the value as a file stores it: 0.35 for 35%."""
    return cell.value / cell.scale if isinstance(cell, FormattedNumber) else cell


def _error_formula(cell: ErrorCell | StaleFormula) -> str:
    """Return an #N/A formula that quotes the old value. A stale number must not look right."""
    return '=NA()+N("was {}")'.format(xml_safe(display_text(cell))[:100].replace('"', '""'))


def _number_format(cell: Cell) -> str:
    """Return an Excel format code from which our reader gets the same cell again."""
    if not isinstance(cell, FormattedNumber):
        return _TIME_FORMATS.get(type(cell), "General")
    if cell.hidden:
        return ";;;"
    if cell.scale == 100:
        return "0.0#%"
    commas = "," * round(math.log(cell.divisor, 1000))
    digits = "0" * cell.digits or (f"#,##0.0##{commas}" if commas or cell.currency else "General")
    currency = f"[${cell.currency}]" if cell.currency else ""
    return currency + digits + (f'" {cell.unit}"' if cell.unit else "")


def _sum_formula(sheet: Sheet, place: tuple[int, int], value: Cell) -> str:
    """Return the cell's formula if it is a plain sum, or else ''.

    A sum still marks a total in the copy, and follows a corrected cell. We know only a formula's
    ranges and operators, so we also check that the sum gives the saved value.
    """
    formula = sheet.formulas.get(place)
    if not formula or not formula.references or not isinstance(value, float | int):
        return ""
    ranges = formula.references
    if (
        formula.functions - {"SUM"}
        or formula.operators - {"+"}
        or any(area.sheet for area in ranges)
    ):
        return ""
    terms = (
        _stored_value(cell)
        for area in ranges
        for cells in sheet.rows[area.top : area.bottom + 1]
        for cell in cells[area.left : area.right + 1]
    )
    if not math.isclose(sum(term for term in terms if isinstance(term, float | int)), value):
        return ""
    areas = (
        f"{address(area.top, area.left)}:{address(area.bottom, area.right)}" for area in ranges
    )
    return f"=SUM({','.join(areas)})"
