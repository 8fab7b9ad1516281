"""The summary of two printed pages, which the page, Excel and the mail all draw."""

import pandas as pd

from asphalt_batch.reporting.content.document import (
    Chart,
    Document,
    KeyFigure,
    KeyFigures,
    Section,
    Text,
)
from asphalt_batch.reporting.content.report import Report, cached_on_report


@cached_on_report
def summary_of(report: Report) -> Document:
    """Return what the report's first two pages say."""
    leads = [line for line in report.headlines if line.pollutant in report.lead_pollutants]
    figures = [KeyFigure(report.name_of(line.pollutant), line.amount, line.unit) for line in leads]
    totals = report.latest_year.totals("source")
    kg = totals[totals.pollutant.isin(report.lead_pollutants[:1])].set_index("source").kg
    chart = Chart("By source", "bars", pd.DataFrame({report.unit: kg / report.kg_per_unit}))
    alerts = [alert.as_text() for alert in report.alerts]
    sections = [
        Section("How much was emitted", [KeyFigures(figures), chart]),
        Section("What to do now", [Text(alerts or ["Nothing needs attention."], "list")]),
    ]
    return Document(report.title, report.scope, sections)
