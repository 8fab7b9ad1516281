"""Which of our tables a sheet's name means, and what else the name states."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from asphalt_batch.common.text import closest_match, match_key
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS
from asphalt_batch.workbook.structure.headings import NEAR_MISS
from asphalt_batch.workbook.structure.phrases import take_unit, without_periods
from asphalt_batch.workbook.structure.statements import OTHER_COLUMN, Statement, statements_in
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import tokens

HELP_SHEET, PROBLEMS_SHEET = "Help", "Problems"
_FRONT_SHEETS = (PROBLEMS_SHEET, "Reading")
_DOCUMENTATION_SHEETS = (HELP_SHEET, "Instructions", "Read me", *_FRONT_SHEETS)
_HARMLESS_WORDS = {
    "data", "asphalt", "bitumen", "activity", "sheet", "production", "usage", "use", "in",
}  # fmt: skip


class NameMatch(NamedTuple):
    # The table that a sheet's name means, if any.
    spec: TableSpec | None
    exact: bool = False
    # Other words suggest a copy or a draft, as in 'Hot mix (2)' or 'Cutback old'.
    doubtful: bool = False
    other_words: str = ""


def is_documentation(name: str) -> bool:
    """Whether a sheet is one that never has activity, such as Help or 'Problems 2'."""
    return match_key(name).rstrip("0123456789") in map(match_key, _DOCUMENTATION_SHEETS)


def is_front_sheet(name: str) -> bool:
    """Whether a sheet is one that we put in front of a marked-up copy."""
    return match_key(name).rstrip("0123456789") in map(match_key, _FRONT_SHEETS)


def specs_by_name(specs: Iterable[TableSpec]) -> dict[str, TableSpec]:
    """Our tables by the `match_key` of each of their names and synonyms."""
    return {match_key(word): spec for spec in specs for word in (spec.name, *spec.synonyms)}


def match_name(name: str, specs: Sequence[TableSpec]) -> NameMatch:
    """Which of `specs` a sheet's name means: exactly, among other words, or misspelt."""
    known = specs_by_name(specs)
    if spec := known.get(match_key(name)):
        return NameMatch(spec, exact=True)
    words = re.findall(r"[^\W\d_]+|\d+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name))
    runs = [range(start, stop) for stop in range(len(words), 0, -1) for start in range(stop)]
    keys = {run: match_key("".join(words[run.start : run.stop])) for run in runs}
    spec_of_run = {run: known[key] for run, key in keys.items() if key in known}
    if not spec_of_run:
        return NameMatch(known.get(closest_match(match_key(name), known, NEAR_MISS) or ""))
    longest = max(spec_of_run, key=len)
    spec = spec_of_run[longest]
    if any(
        other is not spec and set(run).isdisjoint(longest) for run, other in spec_of_run.items()
    ):
        return NameMatch(None)  # It names two of our tables.
    others = words[: longest.start] + words[longest.stop :]
    rest = " ".join(word for word in others if match_key(word) not in _HARMLESS_WORDS)
    other_words = re.sub(r"\b([Qq]) (?=\d)", r"\1", rest)
    return NameMatch(spec, doubtful=not _only_describes(rest), other_words=other_words)


def _only_describes(words: str) -> bool:
    """Whether words only give a period, a unit or a region, and so do not suggest a draft."""
    is_copy_number = words.isdecimal() and len(words) < 4
    if not words or (not is_copy_number and read_period(words)):
        return True
    _, without_unit = take_unit(words, AMOUNT_KINDS)
    if not tokens(without_periods(without_unit)):
        return True
    return any(s.key == "region" for s in statements_in(words, "sheet name", "", None))


def stated_by_name(name: str, match: NameMatch) -> Iterator[Statement]:
    """What a sheet's name states besides the table, as 'Warm mix 2026' does a type and a year."""
    implies = match.spec.implies if match.spec else {}
    implied = {pair for synonym, pair in implies.items() if match_key(synonym) in match_key(name)}
    for header, value in implied:
        yield Statement(OTHER_COLUMN, value, "layout", name, None, header)
    if not (words := match.other_words):
        return
    if (period := read_period(words)) and (when := period.resolve(None)) and len(words) > 2:
        words = str(when) if when.year else words.capitalize()
    for statement in statements_in(words, "sheet name", name, None):
        if statement.key not in ("product", "status"):
            yield statement
