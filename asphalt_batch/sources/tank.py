"""Storage tanks: AP-42 7.1 if they are passive, Trumbore's LEL method if a fan sweeps them."""

from collections.abc import Callable

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import Rule, Source
from asphalt_batch.calculation.terms import (
    NOT_ESTIMATED,
    PI,
    Assumption,
    Input,
    Number,
    Term,
    choose,
    smaller,
    sqrt,
)
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import text_where
from asphalt_batch.sheets.tank import SHEET
from asphalt_batch.sources import tank_time, vapour
from asphalt_batch.sources.vapour import KG_M3_PER_LB_FT3, Vapour, is_swept
from asphalt_batch.units import M3_PER_FT3, M_PER_FT

AP_42_IS_HIGH = Assumption(
    "AP-42: 3–5 times measured",
    "Trumbore found AP-42 3 to 5 times above measurement for asphalt tanks. With an LEL "
    'reading, the setting passive_tanks = "lel" comes closer.',
    "LEL",
)
FEW_TURNOVERS = Assumption(
    "no tank size: turnover factor 1",
    "Without diameter and height, all displaced gas is taken as saturated.",
    "Diameter and Height",
)
NO_BREATHING = Assumption(
    "no breathing loss",
    "Without a size and a daily swing, the tank is taken as insulated and held at temperature.",
    "Temperature swing",
)
SHARED_PERIOD = Assumption(
    "rows share their tank's period", "The rows of one tank share its days by their throughput."
)
VERTICAL = Assumption("vertical tank assumed", "No orientation is given.", "Orientation")


def _has_size(rows: Rows) -> Mask:
    return rows.given("diameter_m") & rows.given("height_m")


def _is_pumped(rows: Rows) -> Mask:
    return rows.typed("amount_t") & rows.typed("temperature_c")


def _missing(key: str, is_needed: Callable[[Rows], Mask]) -> Rule:
    found = f"{SHEET.by_key[key].name} is missing."
    remedy = "A tank needs throughput and temperature, or vent flow and LEL."
    return Rule(lambda rows: is_needed(rows) & ~rows.typed(key), (key,), "error", found, remedy)


def _unused(key: str) -> Rule:
    def where(rows: Rows) -> Mask:
        sized = rows.typed("diameter_m") & rows.typed("height_m")
        return ~is_swept(rows) & ~sized & (rows.numbers(key) > 0)

    found = f"{SHEET.by_key[key].name} was not used, since the tank's size is incomplete."
    return Rule(where, (key,), "warning", found, "Give both Diameter and Height.")


_UNUSED_FT = factors.one("vapour", "unused shell height").value
RULES = (
    _missing("lel_pct", lambda rows: is_swept(rows) & ~_is_pumped(rows)),
    *(_missing(key, lambda rows: ~is_swept(rows)) for key in ("amount_t", "temperature_c")),
    Rule(
        lambda rows: is_swept(rows) & ~rows.typed("lel_pct") & _is_pumped(rows),
        ("lel_pct", "flow_m3_h"),
        "warning",
        "NMVOC and TSP are not estimated: AP-42 does not hold for a tank with a vent flow.",
        "Add the LEL reading, or clear the vent flow if the tank has no fan.",
    ),
    *map(_unused, ("diameter_m", "height_m", "swing_c")),
    Rule(
        lambda rows: (
            ~is_swept(rows)
            & ~rows.says("orientation", "horizontal")
            & ((rows.numbers("height_m") / M_PER_FT).round(9) <= _UNUSED_FT)
        ),
        ("height_m",),
        "error",
        f"A vertical tank of {_UNUSED_FT:g} ft or less has no working volume.",
        "Check the height and its unit.",
    ),
    *vapour.RULES,
    *tank_time.TANK_RULES,
)


def _displaced_ft3(rows: Rows, state: Vapour) -> tuple[Term, Term]:
    """The gas that a passive tank vents, and the saturated vapour that it amounts to."""
    lying, sized = rows.says("orientation", "horizontal"), _has_size(rows)
    diameter = (rows.input("diameter_m", "diameter") / M_PER_FT).called("D", "Diameter", "ft")
    diameter_used = diameter.assuming(VERTICAL, ~rows.given("orientation"))
    height = (rows.input("height_m", "height") / M_PER_FT).called("H", "Height or length", "ft")
    pumped = (state.volume_m3 / M3_PER_FT3).called("V", "Volume pumped in", "ft3")

    depth = choose(lying, height, height - rows.cite("unused shell height", "H0"))
    working = (PI / 4 * diameter_used**2 * depth).called("Vw", "Working volume", "ft3")
    shared = rows.given("time_share")
    in_all = Input(rows.numbers("tank_m3"), "Q_tank", "Pumped into this tank in the period", "m3")
    share = Input(rows.numbers("time_share"), "s", "Its share of the tank's period", "")
    days = choose(shared, (rows.days() * share).assuming(SHARED_PERIOD), rows.days())
    turnovers = (choose(shared, in_all / M3_PER_FT3, pumped) * 365 / rows.days() / working).called(
        "N", "Turnovers", "a year"
    )
    # This falls below 1 just past the published 36 turnovers, so one formula serves both cases.
    constant, divisor = rows.cite("turnover constant", "k1"), rows.cite("turnover divisor", "k2")
    busy = smaller((constant + turnovers) / (divisor * turnovers), 1)
    kn = choose(sized, choose(turnovers.values > 0, busy, 1), Number(1).assuming(FEW_TURNOVERS))
    filling = pumped * kn.called("KN", "Turnover factor")

    upright_outage = height / 2 + rows.cite("cone roof slope", "SR") * diameter_used / 6
    outage = choose(lying, PI * diameter / 4 / 2, upright_outage).called("h", "Outage", "ft")
    width = choose(
        lying, sqrt(4 * height * diameter / PI).called("De", "Effective diameter", "ft"), diameter
    )
    space = (PI / 4 * width**2 * outage).called("Vv", "Vapour space", "ft3")
    swing = (rows.input("swing_c", "swing") * 1.8).called("ΔT", "Daily swing", "°R")
    warm, cold = (
        state.pressure_at(t) for t in (state.rankine + swing / 2, state.rankine - swing / 2)
    )
    cold = choose(cold.values >= 0, cold, 0)  # the log-log fit ends at 0 °F
    rise = (warm - cold).called("ΔP", "Daily range of vapour pressure", "psia")
    expansion = swing / state.rankine + rise / (state.atmosphere - state.pressure)
    ke = smaller(expansion, 1).called("KE", "Expansion factor")
    damping = 1 + rows.cite("vented vapour constant", "k3") * state.pressure * outage
    ks = (Number(1) / damping).called("KS", "Saturation factor")
    breathed = (days * space * ke).called("Vb", "Gas breathed out", "ft3")

    breathes, still = sized & rows.given("swing_c"), filling.assuming(NO_BREATHING)
    return choose(breathes, filling + breathed, still), choose(
        breathes, filling + breathed * ks, still
    )


def calculate(rows: Calculation) -> None:
    state = Vapour(rows)
    has_throughput = rows.given("amount_t") | rows.given("amount_m3")
    rows.handles(choose(has_throughput, state.tonnes, NOT_ESTIMATED), "Throughput")
    gas_ft3, saturated_ft3 = _displaced_ft3(rows, state)
    gas = choose(state.has_fan, state.fan_m3, gas_ft3 * M3_PER_FT3).called("G", "Gas vented", "m3")
    by_lel = state.has_fan | (rows.given("lel_pct") & (rows.methods.passive_tanks == "lel"))
    carrier = choose(by_lel, gas, saturated_ft3 * M3_PER_FT3).called("Gv", "Vapour vented", "m3")

    density = state.molecular_weight * state.pressure / (state.gas_constant * state.rankine)
    saturated = (
        density.called("W", "Vapour density", "lb/ft3").assuming(AP_42_IS_HIGH) * KG_M3_PER_LB_FT3
    )
    is_voc = rows.cite("combustible gas that is VOC", "VOC%", asphalt_class=state.asphalt_class)
    reading = choose(rows.given("lel_pct"), rows.input("lel_pct", "LEL"), NOT_ESTIMATED)
    measured = reading / 100 * rows.cite("hydrocarbons at the LEL", "C") / 1000 * is_voc / 100
    nmvoc = choose(by_lel, measured, saturated * state.share("NMVOC") / 100)
    # The meter draws through a filter, so its reading is the NMVOC alone.
    from_reading = measured * state.share("TSP") / state.share("NMVOC")
    dust = choose(by_lel, from_reading, saturated * state.share("TSP") / 100)

    method = text_where(by_lel, "LEL method", rows.label("AP-42 7.1"))
    gases = {name: (gas, kg, "Trumbore ppm") for name, kg in state.trace_gas_kg_m3().items()}
    vapour.emit_controlled(
        rows, {"NMVOC": (carrier, nmvoc, method), "TSP": (carrier, dust, method), **gases}
    )


SOURCE = Source(
    SHEET, calculate, ("vapour",), RULES, "facility", ("NOx", "SO2"), prepare=tank_time.share_time
)
