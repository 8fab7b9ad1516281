"""Hot mix plants by US EPA AP-42 11.1 (2004): the stack, silo filling, load-out and yard."""

import pandas as pd

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import DRYER_NFR, PAVING_NFR
from asphalt_batch.calculation.terms import NOT_ESTIMATED, ZERO, Assumption, NamedTerm, Term, where
from asphalt_batch.common.frames import map_categories, text_where
from asphalt_batch.sources.hot_mix.guidebook import AS_GAS, BATCH, OIL, UNCONTROLLED
from asphalt_batch.units import KG_PER_T_IN_LB_PER_SHORT_TON

METHOD = "AP-42 11.1"
UNIT = "lb/short ton"
# The stages that emit outside the stack, each with its symbol in `explain`.
FUGITIVE = {"silo filling": "silo", "load-out": "loadout", "yard": "yard"}
_FUELS = {"gas": "gas", "propane": "gas", "heavy oil": "waste oil", "waste oil": "waste oil"}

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
    """AP-42's plant type for a row's. Anything but drum is taken as batch."""
    return name if name == "drum" else "batch"


def fuel_of(name: str) -> str:
    """AP-42's fuel for a row's: gas, waste oil, or else oil."""
    return _FUELS.get(name, "oil")


def emit(rows: Calculation, mix: NamedTerm) -> None:
    """Emit every pollutant for these tonnes of mix. All factors are in lb per short ton."""
    rows.with_defaults = {
        "plant": map_categories(rows.text("plant"), plant_of),
        "fuel": map_categories(rows.text("fuel"), fuel_of),
    }
    _emit_gases(rows, mix)
    _emit_particles(rows, mix)


def _stack_factor(
    rows: Calculation, quantity: str, symbol: str, pollutant: str, control: pd.Series | str = ""
) -> Term:
    """A factor from ap42.csv for each row's plant type and fuel."""
    plant, fuel = rows.with_defaults["plant"], rows.with_defaults["fuel"]
    published = rows.factor(
        quantity, symbol, "ap42", plant=plant, fuel=fuel, control=control, pollutant=pollutant
    )
    return published.assuming(BATCH, ~rows.isin("plant", "batch", "drum"))


def _emit_gases(rows: Calculation, mix: NamedTerm) -> None:
    for pollutant in ("NMVOC", "CO", "NOx", "SO2", "CO2"):
        # SCC 30500245 to 30500247 for batch plants, and 30500255, 30500258 and 30500261 for drums.
        factor = _stack_factor(rows, "stack", f"stack_{pollutant}", pollutant)
        factor = factor.assuming(OIL, ~rows.has_value("fuel"))
        factor = factor.assuming(AS_OIL, rows.isin("fuel", "other"))
        factor = factor.assuming(AS_GAS, rows.isin("fuel", "propane"))
        if pollutant in ("NMVOC", "CO"):
            # SCC 30500213, 30500214 and 30500270.
            stages = []
            for stage, symbol in FUGITIVE.items():
                fugitive = rows.factor(
                    stage, f"{symbol}_{pollutant}", "ap42", plant="", pollutant=pollutant
                )
                stages.append(fugitive.assuming(DEFAULT_CONDITIONS))
            factor = sum(stages, factor)
            outside_stack = sum(stages[1:], stages[0])
            rows.outside_stack[pollutant] = outside_stack * KG_PER_T_IN_LB_PER_SHORT_TON
        nfr = PAVING_NFR if pollutant == "NMVOC" else DRYER_NFR
        rows.emit(pollutant, mix, factor * KG_PER_T_IN_LB_PER_SHORT_TON, METHOD, nfr)


def _emit_particles(rows: Calculation, mix: NamedTerm) -> None:
    """Emit primary particles, which are the filterable ones plus the condensable ones."""
    # Our choice: the condensable part is what AP-42 implies for TSP behind a fabric filter.
    filtered_primary = _stack_factor(rows, "primary", "pri_FF", "TSP", "fabric filter")
    filtered_filterable = _stack_factor(rows, "filterable", "fil_FF", "TSP", "fabric filter")
    condensable = (filtered_primary - filtered_filterable).assuming(CONDENSABLE)
    condensable = condensable.named("CPM", "Condensable particles", UNIT)

    def primary(size: str, control: pd.Series, symbol: str) -> Term:
        if size == "PM2.5":  # AP-42 prints no primary factor for it.
            return _stack_factor(rows, "filterable", f"fil_{symbol}", size, control) + condensable
        return _stack_factor(rows, "primary", f"pri_{symbol}", size, control)

    has_efficiency = rows.has_value("control_pct")
    control = text_where(has_efficiency, "none", rows.text("control", default="none"))
    for size in ("TSP", "PM10", "PM2.5"):
        # A stated efficiency replaces the control's factor, and acts on the filterable part only.
        filterable = _stack_factor(rows, "filterable", f"fil0_{size}", size, "none")
        efficiency_pct = rows.input("control_pct", "control%")
        caught = filterable * efficiency_pct / 100 / (filterable + condensable)
        removed = where(has_efficiency, caught.named(f"η_{size}", f"Share of {size} removed"), ZERO)
        factor = where(has_efficiency, filterable + condensable, primary(size, control, size))
        if size != "TSP":  # Behind a scrubber, only TSP is published.
            factor = where(
                rows.isin("control", "scrubber") & ~has_efficiency, NOT_ESTIMATED, factor
            )
        factor = factor.assuming(UNCONTROLLED, ~rows.has_value("control") & ~has_efficiency)
        unabated = primary(size, rows.as_column("none"), f"0_{size}")
        rows.emit(
            size,
            mix,
            factor * KG_PER_T_IN_LB_PER_SHORT_TON,
            METHOD,
            PAVING_NFR,
            removed=removed,
            unabated=unabated * KG_PER_T_IN_LB_PER_SHORT_TON,
        )
    rows.emit("BC", mix, NOT_ESTIMATED, METHOD, PAVING_NFR)
