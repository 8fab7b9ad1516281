"""Emulsified asphalt: all of its VOC content evaporates."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch import factors
from asphalt_batch.sources import base, grades
from asphalt_batch.sources.base import PAVING_NFR, Rule, Source
from asphalt_batch.sources.calculation import Calculation, Rows
from asphalt_batch.sources.terms import Assumption, Input, choose
from asphalt_batch.units import Kind
from asphalt_batch.workbook.columns import Column

SHEET = base.activity_sheet(
    "emulsion", "Emulsion", "Asphalt emulsified in water.", "amount_t",
    base.amount("Emulsion used. A volume also needs Density.", "emulsion", by_volume=True),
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
    base.density("density_kg_l", "Density", "Only for an amount by volume.", "emulsion density"),
    synonyms=("emulsions", "emulsified", "emulsified asphalt", "asphalt emulsion",
              "bitumen emulsion"),
)  # fmt: skip

_HIGHEST = factors.one("emulsion", "highest reported VOC content").value
UPPER_BOUND = Assumption(
    f"VOC {_HIGHEST:g}%: upper bound",
    "No VOC content is given, so the highest ever reported applies. Most emulsions hold far less.",
    "VOC [wt %]",
    coarse=True,
)
AT_THE_LIMIT = Assumption(
    "VOC at the limit: upper bound",
    "No VOC content is given, so the setting emulsion_voc_limit applies.",
    "VOC [wt %]",
)


def rules(rows: Rows) -> Iterator[Rule]:
    yield Rule(
        rows.given("amount_m3") & ~rows.typed("density_kg_l"),
        ("amount_t",),
        "error",
        "The amount is a volume, and the publications give no density for emulsions.",
        "Give it by mass, or add 'Density [kg/L]'.",
    )
    yield Rule(
        rows.numbers("voc_pct") > _HIGHEST,
        ("voc_pct",),
        "warning",
        f"The VOC content is above the highest that the Guidebook reports, {_HIGHEST:g}%.",
        "Check that it is not the asphalt content. It was used as given.",
    )


def calculate(rows: Calculation) -> None:
    weighed = rows.input("amount_m3", "volume") * rows.input("density_kg_l", "ρ")
    amount = choose(rows.given("amount_m3"), weighed, rows.input("amount_t", "amount"))
    if (limit := rows.methods.emulsion_voc_limit) is None:
        default = rows.cite("highest reported VOC content", "VOC%").assuming(UPPER_BOUND)
    else:
        default = Input(np.array(limit), "limit%", "emulsion_voc_limit", "wt %").assuming(
            AT_THE_LIMIT
        )
    share = choose(rows.given("voc_pct"), rows.input("voc_pct", "VOC%"), default)
    evaporated = rows.cite("VOC evaporated", "evaporated%")
    rows.emit(
        "NMVOC",
        rows.handles(amount, "Emulsion"),
        share / 100 * evaporated / 100 * 1000,
        "VOC content",
        PAVING_NFR,
    )


SOURCE = Source(SHEET, calculate, ("emulsion",), rules, not_applicable=base.ALL_BUT_ORGANICS)
