"""The state of a workspace: what is counted, what is rejected or held, and who is late."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.activity import unify_names
from asphalt_batch.analysis.coverage import GAP_STATES, PARTIAL, Outstanding
from asphalt_batch.analysis.facilities import with_facility_details
from asphalt_batch.analysis.months import spread_over_months
from asphalt_batch.calculation.results import tonnes_of
from asphalt_batch.common.frames import concat_tables, map_values, unique_values, with_blank_columns
from asphalt_batch.common.notation import MISSING, NOT_DUE
from asphalt_batch.common.periods import add_months, enclosing_periods, months_of
from asphalt_batch.mail.recipients import Delivery
from asphalt_batch.messages import group_repeats
from asphalt_batch.sheets import allocation
from asphalt_batch.sources import SOURCES
from asphalt_batch.units.constants import KG_PER_TONNE
from asphalt_batch.workbook.forms import UNCONFIRMED
from asphalt_batch.workspace.outstanding import outstanding, unconfirmed_submissions
from asphalt_batch.workspace.reconciliation.descriptions import shortened
from asphalt_batch.workspace.reconciliation.history import History, rows_in_years
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# If a region's sources have different marks in one month, the grid shows the first of these.
_GRID_MARKS = (MISSING, PARTIAL, "month", "quarter", "year", "")
_MARK_BY_MONTH_COUNT = {1: "month", 3: "quarter", 12: "year"}
_MOST_DOUBTS = 5
_COVERAGE_INPUTS = ["source", "region", "facility", "period", "notation", "day"]
_MONTH_KEYS = ["region", "source", "month"]


@dataclass
class Status:
    """What `Workspace.status` returns."""

    year: int
    # Regions by months: missing or partial if any source is; else month, quarter or year;
    # '' if not due.
    grid: pd.DataFrame
    # id, received, name, regions, rows and state. It lists the year's submissions, those that came
    # since for earlier years, and those that are held or were rejected since.
    submissions: pd.DataFrame
    editions: list[str]
    # The inbox files that seem to be only partly copied.
    waiting: list[str]
    # The mail that has not been sent yet.
    mail_owed: list[Delivery]
    # The same columns as coverage.csv.
    coverage: pd.DataFrame
    # By submission ID, the question that the compiler must answer.
    held: dict[int, str]
    outstanding: list[Outstanding]
    # The rows of `coverage` that are due and missing or partial, in this year or the last
    # 12 months, with the `period` to ask for.
    late: pd.DataFrame
    # By edition, how today's figures differ from it.
    outdated: dict[str, str] = field(default_factory=dict)
    # By submission ID, what today's reader or rules would correct.
    to_reread: dict[int, str] = field(default_factory=dict)
    # By submission ID, what is unexplained in a file that is counted, with a line for each doubt.
    unconfirmed: dict[int, str] = field(default_factory=dict)
    # `coverage` with each month's `tonnes`, or NaN, and `left_out`: NE or C if a row has that key.
    tonnes: pd.DataFrame = field(default_factory=pd.DataFrame)

    @property
    def missing(self) -> dict[str, list[str]]:
        """By region, the months in which some source is missing."""
        return {
            str(region): months
            for region, marks in self.grid.iterrows()
            if (months := [str(month) for month, mark in marks.items() if mark == MISSING])
        }


def status_of(
    store: Store, settings: Settings, year: int | None, last_due: str, mail_owed: list[Delivery]
) -> Status:
    """The status for `year`, by default the latest with data. `last_due` is the last month due."""
    due_year = int(last_due[:4])
    year = year or _latest_year(store, due_year)
    years = (str(year - 1), str(year))
    history = History.today(store, years)
    current_rows = history.current_rows(years)
    year_coverage = _coverage_of(current_rows, settings, year, last_due)
    late = _missing_months(year_coverage, last_due)
    if year == due_year:
        late_recently = _late_in_last_year(store, settings, last_due, current_rows, late)
    else:
        late_recently = late_months(store, settings, last_due)
    late = pd.concat([late, late_recently]).drop_duplicates()
    return Status(
        year=year,
        grid=_grid(year_coverage, months_of(str(year))),
        submissions=_submissions_table(
            store, str(year), rows_in_years(history.rows(), years), current_rows
        ),
        editions=[manifest["name"] for manifest in store.editions()],
        waiting=list(store.waiting()),
        mail_owed=mail_owed,
        coverage=year_coverage[coverage.COLUMNS].astype("str"),
        held={entry.id: "\n".join(entry.question) for entry in store.with_status("held")},
        outstanding=outstanding(store),
        late=late.sort_values(["region", "source", "month"]),
        unconfirmed={entry.id: _doubts_of(entry) for entry in unconfirmed_submissions(store)},
        tonnes=_with_tonnes(year_coverage, current_rows, settings, year),
    )


def tonnes_in_year(store: Store, settings: Settings, year: int, last_due: str) -> pd.DataFrame:
    """`Status.tonnes` of any year."""
    years = (str(year - 1), str(year))
    rows = History.today(store, years).current_rows(years)
    return _with_tonnes(_coverage_of(rows, settings, year, last_due), rows, settings, year)


def _with_tonnes(
    year_coverage: pd.DataFrame, rows: pd.DataFrame, settings: Settings, year: int
) -> pd.DataFrame:
    """Add `tonnes` and `left_out`. Quarters and years are spread over months as in an edition."""
    table = year_coverage[coverage.COLUMNS].astype("str")
    rows = unify_names(rows[rows.source != allocation.SHEET.key], settings)
    rows = with_facility_details(rows_in_years(rows, [str(year)]).reset_index(drop=True), settings)
    if rows.empty:
        return table.assign(tonnes=np.nan, left_out="")
    amounts = rows[["region", "source", "period"]].assign(
        kg=tonnes_of(SOURCES.values(), rows, settings.methods) * KG_PER_TONNE,
        has_ne=rows.notation == "NE",
        has_c=rows.notation == "C",
    )
    groups = spread_over_months(amounts, settings.methods).groupby(_MONTH_KEYS, observed=True)
    left_out = np.select([groups.has_ne.any(), groups.has_c.any()], ["NE", "C"], "")
    sums = (groups.kg.sum(min_count=1) / KG_PER_TONNE).reset_index(name="tonnes")
    sums = sums.astype(dict.fromkeys(_MONTH_KEYS, "str")).assign(left_out=left_out)
    return table.merge(sums, how="left", on=_MONTH_KEYS).fillna({"left_out": ""})


def _coverage_inputs(rows: pd.DataFrame) -> pd.DataFrame:
    """The activity rows, with only the columns that decide their coverage."""
    activity = rows[rows.source != allocation.SHEET.key]
    return with_blank_columns(activity, numbers=["day"])[_COVERAGE_INPUTS]


def _doubts_of(submission: Submission) -> str:
    marks = group_repeats(problem for problem in submission.problems if problem.code == UNCONFIRMED)
    lines = [": ".join(filter(None, (mark.first.place, mark.first.found))) for mark in marks]
    return "\n".join(shortened(lines, _MOST_DOUBTS))


def _latest_year(store: Store, due_year: int) -> int:
    """The latest year with accepted rows. A year far ahead is ignored, as it may be mistyped."""
    accepted = store.with_status("accepted")
    years = {int(year) for submission in accepted for year in submission.years if year}
    return max((year for year in years if year <= due_year + 1), default=due_year)


def _coverage_of(rows: pd.DataFrame, settings: Settings, year: int, last_due: str) -> pd.DataFrame:
    """The state of each month of `year`, with the columns region, source, month, state, period."""
    activity = _coverage_inputs(rows)
    months = coverage.CoverageSpan.until(f"{year}-01", f"{year}-12", last_due)
    return coverage.coverage_table(unify_names(activity, settings), settings, months)


def _grid(year_coverage: pd.DataFrame, months: tuple[str, ...]) -> pd.DataFrame:
    """Reduce a coverage table to one of `_GRID_MARKS` for each region (row) and month (column)."""

    def rank_of(period: str) -> int:
        return _GRID_MARKS.index(_MARK_BY_MONTH_COUNT[len(months_of(period))])

    ranks = pd.Series(map_values(year_coverage.period, rank_of, int))
    for state in GAP_STATES:
        ranks = ranks.mask(year_coverage.state == state, _GRID_MARKS.index(state))
    ranks = ranks.mask(year_coverage.state == NOT_DUE, _GRID_MARKS.index(""))
    cells = [year_coverage.region.astype("str"), year_coverage.month.astype("str")]
    marks = ranks.groupby(cells).min().map(lambda rank: _GRID_MARKS[rank])
    return marks.unstack().reindex(columns=months).fillna("").rename_axis(index=None, columns=None)


def _missing_months(year_coverage: pd.DataFrame, last_due: str) -> pd.DataFrame:
    """The late rows of a coverage table, as text. Their `period` is what to ask the region for.

    If a part of a quarter or year has been sent, each missing month is asked for alone, because a
    figure for the whole period would replace that part.
    """
    late = year_coverage[year_coverage.state.isin(GAP_STATES)].astype("str")
    late = late[late.month <= last_due]  # a month that is still running may be partial
    sent = year_coverage[~year_coverage.state.isin([MISSING, NOT_DUE])]
    late_series = set(zip(late.region, late.source, strict=True))
    partly_sent = {
        (region, source, period)
        for region, source, month in zip(sent.region, sent.source, sent.month, strict=True)
        if (region, source) in late_series
        for period in enclosing_periods(month)
    }
    late_periods = zip(late.region, late.source, late.period, strict=True)
    ask_by_month = np.array([key in partly_sent for key in late_periods], bool)
    return late.assign(period=late.period.mask(ask_by_month, late.month))


def late_months(store: Store, settings: Settings, last_due: str) -> pd.DataFrame:
    """What is missing in the 12 months up to `last_due`: region, source, month, state, period."""
    year = int(last_due[:4])
    years = (str(year - 1), str(year))
    current_rows = History.today(store, years).current_rows(years)
    late_this_year = _missing_months(_coverage_of(current_rows, settings, year, last_due), last_due)
    return _late_in_last_year(store, settings, last_due, current_rows, late_this_year)


def _late_in_last_year(
    store: Store,
    settings: Settings,
    last_due: str,
    current_rows: pd.DataFrame,
    late_this_year: pd.DataFrame,
) -> pd.DataFrame:
    """Add the previous year's missing months to `late_this_year`, as far as 12 months back.

    `current_rows` are those of the year of `last_due` and the year before.
    """
    if last_due.endswith("-12"):
        return late_this_year
    last_year = int(last_due[:4]) - 1
    # The year before last only shows what was expected last year, so replaced rows do no harm.
    year_before = [str(last_year - 1)]
    parts = (
        rows_in_years(History.today(store, year_before).rows(), year_before),
        rows_in_years(current_rows, [str(last_year)]),
    )
    earlier = concat_tables([_coverage_inputs(part).drop_duplicates() for part in parts])
    if earlier.empty:
        return late_this_year
    # Only the regions that had reported by last year can be late for it.
    regions = unique_values(unify_names(earlier, settings).region)
    earlier_coverage = _coverage_of(earlier, settings, last_year, last_due)
    late = _missing_months(earlier_coverage[earlier_coverage.region.isin(regions)], last_due)
    return pd.concat([late[late.month > add_months(last_due, -12)], late_this_year])


def _submissions_table(
    store: Store, year: str, all_rows: pd.DataFrame, current_rows: pd.DataFrame
) -> pd.DataFrame:
    """`Status.submissions`. The two tables have the rows of `year` and the year before."""
    sent_counts = Counter(all_rows.submission.tolist())
    current_counts = Counter(current_rows.submission.tolist())

    def state_of(submission: Submission) -> str:
        sent, counted = sent_counts[submission.id], current_counts[submission.id]
        if submission.status != "accepted" or not sent:  # with none sent, it is for other years
            return submission.status_in_words
        if counted == sent:
            return "stands"
        return "partly replaced" if counted else "replaced"

    listed = [
        (
            entry.id,
            entry.received,
            entry.name,
            ", ".join(entry.regions),
            entry.rows,
            state_of(entry),
        )
        for entry in store.submissions.values()
        if _is_listed(entry, year)
    ]
    return pd.DataFrame(listed, columns=["id", "received", "name", "regions", "rows", "state"])


def _is_listed(submission: Submission, year: str) -> bool:
    """Whether the status of `year` lists this submission."""
    if submission.status == "held" or {"", year}.intersection(submission.years):
        return True
    is_rejected = submission.status in ("rejected", "declined")
    is_for_earlier_year = bool(submission.years) and max(submission.years) < year
    return submission.received >= year and (is_rejected or is_for_earlier_year)
