"""Splitting each region's emissions over its subregions."""

import numpy as np
import pandas as pd

from asphalt_batch.common.frames import (
    categorical,
    concat_tables,
    constant_column,
    map_categories,
    text_where,
    with_blank_columns,
)
from asphalt_batch.sheets.allocation import SHEET, SURROGATES
from asphalt_batch.sources import SOURCES

WHOLE, FACILITY = "none", "facility"


def latest_allocation(allocation: pd.DataFrame) -> pd.DataFrame:
    """Where several workbooks allocate one region, the last of them holds."""
    last = allocation.groupby("region", observed=True).report.transform("last")
    return allocation[allocation.report == last]


def source_kinds(table: pd.DataFrame) -> pd.Series:
    return map_categories(table.source, lambda key: SOURCES[key].kind, (*SURROGATES, FACILITY))


def subregion_shares(allocation: pd.DataFrame) -> pd.DataFrame:
    """Each subregion's share for each kind of source, by the first surrogate that is complete."""
    keys = list({key: None for names in SURROGATES.values() for key in names})
    rows = with_blank_columns(latest_allocation(allocation), numbers=keys)
    whole = rows.groupby("region", observed=True)[keys].transform("sum", skipna=False)
    fractions, parts = rows[keys] / whole.where(whole > 0), []
    for kind, names in SURROGATES.items():
        usable = fractions[list(names)].dropna(how="all")
        first = usable.notna().idxmax(axis="columns")
        parts.append(
            rows.loc[usable.index, ["region", "subregion"]].assign(
                kind=constant_column(kind, usable.index),
                surrogate=map_categories(
                    first.astype(object), lambda key: SHEET.by_key[key].name.lower()
                ),
                share=usable.bfill(axis="columns")[names[0]],
            )
        )
    return concat_tables(parts)


def sites(rows: pd.DataFrame) -> pd.Series:
    """Tanks and loading stay with their facility. For the rest it plays no part."""
    return text_where(source_kinds(rows) != FACILITY, "", rows.facility)


def split(cells: pd.DataFrame, allocation: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """`cells` are totals by `site` too."""
    cells, owner = cells.assign(kind=source_kinds(cells)), ["region", "kind", "site"]
    owners = cells[owner].drop_duplicates()
    known = subregion_shares(allocation).astype(object)
    parts = owners.merge(known, how="left", on=["region", "kind"]).astype(owners.dtypes)
    whole = np.where(parts.kind == FACILITY, FACILITY, WHOLE)
    parts = parts.assign(
        subregion=categorical(parts.subregion.fillna(parts.site.astype(object))),
        surrogate=categorical(parts.surrogate.mask(parts.share.isna(), whole)),
        share=parts.share.astype(float).fillna(1),
    )
    lines = cells.merge(parts, on=owner)
    order = [*keys, "region", "subregion", "period", "source", "surrogate", "pollutant"]
    return lines.assign(kg=lines.kg * lines.share)[[*order, "kg", "gap"]].sort_values(order)
