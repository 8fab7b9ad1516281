"""What the words around a table state: in a title, a footnote, a sheet's name or on About."""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from enum import IntEnum
from typing import Literal, NamedTuple

from asphalt_batch.common.addresses import address
from asphalt_batch.common.text import closest_match, match_key
from asphalt_batch.messages import Message
from asphalt_batch.units import split_scale
from asphalt_batch.workbook.cells import Cell, display_text
from asphalt_batch.workbook.columns import FACILITY, PERIOD, REGION, UNIT, YEAR, TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS, has_scale
from asphalt_batch.workbook.structure.headings import NEAR_MISS
from asphalt_batch.workbook.structure.phrases import (
    UNIT_GAP,
    take_periods,
    take_unit,
    without_periods,
)
from asphalt_batch.workbook.vocabulary import (
    find_phrases,
    has_meaning,
    products_in,
    tokens,
    words_other_than,
)

# Where a statement was made. A label is one such as 'Region: North' on the table's own sheet.
StatementSource = Literal["about", "label", "title", "footnote", "sheet name", "header", "layout"]
# The sources that name the column which they give a value for.
EXPLICIT_SOURCES = ("about", "label", "layout")
ABOUT = "About"
ABOUT_SPEC = TableSpec("about", ABOUT, "", (REGION, PERIOD, YEAR, FACILITY, UNIT))
# The key of a statement whose label only a table's own columns can explain, such as Basis.
OTHER_COLUMN = "other"

# On a cover sheet, Date is the day on which it was filled in.
_COLUMN_OF_LABEL = {
    match_key(word): column
    for column in ABOUT_SPEC.columns
    for word in (column.name, *column.synonyms)
    if word != "date"
}
_SOURCE_NAMES = {
    "label": "The label", "title": "The title", "footnote": "The note",
    "sheet name": "The sheet's name", "header": "The header", "layout": "The layout",
}  # fmt: skip
# These are compiled when first used, since most workbooks have no free text.
_CLAUSE_BREAK = r"[;|]|\s[-–—]\s|[.,](?=\s+\D)"
_SPAN_OF_YEARS = r"(?<![\d/.-])((?:19|20)\d\d) ?[/–-] ?((?:19|20)?\d\d)(?![\d/.-])"
_FULL_DATE = (
    r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}"
    r"|\b\d\d?(st|nd|rd|th|\.)? [A-Z]\w+ \d{4}|[A-Z]\w+ \d\d?, \d{4}"
)
_BRACKETED = r"[(\[](.*?)[)\]]"
_SCALE_AND_REST = r"(?i)(?=((?:\bin\b|[x×](?= ?1)|['’](?=000)|thousands|millions).*))"
_KIND_OF_PLACE = r"(?:County|Region|Province|District|Canton|Parish|Borough)"
_NAME = r"[A-Z][^\W\d]*(?:[ -][A-Z][^\W\d]*)?"
_REGION_IN_WORDS = (
    rf"(?:.*\b(?:for|in) )?({_NAME} {_KIND_OF_PLACE})|{_KIND_OF_PLACE}(?: of)? ({_NAME})"
)


@dataclass(frozen=True)
class Statement:
    """One fact from the words around a table: the title 'Figures in kg' states that unit is kg."""

    # The key of one of our columns, OTHER_COLUMN, or one of these:
    #   scale    the amounts are in thousands or millions
    #   product  the products that a title names, joined by |
    #   status   the figures are planned, earlier, void, not counted or a total
    #   caveat   the amounts are running totals, a rate, of an odd scale or of a fiscal year
    key: str
    value: Cell
    source: StatementSource
    sheet: str
    at: tuple[int, int] | None
    # The words as they were typed, or the label of a labelled value.
    text: str
    # False if the words might mean something else, or were reported as an error.
    sure: bool = True

    @property
    def place(self) -> str:
        """Such as 'About!B2'."""
        if self.source == "layout":
            return "settings!layout"
        return f"{self.sheet}!{address(*self.at) if self.at else 'name'}"

    @property
    def source_name(self) -> str:
        """What a message calls it at the start of a sentence, such as 'The title in A1'."""
        if self.source == "about":
            return self.place
        name = _SOURCE_NAMES[self.source]
        return f"{name} in {address(*self.at)}" if self.at else name

    def locate(self, problem: Message) -> Message:
        """The problem, placed in the cell that made this statement."""
        return problem.at(self.sheet, address(*self.at) if self.at else "")


class LabelSpelling(IntEnum):
    """How a label names its column. The lowest is the most certain."""

    NAME = 0
    SYNONYM = 1
    MISSPELT = 2


class LabelMatch(NamedTuple):
    # The key of a column of About, or '' if the label names none.
    key: str = ""
    spelling: LabelSpelling = LabelSpelling.NAME


def match_label(cell: Cell, options: Options) -> LabelMatch:
    """The column of About that a label such as 'County:' names."""
    label = match_key(options.headers.get(match_key(display_text(cell)), display_text(cell)))
    if not isinstance(cell, str) or len(label) > 30 or label in ("country", "date"):
        return LabelMatch()
    if (closest := closest_match(label, _COLUMN_OF_LABEL, NEAR_MISS)) is None:
        return LabelMatch()
    column = _COLUMN_OF_LABEL[closest]
    if closest != label:
        return LabelMatch(column.key, LabelSpelling.MISSPELT)
    is_name = label == match_key(column.name)
    return LabelMatch(column.key, LabelSpelling.NAME if is_name else LabelSpelling.SYNONYM)


def statements_in(
    text: str, source: StatementSource, sheet: str, at: tuple[int, int] | None
) -> Iterator[Statement]:
    """What a free text states. `source`, `sheet` and `at` say where it was found."""

    def statement(key: str, value: str, sure: bool = True) -> Statement:
        return Statement(key, value, source, sheet, at, text, sure)

    is_footnote, scale_understood = source == "footnote", False
    for clause in re.split(_CLAUSE_BREAK, text):
        for key, value in _unit_or_scale(clause):
            scale_understood |= key == "scale" or has_scale(value)
            yield statement(key, value)
        if (sure := _states_binder(clause)) is not None:
            yield statement("basis", "binder", sure)
        spaced = re.sub(r"(?i)\bFY(?=\d)", "FY ", clause)
        for caveat in ("running", "rate", "odd scale", "fiscal"):
            if has_meaning(spaced, caveat) and not has_meaning(clause, "beside", "conversion"):
                yield statement("caveat", caveat)
        if not is_footnote or has_meaning(clause, "data"):
            for key, value in _years_and_periods(clause):
                other_words = words_other_than(without_periods(clause), "data", "filler", "note")
                yield statement(key, value, sure=not is_footnote or len(other_words) <= 2)
        if not is_footnote and (region := _region_in(clause)):
            yield statement("region", region)
    if has_meaning(text, "scale") and not (
        scale_understood or has_meaning(text, "beside", "conversion")
    ):
        yield statement("caveat", "odd scale")
    if not is_footnote:
        if products := products_in(text):
            yield statement("product", "|".join(products))
        for status in ("planned", "earlier", "void", "not counted", "total"):
            if has_meaning(text, status) and not has_meaning(text, "actual"):
                yield statement("status", status)


def _region_in(clause: str) -> str:
    """The region in a clause such as 'Production in Adams County', or ''."""
    match = re.fullmatch(_REGION_IN_WORDS, without_periods(clause).strip(" ,:()"))
    name = (match[1] or match[2]) if match else ""
    is_a_name = words_other_than(name, "filler") and not (
        has_meaning(name, "whole", "total") or products_in(name)
    )
    return name if is_a_name else ""


def _unit_or_scale(clause: str) -> Iterator[tuple[str, str]]:
    """At most one key and value for the amounts, such as ('unit', 'kg') or ('scale', '1000')."""
    if has_meaning(clause, "conversion", "beside") or "=" in clause or re.search(r"[$€£]", clause):
        return
    unit, rest = take_unit(clause, AMOUNT_KINDS)
    if unit:
        before, _, after = rest.partition(UNIT_GAP)
        follows_number = re.search(r"\d\s*$", without_periods(before))
        is_introduced = re.search(r"(?i)([(\[:]|\bin|\bare)\s*$", before)
        is_alone = not (before + after).strip(" ()[]")
        is_clear = re.search(r"(?i)ton|gram|gallon|pounds|litre|liter|cubic|\bkg\b|\bkt\b", unit)
        if not follows_number and (is_introduced or is_alone or is_clear):
            yield "unit", unit
        return
    for phrase in (*re.findall(_BRACKETED, clause), *re.findall(_SCALE_AND_REST, clause), clause):
        scale, rest = split_scale(phrase)
        if scale != 1 and not words_other_than(without_periods(rest), "filler", "data"):
            yield "scale", f"{scale:g}"
            return


def _states_binder(clause: str) -> bool | None:
    """True if a clause says that the amounts are binder, False if it may, and else None."""
    binder = next((term for term in find_phrases(clause) if term.meaning == "ingredient"), None)
    clause = re.sub(r"(?i),? not (the |total |hot )*mix\w*", "", clause)
    if binder is None or has_meaning(clause, "binder aside", "provenance") or "%" in clause:
        return None
    words = ["", *tokens(clause), ""]
    word_before, word_after = words[binder.start], words[min(binder.stop + 1, len(words) - 1)]
    unit, _ = take_unit(clause, AMOUNT_KINDS)
    is_about_amounts = has_meaning(clause, "data") or bool(unit)
    is_introduced = word_before in ("of", "as", "are", "is", "in")
    return word_after == "only" or (is_introduced and is_about_amounts)


def _years_and_periods(clause: str) -> Iterator[tuple[str, str]]:
    """Keys and values such as ('year', '2026') and ('period', '2026-03').

    A single full date is taken as the day of writing, and gives nothing.
    """
    if has_meaning(clause, "provenance", "earlier") or len(re.findall(_FULL_DATE, clause)) == 1:
        return
    for first, last in re.findall(_SPAN_OF_YEARS, clause):
        century = first[:2]
        start, end = int(first), int(last if len(last) == 4 else century + last)
        may_be_a_month = end <= int(f"{century}12")  # as in 2003-05
        if end == start + 1 or (start < end and not may_be_a_month):
            yield from (("year", str(year)) for year in range(start, end + 1))
            clause = re.sub(_SPAN_OF_YEARS, " ", clause, count=1)
    periods, rest = take_periods(re.sub(r"\bFY ?(?=\d{4})", "", clause))
    for when in filter(None, (text.resolve(None) for text in periods)):
        if when.year:
            yield "year", str(when.year)
        # Alone among other words, Mar or May could be anything.
        is_clear = (
            when.year
            or len(periods) > 1
            or not words_other_than(rest, "filler")
            or products_in(rest)
        )
        if when.part and is_clear:
            yield "period", str(when)
