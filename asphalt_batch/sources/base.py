"""What every source declares, and the columns that they share."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

from asphalt_batch.problems import Severity
from asphalt_batch.records import Mask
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

if TYPE_CHECKING:
    from asphalt_batch.sources.calculation import Calculation, Rows

PAVING_NFR, ROOFING_NFR, DRYER_NFR = "2D3b", "2D3c", "1A2gviii"
ALL_BUT_ORGANICS = ("TSP", "PM10", "PM2.5", "BC", "CO", "NOx", "SO2", "H2S")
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
        "control", "Control", "choice", help, synonyms, choices={"none": NO_CONTROL} | choices
    )


def density(key: str, name: str, help: str, *synonyms: str) -> Column:
    return Column(
        key, name, "number", help, synonyms,
        kinds=(Kind.DENSITY,), unit="kg/L", us_unit="lb/US gal", minimum=0.5, maximum=2,
    )  # fmt: skip


def activity_sheet(
    key: str, name: str, help: str, primary: str, *columns: Column, synonyms: tuple[str, ...] = ()
) -> TableSpec:
    every = (REGION, PERIOD, YEAR, FACILITY, *columns, UNIT, UNCERTAINTY, COUNT, NOTES)
    return TableSpec(key, name, help, every, synonyms, primary)


class Rule(NamedTuple):
    """A fault that no single cell shows. It is reported at the first of `keys` that the row has."""

    where: Mask
    keys: tuple[str, ...]
    severity: Severity
    found: str
    remedy: str


@dataclass(frozen=True)
class Source:
    sheet: TableSpec
    calculate: Callable[[Calculation], None]
    # The factor tables that it draws on.
    tables: tuple[str, ...]
    rules: Callable[[Rows], Iterable[Rule]] = lambda _: ()
    # paving follows the paving season; roofing has a working week; a facility runs every day.
    kind: str = "paving"
    not_applicable: tuple[str, ...] = ()

    @property
    def key(self) -> str:
        return self.sheet.key

    @property
    def name(self) -> str:
        return self.sheet.name

    @property
    def has_factor_per_tonne(self) -> bool:
        return self.kind != "facility"
