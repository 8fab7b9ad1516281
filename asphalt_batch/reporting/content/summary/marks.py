"""The † after a number that leaves something out, and what stands in place of no number."""

from collections.abc import Iterable

import numpy as np
import pandas as pd

from asphalt_batch.common.notation import (
    INCOMPLETE_GAPS,
    INCOMPLETE_NOTE,
    MISSING,
    NO_METHOD,
    NOTATION_KEYS,
)
from asphalt_batch.messages import message
from asphalt_batch.reporting.content.document import (
    INCOMPLETE_MARK,
    Block,
    Chart,
    KeyFigures,
    SideBySide,
    Table,
    Text,
)
from asphalt_batch.reporting.content.report import row_tuples


def mark_of(amount: float, gap: str) -> str:
    """Return the `KeyFigure.mark` of a total with this gravest gap."""
    if np.isnan(amount):
        return "NE" if gap == NO_METHOD else gap or MISSING
    return INCOMPLETE_MARK if gap in INCOMPLETE_GAPS else ""


def marks_of(totals: pd.DataFrame) -> list[str]:
    """Return the mark of each row of a table of totals."""
    return [mark_of(amount, gap) for amount, gap in row_tuples(totals, "kg", "gap")]


def key_meanings(marks: Iterable[str]) -> list[str]:
    """Return a sentence for each notation key among the marks."""
    used = set(marks)
    return [f"{key} means {meaning}." for key, meaning in NOTATION_KEYS.items() if key in used]


def explanation_of_mark(blocks: Iterable[Block | SideBySide]) -> list[Block]:
    """Say what † means, if any of the blocks has one."""
    if not any(map(_has_mark, blocks)):
        return []
    return [Text([message("totals-incomplete", meaning=INCOMPLETE_NOTE).as_text()], "note")]


def _has_mark(block: Block | SideBySide) -> bool:
    if isinstance(block, SideBySide):
        return _has_mark(block.left) or _has_mark(block.right)
    if isinstance(block, KeyFigures):
        return any(INCOMPLETE_MARK in "".join([one.mark, *one.notes]) for one in block.figures)
    if isinstance(block, Text):
        return INCOMPLETE_MARK in "".join(block.sentences)
    marks = block.marks if isinstance(block, Table | Chart) else None
    return marks is not None and bool((marks.to_numpy() == INCOMPLETE_MARK).any())


def marked_totals(totals: pd.DataFrame) -> dict[str, tuple[float, str]]:
    """Return the kg and the mark of each pollutant, from totals that have no other key."""
    rows = row_tuples(totals, "pollutant", "kg", "gap")
    return {pollutant: (kg, mark_of(kg, gap)) for pollutant, kg, gap in rows}
