"""A page: one of the sender's sheets, with boxes above it and a drop-down beside each row.

Excel's own row numbers and column letters are hidden, and the sender's are drawn in their place.
So the address that the compiler sees, and types, is the sender's.
"""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Sequence
from typing import Any

from asphalt_batch.common.addresses import address, column_letters, split_address
from asphalt_batch.common.text import clean_text
from asphalt_batch.messages import Message
from asphalt_batch.workbook.cells import Cell, FormattedNumber, Sheet, StaleFormula, display_text
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.layout_workbook import boxes
from asphalt_batch.workbook.layout_workbook.drawing import (
    BAND,
    BOX,
    FAULT,
    GRID,
    LABEL,
    MARGIN,
    REMARK,
    WRAPPED,
    Canvas,
    Style,
    set_up_sheet,
)
from asphalt_batch.workbook.layout_workbook.shown_rows import MOST_ADDED_ROWS, rows_to_show
from asphalt_batch.workbook.layouts.description import (
    NAMED_SOURCES,
    SheetDescription,
    StatedValue,
)
from asphalt_batch.workbook.layouts.model import FACILITY, PERIOD, REGION, UNIT, YEAR
from asphalt_batch.workbook.layouts.texts import text_of

# The page's own rows and columns, from 0.
_NAME_ROW, _SHEET_ROW, _LABEL_ROW, _VALUE_ROW, _SOURCE_ROW, _SPACE_ROW = range(6)
_COLUMN_ROW, _PRODUCT_ROW, _UNIT_ROW, _LETTER_ROW, _FIRST_ROW = range(6, 11)
_MARK_COLUMN, _NUMBER_COLUMN, _FIRST_COLUMN = range(3)
# Our own reader must take the page, with its column of remarks.
_MOST_COLUMNS = limits.COLUMNS - _FIRST_COLUMN - 1
# The common boxes share five of these columns, and must fit on a laptop's screen.
_NARROWEST, _WIDEST = 15, 24
_FREE_BOXES = 3
# 'Where it is written' offers this many cells, from the sender's first rows.
_OFFERED_CELLS, _OFFERED_ROWS, _OFFERED_LENGTH = 25, 12, 50
_LONGEST_COMMENT = 1000
_FIRST_EXCEL_YEAR = 1900

_VALUE_HINTS = {
    REGION: "The region of all the amounts on this sheet, such as North.",
    FACILITY: "The plant or contractor of all the amounts on this sheet. This is optional.",
    YEAR: "The year of all the amounts on this sheet, such as 2026, or 2025-26 for a fiscal year.",
    PERIOD: "The month or quarter of all the amounts on this sheet, such as 2026-03 or 2026-Q1.",
    UNIT: "The unit of the amounts. You may also type one, such as 'thousand t'.",
}
_SOURCE_HINT = (
    "So that the next file can have another value. Choose a cell from the list, type its address "
    "as shown below (A1), or type = and click it. 'sender' is the region that the file is named "
    "after. Leave this blank if the value never changes."
)
_SHEET_HINT = (
    "Choose the product of this sheet's amounts. If it has several, choose 'Only the products "
    "that I mark', and then mark them by row, by column or on the sheet Words. A summary of other "
    "sheets is 'Not counted'."
)
_ROW_HINT = (
    "Leave ordinary rows and titles blank. A Header names the columns. A Heading applies to the "
    "rows under it. Mark totals, and rows of another product. One row of each kind is enough."
)
_COLUMN_HINT = (
    "Amount is the quantity of asphalt, never money. Period is a date, month or quarter. Total "
    "adds up other columns. Status says whether a row counts. A column that you leave blank is "
    "not counted."
)
_PRODUCT_HINT = "Only for an Amount column whose product is not that of the whole sheet."
_UNIT_HINT = "Only for an Amount column whose unit is not the one in the box Unit above."


def position_of(cell: str) -> tuple[int, int] | None:
    """The row and column, from 0, of C7 or of the start of C7:C9. None for any other text."""
    cell = cell.partition(":")[0]
    if not re.fullmatch(r"[A-Z]{1,3}[1-9]\d*", cell):
        return None
    row, column = split_address(cell)
    return row - 1, column - 1


class SenderPage:
    """Draws one description of one of the sender's sheets on the worksheet `page`."""

    def __init__(
        self,
        canvas: Canvas,
        page: Any,
        sheet: Sheet,
        marks: SheetDescription,
        problems: Sequence[Message],
    ) -> None:
        self.canvas, self.page, self.sheet, self.marks = canvas, page, sheet, marks
        self.width = min(len(sheet.rows[0]), _MOST_COLUMNS)
        self.faults: dict[tuple[int, int], list[str]] = defaultdict(list)
        for problem in problems[:MOST_ADDED_ROWS]:
            if position := position_of(problem.cell):
                self.faults[position].append(problem.message)
        sources = filter(None, (position_of(stated.written_in) for stated in marks.values))
        needed = [*marks.rows, *(row for row, _ in (*self.faults, *sources))]
        # The page's row for each of the sender's rows that is shown.
        self.page_rows: dict[int, int] = {}
        page_row = _FIRST_ROW
        for row in rows_to_show(sheet, (row for row in needed if row < len(sheet.rows))):
            if row and row - 1 not in self.page_rows:
                page_row += 1  # for the line that says which rows are left out
            self.page_rows[row] = page_row
            page_row += 1
        self.column_widths = [self._width_of(column) for column in range(self.width)]

    def cell_showing(self, senders_cell: str) -> str:
        """The page's address for one of the sender's, or else that of the box 'This sheet is'."""
        position = position_of(senders_cell)
        if position and position[0] in self.page_rows and position[1] < self.width:
            return address(self.page_rows[position[0]], _FIRST_COLUMN + position[1])
        return address(_SHEET_ROW, _FIRST_COLUMN)

    def draw(self, choices: boxes.Choices) -> None:
        page = self.page
        set_up_sheet(page)
        page.hide_row_col_headers()
        page.freeze_panes(_FIRST_ROW, _FIRST_COLUMN)
        page.set_column(_MARK_COLUMN, _MARK_COLUMN, 27)
        page.set_column(_NUMBER_COLUMN, _NUMBER_COLUMN, 13 if self.sheet.hidden_rows else 7)
        page.set_row(_SPACE_ROW, 12)
        self._draw_sheet_box(choices)
        after_values = self._draw_value_boxes(choices)
        after_options = self._draw_options(after_values)
        widths = self.column_widths + [_NARROWEST] * (after_options - _FIRST_COLUMN - self.width)
        for column, width in enumerate(widths, _FIRST_COLUMN):
            page.set_column(column, column, width)
        self._draw_column_boxes(choices)
        self._draw_row_boxes(choices)
        self._draw_cells()
        self._draw_comments()

    # The boxes

    def _label(self, row: int, label: str) -> None:
        # The three questions that every page must answer stand out.
        style = BAND if label in (boxes.SHEET_IS, boxes.COLUMN_IS) else LABEL
        alignment: Style = {"align": "right", "indent": 1}
        self.canvas.text(self.page, row, _MARK_COLUMN, label, style, alignment, span=2)

    def _draw_sheet_box(self, choices: boxes.Choices) -> None:
        canvas, page = self.canvas, self.page
        self._label(_NAME_ROW, boxes.SENDERS_SHEET)
        canvas.text(page, _NAME_ROW, _FIRST_COLUMN, self.sheet.name, GRID, {"bold": True}, span=2)
        self._label(_SHEET_ROW, boxes.SHEET_IS)
        canvas.text(page, _SHEET_ROW, _FIRST_COLUMN, boxes.sheet_answer(self.marks), BOX, span=2)
        cell = (_SHEET_ROW, _FIRST_COLUMN, _SHEET_ROW, _FIRST_COLUMN)
        canvas.hint(page, cell, boxes.SHEET_IS, _SHEET_HINT, choices.sheets)
        remarks = ["Fill in the yellow cells that apply. Click one to see a hint and a list."]
        if self.sheet.hidden:
            remarks.insert(0, "This sheet is hidden in the sender's file.")
        if len(self.sheet.rows[0]) > self.width:
            remarks.insert(0, f"Columns after {column_letters(self.width - 1)} are not shown.")
        canvas.text(page, _NAME_ROW, _FIRST_COLUMN + 2, " ".join(remarks), REMARK, {"indent": 1})
        further = "Rare options are further to the right."
        canvas.text(page, _SHEET_ROW, _FIRST_COLUMN + 2, further, REMARK, {"indent": 1})

    def _draw_value_boxes(self, choices: boxes.Choices) -> int:
        """Draw the boxes for what no column says, and return the first column after them."""
        canvas, page = self.canvas, self.page
        self._label(_LABEL_ROW, boxes.NOT_IN_A_COLUMN)
        self._label(_VALUE_ROW, boxes.VALUE)
        self._label(_SOURCE_ROW, boxes.WRITTEN_IN)
        common, others = {}, []
        for stated in self.marks.values:
            if stated.means in boxes.COMMON_VALUES and stated.means not in common:
                common[stated.means] = stated
            else:
                others.append(stated)
        values = [common.get(means, StatedValue(means, "")) for means in boxes.COMMON_VALUES]
        values += others + [StatedValue("", "")] * (_FREE_BOXES - len(others))
        first_free = _FIRST_COLUMN + len(boxes.COMMON_VALUES)
        for column, (means, value, written_in) in enumerate(values, _FIRST_COLUMN):
            style = LABEL if column < first_free else BOX
            canvas.text(page, _LABEL_ROW, column, means, style, {"shrink": True})
            canvas.text(page, _VALUE_ROW, column, value, BOX, {"shrink": True})
            # Not as text, or Excel would not let the compiler type = and click a cell.
            clickable: Style = {"num_format": "General", "align": "left"}
            canvas.text(page, _SOURCE_ROW, column, written_in, BOX, clickable)
            is_common = column < first_free
            hint = _VALUE_HINTS[means] if is_common else "The value of what you chose above."
            hint += " Leave it blank if a column or a header gives it."
            offered = choices.units if means == UNIT else ()
            cell = (_VALUE_ROW, column, _VALUE_ROW, column)
            canvas.hint(page, cell, boxes.VALUE, hint, offered, free_text=True)
        last = _FIRST_COLUMN + len(values) - 1
        canvas.text(page, _SHEET_ROW, first_free, "Anything else, such as the fuel:", REMARK)
        hint = "Optional. Choose anything else that holds for the whole sheet, such as the fuel."
        cells = (_LABEL_ROW, first_free, _LABEL_ROW, last)
        canvas.hint(page, cells, "Something else", hint, choices.other_values)
        cells = (_SOURCE_ROW, _FIRST_COLUMN, _SOURCE_ROW, last)
        sources = [*self._offered_cells(), *NAMED_SOURCES]
        canvas.hint(page, cells, boxes.WRITTEN_IN, _SOURCE_HINT, sources, free_text=True)
        return last + 1

    def _offered_cells(self) -> list[str]:
        """The first cells that are not plain numbers, each as 'A1: Output in 2026'."""
        return [
            f"{address(row, column)}: {clean_text(text_of(cell))[:_OFFERED_LENGTH]}"
            for row, cells in enumerate(self.sheet.rows[:_OFFERED_ROWS])
            for column, cell in enumerate(cells[: self.width])
            if cell != "" and isinstance(cell, str | dt.date)
        ][:_OFFERED_CELLS]

    def _draw_options(self, first: int) -> int:
        """Draw the rare options from column `first`, and return the first column after them."""
        canvas, page = self.canvas, self.page
        canvas.text(page, _SHEET_ROW, first, "Rare options:", REMARK)
        column = first
        for option in boxes.SHEET_OPTIONS:
            canvas.text(page, _LABEL_ROW, column, option.label, LABEL, span=2)
            canvas.option(page, _VALUE_ROW, column, option, self.marks, span=2)
            column += 2
        return column

    def _draw_column_boxes(self, choices: boxes.Choices) -> None:
        canvas, page, marks = self.canvas, self.page, self.marks
        for row, label, answers, hint, offered in (
            (_COLUMN_ROW, boxes.COLUMN_IS, marks.columns, _COLUMN_HINT, choices.columns),
            (_PRODUCT_ROW, boxes.COLUMN_PRODUCT, marks.column_products, _PRODUCT_HINT,
             choices.column_products),
            (_UNIT_ROW, boxes.COLUMN_UNIT, marks.column_units, _UNIT_HINT, choices.units),
        ):  # fmt: skip
            self._label(row, label)
            style: Style = {"bold": row == _COLUMN_ROW, "align": "center", "shrink": True}
            for column in range(self.width):
                canvas.text(page, row, _FIRST_COLUMN + column, answers.get(column, ""), BOX, style)
            cells = (row, _FIRST_COLUMN, row, _FIRST_COLUMN + self.width - 1)
            canvas.hint(page, cells, label, hint, offered, free_text=row == _UNIT_ROW)
        for column in range(self.width):
            canvas.text(page, _LETTER_ROW, _FIRST_COLUMN + column, column_letters(column), MARGIN)

    def _draw_row_boxes(self, choices: boxes.Choices) -> None:
        canvas, page = self.canvas, self.page
        canvas.text(page, _LETTER_ROW, _MARK_COLUMN, boxes.ROW_IS, BAND)
        canvas.text(page, _LETTER_ROW, _NUMBER_COLUMN, "", MARGIN)
        previous = -1
        for row, page_row in self.page_rows.items():
            if row > previous + 1:
                gap = f"Rows {previous + 2} to {row} are not shown here, but they are read too."
                canvas.text(page, page_row - 1, _NUMBER_COLUMN, "...", MARGIN)
                canvas.text(page, page_row - 1, _FIRST_COLUMN, gap, REMARK)
            canvas.text(page, page_row, _MARK_COLUMN, self.marks.rows.get(row, ""), BOX)
            number = f"{row + 1} (hidden)" if row in self.sheet.hidden_rows else str(row + 1)
            canvas.text(page, page_row, _NUMBER_COLUMN, number, MARGIN)
            previous = row
        cells = (_FIRST_ROW, _MARK_COLUMN, self.page_rows[previous], _MARK_COLUMN)
        canvas.hint(page, cells, boxes.ROW_IS, _ROW_HINT, choices.rows)

    # The sender's cells

    def _width_of(self, column: int) -> int:
        """Wide enough for the column's texts. A title has its row to itself, and runs on."""
        rows = (self.sheet.rows[row] for row in self.page_rows)
        lengths = [
            len(cells[column].strip()) + 2
            for cells in rows
            if isinstance(cells[column], str) and len(cells) - cells.count("") > 1
        ]
        return min(max([_NARROWEST, *lengths]), _WIDEST)

    def _draw_cells(self) -> None:
        # For the left cell of each merged row: how many columns it spans, and its top row.
        merged = {
            (row, left): (min(right + 1, self.width) - left, top)
            for top, left, bottom, right in self.sheet.merges
            for row in range(top, min(bottom + 1, len(self.sheet.rows)))
        }
        for row in self.page_rows:
            cells = self.sheet.rows[row]
            column = 0
            while column < self.width:
                span, top = merged.get((row, column), (1, row))
                cell, styles = cells[column], self._styles_of(row, column)
                if top != row and cell == "":  # repeated, since each row has a mark of its own
                    cell = self.sheet.rows[top][column]
                    styles.append(REMARK)
                # A merge can hide cells that are read, and a title reads better unmerged.
                hides_cells = any(other != "" for other in cells[column + 1 : column + span])
                is_title = column == 0 and len(cells) - cells.count("") <= 1
                if hides_cells or is_title:
                    span = 1
                if span > 1:
                    styles.append({"align": "center"})
                self._draw_cell(row, column, cell, styles, span)
                column += span

    def _styles_of(self, row: int, column: int) -> list[Style]:
        sheet, position = self.sheet, (row, column)
        cells = sheet.rows[row]
        styles = [GRID]
        if position in sheet.bold:
            styles.append({"bold": True})
        if position in sheet.struck:
            styles.append({"font_strikeout": True})
        if position in sheet.indents:
            styles.append({"indent": sheet.indents[position]})
        if row in sheet.hidden_rows:
            styles.append({"bg_color": "#F2F2F2", "italic": True})
        if position in self.faults:
            styles.append(FAULT)
        is_long = isinstance(cells[column], str) and len(cells[column]) > _WIDEST
        if is_long and column + 1 < len(cells) and cells[column + 1] != "":
            styles.append(WRAPPED)
        return styles

    def _draw_cell(self, row: int, column: int, cell: Cell, styles: list[Style], span: int) -> None:
        canvas, page = self.canvas, self.page
        place = self.page_rows[row], _FIRST_COLUMN + column
        if span > 1:
            canvas.text(page, *place, "", *styles, span=span)
        if isinstance(cell, StaleFormula):
            cell = cell.saved
        if isinstance(cell, dt.date) and cell.year >= _FIRST_EXCEL_YEAR:
            page.write_datetime(*place, cell, canvas.format(*styles, {"num_format": "yyyy-mm-dd"}))
        elif isinstance(cell, float | int) and not isinstance(cell, bool):
            page.write_number(*place, cell, canvas.format(*styles))
        elif isinstance(cell, FormattedNumber):
            text = f"{cell.currency} {cell.value:,.2f}" if cell.currency else display_text(cell)
            canvas.text(page, *place, text, {"align": "right"}, *styles)
        else:
            canvas.text(page, *place, clean_text(display_text(cell)), *styles)

    def _draw_comments(self) -> None:
        """Put the sender's comments and our problems on their cells. Comments also end the row."""
        notes: dict[tuple[int, int], list[str]] = defaultdict(list)
        remarks: dict[int, list[str]] = defaultdict(list)
        for (row, column), comment in sorted(self.sheet.comments.items()):
            remark = f"Comment on {address(row, column)}: {clean_text(comment)}"
            notes[row, column].append(remark)
            remarks[row].append(remark)
        for position, faults in self.faults.items():
            notes[position] += faults
        for (row, column), texts in notes.items():
            if row in self.page_rows and column < self.width:
                text = "\n".join(texts)[:_LONGEST_COMMENT]
                size = {"width": 320, "height": 60 + len(text) // 3}
                self.page.write_comment(self.page_rows[row], _FIRST_COLUMN + column, text, size)
        for row in remarks.keys() & self.page_rows.keys():
            place = self.page_rows[row], _FIRST_COLUMN + self.width
            self.canvas.text(self.page, *place, " ".join(remarks[row]), REMARK, {"indent": 1})
