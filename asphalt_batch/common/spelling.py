"""Whether two names may be different spellings of one place."""

import re
from difflib import SequenceMatcher
from functools import lru_cache

from asphalt_batch.common.text import match_key, name_key

_FILLERS = frozenset(
    ("the", "and", "of", "ltd", "limited", "inc", "incorporated", "llc", "plc", "co", "corp",
     "corporation", "company", "gmbh", "ag", "kg", "sa", "sas", "sarl", "srl", "spa", "bv", "nv",
     "oy", "county", "region", "province", "district", "state", "plant", "site", "tank", "no")
)  # fmt: skip
_LETTERS_IN_CODE = 3
_SHORT_FOR = {
    "st": "saint",
    "ste": "sainte",
    "mt": "mount",
    "ft": "fort",
    "t": "tank",
    "tk": "tank",
}


@lru_cache(maxsize=65_536)
def _words(name: str) -> list[str]:
    """The words that tell a name from others: ['saint', 'louis'] for 'St. Louis County'."""
    words = [match_key(word) for word in re.findall(r"\d+|[^\W\d_]+", name.replace(".", ""))]
    words = [_SHORT_FOR.get(word, word.lstrip("0") or word) for word in words]
    return [word for word in words if word not in _FILLERS] or words


@lru_cache(maxsize=65_536)
def loose_name_key(name: str) -> str:
    """The name without accents, punctuation, spaces, leading zeros or words such as Ltd."""
    # Two numbers stay apart, so that R11-01 is not taken for R01-11.
    return re.sub(r"(?<!\d) | (?!\d)", "", " ".join(_words(name))) or name_key(name)


@lru_cache(maxsize=65_536)
def _code_of(name: str) -> tuple[str, ...]:
    """The name's words if it is a code, such as 37001 or TX-017; otherwise nothing."""
    words = _words(name)
    is_short = all(word.isdecimal() or len(word) <= _LETTERS_IN_CODE for word in words)
    return tuple(words) if is_short and any(map(str.isdecimal, words)) else ()


def are_different_codes(first: str, second: str) -> bool:
    """Whether the names are two codes, or are alike but for their numbers, as Mill 1 and Mill 2."""
    if _code_of(first) and _code_of(second):
        return loose_name_key(first) != loose_name_key(second)
    (first_numbers, first_rest), (second_numbers, second_rest) = map(_split, (first, second))
    both_numbered = bool(first_numbers and second_numbers)
    return both_numbered and first_rest == second_rest and first_numbers != second_numbers


def _split(name: str) -> tuple[list[str], set[str]]:
    """The name's numbers in their order, and its other words."""
    words = _words(name)
    return list(filter(str.isdecimal, words)), {word for word in words if not word.isdecimal()}


def typo_keys(name: str) -> set[str]:
    """Keys for an index, of which two names share one if they differ by a letter at most."""
    numbers, words = _split(name)
    letters, ending = "".join(sorted(words)), " ".join(numbers)
    unsorted = "".join(word for word in _words(name) if word in words)
    return {
        f"{text[:at]}{text[at + 1 :]} {ending}"
        for text in (letters, unsorted)
        for at in range(len(text) + 1)
    }


@lru_cache(maxsize=65_536)
def is_typo(first: str, second: str, likeness: float = 0.8) -> bool:
    """Whether the names differ by a typing error. 'Plant A' and 'Plant B' do not."""
    one, other = (set(_words(name)) for name in (first, second))
    only_first, only_second = ("".join(sorted(words)) for words in (one - other, other - one))
    are_words = all(len(text) > 3 and text.isalpha() for text in (only_first, only_second))
    return are_words and SequenceMatcher(None, only_first, only_second).ratio() >= likeness


def names_resemble(first: str, second: str) -> bool:
    """Whether the names differ only in punctuation, an added word or a typing error."""
    if are_different_codes(first, second):
        return False
    one, other = (set(_words(name)) for name in (first, second))
    same = loose_name_key(first) == loose_name_key(second) or one <= other or other <= one
    return same or is_typo(first, second, 0.7)
