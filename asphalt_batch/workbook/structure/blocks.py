"""Finding the table on a sheet: its header, its unit row, and any header repeated below."""

import re
from dataclasses import dataclass, replace
from itertools import compress, pairwise

import numpy as np

from asphalt_batch.problems import address
from asphalt_batch.records import Ints, Mask
from asphalt_batch.units import Kind, looks_like_unit
from asphalt_batch.workbook.cells import Cell, CellColumn, Marked, Sheet, quote
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Log, Options
from asphalt_batch.workbook.structure.headers import Heading, read_heading, with_unit

_ROWS_SEARCHED = 60


@dataclass
class Block:
    """The rows under one header."""

    spec: TableSpec
    header_row: int
    headings: list[Heading]
    rows: Ints
    cells: list[CellColumn]
    has_unit_row: bool = False

    def keep(self, rows: Mask) -> "Block":
        if rows.all():
            return self
        return replace(self, rows=self.rows[rows], cells=[cells[rows] for cells in self.cells])

    def index_of(self, key: str) -> int | None:
        keys = [heading.column.key if heading.column else "" for heading in self.headings]
        return keys.index(key) if key in keys else None

    def amount_columns(self) -> list[int]:
        return [
            index
            for index, heading in enumerate(self.headings)
            if heading.period or (heading.column and heading.column.additive)
        ]

    def any_filled(self, indexes: list[int]) -> Mask:
        filled = np.zeros(len(self.rows), bool)
        for index in indexes:
            filled |= self.cells[index].filled
        return filled


class Grid:
    """A sheet as columns."""

    def __init__(self, sheet: Sheet) -> None:
        self.columns = [CellColumn.of(cells) for cells in zip(*sheet.rows, strict=True)]
        self.filled = np.zeros(len(sheet.rows), bool)
        self.numeric = np.zeros(len(sheet.rows), bool)
        for column in self.columns:
            self.filled |= column.filled
            self.numeric |= column.codes < 0

    def row(self, index: int) -> list[Cell]:
        return [column.at(index) for column in self.columns]

    def top_rows(self) -> list[int]:
        return np.flatnonzero(self.filled)[:_ROWS_SEARCHED].tolist()


def find_header(grid: Grid, spec: TableSpec, options: Options) -> tuple[int, int]:
    """The header's row and how many of its cells we know; (0, 0) if there is none."""
    best = (0, 0)
    for row in grid.top_rows():
        headings = [read_heading(cell, spec, options) for cell in grid.row(row)]
        known = {heading.column for heading in headings if heading.column}
        months = sum(heading.period is not None for heading in headings)
        dated = any(column.key == "period" for column in known)
        across = months >= (2 if dated or not known else 1)
        if across and not known and grid.numeric[row]:
            continue
        score = len(known) + (months if across else 0)
        if score >= 2 and (across or any(column.type == "number" for column in known)):
            return row, score
        best = max(best, (row, score), key=lambda found: found[1])
    return best


def find_blocks(grid: Grid, spec: TableSpec, options: Options, log: Log) -> list[Block]:
    first, score = find_header(grid, spec, options)
    if not score:
        needed = ", ".join(column.header() for column in spec.columns if column.required)
        log.error(
            (grid.top_rows()[0], 0),
            "No header row was found on this sheet.",
            f"Put headers such as {needed} above the data, or describe the layout in the settings.",
        )
        return []
    starts = [first, *_repeated_headers(grid, first, spec, options), len(grid.filled)]
    sections: dict[tuple[Heading, ...], tuple[int, bool, list[Ints]]] = {}
    for start, stop in pairwise(starts):
        headings = [read_heading(cell, spec, options) for cell in grid.row(start)]
        rows = np.flatnonzero(grid.filled[start + 1 : stop]) + start + 1
        with_units = _apply_unit_row(grid, int(rows[0]), headings, spec, log) if len(rows) else None
        entry = (start, with_units is not None, list[Ints]())
        sections.setdefault(tuple(with_units or headings), entry)[2].append(
            rows[bool(with_units) :]
        )
    blocks = []
    for key, (start, has_unit_row, parts) in sections.items():
        rows = np.concatenate(parts)
        cells = [column[rows] for column in grid.columns]
        blocks.append(Block(spec, start, list(key), rows, cells, has_unit_row))
    _warn_of_numbers_above(grid, blocks[0], log)
    return blocks


def _repeated_headers(grid: Grid, first: int, spec: TableSpec, options: Options) -> list[int]:
    header = grid.row(first)
    own_words = {cell for cell in header if cell != ""}

    def is_header_word(text: str) -> bool:
        if text in own_words:
            return True
        return not text[0].isdigit() and bool(read_heading(text, spec, options, guess=False).column)

    # Only a header with numbers in it, such as years, makes it worth searching rows with numbers.
    candidates = np.flatnonzero(grid.filled & (grid.numeric[first] | ~grid.numeric))
    candidates = candidates[candidates > first]
    words, figures = np.zeros(len(candidates), int), np.zeros(len(candidates), bool)
    for column, own in zip(grid.columns, header, strict=True) if len(candidates) else ():
        values, index = column[candidates].others()
        subset = CellColumn(column.numbers[candidates], index, values)
        words += subset.has_text(is_header_word)
        if isinstance(own, str) and own and (known := read_heading(own, spec, options).column):
            figures |= subset.has_text(_starts_with_digit) & (known.type == "number")
    rows = candidates[(words >= min(2, len(own_words))) & ~figures].tolist()
    if grid.numeric[first]:
        rows = sorted({*rows, *(row for row in candidates[words > 0] if grid.row(row) == header)})
    headings = ((read_heading(cell, spec, options) for cell in grid.row(row)) for row in rows)
    return list(compress(rows, (any(h.column or h.period for h in own) for own in headings)))


def _starts_with_digit(text: str) -> bool:
    return text[0].isdigit()


def _apply_unit_row(
    grid: Grid, row: int, headings: list[Heading], spec: TableSpec, log: Log
) -> list[Heading] | None:
    """The headings with the units of `row`, or None if it is a row of data."""
    units: dict[int, str] = {}
    recognised = False
    for index, (heading, cell) in enumerate(zip(headings, grid.row(row), strict=True)):
        column = spec.by_key[spec.primary] if heading.period else heading.column
        if cell == "" or column is None or column.type != "number":
            continue
        if not isinstance(cell, str) or re.match(r"[\d.,]+$", cell):
            return None
        units[index] = unit = re.sub(r"(?i)^in ", "", cell.strip("[]() "))
        recognised |= looks_like_unit(unit, column.kinds or tuple(Kind)) and not unit[:1].isdigit()
    if not recognised:
        return None
    updated = list(headings)
    for index, unit in units.items():
        heading = headings[index]
        if heading.unit not in ("", "%", unit) and unit not in ("-", "–", "%"):
            found = f"The unit here is {quote(unit)}, but the header says {quote(heading.unit)}."
            log.error((row, index), found, "Give the unit in one place only.")
        elif unit not in ("-", "–") and not (heading.unit and unit == "%"):
            updated[index] = with_unit(heading, unit, spec)
    return updated


def _warn_of_numbers_above(grid: Grid, block: Block, log: Log) -> None:
    for row in np.flatnonzero(grid.filled[: block.header_row]).tolist():
        for index in block.amount_columns():
            if isinstance(cell := grid.columns[index].at(row), float | Marked):
                log.warn(
                    (row, index),
                    f"The number {quote(cell)} stands above the header and was not read.",
                    f"If it is activity, move its row below {address(block.header_row, index)}.",
                )
