"""What the words around a table state: in a title, a footnote, a sheet's name or on About."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Literal

from asphalt_batch.common.text import closest_match, match_key
from asphalt_batch.units import split_scale
from asphalt_batch.workbook.cells import Cell, show
from asphalt_batch.workbook.columns import FACILITY, PERIOD, REGION, UNIT, YEAR
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS
from asphalt_batch.workbook.structure.headers.meaning import NEAR_MISS
from asphalt_batch.workbook.structure.phrases import take_periods, take_unit
from asphalt_batch.workbook.vocabulary import besides, products_in, says, search, tokens

Voice = Literal["about", "label", "title", "footnote", "sheet name", "header", "layout"]
SHARED = (REGION, PERIOD, YEAR, FACILITY, UNIT)
# On a cover sheet, Date is the day on which it was filled in.
LABELS = {match_key(w): c for c in SHARED for w in (c.name, *c.synonyms) if w != "date"}
_CLAUSES = re.compile(r"[;|]|\s[-–—]\s|[.,](?=\s+\D)")
_SPAN_OF_YEARS = re.compile(r"(?<![\d/.-])((?:19|20)\d\d) ?[/–-] ?((?:19|20)?\d\d)(?![\d/.-])")
_FULL_DATE = re.compile(
    r"\d{4}-\d\d-\d\d|\d\d?[./-]\d\d?[./-]\d{4}"
    r"|\b\d\d?(st|nd|rd|th|\.)? [A-Z]\w+ \d{4}|[A-Z]\w+ \d\d?, \d{4}"
)
_BRACKETED = re.compile(r"[(\[](.*?)[)\]]")
_SCALE_AND_REST = re.compile(r"(?i)(?=((?:\bin\b|[x×](?= ?1)|['’](?=000)|thousands|millions).*))")
_PLACES = r"(?:County|Region|Province|District|Canton|Parish|Borough)"
_NAME = r"[A-Z][^\W\d]*(?:[ -][A-Z][^\W\d]*)?"
_REGION_IN_WORDS = re.compile(
    rf"(?:.*\b(?:for|in) )?({_NAME} {_PLACES})|{_PLACES}(?: of)? ({_NAME})"
)


@dataclass(frozen=True)
class Statement:
    # One of our columns, or scale, product, aside or caveat.
    key: str
    value: Cell
    voice: Voice
    sheet: str
    at: tuple[int, int] | None
    text: str
    # False if the words might mean something else, so that they can raise a question only.
    sure: bool = True


def label_key(cell: Cell, options: Options) -> tuple[str, int]:
    """The column that a label names, and its rank: 0 by name, 1 by synonym, 2 misspelt."""
    label = match_key(options.headers.get(match_key(show(cell)), show(cell)))
    if not isinstance(cell, str) or len(label) > 30 or label in ("country", "date"):
        return "", 0
    if (known := closest_match(label, LABELS, NEAR_MISS)) is None:
        return "", 0
    return LABELS[known].key, 2 if known != label else int(label != match_key(LABELS[known].name))


def in_free_text(said: Statement) -> Iterator[Statement]:
    """`said` holds the text and its place."""
    footnote, scaled = said.voice == "footnote", False
    for clause in _CLAUSES.split(said.text):
        for key, value, sure in (*_units(clause), *_binder(clause)):
            scaled |= key == "scale" or (key == "unit" and split_scale(value)[0] != 1)
            yield replace(said, key=key, value=value, sure=sure)
        for caveat in ("running", "rate", "odd scale", "fiscal"):
            spaced = re.sub(r"(?i)\bFY(?=\d)", "FY ", clause)
            if says(spaced, caveat) and not says(clause, "beside", "conversion"):
                yield replace(said, key="caveat", value=caveat)
        if not footnote or says(clause, "data"):
            for key, value in _periods(clause):
                rest = besides(take_periods(clause)[1], "data", "filler", "note")
                yield replace(said, key=key, value=value, sure=not footnote or len(rest) <= 2)
        named = _REGION_IN_WORDS.fullmatch(take_periods(clause)[1].strip(" ,:()"))
        name = (named[1] or named[2]) if named and not footnote else ""
        if besides(name, "filler") and not (says(name, "whole", "total") or products_in(name)):
            yield replace(said, key="region", value=name)
    if says(said.text, "scale") and not (scaled or says(said.text, "beside", "conversion")):
        yield replace(said, key="caveat", value="odd scale")
    if not footnote:
        if products := products_in(said.text):
            yield replace(said, key="product", value="|".join(products))
        for meaning in ("planned", "earlier", "void", "not counted", "total"):
            if says(said.text, meaning) and not says(said.text, "actual"):
                yield replace(said, key="aside", value=meaning)


def _units(clause: str) -> Iterator[tuple[str, str, bool]]:
    if says(clause, "conversion", "beside") or "=" in clause or re.search(r"[$€£]", clause):
        return
    unit, rest = take_unit(clause, AMOUNT_KINDS)
    before, _, after = rest.partition("\0")
    counted = re.search(r"\d\s*$", take_periods(before)[1])
    set_apart = re.search(r"(?i)([(\[:]|\bin|\bare)\s*$", before) or not (before + after).strip(
        " ()[]"
    )
    plain_word = re.search(r"(?i)ton|gram|gallon|pounds|litre|liter|cubic|\bkg\b|\bkt\b", unit)
    if unit and not counted and (set_apart or plain_word):
        yield "unit", unit, True
    elif not unit:
        yield from _scales(clause)


def _scales(clause: str) -> Iterator[tuple[str, str, bool]]:
    for phrase in (*_BRACKETED.findall(clause), *_SCALE_AND_REST.findall(clause), clause):
        scale, rest = split_scale(phrase)
        if scale != 1 and not besides(take_periods(rest)[1], "filler", "data"):
            yield "scale", f"{scale:g}", True
            return


def _binder(clause: str) -> Iterator[tuple[str, str, bool]]:
    named = next((found for found in search(clause) if found.meaning == "ingredient"), None)
    clause = re.sub(r"(?i),? not (the |total |hot )*mix\w*", "", clause)
    if named is None or says(clause, "binder aside") or "%" in clause:
        return
    words = ["", *tokens(clause), ""]
    before, after = words[named.start], words[min(named.stop + 1, len(words) - 1)]
    of_the_amounts = says(clause, "data") or take_unit(clause, AMOUNT_KINDS)[0]
    sure = after == "only" or bool(before in ("of", "as", "are", "is", "in") and of_the_amounts)
    if not says(clause, "provenance"):
        yield "basis", "binder", sure


def _periods(clause: str) -> Iterator[tuple[str, str]]:
    if says(clause, "provenance", "earlier") or len(_FULL_DATE.findall(clause)) == 1:
        return
    for first, last in _SPAN_OF_YEARS.findall(clause):
        last = last if len(last) == 4 else first[:2] + last
        if int(last) == int(first) + 1 or int(first) < int(last) > int(first[:2] + "12"):
            yield from (("year", str(year)) for year in range(int(first), int(last) + 1))
            clause = _SPAN_OF_YEARS.sub(" ", clause, count=1)
    periods, rest = take_periods(re.sub(r"\bFY ?(?=\d{4})", "", clause))
    for when in filter(None, (text.settle(None) for text in periods)):
        if when.year:
            yield "year", str(when.year)
        # Alone among other words, Mar or May could be anything.
        if when.part and (
            when.year or len(periods) > 1 or not besides(rest, "filler") or products_in(rest)
        ):
            yield "period", str(when)
