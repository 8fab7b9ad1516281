"""Tidying and comparing text as people type it."""

import difflib
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

_INVISIBLE = re.compile("[\u00ad\u200b\u200e\u200f\u202a-\u202e\u2060\ufeff\ufffe\uffff]")
_BREAKS = re.compile(r"_x000[9AD]_|[\x00-\x1f\x7f-\x9f]", re.IGNORECASE)
_SYMBOLS = str.maketrans(
    {"–": "-", "—": "-", "−": "-", "×": "x", "±": "+/-", "°": "deg ", "µ": "u", "²": "^2",
     "³": "^3", "≥": ">=", "≤": "<=", "→": "->", "…": "...", "†": "*", "‡": "**", "·": "*",
     "ρ": "rho", "η": "eta", "π": "pi", "Δ": "d"}
)  # fmt: skip


def without_symbols(text: str) -> str:
    """The text with symbols such as ± and ° spelt in ASCII. The letters of names stay."""
    return text.translate(_SYMBOLS)


def clean_text(text: str) -> str:
    """Text without stray spaces, line breaks or invisible characters."""
    if not (text.isascii() and text.isprintable() and "_x" not in text):
        text = unicodedata.normalize("NFC", _BREAKS.sub(" ", _INVISIBLE.sub("", text)))
    return " ".join(text.split())


@lru_cache(maxsize=32_768)
def match_key(text: str) -> str:
    """The key for matching our own vocabulary: no case, accents, spaces or punctuation."""
    letters = unicodedata.normalize("NFKD", clean_text(text)).casefold()
    return "".join(letter for letter in letters if letter.isalnum() or letter == "%")


@lru_cache(maxsize=32_768)
def name_key(text: str) -> str:
    """The key for a region or facility. Accents and punctuation still tell names apart."""
    return clean_text(text).casefold()


def region_key(text: str) -> str:
    """As `name_key`, with the leading zero that Excel drops from a FIPS code."""
    return key.zfill(5) if len(key := name_key(text)) == 4 and key.isdecimal() else key


def closest_match(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    """The known word that is most like `word`, if any is at least `cutoff` alike (0 to 1)."""
    matches = difflib.get_close_matches(word, list(known), n=1, cutoff=cutoff)
    return matches[0] if matches else None


def join_words(words: Iterable[str], last: str = "and", most: int = 12) -> str:
    """'a, b and c', cut short after `most` words."""
    items = list(words)
    if len(items) > most:
        return f"{', '.join(items[:most])} and {len(items) - most:,} more"
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def count_of(number: int, noun: str) -> str:
    """'1 row' or '1,200 rows'."""
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def format_number(value: float, digits: int = 3) -> str:
    """A number for reading: `digits` significant figures, but every whole digit."""
    if value == 0:
        return "0"
    # Python would round 1,590.5 down to the even number. Excel and people round it up.
    value *= 1 + 1e-14
    exponent = int(f"{value:.{digits - 1}e}".partition("e")[2])
    if exponent < -5:
        return f"{value:.{digits - 1}e}"
    return f"{value:,.{max(digits - 1 - exponent, 0)}f}"


def format_interval_end(end: float, estimate: float) -> str:
    """An interval's end to two significant figures, or as many as keep it clear of the estimate."""
    for digits in range(2, 7):
        if abs((rounded := float(f"{end:.{digits}g}")) - end) <= abs(end - estimate) / 4:
            break
    return format_number(rounded, digits)


def format_percent(share: float) -> str:
    """A share such as 0.25 as '25%'. Nearly none is '<1%', and nearly all is '>99%'."""
    if 0 < share < 0.005:
        return "<1%"
    return ">99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"
