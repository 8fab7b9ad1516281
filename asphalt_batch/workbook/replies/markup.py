"""A rejected workbook again, with each bad cell coloured and commented and a list in front."""

import io
import warnings
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import openpyxl
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE, MergedCell
from openpyxl.comments import Comment
from openpyxl.styles import Alignment, Font, PatternFill
from openpyxl.utils import quote_sheetname
from openpyxl.worksheet.hyperlink import Hyperlink

from asphalt_batch.problems import Problem
from asphalt_batch.text import count
from asphalt_batch.workbook.cells import Broken, Cell, FileError, Marked, Sheet
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.replies.template import fit_to_page
from asphalt_batch.workbook.structure.sheet_names import PROBLEMS_SHEET

_FILLS = {
    "error": PatternFill("solid", fgColor="FFFFC7CE"),
    "warning": PatternFill("solid", fgColor="FFFFEB9C"),
}
_MOST_COMMENTS, _MOST_LISTED, _MOST_CELLS = 20_000, 50_000, 2_000_000
_LIST_TITLE = "Problems in "


def write_marked_up(
    source: Path,
    name: str,
    problems: Sequence[Problem],
    read_as: Mapping[str, str],
    encoding: str | None,
    target: Path,
) -> None:
    """Writes nothing if the file cannot be opened again, or is too large to copy.

    `read_as` gives our name for a sheet that was known only by its file's name.
    """
    try:
        data = load_bytes(source)
        sheets = read_sheets(data, name, encoding)
    except FileError:
        return
    cells = sum(len(sheet.rows) * len(sheet.rows[0]) for sheet in sheets if sheet.rows)
    if cells > _MOST_CELLS:
        return
    book = _original(data, sheets) or _rebuilt(sheets, read_as)
    titles = dict(zip((sheet.name for sheet in sheets), book.worksheets, strict=True))
    _clear_earlier_marks(book)
    by_cell = defaultdict(list)
    for problem in sorted(problems, key=lambda each: each.severity):
        if problem.cell and problem.sheet in titles:
            by_cell[problem.sheet, problem.cell].append(problem)
    for number, ((sheet, address), found) in enumerate(by_cell.items()):
        cell = titles[sheet][address]
        if isinstance(cell, MergedCell):
            merged = next(each for each in titles[sheet].merged_cells.ranges if address in each)
            cell = titles[sheet].cell(merged.min_row, merged.min_col)
        cell.fill = _FILLS[found[0].severity]
        if number < _MOST_COMMENTS:
            theirs = [cell.comment.text] if cell.comment else []
            text = "\n".join([*theirs, *(each.message for each in found)])
            cell.comment = Comment(_legal(text), "asphalt-batch", height=130, width=360)
    _add_list(book, name, problems, {name: sheet.title for name, sheet in titles.items()})
    book.save(target)


def write_list_only(name: str, problems: Sequence[Problem], target: Path) -> None:
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    _add_list(book, name, problems, {})
    book.save(target)


def _legal(text: str) -> str:
    return ILLEGAL_CHARACTERS_RE.sub(" ", text)


def _put_text(cell: Any, text: str) -> None:
    cell.value = _legal(text)
    cell.data_type = "s"  # never a formula


def _original(data: bytes, sheets: list[Sheet]) -> openpyxl.Workbook | None:
    """The workbook with its own formats and drop-downs, if openpyxl can hold it."""
    try:
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(data), keep_links=False)
    except Exception:  # another format, or a dialect that only our own reader takes
        return None
    if [sheet.title for sheet in book.worksheets] != [sheet.name for sheet in sheets]:
        return None
    return book


def _rebuilt(sheets: list[Sheet], titles: Mapping[str, str]) -> openpyxl.Workbook:
    """The values, with just the formats that carry meaning."""
    book = openpyxl.Workbook()
    book.remove(book.worksheets[0])
    for sheet in sheets:
        title = titles.get(sheet.name, sheet.name) if sheet.delimited else sheet.name
        page = book.create_sheet(
            "".join(c for c in _legal(title) if c not in "[]:*?/\\'")[:31] or "Sheet"
        )
        page.sheet_state = "hidden" if sheet.hidden else "visible"
        page.sheet_format.defaultColWidth = 18
        for row, cells in enumerate(sheet.rows, 1):
            for column, cell in enumerate(cells, 1):
                if cell != "":
                    _put(page.cell(row, column), cell)
        for row in sheet.hidden_rows:
            page.row_dimensions[row + 1].hidden = True
        for merge in sheet.merges:
            page.merge_cells(None, *(number + 1 for number in merge))
    return book


def _put(target: Any, cell: Cell) -> None:
    if isinstance(cell, str):
        _put_text(target, cell)
    elif isinstance(cell, Broken):
        target.value = "#N/A" if cell.uncalculated else _legal(cell.text)
    elif isinstance(cell, Marked) and cell.unit == "%":
        target.value, target.number_format = cell.value / 100, "0.0#%"
    elif isinstance(cell, Marked):
        target.value = cell.value
        target.number_format = "0" * cell.digits or f'General" {cell.unit}"'
    else:
        target.value = cell


def _clear_earlier_marks(book: openpyxl.Workbook) -> None:
    """A workbook may come back a second time, with some of its cells corrected."""
    for page in list(book.worksheets):
        if page.title.startswith(PROBLEMS_SHEET) and str(page["A1"].value).startswith(_LIST_TITLE):
            book.remove(page)
            continue
        for cell in list(page._cells.values()):  # iter_rows would create every empty cell
            if cell.comment and cell.comment.author == "asphalt-batch":
                cell.comment, cell.fill = None, PatternFill()


def _add_list(
    book: openpyxl.Workbook, name: str, problems: Sequence[Problem], titles: dict[str, str]
) -> None:
    page = book.create_sheet(PROBLEMS_SHEET, 0)
    errors = count(sum(problem.severity == "error" for problem in problems), "error")
    advice = (
        "Correct the red cells, save, and send this file back as it is. Yellow ones are warnings."
        if titles
        else "The workbook itself could not be copied here. Correct the original, and send that."
    )
    _put_text(page["A1"], f"{_LIST_TITLE}{name}: {errors}")
    page["A1"].font, page["A2"] = Font("Calibri", 14, bold=True), advice
    headers = {"Severity": 11, "Sheet": 18, "Cell": 9, "What was found": 62, "What to do": 62}
    for column, (header, width) in enumerate(headers.items(), 1):
        cell = page.cell(4, column, header)
        cell.font, cell.fill = (
            Font("Calibri", 11, bold=True, color="FFFFFFFF"),
            PatternFill("solid", fgColor="FF17324D"),
        )
        page.column_dimensions[cell.column_letter].width = width
    listed = sorted(problems, key=lambda each: each.severity)[:_MOST_LISTED]
    wrapped, link = (
        Alignment(wrap_text=True, vertical="top"),
        Font("Calibri", 11, color="FF0563C1", underline="single"),
    )
    for row, problem in enumerate(listed, 5):
        texts = (problem.severity, problem.sheet, problem.cell, problem.found, problem.remedy)
        for column, text in enumerate(texts, 1):
            _put_text(cell := page.cell(row, column), text)
            cell.alignment = wrapped
        page.row_dimensions[row].height = 15 * (max(map(len, texts)) // 62 + 1)
        page.cell(row, 1).fill = _FILLS[problem.severity]
        if problem.cell and problem.sheet in titles:
            location = f"{quote_sheetname(titles[problem.sheet])}!{problem.cell}"
            page.cell(row, 3).hyperlink = Hyperlink(f"C{row}", location=location)
            page.cell(row, 3).font = link
    if len(listed) < len(problems):
        page["A3"] = f"Only the first {len(listed):,} of {len(problems):,} problems are listed."
    page.freeze_panes = "A5"
    fit_to_page(page)
    for other in book.worksheets:
        other.sheet_view.tabSelected = other is page
    book.active = 0
