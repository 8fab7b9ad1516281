"""Labels that a person reads into a row: merged, dittoed, given once or with a footnote mark."""

import re
from functools import cache
from itertools import chain

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask, group_rows
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import CellColumn, clean_cell, display_text, quoted_text
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure.amounts import TableAmounts
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.statements import EXPLICIT_SOURCES, Statement
from asphalt_batch.workbook.vocabulary import synonym_lists

_FOOTNOTE_MARK = re.compile(
    r"(?P<name>.*?[\w.)]) ?(?:(?P<sign>[*†‡¹²³⁴-⁹]+⁾?)|[(\[ ](?P<key>[a-z]|\d\d?)[)\]])"
)
_FOOTNOTE = re.compile(r"[(\[]?([a-z]|\d\d?)[)\]]:? +\S")
# Estimated, provisional and revised.
_STATUS_MARKS = ("e", "p", "r")


@cache
def _ditto_marks() -> set[str]:
    return {mark for marks in synonym_lists("ditto") for mark in marks}


def _is_ditto(text: str) -> bool:
    return (
        len(text) < 14 and text.casefold().replace("- ", "-").replace(" -", "-") in _ditto_marks()
    )


def _nearest_above(rows: Mask) -> Ints:
    """For each of `rows`, the nearest position above that is not one; for others, their own."""
    return np.maximum.accumulate(np.where(rows, 0, np.arange(len(rows))))


def _copy_down(cells: CellColumn, rows: Mask) -> None:
    """Give each of `rows` the value of the nearest row above that is not one of them."""
    source = _nearest_above(rows)
    cells.numbers[:], cells.codes[:] = cells.numbers[source], cells.codes[source]


def apply_dittos(block: TableBlock) -> None:
    """Replace each ditto mark with the value above it, in place."""
    for cells in block.cells:
        if (dittos := cells.has_text(_is_ditto)).any():
            _copy_down(cells, dittos & cells.filled[_nearest_above(dittos)])


def apply_merges(block: TableBlock, view: SheetView) -> TableBlock:
    """The table with a merged label copied to each of its rows, and a merged amount only once."""
    amount_columns, merged_amounts = block.amount_columns(), []
    for merge in view.sheet.merges:
        top, stop = np.searchsorted(block.rows, (merge.top, merge.bottom + 1)).tolist()
        if merge.top <= block.header_row or merge.left >= len(block.cells) or top == stop:
            continue
        if merge.left in amount_columns:
            merged_amounts.append((merge, top, stop))
        elif merge.top != merge.bottom and view.grid.columns[merge.left].filled[merge.top]:
            label = clean_cell(view.sheet.rows[merge.top][merge.left])
            block.cells[merge.left].fill(slice(top, stop), label)
    covered = np.zeros(len(block.rows), bool)
    label_columns = block.indexes_of("region", "period", "year")
    for merge, top, stop in merged_amounts:
        cells, at = block.cells[merge.left], (merge.top, merge.left)
        periods = sum(bool(h.period) for h in block.headings[merge.left : merge.right + 1])
        if not cells.filled[top] or (periods < 2 and merge.top == merge.bottom):
            continue
        labels = (block.cells[index][np.arange(top, stop)].distinct()[0] for index in label_columns)
        if periods > 1 or any(len(set(values) - {""}) > 1 for values in labels):
            view.log.add(at, message("amount-merged-unclear", value=quoted_text(cells.at(top))))
        else:
            view.log.add(at, message("amount-merged"))
        below = slice(top + 1 if block.rows[top] == merge.top else top, stop)
        cells.fill(below, "")
        covered[below] = True
    return block.keep(~covered | block.any_filled(amount_columns))


def complete_labels(block: TableBlock, view: SheetView, statements: list[Statement]) -> bool:
    """Copy a label from a group's first row to the rest, and tidy the names, all in place.

    Returns False after asking whether a blank means the row above or one of `statements`.
    """
    is_safe = True
    for key in ("region", "year", "period", "facility"):
        if (index := block.index_of(key)) is None or not _is_given_once(block.cells[index]):
            continue
        if not (block.spec.primary or block.spec.by_key[key].required):
            continue  # In a table of factors, a blank means every region.
        stated = next(
            (s for s in statements if s.key == key and s.source in EXPLICIT_SOURCES), None
        )
        if stated is None:
            _fill_outline(block, index, view)
        elif stated.source != "layout":
            is_safe &= _check_blanks(block, index, stated, view)
    _drop_footnote_marks(block, view)
    _restore_leading_zeros(block, view)
    _tell_namesakes_apart(block, view)
    return is_safe


def _is_given_once(cells: CellColumn) -> bool:
    """Whether a column has blanks below its labels, and never repeats one in the next row."""
    if cells.filled.all() or not cells.filled[0]:
        return False
    _, codes = cells.distinct()
    return not (cells.filled[1:] & (codes[1:] == codes[:-1])).any()


def _check_blanks(block: TableBlock, index: int, stated: Statement, view: SheetView) -> bool:
    """Ask, and return False, if a blank is below another label than the one that is `stated`."""
    cells = block.cells[index]
    from_above = cells[np.arange(len(block.rows))]
    _copy_down(from_above, ~cells.filled)
    labels, codes = from_above.distinct()
    unclear = (
        ~cells.filled
        & np.array([display_text(label) != display_text(stated.value) for label in labels])[codes]
    )
    if not unclear.any():
        return True
    first, amounts = int(np.argmax(unclear)), TableAmounts.of(block.keep(unclear), view.options)
    problem = message(
        "label-blank-unclear",
        column=block.spec.by_key[stated.key].name,
        amount=amounts.format(amounts.total),
        above=quoted_text(from_above.at(first)),
        stated=quoted_text(stated.value),
        place=stated.place,
    )
    view.log.add(block.address_of(first, index), problem)
    return False


def _fill_outline(block: TableBlock, index: int, view: SheetView) -> None:
    """Copy a column's labels down into its blanks, if they are the heads of groups of rows."""
    cells, column = block.cells[index], block.spec.by_key[block.headings[index].key]
    names = set(map(display_text, cells.distinct()[0])) - {""}
    if _is_an_outline(block, index, view) and (column.key != "facility" or len(names) > 1):
        first_blank = block.address_of(int(np.argmin(cells.filled)), index)
        _copy_down(cells, ~cells.filled)
        view.log.add(first_blank, message("label-copied-down", column=column.name))


def _is_an_outline(block: TableBlock, index: int, view: SheetView) -> bool:
    """Whether most labels have blanks below them, and other columns tell those rows apart."""
    filled = block.cells[index].filled
    groups = np.cumsum(filled) - 1
    others = [i for i in block.known_columns() if i != index and not block.headings[i].is_numeric]
    _, distinct_rows = group_rows(groups, *(block.cells[i].distinct()[1] for i in others))
    group_sizes = np.bincount(groups)
    with_blanks = np.count_nonzero(group_sizes > 1)
    most_have_blanks = with_blanks > 1 and with_blanks >= len(group_sizes) / 2
    rows_above_labels = block.rows[filled][1:] - 1
    follow_subtotals = view.cell_roles.rows_with_role(Role.SUMMARY)[rows_above_labels].all()
    return len(distinct_rows) == len(filled) and bool(most_have_blanks or follow_subtotals)


def _drop_footnote_marks(block: TableBlock, view: SheetView) -> None:
    """Remove the mark from Adams*, from Adams (p) beside Adams, and from Adams (1) above a note."""
    for index in block.indexes_of("region", "facility"):
        names, codes = block.cells[index].distinct()
        for code, text in enumerate(names):
            if not (isinstance(text, str) and (match := _FOOTNOTE_MARK.fullmatch(text))):
                continue
            name, key = match["name"], match["key"]
            is_status = key in _STATUS_MARKS and name in names
            if match["sign"] or is_status or key in _footnote_keys(block, view):
                warning = message(
                    "name-has-footnote-mark", text=quoted_text(text), name=quoted_text(name)
                )
                _rename(block, index, np.flatnonzero(codes == code), name, warning, view)


def _footnote_keys(block: TableBlock, view: SheetView) -> set[str]:
    """The numbers and letters that start the footnotes below a table."""
    text_rows = np.flatnonzero(view.grid.filled & ~view.grid.has_number)
    below = text_rows[text_rows > block.rows[-1]][:30]
    lines = (" ".join(map(display_text, view.grid.row(row))) for row in below)
    return {match[1] for line in lines if (match := _FOOTNOTE.match(line.strip()))}


def _restore_leading_zeros(block: TableBlock, view: SheetView) -> None:
    """Read the region 1001 as 01001 if other rows have that. Excel took it for a number."""
    if (index := block.index_of("region")) is None:
        return
    values, codes = block.cells[index].distinct()
    texts = [display_text(value) for value in values]
    padded = {text.lstrip("0"): text for text in texts if text.isdecimal() and text[0] == "0"}
    for code, text in enumerate(texts):
        if text and text in padded:
            warning = message("region-zeros-restored", text=text, name=padded[text])
            _rename(block, index, np.flatnonzero(codes == code), padded[text], warning, view)


def _tell_namesakes_apart(block: TableBlock, view: SheetView) -> None:
    """Add the state to the names of counties that share a name, so that they stay two regions."""
    if (index := block.index_of("region")) is None or block.headings[index].mapped:
        return
    for state_index in block.unknown_columns():
        if block.headings[state_index].rival_of != "region":
            continue
        counties, states = block.cells[index], block.cells[state_index]
        by_county: dict[str, dict[str, list[int]]] = {}
        for position in np.flatnonzero(counties.filled & states.filled).tolist():
            by_state = by_county.setdefault(name_key(display_text(counties.at(position))), {})
            by_state.setdefault(name_key(display_text(states.at(position))), []).append(position)
        namesakes = (by_state.values() for by_state in by_county.values() if len(by_state) > 1)
        for positions in chain.from_iterable(namesakes):
            name = ", ".join(display_text(cells.at(positions[0])) for cells in (counties, states))
            warning = message("region-name-shared", name=quoted_text(name))
            _rename(block, index, np.array(positions), name, warning, view)


def _rename(
    block: TableBlock, index: int, positions: Ints, name: str, warning: Message, view: SheetView
) -> None:
    """Put `name` in some cells of a column, with a warning in the first of them."""
    view.log.add(block.address_of(positions[0], index), warning)
    block.cells[index].fill(positions, name)
