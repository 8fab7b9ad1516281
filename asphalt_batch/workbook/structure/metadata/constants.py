"""Any other of our columns, stated once: Basis on About, say, or `values` in a layout."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message
from asphalt_batch.workbook.cells import CellColumn, quote, show
from asphalt_batch.workbook.columns import COUNT, Column
from asphalt_batch.workbook.structure.headers.meaning import Heading, read_heading
from asphalt_batch.workbook.structure.metadata.about import OTHER
from asphalt_batch.workbook.structure.metadata.context import Context, place_of, speaker
from asphalt_batch.workbook.structure.metadata.statements import Statement
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.vocabulary import says


def apply_constants(context: Context) -> None:
    # By column, each statement with the unit in its label.
    stated: dict[Column, dict[Statement, str]] = {}
    for said in (*context.about(OTHER, "basis"), *_basis_in_headers(context)):
        label = said.text if said.key == OTHER else said.key
        heading = read_heading(label, context.block.spec, context.page.options, guess=False)
        if heading.column and (usable := _usable(context, said, heading, heading.column)):
            stated.setdefault(heading.column, {})[usable] = heading.unit
    for column, units in stated.items():
        if column.type == "text" and column.choices:  # it also qualifies the rows that have a name
            context.given.values[column.key] = show(next(iter(units)).value)
        if not context.lacks(column.key):
            continue
        if not (sure := [said for said in units if said.sure]):
            _ask_of_basis(context, next(iter(units)))
        elif chosen := context.choose(column.key, sure):
            _fill(context, column, chosen, units[chosen])
            if chosen.value == "binder" and chosen.voice in ("title", "footnote") and chosen.at:
                found = "These words were taken to mean that the amounts are binder, not mix."
                context.page.log.warn(chosen.at, found, "If not, add a column Basis with mix.")


def _usable(context: Context, said: Statement, label: Heading, column: Column) -> Statement | None:
    """A cover sheet's 'Type: annual return' is no plant type."""
    value = show(context.page.options.translate(said.value))
    if column is COUNT:
        return None
    if choice := column.choice_for(value) if column.type == "choice" else None:
        return replace(said, value=choice)
    is_a_parameter = column.type == "number" and not column.additive and read_number(value)
    if said.voice == "layout" or (label.by_own_name and is_a_parameter):
        return said
    if column.type == "choice" and label.by_own_name and said.at:
        found = f"{column.name} is {quote(value)}, which is none of the choices, and was not used."
        remedy = f"Use {join_words(column.choices, 'or')}."
        context.page.log.problems.append(
            Message(said.sheet, address(*said.at), "warning", found, remedy)
        )
    return None


def _basis_in_headers(context: Context) -> Iterator[Statement]:
    """Binder says so. Bitumen is also a loose word for the mix."""
    block, sheet = context.block, context.page.sheet.name
    for index in block.amount_columns():
        text, at = block.headings[index].text, (block.header_row, index)
        if says(text, "ingredient") and not (
            says(text, "binder aside") or block.headings[index].mapped
        ):
            sure = "bitum" not in text.casefold() and not says(text, "product: Hot mix")
            yield Statement("basis", "binder", "header", sheet, at, text, sure)


def _ask_of_basis(context: Context, said: Statement) -> None:
    found = (
        f"{speaker(said)} says {quote(said.text)}. Are the {context.amount} the mix, or only its "
        "binder, which stands for over ten times as much mix?"
    )
    context.ask(said, found, "Add a column Basis, or Basis on About, with mix or binder.")


def _fill(context: Context, column: Column, said: Statement, unit: str) -> None:
    block = context.block
    headings, cells = list(block.headings), list(block.cells)
    if (index := block.index_of(column.key)) is None:
        headings.append(Heading(column.name, column, unit, given_at=place_of(said)))
        cells.append(CellColumn.of([said.value])[np.zeros(len(block.rows), int)])
    else:
        with_unit = (
            f"{show(said.value)} {unit}" if unit not in ("", headings[index].unit) else said.value
        )
        cells[index] = cells[index][np.arange(len(block.rows))]
        cells[index].fill(np.flatnonzero(~cells[index].filled), with_unit)
    context.block = replace(block, headings=headings, cells=cells)
