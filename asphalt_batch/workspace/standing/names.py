"""One place under two spellings: suspecting it, and remembering it once that is decided."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from functools import lru_cache

import pandas as pd

from asphalt_batch.frames import either, per_value, recode
from asphalt_batch.text import fold, name_key

_FILLERS = frozenset(
    ("the", "and", "of", "ltd", "limited", "inc", "incorporated", "llc", "plc", "co", "corp",
     "corporation", "company", "gmbh", "ag", "kg", "sa", "sas", "sarl", "srl", "spa", "bv", "nv",
     "oy", "county", "region", "province", "district", "state", "plant", "site", "tank", "no")
)  # fmt: skip
_SHORT_FOR = {"st": "saint", "ste": "sainte", "mt": "mount", "ft": "fort"}

# The column, the region in which it holds ('' for a region's own name), their spelling and ours.
Alias = Sequence[str]


@lru_cache(maxsize=65_536)
def _words(name: str) -> list[str]:
    words = [fold(word) for word in re.findall(r"\d+|[^\W\d_]+", name.replace(".", ""))]
    words = [_SHORT_FOR.get(word, word.lstrip("0") or word) for word in words]
    return [word for word in words if word not in _FILLERS] or words


@lru_cache(maxsize=65_536)
def loosely(name: str) -> str:
    """Without accents, punctuation, spaces, leading zeros or words such as Ltd and County."""
    return "".join(_words(name)) or name_key(name)


@lru_cache(maxsize=65_536)
def is_slip(first: str, second: str, likeness: float = 0.8) -> bool:
    """One is the other with a letter slipped. 'Plant A' and 'Plant B' are not."""
    one, other = (set(_words(name)) for name in (first, second))
    own, theirs = ("".join(sorted(words)) for words in (one - other, other - one))
    spelt = all(len(text) > 3 and text.isalpha() for text in (own, theirs))
    return spelt and SequenceMatcher(None, own, theirs).ratio() >= likeness


def resemble(first: str, second: str) -> bool:
    """Loosely the same, or but for an added word or a slipped letter."""
    one, other = (set(_words(name)) for name in (first, second))
    same = loosely(first) == loosely(second) or one <= other or other <= one
    return same or is_slip(first, second, 0.7)


def _regions_first(aliases: Sequence[Alias]) -> list[Alias]:
    return sorted(aliases, key=lambda each: each[0] != "region")


def respelt(aliases: Sequence[Alias], region: str, facility: str = "") -> tuple[str, str]:
    """As `renamed`, for one place."""
    for column, within, theirs, ours in _regions_first(aliases):
        if column == "region" and name_key(region) == name_key(theirs):
            region = ours
        elif column == "facility" and name_key(facility) == name_key(theirs):
            facility = ours if name_key(region) == name_key(within) else facility
    return region, facility


def with_spellings(decided: list[Alias], spellings: Mapping[str, Sequence[str]]) -> list[Alias]:
    """The settings' spellings of regions, then the decided names in terms of them."""
    listed: list[Alias] = [
        ["region", "", theirs, ours] for ours, others in spellings.items() for theirs in others
    ]
    if not listed:
        return decided
    spoken_for = {name_key(name) for ours, own in spellings.items() for name in (ours, *own)}
    return listed + [
        [column, respelt(listed, within)[0], theirs, ours]
        if column != "region"
        else [column, within, theirs, respelt(listed, ours)[0]]
        for column, within, theirs, ours in decided
        if column != "region" or name_key(theirs) not in spoken_for
    ]


def renamed(rows: pd.DataFrame, aliases: Sequence[Alias]) -> pd.DataFrame:
    if any(each[0] == "region" for each in aliases):
        rows = rows.assign(region=recode(rows.region, lambda name: respelt(aliases, name)[0]))
    for column, region, theirs, ours in (each for each in aliases if each[0] != "region"):
        where = _is(rows[column], theirs) & (_is(rows.region, region) if region else True)
        rows = rows.assign(**{column: either(where, ours, rows[column])})
    return rows


def _is(column: pd.Series, name: str) -> pd.Series:
    return pd.Series(per_value(column, lambda text: name_key(text) == name_key(name), bool))
