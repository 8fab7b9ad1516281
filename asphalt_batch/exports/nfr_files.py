"""The Annex I rows in a file of their own."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from asphalt_batch.exports.nfr import FUELS, AnnexRows, sector_of
from asphalt_batch.reporting.excel.styles import Formats, set_up_page, text_style
from asphalt_batch.reporting.files.csv_files import write_csv
from asphalt_batch.version import __version__


def write_rows_csv(years: Mapping[int, AnnexRows], path: Path, style: str) -> None:
    lines = [
        {"NFR Code": code, "Long name": sector_of(code)[1]}
        | {f"{e.header} [{e.unit}]" if e.unit else e.header: str(e.value) for e in entries}
        | {"Year": str(year)}
        for year, rows in years.items()
        for code, entries in rows.items()
    ]
    write_csv(pd.DataFrame(lines, dtype=object), path, style)


def write_rows_xlsx(years: Mapping[int, AnnexRows], notes: list[str], path: Path) -> None:
    """A sheet a year, in Annex I's own columns, so that a row pastes straight in."""
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        formats = Formats(workbook)
        for year, rows in years.items():
            _write_year(sheet := workbook.add_worksheet(str(year)), formats, year, rows)
            if notes:
                warning = "Read the sheet Notes before you submit these rows."
                sheet.write_string("A8", warning, formats("heading"))
        if notes:
            page = workbook.add_worksheet("Notes")
            page.set_column(0, 0, 130)
            for row, note in enumerate(notes):
                page.write_string(row, 0, note, formats("prose"))


def _write_year(sheet: Any, formats: Formats, year: int, rows: AnnexRows) -> None:
    set_up_page(sheet, f"Annex I rows for {year}")
    sheet.write_string("A1", "Annex I rows for asphalt", formats("title"))
    sheet.write_string("A2", "NFR 2019-1")
    sheet.write_string("A3", f"asphalt-batch {__version__}", formats("note"))
    sheet.write_row("A6", ["YEAR:", year], formats("heading"))
    sheet.write_row("A12", [""] * 4, formats("header"))
    sheet.write_row("A13", ["GNFR", "NFR Code", "Long name", "Notes"], formats("header"))
    sheet.set_row(11, 48)
    sheet.set_column(0, 36, 12)
    sheet.set_column(2, 2, 30)
    sheet.set_column(37, 37, 36)
    sheet.freeze_panes(0, 3)
    for row, (code, entries) in enumerate(rows.items(), 13):
        sheet.write_row(
            row,
            0,
            [sector_of(code)[0], code, sector_of(code)[1]],
            formats("prose"),
        )
        fuels_start = [entry.header for entry in entries].index(FUELS[0])
        for index, (header, unit, value, *_) in enumerate(entries):
            column = 4 + index + (index >= fuels_start)  # Annex I leaves a column empty here
            sheet.write_column(11, column, [header, unit], formats("number header"))
            sheet.write(
                row,
                column,
                value,
                formats(text_style(value, "key") if isinstance(value, str) else "General"),
            )
