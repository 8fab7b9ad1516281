"""The steps by which a table's rows are sorted: the layout, the sender, and the evidence."""

import numpy as np

from asphalt_batch.common.arrays import Mask
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import quote
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.metadata.captions import Captions
from asphalt_batch.workbook.structure.rows import doubts, repeats
from asphalt_batch.workbook.structure.rows.sorting import Sorting, mark_left_out, matching
from asphalt_batch.workbook.structure.summaries.evidence import Verdict
from asphalt_batch.workbook.structure.summaries.looks import Looks
from asphalt_batch.workbook.structure.summaries.steps import find_summaries


def chosen_rows(block: Block, page: Page) -> Block:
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


def counted_rows(block: Block, amounts: Amounts, captions: Captions, page: Page) -> Mask:
    sorting, sections = Sorting(block, amounts, page), captions.section_of(block.rows)
    sorting.leave_out(sorting.answers.isin("no"), Role.UNREAD, "Count says no")
    for header, values in page.options.skip.items():
        if (skipped := matching(block, header, tuple(values), page)) is not None:
            sorting.leave_out(skipped, Role.UNREAD, f"Skipped by the layout, by {header}")
    doubts.struck_rows(sorting)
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
    doubts.telling_labels(sorting)
    doubts.dated_names(sorting)
    doubts.telling_headers(sorting)
    doubts.telling_captions(sorting, captions, sections)
    repeats.repeated_tables(sorting, captions, sections)
    repeats.equal_sections(sorting)
    repeats.replaced_rows(sorting)
    doubts.units_in_notes(sorting)
    doubts.split_numbers(sorting)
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
