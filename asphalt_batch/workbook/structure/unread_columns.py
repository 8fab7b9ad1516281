"""Columns that we do not read: harmless, a total of others, or a reason to ask."""

import numpy as np

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.units import KG_PER_LB, KG_PER_SHORT_TON, looks_like_unit
from asphalt_batch.units.constants import KG_PER_TONNE
from asphalt_batch.workbook.cells import display_text, quoted_text
from asphalt_batch.workbook.columns import COUNT
from asphalt_batch.workbook.structure.amounts import (
    AMOUNT_KINDS,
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
from asphalt_batch.workbook.values.fields import is_placeholder
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import has_meaning, products_in, tokens

# Meanings in the vocabulary that show a column of numbers not to be more activity.
_HARMLESS_MEANINGS = ("beside", "ingredient", "planned", "earlier", "statistic", "part")
_MOST_VALUES_EXAMINED = 30
# Between any two of t, kg, lb and short tons that offices show side by side.
_USUAL_RATIOS = (
    KG_PER_TONNE,
    KG_PER_TONNE / KG_PER_SHORT_TON,
    KG_PER_TONNE / KG_PER_LB,
    KG_PER_SHORT_TON / KG_PER_LB,
)


def check_unread_columns(block: TableBlock, amounts: TableAmounts, view: SheetView) -> bool:
    """Warn or ask about each unknown column. Returns False if one of them raises a question.

    `block` and `amounts` have only the rows that count.
    """
    is_safe = True
    for index in block.unknown_columns():
        heading, cells = block.headings[index], block.cells[index]
        if heading.ignored or not cells.filled.any():
            continue
        first = int(np.argmax(cells.filled))
        at = (block.header_row, index) if heading.text else block.address_of(first, index)
        numbers = loose_numbers(cells, view.options.decimal).values
        if block.spec.primary and _check_total_column(block, index, numbers, amounts, view):
            mark_total_column(block, index, view)
        elif block.spec.primary and (question := _question(block, index, numbers, amounts, view)):
            is_safe = False
            view.log.add(at, question)
        elif heading.text:
            view.log.add(at, message("column-unknown", header=quoted_text(heading.text)))
        else:
            view.log.add(at, message("column-unnamed", value=quoted_text(cells.at(first))))
    return is_safe


def _check_total_column(
    block: TableBlock, index: int, numbers: Floats, amounts: TableAmounts, view: SheetView
) -> bool:
    """Whether a column's `numbers` are the sum or mean of amount columns, or are headed Total.

    In a column headed Total, each row that does not add up is reported.
    """
    has_number, columns = ~np.isnan(numbers), np.array(block.amount_columns())
    if len(columns) < 2 or not has_number.any():
        return False
    all_columns, to_the_left = np.arange(len(columns)), np.flatnonzero(columns < index)
    gaps = np.flatnonzero(np.diff(columns) > 1) + 1
    adjacent_runs = [run for run in np.split(all_columns, gaps) if len(run) > 1]
    for run in (all_columns, to_the_left, *adjacent_runs):
        values = amounts.values[run]
        sums = np.nansum(values, axis=0)
        means = sums / np.maximum((~np.isnan(values)).sum(axis=0), 1)
        if any(agrees(numbers, result, len(values))[has_number].all() for result in (sums, means)):
            return len(values) > 1
    if not (block.is_across and has_meaning(block.headings[index].text, "total")):
        return False
    row_sums = amounts.by_row
    for position in np.flatnonzero(has_number & ~agrees(numbers, row_sums, len(columns))).tolist():
        problem = wrong_total_message(numbers[position], row_sums[position])
        view.log.add(block.address_of(position, index), problem)
    return True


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
    if block.is_across:  # It may be a misspelt month, or one in another language.
        ratio_to_mean_month = np.nansum(numbers) * len(columns) / (amounts.total or 1)
        _, without_unit = take_unit(text, AMOUNT_KINDS)
        is_one_word = sum(word.isalpha() for word in tokens(without_unit)) <= 1
        is_adjacent = index > 0 and index in (columns[0] - 1, columns[-1] + 1)
        like_a_month = is_adjacent and is_one_word and 0.2 < ratio_to_mean_month < 5
        is_between = columns[0] < index < columns[-1]
        return bool(is_between or like_a_month) or suggests_amount(text, block.spec)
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
    specific = [word for word in words if len(word) > 1 and match_key(word) not in ("no", "none")]
    for column in spec.columns:
        if column.key in present or column is COUNT or column.key in ("fuel", "set_type"):
            continue
        choices = {column.spellings.get(match_key(word)) for word in specific}
        if column.key == "basis" and "binder" in choices:
            return column.name
        if column.key != "basis" and choices and None not in choices:
            return column.name
    return None
