"""The Emulsion sheet."""

from asphalt_batch.sheets import grades, shared
from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import Column

SHEET = shared.activity_sheet(
    "emulsion", "Emulsion", "Asphalt emulsified in water.", "amount_t",
    shared.amount("Emulsion used. A volume also needs Density.", "emulsion", by_volume=True),
    Column(
        "set_type", "Set type", "choice",
        "Rapid, medium or slow set, or any grade, such as CRS-2. For the record only.",
        ("set", "grade", "type", "emulsion type", "emulsion grade"),
        choices={
            "RS": ("rapid", "rapid set", "rapid setting"),
            "MS": ("medium", "medium set", "medium setting"),
            "SS": ("slow", "slow set", "slow setting", "QS", "quick set"),
            "other": (),
        },
        grades=grades.EMULSION, otherwise="other",
        other_products=rf"{grades.ANY_CUTBACK}|{grades.ANY_MIX}|pg ?\d\d-\d\d",
    ),
    Column(
        "voc_pct", "VOC", "number",
        "The VOC content from the product sheet. Blank gives a high upper bound.",
        ("VOC content", "VOC share", "NMVOC", "NMVOC content", "solvent content"),
        kinds=(Kind.PERCENT_BY_WEIGHT, Kind.PERCENT), unit="wt %", maximum=100,
    ),
    shared.density("density_kg_l", "Density", "Only for an amount by volume.", "emulsion density"),
    synonyms=("emulsions", "emulsified", "emulsified asphalt", "asphalt emulsion",
              "bitumen emulsion"),
)  # fmt: skip
