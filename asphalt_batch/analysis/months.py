"""Emissions by month and by typical day. Every split conserves mass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.frames import map_categories, map_values, table_from_rows, text_where
from asphalt_batch.common.notation import NO_EMISSION_KEYS
from asphalt_batch.common.periods import add_months, days_in, in_season, months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.sources import SOURCES, cutback

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

Season = tuple[int, int]
Shares = Iterable[tuple[str, float]]
# What decides how a period is spread: the season's first and last month.
SEASON_KEYS = ["period", "opens", "closes"]


def with_season(table: pd.DataFrame, methods: MethodSettings) -> pd.DataFrame:
    """Only paving has a season. The rest runs all year."""
    own = {name_key(region): season for region, season in methods.paving_seasons.items()}
    seasons = map_values(table.region, lambda r: own.get(name_key(r), methods.paving_season), int)
    paving = map_values(table.source, lambda key: not key or SOURCES[key].kind == "paving", bool)
    opens, closes = np.where(paving, seasons.reshape(-1, 2).T, [[1], [12]])
    return table.assign(opens=opens, closes=closes)


def in_their_season(table: pd.DataFrame, methods: MethodSettings) -> pd.Series:
    """For rows that have a `month`."""
    number = map_values(table.month, lambda month: int(month[5:]), int)
    table = with_season(table, methods)
    return (number - table.opens) % 12 <= (table.closes - table.opens) % 12


@cache
def active_months(period: str, season: Season) -> tuple[str, ...]:
    """The period's months in the season; all of them if the two do not meet."""
    months = months_of(period)
    return tuple(month for month in months if in_season(month, season)) or months


def _by_days(period: str, *season: int) -> Shares:
    months = active_months(period, season)
    return ((month, days_in(month) / sum(map(days_in, months))) for month in months)


def by_month(table: pd.DataFrame, keys: list[str], profile: Callable[..., Shares]) -> pd.DataFrame:
    """Each row once for each `month` of its keys' profile, with that month's `share`."""
    cases = table[keys].drop_duplicates().itertuples(index=False)
    entries = ((*case, *entry) for case in cases for entry in profile(*case))
    shares = table_from_rows(
        entries, **{key: table[key].dtype for key in keys}, month=str, share=float
    )
    return table.merge(shares, on=keys)


def spread(cells: pd.DataFrame, methods: MethodSettings) -> pd.DataFrame:
    """Totals by period, booked to the months of their activity."""
    booked = by_month(with_season(cells, methods), SEASON_KEYS, _by_days)
    return booked.assign(kg=booked.kg * booked.share)[[*cells.columns, "month"]]


def share_in(months: Sequence[str], rows: pd.DataFrame, methods: MethodSettings) -> pd.Series:
    """The share of each row that is spread to `months`."""
    booked = by_month(with_season(rows, methods)[SEASON_KEYS].reset_index(names="label"), SEASON_KEYS, _by_days)
    return booked.share.where(booked.month.isin(months), 0).groupby(booked.label).sum()


def _evaporation(month: str, cure: str) -> Shares:
    """Where a month's loss ends up, if as much is laid on each of its days."""
    curve = factors.select("evaporation", "diluent lost by day", cure=cure)
    if not curve:
        return ((month, 1.0),)
    days = [0, *(int(point.key("day")) for point in curve)]
    lost = np.array([0, *(point.value for point in curve)]) / curve[-1].value
    # The day of laying is day 1, so by the month's end these many days have passed.
    elapsed = np.arange(1, days_in(month) + 1)
    shares: list[tuple[str, float]] = []
    before = 0.0
    while before < 1:
        so_far = float(np.interp(elapsed, days, lost).mean())
        shares.append((add_months(month, len(shares)), so_far - before))
        before, elapsed = so_far, elapsed + days_in(add_months(month, len(shares)))
    return shares


def with_lag(cells: pd.DataFrame, methods: MethodSettings) -> pd.DataFrame:
    """As `spread`, with cutback emissions in the months in which the diluent evaporates."""
    booked = spread(cells, methods).rename(columns={"month": "laid"})
    if not cutback.has_tier_2(methods.guidebook):
        booked["cure"] = text_where(
            (booked.cure == "") & (booked.source == "cutback"), "RC", booked.cure
        )
    lagged = by_month(booked, ["laid", "cure"], _evaporation)
    return lagged.assign(kg=lagged.kg * lagged.share)


def year_column(periods: pd.Series) -> pd.Series:
    return map_categories(periods, lambda period: period[:4])


def typical_days(
    cells: pd.DataFrame, booked: pd.DataFrame, methods: MethodSettings, *keys: str
) -> pd.DataFrame:
    """Averages over the days that have a figure, so that a missing month does not dilute them."""

    def ozone_days(month: str) -> int:
        return days_in(month) * in_season(month, methods.ozone_season)

    series = [*keys, "year", "region", "source"]
    monthly = total(booked, *keys, "region", "source", "month")
    known = monthly.kg.notna() | monthly.gap.isin(NO_EMISSION_KEYS)
    # Outside the season, a month of 0 or NO has no working day, just as one that is not sent.
    works = in_their_season(monthly, methods) | (monthly.kg > 0)
    monthly = monthly.assign(
        year=year_column(monthly.month),
        days=map_values(monthly.month, days_in) * (known & works),
        unknown_days=map_values(monthly.month, ozone_days) * ~known,
        ozone_kg=monthly.kg.where(map_values(monthly.month, ozone_days, bool), 0),
    )
    groups = monthly.groupby([*series, "pollutant"], observed=True)
    years = (
        groups[["kg", "days", "unknown_days", "ozone_kg"]]
        .sum(min_count=1)
        .dropna(subset="kg")
        .reset_index()
    )

    periods = cells[[*keys, "region", "source", "period"]].drop_duplicates()
    covered = by_month(periods, ["period"], lambda p: ((m, ozone_days(m)) for m in months_of(p)))
    covered = covered.assign(year=year_column(covered.month)).drop_duplicates([*series, "month"])
    season = years.join(covered.groupby(series, observed=True).share.sum(), on=series).share
    season -= years.unknown_days

    roofing_days, roofing_hours = (
        factors.one("working_time", f"roofing {each}").value
        for each in ("days a week", "hours a day")
    )
    week = {"paving": methods.paving_days_per_week, "roofing": roofing_days, "facility": 7}
    days = years.days.where(years.days > 0, 1)  # with none, there is no emission either
    working_days = days * map_values(years.source, lambda key: week[SOURCES[key].kind]) / 7
    return years[[*series, "pollutant"]].assign(
        emission_kg=years.kg,
        working_day_kg=years.kg / working_days,
        working_hour_kg=(years.kg / working_days / roofing_hours).where(years.source == "roofing"),
        ozone_season_day_kg=years.ozone_kg.fillna(0) / season.where(season > 0),
    )
