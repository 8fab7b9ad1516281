"""Labels that a person reads into cells which hold none: merged, dittoed or given once."""

import re
from functools import cache

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask, group_rows
from asphalt_batch.common.text import name_key
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import CellColumn, quote, show, tidy
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.metadata.context import place_of
from asphalt_batch.workbook.structure.metadata.statements import Statement
from asphalt_batch.workbook.vocabulary import entries

_FOOTNOTE_MARK = re.compile(
    r"(?P<name>.*?[\w.)]) ?(?:(?P<sign>[*†‡¹²³⁴-⁹]+⁾?)|[(\[ ](?P<key>[a-z]|\d\d?)[)\]])"
)
_FOOTNOTE = re.compile(r"[(\[]?([a-z]|\d\d?)[)\]]:? +\S")


@cache
def _dittos() -> set[str]:
    return {mark for marks in entries("ditto") for mark in marks}


def copy_down(cells: CellColumn, rows: Mask) -> None:
    """Give each of `rows` the value of the nearest row above that is not one of them."""
    source = np.maximum.accumulate(np.where(rows, 0, np.arange(len(rows))))
    cells.numbers[:], cells.codes[:] = cells.numbers[source], cells.codes[source]


def apply_dittos(block: Block) -> None:
    for cells in block.cells:
        marked = cells.has_text(
            lambda text: (
                len(text) < 14
                and text.casefold().replace("- ", "-").replace(" -", "-") in _dittos()
            )
        )
        if marked.any():
            source = np.maximum.accumulate(np.where(marked, 0, np.arange(len(marked))))
            copy_down(cells, marked & cells.filled[source])


def apply_merges(block: Block, page: Page) -> Block:
    """A merged label holds for each of its rows; a merged amount counts once."""
    amounts, covered = block.amount_columns(), np.zeros(len(block.rows), bool)
    spans = []
    for merge in page.sheet.merges:
        top, stop = np.searchsorted(block.rows, (merge.top, merge.bottom + 1)).tolist()
        if merge.top <= block.header_row or merge.left >= len(block.cells) or top == stop:
            continue
        if merge.left in amounts:
            spans.append((merge, top, stop))
        elif merge.top != merge.bottom and page.grid.columns[merge.left].filled[merge.top]:
            block.cells[merge.left].fill(
                slice(top, stop), tidy(page.sheet.rows[merge.top][merge.left])
            )
    keys = [i for key in ("region", "period", "year") if (i := block.index_of(key)) is not None]
    for merge, top, stop in spans:
        cells, at = block.cells[merge.left], (merge.top, merge.left)
        below = slice(top + int(block.rows[top] == merge.top), stop)
        months = [i for i in amounts if merge.left <= i <= merge.right and block.headings[i].period]
        named = (set(block.cells[i][np.arange(top, stop)].distinct()[0]) - {""} for i in keys)
        if not cells.filled[top] or (len(months) < 2 and merge.top == merge.bottom):
            continue
        if len(months) > 1 or any(len(names) > 1 for names in named):
            found = (
                f"The amount {quote(cells.at(top))} is merged over several periods or regions. "
                "It could be for each of them, or for all together."
            )
            page.log.error(at, found, "Unmerge it, and give each its own amount.")
        else:
            found = "This amount is merged over several rows, and was counted once, for the first."
            page.log.warn(at, found, "Unmerge it to give each row its own amount.")
        cells.fill(below, "")
        covered[below] = True
    return block.keep(~covered | block.any_filled(amounts))


def complete(block: Block, page: Page, stated: list[Statement]) -> bool:
    """A name on its group's first row holds for the group. False if About could be meant."""
    sound = True
    for key in ("region", "year", "period", "facility"):
        index = block.index_of(key)
        # In a table of factors, a blank means every region.
        fillable = index is not None and (block.spec.primary or block.spec.by_key[key].required)
        if index is not None and fillable and _given_once(block, index):
            rivals = (s for s in stated if s.key == key and s.voice in ("about", "label", "layout"))
            sound &= _complete_column(block, index, next(rivals, None), page)
    _drop_footnote_marks(block, page)
    _unify_codes(block, page)
    _tell_namesakes_apart(block, page)
    return sound


def _complete_column(block: Block, index: int, rival: Statement | None, page: Page) -> bool:
    cells, column = block.cells[index], block.spec.by_key[block.headings[index].key]
    first = int(np.argmin(cells.filled))
    at, names = (int(block.rows[first]), index), {show(name) for name in cells.distinct()[0]} - {""}
    if rival and rival.voice != "layout" and names != {show(rival.value)}:
        above = cells[np.arange(len(block.rows))]
        copy_down(above, ~above.filled)
        others, codes = above.distinct()
        doubtful = ~cells.filled & np.array([show(v) != show(rival.value) for v in others])[codes]
        if not doubtful.any():
            return True
        first = int(np.argmax(doubtful))
        at, amounts = (
            (int(block.rows[first]), index),
            Amounts.of(block.keep(doubtful), page.options),
        )
        found = (
            f"{column.name} is blank in rows that hold {amounts.say(amounts.total)}. Is it that of "
            f"the row above, here {quote(above.at(first))}, or {quote(rival.value)}, as at "
            f"{place_of(rival)}?"
        )
        page.log.error(at, found, "Fill it in for every row.")
        return False
    if (
        not rival
        and _is_an_outline(block, index, page)
        and (column.key != "facility" or len(names) > 1)
    ):
        copy_down(cells, ~cells.filled)
        found = f"{column.name} stands on each group's first row, and was used for those below it."
        page.log.warn(at, found, "No action needed.")
    return True


def _given_once(block: Block, index: int) -> bool:
    """Each name stands on one row only, with blanks below it."""
    cells = block.cells[index]
    if cells.filled.all() or not cells.filled[0]:
        return False
    codes = cells.distinct()[1]
    return not (cells.filled[1:] & (codes[1:] == codes[:-1])).any()


def _is_an_outline(block: Block, index: int, page: Page) -> bool:
    """Nearly every name has blanks below it, and another column tells those rows apart."""
    filled = block.cells[index].filled
    groups = np.cumsum(filled) - 1
    others = [
        i for i in block.known_columns() if i != index and not block.headings[i].holds_numbers
    ]
    keys: list[Ints] = [block.cells[i].distinct()[1] for i in others]
    apart = len(group_rows(groups, *keys)[1]) == len(filled)
    with_blanks = np.count_nonzero(np.bincount(groups) > 1)
    after_subtotals = page.marks.rows_with_role(Role.SUMMARY)[block.rows[filled][1:] - 1].all()
    usual = with_blanks > 1 and with_blanks >= (groups[-1] + 1) / 2
    return apart and bool(usual or after_subtotals)


def _drop_footnote_marks(block: Block, page: Page) -> None:
    """Adams* is Adams. So is 'Adams (p)' beside Adams, and 'Adams (1)' above a footnote (1)."""
    for index in (i for key in ("region", "facility") if (i := block.index_of(key)) is not None):
        values, codes = block.cells[index].distinct()
        for code, text in enumerate(values):
            marked = _FOOTNOTE_MARK.fullmatch(text) if isinstance(text, str) else None
            if marked and (
                marked["sign"]
                or (marked["key"] in "epr" and marked["name"] in values)
                or marked["key"] in _footnote_keys(block, page)
            ):
                rows = np.flatnonzero(codes == code)
                found = f"{quote(text)} was read as {quote(marked['name'])} with a footnote mark."
                page.log.warn((int(block.rows[rows[0]]), index), found, "No action needed.")
                _put(block.cells[index], rows, marked["name"])


def _footnote_keys(block: Block, page: Page) -> set[str]:
    below = np.flatnonzero(page.grid.filled & ~page.grid.numeric)
    lines = (" ".join(map(show, page.grid.row(row))) for row in below[below > block.rows[-1]][:30])
    return {found[1] for line in lines if (found := _FOOTNOTE.match(line.strip()))}


def _unify_codes(block: Block, page: Page) -> None:
    """1001 beside 01001 is the same code, which Excel took for a number."""
    if (index := block.index_of("region")) is None:
        return
    cells = block.cells[index]
    values, codes = cells.distinct()
    texts = [show(value) for value in values]
    padded = {text.lstrip("0"): text for text in texts if text.isdecimal() and text[0] == "0"}
    for code, text in enumerate(texts):
        if text and text in padded:
            rows = np.flatnonzero(codes == code)
            found = f"The region {text} was read as {padded[text]}, which other rows have."
            page.log.warn((int(block.rows[rows[0]]), index), found, "Format the column as Text.")
            _put(cells, rows, padded[text])


def _tell_namesakes_apart(block: Block, page: Page) -> None:
    """Two counties of one name, in two states, are two regions."""
    if (index := block.index_of("region")) is None or block.headings[index].mapped:
        return
    for larger in (i for i in block.unknown_columns() if block.headings[i].rival_of == "region"):
        cells, others = block.cells[index], block.cells[larger]
        both = np.flatnonzero(cells.filled & others.filled)
        pairs: dict[str, dict[str, list[int]]] = {}
        for row in both.tolist():
            own = pairs.setdefault(name_key(show(cells.at(row))), {})
            own.setdefault(name_key(show(others.at(row))), []).append(row)
        for rows in (rows for own in pairs.values() if len(own) > 1 for rows in own.values()):
            name = f"{show(cells.at(rows[0]))}, {show(others.at(rows[0]))}"
            found = f"Several regions have this name, so this one was called {quote(name)}."
            page.log.warn((int(block.rows[rows[0]]), index), found, "Give each a name of its own.")
            _put(cells, np.array(rows), name)


def _put(cells: CellColumn, rows: Ints, text: str) -> None:
    cells.values.append(text)
    cells.numbers[rows], cells.codes[rows] = np.nan, len(cells.values) - 1
