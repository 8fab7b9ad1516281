"""The steps for one sheet, from the blocks under its headers to tables of rows that count."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Mask
from asphalt_batch.messages import message
from asphalt_batch.workbook.cells import display_text, quoted_text
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure import row_questions
from asphalt_batch.workbook.structure.amounts import TableAmounts
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.captions import Captions, take_captions
from asphalt_batch.workbook.structure.column_conflicts import resolve_headings
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.layouts import supplied_by_layout
from asphalt_batch.workbook.structure.period_columns import resolve_period_columns, unpivot
from asphalt_batch.workbook.structure.row_labels import apply_dittos, apply_merges, complete_labels
from asphalt_batch.workbook.structure.row_selection import (
    RowSelection,
    rows_chosen_by_layout,
    rows_matching,
    skip_negatives,
)
from asphalt_batch.workbook.structure.sheet_form import LayoutUse
from asphalt_batch.workbook.structure.stated_units import apply_units
from asphalt_batch.workbook.structure.stated_values import (
    TableContext,
    apply_constants,
    apply_names,
    apply_periods,
    ask_about_caveats,
)
from asphalt_batch.workbook.structure.statements import OTHER_COLUMN, Statement
from asphalt_batch.workbook.structure.summaries.evidence import RowVerdict
from asphalt_batch.workbook.structure.summaries.features import RowFeatures
from asphalt_batch.workbook.structure.summaries.rules import find_summaries
from asphalt_batch.workbook.structure.unexplained_words import mark_words, used_statements
from asphalt_batch.workbook.structure.unread_columns import check_unread_columns, words_beside
from asphalt_batch.workbook.unexplained import hidden_content
from asphalt_batch.workbook.values.period_text import ParsedPeriod
from asphalt_batch.workbook.values.periods import TableDefaults


class CountedTable(NamedTuple):
    """A table that has only rows which count, ready for its cells to be read."""

    block: TableBlock
    # The period in its header, where periods run across the columns.
    when: ParsedPeriod | None
    # The values for rows that leave them out.
    defaults: TableDefaults
    # False if an error or a question concerns the whole table.
    is_safe: bool


def find_tables(
    blocks: list[TableBlock], view: SheetView, statements: list[Statement]
) -> Iterator[CountedTable]:
    """Turn the result of `find_blocks` into tables, reporting problems to `view.log`.

    `statements` are what About, the sheet's name and the layout state.
    """
    safe_headings = [resolve_headings(block, view) for block in blocks]
    blocks, captions = take_captions(blocks, view)
    statements = [*statements, *captions.footnotes]
    with_titles = [*statements, *captions.sections[0].in_force]
    stated_unit = next((display_text(s.value) for s in with_titles if s.key == "unit"), "")
    contexts: list[TableContext] = []
    for whole_block, is_safe in zip(blocks, safe_headings, strict=True):
        merged = apply_merges(whole_block, view)
        apply_dittos(merged)
        block = rows_chosen_by_layout(merged, view)
        if not len(block.rows):
            continue
        is_safe &= resolve_period_columns(block, view)
        amounts = TableAmounts.of(block, view.options, view.options.unit or stated_unit)
        for index in block.amount_columns():
            view.cell_roles.units[index] = amounts.unit.name if amounts.unit else ""
        selection = RowSelection(block, amounts, _without_unchosen(view, merged, block))
        counted = _counted_rows(selection, captions, view)
        block = block.keep(counted)
        if len(block.rows):
            is_safe &= check_unread_columns(block, amounts[counted], view)
            is_safe &= complete_labels(block, view, with_titles)
            _mark_counted(block, view)
            _warn_of_dropped_text(block, view)
            for context in _sections_of(block, captions, view, statements):
                contexts.append(context)
                yield from _tables_by_period(context, is_safe and not context.has_question)
    _mark_unexplained(blocks, captions, contexts, view)


def _without_unchosen(view: SheetView, whole: TableBlock, chosen: TableBlock) -> SheetView:
    """A view in which the rows that `where` leaves out do not split the table into several."""
    if not view.options.where:
        return view
    return replace(view, grid=view.grid.without_rows(np.setdiff1d(whole.rows, chosen.rows)))


def _mark_unexplained(
    blocks: list[TableBlock], captions: Captions, contexts: list[TableContext], view: SheetView
) -> None:
    """Mark what the sheet has besides its tables. `contexts` are the tables that were counted."""
    sheet, counted_rows = view.sheet, []
    if sheet.hidden or sheet.hidden_rows:
        counted_rows = [row for context in contexts for row in context.block.rows.tolist()]
    view.log.problems.extend(hidden_content(sheet, counted_rows))
    if view.form:
        view.form.add(LayoutUse(view, blocks, supplied_by_layout(contexts)))
        return
    texts = [*captions.texts, *(caption for block in blocks for caption in words_beside(block))]
    if contexts:
        used = {statement for context in contexts for statement in used_statements(context)}
    else:  # 'Region: North' above a table with no rows needs no mark.
        used = {s for caption in texts for s in caption.statements if s.key != OTHER_COLUMN}
    mark_words(view, texts, used.__contains__, [view.spec])


def _counted_rows(selection: RowSelection, captions: Captions, view: SheetView) -> Mask:
    """Which rows count, according to the sender, the layout, and then each of our rules."""
    block = selection.block
    sections = captions.section_of(block.rows)
    selection.leave_out(selection.answers.isin("no"), Role.UNREAD, "Count says no")
    for header, values in view.options.skip.items():
        skipped = rows_matching(block, header, values, view, are_counted=False)
        selection.leave_out(skipped, Role.UNREAD, f"Skipped by the layout, by {header}")
    row_questions.check_struck_rows(selection)
    if not block.amount_columns():
        if block.spec.key == "allocation":
            totals = RowFeatures(block, sections, view).says_only("total")
            selection.leave_out(totals & selection.unanswered, Role.SUMMARY, "A total")
        return selection.finish()
    _leave_out_summaries(selection, RowFeatures(block, sections, view))
    if view.options.negatives:
        skip_negatives(selection)
    row_questions.check_labels(selection)
    row_questions.check_dated_names(selection)
    row_questions.check_amount_headers(selection)
    row_questions.check_captions(selection, captions, sections)
    row_questions.check_repeated_tables(selection, captions, sections)
    row_questions.check_equal_sections(selection)
    row_questions.check_split_numbers(selection)
    return selection.finish()


def _leave_out_summaries(selection: RowSelection, features: RowFeatures) -> None:
    """Leave out the rows that are totals or averages, and ask about those that may be."""
    block, counted = selection.block, selection.counted.copy()
    decisions = find_summaries(features, selection.amounts, counted, selection.unanswered)
    by_reason: dict[str, list[int]] = {}
    for position, decision in sorted(decisions.items()):
        if decision.verdict == RowVerdict.ASK:
            selection.ask(np.array([position]), decision.message)
        else:
            by_reason.setdefault(decision.reason, []).append(position)
            selection.view.log.add(block.first_cell(position), decision.message)
    for reason, positions in by_reason.items():
        selection.leave_out(np.isin(np.arange(len(block.rows)), positions), Role.SUMMARY, reason)


def _mark_counted(block: TableBlock, view: SheetView) -> None:
    """Give each cell of the rows that count its role: an amount, a label, or unread."""
    roles = view.cell_roles
    for index in block.known_columns():
        if not block.headings[index].is_amount:
            roles.assign(Role.LABEL, block.rows, [index])
            continue
        rows = block.rows[block.cells[index].filled]
        if len(counted_twice := roles.already_counted(rows, index)):
            view.log.add((int(counted_twice[0]), index), message("layouts-overlap"))
        roles.assign(Role.ACTIVITY, rows, [index])
    for index in block.unknown_columns():
        if header := block.headings[index].text:
            reason = f"In the column {quoted_text(header)}, which was not read"
        else:
            reason = "In a column with no header"
        roles.assign(Role.UNREAD, block.rows, [index], reason)


def _warn_of_dropped_text(block: TableBlock, view: SheetView) -> None:
    """Warn where we read less than a person sees: struck-out text and raised marks."""
    sheet, known = view.sheet, block.known_columns()
    for (row, column), text in sheet.dropped.items():
        if column in known and row in block.rows:
            view.log.add((row, column), message("cell-text-dropped", text=quoted_text(text)))


def _sections_of(
    block: TableBlock, captions: Captions, view: SheetView, statements: list[Statement]
) -> Iterator[TableContext]:
    """Split a table where its captions state different things, and apply what they state."""
    sections = captions.section_of(block.rows)
    by_statements: dict[tuple[Statement, ...], list[int]] = {}
    for number in np.unique(sections).tolist():
        by_statements.setdefault(tuple(captions.sections[number].in_force), []).append(number)
    for in_force, numbers in by_statements.items():
        context = TableContext(
            block.keep(np.isin(sections, numbers)), view, [*statements, *in_force]
        )
        apply_units(context)
        apply_names(context)
        apply_periods(context)
        apply_constants(context)
        ask_about_caveats(context)
        yield context


def _tables_by_period(context: TableContext, is_safe: bool) -> Iterator[CountedTable]:
    for table, when in unpivot(context.block, context.view):
        if len(table.rows):
            yield CountedTable(table, when, context.defaults, is_safe)
