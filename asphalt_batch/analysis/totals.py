"""Totals that know an empty sum from a zero.

A table of totals has its keys, `pollutant`, `kg` and `gap`. `kg` is NaN where no row has a number.
`gap` is the gravest reason among its rows for having none, as an ordered categorical of GAPS.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from asphalt_batch.common.frames import (
    categorical,
    categorical_from_codes,
    concat_tables,
    map_categories,
)
from asphalt_batch.common.notation import GAPS
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.sheets import SHEET_NAMES


def total(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
    groups = table.groupby([*keys, "pollutant"], observed=True)
    return pd.DataFrame({"kg": groups.kg.sum(min_count=1), "gap": groups.gap.min()}).reset_index()


def together(tables: Sequence[pd.DataFrame], *keys: str) -> pd.DataFrame:
    """Several tables of totals as one, with each key in its usual order."""
    lines = concat_tables([table[[*keys, "pollutant", "kg", "gap"]] for table in tables])
    orders = {"source": list(SHEET_NAMES), "pollutant": POLLUTANTS, "gap": GAPS}
    lines = lines.assign(
        **{
            key: map_categories(lines[key], order=orders.get(key))
            for key in (*keys, "pollutant", "gap")
        }
    )
    return lines.assign(gap=lines.gap.cat.as_ordered())


def total_of_rows(keys: pd.DataFrame, kg: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    """From the activity rows' keys, and their results with a column for each pollutant."""
    groups = keys.groupby(list(keys.columns), observed=True)
    ids, cells = groups.ngroup(), groups.size().index.repeat(len(kg.columns))
    pollutants = categorical(kg.columns, POLLUTANTS)
    return cells.to_frame(index=False).assign(
        pollutant=pollutants[np.tile(np.arange(len(pollutants)), groups.ngroups)],
        kg=kg.groupby(ids).sum(min_count=1).to_numpy(float).ravel(),
        gap=categorical_from_codes(
            gaps.groupby(ids).min().to_numpy(np.int8).ravel(), GAPS, ordered=True
        ),
    )


def estimated(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """The totals that have a number, which is called `emission_kg` as in the CSV files."""
    table = table[table.kg.notna()].rename(columns={"kg": "emission_kg"})
    return table[list(columns)].reset_index(drop=True)


def kg_of(table: pd.DataFrame, pollutant: str) -> float:
    return float(table.kg[table.pollutant == pollutant].sum(min_count=1))
