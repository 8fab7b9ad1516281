"""Finding the tables on a sheet by their headers, which may repeat or take several rows."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import Cell, show
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Grid, Page
from asphalt_batch.workbook.structure.headers import stacked
from asphalt_batch.workbook.structure.headers.meaning import Heading, names_a_column, read_heading
from asphalt_batch.workbook.structure.headers.stacked import Header


class Fit(NamedTuple):
    # How many of a row's cells we know as headers, and whether they would make a table.
    known: int
    complete: bool


def _fit(cells: list[Cell], spec: TableSpec, options: Options) -> Fit:
    headings = [read_heading(cell, spec, options) for cell in cells]
    for index, (label, value) in enumerate(pairwise(headings), 1):
        dated = label.key in ("period", "year") and sum(bool(h.period) for h in headings) == 1
        is_value = label.text.endswith(":") and not value.text.endswith(":")
        if (dated and value.period and any(map(str.isdigit, value.text))) or (
            (is_value or label.key == "unit") and (value.period or value.loose) and index == 1
        ):
            headings[index] = replace(value, period=None, column=None)  # 'Year | 2026' is no header
    columns = {heading.column for heading in headings if heading.column}
    months = sum(heading.period is not None for heading in headings)
    across = months >= (1 if columns else 2)
    if across and not columns and any(isinstance(cell, float) for cell in cells):
        return Fit(0, False)
    known = len(columns) + months * across
    return Fit(known, known >= 2 and (across or any(c.type == "number" for c in columns)))


def find_header(grid: Grid, spec: TableSpec, options: Options) -> tuple[int, int]:
    """The header's row and how many of its cells we know; (0, 0) if there is none."""
    best, rows = (0, 0), grid.top_rows()
    for position, row in enumerate(rows):
        fit = _fit(grid.row(row), spec, options)
        if best[1] > 1 and _has_figures(grid.row(row), spec, options):
            continue  # a row of data, under a header that lacks the amount
        if fit.complete:
            # A title such as 'Hot mix | 2026' gives way to a header that follows with no data.
            for later in rows[position + 1 : position + 5]:
                if _is_named_header(grid.row(later), spec, options):
                    return later, _fit(grid.row(later), spec, options).known
                if grid.numeric[later] or grid.cells_in_row[later] > 2:
                    break
            return row, fit.known
        # Of two rows as good, the one with the amount; above it may stand a pivot's filter.
        if fit.known > best[1] or (fit.known == best[1] == 1 and _names_amount(grid, row, spec)):
            best = row, fit.known
    return best


def _names_amount(grid: Grid, row: int, spec: TableSpec) -> bool:
    headings = (read_heading(cell, spec, Options()) for cell in grid.row(row))
    return grid.cells_in_row[row] > 1 and any(h.is_amount and not h.period for h in headings)


def best_fit(grid: Grid, specs: Sequence[TableSpec]) -> tuple[TableSpec, int, int]:
    """The table whose headers a sheet has most of, the header's row, and how many those are."""
    return max(((spec, *find_header(grid, spec, Options())) for spec in specs), key=lambda f: f[2])


def _is_named_header(cells: list[Cell], spec: TableSpec, options: Options) -> bool:
    """Complete, and with a label column by name, which a row of data cannot be by chance."""
    headings = (read_heading(cell, spec, options, guess=False) for cell in cells)
    named = any(each.key in ("region", "facility", "period", "year") for each in headings)
    return named and _fit(cells, spec, options).complete and not _has_figures(cells, spec, options)


def _has_figures(cells: list[Cell], spec: TableSpec, options: Options) -> bool:
    """Numbers that are no years."""
    figures = (cell for cell in cells if show(cell).replace(".", "").replace(",", "").isdecimal())
    return any(read_heading(cell, spec, options).period is None for cell in figures)


def find_blocks(page: Page) -> list[Block]:
    grid, spec = page.grid, page.spec
    first, known = find_header(grid, spec, page.options)
    if _is_transposed(page, first):
        found = "The headers seem to run down the first column, with one record in each column."
        remedy = "Turn the table round: copy it, and use Paste Special > Transpose."
        page.log.error((grid.top_rows()[0], 0), found, remedy)
        return []
    if not known:
        needed = ", ".join(column.header() for column in spec.columns if column.required)
        page.log.error(
            (next(iter(grid.top_rows()), 0), 0),
            "No header row was found on this sheet.",
            f"Put headers such as {needed} above the data, or describe the layout in the settings.",
        )
        return []
    headers = [stacked.read_header(page, first, first=True)]
    for row in _repeated_headers(page, first):
        if row > headers[-1].bottom:
            headers.append(stacked.read_header(page, row, first=False))
    alike: dict[tuple[Heading, ...], tuple[Header, list[Ints]]] = {}
    for header, stop in zip(headers, [*(h.top for h in headers[1:]), None], strict=True):
        page.marks.give(Role.HEADER, slice(header.top, header.bottom + 1), range(len(grid.columns)))
        rows = np.flatnonzero(grid.filled[header.bottom + 1 : stop]) + header.bottom + 1
        alike.setdefault(tuple(header.headings), (header, []))[1].append(rows)
    blocks = []
    for header, parts in alike.values():
        rows = np.concatenate(parts)
        cells = [column[rows] for column in grid.columns]
        blocks.append(Block(spec, header.main, header.unit_row, header.headings, rows, cells))
    return blocks


def _is_transposed(page: Page, header: int) -> bool:
    grid, spec, options = page.grid, page.spec, page.options
    if not 0 < grid.filled.sum() <= len(spec.columns) + 5:
        return False
    if any(read_heading(cell, spec, options).key == spec.primary for cell in grid.row(header)[1:]):
        return False
    column = next(cells for cells in grid.columns if cells.filled.any())
    down = [
        read_heading(column.at(row), spec, options, guess=False)
        for row in grid.top_rows()
        if grid.cells_in_row[row] > 1
    ]
    named = {each.key: each for each in down if each.column and not each.loose}
    return len(named) > 1 and spec.primary in named and bool(named[spec.primary].unit)


def _repeated_headers(page: Page, first: int) -> list[int]:
    grid, spec, options = page.grid, page.spec, page.options
    header = grid.row(first)
    own_words = {cell for cell in header if isinstance(cell, str) and cell[:1].isalpha()}

    def is_header_word(text: str) -> bool:
        if text in own_words or not text[0].isalpha() or len(text) > 60:
            return text in own_words
        return names_a_column(text, spec, options)

    # Only a header with years in it makes it worth searching rows with numbers.
    candidates = np.flatnonzero(grid.filled & (grid.numeric[first] | ~grid.numeric))
    candidates = candidates[candidates > first]
    words, repeats = np.zeros((2, len(candidates)), int)
    for column, own in zip(grid.columns, header, strict=True) if len(candidates) else ():
        values, index = column[candidates].others()
        repeats += np.array([value == own and value in own_words for value in values])[index]
        words += np.array([bool(v and isinstance(v, str) and is_header_word(v)) for v in values])[
            index
        ]
    found = []
    for position in np.flatnonzero((words >= 2) | (repeats > 0)):
        cells = grid.row(row := int(candidates[position]))
        fit = _fit(cells, spec, options)
        again = cells == header or (words[position] >= 2 and fit.known >= 2 and _no_pairs(cells))
        if (again or (fit.complete and repeats[position])) and not _has_figures(
            cells, spec, options
        ):
            found.append(row)
    return found


def _no_pairs(cells: list[Cell]) -> bool:
    """'Region: | South | Period: | 2026-04' is a caption."""
    texts = [show(cell) for cell in cells if cell != ""]
    return not (texts[0].endswith(":") and not texts[1].endswith(":"))
