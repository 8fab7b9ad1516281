"""Total rows and total columns, which must not be counted a second time."""

import re

import numpy as np

from asphalt_batch.records import Floats, Ints, Mask
from asphalt_batch.workbook.cells import CellColumn, Marked, Sheet, quote, show
from asphalt_batch.workbook.options import Log
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.values.number_text import decimal_mark_of, read_number

_WORDS = (
    r"(?:grand|sub|sous)?[ -]?tota(?:ls?|le|al|ux)|sum(?!\()|(?:zwischen|gesamt)?summe"
    r"|(?:ins)?gesamt|suma|razem|celkem|итого|всего|合计|合計|ytd|year to date"
)
_HAS_TOTAL = re.compile(rf"^\W*(?:{_WORDS})(?!\w)|(?<!\w)(?:{_WORDS})\W*$", re.IGNORECASE)
_ONLY_TOTAL = re.compile(rf"\W*(?:{_WORDS})\W*", re.IGNORECASE)
_EVERYTHING = re.compile(r"all\b.*|(state|nation)-?wide|national|overall|combined", re.IGNORECASE)


def is_total_label(text: str) -> bool:
    return _HAS_TOTAL.search(text) is not None


def loose_numbers(cells: CellColumn) -> Floats:
    """A column's numbers, good enough to check a sum with; NaN where there is none."""
    values, index = cells.others()
    texts = [read_number(show(v)) if isinstance(v, str | Marked) else None for v in values]
    mark = decimal_mark_of(filter(None, texts)) or "."
    numbers = np.array([text.settle(mark) if text else None for text in texts], float)
    combined = np.where(cells.codes < 0, cells.numbers, numbers[index])
    return np.where(np.abs(combined) < 1e100, combined, np.nan)


def agrees(stated: Floats, summed: Floats) -> Mask:
    """Equal, but for the rounding of a total typed as a whole number."""
    slack = np.where(stated == np.round(stated), np.minimum(0.5, stated / 100), 0.006)
    return np.abs(stated - summed) <= slack + 1e-9 * np.abs(stated)


class _Sums:
    """What each row's amounts would be if it were a total of the rows around it."""

    def __init__(self, block: Block, totals: Mask) -> None:
        self.amounts = np.array([loose_numbers(block.cells[i]) for i in block.amount_columns()])
        self.amounts = self.amounts.reshape(-1, len(block.rows))
        parts = np.where(totals, 0, np.nan_to_num(self.amounts))
        positions = np.arange(len(block.rows))
        self.above = np.cumsum(parts, axis=1) - parts
        self.others = parts.sum(axis=1, keepdims=True) - parts
        start = np.r_[0, np.maximum.accumulate(np.where(totals, positions + 1, 0))[:-1]]
        self.section = self.above - self.above[:, start]
        self.rows_in_section = positions - start
        self.rows_above: Ints = np.cumsum(~totals) - ~totals

    def match(self, *sums: Floats) -> Mask:
        fits = np.logical_or.reduce([agrees(self.amounts, summed) for summed in sums])
        stated = np.nan_to_num(self.amounts).any(axis=0)
        return (fits | np.isnan(self.amounts)).all(axis=0) & stated


def drop_total_rows(block: Block, sheet: Sheet, log: Log) -> Block:
    amount_columns = block.amount_columns()
    certain, suspect = _labelled_rows(block)
    summing = [row for row, column in sheet.sums if column in amount_columns]
    certain |= np.isin(block.rows, summing)
    if not len(block.rows) or not (amount_columns or certain.any()):
        return block
    described = block.any_filled([i for i in range(len(block.cells)) if i not in amount_columns])
    unlabelled = ~described & described.any()

    # A doubtful row is a total if it adds up; the oil company Total is also a facility's name.
    trial = _Sums(block, certain | suspect | unlabelled)
    adds_up = trial.match(trial.section, trial.above, trial.others)
    totals = certain | (adds_up & (suspect | (unlabelled & (trial.rows_above >= 2))))
    totals &= certain | (len(block.rows) > 2) | _says_only_total(block)
    sums = _Sums(block, totals)
    in_order = sums.match(sums.section, sums.above, sums.others)
    for position in np.flatnonzero(totals).tolist():
        _report_total(block, position, sums, bool(in_order[position] or adds_up[position]), log)
    _report_doubts(block, ~totals, sums, log)
    return block.keep(~totals)


def _labelled_rows(block: Block) -> tuple[Mask, Mask]:
    """Rows that are surely totals, and rows that may be."""
    certain, suspect = np.zeros((2, len(block.rows)), bool)
    first_known = next(i for i, h in enumerate(block.headings) if h.column or h.period)
    for index, (heading, cells) in enumerate(zip(block.headings, block.cells, strict=True)):
        column = heading.column
        labelled = cells.has_text(is_total_label)
        free_text = column is None or (column.type == "text" and not column.required)
        if free_text and index >= first_known:
            suspect |= labelled
            certain |= cells.has_text(re.compile(r"(?i)(sub|grand)[ -]?total\W*$").match)
        else:
            certain |= labelled
        if column and column.key in ("region", "facility"):
            suspect |= cells.has_text(_EVERYTHING.fullmatch)
    return certain, suspect


def _says_only_total(block: Block) -> Mask:
    return np.logical_or.reduce([cells.has_text(_ONLY_TOTAL.fullmatch) for cells in block.cells])


def _report_total(block: Block, position: int, sums: _Sums, in_order: bool, log: Log) -> None:
    first = next(index for index, cells in enumerate(block.cells) if cells.filled[position])
    at, stated = (int(block.rows[position]), first), sums.amounts[:, position]
    section = sums.section if sums.rows_in_section[position] else sums.others
    wrong = np.flatnonzero(~agrees(stated, section[:, position]) & ~np.isnan(stated))
    if in_order or not len(wrong):
        log.warn(
            at, "This total row was left out, so that nothing counts twice.", "No action needed."
        )
        return
    log.warn(
        at,
        f"This total row was left out, and it disagrees with its rows: it says "
        f"{stated[wrong[0]]:,.10g}, but they add up to {section[wrong[0], position]:,.10g}.",
        "Check whether a row is missing or mistyped.",
    )


def _report_doubts(block: Block, kept: Mask, sums: _Sums, log: Log) -> None:
    column = next(iter(block.amount_columns()), 0)
    for position in np.flatnonzero(kept & _says_only_total(block)).tolist():
        at = (int(block.rows[position]), column)
        amounts, rows = np.nan_to_num(sums.amounts).sum(axis=0), sums.rows_in_section[position]
        if rows >= 2 and amounts[position] > amounts[position - rows : position].max():
            found = "This row says 'Total', but it is not the sum of the rows above."
            log.error(
                at, found, "Delete it if it is a total; if Total is a name, write it in full."
            )
        else:
            found = "This row says 'Total', but it is no sum of other rows, so it was counted."
            log.warn(at, found, "Delete it if it is a total.")
    last = len(kept) - 1
    if kept[last] and sums.rows_above[last] >= 3 and sums.match(sums.above)[last]:
        amount = quote(block.cells[column].at(last))
        found = f"The last row was counted, though {amount} is the sum of all the rows above."
        log.warn((int(block.rows[last]), column), found, "If it is a total, label it Total.")
