"""The months in which a source that is due each week still lacks a week."""

from __future__ import annotations

import datetime as dt
from collections import defaultdict
from collections.abc import Collection, Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch.analysis.months import in_working_season
from asphalt_batch.common.frames import map_values, table_from_rows, with_blank_columns
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import name_key

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_WEEK = dt.timedelta(days=7)
# A report may be dated one day later than usual.
_LONGEST_USUAL_STEP = dt.timedelta(days=8)


def partial_months(rows: pd.DataFrame, settings: Settings, *keys: str) -> pd.DataFrame:
    """Each `region`, `source` and `month` that has some of its weeks in the activity `rows`.

    The dates of a region's facilities are taken together, as an idle one may be left out of a
    week. An undated row is the whole period of its facility, or of the region if it names none.
    With `keys`, each group of rows is judged by itself.
    """
    dates = defaultdict(set)
    dated_facilities, undated_facilities = defaultdict(set), defaultdict(set)
    for *names, facility, period, day in _weekly_rows(rows, settings, keys):
        series = tuple(names)
        if np.isnan(day):
            for month in months_of(period):
                undated_facilities[series, month].add(facility)
        else:
            dates[series].add(dt.date.fromisoformat(f"{period}-{int(day):02}"))
            dated_facilities[series, period].add(facility)

    partial = []
    for series, its_dates in dates.items():
        for month in sorted(set(_months_short_of_a_week(its_dates))):
            whole = undated_facilities[series, month]
            if "" not in whole and not dated_facilities[series, month] <= whole:
                partial.append((*series, month))
    table = table_from_rows(partial, **dict.fromkeys([*keys, "region", "source", "month"], str))
    return table[in_working_season(table, settings.methods)] if partial else table


def _weekly_rows(rows: pd.DataFrame, settings: Settings, keys: tuple[str, ...]) -> list[tuple]:
    """The `keys`, region, source, facility, period and day of the rows due each week."""
    weekly_regions = defaultdict(set)
    for region, sources in settings.inventory.expected.items():
        for source, how_often in sources.items():
            if how_often == "week":
                weekly_regions[source].add(name_key(region))
    if not weekly_regions or "day" not in rows:
        return []
    region_keys = pd.Series(map_values(rows.region, name_key, object), rows.index)
    is_weekly = np.zeros(len(rows), bool)
    for source, regions in weekly_regions.items():
        is_weekly |= (region_keys.isin(regions) & (rows.source == source)).to_numpy()
    weekly = with_blank_columns(rows[is_weekly], ["facility", "filled"])
    # A filled row has the dates of another year, and stands for its whole period.
    weekly = weekly.assign(day=weekly.day.where(weekly.filled == ""))
    columns = [*keys, "region", "source", "facility", "period", "day"]
    return list(weekly[columns].drop_duplicates().itertuples(index=False, name=None))


def _months_short_of_a_week(dates: Collection[dt.date]) -> Iterator[str]:
    """The month of each date that has a missing week before or after it, in that same month."""
    in_order = sorted(dates)
    previous_dates, next_dates = [dt.date.min, *in_order[:-1]], [*in_order[1:], dt.date.max]
    for previous, date, following in zip(previous_dates, in_order, next_dates, strict=True):
        lacks_before = _skips_a_week(previous, date) and (date - _WEEK).month == date.month
        lacks_after = _skips_a_week(date, following) and (date + _WEEK).month == date.month
        if lacks_before or lacks_after:
            yield f"{date:%Y-%m}"


def _skips_a_week(earlier: dt.date, later: dt.date) -> bool:
    """Whether a whole week, from Monday to Sunday, lies between two reports."""
    next_monday = earlier + dt.timedelta(days=7 - earlier.weekday())
    return later - earlier > _LONGEST_USUAL_STEP and later - next_monday >= _WEEK
