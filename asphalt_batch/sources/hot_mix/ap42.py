"""Hot mix plants by US EPA AP-42 11.1 (2004): the stack, silo filling, load-out and yard."""

import pandas as pd

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import DRYER_NFR, PAVING_NFR
from asphalt_batch.calculation.terms import NOT_ESTIMATED, ZERO, Assumption, Step, Term, choose
from asphalt_batch.common.frames import map_categories, text_where
from asphalt_batch.sources.hot_mix.guidebook import BATCH, OIL, UNCONTROLLED
from asphalt_batch.units import KG_PER_T_IN_LB_PER_SHORT_TON

METHOD, UNIT = "AP-42 11.1", "lb/short ton"
FUGITIVE = {"silo filling": "silo", "load-out": "loadout", "yard": "yard"}
_FUELS = {"gas": "gas", "heavy oil": "waste oil", "waste oil": "waste oil"}

AS_OIL = Assumption(
    "other fuel taken as No. 2 oil",
    "AP-42 has gas, No. 2 oil, and waste or No. 6 oil. A local factor for the fuel 'other' would "
    "replace this.",
)
DEFAULT_CONDITIONS = Assumption(
    "silo, load-out and yard at 325 °F",
    "EPA's default conditions. All mix is taken to pass through a silo.",
)
CONDENSABLE = Assumption(
    "condensable particles as behind a filter",
    "AP-42 prints no primary factor for this, so the condensable part is that of filtered plants.",
)


def plant_of(name: str) -> str:
    return name if name == "drum" else "batch"


def fuel_of(name: str) -> str:
    return _FUELS.get(name, "oil")


def emit(rows: Calculation, mix: Step) -> None:
    plant, fuel = (
        map_categories(rows.text("plant"), plant_of),
        map_categories(rows.text("fuel"), fuel_of),
    )
    rows.taken_as = {"plant": plant, "fuel": fuel}

    def cite(quantity: str, symbol: str, pollutant: str, control: pd.Series | str = "") -> Term:
        keys = {"plant": plant, "fuel": fuel, "control": control, "pollutant": pollutant}
        published = rows.cite(quantity, symbol, "ap42", **keys)
        return published.assuming(BATCH, ~rows.says("plant", "batch", "drum"))

    for name in ("NMVOC", "CO", "NOx", "SO2", "CO2"):
        factor = cite("stack", f"stack_{name}", name).assuming(OIL, ~rows.given("fuel"))
        factor = factor.assuming(AS_OIL, rows.says("fuel", "other"))
        for stage, symbol in FUGITIVE.items() if name in ("NMVOC", "CO") else ():
            part = rows.cite(stage, f"{symbol}_{name}", "ap42", plant="", pollutant=name)
            factor += part.assuming(DEFAULT_CONDITIONS)
        nfr = PAVING_NFR if name == "NMVOC" else DRYER_NFR
        rows.emit(name, mix, factor * KG_PER_T_IN_LB_PER_SHORT_TON, METHOD, nfr)

    stated, control = rows.given("control_pct"), rows.text("control", blank="none")
    behind_filter = (
        cite(kind, f"{kind[:3]}_FF", "TSP", "fabric filter") for kind in ("primary", "filterable")
    )
    condensable = (next(behind_filter) - next(behind_filter)).assuming(CONDENSABLE)
    condensable = condensable.called("CPM", "Condensable particles", UNIT)
    for name in ("TSP", "PM10", "PM2.5"):

        def primary(device: pd.Series | str, symbol: str, name: str = name) -> Term:
            if name == "PM2.5":
                return cite("filterable", f"fil_{symbol}", name, device) + condensable
            return cite("primary", f"pri_{symbol}", name, device)

        # A measured efficiency acts on what can be filtered.
        filterable = cite("filterable", f"fil0_{name}", name, "none")
        caught = (
            filterable * rows.input("control_pct", "control%") / 100 / (filterable + condensable)
        )
        factor = choose(
            stated, filterable + condensable, primary(text_where(stated, "none", control), name)
        )
        factor = choose(
            rows.says("control", "scrubber") & ~stated & (name != "TSP"), NOT_ESTIMATED, factor
        )
        factor = factor.assuming(UNCONTROLLED, ~rows.given("control") & ~stated)
        rows.emit(
            name,
            mix,
            factor * KG_PER_T_IN_LB_PER_SHORT_TON,
            METHOD,
            PAVING_NFR,
            removed=choose(stated, caught.called(f"η_{name}", f"Share of {name} removed"), ZERO),
            unabated=primary(rows.label("none"), f"0_{name}") * KG_PER_T_IN_LB_PER_SHORT_TON,
        )
    rows.emit("BC", mix, NOT_ESTIMATED, METHOD, PAVING_NFR)
