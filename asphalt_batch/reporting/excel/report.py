"""The Excel report: a summary, and then one plain, filterable table on each sheet."""

from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from itertools import takewhile
from pathlib import Path
from typing import Any

import numpy as np
import xlsxwriter

from asphalt_batch.common.arrays import Floats, Ints, Labels
from asphalt_batch.common.notation import INCOMPLETE_NOTE
from asphalt_batch.common.own_outputs import OUTPUT_MARK
from asphalt_batch.reporting.content import (
    analysis_tables,
    emission_tables,
    movement,
    reading_tables,
    trend,
)
from asphalt_batch.reporting.content.report import MAIN, Report
from asphalt_batch.reporting.content.table import Col, Table, from_rows
from asphalt_batch.reporting.excel.splicing import splice
from asphalt_batch.reporting.excel.styles import Formats, page_width, set_up_page
from asphalt_batch.reporting.excel.summary import SummarySheet

ROWS_ON_A_SHEET = 1_048_575
_ALWAYS = ("Results", "Factors", "Assumptions", "Problems")
_NARROW_PROSE = 36


def _sheets(report: Report) -> Iterator[Table]:
    inventory, edition = report.inventory, report.edition
    if edition:
        for key in ("source", "region"):
            yield movement.comparison(report, edition, key, list(inventory.total_kg))
        yield movement.changes(report, edition)
    yield movement.missing(report)
    if trend.years_of(report):
        yield trend.trend_table(report)
    if report.most_rows is None or len(inventory.rows) <= report.most_rows:
        yield emission_tables.results(report)
    yield emission_tables.factors(report, with_species=report.detail)
    yield emission_tables.assumptions(report)
    yield emission_tables.problems(report)
    if len(report.by_region) > SummarySheet.MOST_REGIONS or report.pollutants[MAIN:]:
        yield emission_tables.by_region(report)
    if report.detail:
        yield analysis_tables.months(report)
        yield analysis_tables.typical_days(report)
        yield (species := analysis_tables.species(report))
        if len(species):
            yield replace(analysis_tables.polycyclics(report), title=report.dated("POM and PAHs"))
        yield analysis_tables.subregions(report)
        yield analysis_tables.uncertainty(report)
        yield analysis_tables.drivers(report)
    yield emission_tables.workbooks(report)
    yield reading_tables.control_totals(report)
    yield reading_tables.left_out(report, whole=True)


def write_excel(report: Report, path: Path, rows_on_a_sheet: int = ROWS_ON_A_SHEET) -> None:
    package = BytesIO()
    workbook = xlsxwriter.Workbook(package, {"in_memory": True})
    workbook.set_properties({"title": report.title, "author": OUTPUT_MARK})
    formats, letter = Formats(workbook), report.in_us_units
    heading = ("PARTIAL: " if report.is_partial else "") + report.title
    summary = workbook.add_worksheet("Summary")
    set_up_page(summary, heading, letter=letter)
    SummarySheet(report, workbook, summary, formats).write()

    sheets = [table for table in _sheets(report) if len(table) or table.title in _ALWAYS]
    about = [
        *report.about,
        *((f"Sheet {each.title}", each.note) for each in sheets if each.note or "," in each.title),
    ]
    about.append(("†", f"A total so marked {INCOMPLETE_NOTE}."))
    if "Results" not in (each.title for each in sheets):
        about.append(
            ("Rows", "Too many to repeat here: see each workbook's report, or emissions.csv.")
        )
    sheets.append(from_rows("Settings and notes", {"Item": "text", "Value": "prose"}, about))
    bodies = {}
    for table in sheets:
        for number, start in enumerate(range(0, max(len(table), 1), rows_on_a_sheet), 1):
            # A sheet keeps its name, and its note has the year.
            name = table.title.partition(",")[0]
            sheet = workbook.add_worksheet(name + (f" {number}" if number > 1 else ""))
            body = table.take(slice(start, start + rows_on_a_sheet))
            widths = _widths(body, page_width(letter=letter))
            _lay_out(sheet, body, widths, formats)
            _set_up_print(sheet, body, widths, heading, letter=letter)
            bodies[len(workbook.worksheets())] = body, _lines(body, widths)
    styles = formats.indexes()
    workbook.close()
    splice(package, bodies, styles, path)


def _width(column: Col) -> float:
    """Room for the values, and for the header's longest word beside its filter button."""
    header = max(max(map(len, column.header.split())), len(column.header) / 2) + 5
    if not isinstance(column.values, Labels):
        return max(header, 7 if column.style == "whole" else 13)
    longest = max(map(len, column.values.distinct()), default=0) * 1.05 + 2
    return max(header, min(longest, 80 if column.style == "prose" else 70))


def _widths(table: Table, page: float) -> list[float]:
    """Prose wraps, so it gives way if that keeps the table on one page."""
    widths = list(map(_width, table.columns))
    over = _printed(table, widths).sum() - page
    for index, column in enumerate(table.columns):
        if column.style == "prose" and 0 < over <= widths[index] - _NARROW_PROSE - 1:
            widths[index] -= over + 1
            break
    return widths


def _lines(table: Table, widths: list[float]) -> Ints:
    """Those that each row's prose takes. LibreOffice would print them over the next row."""
    lines = np.ones(len(table), int)
    for column, width in zip(table.columns, widths, strict=True):
        if column.style == "prose" and isinstance(column.values, Labels):
            lengths = column.values.each(len, int)
            lines = np.maximum(lines, (lengths // width).astype(int) + 1)
    return lines


def _printed(table: Table, widths: list[float]) -> Floats:
    """The room on paper of each column, with its padding, up to the last that is printed."""
    room = np.where([column.is_hidden for column in table.columns], 0, np.add(widths, 5 / 7))
    if table.title == "Results":  # its references and notes run to several lines of text
        return room[: [column.header for column in table.columns].index("Method") + 1]
    return room


def _key_columns(table: Table, room: Floats, page: float) -> tuple[int, int] | None:
    """The first and last of those that say what a row is, as many as leave room for the rest."""
    headers = [column.header for column in table.columns]
    if table.title == "Results":
        region, source = headers.index("Region"), headers.index("Source")
        # Where names are very long, the sheet and row still tell the rows apart.
        choices = [(0, source), (region, source), (0, region - 1), (region - 2, region - 1)]
        most = 0.4 * page
    else:
        labels = takewhile(lambda column: column.style == "text", table.columns)
        choices = [(0, last) for last in reversed(range(len(list(labels))))]
        most = 0.65 * page
    for first, last in choices:
        if room[first : last + 1].sum() <= min(most, page - room[last + 1 :].max(initial=0)):
            return first, last
    return None


def _set_up_print(
    sheet: Any, table: Table, widths: list[float], heading: str, *, letter: bool
) -> None:
    room, page = _printed(table, widths), page_width(letter=letter)
    fit = bool(room.sum() <= page)
    set_up_page(sheet, heading, letter=letter, fit=fit)
    sheet.repeat_rows(0)
    if len(room) < len(widths):
        sheet.print_area(0, 0, len(table), len(room) - 1)
    if not fit and (keys := _key_columns(table, room, page)):
        sheet.repeat_columns(*keys)


def _lay_out(sheet: Any, table: Table, widths: list[float], formats: Formats) -> None:
    for index, column in enumerate(table.columns):
        is_text = isinstance(column.values, Labels)
        sheet.write_string(
            0, index, column.header, formats("header" if is_text else "filter header")
        )
        sheet.set_column(index, index, widths[index], None, {"hidden": column.is_hidden})
    sheet.set_row(0, 33)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, max(len(table), 1), len(table.columns) - 1)
