"""Total asphalt sales, where nothing more is known (EMEP/CORINAIR 2006, section 4)."""

from dataclasses import replace

from asphalt_batch.sources import base, vapour
from asphalt_batch.sources.base import PAVING_NFR, Source
from asphalt_batch.sources.calculation import Calculation
from asphalt_batch.sources.terms import Assumption, choose

SHEET = base.activity_sheet(
    "total_sales", "Total sales",
    "A last resort, if sales cannot be split into hot mix, cutback and emulsion.", "amount_t",
    base.amount("All paving asphalt sold, by mass or by volume.", "sales", "total sales", "sold",
                by_volume=True),
    replace(vapour.DENSITY, help="Only for an amount by volume. Blank: as for tanks."),
    synonyms=("sales", "asphalt sales", "bitumen sales", "total asphalt sales"),
)  # fmt: skip
SHEET = replace(SHEET, not_for=("Roofing",))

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
