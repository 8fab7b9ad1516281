"""Applying what is stated around a table: use it where the rows are silent, ask if it clashes."""

from dataclasses import dataclass, field, replace

import numpy as np

from asphalt_batch.periods import months_of
from asphalt_batch.problems import Problem, address
from asphalt_batch.text import listing, name_key
from asphalt_batch.workbook.cells import CellColumn, quote, show
from asphalt_batch.workbook.columns import COUNT, Column
from asphalt_batch.workbook.structure.about import OTHER
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headers import Heading, read_heading
from asphalt_batch.workbook.structure.statements import Statement
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.values.period_parts import Given
from asphalt_batch.workbook.values.period_text import When, read_period
from asphalt_batch.workbook.vocabulary import besides, says

_SPEAKERS = {
    "label": "The label", "title": "The title", "footnote": "The note",
    "sheet name": "The sheet's name", "header": "The header", "layout": "The layout",
}  # fmt: skip


def place_of(said: Statement) -> str:
    if said.voice == "layout":
        return "settings!layout"
    return f"{said.sheet}!{address(*said.at) if said.at else 'name'}"


def speaker(said: Statement) -> str:
    if said.voice == "about":
        return place_of(said)
    return _SPEAKERS[said.voice] + (f" in {address(*said.at)}" if said.at else "")


@dataclass
class Context:
    """One table, or one section of it, with all that is stated about it."""

    block: Block
    page: Page
    statements: list[Statement]
    given: Given = field(default_factory=Given)
    sound: bool = True

    def about(self, *keys: str) -> list[Statement]:
        return [each for each in self.statements if each.key in keys]

    def ask(self, said: Statement, found: str, remedy: str) -> None:
        self.sound = False
        cell = address(*said.at) if said.at else ""
        self.page.log.problems.append(Problem(said.sheet, cell, "error", found, remedy))

    @property
    def amount(self) -> str:
        amounts = Amounts.of(self.block, self.page.options, self.given.values.get("unit", ""))
        return amounts.say(amounts.total)

    def choose(self, key: str, stated: list[Statement]) -> Statement | None:
        """The one thing that they all say. A layout settles a clash, but yields to About alone."""
        if any(each.voice in ("about", "label") and not each.sure for each in stated):
            self.given.failed.add(key)  # its cell has been reported
            return None
        own = [each for each in stated if each.voice != "layout"]
        layout = next((each for each in stated if each.voice == "layout"), None)
        distinct = {
            " ".join(besides(name_key(show(each.value)), "filler") or [show(each.value)]): each
            for each in own[::-1]
        }
        certain = next((each for each in own if each.sure), None)
        if len(distinct) == 1 and certain and not (layout and certain.voice != "about"):
            return certain
        if layout or not own:
            return layout
        name = self.block.spec.by_key[key].name
        readings = listing(
            (f"{speaker(s)} says {quote(s.value)}" for s in distinct.values()), most=3
        )
        doubt = "Which is" if len(distinct) > 1 else "Is that"
        found = f"{readings}. {doubt} the {name} of the {self.amount} on {self.page.sheet.name}?"
        self.ask(own[-1], found, f"Give the {name} in a column of the table.")
        self.given.failed.add(key)
        return None

    def use(self, key: str, said: Statement | None) -> None:
        if said:
            self.given.values[key], self.given.places[key] = show(said.value), place_of(said)

    def lacks(self, key: str) -> bool:
        index = self.block.index_of(key)
        return index is None or (
            not self.block.cells[index].has_text(str.isalnum).all()
            and not self.block.cells[index].filled.all()
        )


def apply_names(context: Context) -> None:
    for key in ("region", "facility"):
        if key in context.block.spec.by_key:
            stated = context.about(key)
            if context.block.index_of(key) is not None:  # a title does not fill in a forgotten name
                stated = [each for each in stated if each.voice in ("about", "label", "layout")]
            if context.lacks(key):
                context.use(key, context.choose(key, stated))
            else:
                context.use(key, next((each for each in stated if each.sure), None))


def apply_periods(context: Context) -> None:
    block = context.block
    if "period" not in block.spec.by_key:
        return
    own, has_years = _own_periods(context), not context.lacks("year")
    explicit = ("about", "label", "layout")
    if not own or (context.lacks("period") and not block.is_across):
        stated = context.about("period")
        if own or block.index_of("year") is not None:
            stated = [each for each in stated if each.voice in explicit]
        full = [each for each in stated if len(show(each.value)) > 3]
        stated = [
            s
            for s in stated
            if s in full or not any(show(f.value).endswith(show(s.value)) for f in full)
        ]
        context.use("period", context.choose("period", stated))
    period = context.given.values.get("period", "")
    needs_year = any(when.year is None for when in own) or (
        not own or (context.lacks("period") and not block.is_across)
    )
    years = [
        replace(each, value=show(each.value)[:4] if each.sure else each.value)
        for each in context.about("year", "period")
        if len(show(each.value)) > 3 or (not each.sure and each.voice in explicit)
    ]
    if len(period) > 3:  # it has its year, which only a title or a note can put in doubt
        years = [
            e
            for e in years
            if e.voice not in explicit or place_of(e) == context.given.places["period"]
        ]
    if needs_year and not has_years and "period" not in context.given.failed:
        if context.page.options.period and len(period) > 3:
            return
        context.use("year", context.choose("year", years))
        if "year" in context.given.values:
            _ask_of_new_year(context, own, years[0])
    elif not needs_year or has_years:
        _hold_titles_against_rows(context, own)


def _own_periods(context: Context) -> list[When]:
    """Those of the headers or of the Period column, in the order in which they first stand."""
    block, options = context.block, context.page.options
    texts = [heading.period for heading in block.headings if heading.period]
    if (index := block.index_of("period")) is not None:
        values, codes = block.cells[index].distinct()
        in_order = codes[np.sort(np.unique(codes, return_index=True)[1])]
        in_rows = [read_period(options.translate(values[code])) for code in in_order.tolist()]
        dated = [
            text for text in in_rows if text and (text.settle("day-first") or When(0, "")).year
        ]
        across_years = any((text.settle("day-first") or When(0, "")).year for text in texts)
        if texts and (dated or across_years):  # the one gives the other's year
            return [w for t in (dated or texts) if (w := t.settle("day-first"))]
        texts += filter(None, in_rows)
    return [when for text in texts if (when := text.settle(options.date_order or "day-first"))]


def _ask_of_new_year(context: Context, own: list[When], said: Statement) -> None:
    parts = [when.part for when in own if when.year is None]
    for last, first in (("12", "01"), ("Q4", "Q1")):
        if last in parts[:-1] and parts[parts.index(last) + 1] == first:
            year = context.given.values["year"]
            found = (
                f"The months run across New Year, but only {year} is given. Of the "
                f"{context.amount} on {context.page.sheet.name}, some may be another year's."
            )
            context.ask(said, found, "Write each period with its year, as 2026-03.")


def _hold_titles_against_rows(context: Context, own: list[When]) -> None:
    block, options = context.block, context.page.options
    months = {month for when in own if when.year for month in months_of(str(when))}
    if (index := block.index_of("year")) is not None:
        whens = (read_period(value) for value in block.cells[index].distinct()[0])
        years = (text.day_first.year for text in whens if text and text.day_first)
        months |= {month for year in filter(None, years) for month in months_of(str(year))}
    stated = [
        each
        for each in context.about("period") or context.about("year")
        if each.voice in ("title", "label") or (each.voice == "sheet name" and not options.sheet)
        if each.sure and len(show(each.value)) > 3
    ]
    if months and stated and not options.period:
        theirs = sorted(month for each in stated for month in months_of(show(each.value)))
        if not any(theirs[0] <= month <= theirs[-1] for month in months):
            found = (
                f"{speaker(stated[0])} says {stated[0].value}, but the {context.amount} in the table "
                f"are dated {min(months)} to {max(months)}. Which is right?"
            )
            context.ask(stated[0], found, "Correct the one that is wrong.")


def apply_constants(context: Context) -> None:
    """Any other of our columns, stated once: Basis on About, or `values` in a layout."""
    block, page = context.block, context.page
    stated: dict[Column, list[tuple[Statement, str]]] = {}
    for said in (*context.about(OTHER, "basis"), *_basis_in_headers(context)):
        heading = read_heading(
            said.text if said.key == OTHER else said.key, block.spec, page.options, guess=False
        )
        column, value = heading.column, page.options.translate(said.value)
        if column is None or column is COUNT or (column.additive and said.voice != "layout"):
            continue
        if column.type == "choice" and (choice := column.choice_for(show(value))):
            stated.setdefault(column, []).append((replace(said, value=choice), ""))
        elif said.voice == "layout" or (
            column.type == "number" and heading.by_own_name and read_number(show(value))
        ):
            stated.setdefault(column, []).append((said, heading.unit))
        elif column.type == "choice" and heading.by_own_name and said.voice == "about":
            found = f"{column.name} is {quote(value)}, which is not one of the choices, and was not used."
            page.log.problems.append(
                Problem(
                    said.sheet,
                    address(*said.at or (0, 0)),
                    "warning",
                    found,
                    f"Use {listing(column.choices, 'or')}.",
                )
            )
    for column, entries in stated.items():
        statements = [said for said, _ in entries]
        if not context.lacks(column.key):
            continue
        if column.key == "basis" and not any(each.sure for each in statements):
            _ask_of_basis(context, statements[0])
        elif chosen := context.choose(column.key, [s for s in statements if s.sure]):
            _fill(context, column, chosen, entries[statements.index(chosen)][1])


def _basis_in_headers(context: Context) -> list[Statement]:
    """Binder says so. Bitumen is also a loose word for the mix."""
    block = context.block
    return [
        Statement(
            "basis",
            "binder",
            "header",
            context.page.sheet.name,
            (block.header_row, index),
            h.text,
            "bitum" not in h.text.casefold(),
        )
        for index in block.amount_columns()
        if says((h := block.headings[index]).text, "ingredient")
        and not says(h.text, "binder aside", "product: Hot mix")
        and not h.mapped
    ]


def _ask_of_basis(context: Context, said: Statement) -> None:
    found = (
        f"{speaker(said)} says {quote(said.text)}. Are the {context.amount} the mix, or only its "
        "binder, which stands for over ten times as much mix?"
    )
    context.ask(said, found, "Add a column Basis, or Basis on About, with mix or binder.")


def _fill(context: Context, column: Column, said: Statement, unit: str) -> None:
    block = context.block
    constant = CellColumn.of([said.value])[np.zeros(len(block.rows), int)]
    if (index := block.index_of(column.key)) is None:
        heading = Heading(column.name, column, unit, given_at=place_of(said))
        context.block = replace(
            block, headings=[*block.headings, heading], cells=[*block.cells, constant]
        )
    elif unit in ("", block.headings[index].unit):
        cells = block.cells[index][np.arange(len(block.rows))]
        blank = np.flatnonzero(~cells.filled)
        cells.fill(blank, said.value)
        context.block = replace(
            block, cells=[*block.cells[:index], cells, *block.cells[index + 1 :]]
        )
