"""Learning where a value such as the region is written, from the boxes and the headings."""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import PurePath

from asphalt_batch.common.addresses import column_letters, split_address
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Cell
from asphalt_batch.workbook.layouts.description import (
    HEADING_MARKS,
    NAMED_SOURCES,
    StatedValue,
)
from asphalt_batch.workbook.layouts.marked_sheet import MarkedSheet
from asphalt_batch.workbook.layouts.model import (
    PERIOD,
    PRODUCT,
    YEAR,
    ValueRule,
)
from asphalt_batch.workbook.layouts.texts import (
    periods_in,
    text_of,
    value_in,
    without_periods,
)
from asphalt_batch.workbook.layouts.values import period_text_in
from asphalt_batch.workbook.values.period_text import read_period


class ValueLearner(MarkedSheet):
    """Turns the filled boxes and the rows marked as headings into `ValueRule`s."""

    def value_rules(self) -> Iterator[ValueRule]:
        """A rule for each filled box, and for each kind of heading that no box reads."""
        marks = self.marks.rows
        heading_rows = {
            row: HEADING_MARKS[marks[row]] for row in marks if marks[row] in HEADING_MARKS
        }
        heading_rows |= dict.fromkeys(self.product_headings, PRODUCT)
        rules = [self._value_rule(stated, heading_rows) for stated in self.marks.values]
        yield from rules
        read_by_boxes = {text for rule in rules for text in rule.headings}
        boxed_meanings = {rule.means for rule in rules if rule.source == "heading"}
        headings: dict[tuple[str, int], list[str]] = defaultdict(list)
        for row, means in sorted(heading_rows.items()):
            if (column := self._heading_column(row, means)) is not None:
                text = text_of(self.sheet.rows[row][column])
                if not (text in read_by_boxes and means in boxed_meanings):
                    headings[means, column].append(text)
        for (means, column), seen in headings.items():
            yield ValueRule(means, "heading", seen[0], column_letters(column), headings=tuple(seen))

    def _heading_column(self, row: int, means: str) -> int | None:
        """The column of the cell that has the heading's value, or None if the row is empty."""
        texts = {
            column: text_of(cell) for column, cell in enumerate(self.sheet.rows[row]) if cell != ""
        }
        # In 'Plant: | Holt', the first cell only introduces the name.
        fitting = [
            column
            for column, text in texts.items()
            if (periods_in(text) if means == PERIOD else not text.endswith(":"))
        ]
        return next(iter(fitting or texts), None)

    def _value_rule(self, stated: StatedValue, heading_rows: dict[int, str]) -> ValueRule:
        means, value, written_in = stated
        if not written_in:
            return ValueRule(means, "layout", value)
        if written_in == "sender":
            return ValueRule(means, "sender", value)
        if written_in in NAMED_SOURCES:
            is_sheet = written_in == "sheet name"
            texts = (
                [sheet.name for sheet in self.sheets]
                if is_sheet
                else [PurePath(self.file_name).stem]
            )
            rule = ValueRule(means, "sheet name" if is_sheet else "file name", value)
        else:
            row, column = (number - 1 for number in split_address(written_in))
            texts = [text_of(sheet.label_at(row, column).value) for sheet in self.sheets]
            rule = ValueRule(means, "cell", value, written_in)
            if row in heading_rows:
                alike = [other for other, mark in heading_rows.items() if mark == heading_rows[row]]
                texts = [text_of(self.sheet.label_at(at, column).value) for at in (row, *alike)]
                seen = tuple(dict.fromkeys(texts))
                rule = ValueRule(means, "heading", value, column_letters(column), headings=seen)
        fault = message(
            "layout-value-not-there",
            what=means.lower(),
            value=value,
            where=written_in,
            text=texts[0],
        )
        if means in (PERIOD, YEAR):
            position = self._position_of_period(stated, texts[0])
            if (
                position is None
                and value
                and rule.source != "heading"
                and _has_other_calendar(texts[0])
            ):
                return ValueRule(means, "layout", value)
            if position is None:
                raise InputError(fault)
            return replace(rule, position=position, value=value or texts[0])
        if not value or name_key(value) == name_key(texts[0]):
            return replace(rule, value=texts[0])
        others = [
            other.value
            for other in self.marks.values
            if other.written_in == written_in and other != stated
        ]
        if (pattern := _pattern_for(value, texts, others)) is None:
            if rule.source == "heading":
                raise InputError(fault)
            # The compiler uses another word than the sender, such as t for 'in tonnes'. The text is
            # then part of the form, and a change in it is a question.
            return ValueRule(means, "layout", value)
        return replace(rule, pattern=pattern)

    def _position_of_period(self, stated: StatedValue, text: str) -> int | None:
        """Which of the text's periods is the one in the box, or None. See `ValueRule.position`."""
        fiscal = self.marks.year_starts > 1
        for position in range(len(text) + 1):
            period = period_text_in(text, stated.means, position, fiscal=fiscal)
            if period and (not stated.value or _is_same_period(period, stated.value)):
                return position
        return None


def _has_other_calendar(text: str) -> bool:
    """Whether the text has numbers but no period that we know, as with the Thai year 2567.

    The compiler's value is then fixed, and a change in the text is a question.
    """
    return any(map(str.isdigit, text)) and not any(period.has_year for period in periods_in(text))


def _is_same_period(written: str, typed: Cell) -> bool:
    """Whether the sender's words are the typed period, or its month alone, or its fiscal year."""
    first, second = read_period(written), read_period(typed)
    if first and second and first.day_first and second.day_first:
        one, other = first.day_first, second.day_first
        if one.part == other.part and (one.year == other.year or None in (one.year, other.year)):
            return True
    years = [re.search(r"\d{4}|\d\d", text) for text in (written, text_of(typed))]
    is_fiscal = not first or written[:4] == text_of(typed)[:4]
    return bool(is_fiscal and years[0] and years[1] and years[0][0][-2:] == years[1][0][-2:])


def _pattern_for(value: str, texts: list[str], other_values: list[str]) -> str | None:
    """The narrowest pattern that finds `value` in the first text, and something in all of them.

    `other_values` are also taken from the first text, so they and its periods may change.
    """
    text = texts[0]
    match = re.search(rf"(?<!\w){re.escape(value)}(?!\w)", text, re.IGNORECASE)
    match = match or re.search(re.escape(value), text, re.IGNORECASE)
    if not match:
        return None

    def loosened(part: str) -> str:
        for other in filter(None, other_values):
            part = re.sub(re.escape(other), "*", part, flags=re.IGNORECASE)
        return re.sub(r"\{(month|quarter|year|fiscal year)\}", "*", without_periods(part))

    before, after = loosened(text[: match.start()]), loosened(text[match.end() :])
    # Failing that, only the word or the sign on each side of the value.
    word_before = re.sub(r"^.*?(\S+\s*)$", r"*\1", before)
    word_after = re.sub(r"^(\s*\S+).*$", r"\1*", after)
    sign_before, sign_after = (
        re.sub(r"^.*(\S\s*)$", r"*\1", before),
        re.sub(r"^(\s*\S).*$", r"\1*", after),
    )
    patterns = [
        f"{left}{{}}{right}"
        for left in (before, word_before, sign_before)
        for right in (after, word_after, sign_after)
    ]
    exact = [
        pattern for pattern in patterns if name_key(value_in(text, pattern)) == name_key(value)
    ]
    fitting = (pattern for pattern in exact if all(value_in(other, pattern) for other in texts))
    return next(fitting, exact[0] if exact else None)
