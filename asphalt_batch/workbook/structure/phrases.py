"""Finding a unit or a period among other words."""

import re
from collections.abc import Callable, Iterator
from functools import lru_cache

from asphalt_batch.units import Kind, looks_like_unit
from asphalt_batch.workbook.values.period_text import PeriodText, read_period

_WORD = re.compile(r"(?:[^\s_,;:\[\]()（）［］]|,(?=000))+")
_MOST_WORDS_IN_PHRASE = 5
# Marks the place from which `take_unit` took the unit.
UNIT_GAP = "\0"


@lru_cache(maxsize=4096)
def take_unit(text: str, kinds: tuple[Kind, ...]) -> tuple[str, str]:
    """The unit that a text names, or '', and the text with UNIT_GAP in the unit's place."""
    for start, stop in _matching_phrases(text, lambda words: looks_like_unit(words, kinds)):
        unit = re.sub(r"(?i)^in ", "", _phrase(text, start, stop)).rstrip(".")
        return unit, f"{text[:start]} {UNIT_GAP} {text[stop:]}"
    return "", text


@lru_cache(maxsize=4096)
def take_periods(text: str) -> tuple[tuple[PeriodText, ...], str]:
    """The periods that a text names, and the text with spaces in their place."""
    periods = []
    for start, stop in sorted(_matching_phrases(text, _period_among_words)):
        periods.append(_period_among_words(_phrase(text, start, stop)))
        text = text[:start] + " " * (stop - start) + text[stop:]
    return tuple(filter(None, periods)), text


def without_periods(text: str) -> str:
    """The text with spaces in place of the periods that it names."""
    return take_periods(text)[1]


def _matching_phrases(text: str, fits: Callable[[str], object]) -> Iterator[tuple[int, int]]:
    """The start and stop of each run of words that `fits`: longest first, none overlapping."""
    words, used = list(_WORD.finditer(text)), set[int]()
    for length in range(min(_MOST_WORDS_IN_PHRASE, len(words)), 0, -1):
        for first in range(len(words) - length + 1):
            run = range(first, first + length)
            if not used.intersection(run) and fits(" ".join(words[i].group() for i in run)):
                used.update(run)
                yield words[first].start(), words[run[-1]].end()


def _phrase(text: str, start: int, stop: int) -> str:
    """The words of text[start:stop], without the brackets and commas between them."""
    return " ".join(_WORD.findall(text[start:stop]))


def _period_among_words(words: str) -> PeriodText | None:
    """The period in a phrase. A small number, or a word such as 'may' or 'set', is not a month."""
    dated = re.search(r"(?<!\d)\d{4}(?!\d)|(?i:\bq[1-4]\b)|[A-Za-z]{3}[-'’]\d\d$", words)
    return read_period(words) if dated or (words[0].isupper() and words.isalpha()) else None
