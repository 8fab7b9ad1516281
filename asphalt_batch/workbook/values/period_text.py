"""Reading one cell as a month, a quarter or a year, however it is written."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.workbook.cells import Cell, FormattedNumber, display_text
from asphalt_batch.workbook.values.period_ranges import (
    ParsedPeriod,
    RangeEnd,
    as_range_end,
    full_year,
    read_long_ranges,
    read_short_range,
)
from asphalt_batch.workbook.vocabulary import month_number

__all__ = ["ParsedPeriod", "PeriodText", "date_order_of", "day_of", "read_period"]

_LONGEST_PERIOD_TEXT = 60
_LEAP_YEAR = 2000
_TIME_OF_DAY = r"[ t]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$"
_QUARTER = r"(?:q|qtr|quarter) ?0?([1-4])(?!\d)|(?<!\d)([1-4]) ?(?:quarter|qtr|q)"
_FILLER_WORDS = (
    r"(?<=\d)(st|nd|rd|th)\b|\b(of|de|year|cy|(mon|tues|wednes|thurs|fri|satur|sun)day)\b"
    r"|(?<=\d{4})-?m(?=\d)|[年月日년월일]"
)
_ORDINALS = {"i": 1, "ii": 2, "iii": 3, "iv": 4, "first": 1, "second": 2, "third": 3, "fourth": 4}
_ORDINAL = "|".join(_ORDINALS)
_QUARTER_WORD = "quarter|qtr|quartal|trimestre|trim|kwartaal|kwartał|kvartal|квартал|кв"
_QUARTER_FORMS = (
    rf"\b([1-4]|{_ORDINAL})(?:er|e|ème|o|°)?[. ]*(?:{_QUARTER_WORD})\b\.?",
    rf"\b(?:{_QUARTER_WORD}|q)[. ]*([1-4]|{_ORDINAL})\b",
    # T1 may name a tank, so it is a quarter only next to a year.
    r"^t([1-4])(?=[ /-]\d{4}$)|(?<=^\d{4})[ /-]?t([1-4])$|^([1-4])t(?= ?(?:\d\d){1,2}$)",
)


class PeriodText(NamedTuple):
    """The period of a text with the day first, and with the month first. None is impossible."""

    day_first: ParsedPeriod | None
    month_first: ParsedPeriod | None
    # The year was written with two digits.
    short_year: bool = False

    @property
    def meanings(self) -> set[ParsedPeriod]:
        """The one or two periods that the text could mean."""
        return {period for period in (self.day_first, self.month_first) if period}

    def resolve(self, date_order: str | None) -> ParsedPeriod | None:
        """The period, or None if it could be either and there is no date order to go by."""
        if len(meanings := self.meanings) == 1:
            return meanings.pop()
        return {"day-first": self.day_first, "month-first": self.month_first}.get(date_order or "")


def date_order_of(periods: Iterable[PeriodText]) -> str | None:
    """'day-first' or 'month-first', if all of a column's unambiguous dates agree. Else None."""
    orders = {
        "month-first" if period.day_first is None else "day-first"
        for period in periods
        if None in (period.day_first, period.month_first)
    }
    return orders.pop() if len(orders) == 1 else None


def read_period(cell: Cell) -> PeriodText | None:
    """The period that a date, a number or a text could mean, or None. A date means its month."""
    if isinstance(cell, dt.date):
        return _unambiguous(_valid_month(cell.year, cell.month))
    if isinstance(cell, FormattedNumber) and not cell.unit:
        cell = cell.value
    # 2026.1 may have been typed as 2026.10, so only whole numbers are periods.
    if isinstance(cell, float | int) and not isinstance(cell, bool) and float(cell).is_integer():
        return _from_digits(display_text(cell))
    return _from_text(cell) if isinstance(cell, str) and len(cell) < _LONGEST_PERIOD_TEXT else None


def _unambiguous(period: ParsedPeriod | None, *, short_year: bool = False) -> PeriodText | None:
    """The result for a text that means `period` in either date order. None stays None."""
    return PeriodText(period, period, short_year) if period else None


def _valid_period(year: int | None, part: str) -> ParsedPeriod | None:
    """The period, or None if its year is outside those that we accept."""
    return ParsedPeriod(year, part) if year is None or FIRST_YEAR <= year <= LAST_YEAR else None


def _valid_month(year: int | None, month: int, day: int = 1) -> ParsedPeriod | None:
    """The month of a date, or None if there is no such date."""
    try:
        dt.date(_LEAP_YEAR if year is None else year, month, day)
    except (ValueError, OverflowError):
        return None
    return _valid_period(year, f"{month:02}")


def _from_digits(digits: str) -> PeriodText | None:
    """Read 3 as a month, 2026 as a year, and 202603 or 20260317 as March 2026."""
    if not digits.isdecimal():
        return None
    if len(digits) <= 2:
        return _unambiguous(_valid_month(None, int(digits)))
    if len(digits) == 4:
        return _unambiguous(_valid_period(int(digits), ""))
    if len(digits) in (6, 8):
        year, month, day = digits[:4], digits[4:6], digits[6:] or "1"
        return _unambiguous(_valid_month(int(year), int(month), int(day)))
    return None


@lru_cache(4096)
def _from_text(text: str) -> PeriodText | None:
    """Read a text as one period, or as a range that covers exactly one period."""
    text = _normalised(text)
    if short_range := read_short_range(text):
        ranges = [short_range]
    elif single := _from_single_period(text):
        return single
    else:
        ranges = read_long_ranges(text, _read_range_end)
    periods = {_valid_period(*period) for dates in ranges if (period := dates.as_period())}
    short_year = not re.search(r"\d{4}", text) and any(dates.first.year for dates in ranges)
    return _unambiguous(periods.pop(), short_year=short_year) if len(periods) == 1 else None


def _normalised(text: str) -> str:
    """The text in lower case, without a time of day or filler words, and with quarters as 'q1'."""

    def plain_quarter(quarter: re.Match[str]) -> str:
        number = next(filter(None, quarter.groups()))
        return f" q{_ORDINALS.get(number, number)} "

    text = unicodedata.normalize("NFKC", text).casefold().strip()
    text = re.sub(_FILLER_WORDS, " ", re.sub(_TIME_OF_DAY, "", text))
    for form in _QUARTER_FORMS:
        text = re.sub(form, plain_quarter, text)
    return " ".join(text.split())


def _read_range_end(text: str, date_order: str) -> RangeEnd | None:
    """Read one end of a range, strictly as "day-first" or as "month-first"."""
    if not (meanings := _from_single_period(text)):
        return None
    period = meanings.day_first if date_order == "day-first" else meanings.month_first
    return as_range_end(period, text) if period else None


def _from_single_period(text: str) -> PeriodText | None:
    """Read a normalised text that is not a range, such as 'q1 2026', 'mar 26' or '3/2026'."""
    if re.search(r"[^\w\s.,/'’\-‐–—−]", text):
        return None
    quarter = re.search(_QUARTER, text)
    tokens = re.findall(r"\d+|[^\W\d_]+", re.sub(_QUARTER, " ", text, count=1))
    numbers = [token for token in tokens if token.isdecimal()]
    words = [token for token in tokens if not token.isdecimal()]
    if quarter:
        if words or len(numbers) > 1:
            return None
        year = full_year(numbers[0]) if numbers else None
        period = _valid_period(year, f"Q{quarter[1] or quarter[2]}")
        return _unambiguous(period, short_year=bool(numbers) and len(numbers[0]) == 2)
    if not words:
        return _from_numbers(numbers, text)
    if len(words) == 1 and (month := month_number(words[0])):
        return _from_month_name(month, numbers, name_first=tokens[0].isalpha())
    return None


def _from_month_name(month: int, numbers: list[str], *, name_first: bool) -> PeriodText | None:
    """Read the numbers around a month's name as a year and a day, by how many digits they have."""
    match [len(number) for number in numbers]:
        case []:  # March
            return _unambiguous(_valid_month(None, month))
        case [4]:  # March 2026
            return _unambiguous(_valid_month(int(numbers[0]), month))
        case [2] if name_first:  # Mar-26, as Excel shows a month
            return _unambiguous(_valid_month(full_year(numbers[0]), month), short_year=True)
        case [1 | 2, 2 | 4]:  # 17 March 2026
            day, year = numbers
            period = _valid_month(full_year(year), month, int(day))
            return _unambiguous(period, short_year=len(year) == 2)
        case [4, 1 | 2]:  # 2026 March 17
            year, day = numbers
            return _unambiguous(_valid_month(int(year), month, int(day)))
    return None


def _from_numbers(numbers: list[str], text: str) -> PeriodText | None:
    """Read the numbers of a `text` that has no words, by how many digits they have."""
    values = [int(number) for number in numbers]
    match [len(number) for number in numbers]:
        case [_] if text.strip() == numbers[0]:
            return _from_digits(numbers[0])
        case [4, 1] if re.fullmatch(r"\d+[.,][01]", text):
            year, decimal = values  # 2026.0 is a year, but 2026.1 may have been 2026.10
            return _unambiguous(_valid_period(year, "")) if decimal == 0 else None
        case [4, 1 | 2] | [4, 1 | 2, 1 | 2]:  # 2026-03 or 2026-03-17
            return _unambiguous(_valid_month(*values))
        case [1 | 2, 4]:  # 3/2026
            month, year = values
            return _unambiguous(_valid_month(year, month))
        case [1 | 2, 1 | 2, (2 | 4) as year_digits]:  # 03/04/2026
            first, second, year = values[0], values[1], full_year(numbers[2])
            period = PeriodText(
                day_first=_valid_month(year, month=second, day=first),
                month_first=_valid_month(year, month=first, day=second),
                short_year=year_digits == 2,
            )
            return period if period.meanings else None
    return None


def day_of(cell: Cell, period: str) -> int:
    """The day of a date that was read as the month `period`, such as '2026-03'. Otherwise 0."""
    if isinstance(cell, dt.date):
        return cell.day
    if not re.fullmatch(r"\d{4}-\d\d", period):
        return 0
    text = re.sub(_TIME_OF_DAY, "", display_text(cell).casefold().strip())
    if compact_date := re.fullmatch(r"\d{6}(?P<day>\d\d)", text):
        return int(compact_date["day"])
    numbers = [int(digits) for digits in re.findall(r"\d+", text)]
    month = int(period.partition("-")[2])
    if len(numbers) == 3 and month in numbers[:2]:
        year_is_first = numbers[0] > 31
        first, second = numbers[1:] if year_is_first else numbers[:2]
        return second if first == month else first
    names_month = any(month_number(word) for word in re.findall(r"[^\W\d_]+", text))
    if names_month and len(numbers) == 2:
        return next((number for number in numbers if number <= 31), 0)
    return 0
