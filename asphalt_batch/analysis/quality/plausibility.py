"""Amounts and temperatures that are out of line with the rest."""

import sys
from collections.abc import Iterator

import numpy as np
import pandas as pd

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.months import WHEN, active_months, with_season
from asphalt_batch.analysis.quality.review import Review, describe, finding
from asphalt_batch.common.frames import map_categories, map_values
from asphalt_batch.common.periods import days_in, in_season, year_of
from asphalt_batch.common.text import format_number
from asphalt_batch.workbook.origin import origins

_FEWEST_PEERS = 4
_CELL = ["source", "region", "period"]


def _with_rates(review: Review, table: pd.DataFrame) -> pd.DataFrame:
    """`log` is of the tonnes a day of the paving season; `usual` is NaN outside that season."""
    groups = with_season(table, review.inventory.settings.methods).groupby(WHEN, observed=True)
    cases = [(active_months(p, (a, z)), (a, z)) for p, a, z in groups.size().index]
    days = np.array([sum(map(days_in, months)) for months, _ in cases], float)[
        ids := groups.ngroup()
    ]
    off_season = np.array([not in_season(months[0], season) for months, season in cases], bool)[ids]
    log = np.log(table.tonnes.where(table.tonnes > 0)) - np.log(days)
    return table.assign(log=log, off_season=off_season, usual=np.where(off_season, np.nan, log))


def _typical(table: pd.DataFrame, keys: list[str]) -> pd.Series:
    """The group's median; of just two values, the later is held against the earlier."""
    order = table.period.cat.codes.astype(np.int64) * len(table) + np.arange(len(table))
    groups = table.assign(order=order.where(table.usual.notna())).groupby(keys, observed=True)
    median, count = groups.usual.transform("median"), groups.usual.transform("count")
    other = (2 * median - table.usual).where(order > groups.order.transform("min"), table.usual)
    return median.where(count >= 3, other.where(count == 2))


def _times(gap: float) -> str:
    ratio = format_number(float(np.exp(min(abs(gap), np.log(sys.float_info.max) - 1))), 2)
    return f"{ratio} times" if gap > 0 else f"1/{ratio} of"


def thousandfold_then_jumps(review: Review) -> Iterator[Finding]:
    """A row that is a thousandfold off is not reported again as a jump."""
    rates = _with_rates(review, review.rows[[*_CELL, "facility", "tonnes"]])
    usual = pd.Series(np.nan, rates.index)
    for keys in (["region", "facility"], ["region"], []):
        if usual.isna().any():
            usual = usual.fillna(_typical(rates, ["source", *keys]))
    gap, limit = rates.log - usual, np.log(review.limits.thousandfold_ratio)
    slipped = (gap >= limit) | ((gap <= -limit) & ~rates.off_season)
    for row in review.groups(review.rows.assign(gap=gap)[slipped]):
        yield finding(
            "thousandfold",
            row,
            f"{describe(row)} is {format_number(row.tonnes)} t, "
            f"{_times(row.gap)} the usual amount of like rows.",
            "A value about 1,000 times off often has the wrong unit: check kg, t and kt.",
        )
    yield from _jumps(review, rates.assign(explained=slipped))


def _jumps(review: Review, rows: pd.DataFrame) -> Iterator[Finding]:
    groups = rows.groupby(_CELL, observed=True)
    cells = _with_rates(review, groups[["tonnes", "explained"]].sum().reset_index())
    cells["gap"] = cells.log - _typical(cells, ["source", "region"])
    peers, limit = (
        cells.groupby(["source", "period"], observed=True),
        np.log(review.limits.jump_ratio),
    )
    # A rise or fall that the other regions share is the weather, not an error.
    shared = peers.gap.transform("median").where(peers.gap.transform("count") >= 3, 0)
    jumped = (cells.gap.abs() >= limit) & ((cells.gap - shared).abs() >= limit)
    jumped &= ~((cells.log - _a_year_before(cells)).abs() < limit)

    low, median, high = (peers.log.transform("quantile", q, "midpoint") for q in (0.25, 0.5, 0.75))
    count = peers.log.transform("count")
    apart = np.maximum(np.log(review.limits.peer_ratio), 3 * (high - low) * (count >= 8))
    alone = cells.gap.isna() & (count >= _FEWEST_PEERS) & ((cells.log - median).abs() >= apart)
    alone &= map_values(cells.period, len, int) > 4  # a year's table shows how regions differ
    cells = cells.assign(
        alone=alone, gap=cells.gap.mask(alone, cells.log - median), sum_t=cells.tonnes
    )
    flagged = (jumped | alone) & ((cells.gap > 0) | ~cells.off_season) & (cells.explained == 0)
    ids = groups.ngroup()
    own = review.rows.assign(cell=ids)[ids.isin(cells.index[flagged])]
    for row in review.groups(own.join(cells[["alone", "gap", "sum_t"]], on="cell"), ["cell"]):
        against = "the other regions' median" if row.alone else "the region's usual level"
        found = (
            f"{describe(row)} jumps to {format_number(row.sum_t)} t, {_times(row.gap)} {against}."
        )
        yield finding("jump", row, found, "Confirm the amount with the region.")


def _a_year_before(cells: pd.DataFrame) -> pd.Series:
    """The same period's value a year earlier, or else a year later."""
    cells = cells.assign(
        part=map_categories(cells.period, lambda name: name[4:]),
        year=map_values(cells.period, year_of),
    )
    series = cells.groupby(["source", "region", "part"], observed=True)[["year", "log"]]
    before, after = series.shift(1), series.shift(-1)
    return before.log.where(
        before.year == cells.year - 1, after.log.where(after.year == cells.year + 1)
    )


def temperature_scale(review: Review) -> Iterator[Finding]:
    (low, high), celsius = review.limits.usual_temperature_c, review.rows.temperature_c
    too_hot = (celsius > high) & ((celsius - 32) / 1.8).between(low, high)
    too_cold = (celsius < low) & (celsius * 1.8 + 32).between(low, high)
    for row in review.groups(review.rows[too_hot | too_cold]):
        typed, hot = origins(row.origin)["temperature_c"].unit, row.temperature_c > high
        if typed == ("°C" if hot else "°F"):
            number, other = (
                (row.temperature_c, "°F") if hot else (row.temperature_c * 1.8 + 32, "°C")
            )
            yield finding(
                "temperature scale",
                row,
                f"A temperature of {number:.4g} {typed} is unusual for hot asphalt, "
                f"but {number:.4g} {other} would be ordinary.",
                "Check the scale: emissions rise steeply with temperature.",
                "temperature_c",
            )
