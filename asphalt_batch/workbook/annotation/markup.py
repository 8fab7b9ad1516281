"""Marking a copy of a sender's workbook, and writing the sheet that we put in front of it.

`mark_up` shows a rejected workbook's problems. `colour_by_role` shows how a workbook was read.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from itertools import islice
from xml.etree.ElementTree import SubElement

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.common.addresses import address
from asphalt_batch.common.own_outputs import OUTPUT_MARK
from asphalt_batch.common.text import count_of
from asphalt_batch.messages import Message
from asphalt_batch.workbook.annotation.control_totals import counted_rows, left_out_rows
from asphalt_batch.workbook.annotation.copies import (
    HEADINGS,
    MARK_COLOURS,
    READING_SHEET,
    ROLE_COLOURS,
    WorkbookCopy,
)
from asphalt_batch.workbook.editor import EditableWorkbook
from asphalt_batch.workbook.editor.notes import add_notes
from asphalt_batch.workbook.editor.sheet import EditableSheet, position
from asphalt_batch.workbook.editor.styles import CellAppearance, StyleTable
from asphalt_batch.workbook.results import Asked, Role, SheetAccount
from asphalt_batch.workbook.structure.sheet_names import PROBLEMS_SHEET

_PLAIN = CellAppearance()
_HEADER = CellAppearance("17324D", "FFFFFF", bold=True)
_LINK = CellAppearance(text_colour="0563C1", underlined=True)
_LINE_POINTS = 15
_TALLEST_ROW = 409


class FrontSheet:
    """A new first sheet, written from the top down. `widths` are those of its columns."""

    def __init__(self, book: EditableWorkbook, title: str, widths: Sequence[int]) -> None:
        self._worksheet = worksheet = book.add_first_sheet(title)
        self._styles = book.styles
        self._widths = widths
        self._row = 0
        self._view = SubElement(
            worksheet.section("sheetViews"), "sheetView", tabSelected="1", workbookViewId="0"
        )
        for number, width in enumerate(widths, 1):
            span = {"min": str(number), "max": str(number), "width": str(width)}
            SubElement(worksheet.section("cols"), "col", span, customWidth="1")
        SubElement(worksheet.section("sheetPr"), "pageSetUpPr", fitToPage="1")
        worksheet.section("pageSetup").attrib.update(orientation="landscape", fitToHeight="0")

    def heading(self, text: str) -> None:
        """Write the next row as one line of large, bold text."""
        self._worksheet.row(self._row).attrib.update(ht="22", customHeight="1")
        self.line(text, CellAppearance(size=14, bold=True))

    def line(self, text: str = "", appearance: CellAppearance = _PLAIN) -> None:
        """Write the next row as one line of text that does not wrap, or leave the row empty."""
        if text:
            self._worksheet.set_value(
                self._row, 0, text, self._styles.index_of(appearance._replace(wrapped=False))
            )
        self._row += 1

    def header(self, texts: Sequence[str]) -> None:
        """Write the next row as the header of a table."""
        self.row(texts, dict.fromkeys(range(len(texts)), _HEADER))

    def row(
        self,
        values: Sequence[str | float | None],
        appearances: dict[int, CellAppearance] | None = None,
    ) -> None:
        """Write the next row of a table, tall enough for its text. `appearances` are by column."""
        lines = 1
        for column, value in enumerate(values):
            if isinstance(value, float):  # Excel keeps 15 digits
                value = float(f"{value:.15g}")
            if value is not None and value != "":
                style = self._styles.index_of((appearances or {}).get(column, _PLAIN))
                self._worksheet.set_value(self._row, column, value, style)
            if isinstance(value, str):
                lines = max(lines, len(value) // self._widths[column] + 1)
        self._worksheet.row(self._row).set("ht", str(min(_LINE_POINTS * lines, _TALLEST_ROW)))
        self._row += 1

    def link_last_row(self, column: int, title: str, cell: str) -> None:
        """Make a cell of the row just written a link to `cell` on the sheet `title`."""
        location = "'{}'!{}".format(title.replace("'", "''"), cell)
        here = address(self._row - 1, column)
        SubElement(self._worksheet.section("hyperlinks"), "hyperlink", ref=here, location=location)

    def freeze(self) -> None:
        """Keep the rows written so far in view when the user scrolls."""
        place = {"ySplit": str(self._row), "topLeftCell": address(self._row, 0)}
        SubElement(self._view, "pane", place, activePane="bottomLeft", state="frozen")


_MOST_COMMENTS = 20_000
_MOST_LISTED = 50_000
_PROBLEM_COLUMN_WIDTHS = {
    "Severity": 11,
    "Sheet": 18,
    "Cell": 9,
    "What was found": 62,
    "What to do": 62,
}
_COUNT_HEADER = "Count"
_ANSWERS = ("yes", "no")
_COUNT_WIDTH = 10


def mark_up(
    copy: WorkbookCopy, name: str, problems: Sequence[Message], accounts: Sequence[SheetAccount]
) -> None:
    """Colour and comment each cell with a problem, and list all problems on a front sheet.

    `name` is the file's name. Rows that `accounts` ask about get a Count cell for the answer.
    """
    problems = sorted(problems, key=lambda problem: problem.severity)
    for sheet, worksheet in copy.worksheets.items():
        _mark_cells(
            copy.book,
            worksheet,
            [problem for problem in problems if problem.sheet == sheet and problem.cell],
        )
    questions = [
        (copy.worksheets[account.sheet], asked)
        for account in accounts
        for asked in account.asked
        if asked.rows and account.sheet in copy.worksheets
    ]
    for worksheet, asked in questions:
        _add_count_column(copy.book, worksheet, asked)
    _add_problem_list(
        copy, name, problems, _advice(copied=bool(copy.worksheets), asks=bool(questions))
    )


def _highlight(
    book: EditableWorkbook, worksheet: EditableSheet, row: int, column: int, kind: str
) -> None:
    """Fill a cell with one of `MARK_COLOURS`. Unlock it too, in case the sheet is protected."""
    cell = worksheet.cell(row, column)
    cell.set("s", book.styles.with_fill(cell.get("s", "0"), MARK_COLOURS[kind], unlocked=True))


def _mark_cells(book: EditableWorkbook, worksheet: EditableSheet, problems: list[Message]) -> None:
    """Give each cell the colour of its first problem, and a note with all its problems."""
    by_cell = defaultdict(list)
    for problem in problems:
        by_cell[worksheet.visible_cell(*position(problem.cell))].append(problem)
    for place, cell_problems in by_cell.items():
        _highlight(book, worksheet, *place, cell_problems[0].severity)
    texts = {
        place: "\n".join(problem.message for problem in cell_problems)
        for place, cell_problems in islice(by_cell.items(), _MOST_COMMENTS)
    }
    add_notes(book.parts, worksheet, texts)


def _add_count_column(book: EditableWorkbook, worksheet: EditableSheet, asked: Asked) -> None:
    """Add yes/no cells for the rows that we ask about, under a Count header if it has none."""
    header_row, column, rows = asked
    header = worksheet.visible_cell(header_row, column)
    if not any(element.text for element in worksheet.cell(*header).iter()):
        header_to_left = worksheet.cell(*worksheet.visible_cell(header_row, max(column - 1, 0)))
        worksheet.set_value(*header, _COUNT_HEADER, header_to_left.get("s", "0"))
        _highlight(book, worksheet, *header, "question")
    for row in rows:
        _highlight(book, worksheet, row, column, "question")
    worksheet.add_drop_down(rows, column, _ANSWERS)
    worksheet.show_column(column, _COUNT_WIDTH)


def _advice(*, copied: bool, asks: bool) -> str:
    """Return the front sheet's sentence on what to do with this file."""
    if not copied:
        return "The workbook itself could not be copied here. Correct the original, and send that."
    answer = f" or choose yes or no in the blue ones under {_COUNT_HEADER}" if asks else ""
    return (
        f"Correct the red cells{answer}, save, and send this file back as it is. "
        "Yellow ones are warnings."
    )


def _add_problem_list(
    copy: WorkbookCopy, name: str, problems: Sequence[Message], advice: str
) -> None:
    """Add the front sheet: a row for each problem, with a link to its cell."""
    front = FrontSheet(copy.book, PROBLEMS_SHEET, list(_PROBLEM_COLUMN_WIDTHS.values()))
    errors = count_of(sum(problem.severity == "error" for problem in problems), "error")
    front.heading(f"{HEADINGS[PROBLEMS_SHEET]}{name}: {errors}")
    front.line(advice)
    shortened_note = f"Only the first {_MOST_LISTED:,} of {len(problems):,} problems are listed."
    front.line(shortened_note if len(problems) > _MOST_LISTED else "")
    front.header(list(_PROBLEM_COLUMN_WIDTHS))
    front.freeze()
    for problem in problems[:_MOST_LISTED]:
        worksheet = copy.worksheets.get(problem.sheet) if problem.cell else None
        front.row(
            (problem.severity, problem.sheet, problem.cell, problem.found, problem.remedy),
            {
                0: CellAppearance(MARK_COLOURS[problem.severity]),
                2: _LINK if worksheet else CellAppearance(),
            },
        )
        if worksheet:
            front.link_last_row(2, worksheet.title, problem.cell)


_ROLE_MEANINGS = {
    Role.HEADER: "Names a column",
    Role.ACTIVITY: "Read as activity",
    Role.LABEL: "Says what a row is about, such as its region or period",
    Role.SUMMARY: "A total or a repeat of other rows, so it is not counted",
    Role.CAPTION: "A title or other words around a table",
    Role.NOTE: "A remark",
    Role.UNREAD: "Not read",
}
_READING_COLUMN_WIDTHS = (22, 56, 14, 18, 10, 40)


def colour_by_role(
    copy: WorkbookCopy,
    name: str,
    roles: Mapping[str, NDArray[np.uint8]],
    accounts: Sequence[SheetAccount],
    *,
    accepted: bool,
) -> None:
    """Colour each cell by how it was read, and put a legend and the control totals in front.

    `roles` has an array of `Role` values for each sheet, by row and column.
    """
    for sheet, worksheet in copy.worksheets.items():
        if sheet in roles:
            _colour_cells(worksheet, roles[sheet], copy.book.styles)
    front = FrontSheet(copy.book, READING_SHEET, _READING_COLUMN_WIDTHS)
    front.heading(f"{HEADINGS[READING_SHEET]}{name}")
    front.line(
        "It was accepted. This copy is for looking at: make any change in the original."
        if accepted
        else "It was rejected, so nothing in it is counted. Corrections may change the totals."
    )
    front.line("" if copy.worksheets else "The workbook itself could not be copied here.")
    _add_legend(front)
    _add_control_totals(front, accounts)
    # Unlike the zip comment this outlasts saving, so the copy never counts beside its original.
    copy.book.set_author(OUTPUT_MARK)


def _colour_cells(worksheet: EditableSheet, roles: NDArray[np.uint8], styles: StyleTable) -> None:
    """Fill each cell with the colour of its role. Role 0 leaves a cell as it is."""
    rows, columns = roles.shape
    for cell in worksheet.cells():
        row, column = position(cell.attrib["r"])
        if row < rows and column < columns and (role := int(roles[row, column])):
            cell.set("s", styles.with_fill(cell.get("s", "0"), ROLE_COLOURS[Role(role)]))


def _add_legend(front: FrontSheet) -> None:
    front.header(("Colour", "Means"))
    for role, meaning in _ROLE_MEANINGS.items():
        front.row((role.name.capitalize(), meaning), {0: CellAppearance(ROLE_COLOURS[role])})


def _add_control_totals(front: FrontSheet, accounts: Sequence[SheetAccount]) -> None:
    """Add two tables: what was counted on each sheet, and what was left out."""
    tables = {
        "Control totals": (
            ("Sheet", "Read as", "Rows counted", "Amount counted", "Unit", "Numbers left out"),
            list[tuple](counted_rows(accounts)),
        ),
        "Left out": (
            ("Sheet", "Reason", "Numbers", "Sum as typed", "Unit", "Cells"),
            list[tuple](left_out_rows(accounts, whole=True)),
        ),
    }
    for title, (headers, rows) in tables.items():
        if rows:
            front.line()
            front.heading(title)
            front.header(headers)
        for row in rows:
            front.row(row)
