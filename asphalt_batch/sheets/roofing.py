"""The sheets for roofing: Roofing (kettles), Roofing products and Blowing."""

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
KETTLES = shared.activity_sheet(
    "roofing", "Roofing", "Hot-applied roofing. Give squares or melted asphalt, not both.",
    "melted_t",
    *SQUARES,
    Column(
        "melted_t", "Asphalt melted", "number",
        "Asphalt melted in kettles, instead of squares. "
        "For EPA's roofing VOC, all roofing asphalt.",
        ("bitumen melted", "melted", "melted asphalt", "melted bitumen", "amount",
         "roofing asphalt", "all roofing"),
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

ROOFING_PRODUCTS = shared.activity_sheet(
    "roofing_products", "Roofing products", "Shingles and felt made in factories.", "amount_t",
    shared.amount("Shingle or felt made.", "production", "shingle", "shingles", "felt",
                  "shingles produced"),
    Column(
        "saturator", "Saturator type", "choice", "Blank: the Tier 1 factors.",
        ("saturator", "type", "technology", "process"),
        choices={
            "dip": ("dip saturator", "dipping", "dip only", "dipping only"),
            "spray/dip": ("spray", "spray dip", "dip/spray", "spray and dip", "dipping/spraying",
                          "spray/dip saturator", "spray saturator"),
        },
    ),
    shared.control(
        "An electrostatic precipitator or a high-energy air filter. Both remove particles only.",
        ESP=("electrostatic precipitator", "electrostatic filter"),
        HEAF=("high energy air filter", "high energy air filter (HEAF)"),
    ),
    shared.control_efficiency("A measured dust removal, which replaces the published one."),
    synonyms=("roofing product", "roofing manufacture", "roofing manufacturing", "shingles"),
)  # fmt: skip

BLOWING = shared.activity_sheet(
    "blowing", "Blowing", "Asphalt oxidized in blowing stills.", "amount_t",
    shared.amount("Asphalt blown.", "production", "blown", "asphalt blown", "bitumen blown"),
    Column(
        "product", "Product", "choice", "It changes the result greatly, so please name it.",
        ("product type", "type"),
        choices={name: (f"{name} asphalt", f"{name}s") for name in ("saturant", "coating")},
    ),
    shared.control(
        "What treats the fumes.",
        afterburner=("incinerator", "thermal oxidizer", "thermal oxidiser", "RTO", "controlled"),
    ),
    shared.control_efficiency("A measured removal of NMVOC and dust, in place of the published."),
    synonyms=("asphalt blowing", "bitumen blowing", "air blowing", "blowing stills"),
)  # fmt: skip
