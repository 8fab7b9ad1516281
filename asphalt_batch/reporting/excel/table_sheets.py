"""Sheets that each have one plain table, with its headers in the first row."""

from collections.abc import Sequence
from itertools import takewhile
from math import ceil
from typing import Any

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Labels
from asphalt_batch.common.text import format_number
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable
from asphalt_batch.reporting.excel.splicing import SheetBody
from asphalt_batch.reporting.excel.styles import (
    LINE_POINTS,
    SMALLEST_PRINT_PERCENT,
    Formats,
    page_pixels,
    set_up_page,
)

ROWS_ON_A_SHEET = 1_048_575
# Widths are in characters, as Excel measures its columns.
_NARROWEST_AMOUNT, _NARROWEST_PROSE, _WIDEST_PROSE, _WIDEST_TEXT = 9, 36, 80, 70
_FILTER_BUTTON_WIDTH, _CELL_PADDING = 5, 5 / 7
_HEADER_POINTS, _PIXELS_PER_POINT = 33, 4 / 3
# A character of Arial is 7 pixels wide in Excel, and a little more in LibreOffice.
_PIXELS_PER_CHARACTER = 7.5
_MOST_ROWS_WITHOUT_FILTERS = 15
# These sheets are for looking things up on screen. The others, such as Problems, print whole.
_PRINTED_IN_PART = (
    "Tonnes", "By region", "Month and year by region", "Changes", "Results", "Months",
    "Typical days", "Subregions", "Uncertainty", "What drives the uncertainty", "Control totals",
    "Sender's totals", "Factors", "Species", "Workbooks", "Typical days by county",
    "Measures by place",
)  # fmt: skip


def add_table_sheets(
    workbook: Any,
    formats: Formats,
    tables: Sequence[ReportTable],
    heading: str,
    rows_on_a_sheet: int,
    *,
    us_letter: bool,
) -> dict[int, SheetBody]:
    """Add the tables' sheets with their headers. Return the rows to splice in, by sheet number."""
    bodies = {}
    for table in tables:
        # A title may end in ", 2026". The sheet's name leaves that out, so that it never changes.
        name = table.title.partition(",")[0]
        for index in range(ceil(len(table) / rows_on_a_sheet) or 1):
            sheet = workbook.add_worksheet(f"{name} {index + 1}" if index else name)
            part = table.take(slice(index * rows_on_a_sheet, (index + 1) * rows_on_a_sheet))
            widths = _column_widths(part, _page_size(us_letter=us_letter)[0])
            body = SheetBody(part, _lines_per_row(part, widths))
            _write_header(sheet, part, widths, formats)
            _set_up_printing(sheet, body, widths, heading, us_letter=us_letter)
            bodies[len(workbook.worksheets())] = body
    return bodies


def _page_size(*, us_letter: bool, upright: bool = False) -> tuple[float, int]:
    """Return the characters across a page and the lines under its header, at the smallest print."""
    width, height = page_pixels(us_letter=us_letter, upright=upright)
    scale = SMALLEST_PRINT_PERCENT / 100
    points = height / scale / _PIXELS_PER_POINT - _HEADER_POINTS
    return width / scale / _PIXELS_PER_CHARACTER, int(points // LINE_POINTS) - 1


def _amount_width(amounts: Floats) -> int:
    """Return the width that fits the largest and the smallest amount, with a † and an indent."""
    sizes = np.abs(amounts[np.isfinite(amounts) & (amounts != 0)])
    extremes = (sizes.min(), sizes.max()) if len(sizes) else (0,)
    return max(_NARROWEST_AMOUNT, *(len(format_number(size)) + 4 for size in extremes))


def _natural_width(column: ReportColumn) -> float:
    """Return the width that fits the values, and the header on two lines beside its button."""
    longest_word = max(map(len, column.header.split()))
    header_width = max(longest_word, len(column.header) / 2) + _FILTER_BUTTON_WIDTH
    if not isinstance(column.values, Labels):
        if column.style == "amount":
            return max(header_width, _amount_width(column.values))
        return max(header_width, 7 if column.style == "whole" else 13)
    text_width = max(map(len, column.values.distinct()), default=0) * 1.05 + 2
    widest = _WIDEST_PROSE if column.style == "prose" else _WIDEST_TEXT
    return max(header_width, min(text_width, widest))


def _column_widths(table: ReportTable, page: float) -> list[float]:
    """Return each column's width. One of prose is narrowed, if the table then fits the `page`."""
    widths = list(map(_natural_width, table.columns))
    excess = _printed_widths(table, widths).sum() - page
    for index, column in enumerate(table.columns):
        if column.style == "prose" and 0 < excess <= widths[index] - _NARROWEST_PROSE - 1:
            widths[index] -= excess + 1
            break
    return widths


def _lines_per_row(table: ReportTable, widths: list[float]) -> Ints:
    """Count the lines of each row's prose. In too low a row, LibreOffice prints over the next."""
    lines = np.ones(len(table), int)
    for column, width in zip(table.columns, widths, strict=True):
        if column.style == "prose" and isinstance(column.values, Labels):
            lengths = column.values.map_values(len, int)
            lines = np.maximum(lines, (lengths // width).astype(int) + 1)
    return lines


def _printed_widths(table: ReportTable, widths: list[float]) -> Floats:
    """Return each column's width on paper, up to the last column that is printed."""
    is_hidden = [column.is_hidden for column in table.columns]
    printed = np.where(is_hidden, 0, np.add(widths, _CELL_PADDING))
    if table.title == "Results":  # Its references and notes are too long to print.
        return printed[: table.headers.index("Method") + 1]
    return printed


def _columns_to_repeat(table: ReportTable, widths: Floats, page: float) -> tuple[int, int] | None:
    """Choose the first and last column to repeat on every page, so that each row has its name.

    They must leave room on the `page` for the widest other column. None means that none do.
    """
    if table.title == "Results":
        sheet, row, region, source = map(table.headers.index, ("Sheet", "Row", "Region", "Source"))
        # Where names are very long, the sheet and row still tell the rows apart.
        choices = [(0, source), (region, source), (0, row), (sheet, row)]
        most_width = 0.4 * page
    else:
        text_columns = list(takewhile(lambda column: column.style == "text", table.columns))
        choices = [(0, last) for last in reversed(range(len(text_columns)))]
        most_width = 0.65 * page
    for first, last in choices:
        widest_other = widths[last + 1 :].max(initial=0)
        if widths[first : last + 1].sum() <= min(most_width, page - widest_other):
            return first, last
    return None


def _set_up_printing(
    sheet: Any, body: SheetBody, widths: list[float], heading: str, *, us_letter: bool
) -> None:
    """Fit the table on one page across, or else repeat its naming columns on every page.

    A long sheet that is meant for the screen prints one page of rows, and says so at its foot.
    """
    table = body.table
    printed_widths = _printed_widths(table, widths)
    upright = bool(printed_widths.sum() <= _page_size(us_letter=us_letter, upright=True)[0])
    page, page_lines = _page_size(us_letter=us_letter, upright=upright)
    set_up_page(sheet, heading, us_letter=us_letter, fit=False)
    if upright:
        sheet.set_portrait()
    sheet.repeat_rows(0)
    rows = len(table)
    if body.lines.sum() > page_lines and table.title.partition(",")[0] in _PRINTED_IN_PART:
        rows = max(int((body.lines.cumsum() <= page_lines).sum()), 1)
        sheet.set_footer(
            f"&L&9Only the first {rows} of {len(table):,} rows are printed. "
            "To print all, clear the print area.&R&9Page &P of &N"
        )
    if rows < len(table) or len(printed_widths) < len(widths):
        sheet.print_area(0, 0, rows, len(printed_widths) - 1)
    if printed_widths.sum() > page and (repeat := _columns_to_repeat(table, printed_widths, page)):
        sheet.repeat_columns(*repeat)


def _write_header(sheet: Any, table: ReportTable, widths: list[float], formats: Formats) -> None:
    """Write the frozen header row with filters if the table is long. Set the widths."""
    has_filters = len(table) > _MOST_ROWS_WITHOUT_FILTERS
    number_header = "filter header" if has_filters else "number header"
    for index, column in enumerate(table.columns):
        style = "header" if column.is_text else number_header
        sheet.write_string(0, index, column.header, formats(style))
        sheet.set_column(index, index, widths[index], None, {"hidden": column.is_hidden})
    sheet.set_row(0, _HEADER_POINTS)
    sheet.freeze_panes(1, 0)
    if has_filters:
        sheet.autofilter(0, 0, len(table), len(table.columns) - 1)
