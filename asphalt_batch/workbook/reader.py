"""Reading one file into typed records and problems. This runs in a worker process."""

import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.messages import Message, has_error, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units import names_of
from asphalt_batch.workbook.annotation.layouts import suggest_layout
from asphalt_batch.workbook.cells import Sheet, display_text
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.forms import apply_confirmed_forms
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.results import Reading, Role, refused
from asphalt_batch.workbook.structure.blocks import TableBlock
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
    return replace(read_tables(sheets, specs, options, any_name=any_name), sha256=sha256)


def read_tables(
    sheets: list[Sheet], specs: Sequence[TableSpec], options: Options, *, any_name: bool = False
) -> Reading:
    """Find and read the tables that `specs` describe, in sheets that are already in memory."""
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
        if records := _read_sheet(view, [*about_entries, *statements], reading):
            tables.append((records, view))
    tables = cross_check(book, tables)
    if not tables and not has_error(reading.problems):
        reading.problems.append(book.no_rows_error())

    reading.tables = [records for records, _ in tables]
    reading.problems = list(dict.fromkeys(reading.problems))
    for sheet, grid, candidate_specs in book.unknown_sheets:
        reading.suggested_layouts.append(suggest_layout(sheet.name, grid, candidate_specs))
    reading.read_as = book.read_as
    regions = (display_text(entry.value) for entry in about_entries if entry.key == "region")
    reading.about_region = next(regions, "")
    _add_control_totals(book, tables, reading)
    reading.all_read = reading.opened and not _has_unread_cells(reading)
    reading.layout = book.layout_name
    apply_confirmed_forms(reading, options)
    is_unexplained = has_error(reading.problems) or reading.form_to_confirm is not None
    reading.layout_would_help = reading.opened and is_unexplained
    return reading


def _read_sheet(view: SheetView, statements: list[Statement], reading: Reading) -> Records | None:
    """The rows of all the sheet's tables in row order, or None if it has no table.

    `statements` are values that apply to the whole sheet, such as the region on About.
    """
    sheet, log = view.sheet, view.log
    earlier_problems = len(log.problems)
    for warning in sheet.warnings:
        log.add(None, warning)
    blocks = find_blocks(view)
    parts = []
    for table in find_tables(blocks, view, statements) if blocks else ():
        reader = TableReader(table.block, table.defaults, view.options, log)
        parts.append(reader.read(table.when, table_has_error=not table.is_safe))
    if layout := _helpful_layout(view, blocks, log.problems[earlier_problems:]):
        reading.suggested_layouts.append(layout)
    if not parts:
        return None
    if sheet.hidden:
        log.add(None, message("sheet-hidden-counted"))
    records = parts[0] if len(parts) == 1 else Records.concat(parts)
    return records.take(np.argsort(records.numbers("row"), kind="stable"))


def _helpful_layout(
    view: SheetView, blocks: Sequence[TableBlock], problems: list[Message]
) -> str | None:
    """A layout to paste into the settings, if the sheet has errors that a layout could solve."""
    if not (has_error(problems) and view.spec.primary and view.grid.filled.any()):
        return None
    has_unknown_header = any(
        block.headings[index].text for block in blocks for index in block.unknown_columns()
    )
    rows_in_question = [row for question in view.cell_roles.asked for row in question.rows]
    if not blocks or has_unknown_header or rows_in_question:
        return suggest_layout(view.sheet.name, view.grid, [view.spec], rows_in_question)
    return None


def _add_control_totals(
    book: WorkbookSheets, tables: list[tuple[Records, SheetView]], reading: Reading
) -> None:
    """Fill in `reading.accounts` and `reading.roles`. A cell that has no role yet is unread."""
    for sheet_name, cell_roles in book.roles_by_sheet.items():
        cell_roles.assign_remaining(Role.UNREAD, "Outside what was read")
        counted_rows: set[int] = set()
        total_by_unit: dict[str, float] = {}
        for records, view in tables:
            if view.cell_roles is cell_roles:
                counted_rows.update(records.numbers("row").tolist())
                for unit, total in _amount_totals(records, view.spec):
                    total_by_unit[unit] = total_by_unit.get(unit, 0) + total
        account = cell_roles.account(len(counted_rows), total_by_unit)
        if counted_rows or account.left_out or account.asked:
            reading.accounts.append(account)
        reading.roles[sheet_name] = cell_roles.roles()


def _amount_totals(records: Records, spec: TableSpec) -> Iterator[tuple[str, float]]:
    """The internal unit and the sum of each column of amounts that has any numbers."""
    for column in spec.columns:
        if not column.additive:
            continue
        internal_unit = names_of(column.kinds[:1])[0]
        for key, unit in ((column.key, internal_unit), (column.volume_key, "m3")):
            if key in records.columns and not np.isnan(amounts := records.numbers(key)).all():
                yield unit, float(np.nansum(amounts))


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
