"""The figures of a series of years: totals by year, and the trend of the largest sources."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.months import year_column
from asphalt_batch.common.arrays import Floats, Labels, Mask
from asphalt_batch.reporting.content.report import Report, cached_on_report
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable, TotalsGrid
from asphalt_batch.sheets import SHEET_NAMES


class Trend(NamedTuple):
    """One pollutant's largest source, year by year. A year without figures has NaN."""

    pollutant: str
    source: str
    years: list[str]
    kg: Floats
    tonnes: Floats
    # The years that include an estimate for a gap.
    filled: Mask

    @property
    def implied_factor(self) -> Floats:
        """The kg emitted for each tonne of activity."""
        return self.kg / np.where(self.tonnes > 0, self.tonnes, np.nan)


@cached_on_report
def yearly_totals(report: Report) -> pd.DataFrame:
    """Total each year of the series, marking those that a region has not reported in full."""
    totals = report.all_years.totals("year")
    if report.coverage is not None:
        yearly_coverage = report.coverage.assign(year=year_column(report.coverage.month))
        totals = coverage.with_coverage_gaps(
            totals, yearly_coverage, report.all_years.totals("source"), "year"
        )
    return totals


def totals_by_year(report: Report) -> TotalsGrid:
    """Give `yearly_totals` a row for every year of the series."""
    return TotalsGrid.from_totals(yearly_totals(report), "year").reindex(report.trend_years)


@cached_on_report
def by_year(report: Report) -> ReportTable:
    """Tabulate each pollutant by year."""
    return report.totals_table("By year", totals_by_year(report))


def _trends(report: Report) -> list[Trend]:
    """Return the trend of each lead pollutant, or nothing if there is only one year."""
    years = report.trend_years
    if not years:
        return []
    annual, lead_trends = report.all_years.annual(), []
    for pollutant in report.lead_pollutants:
        rows = annual[(annual.pollutant == pollutant) & annual.activity_t.notna()]
        if rows.emission_kg.notna().any():
            source = str(rows.groupby("source", observed=True).emission_kg.sum().idxmax())
            rows = rows[rows.source == source]
            grouped = rows.groupby(rows.year.astype(str))[
                ["emission_kg", "activity_t", "filled_kg"]
            ]
            sums = grouped.sum(min_count=1).reindex(pd.Index(years))
            kg, tonnes, filled_kg = sums.to_numpy(float).T
            lead_trends.append(Trend(pollutant, source, years, kg, tonnes, filled_kg > 0))
    return lead_trends


@cached_on_report
def trend_table(report: Report) -> ReportTable:
    """Tabulate each trend's emission, activity and implied factor by year."""
    columns = [ReportColumn("Year", Labels.of(report.trend_years))]
    missing = Labels.repeat("missing", len(report.trend_years))
    for trend in _trends(report):
        source = SHEET_NAMES[trend.source]
        values_by_header = {
            f"{source} {trend.pollutant} [{report.unit}]": trend.kg / report.kg_per_unit,
            f"{source} activity [t]": trend.tonnes,
            f"Implied {trend.pollutant} factor [kg/t]": trend.implied_factor,
        }
        for header, values in values_by_header.items():
            columns.append(ReportColumn(header, values, "amount", missing, trend.filled))
    note = (
        "This is the largest source of each main pollutant. "
        "The implied factor is the emission divided by the activity."
    )
    return ReportTable("Trend", columns, note)
