"""The one account of what is covered: a state for each region, source and month."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import spellings
from asphalt_batch.analysis.months import by_month, in_their_season
from asphalt_batch.analysis.totals import together, total
from asphalt_batch.common.frames import (
    categorical,
    constant_column,
    map_categories,
    map_values,
    table_from_rows,
    text_where,
    unique_values,
    with_blank_columns,
)
from asphalt_batch.common.notation import FILLED, MISSING, NO_METHOD, NOT_DUE, NOTATION_KEYS
from asphalt_batch.common.periods import enclosing_periods, months_between, months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.sources import SOURCES

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

REPORTED, SPREAD = "reported", "spread"
# Of several rows for one month, the first of these decides.
STATES = (REPORTED, SPREAD, *NOTATION_KEYS, FILLED, MISSING, NOT_DUE)
COLUMNS = ["region", "source", "month", "state"]
MONTHS_IN = {"month": 1, "quarter": 3, "year": 12, "never": 0}


class Outstanding(NamedTuple):
    """A file that was sent, and is in no total."""

    name: str
    # rejected, held or unread
    state: str
    regions: tuple[str, ...] = ()
    received: str = ""


class Span(NamedTuple):
    first: str
    last: str
    # For periods of 1, 3 and 12 months: those that end by this month are due.
    due: Mapping[int, str]

    @classmethod
    def until(cls, first: str, last: str, due: str = "") -> Span:
        return cls(first, last, dict.fromkeys((1, 3, 12), due or last))

    @classmethod
    def of_rows(cls, rows: pd.DataFrame) -> Span | None:
        """A period is due once anyone has reported as far, by periods that are no longer."""
        if not (periods := [months_of(period) for period in unique_values(rows.period)]):
            return None
        due = {n: max((p[-1] for p in periods if len(p) <= n), default="") for n in (1, 3, 12)}
        return cls(min(period[0] for period in periods), due[12], due)


def _expected(cells: pd.DataFrame, settings: Settings, span: Span) -> pd.DataFrame:
    """By region and source: the months in `every` period, and the month `since` which it is due.
    A region of which nothing is known has the source ''."""
    series: dict[tuple[str, str], tuple[int, str]] = {}
    for region, source, period in cells.itertuples(index=False):
        since = series.get((region, source), (0, f"{period[:4]}-01"))[1]
        series[region, source] = len(months_of(period)), since
    inventory, this_year = settings.inventory, f"{span.last[:4]}-01"
    names = spellings([*inventory.expected, *inventory.regions], unique_values(cells.region))
    for region, sources in inventory.expected.items():
        for source, every in sources.items():
            key = names[name_key(region)], source
            series[key] = MONTHS_IN[every], series.get(key, (0, this_year))[1]
    for region in set(names.values()) - {region for region, _ in series}:
        series[region, ""] = 1, this_year
    listed = {name_key(name) for name in (*inventory.regions, *inventory.expected)}
    rows = (
        (region, source, every * (not inventory.regions or name_key(region) in listed), since)
        for (region, source), (every, since) in series.items()
    )
    table = table_from_rows(rows, region=str, source=str, every=int, since=object)
    return table.assign(source=map_categories(table.source, order=[*SOURCES, ""]))


def _period_of(month: str, months: int) -> str:
    return {3: enclosing_periods(month)[0], 12: month[:4]}.get(months, month)


def account(
    rows: pd.DataFrame, settings: Settings, span: Span | None = None, *, throughout: bool = False
) -> pd.DataFrame:
    """COLUMNS, and the `period` that the month was reported in or is due in.

    A region is expected to go on with each source, as often as in its latest period of it.
    With `throughout`, it is expected before its first year too.
    """
    span = span or Span.of_rows(rows) or Span.until("9999-02", "9999-01")
    cells = with_blank_columns(rows, ["filled"])[
        ["region", "source", "period", "notation", "filled"]
    ].drop_duplicates()
    cells = cells.assign(notation=text_where(cells.filled != "", FILLED, cells.notation))
    length = map_values(cells.period, lambda period: len(months_of(period)), int)
    ends = map_categories(cells.period, lambda period: months_of(period)[-1]).cat.codes
    in_turn = cells.take(np.lexsort((-length, ends)))[["region", "source", "period"]]
    series = _expected(in_turn, settings, span)

    months = months_between(span.first, span.last)
    calendar = table_from_rows(
        (
            (every, month, period, every > 0 and months_of(period)[-1] <= span.due[every])
            for every in MONTHS_IN.values()
            for month in months
            for period in [_period_of(month, every)]
        ),
        every=int, month=str, period=object, due=bool,
    )  # fmt: skip
    grid = series.merge(calendar)
    grid = grid if throughout else grid[grid.month.astype(object) >= grid.since]
    due = grid.due & in_their_season(grid, settings.methods)

    rank = map_values(cells.notation, lambda key: STATES.index(key or REPORTED), int)
    sent = cells.assign(rank=rank + ((rank == 0) & (length > 1)), length=length)
    sent = by_month(sent, ["period"], lambda p: ((m, 1) for m in months_of(p) if m in months))
    keys = COLUMNS[:3]
    sent = sent.sort_values(["rank", "length"]).drop_duplicates(keys)
    sent = sent.assign(
        **{k: map_categories(sent[k], order=list(grid[k].cat.categories)) for k in keys}
    )
    found = grid[keys].merge(sent, how="left", on=keys, validate="1:1").set_axis(grid.index)
    absent = np.where(due, STATES.index(MISSING), STATES.index(NOT_DUE))
    state = np.where(found["rank"].isna(), absent, found["rank"]).astype(int)
    table = grid[keys].assign(
        state=categorical(STATES, STATES)[state],
        period=found.period.astype(object).fillna(grid.period).astype("category"),
    )
    return table.sort_values(keys, ignore_index=True)


def missing(coverage: pd.DataFrame, state: str = MISSING) -> dict[tuple[str, str], list[str]]:
    """The months, by region and source."""
    found: dict[tuple[str, str], list[str]] = {}
    for region, source, month in coverage.loc[coverage.state == state, COLUMNS[:3]].to_numpy():
        found.setdefault((region, source), []).append(month)
    return found


def gaps(coverage: pd.DataFrame, by_source: pd.DataFrame, *states: str) -> pd.DataFrame:
    """The months in these states, as totals with no number, for each pollutant that their source
    would add to. `by_source` are the totals that there are."""
    sources, numbered = unique_values(by_source.source), by_source[by_source.kg.notna()]
    absent = coverage[coverage.state.isin(states)]
    pairs = []
    for key in unique_values(absent.source):
        for source in [key] if key else sources:
            names = unique_values(numbered.pollutant[numbered.source == source])
            every = (
                p
                for p in unique_values(by_source.pollutant)
                if p not in SOURCES[source].not_applicable
            )
            pairs += [(key, source, name) for name in names or every]
    adds_to = table_from_rows(pairs, key=coverage.source.dtype, source=str, pollutant=str)
    lines = absent.rename(columns={"source": "key", "state": "gap"}).merge(adds_to)
    return lines.drop(columns="key").assign(kg=np.nan)


def marked(
    totals: pd.DataFrame, coverage: pd.DataFrame, by_source: pd.DataFrame, *keys: str
) -> pd.DataFrame:
    """The totals by `keys`, each with the gap that the account leaves in it."""
    parts = [gaps(coverage, by_source, MISSING)] if (coverage.state == MISSING).any() else []
    if set(keys) <= {"source"}:
        # NO from some regions says nothing of those that are silent about the source.
        regions = coverage.groupby("source", observed=True).region.nunique()
        partly = regions.index[regions < coverage.region.nunique()]
        keyed = by_source[by_source.source.isin(partly) & (by_source.gap == "NO")]
        parts += [keyed.assign(kg=np.nan, gap=constant_column(NO_METHOD, keyed.index))] * bool(
            len(keyed)
        )
    return total(together([totals, *parts], *keys), *keys) if parts else totals
