"""A series of years: the latest against the others, and the trend."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.months import year_column
from asphalt_batch.common.arrays import Floats, Labels, Mask
from asphalt_batch.common.frames import unique_values
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.report import Report, made_once
from asphalt_batch.reporting.content.table import Col, Table
from asphalt_batch.sheets import SHEET_NAMES


class Trend(NamedTuple):
    """One pollutant's largest source in every year from the first to the last; NaN for none."""

    pollutant: str
    source: str
    years: list[str]
    kg: Floats
    tonnes: Floats
    filled: Mask

    @property
    def factor(self) -> Floats:
        return self.kg / np.where(self.tonnes > 0, self.tonnes, np.nan)


@made_once
def years_of(report: Report) -> list[str]:
    """Every year from the first to the last, if there are several."""
    years = unique_values(report.series.rows.year)
    return [str(year) for year in range(int(years[0]), int(years[-1]) + 1)] if years[1:] else []


def totals_by_year(report: Report) -> Grid:
    totals = report.series.totals("year")
    if report.coverage is not None:
        account = report.coverage.assign(year=year_column(report.coverage.month))
        totals = coverage.marked(totals, account, report.series.totals("source"), "year")
    return Grid.of(totals, "year").for_each(years_of(report))


def by_year(report: Report) -> Table:
    return report.totals_table("By year", totals_by_year(report))


def trends(report: Report) -> list[Trend]:
    found, years = [], years_of(report)
    for name in report.lead_pollutants if years else ():
        annual = report.series.annual()
        own = annual[(annual.pollutant == name) & annual.activity_t.notna()]
        if own.emission_kg.notna().any():
            source = str(own.groupby("source", observed=True).emission_kg.sum().idxmax())
            own = own[own.source == source]
            columns = ["emission_kg", "activity_t", "filled_kg"]
            sums = (
                own.groupby(own.year.astype(str))[columns].sum(min_count=1).reindex(pd.Index(years))
            )
            kg, tonnes, filled = sums.to_numpy(float).T
            found.append(Trend(name, source, years, kg, tonnes, filled > 0))
    return found


@made_once
def trend_table(report: Report) -> Table:
    columns = [Col("Year", Labels.of(years_of(report)))]
    for each in trends(report):
        source, none = SHEET_NAMES[each.source], Labels.repeat("missing", len(each.years))
        amounts = {
            f"{source} {each.pollutant} [{report.unit}]": each.kg / report.unit_kg,
            f"{source} activity [t]": each.tonnes,
            f"Implied {each.pollutant} factor [kg/t]": each.factor,
        }
        columns += [Col(name, own, "amount", none, each.filled) for name, own in amounts.items()]
    note = "Each lead pollutant's largest source. The implied factor is emission over activity."
    return Table("Trend", columns, note)
