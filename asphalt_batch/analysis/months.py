"""Emissions by month and by typical day. Every split conserves mass."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from asphalt_batch import factors
from asphalt_batch.analysis.totals import Totals
from asphalt_batch.periods import days_in, in_season, months_of, shift
from asphalt_batch.pollutants import POLLUTANTS
from asphalt_batch.records import Floats, Ints, Labels, Records, expand, group, sum_by
from asphalt_batch.sources import SOURCES, cutback
from asphalt_batch.text import name_key

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

Season = tuple[int, int]
Shares = tuple[tuple[str, float], ...]
ALL_YEAR = (1, 12)


def seasons_of(keys: Records, methods: MethodSettings) -> tuple[Ints, list[Season]]:
    """Each row's index in a list of seasons. Only paving has one."""
    own = {name_key(region): season for region, season in methods.paving_seasons.items()}
    seasons = list(dict.fromkeys([ALL_YEAR, methods.paving_season, *own.values()]))
    index = keys.text("region").each(
        lambda region: seasons.index(own.get(name_key(region), methods.paving_season)), int
    )
    paving = keys.text("source").isin(*(key for key, s in SOURCES.items() if s.kind == "paving"))
    return np.where(paving, index, 0), seasons


@cache
def active_months(period: str, season: Season) -> tuple[str, ...]:
    """The period's months in the season; all of them if the two do not meet."""
    return tuple(month for month in months_of(period) if in_season(month, season)) or months_of(
        period
    )


@cache
def _by_days(period: str, season: Season) -> Shares:
    months = active_months(period, season)
    return tuple((month, days_in(month) / sum(map(days_in, months))) for month in months)


def _distribute(cells: Totals, ids: Ints, profiles: Sequence[Shares]) -> Totals:
    rows, entries = expand(ids, np.array([len(profile) for profile in profiles], int))
    flat = [entry for profile in profiles for entry in profile]
    month = Labels.of(month for month, _ in flat).ordered()[entries]
    return cells.take(rows).scaled(np.array([share for _, share in flat])[entries], month=month)


def _profiles(keys: Records, methods: MethodSettings) -> tuple[Ints, list[Shares]]:
    period, (season, seasons) = keys.text("period"), seasons_of(keys, methods)
    ids, first = group(period, season)
    return ids, [_by_days(period.at(row), seasons[season[row]]) for row in first]


def spread(cells: Totals, methods: MethodSettings) -> Totals:
    """Each row once for each of its months."""
    return _distribute(cells, *_profiles(cells.keys, methods))


def share_in(months: Sequence[str], keys: Records, methods: MethodSettings) -> Floats:
    """The share of each row that is spread to `months`."""
    ids, profiles = _profiles(keys, methods)
    return np.array(
        [sum(share for month, share in each if month in months) for each in profiles], float
    )[ids]


@cache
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
        shares.append((shift(month, len(shares)), so_far - before))
        before, elapsed = so_far, elapsed + days_in(shift(month, len(shares)))
    return tuple(shares)


def with_lag(cells: Totals, methods: MethodSettings) -> Totals:
    """As `spread`, with cutback emissions in the months in which the diluent evaporates."""
    booked = spread(cells, methods)
    month, cure = booked.keys.text("month"), booked.keys.text("cure")
    if not cutback.has_tier_2(methods.guidebook):
        cure = cure.put(cure.isin("") & booked.keys.text("source").isin("cutback"), "RC")
    ids, first = group(month, cure)
    return _distribute(booked, ids, [_evaporation(month.at(row), cure.at(row)) for row in first])


def typical_days(cells: Totals, booked: Totals, methods: MethodSettings) -> Records:
    """Averages over the days that were reported, so that a missing month does not dilute them."""
    keys = ("year", "region", "source")
    monthly = booked.by("region", "source", "month")
    month = monthly.keys.text("month")
    monthly.keys = monthly.keys.assign(year=month.map(lambda name: name[:4]).ordered())
    yearly, (ids, first) = monthly.by(*keys), monthly.keys.group(*keys)
    days = month.each(days_in)
    working_days = sum_by(ids, days, len(first)) * _days_a_week(yearly.keys, methods) / 7

    ozone = month.each(lambda name: in_season(name, methods.ozone_season), bool)
    in_ozone_season = monthly.scaled(ozone.astype(float)).by(*keys)
    ozone_days = _days_covered(cells, yearly.keys, methods.ozone_season)
    hours = factors.one("working_time", "roofing hours a day").value
    hours_a_day = np.where(yearly.keys.text("source").isin("roofing"), hours, np.nan)

    yearly.keys = yearly.keys.assign(index=np.arange(len(yearly)))
    table = yearly.long(*keys, "pollutant", "emission_kg", "index")
    row = table.numbers("index")
    working_day_kg = table.numbers("emission_kg") / working_days[row]
    ozone_kg = in_ozone_season.sums[row, table.text("pollutant").each(POLLUTANTS.index, int)]
    return table.pick(*keys, "pollutant", "emission_kg").assign(
        working_day_kg=working_day_kg,
        working_hour_kg=working_day_kg / hours_a_day[row],
        ozone_season_day_kg=ozone_kg / np.where(ozone_days > 0, ozone_days, np.nan)[row],
    )


def _days_a_week(keys: Records, methods: MethodSettings) -> Floats:
    roofing = factors.one("working_time", "roofing days a week").value
    by_kind = {"paving": methods.paving_days_per_week, "roofing": roofing, "facility": 7}
    return keys.text("source").each(lambda key: by_kind[SOURCES[key].kind])


def _days_covered(cells: Totals, years: Records, season: Season) -> Floats:
    """For each year, region and source, the days of `season` that lie in a reported period."""
    period = cells.keys.text("period")
    dated = cells.keys.assign(year=period.map(lambda name: name[:4]).ordered())
    ids, first = dated.group("year", "region", "source")
    covered = np.zeros(len(first), int)
    np.bitwise_or.at(
        covered, ids, period.each(lambda p: sum(1 << int(m[5:]) for m in months_of(p)), int)
    )
    year = years.text("year")
    lengths = [[days_in(m) * in_season(m, season) for m in months_of(name)] for name in year.names]
    reported = covered[:, None] >> np.arange(1, 13) & 1
    return (np.array(lengths, float).reshape(-1, 12)[year.codes] * reported).sum(axis=1)
