"""Hot mix plants: the mix and its binder, and which edition's factors apply to them."""

import re
from collections.abc import Iterator
from dataclasses import replace

import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import (
    PAVING_NFR,
    Rule,
    Source,
    efficiency_needs_control,
)
from asphalt_batch.calculation.terms import (
    NOT_ESTIMATED,
    Assumption,
    NamedTerm,
    Term,
    where,
)
from asphalt_batch.common.frames import (
    map_categories,
    text_where,
)
from asphalt_batch.sheets.hot_mix import SHEET, TIER_1_PLANT
from asphalt_batch.sources import epa_paving
from asphalt_batch.sources.hot_mix import ap42, guidebook

# The method of a line that plant_emissions = false leaves with no factor.
PLANTS_LEFT_OUT = "plants left out"

IS_MIX = Assumption(
    "amount taken as mix",
    "No basis is given. If the amount is binder only, emissions are 12.5 times as large.",
    "Basis",
)
FROM_BINDER = Assumption(
    "binder is 8% of mix",
    "The Guidebook's share turns binder into mix. The tonnage of mix would be better.",
    "Amount",
)
TO_BINDER = Assumption(
    "mix holds 8% binder",
    "The factor is per tonne of binder, and no content is given, so the Guidebook's applies.",
    "Binder content",
    coarse=True,
)
EPA_IS_MIX = replace(
    IS_MIX, why="No basis is given. If the amount is binder only, emissions are 20 times as large."
)
EPA_FROM_BINDER = replace(
    FROM_BINDER,
    label="binder is 5% of mix",
    why="EPA's share turns binder into mix. The tonnage of mix would be better.",
)
EPA_TO_BINDER = replace(
    TO_BINDER,
    label="mix holds 5% binder",
    why="The factor is per tonne of binder, and no content is given, so EPA's applies.",
)
HOT = Assumption("hot mix assumed", "Mix type does not say hot or warm.", "Mix type")
PAVING_ONLY = Assumption(
    "hot mix plants left out",
    "With plant_emissions = false, the plants' dust, dryer gases and species are not estimated.",
)


def calculate(rows: Calculation) -> None:
    mix, binder = _mix_and_binder(rows)
    rows.binder = binder
    has_plants = rows.methods.plant_emissions
    if has_plants:
        _emit_from_plants(rows, mix)
    else:
        rows.drop_local_plant_factors()

    if rows.methods.paving_voc == epa_paving.EPA:
        # This replaces the plants' NMVOC.
        temperature = temperature_of(rows.text("mix_type"))
        is_unknown = (temperature == "").to_numpy()
        factor = epa_paving.factor_of(rows, text_where(is_unknown, "hot", temperature))
        factor = factor.assuming(HOT, is_unknown)
        if not has_plants:
            factor = factor.assuming(PAVING_ONLY)
        rows.emit("NMVOC", binder, factor, "EPA 2018", PAVING_NFR)
    elif not has_plants:
        # Every edition's NMVOC was measured at plants, so none has a factor for laying the mix.
        rows.emit("NMVOC", mix, NOT_ESTIMATED, PLANTS_LEFT_OUT, PAVING_NFR)


def _mix_and_binder(rows: Calculation) -> tuple[NamedTerm, NamedTerm]:
    """The tonnes of mix, which are the activity, and of its binder. A row gives one of the two."""
    if rows.methods.paving_voc == epa_paving.EPA:
        table, is_mix = "epa_paving", EPA_IS_MIX  # EPA's 2018 workbook, Input!A58
        from_binder, to_binder = EPA_FROM_BINDER, EPA_TO_BINDER
    else:
        table, is_mix = "hot_mix", IS_MIX  # EMEP/EEA 2016 section 3.4.2
        from_binder, to_binder = FROM_BINDER, TO_BINDER
    amount = rows.input("amount_t", "amount").assuming(is_mix, ~rows.has_value("basis"))
    is_binder = rows.isin("basis", "binder")
    typical_pct = rows.factor("binder share of mix", "binder%", table)

    def binder_pct(assumption: Assumption) -> Term:
        return rows.input_or("binder_pct", "binder%", default=typical_pct.assuming(assumption))

    mix_from_binder = amount * 100 / binder_pct(from_binder)
    binder_in_mix = amount * binder_pct(to_binder) / 100
    mix = rows.set_activity(where(is_binder, mix_from_binder, amount), "Hot mix")
    return mix, where(is_binder, amount, binder_in_mix).named("B", "Binder", "t")


def _emit_from_plants(rows: Calculation, mix: NamedTerm) -> None:
    if rows.methods.guidebook == factors.AP_42:
        ap42.emit(rows, mix)
    elif goes_by_fuel(rows.methods.guidebook):
        guidebook.emit_by_fuel(rows, mix)
    else:
        guidebook.emit_by_tier(rows, mix)


def goes_by_fuel(edition: str) -> bool:
    """Whether the edition's factors for hot mix depend on the dryer's fuel."""
    by_fuel = factors.select("hot_mix", "emission factor by fuel", guidebook=edition)
    return edition == factors.AP_42 or bool(by_fuel)


def temperature_of(mix_types: pd.Series) -> pd.Series:
    """For each text in the column Mix type: "warm", "hot", or "" if it says neither."""

    def temperature(mix_type: str) -> str:
        words = set(re.findall("[a-z]+", mix_type.casefold()))
        if words & {"warm", "wma", "warmmix"}:
            return "warm"
        return "hot" if words & {"hot", "hma", "hotmix"} else ""

    return map_categories(mix_types, temperature)


def rules(rows: Rows) -> Iterator[Rule]:
    yield from efficiency_needs_control(rows)
    tier_1_with_device = rows.isin("plant", TIER_1_PLANT) & ~rows.isin("control", "", "none")
    needs_efficiency = tier_1_with_device & ~rows.is_provided("control_pct")
    yield Rule("efficiency-missing.tier-1", needs_efficiency, ("control_pct", "control"))


SOURCE = Source(
    SHEET,
    calculate,
    tables=("hot_mix", "species", "ap42", "ap42_species", "epa_paving"),
    rules=rules,
)
