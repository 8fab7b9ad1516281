"""Truck loading: AP-42 5.2, with Trumbore's vapour properties."""

from collections.abc import Iterator
from dataclasses import replace

from asphalt_batch.sources import base, vapour
from asphalt_batch.sources.base import Rule, Source
from asphalt_batch.sources.calculation import Calculation, Rows
from asphalt_batch.sources.terms import Assumption, choose
from asphalt_batch.sources.vapour import Vapour
from asphalt_batch.units import KG_PER_LB, M3_PER_US_GAL
from asphalt_batch.workbook.columns import Column

SHEET = base.activity_sheet(
    "loading", "Loading", "Hot asphalt loaded into trucks or rail cars.", "amount_t",
    vapour.ASPHALT_CLASS,
    replace(vapour.THROUGHPUT, help="Asphalt loaded during the period, by mass or by volume."),
    vapour.TEMPERATURE,
    Column(
        "loading_mode", "Loading mode", "choice",
        "submerged clean is into a clean tank. Blank: splash, the highest.",
        ("mode", "loading method", "loading type", "method"),
        choices={
            "splash": ("splash loading", "splash fill"),
            "submerged": ("submerged loading", "submerged fill", "bottom loading"),
            "submerged clean": ("submerged clean tank", "clean submerged"),
            "vapour balance": ("vapor balance", "vapour balanced", "vapor balanced"),
        },
    ),
    vapour.DENSITY,
    *vapour.VENT_COLUMNS,
    synonyms=("truck loading", "loading rack", "loading racks", "load-out"),
)  # fmt: skip

SPLASH = Assumption(
    "splash loading assumed",
    "No loading mode is given. Submerged loading gives less than half as much.",
    "Loading mode",
    coarse=True,
)


def rules(rows: Rows) -> Iterator[Rule]:
    return vapour.shared_rules(rows, Vapour(rows), uses_temperature=rows.all)


def calculate(rows: Calculation) -> None:
    state, unstated = Vapour(rows), ~rows.given("loading_mode")
    rows.handles(state.tonnes, "Throughput")
    mode = rows.text("loading_mode").put(unstated, "splash")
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


SOURCE = Source(SHEET, calculate, ("vapour",), rules, "facility", not_applicable=("NOx", "SO2"))
