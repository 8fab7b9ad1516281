"""Making shingles and felt (EEA factor database, 2.D.3.c)."""

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import CONTROL_WITHOUT_DEVICE, ROOFING_NFR, Source
from asphalt_batch.calculation.terms import ZERO, Assumption, choose
from asphalt_batch.common.frames import text_where
from asphalt_batch.sheets.roofing_products import SHEET

TIER_1 = Assumption(
    "Tier 1: saturator unknown",
    "Tier 1 equals a spray/dip saturator. A dip saturator gives about a third as much.",
    "Saturator type",
)
UNCONTROLLED = Assumption(
    "no control at the roofing plant",
    "No control is given. An ESP or HEAF would remove 94% or more of the particles.",
    "Control",
    coarse=True,
)
BORROWED = Assumption(
    "efficiency of another saturator",
    "None is published for this control on this saturator.",
    "Control efficiency",
)
AS_TSP = Assumption(
    "fine particles abated as TSP",
    "The only published efficiency is for TSP.",
    "Control efficiency",
)


def calculate(rows: Calculation) -> None:
    made = rows.handles(rows.input("amount_t", "amount"), "Roofing products")
    saturator, tier_1 = rows.text("saturator"), ~rows.given("saturator")
    method = text_where(tier_1, "EEA Tier 1", rows.label("EEA Tier 2"))
    has_device, stated = ~rows.says("control", "", "none"), rows.given("control_pct")
    # An ESP has been measured on a dip saturator only.
    esp, dip = rows.says("control", "ESP"), rows.says("saturator", "dip")
    measured_on = text_where(esp | dip, "dip", rows.label("spray/dip"))
    keys = {"saturator": measured_on, "control": rows.text("control")}
    published = rows.cite("abatement", "η%", pollutant="TSP", **keys)
    published = published.assuming(BORROWED, tier_1 | (esp & ~dip))
    for name in ("NMVOC", "TSP", "PM10", "PM2.5", "CO"):
        factor = rows.cite("emission factor", f"f_{name}", saturator=saturator, pollutant=name)
        factor, removed = (factor / 1000).assuming(TIER_1, tier_1), None
        if name not in ("NMVOC", "CO"):
            own = published if name == "TSP" else published.assuming(AS_TSP)
            removed = rows.removal(name, choose(has_device, own, ZERO))
            factor = factor.assuming(UNCONTROLLED, ~rows.given("control") & ~stated)
        rows.emit(name, made, factor, method, ROOFING_NFR, removed=removed or ZERO)
    share = rows.cite("share of PM2.5", "BC%", saturator=saturator, pollutant="BC")
    rows.emit_share("BC", "PM2.5", share)


SOURCE = Source(
    SHEET, calculate, ("roofing_products",), (CONTROL_WITHOUT_DEVICE,), "facility", nfr=ROOFING_NFR
)
