"""Emissions by month and by typical day. Every split conserves mass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.common.frames import map_categories, map_values, table_from_rows, text_where
from asphalt_batch.common.notation import NO_EMISSION_KEYS
from asphalt_batch.common.periods import add_months, days_in, in_season, months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.sources import SOURCES, cutback

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

# The first and the last month, from 1 to 12. A season may cross the new year.
Season = tuple[int, int]
# Pairs of a month, such as '2026-03', and its share.
MonthShares = Iterable[tuple[str, float]]
# The columns that decide how a row is spread over months.
SEASON_KEYS = ["period", "season_first", "season_last"]
_DAYS_PER_WEEK = 7


def year_column(periods: pd.Series) -> pd.Series:
    """The year of each period or month, as categorical text."""
    return map_categories(periods, lambda period: period[:4])


def _seasons(table: pd.DataFrame, methods: MethodSettings) -> tuple[Ints, Ints]:
    """The first and the last month in which each row's `source` works in its `region`.

    Only paving has a season; the rest works all year. An unknown source, '', counts as paving.
    """
    regional = {name_key(region): season for region, season in methods.paving_seasons.items()}
    first, last = (
        map_values(
            table.region, lambda region: regional.get(name_key(region), methods.paving_season), int
        )
        .reshape(-1, 2)
        .T
    )
    is_paving = map_values(table.source, lambda key: not key or SOURCES[key].kind == "paving", bool)
    return np.where(is_paving, first, 1), np.where(is_paving, last, 12)


def with_season(table: pd.DataFrame, methods: MethodSettings) -> pd.DataFrame:
    """Add `season_first` and `season_last`, the months in which a row's source works there."""
    first, last = _seasons(table, methods)
    return table.assign(season_first=first, season_last=last)


def in_working_season(table: pd.DataFrame, methods: MethodSettings) -> Mask:
    """Whether each row's `month` is in the season of its `source` and `region`."""
    month_number = map_values(table.month, lambda month: int(month[5:]), int)
    first, last = _seasons(table, methods)
    return (month_number - first) % 12 <= (last - first) % 12


@cache
def active_months(period: str, season: Season) -> tuple[str, ...]:
    """The period's months that are in the season, or all of its months if none is."""
    months = months_of(period)
    return tuple(month for month in months if in_season(month, season)) or months


def _shares_by_days(period: str, season_first: int, season_last: int) -> MonthShares:
    """Each active month of the period, with its share of their days."""
    months = active_months(period, (season_first, season_last))
    days = sum(map(days_in, months))
    return [(month, days_in(month) / days) for month in months]


def repeat_by_month(
    table: pd.DataFrame, keys: list[str], shares_of: Callable[..., MonthShares]
) -> pd.DataFrame:
    """Repeat each row for each `month` and `share` that `shares_of` gives for its `keys`."""
    cases = table[keys].drop_duplicates().to_numpy().tolist()
    rows = ((*case, month, share) for case in cases for month, share in shares_of(*case))
    key_types = {key: table[key].dtype for key in keys}
    return table.merge(table_from_rows(rows, **key_types, month=str, share=float), on=keys)


def spread_over_months(
    period_totals: pd.DataFrame, methods: MethodSettings, amount: str = "kg"
) -> pd.DataFrame:
    """Split the `amount` of totals by region, source and period over each `month` of activity."""
    monthly = repeat_by_month(with_season(period_totals, methods), SEASON_KEYS, _shares_by_days)
    monthly[amount] *= monthly.share
    return monthly[[*period_totals.columns, "month"]]


def share_in(months: Sequence[str], rows: pd.DataFrame, methods: MethodSettings) -> pd.Series:
    """The share of each activity row that is spread to these `months`, by the row's label."""
    labelled = with_season(rows, methods)[SEASON_KEYS].reset_index(names="label")
    monthly = repeat_by_month(labelled, SEASON_KEYS, _shares_by_days)
    return monthly.share.where(monthly.month.isin(months), 0).groupby(monthly.label).sum()


def _evaporation_shares(month_laid: str, cure: str) -> MonthShares:
    """The months in which a cutback's diluent evaporates, if as much is laid on each day."""
    curve = factors.select("evaporation", "diluent lost by day", cure=cure)
    if not curve:
        return [(month_laid, 1.0)]
    curve_days = [0, *(int(point.key("day")) for point in curve)]
    curve_lost = np.array([0, *(point.value for point in curve)]) / curve[-1].value
    # The age, at the end of the month, of what was laid on each day. The day of laying is day 1.
    ages = np.arange(1, days_in(month_laid) + 1)
    shares = []
    month, lost_before = month_laid, 0.0
    while lost_before < 1:
        lost = float(np.interp(ages, curve_days, curve_lost).mean())
        shares.append((month, lost - lost_before))
        month, lost_before = add_months(month, 1), lost
        ages = ages + days_in(month)
    return shares


def spread_with_lag(period_totals: pd.DataFrame, methods: MethodSettings) -> pd.DataFrame:
    """As `spread_over_months`, with cutback's emissions in the months in which it evaporates.

    The totals must be by `cure` too.
    """
    laid = spread_over_months(period_totals, methods).rename(columns={"month": "month_laid"})
    if not cutback.has_tier_2(methods.guidebook):
        # That edition's method takes a cutback with no cure type for rapid cure.
        laid["cure"] = text_where((laid.cure == "") & (laid.source == "cutback"), "RC", laid.cure)
    lagged = repeat_by_month(laid, ["month_laid", "cure"], _evaporation_shares)
    return lagged.assign(kg=lagged.kg * lagged.share)


def _ozone_days(month: str, methods: MethodSettings) -> int:
    return days_in(month) if in_season(month, methods.ozone_season) else 0


def _ozone_days_reported(
    period_totals: pd.DataFrame, methods: MethodSettings, series_keys: list[str]
) -> pd.Series:
    """The days of the ozone season that the reported periods cover, by `series_keys`."""
    period_keys = [key if key != "year" else "period" for key in series_keys]
    months = repeat_by_month(
        period_totals[period_keys].drop_duplicates(),
        ["period"],
        lambda period: [(month, _ozone_days(month, methods)) for month in months_of(period)],
    )
    months = months.assign(year=year_column(months.month)).drop_duplicates([*series_keys, "month"])
    return months.groupby(series_keys, observed=True).share.sum().rename("ozone_days")


def typical_days(
    period_totals: pd.DataFrame,
    by_activity_month: pd.DataFrame,
    methods: MethodSettings,
    *keys: str,
) -> pd.DataFrame:
    """Each year's `emission_kg`, `working_day_kg`, `working_hour_kg` and `ozone_season_day_kg`.

    They are by `keys`, year, region, source and pollutant. The averages are over only the days
    that have a figure, so that a missing month does not lower them.
    """
    series_keys = [*keys, "year", "region", "source"]
    monthly = total(by_activity_month, *keys, "region", "source", "month")
    kg = monthly.kg.to_numpy()
    is_known = ~np.isnan(kg) | monthly.gap.isin(NO_EMISSION_KEYS).to_numpy()
    # Outside the season, a month of 0 or NO has no working day, just as one that is not sent.
    is_worked = in_working_season(monthly, methods) | (kg > 0)
    ozone_days = map_values(monthly.month, lambda month: _ozone_days(month, methods))
    monthly = monthly.assign(
        year=year_column(monthly.month),
        days=np.where(is_known & is_worked, map_values(monthly.month, days_in), 0),
        unknown_ozone_days=np.where(is_known, 0, ozone_days),
        ozone_kg=np.where(ozone_days > 0, kg, 0),
    )
    groups = monthly.groupby([*series_keys, "pollutant"], observed=True)
    years = groups[["kg", "days", "unknown_ozone_days", "ozone_kg"]].sum(min_count=1)
    years = years.dropna(subset="kg").reset_index()
    years = years.join(_ozone_days_reported(period_totals, methods, series_keys), on=series_keys)
    known_ozone_days = years.ozone_days - years.unknown_ozone_days

    days_per_week = {
        "paving": methods.paving_days_per_week,
        "roofing": factors.select_one("working_time", "roofing days a week").value,
        "facility": _DAYS_PER_WEEK,
    }
    roofing_hours_per_day = factors.select_one("working_time", "roofing hours a day").value
    days = np.where(years.days > 0, years.days, 1)  # with no days, there is no emission either
    worked_per_week = map_values(years.source, lambda key: days_per_week[SOURCES[key].kind])
    working_day_kg = years.kg / (days * worked_per_week / _DAYS_PER_WEEK)
    return years[[*series_keys, "pollutant"]].assign(
        emission_kg=years.kg,
        working_day_kg=working_day_kg,
        working_hour_kg=(working_day_kg / roofing_hours_per_day).where(years.source == "roofing"),
        ozone_season_day_kg=years.ozone_kg.fillna(0) / known_ozone_days.where(known_ozone_days > 0),
    )
