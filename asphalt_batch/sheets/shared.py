"""The columns and product grades that several sheets share."""

from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import (
    COUNT,
    FACILITY,
    NOTES,
    PERIOD,
    REGION,
    UNIT,
    YEAR,
    Column,
    TableSpec,
)

# Product grades, as patterns in lower case, by the choice that each one means.
CUTBACK_GRADES = {
    short: rf"{short.lower()}[ -]?\d{{1,4}}|{speed}[ -]cur(?:e|ing)"
    for short, speed in (("RC", "rapid"), ("MC", "medium"), ("SC", "slow"))
}
EMULSION_GRADES = {
    choice: rf"(?:pm|lm)?c?(?:hf)?(?:{letters})(?:\d{{1,3}}[a-z]{{0,3}})?"
    for choice, letters in (("RS", "rs"), ("MS", "ms"), ("SS", "ss|qs"))
}

# A paving grade is a range of penetration. An oxidized one is a softening point and then a
# penetration, so that 85/100 is paving and 85/25 is not.
_PENETRATION = (
    "10/20|15/25|20/30|30/40|30/45|35/50|40/50|40/60|50/70|60/70|60/80|60/90|70/100|80/100|85/100|"
    "90/130|100/150|120/150|150/200|160/220|180/200|200/300|250/330|330/430|"
    "10/40|25/55|40/100|45/80|65/105|75/130|90/150|120/200"
)
_SOFTENING_AND_PENETRATION = "(?:[789][05]|1[0-5][05])/(?:5|7|[123][05]|40)"
BINDER_GRADES = {
    "paving": r"pg ?\d\d[shve]?(?: ?- ?\d\d)?[a-z]{0,3}|(?:ac|vg|ar)[ -]?\d{1,5}[a-z]{0,2}|"
    r"c(?:170|320|450|600)|(?:pmb|crmb)\d*|asphalt cement|"
    rf"(?:b|pen)?(?:{_PENETRATION.replace('/', ' ?[/-] ?')})(?:pen)?",
    "oxidized": rf"r?{_SOFTENING_AND_PENETRATION.replace('/', ' ?[/-] ?')}|"
    r"type ?(?:i{1,3}|iv)|oxidi[sz]ed|blown",
    "flux": "flux",
}

ANY_CUTBACK = "|".join((*CUTBACK_GRADES.values(), "cut[ -]?backs?"))
ANY_EMULSION = r"emulsi\w+"
ANY_MIX = r"(?:hot|warm)[ -]?mix|hma|wma"

NO_CONTROL = ("no control", "no controls", "uncontrolled", "no", "without", "unabated",
              "no abatement", "not controlled", "keine", "aucun", "ninguno")  # fmt: skip

UNCERTAINTY = Column(
    "uncertainty_pct", "Uncertainty", "number",
    "How far off the amount may be, plus or minus, at 95% confidence.",
    ("activity uncertainty", "amount uncertainty"),
    kinds=(Kind.PERCENT,), unit="%", maximum=500, doubtful_up_to=0.999,
)  # fmt: skip


def amount(help: str, *synonyms: str, by_volume: bool = False) -> Column:
    """The column Amount: a mass, or with `by_volume` a mass or a volume."""
    return Column(
        "amount_t", "Amount", "number", help,
        ("quantity", "qty", "mass", "weight", "tonnage", "activity", "usage", "consumption",
         "amount used", "quantity used", "net weight", "asphalt", "bitumen",
         *(("volume",) if by_volume else ()), *synonyms),
        required=True, additive=True, unit="t", us_unit="short ton",
        kinds=(Kind.MASS, Kind.VOLUME) if by_volume else (Kind.MASS,),
    )  # fmt: skip


def efficiency(key: str, name: str, help: str, *synonyms: str) -> Column:
    """A column for a percentage from 0 to 100."""
    return Column(
        key, name, "number", help, synonyms,
        kinds=(Kind.PERCENT,), unit="%", maximum=100, doubtful_up_to=1,
    )  # fmt: skip


def control_efficiency(help: str) -> Column:
    synonyms = ("efficiency", "abatement efficiency", "removal efficiency", "control eff")
    return efficiency(
        "control_pct", "Control efficiency", help, *synonyms, "destruction efficiency"
    )


def control(help: str, **devices: tuple[str, ...]) -> Column:
    """The column Control. Each keyword is a choice, with _ for a space, and gives its synonyms."""
    choices = {name.replace("_", " "): words for name, words in devices.items()}
    synonyms = ("controls", "abatement", "control device", "control type", "emission control")
    return Column(
        "control",
        "Control",
        "choice",
        help,
        synonyms,
        choices={"none": NO_CONTROL} | choices,
        describes="operation",
    )


def density(key: str, name: str, help: str, *synonyms: str) -> Column:
    return Column(
        key, name, "number", help, synonyms,
        kinds=(Kind.DENSITY,), unit="kg/L", us_unit="lb/US gal", minimum=0.5, maximum=2,
    )  # fmt: skip


ASPHALT_DENSITY = density(
    "density_kg_l", "Density", "The asphalt's density, if known.", "asphalt density"
)


def activity_sheet(
    key: str,
    name: str,
    help: str,
    primary: str,
    *columns: Column,
    synonyms: tuple[str, ...] = (),
    last: tuple[Column, ...] = (),
) -> TableSpec:
    """Declare a sheet with these columns, between the ones that every activity sheet has.

    `primary` is the key of its main amount, and `synonyms` are other names for the sheet. A column
    that is added later goes in `last`, so that the template's other columns keep their places.
    """
    leading, trailing = (REGION, PERIOD, YEAR, FACILITY), (UNIT, UNCERTAINTY, COUNT, NOTES)
    return TableSpec(key, name, help, (*leading, *columns, *trailing, *last), synonyms, primary)
