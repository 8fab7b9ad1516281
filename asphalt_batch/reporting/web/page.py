"""The HTML report: the summary, the details and an appendix, on one self-contained page."""

from collections.abc import Callable
from dataclasses import replace
from math import isnan
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup, escape

from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import format_number, format_percent
from asphalt_batch.reporting.content import (
    analysis_tables,
    comparisons,
    day_tables,
    emission_tables,
    options,
    reasons,
    trend,
)
from asphalt_batch.reporting.content.report import Report, is_year
from asphalt_batch.reporting.content.row_notes import notes_table
from asphalt_batch.reporting.content.summary import summary_of
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable
from asphalt_batch.reporting.web.document import document_html
from asphalt_batch.reporting.web.templates import render

_MOST_ROWS = 300
# A reader looks for one region or workbook in these, so they have room for every US county.
_LOOKUP_TOPICS, _MOST_LOOKUP_ROWS = ("Regions", "Workbooks"), 4000
# Two pollutants with three columns each fit across a printed page.
_MOST_COLUMNS_ACROSS = 6
_NUMBER_FORMATS: dict[str, Callable[[float], str]] = {
    "amount": format_number,
    "exact": "{:,.10g}".format,
    "whole": "{:,.0f}".format,
    "share": format_percent,
}


class HtmlTable(NamedTuple):
    """A table whose rows are already HTML, since a template's loop would be slow for them."""

    title: str
    note: str
    # Each header, and whether its column contains numbers.
    headers: list[tuple[str, bool]]
    body: Markup
    foot: Markup
    shown_rows: int
    rows: int
    has_incomplete: bool


class Topic(NamedTuple):
    """A heading of the details or of the appendix, with its tables."""

    heading: str
    anchor: str
    tables: list[HtmlTable]


def write_html(report: Report, path: Path) -> None:
    path.write_text(render_page(report), encoding="utf-8", newline="\n")


def render_page(report: Report) -> str:
    """Fill in templates/report.html with the report's summary and tables."""
    return render(
        "report.html",
        title=summary_of(report).title,
        opening=document_html(summary_of(report)),
        details=_topics(report, _details(report)),
        appendix=_topics(report, _appendix(report)),
        settings=report.about,
    )


def _details(report: Report) -> dict[str, list[ReportTable]]:
    """Return the tables that follow the summary, by heading. Some may be empty."""
    edition, leads = report.edition, report.lead_pollutants
    if edition and report.is_monthly_edition:
        # The totals of all rows count a quarter that has begun in full. They would be a third
        # figure beside the month and the year to date.
        sources = _split_across(comparisons.periods_table(report, edition, "source", leads))
        regions = _split_across(comparisons.periods_table(report, edition, "region", leads))
    else:
        sources = [emission_tables.by_source(report), emission_tables.other_pollutants(report)]
        regions = [emission_tables.by_region(report)]
    tables = {"Sources": sources, "Regions": [*regions, comparisons.not_reported_table(report)]}
    if report.detail and not _counts_later_months(report):
        tables["Subregions"] = [analysis_tables.subregions(report)]
    # Months say nothing if all of them are spread from whole years.
    if report.detail and not all(map(is_year, unique_values(report.latest_year.rows.period))):
        tables["Months"] = [analysis_tables.months(report)]
    if report.trend_years:
        tables["Years"] = [trend.by_year(report), *_split_across(trend.trend_table(report))]
    if edition and edition.previous:
        tables["Changes"] = [reasons.changes_table(report, edition)]
    tables[options.HEADING] = options.tables(report)
    tables["Problems"] = [emission_tables.problems(report)]
    tables["Assumptions"] = [emission_tables.assumptions(report)]
    tables["Control totals"] = [
        emission_tables.control_totals(report),
        emission_tables.sender_totals(report),
        emission_tables.left_out_numbers(report, every_cell=False),
    ]
    tables["Notes"] = [notes_table(report.inventory, _MOST_ROWS, count_rest_in_row=False)]
    return tables


def _appendix(report: Report) -> dict[str, list[ReportTable]]:
    """Return the tables for a specialist or an auditor, by heading. Some may be empty."""
    tables = {"Factors": [emission_tables.used_factors(report, with_species=False)]}
    if report.detail and not _counts_later_months(report):
        tables["Uncertainty"] = [
            analysis_tables.uncertainty(report),
            analysis_tables.uncertainty_drivers(report),
        ]
    if report.detail:
        tables["Typical days"] = [
            day_tables.typical_days(report),
            day_tables.by_area(report),
            day_tables.by_county(report),
        ]
        if len(species := analysis_tables.species(report)):
            tables["Species"] = [analysis_tables.polycyclics(report), species]
    tables["Workbooks"] = [emission_tables.workbooks(report)]
    return tables


def _counts_later_months(report: Report) -> bool:
    """Whether an edition has a quarter or year that ends after the edition's month.

    A table of all rows would then disagree with the summary, so only the Excel report has it.
    """
    edition, periods = report.edition, unique_values(report.inventory.rows.period)
    return edition is not None and any(months_of(period)[-1] > edition.month for period in periods)


def _split_across(table: ReportTable) -> list[ReportTable]:
    """Cut a table into parts that fit across a page. Each part repeats the first column."""
    names, *numbers = table.columns
    return [
        replace(table, columns=[names, *numbers[start : start + _MOST_COLUMNS_ACROSS]])
        for start in range(0, len(numbers), _MOST_COLUMNS_ACROSS)
    ]


def _topics(report: Report, tables_by_heading: dict[str, list[ReportTable]]) -> list[Topic]:
    """Turn the tables into HTML. An empty table is left out, and so is a heading without any."""
    topics = []
    for heading, tables in tables_by_heading.items():
        most_rows = _MOST_LOOKUP_ROWS if heading in _LOOKUP_TOPICS else _MOST_ROWS
        named = (table.with_pollutant_names(report.name_of) for table in tables if len(table))
        if shown := [_html_table(table, most_rows) for table in named]:
            topics.append(Topic(heading, heading.lower().replace(" ", "-"), shown))
    return topics


def _html_table(table: ReportTable, most_rows: int) -> HtmlTable:
    """Turn a table's first `most_rows` rows into HTML, without its minor columns."""
    columns = table.without_minor_columns().take(slice(most_rows)).columns
    rows = [f"<tr>{''.join(cells)}</tr>" for cells in zip(*map(_html_cells, columns), strict=True)]
    total_row = rows.pop() if table.has_total else ""
    return HtmlTable(
        title=table.title,
        note=table.note,
        headers=[(column.header, not column.is_text) for column in columns],
        body=Markup("\n".join(rows)),
        foot=Markup(total_row),
        shown_rows=len(rows),
        rows=len(table) - 1 if table.has_total else len(table),
        has_incomplete=any(column.has_incomplete for column in columns),
    )


def _html_cells(column: ReportColumn) -> list[str]:
    """Return a <td> for each value. A notation key takes the place of a NaN."""
    if isinstance(column.values, Labels):
        start = '<td class="prose">' if column.style == "prose" else "<td>"
        return [f"{start}{escape(text)}</td>" for text in column.values.tolist()]
    numbers, as_text = column.values.tolist(), _NUMBER_FORMATS[column.style]
    keys = [""] * len(numbers) if column.notation is None else column.notation.tolist()
    cells = []
    for number, key, incomplete in zip(numbers, keys, column.incomplete_flags(), strict=True):
        if isnan(number):
            content = f'<span class="key {key.lower()}">{key}</span>'
        else:
            content = as_text(number).replace("<", "&lt;") + ("<sup>†</sup>" if incomplete else "")
        cells.append(f'<td class="n">{content}</td>')
    return cells
