"""The Cutback sheet."""

from asphalt_batch.sheets import grades, shared
from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import Column

_DILUENT_WORDS = ("diluent content", "diluent share", "solvent", "solvent content", "dilutant")
SHEET = shared.activity_sheet(
    "cutback", "Cutback", "Asphalt thinned with a petroleum solvent.", "amount_t",
    shared.amount("Cutback used, with its diluent, by mass or by volume.", "cutback",
                  by_volume=True),
    Column(
        "cure", "Cure type", "choice",
        "Rapid, medium or slow cure, or a grade such as MC-30. It changes the result manyfold.",
        ("cure", "grade", "type", "cutback type", "cutback grade", "curing type"),
        choices={
            short: (speed, f"{speed} cure", f"{speed} curing", f"{speed} cure ({short})",
                    f"{short} ({speed} cure)")
            for short, speed in (("RC", "rapid"), ("MC", "medium"), ("SC", "slow"))
        },
        grades=grades.CUTBACK, other_products=f"{grades.ANY_EMULSION}|{grades.ANY_MIX}",
    ),
    Column(
        "diluent_vol_pct", "Diluent", "number",
        "The solvent's share by volume, usually 25 to 45. The 30 in MC-30 is not this.",
        _DILUENT_WORDS, kinds=(Kind.PERCENT_BY_VOLUME, Kind.PERCENT), unit="vol %",
        maximum=100, doubtful_up_to=1,
        bare_percent_note="The diluent share was read as by volume, as in the publications.",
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
