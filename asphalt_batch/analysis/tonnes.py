"""The tonnes of asphalt by facility and month, and the months that are unlike the others."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.common.frames import categorical_from_codes, map_values
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.notation import FILLED, GAPS

if TYPE_CHECKING:
    from collections.abc import Sequence

# A series is what one facility reports of one source. The facility may be ''.
SERIES_KEYS = ["region", "facility", "source"]
# Fewer values than this do not show what is usual.
_FEWEST_TO_COMPARE = 3


def tonnes_of_rows(rows: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The `activity_t` of activity rows by `keys`, series and period, with the gravest `gap`."""
    gaps = map_values(rows.notation, GAPS.index, np.int8)
    # A tank can have emissions without a throughput.
    gaps[rows.tonnes.isna().to_numpy() & (gaps == GAPS.index(""))] = GAPS.index("NE")
    gaps[map_values(rows.filled, bool, bool)] = GAPS.index(FILLED)
    group_keys = [*keys, *SERIES_KEYS, "period"]
    amounts = rows[group_keys].assign(
        activity_t=rows.tonnes, gap=categorical_from_codes(gaps, GAPS, ordered=True)
    )
    return total_tonnes(amounts, group_keys)


def total_tonnes(table: pd.DataFrame, keys: Sequence[str]) -> pd.DataFrame:
    """Add `activity_t` up by `keys`. Each sum keeps its gravest `gap`."""
    groups = Groups(table, keys)
    return groups.keys.assign(activity_t=groups.sum(table.activity_t), gap=groups.min(table.gap))


def odd_amounts(tonnes: Floats, sources: Ints, ratio: float) -> Mask:
    """Mark the amounts that are over `ratio` times above or below their series' median.

    `tonnes` has a row for each series, and a column for each month or year. `sources` has a number
    for each series' source. A rise or fall that most series of a source share is not odd.
    """
    if tonnes.shape[1] < _FEWEST_TO_COMPARE:
        return np.zeros(tonnes.shape, bool)
    worked = pd.DataFrame(np.where(tonnes > 0, tonnes, np.nan))
    usual = worked.median(axis="columns").where(worked.count(axis="columns") >= _FEWEST_TO_COMPARE)
    relative = worked.div(usual, axis="index")
    peers = relative.groupby(sources)
    shared = peers.transform("median").where(peers.transform("count") >= _FEWEST_TO_COMPARE, 1)
    jump = np.minimum(np.abs(np.log(relative)), np.abs(np.log(relative / shared)))
    return np.asarray(jump > np.log(ratio))
