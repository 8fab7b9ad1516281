"""Total asphalt sales, where nothing more is known (EMEP/CORINAIR 2006, section 4)."""

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import PAVING_NFR, Source
from asphalt_batch.calculation.terms import Assumption, choose
from asphalt_batch.sheets.total_sales import SHEET
from asphalt_batch.sources import vapour

ALL_AS_CUTBACK = Assumption(
    "total sales: gross upper bound",
    "Every tonne is taken as the most volatile cutback. Asphalt that goes into hot mix gives "
    "hundreds of times less.",
    "Amount, on the Hot mix, Cutback and Emulsion sheets",
    coarse=True,
)


def calculate(rows: Calculation) -> None:
    typical = rows.cite("asphalt density", "ρ").assuming(vapour.TYPICAL_DENSITY)
    density = choose(rows.given("density_kg_l"), rows.input("density_kg_l", "ρ"), typical)
    weighed = rows.input("amount_m3", "volume") * density
    amount = choose(rows.given("amount_m3"), weighed, rows.input("amount_t", "amount"))
    sold = rows.handles(amount, "Asphalt sold")
    loss = rows.cite("evaporated as RC at 45% diluent", "loss%").assuming(ALL_AS_CUTBACK)
    rows.emit("NMVOC", sold, loss / 100 * 1000, "total sales", PAVING_NFR)


SOURCE = Source(SHEET, calculate, ("total_sales",))
