"""The Roofing sheet."""

from asphalt_batch.sheets import shared
from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import Column


def _squares(key: str, name: str, help: str, *synonyms: str) -> Column:
    return Column(
        key, name, "number", help, synonyms, kinds=(Kind.AREA,), unit="squares", additive=True
    )


SQUARES = (
    _squares("felt_squares", "Felt", "Felt set in hot asphalt. A square is 100 ft².", "felt sheet"),
    _squares("cap_squares", "Cap sheet", "Cap sheet set in hot asphalt.", "cap", "cap sheets"),
    _squares("flashing_squares", "Flashing", "Flashing set in hot asphalt.", "flashings"),
    _squares("smooth_squares", "Smooth surface", "Roof finished with hot asphalt.", "smooth"),
    _squares("gravel_squares", "Gravel surface", "Roof finished with gravel or slag.", "gravel"),
)
SHEET = shared.activity_sheet(
    "roofing", "Roofing", "Hot-applied roofing. Give squares or melted asphalt, not both.",
    "melted_t",
    *SQUARES,
    Column(
        "melted_t", "Asphalt melted", "number", "Asphalt melted in kettles, instead of squares.",
        ("bitumen melted", "melted", "melted asphalt", "melted bitumen", "amount"),
        kinds=(Kind.MASS,), unit="t", us_unit="short ton", additive=True,
    ),
    Column(
        "per_square_lb", "Asphalt per square", "number",
        "Asphalt for a square of felt, cap sheet or flashing, if you know better than 20 lb.",
        ("bitumen per square", "application rate"),
        kinds=(Kind.MASS_PER_SQUARE,), unit="lb", maximum=500,
    ),
    synonyms=("roofing kettles", "kettles", "asphalt roofing", "roofs"),
)  # fmt: skip
