"""The columns that several sheets share."""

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

NO_CONTROL = ("no control", "no controls", "uncontrolled", "no", "without", "unabated",
              "no abatement", "not controlled", "keine", "aucun", "ninguno")  # fmt: skip

UNCERTAINTY = Column(
    "uncertainty_pct", "Uncertainty", "number",
    "How far off the amount may be, plus or minus, at 95% confidence.",
    ("activity uncertainty", "amount uncertainty"),
    kinds=(Kind.PERCENT,), unit="%", maximum=500, doubtful_up_to=0.999,
)  # fmt: skip


def amount(help: str, *synonyms: str, by_volume: bool = False) -> Column:
    return Column(
        "amount_t", "Amount", "number", help,
        ("quantity", "qty", "mass", "weight", "tonnage", "activity", "usage", "consumption",
         "amount used", "quantity used", "net weight", "asphalt", "bitumen",
         *(("volume",) if by_volume else ()), *synonyms),
        required=True, additive=True, unit="t", us_unit="short ton",
        kinds=(Kind.MASS, Kind.VOLUME) if by_volume else (Kind.MASS,),
    )  # fmt: skip


def efficiency(key: str, name: str, help: str, *synonyms: str) -> Column:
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


def activity_sheet(
    key: str,
    name: str,
    help: str,
    primary: str,
    *columns: Column,
    synonyms: tuple[str, ...] = (),
    last: tuple[Column, ...] = (),
) -> TableSpec:
    """A new column goes `last`, so that the template's other columns keep their places."""
    every = (REGION, PERIOD, YEAR, FACILITY, *columns, UNIT, UNCERTAINTY, COUNT, NOTES, *last)
    return TableSpec(key, name, help, every, synonyms, primary)
