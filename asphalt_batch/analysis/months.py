"""Seasons, and emissions by month. Every split conserves mass."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.common.frames import map_categories, map_values, table_from_rows, text_where
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.periods import add_months, days_in, in_season, months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.sources import SOURCES, cutback

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

# Pairs of a month, such as '2026-03', and its share.
MonthShares = Iterable[tuple[str, float]]
# The columns that decide how a row is spread over months.
SEASON_KEYS = ["period", "season"]


class Season(NamedTuple):
    """When a source works in the year."""

    # The first and the last month, from 1 to 12. They may cross the new year.
    months: tuple[int, int] = (1, 12)
    # The weights of January to December. If there are any, they replace `months`.
    profile: tuple[float, ...] = ()

    def weight(self, month: str) -> float:
        """How much is done in a month such as '2026-03', relative to the others. 0 is nothing."""
        if self.profile:
            return self.profile[int(month[5:]) - 1]
        return days_in(month) if in_season(month, self.months) else 0


def year_column(periods: pd.Series) -> pd.Series:
    """The year of each period or month, as categorical text."""
    return map_categories(periods, lambda period: period[:4])


def _own_seasons(methods: MethodSettings) -> dict[str, Season]:
    """The season of each source that has its own, or a monthly profile."""
    seasons = {source: Season(months) for source, months in methods.seasons.items()}
    profiles = methods.monthly_profiles
    return seasons | {source: Season(profile=weights) for source, weights in profiles.items()}


def all_seasons(methods: MethodSettings) -> list[Season]:
    """The whole year, and then each season in the settings. A `season` column indexes this."""
    paving = dict.fromkeys([methods.paving_season, *methods.paving_seasons.values()])
    return list(dict.fromkeys([Season(), *map(Season, paving), *_own_seasons(methods).values()]))


def _season_numbers(table: pd.DataFrame, methods: MethodSettings) -> Ints:
    """The position in `all_seasons` of the season of each row's `source` in its `region`.

    A source's own season comes first. Otherwise paving has its region's, and the rest works all
    year. An unknown source, '', counts as paving.
    """
    number = {season: position for position, season in enumerate(all_seasons(methods))}
    regional = {name_key(region): months for region, months in methods.paving_seasons.items()}

    def paving_number(region: str) -> int:
        return number[Season(regional.get(name_key(region), methods.paving_season))]

    is_paving = map_values(table.source, lambda key: not key or SOURCES[key].kind == "paving", bool)
    numbers = np.where(is_paving, map_values(table.region, paving_number, int), number[Season()])
    for source, season in _own_seasons(methods).items():
        numbers[(table.source == source).to_numpy()] = number[season]
    return numbers


def with_season(table: pd.DataFrame, methods: MethodSettings) -> pd.DataFrame:
    """Add `season`: when a row's source works in its region, as a position in `all_seasons`."""
    return table.assign(season=_season_numbers(table, methods))


def working_months(table: pd.DataFrame, methods: MethodSettings) -> Mask:
    """For each row, whether its `source` works in its `region` in each of the twelve months."""
    any_year = months_of("2000")
    works = [[season.weight(month) > 0 for month in any_year] for season in all_seasons(methods)]
    return np.array(works)[_season_numbers(table, methods)]


def in_working_season(table: pd.DataFrame, methods: MethodSettings) -> Mask:
    """Whether each row's `month` is in the season of its `source` and `region`."""
    month_index = map_values(table.month, lambda month: int(month[5:]) - 1, int)
    return working_months(table, methods)[np.arange(len(table)), month_index]


@cache
def month_shares(period: str, season: Season) -> tuple[tuple[str, float], ...]:
    """Each of the period's months that is in the season, with its share of the period.

    A period that is wholly outside the season is spread by days over all of its months.
    """
    months = months_of(period)
    weights = {month: season.weight(month) for month in months if season.weight(month) > 0}
    weights = weights or {month: days_in(month) for month in months}
    whole = sum(weights.values())
    return tuple((month, weight / whole) for month, weight in weights.items())


def _repeat_by_season(table: pd.DataFrame, methods: MethodSettings) -> pd.DataFrame:
    """Repeat each row, which has SEASON_KEYS, for each `month` and `share` of its period."""
    seasons = all_seasons(methods)
    return repeat_by_month(
        table, SEASON_KEYS, lambda period, number: month_shares(period, seasons[number])
    )


def repeat_by_month(
    table: pd.DataFrame, keys: list[str], shares_of: Callable[..., MonthShares]
) -> pd.DataFrame:
    """Repeat each row for each `month` and `share` that `shares_of` gives for its `keys`."""
    cases = Groups(table, keys)
    shares = [list(shares_of(*case)) for case in cases.keys.to_numpy().tolist()]
    months = table_from_rows(chain.from_iterable(shares), month=str, share=float)
    # `months` has a run of lines for each case. Each row takes the run of its own case.
    lengths = np.array(list(map(len, shares)), int)
    repeats, run_ends = lengths[cases.ids], lengths.cumsum()[cases.ids]
    row = np.arange(len(table)).repeat(repeats)
    line = np.arange(len(row)) + (run_ends - repeats.cumsum())[row]
    repeated = table.take(row).reset_index(drop=True)
    return repeated.assign(month=months.month.array.take(line), share=months.share.to_numpy()[line])


def spread_over_months(
    period_totals: pd.DataFrame, methods: MethodSettings, amount: str = "kg"
) -> pd.DataFrame:
    """Split the `amount` of totals by region, source and period over each `month` of activity."""
    monthly = _repeat_by_season(with_season(period_totals, methods), methods)
    monthly[amount] *= monthly.share
    return monthly[[*period_totals.columns, "month"]]


def share_in(months: Sequence[str], rows: pd.DataFrame, methods: MethodSettings) -> pd.Series:
    """The share of each activity row that is spread to these `months`, by the row's label."""
    labelled = with_season(rows, methods)[SEASON_KEYS].reset_index(names="label")
    monthly = _repeat_by_season(labelled, methods)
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
