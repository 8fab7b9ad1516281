"""A region's own layouts, from the settings: which apply to a sheet, and what they state."""

import re
from collections.abc import Iterator, Sequence
from functools import partial
from typing import NamedTuple

from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError, UsageError
from asphalt_batch.units import parse_unit
from asphalt_batch.workbook.cells import display_text
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS
from asphalt_batch.workbook.structure.grid import CellGrid
from asphalt_batch.workbook.structure.headings import PLACE_AND_TIME_KEYS, Heading, read_heading
from asphalt_batch.workbook.structure.sheet_names import match_name
from asphalt_batch.workbook.structure.statements import ABOUT_SPEC, OTHER_COLUMN, Statement
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.values.period_text import read_period


class _CellsCounted(NamedTuple):
    """Which cells a layout counts. With the defaults, it names no cells of its own."""

    amount_headers: frozenset[str] = frozenset()
    where: str = "{}"
    skip: str = "{}"
    cell_range: str | None = None


class _LayoutScore(NamedTuple):
    """How well a layout fits a sheet. The greater of two scores is the better."""

    headers_present: int
    minus_headers_absent: int


def choose_layouts(
    name: str, grid: CellGrid, options: Options, specs: Sequence[TableSpec]
) -> list[Options]:
    """The layouts for the sheet `name`: the best fit, and full fits that count other cells.

    Raises InputError if two layouts for the same cells fit equally well.
    """
    rivals: dict[_CellsCounted, list[tuple[_LayoutScore, Options]]] = {}
    for layout in options.layouts:
        if match_key(layout.sheet) == match_key(name):
            score = _score(layout, grid.within(layout.cells))
            if score.headers_present or not layout.headers:
                rivals.setdefault(_cells_counted(layout, specs), []).append((score, layout))
    best = {cells: max(score for score, _ in scored) for cells, scored in rivals.items()}
    leader = max(best, key=best.__getitem__, default=None)
    chosen = []
    for cells, scored in rivals.items():
        may_overlap_leader = _CellsCounted() in (cells, leader)
        if cells != leader and (best[cells].minus_headers_absent or may_overlap_leader):
            continue
        equals = [layout for score, layout in scored if score == best[cells]]
        if len(equals) > 1:
            raise InputError(message("layouts-tied", count=len(equals)))
        chosen += equals
    return chosen


def _score(layout: Options, grid: CellGrid) -> _LayoutScore:
    """Look for the headers that a layout names in the top rows, with or without their units."""
    texts = [display_text(cell) for row in grid.top_rows() for cell in grid.row(row)]
    without_units = [re.split(r"[\[(]", text)[0] for text in texts]
    on_sheet = set(map(match_key, texts + without_units))
    named = {*layout.headers, *map(match_key, (*layout.where, *layout.skip))}
    return _LayoutScore(len(named & on_sheet), -len(named - on_sheet))


def _cells_counted(layout: Options, specs: Sequence[TableSpec]) -> _CellsCounted:
    spec = match_name(layout.read_as, specs).spec
    amount_headers = frozenset(
        sender_header
        for sender_header, our_header in layout.headers.items()
        if spec and our_header != IGNORE and _our_heading(our_header, spec).is_amount
    )
    where, skip = repr(dict(layout.where)), repr(dict(layout.skip))
    return _CellsCounted(amount_headers, where, skip, layout.cells)


def _our_heading(header: str, spec: TableSpec) -> Heading:
    """What one of our own headers means, as it is written in a layout."""
    return read_heading(header, spec, Options(), guess=False)


def stated_by_layout(layout: Options, spec: TableSpec) -> Iterator[Statement]:
    """A layout's `region`, `period` and `values`, as statements about the table `spec`."""
    constants = {"Region": layout.region, "Period": layout.period, **layout.values}
    for header, value in constants.items():
        column = _our_heading(header, spec).column
        if value is None or column is None:
            continue
        key = column.key if column.key in PLACE_AND_TIME_KEYS else OTHER_COLUMN
        if column.type == "period" and (period := read_period(value)):
            value = str(period.resolve(layout.date_order))
        yield Statement(key, value, "layout", layout.sheet, None, header)


def check_layouts(options: Options, specs: Sequence[TableSpec]) -> None:
    """Raise UsageError if a layout names a table, a column or a value that we do not have."""
    for layout in options.layouts:
        if layout.read_as != IGNORE:
            for fault in _faults(layout, [*specs, ABOUT_SPEC]):
                raise UsageError(fault)


def _faults(layout: Options, specs: Sequence[TableSpec]) -> Iterator[Message]:
    """An error for each thing in a layout that we cannot use."""
    fault = partial(message, sheet=layout.sheet)
    match = match_name(layout.read_as, specs)
    if match.spec is None or not match.exact:
        choices = join_words([*(spec.name for spec in specs), IGNORE], "or")
        yield fault("layout-invalid.read-as", value=layout.read_as, choices=choices)
        return
    our_headers = [column.header() for column in match.spec.columns]
    for header, our_header in layout.columns.items():
        if our_header != IGNORE and not _our_heading(our_header, match.spec).is_known:
            choices = join_words([*our_headers, IGNORE], "or", 30)
            yield fault("layout-invalid.column", header=header, value=our_header, choices=choices)
    try:
        if layout.unit is not None:
            parse_unit(layout.unit, AMOUNT_KINDS, layout.ton)
    except InputError as error:
        yield fault("layout-invalid.unit", value=layout.unit, problem=error.problem)
    constants = {} if layout.period is None else {"Period": layout.period}
    for header, value in {**constants, **layout.values}.items():
        column, text = _our_heading(header, match.spec).column, display_text(value)
        if column is None:
            choices = join_words(our_headers, "or", 30)
            yield fault("layout-invalid.value-column", header=header, choices=choices)
        elif column.type == "choice" and not column.choice_for(text):
            choices = join_words(column.choices, "or")
            yield fault("layout-invalid.choice", header=header, value=text, choices=choices)
        elif column.type == "number" and not read_number(text):
            yield fault("layout-invalid.number", header=header, value=text)
        elif column.type == "period":
            period = read_period(value)
            if not (period and period.resolve(layout.date_order)):
                yield fault("layout-invalid.period", header=header, value=text)
