"""The Excel report: the summary, then the details and the appendix, with a table on each sheet."""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from asphalt_batch.common.notation import INCOMPLETE_NOTE
from asphalt_batch.reporting.content import (
    analysis_tables,
    comparisons,
    day_tables,
    emission_tables,
    options,
    reasons,
    trend,
)
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit
from asphalt_batch.reporting.content.report import POLLUTANTS_ACROSS, Report
from asphalt_batch.reporting.content.row_notes import notes_table
from asphalt_batch.reporting.content.summary import summary_of
from asphalt_batch.reporting.content.summary.tonnes import TONNES_SHEET, tonnes_grid
from asphalt_batch.reporting.content.tables import ReportTable
from asphalt_batch.reporting.excel.document import write_document_excel
from asphalt_batch.reporting.excel.table_sheets import ROWS_ON_A_SHEET

_MOST_ROWS_WITH_NOTES = 2_000
# With more regions than this, programs expect the sheet By region in every report.
_FEW_REGIONS = 15
_SHOWN_WHEN_EMPTY = ("Results", "Factors", "Assumptions", "Problems")


def write_excel(report: Report, path: Path, rows_on_a_sheet: int = ROWS_ON_A_SHEET) -> None:
    """Write the report to `path`. A table of more than `rows_on_a_sheet` rows gets more sheets."""
    tables = [
        table
        for table in (*_details(report), *_appendix(report))
        if len(table) or table.title in _SHOWN_WHEN_EMPTY
    ]
    write_document_excel(
        summary_of(report),
        path,
        [*tables, _settings_and_notes(report, tables)],
        us_letter=report.in_us_units,
        page_heading=summary_of(report).title,
        rows_on_a_sheet=rows_on_a_sheet,
    )


def _details(report: Report) -> Iterator[ReportTable]:
    """Yield the tables behind the summary, in the order of its questions. Some may be empty."""
    inventory, edition = report.inventory, report.edition
    yield _tonnes(report)
    # An edition has its totals by source and region under "Month and year".
    if not report.is_monthly_edition:
        yield emission_tables.by_source(report)
    most_regions = _FEW_REGIONS if edition else 1
    if len(report.by_region) > most_regions or len(report.pollutants) > POLLUTANTS_ACROSS:
        yield emission_tables.by_region(report)
    if edition:
        for key in ("source", "region"):
            yield comparisons.periods_table(report, edition, key, list(inventory.total_kg))
        yield reasons.changes_table(report, edition)
    if report.trend_years:
        yield trend.by_year(report)
        yield trend.trend_table(report)
    yield comparisons.not_reported_table(report)
    yield emission_tables.problems(report)
    yield emission_tables.assumptions(report)
    if report.most_rows is None or len(inventory.rows) <= report.most_rows:
        yield emission_tables.results(report)
    if report.detail:
        yield analysis_tables.months(report)
        yield day_tables.typical_days(report, weekday_last=True)
        yield day_tables.by_area(report)
        yield day_tables.by_county(report)
        yield analysis_tables.subregions(report)
        yield analysis_tables.uncertainty(report)
        yield analysis_tables.uncertainty_drivers(report)
    yield emission_tables.control_totals(report)
    yield emission_tables.left_out_numbers(report, every_cell=True)
    yield emission_tables.sender_totals(report)
    yield notes_table(inventory, _MOST_ROWS_WITH_NOTES, count_rest_in_row=True)
    yield from options.tables(report)
    yield options.by_place(report)


def _tonnes(report: Report) -> ReportTable:
    """Tabulate every facility's asphalt. The sheet has no title, so its headers give the unit."""
    grid = tonnes_grid(report)
    table, unit = (
        ReportTable.from_block(TONNES_SHEET, grid),
        asphalt_unit(report.inventory.settings)[0],
    )
    columns = [
        column if column.is_text else replace(column, header=f"{column.header} [{unit}]")
        for column in table.columns
    ]
    note = (
        f"{grid.title}. The warning colour marks a gap, or an amount far from the usual one. "
        "Quarters and years are spread over their months. Never add different sources together."
    )
    return replace(table, columns=columns, note=note)


def _appendix(report: Report) -> Iterator[ReportTable]:
    """Yield the factors, the species and the workbooks' hashes."""
    yield emission_tables.used_factors(report, with_species=report.detail)
    if report.detail and len(species := analysis_tables.species(report)):
        yield species
        yield replace(analysis_tables.polycyclics(report), title=report.with_year("POM and PAHs"))
    yield emission_tables.workbooks(report)


def _settings_and_notes(report: Report, tables: list[ReportTable]) -> ReportTable:
    """Build the last sheet: the settings, and the note and year of each of the other `tables`."""
    rows = list(report.about)
    for table in tables:
        title_has_year = "," in table.title
        if table.note or title_has_year:
            rows.append((f"Sheet {table.title}", table.note))
    for pollutant in report.pollutants:
        if (name := report.name_of(pollutant)) != pollutant:
            rows.append((name, f"The sheets after the summary call it {pollutant}."))
    rows.append(("†", f"A total with this mark {INCOMPLETE_NOTE}."))
    if not any(table.title == "Results" for table in tables):
        advice = "There are too many to repeat here. See each workbook's report, or emissions.csv."
        rows.append(("Rows", advice))
    return ReportTable.from_rows("Settings and notes", {"Item": "text", "Value": "prose"}, rows)
