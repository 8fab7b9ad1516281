"""Looking words up in the tables in words/, which anyone can read and extend.

words/structure.csv gives phrases a meaning: 'subtotal' and 'Summe' both mean "total".
"""

import csv
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.common.text import match_key

_PRODUCT_PREFIX = "product: "
_SHORTEST_MONTH_ABBREVIATION = 3
# From this character on, the scripts in our table put no spaces between words.
_FIRST_UNSPACED_CHARACTER = "\u3040"


class PhraseMatch(NamedTuple):
    """A known phrase in a text. It is `tokens(text)[start:stop]`."""

    meaning: str
    start: int
    stop: int


@cache
def _word_table(name: str) -> list[dict[str, str]]:
    path = Path(__file__).parent / "words" / f"{name}.csv"
    with path.open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def tokens(text: str) -> list[str]:
    """The words and numbers of a text, in lower case and without accents."""
    words = re.findall(r"[^\W_]+", text.casefold())
    return words if text.isascii() else list(map(match_key, words))


def synonym_lists(meaning: str) -> list[list[str]]:
    """The phrases of each row of words/structure.csv that has this meaning."""
    return [
        row["words"].split("|") for row in _word_table("structure") if row["meaning"] == meaning
    ]


@cache
def _phrases_by_first_word() -> dict[str, list[tuple[list[str], str]]]:
    """Each phrase as its tokens, with its meaning. A product's is like 'product: Hot mix'."""
    index: dict[str, list[tuple[list[str], str]]] = {}
    for row in _word_table("structure"):
        synonyms = row["words"].split("|")
        meaning = _PRODUCT_PREFIX + synonyms[0] if row["meaning"] == "product" else row["meaning"]
        for phrase in filter(None, map(tokens, synonyms)):
            index.setdefault(phrase[0], []).append((phrase, meaning))
    return index


@cache
def _compound_endings() -> tuple[str, ...]:
    """Words that also count at the end of a longer word, as 'summe' does in 'Jahressumme'."""
    return tuple(
        match_key(word)
        for row in _word_table("structure")
        for word in row["words"].split("|")
        if word.startswith("*") or word[0] >= _FIRST_UNSPACED_CHARACTER
    )


def _compound_to_ending(word: str) -> str:
    """'summe' for 'jahressumme'. A word with no known ending stays as it is."""
    endings = _compound_endings()
    if not word.endswith(endings):
        return word
    return next(ending for ending in endings if word.endswith(ending))


@lru_cache(maxsize=32_768)
def find_phrases(text: str) -> tuple[PhraseMatch, ...]:
    """Every phrase of words/structure.csv in the text, from left to right."""
    words = [_compound_to_ending(word) for word in tokens(text)]
    return tuple(
        PhraseMatch(meaning, start, start + len(phrase))
        for start, word in enumerate(words)
        for phrase, meaning in _phrases_by_first_word().get(word, ())
        if words[start : start + len(phrase)] == phrase
    )


def has_meaning(text: str, *meanings: str) -> bool:
    """Whether the text contains a phrase with one of these meanings."""
    return any(phrase.meaning in meanings for phrase in find_phrases(text))


def words_other_than(text: str, *meanings: str) -> list[str]:
    """The tokens of the text that are not part of a phrase with one of these meanings."""
    phrases = [phrase for phrase in find_phrases(text) if phrase.meaning in meanings]
    covered = {position for phrase in phrases for position in range(phrase.start, phrase.stop)}
    return [word for position, word in enumerate(tokens(text)) if position not in covered]


def has_only_meaning(text: str, *meanings: str) -> bool:
    """Whether the text consists of phrases with these meanings, and nothing else."""
    return has_meaning(text, *meanings) and not words_other_than(text, *meanings)


def products_in(text: str) -> list[str]:
    """The products that the text mentions, each once and by its usual name, such as 'Hot mix'."""
    products = (
        phrase.meaning.removeprefix(_PRODUCT_PREFIX)
        for phrase in find_phrases(text)
        if phrase.meaning.startswith(_PRODUCT_PREFIX)
    )
    return list(dict.fromkeys(products))


def month_number(word: str) -> int | None:
    """The month, from 1 to 12, that a name or an abbreviation means in a language that we know."""
    return _months_by_name().get(match_key(word))


@cache
def _months_by_name() -> dict[str, int]:
    """The names in words/months.csv, and the abbreviations of them that fit only one month."""
    candidates: dict[str, set[int]] = {}
    for language in _word_table("months"):
        abbreviates = language["abbreviated"] == "yes"
        for month in range(1, 13):
            for name in map(match_key, language[str(month)].split()):
                shortest = _SHORTEST_MONTH_ABBREVIATION if abbreviates else len(name)
                for length in range(shortest, len(name) + 1):
                    candidates.setdefault(name[:length], set()).add(month)
    return {name: months.pop() for name, months in candidates.items() if len(months) == 1}
