""".xls, through xlrd, which unlike calamine reports error cells and number formats."""

import io
from typing import Any

import xlrd

from asphalt_batch.workbook.cells import ERROR_CODES, Broken, Cell, FileError, Merge, Sheet
from asphalt_batch.workbook.formats import SAVE_AGAIN, password_error
from asphalt_batch.workbook.formats.excel.xls_records import Records, workbook_stream
from asphalt_batch.workbook.formats.number_formats import format_meaning
from asphalt_batch.workbook.formats.styles import BOLD_WEIGHT, Font, Style, runs_from
from asphalt_batch.workbook.formats.survey import Survey, finish


def _has_stream(data: bytes, name: str) -> bool:
    return name.encode("utf-16-le") in data


def read(data: bytes) -> list[Sheet]:
    if _has_stream(data, "EncryptedPackage"):
        raise password_error()
    if _has_stream(data, "WordDocument") and not _has_stream(data, "Workbook"):
        raise FileError("The file is a Word document, not a workbook.", SAVE_AGAIN)
    records = Records(stream := workbook_stream(data))
    book = xlrd.open_workbook(
        file_contents=bytes(stream), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    # Scripts leave this stream out, and save each formula with an empty text as its value.
    from_script = not _has_stream(data, "SummaryInformation")
    fonts = {
        index: Font(font.weight >= BOLD_WEIGHT, bool(font.struck_out), font.escapement == 1)
        for index, font in enumerate(book.font_list)
    }
    styles = [_style(book, entry, fonts) for entry in book.xf_list]
    telling = {index: style for index, style in enumerate(styles) if style.telling}
    surveys = [_survey(source, fonts) for source in book.sheets()]
    for survey, source in zip(surveys, book.sheets(), strict=True):
        survey.formulas = records.formulas[source.name]
        try:
            _read_cells(source, survey, telling, from_script)
        except FileError as refusal:
            survey.sheet.refusal = refusal
    return finish(surveys, records.scope(), records.mode)


def _style(book: Any, entry: Any, fonts: dict[int, Font]) -> Style:
    code = getattr(book.format_map.get(entry.format_key), "format_str", "")
    font = fonts.get(entry.font_index, Font())
    return Style(font, entry.alignment.indent_level, format_meaning(code or ""))


def _survey(source: Any, fonts: dict[int, Font]) -> Survey:
    sheet, rows = Sheet(source.name, hidden=source.visibility != 0), source.rowinfo_map.items()
    sheet.hidden_rows = {row for row, info in rows if info.hidden}
    sheet.outline = {row: info.outline_level for row, info in rows if info.outline_level}
    sheet.merges = [
        Merge(top, left, end - 1, edge - 1) for top, end, left, edge in source.merged_cells
    ]
    survey = Survey(sheet)
    for place, starts in source.rich_text_runlist_map.items():
        changes = [(start, fonts.get(font, Font())) for start, font in starts]
        survey.runs[place] = runs_from(str(source.cell_value(*place)), changes)
    return survey


def _read_cells(source: Any, survey: Survey, styles: dict[int, Style], from_script: bool) -> None:
    extent, rows = survey.extent, []
    for row in range(source.nrows):
        values: list[Cell] = []
        for column, cell in enumerate(source.row(row)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            values += [""] * (column - len(values))
            values.append(_value(cell, source.book.datemode, from_script))
            extent.filled += 1
            if style := styles.get(cell.xf_index):
                survey.styled[style].append((row, column))
        if values:
            extent.include(row, len(values) - 1)
        rows.append(values)
    extent.check_fill()
    survey.sheet.rows = [row + [""] * (extent.columns - len(row)) for row in rows[: extent.rows]]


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
