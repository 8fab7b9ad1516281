"""The HTML report: one self-contained page that makes no network request."""

from collections.abc import Callable
from math import isnan
from pathlib import Path
from typing import NamedTuple

from markupsafe import Markup, escape

from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.text import format_number, format_percent
from asphalt_batch.reporting.content import analysis_tables, comparisons, emission_tables, trend
from asphalt_batch.reporting.content.report import POLLUTANTS_ACROSS, Report
from asphalt_batch.reporting.content.row_notes import notes_table
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable
from asphalt_batch.reporting.web import charts
from asphalt_batch.reporting.web.templates import render

_MOST_ROWS = 300
# A reader looks for one region or workbook in these, so they have room for every US county.
_LOOKUP_TABLES, _MOST_LOOKUP_ROWS = ("regions", "missing", "workbooks", "edition_regions"), 4000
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


def write_html(report: Report, path: Path) -> None:
    path.write_text(render_page(report), encoding="utf-8", newline="\n")


def render_page(report: Report) -> str:
    """Fill in templates/report.html with the report's figures, charts and tables."""
    leads, tables = report.lead_pollutants, _tables(report)
    others = [name for name in report.pollutants[:POLLUTANTS_ACROSS] if name not in leads]
    figures = comparisons.opening_figures(report)
    return render(
        "report.html",
        report=report,
        leads=[headline for headline in report.headlines if headline.pollutant in leads],
        others=[headline for headline in report.headlines if headline.pollutant in others],
        figures=figures,
        alerts=report.opening_alerts(figures),
        what_changed=comparisons.what_changed(report),
        warnings=report.inventory.ranked_warnings,
        source_charts={name: charts.by_source(report, name) for name in leads},
        region_charts=[charts.by_region(report, name) for name in leads],
        month_charts=[charts.by_month(report, name) for name in leads if "months" in tables],
        trend_charts=[
            chart
            for lead_trend in trend.trends(report)
            for chart in charts.by_year(report, lead_trend)
        ],
        year_comparisons={name: comparisons.against_other_years(report, name) for name in leads},
        tables={
            name: _html_table(table, _MOST_LOOKUP_ROWS if name in _LOOKUP_TABLES else _MOST_ROWS)
            for name, table in tables.items()
            if len(table)
        },
    )


def _tables(report: Report) -> dict[str, ReportTable]:
    """Return the page's tables, by the names that report.html uses. Some may be empty."""
    tables = {
        "sources": emission_tables.by_source(report),
        "others": emission_tables.other_pollutants(report),
        "regions": emission_tables.by_region(report),
        "missing": comparisons.not_reported_table(report),
        "assumptions": emission_tables.assumptions(report),
        "factors": emission_tables.used_factors(report, with_species=False),
        "problems": emission_tables.problems(report),
        "control_totals": emission_tables.control_totals(report),
        "sender_totals": emission_tables.sender_totals(report),
        "notes": notes_table(report.inventory, _MOST_ROWS, count_rest_in_row=False),
        "left_out": emission_tables.left_out_numbers(report, every_cell=False),
        "workbooks": emission_tables.workbooks(report),
    }
    for kind, table in emission_tables.by_period(report).items():
        tables[f"given_by_{kind}"] = table
    if report.detail:
        if charts.has_months(report):
            tables["months"] = analysis_tables.months(report)
        tables["typical_days"] = analysis_tables.typical_days(report)
        tables["species"] = analysis_tables.species(report)
        if len(tables["species"]):
            tables["polycyclics"] = analysis_tables.polycyclics(report)
        tables["subregions"] = analysis_tables.subregions(report)
        tables["uncertainty"] = analysis_tables.uncertainty(report)
        tables["drivers"] = analysis_tables.uncertainty_drivers(report)
    if report.trend_years:
        tables["years"] = trend.by_year(report)
        tables["trend"] = trend.trend_table(report)
    if edition := report.edition:
        leads = report.lead_pollutants
        tables["edition_sources"] = comparisons.periods_table(report, edition, "source", leads)
        tables["edition_regions"] = comparisons.periods_table(report, edition, "region", leads)
        tables["changes"] = comparisons.changes_table(report, edition)
    return tables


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
