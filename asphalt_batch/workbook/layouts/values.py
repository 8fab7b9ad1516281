"""Values that hold for a whole table: from the layout, a cell, a heading, a name or the sender."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from pathlib import PurePath

from asphalt_batch.common.addresses import address, split_address
from asphalt_batch.common.text import join_words, name_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Cell
from asphalt_batch.workbook.layouts.headers import FormSheet, Label
from asphalt_batch.workbook.layouts.model import PERIOD, YEAR, FormLayout, TableLayout, ValueRule
from asphalt_batch.workbook.layouts.texts import (
    is_wildcard,
    matches,
    periods_in,
    text_of,
    value_in,
    years_in,
)
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.vocabulary import tokens


@dataclass
class DeliveredFile:
    """One file that is read by one layout."""

    layout: FormLayout
    file_name: str
    # With the layout's own ton, decimal and date_order in place of the settings'.
    options: Options

    @cached_property
    def _exact_words(self) -> dict[str, str]:
        return {name_key(word): meaning for word, meaning in self.layout.words.items()}

    @cached_property
    def _patterns(self) -> list[str]:
        """The longest first, so that 'HMA PATCH*' comes before 'HMA*'."""
        return sorted(filter(is_wildcard, self.layout.words), key=len, reverse=True)

    def pattern_for(self, text: str) -> str:
        """The pattern among the layout's words that fits the text, or ''."""
        return next((pattern for pattern in self._patterns if matches(text, pattern)), "")

    def meaning_of(self, cell: Cell) -> str:
        """Our word for what the cell says, or '' if the layout has none."""
        if not self.layout.words or cell == "":
            return ""
        text = text_of(cell)
        exact = self._exact_words.get(name_key(text))
        return exact or self.layout.words.get(self.pattern_for(text), "")


def table_value(
    rule: ValueRule, table: TableLayout, sheet: FormSheet, delivery: DeliveredFile
) -> Label:
    """The value that a rule gives on this sheet. Raises InputError if it is not there."""
    if rule.source == "layout":
        return Label(rule.value, place=f"layout!{delivery.layout.name}")
    if rule.source == "sender":
        return _sender_region(rule, delivery)
    if rule.source == "cell":
        row, column = split_address(rule.cell)
        source = sheet.label_at(row - 1, column - 1)._replace(place=f"{sheet.name}!{rule.cell}")
    elif rule.source == "sheet name":
        source = Label(sheet.name, place=f"{sheet.name}!name")
    else:
        source = Label(PurePath(delivery.file_name).stem, place="file!name")
    value = extract(rule, source.value, fiscal=table.year_starts > 1)
    if value == "" and rule.pattern and name_key(rule.value) in name_key(text_of(source.value)):
        value = rule.value  # Only the words around it have changed.
    if value == "":
        problem = message(
            "layout-value-missing",
            what=rule.means.lower(),
            where=f"cell {rule.cell}" if rule.cell else f"the {rule.source}",
            text=text_of(source.value),
            example=rule.value,
        )
        raise InputError(problem.at(sheet.name, rule.cell))
    return source._replace(value=value)


def heading_value(rule: ValueRule, table: TableLayout, sheet: FormSheet, row: int) -> Label:
    """The value that a rule takes from this row as a heading. It is '' if the row does not fit."""
    column = split_address(f"{rule.cell}1")[1] - 1
    cell = sheet.rows[row][column] if column < sheet.width else ""
    value = extract(rule, cell, fiscal=table.year_starts > 1)
    return Label(value, (row, column), f"{sheet.name}!{address(row, column)}")


def extract(rule: ValueRule, cell: Cell, *, fiscal: bool) -> Cell:
    """The part of a cell or a name that the rule asks for, or ''."""
    text = text_of(cell)
    if rule.means in (PERIOD, YEAR):
        return period_text_in(text, rule.means, rule.position, fiscal=fiscal)
    return value_in(text, rule.pattern) if rule.pattern else cell


def period_text_in(text: str, means: str, position: int = 0, *, fiscal: bool) -> str:
    """The year or the period in a text, as it is written there, or ''. See `ValueRule.position`."""
    if means == YEAR:
        candidates = years_in(text)
    elif re.fullmatch(r"\d\d?", text):  # a month's number
        candidates = [text]
    else:
        periods = list(periods_in(text, fiscal))
        if not position:
            periods.sort(key=lambda period: (not period.has_year, period.kind.endswith("year")))
        candidates = [text[period.start : period.stop] for period in periods]
    index = max(position - 1, 0)
    return candidates[index] if index < len(candidates) else ""


def _sender_region(rule: ValueRule, delivery: DeliveredFile) -> Label:
    """The one region that the file's name and its mail's sender allow, or raise InputError."""
    options = delivery.options
    spellings = {name_key(rule.value): rule.value, **options.known_regions}
    spellings = {name_key(region): region for region in options.sender_regions} | spellings
    named = _regions_in_name(delivery.file_name, spellings)
    candidates = named or set(options.sender_regions)
    if named and options.sender_regions:
        candidates = set(filter(options.is_senders_region, named))
        if not candidates:
            names, regions = join_words(sorted(named)), join_words(options.sender_regions)
            raise InputError(message("sender-conflict.name", named=names, regions=regions))
    if len(candidates) != 1:
        raise InputError(message("sender-unknown", name=delivery.file_name))
    return Label(candidates.pop(), place="file!name" if named else "the mail's sender")


def _regions_in_name(file_name: str, regions: Mapping[str, str]) -> set[str]:
    """The regions that the file's name mentions. `regions` gives the region for each spelling.

    'North East' is not also 'North'.
    """
    name = f" {' '.join(tokens(PurePath(file_name).stem))} "
    senders = set()
    for spelling in sorted(regions, key=len, reverse=True):
        if (words := f" {' '.join(tokens(spelling))} ") in name and words.strip():
            senders.add(regions[spelling])
            name = name.replace(words, " ; ")
    return senders
