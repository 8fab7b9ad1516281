"""Emulsified asphalt: all of its VOC content evaporates."""

import numpy as np

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import ALL_BUT_ORGANICS, PAVING_NFR, Rule, Source
from asphalt_batch.calculation.terms import Assumption, Input, choose
from asphalt_batch.sheets.emulsion import SHEET
from asphalt_batch.sources import epa_paving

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


RULES = (
    Rule(
        lambda rows: rows.given("amount_m3") & ~rows.typed("density_kg_l"),
        ("amount_t",),
        "error",
        "The amount is a volume, and the publications give no density for emulsions.",
        "Give it by mass, or add 'Density [kg/L]'.",
    ),
    Rule(
        lambda rows: rows.numbers("voc_pct") > _HIGHEST,
        ("voc_pct",),
        "warning",
        f"The VOC content is above the highest that the Guidebook reports, {_HIGHEST:g}%.",
        "Check that it is not the asphalt content. It was used as given.",
    ),
)


def calculate(rows: Calculation) -> None:
    weighed = rows.input("amount_m3", "volume") * rows.input("density_kg_l", "ρ")
    amount = choose(rows.given("amount_m3"), weighed, rows.input("amount_t", "amount"))
    emulsion = rows.handles(amount, "Emulsion")
    if rows.methods.paving_voc == epa_paving.EPA:
        epa_paving.emit_liquid(rows, emulsion, "voc_pct")
        return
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
        emulsion,
        share / 100 * evaporated / 100 * 1000,
        "VOC content",
        PAVING_NFR,
    )


SOURCE = Source(
    SHEET, calculate, ("emulsion", "epa_paving"), RULES, not_applicable=ALL_BUT_ORGANICS
)
