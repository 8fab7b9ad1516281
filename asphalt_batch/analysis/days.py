"""Typical days: a working day, and an average day and a weekday of the ozone season.

A table of days has its keys, `pollutant`, the AMOUNTS, and two gaps as in a table of totals:
`gap` for the year and its working day, and `ozone_gap` for the days of the ozone season.
"""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.months import (
    in_working_season,
    repeat_by_month,
    working_months,
    year_column,
)
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import map_values
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.notation import INCOMPLETE_GAPS, MISSING, NO_EMISSION_KEYS
from asphalt_batch.common.periods import days_in, in_season, months_of
from asphalt_batch.sources import SOURCES

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

AMOUNTS = [
    "emission_kg", "working_day_kg", "working_hour_kg", "ozone_season_day_kg",
    "ozone_season_weekday_kg",
]  # fmt: skip
GAP_COLUMNS = ["gap", "ozone_gap"]
_DAYS_PER_WEEK = 7


def working_days_per_week(methods: MethodSettings) -> dict[str, float]:
    """The days that each kind of source works in a week."""
    return {
        "paving": methods.paving_days_per_week,
        "roofing": factors.select_one("working_time", "roofing days a week").value,
        "facility": _DAYS_PER_WEEK,
    }


def typical_days(
    period_totals: pd.DataFrame,
    by_activity_month: pd.DataFrame,
    partial_months: pd.DataFrame,
    methods: MethodSettings,
    *keys: str,
) -> pd.DataFrame:
    """A table of days by `keys`, year, region and source.

    The averages are over only the months that have a figure for all their weeks, so that neither
    a missing month nor a missing week lowers them. `emission_kg` has all that was reported.
    """
    series_keys = [*keys, "year", "region", "source"]
    monthly = total(by_activity_month, *keys, "region", "source", "month")
    monthly = _with_days(monthly, partial_months, methods)
    groups = Groups(monthly, [*series_keys, "pollutant"])
    summed = ["kg", "whole_months_kg", "days", "unknown_ozone_days", "ozone_kg"]
    years = groups.keys.assign(gap=groups.min(monthly.gap))
    years[summed] = groups.sum(monthly[summed])
    years = years.join(_ozone_days_reported(period_totals, methods, series_keys), on=series_keys)

    days_per_week = working_days_per_week(methods)
    worked_per_week = map_values(years.source, lambda key: days_per_week[SOURCES[key].kind])
    roofing_hours_per_day = factors.select_one("working_time", "roofing hours a day").value
    days = np.where(years.days > 0, years.days, 1)  # with no days, there is no emission either
    working_day_kg = years.whole_months_kg / (days * worked_per_week / _DAYS_PER_WEEK)
    ozone_days = years.ozone_days - years.unknown_ozone_days
    has_ozone_figure = (ozone_days > 0) & years.kg.notna()
    ozone_day_kg = years.ozone_kg.fillna(0) / ozone_days.where(has_ozone_figure)
    lacks_ozone_figure = years.kg.notna() & ~has_ozone_figure & _works_in_ozone(years, methods)
    return years[[*series_keys, "pollutant"]].assign(
        emission_kg=years.kg,
        working_day_kg=working_day_kg,
        working_hour_kg=(working_day_kg / roofing_hours_per_day).where(years.source == "roofing"),
        ozone_season_day_kg=ozone_day_kg,
        ozone_season_weekday_kg=ozone_day_kg * _DAYS_PER_WEEK / worked_per_week,
        gap=years.gap,
        ozone_gap=missing_where(lacks_ozone_figure, years.gap),
    )


def total_days(days: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Add a table of days up by `keys` and pollutant. Each sum keeps its gravest gaps."""
    groups = Groups(days, [*keys, "pollutant"])
    sums = dict(zip(AMOUNTS, groups.sum(days[AMOUNTS]).T, strict=True))
    gaps = {name: groups.min(days[name]) for name in GAP_COLUMNS}
    return groups.keys.assign(**sums, **gaps)


def missing_where(is_missing: Mask | pd.Series, gaps: pd.Series) -> pd.Series:
    """The `gaps`, with 'missing' in the marked rows that are not incomplete already."""
    return gaps.mask(is_missing & ~gaps.isin(INCOMPLETE_GAPS), MISSING)


def _with_days(
    monthly: pd.DataFrame, partial_months: pd.DataFrame, methods: MethodSettings
) -> pd.DataFrame:
    """Add to each month's total its `year`, and the kg and days that it gives to the averages."""
    kg = monthly.kg.to_numpy()
    is_known = ~np.isnan(kg) | monthly.gap.isin(NO_EMISSION_KEYS).to_numpy()
    if len(partial_months):
        months = pd.MultiIndex.from_frame(monthly[partial_months.columns])
        is_partial = months.isin(pd.MultiIndex.from_frame(partial_months))
        monthly = monthly.assign(gap=missing_where(is_partial & ~np.isnan(kg), monthly.gap))
        kg, is_known = np.where(is_partial, np.nan, kg), is_known & ~is_partial
    # Outside the season, a month of 0 or NO has no working day, just as one that is not sent.
    is_worked = in_working_season(monthly, methods) | (kg > 0)
    ozone_days = map_values(monthly.month, lambda month: _ozone_days(month, methods))
    return monthly.assign(
        year=year_column(monthly.month),
        whole_months_kg=kg,
        days=np.where(is_known & is_worked, map_values(monthly.month, days_in), 0),
        unknown_ozone_days=np.where(is_known, 0, ozone_days),
        ozone_kg=np.where(ozone_days > 0, kg, 0),
    )


def _works_in_ozone(table: pd.DataFrame, methods: MethodSettings) -> Mask:
    """Whether each row's `source` works in its `region` in any month of the ozone season."""
    is_ozone_month = [in_season(month, methods.ozone_season) for month in months_of("2000")]
    return np.asarray(working_months(table, methods)[:, is_ozone_month].any(axis=1))


def _ozone_days(month: str, methods: MethodSettings) -> int:
    return days_in(month) if in_season(month, methods.ozone_season) else 0


def _ozone_days_reported(
    period_totals: pd.DataFrame, methods: MethodSettings, series_keys: list[str]
) -> pd.Series:
    """The days of the ozone season that the reported periods cover, by `series_keys`."""
    period_keys = [key if key != "year" else "period" for key in series_keys]
    months = repeat_by_month(
        Groups(period_totals, period_keys).keys,
        ["period"],
        lambda period: [(month, _ozone_days(month, methods)) for month in months_of(period)],
    )
    months = months.assign(year=year_column(months.month)).drop_duplicates([*series_keys, "month"])
    return months.groupby(series_keys, observed=True).share.sum().rename("ozone_days")
