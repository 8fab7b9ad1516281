"""Splitting activity rows into parts whose emissions add up to those of the whole.

A part keeps its row's period, so that a tank's parts share its days and turnovers. Three columns
say which part it is: its `portion` of the row, its `county`, and the `months` that it falls in.
"""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from asphalt_batch.analysis import months
from asphalt_batch.calculation.rows import PORTION
from asphalt_batch.common.arrays import Floats, Ints, group_rows
from asphalt_batch.common.frames import (
    categorical,
    labels_of,
    map_values,
    text_where,
    with_blank_columns,
)
from asphalt_batch.common.periods import days_in
from asphalt_batch.settings import MethodSettings
from asphalt_batch.sheets import ACTIVITY_SHEETS
from asphalt_batch.sheets.storage import LOADING, TANKS
from asphalt_batch.units import HOURS_PER_DAY

AMOUNT_KEYS = frozenset(
    key
    for sheet in ACTIVITY_SHEETS
    for column in sheet.columns
    if column.additive
    for key in (column.key, column.volume_key)
)
# The columns that a row's parts share out between them.
SHARED_KEYS = AMOUNT_KEYS | {"hours"}
# The columns that decide how a part is spread over months.
TIMING_KEYS = [*months.SEASON_KEYS, "months"]


def month_bits(numbers: Iterable[int]) -> int:
    """Months from 1 to 12 as one number, with a bit for each. The column `months` holds these."""
    return sum(1 << (number - 1) for number in set(numbers))


ALL_MONTHS = month_bits(range(1, 13))


def as_parts(rows: pd.DataFrame, methods: MethodSettings) -> pd.DataFrame:
    """The rows with a new index, ready to be split. Rows that are parts already stay the same."""
    rows = rows.reset_index(drop=True)
    if PORTION in rows:
        return rows
    texts = ["county", "tank", "notation", "facility"]
    rows = months.with_season(with_blank_columns(rows, texts, ["hours", "flow_m3_h"]), methods)
    # Only rows that name their tank share its breathing and turnovers.
    is_unnamed = (rows.source == TANKS.key) & (rows.tank == "")
    if is_unnamed.any():
        numbers = is_unnamed.cumsum().tolist()
        names = pd.Series(categorical(f"unnamed tank {number}" for number in numbers))
        rows["tank"] = text_where(is_unnamed, names, rows.tank)
    # Each part of a rack with no hours would run its fan for the whole period.
    runs_always = (rows.source == LOADING.key) & (rows.flow_m3_h > 0) & rows.hours.isna()
    hours = rows.hours.mask(runs_always, map_values(rows.period, days_in) * HOURS_PER_DAY)
    return rows.assign(hours=hours, months=ALL_MONTHS, **{PORTION: 1.0})


def scaled(rows: pd.DataFrame, factors: Floats | float, keys: Iterable[str]) -> pd.DataFrame:
    """The rows, with those of these columns that they have multiplied by `factors`."""
    return rows.assign(**{key: rows[key] * factors for key in keys if key in rows})


def take_parts(rows: pd.DataFrame, positions: Ints, shares: Floats) -> pd.DataFrame:
    """A part for each of `positions`, with that share of its row."""
    return scaled(rows.take(positions).reset_index(drop=True), shares, [*SHARED_KEYS, PORTION])


def month_shares(period: str, season: months.Season, bits: int) -> list[tuple[str, float]]:
    """Each month that a part falls in, with its share of the part."""
    of_period = months.month_shares(period, season)
    shares = [(month, share) for month, share in of_period if _has_month(bits, month)]
    whole = sum(share for _, share in shares)
    return [(month, share / whole) for month, share in shares]


def shares_inside_and_outside(
    parts: pd.DataFrame, bits: int, methods: MethodSettings
) -> tuple[Floats, Floats]:
    """The share of each part that falls in these months, and the share that does not."""
    if bits == ALL_MONTHS:
        return np.ones(len(parts)), np.zeros(len(parts))
    seasons = months.all_seasons(methods)
    group, first_rows = group_rows(
        labels_of(parts.period), parts.season.to_numpy(), parts.months.to_numpy()
    )
    inside, outside = np.zeros((2, len(first_rows)))
    for case, (period, season, own_bits) in enumerate(parts[TIMING_KEYS].take(first_rows).values):
        for month, share in month_shares(period, seasons[season], own_bits):
            (inside if _has_month(bits, month) else outside)[case] += share
    return inside[group], outside[group]


def _has_month(bits: int, month: str) -> bool:
    return bool(bits & month_bits([int(month[5:])]))
