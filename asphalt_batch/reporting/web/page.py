"""The HTML report: one self-contained page that makes no network request."""

from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from markupsafe import Markup, escape

from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.text import format_number, format_percent
from asphalt_batch.reporting.content import (
    analysis_tables,
    emission_tables,
    movement,
    reading_tables,
    trend,
)
from asphalt_batch.reporting.content.report import MAIN, Report
from asphalt_batch.reporting.content.table import Col, Table
from asphalt_batch.reporting.web import charts
from asphalt_batch.reporting.web.templates import render

_MOST_REGIONS, _MOST_ROWS = 4000, 300
_FORMATS: dict[str, Callable[[float], str]] = {
    "amount": format_number,
    "exact": "{:,.10g}".format,
    "whole": "{:,.0f}".format,
    "share": format_percent,
}


class HtmlTable(NamedTuple):
    title: str
    note: str
    # Each header, and whether its column holds numbers.
    headers: list[tuple[str, bool]]
    body: Markup
    foot: Markup
    shown: int
    rows: int
    has_incomplete: bool


def _cells(column: Col) -> list[str]:
    if isinstance(column.values, Labels):
        start = '<td class="prose">' if column.style == "prose" else "<td>"
        return [f"{start}{escape(text)}</td>" for text in column.values.tolist()]
    length, show = len(column.values), _FORMATS[column.style]
    gaps = [""] * length if column.gaps is None else column.gaps.tolist()
    marks = np.zeros(length, bool) if column.incomplete is None else column.incomplete
    return [
        f'<td class="n"><span class="key {gap.lower()}">{gap}</span></td>'
        if value != value
        else f'<td class="n">{show(value).replace("<", "&lt;")}{"<sup>†</sup>" * mark}</td>'
        for value, gap, mark in zip(column.values.tolist(), gaps, marks.tolist(), strict=True)
    ]


def _html(table: Table, most: int = _MOST_ROWS) -> HtmlTable:
    columns = table.take(slice(most)).narrow().columns
    rows = [f"<tr>{''.join(cells)}</tr>" for cells in zip(*map(_cells, columns), strict=True)]
    foot = rows.pop() if table.has_total else ""
    return HtmlTable(
        table.title,
        table.note,
        [(column.header, not isinstance(column.values, Labels)) for column in columns],
        Markup("\n".join(rows)),
        Markup(foot),
        len(rows),
        len(table) - table.has_total,
        any(column.incomplete is not None and column.incomplete.any() for column in columns),
    )


def write_html(report: Report, path: Path) -> None:
    path.write_text(page(report), encoding="utf-8", newline="\n")


def page(report: Report) -> str:
    inventory, edition, leads = report.inventory, report.edition, report.lead_pollutants
    shown = {
        "sources": _html(emission_tables.by_source(report)),
        "others": _html(emission_tables.other_pollutants(report)),
        "regions": _html(emission_tables.by_region(report), _MOST_REGIONS),
        "missing": _html(movement.missing(report), _MOST_REGIONS),
        **{f"periods {n}": _html(own) for n, own in enumerate(emission_tables.by_period(report))},
        "assumptions": _html(emission_tables.assumptions(report)),
        "factors": _html(emission_tables.factors(report, with_species=False)),
        "problems": _html(emission_tables.problems(report)),
        "control_totals": _html(reading_tables.control_totals(report)),
        "left_out": _html(reading_tables.left_out(report, whole=False)),
        "workbooks": _html(emission_tables.workbooks(report), _MOST_REGIONS),
    }
    for table in analysis_tables.ALL if report.detail else ():
        shown[table.__name__] = _html(table(report))
    if not charts.has_months(report):
        shown.pop("months", None)
    if trend.years_of(report):
        shown |= {"years": _html(trend.by_year(report)), "trend": _html(trend.trend_table(report))}
        if not (shown["periods 0"].rows or shown["periods 1"].rows):
            del shown["periods 2"]
    if edition:
        shown |= {
            "edition_sources": _html(movement.comparison(report, edition, "source", leads)),
            "edition_regions": _html(
                movement.comparison(report, edition, "region", leads), _MOST_REGIONS
            ),
            "changes": _html(movement.changes(report, edition)),
        }
    spans = {name: movement.spans(report, name) for name in leads}
    return render(
        "report.html",
        report=report,
        leads=[each for each in report.headlines if each.pollutant in leads],
        others=[
            each
            for each in report.headlines
            if each.pollutant in report.pollutants[:MAIN] and each.pollutant not in leads
        ],
        spans=spans,
        alerts=report.alerts_beside(spans),
        changed=movement.what_changed(report),
        attention=inventory.attention,
        source_charts={name: charts.by_source(report, name) for name in leads},
        region_charts=[charts.by_region(report, name) for name in leads],
        month_charts=[charts.by_month(report, name) for name in leads if "months" in shown],
        trend_charts=[c for each in trend.trends(report) for c in charts.of_trend(report, each)],
        compared={name: movement.against_other_years(report, name) for name in leads},
        tables={key: table for key, table in shown.items() if table.rows},
    )
