"""The † after a number that leaves something out, and what stands in place of no number."""

import numpy as np
import pandas as pd

from asphalt_batch.common.notation import INCOMPLETE_GAPS, MISSING, NO_METHOD
from asphalt_batch.reporting.content.document import INCOMPLETE_MARK
from asphalt_batch.reporting.content.report import row_tuples


def mark_of(amount: float, gap: str) -> str:
    """Return the `KeyFigure.mark` of a total with this gravest gap."""
    if np.isnan(amount):
        return "NE" if gap == NO_METHOD else gap or MISSING
    return INCOMPLETE_MARK if gap in INCOMPLETE_GAPS else ""


def marks_of(totals: pd.DataFrame) -> list[str]:
    """Return the mark of each row of a table of totals."""
    return [mark_of(kg, gap) for kg, gap in row_tuples(totals, "kg", "gap")]


def marked_totals(totals: pd.DataFrame) -> dict[str, tuple[float, str]]:
    """Return the kg and the mark of each pollutant, from totals that have no other key."""
    rows = row_tuples(totals, "pollutant", "kg", "gap")
    return {pollutant: (kg, mark_of(kg, gap)) for pollutant, kg, gap in rows}
