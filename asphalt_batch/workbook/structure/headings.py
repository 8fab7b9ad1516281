"""What a header cell means: which of our columns, in which unit, or which month."""

import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, lru_cache
from typing import NamedTuple

from asphalt_batch.common.text import clean_text, closest_match, match_key
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units import looks_like_unit, parse_unit
from asphalt_batch.workbook.cells import Cell, display_text
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.options import IGNORE, Options
from asphalt_batch.workbook.structure.phrases import take_periods, take_unit
from asphalt_batch.workbook.values.period_text import PeriodText, read_period
from asphalt_batch.workbook.vocabulary import has_meaning, synonym_lists, tokens, words_other_than

# How alike two spellings must be, from 0 to 1, for one to be taken as a misspelling of the other.
NEAR_MISS = 0.82
# Our columns that say where and when a row's activity took place.
PLACE_AND_TIME_KEYS = ("region", "facility", "period", "year")
_LONGEST_HEADER = 120
_BRACKETS = re.compile(r"[\[(（［]([^\[\]()（）［］]*)[\])）］]")
_FORM_MARKS = re.compile(r"[*†‡¹]|[\[(]\s*(optional|required|mandatory)\s*[\])]", re.IGNORECASE)
_WORD = re.compile(r"[%°]|[^\s_,:%°\[\]()（）［］]+")


@dataclass(frozen=True)
class Heading:
    """A header's text and its meaning. With no `column` and no `period`, it is not read."""

    text: str
    column: Column | None = None
    unit: str = ""
    # Set where the periods run across the columns.
    period: PeriodText | None = None
    # It was taken as a misspelling of the column's name.
    near_miss: bool = False
    # It is the column's own name, and not a synonym.
    by_own_name: bool = False
    # It is not read, and needs no warning.
    ignored: bool = False
    # It was worked out from its words, as 'Tonnes of mix' is. A header with a name is preferred.
    inferred: bool = False
    # The layout names it, which settles every doubt about it.
    mapped: bool = False
    # The key of the column that it would be, if another header did not fit better.
    rival_of: str = ""
    # For a value that is stated once and is no column of the sheet: its place, such as About!B2.
    given_at: str = ""

    @property
    def key(self) -> str:
        return self.column.key if self.column else ""

    @property
    def is_known(self) -> bool:
        return bool(self.column or self.period)

    @property
    def is_amount(self) -> bool:
        return bool(self.period or (self.column and self.column.additive))

    @property
    def is_numeric(self) -> bool:
        return bool(self.period or (self.column and self.column.type == "number"))


class _NameAndRest(NamedTuple):
    """One way to split a header: 'Amount [t]' has the name 'Amount' and the rest 't'."""

    name: str
    rest: str
    rest_in_brackets: bool


def read_heading(cell: Cell, spec: TableSpec, options: Options, *, guess: bool = True) -> Heading:
    """What `cell` means as a header of the table `spec`. `guess` allows a misspelt name.

    A header that the layout in `options` maps has the meaning that the layout gives it.
    """
    text = clean_text(display_text(cell))
    our_header = options.headers.get(match_key(text))
    if our_header is None and options.headers:
        our_header = options.headers.get(match_key(_BRACKETS.sub("", text)))
    if our_header == IGNORE:
        return Heading(text, ignored=True, mapped=True)
    if our_header is not None:
        mapped = _interpret(our_header, spec, guess=False)
        unit = _unit_of_mapped(text, mapped)
        return replace(mapped, text=text, unit=unit, by_own_name=True, mapped=True, inferred=False)
    if not isinstance(cell, str):
        return Heading(text, period=read_period(cell) if len(text) > 2 and spec.primary else None)
    return _interpret(text, spec, guess)


def names_a_column(text: str, spec: TableSpec, options: Options) -> bool:
    """Whether a text is the name of one of our columns. It is quick enough for a large sheet."""
    names = (match_key(split.name) for split in _splits(text))
    named = match_key(text) in options.headers or any(name in spec.by_name for name in names)
    return named and bool(read_heading(text, spec, options, guess=False).column)


def _unit_of_mapped(text: str, mapped: Heading) -> str:
    """The unit in the header's brackets if we can read it, and otherwise the layout's unit."""
    typed = " ".join(_BRACKETS.findall(text))
    with suppress(InputError):
        if mapped.column and mapped.column.kinds and typed != "%":
            parse_unit(typed, mapped.column.kinds)
            return typed
    return mapped.unit or typed


@lru_cache(maxsize=4096)
def _interpret(text: str, spec: TableSpec, guess: bool) -> Heading:
    """Try the text as a column's name, as a period, as words for the amount, and as a typo."""
    if len(text) > _LONGEST_HEADER:
        return Heading(text)
    if has_meaning(text, "not counted"):
        return Heading(text, ignored=True)
    plain = re.sub(r"^%\s*(.*)", r"\1 %", _FORM_MARKS.sub("", text).strip())
    splits = list(_splits(re.sub(r"(?i)^sum of ", "", plain)))  # as in a pivot table
    for name, rest, in_brackets in splits:
        if column := _column_for_unit(spec.by_name.get(match_key(name), []), rest, in_brackets):
            rest_is_no_unit = column.key == spec.primary and not looks_like_unit(rest, column.kinds)
            if rest and rest_is_no_unit and (inferred := _infer_amount(text, plain, spec)):
                return replace(inferred, inferred=False)  # such as 'Amount (2026)'
            by_own_name = match_key(name) == match_key(column.name)
            return Heading(text, column, rest, by_own_name=by_own_name)
    if spec.primary:
        for name, rest, in_brackets in splits:
            period = read_period(name) if not rest or in_brackets or looks_like_unit(rest) else None
            if period and not (name.isdecimal() and len(name) <= 2):
                return Heading(text, unit=rest, period=period)
        if inferred := _infer_amount(text, plain, spec):
            return inferred
    if guess:
        for name, rest, in_brackets in splits:
            near = (
                closest_match(match_key(name), spec.by_name, NEAR_MISS) if len(name) > 3 else None
            )
            if column := _column_for_unit(spec.by_name.get(near or "", []), rest, in_brackets):
                return Heading(text, column, rest, near_miss=True)
    return Heading(text)


@cache
def _amount_words(spec: TableSpec) -> set[str]:
    """The words that a header of this table's amount may use, such as 'mix' or 'production'."""
    column = spec.by_key[spec.primary]
    names = (column.name, *column.synonyms, spec.name, *spec.synonyms, *synonym_lists("amount")[0])
    return {word for name in names for word in tokens(name)} - {"plants", "tank", "tanks"}


def suggests_amount(text: str, spec: TableSpec) -> bool:
    """Whether a header has a unit or a word that the table's amount could have."""
    unit, _ = take_unit(text, spec.by_key[spec.primary].kinds)
    return bool(unit) or bool(_amount_words(spec).intersection(words_other_than(text, "filler")))


def _infer_amount(text: str, plain: str, spec: TableSpec) -> Heading | None:
    """Read a header made only of a unit, a period and words for the amount; None if it is not.

    Examples are 'Tonnes' and '2026 production (t)'. `plain` is `text` without marks such as *.
    """
    column = spec.by_key[spec.primary]
    unit, rest = take_unit(plain, column.kinds)
    periods, rest = take_periods(rest)
    words = words_other_than(rest, "filler", "ingredient")
    if len(periods) > 1 or set(words) - _amount_words(spec) - {"total"}:
        return None
    if periods and "total" not in words:
        return Heading(text, unit=unit, period=periods[0], inferred=True)
    names_amount = unit or set(words) - {"total"} or has_meaning(rest, "ingredient")
    return Heading(text, column, unit, inferred=True) if names_amount else None


def _splits(text: str) -> Iterator[_NameAndRest]:
    """Each way to split a header into a name and what may be its unit, longest name first."""
    before_brackets = len(_BRACKETS.split(text)[0].rstrip())
    for word in reversed(list(_WORD.finditer(text))):
        if word.end() <= before_brackets or not before_brackets:
            name, rest = text[: word.end()], text[word.end() :]
            in_brackets = bool(rest) and not _BRACKETS.sub("", rest).strip(" :,")
            rest = " ".join(_BRACKETS.sub(r" \1 ", rest).replace("_", " ").strip(" :,/").split())
            yield _NameAndRest(name, re.sub(r"(?i)^in ", "", rest), in_brackets)


def _column_for_unit(columns: list[Column], unit: str, in_brackets: bool) -> Column | None:
    """Of our columns that share a name, the one that takes `unit`; None if it is no unit."""
    for column in columns:
        if not unit or (column.kinds and looks_like_unit(unit, column.kinds)):
            return column
    # A wrong unit still names its column, so that it is reported as a wrong unit.
    if columns and (in_brackets or (columns[0].kinds and looks_like_unit(unit))):
        return columns[0]
    return None


def with_unit(heading: Heading, unit: str, spec: TableSpec) -> Heading:
    """The heading with a unit from another row. The unit chooses among columns of one name."""
    namesakes = spec.by_name[match_key(heading.column.name)] if heading.column else []
    return replace(heading, unit=unit, column=_column_for_unit(namesakes, unit, in_brackets=True))
