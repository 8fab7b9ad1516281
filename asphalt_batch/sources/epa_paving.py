"""US EPA's paving VOC (Seltzer et al. 2023): the NMVOC of mixes, cutback and emulsion."""

import pandas as pd

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import PAVING_NFR
from asphalt_batch.calculation.terms import Assumption, Step, Term
from asphalt_batch.units import KG_PER_T_IN_LB_PER_SHORT_TON

EPA = "epa-2018"
CONTENT_UNUSED = Assumption(
    "EPA's factor, not the row's content",
    'With paving_voc = "epa-2018", a row\'s cure type, diluent and VOC content play no part.',
)


def factor_of(rows: Calculation, process: pd.Series | str) -> Term:
    """kg for a tonne of liquid asphalt."""
    laying, in_use = (
        rows.cite(stage, f"f_{stage[:3].strip()}", "epa_paving", process=process, pollutant="NMVOC")
        for stage in ("application", "in use")
    )
    return (laying + in_use) * KG_PER_T_IN_LB_PER_SHORT_TON


def emit_liquid(rows: Calculation, liquid: Step, *own_columns: str) -> None:
    factor = factor_of(rows, rows.source.key)
    for key in own_columns:
        factor = factor.assuming(CONTENT_UNUSED, rows.given(key))
    rows.emit("NMVOC", liquid, factor, "EPA 2018", PAVING_NFR)
