"""The rows of words above, among and below a sheet's tables, and the sections that they open."""

import re
from dataclasses import dataclass, field

import numpy as np

from asphalt_batch.common.addresses import address
from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.common.text import match_key
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import Cell, quote, show
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page, rows_with
from asphalt_batch.workbook.structure.loose_numbers import loose_numbers
from asphalt_batch.workbook.structure.metadata.about import is_label, read_captions
from asphalt_batch.workbook.structure.metadata.statements import Statement, in_free_text, label_key
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import says, search

_NOTE_MARK = re.compile(r"[*#†‡¹²³]|\(?\w\) |\d\. ")
_SENTENCE = re.compile(r"\(|(\S+ ){5}")


@dataclass
class Section:
    """From one run of captions to the next."""

    start: int
    # The first of its own captions.
    title: str = ""
    own: list[Statement] = field(default_factory=list)
    # With what earlier captions said and its own do not replace.
    in_force: list[Statement] = field(default_factory=list)


@dataclass
class Captions:
    sections: list[Section]
    footnotes: list[Statement]

    def section_of(self, rows: Ints) -> Ints:
        return np.searchsorted([each.start for each in self.sections], rows, side="right") - 1


def take_captions(blocks: list[Block], page: Page) -> tuple[list[Block], Captions]:
    """The tables without their rows of words, and what those state."""
    worded = [_rows_of_words(block, page) for block in blocks]
    among = np.concatenate([b.rows[rows] for b, rows in zip(blocks, worded, strict=True)])
    blocks = [block.keep(~rows) for block, rows in zip(blocks, worded, strict=True)]
    data = np.sort(np.concatenate([block.rows for block in blocks]))
    above = np.flatnonzero(page.grid.filled[: blocks[0].header_row])
    runs: dict[int, list[int]] = {0: []}
    notes: list[int] = []
    for row in sorted([*above.tolist(), *among.tolist()]):
        following = int(np.searchsorted(data, row))
        is_note = following > 0 and (following == len(data) or _is_marked_as_note(page, row))
        (notes if is_note else runs.setdefault(following, [])).append(row)
    sections: list[Section] = []
    for following, rows in runs.items():
        own = list(read_captions(page, rows, "title"))
        stated = {each.key for each in own} | {"product", "aside", "caveat"}
        stated |= {"unit", "scale"} if stated & {"unit", "scale"} else set()
        kept = (
            [each for each in sections[-1].in_force if each.key not in stated] if sections else []
        )
        start = int(data[following]) if following else 0
        sections.append(Section(start, _text(page, rows[0]) if rows else "", own, [*kept, *own]))
        _mark_titles(page, blocks[0], rows)
    footnotes = list(read_captions(page, notes, "footnote"))
    _mark_notes(page, notes)
    return blocks, Captions(sections, footnotes)


def _text(page: Page, row: int) -> str:
    return " ".join(show(cell) for cell in page.grid.row(row) if cell != "")


def _is_marked_as_note(page: Page, row: int) -> bool:
    text = _text(page, row)
    return bool(_NOTE_MARK.match(text)) or any(
        f.meaning == "note" and not f.start for f in search(text)
    )


def _rows_of_words(block: Block, page: Page) -> Mask:
    """Rows with no figures that cannot be rows of activity whose amount was forgotten."""
    grid, rows = page.grid, block.rows
    numeric = [index for index, heading in enumerate(block.headings) if heading.holds_numbers]
    figures = np.zeros(len(rows), bool)
    for index in numeric:
        figures |= block.cells[index].codes < 0
    few = (grid.cells_in_row[rows] <= 2) | ~figures & (grid.cells_in_row[rows] <= 4)
    words, lone = np.zeros((2, len(rows)), bool)
    if (few & figures).any():
        few &= ~figures | block.cells[_first_column(block)].has_text(lambda t: is_label(t, page))
    for position in np.flatnonzero(few).tolist():
        filled = [(i, cell) for i, cell in enumerate(grid.row(rows[position])) if cell != ""]
        index, first = filled[0]
        heading, text = block.headings[index], show(first)
        if len(filled) > 1:
            words[position] = _is_a_pair(page, block, filled)
        elif (_SENTENCE.match(text) and not text[-1].isdigit()) or _is_marked_as_note(
            page, int(rows[position])
        ):
            words[position] = isinstance(first, str) and (
                not heading.holds_numbers or len(text) > 12
            )
        elif not heading.holds_numbers and (heading.column or isinstance(first, str)):
            lone[position] = isinstance(first, str)
            words[position] = _is_a_heading(page, block, int(rows[position]), index, text)
    # Words that nothing but more words follow, down to the next header or the end.
    gaps = np.r_[np.diff(np.cumsum(grid.filled)[rows]) > 1, True] if len(rows) else words
    for position in np.flatnonzero(lone)[::-1].tolist():
        words[position] |= gaps[position] or words[position + 1]
    return words


def _first_column(block: Block) -> int:
    return next((index for index, cells in enumerate(block.cells) if cells.filled.any()), 0)


def _is_a_pair(page: Page, block: Block, filled: list[tuple[int, Cell]]) -> bool:
    """'Prepared by | ...' or 'Year: | 2026', but not 'Total: | 4200' or 'North: | 700'."""
    label = show(filled[0][1])
    if says(label, "total") or not (is_label(label, page) or says(label, "note")):
        return False
    in_amount = [i for i, _ in filled[1:] if block.headings[i].holds_numbers]
    key, rank = label_key(label, page.options)
    if not in_amount:
        return label.endswith(":") or not key or (rank < 2 and len(filled) == 2 and key != "region")
    if key in ("period", "year"):
        return read_period(filled[1][1]) is not None
    return not any(
        isinstance(cell, float) or str(cell)[:1].isdigit() for i, cell in filled if i in in_amount
    )


def _is_a_heading(page: Page, block: Block, row: int, index: int, text: str) -> bool:
    """A lone cell among the rows that opens a section, and is not a name lacking its amount."""
    label, colon, value = text.partition(":")
    if colon and value and label_key(label, page.options)[0]:
        return True
    if block.headings[index].key in ("period", "year") and read_period(text):
        return False
    said = Statement("", "", "title", page.sheet.name, (row, index), text)
    if (
        any(each.key != "region" for each in in_free_text(said))
        or match_key(text) in page.other_tables
    ):
        return True
    merge = page.merges.get((row, index))
    styled = (merge and merge.right > index) or rows_with(
        page.sheet.bold, np.array([row]), [index]
    )[0]
    region = block.index_of("region")
    return bool(styled) and region is not None and block.cells[region].filled.mean() > 0.9


def _mark_titles(page: Page, first: Block, rows: list[int]) -> None:
    for row in rows:
        for index in first.amount_columns():
            cells = page.grid.columns[index][np.array([row])]
            is_number = not np.isnan(loose_numbers(cells).values[0]) and not read_period(
                cells.at(0)
            )
            if is_number and row < first.header_row and not page.marks.role_at(row, index):
                page.marks.give(Role.UNREAD, [row], [index], "Above the header")
                page.log.warn(
                    (row, index),
                    f"The number {quote(cells.at(0))} stands above the header and was not read.",
                    f"If it is activity, move its row below {address(first.header_row, index)}.",
                )
        free = [i for i in range(page.marks.width) if not page.marks.role_at(row, i)]
        page.marks.give(Role.CAPTION, [row], free, "In a title")


def _mark_notes(page: Page, rows: list[int]) -> None:
    page.marks.give(Role.NOTE, rows, range(page.marks.width), "In a footnote")
    for row in rows:
        index, cell = next((i, c) for i, c in enumerate(page.grid.row(row)) if c != "")
        found = f"{quote(cell)} was taken as a footnote, and not as a row."
        page.log.warn((row, index), found, "If it is data, complete the row.")
