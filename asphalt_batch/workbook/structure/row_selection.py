"""Keeping track of which of a table's rows count, are left out, or wait for an answer."""

from collections.abc import Sequence

import numpy as np

from asphalt_batch.common.arrays import Ints, Labels, Mask
from asphalt_batch.common.text import join_words, match_key, name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.cells import Cell, CellColumn, display_text, quoted_text
from asphalt_batch.workbook.columns import COUNT
from asphalt_batch.workbook.layouts.texts import (
    is_wildcard,
    matches,
    periods_in,
    text_of,
    without_periods,
)
from asphalt_batch.workbook.results import Asked, Role
from asphalt_batch.workbook.structure.amounts import TableAmounts
from asphalt_batch.workbook.structure.blocks import TableBlock
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.sheet_form import SelectedValue, ValueFate
from asphalt_batch.workbook.values.fields import Field, read_choices


class RowSelection:
    """Every row counts until a rule calls `leave_out` or `ask`. Then `finish` gives the result."""

    def __init__(self, block: TableBlock, amounts: TableAmounts, view: SheetView) -> None:
        self.block, self.amounts, self.view = block, amounts, view
        self.counted = np.ones(len(block.rows), bool)
        # The first reason to ask about each row, by its position.
        self._questions: dict[int, Message] = {}
        # What the sender put under Count in each row: 'yes', 'no' or ''.
        self.answers = Labels.repeat("", len(block.rows))
        if (index := block.index_of(COUNT.key)) is not None:
            cells = block.cells[index]
            self.answers = read_choices(
                Field(COUNT, index, cells, block.rows, view.options, view.log)
            )
        roles = view.cell_roles
        roles.count_header_at = block.header_row, roles.width if index is None else index
        roles.confirmed_rows.update(block.rows[self.answers.isin("yes")].tolist())

    @property
    def unanswered(self) -> Mask:
        """The rows that count so far, and have no answer under Count."""
        return self.counted & self.answers.isin("")

    def leave_out(self, rows: Mask, role: Role, reason: str) -> None:
        """Stop counting these rows. `reason` is shown in the sheet's account."""
        if (rows := rows & self.counted).any():
            _mark_left_out(self.block, self.block.rows[rows], role, reason, self.view)
            self.counted &= ~rows

    def ask(self, rows: Mask | Ints, reason: Message) -> None:
        """Note that the sender must say whether these rows count, unless Count already does."""
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        for position in positions[self.unanswered[positions]].tolist():
            self._questions.setdefault(position, reason)

    def finish(self) -> Mask:
        """Report the questions that the layout does not answer, and return the rows that count."""
        block, view, amounts = self.block, self.view, self.amounts
        asked = np.zeros(len(self.counted), bool)
        asked[list(self._questions)] = True
        asked &= self.counted
        answer = COUNT.choice_for(view.layout_answer)
        if answer == "no":
            self.leave_out(asked, Role.UNREAD, "The layout answers no")
        if answer or not asked.any():
            return self.counted
        row_amounts = amounts.by_row
        certain = row_amounts[self.counted & ~asked].sum()
        for position in np.flatnonzero(asked).tolist():
            reason = self._questions[position]
            question = message(
                "row-may-not-count",
                reason=reason.found,
                without_row=amounts.format(certain),
                with_row=amounts.format(certain + row_amounts[position]),
            )
            view.log.add(block.first_cell(position), question._replace(code=reason.code))
        roles = view.cell_roles
        roles.asked.append(Asked(*roles.count_header_at, block.rows[asked].tolist()))
        self.leave_out(asked, Role.UNREAD, "Waits for an answer")
        return self.counted


def _mark_left_out(block: TableBlock, rows: Ints, role: Role, reason: str, view: SheetView) -> None:
    """Give whole rows a role. Only their amounts are listed as left out, not a year or a code."""
    view.cell_roles.assign(role, rows, block.amount_columns(), reason)
    view.cell_roles.assign(role, rows, range(len(block.cells)))


def rows_chosen_by_layout(block: TableBlock, view: SheetView) -> TableBlock:
    """The table with only the rows that have a known cell and match the layout's `where`."""
    has_known_cell = block.any_filled(block.known_columns())
    all_columns = range(len(block.cells))
    view.cell_roles.assign(
        Role.UNREAD, block.rows[~has_known_cell], all_columns, "Beside the table"
    )
    block = block.keep(has_known_cell)
    for header, values in view.options.where.items():
        chosen = rows_matching(block, header, values, view, are_counted=True)
        reason = f"Not chosen by the layout, by {header}"
        _mark_left_out(block, block.rows[~chosen], Role.UNREAD, reason, view)
        block = block.keep(chosen)
    return block


def rows_matching(
    block: TableBlock, header: str, values: Sequence[str], view: SheetView, *, are_counted: bool
) -> Mask:
    """The rows with one of `values` under the sender's `header`. A missing header is an error.

    `are_counted` is True for `where`, and False for `skip`.
    """
    headers = [match_key(heading.text) for heading in block.headings]
    if match_key(header) not in headers:
        names = join_words((quoted_text(h.text) for h in block.headings if h.text), most=20)
        problem = message("layout-header-missing", header=quoted_text(header), headers=names)
        view.log.add((block.header_row, 0), problem)
        return np.zeros(len(block.rows), bool)
    index = headers.index(match_key(header))
    matching = cells_matching(block.cells[index], values)
    _note_values(block, index, values, matching == are_counted, view)
    return matching


def cells_matching(column: CellColumn, values: Sequence[str]) -> Mask:
    """The cells that are one of `values`, in which * stands for any text.

    If the column has that very text, as with a footnote mark in 'North*', it is no pattern.
    """
    cells, codes = column.distinct()
    texts, wanted = list(map(_comparable, cells)), set(map(_comparable, values))
    patterns = [value for value in wanted.difference(texts) if is_wildcard(value)]
    fits = [text in wanted or any(matches(text, pattern) for pattern in patterns) for text in texts]
    return np.array(fits)[codes]


def _note_values(
    block: TableBlock, index: int, values: Sequence[str], is_counted: Mask, view: SheetView
) -> None:
    """Tell the sheet's form each value in the column `index`, which is selected by `values`."""
    if view.form is None:
        return
    heading, named = block.headings[index], set(map(_comparable, values))
    selects_periods = any(map(periods_in, values))
    cells, codes = block.cells[index].distinct()
    with_amount = np.flatnonzero(block.any_filled(block.amount_columns()))
    _, firsts = np.unique(codes[with_amount], return_index=True)
    for position in with_amount[firsts].tolist():
        cell = cells[codes[position]]
        if _comparable(cell) in named or (is_counted[position] and heading.is_known):
            fate = ValueFate.EXPECTED
        else:
            fate = ValueFate.COUNTED if is_counted[position] else ValueFate.NOT_COUNTED
        text = text_of(cell)
        value = SelectedValue(fate, block.address_of(position, index), text)
        view.form.add_value(heading.text, text if selects_periods else without_periods(text), value)


def _comparable(cell: Cell) -> str:
    """A value as text, without its case, its leading zeros or a time of midnight."""
    text = name_key(display_text(cell)).removesuffix(" 00:00:00")
    return (text.lstrip("0") or "0") if text.isdecimal() else text


def skip_negatives(selection: RowSelection) -> None:
    """Blank the negative amounts, with a warning, and leave out rows that then have none."""
    block, view, amounts = selection.block, selection.view, selection.amounts
    negative = (amounts.values < 0) & selection.counted
    if not negative.any():
        return
    reason, columns = "Negative, and skipped by the layout", block.amount_columns()
    count, total = int(negative.sum()), amounts.format(amounts.values[negative].sum())
    for index, rows in zip(columns, negative, strict=True):
        view.cell_roles.assign(Role.UNREAD, block.rows[rows], [index], reason)
        for position in np.flatnonzero(rows).tolist():
            value = quoted_text(block.cells[index].at(position))
            problem = message("negative-skipped", value=value, count=count, total=total)
            view.log.add(block.address_of(position, index), problem)
        block.cells[index].fill(np.flatnonzero(rows), "")
    selection.leave_out(negative.any(axis=0) & ~block.any_filled(columns), Role.UNREAD, reason)
