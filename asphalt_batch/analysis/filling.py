"""Filling gaps in the activity, where the settings ask for it.

A filled row is a copy of a reported one in another period, with a `fill_weight` and words that say
how it was `filled`. Nothing filled is stored, so it gives way when the real figure arrives.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from itertools import pairwise, product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.activity import unify
from asphalt_batch.analysis.months import year_column
from asphalt_batch.calculation.results import tonnes_of
from asphalt_batch.calculation.rows import CARRIED, INTERPOLATED, LATE
from asphalt_batch.common.frames import categorical, concat_tables, map_values, table_from_rows
from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR, add_months, months_of
from asphalt_batch.sources import SOURCES

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_SERIES = ["region", "source"]
# The year to copy, the year to copy it to, its weight, and how.
Copy = tuple[int, int, float, str]
# Sources under which the same asphalt can be reported.
_ALTERNATIVES = {
    "roofing": ("roofing_products",),
    "roofing_products": ("roofing",),
    "total_sales": ("hot_mix", "cutback", "emulsion"),
    **dict.fromkeys(("hot_mix", "cutback", "emulsion"), ("total_sales",)),
}


class _Reported:
    """When each region's sources have a row, by year or by month."""

    def __init__(self, rows: pd.DataFrame, times_of: Callable[[str], Iterable[int | str]]) -> None:
        # True where there is a number, and False where there are only notation keys.
        self._times: dict[tuple[str, str], dict[int | str, bool]] = defaultdict(dict)
        cells = rows[[*_SERIES, "period"]].assign(is_number=rows.notation == "").drop_duplicates()
        for region, source, period, is_number in cells.to_numpy():
            own = self._times[region, source]
            for time in times_of(period):
                own[time] = own.get(time, False) or is_number

    def beside(self, region: str, source: str, time: int | str) -> bool:
        return self._times[region, source].get(time, False)

    def otherwise(
        self, region: str, source: str, copied: Iterable[int | str], times: Iterable[int | str]
    ) -> bool:
        """Whether an alternative has taken the source's place at one of the `times`. One that
        also stands beside it in what is `copied` holds other asphalt."""
        others = (self._times[region, other] for other in _ALTERNATIVES.get(source, ()))
        return any(
            origin not in own or own[time] > own[origin]
            for own, time, origin in product(others, times, copied)
            if time in own
        )


def filled(activity: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    if not settings.series.fills:
        return activity
    activity = unify(activity, settings)
    # A tank's emissions do not go by the tonne.
    rows = activity[activity.source.isin([k for k, s in SOURCES.items() if s.has_factor_per_tonne])]
    rows = rows.assign(year=map_values(year_column(rows.period), int, int))
    copies = [_late_months(rows, settings)] if settings.series.late_months else []
    if settings.series.fill == "interpolate":
        copies.append(_years(rows, settings, *copies))
    parts = [activity]
    for own in (each for each in copies if len(each)):
        moved = (f"{year}{p[4:]}" for year, p in zip(own.to, own.period, strict=True))
        parts.append(own.assign(period=categorical(moved)).drop(columns=["year", "to"]))
    return concat_tables(parts)


def _copies(
    whole: list[int],
    present: set[int],
    carry: int,
    is_replaced: Callable[[Iterable[int], Iterable[int]], bool],
) -> Iterator[Copy]:
    for first, last in pairwise(whole):
        gap = range(first + 1, last)
        for year in sorted(set(gap) - present) if not is_replaced((first, last), gap) else ():
            weight = (year - first) / (last - first)
            yield from ((first, year, 1 - weight, INTERPOLATED), (last, year, weight, INTERPOLATED))
    for step in range(1, carry + 1) if whole else ():
        for end, year in ((whole[0], whole[0] - step), (whole[-1], whole[-1] + step)):
            passed = range(min(end, year), max(end, year) + 1)
            is_free = year not in present and not is_replaced((end,), passed)
            if is_free and FIRST_YEAR <= year <= LAST_YEAR:
                yield end, year, 1.0, CARRIED


def _years(
    rows: pd.DataFrame, settings: Settings, late: pd.DataFrame | None = None
) -> pd.DataFrame:
    """Years with no row at all, from the nearest years that are whole."""
    years = rows.year.agg(["min", "max"]) if len(rows) else (FIRST_YEAR, FIRST_YEAR)
    span = coverage.Span.until(f"{min(years)}-01", f"{max(years)}-12")
    account = coverage.account(rows, settings, span)
    holes = account[account.state == "missing"]
    unusable = {(r, s, int(m[:4])) for r, s, m in holes[[*_SERIES, "month"]].to_numpy()}
    unusable |= set(
        map(tuple, rows.loc[~rows.notation.isin(["", "NO"]), [*_SERIES, "year"]].to_numpy())
    )
    begun = set() if late is None else set(map(tuple, late[[*_SERIES, "to"]].to_numpy()))
    plan, reported = [], _Reported(rows, lambda period: (int(period[:4]),))
    for (region, source), own in rows.groupby(_SERIES, observed=True).year:
        present = set(own.tolist())
        whole = sorted(year for year in present if (region, source, year) not in unusable)
        present |= {year for *series, year in begun if series == [region, source]}
        is_replaced = partial(reported.otherwise, str(region), str(source))
        copies = _copies(whole, present, settings.series.carry_years, is_replaced)
        plan += [(str(region), str(source), *copy) for copy in copies]
    # Between the end of one source and the start of its alternative, only the earlier is carried.
    onward = {(region, source, to) for region, source, year, to, *_ in plan if year < to}
    plan = [
        (region, source, year, to, weight, how)
        for region, source, year, to, weight, how in plan
        if not (how == CARRIED and to < year)
        or not any(
            (region, other, to) in onward and not reported.beside(region, other, year)
            for other in _ALTERNATIVES.get(source, ())
        )
    ]
    kinds = {key: rows[key].dtype for key in _SERIES}
    table = table_from_rows(plan, **kinds, year=int, to=int, fill_weight=float, filled=str)
    return rows[rows.notation == ""].merge(table, on=[*_SERIES, "year"])


def _late_months(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A missing month, as a year before, times the change in the regions that reported both."""
    keys, account = [*_SERIES, "period"], coverage.account(rows, settings)
    rows = rows.reset_index(drop=True)
    tonnes = pd.Series(tonnes_of(SOURCES.values(), rows, settings.methods))
    tonnes = tonnes.mask(rows.notation == "NO", 0)
    is_month = map_values(rows.period, lambda period: months_of(period) == (period,), bool)
    cells = tonnes[is_month].groupby([rows[key][is_month].astype(object) for key in keys])
    now = cells.sum(skipna=False).dropna().reset_index(name="now")
    before = now.rename(columns={"now": "before"}).assign(was=now.period)
    before["period"] = pd.Series([add_months(month, 12) for month in before.was], dtype=object)
    both = now.merge(before).groupby(["source", "period"])[["now", "before"]].sum()
    ratios = (both.now / both.before).replace(np.inf, np.nan).dropna().rename("fill_weight")
    late = account[account.state == "missing"][[*_SERIES, "month"]].astype(object)
    plan = (
        late.rename(columns={"month": "period"})
        .merge(before)
        .merge(ratios.reset_index().astype({"source": object, "period": object}))
    )
    reported = _Reported(rows, months_of)
    is_replaced = [
        reported.otherwise(region, source, (was,), (month,))
        for region, source, was, month in plan[[*_SERIES, "was", "period"]].to_numpy()
    ]
    plan = plan[~np.array(is_replaced, bool)]
    plan = (
        plan[_SERIES]
        .assign(period=plan.was, fill_weight=plan.fill_weight)
        .astype(rows.dtypes[keys])
    )
    copies = rows[rows.notation == ""].merge(plan, on=keys)
    return copies.assign(to=copies.year + 1, filled=categorical([LATE] * len(copies)))
