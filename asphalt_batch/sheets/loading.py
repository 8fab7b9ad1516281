"""The Loading sheet."""

from dataclasses import replace

from asphalt_batch.sheets import shared, vapour
from asphalt_batch.workbook.columns import Column

SHEET = shared.activity_sheet(
    "loading", "Loading", "Hot asphalt loaded into trucks or rail cars.", "amount_t",
    vapour.ASPHALT_CLASS,
    replace(vapour.THROUGHPUT, help="Asphalt loaded during the period, by mass or by volume."),
    vapour.TEMPERATURE,
    Column(
        "loading_mode", "Loading mode", "choice",
        "submerged clean is into a clean tank. Blank: splash, the highest.",
        ("mode", "loading method", "loading type", "method"),
        choices={
            "splash": ("splash loading", "splash fill"),
            "submerged": ("submerged loading", "submerged fill", "bottom loading"),
            "submerged clean": ("submerged clean tank", "clean submerged"),
            "vapour balance": ("vapor balance", "vapour balanced", "vapor balanced"),
        },
        describes="operation",
    ),
    vapour.DENSITY,
    *vapour.VENT_COLUMNS,
    synonyms=("truck loading", "loading rack", "loading racks", "load-out"),
)  # fmt: skip
