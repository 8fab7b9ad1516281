"""The figures of a monthly edition: the month, the year to date, and who has not reported."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import together
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.notation import MISSING, NOT_DUE
from asphalt_batch.common.periods import add_months, months_between, months_of


def in_edition(period: str, month: str) -> bool:
    """Of that calendar year, and started by that month."""
    return bool(period) and f"{month[:4]}-01" <= months_of(period)[0] <= month


@dataclass
class EditionFigures:
    month: str
    # By region, source, period and month, for this year and the one before, with the gaps of the
    # account that covers them.
    booked: pd.DataFrame
    account: pd.DataFrame
    previous: str
    changes: pd.DataFrame
    # It is a year's edition, and shows no month.
    whole_year: bool = False
    # How a change of method moves other years, or the months of this one, in words.
    recalculated: Sequence[str] = ()

    @classmethod
    def of(
        cls, month: str, both_years: Inventory, previous: str, changes: pd.DataFrame
    ) -> EditionFigures:
        span = coverage.Span.until(f"{add_months(month, -12)[:4]}-01", month)
        # Last year's totals leave out a region that has only this year's figures.
        has_both = span.first[:4] in unique_values(both_years.rows.year)
        account = coverage.account(both_years.rows, both_years.settings, span, throughout=has_both)
        # A quarter or year books nothing outside the season, but those months are not missing.
        sent = spread_part(account[~account.state.isin([MISSING, NOT_DUE])]).index
        states = account.assign(state=account.state.mask(account.index.isin(sent), NOT_DUE))
        gaps = coverage.gaps(states, both_years.totals("source"), MISSING, NOT_DUE)
        # Or a pollutant that the source never has would read as missing.
        idle = states[(states.state == NOT_DUE) & (states.source != "")]
        idle = idle.rename(columns={"state": "gap"}).assign(kg=np.nan)
        idle = idle.merge(both_years.totals()[["pollutant"]], how="cross")
        booked = together([both_years.booked(), gaps, idle], "region", "source", "period", "month")
        return cls(month, booked, account, previous, changes)

    @property
    def this_year(self) -> pd.DataFrame:
        """Its part of the account."""
        return self.account[map_values(self.account.month, lambda m: m >= self.month[:4], bool)]

    @property
    def regions(self) -> list[str]:
        return unique_values(self.account.region)

    def between(self, first: str, last: str) -> pd.DataFrame:
        return self.booked[self.booked.month.isin(months_between(first, last))]

    @property
    def this_month(self) -> pd.DataFrame:
        return self.between(self.month, self.month)

    @property
    def year_to_date(self) -> pd.DataFrame:
        return self.between(f"{self.month[:4]}-01", self.month)

    @property
    def last_year(self) -> pd.DataFrame:
        return self.between(add_months(self.month, -12), add_months(self.month, -12))

    @property
    def last_year_to_date(self) -> pd.DataFrame:
        return self.between(f"{add_months(self.month, -12)[:4]}-01", add_months(self.month, -12))

    @property
    def trend(self) -> pd.DataFrame:
        return self.between(add_months(self.month, -12), self.month)

    @property
    def trend_months(self) -> list[str]:
        """From the first month with data, at most a year back."""
        return months_between(
            min(unique_values(self.trend.dropna().month), default=self.month), self.month
        )


def spread_part(totals: pd.DataFrame) -> pd.DataFrame:
    """The part that was spread from quarters and years, and not reported by month."""
    return totals[map_values(totals.period, lambda period: len(months_of(period)) > 1, bool)]
