"""Periods in their three canonical forms: 2026-03, 2026-Q1 and 2026."""

import calendar
import datetime as dt
import re
from collections.abc import Callable, Iterable, Sequence
from functools import cache

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError

FIRST_YEAR, LAST_YEAR = 1950, 2100
MONTH_NAMES = (
    "January", "February", "March", "April", "May", "June",
    "July", "August", "September", "October", "November", "December",
)  # fmt: skip


def year_of(period: str) -> int:
    return int(period[:4])


@cache
def months_of(period: str) -> tuple[str, ...]:
    """The months in a period: ('2026-01', '2026-02', '2026-03') for '2026-Q1'."""
    year, _, part = period.partition("-")
    if part.isdigit():
        return (period,)
    first, length = (3 * int(part[1]) - 2, 3) if part else (1, 12)
    return tuple(f"{year}-{month:02}" for month in range(first, first + length))


@cache
def days_in(period: str) -> int:
    return sum(calendar.monthrange(year_of(m), int(m[5:]))[1] for m in months_of(period))


@cache
def first_and_last_day(period: str) -> tuple[dt.date, dt.date]:
    first = dt.date.fromisoformat(f"{months_of(period)[0]}-01")
    return first, first + dt.timedelta(days_in(period) - 1)


@cache
def enclosing_periods(period: str) -> tuple[str, ...]:
    """The longer periods that contain this one."""
    year, _, part = period.partition("-")
    if part.isdigit():
        return f"{year}-Q{(int(part) + 2) // 3}", year
    return (year,) if part else ()


def add_months(month: str, months: int) -> str:
    year, index = divmod(year_of(month) * 12 + int(month[5:]) - 1 + months, 12)
    return f"{year}-{index + 1:02}"


def months_between(first: str, last: str) -> list[str]:
    """Every month from `first` to `last`, both included."""
    length = (year_of(last) - year_of(first)) * 12 + int(last[5:]) - int(first[5:]) + 1
    return [add_months(first, step) for step in range(length)]


def format_month_ranges(months: Sequence[str]) -> str:
    """'2026-01 to 2026-04, 2026-09', from months in order."""
    runs = _runs(months, lambda month: add_months(month, 1))
    if runs and all(run[0][5:] == "01" and run[-1][5:] == "12" for run in runs):
        return format_year_ranges(sorted(set(map(year_of, months))))
    return _format_runs(runs)


def format_year_ranges(years: Sequence[int]) -> str:
    """'1990 to 1995, 2001', from years in order."""
    return _format_runs(_runs(list(map(str, years)), lambda year: str(int(year) + 1)))


def _runs(periods: Sequence[str], following: Callable[[str], str]) -> list[list[str]]:
    """Split periods into runs without a gap. `following` gives the period after one."""
    runs: list[list[str]] = []
    for period in periods:
        if runs and following(runs[-1][-1]) == period:
            runs[-1].append(period)
        else:
            runs.append([period])
    return runs


def _format_runs(runs: list[list[str]]) -> str:
    return ", ".join(f"{run[0]} to {run[-1]}" if len(run) > 2 else ", ".join(run) for run in runs)


def read_years(texts: Iterable[int | str]) -> list[int] | None:
    """The years that arguments such as 2026, '1990-2022' and '2020,2022' name. None for 'all'."""
    years: set[int] = set()
    for part in (part.strip() for text in texts for part in str(text).split(",")):
        if part.casefold() == "all":
            return None
        span = re.fullmatch(r"([0-9]{4})(?: ?[-–] ?([0-9]{4}))?", part)
        first, last = (int(span[1]), int(span[2] or span[1])) if span else (0, 0)
        if not FIRST_YEAR <= first <= last <= LAST_YEAR:
            raise UsageError(message("year-argument-invalid", text=part))
        years.update(range(first, last + 1))
    return sorted(years)


def in_season(month: str, season: tuple[int, int]) -> bool:
    """Whether a month lies in (first, last); a season may run across New Year."""
    first, last = season
    return (int(month[5:]) - first) % 12 <= (last - first) % 12


def month_title(month: str) -> str:
    """'March 2026' for '2026-03'."""
    return f"{MONTH_NAMES[int(month[5:]) - 1]} {month[:4]}"


def require_month(text: str, *, or_year: bool = False) -> str:
    """Return `text` if it is a month such as 2026-03, and raise UsageError if it is not."""
    is_month = re.fullmatch("[0-9]{4}-(0[1-9]|1[0-2])", text)
    well_formed = is_month or (or_year and re.fullmatch("[0-9]{4}", text))
    if not well_formed or not FIRST_YEAR <= year_of(text) <= LAST_YEAR:
        raise UsageError(message("month-argument-invalid", text=text))
    return text
