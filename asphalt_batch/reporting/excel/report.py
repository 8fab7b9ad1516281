"""The Excel report: a summary, and then one plain, filterable table on each sheet."""

from collections.abc import Iterator
from dataclasses import replace
from io import BytesIO
from pathlib import Path
from typing import Any

import xlsxwriter

from asphalt_batch.arrays import Labels
from asphalt_batch.notation import LEFT_OUT_NOTE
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
from asphalt_batch.reporting.excel.styles import Formats, set_up_page
from asphalt_batch.reporting.excel.summary import SummarySheet
from asphalt_batch.stamp import STAMP

ROWS_ON_A_SHEET = 1_048_575
_ALWAYS = ("Results", "Factors", "Assumptions", "Problems")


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
    workbook.set_properties({"title": report.title, "author": STAMP})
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
    about.append(("†", f"A total so marked {LEFT_OUT_NOTE}."))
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
            _lay_out(sheet, body, formats)
            set_up_page(sheet, heading, letter=letter)
            bodies[len(workbook.worksheets())] = body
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


def _lay_out(sheet: Any, table: Table, formats: Formats) -> None:
    for index, column in enumerate(table.columns):
        is_text = isinstance(column.values, Labels)
        sheet.write_string(
            0, index, column.header, formats("header" if is_text else "filter header")
        )
        sheet.set_column(index, index, _width(column), None, {"hidden": column.is_hidden})
    sheet.set_row(0, 33)
    sheet.freeze_panes(1, 0)
    sheet.autofilter(0, 0, max(len(table), 1), len(table.columns) - 1)
    sheet.repeat_rows(0)
    if table.title == "Results":  # too wide for one page; its long texts are not printed
        last = [column.header for column in table.columns].index("Method")
        sheet.print_area(0, 0, len(table), last)
