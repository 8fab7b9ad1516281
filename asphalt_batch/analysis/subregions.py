"""Splitting each region's emissions over its subregions."""

import pandas as pd

from asphalt_batch.analysis.totals import total
from asphalt_batch.frames import constant, either, recode, stack, with_blanks
from asphalt_batch.sheets.allocation import SHEET, SURROGATES
from asphalt_batch.sources import SOURCES

WHOLE, FACILITY = "none", "facility"


def in_force(allocation: pd.DataFrame) -> pd.DataFrame:
    """Where several workbooks allocate one region, the last of them holds."""
    last = allocation.groupby("region", observed=True).report.transform("last")
    return allocation[allocation.report == last]


def kind_of(table: pd.DataFrame) -> pd.Series:
    return recode(table.source, lambda key: SOURCES[key].kind, (*SURROGATES, FACILITY))


def shares(allocation: pd.DataFrame) -> pd.DataFrame:
    """Each subregion's share for each kind of source, by the first surrogate that is complete."""
    keys = list({key: None for names in SURROGATES.values() for key in names})
    rows = with_blanks(in_force(allocation), numbers=keys)
    whole = rows.groupby("region", observed=True)[keys].transform("sum", skipna=False)
    fractions, parts = rows[keys] / whole.where(whole > 0), []
    for kind, names in SURROGATES.items():
        usable = fractions[list(names)].dropna(how="all")
        first = usable.notna().idxmax(axis="columns")
        parts.append(
            rows.loc[usable.index, ["region", "subregion"]].assign(
                kind=constant(kind, usable.index),
                surrogate=recode(first.astype(object), lambda key: SHEET.by_key[key].name.lower()),
                share=usable.bfill(axis="columns")[names[0]],
            )
        )
    return stack(parts)


def split(cells: pd.DataFrame, allocation: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """`cells` are totals by facility too, since tanks and loading stay with theirs."""
    cells = cells.assign(kind=kind_of(cells))
    parts = shares(allocation).astype({key: cells[key].dtype for key in ("region", "kind")})
    parts = cells.merge(parts, how="left", on=["region", "kind"])
    stays, at_facility = parts.share.isna(), parts.kind == FACILITY
    for key in ("subregion", "surrogate"):
        parts[key] = (
            parts[key].cat.set_categories(sorted({"", *parts[key].cat.categories})).fillna("")
        )
    parts = parts.assign(
        subregion=recode(either(at_facility, parts.facility, parts.subregion)),
        surrogate=recode(either(at_facility, FACILITY, either(stays, WHOLE, parts.surrogate))),
        kg=parts.kg * parts.share.fillna(1),
    )
    return total(parts, *keys, "region", "subregion", "period", "source", "surrogate")
