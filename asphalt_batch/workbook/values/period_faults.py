"""Why a cell is not a period that we can use, and what to write instead."""

import calendar
import re
from collections.abc import Mapping

from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.workbook.cells import Cell, quote, show
from asphalt_batch.workbook.values.period_ranges import TO
from asphalt_batch.workbook.values.period_text import PeriodText

Fault = tuple[str, str]

_HOW = "Write a month as 2026-03, a quarter as 2026-Q1 or a year as 2026."
_SPLIT = f"Split the amount over calendar months, quarters or years. {_HOW}"
_TWO_YEARS = re.compile(r"(?<![\d/.-])(\d{4}) ?([-‐–—−/]) ?(\d{4}|\d\d)(?![\d/.-])")
_KINDS = {
    "a fiscal year or part of one, which may not follow the calendar": r"fy ?'?\d|fiscal|financial",
    "half a year": r"\b[hs][12]\b|\b[12]h|half|halbjahr|semest",
    "a week, which may lie in two months": r"(?:\b|\d)(?:w|wk|kw|cw) ?\d|week|woche|semaine|semana",
    "a range that is not exactly one month, quarter or year": rf"^\d\d?{TO}\d\d?[ /.]|"
    rf"[^\W\d]{{3}}{TO}[^\W\d]{{3}}|\w(?: to | [-–—] |[–—])\w|q\d{TO}q\d",
}


def spans_years(text: str) -> bool:
    """Whether the text names one year and the next, as 2010/11 may."""
    found = _TWO_YEARS.search(text)
    return found is not None and str(int(found[1]) + 1).endswith(found[3])


def period_fault(cell: Cell) -> Fault:
    text = show(cell).casefold()
    if spans_years(text):
        return f"{quote(cell)} spans two calendar years.", _SPLIT
    for kind, pattern in _KINDS.items():
        if isinstance(cell, str) and re.search(pattern, text):
            return f"{quote(cell)} is {kind}.", _SPLIT
    is_day_count = len(text) == 5 and text.isdecimal()  # as Excel keeps a date
    remedy = f"If it is a date, format the cell as one. Otherwise: {_HOW}" if is_day_count else _HOW
    return f"{quote(cell)} is not a period from {FIRST_YEAR} to {LAST_YEAR}.", remedy


def doubtful_year_spans(periods: Mapping[Cell, PeriodText | None]) -> dict[Cell, Fault]:
    """Those like 2010/11, unless other months beside them show that a month is meant."""
    spans = {cell for cell in periods if isinstance(cell, str) and spans_years(cell)}
    others = [text for cell, text in periods.items() if text and cell not in spans]
    if any(when and when.part for text in others for when in (text.day_first, text.month_first)):
        return {}
    alone = len(spans) + len(others) == 1
    faults: dict[Cell, Fault] = {}
    for cell in spans:
        found = _TWO_YEARS.fullmatch(cell)
        # Alone, 2010-11 is a month as the template asks for it.
        if found and periods[cell] and not (alone and found[2] == "-"):
            year = int(found[1])
            month = f"{calendar.month_name[int(found[3])]} {year}"
            faults[cell] = (
                f"{quote(cell)} could be {month}, or a year that runs from {year} into {year + 1}.",
                f"If it is the month, write {month}. Otherwise: {_SPLIT}",
            )
    return faults
