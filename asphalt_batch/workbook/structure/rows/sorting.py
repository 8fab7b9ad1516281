"""Which of a table's rows count, which are left out, and which wait for an answer."""

import numpy as np

from asphalt_batch.common.arrays import Ints, Labels, Mask
from asphalt_batch.common.text import join_words, match_key, name_key
from asphalt_batch.workbook.account import Asked, Role
from asphalt_batch.workbook.cells import Cell, quote, show
from asphalt_batch.workbook.columns import COUNT
from asphalt_batch.workbook.structure.amounts import Amounts
from asphalt_batch.workbook.structure.blocks import Block
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.values.fields import Field, read_choices

ANSWER_UNDER_COUNT = "Answer in this row under Count, a column that you can add: yes or no."


class Sorting:
    """Sorts a table's rows. Every row counts until something says why it does not."""

    def __init__(self, block: Block, amounts: Amounts, page: Page) -> None:
        self.block, self.amounts, self.page = block, amounts, page
        self.counted = np.ones(len(block.rows), bool)
        self.answers = self._answers()
        self._questions: dict[int, str] = {}
        column = block.index_of(COUNT.key)
        page.marks.count_at = block.header_row, page.marks.width if column is None else column
        page.marks.confirmed.update(block.rows[self.answers.isin("yes")].tolist())

    def _answers(self) -> Labels:
        block, page = self.block, self.page
        if (index := block.index_of(COUNT.key)) is None:
            return Labels.repeat("", len(block.rows))
        return read_choices(
            Field(COUNT, index, block.cells[index], block.rows, page.options, page.log)
        )

    @property
    def open(self) -> Mask:
        """The rows that nobody has answered for."""
        return self.counted & self.answers.isin("")

    def leave_out(self, rows: Mask, role: Role, reason: str) -> None:
        if (rows := rows & self.counted).any():
            mark_left_out(self.block, self.block.rows[rows], role, reason, self.page)
            self.counted &= ~rows

    def ask(self, rows: Mask | Ints, why: str) -> None:
        positions = np.flatnonzero(rows) if rows.dtype == bool else rows
        for position in positions[self.open[positions]].tolist():
            self._questions.setdefault(position, why)

    def finish(self) -> Mask:
        """Puts the questions, and returns the rows that count."""
        block, page, asked = self.block, self.page, np.zeros(len(self.counted), bool)
        asked[list(self._questions)] = True
        asked &= self.counted
        answer = COUNT.choice_for(
            show(next((v for k, v in page.options.values.items() if match_key(k) == "count"), ""))
        )
        if answer == "no":
            self.leave_out(asked, Role.UNREAD, "The layout answers no")
        if answer or not asked.any():
            return self.counted
        size, say = self.amounts.by_row, self.amounts.say
        rest = size[self.counted & ~asked].sum()
        for position in np.flatnonzero(asked).tolist():
            found = (
                f"Does this row count? {self._questions[position]} The table holds {say(rest)} "
                f"without it, and {say(rest + size[position])} with it."
            )
            page.log.error(block.first_cell(position), found, ANSWER_UNDER_COUNT)
        page.marks.asked.append(Asked(*page.marks.count_at, block.rows[asked].tolist()))
        self.leave_out(asked, Role.UNREAD, "Waits for an answer")
        return self.counted


def mark_left_out(block: Block, rows: Ints, role: Role, reason: str, page: Page) -> None:
    """Of such a row only the amounts are listed, and not its year or its code."""
    page.marks.give(role, rows, block.amount_columns(), reason)
    page.marks.give(role, rows, range(len(block.cells)))


def matching(block: Block, header: str, values: tuple[str, ...], page: Page) -> Mask | None:
    """The rows that have one of `values` under one of their own headers; None if it is absent."""
    texts = [match_key(heading.text) for heading in block.headings]
    if match_key(header) not in texts:
        names = join_words((quote(h.text) for h in block.headings if h.text), most=20)
        found = f"The layout chooses rows by {quote(header)}, but the table has no such header."
        page.log.error((block.header_row, 0), found, f"Use one of {names}.")
        return None
    wanted = {_key(value) for value in values}
    cells, index = block.cells[texts.index(match_key(header))].distinct()
    return np.array([_key(cell) in wanted for cell in cells])[index]


def _key(cell: Cell) -> str:
    text = name_key(show(cell)).removesuffix(" 00:00:00")
    return text.lstrip("0") or "0" if text.isdecimal() else text
