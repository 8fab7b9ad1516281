"""A `Document` as an Excel workbook: numbers in cells, native charts, and more sheets behind it."""

import struct
from collections.abc import Sequence
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.own_outputs import OUTPUT_MARK
from asphalt_batch.reporting.content.document import SERIES_COLOURS, Chart, Document, Map
from asphalt_batch.reporting.content.report import SOURCE_COLOURS
from asphalt_batch.reporting.content.tables import ReportTable
from asphalt_batch.reporting.excel.layout import ROW_PIXELS, SHEET_PIXELS, Box, SheetLayout
from asphalt_batch.reporting.excel.splicing import splice_rows
from asphalt_batch.reporting.excel.styles import (
    MUTED,
    RULE,
    Formats,
    number_styles,
    page_pixels,
    set_up_page,
)
from asphalt_batch.reporting.excel.table_sheets import ROWS_ON_A_SHEET, add_table_sheets
from asphalt_batch.sources import SOURCES

# Arial has the same widths everywhere, so a text takes the same lines in Excel and LibreOffice.
_FONT = {"font_name": "Arial", "font_size": 10}
_CHART_FONT = {"name": "Arial", "size": 8, "color": MUTED}
_CHART_DATA = "Chart data"
_CHART_TYPES = {"bars": "bar", "columns": "column", "lines": "line"}
_COLOUR_BY_SOURCE_NAME = {SOURCES[key].name: colour for key, colour in SOURCE_COLOURS.items()}
_PIXELS_PER_LABEL, _PIXELS_PER_NUMBER = 28, 44
# The first fills the page's width. A smaller one is used only to keep a document on its pages.
_PRINT_PERCENTS = (88, 84, 80, 76, 72, 68)
# From this size down, a section starts on the same page rather than make the print smaller still.
_PERCENT_TO_FILL_PAGES = 76
_USUAL_PAGES = 2


def write_document_excel(
    document: Document,
    path: Path,
    more_sheets: Sequence[ReportTable] = (),
    *,
    us_letter: bool = False,
    page_heading: str = "",
    rows_on_a_sheet: int = ROWS_ON_A_SHEET,
) -> None:
    """Write `document` on the sheet Summary, and each table of `more_sheets` on a sheet after it.

    Every printed page has `page_heading` at its top, or else the document's title.
    """
    package, heading = BytesIO(), page_heading or document.title
    workbook = xlsxwriter.Workbook(package, {"in_memory": True, "default_format_properties": _FONT})
    workbook.set_properties({"title": document.title, "author": OUTPUT_MARK})
    formats, sheet = Formats(workbook), workbook.add_worksheet("Summary")
    bodies = add_table_sheets(
        workbook, formats, more_sheets, heading, rows_on_a_sheet, us_letter=us_letter
    )
    layout = SheetLayout.of(document)
    _draw(layout, workbook, sheet, formats)
    _set_up_printing(layout, sheet, heading, us_letter=us_letter)
    style_numbers = formats.style_numbers()
    workbook.close()
    splice_rows(package, bodies, style_numbers, path)


def _draw(layout: SheetLayout, workbook: Any, sheet: Any, formats: Formats) -> None:
    """Start a column at every edge of a box, and merge the cells that each box covers."""
    edges = sorted({0, SHEET_PIXELS, *(edge for box in layout.boxes for edge in box.span)})
    column_at = {edge: column for column, edge in enumerate(edges)}
    sheet.hide_gridlines(2)
    for column, pixels in enumerate(np.diff(edges).tolist()):
        sheet.set_column_pixels(column, column, pixels)
    for row in range(layout.rows):
        sheet.set_row_pixels(row, ROW_PIXELS)
    sheet.print_area(0, 0, max(layout.rows - 1, 0), len(edges) - 2)
    for box in layout.boxes:
        first = box.row, column_at[box.span.left]
        last = box.row + box.rows - 1, column_at[box.span.right] - 1
        if isinstance(box.content, Chart):
            chart = _chart(box.content, box, workbook)
            sheet.insert_chart(*first, chart, {"y_offset": 1, "description": box.content.title})
        elif isinstance(box.content, Map):
            sheet.insert_image(*first, "map.png", _picture_options(box.content, box))
        elif box.span.width:
            cell_format = formats.of(box.style)
            if first != last:
                sheet.merge_range(*first, *last, "", cell_format)
            if not isinstance(box.content, str):
                sheet.write_number(*first, box.content, cell_format)
            elif box.content:
                sheet.write_string(*first, box.content, cell_format)
            else:
                sheet.write_blank(*first, None, cell_format)


def _set_up_printing(layout: SheetLayout, sheet: Any, heading: str, *, us_letter: bool) -> None:
    """Print upright, as large as lets the document stay on two pages, or on those it asks for."""
    most_pages = max(_USUAL_PAGES, 1 + sum(layout.breaks.values()))
    # One row is kept spare, because printers differ.
    rows = page_pixels(us_letter=us_letter, upright=True)[1] / ROW_PIXELS - 1
    choices = [
        (percent, layout.page_starts(int(rows * 100 / percent), as_asked=as_asked))
        for percent in _PRINT_PERCENTS
        for as_asked in (True, False)
        if as_asked or percent <= _PERCENT_TO_FILL_PAGES
    ]
    percent, starts = next((one for one in choices if len(one[1]) < most_pages), choices[0])
    set_up_page(sheet, heading, us_letter=us_letter, fit=False)
    sheet.set_portrait()
    sheet.center_horizontally()
    sheet.set_print_scale(percent)
    sheet.set_h_pagebreaks(starts)


def _write_chart_data(block: Chart, workbook: Any) -> int:
    """Put a chart's labels and numbers on a hidden sheet. Return the row of their headers."""
    sheet = workbook.get_worksheet_by_name(_CHART_DATA) or workbook.add_worksheet(_CHART_DATA)
    sheet.hide()
    top = 0 if sheet.dim_rowmax is None else sheet.dim_rowmax + 2
    for column, header in enumerate([block.title, *block.amounts.columns]):
        sheet.write_string(top, column, str(header))
    marks = {} if block.marks is None else block.marks.dropna().to_dict()
    lines = zip(block.amounts.index, block.amounts.to_numpy(float).tolist(), strict=True)
    for row, (label, amounts) in enumerate(lines, top + 1):
        sheet.write_string(row, 0, f"{label} {marks.get(label, '')}".strip())
        for column, amount in enumerate(amounts, 1):
            if np.isfinite(amount):
                sheet.write_number(row, column, amount)
    return top


def _chart(block: Chart, box: Box, workbook: Any) -> Any:
    """Make a native chart of the size of `box`. Its title is in the cell above it."""
    top, (labels, series) = _write_chart_data(block, workbook), block.amounts.shape
    amounts = np.nan_to_num(block.amounts.to_numpy(float))
    # Only bars that are not stacked can have their numbers at their ends.
    shows_numbers = series == 1 and (
        block.kind == "bars" or labels * _PIXELS_PER_NUMBER <= box.span.width
    )
    subtype = {} if series == 1 or block.kind == "lines" else {"subtype": "stacked"}
    chart = workbook.add_chart({"type": _CHART_TYPES[block.kind]} | subtype)
    for column in range(1, series + 1):
        name, in_turn = block.amounts.columns[column - 1], (column - 1) % len(SERIES_COLOURS)
        colour = {"color": _COLOUR_BY_SOURCE_NAME.get(name, SERIES_COLOURS[in_turn])}
        look: dict[str, Any] = {"fill": colour, "gap": 40 if labels > 3 else 120}
        if block.kind == "lines":
            # Without a marker, a value between two gaps would not show.
            marker = {"type": "circle", "size": 4, "fill": colour, "border": colour}
            look = {"line": colour | {"width": 1.75}, "marker": marker}
        if shows_numbers:
            look["data_labels"] = {
                "value": True,
                "font": _CHART_FONT,
                "num_format": _label_format(amounts),
            }
        cells = {
            "name": [_CHART_DATA, top, column],
            "categories": [_CHART_DATA, top + 1, 0, top + labels, 0],
            "values": [_CHART_DATA, top + 1, column, top + labels, column],
        }
        chart.add_series(cells | look)
    value_axis = {
        "visible": not shows_numbers,
        "min": 0 if amounts.min() >= 0 else None,
        "num_font": _CHART_FONT,
        "num_format": "#,##0" if amounts.max() >= 100 else "General",
        "major_gridlines": {"visible": not shows_numbers, "line": {"color": "#E6ECF2"}},
        "line": {"none": True},
    }
    label_axis = {"num_font": _CHART_FONT, "line": {"color": RULE}, "label_position": "low"}
    if block.kind == "bars":
        chart.set_x_axis(value_axis)
        chart.set_y_axis(label_axis | {"reverse": True, "crossing": "max", "interval_unit": 1})
    else:
        chart.set_y_axis(value_axis)
        if labels * _PIXELS_PER_LABEL > box.span.width:
            label_axis["num_font"] = _CHART_FONT | {"rotation": -45}
        chart.set_x_axis(label_axis)
    chart.set_title({"none": True})
    chart.set_legend({"position": "bottom", "font": _CHART_FONT} if series > 1 else {"none": True})
    chart.set_chartarea({"border": {"none": True}})
    chart.set_size({"width": box.span.width - 2, "height": box.rows * ROW_PIXELS - 2})
    return chart


def _label_format(amounts: Floats) -> str:
    """Return one number format that gives each of a chart's amounts three significant figures.

    A format has room for three sizes. With more sizes, those in the middle get extra digits.
    """
    sizes = np.sort(amounts[amounts > 0])[::-1]
    smallest_by_format = dict(zip(number_styles(sizes, "amount").tolist(), sizes, strict=True))
    *larger, smallest = list(smallest_by_format) or ["General"]
    conditions = [f"[>={smallest_by_format[code] * 0.9999:.8f}]{code}" for code in larger[:2]]
    return ";".join([*conditions, smallest])


def _picture_options(block: Map, box: Box) -> dict[str, Any]:
    """Return XlsxWriter's options that fit a map's picture in the middle of `box`."""
    # A PNG file gives its size in these bytes.
    width, height = struct.unpack(">II", block.drawing.png[16:24])
    scale = min((box.span.width - 2) / width, (box.rows * ROW_PIXELS - 4) / height)
    return {
        "image_data": BytesIO(block.drawing.png),
        "x_scale": scale,
        "y_scale": scale,
        "x_offset": int(box.span.width - width * scale) // 2,
        "y_offset": 2,
        "description": block.title,
    }
