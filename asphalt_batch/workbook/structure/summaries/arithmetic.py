"""Rows whose amount is the sum of other rows, and how likely that is to be chance."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Mask, sum_by

# Shares by which a total may differ from its sum: through rounding, and by being out of date.
ROUNDING, NEARLY, ROUGHLY = 0.005, 0.03, 0.4
_MOST_DECIMALS = 6


class SumCandidate(NamedTuple):
    """A row whose amount is about the sum of the rows `parts`."""

    row: int
    parts: Ints
    # The parts are a whole group, and not just a run of rows that happens to fit.
    whole_group: bool


def last_place(values: Floats) -> float:
    """The value of the last decimal place in use: 1 for whole numbers, 0.01 for two decimals."""
    values = values[~np.isnan(values)]
    for decimals in range(_MOST_DECIMALS):
        if (np.abs(np.round(values, decimals) - values) <= 1e-12 * np.abs(values)).all():
            return 10.0**-decimals
    return 10.0**-_MOST_DECIMALS


def common_step(values: Floats) -> float:
    """The greatest common divisor, which says how round the values are: 100 for 1,200 and 700."""
    step = last_place(values)
    whole_numbers = np.round(np.clip(values / step, -1e18, 1e18)).astype(np.int64)
    return step * float(np.gcd.reduce(whole_numbers))


def agrees(stated: Floats, summed: Floats, part_count: int) -> Mask:
    """Which stated totals equal their sums, apart from the rounding of a total and its parts."""
    rounding = (last_place(stated) + last_place(summed) * part_count) / 2
    slack = np.minimum(rounding, ROUNDING * np.abs(stated)) + 1e-9 * np.abs(stated)
    return np.abs(stated - summed) <= slack


def chance_of_sum(total: float, parts: Floats) -> float:
    """Roughly how often an amount like `total` would come so close to the sum of `parts` by chance.

    Round amounts often do, and the more parts there are, the rarer it is for one row to be as
    large as all of them.
    """
    if not total:
        return 1.0
    part_count = min(max(int(np.count_nonzero(parts)), 2), 8)
    rarity = max(2 / math.factorial(part_count), 1e-3)
    window = max(common_step(np.r_[parts, total]), 2 * abs(total - parts.sum()))
    return min(window / abs(total) * rarity, 1.0)


def sums_in_groups(
    group_ids: Ints, amounts: Floats, usable: Mask, suspects: Mask, stands_out: Mask
) -> Iterator[SumCandidate]:
    """Each of the `suspects` that is about the sum of the other `usable` rows of its group.

    A row that `stands_out` anyway need only come roughly close.
    """
    groups, usable_amounts = int(group_ids.max()) + 1, np.where(usable, amounts, 0)
    sum_of_others = sum_by(group_ids, usable_amounts, groups)[group_ids] - usable_amounts
    has_amount = usable_amounts != 0
    others = sum_by(group_ids, has_amount, groups)[group_ids] - has_amount
    slack = np.where(stands_out, ROUGHLY, np.where(others >= 4, NEARLY, ROUNDING))
    is_close = np.abs(amounts - sum_of_others) <= slack * amounts
    fits = suspects & is_close & (others >= np.where(stands_out, 1, 2))
    if not fits.any():
        return
    order = np.flatnonzero(usable)[np.argsort(group_ids[usable], kind="stable")]
    starts = np.searchsorted(group_ids[order], np.arange(groups + 1))
    for row in np.flatnonzero(fits).tolist():
        members = order[starts[group_ids[row]] : starts[group_ids[row] + 1]]
        yield SumCandidate(row, members[members != row], whole_group=True)


def sums_of_rows_above(
    amounts: Floats, usable: Mask, suspects: Mask, stands_out: Mask, starts: Mask
) -> Iterator[SumCandidate]:
    """Each of the `suspects` that is the sum of a run of `usable` rows just above it.

    A run is a whole group if it begins at one of `starts` or below another such sum. Only a row
    that `stands_out` is compared with other runs too.
    """
    usable_amounts = np.where(usable, np.maximum(amounts, 0), 0)
    # Shifted rather than subtracted, so that rounding cannot make it fall and upset the search.
    sum_above = np.r_[0, np.cumsum(usable_amounts)[:-1]]
    # A row's run begins where the running sum is nearest to this.
    wanted = sum_above - amounts
    later = np.minimum(np.searchsorted(sum_above, wanted), len(amounts) - 1)
    earlier = np.searchsorted(sum_above, sum_above[np.maximum(later - 1, 0)])
    start = np.where(wanted - sum_above[earlier] < sum_above[later] - wanted, earlier, later)
    is_close = np.abs(sum_above[start] - wanted) <= ROUNDING * amounts
    # Rows that add nothing may come between a group's start and its first amount.
    sums_at_starts = set(sum_above[starts].tolist())
    for row in np.flatnonzero(suspects & is_close).tolist():
        whole_group = sum_above[start[row]] in sums_at_starts
        if whole_group or stands_out[row]:
            parts = start[row] + np.flatnonzero(usable[start[row] : row])
            if np.count_nonzero(usable_amounts[parts]) >= (1 if stands_out[row] else 2):
                sums_at_starts.add(sum_above[row] + usable_amounts[row])
                yield SumCandidate(row, parts, whole_group)


def sums_of_rows_below(
    amounts: Floats, usable: Mask, suspects: Mask, stands_out: Mask, ends: Mask
) -> Iterator[SumCandidate]:
    """Each of the `suspects` that is the sum of a run of rows just below it, down to `ends`."""
    last = len(amounts) - 1
    upside_down = amounts[::-1], usable[::-1], suspects[::-1], stands_out[::-1], ends[::-1]
    for row, parts, whole_group in sums_of_rows_above(*upside_down):
        yield SumCandidate(last - row, last - parts[::-1], whole_group)
