"""The tables that put an edition's periods side by side, and list what is not reported."""

from dataclasses import replace

import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.edition import EditionFigures, spread_part
from asphalt_batch.analysis.totals import kg_of, total
from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import MISSING
from asphalt_batch.common.periods import (
    add_months,
    format_month_ranges,
    month_title,
    months_between,
)
from asphalt_batch.common.text import format_percent
from asphalt_batch.reporting.content.report import (
    Report,
    cached_on_report,
    source_names,
)
from asphalt_batch.reporting.content.tables import (
    ColumnStyle,
    ReportColumn,
    ReportTable,
    TotalsGrid,
)
from asphalt_batch.sheets import SHEET_NAMES


def _compared_periods(report: Report, edition: EditionFigures) -> dict[str, pd.DataFrame]:
    """Return the totals of the periods that an edition shows side by side, by their headings."""
    year_before = add_months(edition.month, -12)
    if edition.whole_year:
        return {edition.month[:4]: edition.year_to_date, year_before[:4]: edition.last_year_to_date}
    to_date = months_between(f"{edition.month[:4]}-01", edition.month)
    return {
        month_title(edition.month): report.edition_months([edition.month]),
        "Year to date": report.edition_months(to_date),
        month_title(year_before): report.edition_months([year_before]),
    }


def periods_table(
    report: Report, edition: EditionFigures, key: str, pollutants: list[str]
) -> ReportTable:
    """Tabulate an edition's periods side by side. `key` is 'region' or 'source'."""
    names = edition.regions if key == "region" else unique_values(edition.monthly_totals[key])
    labels = Labels.of(names)
    columns = [ReportColumn(key.capitalize(), source_names(labels) if key == "source" else labels)]
    grids = {
        period: TotalsGrid.from_totals(total(totals, key), key).reindex(names)
        for period, totals in _compared_periods(report, edition).items()
        if len(totals) or period == month_title(edition.month)
    }
    for pollutant in pollutants:
        for period, grid in grids.items():
            column = report.emission_column(grid, pollutant)
            unit, _ = report.unit_of(pollutant)
            columns.append(replace(column, header=f"{pollutant}, {period} [{unit}]"))
    note = "'missing' means not reported, which is not zero." + _spread_note(report)
    return ReportTable(f"Month and year by {key}", columns, note)


@cached_on_report
def _spread_note(report: Report) -> str:
    """Say how much of each period of a month's edition was spread from quarters and years."""
    if not report.edition or report.edition.whole_year:
        return ""
    pollutant, parts = next(iter(report.lead_pollutants), ""), []
    for period, totals in _compared_periods(report, report.edition).items():
        spread_kg = kg_of(spread_part(totals), pollutant)
        if spread_kg > 0:
            share = format_percent(spread_kg / kg_of(totals, pollutant))
            parts.append(f"{period}, {report.format_mass(spread_kg)} ({share}) spread")
    return f" {pollutant} from quarters and years: {'; '.join(parts)}." if parts else ""


@cached_on_report
def not_reported_table(report: Report) -> ReportTable:
    """Tabulate the months that each region has not reported, by source."""
    rows = []
    if report.coverage is not None:
        for state, prefix in ((MISSING, ""), (coverage.PARTIAL, "Some weeks of ")):
            for (region, source), months in coverage.missing_months(report.coverage, state).items():
                which = prefix + format_month_ranges(months)
                rows.append((region, len(months), which, SHEET_NAMES.get(source, "All")))
    styles: dict[str, ColumnStyle] = {
        "Region": "text",
        "Months": "whole",
        "Which": "prose",
        "Source": "text",
    }
    return ReportTable.from_rows("Not reported", styles, rows)
