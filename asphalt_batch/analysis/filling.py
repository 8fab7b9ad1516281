"""Filling gaps in the activity, where the settings ask for it.

A filled row is a copy of a reported one in another period, with a `fill_weight` and words that say
how it was `filled`. Nothing filled is stored, so it gives way when the real figure arrives.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator
from itertools import pairwise, product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import unify_names
from asphalt_batch.analysis.coverage import GAP_STATES, CoverageSpan, coverage_table, missing_months
from asphalt_batch.analysis.weeks import partial_months
from asphalt_batch.calculation.results import tonnes_of
from asphalt_batch.calculation.rows import CARRIED, INTERPOLATED, LATE
from asphalt_batch.common.frames import categorical, concat_tables, map_values, table_from_rows
from asphalt_batch.common.notation import MISSING
from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR, add_months, months_of, year_of
from asphalt_batch.sources import SOURCES

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# A series is one region's rows of one source.
_SERIES_KEYS = ["region", "source"]
# For each source, the others under which the same asphalt can be reported.
_ALTERNATIVES = {
    "roofing": ("roofing_products",),
    "roofing_products": ("roofing",),
    "total_sales": ("hot_mix", "cutback", "emulsion"),
    **dict.fromkeys(("hot_mix", "cutback", "emulsion"), ("total_sales",)),
}
YearOrMonth = int | str


class _YearCopy(NamedTuple):
    """A plan to copy the rows of a series from one year to another."""

    region: str
    source: str
    year: int
    to_year: int
    fill_weight: float
    # INTERPOLATED or CARRIED
    filled: str


class _ReportedTimes:
    """The years, or the months, in which each series has a row."""

    def __init__(
        self, rows: pd.DataFrame, times_of: Callable[[str], Iterable[YearOrMonth]]
    ) -> None:
        """`times_of` gives the years or the months that a period counts for."""
        # True where there is a number, and False where there are only notation keys.
        self._has_number: dict[tuple[str, str], dict[YearOrMonth, bool]] = defaultdict(dict)
        periods = rows[[*_SERIES_KEYS, "period"]].assign(is_number=rows.notation == "")
        for region, source, period, is_number in periods.drop_duplicates().to_numpy():
            has_number = self._has_number[region, source]
            for time in times_of(period):
                has_number[time] = has_number.get(time, False) or is_number

    def has_number(self, region: str, source: str, time: YearOrMonth) -> bool:
        return self._has_number[region, source].get(time, False)

    def moved_to_alternative(
        self,
        region: str,
        source: str,
        copied_times: Iterable[YearOrMonth],
        gap_times: Iterable[YearOrMonth],
    ) -> bool:
        """Whether the source's asphalt seems to be under an alternative source in the gap.

        It does if the alternative is new in the gap, or has a number there where it had only a
        notation key. One that was reported alike in the copied times is about other asphalt.
        """
        alternatives = [self._has_number[region, other] for other in _ALTERNATIVES.get(source, ())]
        for has_number, gap_time, copied_time in product(alternatives, gap_times, copied_times):
            if gap_time in has_number:
                is_new = copied_time not in has_number
                if is_new or (has_number[gap_time] and not has_number[copied_time]):
                    return True
        return False


def fill_gaps(activity: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The activity rows, followed by any filled rows that `settings.series` asks for."""
    if not settings.series.fills:
        return activity
    activity = unify_names(activity, settings)
    # A tank's emissions do not go by the tonne, so they cannot be scaled.
    scalable = [key for key, source in SOURCES.items() if source.has_factor_per_tonne]
    rows = activity[activity.source.isin(scalable)]
    rows = rows.assign(year=map_values(rows.period, year_of, int))

    copies = []
    years_begun: set[tuple[str, str, int]] = set()
    if settings.series.late_months:
        late = _copies_for_late_months(rows, settings)
        years_begun = set(map(tuple, late[[*_SERIES_KEYS, "to_year"]].to_numpy()))
        copies.append(late)
    if settings.series.fill == "interpolate":
        copies.append(_copies_for_missing_years(rows, settings, years_begun))
    return concat_tables([activity, *(_in_new_year(table) for table in copies if len(table))])


def _in_new_year(copies: pd.DataFrame) -> pd.DataFrame:
    """Move copied rows to the same part of the year in `to_year`."""
    pairs = zip(copies.to_year, copies.period, strict=True)
    periods = categorical(f"{year}{period[4:]}" for year, period in pairs)
    return copies.assign(period=periods).drop(columns=["year", "to_year"])


def _incomplete_years(rows: pd.DataFrame, settings: Settings) -> set[tuple[str, str, int]]:
    """Each (region, source, year) with a missing month or week, or a key other than NO."""
    first, last = (rows.year.min(), rows.year.max()) if len(rows) else (FIRST_YEAR, FIRST_YEAR)
    coverage = coverage_table(rows, settings, CoverageSpan.until(f"{first}-01", f"{last}-12"))
    with_missing_month = {
        (region, source, year_of(month))
        for state in GAP_STATES
        for (region, source), months in missing_months(coverage, state).items()
        for month in months
    }
    with_key = rows.loc[~rows.notation.isin(["", "NO"]), [*_SERIES_KEYS, "year"]]
    return with_missing_month | set(map(tuple, with_key.to_numpy()))


def _copies_for_missing_years(
    rows: pd.DataFrame, settings: Settings, years_begun: set[tuple[str, str, int]]
) -> pd.DataFrame:
    """Rows to fill each year that a series has no row for, from its nearest complete years.

    They have `to_year`, `fill_weight` and `filled`. `years_begun` are the (region, source, year)
    that have a filled late month, and so are not empty.
    """
    incomplete = _incomplete_years(rows, settings)
    reported = _ReportedTimes(rows, lambda period: [year_of(period)])
    years_by_series: dict[tuple[str, str], set[int]] = defaultdict(set)
    for region, source, year in rows[[*_SERIES_KEYS, "year"]].drop_duplicates().to_numpy():
        years_by_series[region, source].add(year)

    plan: list[_YearCopy] = []
    for (region, source), years in years_by_series.items():
        complete = sorted(year for year in years if (region, source, year) not in incomplete)
        candidates = [
            *_interpolated(region, source, complete, reported),
            *_carried(region, source, complete, reported, settings.series.carry_years),
        ]
        plan += [
            copy
            for copy in candidates
            if copy.to_year not in years and (region, source, copy.to_year) not in years_begun
        ]
    table = table_from_rows(
        _without_double_carrying(plan, reported),
        region=rows.region.dtype,
        source=rows.source.dtype,
        year=int,
        to_year=int,
        fill_weight=float,
        filled=str,
    )
    return rows[rows.notation == ""].merge(table, on=[*_SERIES_KEYS, "year"])


def _interpolated(
    region: str, source: str, complete_years: list[int], reported: _ReportedTimes
) -> Iterator[_YearCopy]:
    """Plan each year between two complete years as a weighted sum of the two."""
    for first, last in pairwise(complete_years):
        gap = range(first + 1, last)
        if reported.moved_to_alternative(region, source, (first, last), gap):
            continue
        for year in gap:
            weight = (year - first) / (last - first)
            yield _YearCopy(region, source, first, year, 1 - weight, INTERPOLATED)
            yield _YearCopy(region, source, last, year, weight, INTERPOLATED)


def _carried(
    region: str, source: str, complete_years: list[int], reported: _ReportedTimes, carry_years: int
) -> Iterator[_YearCopy]:
    """Plan `carry_years` copies of the first complete year before it, and of the last after."""
    if not complete_years:
        return
    first, last = complete_years[0], complete_years[-1]
    for step in range(1, carry_years + 1):
        for year, to_year in ((first, first - step), (last, last + step)):
            years_crossed = range(min(year, to_year), max(year, to_year) + 1)
            has_moved = reported.moved_to_alternative(region, source, [year], years_crossed)
            if FIRST_YEAR <= to_year <= LAST_YEAR and not has_moved:
                yield _YearCopy(region, source, year, to_year, 1.0, CARRIED)


def _without_double_carrying(plan: list[_YearCopy], reported: _ReportedTimes) -> list[_YearCopy]:
    """Between the end of one source and the start of its alternative, carry only the earlier."""
    filled_forwards = {
        (copy.region, copy.source, copy.to_year) for copy in plan if copy.year < copy.to_year
    }

    def would_double(copy: _YearCopy) -> bool:
        is_carried_back = copy.filled == CARRIED and copy.to_year < copy.year
        return is_carried_back and any(
            (copy.region, other, copy.to_year) in filled_forwards
            and not reported.has_number(copy.region, other, copy.year)
            for other in _ALTERNATIVES.get(copy.source, ())
        )

    return [copy for copy in plan if not would_double(copy)]


def _monthly_tonnes(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The `tonnes` by region, source and `month`, where all are known. `rows` count from 0."""
    tonnes = pd.Series(tonnes_of(SOURCES.values(), rows, settings.methods))
    table = rows[_SERIES_KEYS].assign(month=rows.period).astype(object)
    table["tonnes"] = tonnes.mask(rows.notation == "NO", 0)
    is_month = map_values(rows.period, lambda period: len(months_of(period)) == 1, bool)
    sums = table[is_month].groupby([*_SERIES_KEYS, "month"]).tonnes.sum(skipna=False)
    partial = pd.MultiIndex.from_frame(partial_months(rows, settings).astype(object))
    return sums[~sums.index.isin(partial)].dropna().reset_index()


def _copies_for_late_months(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Rows to fill each missing month: those of a year before, with `to_year` and `filled`.

    Their `fill_weight` is the change between the two months in the regions that reported both.
    """
    rows = rows.reset_index(drop=True)
    monthly = _monthly_tonnes(rows, settings)
    year_before = monthly.rename(columns={"tonnes": "old_tonnes", "month": "old_month"})
    year_before["month"] = pd.Series([add_months(m, 12) for m in monthly.month], dtype=object)
    in_both = monthly.merge(year_before, on=[*_SERIES_KEYS, "month"])
    sums = in_both.groupby(["source", "month"])[["tonnes", "old_tonnes"]].sum()
    change = (sums.tonnes / sums.old_tonnes).replace(np.inf, np.nan).dropna()
    weights = change.reset_index(name="fill_weight").astype({"source": object, "month": object})

    coverage = coverage_table(rows, settings)
    late = coverage.loc[coverage.state == MISSING, [*_SERIES_KEYS, "month"]].astype(object)
    # A month stays missing if it has no figure a year before, or if no region has both months.
    plan = late.merge(year_before, on=[*_SERIES_KEYS, "month"])
    plan = plan.merge(weights, on=["source", "month"])
    reported = _ReportedTimes(rows, months_of)
    has_moved = [
        reported.moved_to_alternative(region, source, [old_month], [month])
        for region, source, old_month, month in plan[[*_SERIES_KEYS, "old_month", "month"]].values
    ]
    plan = plan[~np.array(has_moved, bool)].rename(columns={"old_month": "period"})
    keys = [*_SERIES_KEYS, "period"]
    plan = plan[[*keys, "fill_weight"]].astype(rows.dtypes[keys])
    copies = rows[rows.notation == ""].merge(plan, on=keys)
    return copies.assign(to_year=copies.year + 1, filled=categorical([LATE] * len(copies)))
