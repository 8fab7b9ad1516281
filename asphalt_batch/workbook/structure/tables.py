"""One page, from its cells to tables that hold nothing but rows which count."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import quote, show
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headers.months_across import settle_months, unpivot
from asphalt_batch.workbook.structure.headers.settling import settle_headings
from asphalt_batch.workbook.structure.headers.unread_columns import check_unread_columns
from asphalt_batch.workbook.structure.metadata.captions import Captions, take_captions
from asphalt_batch.workbook.structure.metadata.caveats import ask_of_caveats
from asphalt_batch.workbook.structure.metadata.constants import apply_constants
from asphalt_batch.workbook.structure.metadata.context import Context, apply_names
from asphalt_batch.workbook.structure.metadata.periods import apply_periods
from asphalt_batch.workbook.structure.metadata.statements import Statement
from asphalt_batch.workbook.structure.metadata.units import apply_units
from asphalt_batch.workbook.structure.rows import labels
from asphalt_batch.workbook.structure.rows.choosing import chosen_rows, counted_rows
from asphalt_batch.workbook.values.period_parts import Given
from asphalt_batch.workbook.values.period_text import When


class Table(NamedTuple):
    block: Block
    # The period in its header, where periods run across the columns.
    when: When | None
    given: Given
    # False if a doubt hangs over all of it.
    sound: bool


def find_tables(blocks: list[Block], page: Page, stated: list[Statement]) -> Iterator[Table]:
    """`stated` is what About, the sheet's name and the layout say."""
    sound = [settle_headings(block, page) for block in blocks]
    blocks, captions = take_captions(blocks, page)
    stated = [*stated, *captions.footnotes]
    for block, is_sound in zip(blocks, sound, strict=True):
        block = chosen_rows(labels.apply_merges(block, page), page)
        if not len(block.rows):
            continue
        labels.apply_dittos(block)
        is_sound &= settle_months(block, page)
        everything = [*stated, *captions.sections[0].in_force]
        unit = page.options.unit or next((show(s.value) for s in everything if s.key == "unit"), "")
        amounts = Amounts.of(block, page.options, unit)
        page.marks.units |= dict.fromkeys(
            block.amount_columns(), amounts.unit.name if amounts.unit else ""
        )
        counted = counted_rows(block, amounts, captions, page)
        block = block.keep(counted)
        if len(block.rows):
            is_sound &= check_unread_columns(block, amounts[counted], page)
            is_sound &= labels.complete(block, page, everything)
            _mark_counted(block, page)
            yield from _by_section(block, captions, page, stated, is_sound)


def _mark_counted(block: Block, page: Page) -> None:
    marks, known = page.marks, block.known_columns()
    for index in known:
        if not block.headings[index].is_amount:
            marks.give(Role.LABEL, block.rows, [index])
            continue
        rows = block.rows[block.cells[index].filled]
        for row in marks.counted(rows, index)[:1].tolist():
            found = "Two layouts in the settings would both count this cell."
            page.log.error((row, index), found, "Remove one, or give each its own rows with where.")
        marks.give(Role.ACTIVITY, rows, [index])
    for index in block.unknown_columns():
        text = block.headings[index].text
        marks.give(
            Role.UNREAD,
            block.rows,
            [index],
            f"In the column {quote(text)}, which was not read"
            if text
            else "In a column with no header",
        )
    for row in (
        sorted(page.sheet.hidden_rows.intersection(block.rows.tolist()))
        if page.sheet.hidden_rows
        else ()
    ):
        found = "This row is hidden or filtered out, and was counted."
        page.log.warn((row, known[0]), found, "Delete it if it should not count.")
    for (row, column), dropped in page.sheet.dropped.items():
        if column in known and row in block.rows:
            found = f"{quote(dropped)} is struck through or raised, and was not read."
            page.log.warn((row, column), found, "If it belongs to the value, type it plainly.")


def _by_section(
    block: Block, captions: Captions, page: Page, stated: list[Statement], sound: bool
) -> Iterator[Table]:
    alike: dict[tuple[Statement, ...], list[int]] = {}
    sections = captions.section_of(block.rows)
    for number in np.unique(sections).tolist():
        alike.setdefault(tuple(captions.sections[number].in_force), []).append(number)
    for own, numbers in alike.items():
        context = Context(block.keep(np.isin(sections, numbers)), page, [*stated, *own])
        apply_units(context)
        apply_names(context)
        apply_periods(context)
        apply_constants(context)
        ask_of_caveats(context)
        for table, when in unpivot(context.block, page):
            if len(table.rows):
                yield Table(table, when, context.given, sound and context.sound)
