"""A table with one column for each period, turned into one table for each period."""

from dataclasses import replace

import numpy as np

from asphalt_batch.common.periods import enclosing_periods, months_of
from asphalt_batch.messages import Message, has_error, message
from asphalt_batch.workbook.cells import quoted_text
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure.amounts import loose_numbers, loose_total
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.headings import Heading
from asphalt_batch.workbook.structure.summaries.arithmetic import agrees
from asphalt_batch.workbook.values.fields import is_placeholder
from asphalt_batch.workbook.values.month_ends import seconds_short_problem
from asphalt_batch.workbook.values.period_text import ParsedPeriod, date_order_of
from asphalt_batch.workbook.values.periods import period_problem, spans_years

# Any year will do to compare months and quarters that have none.
_SOME_YEAR = 2000


def _periods_by_column(block: TableBlock, view: SheetView) -> dict[int, ParsedPeriod]:
    """The period in each header that has one. One whose day and month could swap is left out."""
    texts = {index: h.period for index, h in enumerate(block.headings) if h.period}
    order = date_order_of(texts.values()) or view.options.date_order
    return {index: when for index, text in texts.items() if (when := text.resolve(order))}


def resolve_period_columns(block: TableBlock, view: SheetView) -> bool:
    """Leave out the columns that are totals of others, such as Q1 beside its months.

    Returns False if the table cannot be read safely.
    """
    if not block.is_across:
        return True
    periods, earlier_problems = _periods_by_column(block, view), len(view.log.problems)
    for index, heading in enumerate(block.headings):
        if heading.period and index not in periods:
            problem = message("header-period-ambiguous", header=quoted_text(heading.text))
            view.log.add((block.header_row, index), problem)
    texts = [block.headings[index].text for index in periods]
    if texts and all(map(spans_years, texts)) and (len(texts) > 1 or "/" in texts[0]):
        view.log.add((block.header_row, min(periods)), period_problem(texts[0]))
    inside = {i: [j for j in periods if _contains(periods[i], periods[j])] for i in periods}
    shortest = [index for index in periods if not inside[index]]
    # For each column of totals, the columns that it should be the sum of.
    totals = {i: [j for j in inside[i] if j in shortest] for i in periods if inside[i]}
    if (amount_index := block.index_of(block.spec.primary)) is not None:
        totals[amount_index] = shortest
    for index, parts in totals.items():
        _check_total(block, index, parts, periods, view)
        mark_total_column(block, index, view)
        block.headings[index] = Heading(block.headings[index].text, ignored=True)
    if any(periods[index].part for index in shortest):
        for index in shortest:
            if not periods[index].part:
                _ask_about_column(block, index, "column-may-not-count.year-among-months", view)
    return not has_error(view.log.problems[earlier_problems:])


def mark_total_column(block: TableBlock, index: int, view: SheetView) -> None:
    view.cell_roles.assign(Role.SUMMARY, block.rows, [index], "Worked out from other columns")


def _in_some_year(when: ParsedPeriod) -> str:
    return str(ParsedPeriod(_SOME_YEAR, when.part))


def _contains(longer: ParsedPeriod, shorter: ParsedPeriod) -> bool:
    """Whether one period is inside another. A period with no year fits any year."""
    same_year = None in (longer.year, shorter.year) or longer.year == shorter.year
    return same_year and _in_some_year(longer) in enclosing_periods(_in_some_year(shorter))


def _check_total(
    block: TableBlock,
    index: int,
    parts: list[int],
    periods: dict[int, ParsedPeriod],
    view: SheetView,
) -> None:
    """Compare the column `index` with the sum of the columns `parts`.

    Q1 beside all its months is their total, even if it is wrong. Beside only some of them it may
    include more, so a difference is a question.
    """
    stated = loose_numbers(block.cells[index]).values
    summed = np.nansum([loose_numbers(block.cells[part]).values for part in parts], axis=0)
    wrong = np.flatnonzero(~agrees(stated, summed, len(parts)) & ~np.isnan(stated))
    months = sum(len(months_of(_in_some_year(periods[part]))) for part in parts)
    has_all_months = index in periods and months == len(months_of(_in_some_year(periods[index])))
    if len(wrong) and not has_all_months:
        _ask_about_column(block, index, "column-may-not-count.not-the-sum", view, sum=summed.sum())
        return
    for position in wrong.tolist():
        problem = wrong_total_message(stated[position], summed[position])
        view.log.add(block.address_of(position, index), problem)


def wrong_total_message(stated: float, summed: float) -> Message:
    """For a total that differs from its months. It is an error if only the total has an amount."""
    if stated and not summed:
        return message("total-column-disagrees.months-empty", stated=stated, summed=summed)
    return message("total-column-disagrees", stated=stated, summed=summed)


def _ask_about_column(
    block: TableBlock, index: int, message_name: str, view: SheetView, **values: object
) -> None:
    """Ask whether a column counts, unless the layout names it."""
    heading = block.headings[index]
    if not heading.mapped:
        amount = f"{loose_total(block.cells[index]):,.10g} {heading.unit}".rstrip()
        problem = message(message_name, header=quoted_text(heading.text), amount=amount, **values)
        view.log.add((block.header_row, index), problem)


def unpivot(block: TableBlock, view: SheetView) -> list[tuple[TableBlock, ParsedPeriod | None]]:
    """One table for each period column, with that period. An ordinary table gives itself, None."""
    if not block.is_across:
        return [(block, None)]
    periods = _periods_by_column(block, view)
    for index in periods:
        if problem := seconds_short_problem(block.headings[index].text):
            view.log.add((block.header_row, index), problem)
    if periods:
        for row in block.rows[~block.any_filled(list(periods))].tolist():
            view.log.add((row, min(periods)), message("row-months-blank"))
    years = [index for index, when in periods.items() if not when.part]
    if len(years) > 1:
        for index in years:
            for row in block.rows[block.any_filled(years) & ~block.cells[index].filled].tolist():
                view.log.add((row, index), message("year-column-blank", year=str(periods[index])))
    return [(_table_of_period(block, index), when) for index, when in periods.items()]


def _table_of_period(block: TableBlock, index: int) -> TableBlock:
    """The table with the column `index` as its amount, less the rows with a blank or dash there."""
    headings = [Heading(h.text) if h.period else h for h in block.headings]
    chosen = block.headings[index]
    headings[index] = Heading(chosen.text, block.spec.by_key[block.spec.primary], chosen.unit)
    cells = block.cells[index]
    is_dash = cells.has_text(lambda text: is_placeholder(text) and not text[0].isalpha())
    return replace(block, headings=headings).keep(cells.filled & ~is_dash)
