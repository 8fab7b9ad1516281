"""95% intervals, by seeded Monte Carlo over the published intervals and each row's own."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from asphalt_batch.factors import Factor
from asphalt_batch.pollutants import POLLUTANTS
from asphalt_batch.records import Floats, Labels, Records, group, sum_by
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.results import Basis

if TYPE_CHECKING:
    from asphalt_batch.settings import UncertaintySettings

ALL_SOURCES = "all"
_TAIL = 0.025


class Driver(NamedTuple):
    """An uncertain input, and how far the total moves between its two bounds."""

    year: str
    pollutant: str
    input: str
    reference: str
    swing_kg: float


@dataclass
class Intervals:
    table: Records
    drivers: list[Driver]

    def of(self, source: str, pollutant: str) -> tuple[float, float, float] | None:
        """Low, high and unquantified kg, if the table holds a single year."""
        table = self.table
        found = np.flatnonzero(
            table.text("source").isin(source) & table.text("pollutant").isin(pollutant)
        )
        if not len(found):
            return None
        low, high, rest = (
            table.numbers(f"{k}_kg")[found[0]] for k in ("low", "high", "unquantified")
        )
        return float(low), float(high), float(rest)


@cache
def _quantiles(draws: int) -> Floats:
    """Evenly spaced normal quantiles, scaled so that ±1 are the ends of the 95% interval."""
    normal = NormalDist()
    points = [normal.inv_cdf((index + 0.5) / draws) for index in range(draws)]
    return np.array(points) / normal.inv_cdf(1 - _TAIL)


@lru_cache(maxsize=256)
def _deviates(name: str, draws: int, seed: int) -> Floats:
    """A Latin hypercube column. It depends on the input's name only, never on the other rows."""
    key = int.from_bytes(hashlib.sha256(name.encode()).digest()[:8])
    return np.random.default_rng([seed, key]).permutation(_quantiles(draws))


def ratios(factor: Factor) -> tuple[float, float]:
    """How many times smaller and larger the emission is at the factor's two bounds."""
    assert factor.low is not None and factor.high is not None
    value, low, high = factor.value, factor.low, factor.high
    if factor.role == "abatement":  # the bounds apply to what passes the device
        value, low, high = 100 - value, 100 - high, 100 - low
    up = high / value if value else 1.0
    # A lognormal cannot reach 0, as an efficiency of "100%" would need; mirror the upper side.
    return (low / value if low > 0 else 1 / up), up


@lru_cache(maxsize=256)
def _multipliers(factor: Factor, draws: int, seed: int) -> Floats:
    """A two-piece lognormal with the published value as its median."""
    down, up = ratios(factor)
    z = _deviates(f"{factor.table} {factor.quantity} {factor.keys}", draws, seed)
    return np.exp(z * np.where(z < 0, -np.log(down), np.log(up)))


def _uncertain_factors(basis: Basis) -> list[Factor]:
    """Nothing, unless the emission factor itself has an interval: we make none up."""
    bounded = [factor for factor in basis.factors if factor.low is not None]
    return bounded if any(factor.role == "factor" for factor in bounded) else []


class _Sum:
    def __init__(self) -> None:
        self.kg = self.unquantified_kg = 0.0
        self.drawn: Floats | float = 0.0

    def bounds(self) -> tuple[float, float]:
        if not isinstance(self.drawn, np.ndarray):
            return self.kg, self.kg
        ordered = np.sort(self.drawn)
        ranks = np.array([_TAIL, 1 - _TAIL]) * len(ordered) - 0.5
        low, high = np.interp(ranks, np.arange(len(ordered)), ordered).tolist()
        return low, high


def estimate(
    rows: Records, lines: Records, bases: Sequence[Basis], settings: UncertaintySettings
) -> Intervals:
    lines = lines.pick("position", "pollutant", "basis", "kg").take(~np.isnan(lines.numbers("kg")))
    position, kg, pollutant = (
        lines.numbers("position"),
        lines.numbers("kg"),
        lines.text("pollutant"),
    )
    year = rows.text("period").map(lambda period: period[:4]).ordered()[position]
    source = rows.text("source")[position]
    # Summed first, so that the cost of drawing does not grow with the rows.
    kinds = [tuple(_uncertain_factors(basis)) for basis in bases]
    numbers = {kind: number for number, kind in enumerate(sorted(set(kinds), key=repr))}
    ids, first = group(
        year, source, pollutant, np.array([numbers[k] for k in kinds], int)[lines.numbers("basis")]
    )
    margins = kg * np.nan_to_num(rows.numbers("uncertainty_pct"))[position] / 100
    summed = (sum_by(ids, values, len(first)).tolist() for values in (kg, margins))

    sums: dict[tuple[str, str, str], _Sum] = defaultdict(_Sum)
    swings: dict[tuple[str, str, str, str], float] = defaultdict(float)
    for row, amount, margin in zip(first.tolist(), *summed, strict=True):
        when, key, name = year.at(row), source.at(row), pollutant.at(row)
        uncertain = kinds[lines.numbers("basis")[row]]
        drawn: Floats | float = amount
        if margin:  # the rows of a source err together, so that splitting one gains nothing
            drawn = np.maximum(amount + margin * _deviates(key, settings.draws, settings.seed), 0)
            swings[when, name, f"{SOURCES[key].name} amounts", "Uncertainty [%]"] += 2 * margin
        for factor in uncertain:
            drawn = drawn * _multipliers(factor, settings.draws, settings.seed)
            down, up = ratios(factor)
            label = f"{SOURCES[key].name} {factor.quantity}: {factor.applies_to}"
            swings[when, name, label, factor.reference] += amount * (up - down)
        for total in (sums[when, key, name], sums[when, ALL_SOURCES, name]):
            total.kg, total.drawn = total.kg + amount, total.drawn + drawn
            total.unquantified_kg += 0 if uncertain else amount
    drivers = [Driver(*key, swing) for key, swing in swings.items()]
    drivers.sort(key=lambda each: (each.year, POLLUTANTS.index(each.pollutant), -each.swing_kg))
    return Intervals(_table(sums), drivers)


def _table(sums: dict[tuple[str, str, str], _Sum]) -> Records:
    sources = [*SOURCES, ALL_SOURCES]
    keys = sorted(sums, key=lambda key: (key[0], sources.index(key[1]), POLLUTANTS.index(key[2])))
    bounds = np.array([sums[key].bounds() for key in keys]).reshape(-1, 2)
    names = ("year", "source", "pollutant")
    return Records(
        {
            **{name: Labels.of(key[index] for key in keys) for index, name in enumerate(names)},
            "emission_kg": np.array([sums[key].kg for key in keys]),
            "low_kg": bounds[:, 0],
            "high_kg": bounds[:, 1],
            "unquantified_kg": np.array([sums[key].unquantified_kg for key in keys]),
        }
    )
