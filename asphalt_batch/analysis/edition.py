"""The figures of a monthly edition: the month, the year to date, and who has not reported."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.frames import distinct, per_value
from asphalt_batch.periods import months_between, months_of, shift
from asphalt_batch.text import name_key


def in_edition(period: str, month: str) -> bool:
    """Of that calendar year, and started by that month."""
    return bool(period) and f"{month[:4]}-01" <= months_of(period)[0] <= month


def missing_months(
    reported: pd.DataFrame, regions: Iterable[str], months: Sequence[str]
) -> dict[str, list[str]]:
    """For each region that has a gap, the months that none of its periods covers."""
    covered: dict[str, set[str]] = {}
    for region, period in reported[["region", "period"]].drop_duplicates().itertuples(index=False):
        covered.setdefault(name_key(region), set()).update(months_of(period))
    gaps = {r: [m for m in months if m not in covered.get(name_key(r), ())] for r in regions}
    return {region: months for region, months in gaps.items() if months}


@dataclass
class EditionFigures:
    name: str
    month: str
    # By region, source, period and month, for this year and the one before.
    booked: pd.DataFrame
    regions: list[str]
    missing: dict[str, list[str]]
    previous: str
    changes: pd.DataFrame

    @classmethod
    def of(
        cls,
        name: str,
        month: str,
        both_years: Inventory,
        expected: Sequence[str],
        previous: str,
        changes: pd.DataFrame,
    ) -> EditionFigures:
        seen = distinct(both_years.rows.region)
        regions = sorted({*expected, *seen})
        months = months_between(f"{month[:4]}-01", month)
        missing = missing_months(both_years.rows, expected or seen, months)
        return cls(name, month, both_years.booked(), regions, missing, previous, changes)

    def of_region(self, region: str) -> EditionFigures:
        return replace(
            self,
            booked=self.booked[self.booked.region == region],
            regions=[region],
            missing={name: gaps for name, gaps in self.missing.items() if name == region},
            changes=self.changes[self.changes.region == region],
        )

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
        return self.between(shift(self.month, -12), shift(self.month, -12))

    @property
    def trend(self) -> pd.DataFrame:
        return self.between(shift(self.month, -12), self.month)

    @property
    def trend_months(self) -> list[str]:
        """From the first month with data, at most a year back."""
        return months_between(min(distinct(self.trend.month), default=self.month), self.month)

    @property
    def late(self) -> list[str]:
        return [region for region, gaps in self.missing.items() if self.month in gaps]


def spread_part(totals: pd.DataFrame) -> pd.DataFrame:
    """The part that was spread from quarters and years, and not reported by month."""
    return totals[per_value(totals.period, lambda period: len(months_of(period)) > 1, bool)]
