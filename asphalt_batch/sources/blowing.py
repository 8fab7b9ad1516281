"""Asphalt blowing (EEA factor database, 2.D.3.g)."""

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import BLOWING_NFR, Source, efficiency_needs_control
from asphalt_batch.calculation.terms import ZERO, Assumption, Term, where
from asphalt_batch.sheets.roofing import BLOWING
from asphalt_batch.units import G_PER_KG

NO_PRODUCT = Assumption(
    "blown product unknown",
    "The general NMVOC factor is 16 to 41 times those for coating and saturant, and may be a slip "
    "of units in the database.",
    "Product",
    coarse=True,
)
UNCONTROLLED = Assumption(
    "no afterburner assumed",
    "No control is given. An afterburner would remove 95% or more of the NMVOC.",
    "Control",
    coarse=True,
)
DUST_UNABATED = Assumption(
    "afterburner removes no dust",
    "The database's efficiency for TSP is 100% and names no device, so it is not used.",
    "Control efficiency",
    coarse=True,
)
ALL_PAHS = Assumption(
    "total PAHs taken as the four", "The database does not say which PAHs its total holds."
)


def calculate(rows: Calculation) -> None:
    blown = rows.set_activity(rows.input("amount_t", "amount"), "Asphalt blown")
    product, no_product = rows.text("product"), ~rows.has_value("product")
    has_afterburner = rows.isin("control", "afterburner")
    no_efficiency = ~rows.has_value("control_pct")

    def factor(pollutant: str) -> Term:
        # Tables 3-8 to 3-10, in g/t.
        symbol = f"f_{pollutant}"
        return (
            rows.factor("emission factor", symbol, product=product, pollutant=pollutant) / G_PER_KG
        )

    def emit(pollutant: str, kg_per_tonne: Term, removed: Term = ZERO) -> None:
        rows.emit(pollutant, blown, kg_per_tonne, "EEA Tier 2", BLOWING_NFR, removed=removed)

    # Tables 3-17 to 3-19.
    afterburner_pct = rows.factor(
        "abatement", "η%", product=product, control="afterburner", pollutant="NMVOC"
    )
    nmvoc_removed = rows.share_removed("NMVOC", where(has_afterburner, afterburner_pct, ZERO))
    nmvoc = factor("NMVOC").assuming(UNCONTROLLED, ~rows.has_value("control") & no_efficiency)
    emit("NMVOC", nmvoc.assuming(NO_PRODUCT, no_product), nmvoc_removed)

    dust = factor("TSP").assuming(DUST_UNABATED, has_afterburner & no_efficiency)
    emit("TSP", dust.assuming(NO_PRODUCT, no_product), rows.share_removed("TSP", ZERO))

    for metal in ("Cd", "As", "Cr", "Ni", "Se"):
        emit(metal, factor(metal))
    emit("PAHs", factor("PAHs").assuming(ALL_PAHS))


SOURCE = Source(
    BLOWING,
    calculate,
    tables=("blowing",),
    rules=efficiency_needs_control,
    kind="facility",
    nfr=BLOWING_NFR,
)
