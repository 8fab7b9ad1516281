"""A copy of a sender's workbook, opened for us to mark and cleared of our earlier marks."""

import math
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.annotation.rebuilding import rebuild_as_xlsx
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.editor import EditableWorkbook
from asphalt_batch.workbook.editor.notes import clear_notes
from asphalt_batch.workbook.editor.sheet import EditableSheet
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.reader import Reading
from asphalt_batch.workbook.results import Role
from asphalt_batch.workbook.structure.sheet_names import PROBLEMS_SHEET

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


class WorkbookCopy(NamedTuple):
    """A copy that is ready for our marks. `book.parts.save(path)` writes it."""

    book: EditableWorkbook
    # By the names under which they were read. Empty if the workbook could not be copied.
    worksheets: dict[str, EditableSheet]
    # True if the original is not an .xlsx that we can edit, so that the copy was made anew.
    is_rebuilt: bool


def empty_copy() -> WorkbookCopy:
    """Return a copy with no sheets, for a workbook of which we can send only a front sheet."""
    book = EditableWorkbook(rebuild_as_xlsx([Sheet("Empty")], {}))
    book.remove_sheet("Empty")
    return WorkbookCopy(book, {}, is_rebuilt=False)


def open_copy(
    source: Path, name: str, read_as: Mapping[str, str], encoding: str | None
) -> WorkbookCopy:
    """Copy the file at `source`, which its sender calls `name`.

    The copy is empty if the file is unreadable or very large. `read_as` gives the title for a CSV
    file's sheet, which is known only by the file's name.
    """
    try:
        data = load_bytes(source)
        sheets = read_sheets(data, name, encoding)
    except InputError:
        return empty_copy()
    if sum(len(sheet.rows) * len(sheet.rows[0]) for sheet in sheets if sheet.rows) > _MOST_CELLS:
        return empty_copy()
    with suppress(Exception):  # another format, or unusual XML that only our reader accepts
        book = EditableWorkbook(data)
        if list(book.worksheet_parts) == [sheet.name for sheet in sheets]:
            return _without_our_marks(book, sheets)
    return _without_our_marks(EditableWorkbook(rebuild_as_xlsx(sheets, read_as)), sheets)._replace(
        is_rebuilt=True
    )


def _without_our_marks(book: EditableWorkbook, sheets: list[Sheet]) -> WorkbookCopy:
    """Remove the front sheet, notes and colours that we added if the file came here before."""
    our_styles = book.styles.styles_with_fill({*MARK_COLOURS.values(), *ROLE_COLOURS.values()})
    book.remove_macros()  # the copy is always an .xlsx
    worksheets = {}
    for sheet, title in zip(sheets, list(book.worksheet_parts), strict=True):
        if _is_front_sheet(sheet):
            book.remove_sheet(title)
            continue
        worksheet = book.open_sheet(title)
        cells_with_notes = [worksheet.cell(*place) for place in clear_notes(book.parts, worksheet)]
        for cell in (
            *cells_with_notes,
            *(cell for cell in worksheet.cells() if cell.get("s") in our_styles),
        ):
            cell.set("s", book.styles.with_fill(cell.get("s", "0"), ""))
        worksheets[sheet.name] = worksheet
    return WorkbookCopy(book, worksheets, is_rebuilt=False)


def _is_front_sheet(sheet: Sheet) -> bool:
    """Whether we added this sheet, judging by its name and its first cell."""
    heading = HEADINGS.get(sheet.name.rstrip("0123456789"))
    return bool(heading and any(sheet.rows[:1]) and str(sheet.rows[0][0]).startswith(heading))


def is_faithful(original: Reading, copy: Reading, titles: Mapping[str, str]) -> bool:
    """Whether a rebuilt copy may be sent in place of its original.

    An .xlsx cannot store all that another format told us, such as a CSV row's extra fields. A new
    question is harmless. Losing an error, or counting other amounts without asking, is not.
    `titles` maps each sheet's name in the original to its title in the copy.
    """
    for sheet, title in titles.items():
        errors_before = _rows_in_error(original, sheet)
        errors_after = _rows_in_error(copy, title)
        if errors_before - errors_after:
            return False
        if errors_before == errors_after and not _counts_alike(original, sheet, copy, title):
            return False
    return True


def _rows_in_error(reading: Reading, sheet: str) -> set[int]:
    return {
        problem.row
        for problem in reading.problems
        if problem.sheet == sheet and problem.severity == "error"
    }


def _amounts_counted(reading: Reading, sheet: str) -> dict[str, float]:
    """Return the total that was counted on a sheet, for each unit."""
    return next((account.counted for account in reading.accounts if account.sheet == sheet), {})


def _counts_alike(original: Reading, sheet: str, copy: Reading, title: str) -> bool:
    """Whether `sheet` in the original and `title` in the copy have the same totals."""
    before = _amounts_counted(original, sheet)
    after = _amounts_counted(copy, title)
    return all(math.isclose(before.get(unit, 0), after.get(unit, 0)) for unit in before | after)
