"""Rows whose amount is a formula over the amounts of other rows."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints
from asphalt_batch.workbook.cells import Formula
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page

_SUMS = {"SUM", "SUBTOTAL", "SUMIF", "SUMIFS", "SUMPRODUCT", "AGGREGATE", "DSUM"}
_STATISTICS = {
    "AVERAGE", "AVERAGEA", "AVERAGEIF", "AVERAGEIFS", "MEDIAN", "MAX", "MAXIFS", "MIN", "MINIFS",
    "COUNT", "COUNTA", "COUNTIF", "COUNTIFS", "STDEV", "STDEV.S", "STDEV.P", "LARGE", "SMALL",
}  # fmt: skip


class Derived(NamedTuple):
    row: int
    # The other rows whose amounts it refers to.
    parts: Ints
    # sum, statistic, difference, or other: a copy or a multiple, which is how people estimate.
    kind: str


def _kind(formula: Formula, parts: int) -> str:
    if formula.functions & _STATISTICS or ("/" in formula.operators and parts > 1):
        return "statistic"
    if "-" in formula.operators and parts > 1:
        return "difference"
    adds = formula.functions & _SUMS or (parts > 1 and formula.operators == {"+"})
    return "sum" if adds else "other"


def derived_rows(block: Block, page: Page) -> Iterator[Derived]:
    columns, rows, seen = block.amount_columns(), block.rows, set[int]()
    for (row, column), formula in page.sheet.formulas.items():
        if column not in columns or row in seen:
            continue
        spans = [
            np.arange(*np.searchsorted(rows, (each.top, each.bottom + 1)))
            for each in formula.references
            if each.sheet in ("", page.sheet.name)
            and each.left <= column <= each.right
            and (each.top, each.bottom) != (row, row)
        ]
        position = int(np.searchsorted(rows, row))
        if spans and position < len(rows) and rows[position] == row:
            parts = np.setdiff1d(np.concatenate(spans), [position])
            if len(parts):
                seen.add(row)
                yield Derived(position, parts, _kind(formula, len(parts)))
