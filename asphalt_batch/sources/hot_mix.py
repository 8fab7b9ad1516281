"""Hot mix plants: EMEP/EEA 2016 Tiers 1 and 2, or the fuel-specific factors of 2006."""

import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import LOCAL_METHOD, Calculation, Emission
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import DRYER_NFR, PAVING_NFR, Rule, Source
from asphalt_batch.calculation.terms import NOT_ESTIMATED, ZERO, Assumption, Step, Term, choose
from asphalt_batch.frames import either, recode
from asphalt_batch.sheets.hot_mix import SHEET

_BINDER_SHARE = factors.one("hot_mix", "binder share of mix").value
IS_MIX = Assumption(
    "amount taken as mix",
    f"No basis is given. If the amount is binder only, emissions are {100 / _BINDER_SHARE:g} "
    "times as large.",
    "Basis",
)
FROM_BINDER = Assumption(
    f"binder is {_BINDER_SHARE:g}% of mix",
    "The Guidebook's share turns binder into mix. The tonnage of mix would be better.",
    "Amount",
)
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
    "batch plant assumed", "The Guidebook advises batch where the type is unknown.", "Plant type"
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


RULES = (
    Rule(
        lambda rows: rows.says("control", "none") & (rows.numbers("control_pct") > 0),
        ("control_pct",),
        "error",
        "A control efficiency is given, but Control says none.",
        "Name the control, or clear the efficiency.",
    ),
)


def goes_by_fuel(edition: str) -> bool:
    return bool(factors.select("hot_mix", "emission factor by fuel", guidebook=edition))


def calculate(rows: Calculation) -> None:
    amount = rows.input("amount_t", "amount").assuming(IS_MIX, ~rows.given("basis"))
    from_binder = (amount * 100 / rows.cite("binder share of mix", "binder%")).assuming(FROM_BINDER)
    mix = rows.handles(choose(rows.says("basis", "binder"), from_binder, amount), "Hot mix")
    if goes_by_fuel(rows.methods.guidebook):
        _by_fuel(rows, mix)
    else:
        _by_tier(rows, mix)


def _removed(rows: Rows, pollutant: str, published: Term) -> Term:
    stated = choose(rows.given("control_pct"), rows.input("control_pct", "control%"), published)
    return (stated / 100).called(f"η_{pollutant}", f"Share of {pollutant} removed")


def _by_tier(rows: Calculation, mix: Step) -> None:
    edition, control = rows.methods.guidebook, rows.text("control")
    has_device = ~rows.says("control", "", "none")
    tier_1 = ~rows.given("plant") & ~has_device & ~rows.given("control_pct")
    as_batch = ~rows.given("plant") & ~tier_1
    plant = either(as_batch, "batch", rows.text("plant"))
    method = either(tier_1, f"{edition} Tier 1", rows.label(f"{edition} Tier 2"))
    unknown_control = ~tier_1 & ~rows.given("control") & ~rows.given("control_pct")

    def factor(pollutant: str) -> Term:
        keys = {"guidebook": edition, "pollutant": pollutant}
        published = rows.cite("emission factor", f"f_{pollutant}", plant=plant, **keys)
        return (published / 1000).assuming(BATCH, as_batch)

    rows.emit("NMVOC", mix, factor("NMVOC").assuming(AVERAGE_PLANT, tier_1), method, PAVING_NFR)
    for pollutant in ("TSP", "PM10", "PM2.5"):
        keys = {"guidebook": edition, "pollutant": pollutant}
        abatement = rows.cite("abatement", f"η%_{pollutant}", plant=plant, control=control, **keys)
        removed = _removed(rows, pollutant, choose(has_device, abatement, ZERO))  # equation 5
        dust = factor(pollutant).assuming(TIER_1, tier_1).assuming(UNCONTROLLED, unknown_control)
        rows.emit(pollutant, mix, dust, method, PAVING_NFR, removed=removed)
    share = rows.cite("share of PM2.5", "BC%", guidebook=edition, pollutant="BC")
    _emit_share(rows, "BC", rows.emissions["PM2.5"], share)
    for pollutant in ("CO", "NOx", "SO2"):
        keys = {"guidebook": edition, "pollutant": pollutant}
        if rows.methods.dryer_combustion:
            burnt = rows.cite("dryer combustion factor", f"f_{pollutant}", **keys) / 1000
            rows.emit(pollutant, mix, burnt.assuming(DRYER), "dryer combustion", DRYER_NFR)
        else:
            rows.emit(pollutant, mix, NOT_ESTIMATED, method, DRYER_NFR)


def _by_fuel(rows: Calculation, mix: Step) -> None:
    edition, plant = rows.methods.guidebook, rows.text("plant", blank="batch")
    fuel = either(rows.says("fuel", "gas"), "gas", rows.label("oil"))
    method, stated = f"{edition} by fuel", rows.given("control_pct")

    def cite(quantity: str, symbol: str, pollutant: str, control: pd.Series | str = "") -> Term:
        keys = {"guidebook": edition, "pollutant": pollutant}
        published = rows.cite(quantity, symbol, plant=plant, fuel=fuel, control=control, **keys)
        published = published.assuming(AS_OIL, rows.says("fuel", "other"))
        return published.assuming(BATCH, ~rows.given("plant")).assuming(OIL, ~rows.given("fuel"))

    # A fabric filter has a factor of its own, unless a stated efficiency replaces it.
    filtered = rows.says("control", "fabric filter") & ~stated
    table_row = either(filtered, "fabric filter", rows.label("none"))
    dust = cite("emission factor by fuel", "f_TSP", "TSP", table_row)
    dust = dust.assuming(UNCONTROLLED, ~rows.given("control") & ~stated)
    borrowed = {"guidebook": "2016", "control": "scrubber", "pollutant": "TSP"}
    scrubber = rows.cite("abatement", "η%_TSP", plant=plant, **borrowed).assuming(BORROWED_SCRUBBER)
    removed = _removed(rows, "TSP", choose(rows.says("control", "scrubber"), scrubber, ZERO))
    rows.emit("TSP", mix, dust, method, PAVING_NFR, removed=removed)
    for pollutant in ("PM10", "PM2.5", "BC"):
        rows.emit(pollutant, mix, NOT_ESTIMATED, method, PAVING_NFR)
    for pollutant in ("CO", "NOx", "SO2", "TOC"):
        factor = cite("emission factor by fuel", f"f_{pollutant}", pollutant)
        rows.emit(pollutant, mix, factor, method, PAVING_NFR if pollutant == "TOC" else DRYER_NFR)
    methane = cite("share of TOC", "CH4%", "CH4")
    _emit_share(rows, "CH4", rows.emissions["TOC"], methane)
    _emit_share(rows, "NMVOC", rows.emissions["TOC"], 100 - methane)


def _emit_share(rows: Calculation, pollutant: str, whole: Emission, percent: Term) -> None:
    method = recode(whole.method, lambda name: f"share of {name}" if name == LOCAL_METHOD else name)
    factor = whole.factor * percent / 100
    rows.emit(pollutant, whole.activity, factor, method, whole.nfr, removed=whole.removed)


SOURCE = Source(SHEET, calculate, ("hot_mix", "species"), RULES)
