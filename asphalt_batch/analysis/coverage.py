"""Who has reported what: a state, such as missing, for each region, source and month."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import chosen_spellings
from asphalt_batch.analysis.months import in_working_season, repeat_by_month
from asphalt_batch.analysis.totals import concat_totals, total
from asphalt_batch.analysis.weeks import partial_months
from asphalt_batch.common.frames import (
    categorical,
    categorical_from_codes,
    concat_tables,
    constant_column,
    map_categories,
    map_values,
    table_from_rows,
    unique_values,
    with_blank_columns,
)
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.notation import FILLED, MISSING, NO_METHOD, NOT_DUE, NOTATION_KEYS
from asphalt_batch.common.periods import enclosing_periods, months_between, months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.sources import SOURCES

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# A month has a number of its own, or a share of the number for its quarter or year.
REPORTED, SPREAD = "reported", "spread"
# A source that is due each week has figures for only some weeks of the month.
PARTIAL = "partial"
# The states of a month that is not complete, because something has not been sent.
GAP_STATES = (MISSING, PARTIAL)
# Of several rows for one month, the one whose state comes first here decides.
STATES = (PARTIAL, REPORTED, SPREAD, *NOTATION_KEYS, FILLED, MISSING, NOT_DUE)
# The columns of coverage.csv.
COLUMNS = ["region", "source", "month", "state"]
MONTHS_IN = {"week": 1, "month": 1, "quarter": 3, "year": 12, "never": 0}
_PERIOD_LENGTHS = (1, 3, 12)


class Outstanding(NamedTuple):
    """A file that was sent, but is not counted."""

    name: str
    # rejected, held or unread
    state: str
    regions: tuple[str, ...] = ()
    received: str = ""


class CoverageSpan(NamedTuple):
    """The first and last month of a coverage table, and how far reports are due."""

    first: str
    last: str
    # For periods of 1, 3 and 12 months: those that end by this month are due.
    due: Mapping[int, str]

    @classmethod
    def until(cls, first: str, last: str, due: str = "") -> CoverageSpan:
        """A span in which every period is due that ends by the month `due`, or else by `last`."""
        return cls(first, last, dict.fromkeys(_PERIOD_LENGTHS, due or last))

    @classmethod
    def of_rows(cls, rows: pd.DataFrame) -> CoverageSpan:
        """The span of these activity rows.

        A period is due once anyone has reported that far, in periods of that length or shorter.
        So one region's figure for a whole year does not make the other regions' months late.
        """
        periods = [months_of(period) for period in unique_values(rows.period)]
        if not periods:
            return cls.until("9999-02", "9999-01")  # no months at all
        due = {
            length: max((months[-1] for months in periods if len(months) <= length), default="")
            for length in _PERIOD_LENGTHS
        }
        return cls(min(months[0] for months in periods), due[12], due)


def _sent_periods(rows: pd.DataFrame) -> pd.DataFrame:
    """Each `region`, `source` and `period` of the activity rows.

    `length` is the period's number of months, and `rank` the position in STATES of its state.
    """
    columns = ["region", "source", "period", "notation", "filled"]
    rows = with_blank_columns(rows, ["filled"])[columns]
    sent = rows.take(np.sort(Groups(rows, columns).first_rows))
    length = map_values(sent.period, lambda period: len(months_of(period)), int)
    rank = map_values(sent.notation, lambda key: STATES.index(key or REPORTED), int)
    rank[(rank == STATES.index(REPORTED)) & (length > 1)] = STATES.index(SPREAD)
    rank[map_values(sent.filled, bool, bool)] = STATES.index(FILLED)
    return sent[["region", "source", "period"]].assign(length=length, rank=rank)


def _expected_series(sent: pd.DataFrame, settings: Settings, span: CoverageSpan) -> pd.DataFrame:
    """What each `region` should send of each `source`, from `_sent_periods` and the settings.

    `length` is the number of months in each period, or 0 if none is expected. `since` is the first
    month. A region of which nothing is known has the source ''.
    """
    length: dict[tuple[str, str], int] = {}
    since: dict[tuple[str, str], str] = {}
    # The latest period sets the length. Of two that end together, the shorter one does.
    last_month = map_categories(sent.period, lambda period: months_of(period)[-1]).cat.codes
    by_end = sent.take(np.lexsort((-sent.length, last_month)))
    for region, source, period in by_end[["region", "source", "period"]].to_numpy().tolist():
        length[region, source] = len(months_of(period))
        since.setdefault((region, source), f"{period[:4]}-01")

    inventory = settings.inventory
    listed_names = [*inventory.expected, *inventory.regions]
    spellings = chosen_spellings(listed_names, unique_values(sent.region))
    for region, sources in inventory.expected.items():
        for source, how_often in sources.items():
            length[spellings[name_key(region)], source] = MONTHS_IN[how_often]
    for region in set(spellings.values()) - {region for region, _ in length}:
        length[region, ""] = 1

    # If the settings list the regions, nothing is expected from any other.
    listed = set(map(name_key, listed_names))
    for region, source in length:
        if inventory.regions and name_key(region) not in listed:
            length[region, source] = 0
    return pd.DataFrame(
        {
            "region": categorical(region for region, _ in length),
            "source": categorical((source for _, source in length), [*SOURCES, ""]),
            "length": np.array(list(length.values()), int),
            "since": pd.Series([since.get(s, f"{span.last[:4]}-01") for s in length], dtype=object),
        }
    )


def _calendar(span: CoverageSpan) -> pd.DataFrame:
    """For each period `length` and `month`: the `period` it is in, and whether that is `due`."""
    rows = []
    for length in (0, *_PERIOD_LENGTHS):
        for month in months_between(span.first, span.last):
            quarter, year = enclosing_periods(month)
            period = {3: quarter, 12: year}.get(length, month)
            is_due = length > 0 and months_of(period)[-1] <= span.due[length]
            rows.append((length, month, period, is_due))
    return table_from_rows(rows, length=int, month=str, period=object, due=bool)


def coverage_table(
    rows: pd.DataFrame,
    settings: Settings,
    span: CoverageSpan | None = None,
    *,
    throughout: bool = False,
) -> pd.DataFrame:
    """The `state` of each `region`, `source` and `month`, with its sent or due `period`.

    A region is expected to go on sending each source in its activity `rows`, as often as in its
    latest period. With `throughout`, it is expected before its first year too.
    """
    span = span or CoverageSpan.of_rows(rows)
    sent = _sent_periods(rows)
    grid = _expected_series(sent, settings, span).merge(_calendar(span), on="length")
    if not throughout:
        grid = grid[grid.month.to_numpy() >= grid.since.to_numpy()]
    is_due = grid.due & in_working_season(grid, settings.methods)

    # The first of STATES decides a month, and then the shortest period.
    keys = ["region", "source", "month"]
    in_span = set(months_between(span.first, span.last))
    sent_months = repeat_by_month(
        sent, ["period"], lambda period: [(m, 1) for m in months_of(period) if m in in_span]
    )
    if len(partial := partial_months(rows, settings)):
        partial = partial.assign(period=partial.month, length=1, rank=STATES.index(PARTIAL))
        sent_months = concat_tables([sent_months[partial.columns], partial])
        sent_months = sent_months[sent_months.month.isin(in_span)]
    deciding = sent_months.sort_values(["rank", "length"]).drop_duplicates(keys)
    same_categories = {
        key: map_categories(deciding[key], order=list(grid[key].cat.categories)) for key in keys
    }
    matched = grid[keys].merge(deciding.assign(**same_categories), how="left", on=keys)
    is_sent = matched["rank"].notna()
    rank_if_absent = np.where(is_due, STATES.index(MISSING), STATES.index(NOT_DUE))
    rank = np.where(is_sent, matched["rank"], rank_if_absent).astype(int)
    table = grid[keys].assign(
        state=categorical_from_codes(rank, STATES),
        period=categorical(np.where(is_sent, matched.period, grid.period)),
    )
    return table.sort_values(keys, ignore_index=True)


def missing_months(
    coverage: pd.DataFrame, state: str = MISSING
) -> dict[tuple[str, str], list[str]]:
    """The months of a coverage table that are in this `state`, by (region, source)."""
    months = defaultdict(list)
    in_state = coverage.state == state
    if in_state.any():
        for region, source, month in coverage[in_state][["region", "source", "month"]].to_numpy():
            months[region, source].append(month)
    return dict(months)


def gap_totals(coverage: pd.DataFrame, by_source: pd.DataFrame, *states: str) -> pd.DataFrame:
    """The months of a coverage table that are in these `states`, as totals with no number.

    A month has a row for each pollutant that its source would add to, judged from the totals
    `by_source`. A region of which nothing is known, and whose source is '', may have any source.
    """
    absent = coverage[coverage.state.isin(states)]
    estimated = by_source[by_source.kg.notna()]
    pairs = []
    for expected in unique_values(absent.source):
        for source in [expected] if expected else unique_values(by_source.source):
            pollutants = unique_values(estimated.pollutant[estimated.source == source]) or [
                pollutant
                for pollutant in unique_values(by_source.pollutant)
                if pollutant not in SOURCES[source].not_applicable
            ]
            pairs += [(expected, source, pollutant) for pollutant in pollutants]
    adds_to = table_from_rows(pairs, expected=coverage.source.dtype, source=str, pollutant=str)
    gaps = absent.rename(columns={"source": "expected", "state": "gap"}).merge(adds_to)
    # The weeks that a partial month lacks are missing.
    gap = map_categories(gaps.gap, lambda state: MISSING if state == PARTIAL else state)
    return gaps.drop(columns="expected").assign(kg=np.nan, gap=gap)


def with_coverage_gaps(
    totals: pd.DataFrame, coverage: pd.DataFrame, by_source: pd.DataFrame, *keys: str
) -> pd.DataFrame:
    """The `totals` by `keys`, with the `gap` set in each that a missing month or week would add to.

    `by_source` are the same inventory's totals by source.
    """
    gaps = []
    if coverage.state.isin(GAP_STATES).any():
        gaps.append(gap_totals(coverage, by_source, *GAP_STATES))
    if set(keys) <= {"source"} and (by_source.gap == "NO").any():
        # NO from some regions says nothing of the regions that are silent about the source.
        regions = coverage.groupby("source", observed=True).region.nunique()
        not_from_all = regions.index[regions < coverage.region.nunique()]
        doubtful = by_source[by_source.source.isin(not_from_all) & (by_source.gap == "NO")]
        if len(doubtful):
            gaps.append(doubtful.assign(kg=np.nan, gap=constant_column(NO_METHOD, doubtful.index)))
    return total(concat_totals([totals, *gaps], *keys), *keys) if gaps else totals
