"""A sender's workbook, opened for us to mark and cleared of our earlier marks."""

from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.account import Role
from asphalt_batch.workbook.annotation.rebuilding import rebuilt
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.editor import EditableWorkbook
from asphalt_batch.workbook.editor.notes import clear_notes
from asphalt_batch.workbook.editor.sheet import EditableSheet
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.structure.sheets.names import PROBLEMS_SHEET

READING_SHEET = "Reading"
# How the first cell of each front sheet begins.
HEADINGS = {PROBLEMS_SHEET: "Problems in ", READING_SHEET: "How we read "}
# None is in a program's palette, so that the next round can tell our fills from the sender's.
MARK_COLOURS = {"error": "FFC7CD", "warning": "FFEB9D", "question": "B4DCFD"}
ROLE_COLOURS = {
    Role.HEADER: "9DC3E7",
    Role.ACTIVITY: "A9DFA1",
    Role.LABEL: "E3F3DB",
    Role.SUMMARY: "FFC87B",
    Role.CAPTION: "D9C7EF",
    Role.NOTE: "FFF7C3",
    Role.UNREAD: "C9C9CB",
}
_MOST_CELLS = 2_000_000


class Copy(NamedTuple):
    book: EditableWorkbook
    # By the names under which they were read. Empty if the workbook could not be copied.
    pages: dict[str, EditableSheet]
    is_rebuilt: bool = False


def empty_copy() -> Copy:
    book = EditableWorkbook(rebuilt([Sheet("Empty")], {}))
    book.remove_sheet("Empty")
    return Copy(book, {})


def open_copy(source: Path, name: str, read_as: Mapping[str, str], encoding: str | None) -> Copy:
    """`read_as` gives the title for a sheet that was known only by its file's name."""
    try:
        data = load_bytes(source)
        sheets = read_sheets(data, name, encoding)
    except InputError:
        return empty_copy()
    if sum(len(sheet.rows) * len(sheet.rows[0]) for sheet in sheets if sheet.rows) > _MOST_CELLS:
        return empty_copy()
    with suppress(Exception):  # another format, or a dialect that only our reader takes
        if list((book := EditableWorkbook(data)).worksheet_parts) == [
            sheet.name for sheet in sheets
        ]:
            return _cleared(book, sheets)
    return _cleared(EditableWorkbook(rebuilt(sheets, read_as)), sheets)._replace(is_rebuilt=True)


def _cleared(book: EditableWorkbook, sheets: list[Sheet]) -> Copy:
    """A workbook may come back a second time, with some of its cells corrected."""
    ours = book.styles.styles_with_fill({*MARK_COLOURS.values(), *ROLE_COLOURS.values()})
    book.remove_macros()  # the copy is always an .xlsx
    pages = {}
    for sheet, title in zip(sheets, list(book.worksheet_parts), strict=True):
        if _is_front_sheet(sheet):
            book.remove_sheet(title)
            continue
        page = book.open_sheet(title)
        noted = [page.cell(*place) for place in clear_notes(book.parts, page)]
        for cell in (*noted, *(each for each in page.cells() if each.get("s") in ours)):
            cell.set("s", book.styles.with_fill(cell.get("s", "0"), ""))
        pages[sheet.name] = page
    return Copy(book, pages)


def _is_front_sheet(sheet: Sheet) -> bool:
    heading = HEADINGS.get(sheet.name.rstrip("0123456789"))
    return bool(heading and any(sheet.rows[:1]) and str(sheet.rows[0][0]).startswith(heading))
