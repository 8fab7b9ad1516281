"""Giving an older roster the columns and sheets that it lacks. Nothing in it is changed."""

from contextlib import suppress
from pathlib import Path
from zipfile import BadZipFile

from asphalt_batch.common.files import write_whole
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import AsphaltBatchError, InputError
from asphalt_batch.workbook.editor import EditableWorkbook
from asphalt_batch.workbook.plain_table import column_named, find_header_row, sheets_in
from asphalt_batch.workspace.operator import roster, roster_facilities, roster_limits
from asphalt_batch.workspace.operator.roster_additions import (
    lock_file_of,
    write_column,
    write_header,
)

# The columns that the first rosters did not have. Others may have been deleted on purpose.
_LATER_COLUMNS = {roster.SHEET: "area", roster_facilities.SHEET: "point_source"}


def add_missing(folder: Path) -> Message | None:
    """Extend the workspace's roster, and return a notice if anything was added.

    A roster that is open, or cannot be read or written, is left for another time.
    """
    path = folder / roster.ROSTER_FILE
    if not path.is_file() or lock_file_of(path):
        return None
    with suppress(AsphaltBatchError, InputError, BadZipFile, KeyError, OSError):
        book = EditableWorkbook(path.read_bytes())
        if added := _extend(book, path):
            write_whole(path, book.parts.to_bytes())
            return message("roster-extended", parts=join_words(added))
    return None


def _extend(book: EditableWorkbook, path: Path) -> list[str]:
    """Add what the roster lacks to `book`, and name each part."""
    sheets = {match_key(sheet.name): sheet for sheet in sheets_in(path)}
    others = [key for key in sheets if key not in (spec.key for spec in roster.SHEETS)]
    if others:  # As when it is read, the regions may be on a sheet with another name.
        sheets.setdefault(roster.SHEET.key, sheets[others[0]])
    added = []
    for spec, key in _LATER_COLUMNS.items():
        sheet, column = sheets.get(spec.key), spec.by_key[key]
        if sheet is None or (header_row := find_header_row(sheet, spec)) is None:
            continue
        headers = sheet.rows[header_row]
        if column not in [column_named(header, spec) for header in headers]:
            editable = book.open_sheet(sheet.name)
            style = editable.cell(header_row, len(headers) - 1).get("s", "")
            write_column(editable, header_row, len(headers), column, style)
            added.append(f"the column {column.name}")
    for spec in (roster_facilities.SHEET, roster_limits.SHEET):
        if spec.key not in sheets:
            write_header(book.add_last_sheet(spec.name), spec)
            added.append(f"the sheet {spec.name}")
    return added
