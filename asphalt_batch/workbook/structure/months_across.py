"""A table with one column for each month, turned into one table for each month."""

from dataclasses import replace

import numpy as np

from asphalt_batch.periods import enclosing
from asphalt_batch.workbook.cells import quote
from asphalt_batch.workbook.options import Log, Options
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.headers import Heading
from asphalt_batch.workbook.structure.totals import agrees, is_total_label, loose_numbers
from asphalt_batch.workbook.values.fields import ASK_DATE_ORDER, is_placeholder
from asphalt_batch.workbook.values.period_text import When, date_order_of


def unpivot(block: Block, options: Options, log: Log) -> list[tuple[Block, When | None]]:
    """Each table with the period in its header; the block itself if it is an ordinary one."""
    texts = {index: h.period for index, h in enumerate(block.headings) if h.period}
    if not texts:
        return [(block, None)]
    if (amount := block.index_of(block.spec.primary)) is not None:
        found = f"The table has both {quote(block.headings[amount].text)} and a column a month."
        log.error((block.header_row, amount), found, "If it is their total, call it Total.")
        return []
    order = date_order_of(texts.values()) or options.date_order
    periods: dict[int, When] = {}
    for index, text in texts.items():
        if when := text.settle(order):
            periods[index] = when
        else:
            found = f"{quote(block.headings[index].text)} could be either of two months."
            log.error((block.header_row, index), found, ASK_DATE_ORDER)
    months = _without_totals(block, periods, log)
    blank = ~block.any_filled(months)
    for row in block.rows[blank].tolist() if months else ():
        found = "This row has no amount in any month, and was left out."
        log.warn((row, months[0]), found, "Enter 0 if there was no activity.")
    return [(_one_month(block, index), periods[index]) for index in months]


def _contains(longer: When, shorter: When) -> bool:
    same_year = None in (longer.year, shorter.year) or longer.year == shorter.year
    return same_year and str(When(2000, longer.part)) in enclosing(str(When(2000, shorter.part)))


def _without_totals(block: Block, periods: dict[int, When], log: Log) -> list[int]:
    """Q1 beside its own months is their total, like a column called Total."""
    parts = {i: [j for j in periods if _contains(periods[i], periods[j])] for i in periods}
    months = [index for index in periods if not parts[index]]
    totals = {index: [j for j in parts[index] if j in months] for index in periods if parts[index]}
    for index, heading in enumerate(block.headings):
        if not heading.column and is_total_label(heading.text):
            totals[index] = months
    for index, members in totals.items():
        stated = loose_numbers(block.cells[index])
        summed = np.nansum([loose_numbers(block.cells[member]) for member in members], axis=0)
        for position in np.flatnonzero(~agrees(stated, summed) & ~np.isnan(stated)):
            log.add(
                "warning" if block.any_filled(members)[position] else "error",
                (int(block.rows[position]), index),
                f"This total was left out, and it disagrees with its months: it says "
                f"{stated[position]:,.10g}, but they add up to {summed[position]:,.10g}.",
                "Check whether a month is missing or mistyped.",
            )
    return months


def _one_month(block: Block, index: int) -> Block:
    headings = [Heading(h.text) if h.period else h for h in block.headings]
    month = block.headings[index]
    headings[index] = Heading(month.text, block.spec.by_key[block.spec.primary], month.unit)
    cells = block.cells[index]
    dash = cells.has_text(lambda text: is_placeholder(text) and not text[0].isalpha())
    return replace(block, headings=headings).keep(cells.filled & ~dash)
