"""Rows whose amount is the sum of other rows, and how likely that is to be chance."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Mask, sum_by

# A sum of rounded numbers is off by at most this share. A stale total is off by more.
ROUNDING, NEARLY, ROUGHLY = 0.005, 0.03, 0.4
_MOST_DECIMALS = 6


class Candidate(NamedTuple):
    row: int
    parts: Ints
    # The parts are a whole group, and not just a run of rows that happens to fit.
    natural: bool


def last_place(values: Floats) -> float:
    """1 for whole numbers, 0.01 for two decimals."""
    values = values[~np.isnan(values)]
    for decimals in range(_MOST_DECIMALS):
        if (np.abs(np.round(values, decimals) - values) <= 1e-12 * np.abs(values)).all():
            return 10.0**-decimals
    return 10.0**-_MOST_DECIMALS


def grain(values: Floats) -> float:
    """How round they all are: 100 for 1,200 and 700."""
    step = last_place(values)
    return step * float(
        np.gcd.reduce(np.round(np.clip(values / step, -1e18, 1e18)).astype(np.int64))
    )


def agrees(stated: Floats, summed: Floats, parts: int) -> Mask:
    """Equal, but for the rounding of the total and of its parts."""
    slack = (last_place(stated) + last_place(summed) * parts) / 2
    return np.abs(stated - summed) <= np.minimum(slack, ROUNDING * np.abs(stated)) + 1e-9 * np.abs(
        stated
    )


def chance(total: float, parts: Floats) -> float:
    """Roughly how often a row like this would come so close to these rows' sum by accident.

    Round amounts often do, and the more parts there are, the rarer it is for one row to be as
    large as all of them.
    """
    if not total:
        return 1.0
    rarity = max(2 / math.factorial(min(max(int(np.count_nonzero(parts)), 2), 8)), 1e-3)
    return min(
        max(grain(np.r_[parts, total]), 2 * abs(total - parts.sum())) / abs(total) * rarity, 1.0
    )


def in_groups(
    ids: Ints, amounts: Floats, usable: Mask, open_: Mask, odd: Mask
) -> Iterator[Candidate]:
    """Each `open_` row that is about as large as the other `usable` rows of its group together.

    An `odd` row, which stands out anyway, need only come roughly close.
    """
    groups, own = int(ids.max()) + 1, np.where(usable, amounts, 0)
    rest = sum_by(ids, own, groups)[ids] - own
    others = sum_by(ids, own != 0, groups)[ids] - (own != 0)
    slack = np.where(odd, ROUGHLY, np.where(others >= 4, NEARLY, ROUNDING))
    fits = open_ & (np.abs(amounts - rest) <= slack * amounts) & (others >= np.where(odd, 1, 2))
    if not fits.any():
        return
    order = np.flatnonzero(usable)[np.argsort(ids[usable], kind="stable")]
    starts = np.searchsorted(ids[order], np.arange(groups + 1))
    for row in np.flatnonzero(fits).tolist():
        members = order[starts[ids[row]] : starts[ids[row] + 1]]
        yield Candidate(row, members[members != row], natural=True)


def in_runs(
    amounts: Floats, usable: Mask, open_: Mask, odd: Mask, breaks: Mask
) -> Iterator[Candidate]:
    """Each `open_` row that is the sum of a run of `usable` rows just above it.

    A natural run starts at one of `breaks` or below another such row. Only an `odd` row is held
    against other runs too.
    """
    own = np.where(usable, np.maximum(amounts, 0), 0)
    before = np.cumsum(own) - own
    wanted = before - amounts
    above = np.minimum(np.searchsorted(before, wanted), len(own) - 1)
    below = np.searchsorted(before, before[np.maximum(above - 1, 0)])
    start = np.where(wanted - before[below] < before[above] - wanted, below, above)
    close = np.abs(before[start] - wanted) <= ROUNDING * amounts
    # Rows that add nothing may come between a break and the run's first amount.
    natural = set(before[breaks].tolist())
    for row in np.flatnonzero(open_ & close).tolist():
        is_natural = before[start[row]] in natural
        if is_natural or odd[row]:
            parts = start[row] + np.flatnonzero(usable[start[row] : row])
            if np.count_nonzero(own[parts]) >= (1 if odd[row] else 2):
                natural.add(before[row] + own[row])
                yield Candidate(row, parts, is_natural)


def in_runs_below(
    amounts: Floats, usable: Mask, open_: Mask, odd: Mask, ends: Mask
) -> Iterator[Candidate]:
    last = len(amounts) - 1
    for found in in_runs(amounts[::-1], usable[::-1], open_[::-1], odd[::-1], ends[::-1]):
        yield Candidate(last - found.row, last - found.parts[::-1], found.natural)
