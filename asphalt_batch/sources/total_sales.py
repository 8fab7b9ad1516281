"""Total asphalt sales, where nothing more is known (EMEP/CORINAIR 2006, section 4)."""

from asphalt_batch.sources import base
from asphalt_batch.sources.base import PAVING_NFR, Source
from asphalt_batch.sources.calculation import Calculation
from asphalt_batch.sources.terms import Assumption

SHEET = base.activity_sheet(
    "total_sales", "Total sales",
    "A last resort, if sales cannot be split into hot mix, cutback and emulsion.", "amount_t",
    base.amount("All paving asphalt sold.", "sales", "total sales", "sold"),
    synonyms=("sales", "asphalt sales", "bitumen sales", "total asphalt sales"),
)  # fmt: skip

ALL_AS_CUTBACK = Assumption(
    "total sales: gross upper bound",
    "Every tonne is taken as the most volatile cutback. Asphalt that goes into hot mix gives "
    "hundreds of times less.",
    "Amount, on the Hot mix, Cutback and Emulsion sheets",
    coarse=True,
)


def calculate(rows: Calculation) -> None:
    sold = rows.handles(rows.input("amount_t", "amount"), "Asphalt sold")
    loss = rows.cite("evaporated as RC at 45% diluent", "loss%").assuming(ALL_AS_CUTBACK)
    rows.emit("NMVOC", sold, loss / 100 * 1000, "total sales", PAVING_NFR)


SOURCE = Source(SHEET, calculate, ("total_sales",))
