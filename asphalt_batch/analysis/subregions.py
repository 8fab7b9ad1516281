"""Splitting each region's emissions over its subregions, by a surrogate such as population."""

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

# The `surrogate` of emissions that are not split, and of those that stay with their facility.
NO_SURROGATE, FACILITY = "none", "facility"


def latest_allocation(allocation: pd.DataFrame) -> pd.DataFrame:
    """The Allocation rows that are used: for each region, those of the last workbook with any."""
    last_report = allocation.groupby("region", observed=True).report.transform("last")
    return allocation[allocation.report == last_report]


def source_kinds(table: pd.DataFrame) -> pd.Series:
    """The kind of each row's `source`: paving, roofing or facility."""
    return map_categories(table.source, lambda key: SOURCES[key].kind, (*SURROGATES, FACILITY))


def subregion_shares(allocation: pd.DataFrame) -> pd.DataFrame:
    """The `share` of each `region` and `subregion` for each `kind` of source, and its `surrogate`.

    A kind uses the first of its surrogates that every subregion of the region has.
    """
    all_surrogates = list(dict.fromkeys(key for keys in SURROGATES.values() for key in keys))
    rows = with_blank_columns(latest_allocation(allocation), numbers=all_surrogates)
    by_region = rows.groupby("region", observed=True)[all_surrogates]
    region_sums = by_region.transform("sum", skipna=False)
    fractions = rows[all_surrogates] / region_sums.where(region_sums > 0)
    tables = []
    for kind, surrogates in SURROGATES.items():
        usable = fractions[list(surrogates)].dropna(how="all")
        first_complete = usable.notna().idxmax(axis="columns").astype(object)
        table = rows.loc[usable.index, ["region", "subregion"]].assign(
            kind=constant_column(kind, usable.index),
            surrogate=map_categories(first_complete, lambda key: SHEET.by_key[key].name.lower()),
            share=usable.bfill(axis="columns")[surrogates[0]],
        )
        tables.append(table)
    return concat_tables(tables)


def sites(rows: pd.DataFrame) -> pd.Series:
    """The facility of each row whose emissions stay there, such as a tank's, and '' for others."""
    return text_where(source_kinds(rows) != FACILITY, "", rows.facility)


def split_totals(totals: pd.DataFrame, allocation: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """Split totals by `keys`, region, source, period and `site` (see `sites`) over subregions.

    The result is a table of totals that has `subregion` and `surrogate` in place of `site`. What
    has no share is not split: its subregion is its site, which may be ''.
    """
    totals = totals.assign(kind=source_kinds(totals))
    place_keys = ["region", "kind", "site"]
    places = totals[place_keys].drop_duplicates()
    shares = subregion_shares(allocation).astype(object)
    parts = places.merge(shares, how="left", on=["region", "kind"]).astype(places.dtypes)
    surrogate_if_unsplit = np.where(parts.kind == FACILITY, FACILITY, NO_SURROGATE)
    parts = parts.assign(
        subregion=categorical(parts.subregion.fillna(parts.site.astype(object))),
        surrogate=categorical(parts.surrogate.mask(parts.share.isna(), surrogate_if_unsplit)),
        share=parts.share.astype(float).fillna(1),
    )
    split = totals.merge(parts, on=place_keys)
    order = [*keys, "region", "subregion", "period", "source", "surrogate", "pollutant"]
    return split.assign(kg=split.kg * split.share)[[*order, "kg", "gap"]].sort_values(order)
