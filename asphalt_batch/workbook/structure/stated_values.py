"""Applying what is stated around a table: it fills in what rows leave out, and a clash is asked.

This covers names, periods, other columns such as Basis, and caveats. See also `stated_units`.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import pairwise

import numpy as np

from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages import message
from asphalt_batch.workbook.cells import Cell, CellColumn, display_text, quoted_text
from asphalt_batch.workbook.columns import COUNT, Column
from asphalt_batch.workbook.structure.amounts import TableAmounts
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.headings import Heading
from asphalt_batch.workbook.structure.statements import (
    EXPLICIT_SOURCES,
    OTHER_COLUMN,
    Statement,
    statements_in,
)
from asphalt_batch.workbook.values.fields import is_placeholder
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.values.period_text import ParsedPeriod, read_period
from asphalt_batch.workbook.values.periods import TableDefaults
from asphalt_batch.workbook.vocabulary import has_meaning, words_other_than


@dataclass
class TableContext:
    """One table, or one section of it, with all that is stated about it."""

    block: TableBlock
    view: SheetView
    statements: list[Statement]
    # The values for rows that leave them out. The functions below fill it in.
    defaults: TableDefaults = field(default_factory=TableDefaults)
    has_question: bool = False

    def statements_of(self, *keys: str) -> list[Statement]:
        return [statement for statement in self.statements if statement.key in keys]

    def explicit_statements_of(self, *keys: str) -> list[Statement]:
        """As `statements_of`, but only labelled values and layouts, and no free text."""
        return [s for s in self.statements_of(*keys) if s.source in EXPLICIT_SOURCES]

    def ask(self, statement: Statement, message_name: str, **values: object) -> None:
        """Ask in a statement's cell. The message may use {source}, {text}, {sheet} and {amount}."""
        self.has_question = True
        unit = self.defaults.values.get("unit", "")
        amounts = TableAmounts.of(self.block, self.view.options, unit)
        problem = message(
            message_name,
            source=statement.source_name,
            text=quoted_text(statement.text),
            sheet=self.view.sheet.name,
            amount=amounts.format(amounts.total),
            **values,
        )
        self.view.log.problems.append(statement.locate(problem))

    def choose(self, key: str, statements: list[Statement]) -> Statement | None:
        """The statement to use for the column `key`. If they disagree, ask and return None.

        A layout settles a disagreement. Only About overrides a layout.
        """
        if any(s.source in EXPLICIT_SOURCES and not s.sure for s in statements):
            self.defaults.failed.add(key)  # Its cell has already been reported.
            return None
        in_workbook = [s for s in statements if s.source != "layout"]
        layout = next((s for s in statements if s.source == "layout"), None)
        distinct = list({_without_filler(s.value): s for s in in_workbook}.values())
        certain = next((s for s in in_workbook if s.sure), None)
        if len(distinct) == 1 and certain and (not layout or certain.source == "about"):
            return certain
        if layout or not in_workbook:
            return layout
        readings = (
            message(
                "stated-value-unclear.one", source=s.source_name, value=quoted_text(s.value)
            ).found
            for s in distinct
        )
        self.ask(
            in_workbook[-1],
            "stated-value-unclear.several" if len(distinct) > 1 else "stated-value-unclear",
            readings=join_words(readings, most=3),
            column=self.block.spec.by_key[key].name,
        )
        self.defaults.failed.add(key)
        return None

    def set_default(self, key: str, statement: Statement | None) -> None:
        """Use a statement, if there is one, for the rows that leave out the column `key`."""
        if statement:
            self.defaults.values[key] = display_text(statement.value)
            self.defaults.places[key] = statement.place

    def has_column(self, key: str) -> bool:
        return self.block.index_of(key) is not None

    def has_blanks(self, key: str) -> bool:
        """Whether the column `key` is missing, or some row has a blank or a placeholder in it."""
        if (index := self.block.index_of(key)) is None:
            return True
        cells = self.block.cells[index]
        return not cells.filled.all() or bool(cells.has_text(is_placeholder).any())


def _without_filler(name: Cell) -> str:
    """A name without words such as County, so that Adams and Adams County are one region."""
    return " ".join(words_other_than(display_text(name), "filler")) or display_text(name)


def apply_names(context: TableContext) -> None:
    """Use a stated region or facility for the rows that have none."""
    for key in ("region", "facility"):
        if key not in context.block.spec.by_key or not context.has_blanks(key):
            continue
        if context.has_column(key):  # A title does not fill in a name that one row has forgotten.
            statements = context.explicit_statements_of(key)
        else:
            statements = context.statements_of(key)
        context.set_default(key, context.choose(key, statements))
    _check_region_label(context)


def _check_region_label(context: TableContext) -> None:
    """Ask about 'Region: South' over rows that all say North. It may contain several names."""
    block, index = context.block, context.block.index_of("region")
    if index is None or not block.headings[index].by_own_name or context.has_blanks("region"):
        return
    names = set(map(display_text, block.cells[index].distinct()[0])) - {""}
    if len(names) != 1:
        return
    (name,) = names
    for statement in context.statements_of("region"):
        says_region = statement.source == "label" and match_key(statement.text).startswith("region")
        if says_region and _without_filler(statement.value) != _without_filler(name):
            context.ask(
                statement,
                "stated-region-conflict",
                value=quoted_text(statement.value),
                name=quoted_text(name),
            )


def apply_periods(context: TableContext) -> None:
    """Use a stated period or year if the rows need one. Otherwise check it against the rows."""
    if "period" not in context.block.spec.by_key:
        return
    table_periods = _table_periods(context)
    _check_header_years(context)
    needs_period = context.has_blanks("period") and not context.block.is_across
    if needs_period:
        _choose_period(context)
    needs_year = needs_period or any(when.year is None for when in table_periods)
    if not (needs_year and context.has_blanks("year")):
        _check_title_periods(context, table_periods)
    elif "period" not in context.defaults.failed and (year := _choose_year(context)):
        _check_new_year(context, table_periods, year)


def _has_year(period: Cell) -> bool:
    """True for '2026' and '2026-03', and False for '03' and 'Q1'."""
    return len(display_text(period)) > 3


def _choose_period(context: TableContext) -> None:
    """Set the default period. 'March' does not disagree with 'March 2026'."""
    if context.has_column("period") or context.has_column("year"):
        statements = context.explicit_statements_of("period")
    else:
        statements = context.statements_of("period")
    months = {display_text(s.value)[len("2026-") :] for s in statements if _has_year(s.value)}
    statements = [s for s in statements if not (s.sure and s.value in months)]
    context.set_default("period", context.choose("period", statements))


def _choose_year(context: TableContext) -> Statement | None:
    """Set the default year, and return the statement that gives it."""
    statements = context.statements_of("year", "period")
    statements = [s for s in statements if _has_year(s.value) or not s.sure]
    if _has_year(context.defaults.values.get("period", "")):
        # The default period has a year, which only a title or a note can put in doubt.
        if context.view.options.period:
            return None
        used = context.defaults.places["period"]
        statements = [s for s in statements if s.source not in EXPLICIT_SOURCES or s.place == used]
    if statements and not context.view.options.period:
        statements += _year_in_period_header(context)
    year = context.choose("year", [replace(s, value=display_text(s.value)[:4]) for s in statements])
    context.set_default("year", year)
    return year


def _year_in_period_header(context: TableContext) -> list[Statement]:
    """What a header such as 'Month (2025)' states. In 'Period (2026-03)' it is only an example."""
    block, sheet = context.block, context.view.sheet.name
    stated = [
        statement
        for index in block.indexes_of("period")
        for statement in statements_in(
            block.headings[index].text, "header", sheet, (block.header_row, index)
        )
    ]
    is_example = any(statement.key == "period" for statement in stated)
    return [] if is_example else [statement for statement in stated if statement.key == "year"]


def _check_header_years(context: TableContext) -> None:
    """Ask if About gives a year that is in none of the amounts' headers, such as 'Jan 2025'."""
    texts = (heading.period for heading in context.block.headings if heading.period)
    years = sorted({str(when.year) for text in texts for when in text.meanings if when.year})
    for stated in context.statements_of("year", "period") if years else ():
        is_on_about = stated.source == "about" and stated.sure and _has_year(stated.value)
        if is_on_about and (year := display_text(stated.value)[:4]) not in years:
            amounts = TableAmounts.of(context.block, context.view.options)
            sheet, amount = context.view.sheet.name, amounts.format(amounts.total)
            problem = message(
                "stated-period-conflict.headers",
                source=stated.source_name,
                value=year,
                sheet=sheet,
                amount=amount,
                years=join_words(years),
            )
            feature = f"About says {year}, but the {amount} on {sheet} are in {join_words(years)}"
            context.view.log.problems.append(stated.locate(problem).confirmable(feature))


def _periods_in_column(context: TableContext, key: str) -> list[ParsedPeriod]:
    """The different periods in the column `key`, in the order in which they first appear."""
    if (index := context.block.index_of(key)) is None:
        return []
    values, codes = context.block.cells[index].distinct()
    _, first_positions = np.unique(codes, return_index=True)
    in_order = codes[np.sort(first_positions)].tolist()
    texts = (read_period(context.view.options.translate(values[code])) for code in in_order)
    return [when for text in texts if text and (when := text.resolve("day-first"))]


def _table_periods(context: TableContext) -> list[ParsedPeriod]:
    """The periods in the table's own headers and Period column."""
    texts = (heading.period for heading in context.block.headings)
    across = [when for text in texts if text and (when := text.resolve("day-first"))]
    down = _periods_in_column(context, "period")
    with_year = [when for when in (*across, *down) if when.year]
    # Where there are both, one gives the other's year.
    return with_year if across and down and with_year else [*across, *down]


def _check_new_year(context: TableContext, periods: list[ParsedPeriod], year: Statement) -> None:
    """Ask if months with no year run across New Year, as Oct, Nov, Jan do."""
    months = [when.part for when in periods if when.year is None]
    steps_back = [(before, after) for before, after in pairwise(months) if after < before]
    from_autumn = [before in ("10", "11", "12", "Q4") for before, _ in steps_back]
    wraps_once = from_autumn == [True] and months[-1] < months[0] and len(months) > 2
    if wraps_once or {("12", "01"), ("Q4", "Q1")}.intersection(steps_back):
        context.ask(year, "year-unclear.across-new-year", year=year.value)


def _check_title_periods(context: TableContext, periods: list[ParsedPeriod]) -> None:
    """Ask if no month of the table is within the periods that its titles state."""
    options = context.view.options
    sources = ("title", "label") if options.sheet else ("title", "label", "sheet name")
    statements = context.statements_of("period", "year")
    titles = [s for s in statements if s.source in sources and s.sure and _has_year(s.value)]
    if not titles or options.period:
        return
    dated = (when for when in (*periods, *_periods_in_column(context, "year")) if when.year)
    months = sorted(month for when in dated for month in months_of(str(when)))
    titles = [title for title in titles if title.key == "period"] or titles
    stated = [month for title in titles for month in months_of(display_text(title.value))]
    if months and not any(min(stated) <= month <= max(stated) for month in months):
        title = titles[0]
        context.ask(
            title, "stated-period-conflict", value=title.value, first=months[0], last=months[-1]
        )


def apply_constants(context: TableContext) -> None:
    """Fill in any other of our columns that is stated once, such as Basis on About."""
    # By column: each statement, with the unit in its label.
    by_column: dict[Column, dict[Statement, str]] = {}
    for statement in (*context.statements_of(OTHER_COLUMN, "basis"), *_basis_in_headers(context)):
        label = statement.text if statement.key == OTHER_COLUMN else statement.key
        heading = context.view.heading_of(label, guess=False)
        if heading.column and (usable := _usable(context, statement, heading, heading.column)):
            by_column.setdefault(heading.column, {})[usable] = heading.unit
    for column, units in by_column.items():
        first = next(iter(units))
        if column.type == "text" and column.choices:  # It also qualifies rows that have a value.
            context.defaults.values[column.key] = display_text(first.value)
        if not context.has_blanks(column.key):
            continue
        if not (certain := [statement for statement in units if statement.sure]):
            context.ask(first, "basis-unclear")  # Only a basis is ever uncertain here.
        elif chosen := context.choose(column.key, certain):
            _fill_column(context, column, chosen, units[chosen])
            if chosen.value == "binder" and chosen.source in ("title", "footnote") and chosen.at:
                context.view.log.add(chosen.at, message("basis-from-words"))


def _usable(
    context: TableContext, statement: Statement, label: Heading, column: Column
) -> Statement | None:
    """The statement if its value suits `column`. 'Type: annual return' gives no plant type."""
    value = display_text(context.view.options.translate(statement.value))
    if column is COUNT:
        return None
    if column.type == "choice" and (choice := column.choice_for(value)):
        return replace(statement, value=choice)
    is_parameter = column.type == "number" and not column.additive and read_number(value)
    if statement.source == "layout" or (label.by_own_name and is_parameter):
        return statement
    if column.type == "choice" and label.by_own_name and statement.at:
        choices = join_words(column.choices, "or")
        problem = message(
            "stated-choice-unknown", column=column.name, value=quoted_text(value), choices=choices
        )
        context.view.log.problems.append(statement.locate(problem))
    return None


def _basis_in_headers(context: TableContext) -> Iterator[Statement]:
    """An amount headed Binder is binder. Bitumen is uncertain, as people also call the mix so."""
    block, sheet = context.block, context.view.sheet.name
    for index in block.amount_columns():
        heading = block.headings[index]
        text = heading.text
        if has_meaning(text, "ingredient") and not (
            has_meaning(text, "binder aside") or heading.mapped
        ):
            sure = "bitum" not in text.casefold() and not has_meaning(text, "product: Hot mix")
            at = (block.header_row, index)
            yield Statement("basis", "binder", "header", sheet, at, text, sure)


def _fill_column(context: TableContext, column: Column, statement: Statement, unit: str) -> None:
    """Put a stated value in a column's blank cells, adding the column if the table has none."""
    block, value = context.block, statement.value
    headings, cells = list(block.headings), list(block.cells)
    if (index := block.index_of(column.key)) is None:
        headings.append(Heading(column.name, column, unit, given_at=statement.place))
        cells.append(CellColumn.of([value])[np.zeros(len(block.rows), int)])
    else:
        if unit not in ("", headings[index].unit):
            value = f"{display_text(value)} {unit}"
        cells[index] = copy = cells[index][np.arange(len(block.rows))]
        copy.fill(np.flatnonzero(~copy.filled), value)
    context.block = replace(block, headings=headings, cells=cells)


def ask_about_caveats(context: TableContext) -> None:
    """Ask where words say that the amounts are not simply those of their periods."""
    options, defaults = context.view.options, context.defaults.values
    uses_stated_year = bool(defaults.get("year")) and "-" not in defaults.get("period", "")
    for caveat in context.statements_of("caveat"):
        if caveat.value == "running" and not options.period:
            _check_running_totals(context, caveat)
        elif caveat.value == "rate" and not options.unit:
            context.ask(caveat, "amounts-may-be-rates")
        elif caveat.value == "odd scale" and not options.unit:
            context.ask(caveat, "amounts-may-be-scaled")
        elif caveat.value == "fiscal" and not options.period and uses_stated_year:
            context.ask(caveat, "year-unclear.fiscal")


def _check_running_totals(context: TableContext, caveat: Statement) -> None:
    """Ask if no place's amounts ever fall. 'Year to date' also heads ordinary months."""
    block = context.block
    amounts = TableAmounts.of(block, context.view.options)
    if block.is_across:
        by_place = [row[~np.isnan(row)] for row in amounts.values.T]
    else:
        names = (block.cells[i].distinct()[1] for i in block.indexes_of("region", "facility"))
        _, places = np.unique([np.zeros(len(block.rows), int), *names], axis=1, return_inverse=True)
        order = np.argsort(places.ravel(), kind="stable")
        starts = np.flatnonzero(np.diff(places.ravel()[order])) + 1
        by_place = np.split(amounts.by_row[order], starts)
    if all((np.diff(series) >= 0).all() for series in by_place):
        latest = amounts.format(sum(series.max(initial=0) for series in by_place))
        context.ask(caveat, "amounts-may-be-cumulative", latest=latest)
