"""Checks for activity that may have been sent, or counted, twice."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import row_hashes
from asphalt_batch.analysis.facilities import is_point_source
from asphalt_batch.analysis.review import Review, at_group, row_names
from asphalt_batch.common.frames import map_categories, map_values, table_from_rows, unique_values
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.periods import add_months, enclosing_periods, months_of, year_of
from asphalt_batch.common.spelling import loose_name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.sheets import DESCRIPTIVE_COLUMNS
from asphalt_batch.workbook.results import Workbook

_PAVING_SOURCES = ["hot_mix", "cutback", "emulsion"]
# The columns that name a place, from the largest to the smallest.
_PLACE_NAMES = [
    "region",
    "facility",
    *(key for key, column in DESCRIPTIVE_COLUMNS.items() if column.describes == "equipment"),
]


def _month_number(period: str) -> float:
    """A number that rises by 1 from each month to the next. It is NaN for a quarter or a year."""
    return year_of(period) * 12 + int(period[5:]) if len(months_of(period)) == 1 else np.nan


def repeated_month(review: Review) -> Iterator[Message]:
    """Warn where a region's amounts for a month are exactly those of the month before."""
    if len(review.periods) < 2:
        return
    rows, keys = review.rows, ["region", "period"]
    # The sum of these is the same for two months that have the same amounts at the same places,
    # in any order. The place's hash is made odd, so that multiplying by it loses no bits.
    place_hashes = row_hashes(rows[["source", "facility"]]) | np.uint64(1)
    signatures = row_hashes(rows[["tonnes"]]) * place_hashes
    # A longer period that we divided among its months gives equal months, and that is no repeat.
    has_own_amount = (rows.tonnes > 0) & rows.share_of_period.isna()
    signed = pd.DataFrame({"signature": signatures, "rows_with_amount": has_own_amount})
    groups = Groups(rows, keys)
    periods = groups.keys.join(groups.of(signed).sum().reset_index(drop=True))
    periods["month"] = map_values(periods.period, _month_number)
    months_since_same = periods.groupby(["region", "signature"], observed=True).month.diff()
    has_enough_rows = periods.rows_with_amount >= review.limits.repeated_rows
    is_repeat = ((months_since_same == 1) & has_enough_rows).to_numpy()
    for row in review.first_rows(rows[is_repeat[groups.ids]], keys):
        month_before = add_months(row.period, -1)
        yield at_group(message("month-repeated", month_before=month_before, **row_names(row)), row)


def _copies(workbooks: list[Workbook]) -> Iterator[tuple[Workbook, Workbook]]:
    """Each workbook that has the same rows as an earlier one, paired with that earlier one."""
    first_by_digest: dict[str, Workbook] = {}
    for workbook in workbooks:
        original = first_by_digest.setdefault(workbook.digest, workbook)
        if workbook.digest and original is not workbook and not workbook.decided:
            yield workbook, original


def same_workbook_twice(review: Review) -> Iterator[Message]:
    """Warn, once for each of its years, of a workbook that has the same rows as another."""
    for copy, original in _copies(review.inventory.workbooks):
        warning = message("workbook-counted-twice", copy=copy.name, original=original.name)
        for row in review.first_rows(review.rows[review.rows.report == copy.report], ["year"]):
            yield at_group(warning, row)


def _enclosing_rows(rows: pd.DataFrame, candidates: pd.DataFrame, keys: list[str]) -> pd.Series:
    """Find, for each of `rows`, a candidate with the same `keys` and a longer period around it.

    The result maps the row's label to the candidate's, and leaves out rows that have none.
    A year is chosen before a quarter.
    """
    candidate_periods = set(unique_values(candidates.period))
    period_pairs = [
        (period, longer)
        for period in unique_values(rows.period)
        for longer in enclosing_periods(period)
        if longer in candidate_periods
    ]
    if not period_pairs:
        return pd.Series([], dtype=int)
    pairs = table_from_rows(period_pairs, period=rows.period.dtype, longer=rows.period.dtype)
    outer = candidates[[*keys, "period"]].drop_duplicates().rename(columns={"period": "longer"})
    inner = rows[[*keys, "period"]].reset_index(names="label")
    matches = inner.merge(pairs).merge(outer.reset_index(names="outer_label"))
    return matches.groupby("label").outer_label.last()


def overlapping_periods(review: Review) -> Iterator[Message]:
    """Warn of a year sent with its own months, and of one period sent in two workbooks."""
    has_nested_periods = any(
        longer in review.periods
        for period in review.periods
        for longer in enclosing_periods(period)
    )
    has_several_workbooks = len(unique_values(review.rows.report)) > 1
    if not (has_nested_periods or has_several_workbooks):
        return
    # A whole copy of a workbook has a warning of its own.
    copies = [copy.report for copy, _ in _copies(review.inventory.workbooks)]
    rows = review.rows[(review.rows.notation == "") & ~review.rows.report.isin(copies)]
    if has_nested_periods:
        yield from _periods_inside_others(review, rows)
    if has_several_workbooks:
        yield from _periods_in_two_workbooks(review, rows)


def _overlaps(
    review: Review, rows: pd.DataFrame, other_labels: pd.Series
) -> Iterator[tuple[Any, Any, dict[str, object]]]:
    """For each row that others overlap: the first of those, that row, and the placeholders.

    `other_labels` maps the label of a row to the label of the row that it overlaps.
    """
    overlapping = rows.loc[other_labels.index].assign(other_label=other_labels)
    for row in review.first_rows(overlapping, ["other_label"]):
        other = rows.loc[row.other_label]
        other_place = other[["workbook", "sheet", "row"]].to_dict()
        yield row, other, {**row_names(row), "other_period": other.period, **other_place}


def _periods_inside_others(review: Review, rows: pd.DataFrame) -> Iterator[Message]:
    """A row that names no facility may include, or be included in, any row of its region."""
    series = ["source", "region"]
    no_facility = rows[rows.facility == ""]
    matches = [
        _enclosing_rows(rows, rows, [*series, "facility"]),
        _enclosing_rows(rows, no_facility, series),
        _enclosing_rows(no_facility, rows, series),
    ]
    for row, _, values in _overlaps(review, rows, pd.concat(matches).groupby(level=0).max()):
        yield at_group(message("period-inside-another", **values), row, "period")


def _periods_in_two_workbooks(review: Review, rows: pd.DataFrame) -> Iterator[Message]:
    """Names are compared loosely: in two workbooks, Acme and Acme Ltd may well be one plant."""
    loose_names = {key: map_categories(rows[key], loose_name_key) for key in _PLACE_NAMES}
    compared = rows.assign(label=rows.index, day=rows.day.fillna(0), **loose_names)
    groups = compared.groupby(["source", *_PLACE_NAMES, "period", "day"], observed=True)
    in_later_workbook = groups.report.transform("first") != rows.report
    # The compiler has been asked about these workbooks, and has chosen to count both amounts.
    decided = [workbook.report for workbook in review.inventory.workbooks if workbook.decided]
    in_later_workbook &= ~rows.report.isin(decided)
    first_labels = groups.label.transform("first")[in_later_workbook]
    for row, other, values in _overlaps(review, rows, first_labels):
        spellings = [other[key] for key in _PLACE_NAMES if other[key] != getattr(row, key)]
        names = ", ".join(filter(None, spellings))
        wording = "period-counted-twice.other-spelling" if names else "period-counted-twice"
        yield at_group(message(wording, names=names, **values), row, "period")


def total_sales_with_paving(review: Review) -> Iterator[Message]:
    """Warn of total sales whose period overlaps that of paving rows in the same region."""
    if "total_sales" not in review.sources or set(_PAVING_SOURCES).isdisjoint(review.sources):
        return
    rows, keys = review.rows, ["region", "period"]
    is_sales, has_amount = rows.source == "total_sales", rows.tonnes > 0
    paving = rows.loc[rows.source.isin(_PAVING_SOURCES) & has_amount, keys].drop_duplicates()
    sales = rows.loc[is_sales & has_amount, keys].drop_duplicates()
    overlapping = pd.concat(
        [
            sales.merge(paving, on=keys),
            sales.loc[_enclosing_rows(sales, paving, ["region"]).index],
            sales.loc[_enclosing_rows(paving, sales, ["region"])],
        ]
    )
    if overlapping.empty:
        return
    in_overlap = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(overlapping))
    for row in review.first_rows(rows[is_sales & in_overlap], keys):
        yield at_group(message("total-sales-with-paving", **row_names(row)), row)


def point_source_beside_total(review: Review) -> Iterator[Message]:
    """Warn where a region has a point source and also rows that name no facility."""
    rows, keys = review.rows, ["region", "source", "year"]
    is_point = is_point_source(rows, review.inventory.settings.inventory)
    if not is_point.any():
        return
    totals = rows.loc[(rows.facility == "") & (rows.tonnes > 0), keys]
    has_total = pd.MultiIndex.from_frame(rows[keys]).isin(pd.MultiIndex.from_frame(totals))
    for row in review.first_rows(rows[is_point & has_total], keys):
        warning = message("point-source-beside-total", facility=row.facility, **row_names(row))
        yield at_group(warning, row)
