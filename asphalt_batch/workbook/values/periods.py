"""Joining a period from parts such as Month and Year, and saying why a cell is not a period."""

import calendar
import re
from collections.abc import Mapping
from dataclasses import dataclass, field

from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Cell, display_text, quoted_text
from asphalt_batch.workbook.values.period_ranges import RANGE_MARK
from asphalt_batch.workbook.values.period_text import (
    ParsedPeriod,
    PeriodText,
)

_TWO_YEARS = r"(?<![\d/.-])(?P<first>\d{4}) ?(?P<mark>[-‐–—−/]) ?(?P<second>\d{4}|\d\d)(?![\d/.-])"
_FISCAL_YEAR = r"fy ?'?\d|fiscal|financial"
_HALF_YEAR = r"\b[hs][12]\b|\b[12]h|half|halbjahr|semest"
_WEEK = r"(?:\b|\d)(?:w|wk|kw|cw) ?\d|week|woche|semaine|semana"
_RANGE = (
    rf"^\d\d?{RANGE_MARK}\d\d?[ /.]|[^\W\d]{{3}}{RANGE_MARK}[^\W\d]{{3}}"
    rf"|\w(?: to | [-–—] |[–—])\w|q\d{RANGE_MARK}q\d"
)


@dataclass
class TableDefaults:
    """Values for the rows of a table that leave them out, from its title or the About sheet."""

    # By column key, such as region or year: the value, and the address of its cell.
    values: dict[str, str] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    # Keys whose value was reported as an error, so that no row is blamed for leaving it out.
    failed: set[str] = field(default_factory=set)


def spans_years(text: str) -> bool:
    """Whether the text names one year and the next, as 2010/11 may."""
    years = re.search(_TWO_YEARS, text)
    return years is not None and str(int(years["first"]) + 1).endswith(years["second"])


def date_order_problem(cell: Cell, text: PeriodText) -> Message:
    """The error for a date such as 03/04/2026, where the day or the month could come first."""
    return message(
        "period-ambiguous",
        cell=quoted_text(cell),
        day_first=text.day_first,
        month_first=text.month_first,
    )


def period_problem(cell: Cell) -> Message:
    """The error that says why a cell is not a period that we can use."""
    text, quoted = display_text(cell).casefold(), quoted_text(cell)
    if spans_years(text):
        return message("period-not-calendar.two-years", cell=quoted)
    if isinstance(cell, str):
        if re.search(_FISCAL_YEAR, text):
            return message("period-not-calendar.fiscal", cell=quoted)
        if re.search(_HALF_YEAR, text):
            return message("period-not-calendar.half-year", cell=quoted)
        if re.search(_WEEK, text):
            return message("period-not-calendar.week", cell=quoted)
        if re.search(_RANGE, text):
            return message("period-not-calendar.range", cell=quoted)
    years = {"first_year": FIRST_YEAR, "last_year": LAST_YEAR}
    if len(text) == 5 and text.isdecimal():  # Excel stores a date as a count of days
        return message("period-unreadable.day-number", cell=quoted, **years)
    return message("period-unreadable", cell=quoted, **years)


def month_or_two_years_problems(periods: Mapping[Cell, PeriodText | None]) -> dict[Cell, Message]:
    """The errors for a column's cells like 2010/11, which may be November or a fiscal year.

    There are none if another cell is clearly a month or a quarter.
    """
    doubtful = {cell for cell in periods if isinstance(cell, str) and spans_years(cell)}
    clear = [text for cell, text in periods.items() if text and cell not in doubtful]
    if any(period.is_month_or_quarter for text in clear for period in text.meanings):
        return {}
    is_only_period = len(doubtful) + len(clear) == 1
    problems: dict[Cell, Message] = {}
    for cell in doubtful:
        parts = re.fullmatch(_TWO_YEARS, cell)
        if not (parts and periods[cell]):
            continue
        if is_only_period and parts["mark"] == "-":  # 2010-11 is how the template asks for a month
            continue
        year = int(parts["first"])
        month = f"{calendar.month_name[int(parts['second'])]} {year}"
        problems[cell] = message(
            "period-ambiguous.month-or-years",
            cell=quoted_text(cell),
            month=month,
            year=year,
            next_year=year + 1,
        )
    return problems


def join_period(
    header: ParsedPeriod | None,
    period: str,
    year: str,
    defaults: TableDefaults,
    year_suffices: bool,
) -> str:
    """One row's period, such as '2026-03', or '' if it has none. Raises InputError on a conflict.

    `header` is the period above the amount, where periods run across the columns. `period` and
    `year` are the row's Period and Year. With `year_suffices`, a year alone is a whole period.
    """
    if year != _year_in(year):
        raise InputError(message("period-unreadable.year", year=year))
    names_month_or_quarter = period != _year_in(period)
    if header and names_month_or_quarter:
        if header.part:
            raise InputError(message("period-conflict.months-across", period=period))
        header, year = None, str(header)  # the years run across, and the months down
    default_period = defaults.values.get("period", "")
    default_year = defaults.values.get("year", "")
    whole_year = (year or default_year) if year_suffices else ""
    chosen = str(header or "") or period or default_period or whole_year
    years = {_year_in(part) for part in (chosen, period, year)} - {""}
    if len(years) > 1:
        other_year = min(years - {_year_in(chosen)})
        raise InputError(message("period-conflict", period=chosen, year=other_year))
    if not chosen or _year_in(chosen):
        return chosen
    if known_year := next(iter(years), "") or _year_in(default_year) or _year_in(default_period):
        return f"{known_year}-{chosen}"
    raise InputError(message("period-no-year"))


def _year_in(period: str) -> str:
    """The year of a period such as '2026-03', or '' for a bare month or quarter such as '03'."""
    return period[:4] if len(period) >= 4 else ""
