"""Finding the facilities that the register lacks, and adding them to the roster's file."""

from pathlib import Path
from xml.etree.ElementTree import SubElement
from zipfile import BadZipFile

import pandas as pd

from asphalt_batch.analysis.activity import unify_names
from asphalt_batch.common.frames import with_blank_columns
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import clean_text, join_words, match_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import ACTIVITY_SHEETS, SHEET_NAMES
from asphalt_batch.workbook.cells import display_text
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.editor import EditableWorkbook
from asphalt_batch.workbook.editor.sheet import EditableSheet
from asphalt_batch.workbook.plain_table import column_named, find_header_row, sheets_in
from asphalt_batch.workspace.operator.roster_facilities import SHEET, USUAL_DETAILS, meanings

_KEYS_BY_SOURCE = {sheet.key: sheet.by_key for sheet in ACTIVITY_SHEETS}
# A new column has its drop-down list down to this row.
_ROWS_WITH_LISTS = 5000
Row = dict[str, str]


def unlisted_facilities(activity: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """A row for each facility of `activity` that the register lacks, with its details."""
    keys = ["region", "facility", *USUAL_DETAILS, "source"]
    rows = with_blank_columns(unify_names(activity, settings), keys)
    rows = rows.loc[(rows.facility != "") & rows.source.isin(_KEYS_BY_SOURCE), [*keys, "period"]]
    rows_by_place: dict[tuple[str, str], list[Row]] = {}
    for values in rows.drop_duplicates().to_numpy().tolist():
        row = dict(zip(rows.columns, values, strict=True))
        if not settings.inventory.facility_name(row["region"], row["facility"]):
            rows_by_place.setdefault((row["region"], row["facility"]), []).append(row)
    facilities = [
        {"region": region, "facility": name, **_steady_details(rows_by_place[region, name])}
        for region, name in sorted(rows_by_place)
    ]
    return pd.DataFrame([[row.get(key, "") for key in keys] for row in facilities], columns=keys)


def _steady_details(rows: list[Row]) -> Row:
    """The details that one facility has stated from its first month on, and never changed.

    One that it stated only later may be new, as a filter is, and must not fill earlier blanks.
    """
    details = {}
    for key in USUAL_DETAILS:
        having = [row for row in rows if key in _KEYS_BY_SOURCE[row["source"]]]
        stated = {row[key] for row in having} - {""}
        if len(stated) == 1:
            start = min(months_of(row["period"])[0] for row in having)
            if all(row[key] for row in having if months_of(row["period"])[0] == start):
                details[key] = stated.pop()
    # A device on its tanks says nothing about the loading that it may report later.
    sources, control = {row["source"] for row in rows}, details.get("control", "none")
    if control != "none" and not meanings("control", control).keys() <= sources:
        if len(sources) == 1:
            details["source"] = SHEET_NAMES[sources.pop()]
        else:
            del details["control"]
    return details


def rows_to_add(table: pd.DataFrame, settings: Settings) -> list[Row]:
    """The table's filled cells by column key, without the facilities that are already listed."""
    keys = []
    for header in table.columns:
        column = SHEET.by_key.get(header) or column_named(header, SHEET)
        if column is None:
            columns = join_words(SHEET.by_key, "or", 20)
            raise UsageError(message("list-column-unknown", header=header, columns=columns))
        keys.append(column.key)
    rows = []
    for values in table.drop_duplicates().itertuples(index=False):
        cells = zip(keys, values, strict=True)
        row = {key: clean_text(display_text(value)) for key, value in cells if pd.notna(value)}
        if not settings.inventory.facility_rows(row.get("region", ""), row.get("facility", "")):
            rows.append({key: text for key, text in row.items() if text})
    return rows


def with_rows_added(path: Path, rows: list[Row]) -> bytes:
    """The roster's file with these rows at the end of Facilities. All else stays as it is."""
    try:
        book = EditableWorkbook(path.read_bytes())
    except (BadZipFile, KeyError):
        raise UsageError(message("roster-not-xlsx", path=path)) from None
    existing = next((s for s in sheets_in(path) if match_key(s.name) == SHEET.key), None)
    header_row = find_header_row(existing, SHEET) if existing else None
    sheet = book.open_sheet(existing.name) if existing else book.add_first_sheet(SHEET.name)
    if existing is None or header_row is None:
        positions = write_header(sheet, SHEET)
        header_row, next_row, width = 0, 1, len(positions)
    else:
        columns = [column_named(header, SHEET) for header in existing.rows[header_row]]
        positions = {c.key: columns.index(c) for c in columns if c}
        filled = (n for n, cells in enumerate(existing.rows) if any(map(display_text, cells)))
        next_row, width = max(filled) + 1, len(columns)
    for number, row in enumerate(rows, next_row):
        for key, text in row.items():
            if key not in positions:
                positions[key], width = width, width + 1
                sheet.set_value(header_row, positions[key], SHEET.by_key[key].name)
            sheet.set_value(number, positions[key], text)
    return book.parts.to_bytes()


def write_header(sheet: EditableSheet, spec: TableSpec) -> dict[str, int]:
    """Give an empty sheet its headers and drop-down lists. Returns the columns' positions."""
    columns = [column for column in spec.columns if column.in_template]
    if sheet.root.find("cols") is None:
        last = str(len(columns))
        SubElement(sheet.section("cols"), "col", min="1", max=last, width="18", customWidth="1")
    for index, column in enumerate(columns):
        write_column(sheet, 0, index, column)
    return {column.key: index for index, column in enumerate(columns)}


def write_column(
    sheet: EditableSheet, header_row: int, index: int, column: Column, style: str = ""
) -> None:
    """Write the header of an empty column, with any drop-down list below it."""
    sheet.set_value(header_row, index, column.name, style)
    if column.choices:
        sheet.add_drop_down(range(header_row + 1, _ROWS_WITH_LISTS), index, list(column.choices))


def lock_file_of(path: Path) -> str:
    """The name of the file which shows that Excel or LibreOffice has `path` open, or ''."""
    names = (f"~${path.name}", f".~lock.{path.name}#")
    return next((name for name in names if path.with_name(name).exists()), "")
