"""Reasons to ask whether a row counts, other than that it may be a summary of other rows."""

import re

import numpy as np

from asphalt_batch.common.arrays import Ints, group_rows
from asphalt_batch.common.text import match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import display_text, quoted_text
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.captions import Captions, CaptionSection
from asphalt_batch.workbook.structure.grid import SheetView, rows_with
from asphalt_batch.workbook.structure.headings import PLACE_AND_TIME_KEYS
from asphalt_batch.workbook.structure.row_selection import RowSelection
from asphalt_batch.workbook.structure.statements import OTHER_COLUMN
from asphalt_batch.workbook.structure.summaries.arithmetic import common_step
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import (
    find_phrases,
    has_meaning,
    products_in,
    words_other_than,
)

# The message for a name that consists of a word with this meaning.
_NAME_MESSAGES = {
    "planned": "row-may-not-count.planned",
    "earlier": "row-may-not-count.earlier",
    "measure": "row-may-not-count.other-quantity",
}
# Amounts rounder than this share of their sum often make the same sum by chance.
_ROUNDEST_FOR_EQUAL_SUMS = 0.005


def check_struck_rows(selection: RowSelection) -> None:
    """Leave out rows that are struck through. One struck cell may be an unfinished correction."""
    block, struck_cells = selection.block, selection.view.sheet.struck
    if not struck_cells:
        return
    columns = [i for i in block.known_columns() if block.headings[i].key not in ("notes", "count")]
    # Both are indexed [column, row].
    struck = np.array([rows_with(struck_cells, block.rows, [index]) for index in columns])
    filled = np.array([block.cells[index].filled for index in columns])
    is_amount = np.isin(columns, block.amount_columns())
    amounts_struck = (struck | ~filled)[is_amount].all(axis=0) & struck[is_amount].any(axis=0)
    deleted = amounts_struck & struck[~is_amount].any(axis=0) & selection.unanswered
    if (deleted | ~selection.unanswered).all():  # Some people strike out what they have entered.
        deleted[:] = False
    for position in np.flatnonzero(deleted).tolist():
        selection.view.log.add(block.first_cell(position), message("row-struck-through"))
    selection.leave_out(deleted, Role.UNREAD, "Struck through")
    selection.ask(np.logical_or.reduce(struck), message("row-may-not-count.partly-struck"))


def check_labels(selection: RowSelection) -> None:
    """Ask about rows whose label is a heading, a plan or another product. Notes are not labels."""
    block, view = selection.block, selection.view
    _check_section_headings(selection)
    used_by_layout = {match_key(header) for header in (*view.options.where, *view.options.skip)}
    for heading, cells in zip(block.headings, block.cells, strict=True):
        is_name = heading.key in ("region", "facility")
        if heading.ignored or match_key(heading.text) in used_by_layout:
            continue
        if heading.is_known and not is_name:
            continue
        values, codes = cells.non_numbers()
        for code, value in enumerate(values):
            if not (isinstance(value, str) and value[:1].isalpha() and _may_be_remark(value)):
                continue
            reason = _plan_or_other_product(value, view)
            if reason is None and is_name:
                reason = _remark_in_name(value)
            if reason:
                selection.ask((codes == code) & (selection.amounts.by_row != 0), reason)


def _may_be_remark(text: str) -> bool:
    """Whether a label has a word that the rules below look for. Most names have none."""
    has_known_word = any(phrase.meaning != "filler" for phrase in find_phrases(text))
    return has_known_word or match_key(text) == "plan" or match_key(text).startswith("memo")


def _check_section_headings(selection: RowSelection) -> None:
    """Report a row that has only a name, above rows with amounts.

    'Period is blank' would be bad advice: the rows below would stay without the heading's region.
    """
    block, view = selection.block, selection.view
    needs_more = block.spec.by_key[block.spec.primary].required or block.indexes_of("period")
    if block.is_across or not needs_more:
        return
    has_amount = block.any_filled(block.amount_columns())
    has_one_cell = view.grid.cells_in_row[block.rows] == 1
    is_above_amount = np.cumsum(has_amount) < has_amount.sum()
    is_heading = np.zeros(len(block.rows), bool)
    for position in np.flatnonzero(has_one_cell & is_above_amount & selection.unanswered).tolist():
        row, index = block.first_cell(position)
        heading, text = block.headings[index], block.cells[index].at(position)
        if isinstance(text, str) and not (heading.is_numeric or read_period(text)):
            is_heading[position] = True
            view.log.add((row, index), message("row-may-be-heading", text=quoted_text(text)))
    selection.leave_out(is_heading, Role.UNREAD, "May be a heading")


def _plan_or_other_product(text: str, view: SheetView) -> Message | None:
    """The reason to ask about a label that says only 'Budget', or only 'Cutback' on Hot mix."""
    label = quoted_text(text)
    if match_key(text) == "plan" or _says_only(text, "planned"):
        return message("row-may-not-count.planned", label=label)
    products = _other_products(text, view)
    if products and _says_only(text, *(f"product: {product}" for product in products)):
        return message(
            "row-may-be-other-product", label=label, product=products[0], sheet=view.spec.name
        )
    return None


def _remark_in_name(text: str) -> Message | None:
    """The reason to ask about a region or facility such as 'Clark (included in Brown)'.

    Any text is a valid name, so nothing else would mark such a row.
    """
    label = quoted_text(text)
    for meaning, message_name in _NAME_MESSAGES.items():
        if _says_only(text, meaning):
            return message(message_name, label=label)
    if has_meaning(text, "void", "not counted"):
        return message("row-may-not-count.excluded", label=label)
    is_inside = has_meaning(text, "inside") and not has_meaning(text, "total")
    if is_inside or re.match(r"(?i)memo\b", text):
        return message("row-may-repeat.included-elsewhere", label=label)
    first_meanings = [phrase.meaning for phrase in find_phrases(text) if phrase.start == 0]
    if "measure" in first_meanings and " of " in text:  # as in 'Number of employees'
        return message("row-may-not-count.other-quantity", label=label)
    return None


def _says_only(text: str, *meanings: str) -> bool:
    """Whether a text has one of these meanings, and else only numbers and words such as 'the'."""
    return has_meaning(text, *meanings) and all(
        map(str.isdigit, words_other_than(text, *meanings, "filler", "data"))
    )


def _other_products(text: str, view: SheetView) -> list[str]:
    """The products that a text names, if none of them belongs on this sheet."""
    sheet_products, named = products_in(view.spec.name), products_in(text)
    if not sheet_products:
        return named if set(named) <= set(view.spec.not_for) else []
    return [] if set(sheet_products) & set(named) else named


def check_dated_names(selection: RowSelection) -> None:
    """Ask about a name such as 'March 2025' among the names of places."""
    for index in selection.block.indexes_of("region", "facility"):
        cells = selection.block.cells[index]
        dated = cells.has_text(_is_a_month_and_year)
        if dated.any() and not dated[cells.filled].all():
            selection.ask(dated, message("row-may-not-count.named-as-period"))


def _is_a_month_and_year(text: str) -> bool:
    return bool(re.fullmatch(r"[^\W\d]+\d?\.?[ -](19|20)\d\d", text) and read_period(text))


def check_amount_headers(selection: RowSelection) -> None:
    """Ask about amounts whose header names a plan, an earlier period or another product."""
    block, view, amounts = selection.block, selection.view, selection.amounts
    columns = block.amount_columns()
    for index, values in zip(columns, amounts.values, strict=True):
        heading = block.headings[index]
        in_doubt = _other_products(heading.text, view) or has_meaning(
            heading.text, "planned", "earlier"
        )
        if heading.mapped or not in_doubt:
            continue
        reason = message(
            "row-may-not-count.header", header=quoted_text(heading.text), sheet=view.spec.name
        )
        if heading.period and len(columns) > 1:
            problem = message(
                "column-may-not-count",
                reason=reason.found,
                without_column=amounts.format(amounts.total - np.nansum(values)),
                with_column=amounts.format(amounts.total),
            )
            view.log.add((block.unit_row, index), problem)
        else:
            selection.ask(block.cells[index].filled, reason)


def check_captions(selection: RowSelection, captions: Captions, sections: Ints) -> None:
    """Ask about rows under a caption that names another product, a plan or another period.

    `sections` has each row's index in `captions.sections`. A layout answers for the first title.
    """
    view = selection.view
    for number in np.unique(sections).tolist():
        section, rows = captions.sections[number], sections == number
        is_first = number == 0
        if is_first and view.options.sheet:
            continue
        named = (
            display_text(s.value).replace("|", " ")
            for s in section.statements
            if s.key == "product"
        )
        products = _other_products(" ".join(named), view)
        if not is_first and (other_table := view.other_tables.get(match_key(section.title))):
            products = products or [other_table.name]
        if products:
            names = {"product": products[0], "sheet": view.spec.name}
            selection.ask(rows, message("row-may-be-other-product.caption", **names))
        # A second table that says 'Budget' or 'Last year' would otherwise be added to the first.
        for statement in section.statements:
            status = display_text(statement.value) if statement.key == "status" else ""
            if status == "planned" or (status and not is_first):
                caption = quoted_text(statement.text)
                selection.ask(rows, message("row-may-not-count.caption", caption=caption))


def check_repeated_tables(selection: RowSelection, captions: Captions, sections: Ints) -> None:
    """Ask about a later table that gives the regions and periods of an earlier one again."""
    block = selection.block
    after_other_rows = np.diff(np.cumsum(selection.view.grid.filled)[block.rows], prepend=0) > 1
    after_gap = np.diff(block.rows, prepend=block.rows[0]) > 1
    starts_section = np.diff(sections, prepend=0) > 0
    table_ids = np.cumsum(after_other_rows | (after_gap & starts_section))
    if table_ids[0] == table_ids[-1]:
        return
    _, subjects = np.unique(list(map(_subject, captions.sections)), return_inverse=True)
    label_ids, _ = group_rows(subjects[sections], *_label_codes(block))
    seen = np.zeros(label_ids.max() + 1, bool)
    for table_id in np.unique(table_ids).tolist():
        rows = (table_ids == table_id) & selection.counted
        labels = label_ids[rows]
        # A list of loads repeats its labels within each page too.
        are_unique = len(set(labels.tolist())) == len(labels)
        if len(labels) and are_unique and seen[labels].mean() >= 0.5:
            selection.ask(rows, message("row-may-repeat.same-labels"))
        seen[labels] = are_unique


def _subject(section: CaptionSection) -> str:
    """A text that is equal for sections whose captions give the same place, time and columns."""
    stated = [s for s in section.in_force if s.key in (*PLACE_AND_TIME_KEYS, OTHER_COLUMN)]
    return repr([(s.key, s.value, s.text if s.key == OTHER_COLUMN else "") for s in stated])


def _label_codes(block: TableBlock) -> list[Ints]:
    """For each known column that tells rows apart, a code for each row's value."""
    return [
        cells.distinct()[1]
        for heading, cells in zip(block.headings, block.cells, strict=True)
        if heading.is_known and not heading.is_numeric and heading.key not in ("notes", "count")
    ]


def check_equal_sections(selection: RowSelection) -> None:
    """Ask about rows below a gap that have the same sum and periods as an earlier run of rows."""
    block = selection.block
    dates = (block.cells[index].distinct()[1] for index in block.indexes_of("period", "year"))
    period_codes = np.array([np.zeros(len(block.rows), int), *dates])
    seen = set()
    for rows in np.split(np.arange(len(block.rows)), np.flatnonzero(np.diff(block.rows) > 1) + 1):
        values = selection.amounts.values[:, rows[selection.counted[rows]]]
        values = values[values > 0]
        periods = frozenset(map(tuple, period_codes[:, rows[:50]].T.tolist()))
        key = round(values.sum(), 6), periods
        if (
            key in seen
            and len(values) > 1
            and common_step(values) < _ROUNDEST_FOR_EQUAL_SUMS * values.sum()
        ):
            selection.ask(rows, message("row-may-repeat.same-sum"))
        seen.add(key)


def check_split_numbers(selection: RowSelection) -> None:
    """Ask where an unquoted 2,500 in a CSV file may have become 2, and 500 in the next column."""
    block = selection.block
    if not selection.view.sheet.delimited:
        return
    for index in block.amount_columns():
        if index + 1 == len(block.cells) or block.headings[index + 1].is_numeric:
            continue
        cells, next_cells = block.cells[index], block.cells[index + 1]
        next_heading = block.headings[index + 1]
        is_notes = next_heading.key == "notes"
        # A column that has a number in every row is more likely a code.
        is_irregular = (
            not next_cells.filled.all()
            or next_cells.has_text(lambda text: not text.isdecimal() or text == "000").any()
        )
        if not (is_notes or (is_irregular and not next_heading.column)):
            continue
        rows = cells.has_text(lambda text: text.isdecimal() and len(text) <= 3)
        rows &= next_cells.has_text(re.compile(r"\d{1,3}" if is_notes else r"\d{3}").fullmatch)
        for position in np.flatnonzero(rows).tolist():
            start, end = display_text(cells.at(position)), display_text(next_cells.at(position))
            selection.ask(
                np.array([position]), message("amount-may-be-split", start=start, end=end)
            )
