"""The Tanks sheet."""

from dataclasses import replace

from asphalt_batch.sheets import shared, vapour
from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import Column


def _length(key: str, name: str, help: str, *synonyms: str) -> Column:
    return Column(
        key, name, "number", help, synonyms,
        kinds=(Kind.LENGTH,), unit="m", us_unit="ft", minimum=0.1, maximum=200,
    )  # fmt: skip


SHEET = shared.activity_sheet(
    "tank", "Tanks",
    "Hot storage tanks. Give throughput and temperature, or vent flow and LEL.", "amount_t",
    Column("tank", "Tank", "text", "The tank's name or number.",
           ("tank ID", "tank name", "tank no", "tank number"),
           describes="equipment"),
    vapour.ASPHALT_CLASS,
    replace(vapour.THROUGHPUT, required=False),
    replace(vapour.TEMPERATURE, required=False),
    vapour.DENSITY,
    Column(
        "orientation", "Orientation", "choice", "Blank: vertical.", ("tank orientation", "shape"),
        choices={"vertical": ("upright", "V", "vert"), "horizontal": ("lying", "H", "horiz")},
        describes="operation",
    ),
    _length("diameter_m", "Diameter", "With Height, it gives the turnovers.", "tank diameter"),
    _length("height_m", "Height", "The shell's height, or a horizontal tank's length.",
            "length", "tank height", "shell height", "height or length", "height/length"),
    Column(
        "swing_c", "Temperature swing", "number",
        "The daily range in the vapour space. Blank for an insulated tank held at temperature.",
        ("swing", "daily temperature swing", "temp swing", "daily temperature range"),
        kinds=(Kind.TEMPERATURE_CHANGE,), unit="°C", us_unit="°F", maximum=150,
    ),
    *vapour.VENT_COLUMNS,
    synonyms=("tank", "storage", "storage tanks", "asphalt tanks", "bitumen tanks"),
)  # fmt: skip
