"""What tanks and loading share: Trumbore's vapour properties, CO and H2S, and the controls.

AP-42's equations are in ft, °R, psia and lb, so the work is done in those units.
"""

from collections.abc import Mapping

import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import Rule
from asphalt_batch.calculation.terms import (
    NOT_ESTIMATED,
    ZERO,
    Assumption,
    Input,
    Number,
    Step,
    Term,
    choose,
    exp,
    log10,
)
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import map_categories
from asphalt_batch.units import KG_PER_LB, M3_PER_FT3, RANKINE_AT_ZERO_F

MMHG_PER_ATMOSPHERE = 760
KG_M3_PER_LB_FT3 = KG_PER_LB / M3_PER_FT3


def _published(quantity: str) -> float:
    return factors.one("vapour", quantity).value


TYPICAL_DENSITY = Assumption(
    f"asphalt density {_published('asphalt density'):g} kg/L",
    "The Guidebook's density of asphalt cement.",
    "Density",
)
WHOLE_PERIOD = Assumption("fan runs the whole period", "No hours are given.", "Hours", coarse=True)
WHOLE_PERIOD_AT_A_RACK = Assumption(
    "loading fan runs the whole period",
    "No hours are given, though a rack's fan mostly runs only while trucks are loaded. CO and H2S "
    "grow with the hours, and may be hundreds of times too high.",
    "Hours",
    loud=True,
)
FULL_CAPTURE = Assumption(
    "capture 100%", "All fumes are taken to reach the control.", "Capture efficiency"
)
TYPICAL_FIBRE_BED = Assumption(
    f"fibre bed removes {_published('fibre bed efficiency'):g}%",
    "Trumbore's figure for particles. A fibre bed removes no gas.",
    "Control efficiency",
)
NO_CONTROL = Assumption("no fume control assumed", "No control is given.", "Control")
CONSERVATIVE_PPM = Assumption(
    "CO and H2S at conservative ppm",
    "Trumbore set these concentrations above nearly all of his measurements.",
)


def has_fan(rows: Rows) -> Mask:
    return rows.numbers("flow_m3_h") > 0


def is_swept(rows: Rows) -> Mask:
    """A tank whose vent flow is given, be it unreadably. Its temperature plays no part."""
    unreadable = rows.typed("flow_m3_h") & ~rows.given("flow_m3_h")
    return (has_fan(rows) | unreadable) & (rows.source.key == "tank")


class Vapour:
    """The state of the gas above each row's asphalt."""

    def __init__(self, rows: Rows) -> None:
        self.rows, self.asphalt_class = rows, rows.text("asphalt_class")
        self.has_fan = has_fan(rows)
        self.atmosphere = rows.cite("atmospheric pressure", "Pa")
        self.gas_constant = rows.cite("gas constant", "R")
        self.molecular_weight = rows.cite("vapour molecular weight", "M")
        celsius = rows.input("temperature_c", "t")
        self.rankine = (celsius * 1.8 + 32 + RANKINE_AT_ZERO_F).called("T", "Temperature", "°R")
        names = (
            ("log-log A", "log-log B")
            if self._log_log
            else ("vapour pressure a", "vapour pressure b")
        )
        self._a, self._b = (rows.cite(n, n[-1], asphalt_class=self.asphalt_class) for n in names)
        self.pressure = self.pressure_at(self.rankine).called("P", "Vapour pressure", "psia")

        typical = rows.cite("asphalt density", "ρ").assuming(TYPICAL_DENSITY)
        density = choose(rows.given("density_kg_l"), rows.input("density_kg_l", "ρ"), typical)
        by_volume = rows.given("amount_m3")
        mass, volume = rows.input("amount_t", "throughput"), rows.input("amount_m3", "volume")
        self.tonnes = choose(by_volume, volume * density, mass)
        self.volume_m3 = choose(by_volume, volume, mass / density).called(
            "Q", "Asphalt pumped", "m3"
        )
        own = Input(rows.numbers("fan_hours"), "hours", "Its part of the tank's hours", "h")
        whole_period = choose(rows.given("fan_hours"), own, rows.days() * 24).assuming(
            WHOLE_PERIOD if rows.source.key == "tank" else WHOLE_PERIOD_AT_A_RACK
        )
        hours = choose(rows.given("hours"), rows.input("hours", "hours"), whole_period)
        self.fan_m3 = rows.input("flow_m3_h", "flow") * hours

    @property
    def _log_log(self) -> bool:
        return self.rows.methods.vapour_pressure == "log-log"

    def pressure_at(self, rankine: Term) -> Term:
        if self._log_log:
            mmhg = 10 ** (self._a * log10(rankine - RANKINE_AT_ZERO_F) + self._b)
        else:
            mmhg = exp(
                self._a - self._b / rankine
            )  # Table 2; Table 9's footnote has the sign wrong
        return mmhg / MMHG_PER_ATMOSPHERE * self.atmosphere

    def share(self, pollutant: str) -> Term:
        return self.rows.cite("share of hydrocarbons", f"{pollutant}%", pollutant=pollutant)

    def trace_gas_kg_m3(self) -> dict[str, Term]:
        """CO and H2S in the vented gas: at 25 °C through a fan, else as hot as the asphalt."""
        rows = self.rows
        hot = self.atmosphere / (self.gas_constant * self.rankine) * KG_M3_PER_LB_FT3
        cool = Number(1) / rows.cite("molar volume at 25 °C", "Vm")
        moles = choose(self.has_fan, cool, hot).called("n", "Gas in a cubic metre", "kmol/m3")
        found = {}
        for gas in ("CO", "H2S"):
            keys: dict[str, pd.Series | str] = {
                "asphalt_class": self.asphalt_class,
                "pollutant": gas,
            }
            floor = rows.cite("base concentration", f"c0_{gas}", **keys)
            slope = rows.cite("concentration per % LEL", f"c1_{gas}", **keys)
            by_reading = slope * rows.input("lel_pct", "LEL") + floor
            by_reading = choose(rows.given("lel_pct"), by_reading, NOT_ESTIMATED)
            ppm = choose(rows.says("asphalt_class", "oxidized"), by_reading, floor)
            ppm = ppm.assuming(CONSERVATIVE_PPM).called(f"c_{gas}", f"{gas} concentration", "ppm")
            found[gas] = (
                ppm / 1e6 * moles * rows.cite("molecular weight", f"M_{gas}", pollutant=gas)
            )
        return found


def emit_controlled(
    rows: Calculation, raw: Mapping[str, tuple[Step, Term, pd.Series | str]]
) -> None:
    """Emit NMVOC, TSP, CO and H2S, each given as (m3, kg/m3, method), and what controls make."""
    codes = rows.methods.tank_nfr.model_dump()
    nfr = map_categories(rows.text("asphalt_class"), lambda name: codes.get(name, ""))
    bed, burner = rows.says("control", "fibre bed"), rows.says("control", "incinerator")
    all_captured = Number(100).assuming(FULL_CAPTURE)
    capture = choose(rows.given("capture_pct"), rows.input("capture_pct", "capture%"), all_captured)
    typical = rows.cite("fibre bed efficiency", "control%").assuming(TYPICAL_FIBRE_BED)
    efficiency = choose(rows.given("control_pct"), rows.input("control_pct", "control%"), typical)
    removed = (capture / 100 * efficiency / 100).called("η", "Share removed")
    for pollutant, (volume, factor, method) in raw.items():
        treated = burner | (bed & (pollutant == "TSP"))
        factor = factor.assuming(NO_CONTROL, ~rows.given("control"))
        rows.emit(pollutant, volume, factor, method, nfr, removed=choose(treated, removed, ZERO))

    dust, sulphide = rows.emissions["TSP"], rows.emissions["H2S"]
    through_bed = choose(bed, dust.factor * capture / 100, NOT_ESTIMATED)
    held = choose(bed, efficiency / 100, ZERO)
    rows.emit("PM10", dust.activity, through_bed, dust.method, nfr, removed=held)
    burnt = sulphide.factor * removed * rows.cite("SO2 per H2S burnt", "SO2/H2S")
    rows.emit("SO2", sulphide.activity, burnt, "H2S incinerated", nfr, where=burner)


_LOWEST_F, _HIGHEST_F = (_published(f"{end} measured temperature") for end in ("lowest", "highest"))


def _boils(rows: Rows) -> Mask:
    state = Vapour(rows)
    return ~is_swept(rows) & (state.pressure.values >= state.atmosphere.values)


def _unmeasured(rows: Rows) -> Mask:
    fahrenheit = (rows.numbers("temperature_c") * 1.8 + 32).round(6)
    return ~is_swept(rows) & ((fahrenheit < _LOWEST_F) | (fahrenheit > _HIGHEST_F))


def _has_no_device(rows: Rows) -> Mask:
    return rows.says("control", "none") | ~rows.typed("control")


RULES = (
    Rule(
        lambda rows: _boils(rows),
        ("temperature_c",),
        "error",
        "At this temperature the vapour pressure reaches one atmosphere, where the method fails.",
        "Check the number, and whether it is in °C or °F.",
    ),
    Rule(
        lambda rows: _unmeasured(rows) & ~_boils(rows),
        ("temperature_c",),
        "warning",
        f"The temperature is outside the {_LOWEST_F:g}–{_HIGHEST_F:g} °F over which "
        "vapour pressure was measured.",
        "Check the number, and whether it is in °C or °F. It was used as given.",
    ),
    Rule(
        lambda rows: rows.numbers("hours") > rows.days().values * 24,
        ("hours",),
        "error",
        "There are more hours here than the period has.",
        "Give the hours of this period only.",
    ),
    Rule(
        lambda rows: rows.given("hours") & ~rows.typed("flow_m3_h"),
        ("hours",),
        "warning",
        "Hours were not used: they apply to a vent flow, and the row has none.",
        "Add the vent flow, or clear the hours.",
    ),
    Rule(
        lambda rows: rows.says("control", "incinerator") & ~rows.typed("control_pct"),
        ("control_pct", "control"),
        "error",
        "An incinerator has no published efficiency.",
        "Enter its 'Control efficiency [%]'.",
    ),
    Rule(
        lambda rows: _has_no_device(rows) & (rows.numbers("control_pct") > 0),
        ("control_pct",),
        "error",
        "A control efficiency is given, but no control, so we cannot tell what it removes.",
        "Set Control to fibre bed or incinerator, or clear the efficiency.",
    ),
    Rule(
        lambda rows: _has_no_device(rows) & (rows.numbers("capture_pct") > 0),
        ("capture_pct",),
        "warning",
        "The capture efficiency was not used, since the row has no control.",
        "Set Control to fibre bed or incinerator, or clear it.",
    ),
    Rule(
        lambda rows: rows.says("asphalt_class", "oxidized") & ~rows.typed("lel_pct"),
        ("lel_pct", "asphalt_class"),
        "warning",
        "CO and H2S are not estimated: for oxidized asphalt they follow from an LEL reading.",
        "Add 'LEL [%]' if you have a reading.",
    ),
)
