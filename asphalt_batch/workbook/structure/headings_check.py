"""Checking a table's headers as a whole: doubles, near misses and strangers."""

from dataclasses import replace

import numpy as np

from asphalt_batch.problems import address
from asphalt_batch.workbook.cells import quote
from asphalt_batch.workbook.options import Log
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.headers import Heading
from asphalt_batch.workbook.structure.totals import is_total_label

MAP_THE_COLUMN = "If it matters, give it one of the template's headers or map it in the settings."
NAME_THE_COLUMN = "If it matters, add its header."


def settle_headings(block: Block, log: Log, *, delimited: bool) -> bool:
    """Leave each column with one heading. False if the table cannot be read safely."""
    _drop_stray_periods(block)
    sound = _resolve_doubles(block, log)
    last_header = max(index for index, heading in enumerate(block.headings) if heading.text)
    across = any(heading.period for heading in block.headings)
    for index, heading in enumerate(block.headings):
        at = (block.header_row, index)
        filled = np.flatnonzero(block.cells[index].filled)
        if heading.near_miss and heading.column:
            found = f"The header {quote(heading.text)} was read as '{heading.column.name}'."
            log.warn(at, found, "Correct its spelling, or rename it if it means something else.")
        if heading.column or heading.period or heading.ignored or not len(filled):
            continue
        if delimited and index > last_header:
            sound = False
            for position in filled:
                log.error(
                    (int(block.rows[position]), index),
                    "This row has more fields than the header, so its values may have shifted.",
                    "Put quotation marks round any number or name that holds the separator.",
                )
        elif not heading.text:
            first = block.cells[index].at(int(filled[0]))
            found = f"This column has no header, so {quote(first)} and what follows was not read."
            log.warn((int(block.rows[filled[0]]), index), found, NAME_THE_COLUMN)
        elif not (across and is_total_label(heading.text)):
            log.warn(
                at,
                f"The column {quote(heading.text)} is not one that we know, and was not read.",
                MAP_THE_COLUMN,
            )
    return sound


def _drop_stray_periods(block: Block) -> None:
    """Beside Period and Amount, a header such as 2025 is just another unknown column."""
    if None not in (block.index_of(block.spec.primary), block.index_of("period")):
        block.headings = [replace(heading, period=None) for heading in block.headings]


def _resolve_doubles(block: Block, log: Log) -> bool:
    claims: dict[object, list[int]] = {}
    for index, heading in enumerate(block.headings):
        if heading.column or heading.period:
            claims.setdefault(heading.column or heading.period, []).append(index)
    sound = True
    for indexes in claims.values():
        best = min(_rank(block.headings[index]) for index in indexes)
        winners = [index for index in indexes if _rank(block.headings[index]) == best]
        for index in indexes:
            heading = block.headings[index]
            if index in winners[1:]:
                sound = False
                other = address(block.header_row, winners[0])
                found = f"The column {quote(heading.text)} repeats the one at {other}."
                log.error((block.header_row, index), found, "Delete or rename one of the two.")
            if index != winners[0]:
                block.headings[index] = Heading(heading.text, ignored=index in winners)
    return sound


def _rank(heading: Heading) -> int:
    """Region beats State, but of two amounts neither may win quietly."""
    if heading.column and heading.column.additive:
        return int(heading.near_miss)
    return 2 if heading.near_miss else int(not heading.by_own_name)
