"""The months and quarters that a file's name or a mail's subject speaks of."""

import re
from collections.abc import Collection, Iterable

from asphalt_batch.common.periods import MONTH_NAMES, months_of
from asphalt_batch.workbook.vocabulary import month_number

_YEAR = r"(?<!\d)((?:19|20)\d\d)"
_MONTH = r"(0[1-9]|1[0-2])"
# Other languages' abbreviations, such as 'set' and 'out', are too often ordinary words.
_SHORT_NAMES = {"mai", "mei", "maj", *(name[:3].lower() for name in MONTH_NAMES)}
_MAY_AS_A_VERB = r"\bmay (?:be|have|need|not|i|we)\b|\b(?:i|we|you|it) may\b"


def names_other_period(text: str, periods: Collection[str], places: Iterable[str]) -> bool:
    """Whether the text names a month or a quarter, and none that overlaps the `periods`.

    The names of the file's `places` are not read as months, as in 'Cape May'.
    """
    text = _as_words(text)
    for place in filter(None, map(_as_words, places)):
        text = f" {text} ".replace(f" {place} ", " ").strip()
    named_months = _months_in(re.sub(_MAY_AS_A_VERB, " ", text))
    named_years = re.findall(_YEAR + r"(?!\d)", text)
    return bool(named_months) and not any(
        int(month[5:]) in named_months and (not named_years or month[:4] in named_years)
        for period in periods
        for month in months_of(period)
    )


def _as_words(text: str) -> str:
    """Such as 'south may 2025' for 'SouthMay_2025'. A range's dash becomes a space too."""
    text = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text)
    return " ".join(re.findall(r"[^\W\d_]+|\d+", text.lower()))


def _months_in(words: str) -> set[int]:
    """The numbers of the months that are named, with those between them, as in 'Jan to Jun'."""
    months = {
        number
        for word in words.split()
        if word.isalpha() and (len(word) > 3 or word in _SHORT_NAMES)
        if (number := month_number(word))
    }
    year_first = re.findall(rf"{_YEAR} ?{_MONTH}(?:[0-3]\d)?(?!\d)", words)
    months.update(int(month) for _year, month in year_first)
    # After another number it may be a day or a month, and after 'week' it is neither.
    year_last = re.findall(rf"(?<!\d)(?<!\d )(?<!week )(?<!\b[wv] ){_MONTH} {_YEAR}(?!\d)", words)
    if not months:
        months.update(int(month) for month, _year in year_last)
    for quarter in map(int, re.findall(r"\bq ([1-4])\b", words)):
        months.update((3 * quarter - 2, 3 * quarter))
    if months and max(months) - min(months) < 11:  # 'December, sent in January' is no range
        months.update(range(min(months), max(months)))
    return months
