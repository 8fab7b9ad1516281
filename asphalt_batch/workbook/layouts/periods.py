"""A figure's calendar period, from its parts: a date, a month, a year or a fiscal year."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from asphalt_batch.common.periods import add_months, days_in, months_of
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Cell, ErrorCell, quoted_text
from asphalt_batch.workbook.layouts.headers import Label
from asphalt_batch.workbook.layouts.model import PERIOD, YEAR, TableLayout
from asphalt_batch.workbook.layouts.rows import Figure
from asphalt_batch.workbook.layouts.texts import text_of, years_in
from asphalt_batch.workbook.layouts.values import DeliveredFile
from asphalt_batch.workbook.results import Log
from asphalt_batch.workbook.values.month_ends import seconds_short_problem
from asphalt_batch.workbook.values.period_ranges import ParsedPeriod, full_year
from asphalt_batch.workbook.values.period_text import day_of, read_period
from asphalt_batch.workbook.values.periods import date_order_problem, period_problem, spans_years


class FigurePeriod(NamedTuple):
    """The period of one figure."""

    # Calendar periods, each with its share of the amount. A fiscal year has twelve.
    shares: Sequence[tuple[str, float]]
    # Where the month or else the year is written.
    label: Label
    # The day of the month if the period is a date, and otherwise 0.
    day: int = 0
    # The month is written without its year, in a table of calendar years.
    year_is_separate: bool = False


def period_of(figure: Figure, delivery: DeliveredFile, log: Log) -> FigurePeriod | None:
    """The figure's period. If it has none, this logs why and returns None."""
    table = figure.header.table
    parts: list[tuple[Label, ParsedPeriod]] = []
    for means in (PERIOD, YEAR):
        for label in figure.labels.get(means, ()):
            if label.value == ErrorCell(""):  # already reported for the whole table
                return None
            try:
                if doubt := seconds_short_problem(label.value):
                    log.add(label.at, doubt)
                parts.append((label, _read_part(label, means, table, delivery)))
            except InputError as error:
                log.add(label.at, error.problem)
                return None
    # What the row says beats a header, and that beats a title.
    parts.sort(key=lambda part: bool(part[0].place))
    year = next((period.year for _, period in parts if period.year), None)
    if year is None:
        log.add(None, message("layout-incomplete.year" if parts else "layout-incomplete.period"))
        return None
    label, period = next((part for part in parts if part[1].is_month_or_quarter), parts[0])
    if period.year and period.part and not (period.part[0] == "Q" and table.year_starts > 1):
        return FigurePeriod([(str(period), 1)], label, day_of(label.value, str(period)))
    if table.year_starts == 1:
        whole = str(ParsedPeriod(period.year or year, period.part))
        return FigurePeriod([(whole, 1)], label, year_is_separate=period.part.isdigit())
    return FigurePeriod(_in_fiscal_year(period.year or year, period.part, table.year_starts), label)


def _read_part(
    label: Label, means: str, table: TableLayout, delivery: DeliveredFile
) -> ParsedPeriod:
    """What one label says of the period. A fiscal year is given as the year in which it starts."""
    cell: Cell = delivery.meaning_of(label.value) or label.value
    text = text_of(cell)
    if cell == "":
        raise InputError(message("layout-incomplete.blank", what=means.lower()))
    period = read_period(cell)
    is_fiscal = table.year_starts > 1
    if years_in(text) == [text] and (is_fiscal or means == YEAR or not period):
        return ParsedPeriod(_first_year(text, table), "")
    if period is None:
        raise InputError(_not_a_period(cell))
    if (resolved := period.resolve(delivery.options.date_order)) is None:
        problem = date_order_problem(cell, period)
        raise InputError(problem._replace(remedy=message("layout-remedy.date-order").found))
    if means == YEAR and not resolved.year:
        raise InputError(_not_a_period(cell))
    return ParsedPeriod(resolved.year, "") if means == YEAR else resolved


def _not_a_period(cell: Cell) -> Message:
    return period_problem(cell)._replace(remedy=message("layout-remedy.period").found)


def _first_year(text: str, table: TableLayout) -> int:
    """The calendar year in which the sender's year starts: 2025 for '2025-26'."""
    numbers = [full_year(digits) for digits in re.findall(r"\d+", text)]
    if table.year_starts == 1:
        if spans_years(text) or not text.isdecimal():
            raise InputError(message("layout-incomplete.fiscal-start", cell=quoted_text(text)))
        return numbers[0]
    if len(numbers) > 1 or table.year_named_by == "start":
        return numbers[0]
    if not table.year_named_by:
        raise InputError(
            message("layout-incomplete.fiscal-name", cell=quoted_text(text), year=numbers[0])
        )
    return numbers[0] - 1


def _in_fiscal_year(first_year: int, part: str, first_month: int) -> list[tuple[str, float]]:
    """The calendar months of a fiscal year, or of a quarter or month of it, weighted by days."""
    if part.isdigit():
        return [(f"{first_year + (int(part) < first_month)}-{part}", 1)]
    # The same months of a calendar year, moved to the fiscal year's start.
    unmoved = months_of(str(ParsedPeriod(first_year, part)))
    months = [add_months(month, first_month - 1) for month in unmoved]
    if part and first_month % 3 == 1:
        return [(f"{months[0][:4]}-Q{int(months[0][5:]) // 3 + 1}", 1)]
    days = sum(map(days_in, months))
    return [(month, days_in(month) / days) for month in months]
