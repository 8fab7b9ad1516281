"""Finding a unit or a period among other words."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from asphalt_batch.units import Kind, looks_like_unit
from asphalt_batch.workbook.values.period_text import PeriodText, read_period

_WORD = re.compile(r"(?:[^\s_,;:\[\]()（）［］]|,(?=000))+")
_LONGEST_PHRASE = 5


def _matches(text: str, fits: Callable[[str], object]) -> Iterator[tuple[int, int]]:
    """Where runs of words fit, the longest first, none overlapping."""
    words, taken = list(_WORD.finditer(text)), set[int]()
    for length in range(min(_LONGEST_PHRASE, len(words)), 0, -1):
        for first in range(len(words) - length + 1):
            run = range(first, first + length)
            if not taken.intersection(run) and fits(" ".join(words[i].group() for i in run)):
                taken.update(run)
                yield words[first].start(), words[run[-1]].end()


def _phrase(text: str, start: int, stop: int) -> str:
    return " ".join(_WORD.findall(text[start:stop]))


@lru_cache(maxsize=4096)
def take_unit(text: str, kinds: tuple[Kind, ...]) -> tuple[str, str]:
    """The unit that a text names, or '', and the text without it."""
    for start, stop in _matches(text, lambda words: looks_like_unit(words, kinds)):
        unit = re.sub(r"(?i)^in ", "", _phrase(text, start, stop)).rstrip(".")
        return unit, f"{text[:start]} \0 {text[stop:]}"
    return "", text


def _period(words: str) -> PeriodText | None:
    """Neither a small number nor a word such as 'may' or 'set' is a month among other words."""
    dated = re.search(r"(?<!\d)\d{4}(?!\d)|(?i:\bq[1-4]\b)|[A-Za-z]{3}[-'’]\d\d$", words)
    return read_period(words) if dated or (words[0].isupper() and words.isalpha()) else None


@lru_cache(maxsize=4096)
def take_periods(text: str) -> tuple[tuple[PeriodText, ...], str]:
    """The periods that a text names, and the text without them."""
    periods = []
    for start, stop in sorted(_matches(text, _period)):
        periods.append(_period(_phrase(text, start, stop)))
        text = text[:start] + " " * (stop - start) + text[stop:]
    return tuple(filter(None, periods)), text
