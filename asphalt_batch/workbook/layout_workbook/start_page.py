"""The first sheet: the steps, an example, what to correct, and the answers for the whole file."""

from collections.abc import Mapping, Sequence
from math import ceil
from typing import Any

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.messages import Message, group_repeats
from asphalt_batch.workbook.layout_workbook import boxes
from asphalt_batch.workbook.layout_workbook.drawing import (
    BAND,
    BOX,
    FAULT,
    GRID,
    LABEL,
    MARGIN,
    REMARK,
    TITLE,
    WRAPPED,
    Canvas,
    Style,
    set_up_sheet,
)
from asphalt_batch.workbook.layout_workbook.sender_page import SenderPage
from asphalt_batch.workbook.layouts.description import Description
from asphalt_batch.workbook.layouts.model import AMOUNT, NOT_COUNTED, PERIOD, TOTAL

_WIDTHS = (31, 14, 18, 18, 18, 18, 36)
_LINE_HEIGHT = 15
_MOST_PROBLEMS = 40
_STEPS = (
    "1. Open each yellow tab below. It shows one of the sender's sheets. At the top, choose what "
    "the sheet is.",
    "2. Above the sender's cells, choose what each column is. At the left, mark the header row and "
    "any totals. Leave ordinary rows blank.",
    "3. If no column gives the region, the year or the unit, type it in its box at the top. Say "
    "where it is written, so that next year's file works too.",
    "4. Save this file. Put it in the inbox, or run: asphalt-batch confirm FILE. You will see the "
    "tonnes that were read. The sender's later files are then read in the same way.",
)
# Each row's mark, and then the sender's cells.
_EXAMPLE_ROWS = (
    ("", "North: output 2026", "", ""),
    ("Header", "Month", "Tonnes", "Cost"),
    ("", "March", "1200", "84000"),
    (TOTAL, "Total", "1200", "84000"),
)
_EXAMPLE_COLUMNS = (PERIOD, AMOUNT, "")
_EXAMPLE_REMARKS = (
    "This sheet is: Hot mix.",
    "Cost is left blank, so it is not counted.",
    "No column gives these three, so they go in the boxes:",
    "Region: value North, written in A1.",
    "Year: value 2026, written in A1.",
    "Unit: value t (tonnes).",
)
_SPECIAL_CASES = (
    ("Months across the columns", "Mark that row 'Header with months or years', and each of those "
     "columns Amount. Regions, facilities and products across the columns work in the same way."),
    ("A name above a group of rows", "Mark that row as a Heading, such as 'Heading: facility'."),
    ("Several products in one table", "Choose 'Only the products that I mark'. Mark the column "
     "that names them as Product. Then choose the product beside one row of each kind."),
    ("A sheet for each month or plant", "Describe one sheet, and choose 'Same as' for the others. "
     "Under Period or Facility, choose 'sheet name' as the place where it is written."),
    ("Several tables on one sheet", "Mark the header of each. If their columns mean different "
     "things, copy the tab (right-click it, then Move or Copy), and describe one table on each."),
    ("Which product to choose", "Hot mix and Warm mix are the whole mix, with its stone. "
     "'Binder for hot mix' is only the bitumen in it. Tanks and Loading are what passes through "
     "a terminal."),
    ("A word that we do not know", "Say what it means on the sheet Words."),
)  # fmt: skip


class StartPage:
    """Draws the first sheet from the top down. `pages` are by the name of the sender's sheet."""

    def __init__(self, canvas: Canvas, sheet: Any, pages: Mapping[str, SenderPage]) -> None:
        self.canvas, self.sheet, self.pages = canvas, sheet, pages
        self.row = 0

    def draw(
        self,
        original: boxes.Original,
        description: Description,
        problems: Sequence[Message],
        choices: boxes.Choices,
        *,
        is_first_round: bool,
    ) -> None:
        set_up_sheet(self.sheet)
        for column, width in enumerate(_WIDTHS):
            self.sheet.set_column(column, column, width)
        self.sheet.set_row(0, 26)
        self.canvas.text(self.sheet, 0, 0, f"How should we read {original.name}?", TITLE)
        self.row = 1
        self._line("You describe this form once. Fill in only yellow cells, and check those that "
                   "are filled in already. The sender's file is not changed.", REMARK)  # fmt: skip
        for step in _STEPS:
            self._line(step)
        # Whichever the compiler needs more is on the first screen.
        if is_first_round:
            self._draw_example()
        self._draw_problems(problems)
        self._draw_sheet_list(description, choices)
        self._draw_options(description)
        if not is_first_round:
            self._draw_example()
        self._section("If the form is not one plain table")
        for case, advice in _SPECIAL_CASES:
            self.canvas.text(self.sheet, self.row, 0, case, GRID, {"bold": True})
            self._line(advice, GRID, first=1)

    def _line(self, text: str, *styles: Style, first: int = 0) -> None:
        """Fill the row from column `first` with a text, and move down."""
        span = len(_WIDTHS) - first
        self.canvas.text(self.sheet, self.row, first, text, WRAPPED, *styles, span=span)
        # Excel does not fit a row to merged cells by itself.
        lines = max(ceil(len(text) / sum(_WIDTHS[first:])), 1)
        self.sheet.set_row(self.row, lines * _LINE_HEIGHT + 3)
        self.row += 1

    def _section(self, title: str) -> None:
        self.sheet.set_row(self.row, 9)
        self.row += 1
        self._line(title, BAND)

    def _draw_example(self) -> None:
        self._section("An example (there is nothing to fill in here)")
        canvas, sheet, top = self.canvas, self.sheet, self.row
        answer: Style = {**GRID, "bold": True, "font_color": "#7F6000"}
        canvas.text(sheet, top, 0, boxes.COLUMN_IS, LABEL, {"align": "right", "indent": 1}, span=2)
        canvas.text(sheet, top + 1, 0, boxes.ROW_IS, LABEL)
        canvas.text(sheet, top + 1, 1, "", MARGIN)
        for column, means in enumerate(_EXAMPLE_COLUMNS):
            canvas.text(sheet, top, 2 + column, means, answer, {"align": "center"})
            canvas.text(sheet, top + 1, 2 + column, column_letters(column), MARGIN)
        for number, (mark, *cells) in enumerate(_EXAMPLE_ROWS, 1):
            canvas.text(sheet, top + 1 + number, 0, mark, answer)
            canvas.text(sheet, top + 1 + number, 1, str(number), MARGIN)
            for column, text in enumerate(cells, 2):
                alignment: Style = {"align": "right" if text.isdecimal() else "left"}
                canvas.text(sheet, top + 1 + number, column, text, GRID, alignment)
        for row, remark in enumerate(_EXAMPLE_REMARKS, top):
            canvas.text(sheet, row, 5, remark, REMARK, {"indent": 1})
        self.row = top + len(_EXAMPLE_REMARKS)

    def _draw_problems(self, problems: Sequence[Message]) -> None:
        groups = group_repeats(problems)
        if groups:
            self._section("What to correct")
        for group in groups[:_MOST_PROBLEMS]:
            self._draw_place(group.first)
            is_error = group.first.severity == "error"
            self._line(group.message, GRID, FAULT if is_error else {}, first=1)
        if len(groups) > _MOST_PROBLEMS:
            self._line(f"There are {len(groups) - _MOST_PROBLEMS:,} more. Correct these first.")

    def _draw_place(self, problem: Message) -> None:
        """Link to a problem's place: a cell of the sender's, or a box with a wrong answer."""
        canvas, sheet = self.canvas, self.sheet
        page = self.pages.get(problem.sheet)
        if is_about_answer(problem) and canvas.book.get_worksheet_by_name(problem.sheet):
            canvas.link(sheet, self.row, 0, problem.sheet, problem.sheet, problem.cell or "A1")
        elif page:
            place = ", cell ".join(filter(None, (problem.sheet, problem.cell)))
            canvas.link(sheet, self.row, 0, place, page.page.name, page.cell_showing(problem.cell))
        else:
            canvas.text(sheet, self.row, 0, problem.sheet or "The whole file", GRID)

    def _draw_sheet_list(self, description: Description, choices: boxes.Choices) -> None:
        """List the sheets, so that many can be answered without opening each."""
        answers: dict[str, str] = {}
        for marks in description.sheets:
            answers.setdefault(marks.sheet, boxes.sheet_answer(marks))
        if len(answers) < 2:
            return
        canvas, sheet = self.canvas, self.sheet
        self._section("The sender's sheets")
        self._line("Click a name to describe that sheet. For a sheet that is like another, or is "
                   "not counted, you can answer here instead.", REMARK)  # fmt: skip
        canvas.text(sheet, self.row, 0, boxes.SHEET_LIST, LABEL)
        canvas.text(sheet, self.row, 1, boxes.EARLIER_ANSWER, LABEL, span=2)
        canvas.text(sheet, self.row, 3, boxes.NEW_ANSWER, LABEL, span=2)
        first = self.row + 1
        canvas.text(sheet, first, 0, boxes.OTHER_SHEETS, GRID, {"bold": True})
        for row, (name, answer) in enumerate(answers.items(), first + 1):
            if page := self.pages.get(name):
                canvas.link(sheet, row, 0, name, page.page.name, page.cell_showing(""))
            else:
                canvas.text(sheet, row, 0, name, GRID)
            canvas.text(sheet, row, 1, answer, GRID, span=2)
        last = first + len(answers)
        for row in range(first, last + 1):
            canvas.text(sheet, row, 3, "", BOX, span=2)
        hint = (
            "Choose 'Same as' a sheet that you have described, or 'Not counted'. A summary of "
            "other sheets must be 'Not counted', or its amounts are counted twice."
        )
        offered = [NOT_COUNTED, *choices.same_as]
        canvas.hint(sheet, (first, 3, last, 3), boxes.SHEET_IS, hint, offered)
        self.row = last + 1

    def _draw_options(self, description: Description) -> None:
        self._section("For the whole file (answer only what applies)")
        for option in boxes.FILE_OPTIONS:
            self.canvas.text(self.sheet, self.row, 0, option.label, LABEL)
            self.canvas.option(self.sheet, self.row, 1, option, description, span=2)
            self._line(option.hint, REMARK, {"indent": 1}, first=3)


def is_about_answer(problem: Message) -> bool:
    """Whether its place is in the layout workbook itself, and not in the sender's file."""
    return problem.code.startswith("layout-answer-")
