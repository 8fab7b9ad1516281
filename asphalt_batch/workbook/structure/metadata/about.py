"""Labels with their values, such as 'Region: North': on the About sheet, or above a table."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch.common.text import match_key
from asphalt_batch.units import UnitError, parse_unit
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import Cell, CellColumn, quote, show
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS
from asphalt_batch.workbook.structure.grid import Page, Place
from asphalt_batch.workbook.structure.headers.meaning import read_heading
from asphalt_batch.workbook.structure.metadata.statements import (
    SHARED,
    Statement,
    Voice,
    in_free_text,
    label_key,
)
from asphalt_batch.workbook.values.fields import Field, read_periods, read_text
from asphalt_batch.workbook.vocabulary import says_only

ABOUT = "About"
ABOUT_SPEC = TableSpec("about", ABOUT, "", SHARED)
# The key of a statement whose label only a table's own columns can tell, such as Basis.
OTHER = "other"
_MOST_ROWS = 500
_COLUMNS = {column.key: column for column in SHARED}


def read_about(page: Page) -> list[Statement]:
    rows = page.grid.filled.nonzero()[0][:_MOST_ROWS].tolist()
    found = list(read_captions(page, rows, "about"))
    page.marks.give_the_rest(Role.NOTE, "On the About sheet")
    best: dict[str, Statement] = {}
    for each in sorted(found, key=lambda each: label_key(each.text, page.options)[1]):
        earlier = (
            best.setdefault(each.key, each)
            if each.key in _COLUMNS and each.voice == "about"
            else each
        )
        ranks = {label_key(one.text, page.options)[1] for one in (each, earlier)}
        if (
            earlier.value != each.value
            and len(ranks) == 1
            and not _is_larger_place(each, earlier, best)
        ):
            name = _COLUMNS[each.key].name
            page.log.error(each.at, f"{name} is given twice, with different values.", "Keep one.")
    return [each for each in found if best.get(each.key, each) is each or each.voice != "about"]


def _is_larger_place(one: Statement, other: Statement, best: dict[str, Statement]) -> bool:
    """Of State and County, the county is the region."""
    larger = [match_key(each.text) in ("state", "province") for each in (one, other)]
    if larger == [False, True]:
        best[one.key] = one
    return larger[0] != larger[1]


def is_label(cell: Cell, page: Page) -> bool:
    text = show(cell)
    if not isinstance(cell, str) or not text or len(text) > 40:
        return False
    return bool(label_key(cell, page.options)[0]) or says_only(text, "cover") or text.endswith(":")


def read_captions(page: Page, rows: list[int], voice: Voice) -> Iterator[Statement]:
    """What some rows outside a table state, as labels with values or in free words."""
    used: set[Place] = set()
    for row in rows:
        cells = page.grid.row(row)
        for column, cell in enumerate(cells):
            if (
                cell == ""
                or (row, column) in used
                or page.marks.role_at(row, column) == Role.HEADER
            ):
                continue
            if pair := _pair(page, cells, (row, column), rows, voice):
                label, value, at = pair
                used.add(at)
                page.marks.give(Role.CAPTION, [row], [column])
                page.marks.give(Role.CAPTION, [at[0]], [at[1]])
                yield from _labelled(page, label, value, at, voice)
            elif voice != "about" or page.grid.cells_in_row[row] == 1:
                free: Voice = "footnote" if voice == "about" else voice
                said = Statement("", "", free, page.sheet.name, (row, column), show(cell))
                if isinstance(cell, str) or page.grid.cells_in_row[row] <= 2:
                    yield from in_free_text(said)


def _pair(
    page: Page, cells: list[Cell], at: Place, rows: list[int], voice: Voice
) -> tuple[str, Cell, Place] | None:
    row, column = at
    text = show(cells[column])
    label, colon, value = (part.strip() for part in text.partition(":"))
    if (
        colon
        and value
        and (label_key(label, page.options)[0] or match_key(label) in page.spec.by_name)
    ):
        return (label, value, at) if len(value) < 50 else None
    first = all(cell == "" for cell in cells[:column])
    own = read_heading(text, page.spec, page.options, guess=False).by_own_name
    if not isinstance(cells[column], str) or not (
        is_label(text, page) or own or (first and voice == "about")
    ):
        return None
    beside = page.merges[at].right + 1 if at in page.merges else column + 1
    right = cells[beside] if beside < len(cells) else ""
    left = cells[column - 1] if column else ""
    below = page.grid.row(row + 1)[column] if row + 1 in rows else ""
    in_a_header_row = is_label(right, page) or (right == "" and is_label(left, page))
    if in_a_header_row and below != "" and not is_label(below, page):
        single = row + 2 not in rows or page.grid.row(row + 2)[column] in ("", below)
        return (text, below, (row + 1, column)) if single else None
    return (text, right, (row, beside)) if right != "" and not show(right).endswith(":") else None


def _labelled(page: Page, label: str, cell: Cell, at: Place, voice: Voice) -> Iterator[Statement]:
    key, rank = label_key(label, page.options)
    said = Statement(
        key or OTHER, cell, "about" if voice == "about" else "label", page.sheet.name, at, label
    )
    if not key:
        yield said
        if not says_only(label, "cover") or match_key(label) in ("title", "notes", "comments"):
            yield from in_free_text(
                Statement("", "", "footnote", said.sheet, at, f"{label} {show(cell)}")
            )
        return
    column = _COLUMNS[key]
    if rank == 2 and voice == "about":
        page.log.warn(at, f"{quote(label)} was read as '{column.name}'.", "Correct its spelling.")
    before = len(page.log.problems)
    value = _value(page, column, label, cell, at)
    if value is None and voice != "about":  # 'Period: January to May' is then just a title
        del page.log.problems[before:]
        yield from in_free_text(Statement("", "", "title", said.sheet, at, show(cell)))
    elif value != "" and (rank < 2 or voice == "about"):
        yield Statement(key, value or "", said.voice, said.sheet, at, label, sure=value is not None)


def _value(page: Page, column: Column, label: str, cell: Cell, at: Place) -> str | None:
    """None if it was reported as an error."""
    entry = Field(column, at[1], CellColumn.of([cell]), np.array([at[0]]), page.options, page.log)
    read = (
        read_periods(entry, quarters=match_key(label) == "quarter")
        if column.type == "period"
        else None
    )
    value = (read or read_text(entry)).at(0)
    try:
        if column.key == "unit" and value:
            parse_unit(value, AMOUNT_KINDS, page.options.ton)
    except UnitError as error:
        page.log.error(at, error.found, error.remedy)
        return None
    return None if entry.failed[0] else value
