"""Finding the tables on a sheet by their headers, which may repeat or take several rows."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Ints
from asphalt_batch.messages import message
from asphalt_batch.units import Kind, looks_like_unit
from asphalt_batch.workbook.cells import Cell, display_text, quoted_text
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure.amounts import is_only_a_scale
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import CellGrid, SheetView
from asphalt_batch.workbook.structure.headings import (
    PLACE_AND_TIME_KEYS,
    Heading,
    names_a_column,
    read_heading,
    with_unit,
)
from asphalt_batch.workbook.values.period_text import ParsedPeriod, PeriodText
from asphalt_batch.workbook.vocabulary import has_meaning, products_in

_DASHES = ("-", "–")


class HeaderFit(NamedTuple):
    """How well one row would serve as a header."""

    known_cells: int
    # Whether those cells would make a table: an amount, and something else.
    complete: bool


class HeaderRows(NamedTuple):
    """One header: the sheet's rows that it takes, and each column's heading."""

    top: int
    main: int
    unit_row: int
    bottom: int
    headings: list[Heading]


def find_blocks(view: SheetView) -> list[TableBlock]:
    """The tables on a sheet: one for each different header. If there is none, say why."""
    grid, spec = view.grid, view.spec
    first, known_cells = find_header(grid, spec, view.options)
    if _is_transposed(view, first):
        view.log.add((grid.top_rows()[0], 0), message("table-transposed"))
        return []
    if not known_cells:
        required = ", ".join(column.header() for column in spec.columns if column.required)
        top_row = next(iter(grid.top_rows()), 0)
        view.log.add((top_row, 0), message("header-row-missing", headers=required))
        return []
    headers = [_read_header(view, first, is_first=True)]
    for row in _repeated_headers(view, first):
        if row > headers[-1].bottom:
            headers.append(_read_header(view, row, is_first=False))
    # By headings: the first header that has them, and the rows under each such header.
    tables: dict[tuple[Heading, ...], tuple[HeaderRows, list[Ints]]] = {}
    stops = [*(header.top for header in headers[1:]), None]
    for header, stop in zip(headers, stops, strict=True):
        start = header.bottom + 1
        view.cell_roles.assign(Role.HEADER, slice(header.top, start), range(len(grid.columns)))
        _, parts = tables.setdefault(tuple(header.headings), (header, []))
        parts.append(np.flatnonzero(grid.filled[start:stop]) + start)
    blocks = []
    for header, parts in tables.values():
        rows = np.concatenate(parts)
        cells = [column[rows] for column in grid.columns]
        blocks.append(TableBlock(spec, header.main, header.unit_row, header.headings, rows, cells))
    return blocks


def find_header(grid: CellGrid, spec: TableSpec, options: Options) -> tuple[int, int]:
    """The first header's row, and how many of its cells we know; (0, 0) if there is none."""
    best_row, most_known = 0, 0
    rows = grid.top_rows()
    for position, row in enumerate(rows):
        fit = _header_fit(grid.row(row), spec, options)
        if most_known > 1 and _has_figures(grid.row(row), spec, options):
            continue  # a row of data, under a header that has no amount
        if fit.complete:
            # A title such as 'Hot mix | 2026' gives way to a header that follows with no data.
            for later in rows[position + 1 : position + 5]:
                if _is_certain_header(grid.row(later), spec, options):
                    return later, _header_fit(grid.row(later), spec, options).known_cells
                if grid.has_number[later] or grid.cells_in_row[later] > 2:
                    break
            return row, fit.known_cells
        # Of two equal rows, take the one with the amount. The other may be a pivot table's filter.
        wins_tie = fit.known_cells == most_known == 1 and _names_amount(grid, row, spec)
        if fit.known_cells > most_known or wins_tie:
            best_row, most_known = row, fit.known_cells
    return best_row, most_known


class TableFit(NamedTuple):
    spec: TableSpec
    header_row: int
    known_cells: int


def best_fit(grid: CellGrid, specs: Sequence[TableSpec]) -> TableFit:
    """The one of our tables `specs` whose headers the sheet has most of."""
    fits = (TableFit(spec, *find_header(grid, spec, Options())) for spec in specs)
    return max(fits, key=lambda fit: fit.known_cells)


def _header_fit(cells: list[Cell], spec: TableSpec, options: Options) -> HeaderFit:
    """Count the cells that name a column or a period. In 'Year | 2026' the value is not one."""
    headings = [read_heading(cell, spec, options) for cell in cells]
    for index, (label, value) in enumerate(pairwise(headings), 1):
        is_its_period = (
            label.key in ("period", "year")
            and value.period
            and any(map(str.isdigit, value.text))
            and sum(bool(heading.period) for heading in headings) == 1
        )
        has_colon = label.text.endswith(":") and not value.text.endswith(":")
        is_its_value = (has_colon or label.key == "unit") and (value.period or value.inferred)
        if is_its_period or (is_its_value and index == 1):
            headings[index] = replace(value, period=None, column=None)
    columns = {heading.column for heading in headings if heading.column}
    periods = sum(heading.period is not None for heading in headings)
    is_across = periods >= (1 if columns else 2)
    if is_across and not columns and any(isinstance(cell, float) for cell in cells):
        return HeaderFit(0, False)
    known_cells = len(columns) + (periods if is_across else 0)
    has_numbers = is_across or any(column.type == "number" for column in columns)
    return HeaderFit(known_cells, known_cells >= 2 and has_numbers)


def _names_amount(grid: CellGrid, row: int, spec: TableSpec) -> bool:
    """Whether a row has several cells, one of which is a header for the amount."""
    headings = (read_heading(cell, spec, Options()) for cell in grid.row(row))
    return grid.cells_in_row[row] > 1 and any(h.is_amount and not h.period for h in headings)


def _is_certain_header(cells: list[Cell], spec: TableSpec, options: Options) -> bool:
    """Whether a row is a complete header that names a place or a time, as no data row would."""
    headings = (read_heading(cell, spec, options, guess=False) for cell in cells)
    return (
        any(heading.key in PLACE_AND_TIME_KEYS for heading in headings)
        and _header_fit(cells, spec, options).complete
        and not _has_figures(cells, spec, options)
    )


def _has_figures(cells: list[Cell], spec: TableSpec, options: Options) -> bool:
    """Whether a row has a number that is not a year."""
    figures = (
        cell for cell in cells if display_text(cell).replace(".", "").replace(",", "").isdecimal()
    )
    return any(read_heading(cell, spec, options).period is None for cell in figures)


def _is_transposed(view: SheetView, header_row: int) -> bool:
    """Whether our headers run down the first filled column, with a record in each other one."""
    grid, spec = view.grid, view.spec
    if not 0 < grid.filled.sum() <= len(spec.columns) + 5:
        return False
    if any(view.heading_of(cell).key == spec.primary for cell in grid.row(header_row)[1:]):
        return False
    column = next(cells for cells in grid.columns if cells.filled.any())
    rows = [row for row in grid.top_rows() if grid.cells_in_row[row] > 1]
    headings = [view.heading_of(column.at(row), guess=False) for row in rows]
    named = {
        heading.key: heading for heading in headings if heading.column and not heading.inferred
    }
    return len(named) > 1 and spec.primary in named and bool(named[spec.primary].unit)


def _repeated_headers(view: SheetView, first: int) -> list[int]:
    """The rows below the header in row `first` that are headers too, the same or another."""
    grid, spec, options = view.grid, view.spec, view.options
    header = grid.row(first)
    header_words = {cell for cell in header if isinstance(cell, str) and cell[:1].isalpha()}

    def is_header_word(cell: Cell) -> bool:
        if not isinstance(cell, str) or not cell[:1].isalpha():
            return False
        return cell in header_words or (len(cell) <= 60 and names_a_column(cell, spec, options))

    # Only a header with years in it makes it worth searching rows with numbers.
    header_has_years = grid.has_number[first]
    candidates = np.flatnonzero(grid.filled if header_has_years else grid.filled & ~grid.has_number)
    candidates = candidates[candidates > first]
    if not len(candidates):
        return []
    # For each candidate: how many cells are header words, and how many repeat the first header.
    words, repeats = np.zeros((2, len(candidates)), int)
    for column, above in zip(grid.columns, header, strict=True):
        values, codes = column[candidates].non_numbers()
        repeats += np.array([value == above and value in header_words for value in values])[codes]
        words += np.array([is_header_word(value) for value in values])[codes]
    header_rows = []
    for position in np.flatnonzero((words >= 2) | (repeats > 0)):
        row = int(candidates[position])
        cells = grid.row(row)
        fit = _header_fit(cells, spec, options)
        is_another = words[position] >= 2 and fit.known_cells >= 2 and not _is_caption(cells)
        is_header = cells == header or is_another or (fit.complete and repeats[position])
        if is_header and not _has_figures(cells, spec, options):
            header_rows.append(row)
    return header_rows


def _is_caption(cells: list[Cell]) -> bool:
    """Whether a row of two or more cells starts with a label and its value: 'Region: | South'."""
    label, value, *_ = (display_text(cell) for cell in cells if cell != "")
    return label.endswith(":") and not value.endswith(":")


# A header on several rows: a year over its months, a name over its unit, a name in two halves.


def _read_header(view: SheetView, row: int, *, is_first: bool) -> HeaderRows:
    """The header in `row`, joined with the row above and up to two below if they belong to it."""
    headings = _headings(view, row)
    top = bottom = unit_row = row
    if used_columns := _join_row_above(view, row - 1, headings, is_first):
        view.cell_roles.assign(Role.HEADER, [row - 1], used_columns)
        if not is_first or len(used_columns) == view.grid.cells_in_row[row - 1]:
            top = row - 1
    for _ in range(2):
        with_text = (
            r for r in (bottom + 1, bottom + 2) if any(map(display_text, view.grid.row(r)))
        )
        below = next(with_text, bottom + 1)
        if joined := _with_unit_row(view, below, headings):
            unit_row = below
        elif below > bottom + 1 or not (joined := _with_row_below(view, below, headings)):
            break
        headings, bottom = joined, below
    return HeaderRows(top, row, unit_row, bottom, headings)


def _headings(view: SheetView, row: int) -> list[Heading]:
    return [view.heading_of(cell) for cell in view.grid.row(row)]


def _columns_above(
    view: SheetView, upper_row: int, upper: list[Heading], lower: list[Heading]
) -> list[int]:
    """For each column, the column of the upper cell that applies to it.

    An upper cell reaches over the blanks to its right if it is merged, or if periods are involved.
    """
    owners = list(range(len(upper)))
    for index in range(1, len(upper)):
        left = owners[index - 1]
        if upper[index].text or not lower[index].text or not upper[left].text:
            continue
        if merge := view.merges.get((upper_row, left)):
            reaches = merge.right >= index
        else:
            reaches = bool(upper[left].period or (lower[left].period and lower[index].period))
        if reaches:
            owners[index] = left
    return owners


def _join_row_above(
    view: SheetView, row: int, headings: list[Heading], is_first: bool
) -> list[int]:
    """Join the cells of `row` that belong to the header into `headings`. Returns their columns."""
    upper = _headings(view, row)
    labels = [heading for heading in upper if heading.text]
    if not labels:
        return []
    if not is_first:
        # Above a repeated header, a row of data is the last row of the table before.
        pairs = zip(upper, headings, strict=True)
        has_dated_label = any(above.period and not below.is_amount for above, below in pairs)
        if has_dated_label or not all(label.is_known or label.unit for label in labels):
            return []
    labelled = labels[0].text.endswith(":") or labels[0].key in ("unit", "year", "period")
    if labelled and len(labels) == 2 and all(headings[upper.index(h)].text for h in labels):
        return []  # a label and its value
    several_periods = sum(bool(label.period) for label in labels) > 1
    used_columns = []
    for index, owner in enumerate(_columns_above(view, row, upper, headings)):
        above, below = upper[owner], headings[index]
        lone_period = above.period and not several_periods and not _is_month_without_year(below)
        is_title = len(labels) == 1 and not headings[owner].is_amount and not above.column
        joined = _join_cells(view, above, below) if above.text and not lone_period else None
        if joined and (not is_title or joined.column is not below.column):
            headings[index] = joined
            used_columns.append(owner)
    return list(dict.fromkeys(used_columns))


def _with_row_below(view: SheetView, row: int, headings: list[Heading]) -> list[Heading] | None:
    """The headings joined with the cells of `row`, or None if that is a row of data."""
    lower = _headings(view, row)
    pairs = [(above, below) for above, below in zip(headings, lower, strict=True) if below.text]
    has_label = any(
        above.column and not above.is_numeric and not _join_names(view, above, below)
        for above, below in pairs
    )
    has_figure = any(below.text[0].isdigit() and not below.period for _, below in pairs)
    if has_label or has_figure or not pairs:
        return None
    periods = [below.text for _, below in pairs if below.period]
    numbers = [text for text in periods if text.isdecimal()]
    if numbers and not _are_consecutive_years(numbers):
        return None
    adds_meaning = len(periods) > 1 or any(
        below.column or _join_names(view, above, below) for above, below in pairs
    )
    if not adds_meaning:
        return None
    joined = []
    for index, owner in enumerate(_columns_above(view, row - 1, headings, lower)):
        above, below = headings[owner], lower[index]
        heading = _join_cells(view, above, below) if below.text else headings[index]
        fallback = below if below.is_known else Heading(f"{above.text} {below.text}")
        joined.append(heading or fallback)
    return joined


def _are_consecutive_years(texts: list[str]) -> bool:
    """Amounts such as 2000 and 1950 look like years, but they do not go up by ones."""
    numbers = sorted(map(int, texts))
    return len(numbers) > 1 and numbers == list(range(numbers[0], numbers[0] + len(numbers)))


def _is_month_without_year(heading: Heading) -> bool:
    when = heading.period.resolve(None) if heading.period else None
    return bool(when and when.year is None)


def _join_names(view: SheetView, above: Heading, below: Heading) -> Heading | None:
    """The heading if two cells together name a column, as 'Plant' over 'type' do."""
    joined = view.heading_of(f"{above.text} {below.text}", guess=False)
    if joined.inferred and any(half.column and not half.is_numeric for half in (above, below)):
        return None  # a title such as 'In tonnes' over 'Region'
    return joined if joined.column and above.text and below.text else None


def _join_cells(view: SheetView, above: Heading, below: Heading) -> Heading | None:
    """The heading of two cells together, or None if the upper one adds nothing."""
    text = f"{above.text} {below.text}".strip()
    if not below.text or not above.text:
        if above.column:
            return above
        return below if below.text else None
    unit = below.unit or above.unit
    if above.period and below.period:
        year, month = above.period.resolve(None), below.period.resolve(None)
        if not (year and month and month.year is None):
            return None
        when = ParsedPeriod(year.year, month.part)
        return replace(below, text=text, period=PeriodText(when, when), unit=unit)
    if above.is_amount and below.is_amount and (period := above.period or below.period):
        return Heading(text, unit=unit, period=period)
    if above.period:
        return None if below.column else Heading(text)
    if joined := _join_names(view, above, below):
        return joined
    upper_unit = _bare_unit(above.text)
    if below.is_amount:
        if looks_like_unit(upper_unit) or is_only_a_scale(upper_unit):
            differs = below.unit not in ("", upper_unit)
            return replace(below, unit=f"{upper_unit} {below.unit}" if differs else upper_unit)
        if has_meaning(text, "planned", "earlier", "beside", "total") or products_in(above.text):
            return replace(below, text=text)
    elif below.is_numeric and not below.unit and looks_like_unit(upper_unit):
        return with_unit(below, upper_unit, view.spec)
    return None


def _bare_unit(text: str) -> str:
    """'(in tonnes)' gives 'tonnes'."""
    return re.sub(r"(?i)^in ", "", text.strip("[]() "))


def _with_unit_row(view: SheetView, row: int, headings: list[Heading]) -> list[Heading] | None:
    """The headings with the units of `row`, or None if it is not a row of units."""
    spec = view.spec
    pairs = list(zip(headings, view.grid.row(row), strict=True))
    has_label = any(
        cell != "" and heading.key in ("region", "period", "facility") for heading, cell in pairs
    )
    units: dict[int, str] = {}
    recognised = False
    for index, (heading, cell) in enumerate(pairs):
        column = spec.by_key[spec.primary] if heading.period else heading.column
        if cell == "" or column is None or column.type != "number":
            continue
        if not isinstance(cell, str) or re.match(r"[\d.,]+$", cell):
            return None
        units[index] = unit = _bare_unit(cell)
        # '250 t' is an amount. '1000 t' is a unit, unless its row has a region or a period.
        is_amount = unit[:1].isdigit() and (has_label or not re.match(r"1?[,. ]?000\b|10\D", unit))
        recognised |= looks_like_unit(unit, column.kinds or tuple(Kind)) and not is_amount
    if not recognised:
        return None
    updated = list(headings)
    for index, (heading, cell) in enumerate(pairs):
        if not heading.is_known and cell != "":
            updated[index] = replace(
                heading, text=f"{heading.text} [{_bare_unit(display_text(cell))}]"
            )
    for index, unit in units.items():
        heading = headings[index]
        if heading.unit not in ("", "%", unit) and unit not in (*_DASHES, "%"):
            problem = message(
                "unit-row-conflict", unit=quoted_text(unit), header=quoted_text(heading.unit)
            )
            view.log.add((row, index), problem)
        elif unit not in _DASHES and not (heading.unit and unit == "%"):
            updated[index] = with_unit(heading, unit, spec)
    return updated
