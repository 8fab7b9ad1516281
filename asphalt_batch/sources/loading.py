"""Truck loading: AP-42 5.2, with Trumbore's vapour properties."""

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import Source
from asphalt_batch.calculation.terms import Assumption, choose
from asphalt_batch.sheets.loading import SHEET
from asphalt_batch.sources import vapour
from asphalt_batch.sources.tank_time import RACK_RULE
from asphalt_batch.sources.vapour import Vapour
from asphalt_batch.units import KG_PER_LB, M3_PER_US_GAL

SPLASH = Assumption(
    "splash loading assumed",
    "No loading mode is given. Submerged loading gives less than half as much.",
    "Loading mode",
    coarse=True,
)


def calculate(rows: Calculation) -> None:
    state, unstated = Vapour(rows), ~rows.given("loading_mode")
    rows.handles(state.tonnes, "Throughput")
    mode = rows.text("loading_mode", blank="splash")
    saturation = rows.cite("saturation factor", "S", loading_mode=mode).assuming(SPLASH, unstated)
    loss = rows.cite("loading constant", "k") * saturation * state.pressure * state.molecular_weight
    loss = (loss / state.rankine).called("L", "Loading loss", "lb/1,000 US gal")
    kg_m3 = loss * KG_PER_LB / (1000 * M3_PER_US_GAL)
    gas = choose(state.has_fan, state.fan_m3, state.volume_m3).called("G", "Gas vented", "m3")
    organics = {
        name: (state.volume_m3, kg_m3 * state.share(name) / 100, "AP-42 5.2")
        for name in ("NMVOC", "TSP")
    }
    gases = {name: (gas, kg, "Trumbore ppm") for name, kg in state.trace_gas_kg_m3().items()}
    vapour.emit_controlled(rows, organics | gases)


SOURCE = Source(
    SHEET,
    calculate,
    ("vapour",),
    (*vapour.RULES, RACK_RULE),
    "facility",
    not_applicable=("NOx", "SO2"),
)
