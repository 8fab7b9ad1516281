"""Asphalt blowing (EEA factor database, 2.D.3.g)."""

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import BLOWING_NFR, CONTROL_WITHOUT_DEVICE, Source
from asphalt_batch.calculation.terms import ZERO, Assumption, choose
from asphalt_batch.sheets.blowing import SHEET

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
    blown, product = (
        rows.handles(rows.input("amount_t", "amount"), "Asphalt blown"),
        rows.text("product"),
    )
    burner, stated = rows.says("control", "afterburner"), rows.given("control_pct")
    efficiency = rows.cite(
        "abatement", "η%", product=product, control="afterburner", pollutant="NMVOC"
    )
    for name in ("NMVOC", "TSP", "Cd", "As", "Cr", "Ni", "Se", "PAHs"):
        factor = rows.cite("emission factor", f"f_{name}", product=product, pollutant=name) / 1000
        removed = None
        if name == "NMVOC":
            removed = rows.removal(name, choose(burner, efficiency, ZERO))
            factor = factor.assuming(UNCONTROLLED, ~rows.given("control") & ~stated)
        elif name == "TSP":
            removed, factor = (
                rows.removal(name, ZERO),
                factor.assuming(DUST_UNABATED, burner & ~stated),
            )
        elif name == "PAHs":
            factor = factor.assuming(ALL_PAHS)
        factor = factor.assuming(NO_PRODUCT, ~rows.given("product")) if removed else factor
        rows.emit(name, blown, factor, "EEA Tier 2", BLOWING_NFR, removed=removed or ZERO)


SOURCE = Source(
    SHEET, calculate, ("blowing",), (CONTROL_WITHOUT_DEVICE,), "facility", nfr=BLOWING_NFR
)
