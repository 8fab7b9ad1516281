"""Ranges such as 1-3/2026, which are periods only if exactly a month, a quarter or a year."""

import calendar
import re
from collections.abc import Callable
from typing import NamedTuple

from asphalt_batch.workbook.vocabulary import month_number

# What joins the two ends of a range: a dash, or a word such as 'to'.
RANGE_MARK = r"\.? ?(?:[-‐–—−]|\b(?:to|through|thru|until|bis|au|à|al|a|tot)\b) ?"
_NAME, _FIGURE, _YEAR = r"[^\W\d_]{3,}", r"\d\d?", r"\d{4}|\d\d"
_TWO_FIGURES = rf"(?P<first>{_FIGURE}){RANGE_MARK}(?P<last>{_FIGURE})"
_TWO_NAMES = rf"(?P<first>{_NAME}){RANGE_MARK}(?P<last>{_NAME})\.?"
# A date has the same mark on both sides of its middle number; 1-3/2026 has not.
_MONTH_RANGES = (
    rf"{_TWO_FIGURES}[ /.,]+(?P<year>{_YEAR})",
    rf"(?P<year>\d{{4}})[ /.,]+(?P<first>{_FIGURE}) ?{RANGE_MARK}(?P<last>{_FIGURE})",
    rf"{_TWO_NAMES}(?:[ /,'’-]*(?P<year>{_YEAR}))?",
    rf"(?P<year>\d{{4}})[ /.,-]+{_TWO_NAMES}",
)
_DAY_RANGES = (
    rf"{_TWO_FIGURES}[ .]+(?P<month>{_NAME})\.?(?:[ ,]+(?P<year>{_YEAR}))?",
    rf"{_TWO_FIGURES}[./](?P<month>{_FIGURE})[./](?P<year>{_YEAR})",
    rf"(?P<month>{_NAME})\.? {_TWO_FIGURES}(?:[ ,]+(?P<year>\d{{4}}))?",
)
_COMMON_AND_LEAP_YEAR = (2023, 2024)


class ParsedPeriod(NamedTuple):
    """A month, a quarter or a year. A month or a quarter may have no year yet."""

    year: int | None
    # '03', 'Q1', or '' for the whole year.
    part: str

    @property
    def is_month_or_quarter(self) -> bool:
        return bool(self.part)

    def __str__(self) -> str:
        return "-".join(filter(None, (str(self.year or ""), self.part)))


class RangeEnd(NamedTuple):
    """One end of a range: the months that it covers, and its day if it is a date."""

    year: int | None
    first_month: int
    last_month: int
    day: int | None = None


class DateRange(NamedTuple):
    first: RangeEnd
    last: RangeEnd

    def as_period(self) -> ParsedPeriod | None:
        """The month, quarter or year that the range covers exactly, or None."""
        year, first_month, last_month = self.last.year, self.first.first_month, self.last.last_month
        possible_years = (year,) if year else _COMMON_AND_LEAP_YEAR
        last_days = {calendar.monthrange(possible, last_month)[1] for possible in possible_years}
        whole_months = self.first.day in (None, 1) and self.last.day in (None, *last_days)
        if self.first.year != year or not whole_months:
            return None
        if first_month == last_month:
            return ParsedPeriod(year, f"{first_month:02}")
        if last_month == first_month + 2 and last_month % 3 == 0:
            return ParsedPeriod(year, f"Q{last_month // 3}")
        return ParsedPeriod(year, "") if year and (first_month, last_month) == (1, 12) else None


def full_year(digits: str) -> int:
    """The year that the digits mean. Two digits are a year from 1970 to 2069."""
    year = int(digits)
    if len(digits) != 2:
        return year
    return year + (2000 if year < 70 else 1900)


def read_short_range(text: str) -> DateRange | None:
    """Read a range that names its year or month only once: 'jan-mar 2026' or '1-31 march'."""
    for pattern in (*_MONTH_RANGES, *_DAY_RANGES):
        if not (parts := re.fullmatch(pattern, text)):
            continue
        year = full_year(parts["year"]) if parts["year"] else None
        if pattern in _DAY_RANGES:
            if month := _month_in(parts["month"]):
                first_day = RangeEnd(year, month, month, int(parts["first"]))
                return DateRange(first_day, first_day._replace(day=int(parts["last"])))
        elif (first := _month_in(parts["first"])) and (last := _month_in(parts["last"])):
            return DateRange(RangeEnd(year, first, first), RangeEnd(year, last, last))
    return None


def _month_in(word: str) -> int | None:
    """The month, from 1 to 12, that a number or a name means."""
    if not word.isdecimal():
        return month_number(word)
    return int(word) if 1 <= int(word) <= 12 else None


def read_long_ranges(text: str, read_end: Callable[[str, str], RangeEnd | None]) -> list[DateRange]:
    """Every way to read the text as two periods or dates, as in '1 jan - 31 mar 2026'.

    `read_end` reads one of the two, given its text and "day-first" or "month-first".
    """
    ranges = []
    text = re.sub(r"^(?:from|vom|von|du|del) ", "", text)
    for mark in re.finditer(rf"{RANGE_MARK}|/(?=\d{{4}}-)", text):
        before, after = text[: mark.start()], text[mark.end() :]
        for date_order in ("day-first", "month-first"):
            if (last := read_end(after, date_order)) is None:
                continue
            with_year = f"{before} {last.year}" if last.year else before
            candidates = (read_end(before, date_order), read_end(with_year, date_order))
            first = next((end for end in candidates if end and end.year == last.year), None)
            if first and _same_precision(first, last):
                ranges.append(DateRange(first, last))
    return ranges


def _same_precision(first: RangeEnd, last: RangeEnd) -> bool:
    """Whether both ends are dates, both months, both quarters or both years."""
    same_length = first.last_month - first.first_month == last.last_month - last.first_month
    return same_length and (first.day is None) == (last.day is None)


def as_range_end(period: ParsedPeriod, text: str) -> RangeEnd:
    """The period as one end of a range. Its day, if any, comes from the `text` it was read from."""
    year = period.year
    if not period.part:
        return RangeEnd(year, 1, 12)
    if period.part.startswith("Q"):
        last_month = 3 * int(period.part.removeprefix("Q"))
        return RangeEnd(year, last_month - 2, last_month)
    # The day is the number that is left without the year and the month.
    month, numbers = int(period.part), re.findall(r"\d+", text)
    if year and numbers:
        numbers.remove(str(year) if str(year) in numbers else numbers[-1])
    days = [int(number) for number in numbers]
    if month in days and not re.search(_NAME, text):
        days.remove(month)
    return RangeEnd(year, month, month, days[0] if days else None)
