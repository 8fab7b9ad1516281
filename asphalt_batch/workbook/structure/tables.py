"""One page, from its cells to tables that hold nothing but rows which count."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from asphalt_batch.records import Mask
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import quote, show
from asphalt_batch.workbook.structure import context as applying
from asphalt_batch.workbook.structure import labels, row_doubts
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.captions import Captions, take_captions
from asphalt_batch.workbook.structure.context import Context
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headings import settle_headings
from asphalt_batch.workbook.structure.months_across import settle_months, unpivot
from asphalt_batch.workbook.structure.rows import Sorting, mark_left_out, matching
from asphalt_batch.workbook.structure.stated_units import apply_units
from asphalt_batch.workbook.structure.statements import Statement
from asphalt_batch.workbook.structure.summaries.evidence import Verdict
from asphalt_batch.workbook.structure.summaries.looks import Looks
from asphalt_batch.workbook.structure.summaries.steps import find_summaries
from asphalt_batch.workbook.structure.unread_columns import check_unread_columns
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
        block = _chosen_rows(labels.apply_merges(block, page), page)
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
        counted = _sort_rows(block, amounts, captions, page)
        block = block.keep(counted)
        if len(block.rows):
            is_sound &= check_unread_columns(block, amounts[counted], page)
            is_sound &= _complete_labels(block, page, everything)
            _mark_counted(block, page)
            yield from _by_section(block, captions, page, stated, is_sound)


def _chosen_rows(block: Block, page: Page) -> Block:
    known = block.any_filled(block.known_columns())
    page.marks.give(Role.UNREAD, block.rows[~known], range(len(block.cells)), "Beside the table")
    block = block.keep(known)
    for header, values in page.options.where.items():
        chosen = matching(block, header, tuple(values), page)
        chosen = np.zeros(len(block.rows), bool) if chosen is None else chosen
        mark_left_out(
            block, block.rows[~chosen], Role.UNREAD, f"Not chosen by the layout, by {header}", page
        )
        block = block.keep(chosen)
    return block


def _sort_rows(block: Block, amounts: Amounts, captions: Captions, page: Page) -> Mask:
    sorting, sections = Sorting(block, amounts, page), captions.section_of(block.rows)
    sorting.leave_out(sorting.answers.isin("no"), Role.UNREAD, "Count says no")
    for header, values in page.options.skip.items():
        if (skipped := matching(block, header, tuple(values), page)) is not None:
            sorting.leave_out(skipped, Role.UNREAD, f"Skipped by the layout, by {header}")
    row_doubts.struck_rows(sorting)
    if not block.amount_columns():
        if block.spec.key == "allocation":
            sorting.leave_out(
                Looks(block, sections, page).plainly("total") & sorting.open,
                Role.SUMMARY,
                "A total",
            )
        return sorting.finish()
    _leave_out_summaries(sorting, Looks(block, sections, page))
    if page.options.negatives:
        _skip_negatives(sorting)
    row_doubts.telling_labels(sorting)
    row_doubts.telling_headers(sorting)
    row_doubts.telling_captions(sorting, captions, sections)
    row_doubts.repeated_tables(sorting, captions, sections)
    row_doubts.split_numbers(sorting)
    return sorting.finish()


def _leave_out_summaries(sorting: Sorting, looks: Looks) -> None:
    block, page, by_reason = sorting.block, sorting.page, dict[str, list[int]]()
    found = find_summaries(looks, sorting.amounts, sorting.counted.copy(), sorting.open)
    for position, finding in sorted(found.items()):
        if finding.verdict == Verdict.ASK:
            sorting.ask(np.array([position]), finding.why)
            continue
        by_reason.setdefault(finding.why, []).append(position)
        at, say = block.first_cell(position), sorting.amounts.say
        if finding.disagrees_with is None:
            page.log.warn(
                at,
                f"This total row was left out, so that nothing counts twice. {finding.why}.",
                "If it is activity, put yes in a column called Count.",
            )
        else:
            stated = say(np.nansum(sorting.amounts.values[:, position]))
            page.log.warn(
                at,
                f"This total row was left out, and it disagrees with its rows: it says {stated}, "
                f"but they add up to {say(finding.disagrees_with)}.",
                "Check whether a row is missing or mistyped.",
            )
    for reason, positions in by_reason.items():
        sorting.leave_out(np.isin(np.arange(len(block.rows)), positions), Role.SUMMARY, reason)


def _skip_negatives(sorting: Sorting) -> None:
    block, page, columns = sorting.block, sorting.page, sorting.block.amount_columns()
    negative = (sorting.amounts.values < 0) & sorting.counted
    if not negative.any():
        return
    reason, total = "Negative, and skipped by the layout", sorting.amounts.values[negative].sum()
    for index, rows in zip(columns, negative, strict=True):
        page.marks.give(Role.UNREAD, block.rows[rows], [index], reason)
        for position in np.flatnonzero(rows).tolist():
            found = (
                f"{quote(block.cells[index].at(position))} is negative, and was left out. "
                f"The {negative.sum():,} such amounts sum to {sorting.amounts.say(total)}."
            )
            page.log.warn(
                (int(block.rows[position]), index), found, "The layout says to skip them."
            )
        block.cells[index].fill(np.flatnonzero(rows), "")
    sorting.leave_out(negative.any(axis=0) & ~block.any_filled(columns), Role.UNREAD, reason)


def _complete_labels(block: Block, page: Page, stated: list[Statement]) -> bool:
    """A name on its group's first row holds for the group, unless About could be meant."""
    sound = True
    for key in ("region", "year", "period", "facility"):
        if (index := block.index_of(key)) is None or not labels.given_once(block, index):
            continue
        if not (block.spec.primary or block.spec.by_key[key].required):
            continue
        cells, name = block.cells[index], block.spec.by_key[key].name
        rival = next(
            (s for s in stated if s.key == key and s.voice in ("about", "label", "layout")), None
        )
        blank = np.flatnonzero(~cells.filled)
        above = cells.at(int(blank[0]) - 1)
        if (
            rival
            and rival.voice != "layout"
            and {show(v) for v in cells.distinct()[0]} - {"", show(rival.value)}
        ):
            sound, amounts = False, Amounts.of(block.keep(~cells.filled), page.options)
            found = (
                f"{name} is blank. Is it {quote(above)}, as above, or {quote(rival.value)}, as at "
                f"{applying.place_of(rival)}? {amounts.say(amounts.total)} in all are in such rows."
            )
            for row in block.rows[blank].tolist():
                page.log.error(
                    (row, index),
                    found if row == block.rows[blank[0]] else f"{name} is blank, as above.",
                    "Fill it in.",
                )
        elif (
            not rival
            and labels.is_an_outline(block, index)
            and (key != "facility" or np.count_nonzero(cells.filled) > 1)
        ):
            labels.copy_down(cells, ~cells.filled)
            found = (
                f"{name} stands only on each group's first row, and was used for the rows below it."
            )
            page.log.warn((int(block.rows[blank[0]]), index), found, "No action needed.")
    labels.unify_codes(block, page)
    labels.tell_namesakes_apart(block, page)
    return sound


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
            found = f"{quote(dropped)} is struck through or raised, and was not read as part of this cell."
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
        applying.apply_names(context)
        applying.apply_periods(context)
        applying.apply_constants(context)
        for table, when in unpivot(context.block, page):
            if len(table.rows):
                yield Table(table, when, context.given, sound and context.sound)
