"""Truck loading: AP-42 5.2, with Trumbore's vapour properties."""

from collections.abc import Iterator

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import Rule, Source
from asphalt_batch.calculation.terms import Assumption, where
from asphalt_batch.sheets.storage import LOADING
from asphalt_batch.sources import tank_time, vapour
from asphalt_batch.sources.vapour import Vapour, VentedPollutant
from asphalt_batch.units import HOURS_PER_DAY, KG_PER_LB, M3_PER_US_GAL

# AP-42 gives the loading loss per 1,000 US gallons.
M3_PER_THOUSAND_US_GAL = 1000 * M3_PER_US_GAL

SPLASH = Assumption(
    "splash loading assumed",
    "No loading mode is given. Submerged loading gives less than half as much.",
    "Loading mode",
    coarse=True,
)
WHOLE_PERIOD = Assumption(
    "loading fan runs the whole period",
    "No hours are given, though a rack's fan mostly runs only while trucks are loaded. CO and H2S "
    "grow with the hours, and may be hundreds of times too high.",
    "Hours",
    always_warn=True,
)


def calculate(rows: Calculation) -> None:
    state = Vapour(rows)
    rows.set_activity(state.tonnes, "Throughput")

    # AP-42 5.2: L = 12.46 S P M / T.
    mode = rows.text("loading_mode", default="splash")
    saturation = rows.factor("saturation factor", "S", loading_mode=mode)
    saturation = saturation.assuming(SPLASH, ~rows.has_value("loading_mode"))
    constant = rows.factor("loading constant", "k")
    loss = constant * saturation * state.pressure * state.molecular_weight / state.rankine
    loss = loss.named("L", "Loading loss", "lb/1,000 US gal")
    kg_per_m3 = loss * KG_PER_LB / M3_PER_THOUSAND_US_GAL
    organics = {
        name: VentedPollutant(state.volume_m3, kg_per_m3 * state.share_pct(name) / 100, "AP-42 5.2")
        for name in ("NMVOC", "TSP")
    }

    # CO and H2S leave with the fan's flow, or else with the gas that the asphalt displaces.
    fan_m3 = vapour.fan_m3(rows, default_hours=(rows.days() * HOURS_PER_DAY).assuming(WHOLE_PERIOD))
    gas = where(state.has_fan, fan_m3, state.volume_m3).named("G", "Gas vented", "m3")
    vapour.emit_controlled(rows, organics | state.trace_gases(gas))


def rules(rows: Rows) -> Iterator[Rule]:
    yield from vapour.rules(rows, uses_temperature=rows.all)
    yield from tank_time.rack_rules(rows)


SOURCE = Source(
    LOADING,
    calculate,
    tables=("vapour",),
    rules=rules,
    kind="facility",
    not_applicable=("NOx", "SO2"),
)
