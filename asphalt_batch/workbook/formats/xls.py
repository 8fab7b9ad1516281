""".xls, through xlrd, which unlike calamine reports error cells and number formats."""

import io
from typing import Any

import xlrd

from asphalt_batch.workbook.cells import (
    ERROR_CODES,
    Broken,
    Cell,
    FileError,
    Merge,
    Sheet,
)
from asphalt_batch.workbook.formats import SAVE_AGAIN, limits, password_error
from asphalt_batch.workbook.formats.number_formats import format_meaning


def _has_stream(data: bytes, name: str) -> bool:
    return name.encode("utf-16-le") in data


def read(data: bytes) -> list[Sheet]:
    if _has_stream(data, "EncryptedPackage"):
        raise password_error()
    if _has_stream(data, "WordDocument") and not _has_stream(data, "Workbook"):
        raise FileError("The file is a Word document, not a workbook.", SAVE_AGAIN)
    try:
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    except xlrd.XLRDError as error:
        if "encrypted" in str(error):
            raise password_error() from None
        raise
    limits.check_sheet_count(book.nsheets)
    # Scripts leave this stream out, and save each formula with an empty text as its value.
    from_script = not _has_stream(data, "SummaryInformation")
    return [_read_sheet(book, source, from_script) for source in book.sheets()]


def _read_sheet(book: Any, source: Any, from_script: bool) -> Sheet:
    sheet = Sheet(source.name, hidden=source.visibility != 0)
    sheet.hidden_rows = {row for row, info in source.rowinfo_map.items() if info.hidden}
    sheet.merges = [
        Merge(top, left, end - 1, edge - 1) for top, end, left, edge in source.merged_cells
    ]
    codes = [getattr(book.format_map.get(xf.format_key), "format_str", "") for xf in book.xf_list]
    meanings = [format_meaning(code or "") for code in codes]
    for row in range(source.nrows):
        for column, cell in enumerate(source.row(row)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            value, meaning = _value(cell, book.datemode, from_script), meanings[cell.xf_index]
            sheet.put(row, column, meaning.apply(value) if meaning else value)
    return sheet


def _value(cell: Any, date_system: int, from_script: bool) -> Cell:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return Broken(ERROR_CODES.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            return xlrd.xldate_as_datetime(cell.value, date_system)
        except (OverflowError, ValueError):
            return Broken("####")
    return Broken("=", uncalculated=True) if from_script and cell.value == "" else cell.value
