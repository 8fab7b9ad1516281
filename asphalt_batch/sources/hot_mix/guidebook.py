"""Hot mix plants by EMEP/EEA 2016 Tiers 1 and 2, or the fuel-specific factors of 2006."""

import pandas as pd

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import DRYER_NFR, PAVING_NFR
from asphalt_batch.calculation.terms import NOT_ESTIMATED, ZERO, Assumption, NamedTerm, Term, where
from asphalt_batch.common.frames import text_where
from asphalt_batch.sheets.hot_mix import TIER_1_PLANT
from asphalt_batch.units import G_PER_KG

TIER_1 = Assumption(
    "Tier 1: no dust control",
    "With no plant type or control, Tier 1 assumes no dust control at all. That gives hundreds "
    "of times the particles of a plant with a filter.",
    "Control",
    coarse=True,
)
AVERAGE_PLANT = Assumption(
    "Tier 1: average plant", "No plant type is given, so the Tier 1 factor applies.", "Plant type"
)
BATCH = Assumption(
    "batch plant assumed",
    "The Guidebook advises batch where the type is unknown. For Tier 1 less a stated efficiency, "
    "write Tier 1.",
    "Plant type",
)
UNCONTROLLED = Assumption(
    "no dust control assumed",
    "No control is given. A scrubber or fabric filter would remove 98% or more of the particles.",
    "Control",
    coarse=True,
)
OIL = Assumption("oil fuel assumed", "No fuel is given. Oil is our choice of default.", "Fuel")
AS_OIL = Assumption(
    "other fuel taken as oil",
    "The 2006 tables have only gas and oil. Oil is our choice of default; a local factor for the "
    "fuel 'other' would replace it.",
)
AS_GAS = Assumption(
    "propane taken as natural gas",
    "No factors are published for propane or LPG. Natural gas is our choice; a local factor for "
    "the fuel 'propane' would replace it.",
)
BORROWED_SCRUBBER = Assumption(
    "2016 scrubber efficiency",
    "The 2006 tables have no scrubber, so we borrow the 2016 efficiency for TSP.",
    "Control efficiency",
)
DRYER = Assumption(
    "dryer combustion included",
    "These emissions count twice if 1A2gviii is also estimated from fuel statistics.",
)


def emit_by_tier(rows: Calculation, mix: NamedTerm) -> None:
    """EMEP/EEA 2016: E = AR × EF, which is equation 1 for Tier 1 and equation 4 for Tier 2."""
    edition = rows.methods.guidebook
    has_plant, has_efficiency = rows.has_value("plant"), rows.has_value("control_pct")
    has_device = ~rows.isin("control", "", "none")
    nothing_known = ~has_plant & ~has_device & ~has_efficiency
    is_tier_1 = nothing_known | rows.isin("plant", TIER_1_PLANT)
    # In the factor table, Tier 1 has a blank plant type.
    plant = text_where(is_tier_1, "", rows.text("plant", default="batch"))
    rows.with_defaults = {"plant": text_where(is_tier_1, TIER_1_PLANT, plant)}
    method = text_where(is_tier_1, f"{edition} Tier 1", rows.as_column(f"{edition} Tier 2"))

    def published(quantity: str, symbol: str, pollutant: str, **keys: pd.Series) -> Term:
        return rows.factor(quantity, symbol, guidebook=edition, pollutant=pollutant, **keys)

    def factor(pollutant: str) -> Term:
        # Table 3.1 for Tier 1, Table 3.2 for batch plants and Table 3.3 for drum plants, in g/t.
        grams = published("emission factor", f"f_{pollutant}", pollutant, plant=plant)
        return (grams / G_PER_KG).assuming(BATCH, ~has_plant & ~is_tier_1)

    rows.emit(
        "NMVOC", mix, factor("NMVOC").assuming(AVERAGE_PLANT, nothing_known), method, PAVING_NFR
    )

    control_unknown = ~is_tier_1 & ~rows.has_value("control") & ~has_efficiency
    for size in ("TSP", "PM10", "PM2.5"):
        # Equation 5: the abated factor is (1 − η) × EF, with η from Tables 3.5 and 3.6.
        efficiency_pct = published(
            "abatement", f"η%_{size}", size, plant=plant, control=rows.text("control")
        )
        removed = rows.share_removed(size, where(has_device, efficiency_pct, ZERO))
        dust = factor(size).assuming(TIER_1, is_tier_1 & ~has_efficiency)
        dust = dust.assuming(UNCONTROLLED, control_unknown)
        rows.emit(size, mix, dust, method, PAVING_NFR, removed=removed)
    black_carbon_pct = published("share of PM2.5", "BC%", "BC")  # Tables 3.1 to 3.3
    rows.emit_share("BC", of="PM2.5", percent=black_carbon_pct)

    for gas in ("CO", "NOx", "SO2"):
        if rows.methods.dryer_combustion:
            # EEA factor database, 1.A.2.g.viii, Table 3-26, in g/t.
            from_fuel = published("dryer combustion factor", f"f_{gas}", gas) / G_PER_KG
            rows.emit(gas, mix, from_fuel.assuming(DRYER), "dryer combustion", DRYER_NFR)
        else:
            rows.emit(gas, mix, NOT_ESTIMATED, method, DRYER_NFR)


def emit_by_fuel(rows: Calculation, mix: NamedTerm) -> None:
    """EMEP/CORINAIR 2006: Tables 2 and 3, by plant type and fuel, in kg/t."""
    edition = rows.methods.guidebook
    method = f"{edition} by fuel"
    has_plant, has_efficiency = rows.isin("plant", "batch", "drum"), rows.has_value("control_pct")
    plant = text_where(has_plant, rows.text("plant"), rows.as_column("batch"))
    fuel = text_where(rows.isin("fuel", "gas", "propane"), "gas", rows.as_column("oil"))
    rows.with_defaults = {"plant": plant, "fuel": fuel}

    def published(
        quantity: str, symbol: str, pollutant: str, control: pd.Series | str = ""
    ) -> Term:
        value = rows.factor(
            quantity,
            symbol,
            guidebook=edition,
            plant=plant,
            fuel=fuel,
            control=control,
            pollutant=pollutant,
        )
        value = value.assuming(AS_OIL, rows.isin("fuel", "other", "waste oil"))
        value = value.assuming(AS_GAS, rows.isin("fuel", "propane"))
        return value.assuming(BATCH, ~has_plant).assuming(OIL, ~rows.has_value("fuel"))

    # A fabric filter has a factor of its own, unless a stated efficiency replaces it.
    uses_filter_factor = rows.isin("control", "fabric filter") & ~has_efficiency
    control = text_where(uses_filter_factor, "fabric filter", rows.as_column("none"))
    dust = published("emission factor by fuel", "f_TSP", "TSP", control)
    dust = dust.assuming(UNCONTROLLED, ~rows.has_value("control") & ~has_efficiency)
    # EMEP/EEA 2016 Tables 3.5 and 3.6.
    scrubber_pct = rows.factor(
        "abatement", "η%_TSP", guidebook="2016", plant=plant, control="scrubber", pollutant="TSP"
    ).assuming(BORROWED_SCRUBBER)
    removed = rows.share_removed("TSP", where(rows.isin("control", "scrubber"), scrubber_pct, ZERO))
    unabated = published("emission factor by fuel", "f0_TSP", "TSP", "none")
    rows.emit("TSP", mix, dust, method, PAVING_NFR, removed=removed, unabated=unabated)
    for pollutant in ("PM10", "PM2.5", "BC"):
        rows.emit(pollutant, mix, NOT_ESTIMATED, method, PAVING_NFR)

    for gas in ("CO", "NOx", "SO2", "TOC"):
        factor = published("emission factor by fuel", f"f_{gas}", gas)
        rows.emit(gas, mix, factor, method, PAVING_NFR if gas == "TOC" else DRYER_NFR)
    methane_pct = published("share of TOC", "CH4%", "CH4")  # Tables 4 and 5
    rows.emit_share("CH4", of="TOC", percent=methane_pct)
    rows.emit_share("NMVOC", of="TOC", percent=100 - methane_pct)
