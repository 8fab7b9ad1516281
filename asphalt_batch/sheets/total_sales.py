"""The Total sales sheet."""

from dataclasses import replace

from asphalt_batch.sheets import shared, vapour

SHEET = shared.activity_sheet(
    "total_sales", "Total sales",
    "A last resort, if sales cannot be split into hot mix, cutback and emulsion.", "amount_t",
    shared.amount("All paving asphalt sold, by mass or by volume.", "sales", "total sales", "sold",
                by_volume=True),
    replace(vapour.DENSITY, help="Only for an amount by volume. Blank: as for tanks."),
    synonyms=("sales", "asphalt sales", "bitumen sales", "total asphalt sales"),
)  # fmt: skip
SHEET = replace(SHEET, not_for=("Roofing",))
