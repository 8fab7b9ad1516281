"""A region's own layouts, from the settings: which apply to a sheet, and what they state."""

import re
from collections.abc import Iterator, Sequence

from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.units import UnitError, parse_unit
from asphalt_batch.workbook.cells import FileError, show
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS
from asphalt_batch.workbook.structure.grid import Grid
from asphalt_batch.workbook.structure.headers.meaning import read_heading
from asphalt_batch.workbook.structure.metadata.about import ABOUT_SPEC, OTHER
from asphalt_batch.workbook.structure.metadata.statements import Statement
from asphalt_batch.workbook.structure.sheets.names import match_name
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.values.period_text import read_period


def choose_layouts(
    name: str, grid: Grid, options: Options, specs: Sequence[TableSpec]
) -> list[Options]:
    """The layout with most of the sheet's headers, and all that fit and take other cells."""
    layouts = [layout for layout in options.layouts if match_key(layout.sheet) == match_key(name)]
    rivals: dict[object, list[tuple[tuple[int, int], Options]]] = {}
    for layout in layouts:
        part = grid.within(layout.cells)
        texts = [show(cell) for row in part.top_rows() for cell in part.row(row)]
        words = {match_key(word) for text in texts for word in (text, re.split(r"[\[(]", text)[0])}
        named = {*layout.headers, *map(match_key, (*layout.where, *layout.skip))}
        score = len(words & named), -len(named - words)
        if score[0] or not layout.headers:
            rivals.setdefault(_takes(layout, specs), []).append((score, layout))
    best = {key: max(score for score, _ in scored) for key, scored in rivals.items()}
    leader = max(best, key=best.__getitem__, default=None)
    chosen = []
    for key, scored in rivals.items():
        # One that names no cells of its own would count the leader's again.
        if key != leader and (best[key][1] or key == _ALL_CELLS or leader == _ALL_CELLS):
            continue
        equals = [layout for score, layout in scored if score == best[key]]
        if len(equals) > 1:
            found = f"{len(equals)} layouts in the settings fit this sheet equally well."
            raise FileError(found, "Remove one, or list the headers that tell them apart.")
        chosen += equals
    return chosen


_ALL_CELLS: object = (frozenset(), "{}", "{}", None)


def _takes(layout: Options, specs: Sequence[TableSpec]) -> object:
    spec = match_name(layout.read_as, specs).spec
    amounts = frozenset(
        theirs
        for theirs, ours in layout.headers.items()
        if spec and ours != IGNORE and read_heading(ours, spec, Options(), guess=False).is_amount
    )
    return amounts, repr(dict(layout.where)), repr(dict(layout.skip)), layout.cells


def stated_by(layout: Options, spec: TableSpec) -> Iterator[Statement]:
    constants = {"Region": layout.region, "Period": layout.period, **layout.values}
    for header, value in constants.items():
        column = read_heading(header, spec, Options(), guess=False).column
        if value is None or column is None:
            continue
        key = column.key if column.key in ("region", "facility", "period", "year") else OTHER
        if column.type == "period" and (period := read_period(value)):
            value = str(period.settle(layout.date_order))
        yield Statement(key, value, "layout", layout.sheet, None, header)


def check_layouts(options: Options, specs: Sequence[TableSpec]) -> None:
    """Refuse a layout that points at a sheet, a column or a value that we do not have."""
    specs = [*specs, ABOUT_SPEC]
    for layout in (each for each in options.layouts if each.read_as != IGNORE):
        spec, exact, *_ = match_name(layout.read_as, specs)
        if spec is None or not exact:
            names = join_words([*(spec.name for spec in specs), IGNORE], "or")
            faults = iter([f"has read_as = '{layout.read_as}'. Use {names}."])
        else:
            faults = _faults(layout, spec)
        for fault in faults:
            raise UsageError(f"The layout of '{layout.sheet}' in the settings {fault}")


def _faults(layout: Options, spec: TableSpec) -> Iterator[str]:
    names = [column.header() for column in spec.columns]
    for theirs, ours in layout.columns.items():
        heading = read_heading(ours, spec, Options(), guess=False)
        if ours != IGNORE and not (heading.column or heading.period):
            yield f"maps '{theirs}' to '{ours}'. Use {join_words([*names, IGNORE], 'or', 30)}."
    try:
        if layout.unit is not None:
            parse_unit(layout.unit, AMOUNT_KINDS, layout.ton)
    except UnitError as error:
        yield f"has unit = '{layout.unit}'. {error}"
    period = {} if layout.period is None else {"Period": layout.period}
    for header, value in {**period, **layout.values}.items():
        column, text = read_heading(header, spec, Options(), guess=False).column, show(value)
        if column is None:
            yield f"gives a value for '{header}'. Use {join_words(names, 'or', 30)}."
        elif column.type == "choice" and not column.choice_for(text):
            yield f"gives '{text}' for {header}. Use {join_words(column.choices, 'or')}."
        elif column.type == "number" and not read_number(text):
            yield f"gives '{text}' for {header}, which is not a number."
        elif column.type == "period" and not (
            (when := read_period(value)) and when.settle(layout.date_order)
        ):
            yield f"gives '{text}' for {header}. Write 2026-03, 2026-Q1 or 2026."
