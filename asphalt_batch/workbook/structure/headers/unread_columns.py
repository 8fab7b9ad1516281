"""Columns that we do not read: harmless, a total of others, or a reason to ask."""

import numpy as np

from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import message
from asphalt_batch.units import looks_like_unit
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.cells import quote, show
from asphalt_batch.workbook.columns import COUNT
from asphalt_batch.workbook.structure.amounts import AMOUNT_KINDS, Amounts, in_words, unit_or_none
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headers.meaning import speaks_of_amount
from asphalt_batch.workbook.structure.loose_numbers import loose_numbers
from asphalt_batch.workbook.structure.phrases import take_periods, take_unit
from asphalt_batch.workbook.structure.summaries.arithmetic import agrees
from asphalt_batch.workbook.values.fields import is_placeholder
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import products_in, says, tokens

MAP_THE_COLUMN = "If it matters, give it one of the template's headers or map it in the settings."
NAME_THE_COLUMN = "If it matters, add its header."
_ANSWER = "If not, add (not counted) to its header."
_HARMLESS = ("beside", "ingredient", "planned", "earlier", "statistic", "part")
_MOST_WORDS = 30


def check_unread_columns(block: Block, amounts: Amounts, page: Page) -> bool:
    """`block` holds the rows that count. False if a column raises a question."""
    sound = True
    for index in block.unknown_columns():
        heading, filled = block.headings[index], np.flatnonzero(block.cells[index].filled)
        at = (block.header_row, index)
        if not len(filled) or heading.ignored:
            continue
        numbers = loose_numbers(block.cells[index], page.options.decimal).values
        if block.spec.primary and _sums_up(block, index, numbers, amounts, page):
            page.marks.give(Role.SUMMARY, block.rows, [index], "Worked out from other columns")
        elif block.spec.primary and (doubt := _doubt(block, index, numbers, amounts, page)):
            sound = False
            page.log.error(at if heading.text else (int(block.rows[filled[0]]), index), *doubt)
        elif not heading.text:
            first = block.cells[index].at(int(filled[0]))
            problem = message("column-unnamed", value=quote(first))
            page.log.add((int(block.rows[filled[0]]), index), problem)
        else:
            page.log.add(at, message("column-unknown", header=quote(heading.text)))
    return sound


def _sums_up(block: Block, index: int, numbers: Floats, amounts: Amounts, page: Page) -> bool:
    """It is the sum or the mean of the months beside it, or its header says so."""
    stated, columns = ~np.isnan(numbers), np.array(block.amount_columns())
    if len(columns) < 2 or not stated.any():
        return False
    gaps = np.flatnonzero(np.diff(columns) > 1) + 1
    runs = [run for run in np.split(np.arange(len(columns)), gaps) if len(run) > 1]
    for run in (np.arange(len(columns)), np.flatnonzero(columns < index), *runs):
        sums = np.nansum(values := amounts.values[run], axis=0)
        means = sums / np.maximum((~np.isnan(values)).sum(axis=0), 1)
        if any(agrees(numbers, each, len(values))[stated].all() for each in (sums, means)):
            return len(values) > 1
    if not (block.is_across and says(block.headings[index].text, "total")):
        return False
    for position in np.flatnonzero(
        stated & ~agrees(numbers, amounts.by_row, len(columns))
    ).tolist():
        report_disagreement(
            block, position, index, numbers[position], amounts.by_row[position], page
        )
    return True


def report_disagreement(
    block: Block, position: int, index: int, stated: float, summed: float, page: Page
) -> None:
    page.log.legacy_add(
        "warning" if summed or not stated else "error",
        (int(block.rows[position]), index),
        f"This total was left out, and it disagrees with its months: it says {stated:,.10g}, "
        f"but they add up to {summed:,.10g}.",
        "Check whether a month is missing or mistyped.",
    )


def _doubt(
    block: Block, index: int, numbers: Floats, amounts: Amounts, page: Page
) -> tuple[str, str] | None:
    spec, text = block.spec, block.headings[index].text
    name, ours = f"The column {quote(text)}" if text else "This column", amounts.say(amounts.total)
    if _may_be_an_amount(block, index, numbers, amounts, page):
        unit = unit_or_none(take_unit(text, spec.by_key[spec.primary].kinds)[0], page.options.ton)
        theirs = in_words(float(np.nansum(numbers)), unit)
        found = f"{name} holds {theirs}, beside the {ours} that we read. Does it count?"
        return found, f"If so, give its amounts rows of their own under our header. {_ANSWER}"
    cells = block.cells[index].distinct()[0][1:]
    words = [show(cell) for cell in cells[:_MOST_WORDS] if not is_placeholder(show(cell))]
    if column := _column_by_content(block, words, amounts, page) if words else None:
        found = (
            f"{name} holds {quote(words[0])}. Is it the {column} of these {ours}? "
            f"Read as that, it changes the result."
        )
        return found, f"If so, call it {column}. {_ANSWER}"
    return None


def _may_be_an_amount(
    block: Block, index: int, numbers: Floats, amounts: Amounts, page: Page
) -> bool:
    text, columns = block.headings[index].text, block.amount_columns()
    if not columns or not np.nan_to_num(numbers).any() or "%" in text or says(text, *_HARMLESS):
        return False
    if any(block.headings[each].mapped for each in columns) or _restates(numbers, amounts):
        return False
    if block.is_across:  # a misspelt month, or one in another language
        ratio = np.nansum(numbers) * len(columns) / (amounts.total or 1)
        next_to = index in (columns[0] - 1, columns[-1] + 1) and 0.2 < ratio < 5
        named = [word for word in tokens(take_unit(text, AMOUNT_KINDS)[1]) if word.isalpha()]
        among = columns[0] < index < columns[-1] or (next_to and len(named) <= 1 and index > 0)
        return bool(among) or speaks_of_amount(text, block.spec)
    if take_periods(text)[0] or (says(text, "total") and _runs_up(numbers, amounts)):
        return False
    return speaks_of_amount(text, block.spec) or bool(products_in(text))


def _restates(numbers: Floats, amounts: Amounts) -> bool:
    """The same amounts, perhaps in another unit."""
    both = (amounts.by_row > 0) & (numbers > 0)
    if not both.any() or (np.nan_to_num(numbers) > 0).sum() > both.sum():
        return False
    ratios = numbers[both] / amounts.by_row[both]
    usual = (1, 1000, 0.001, 1.10231, 0.907185, 2204.62, 1 / 2204.62, 2000, 1 / 2000)
    return any(np.allclose(ratios, ratio, rtol=0.002) for ratio in usual)


def _runs_up(numbers: Floats, amounts: Amounts) -> bool:
    """A running total starts at its first row's amount, or adds each row's to the last."""
    own = amounts.by_row
    added = agrees(numbers, own + np.r_[0, np.nan_to_num(numbers[:-1])], 2) | agrees(
        numbers, own, 1
    )
    return bool(added[1:].mean() > 0.5) if len(own) > 1 else True


def _column_by_content(block: Block, words: list[str], amounts: Amounts, page: Page) -> str | None:
    """Which of our columns, absent from the table, these values would fit."""
    spec, present = block.spec, {heading.key for heading in block.headings}
    kinds = spec.by_key[spec.primary].kinds
    are_units = all(w == "t" or (len(w) > 1 and looks_like_unit(w, kinds)) for w in words)
    if "unit" not in present and are_units and amounts.unit:
        units = (unit_or_none(word, page.options.ton) for word in words)
        return "Unit" if any(not unit or unit.name != amounts.unit.name for unit in units) else None
    dated = present & {"period", "year"} or block.is_across or page.options.period
    if not dated and len(words) > 1 and all(len(word) > 3 and read_period(word) for word in words):
        return "Period" if len({read_period(word) for word in words}) > 1 else None
    telling = [word for word in words if len(word) > 1 and match_key(word) not in ("no", "none")]
    for column in spec.columns:
        if column.key in present or column is COUNT or column.key in ("fuel", "set_type"):
            continue
        chosen = {column.spellings.get(match_key(word)) for word in telling}
        if column.key == "basis" and "binder" in chosen:
            return column.name
        if column.key != "basis" and chosen and None not in chosen:
            return column.name
    return None
