"""Hot mix plants by EMEP/EEA 2016 Tiers 1 and 2, or the fuel-specific factors of 2006."""

import pandas as pd

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import DRYER_NFR, PAVING_NFR
from asphalt_batch.calculation.terms import NOT_ESTIMATED, ZERO, Assumption, Step, Term, choose
from asphalt_batch.common.frames import text_where
from asphalt_batch.sheets.hot_mix import TIER_1_PLANT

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
BORROWED_SCRUBBER = Assumption(
    "2016 scrubber efficiency",
    "The 2006 tables have no scrubber, so we borrow the 2016 efficiency for TSP.",
    "Control efficiency",
)
DRYER = Assumption(
    "dryer combustion included",
    "These emissions count twice if 1A2gviii is also estimated from fuel statistics.",
)


def by_tier(rows: Calculation, mix: Step) -> None:
    edition, control = rows.methods.guidebook, rows.text("control")
    has_device = ~rows.says("control", "", "none")
    unnamed = ~rows.given("plant") & ~has_device & ~rows.given("control_pct")
    tier_1 = unnamed | rows.says("plant", TIER_1_PLANT)
    as_batch = ~rows.given("plant") & ~tier_1
    plant = text_where(tier_1, "", rows.text("plant", blank="batch"))
    rows.taken_as = {"plant": text_where(tier_1, TIER_1_PLANT, plant)}
    method = text_where(tier_1, f"{edition} Tier 1", rows.label(f"{edition} Tier 2"))
    unknown_control = ~tier_1 & ~rows.given("control") & ~rows.given("control_pct")

    def factor(pollutant: str) -> Term:
        keys = {"guidebook": edition, "pollutant": pollutant}
        published = rows.cite("emission factor", f"f_{pollutant}", plant=plant, **keys)
        return (published / 1000).assuming(BATCH, as_batch)

    rows.emit("NMVOC", mix, factor("NMVOC").assuming(AVERAGE_PLANT, unnamed), method, PAVING_NFR)
    for pollutant in ("TSP", "PM10", "PM2.5"):
        keys = {"guidebook": edition, "pollutant": pollutant}
        abatement = rows.cite("abatement", f"η%_{pollutant}", plant=plant, control=control, **keys)
        removed = rows.removal(pollutant, choose(has_device, abatement, ZERO))  # equation 5
        dust = (
            factor(pollutant)
            .assuming(TIER_1, tier_1 & ~rows.given("control_pct"))
            .assuming(UNCONTROLLED, unknown_control)
        )
        rows.emit(pollutant, mix, dust, method, PAVING_NFR, removed=removed)
    share = rows.cite("share of PM2.5", "BC%", guidebook=edition, pollutant="BC")
    rows.emit_share("BC", "PM2.5", share)
    for pollutant in ("CO", "NOx", "SO2"):
        keys = {"guidebook": edition, "pollutant": pollutant}
        if rows.methods.dryer_combustion:
            burnt = rows.cite("dryer combustion factor", f"f_{pollutant}", **keys) / 1000
            rows.emit(pollutant, mix, burnt.assuming(DRYER), "dryer combustion", DRYER_NFR)
        else:
            rows.emit(pollutant, mix, NOT_ESTIMATED, method, DRYER_NFR)


def by_fuel(rows: Calculation, mix: Step) -> None:
    edition, named = rows.methods.guidebook, rows.says("plant", "batch", "drum")
    plant = text_where(named, rows.text("plant"), rows.label("batch"))
    fuel = text_where(rows.says("fuel", "gas"), "gas", rows.label("oil"))
    rows.taken_as = {"plant": plant, "fuel": fuel}
    method, stated = f"{edition} by fuel", rows.given("control_pct")

    def cite(quantity: str, symbol: str, pollutant: str, control: pd.Series | str = "") -> Term:
        keys = {"guidebook": edition, "pollutant": pollutant}
        published = rows.cite(quantity, symbol, plant=plant, fuel=fuel, control=control, **keys)
        published = published.assuming(AS_OIL, rows.says("fuel", "other", "waste oil"))
        return published.assuming(BATCH, ~named).assuming(OIL, ~rows.given("fuel"))

    # A fabric filter has a factor of its own, unless a stated efficiency replaces it.
    filtered = rows.says("control", "fabric filter") & ~stated
    table_row = text_where(filtered, "fabric filter", rows.label("none"))
    dust = cite("emission factor by fuel", "f_TSP", "TSP", table_row)
    dust = dust.assuming(UNCONTROLLED, ~rows.given("control") & ~stated)
    borrowed = {"guidebook": "2016", "control": "scrubber", "pollutant": "TSP"}
    scrubber = rows.cite("abatement", "η%_TSP", plant=plant, **borrowed).assuming(BORROWED_SCRUBBER)
    removed = rows.removal("TSP", choose(rows.says("control", "scrubber"), scrubber, ZERO))
    unabated = cite("emission factor by fuel", "f0_TSP", "TSP", "none")
    rows.emit("TSP", mix, dust, method, PAVING_NFR, removed=removed, unabated=unabated)
    for pollutant in ("PM10", "PM2.5", "BC"):
        rows.emit(pollutant, mix, NOT_ESTIMATED, method, PAVING_NFR)
    for pollutant in ("CO", "NOx", "SO2", "TOC"):
        factor = cite("emission factor by fuel", f"f_{pollutant}", pollutant)
        rows.emit(pollutant, mix, factor, method, PAVING_NFR if pollutant == "TOC" else DRYER_NFR)
    methane = cite("share of TOC", "CH4%", "CH4")
    rows.emit_share("CH4", "TOC", methane)
    rows.emit_share("NMVOC", "TOC", 100 - methane)
