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
from asphalt_batch.common.notation import FILLED, GAPS
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.sheets import SHEET_NAMES


def total(table: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Add a table of totals up by `keys` and pollutant. Each sum keeps its gravest `gap`."""
    groups = table.groupby([*keys, "pollutant"], observed=True)
    kg = groups.kg.sum(min_count=1)
    return pd.DataFrame({"kg": kg, "gap": groups.gap.min().array}).reset_index()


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
    groups = keys.groupby(list(keys.columns), observed=True)
    group_ids = groups.ngroup()
    pollutants = categorical(kg.columns, POLLUTANTS)
    keys_per_pollutant = groups.size().index.repeat(len(pollutants))
    gravest_gaps = gaps.groupby(group_ids).min().to_numpy(np.int8).ravel()
    return keys_per_pollutant.to_frame(index=False).assign(
        pollutant=pollutants[np.tile(np.arange(len(pollutants)), groups.ngroups)],
        kg=kg.groupby(group_ids).sum(min_count=1).to_numpy(float).ravel(),
        gap=categorical_from_codes(gravest_gaps, GAPS, ordered=True),
    )


def annual_totals(emissions: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The table of annual.csv, by `keys`, year, NFR code, source and pollutant.

    `emissions` must also have `year`, `source`, `tonnes`, and `gap` as a position in GAPS.
    """
    lines = emissions.assign(
        nfr=map_categories(emissions.nfr),
        notation_rank=map_values(emissions.notation, GAPS.index, int),
        # Times 0, so that a line with no number stays NaN.
        filled_kg=emissions.kg.where(emissions.gap == GAPS.index(FILLED), emissions.kg * 0),
    )
    groups = lines.groupby([*keys, "year", "nfr", "source", "pollutant"], observed=True)
    sums = groups[["kg", "tonnes", "filled_kg"]].sum(min_count=1)
    notation_rank = np.where(sums.kg.isna(), groups.notation_rank.min(), GAPS.index(""))
    columns = {
        "emission_kg": sums.kg,
        "notation": categorical_from_codes(notation_rank, GAPS),
        "activity_t": sums.tonnes,
        "filled_kg": sums.filled_kg,
    }
    return pd.DataFrame(columns).reset_index()


def estimated_totals(table: pd.DataFrame, columns: Sequence[str]) -> pd.DataFrame:
    """These `columns` of the totals that have a number. `kg` is renamed to `emission_kg`."""
    table = table[table.kg.notna()].rename(columns={"kg": "emission_kg"})
    return table[list(columns)].reset_index(drop=True)


def kg_of(table: pd.DataFrame, pollutant: str) -> float:
    """One pollutant's sum over a table of totals, or NaN if it has no number."""
    return float(table.kg[table.pollutant == pollutant].sum(min_count=1))
