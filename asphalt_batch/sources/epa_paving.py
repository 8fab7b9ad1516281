"""US EPA's paving VOC (Seltzer et al. 2023): the NMVOC of mixes, cutback and emulsion."""

import pandas as pd

from asphalt_batch.calculation.emissions import Calculation
from asphalt_batch.calculation.source import PAVING_NFR
from asphalt_batch.calculation.terms import Assumption, NamedTerm, Term
from asphalt_batch.units import (
    KG_PER_T_IN_LB_PER_SHORT_TON,
)

# The value of the settings paving_voc and roofing_voc that chooses EPA's methods.
EPA = "epa-2018"
CONTENT_UNUSED = Assumption(
    "EPA's factor, not the row's content",
    'With paving_voc = "epa-2018", a row\'s cure type, diluent and VOC content play no part.',
)


def factor_of(rows: Calculation, process: pd.Series | str) -> Term:
    """The kg of NMVOC per tonne of liquid asphalt. `process` is hot, warm, cutback or emulsion."""
    # EPA's 2018 workbook, sheet Input, in lb per short ton.
    laying = rows.factor("application", "f_app", "epa_paving", process=process, pollutant="NMVOC")
    in_use = rows.factor("in use", "f_in", "epa_paving", process=process, pollutant="NMVOC")
    return (laying + in_use) * KG_PER_T_IN_LB_PER_SHORT_TON


def emit_liquid(rows: Calculation, tonnes: NamedTerm, *ignored_columns: str) -> None:
    """Emit the NMVOC of cutback or emulsion. A row that fills in an ignored column is marked."""
    factor = factor_of(rows, rows.sheet.key)
    for key in ignored_columns:
        factor = factor.assuming(CONTENT_UNUSED, rows.has_value(key))
    rows.emit("NMVOC", tonnes, factor, "EPA 2018", PAVING_NFR)
