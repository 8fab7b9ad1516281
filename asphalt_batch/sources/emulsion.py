"""Emulsified asphalt: all of its VOC content evaporates."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch import factors
from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import ALL_BUT_ORGANICS, PAVING_NFR, Rule, Source
from asphalt_batch.calculation.terms import Assumption, Input, where
from asphalt_batch.sheets.liquid_asphalt import EMULSION
from asphalt_batch.sources import epa_paving
from asphalt_batch.units import KG_PER_TONNE

UPPER_BOUND = Assumption(
    "VOC 12%: upper bound",
    "No VOC content is given, so the highest ever reported applies. Most emulsions hold far less.",
    "VOC [wt %]",
    coarse=True,
)
AT_THE_LIMIT = Assumption(
    "VOC at the limit: upper bound",
    "No VOC content is given, so the setting emulsion_voc_limit applies.",
    "VOC [wt %]",
)


def calculate(rows: Calculation) -> None:
    from_volume = rows.input("amount_m3", "volume") * rows.input("density_kg_l", "ρ")
    tonnes = where(rows.has_value("amount_m3"), from_volume, rows.input("amount_t", "amount"))
    emulsion = rows.set_activity(tonnes, "Emulsion")
    if rows.methods.paving_voc == epa_paving.EPA:
        epa_paving.emit_liquid(rows, emulsion, "voc_pct")
        return

    if rows.methods.emulsion_voc_limit is None:
        # EMEP/EEA 2016 section 2.2.2.
        default_pct = rows.factor("highest reported VOC content", "VOC%").assuming(UPPER_BOUND)
    else:
        limit = Input(
            np.array(rows.methods.emulsion_voc_limit), "limit%", "emulsion_voc_limit", "wt %"
        )
        default_pct = limit.assuming(AT_THE_LIMIT)
    voc_pct = rows.input_or("voc_pct", "VOC%", default=default_pct)
    evaporated_pct = rows.factor("VOC evaporated", "evaporated%")  # Our choice: all of it.
    factor = voc_pct / 100 * evaporated_pct / 100 * KG_PER_TONNE
    rows.emit("NMVOC", emulsion, factor, "VOC content", PAVING_NFR)


def rules(rows: Rows) -> Iterator[Rule]:
    needs_density = rows.has_value("amount_m3") & ~rows.is_provided("density_kg_l")
    yield Rule("emulsion-density-missing", needs_density, ("amount_t",))
    highest = factors.select_one("emulsion", "highest reported VOC content").value
    is_high = rows.numbers("voc_pct") > highest
    yield Rule("voc-content-high", is_high, ("voc_pct",), {"highest": highest})


SOURCE = Source(
    EMULSION,
    calculate,
    tables=("emulsion", "epa_paving"),
    rules=rules,
    not_applicable=ALL_BUT_ORGANICS,
)
