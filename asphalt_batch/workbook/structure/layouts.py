"""A region's own layouts, from the settings: what they state, and whether they are valid."""

from collections.abc import Iterator, Sequence
from functools import partial

from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError, UsageError
from asphalt_batch.units import parse_unit
from asphalt_batch.workbook.cells import display_text
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS
from asphalt_batch.workbook.structure.headings import PLACE_AND_TIME_KEYS, Heading, read_heading
from asphalt_batch.workbook.structure.phrases import take_unit
from asphalt_batch.workbook.structure.sheet_names import match_name
from asphalt_batch.workbook.structure.stated_values import TableContext
from asphalt_batch.workbook.structure.statements import ABOUT_SPEC, OTHER_COLUMN, Statement
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.values.period_text import read_period


def our_heading(header: str, spec: TableSpec) -> Heading:
    """What one of our own headers means, as it is written in a layout."""
    return read_heading(header, spec, Options(), guess=False)


def stated_by_layout(layout: Options, spec: TableSpec) -> Iterator[Statement]:
    """A layout's `region`, `period` and `values`, as statements about the table `spec`."""
    constants = {"Region": layout.region, "Period": layout.period, **layout.values}
    for header, value in constants.items():
        column = our_heading(header, spec).column
        if value is None or column is None:
            continue
        key = column.key if column.key in PLACE_AND_TIME_KEYS else OTHER_COLUMN
        if column.type == "period" and (period := read_period(value)):
            value = str(period.resolve(layout.date_order))
        yield Statement(key, value, "layout", layout.sheet, None, header)


def supplied_by_layout(contexts: Sequence[TableContext]) -> dict[str, str]:
    """The region, facility, period and unit that these tables have only from their layout."""
    supplied = {}
    for context in contexts:
        layout_places = {s.place for s in context.statements if s.source == "layout"}
        # The period comes after the year, which it replaces.
        for key in ("region", "facility", "year", "period"):
            if context.defaults.places.get(key) in layout_places:
                supplied["period" if key == "year" else key] = context.defaults.values[key]
        for index in context.block.amount_columns():
            heading = context.block.headings[index]
            unit_in_header, _ = take_unit(heading.text, AMOUNT_KINDS)
            if context.view.options.unit or (heading.mapped and heading.unit != unit_in_header):
                supplied["unit"] = heading.unit
    return supplied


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
        if our_header != IGNORE and not our_heading(our_header, match.spec).is_known:
            choices = join_words([*our_headers, IGNORE], "or", 30)
            yield fault("layout-invalid.column", header=header, value=our_header, choices=choices)
    try:
        if layout.unit is not None:
            parse_unit(layout.unit, AMOUNT_KINDS, layout.ton)
    except InputError as error:
        yield fault("layout-invalid.unit", value=layout.unit, problem=error.problem)
    constants = {} if layout.period is None else {"Period": layout.period}
    for header, value in {**constants, **layout.values}.items():
        column, text = our_heading(header, match.spec).column, display_text(value)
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
