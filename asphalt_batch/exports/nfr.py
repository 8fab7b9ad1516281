"""The Annex I rows (NFR 2019-1) for asphalt."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.species import as_pollutants_kg
from asphalt_batch.calculation.source import BLOWING_NFR, DRYER_NFR, PAVING_NFR, ROOFING_NFR
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import MISSING, NOTATION_KEYS
from asphalt_batch.common.text import count_of
from asphalt_batch.factors import AP_42
from asphalt_batch.factors.pollutants import PARTS, annex_columns
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import factor_unit

ACTIVITY, ACTIVITY_UNITS, FOUR_PAHS = (
    "Other activity (specified)",
    "Other Activity Units",
    "PAHs",
)
FUELS = ("Liquid Fuels", "Solid Fuels", "Gaseous Fuels", "Biomass", "Other Fuels")
# Gridding sector, long name, and what the activity is.
_SECTORS = {
    DRYER_NFR: (
        "B_Industry",
        "Stationary combustion in manufacturing industries and construction: Other",
        "Hot mix produced [kt]",
    ),
    PAVING_NFR: ("B_Industry", "Road paving with asphalt", "Asphalt produced or used [kt]"),
    ROOFING_NFR: ("B_Industry", "Asphalt roofing", "Asphalt melted in roofing kettles [kt]"),
    BLOWING_NFR: ("E_Solvents", "Chemical products", "Asphalt blown [kt]"),
}
# The rows that hold asphalt alone. Other industries share the rest.
OWN_ROWS = (PAVING_NFR, ROOFING_NFR)


class Entry(NamedTuple):
    """One cell of an Annex I row: a number in `unit`, or a notation key."""

    header: str
    unit: str
    value: float | str
    pollutant: str = ""
    # Of the activity, where it is roofing that was given by area.
    area_m2: float = np.nan
    # Whether any of it was, so that its mass rests on a rate per area.
    by_area: bool = False


AnnexRows = dict[str, list[Entry]]


def sector_of(code: str) -> tuple[str, str, str]:
    return _SECTORS.get(code, ("", "", ""))


def in_unit(kg: float, unit: str) -> float:
    """To 12 figures, so that no rounding noise enters a submission."""
    return float(f"{kg / kg_in(unit):.12g}")


def kg_in(unit: str) -> float:
    """Of a unit of Annex I, such as kt or g I-TEQ."""
    return factor_unit(f"{unit}/t")[0]


def _key(notations: pd.Series, default: str) -> str:
    return next((key for key in NOTATION_KEYS if key in unique_values(notations)), default)


def annex_rows(
    inventory: Inventory, coverage: pd.DataFrame
) -> tuple[dict[str, list[Entry]], list[str]]:
    """The rows by NFR code, and notes on what they leave out."""
    rows, notes = {}, list[str]()
    for code in dict.fromkeys([*_SECTORS, *unique_values(inventory.lines.nfr)]):
        lines = inventory.lines[inventory.lines.nfr == code]
        if code in OWN_ROWS or lines.kg.notna().any():
            entries = [
                *_emissions(inventory, code, lines, notes),
                *_activity(inventory, code, lines),
            ]
            if not _nowhere(inventory, lines, coverage):
                entries = [e._replace(value="NE") if e.value == "NO" else e for e in entries]
            rows[code] = entries
    for code in (code for code in rows if code not in OWN_ROWS):
        part = {DRYER_NFR: "the asphalt dryers", BLOWING_NFR: "asphalt blowing"}.get(
            code, "asphalt"
        )
        notes.append(f"{code} holds {part} only. Other industries share that row.")
    listed = set(annex_columns().name)
    if rest := [name for name in inventory.total_kg if name not in listed]:
        notes.append(f"Annex I has no column for {', '.join(rest)}.")
    return rows, notes


def _nowhere(inventory: Inventory, lines: pd.DataFrame, coverage: pd.DataFrame) -> bool:
    """Whether every region has accounted for every month of the lines' sources."""
    own = coverage[
        coverage.source.isin(unique_values(inventory.rows.source.loc[lines.position.unique()]))
    ]
    return own.region.nunique() == coverage.region.nunique() and not (own.state == MISSING).any()


def _emissions(
    inventory: Inventory, code: str, lines: pd.DataFrame, notes: list[str]
) -> list[Entry]:
    species = (
        as_pollutants_kg(inventory.species())
        if code == PAVING_NFR and inventory.plants().covered.any()
        else {}
    )
    if (
        any(whole == FOUR_PAHS and part in species for part, whole in PARTS)
        and inventory.settings.methods.guidebook != AP_42
    ):
        notes.append(f"{code} PAHs cover gas-fired hot mix plants only; no others have factors.")
    if four := [species[part] for part, whole in PARTS if whole == FOUR_PAHS and part in species]:
        species[FOUR_PAHS] = sum(four)
    occurs = unique_values(lines.notation) != ["NO"]
    entries, by_name, none = (
        [],
        dict(list(lines[["pollutant", "kg", "notation"]].groupby("pollutant", observed=True))),
        lines[:0],
    )
    column: Any
    for column in annex_columns().itertuples():
        own = by_name.get(column.name, none)
        value: float | str = column.annex_key if code in OWN_ROWS else "NE"
        if own.kg.notna().any():
            value = in_unit(own.kg.sum() + species.get(column.name, 0), column.unit)
            notes += [
                f"{code} {column.name} leaves out {count_of(gaps, 'row')} {NOTATION_KEYS[key]}."
                for key in ("NE", "C")
                if (gaps := int((own.notation == key).sum()))
            ]
        elif column.name in species:
            value = in_unit(species[column.name], column.unit)
        elif value != "NA" or len(own):
            value = _key(own.notation, "NE") if occurs else "NO"
        entries.append(Entry(column.annex_column, column.unit, value, column.name))
    return entries


def _activity(inventory: Inventory, code: str, lines: pd.DataFrame) -> list[Entry]:
    """Asphalt that passes through a tank is counted where it is used."""
    own = [key for key, s in SOURCES.items() if s.nfr == code and s.has_factor_per_tonne]
    rows = inventory.rows[inventory.rows.source.isin(["hot_mix"] if code == DRYER_NFR else own)]
    label = sector_of(code)[2]
    if (made := rows[rows.source == "roofing_products"]).tonnes.notna().any():
        # Tonnes of product and of kettle asphalt do not add up to anything.
        rows, label = made, "Roofing products made [kt]"
    known = rows.tonnes.notna().any()
    amount = in_unit(rows.tonnes.sum() * 1000, "kt") if known else _key(rows.notation, "NE")
    fuels = [Entry(name, "TJ NCV", "NA" if code in OWN_ROWS else "NE") for name in FUELS]
    area, by_area = rows.area_m2.sum(skipna=False), bool((rows.area_m2 > 0).any())
    return [
        *fuels,
        Entry(ACTIVITY, "", amount, area_m2=area if known else np.nan, by_area=by_area),
        Entry(ACTIVITY_UNITS, "", label if known else ""),
    ]
