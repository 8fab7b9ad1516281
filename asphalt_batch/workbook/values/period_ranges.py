"""Ranges such as 1-3/2026, which are periods only if exactly a month, a quarter or a year."""

import calendar
import re
from collections.abc import Callable
from typing import NamedTuple

from asphalt_batch.common.text import match_key
from asphalt_batch.workbook.values.month_names import MONTHS

TO = r"\.? ?(?:[-‐–—−]|\b(?:to|through|thru|until|bis|au|à|al|a|tot)\b) ?"
_NAME, _FIGURE, _YEAR = r"[^\W\d_]{3,}", r"\d\d?", r"\d{4}|\d\d"
# A date has the same mark on both sides of its middle number; 1-3/2026 has not.
_MONTH_RANGES = tuple(map(re.compile, (
    rf"(?P<first>{_FIGURE}){TO}(?P<last>{_FIGURE})[ /.,]+(?P<year>{_YEAR})",
    rf"(?P<year>\d{{4}})[ /.,]+(?P<first>{_FIGURE}) ?{TO}(?P<last>{_FIGURE})",
    rf"(?P<first>{_NAME}){TO}(?P<last>{_NAME})\.?(?:[ /,'’-]*(?P<year>{_YEAR}))?",
    rf"(?P<year>\d{{4}})[ /.,-]+(?P<first>{_NAME}){TO}(?P<last>{_NAME})\.?",
)))  # fmt: skip
_DAYS = rf"(?P<first>{_FIGURE}){TO}(?P<last>{_FIGURE})"
_DAY_RANGES = tuple(map(re.compile, (
    rf"{_DAYS}[ .]+(?P<month>{_NAME})\.?(?:[ ,]+(?P<year>{_YEAR}))?",
    rf"{_DAYS}[./](?P<month>{_FIGURE})[./](?P<year>{_YEAR})",
    rf"(?P<month>{_NAME})\.? {_DAYS}(?:[ ,]+(?P<year>\d{{4}}))?",
)))  # fmt: skip


class End(NamedTuple):
    """One end of a range: the months that it covers, and its day if it is a date."""

    year: int | None
    first_month: int
    last_month: int
    day: int | None = None


class Span(NamedTuple):
    first: End
    last: End

    def as_period(self) -> tuple[int | None, str] | None:
        """Its year, and its month, its quarter or '' for all of that year."""
        year, start, stop = self.last.year, self.first.first_month, self.last.last_month
        last_days = {calendar.monthrange(each, stop)[1] for each in (year or 2023, year or 2024)}
        whole_months = self.first.day in (None, 1) and self.last.day in (None, *last_days)
        if self.first.year != year or not whole_months:
            return None
        if start == stop:
            return year, f"{start:02}"
        if stop == start + 2 and stop % 3 == 0:
            return year, f"Q{stop // 3}"
        return (year, "") if year and (start, stop) == (1, 12) else None


def full_year(digits: str) -> int:
    year = int(digits)
    return year + (2000 if year < 70 else 1900) if len(digits) == 2 else year


def short_range(text: str) -> list[Span] | None:
    """A range that names its year or month only once; None if the text is no such range."""

    def month(word: str) -> int | None:
        number = int(word) if word.isdecimal() else MONTHS.get(match_key(word), 0)
        return number if 1 <= number <= 12 else None

    for pattern in (*_MONTH_RANGES, *_DAY_RANGES):
        if not (found := pattern.fullmatch(text)):
            continue
        year, ends = full_year(found["year"]) if found["year"] else None, ("first", "last")
        if pattern in _DAY_RANGES:
            if within := month(found["month"]):
                return [Span(*(End(year, within, within, int(found[end])) for end in ends))]
        elif (first := month(found["first"])) and (last := month(found["last"])):
            return [Span(End(year, first, first), End(year, last, last))]
    return None


def long_range(text: str, read_ends: Callable[[str], list[End | None]]) -> list[Span]:
    """Every way to read the text as two periods or dates, of which the first may lack its year."""
    spans = []
    text = re.sub(r"^(?:from|vom|von|du|del) ", "", text)
    for mark in re.finditer(rf"{TO}|/(?=\d{{4}}-)", text):
        before, after = text[: mark.start()], text[mark.end() :]
        for order, last in enumerate(read_ends(after)):
            if last is None:
                continue
            dated = f"{before} {last.year}" if last.year else before
            readings = [read_ends(each)[order] for each in (before, dated)]
            first = next((end for end in readings if end and end.year == last.year), None)
            if first and _precision(first) == _precision(last):
                spans.append(Span(first, last))
    return spans


def _precision(end: End) -> tuple[int, bool]:
    return end.last_month - end.first_month, end.day is None


def end_of(year: int | None, part: str, text: str) -> End:
    """The end that `text` names, given the period that it was read as."""
    if not part.isdecimal():
        last = 3 * int(part[1]) if part else 12
        return End(year, last - 2 if part else 1, last)
    numbers = re.findall(r"\d+", text)
    if year and numbers:
        numbers.remove(str(year) if str(year) in numbers else numbers[-1])
    days = [int(number) for number in numbers]
    if int(part) in days and not re.search(_NAME, text):
        days.remove(int(part))
    return End(year, int(part), int(part), days[0] if days else None)
