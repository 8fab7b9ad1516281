"""Making shingles and felt (EEA factor database, 2.D.3.c)."""

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import ROOFING_NFR, Source, efficiency_needs_control
from asphalt_batch.calculation.terms import ZERO, Assumption, Term, where
from asphalt_batch.common.frames import text_where
from asphalt_batch.sheets.roofing import ROOFING_PRODUCTS
from asphalt_batch.units import G_PER_KG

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
    products = rows.set_activity(rows.input("amount_t", "amount"), "Roofing products")
    saturator, is_tier_1 = rows.text("saturator"), ~rows.has_value("saturator")
    method = text_where(is_tier_1, "EEA Tier 1", rows.as_column("EEA Tier 2"))

    def factor(pollutant: str) -> Term:
        # Tables 3-1 to 3-3, in g/t.
        symbol = f"f_{pollutant}"
        grams = rows.factor("emission factor", symbol, saturator=saturator, pollutant=pollutant)
        return (grams / G_PER_KG).assuming(TIER_1, is_tier_1)

    # Tables 3-4 and 3-5. An ESP has been measured on a dip saturator only.
    has_esp, is_dip = rows.isin("control", "ESP"), rows.isin("saturator", "dip")
    measured_on = text_where(has_esp | is_dip, "dip", rows.as_column("spray/dip"))
    tsp_efficiency = rows.factor(
        "abatement", "η%", pollutant="TSP", saturator=measured_on, control=rows.text("control")
    ).assuming(BORROWED, is_tier_1 | (has_esp & ~is_dip))
    has_device = ~rows.isin("control", "", "none")
    control_unknown = ~rows.has_value("control") & ~rows.has_value("control_pct")

    rows.emit("NMVOC", products, factor("NMVOC"), method, ROOFING_NFR)
    for pollutant in ("TSP", "PM10", "PM2.5"):
        efficiency = tsp_efficiency if pollutant == "TSP" else tsp_efficiency.assuming(AS_TSP)
        removed = rows.share_removed(pollutant, where(has_device, efficiency, ZERO))
        dust = factor(pollutant).assuming(UNCONTROLLED, control_unknown)
        rows.emit(pollutant, products, dust, method, ROOFING_NFR, removed=removed)
    rows.emit("CO", products, factor("CO"), method, ROOFING_NFR)
    # Tables 3-1 to 3-3.
    black_carbon_pct = rows.factor("share of PM2.5", "BC%", saturator=saturator, pollutant="BC")
    rows.emit_share("BC", of="PM2.5", percent=black_carbon_pct)


SOURCE = Source(
    ROOFING_PRODUCTS,
    calculate,
    tables=("roofing_products",),
    rules=efficiency_needs_control,
    kind="facility",
    nfr=ROOFING_NFR,
)
