"""Reading one file into typed records and problems. Runs in a worker process."""

import hashlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.messages import Message, has_error
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units import names_of
from asphalt_batch.workbook.annotation.layouts import suggest_layout
from asphalt_batch.workbook.cells import Sheet, show
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.options import Log, Options
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.results import Reading, Role, refused
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headers.finding import find_blocks
from asphalt_batch.workbook.structure.metadata.about import ABOUT_SPEC, read_about
from asphalt_batch.workbook.structure.metadata.statements import Statement
from asphalt_batch.workbook.structure.sheets.book import Book
from asphalt_batch.workbook.structure.sheets.cross_check import cross_check
from asphalt_batch.workbook.structure.tables import find_tables
from asphalt_batch.workbook.table_reader import TableReader


def read_workbook(
    path: Path, name: str, specs: Sequence[TableSpec], options: Options, *, any_name: bool = False
) -> Reading:
    """`name` is the file's own name. With `any_name`, a sheet is known by its headers alone."""
    sha256 = ""
    try:
        data = load_bytes(path)
        sha256 = hashlib.sha256(data).hexdigest()
        sheets = read_sheets(data, name, options.encoding)
    except InputError as error:
        return refused(error, sha256)
    return replace(read_tables(sheets, specs, options, any_name=any_name), sha256=sha256)


def read_tables(
    sheets: list[Sheet], specs: Sequence[TableSpec], options: Options, *, any_name: bool = False
) -> Reading:
    """Find and read the tables that `specs` describe, in sheets that are already in memory."""
    reading = Reading(opened=not any(sheet.refusal for sheet in sheets))
    book = Book(sheets, specs, options, reading.problems, any_name=any_name)
    about = [said for page, _ in book.pages if page.spec is ABOUT_SPEC for said in read_about(page)]
    tables = [
        (records, page)
        for page, stated in book.pages
        if page.spec is not ABOUT_SPEC and (records := _read_page(page, [*about, *stated], reading))
    ]
    tables = cross_check(book, tables)
    if not tables and not has_error(reading.problems):
        Log("", reading.problems).error(None, "The file has no activity rows.", book.advice())
    reading.tables = [records for records, _ in tables]
    reading.problems = list(dict.fromkeys(reading.problems))
    reading.suggested_layouts += [suggest_layout(s.name, g, like) for s, g, like in book.strangers]
    reading.read_as = book.read_as
    reading.about_region = next((show(s.value) for s in about if s.key == "region"), "")
    _draw_up_accounts(book, tables, reading)
    # A total that leaves no question is one of the rows beside it, unless it is on another sheet.
    elsewhere = any(account.left_out and not account.rows for account in reading.accounts)
    unread = any((roles == Role.UNREAD).any() for roles in reading.roles.values())
    reading.all_read = reading.opened and not (unread or elsewhere)
    return reading


def _read_page(page: Page, stated: list[Statement], reading: Reading) -> Records | None:
    sheet, log, before = page.sheet, page.log, len(page.log.problems)
    for warning in sheet.warnings:
        if not isinstance(warning, Message): warning = Message("", "", "warning", *warning)  # noqa  # fmt: skip  # SHIM
        log.add(None, warning)
    blocks = find_blocks(page)
    parts = [
        TableReader(table.block, table.given, page.options, log).read(table.when, sound=table.sound)
        for table in (find_tables(blocks, page, stated) if blocks else ())
    ]
    if has_error(log.problems[before:]) and page.spec.primary and page.grid.filled.any():
        unknown = any(b.headings[i].text for b in blocks for i in b.unknown_columns())
        asked = [row for each in page.marks.asked for row in each.rows]
        negative = any(
            problem.code == "amount-negative" or "negative" in problem.remedy
            for problem in log.problems[before:]
        )
        if not blocks or unknown or asked or negative:
            reading.suggested_layouts.append(
                suggest_layout(sheet.name, page.grid, [page.spec], asked)
            )
    if not parts:
        return None
    if sheet.hidden:
        log.warn(
            None, "This sheet is hidden, and was counted.", "Delete it if it should not count."
        )
    records = parts[0] if len(parts) == 1 else Records.concat(parts)
    return records.take(np.argsort(records.numbers("row"), kind="stable"))


def _draw_up_accounts(book: Book, tables: list[tuple[Records, Page]], reading: Reading) -> None:
    for name, marks in book.marks.items():
        marks.give_the_rest(Role.UNREAD, "Outside what was read")
        rows: set[int] = set()
        counted: dict[str, float] = {}
        for records, page in (table for table in tables if table[1].marks is marks):
            rows.update(records.numbers("row").tolist())
            for column in (each for each in page.spec.columns if each.additive):
                units = {column.key: names_of(column.kinds[:1])[0], column.volume_key: "m3"}
                for key in (key for key in units if key in records.columns):
                    if not np.isnan(amounts := records.numbers(key)).all():
                        counted[units[key]] = counted.get(units[key], 0) + float(np.nansum(amounts))
        account = marks.account(len(rows), counted)
        reading.accounts += [account] * bool(rows or account.left_out or account.asked)
        reading.roles[name] = marks.roles()


def read_typed_row(
    path: Path, name: str, encoding: str | None, sheet_name: str, row: int
) -> dict[str, str]:
    """One row's cells as they stand in the file, by column letters."""
    (sheet,) = (
        each for each in read_sheets(load_bytes(path), name, encoding) if each.name == sheet_name
    )
    return {column_letters(index): show(cell) for index, cell in enumerate(sheet.rows[row - 1])}
