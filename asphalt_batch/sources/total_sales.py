"""Total asphalt sales, where nothing more is known (EMEP/CORINAIR 2006, section 4)."""

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import PAVING_NFR, Source
from asphalt_batch.calculation.terms import Assumption, where
from asphalt_batch.sheets.liquid_asphalt import TOTAL_SALES
from asphalt_batch.sources.vapour import asphalt_density
from asphalt_batch.units import KG_PER_TONNE

ALL_AS_CUTBACK = Assumption(
    "total sales: gross upper bound",
    "Every tonne is taken as the most volatile cutback. Asphalt that goes into hot mix gives "
    "hundreds of times less.",
    "Amount, on the Hot mix, Cutback and Emulsion sheets",
    coarse=True,
)


def calculate(rows: Calculation) -> None:
    from_volume = rows.input("amount_m3", "volume") * asphalt_density(rows)
    tonnes = where(rows.has_value("amount_m3"), from_volume, rows.input("amount_t", "amount"))
    sold = rows.set_activity(tonnes, "Asphalt sold")
    # Section 4 and Table 6.
    loss_pct = rows.factor("evaporated as RC at 45% diluent", "loss%").assuming(ALL_AS_CUTBACK)
    rows.emit("NMVOC", sold, loss_pct / 100 * KG_PER_TONNE, "total sales", PAVING_NFR)


SOURCE = Source(TOTAL_SALES, calculate, tables=("total_sales",))
