"""The Roofing products sheet."""

from asphalt_batch.sheets import shared
from asphalt_batch.workbook.columns import Column

SHEET = shared.activity_sheet(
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
