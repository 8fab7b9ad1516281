"""Reading one file into typed records and problems. This runs in a worker process."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.messages import has_error
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.accounts import add_control_totals
from asphalt_batch.workbook.cells import Sheet, display_text
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.contradictions import contradictions
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.forms import apply_confirmed_forms
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.results import Reading, Role, refused
from asphalt_batch.workbook.structure.captions import read_about
from asphalt_batch.workbook.structure.cross_check import cross_check
from asphalt_batch.workbook.structure.grid import SheetView
from asphalt_batch.workbook.structure.header_rows import find_blocks
from asphalt_batch.workbook.structure.statements import ABOUT_SPEC, Statement
from asphalt_batch.workbook.structure.tables import find_tables
from asphalt_batch.workbook.structure.workbook_sheets import WorkbookSheets
from asphalt_batch.workbook.table_reader import TableReader


def read_workbook(
    path: Path, name: str, specs: Sequence[TableSpec], options: Options, *, any_name: bool = False
) -> Reading:
    """Read the file at `path`, whose original name is `name`. Its faults become `problems`.

    With `any_name`, a sheet is recognised by its headers alone, whatever it is called.
    """
    sha256 = ""
    try:
        data = load_bytes(path)
        sha256 = hashlib.sha256(data).hexdigest()
        sheets = read_sheets(data, name, options.encoding)
    except InputError as error:
        return refused(error.problem, sha256)
    reading = read_tables(sheets, specs, options, any_name=any_name, file_name=name)
    return replace(reading, sha256=sha256)


def read_tables(
    sheets: list[Sheet],
    specs: Sequence[TableSpec],
    options: Options,
    *,
    any_name: bool = False,
    file_name: str = "",
) -> Reading:
    """Read sheets that are already in memory, by a saved layout if one fits."""
    reading = read_as_template(sheets, specs, options, any_name=any_name)
    if options.form_layouts:
        from asphalt_batch.workbook.layouts.choosing import best_reading  # slow to import

        if by_layout := best_reading(sheets, file_name, specs, options, reading):
            reading = by_layout.reading
    reading.all_read = reading.opened and not _has_unread_cells(reading)
    apply_confirmed_forms(reading, options)
    is_unexplained = has_error(reading.problems) or reading.form_to_confirm is not None
    reading.layout_would_help = reading.opened and is_unexplained
    return reading


def read_as_template(
    sheets: list[Sheet], specs: Sequence[TableSpec], options: Options, *, any_name: bool = False
) -> Reading:
    """Find and read the tables of `specs` by their names and headers, or by the settings' layouts.

    The problems include those that the compiler has already confirmed.
    """
    reading = Reading(opened=not any(sheet.refusal for sheet in sheets))
    book = WorkbookSheets(sheets, specs, options, reading.problems, any_name=any_name)
    about_entries: list[Statement] = []
    for view, _ in book.views:
        if view.spec is ABOUT_SPEC:
            about_entries += read_about(view)
    tables = []
    for view, statements in book.views:
        if view.spec is ABOUT_SPEC:
            continue
        if records := _read_sheet(view, [*about_entries, *statements]):
            tables.append((records, view))
    tables = cross_check(book, tables)
    if not tables and not has_error(reading.problems):
        reading.problems.append(book.no_rows_error())

    reading.tables = [records for records, _ in tables]
    reading.problems += contradictions(reading.tables)
    reading.read_as = book.read_as
    regions = (display_text(entry.value) for entry in about_entries if entry.key == "region")
    reading.about_region = next(regions, "")
    reading.layout = book.layout_name
    for cell_roles in book.roles_by_sheet.values():
        cell_roles.assign_remaining(Role.UNREAD, "Outside what was read")
        on_sheet = [
            (view.spec, records) for records, view in tables if view.cell_roles is cell_roles
        ]
        add_control_totals(reading, cell_roles, on_sheet)
    return reading


def _read_sheet(view: SheetView, statements: list[Statement]) -> Records | None:
    """The rows of all the sheet's tables in row order, or None if it has no table.

    `statements` are values that apply to the whole sheet, such as the region on About.
    """
    sheet, log = view.sheet, view.log
    for warning in sheet.warnings:
        log.add(None, warning)
    blocks = find_blocks(view)
    parts = []
    for table in find_tables(blocks, view, statements) if blocks else ():
        reader = TableReader(table.block, table.defaults, view.options, log)
        parts.append(reader.read(table.when, table_has_error=not table.is_safe))
    if not parts:
        return None
    records = parts[0] if len(parts) == 1 else Records.concat(parts)
    return records.take(np.argsort(records.numbers("row"), kind="stable"))


def _has_unread_cells(reading: Reading) -> bool:
    """Whether any cell was skipped that could be another region's figure."""
    # A total belongs to the rows around it. On a sheet with no counted rows it may be anyone's.
    has_uncounted_sheet = any(account.left_out and not account.rows for account in reading.accounts)
    return has_uncounted_sheet or any(
        (roles == Role.UNREAD).any() for roles in reading.roles.values()
    )


def read_typed_row(
    path: Path, name: str, encoding: str | None, sheet_name: str, row: int
) -> dict[str, str]:
    """The text of each cell in one row of a file, by column letters. `row` counts from 1."""
    sheets = read_sheets(load_bytes(path), name, encoding)
    (sheet,) = (sheet for sheet in sheets if sheet.name == sheet_name)
    cells = sheet.rows[row - 1]
    return {column_letters(index): display_text(cell) for index, cell in enumerate(cells)}
