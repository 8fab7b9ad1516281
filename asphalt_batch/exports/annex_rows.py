"""Working out the Annex I rows (NFR 2019-1) for asphalt from one year's inventory."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.coverage import GAP_STATES
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.species import as_pollutants_kg
from asphalt_batch.calculation.source import BLOWING_NFR, DRYER_NFR, PAVING_NFR, ROOFING_NFR
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.text import count_of
from asphalt_batch.factors import AP_42
from asphalt_batch.factors.pollutants import PARTS, annex_columns
from asphalt_batch.messages import Message, message
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import factor_unit
from asphalt_batch.units.constants import KG_PER_TONNE

# Headers in Annex I.
ACTIVITY = "Other activity (specified)"
ACTIVITY_UNITS = "Other Activity Units"
FUELS = ("Liquid Fuels", "Solid Fuels", "Gaseous Fuels", "Biomass", "Other Fuels")

# The pollutant that is the sum of four PAHs, and those four.
PAH_TOTAL = "PAHs"
FOUR_PAHS = [part for part, whole in PARTS if whole == PAH_TOTAL]
# The NFR codes that contain only asphalt. Other industries share the rest.
ASPHALT_ONLY_CODES = (PAVING_NFR, ROOFING_NFR)
T_PER_KT = 1000


class Sector(NamedTuple):
    """How Annex I describes an NFR code."""

    # The gridding sector.
    gnfr: str = ""
    long_name: str = ""
    activity_label: str = ""


_SECTORS = {
    DRYER_NFR: Sector(
        "B_Industry",
        "Stationary combustion in manufacturing industries and construction: Other",
        "Hot mix produced [kt]",
    ),
    PAVING_NFR: Sector("B_Industry", "Road paving with asphalt", "Asphalt produced or used [kt]"),
    ROOFING_NFR: Sector("B_Industry", "Asphalt roofing", "Asphalt melted in roofing kettles [kt]"),
    BLOWING_NFR: Sector("E_Solvents", "Chemical products", "Asphalt blown [kt]"),
}
_OUR_PART_OF_SHARED_CODES = {DRYER_NFR: "the asphalt dryers", BLOWING_NFR: "asphalt blowing"}


class AnnexEntry(NamedTuple):
    """One cell of an Annex I row: a number in `unit`, or a notation key."""

    header: str
    unit: str
    value: float | str
    pollutant: str = ""
    # The activity as an area, if all of it is roofing that was reported by area.
    area_m2: float = np.nan
    # Whether any activity was reported by area. Its mass then uses an assumed rate per area.
    by_area: bool = False


# The cells of each row, by NFR code.
AnnexRows = dict[str, list[AnnexEntry]]


def sector_of(code: str) -> Sector:
    """Return an NFR code's description, which is blank for a code that only a local factor has."""
    return _SECTORS.get(code, Sector())


def kg_per_unit(unit: str) -> float:
    """Return the kilograms in one unit of Annex I, such as 'kt' or 'g I-TEQ'."""
    kg, *_ = factor_unit(f"{unit}/t")
    return kg


def kg_to_unit(kg: float, unit: str) -> float:
    """Convert to a unit of Annex I, with 12 figures so that no rounding noise is submitted."""
    return float(f"{kg / kg_per_unit(unit):.12g}")


def annex_rows(inventory: Inventory, coverage: pd.DataFrame) -> tuple[AnnexRows, list[Message]]:
    """Return one year's rows, and notes on what they leave out.

    `coverage` has the columns region, source, month and state for that year.
    """
    rows, notes = AnnexRows(), list[Message]()
    for code in dict.fromkeys([*_SECTORS, *unique_values(inventory.emissions.nfr)]):
        emissions = inventory.emissions[inventory.emissions.nfr == code]
        if code not in ASPHALT_ONLY_CODES and emissions.kg.isna().all():
            continue
        pollutant_entries, pollutant_notes = _pollutant_entries(inventory, code, emissions)
        notes += pollutant_notes
        entries = pollutant_entries + _activity_entries(inventory.rows, code)
        if not _is_fully_reported(inventory.rows, emissions, coverage):
            # NO (not occurring) would also speak for the regions and months that are missing.
            entries = [
                entry._replace(value="NE") if entry.value == "NO" else entry for entry in entries
            ]
        rows[code] = entries
    for code in rows:
        if code not in ASPHALT_ONLY_CODES:
            our_part = _OUR_PART_OF_SHARED_CODES.get(code, "asphalt")
            notes.append(message("annex-row-shared", nfr=code, part=our_part))
    with_column = set(annex_columns().name)
    if without_column := [name for name in inventory.total_kg if name not in with_column]:
        notes.append(message("annex-pollutant-unlisted", pollutants=", ".join(without_column)))
    return rows, notes


def _is_fully_reported(rows: pd.DataFrame, emissions: pd.DataFrame, coverage: pd.DataFrame) -> bool:
    """Say whether every region has reported every month for the sources of these emissions."""
    sources = unique_values(rows.source.loc[emissions.position.unique()])
    source_coverage = coverage[coverage.source.isin(sources)]
    has_all_regions = source_coverage.region.nunique() == coverage.region.nunique()
    return has_all_regions and not source_coverage.state.isin(GAP_STATES).any()


def _first_notation_key(notations: pd.Series) -> str:
    """Return the first of `NOTATION_KEYS` that is in the column, or NE if none is."""
    present = unique_values(notations)
    return next((key for key in NOTATION_KEYS if key in present), "NE")


def _pollutant_entries(
    inventory: Inventory, code: str, emissions: pd.DataFrame
) -> tuple[list[AnnexEntry], list[Message]]:
    """Return a cell for each pollutant of Annex I, and notes, from one NFR code's emissions."""
    entries, notes = list[AnnexEntry](), list[Message]()
    # Metals and PAHs of hot mix plants come from the species profiles.
    species_kg = {}
    if code == PAVING_NFR and inventory.plants().covered.any():
        species_kg = as_pollutants_kg(inventory.species())
    if pahs_kg := [species_kg[name] for name in FOUR_PAHS if name in species_kg]:
        species_kg[PAH_TOTAL] = sum(pahs_kg)
        if inventory.settings.methods.guidebook != AP_42:
            notes.append(message("annex-pahs-partial", nfr=code))

    occurs = unique_values(emissions.notation) != ["NO"]
    by_pollutant = emissions[["pollutant", "kg", "notation"]].groupby("pollutant", observed=True)
    lines_by_pollutant, no_lines = dict(list(by_pollutant)), emissions[:0]
    column: Any
    for column in annex_columns().itertuples():
        lines = lines_by_pollutant.get(column.name, no_lines)
        value: float | str
        if lines.kg.notna().any():
            value = kg_to_unit(lines.kg.sum() + species_kg.get(column.name, 0), column.unit)
            notes += _partial_total_notes(code, column.name, lines.notation)
        elif column.name in species_kg:
            value = kg_to_unit(species_kg[column.name], column.unit)
        elif code in ASPHALT_ONLY_CODES and column.annex_key == "NA" and lines.empty:
            value = "NA"
        else:
            value = _first_notation_key(lines.notation) if occurs else "NO"
        entries.append(AnnexEntry(column.annex_column, column.unit, value, column.name))
    return entries, notes


def _partial_total_notes(code: str, pollutant: str, notations: pd.Series) -> Iterator[Message]:
    """Count the rows that a total leaves out because they are not estimated or confidential."""
    for key in ("NE", "C"):
        if count := int((notations == key).sum()):
            yield message(
                "annex-total-partial",
                nfr=code,
                pollutant=pollutant,
                rows=count_of(count, "row"),
                meaning=NOTATION_KEYS[key],
            )


def _activity_entries(activity_rows: pd.DataFrame, code: str) -> list[AnnexEntry]:
    """Return an NFR code's cells for the fuels, the activity in kt and the activity's label."""
    # Tanks have no factor per tonne. Their asphalt is counted where it is used.
    sources = [
        key for key, source in SOURCES.items() if source.nfr == code and source.has_factor_per_tonne
    ]
    rows = activity_rows[activity_rows.source.isin(["hot_mix"] if code == DRYER_NFR else sources)]
    label = sector_of(code).activity_label
    products = rows[rows.source == "roofing_products"]
    if products.tonnes.notna().any():
        # Tonnes of product cannot be added to tonnes of kettle asphalt.
        rows, label = products, "Roofing products made [kt]"

    by_area = bool((rows.area_m2 > 0).any())
    if rows.tonnes.notna().any():
        kt = kg_to_unit(rows.tonnes.sum() * KG_PER_TONNE, "kt")
        area_m2 = rows.area_m2.sum(skipna=False)
        amount = AnnexEntry(ACTIVITY, "", kt, area_m2=area_m2, by_area=by_area)
    else:
        amount = AnnexEntry(ACTIVITY, "", _first_notation_key(rows.notation), by_area=by_area)
        label = ""
    fuel_key = "NA" if code in ASPHALT_ONLY_CODES else "NE"
    fuels = [AnnexEntry(name, "TJ NCV", fuel_key) for name in FUELS]
    return [*fuels, amount, AnnexEntry(ACTIVITY_UNITS, "", label)]
