"""A rejected workbook again, with each bad cell coloured and commented and a list in front."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import islice

from asphalt_batch.common.text import count_of
from asphalt_batch.messages import Message
from asphalt_batch.workbook.account import Asked, SheetAccount
from asphalt_batch.workbook.annotation.copies import HEADINGS, MARK_COLOURS, Copy
from asphalt_batch.workbook.annotation.front_sheet import LINK, FrontSheet
from asphalt_batch.workbook.editor import EditableWorkbook
from asphalt_batch.workbook.editor.notes import add_notes
from asphalt_batch.workbook.editor.sheet import EditableSheet, position
from asphalt_batch.workbook.editor.styles import CellAppearance
from asphalt_batch.workbook.structure.sheets.names import PROBLEMS_SHEET

_MOST_COMMENTS, _MOST_LISTED = 20_000, 50_000
_COLUMNS = {"Severity": 11, "Sheet": 18, "Cell": 9, "What was found": 62, "What to do": 62}
_COUNT, _ANSWERS, _COUNT_WIDTH = "Count", ("yes", "no"), 10


def mark_up(
    copy: Copy, name: str, problems: Sequence[Message], accounts: Sequence[SheetAccount]
) -> None:
    problems = sorted(problems, key=lambda each: each.severity)
    for sheet, page in copy.pages.items():
        _mark_cells(copy.book, page, [p for p in problems if p.sheet == sheet and p.cell])
    questions = [
        (copy.pages[account.sheet], asked)
        for account in accounts
        for asked in account.asked
        if asked.rows and account.sheet in copy.pages
    ]
    for page, asked in questions:
        _add_count_column(copy.book, page, asked)
    _add_list(copy, name, problems, _advice(copied=bool(copy.pages), asks=bool(questions)))


def _colour(book: EditableWorkbook, page: EditableSheet, row: int, column: int, kind: str) -> None:
    """Unlocked too, so that it can be filled in on a protected sheet."""
    cell = page.cell(row, column)
    cell.set("s", book.styles.with_fill(cell.get("s", "0"), MARK_COLOURS[kind], unlocked=True))


def _mark_cells(book: EditableWorkbook, page: EditableSheet, problems: list[Message]) -> None:
    by_cell = defaultdict(list)
    for problem in problems:
        by_cell[page.visible_cell(*position(problem.cell))].append(problem)
    for place, found in by_cell.items():
        _colour(book, page, *place, found[0].severity)
    texts = {
        place: "\n".join(each.message for each in found)
        for place, found in islice(by_cell.items(), _MOST_COMMENTS)
    }
    add_notes(book.parts, page, texts)


def _add_count_column(book: EditableWorkbook, page: EditableSheet, asked: Asked) -> None:
    header_row, column, rows = asked
    header = page.visible_cell(header_row, column)
    if not any(each.text for each in page.cell(*header).iter()):
        beside = page.cell(*page.visible_cell(header_row, max(column - 1, 0)))
        page.set_value(*header, _COUNT, beside.get("s", "0"))
        _colour(book, page, *header, "question")
    for row in rows:
        _colour(book, page, row, column, "question")
    page.add_drop_down(rows, column, _ANSWERS)
    page.show_column(column, _COUNT_WIDTH)


def _advice(*, copied: bool, asks: bool) -> str:
    if not copied:
        return "The workbook itself could not be copied here. Correct the original, and send that."
    answer = f" or choose yes or no in the blue ones under {_COUNT}" * asks
    return (
        f"Correct the red cells{answer}, save, and send this file back as it is. "
        "Yellow ones are warnings."
    )


def _add_list(copy: Copy, name: str, problems: Sequence[Message], advice: str) -> None:
    front = FrontSheet(copy.book, PROBLEMS_SHEET, list(_COLUMNS.values()))
    errors = count_of(sum(problem.severity == "error" for problem in problems), "error")
    front.heading(f"{HEADINGS[PROBLEMS_SHEET]}{name}: {errors}")
    front.line(advice)
    cut = f"Only the first {_MOST_LISTED:,} of {len(problems):,} problems are listed."
    front.line(cut if len(problems) > _MOST_LISTED else "")
    front.header(list(_COLUMNS))
    front.freeze()
    for problem in problems[:_MOST_LISTED]:
        page = copy.pages.get(problem.sheet) if problem.cell else None
        front.row(
            (problem.severity, problem.sheet, problem.cell, problem.found, problem.remedy),
            {
                0: CellAppearance(MARK_COLOURS[problem.severity]),
                2: LINK if page else CellAppearance(),
            },
        )
        if page:
            front.link_last_row(2, page.title, problem.cell)
