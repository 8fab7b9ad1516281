"""Amounts and temperatures that are out of line with the rest."""

import sys
from collections.abc import Iterator

import numpy as np

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.months import active_months, seasons_of
from asphalt_batch.analysis.quality.review import Review, members
from asphalt_batch.periods import days_in, in_season, year_of
from asphalt_batch.records import Floats, Ints, Labels, Mask, Records, group, sum_by
from asphalt_batch.text import figure
from asphalt_batch.workbook.origin import origins

_FEWEST_PEERS = 4


def _quantile(values: Floats, ids: Ints, fraction: float) -> tuple[Floats, Ints]:
    """For each row, a quantile of its group's values and their number. NaN is left out."""
    ordered = values[np.lexsort((values, ids))]
    sizes = np.bincount(ids)
    counts = sum_by(ids, ~np.isnan(values), len(sizes)).astype(int)
    rank = (np.cumsum(sizes) - sizes) + np.maximum(counts - 1, 0) * fraction
    middle = (ordered[np.floor(rank).astype(int)] + ordered[np.ceil(rank).astype(int)]) / 2
    return middle[ids], counts[ids]


def _typical(logs: Floats, ids: Ints, order: Ints) -> Floats:
    """The group's median; of just two values, the later is held against the earlier."""
    median, counts = _quantile(logs, ids, 0.5)
    earliest = np.full(len(ids), np.iinfo(np.int64).max)
    np.minimum.at(earliest, ids[~np.isnan(logs)], order[~np.isnan(logs)])
    other = np.where(order > earliest[ids], 2 * median - logs, logs)
    return np.where(counts >= 3, median, np.where(counts == 2, other, np.nan))


def _log_rates(review: Review, keys: Records, tonnes: Floats) -> tuple[Floats, Mask]:
    """Tonnes a day of the paving season, as logarithms; and which periods lie outside it."""
    period, (season, seasons) = (
        keys.text("period"),
        seasons_of(keys, review.inventory.settings.methods),
    )
    ids, first = group(period, season)
    cases = [(active_months(period.at(r), seasons[season[r]]), seasons[season[r]]) for r in first]
    days = np.array([sum(map(days_in, months)) for months, _ in cases], float)[ids]
    off_season = np.array([not in_season(months[0], own) for months, own in cases], bool)[ids]
    return np.log(np.where(tonnes > 0, tonnes, np.nan)) - np.log(days), off_season


def _times(gap: float) -> str:
    ratio = figure(float(np.exp(min(abs(gap), np.log(sys.float_info.max) - 1))), 2)
    return f"{ratio} times" if gap > 0 else f"1/{ratio} of"


def thousandfold_then_jumps(review: Review) -> Iterator[Finding]:
    """A row that is a thousandfold off is not reported again as a jump."""
    rows = review.rows
    if not len(rows):
        return
    logs, off_season = _log_rates(review, rows, rows.numbers("tonnes"))
    order = rows.text("period").codes.astype(np.int64) * len(rows) + np.arange(len(rows))
    usual, in_season_logs = np.full(len(rows), np.nan), np.where(off_season, np.nan, logs)
    for keys in (("region", "facility"), ("region",), ()):
        if np.isnan(usual).any():
            typical = _typical(in_season_logs, rows.group("source", *keys)[0], order)
            usual = np.where(np.isnan(usual), typical, usual)
    gaps, limit = logs - usual, np.log(review.limits.thousandfold_ratio)
    slipped = (gaps >= limit) | ((gaps <= -limit) & ~off_season)
    for row in np.flatnonzero(slipped).tolist():
        tonnes = figure(rows.numbers("tonnes")[row])
        yield review.finding(
            "thousandfold",
            np.array([row]),
            f"{review.describe(row)} is {tonnes} t, "
            f"{_times(gaps[row])} the usual amount of like rows.",
            "A value about 1,000 times off often has the wrong unit: check kg, t and kt.",
        )
    yield from _jumps(review, slipped)


def _jumps(review: Review, explained: Mask) -> Iterator[Finding]:
    ids, first = review.rows.group("source", "region", "period")
    series = review.rows.pick("source", "region", "period").take(first)
    tonnes = sum_by(ids, np.nan_to_num(review.rows.numbers("tonnes")), len(first))
    logs, off_season = _log_rates(review, series, tonnes)
    own, peers = series.group("source", "region")[0], series.group("source", "period")[0]
    order = series.text("period").codes.astype(np.int64)

    gaps = logs - _typical(np.where(off_season, np.nan, logs), own, order)
    # A rise or fall that the other regions share is the weather, not an error.
    shared, sharing = _quantile(gaps, peers, 0.5)
    beyond_peers = np.where(sharing >= 3, gaps - shared, gaps)
    limit = np.log(review.limits.jump_ratio)
    jumped = (np.abs(gaps) >= limit) & (np.abs(beyond_peers) >= limit)
    jumped &= ~(np.abs(logs - _a_year_before(series, own, logs)) < limit)

    (low, _), (median, count), (high, _) = (_quantile(logs, peers, q) for q in (0.25, 0.5, 0.75))
    apart = np.maximum(np.log(review.limits.peer_ratio), 3 * (high - low) * (count >= 8))
    alone = np.isnan(gaps) & (count >= _FEWEST_PEERS) & (np.abs(logs - median) >= apart)
    gaps = np.where(alone, logs - median, gaps)
    flagged = (
        (jumped | alone) & ((gaps > 0) | ~off_season) & (sum_by(ids, explained, len(first)) == 0)
    )
    for cell, rows in members(ids, flagged):
        against = "the other regions' median" if alone[cell] else "the region's usual level"
        found = (
            f"{review.describe(rows[0])} jumps to {figure(tonnes[cell])} t, "
            f"{_times(gaps[cell])} {against}."
        )
        yield review.finding("jump", rows, found, "Confirm the amount with the region.")


def _a_year_before(series: Records, own: Ints, logs: Floats) -> Floats:
    """The same period's value a year earlier, or else a year later."""
    period = series.text("period")
    part: Labels = period.map(lambda name: name[4:])
    key = group(own, part)[0].astype(np.int64) * 10_000 + period.each(year_of, int)
    order = np.argsort(key)
    found = np.full(len(key), np.nan)
    for step in (1, -1):
        at = order[np.minimum(np.searchsorted(key, key + step, sorter=order), len(key) - 1)]
        found = np.where(key[at] == key + step, logs[at], found)
    return found


def temperature_scale(review: Review) -> Iterator[Finding]:
    rows, (low, high) = review.rows, review.limits.usual_temperature_c
    celsius = rows.numbers("temperature_c")
    as_fahrenheit, as_celsius = (celsius - 32) / 1.8, celsius * 1.8 + 32
    too_hot = (celsius > high) & (as_fahrenheit >= low) & (as_fahrenheit <= high)
    too_cold = (celsius < low) & (as_celsius >= low) & (as_celsius <= high)
    for row in np.flatnonzero(too_hot | too_cold).tolist():
        typed = origins(rows.text("origin").at(row))["temperature_c"].unit
        if typed == ("°C" if too_hot[row] else "°F"):
            number, other = (celsius[row], "°F") if too_hot[row] else (as_celsius[row], "°C")
            yield review.finding(
                "temperature scale",
                np.array([row]),
                f"A temperature of {number:.4g} {typed} is unusual for hot asphalt, "
                f"but {number:.4g} {other} would be ordinary.",
                "Check the scale: emissions rise steeply with temperature.",
                "temperature_c",
            )
