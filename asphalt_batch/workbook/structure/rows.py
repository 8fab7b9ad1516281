"""Which of a table's rows are data: merged cells, footnotes, hidden rows and totals."""

import re

import numpy as np

from asphalt_batch.records import Mask
from asphalt_batch.workbook.cells import Sheet, quote, tidy
from asphalt_batch.workbook.options import Log
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.totals import drop_total_rows

_NOTE = re.compile(r"(?i)(notes?|sources?|nb|n\.b\.?|remarks?|comments?)\b|[*#†(¹]|(\S+ ){5}")


def data_rows(block: Block, sheet: Sheet, log: Log) -> Block:
    block = drop_total_rows(_drop_notes(block, log), sheet, log)
    block = _apply_merges(block, sheet, log)
    known = [index for index, h in enumerate(block.headings) if h.column or h.period]
    block = block.keep(block.any_filled(known))
    for row in sorted(sheet.hidden_rows.intersection(block.rows.tolist())):
        found = "This row is hidden or filtered out, and was counted."
        log.warn((row, known[0]), found, "Delete it if it should not count.")
    return block


def _drop_notes(block: Block, log: Log) -> Block:
    """A line of text by itself is a note if it ends the table or reads like one."""
    filled = np.sum([cells.filled for cells in block.cells], axis=0)
    lone, worded = np.zeros((2, len(block.rows)), bool)
    if not (filled == 1).any():
        return block
    for heading, cells in zip(block.headings, block.cells, strict=True):
        here = (filled == 1) & cells.filled
        if here.any():
            like_a_note = cells.has_text(_NOTE.match)
            numeric = heading.period or (heading.column and heading.column.type == "number")
            lone |= here & (like_a_note if numeric else cells.has_text(bool))
            worded |= here & like_a_note
    ends_table = np.logical_and.accumulate(lone[::-1])[::-1]
    notes: Mask = lone & (worded | ends_table)
    for position in np.flatnonzero(notes).tolist():
        index = next(i for i, cells in enumerate(block.cells) if cells.filled[position])
        found = f"{quote(block.cells[index].at(position))} was taken as a footnote and left out."
        log.warn((int(block.rows[position]), index), found, "If it is data, complete the row.")
    return block.keep(~notes)


def _apply_merges(block: Block, sheet: Sheet, log: Log) -> Block:
    """A merged label holds for each of its rows; a merged amount counts once."""
    amounts = block.amount_columns()
    covered = np.zeros(len(block.rows), bool)
    for merge in sheet.merges:
        if merge.top <= block.header_row or merge.left >= len(block.cells):
            continue
        top, stop = np.searchsorted(block.rows, (merge.top, merge.bottom + 1)).tolist()
        cells = block.cells[merge.left]
        if top == stop or merge.top == merge.bottom:
            continue
        if merge.left not in amounts:
            cells.fill(slice(top, stop), tidy(sheet.rows[merge.top][merge.left]))
            continue
        below = slice(top + int(block.rows[top] == merge.top), stop)
        cells.fill(below, "")
        covered[below] = True
        found = "This amount is merged over several rows, and was counted once, for the first."
        log.warn((merge.top, merge.left), found, "Unmerge it to give each row its own amount.")
    return block.keep(~covered | block.any_filled(amounts))
