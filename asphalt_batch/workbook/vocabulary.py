"""The word tables in words/, which anyone can read and extend."""

import csv
import re
from functools import cache, lru_cache
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.common.text import match_key

FOLDER = Path(__file__).parent / "words"
_TOKEN = re.compile(r"[^\W_]+")


@cache
def rows(name: str) -> list[dict[str, str]]:
    with (FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def tokens(text: str) -> list[str]:
    """Its words and numbers, without case or accents."""
    words = _TOKEN.findall(text.casefold())
    return words if text.isascii() else list(map(match_key, words))


def entries(meaning: str) -> list[list[str]]:
    return [row["words"].split("|") for row in rows("structure") if row["meaning"] == meaning]


@cache
def _phrases() -> dict[str, list[tuple[list[str], str]]]:
    """By first word, each phrase and its meaning. A product means 'product: ' and its name."""
    index: dict[str, list[tuple[list[str], str]]] = {}
    for row in rows("structure"):
        words = row["words"].split("|")
        meaning = f"product: {words[0]}" if row["meaning"] == "product" else row["meaning"]
        for phrase in filter(None, map(tokens, words)):
            index.setdefault(phrase[0], []).append((phrase, meaning))
    return index


@cache
def _endings() -> tuple[str, ...]:
    """Words that also end a compound: those marked *, and those of scripts without spaces."""
    words = (word for row in rows("structure") for word in row["words"].split("|"))
    return tuple(match_key(word) for word in words if word[0] == "*" or word[0] >= "\u3040")


class Found(NamedTuple):
    meaning: str
    start: int
    stop: int


@lru_cache(maxsize=8192)
def search(text: str) -> tuple[Found, ...]:
    """The phrases of words/structure.csv in a text, placed among its tokens."""
    words, phrases, endings = tokens(text), _phrases(), _endings()
    words = [next(e for e in endings if w.endswith(e)) if w.endswith(endings) else w for w in words]
    return tuple(
        Found(meaning, start, start + len(phrase))
        for start, word in enumerate(words)
        for phrase, meaning in phrases.get(word, ())
        if words[start : start + len(phrase)] == phrase
    )


def says(text: str, *meanings: str) -> bool:
    return any(found.meaning in meanings for found in search(text))


def besides(text: str, *meanings: str) -> list[str]:
    """The tokens that have none of these meanings."""
    spans = [found for found in search(text) if found.meaning in meanings]
    return [w for i, w in enumerate(tokens(text)) if not any(a <= i < b for _, a, b in spans)]


def says_only(text: str, *meanings: str) -> bool:
    return says(text, *meanings) and not besides(text, *meanings)


def products_in(text: str) -> list[str]:
    named = (found.meaning.partition("product: ")[2] for found in search(text))
    return list(dict.fromkeys(filter(None, named)))
