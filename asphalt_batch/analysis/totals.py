"""Totals that tell an empty sum from a zero.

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
    map_values,
)
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.notation import FILLED, GAPS
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.sheets import SHEET_NAMES


def total(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Add a table of totals up by `keys` and pollutant. Each sum keeps its gravest `gap`."""
    groups = Groups(table, [*keys, "pollutant"])
    return groups.keys.assign(kg=groups.sum(table.kg), gap=groups.min(table.gap))


def concat_totals(tables: Sequence[pd.DataFrame], *keys: str) -> pd.DataFrame:
    """Stack tables of totals that have these `keys`, and give each key its order in reports."""
    stacked = concat_tables([table[[*keys, "pollutant", "kg", "gap"]] for table in tables])
    orders = {"source": list(SHEET_NAMES), "pollutant": POLLUTANTS}
    columns = {
        key: map_categories(stacked[key], order=orders.get(key)) for key in (*keys, "pollutant")
    }
    gap = map_categories(stacked.gap, order=GAPS).cat.as_ordered()
    return pd.DataFrame({**columns, "kg": stacked.kg, "gap": gap})


def total_of_rows(keys: pd.DataFrame, kg: pd.DataFrame, gaps: pd.DataFrame) -> pd.DataFrame:
    """A table of totals by all the columns of `keys`.

    The three tables have a row for each activity row. `kg` and `gaps` have a column for each
    pollutant, and `gaps` contains positions in GAPS.
    """
    groups = Groups(keys, list(keys.columns))
    pollutants = categorical(kg.columns, POLLUTANTS)
    keys_per_pollutant = groups.keys.take(np.arange(len(groups)).repeat(len(pollutants)))
    gravest_gaps = groups.of(gaps).min().to_numpy(np.int8).ravel()
    return keys_per_pollutant.reset_index(drop=True).assign(
        pollutant=pollutants[np.tile(np.arange(len(pollutants)), len(groups))],
        kg=groups.sum(kg).ravel(),
        gap=categorical_from_codes(gravest_gaps, GAPS, ordered=True),
    )


def annual_totals(emissions: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The table of annual.csv, by `keys`, year, NFR code, source and pollutant.

    `emissions` must also have `year`, `source`, `tonnes`, and `gap` as a position in GAPS.
    """
    lines = emissions.assign(
        nfr=map_categories(emissions.nfr),
        notation_rank=map_values(emissions.notation, GAPS.index, np.int8),
        # Times 0, so that a line with no number stays NaN.
        filled_kg=emissions.kg.where(emissions.gap == GAPS.index(FILLED), emissions.kg * 0),
    )
    groups = Groups(lines, [*keys, "year", "nfr", "source", "pollutant"])
    kg = groups.sum(lines.kg)
    notation_rank = np.where(np.isnan(kg), groups.min(lines.notation_rank), GAPS.index(""))
    return groups.keys.assign(
        emission_kg=kg,
        notation=categorical_from_codes(notation_rank, GAPS),
        activity_t=groups.sum(lines.tonnes),
        filled_kg=groups.sum(lines.filled_kg),
    )


def estimated_totals(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """These `columns` of the totals that have a number. `kg` is renamed to `emission_kg`."""
    table = table[table.kg.notna()].rename(columns={"kg": "emission_kg"})
    return table[list(columns)].reset_index(drop=True)


def kg_of(table: pd.DataFrame, pollutant: str) -> float:
    """One pollutant's sum over a table of totals, or NaN if it has no number."""
    return float(table.kg[table.pollutant == pollutant].sum(min_count=1))
