"""Periods as people write them."""

import datetime as dt
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.common.text import match_key
from asphalt_batch.workbook.cells import Cell, Marked, show
from asphalt_batch.workbook.values.month_names import MONTHS
from asphalt_batch.workbook.values.period_ranges import (
    End,
    end_of,
    full_year,
    long_range,
    short_range,
)

_TIME = re.compile(r"[ t]\d{1,2}:\d\d(:\d\d(\.\d+)?)? ?([ap]m)? ?(z|utc|[+-]\d\d:?\d\d)?$")
_QUARTER = re.compile(r"(?:q|qtr|quarter) ?0?([1-4])(?!\d)|(?<!\d)([1-4]) ?(?:quarter|qtr|q)")
_FILLER = re.compile(
    r"(?<=\d)(st|nd|rd|th)\b|\b(of|de|year|cy|(mon|tues|wednes|thurs|fri|satur|sun)day)\b"
    r"|(?<=\d{4})-?m(?=\d)|[年月日]"
)


_ORDINALS = {
    word: str(number)
    for words in ("i ii iii iv", "first second third fourth")
    for number, word in enumerate(words.split(), 1)
}
_ORDINAL = "|".join(_ORDINALS)
_QUARTER_WORD = "quarter|qtr|quartal|trimestre|trim|kwartaal|kwartał|kvartal|квартал|кв"
# T1 may name a tank, so it is a quarter only beside a year.
_QUARTER_FORMS = (
    re.compile(rf"\b([1-4]|{_ORDINAL})(?:er|e|ème|o|°)?[. ]*(?:{_QUARTER_WORD})\b\.?"),
    re.compile(rf"\b(?:{_QUARTER_WORD}|q)[. ]*([1-4]|{_ORDINAL})\b"),
    re.compile(
        r"^t([1-4])(?=[ /-]\d{4}$)|(?<=^\d{4})[ /-]?t([1-4])$|^([1-4])t(?= ?(?:\d\d){1,2}$)"
    ),
)


class When(NamedTuple):
    year: int | None
    # '03', 'Q1', or '' for the whole year.
    part: str

    def __str__(self) -> str:
        return "-".join(filter(None, (str(self.year or ""), self.part)))


class PeriodText(NamedTuple):
    """What the text means with the day first, and with the month first; None if nothing."""

    day_first: When | None
    month_first: When | None
    short_year: bool = False

    def settle(self, order: str | None) -> When | None:
        if len(meanings := {self.day_first, self.month_first} - {None}) == 1:
            return meanings.pop()
        return {"day-first": self.day_first, "month-first": self.month_first}.get(order or "")


def date_order_of(periods: Iterable[PeriodText]) -> str | None:
    """The order that a column's unambiguous dates agree on."""
    orders = {
        "month-first" if period.day_first is None else "day-first"
        for period in periods
        if None in (period.day_first, period.month_first)
    }
    return orders.pop() if len(orders) == 1 else None


def read_period(cell: Cell) -> PeriodText | None:
    if isinstance(cell, dt.date):
        return _certain(_month(cell.year, cell.month))
    if isinstance(cell, Marked) and not cell.unit:
        cell = cell.value
    # 2026.1 may have been typed as 2026.10, so only whole numbers are periods.
    if isinstance(cell, float | int) and not isinstance(cell, bool) and float(cell).is_integer():
        return _from_digits(show(cell))
    return _from_text(cell) if isinstance(cell, str) and len(cell) < 60 else None


def _certain(when: When | None, *, short_year: bool = False) -> PeriodText | None:
    return PeriodText(when, when, short_year) if when else None


def _in_year(year: int | None, part: str) -> When | None:
    return When(year, part) if year is None or FIRST_YEAR <= year <= LAST_YEAR else None


def _month(year: int | None, month: int, day: int = 1) -> When | None:
    try:
        dt.date(2000 if year is None else year, month, day)
    except (ValueError, OverflowError):
        return None
    return _in_year(year, f"{month:02}")


def _from_digits(digits: str) -> PeriodText | None:
    if not digits.isdecimal():
        return None
    if len(digits) <= 2:
        return _certain(_month(None, int(digits)))
    if len(digits) == 4:
        return _certain(_in_year(int(digits), ""))
    if len(digits) in (6, 8):
        return _certain(_month(int(digits[:4]), int(digits[4:6]), int(digits[6:] or 1)))
    return None


@lru_cache(4096)
def _from_text(text: str) -> PeriodText | None:
    text = unicodedata.normalize("NFKC", text).casefold().strip()
    text = _FILLER.sub(" ", _TIME.sub("", text))
    for form in _QUARTER_FORMS:
        text = form.sub(_plain_quarter, text)
    text = " ".join(text.split())
    spans = short_range(text)
    if spans is None:
        if single := _single(text):
            return single
        spans = long_range(text, _ends)
    whole = {_in_year(*period) for span in spans if (period := span.as_period())}
    short_year = not re.search(r"\d{4}", text) and any(span.first.year for span in spans)
    return _certain(whole.pop(), short_year=short_year) if len(whole) == 1 else None


def _plain_quarter(found: re.Match[str]) -> str:
    number = next(filter(None, found.groups()))
    return f" q{_ORDINALS.get(number, number)} "


def _ends(text: str) -> list[End | None]:
    """One end of a range, with the day first and with the month first."""
    period = _single(text)
    return [end_of(*when, text) if when else None for when in (period or (None, None))[:2]]


def _single(text: str) -> PeriodText | None:
    if re.search(r"[^\w\s.,/'’\-‐–—−]", text):
        return None
    quarter = _QUARTER.search(text)
    tokens = re.findall(r"\d+|[^\W\d_]+", _QUARTER.sub(" ", text, count=1))
    numbers = [token for token in tokens if token.isdecimal()]
    words = [match_key(token) for token in tokens if not token.isdecimal()]
    if quarter:
        if words or len(numbers) > 1:
            return None
        year = full_year(numbers[0]) if numbers else None
        when = _in_year(year, f"Q{quarter.group(1) or quarter.group(2)}")
        return _certain(when, short_year=bool(numbers) and len(numbers[0]) == 2)
    if not words:
        return _from_numbers(numbers, text)
    if len(words) == 1 and words[0] in MONTHS:
        return _with_month_name(MONTHS[words[0]], numbers, name_first=tokens[0].isalpha())
    return None


def _with_month_name(month: int, numbers: list[str], *, name_first: bool) -> PeriodText | None:
    match [len(number) for number in numbers]:
        case []:
            return _certain(_month(None, month))
        case [4]:
            return _certain(_month(int(numbers[0]), month))
        case [2] if name_first:  # Mar-26, as Excel shows a month
            return _certain(_month(full_year(numbers[0]), month), short_year=True)
        case [1 | 2, (2 | 4) as length]:
            when = _month(full_year(numbers[1]), month, int(numbers[0]))
            return _certain(when, short_year=length == 2)
        case [4, 1 | 2]:
            return _certain(_month(int(numbers[0]), month, int(numbers[1])))
    return None


def _from_numbers(numbers: list[str], text: str) -> PeriodText | None:
    values = [int(number) for number in numbers]
    match [len(number) for number in numbers]:
        case [_] if text.strip() == numbers[0]:
            return _from_digits(numbers[0])
        case [4, 1] if re.fullmatch(r"\d+[.,][01]", text):  # 2026.1 may have been 2026.10
            return _certain(_in_year(values[0], "")) if values[1] == 0 else None
        case [4, 1 | 2] | [4, 1 | 2, 1 | 2]:
            return _certain(_month(*values))
        case [1 | 2, 4]:
            return _certain(_month(values[1], values[0]))
        case [1 | 2, 1 | 2, (2 | 4) as length]:
            year, (first, second) = full_year(numbers[2]), values[:2]
            period = PeriodText(
                _month(year, second, first), _month(year, first, second), length == 2
            )
            return period if period.day_first or period.month_first else None
    return None


def day_of(cell: Cell, period: str) -> int:
    """The day of a date that was read as the month `period`; 0 for anything else."""
    if isinstance(cell, dt.date):
        return cell.day
    if not re.fullmatch(r"\d{4}-\d\d", period):
        return 0
    text = _TIME.sub("", show(cell).casefold().strip())
    if re.fullmatch(r"\d{8}", text):
        return int(text[6:])
    numbers, month = [int(each) for each in re.findall(r"\d+", text)], int(period[5:])
    if len(numbers) == 3 and month in numbers[:2]:
        pair = numbers[1:] if numbers[0] > 31 else numbers[:2]
        return pair[1] if pair[0] == month else pair[0]
    named = any(match_key(word) in MONTHS for word in re.findall(r"[^\W\d_]+", text))
    return next((each for each in numbers if each <= 31), 0) if named and len(numbers) == 2 else 0
