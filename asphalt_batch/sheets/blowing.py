"""The Blowing sheet."""

from asphalt_batch.sheets import shared
from asphalt_batch.workbook.columns import Column

SHEET = shared.activity_sheet(
    "blowing", "Blowing", "Asphalt oxidized in blowing stills.", "amount_t",
    shared.amount("Asphalt blown.", "production", "blown", "asphalt blown", "bitumen blown"),
    Column(
        "product", "Product", "choice", "It changes the result manyfold, so please name it.",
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
