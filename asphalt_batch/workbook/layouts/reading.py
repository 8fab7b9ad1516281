"""Reading a workbook by one layout."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import compress

import numpy as np

from asphalt_batch.common.text import name_key
from asphalt_batch.messages import message
from asphalt_batch.workbook.accounts import add_control_totals
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.layouts import checks, features, totals
from asphalt_batch.workbook.layouts.headers import FormSheet, FoundHeader, find_headers
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    NOT_COUNTED,
    PERIOD,
    TOTAL,
    UNIT,
    FormLayout,
    TableLayout,
    products_of,
)
from asphalt_batch.workbook.layouts.records import Entry, entries_of, records_of
from asphalt_batch.workbook.layouts.rows import ScannedSheet, SheetScanner
from asphalt_batch.workbook.layouts.texts import readable, text_of, without_periods
from asphalt_batch.workbook.layouts.values import DeliveredFile
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.results import Log, Reading, Role
from asphalt_batch.workbook.structure.grid import CellGrid, CellRoles
from asphalt_batch.workbook.unexplained import hidden_content
from asphalt_batch.workbook.values.number_text import decimal_mark_of, read_number
from asphalt_batch.workbook.values.period_text import date_order_of, read_period


@dataclass
class LayoutReading:
    """A workbook as one layout reads it."""

    delivery: DeliveredFile
    reading: Reading
    scanned: list[ScannedSheet] = field(default_factory=list)

    @property
    def layout(self) -> FormLayout:
        return self.delivery.layout


def fitting_headers(
    sheets: Sequence[FormSheet], layout: FormLayout, in_part: bool
) -> dict[str, list[FoundHeader]]:
    """By the name of each sheet that the layout would read, the headers of its tables there."""
    headers = {}
    for sheet in sheets:
        tables = _tables_for(sheet, layout)
        if on_sheet := [
            header for table in tables for header in _headers_of(table, sheet, in_part)
        ]:
            headers[sheet.name] = on_sheet
    return headers


def _headers_of(table: TableLayout, sheet: FormSheet, in_part: bool) -> list[FoundHeader]:
    """The headers that fit the table, without those that belong to another table.

    If there are now more or fewer, both tables take them all, and counting twice is an error.
    """
    headers = find_headers(sheet, table, in_part=in_part)
    if len(headers) == len(table.owns_headers):
        return list(compress(headers, table.owns_headers))
    return headers


def _tables_for(sheet: FormSheet, layout: FormLayout) -> list[TableLayout]:
    """The tables that were described on a sheet of this name. A new sheet may have any of them."""
    for key in (name_key, lambda name: name_key(without_periods(name))):
        name = key(sheet.name)
        if tables := [table for table in layout.tables if name in map(key, table.sheets)]:
            return _distinct(tables)
        if name in map(key, layout.sheets_not_counted):
            return []
    # A table with no header has nothing but its sheet's name to be known by.
    return _distinct([table for table in layout.tables if table.header_rows])


def _distinct(tables: list[TableLayout]) -> list[TableLayout]:
    """Only the first of the tables that have the same rules, and were described on other sheets."""
    by_rules: dict[str, TableLayout] = {}
    for table in tables:
        # A value that is read from the workbook is stored only as an example.
        values = (
            rule if rule.source == "layout" else replace(rule, value="") for rule in table.values
        )
        by_rules.setdefault(repr(replace(table, sheets=(), values=tuple(values))), table)
    return list(by_rules.values())


def read_by_layout(
    sheets: Sequence[FormSheet],
    file_name: str,
    layout: FormLayout,
    specs: Sequence[TableSpec],
    options: Options,
    *,
    in_part: bool = False,
) -> LayoutReading | None:
    """The workbook's rows and problems by this layout, or None if none of its tables is there.

    The problems include every feature of the form, as if each were new. A reading `in_part`
    may lack columns, so it is good only for prefilling a layout workbook.
    """
    headers = fitting_headers(sheets, layout, in_part)
    if not headers:
        return None
    delivery = DeliveredFile(layout, file_name, _options_for(layout, options, sheets, headers))
    reading = Reading(layout=layout.name, opened=not any(form.sheet.refusal for form in sheets))
    result, products = LayoutReading(delivery, reading), products_of(tuple(specs))
    all_entries: list[Entry] = []
    for sheet in sheets:
        log = Log(sheet.name, reading.problems)
        cell_roles = CellRoles(sheet.name, CellGrid.of(sheet.sheet).columns)
        tables: list[tuple[TableSpec, Records]] = []
        if sheet.sheet.refusal and sheet.name not in layout.sheets_not_counted:
            reading.problems.append(sheet.sheet.refusal.at(sheet.name, sheet.sheet.refusal.cell))
        if sheet.name in headers:
            scanned = SheetScanner(sheet, headers[sheet.name], delivery, products, log).scan()
            entries = entries_of(scanned, delivery, log)
            tables = records_of(entries, delivery, products, log)
            sender_totals = list(totals.sender_totals(scanned, delivery.options.decimal))
            reading.sender_totals += sender_totals
            reading.problems += [
                *(warning.at(sheet.name) for warning in sheet.sheet.warnings),
                *features.form_features(scanned, delivery),
                *hidden_content(sheet.sheet, {figure.row for figure in scanned.figures}),
                *totals.disagreements(sender_totals),
                *totals.unmarked_totals(scanned, delivery.options.decimal),
                *checks.doubtful_cells(scanned),
                *checks.identical_rows(scanned),
                *checks.rows_sent_twice(scanned, entries),
                *checks.year_conflicts(scanned, entries),
                *checks.defaults_used(scanned, entries),
            ]
            _assign_roles(scanned, cell_roles)
            result.scanned.append(scanned)
            all_entries += entries
        else:
            reading.problems += features.sheet_not_counted(sheet, layout)
        cell_roles.assign_remaining(Role.UNREAD, "Not counted, as the layout says")
        cell_roles.read_as = [spec.name for spec, _ in tables]
        tables = _in_row_order(tables)
        reading.tables += [records for _, records in tables]
        add_control_totals(reading, cell_roles, tables)
    if not reading.tables and not reading.is_unreadable:
        reading.problems.append(message("layout-mark-missing.nothing-counted"))
    reading.problems += checks.table_questions(reading.tables, all_entries)
    return result


def _options_for(
    layout: FormLayout,
    options: Options,
    sheets: Sequence[FormSheet],
    headers: dict[str, list[FoundHeader]],
) -> Options:
    """The options with this delivery's decimal mark and date order.

    What the delivery's own cells show beats what the layout says, which beats the settings.
    """
    texts: dict[str, set[str]] = defaultdict(set)
    for sheet in sheets:
        for header in headers.get(sheet.name, ()):
            for means in (AMOUNT, PERIOD):
                cells = (
                    row[at]
                    for at in header.columns(means)
                    for row in sheet.rows[header.rows.stop :]
                )
                texts[means].update(cell for cell in cells if isinstance(cell, str))
    decimal = decimal_mark_of(filter(None, map(read_number, texts[AMOUNT])))
    date_order = date_order_of(filter(None, map(read_period, texts[PERIOD])))
    return replace(
        options,
        ton=layout.ton or options.ton,
        decimal=decimal or layout.decimal or options.decimal,
        date_order=date_order or layout.date_order or options.date_order,
    )


def _in_row_order(tables: list[tuple[TableSpec, Records]]) -> list[tuple[TableSpec, Records]]:
    """One table for each of our sheets, with its rows in the order of the sender's."""
    by_spec = defaultdict(list)
    for spec, records in tables:
        by_spec[spec].append(records)
    joined = {spec: Records.concat(parts) for spec, parts in by_spec.items()}
    return [
        (spec, records.take(np.argsort(records.numbers("row"), kind="stable")))
        for spec, records in joined.items()
    ]


def _assign_roles(scanned: ScannedSheet, cell_roles: CellRoles) -> None:
    """Give each cell its role, and each number that was left out its reason."""
    every_column = range(scanned.sheet.width)
    rows_by_outcome = defaultdict(list)
    units = defaultdict(set)
    for figure in scanned.figures:
        rows_by_outcome[figure.column, figure.reason].append(figure.row)
        units[figure.column].add(text_of(figure.label(UNIT).value))
    cell_roles.units = {
        column: names.pop() if len(names) == 1 else "" for column, names in units.items()
    }
    for (column, reason), rows in rows_by_outcome.items():
        cell_roles.assign(Role.UNREAD if reason else Role.ACTIVITY, rows, [column], reason)
    cell_roles.assign(Role.CAPTION, [*scanned.text_rows, *scanned.headings], every_column)
    for header in scanned.headers:
        cell_roles.assign(Role.HEADER, list(header.rows), every_column)
        total_rows = [row for row, of in scanned.total_rows.items() if of is header]
        cell_roles.assign(Role.SUMMARY, total_rows, header.columns(AMOUNT), "The sender's totals")
        cell_roles.assign(Role.SUMMARY, total_rows, every_column)
        rows = [row for row, of in scanned.table_rows.items() if of is header]
        for column in every_column:
            means = header.rules[column].means if column in header.rules else NOT_COUNTED
            if means == TOTAL:
                cell_roles.assign(Role.SUMMARY, rows, [column], "The sender's column of totals")
            elif means == NOT_COUNTED:
                cell_roles.assign(
                    Role.UNREAD, rows, [column], f"Column {readable(header.keys[column])}"
                )
            elif means != AMOUNT:
                cell_roles.assign(Role.LABEL, rows, [column])
