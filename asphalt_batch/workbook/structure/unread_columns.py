"""Columns that we do not read: a total of others, a reason to ask, or else a mark."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.units import KG_PER_LB, KG_PER_SHORT_TON, looks_like_unit
from asphalt_batch.units.constants import KG_PER_TONNE
from asphalt_batch.workbook.cells import CellColumn, display_text, quoted_text
from asphalt_batch.workbook.layouts.texts import without_periods
from asphalt_batch.workbook.structure.amounts import (
    TableAmounts,
    format_amount,
    loose_numbers,
    unit_or_none,
)
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.headings import suggests_amount
from asphalt_batch.workbook.structure.period_columns import mark_total_column, wrong_total_message
from asphalt_batch.workbook.structure.phrases import take_periods, take_unit
from asphalt_batch.workbook.structure.summaries.arithmetic import agrees
from asphalt_batch.workbook.structure.unexplained_words import Caption, remembered_text
from asphalt_batch.workbook.unexplained import COLUMN_FEATURE
from asphalt_batch.workbook.values.fields import is_placeholder
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import has_meaning, products_in

# Meanings in the vocabulary that show a column of numbers not to be more activity.
_HARMLESS_MEANINGS = ("beside", "ingredient", "planned", "earlier", "statistic", "part")
_MOST_VALUES_EXAMINED = 30
_MOST_CATEGORIES = 5
# Between any two of t, kg, lb and short tons that offices show side by side.
_USUAL_RATIOS = (
    KG_PER_TONNE,
    KG_PER_TONNE / KG_PER_SHORT_TON,
    KG_PER_TONNE / KG_PER_LB,
    KG_PER_SHORT_TON / KG_PER_LB,
)


def check_unread_columns(block: TableBlock, amounts: TableAmounts, view: SheetView) -> bool:
    """Mark or ask about each unknown column. Returns False if one of them raises a question.

    `block` and `amounts` have only the rows that count. With a layout, `SheetForm` does the
    marking, since another layout may read the column.
    """
    is_safe = True
    for index in block.unknown_columns():
        heading, cells = block.headings[index], block.cells[index]
        if heading.ignored or not cells.filled.any():
            continue
        first = int(np.argmax(cells.filled))
        at = (block.header_row, index) if heading.text else block.address_of(first, index)
        numbers = loose_numbers(cells, view.options.decimal).values
        says_total = block.is_across and has_meaning(heading.text, "total")
        is_settled = False
        if block.spec.primary and _is_total_of_others(block, index, numbers, amounts):
            mark_total_column(block, index, view)
            is_settled = True
        elif says_total and _may_be_total(block, numbers):
            mark_total_column(block, index, view)
            _report_wrong_totals(block, index, numbers, amounts, view)
        elif block.spec.primary and (question := _question(block, index, numbers, amounts, view)):
            view.log.add(at, question)
            is_safe, is_settled = False, True
        if view.form and is_settled:
            view.form.settled_columns.add(index)
        elif not (view.form or is_settled):
            view.log.add(at, _column_mark(block, index))
    return is_safe


def _categories(cells: CellColumn) -> list[str]:
    """The column's words if it repeats a few, as a status does and names of roads do not."""
    _blank, *values = cells.non_numbers()[0]
    words = {without_periods(value) for value in values if isinstance(value, str)}
    words = {word for word in words if not any(letter.isdigit() for letter in word)}
    repeats = len(words) < cells.filled.sum()
    return sorted(words) if repeats and len(words) <= _MOST_CATEGORIES else []


def _column_mark(block: TableBlock, index: int) -> Message:
    header, cells, table = block.headings[index].text, block.cells[index], block.spec.name
    if header:
        feature = f"{COLUMN_FEATURE}'{without_periods(header)}' on {table}"
        if not (categories := _categories(cells)):
            return message("unconfirmed.column", header=quoted_text(header)).confirmable(feature)
        # A status that was always 'done' may one day say 'cancelled', so each word is remembered.
        words = join_words(map(quoted_text, categories))
        mark = message("unconfirmed.column-of-words", header=quoted_text(header), words=words)
        return mark.confirmable(feature, *(f"{feature} says {word}" for word in categories))
    feature = f"{COLUMN_FEATURE}{column_letters(index)} on {table}, with no header"
    _blank, *values = cells.non_numbers()[0]
    if values and not (cells.filled.all() and len(block.rows) > 1):
        # These are remarks beside some rows, and another remark is another doubt.
        feature += ": " + " | ".join(sorted(set(map(remembered_text, values))))
    first_value = quoted_text(cells.at(int(np.argmax(cells.filled))))
    return message("unconfirmed.column-unnamed", value=first_value).confirmable(feature)


def words_beside(block: TableBlock) -> Iterator[Caption]:
    """The cells beside a table that are in none of its rows, or that head no column."""
    has_known_cell = block.any_filled(block.known_columns())
    for index in block.unknown_columns():
        heading, cells = block.headings[index], block.cells[index]
        if heading.ignored:
            continue
        if not (heading.text and (cells.filled & has_known_cell).any()):
            for position in np.flatnonzero(cells.filled & ~has_known_cell).tolist():
                yield Caption(block.address_of(position, index), (cells.at(position),))
        neighbours = (*block.headings[:index][-1:], *block.headings[index + 1 :][:1])
        if heading.text and not cells.filled.any() and not any(h.text for h in neighbours):
            yield Caption((block.header_row, index), (heading.text,))


def _may_be_total(block: TableBlock, numbers: Floats) -> bool:
    return len(block.amount_columns()) > 1 and not np.isnan(numbers).all()


def _is_total_of_others(
    block: TableBlock, index: int, numbers: Floats, amounts: TableAmounts
) -> bool:
    """Whether a column's `numbers` are the sum or the mean of several amount columns."""
    if not _may_be_total(block, numbers):
        return False
    has_number, columns = ~np.isnan(numbers), np.array(block.amount_columns())
    all_columns, to_the_left = np.arange(len(columns)), np.flatnonzero(columns < index)
    gaps = np.flatnonzero(np.diff(columns) > 1) + 1
    adjacent_runs = [run for run in np.split(all_columns, gaps) if len(run) > 1]
    for run in (all_columns, to_the_left, *adjacent_runs):
        values = amounts.values[run]
        sums = np.nansum(values, axis=0)
        means = sums / np.maximum((~np.isnan(values)).sum(axis=0), 1)
        if any(agrees(numbers, result, len(values))[has_number].all() for result in (sums, means)):
            return len(values) > 1
    return False


def _report_wrong_totals(
    block: TableBlock, index: int, numbers: Floats, amounts: TableAmounts, view: SheetView
) -> None:
    """Report each row in which a column headed Total is not the sum of the months."""
    row_sums = amounts.by_row
    is_wrong = ~np.isnan(numbers) & ~agrees(numbers, row_sums, len(amounts.values))
    for position in np.flatnonzero(is_wrong).tolist():
        problem = wrong_total_message(numbers[position], row_sums[position])
        view.log.add(block.address_of(position, index), problem)


def _question(
    block: TableBlock, index: int, numbers: Floats, amounts: TableAmounts, view: SheetView
) -> Message | None:
    """The question to ask if an unknown column may be an amount, or another of our columns."""
    spec, text = block.spec, block.headings[index].text
    name = quoted_text(text) if text else column_letters(index)
    counted = amounts.format(amounts.total)
    if _may_be_an_amount(block, index, numbers, amounts):
        unit_text, _ = take_unit(text, spec.by_key[spec.primary].kinds)
        amount = format_amount(float(np.nansum(numbers)), unit_or_none(unit_text, view.options.ton))
        return message("column-may-be-amount", name=name, amount=amount, counted=counted)
    _blank, *values = block.cells[index].distinct()[0]
    words = [
        word
        for word in map(display_text, values[:_MOST_VALUES_EXAMINED])
        if not is_placeholder(word)
    ]
    if words and (column := _column_that_fits(block, words, amounts, view)):
        return message(
            "column-may-matter",
            name=name,
            value=quoted_text(words[0]),
            column=column,
            counted=counted,
        )
    return None


def _may_be_an_amount(
    block: TableBlock, index: int, numbers: Floats, amounts: TableAmounts
) -> bool:
    """Whether the `numbers` of an unknown column could be activity that was not counted."""
    text, columns = block.headings[index].text, block.amount_columns()
    if not columns or not np.nan_to_num(numbers).any():
        return False
    if "%" in text or has_meaning(text, *_HARMLESS_MEANINGS):
        return False
    if any(block.headings[i].mapped for i in columns) or _repeats_amounts(numbers, amounts):
        return False
    if block.is_across:  # Between two months, it is likely to be a misspelt month.
        return columns[0] < index < columns[-1] or suggests_amount(text, block.spec)
    periods, _ = take_periods(text)
    if periods or (has_meaning(text, "total") and _is_running_total(numbers, amounts)):
        return False
    return suggests_amount(text, block.spec) or bool(products_in(text))


def _repeats_amounts(numbers: Floats, amounts: TableAmounts) -> bool:
    """Whether `numbers` are the amounts that we read, perhaps in another unit."""
    both = (amounts.by_row > 0) & (numbers > 0)
    if not both.any() or (np.nan_to_num(numbers) > 0).sum() > both.sum():
        return False
    ratios = numbers[both] / amounts.by_row[both]
    usual = (1, *_USUAL_RATIOS, *(1 / ratio for ratio in _USUAL_RATIOS))
    return any(np.allclose(ratios, ratio, rtol=0.002) for ratio in usual)


def _is_running_total(numbers: Floats, amounts: TableAmounts) -> bool:
    """Whether most `numbers` add their row's amount to the number above, or start again."""
    row_amounts = amounts.by_row
    if len(row_amounts) <= 1:
        return True
    previous = np.r_[0, np.nan_to_num(numbers[:-1])]
    fits = agrees(numbers, row_amounts + previous, 2) | agrees(numbers, row_amounts, 1)
    return bool(fits[1:].mean() > 0.5)


def _column_that_fits(
    block: TableBlock, words: list[str], amounts: TableAmounts, view: SheetView
) -> str | None:
    """The name of a column of ours that the table does not have, and that `words` would fit."""
    spec, present = block.spec, {heading.key for heading in block.headings}
    kinds = spec.by_key[spec.primary].kinds
    are_units = all(w == "t" or (len(w) > 1 and looks_like_unit(w, kinds)) for w in words)
    if "unit" not in present and are_units and amounts.unit:
        units = (unit_or_none(word, view.options.ton) for word in words)
        return "Unit" if any(not unit or unit.name != amounts.unit.name for unit in units) else None
    dated = present & {"period", "year"} or block.is_across or view.options.period
    if not dated and len(words) > 1 and all(len(word) > 3 and read_period(word) for word in words):
        return "Period" if len({read_period(word) for word in words}) > 1 else None
    # Binder is a twentieth of the mix. The other choices change only the factor, so a mark will do.
    basis = spec.by_key.get("basis")
    if basis and "basis" not in present:
        is_binder = any(basis.spellings.get(match_key(word)) == "binder" for word in words)
        return basis.name if is_binder else None
    return None
