"""Comparing a form's texts from one delivery to the next, and taking values out of them."""

import datetime as dt
import re
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.common.text import name_key
from asphalt_batch.workbook.cells import Cell, FormattedNumber, display_text
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.values.periods import spans_years

# A date such as '3 March 2026' has at most this many words.
_MOST_WORDS_IN_PERIOD = 4
_YEAR = r"(?<![\d.,])\d{4}(?!\d)"
# FY26, FY 2026 or FY2025/26; or two years such as 2025-26.
_FISCAL_YEAR = (
    r"(?i)(?<![^\W\d_])FY ?'?(?:\d{4}|\d\d)(?:[-–/](?:\d{4}|\d\d))?(?!\d)"
    r"|(?<!\d)\d{4} ?[-–/] ?(?:\d{4}|\d\d)(?![/.-]?\d)"
)


class PeriodInText(NamedTuple):
    """A period that is written in `text[start:stop]`."""

    start: int
    stop: int
    # month, quarter, year or fiscal year
    kind: str
    has_year: bool


def text_of(cell: Cell) -> str:
    """The cell as text. A date has no time of day."""
    return f"{cell:%Y-%m-%d}" if isinstance(cell, dt.date) else display_text(cell)


def number_in(cell: Cell, decimal: str | None) -> float | None:
    """The number in a cell, also if it is typed as text. None if there is no clear one."""
    if isinstance(cell, FormattedNumber):
        return cell.value
    if isinstance(cell, str):
        return _number_in_text(cell, decimal)
    return float(cell) if isinstance(cell, float | int) and not isinstance(cell, bool) else None


@lru_cache(maxsize=262_144)
def _number_in_text(text: str, decimal: str | None) -> float | None:
    if text.isascii() and text.isdecimal():
        return float(text)
    number = read_number(text)
    return number.resolve(decimal) if number else None


@lru_cache(maxsize=65_536)
def periods_in(text: str, fiscal: bool = False) -> tuple[PeriodInText, ...]:
    """Every period that a title, a header or a name mentions, from left to right.

    With `fiscal`, '2010-11' is a fiscal year. Otherwise it is November.
    """
    periods = []
    for years in re.finditer(_FISCAL_YEAR, text):
        is_month = not fiscal and read_period(years[0])
        if years[0][0].isalpha() or (spans_years(years[0]) and not is_month):
            periods.append(PeriodInText(*years.span(), "fiscal year", True))
    words = list(re.finditer(r"[^\s_,;:()\[\]（）]+", _blanked(text, periods)))
    first = 0
    while first < len(words):
        for last in reversed(range(first, min(first + _MOST_WORDS_IN_PERIOD, len(words)))):
            if period := _period_at(text, words[first].start(), words[last].end()):
                periods.append(period)
                first = last
                break
        first += 1
    # A year may also be joined to a word, as in 'Output2026'.
    for year in re.finditer(_YEAR, _blanked(text, periods)):
        if FIRST_YEAR <= int(year[0]) <= LAST_YEAR:
            periods.append(PeriodInText(*year.span(), "year", True))
    return tuple(sorted(periods))


def _period_at(text: str, start: int, stop: int) -> PeriodInText | None:
    """The period that exactly this part of the text is, if it is one."""
    part = text[start:stop].replace("_", " ")
    # Among other words, a small number is not a month, and a dash does not start a date.
    if (part.isdecimal() and len(part) <= 2) or not part[0].isalnum() or part[-1] in "-–—":
        return None
    if not (meanings := read_period(part)):
        return None
    period = meanings.day_first or meanings.month_first
    assert period is not None
    kind = "quarter" if period.part.startswith("Q") else "month" if period.part else "year"
    return PeriodInText(start, stop, kind, period.year is not None)


def _blanked(text: str, periods: Iterable[PeriodInText]) -> str:
    """The text with semicolons over these periods, so that they are not found twice."""
    for start, stop, *_ in periods:
        text = text[:start] + ";" * (stop - start) + text[stop:]
    return text


def years_in(text: str) -> list[str]:
    """Each year or fiscal year in the text, as it is written there."""
    years = (match[0] for match in re.finditer(f"{_FISCAL_YEAR}|{_YEAR}", text))
    return [
        year if year[0].isalpha() or spans_years(year) else year[:4]
        for year in years
        if year[0].isalpha() or FIRST_YEAR <= int(year[:4]) <= LAST_YEAR
    ]


def without_periods(text: str, *, keep_years: bool = False) -> str:
    """'Output {month}' for 'Output March 2026', so that next month's text is the same."""
    for start, stop, kind, _ in reversed(periods_in(text)):
        years = years_in(text[start:stop]) if keep_years else []
        words = years if years and kind.endswith("year") else [f"{{{kind}}}", *years]
        text = text[:start] + " ".join(words) + text[stop:]
    return text


def readable(masked: str) -> str:
    """A text from `without_periods` for a message: 'Plan [month]' for 'Plan {month}'."""
    return masked.replace("{", "[").replace("}", "]")


def matches(text: str, pattern: str) -> bool:
    """Whether the text fits, in any letter case. As in Excel, * is any text, unless it is alone."""
    if not is_wildcard(pattern):
        return name_key(text) == name_key(pattern)
    return _compiled(name_key(pattern)).fullmatch(name_key(text)) is not None


def is_wildcard(pattern: str) -> bool:
    return "*" in pattern and bool(pattern.strip("*"))


def value_in(text: str, pattern: str) -> str:
    """The part of the text that is at {} in the pattern, or '' if the text does not fit."""
    match = _compiled(pattern).fullmatch(text)
    return match[1].strip() if match else ""


@lru_cache(maxsize=1024)
def _compiled(pattern: str) -> re.Pattern[str]:
    expression = re.escape(pattern).replace(r"\*", ".*").replace(r"\{\}", "(.+?)")
    return re.compile(expression, re.IGNORECASE | re.DOTALL)
