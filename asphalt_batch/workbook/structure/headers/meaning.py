"""What a header cell means: which column, in which unit, or which month."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache

from asphalt_batch.common.text import clean_text, closest_match, match_key
from asphalt_batch.units import UnitError, looks_like_unit, parse_unit
from asphalt_batch.workbook.cells import Cell, show
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.structure.phrases import take_periods, take_unit
from asphalt_batch.workbook.values.period_text import PeriodText, read_period
from asphalt_batch.workbook.vocabulary import besides, entries, says, tokens

NEAR_MISS = 0.82
_BRACKETS = re.compile(r"[\[(（［]([^\[\]()（）［］]*)[\])）］]")
_ASIDES = re.compile(r"[*†‡¹]|[\[(]\s*(optional|required|mandatory)\s*[\])]", re.IGNORECASE)
_WORD = re.compile(r"[%°]|[^\s_,:%°\[\]()（）［］]+")


@dataclass(frozen=True)
class Heading:
    text: str
    column: Column | None = None
    unit: str = ""
    # Set where the months run across the columns.
    period: PeriodText | None = None
    near_miss: bool = False
    # Called by the column's own name, not by a synonym.
    by_own_name: bool = False
    ignored: bool = False
    # Pieced together from its words, as 'Tonnes of mix' is. Any column with a name beats it.
    loose: bool = False
    # Named in the layout, which settles every doubt about it.
    mapped: bool = False
    # The column that it would be, had another header not the better claim.
    rival_of: str = ""
    # Where its one value stands, if it is no column of the sheet.
    given_at: str = ""

    @property
    def key(self) -> str:
        return self.column.key if self.column else ""

    @property
    def is_amount(self) -> bool:
        return bool(self.period or (self.column and self.column.additive))

    @property
    def holds_numbers(self) -> bool:
        return bool(self.period or (self.column and self.column.type == "number"))


def read_heading(cell: Cell, spec: TableSpec, options: Options, *, guess: bool = True) -> Heading:
    text = clean_text(show(cell))
    ours = options.headers.get(match_key(text))
    if ours is None and options.headers:
        ours = options.headers.get(match_key(_BRACKETS.sub("", text)))
    if ours == IGNORE:
        return Heading(text, ignored=True, mapped=True)
    if ours is not None:
        mapped = _interpret(ours, spec, guess=False)
        unit = _unit_of_mapped(text, mapped)
        return replace(mapped, text=text, unit=unit, by_own_name=True, mapped=True, loose=False)
    if not isinstance(cell, str):
        return Heading(text, period=read_period(cell) if len(text) > 2 and spec.primary else None)
    return _interpret(text, spec, guess)


def names_a_column(text: str, spec: TableSpec, options: Options) -> bool:
    """A quick test, for the many texts of a large sheet."""
    names = (match_key(name) for name, _, _ in _splits(text))
    named = match_key(text) in options.headers or any(name in spec.by_name for name in names)
    return named and bool(read_heading(text, spec, options, guess=False).column)


def _unit_of_mapped(text: str, mapped: Heading) -> str:
    """A layout supplies a missing or foreign unit; it never overrules one that we can read."""
    typed = " ".join(_BRACKETS.findall(text))
    with suppress(UnitError):
        if mapped.column and mapped.column.kinds and typed != "%":
            parse_unit(typed, mapped.column.kinds)
            return typed
    return mapped.unit or typed


@lru_cache(maxsize=4096)
def _interpret(text: str, spec: TableSpec, guess: bool) -> Heading:
    if len(text) > 120:
        return Heading(text)
    if says(text, "not counted"):
        return Heading(text, ignored=True)
    plain = re.sub(r"^%\s*(.*)", r"\1 %", _ASIDES.sub("", text).strip())
    splits = list(_splits(re.sub(r"(?i)^sum of ", "", plain)))  # as a pivot table heads it
    for name, rest, bracketed in splits:
        if column := _fitting(spec.by_name.get(match_key(name), []), rest, bracketed):
            odd_rest = column.key == spec.primary and not looks_like_unit(rest, column.kinds)
            if rest and odd_rest and (pieced := _piece_together(text, plain, spec)):
                return replace(pieced, loose=False)  # such as 'Amount (2026)'
            return Heading(
                text, column, rest, by_own_name=match_key(name) == match_key(column.name)
            )
    for name, rest, bracketed in splits if spec.primary else ():
        period = read_period(name) if not rest or bracketed or looks_like_unit(rest) else None
        if period and not (name.isdecimal() and len(name) <= 2):
            return Heading(text, unit=rest, period=period)
    if spec.primary and (pieced := _piece_together(text, plain, spec)):
        return pieced
    for name, rest, bracketed in splits if guess else ():
        near = closest_match(match_key(name), spec.by_name, NEAR_MISS) if len(name) > 3 else None
        if column := _fitting(spec.by_name.get(near or "", []), rest, bracketed):
            return Heading(text, column, rest, near_miss=True)
    return Heading(text)


@cache
def _amount_words(spec: TableSpec) -> set[str]:
    column = spec.by_key[spec.primary]
    names = (column.name, *column.synonyms, spec.name, *spec.synonyms, *entries("amount")[0])
    return {word for name in names for word in tokens(name)} - {"plants", "tank", "tanks"}


def speaks_of_amount(text: str, spec: TableSpec) -> bool:
    """It has a unit or a word that the table's amount could have."""
    unit, _ = take_unit(text, spec.by_key[spec.primary].kinds)
    return bool(unit) or bool(_amount_words(spec).intersection(besides(text, "filler")))


def _piece_together(text: str, plain: str, spec: TableSpec) -> Heading | None:
    """'Tonnes', 'Tons of mix' or '2026 production (t)': a unit, a period and our own words."""
    column = spec.by_key[spec.primary]
    unit, rest = take_unit(plain, column.kinds)
    periods, rest = take_periods(rest)
    words = besides(rest, "filler", "ingredient")
    if len(periods) > 1 or set(words) - _amount_words(spec) - {"total"}:
        return None
    if periods and "total" not in words:
        return Heading(text, unit=unit, period=periods[0], loose=True)
    named = unit or set(words) - {"total"} or says(rest, "ingredient")
    return Heading(text, column, unit, loose=True) if named else None


def _splits(text: str) -> Iterator[tuple[str, str, bool]]:
    """Ways to part a header into name and unit, longest name first."""
    outside = len(_BRACKETS.split(text)[0].rstrip())
    for word in reversed(list(_WORD.finditer(text))):
        if word.end() <= outside or not outside:
            name, rest = text[: word.end()], text[word.end() :]
            bracketed = bool(rest) and not _BRACKETS.sub("", rest).strip(" :,")
            rest = " ".join(_BRACKETS.sub(r" \1 ", rest).replace("_", " ").strip(" :,/").split())
            yield name, re.sub(r"(?i)^in ", "", rest), bracketed


def _fitting(columns: list[Column], rest: str, bracketed: bool) -> Column | None:
    for column in columns:
        if not rest or (column.kinds and looks_like_unit(rest, column.kinds)):
            return column
    # A wrong unit still names its column, so that it is reported as a wrong unit.
    if columns and (bracketed or (columns[0].kinds and looks_like_unit(rest))):
        return columns[0]
    return None


def with_unit(heading: Heading, unit: str, spec: TableSpec) -> Heading:
    """The heading with a unit from the row beneath, which may choose among namesakes."""
    namesakes = spec.by_name[match_key(heading.column.name)] if heading.column else []
    column = _fitting(namesakes, unit, bracketed=True)
    return replace(heading, unit=unit, column=column)
