"""The sheets for liquid paving asphalt: Cutback, Emulsion and Total sales."""

from dataclasses import replace

from asphalt_batch.sheets import shared
from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import Column

_DILUENT_WORDS = ("diluent content", "diluent share", "solvent", "solvent content", "dilutant")
CUTBACK = shared.activity_sheet(
    "cutback", "Cutback", "Asphalt thinned with a petroleum solvent.", "amount_t",
    shared.amount("Cutback used, with its diluent, by mass or by volume.", "cutback",
                  by_volume=True),
    Column(
        "cure", "Cure type", "choice",
        "Rapid, medium or slow cure, or a grade such as MC-30. It changes the result greatly.",
        ("cure", "grade", "type", "cutback type", "cutback grade", "curing type"),
        choices={
            short: (speed, f"{speed} cure", f"{speed} curing", f"{speed} cure ({short})",
                    f"{short} ({speed} cure)")
            for short, speed in (("RC", "rapid"), ("MC", "medium"), ("SC", "slow"))
        },
        grades=shared.CUTBACK_GRADES, other_products=f"{shared.ANY_EMULSION}|{shared.ANY_MIX}",
    ),
    Column(
        "diluent_vol_pct", "Diluent", "number",
        "The solvent's share by volume, usually 25 to 45. The 30 in MC-30 is not this.",
        _DILUENT_WORDS, kinds=(Kind.PERCENT_BY_VOLUME, Kind.PERCENT), unit="vol %",
        maximum=100, doubtful_up_to=1,
    ),
    Column(
        "diluent_wt_pct", "Diluent", "number",
        "The solvent's share by weight, if you have that instead.",
        _DILUENT_WORDS, kinds=(Kind.PERCENT_BY_WEIGHT, Kind.PERCENT), unit="wt %",
        maximum=100, doubtful_up_to=1,
    ),
    shared.density(
        "diluent_density_kg_l", "Diluent density", "The solvent's density, if known.",
        "solvent density",
    ),
    synonyms=("cutbacks", "cutback asphalt", "cutback bitumen"),
)  # fmt: skip

EMULSION = shared.activity_sheet(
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
        grades=shared.EMULSION_GRADES, otherwise="other",
        other_products=rf"{shared.ANY_CUTBACK}|{shared.ANY_MIX}|pg ?\d\d-\d\d",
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

TOTAL_SALES = shared.activity_sheet(
    "total_sales", "Total sales",
    "A last resort, if sales cannot be split into hot mix, cutback and emulsion.", "amount_t",
    shared.amount("All paving asphalt sold, by mass or by volume.", "sales", "total sales", "sold",
                by_volume=True),
    replace(shared.ASPHALT_DENSITY, help="Only for an amount by volume. Blank: as for tanks."),
    synonyms=("sales", "asphalt sales", "bitumen sales", "total asphalt sales"),
)  # fmt: skip
TOTAL_SALES = replace(TOTAL_SALES, not_for=("Roofing",))
