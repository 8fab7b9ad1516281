"""The export `nfr`: the Annex I rows, in a file of their own or in a copy of the user's Annex I."""

from collections.abc import Mapping, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.periods import format_year_ranges
from asphalt_batch.exports.annex import OVERRIDDEN_BY_FORCE, fill_annex
from asphalt_batch.exports.annex_rows import FUELS, AnnexRows, annex_rows, sector_of
from asphalt_batch.exports.recalculation import write_recalculation
from asphalt_batch.exports.request import (
    ExportContent,
    ExportRequest,
    SelectedYears,
    require_ending,
    select_years,
    split_by_year,
    warnings_about_totals,
)
from asphalt_batch.messages import Message, message
from asphalt_batch.reporting.csv_files import write_csv
from asphalt_batch.reporting.excel.styles import Formats, set_up_page, text_style
from asphalt_batch.reporting.output_folder import OutputFolder
from asphalt_batch.version import __version__

# Positions in the official Annex I sheet, counted from 0.
_HEADER_ROW = 11
_FIRST_DATA_ROW = 13
_LONG_NAME_COLUMN = 2
_FIRST_POLLUTANT_COLUMN = 4
_ACTIVITY_UNITS_COLUMN = 37


def build(request: ExportRequest, *, into: Path | None, force: bool) -> ExportContent:
    """Return the rows as .xlsx or .csv or, with `into`, a filled copy of that workbook."""
    endings = [into.suffix.lower()] if into else [".xlsx", ".csv"]
    require_ending(request.out, *endings)
    selection = select_years(request.inventory, request.years)
    rows_by_year, row_notes = _rows_by_year(selection)
    notes = [*warnings_about_totals(selection), *row_notes]
    if empty_years := sorted(set(request.years or ()) - rows_by_year.keys()):
        notes.append(message("export-year-skipped", years=format_year_ranges(empty_years)))

    if into:
        copy = _filled_copy(into, request.out, rows_by_year, selection.inventory, force=force)
        return copy._replace(notes=[*notes, *copy.notes])
    if request.out.suffix.lower() == ".csv":
        style = request.inventory.settings.report.csv
        return ExportContent(partial(_write_rows_csv, rows_by_year, style), notes)
    return ExportContent(partial(_write_rows_xlsx, rows_by_year, notes), notes)


def _rows_by_year(selection: SelectedYears) -> tuple[dict[int, AnnexRows], list[Message]]:
    """Return each year's rows, and notes. A note that is not true of all years names its years."""
    rows_by_year = {}
    years_by_note: dict[Message, list[int]] = {}
    for year, one_year in split_by_year(selection):
        rows_by_year[year], year_notes = annex_rows(one_year.inventory, one_year.coverage)
        for note in year_notes:
            years_by_note.setdefault(note, []).append(year)
    notes = [
        note._replace(title=format_year_ranges(years)) if len(years) < len(rows_by_year) else note
        for note, years in years_by_note.items()
    ]
    return rows_by_year, notes


def _filled_copy(
    original: Path,
    out: Path,
    rows_by_year: Mapping[int, AnnexRows],
    inventory: Inventory,
    *,
    force: bool,
) -> ExportContent:
    """Fill a copy of the user's workbook, and write its recalculation table next to `out`."""
    content, plan = fill_annex(original, rows_by_year, force=force)
    folder = OutputFolder(out.parent, [original])
    table_path = folder.write(
        f"{out.stem}.recalculation.xlsx",
        partial(write_recalculation, plan.recalculations, inventory),
    )
    notes = [
        *plan.notes,
        *folder.notices,
        message("annex-recalculation-written", path=table_path),
        *plan.left_out,
    ]
    if any(problem.code in OVERRIDDEN_BY_FORCE for problem in plan.left_out):
        notes.append(message("annex-force-needed"))
    return ExportContent(lambda path: path.write_bytes(content), notes, not plan.left_out)


def _write_rows_csv(rows_by_year: Mapping[int, AnnexRows], style: str, path: Path) -> None:
    """Write one line for each year and NFR code, with the unit in each column's header."""
    lines = []
    for year, rows in rows_by_year.items():
        for code, entries in rows.items():
            line = {"NFR Code": code, "Long name": sector_of(code).long_name}
            for entry in entries:
                header = f"{entry.header} [{entry.unit}]" if entry.unit else entry.header
                line[header] = str(entry.value)
            lines.append(line | {"Year": str(year)})
    write_csv(pd.DataFrame(lines, dtype=object), path, style)


def _write_rows_xlsx(
    rows_by_year: Mapping[int, AnnexRows], notes: Sequence[Message], path: Path
) -> None:
    """Write a sheet for each year, and a sheet Notes if there are any."""
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        formats = Formats(workbook)
        for year, rows in rows_by_year.items():
            sheet = workbook.add_worksheet(str(year))
            _write_year(sheet, formats, year, rows)
            if notes:
                heading = "Read the sheet Notes before you submit these rows."
                sheet.write_string("A8", heading, formats("heading"))
        if notes:
            sheet = workbook.add_worksheet("Notes")
            sheet.set_column(0, 0, 130)
            for row, note in enumerate(notes):
                sheet.write_string(row, 0, note.as_text(), formats("prose"))


def _write_year(sheet: Any, formats: Formats, year: int, rows: AnnexRows) -> None:
    """Write one year's rows in Annex I's own columns, so that a row can be pasted into it."""
    set_up_page(sheet, f"Annex I rows for {year}")
    sheet.write_string("A1", "Annex I rows for asphalt", formats("title"))
    sheet.write_string("A2", "NFR 2019-1")
    sheet.write_string("A3", f"asphalt-batch {__version__}", formats("note"))
    sheet.write_row("A6", ["YEAR:", year], formats("heading"))
    sheet.write_row("A12", [""] * _FIRST_POLLUTANT_COLUMN, formats("header"))
    sheet.write_row("A13", ["GNFR", "NFR Code", "Long name", "Notes"], formats("header"))
    sheet.set_row(_HEADER_ROW, 48)
    sheet.set_column(0, _ACTIVITY_UNITS_COLUMN - 1, 12)
    sheet.set_column(_LONG_NAME_COLUMN, _LONG_NAME_COLUMN, 30)
    sheet.set_column(_ACTIVITY_UNITS_COLUMN, _ACTIVITY_UNITS_COLUMN, 36)
    sheet.freeze_panes(0, _LONG_NAME_COLUMN + 1)
    for row, (code, entries) in enumerate(rows.items(), _FIRST_DATA_ROW):
        sector = sector_of(code)
        sheet.write_row(row, 0, [sector.gnfr, code, sector.long_name], formats("prose"))
        column = _FIRST_POLLUTANT_COLUMN
        for entry in entries:
            if entry.header == FUELS[0]:
                column += 1  # Annex I has an empty column before the fuels.
            headers = [entry.header, entry.unit]
            sheet.write_column(_HEADER_ROW, column, headers, formats("number header"))
            style = text_style(entry.value, "key") if isinstance(entry.value, str) else "General"
            sheet.write(row, column, entry.value, formats(style))
            column += 1
