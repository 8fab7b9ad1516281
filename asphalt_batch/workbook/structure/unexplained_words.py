"""Marking the words around a table, unless we understood all of them and used what they state."""

import hashlib
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

from asphalt_batch.common.addresses import address
from asphalt_batch.messages import message
from asphalt_batch.workbook.cells import Cell, display_text, quoted_text
from asphalt_batch.workbook.columns import COUNT, TableSpec
from asphalt_batch.workbook.layouts import texts
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS, is_only_a_scale, unit_or_none
from asphalt_batch.workbook.structure.grid import Place, SheetView
from asphalt_batch.workbook.structure.headings import Heading
from asphalt_batch.workbook.structure.phrases import UNIT_GAP, take_unit, without_periods
from asphalt_batch.workbook.structure.stated_values import TableContext
from asphalt_batch.workbook.structure.statements import OTHER_COLUMN, Statement
from asphalt_batch.workbook.unexplained import mask_figure, without_figures
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.vocabulary import tokens, words_other_than

# A sheet gets at most this many marks for words. The last one stands for all the rest.
_MOST_MARKS = 20
# Anything but letters, digits and punctuation, such as $ or %, may say something.
_SYMBOL = re.compile(rf"[^\w\s.,:;()\[\]'’|*–—{UNIT_GAP}-]")


class Caption(NamedTuple):
    """One cell outside a table, or a label together with its value."""

    at: Place
    cells: tuple[Cell, ...]
    statements: tuple[Statement, ...] = ()

    @property
    def text(self) -> str:
        return " ".join(map(texts.text_of, self.cells))


def mark_words(
    view: SheetView,
    captions: Iterable[Caption],
    is_used: Callable[[Statement], bool],
    specs: Sequence[TableSpec],
) -> None:
    """Mark each row that has unexplained captions. `specs` are the tables that they may name."""
    in_error = {p.cell for p in view.log.problems if p.severity == "error" and p.sheet == view.name}
    by_row: dict[int, list[Caption]] = {}
    for caption in sorted(captions, key=lambda caption: caption.at):
        places = {caption.at, *(s.at for s in caption.statements if s.at)}
        is_asked_about = any(address(*place) in in_error for place in places)
        used = list(filter(is_used, caption.statements))
        if not (is_asked_about or is_explained(caption.text, used, specs)):
            by_row.setdefault(caption.at[0], []).append(caption)
    by_feature: dict[str, list[Caption]] = {}
    for line in by_row.values():
        feature = " ".join(remembered_text(cell) for caption in line for cell in caption.cells)
        by_feature.setdefault(feature, line)
    features = list(by_feature)
    for feature in features[:_MOST_MARKS]:
        line = by_feature[feature]
        text = quoted_text(" ".join(caption.text for caption in line))
        mark = message("unconfirmed.words", text=text)
        view.log.add(line[0].at, mark.confirmable(f"Words on {view.spec.name}: {feature}"))
    if rest := features[_MOST_MARKS:]:
        digest = hashlib.sha256(ascii(rest).encode()).hexdigest()[:8]
        feature = f"Words on {view.spec.name}: {rest[0]}, and more ({digest})"
        mark = message("unconfirmed.more-words", count=len(rest))
        view.log.add(by_feature[rest[0]][0].at, mark.confirmable(feature))


def remembered_text(cell: Cell, mask_periods: Callable[[str], str] = texts.without_periods) -> str:
    """A cell's text without what changes from one delivery of a form to the next."""
    text = texts.text_of(cell)
    if texts.number_in(cell, ".") is not None and not texts.periods_in(text):
        return mask_figure(text)
    return without_figures(mask_periods(text))


def is_explained(text: str, used: Sequence[Statement], specs: Sequence[TableSpec]) -> bool:
    """Whether a text only states the things in `used`, and names one of the tables `specs`.

    'Hot mix production in 2026 (kg)' is explained if its year and its unit were used.
    """
    if any(statement.source in ("about", "label") for statement in used):
        return True
    keys = {statement.key for statement in used}
    if keys & {"period", "year"}:
        text = without_periods(text)
    if "unit" in keys:
        _, text = take_unit(text, AMOUNT_KINDS)
    # As 'per' and 'tonnes' may change what an amount is, they never count as filler here.
    if _SYMBOL.search(text) or "per" in tokens(text) or take_unit(text, AMOUNT_KINDS)[0]:
        return False
    names = [name for spec in specs for name in _names_of(spec)]
    names += [display_text(s.value) for s in used if s.key in ("region", "basis")]
    known_words = {word for name in names for word in tokens(name)}
    return all(
        word in known_words or ("scale" in keys and is_only_a_scale(word))
        for word in words_other_than(text, "filler", "data")
    )


def _names_of(spec: TableSpec) -> list[str]:
    """What the table and its amount are called. 'Warm mix' says more than 'Hot mix' does."""
    names = [spec.name, *(synonym for synonym in spec.synonyms if synonym not in spec.implies)]
    return [*names, spec.by_key[spec.primary].name] if spec.primary else names


def used_statements(context: TableContext) -> Iterator[Statement]:
    """The captions' statements that filled in what the table leaves out, or agree with it."""
    for statement in context.statements:
        is_caption = statement.source in ("label", "title", "footnote")
        if is_caption and statement.sure and _is_used(statement, context):
            yield statement


def _is_used(statement: Statement, context: TableContext) -> bool:
    key, value, defaults = statement.key, display_text(statement.value), context.defaults
    if key in ("region", "facility"):
        names = [defaults.values.get(key, ""), *_values_in_column(key, context)]
        return _name_words(value) in map(_name_words, names)
    if key in ("period", "year"):
        # A title's year has been compared with the rows. A footnote's has not.
        was_compared = statement.source != "footnote" and value[:4].isdecimal() and len(value) > 3
        return was_compared or statement.place in defaults.places.values()
    if key == "unit":
        return _is_unit_of_table(value, context)
    if key == OTHER_COLUMN:
        return gives_value(statement, context.view.heading_of(statement.text, guess=False))
    return key in ("scale", "basis")


def gives_value(statement: Statement, label: Heading) -> bool:
    """Whether the label names a column that can be given once, and the value suits it."""
    column, value = label.column, display_text(statement.value)
    if column is None or column is COUNT:
        return False
    if column.type == "choice":
        return bool(column.choice_for(value))
    is_parameter = column.type == "number" and not column.additive
    return bool(is_parameter and label.by_own_name and read_number(value))


def _name_words(name: str) -> list[str]:
    """The same for Adams and Adams County."""
    return words_other_than(name, "filler") or tokens(name)


def _values_in_column(key: str, context: TableContext) -> list[str]:
    columns = (context.block.cells[index] for index in context.block.indexes_of(key))
    return [display_text(value) for cells in columns for value in cells.distinct()[0]]


def _is_unit_of_table(text: str, context: TableContext) -> bool:
    block, ton = context.block, context.view.options.ton
    in_table = [block.headings[index].unit for index in block.amount_columns()]
    in_table += _values_in_column("unit", context)
    if context.statements_of("scale"):
        return any(unit.endswith(text) for unit in in_table)
    stated = unit_or_none(text, ton)
    return text in in_table or bool(stated and stated in (unit_or_none(u, ton) for u in in_table))
