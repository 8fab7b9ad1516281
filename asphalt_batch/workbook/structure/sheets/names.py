"""Which table a sheet holds, by its name."""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from asphalt_batch.common.text import closest_match, match_key
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS
from asphalt_batch.workbook.structure.headers.meaning import NEAR_MISS
from asphalt_batch.workbook.structure.metadata.about import OTHER
from asphalt_batch.workbook.structure.metadata.statements import Statement, in_free_text
from asphalt_batch.workbook.structure.phrases import take_periods, take_unit
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import says, tokens

HELP_SHEET, PROBLEMS_SHEET = "Help", "Problems"
_PASSED_OVER = {
    match_key(name) for name in (HELP_SHEET, PROBLEMS_SHEET, "Instructions", "Read me", "Reading")
}
_HARMLESS_WORDS = {
    "data",
    "asphalt",
    "bitumen",
    "activity",
    "sheet",
    "production",
    "usage",
    "use",
    "in",
}


class Match(NamedTuple):
    spec: TableSpec | None
    exact: bool = False
    # The name holds ours among other words, as 'Hot mix (2)' or 'Cutback old' do.
    doubtful: bool = False
    # Those other words.
    rest: str = ""


def is_passed_over(name: str) -> bool:
    return match_key(name).rstrip("0123456789") in _PASSED_OVER or says(name, "not counted")


def by_folded_name(specs: Iterable[TableSpec]) -> dict[str, TableSpec]:
    return {match_key(word): spec for spec in specs for word in (spec.name, *spec.synonyms)}


def match_name(name: str, specs: Sequence[TableSpec]) -> Match:
    known = by_folded_name(specs)
    if spec := known.get(match_key(name)):
        return Match(spec, exact=True)
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    runs = [(start, stop) for stop in range(len(words), 0, -1) for start in range(stop)]
    found = [
        (known[key], a, b) for a, b in runs if (key := match_key("".join(words[a:b]))) in known
    ]
    if not found:
        return Match(known.get(closest_match(match_key(name), known, NEAR_MISS) or ""))
    spec, start, stop = max(found, key=lambda run: run[2] - run[1])
    if any(other is not spec and (b <= start or a >= stop) for other, a, b in found):
        return Match(None)
    rest = " ".join(w for w in words[:start] + words[stop:] if match_key(w) not in _HARMLESS_WORDS)
    return Match(
        spec, doubtful=not _only_describes(rest), rest=re.sub(r"\b([Qq]) (?=\d)", r"\1", rest)
    )


def _only_describes(words: str) -> bool:
    """They give a period, a unit or a region, and do not say that the sheet is a draft."""
    if not words or (not (words.isdecimal() and len(words) < 4) and read_period(words)):
        return True
    left = take_periods(take_unit(words, AMOUNT_KINDS)[1])[1]
    stated = in_free_text(Statement("", "", "sheet name", "", None, words))
    return not tokens(left) or any(each.key == "region" for each in stated)


def stated_by_name(name: str, match: Match) -> Iterator[Statement]:
    """What a sheet's name says besides being ours."""
    said = Statement("", "", "sheet name", name, None, match.rest)
    implied = match.spec.implies if match.spec else {}
    for header, value in {
        each for word, each in implied.items() if match_key(word) in match_key(name)
    }:
        yield Statement(OTHER, value, "layout", name, None, header)
    if (text := read_period(match.rest)) and (when := text.settle(None)) and len(match.rest) > 2:
        said = replace(said, text=str(when) if when.year else match.rest.capitalize())
    for each in in_free_text(said) if match.rest else ():
        if each.key not in ("product", "aside"):
            yield each
