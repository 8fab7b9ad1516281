"""Storage tanks: AP-42 7.1 if they are passive, Trumbore's LEL method if a fan sweeps them.

The LEL is the lower explosive limit. A gas meter reads the vapour as a percentage of it.
"""

from collections.abc import Iterator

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
    minimum,
    sqrt,
    where,
)
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import text_where
from asphalt_batch.sheets.storage import TANKS
from asphalt_batch.sources import tank_time, vapour
from asphalt_batch.sources.vapour import (
    FAHRENHEIT_PER_CELSIUS,
    KG_M3_PER_LB_FT3,
    Vapour,
    VentedPollutant,
)
from asphalt_batch.sources.vapour_pressure import CONSTANT_KEYS
from asphalt_batch.units import DAYS_PER_YEAR, G_PER_KG, HOURS_PER_DAY, M3_PER_FT3, M_PER_FT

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
DAILY_CYCLE = Assumption(
    "one heating cycle a day",
    "The tank is taken to go through its temperature swing every day. One that is heated less "
    "often breathes less.",
    "Heating cycles",
)
SHARED_PERIOD = Assumption(
    "rows share their tank's period",
    "The rows of one tank share its days, or its heating cycles, by their throughput.",
)
OWN_NON_VOC_SHARE = Assumption(
    "site's own non-VOC share", "It is used as given, in place of Trumbore's for the asphalt class."
)
VERTICAL = Assumption("vertical tank assumed", "No orientation is given.", "Orientation")
WHOLE_PERIOD = Assumption("fan runs the whole period", "No hours are given.", "Hours", coarse=True)


def calculate(rows: Calculation) -> None:
    state = Vapour(rows)
    has_throughput = rows.has_value("amount_t") | rows.has_value("amount_m3")
    rows.set_activity(where(has_throughput, state.tonnes, NOT_ESTIMATED), "Throughput")

    # The gas that leaves the tank: the fan's flow, or else what a passive tank pushes out.
    gas_ft3, saturated_ft3 = _passive_venting_ft3(rows, state)
    fan_m3 = vapour.fan_m3(rows, default_hours=_default_fan_hours(rows))
    gas = where(state.has_fan, fan_m3, gas_ft3 * M3_PER_FT3).named("G", "Gas vented", "m3")
    by_lel = _uses_lel_method(rows)
    vented = where(by_lel, gas, saturated_ft3 * M3_PER_FT3).named("Gv", "Vapour vented", "m3")

    # AP-42 7.1: the density of saturated vapour is W = M P / (R T).
    density = state.molecular_weight * state.pressure / (state.gas_constant * state.rankine)
    density = density.named("W", "Vapour density", "lb/ft3").assuming(AP_42_IS_HIGH)
    saturated_kg_m3 = density * KG_M3_PER_LB_FT3

    # Trumbore's LEL method, steps 1 and 2, with his Table 9. A mg/L is a g/m3.
    reading_pct = rows.input_or("lel_pct", "LEL", default=NOT_ESTIMATED)
    g_m3_at_lel = rows.factor("hydrocarbons at the LEL", "C")
    voc_pct = where(
        rows.has_value("non_voc_pct"),
        (100 - rows.input("non_voc_pct", "nonVOC%")).assuming(OWN_NON_VOC_SHARE),
        rows.factor("combustible gas that is VOC", "VOC%", asphalt_class=state.asphalt_class),
    )
    measured_nmvoc = reading_pct / 100 * g_m3_at_lel / G_PER_KG * voc_pct / 100
    # Step 4. The meter draws through a filter, so its reading is the NMVOC alone.
    measured_dust = measured_nmvoc * state.share_pct("TSP") / state.share_pct("NMVOC")

    nmvoc = where(by_lel, measured_nmvoc, saturated_kg_m3 * state.share_pct("NMVOC") / 100)
    dust = where(by_lel, measured_dust, saturated_kg_m3 * state.share_pct("TSP") / 100)
    method = text_where(by_lel, "LEL method", rows.as_column("AP-42 7.1"))
    organics = {
        "NMVOC": VentedPollutant(vented, nmvoc, method),
        "TSP": VentedPollutant(vented, dust, method),
    }
    vapour.emit_controlled(rows, organics | state.trace_gases(gas))


def _uses_lel_method(rows: Rows) -> Mask:
    takes_reading = rows.has_value("lel_pct") & (rows.methods.passive_tanks == "lel")
    return vapour.has_fan(rows) | takes_reading


def _default_fan_hours(rows: Rows) -> Term:
    """The whole period, or the row's part of it if the tank has several rows."""
    part = Input(rows.numbers("fan_hours"), "hours", "Its part of the tank's hours", "h")
    hours = where(rows.has_value("fan_hours"), part, rows.days() * HOURS_PER_DAY)
    return hours.assuming(WHOLE_PERIOD)


class _Shell:
    """Each tank's size, in ft. A horizontal tank's length is its `height`."""

    def __init__(self, rows: Rows) -> None:
        self.has_size = rows.has_value("diameter_m") & rows.has_value("height_m")
        self.is_horizontal = rows.isin("orientation", "horizontal")
        diameter = rows.input("diameter_m", "diameter") / M_PER_FT
        self.diameter = diameter.named("D", "Diameter", "ft")
        # For the equations that depend on the orientation, so that its default is reported.
        self.oriented_diameter = self.diameter.assuming(VERTICAL, ~rows.has_value("orientation"))
        height = rows.input("height_m", "height") / M_PER_FT
        self.height = height.named("H", "Height or length", "ft")


def _passive_venting_ft3(rows: Rows, state: Vapour) -> tuple[Term, Term]:
    """Return the gas that a tank with no fan vents, and the saturated vapour that it amounts to."""
    shell = _Shell(rows)
    filling = _working_loss_ft3(rows, state, shell)
    breathed, saturation = _breathing_loss_ft3(rows, state, shell)
    breathes = shell.has_size & rows.has_value("swing_c")
    filling_only = filling.assuming(NO_BREATHING)
    gas = where(breathes, filling + breathed, filling_only)
    saturated = where(breathes, filling + breathed * saturation, filling_only)
    return gas, saturated


def _working_loss_ft3(rows: Rows, state: Vapour, shell: _Shell) -> Term:
    """AP-42 7.1: the saturated gas that filling pushes out, V × KN."""
    pumped = (state.volume_m3 / M3_PER_FT3).named("V", "Volume pumped in", "ft3")
    upright_depth = shell.height - rows.factor("unused shell height", "H0")
    depth = where(shell.is_horizontal, shell.height, upright_depth)
    working_volume = PI / 4 * shell.oriented_diameter**2 * depth
    working_volume = working_volume.named("Vw", "Working volume", "ft3")

    # The turnovers are those of the whole tank, which may have several rows.
    tank_m3 = Input(rows.numbers("tank_m3"), "Q_tank", "Pumped into this tank in the period", "m3")
    tank_ft3 = where(rows.has_value("time_share"), tank_m3 / M3_PER_FT3, pumped)
    turnovers = tank_ft3 * DAYS_PER_YEAR / rows.days() / working_volume
    turnovers = turnovers.named("N", "Turnovers", "a year")

    # KN = (180 + N) / 6N. It falls below 1 just past the published limit of 36 turnovers, so the
    # minimum serves for both sides of that limit.
    constant = rows.factor("turnover constant", "k1")
    divisor = rows.factor("turnover divisor", "k2")
    kn = minimum((constant + turnovers) / (divisor * turnovers), 1)
    kn = where(turnovers.values > 0, kn, 1)
    kn = where(shell.has_size, kn, Number(1).assuming(FEW_TURNOVERS))
    return pumped * kn.named("KN", "Turnover factor")


def _breathing_loss_ft3(rows: Rows, state: Vapour, shell: _Shell) -> tuple[Term, Term]:
    """AP-42 7.1: return the gas that warming pushes out, and its saturation factor KS."""
    diameter, height = shell.diameter, shell.height
    # The vapour space is Vv = π/4 D² h. The outage h is its mean height in a half-full tank.
    upright_outage = height / 2 + rows.factor("cone roof slope", "SR") * shell.oriented_diameter / 6
    outage = where(shell.is_horizontal, PI * diameter / 4 / 2, upright_outage)
    outage = outage.named("h", "Outage", "ft")
    effective_diameter = sqrt(4 * height * diameter / PI).named("De", "Effective diameter", "ft")
    width = where(shell.is_horizontal, effective_diameter, diameter)
    vapour_space = (PI / 4 * width**2 * outage).named("Vv", "Vapour space", "ft3")

    # KE = ΔT/T + ΔP/(Pa − P).
    swing = rows.input("swing_c", "swing") * FAHRENHEIT_PER_CELSIUS
    swing = swing.named("ΔT", "Swing in a cycle", "°R")
    warm_pressure = state.curve.psia(state.rankine + swing / 2)
    cold_pressure = state.curve.psia(state.rankine - swing / 2)
    cold_pressure = where(
        cold_pressure.values >= 0, cold_pressure, 0
    )  # The log-log fit ends at 0 °F.
    rise = (warm_pressure - cold_pressure).named("ΔP", "Range of vapour pressure", "psia")
    expansion = swing / state.rankine + rise / (state.atmosphere - state.pressure)
    ke = minimum(expansion, 1).named("KE", "Expansion factor")

    # KS = 1 / (1 + 0.053 P h).
    constant = rows.factor("vented vapour constant", "k3")
    ks = (Number(1) / (1 + constant * state.pressure * outage)).named("KS", "Saturation factor")

    breathed = _heating_cycles(rows) * vapour_space * ke
    return breathed.named("Vb", "Gas breathed out", "ft3"), ks


def _heating_cycles(rows: Rows) -> Term:
    """The tank's cycles in the period, or the row's part of them if the tank has several rows."""
    of_tank = Input(rows.numbers("tank_cycles"), "cycles", "Heating cycles of the whole tank", "")
    daily = rows.days().assuming(DAILY_CYCLE)
    if_blank = where(rows.has_value("tank_cycles"), of_tank, daily)
    cycles = rows.input_or("cycles", "cycles", default=if_blank)
    time_share = Input(rows.numbers("time_share"), "s", "Its share of the tank's period", "")
    shared_cycles = (cycles * time_share).assuming(SHARED_PERIOD)
    return where(rows.has_value("time_share"), shared_cycles, cycles)


def rules(rows: Rows) -> Iterator[Rule]:
    # A tank counts as swept by a fan even if its vent flow could not be read.
    flow_unreadable = rows.is_provided("flow_m3_h") & ~rows.has_value("flow_m3_h")
    is_swept = vapour.has_fan(rows) | flow_unreadable
    is_passive = ~is_swept
    has_passive_inputs = rows.is_provided("amount_t") & rows.is_provided("temperature_c")

    needed_in = {
        "lel_pct": is_swept & ~has_passive_inputs,
        "amount_t": is_passive,
        "temperature_c": is_passive,
    }
    for key, is_needed in needed_in.items():
        is_missing = is_needed & ~rows.is_provided(key)
        yield Rule("tank-input-missing", is_missing, (key,), {"column": TANKS.by_key[key].name})
    no_reading = is_swept & has_passive_inputs & ~rows.is_provided("lel_pct")
    yield Rule("swept-tank-without-lel", no_reading, ("lel_pct", "flow_m3_h"))

    has_size = rows.is_provided("diameter_m") & rows.is_provided("height_m")
    for key in ("diameter_m", "height_m", "swing_c"):
        is_unused = is_passive & ~has_size & (rows.numbers(key) > 0)
        yield Rule("tank-size-incomplete", is_unused, (key,), {"column": TANKS.by_key[key].name})

    unused_ft = factors.select_one("vapour", "unused shell height").value
    is_low = (rows.numbers("height_m") / M_PER_FT).round(9) <= unused_ft
    is_vertical = ~rows.isin("orientation", "horizontal")
    yield Rule(
        "tank-too-low", is_passive & is_vertical & is_low, ("height_m",), {"feet": unused_ft}
    )

    yield from vapour.rules(rows, uses_temperature=is_passive)
    yield from tank_time.tank_rules(rows)
    breathes = is_passive & has_size & rows.is_provided("swing_c")
    yield from _cycle_rules(rows, is_swept, breathes)
    yield from _unused_site_data(rows, is_swept, breathes)


def _cycle_rules(rows: Rows, is_swept: Mask, breathes: Mask) -> Iterator[Rule]:
    cycles, keys = rows.numbers("cycles"), ("cycles",)
    is_heated = cycles > 0
    yield Rule("heating-cycles-unused.fan", is_heated & is_swept, keys)
    yield Rule("heating-cycles-unused", is_heated & ~is_swept & ~breathes, keys)
    yield Rule("heating-cycles-frequent", breathes & (cycles > rows.days().values), keys)
    if "day" in rows.table and is_heated.any():
        has_date = rows.table.day.notna().to_numpy()
        yield Rule("heating-cycles-dated", is_heated & breathes & has_date, keys)


def _unused_site_data(rows: Rows, is_swept: Mask, breathes: Mask) -> Iterator[Rule]:
    """Warn of each measurement that the row's method has no use for."""
    by_lel = is_swept | _uses_lel_method(rows)
    # The vapour pressure also decides how much gas a passive tank breathes out.
    unused_in = {"vapour_g_mol": by_lel} | dict.fromkeys(CONSTANT_KEYS, by_lel & ~breathes)
    for key, is_unused in unused_in.items():
        column = {"column": TANKS.by_key[key].name}
        yield Rule("site-data-unused", is_unused & rows.has_value(key), (key,), column)
    is_unused = ~by_lel & rows.has_value("non_voc_pct")
    column = {"column": TANKS.by_key["non_voc_pct"].name}
    yield Rule("site-data-unused.without-reading", is_unused, ("non_voc_pct",), column)


SOURCE = Source(
    TANKS,
    calculate,
    tables=("vapour",),
    rules=rules,
    kind="facility",
    not_applicable=("NOx", "SO2"),
    prepare=tank_time.share_time,
    derived_columns=("tank_m3", "time_share", "fan_hours", "tank_cycles"),
)
