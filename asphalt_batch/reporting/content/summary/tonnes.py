"""The tonnes of asphalt by facility and month, and the facilities that emit most."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.coverage import GAP_STATES, PARTIAL, REPORTED
from asphalt_batch.analysis.months import spread_over_months, spread_with_lag, year_column
from asphalt_batch.analysis.tonnes import SERIES_KEYS, odd_amounts, total_tonnes
from asphalt_batch.analysis.totals import total, total_of_rows
from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask, group_rows
from asphalt_batch.common.frames import (
    categorical_from_codes,
    concat_tables,
    labels_of,
    map_values,
    unique_values,
)
from asphalt_batch.common.notation import GAPS, INCOMPLETE_GAPS, MISSING
from asphalt_batch.common.periods import MONTH_NAMES, months_between, months_of
from asphalt_batch.common.text import count_of, format_percent
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK, Table
from asphalt_batch.reporting.content.report import Report, cached_on_report, is_year
from asphalt_batch.reporting.content.summary.marks import key_meanings, mark_of
from asphalt_batch.reporting.content.summary.region_names import with_names
from asphalt_batch.sources import SOURCES

TONNES_SHEET = "Tonnes"
# In place of a number, where nothing was sent.
NO_ROW = "–"
_MOST_YEARS_ACROSS, _MOST_SHARE_COLUMNS = 10, 2
_WARNING_SHADE = -1
# All that a cell can show beside its number, or in place of it. A grid has positions in this list.
_MARKS = [*GAPS, NO_ROW, INCOMPLETE_MARK]
_NO_MARK, _NO_ROW, _MISSING, _INCOMPLETE = map(_MARKS.index, ("", NO_ROW, MISSING, INCOMPLETE_MARK))


class _TonnesPivot(NamedTuple):
    """Each array has a row for each of `series`, and a column for each month or year in `times`."""

    # The region, facility and source.
    series: pd.DataFrame
    times: list[str]
    tonnes: Floats
    marks: Ints
    # A gap, or an odd amount.
    stands_out: Mask


def tonnes_grid(report: Report, most_rows: int | None = None) -> Table:
    """The amount of each facility and source by month, or by year for a series of years.

    With `most_rows`, it has the largest and the odd ones, and the last years. None gives all.
    """
    pivot = _pivot(report)
    unit, per_tonne = asphalt_unit(report.inventory.settings)
    if not len(pivot.series):
        return Table(f"Asphalt [{unit}]", pd.DataFrame(), note="No amounts were counted.")
    by_year = is_year(pivot.times[0])
    last_times = slice(-_MOST_YEARS_ACROSS if by_year and most_rows else 0, None)
    times, tonnes = pivot.times[last_times], pivot.tonnes[:, last_times] * per_tonne
    marks, stands_out = pivot.marks[:, last_times], pivot.stands_out[:, last_times]
    shown, left_out = _rows_to_show(pivot.series, tonnes, stands_out, most_rows)
    series = pivot.series.take(shown)
    sources = labels_of(series.source).map(lambda key: SOURCES[key].name if key else "Any")
    names: dict[str, Any] = {"Region": series.region.array}
    if most_rows:
        names["Region"] = with_names(report, series.region.tolist())
    if any(unique_values(series.facility)):
        names["Facility"] = series.facility.array
    subject = sources.names[0] if len(sources.names) == 1 else "Asphalt"
    if subject == "Asphalt":
        names["Source"] = categorical_from_codes(sources.codes, sources.names)
    tonnes, marks, stands_out = tonnes[shown], marks[shown], stands_out[shown]

    headers = times if by_year else [MONTH_NAMES[int(month[5:]) - 1][:3] for month in times]
    known = np.nan_to_num(tonnes)
    largest = known.max(axis=1, keepdims=True)
    # A row of one number has nothing to compare.
    shades = known / np.where(largest > 0, largest, 1) if len(times) > 1 else known * 0
    amounts = dict(zip(headers, tonnes.T, strict=True))
    marks_by_header = dict(zip(headers, marks.T, strict=True))
    if not by_year and len(times) > 1:
        has_number = ~np.isnan(tonnes).all(axis=1)
        is_incomplete = np.isin(_MARKS, [INCOMPLETE_MARK, *INCOMPLETE_GAPS])[marks].any(axis=1)
        amounts["Total"] = np.where(has_number, known.sum(axis=1), np.nan)
        marks_by_header["Total"] = np.where(
            has_number, np.where(is_incomplete, _INCOMPLETE, _NO_MARK), _NO_ROW
        )

    notes = ["In each row, a darker cell is a larger amount."] if len(times) > 1 else []
    if stands_out.any():
        notes.append("The warning colour marks a gap, or an amount far from the usual one.")
    if (marks == _NO_ROW).any():
        notes.append(f"{NO_ROW} means that there is no figure.")
    notes += key_meanings(_MARKS[mark] for mark in np.unique(marks))
    periods = unique_values(report.latest_year.rows.period)
    if not by_year and any(len(months_of(period)) > 1 for period in periods):
        notes.append("Quarters and years are spread over their months.")
    if left_out:
        more = count_of(left_out, "more row")
        notes.append(f"Not all rows fit here. The Excel sheet {TONNES_SHEET} has {more}.")
    if len(times) < len(pivot.times):
        notes.append(f"The sheet {TONNES_SHEET} has every year from {pivot.times[0]}.")
    when = "by year" if by_year else f"by month, {times[0][:4]}"
    mark_texts = categorical_from_codes(np.arange(len(_MARKS)), _MARKS)
    return Table(
        f"{subject} {when} [{unit}]",
        pd.DataFrame(names | amounts),
        pd.DataFrame({header: mark_texts[column] for header, column in marks_by_header.items()}),
        pd.DataFrame(np.where(stands_out, _WARNING_SHADE, shades), columns=headers),
        " ".join(notes),
    )


def _rows_to_show(
    series: pd.DataFrame, tonnes: Floats, stands_out: Mask, most_rows: int | None
) -> tuple[np.ndarray, int]:
    """The positions of the rows to show, in their own order, and how many rows are left out."""
    if most_rows is None or len(tonnes) <= most_rows:
        return np.arange(len(tonnes)), 0
    # Throughput comes last, since the same asphalt is counted again where it is used.
    is_throughput = series.source.isin(["tank", "loading"])
    # Sources are unlike, so a row's size is its share of its source. The last column counts on
    # its own too, or a new plant would be left out.
    sums = pd.DataFrame({"all": np.nansum(tonnes, axis=1), "last": tonnes[:, -1]})
    shares = sums / sums.groupby(series.source.to_numpy()).transform("sum")
    by_size = np.lexsort((-shares.max(axis=1).fillna(0), is_throughput))
    odd = by_size[stands_out[by_size].any(axis=1)][: (most_rows + 1) // 2]
    largest = by_size[~np.isin(by_size, odd)][: most_rows - len(odd)]
    return np.sort(np.concatenate([odd, largest])), len(tonnes) - most_rows


def _amounts_by_time(report: Report) -> tuple[pd.DataFrame, list[str]]:
    """The `activity_t` and `gap` by series and `time`, and every month or year to show."""
    periods = unique_values(report.latest_year.rows.period)
    is_series = len(report.trend_years) > 2 and not report.edition
    if is_series or (all(map(is_year, periods)) and not report.is_monthly_edition):
        amounts = report.all_years.activity_by_period()
        amounts = amounts.assign(time=year_column(amounts.period))
        return total_tonnes(amounts, [*SERIES_KEYS, "time"]), report.trend_years or periods
    months = {month for period in periods for month in months_of(period)}
    if report.coverage is not None:
        due = unique_values(report.coverage.month[report.coverage.state.isin(GAP_STATES)])
        months |= {month for month in due if month[:4] == periods[0][:4]}
    times = months_between(min(months), report.edition.month if report.edition else max(months))
    amounts = report.inventory.activity_by_month().rename(columns={"month": "time"})
    return amounts[amounts.time.isin(times)], times


@cached_on_report
def _pivot(report: Report) -> _TonnesPivot:
    if not len(report.inventory.rows):
        empty = np.empty((0, 0))
        return _TonnesPivot(pd.DataFrame(), [], empty, empty.astype(int), empty.astype(bool))
    amounts, times = _amounts_by_time(report)
    by_year = is_year(times[0])
    coverage = None if report.coverage is None else _coverage_by_time(report.coverage, times)
    if coverage is not None and (coverage.state == MISSING).any():
        # A region that has sent nothing for a source needs a row too.
        missing = coverage[coverage.state == MISSING].drop_duplicates(["region", "source"])
        is_silent = ~_region_and_source(missing).isin(_region_and_source(amounts))
        silent = missing.loc[is_silent, ["region", "source", "time"]]
        amounts = concat_tables([amounts, silent])
    series_of_row, first_rows = group_rows(*(labels_of(amounts[key]) for key in SERIES_KEYS))
    series = amounts[SERIES_KEYS].take(first_rows).reset_index(drop=True)
    cell = series_of_row, map_values(amounts.time, times.index, int)
    tonnes = np.full((len(series), len(times)), np.nan)
    tonnes[cell] = amounts.activity_t
    marks = np.full(tonnes.shape, _NO_ROW)
    marks[cell] = _marks_of_amounts(amounts)

    is_sent = marks != _NO_ROW
    has_begun = np.logical_or.accumulate(is_sent, axis=1)
    goes_on = np.logical_or.accumulate(is_sent[:, ::-1], axis=1)[:, ::-1]
    is_gap = ~is_sent & has_begun & goes_on
    if coverage is not None:
        is_due = _has_state(coverage, series, times, MISSING, PARTIAL)
        is_reported = _has_state(coverage, series, times, REPORTED)
        # A facility is missed only where its region has reported, and never before it began.
        is_gap = is_gap if by_year else ~is_sent & has_begun & is_reported
        is_gap |= is_due
        marks[is_due & ~is_sent] = _MISSING
        marks[is_due & ~np.isnan(tonnes)] = _INCOMPLETE
    ratio = report.inventory.settings.quality.jump_ratio
    is_odd = odd_amounts(tonnes, series.source.cat.codes.to_numpy(), ratio)
    return _TonnesPivot(series, times, tonnes, marks, is_gap | is_odd)


def _marks_of_amounts(amounts: pd.DataFrame) -> Ints:
    """The position in _MARKS of each row's mark."""
    gaps = labels_of(amounts.gap)
    beside_number = gaps.map(lambda gap: mark_of(0, gap))
    without_number = gaps.map(lambda gap: mark_of(np.nan, gap) if gap else NO_ROW)
    return np.where(
        amounts.activity_t.notna(),
        beside_number.map_values(_MARKS.index, int),
        without_number.map_values(_MARKS.index, int),
    )


def _has_state(
    coverage: pd.DataFrame, series: pd.DataFrame, times: list[str], *states: str
) -> Mask:
    """For each of `series` and `times`, whether its region and source have one of the `states`."""
    chosen = coverage[coverage.state.isin(states)]
    place, first_rows = group_rows(
        *(
            Labels.concat([labels_of(series[key]), labels_of(chosen[key])])
            for key in ("region", "source")
        )
    )
    has_state = np.zeros((len(first_rows), len(times)), bool)
    has_state[place[len(series) :], map_values(chosen.time, times.index, int)] = True
    return has_state[place[: len(series)]]


def _region_and_source(table: pd.DataFrame) -> pd.MultiIndex:
    return pd.MultiIndex.from_frame(table[["region", "source"]])


def _coverage_by_time(coverage: pd.DataFrame, times: list[str]) -> pd.DataFrame:
    """The `state` of each region, source and `time`. For years, only those that have a gap."""
    if is_year(times[0]):
        gaps = coverage[coverage.state.isin(GAP_STATES)]
        coverage = gaps.assign(month=year_column(gaps.month))
        coverage = coverage.drop_duplicates(["region", "source", "month"])
    return coverage[coverage.month.isin(times)].rename(columns={"month": "time"})


def lead_period_totals(
    report: Report, pollutants: Sequence[str], **keys: pd.Series
) -> pd.DataFrame:
    """As `Report.lead_totals`, for a few pollutants, by region and the latest rows' `keys`."""
    inventory, names = report.latest_year, list(pollutants)
    kg, gaps, methods = inventory.kg[names], inventory.gaps[names], inventory.settings.methods
    if not report.is_monthly_edition:
        return total_of_rows(inventory.rows[["region"]].assign(**keys), kg, gaps)
    row_keys = inventory.rows[["region", "source", "period", "cure"]].assign(**keys)
    spread = spread_with_lag if methods.evaporation_lag else spread_over_months
    monthly = spread(total_of_rows(row_keys, kg, gaps), methods)
    return total(monthly[monthly.month.isin(report.lead_months)], "region", *keys)


def top_facilities(report: Report, most_rows: int) -> Table | None:
    """The named facilities that emit most of any lead pollutant, in the summary's period."""
    pollutants = report.lead_pollutants
    facilities = report.latest_year.rows.facility
    if not pollutants or not any(unique_values(facilities)):
        return None
    totals = lead_period_totals(report, pollutants, facility=facilities)
    # Each facility has a row for each pollutant, in the same order.
    names = labels_of(totals.pollutant)
    lines = np.column_stack([np.flatnonzero(names.isin(name)) for name in pollutants])
    kg, gaps = totals.kg.to_numpy()[lines], labels_of(totals.gap)
    facility, region = (labels_of(totals[key])[lines[:, 0]] for key in ("facility", "region"))
    with np.errstate(invalid="ignore"):  # A pollutant's total may be 0.
        shares = kg / [np.nansum(column) for column in kg.T]
    is_unnamed = facility.isin("")
    emitters = np.flatnonzero(~is_unnamed & (kg > 0).any(axis=1))
    if not len(emitters):
        return None
    top = emitters[_largest_shares(np.nan_to_num(shares[emitters]), most_rows)]
    cells: dict[str, list] = {
        "Facility": facility[top].tolist(),
        "Region": with_names(report, region[top].tolist()),
    }
    marks = {}
    for column, pollutant in enumerate(pollutants):
        unit, kg_per_unit = report.unit_of(pollutant)
        header = f"{report.name_of(pollutant)} [{unit}]"
        cells[header] = (kg[top, column] / kg_per_unit).tolist()
        marks[header] = list(map(mark_of, kg[top, column], gaps[lines[top, column]].tolist()))
    for column, pollutant in enumerate(pollutants[:_MOST_SHARE_COLUMNS]):
        header = f"Share of {report.name_of(pollutant)} [%]"
        cells[header] = (100 * shares[top, column]).tolist()
        marks[header] = [NO_ROW if np.isnan(share) else "" for share in cells[header]]
    notes = key_meanings(mark for column in marks.values() for mark in column)
    if len(emitters) > len(top):
        notes.append(f"The table shows {len(top)} of {len(emitters):,} facilities.")
    if unnamed_share := np.nansum(shares[is_unnamed, 0]):
        share, lead_name = format_percent(unnamed_share), report.name_of(pollutants[0])
        notes.append(f"Rows that name no facility have {share} of the {lead_name}.")
    title = f"Facilities that emit most, {report.lead_period}"
    return Table(title, pd.DataFrame(cells), pd.DataFrame(marks), note=" ".join(notes))


def _largest_shares(shares: Floats, most_rows: int) -> Ints:
    """The rows to show of `shares`, which has a column for each pollutant. The largest is first."""
    # The first for each pollutant is always shown. Then come the largest shares of any.
    firsts = dict.fromkeys(shares.argmax(axis=0)[shares.max(axis=0) > 0].tolist())
    by_share = np.argsort(-shares.max(axis=1), kind="stable").tolist()
    chosen = list(dict.fromkeys([*firsts, *by_share]))[: max(most_rows, len(firsts))]
    return np.array(sorted(chosen, key=lambda row: shares[row].tolist(), reverse=True))
