"""What tanks and loading share: Trumbore's vapour properties, CO and H2S, and the controls.

AP-42's equations are in ft, °R, psia and lb, so the work is done in those units.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import Rule
from asphalt_batch.calculation.terms import (
    NOT_ESTIMATED,
    ZERO,
    Assumption,
    NamedTerm,
    Number,
    Term,
    where,
)
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import map_categories
from asphalt_batch.sources.vapour_pressure import VapourPressure
from asphalt_batch.units import (
    FAHRENHEIT_AT_ZERO_C,
    HOURS_PER_DAY,
    KG_PER_LB,
    M3_PER_FT3,
    PPM,
    RANKINE_AT_ZERO_F,
)

FAHRENHEIT_PER_CELSIUS = 1.8
KG_M3_PER_LB_FT3 = KG_PER_LB / M3_PER_FT3

TYPICAL_DENSITY = Assumption(
    "asphalt density 1.1 kg/L",
    "The Guidebook's density of asphalt cement.",
    "Density",
)
FULL_CAPTURE = Assumption(
    "capture 100%", "All fumes are taken to reach the control.", "Capture efficiency"
)
TYPICAL_FIBRE_BED = Assumption(
    "fibre bed removes 90%",
    "Trumbore's figure for particles. A fibre bed removes no gas.",
    "Control efficiency",
)
NO_CONTROL = Assumption("no fume control assumed", "No control is given.", "Control")
CONSERVATIVE_PPM = Assumption(
    "CO and H2S at conservative ppm",
    "Trumbore set these concentrations above nearly all of his measurements.",
)
OWN_MOLECULAR_WEIGHT = Assumption(
    "site's own vapour molecular weight", "It is used as given, in place of Trumbore's."
)


class VentedPollutant(NamedTuple):
    """A pollutant before any control: the gas that carries it, and how much is in that gas."""

    volume_m3: NamedTerm
    kg_per_m3: Term
    method: pd.Series | str


def asphalt_density(rows: Rows) -> Term:
    """The row's density in kg/L, or else that of EMEP/EEA 2016 section 3.4.2."""
    typical = rows.factor("asphalt density", "ρ").assuming(TYPICAL_DENSITY)
    return rows.input_or("density_kg_l", "ρ", default=typical)


def has_fan(rows: Rows) -> Mask:
    return rows.numbers("flow_m3_h") > 0


def fan_m3(rows: Rows, default_hours: Term) -> Term:
    """The gas that the fume fan draws off in the period."""
    return rows.input("flow_m3_h", "flow") * rows.input_or("hours", "hours", default=default_hours)


class Vapour:
    """The state of the gas above each row's asphalt, and the asphalt that displaces it."""

    def __init__(self, rows: Rows) -> None:
        self.rows = rows
        self.asphalt_class = rows.text("asphalt_class")
        self.has_fan = has_fan(rows)
        self.atmosphere = rows.factor("atmospheric pressure", "Pa")
        self.gas_constant = rows.factor("gas constant", "R")
        self.molecular_weight = where(
            rows.has_value("vapour_g_mol"),
            rows.input("vapour_g_mol", "M").assuming(OWN_MOLECULAR_WEIGHT),
            rows.factor("vapour molecular weight", "M"),  # Trumbore Table 9
        )

        celsius = rows.input("temperature_c", "t")
        fahrenheit = celsius * FAHRENHEIT_PER_CELSIUS + FAHRENHEIT_AT_ZERO_C
        self.rankine = (fahrenheit + RANKINE_AT_ZERO_F).named("T", "Temperature", "°R")

        self.curve = VapourPressure(rows)
        self.pressure = self.curve.psia(self.rankine).named("P", "Vapour pressure", "psia")

        density, by_volume = asphalt_density(rows), rows.has_value("amount_m3")
        mass, volume = rows.input("amount_t", "throughput"), rows.input("amount_m3", "volume")
        self.tonnes = where(by_volume, volume * density, mass)
        self.volume_m3 = where(by_volume, volume, mass / density).named("Q", "Asphalt pumped", "m3")

    def share_pct(self, pollutant: str) -> Term:
        """The percentage of the hydrocarbons that is NMVOC, or TSP (Trumbore Table 9)."""
        return self.rows.factor("share of hydrocarbons", f"{pollutant}%", pollutant=pollutant)

    def trace_gases(self, gas_m3: NamedTerm) -> dict[str, VentedPollutant]:
        """The CO and H2S in this much vented gas."""
        rows = self.rows
        # Gas through a fan counts at 25 °C. Displaced gas is as hot as the asphalt: n = Pa / (R T).
        hot_kmol = self.atmosphere / (self.gas_constant * self.rankine) * KG_M3_PER_LB_FT3
        cool_kmol = Number(1) / rows.factor("molar volume at 25 °C", "Vm")
        kmol_per_m3 = where(self.has_fan, cool_kmol, hot_kmol)
        kmol_per_m3 = kmol_per_m3.named("n", "Gas in a cubic metre", "kmol/m3")
        gases = {}
        for gas in ("CO", "H2S"):
            # Trumbore Table 9: a line in the LEL reading for oxidized asphalt, else a constant.
            keys: dict[str, pd.Series | str] = {
                "asphalt_class": self.asphalt_class,
                "pollutant": gas,
            }
            base_ppm = rows.factor("base concentration", f"c0_{gas}", **keys)
            slope = rows.factor("concentration per % LEL", f"c1_{gas}", **keys)
            from_reading = slope * rows.input("lel_pct", "LEL") + base_ppm
            from_reading = where(rows.has_value("lel_pct"), from_reading, NOT_ESTIMATED)
            ppm = where(rows.isin("asphalt_class", "oxidized"), from_reading, base_ppm)
            ppm = ppm.assuming(CONSERVATIVE_PPM).named(f"c_{gas}", f"{gas} concentration", "ppm")
            molecular_weight = rows.factor("molecular weight", f"M_{gas}", pollutant=gas)
            kg_per_m3 = ppm / PPM * kmol_per_m3 * molecular_weight
            gases[gas] = VentedPollutant(gas_m3, kg_per_m3, "Trumbore ppm")
        return gases


def emit_controlled(rows: Calculation, uncontrolled: Mapping[str, VentedPollutant]) -> None:
    """Emit NMVOC, TSP, CO and H2S after each row's control, and the PM10 and SO2 that it leaves."""
    nfr_by_class = rows.methods.tank_nfr.model_dump()
    nfr = map_categories(rows.text("asphalt_class"), lambda name: nfr_by_class.get(name, ""))
    has_fibre_bed = rows.isin("control", "fibre bed")
    has_incinerator = rows.isin("control", "incinerator")

    all_captured = Number(100).assuming(FULL_CAPTURE)
    capture_pct = rows.input_or("capture_pct", "capture%", default=all_captured)
    # Trumbore Table 9. An incinerator has no default, and a rule asks for its efficiency.
    typical_pct = rows.factor("fibre bed efficiency", "control%").assuming(TYPICAL_FIBRE_BED)
    efficiency_pct = rows.input_or("control_pct", "control%", default=typical_pct)
    removed = (capture_pct / 100 * efficiency_pct / 100).named("η", "Share removed")
    for pollutant, vented in uncontrolled.items():
        is_treated = has_incinerator | (has_fibre_bed & (pollutant == "TSP"))
        factor = vented.kg_per_m3.assuming(NO_CONTROL, ~rows.has_value("control"))
        share = where(is_treated, removed, ZERO)
        rows.emit(pollutant, vented.volume_m3, factor, vented.method, nfr, removed=share)

    # The dust that passes through a fibre bed is PM10. Otherwise its size is not known.
    dust = rows.emissions["TSP"]
    into_bed = where(has_fibre_bed, dust.factor * capture_pct / 100, NOT_ESTIMATED)
    caught_in_bed = where(has_fibre_bed, efficiency_pct / 100, ZERO)
    rows.emit("PM10", dust.activity, into_bed, dust.method, nfr, removed=caught_in_bed)

    # Trumbore's CO and H2S method: an incinerator turns the H2S that it removes into SO2.
    sulphide = rows.emissions["H2S"]
    so2 = sulphide.factor * removed * rows.factor("SO2 per H2S burnt", "SO2/H2S")
    rows.emit("SO2", sulphide.activity, so2, "H2S incinerated", nfr, only_rows=has_incinerator)


def rules(rows: Rows, uses_temperature: Mask) -> Iterator[Rule]:
    """The rules of both sheets. The temperature is checked only in the rows that use it."""
    state = Vapour(rows)
    boils = uses_temperature & (state.pressure.values >= state.atmosphere.values)
    yield Rule("temperature-too-high", boils & ~state.curve.is_own, ("temperature_c",))
    yield from state.curve.rules(state.rankine, uses_temperature, boils)

    # Trumbore Table 1.
    lowest = factors.select_one("vapour", "lowest measured temperature").value
    highest = factors.select_one("vapour", "highest measured temperature").value
    celsius = rows.numbers("temperature_c")
    fahrenheit = (celsius * FAHRENHEIT_PER_CELSIUS + FAHRENHEIT_AT_ZERO_C).round(6)
    is_outside = uses_temperature & ~boils & ((fahrenheit < lowest) | (fahrenheit > highest))
    limits = {"lowest": lowest, "highest": highest}
    yield Rule("temperature-outside-method", is_outside, ("temperature_c",), limits)

    too_many_hours = rows.numbers("hours") > rows.days().values * HOURS_PER_DAY
    yield Rule("hours-exceed-period", too_many_hours, ("hours",))
    yield Rule("hours-unused", rows.has_value("hours") & ~rows.is_provided("flow_m3_h"), ("hours",))

    needs_efficiency = rows.isin("control", "incinerator") & ~rows.is_provided("control_pct")
    yield Rule("efficiency-missing.incinerator", needs_efficiency, ("control_pct", "control"))
    no_device = rows.isin("control", "none") | ~rows.is_provided("control")
    has_efficiency, has_capture = rows.numbers("control_pct") > 0, rows.numbers("capture_pct") > 0
    yield Rule("efficiency-without-control.fumes", no_device & has_efficiency, ("control_pct",))
    yield Rule("capture-unused", no_device & has_capture, ("capture_pct",))

    needs_reading = rows.isin("asphalt_class", "oxidized") & ~rows.is_provided("lel_pct")
    yield Rule("oxidized-without-lel", needs_reading, ("lel_pct", "asphalt_class"))
