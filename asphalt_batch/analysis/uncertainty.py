"""95% intervals, by seeded Monte Carlo over the published intervals and each row's own."""

from __future__ import annotations

import hashlib
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asphalt_batch.calculation.results import EstimateBasis
from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.frames import map_categories, table_from_rows
from asphalt_batch.common.groups import Groups
from asphalt_batch.factors import Factor
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.sources import SOURCES

if TYPE_CHECKING:
    from asphalt_batch.settings import UncertaintySettings

ALL_SOURCES = "all"
# The probability on each side of the 95% interval.
_TAIL = 0.025


@cache
def _normal_quantiles(draws: int) -> Floats:
    """Evenly spaced normal quantiles, scaled so that ±1 are the ends of the 95% interval."""
    normal = NormalDist()
    points = [normal.inv_cdf((index + 0.5) / draws) for index in range(draws)]
    return np.array(points) / normal.inv_cdf(1 - _TAIL)


@lru_cache(maxsize=256)
def _normal_draws(input_name: str, draws: int, seed: int) -> Floats:
    """One input's column of a Latin hypercube: the normal quantiles, shuffled.

    The order depends only on the input's name and the seed, and never on which rows there are.
    """
    name_seed = int.from_bytes(hashlib.sha256(input_name.encode()).digest()[:8])
    return np.random.default_rng([seed, name_seed]).permutation(_normal_quantiles(draws))


def _bound_ratios(factor: Factor) -> tuple[float, float]:
    """The lowest and highest emission within the factor's bounds, as multiples of the estimate."""
    assert factor.low is not None and factor.high is not None
    value, low, high = factor.value, factor.low, factor.high
    if factor.role == "abatement":  # the bounds apply to the percentage that passes the device
        value, low, high = 100 - value, 100 - high, 100 - low
    high_ratio = high / value if value else 1.0
    # A lognormal cannot reach 0, as an efficiency of "100%" would need; mirror the upper side.
    low_ratio = low / value if low > 0 else 1 / high_ratio
    return low_ratio, high_ratio


@lru_cache(maxsize=256)
def _factor_draws(factor: Factor, draws: int, seed: int) -> Floats:
    """Multipliers of the emission, from a two-piece lognormal that meets the factor's bounds."""
    low_ratio, high_ratio = _bound_ratios(factor)
    normal = _normal_draws(f"{factor.table} {factor.quantity} {factor.keys}", draws, seed)
    return np.exp(normal * np.where(normal < 0, -np.log(low_ratio), np.log(high_ratio)))


def _uncertain_factors(basis: EstimateBasis) -> tuple[Factor, ...]:
    """The basis's factors that have bounds, or none if the emission factor itself has no bounds."""
    bounded = tuple(factor for factor in basis.factors if factor.low is not None)
    return bounded if any(factor.role == "factor" for factor in bounded) else ()


@dataclass
class _SimulatedTotal:
    kg: float = 0.0
    # The part of `kg` whose factor has no published interval.
    unquantified_kg: float = 0.0
    # The total in each draw. It stays a single number while nothing in it is uncertain.
    drawn_kg: Floats | float = 0.0

    def interval(self) -> tuple[float, float]:
        """The low and the high end of the 95% interval, in kg."""
        if not isinstance(self.drawn_kg, np.ndarray):
            return self.kg, self.kg
        ordered = np.sort(self.drawn_kg)
        ranks = np.array([_TAIL, 1 - _TAIL]) * len(ordered) - 0.5
        low, high = np.interp(ranks, np.arange(len(ordered)), ordered).tolist()
        return low, high


def uncertain_parts(
    emissions: pd.DataFrame, bases: Sequence[EstimateBasis], *keys: str
) -> pd.DataFrame:
    """Add up the lines that use the same uncertain `factors`, so that each sum is drawn only once.

    `emissions` must also have `year`, `source` and `uncertainty_pct`. The result is by `keys`,
    year, source and pollutant too, and has `kg` and the `margin_kg` from the rows' own uncertainty.
    """
    factors_by_basis = [_uncertain_factors(basis) for basis in bases]
    factor_sets = sorted(set(factors_by_basis), key=repr)
    set_by_basis = np.array([factor_sets.index(factors) for factors in factors_by_basis])
    lines = emissions.assign(
        factor_set=set_by_basis[emissions.basis],
        margin_kg=emissions.kg * emissions.uncertainty_pct.fillna(0) / 100,
    )
    groups = Groups(lines, [*keys, "year", "source", "pollutant", "factor_set"])
    parts = groups.keys.assign(kg=groups.sum(lines.kg), margin_kg=groups.sum(lines.margin_kg))
    parts = parts.dropna(subset="kg", ignore_index=True)
    return parts.assign(factors=pd.Series([factor_sets[n] for n in parts.factor_set], dtype=object))


def intervals(parts: pd.DataFrame, settings: UncertaintySettings, *keys: str) -> pd.DataFrame:
    """The `emission_kg`, `low_kg`, `high_kg` and `unquantified_kg` of `uncertain_parts`.

    They are by `keys`, year, source and pollutant. The source ALL_SOURCES is the sum of the others.
    """
    draws, seed = settings.draws, settings.seed
    totals: dict[tuple[str, ...], _SimulatedTotal] = defaultdict(_SimulatedTotal)
    part: Any
    for part in parts.itertuples(index=False):
        drawn_kg = part.kg
        if part.margin_kg:
            # The rows of a source err together, so that splitting one gains nothing.
            errors_kg = part.margin_kg * _normal_draws(part.source, draws, seed)
            drawn_kg = np.maximum(part.kg + errors_kg, 0)
        for factor in part.factors:
            drawn_kg = drawn_kg * _factor_draws(factor, draws, seed)
        key_values = [getattr(part, key) for key in keys]
        for source in (part.source, ALL_SOURCES):
            total = totals[*key_values, part.year, source, part.pollutant]
            total.kg += part.kg
            total.drawn_kg = total.drawn_kg + drawn_kg
            if not part.factors:
                total.unquantified_kg += part.kg
    names = [*keys, "year", "source", "pollutant"]
    table = table_from_rows(
        (
            (*key, total.kg, *total.interval(), total.unquantified_kg)
            for key, total in totals.items()
        ),
        **dict.fromkeys(names, str),
        **dict.fromkeys(("emission_kg", "low_kg", "high_kg", "unquantified_kg"), float),
    )
    return table.assign(
        source=map_categories(table.source, order=[*SOURCES, ALL_SOURCES]),
        pollutant=map_categories(table.pollutant, order=POLLUTANTS),
    ).sort_values(names, ignore_index=True)


def drivers(parts: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Each uncertain `input` of `uncertain_parts`, with its `reference`, the largest first.

    `swing_kg` is how far a year's total of a pollutant moves between the input's two bounds.
    """
    total_keys = [*keys, "year", "pollutant"]
    swings = []
    part: Any
    for part in parts.itertuples(index=False):
        key_values = [getattr(part, key) for key in total_keys]
        source = SOURCES[part.source].name
        if part.margin_kg:
            swings.append((*key_values, f"{source} amounts", "Uncertainty [%]", 2 * part.margin_kg))
        for factor in part.factors:
            low_ratio, high_ratio = _bound_ratios(factor)
            name = f"{source} {factor.quantity}: {factor.applies_to}"
            swings.append((*key_values, name, factor.reference, part.kg * (high_ratio - low_ratio)))
    names = [*total_keys, "input", "reference"]
    table = table_from_rows(swings, **dict.fromkeys(names, str), swing_kg=float)
    table["pollutant"] = map_categories(table.pollutant, order=POLLUTANTS)
    table = table.groupby(names, observed=True, sort=False).sum().reset_index()
    order = ["year", "pollutant", "swing_kg"]
    return table.sort_values(order, ascending=[True, True, False], ignore_index=True)
