"""A table with one column for each period, turned into one table for each period."""

from dataclasses import replace

import numpy as np

from asphalt_batch.common.periods import enclosing_periods, months_of
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import quote
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headers.meaning import Heading
from asphalt_batch.workbook.structure.headers.unread_columns import report_disagreement
from asphalt_batch.workbook.structure.loose_numbers import loose_numbers
from asphalt_batch.workbook.structure.summaries.arithmetic import agrees
from asphalt_batch.workbook.values.fields import ASK_DATE_ORDER, is_placeholder
from asphalt_batch.workbook.values.period_faults import period_fault, spans_years
from asphalt_batch.workbook.values.period_text import When, date_order_of


def periods_across(block: Block, page: Page) -> dict[int, When]:
    texts = {index: h.period for index, h in enumerate(block.headings) if h.period}
    order = date_order_of(texts.values()) or page.options.date_order
    return {index: when for index, text in texts.items() if (when := text.settle(order))}


def settle_months(block: Block, page: Page) -> bool:
    """Set aside the columns that sum up others. False if the table cannot be read safely."""
    periods, before = periods_across(block, page), len(page.log.problems)
    if not block.is_across:
        return True
    for index, heading in enumerate(block.headings):
        if heading.period and index not in periods:
            found = f"{quote(heading.text)} could be either of two months."
            page.log.error((block.header_row, index), found, ASK_DATE_ORDER)
    texts = [block.headings[index].text for index in periods]
    if texts and all(map(spans_years, texts)) and (len(texts) > 1 or "/" in texts[0]):
        page.log.error((block.header_row, min(periods)), *period_fault(texts[0]))
    parts = {i: [j for j in periods if _contains(periods[i], periods[j])] for i in periods}
    months = [index for index in periods if not parts[index]]
    totals = {index: [j for j in parts[index] if j in months] for index in periods if parts[index]}
    if (amount := block.index_of(block.spec.primary)) is not None:
        totals[amount] = months
    for index, members in totals.items():
        _check_total(block, index, members, periods, page)
        page.marks.give(Role.SUMMARY, block.rows, [index], "Worked out from other columns")
        block.headings[index] = Heading(block.headings[index].text, ignored=True)
    if any(periods[index].part for index in months):
        for index in (each for each in months if not periods[each].part):
            _ask(block, index, "is a whole year among months, as last year's figures are", page)
    return all(problem.severity != "error" for problem in page.log.problems[before:])


def _contains(longer: When, shorter: When) -> bool:
    same_year = None in (longer.year, shorter.year) or longer.year == shorter.year
    return same_year and str(When(2000, longer.part)) in enclosing_periods(
        str(When(2000, shorter.part))
    )


def _check_total(
    block: Block, index: int, members: list[int], periods: dict[int, When], page: Page
) -> None:
    """Q1 beside all its months is their total. Beside only some, it must also add up."""
    stated = loose_numbers(block.cells[index]).values
    summed = np.nansum([loose_numbers(block.cells[each]).values for each in members], axis=0)
    wrong = np.flatnonzero(~agrees(stated, summed, len(members)) & ~np.isnan(stated))
    covered = sum(len(months_of(str(When(2000, periods[each].part)))) for each in members)
    whole = index in periods and covered == len(months_of(str(When(2000, periods[index].part))))
    if len(wrong) and not whole:
        _ask(block, index, f"is not the sum of the months beside it, {summed.sum():,.10g}", page)
        return
    for position in wrong.tolist():
        report_disagreement(block, position, index, stated[position], summed[position], page)


def _ask(block: Block, index: int, why: str, page: Page) -> None:
    heading, total = block.headings[index], np.nansum(loose_numbers(block.cells[index]).values)
    if not heading.mapped:
        page.log.error(
            (block.header_row, index),
            f"The column {quote(heading.text)} {why}. Its {total:,.10g} {heading.unit or 'in all'} "
            "may count beside them, or not at all.",
            "If it counts, give it a table of its own. If not, add (not counted) to its header.",
        )


def unpivot(block: Block, page: Page) -> list[tuple[Block, When | None]]:
    """Each table with the period in its header; the block itself if it is an ordinary one."""
    if not block.is_across:
        return [(block, None)]
    periods = periods_across(block, page)
    for row in block.rows[~block.any_filled(list(periods))].tolist() if periods else ():
        found = "This row has no amount in any month, and was left out."
        page.log.warn((row, min(periods)), found, "Enter 0 if there was no activity.")
    years = [index for index, when in periods.items() if not when.part]
    for index in years if len(years) > 1 else ():
        for row in block.rows[block.any_filled(years) & ~block.cells[index].filled].tolist():
            found = f"The year {periods[index]} is blank, so it is missing, and not zero."
            page.log.warn((row, index), found, "Enter its amount, or 0, or a notation key.")
    return [(_one_month(block, index), when) for index, when in periods.items()]


def _one_month(block: Block, index: int) -> Block:
    headings = [Heading(h.text) if h.period else h for h in block.headings]
    month = block.headings[index]
    headings[index] = Heading(month.text, block.spec.by_key[block.spec.primary], month.unit)
    cells = block.cells[index]
    dash = cells.has_text(lambda text: is_placeholder(text) and not text[0].isalpha())
    return replace(block, headings=headings).keep(cells.filled & ~dash)
