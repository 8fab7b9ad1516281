"""95% intervals, by seeded Monte Carlo over the published intervals and each row's own."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from functools import cache, lru_cache
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asphalt_batch.calculation.bases import Basis
from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.frames import map_categories, table_from_rows
from asphalt_batch.factors import Factor
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.sources import SOURCES

if TYPE_CHECKING:
    from asphalt_batch.settings import UncertaintySettings

ALL_SOURCES = "all"
_TAIL = 0.025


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


def parts(lines: pd.DataFrame, bases: Sequence[Basis], *keys: str) -> pd.DataFrame:
    """`kg` and its `margin`, summed over the lines that rest on the same `uncertain` factors, so
    that the cost of drawing does not grow with the rows."""
    of_basis = [tuple(_uncertain_factors(basis)) for basis in bases]
    kinds = sorted(set(of_basis), key=repr)
    lines = lines.assign(
        kind=np.array([kinds.index(each) for each in of_basis])[lines.basis],
        margin=lines.kg * lines.uncertainty_pct.fillna(0) / 100,
    )
    groups = lines.groupby([*keys, "year", "source", "pollutant", "kind"], observed=True)
    table = groups[["kg", "margin"]].sum(min_count=1).dropna(subset="kg").reset_index()
    return table.assign(uncertain=pd.Series([kinds[kind] for kind in table.kind], dtype=object))


def intervals(table: pd.DataFrame, settings: UncertaintySettings, *keys: str) -> pd.DataFrame:
    """By year, source and pollutant, from `parts`."""
    draws, seed = settings.draws, settings.seed
    sums: dict[tuple[str, ...], _Sum] = defaultdict(_Sum)
    part: Any
    for part in table.itertuples(index=False):
        drawn = part.kg
        if part.margin:  # the rows of a source err together, so that splitting one gains nothing
            drawn = np.maximum(part.kg + part.margin * _deviates(part.source, draws, seed), 0)
        for factor in part.uncertain:
            drawn = drawn * _multipliers(factor, draws, seed)
        for source in (part.source, ALL_SOURCES):
            total = sums[*part[: len(keys)], part.year, source, part.pollutant]
            total.kg, total.drawn = total.kg + part.kg, total.drawn + drawn
            total.unquantified_kg += 0 if part.uncertain else part.kg
    names = [*keys, "year", "source", "pollutant"]
    found = table_from_rows(
        ((*key, each.kg, *each.bounds(), each.unquantified_kg) for key, each in sums.items()),
        **dict.fromkeys(names, str),
        **dict.fromkeys(("emission_kg", "low_kg", "high_kg", "unquantified_kg"), float),
    )
    return found.assign(
        source=map_categories(found.source, order=[*SOURCES, ALL_SOURCES]),
        pollutant=map_categories(found.pollutant, order=POLLUTANTS),
    ).sort_values(names, ignore_index=True)


def drivers(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Each uncertain input, and how far the total moves between its two bounds; from `parts`."""
    swings = []
    part: Any
    for part in table.itertuples(index=False):
        own, name = (*part[: len(keys)], part.year, part.pollutant), SOURCES[part.source].name
        if part.margin:
            swings.append((*own, f"{name} amounts", "Uncertainty [%]", 2 * part.margin))
        for factor in part.uncertain:
            (down, up), label = ratios(factor), f"{name} {factor.quantity}: {factor.applies_to}"
            swings.append((*own, label, factor.reference, part.kg * (up - down)))
    names = [*keys, "year", "pollutant", "input", "reference"]
    found = table_from_rows(swings, **dict.fromkeys(names, str), swing_kg=float)
    found["pollutant"] = map_categories(found.pollutant, order=POLLUTANTS)
    found = found.groupby(names, observed=True, sort=False).sum().reset_index()
    order = ["year", "pollutant", "swing_kg"]
    return found.sort_values(order, ascending=[True, True, False], ignore_index=True)
