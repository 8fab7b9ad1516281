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
    return "".join(_words(name)) or name_key(name)


@lru_cache(maxsize=65_536)
def is_typo(first: str, second: str, likeness: float = 0.8) -> bool:
    """Whether the names differ by a typing error. 'Plant A' and 'Plant B' do not."""
    one, other = (set(_words(name)) for name in (first, second))
    only_first, only_second = ("".join(sorted(words)) for words in (one - other, other - one))
    are_words = all(len(text) > 3 and text.isalpha() for text in (only_first, only_second))
    return are_words and SequenceMatcher(None, only_first, only_second).ratio() >= likeness


def names_resemble(first: str, second: str) -> bool:
    """Whether the names differ only in punctuation, an added word or a typing error."""
    one, other = (set(_words(name)) for name in (first, second))
    same = loose_name_key(first) == loose_name_key(second) or one <= other or other <= one
    return same or is_typo(first, second, 0.7)
