"""Adding activity rows up by facility and month, and finding the months that a facility lacks.

A series is one source of one facility, or one of its tanks. It is expected in each month of its
working season, from January of its first year to December of the year after its last row.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.lib.stride_tricks import sliding_window_view

from asphalt_batch.analysis.coverage import CoverageSpan
from asphalt_batch.analysis.months import in_working_season, spread_over_months
from asphalt_batch.analysis.weeks import partial_months
from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.common.frames import categorical, map_values, unique_values
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.notation import (
    GAPS,
    INCOMPLETE_GAPS,
    MISSING,
    NO_EMISSION_KEYS,
    NO_METHOD,
    NOT_DUE,
)
from asphalt_batch.common.periods import months_between, months_of

if TYPE_CHECKING:
    from asphalt_batch.analysis.inventory import Inventory

YEAR = 12
_NE, _MISSING, _NO_METHOD, _NA, _NOT_DUE, _NO_GAP = (
    GAPS.index(gap) for gap in ("NE", MISSING, NO_METHOD, "NA", NOT_DUE, "")
)
_IS_INCOMPLETE = np.isin(GAPS, INCOMPLETE_GAPS)
_IS_NOTHING = np.isin(GAPS, (*NO_EMISSION_KEYS, NOT_DUE))


class MonthlySums(NamedTuple):
    """One quantity. Each array has a row for each facility and a column for each month."""

    # NaN where there is no number. `gap` is a position in GAPS.
    amount: Floats
    gap: Ints
    complete: Mask
    # The same for the twelve months that end with each month.
    rolling: Floats
    rolling_complete: Mask


def _sum_of_last_twelve(values: np.ndarray) -> Floats:
    """The sum of each month and the eleven before it. Earlier ones are 0."""
    windows = sliding_window_view(np.pad(values, ((0, 0), (YEAR - 1, 0))), YEAR, axis=1)
    return np.asarray(windows.sum(axis=2))


def _any_of_last_twelve(marks: Mask) -> Mask:
    """Whether each month, or one of the eleven before it, is marked."""
    by_month = np.ascontiguousarray(marks.T)
    found = by_month.copy()
    for months_ago in range(1, YEAR):
        found[months_ago:] |= by_month[:-months_ago]
    return np.ascontiguousarray(found.T)


def _numbered(table: pd.DataFrame, keys: list[str]) -> tuple[Ints, pd.DataFrame]:
    """The number of each row's group, and the keys of each group."""
    groups = Groups(table, keys)
    return groups.ids, groups.keys


class FacilityMonths:
    """The grid of `facilities` (region and facility) by `months`, for an inventory's rows.

    The `inventory` is a part of `whole`, and has at least one row. Months are due as far as anyone
    in `whole` has reported, or else up to the month `until`.
    """

    def __init__(self, inventory: Inventory, whole: Inventory, until: str = "") -> None:
        self._whole, span = whole, CoverageSpan.of_rows(whole.rows)
        rows = inventory.rows[["region", "facility", "source", "tank", "period"]]
        # The year before the first row is there for the first twelve-month totals to look at.
        first_year = int(unique_values(rows.period)[0][:4]) - 1
        self.months = months_between(f"{first_year}-01", max(span.last, until))
        self._column_of = {month: column for column, month in enumerate(self.months)}
        self._series_of_row, series = _numbered(rows, ["region", "facility", "source", "tank"])
        self._facility_of_series, facilities = _numbered(series, ["region", "facility"])
        self._is_plant = (series.source == "hot_mix").to_numpy()
        self.facilities = facilities[["region", "facility"]]
        self._shape = (len(facilities), len(self.months))
        facility_of_row = self._facility_of_series[self._series_of_row]

        # Each row is split into a part for each of its months.
        unsplit = rows[["region", "source", "period"]].assign(row=np.arange(len(rows)), part=1.0)
        parts = spread_over_months(unsplit, inventory.settings.methods, "part")
        self._row_of_part, self._share_of_part = parts.row.to_numpy(), parts.part.to_numpy()
        self._cell_of_part = np.ravel_multi_index(
            (facility_of_row[self._row_of_part], self._columns(parts.month, 0)), self._shape
        )

        first, last = self._columns(rows.period, 0), self._columns(rows.period, -1)
        is_sent = self._mark_ranges(len(series), self._series_of_row, first, last + 1)
        # True where one period covers both this month and the next, so that their split is a guess.
        self.runs_on = self._mark_ranges(len(facilities), facility_of_row, first, last)
        columns = np.arange(len(self.months))
        start = is_sent.argmax(axis=1)[:, None]
        end = columns[-1] - is_sent[:, ::-1].argmax(axis=1)[:, None]
        self._is_expected = (columns // YEAR >= start // YEAR) & (
            columns // YEAR <= end // YEAR + 1
        )
        self._is_absent = self._absent_months(series, is_sent)

        due_by_length = {n: self._column_of.get(until or m, 0) for n, m in span.due.items()}
        length = pd.Series(last - first + 1).groupby(self._series_of_row).last()
        # A series that is sent by quarter or year is due only up to the end of a whole one.
        last_due = (length.map(due_by_length) + 1) // length * length - 1
        is_due = columns <= np.maximum(end, last_due.to_numpy()[:, None])
        # The months that a facility's tables list.
        self.is_listed = self._any_series((columns >= start) & is_due & self._is_expected)

    def _columns(self, periods: pd.Series, which: int) -> Ints:
        """The column of the first (0) or last (-1) month of each period."""
        return map_values(periods, lambda period: self._column_of[months_of(period)[which]], int)

    def _mark_ranges(self, height: int, row: Ints, start: Ints, stop: Ints) -> Mask:
        """A grid of months that is True in each `row` from its `start` to before its `stop`."""
        width = len(self.months) + 1
        starts = np.bincount(row * width + start, minlength=height * width)
        stops = np.bincount(row * width + stop, minlength=height * width)
        return np.asarray((starts - stops).reshape(height, width).cumsum(axis=1)[:, :-1] > 0)

    def _absent_months(self, series: pd.DataFrame, is_sent: Mask) -> Mask:
        """For each series, the months of its season that have no row, or lack some weeks."""
        settings = self._whole.settings
        is_named = (series.tank != "").to_numpy()[:, None]
        if is_named.any():
            # A row that names no tank stands for all the tanks of its facility.
            source, _ = _numbered(series, ["region", "facility", "source"])
            by_any, by_unnamed = (
                pd.DataFrame(sent).groupby(source).transform("any").to_numpy(bool)
                for sent in (is_sent, is_sent & ~is_named)
            )
            is_sent = np.where(is_named, is_sent | by_unnamed, by_any)

        keys = ["region", "source"]
        season_of_series, seasons = _numbered(series, keys)
        grid = seasons[keys].merge(pd.DataFrame({"month": categorical(self.months)}), how="cross")
        partial = partial_months(self._whole.rows, settings)
        is_partial = np.zeros(len(grid), bool)
        if len(partial):
            is_partial = pd.MultiIndex.from_frame(grid).isin(pd.MultiIndex.from_frame(partial))
        in_season, is_partial = (
            marks.reshape(len(seasons), -1)[season_of_series]
            for marks in (in_working_season(grid, settings.methods), is_partial)
        )
        return np.asarray(in_season & (~is_sent | is_partial))

    def _any_series(self, marks: Mask) -> Mask:
        """From marks by series and month to marks by facility and month."""
        if len(marks) == len(self.facilities):  # Each facility has one series.
            return marks
        # The series are in the order of their facilities.
        starts = np.flatnonzero(np.diff(self._facility_of_series, prepend=-1))
        return np.asarray(np.logical_or.reduceat(marks, starts))

    def add_up(self, amounts: Floats, gaps: Ints) -> MonthlySums:
        """Add up an amount for each row. `gaps` are positions in GAPS, as in `Inventory.gaps`."""
        has_number, series = ~np.isnan(amounts), self._series_of_row
        gravest = np.full(len(self._is_plant), _NO_GAP, np.int8)
        np.minimum.at(gravest, series, gaps.astype(np.int8))
        # A source with no method adds nothing, except that a plant's dryer cannot be left out.
        counts = (gravest != _NA) & ((gravest != _NO_METHOD) | self._is_plant)
        counts[series[has_number]] = True
        gaps = np.where(gaps == _NO_METHOD, _NE, gaps)
        gaps = np.where(counts[series], gaps, _NOT_DUE).astype(np.int8)

        size, cell, row = np.prod(self._shape), self._cell_of_part, self._row_of_part
        sums = np.bincount(cell, np.where(has_number, amounts, 0)[row] * self._share_of_part, size)
        sums = sums.reshape(self._shape)
        is_known = (np.bincount(cell, has_number[row], size) > 0).reshape(self._shape)
        gap = np.full(size, _NOT_DUE, np.int8)
        np.minimum.at(gap, cell, gaps[row])
        gap = gap.reshape(self._shape)
        is_expected = self._is_expected & counts[:, None]
        gap = np.where(
            self._any_series(self._is_absent & is_expected), np.minimum(gap, _MISSING), gap
        )
        gap[~self._any_series(counts[:, None])[:, 0]] = _NE
        complete = np.where(is_known, ~_IS_INCOMPLETE.take(gap), _IS_NOTHING.take(gap))

        lacks_month = self._any_series(_any_of_last_twelve(self._is_absent) & is_expected)
        rolling_complete = ~(_any_of_last_twelve(~complete) | lacks_month)
        has_total = _any_of_last_twelve(is_known) | rolling_complete
        return MonthlySums(
            amount=np.where(is_known, sums, np.nan),
            gap=np.where(is_known & complete, _NO_GAP, gap),
            complete=complete,
            rolling=np.where(has_total, _sum_of_last_twelve(sums), np.nan),
            rolling_complete=rolling_complete,
        )
