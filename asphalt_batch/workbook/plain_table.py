"""Reading a list of text with one header row, such as the roster. Every filled row counts."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.common.text import clean_text, join_words, match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Cell, ErrorCell, Sheet, display_text
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.results import Log


class PlainRow(NamedTuple):
    """One row of a list. `number` is as Excel shows it."""

    sheet: str
    number: int
    # Both are by column key. A choice is in our spelling, and a blank is ''.
    values: dict[str, str]
    letters: dict[str, str]
    # The cells as the file has them, for the columns that the list has.
    cells: dict[str, Cell]

    def cell(self, key: str) -> str:
        """The address of this row's cell in a column, or in column A if the list has no such."""
        return f"{self.letters.get(key, 'A')}{self.number}"

    def placed(self, key: str, problem: Message) -> Message:
        """The problem, placed at this row's cell in a column."""
        return problem.at(self.sheet, self.cell(key))

    def error(self, key: str, problem: Message) -> InputError:
        """The error to raise for a problem with this row's cell in a column."""
        return InputError(self.placed(key, problem))


def sheets_in(path: Path) -> list[Sheet]:
    """The sheets of a file. Raises InputError if it cannot be read."""
    from asphalt_batch.workbook.formats import load_bytes, read_sheets  # slow to import

    return read_sheets(load_bytes(path), path.name, None)


def read_plain_tables(
    path: Path, main: TableSpec, *optional: TableSpec
) -> tuple[dict[str, list[PlainRow]], list[Message]]:
    """The good rows of each spec's sheet, by the spec's key, and the problems of them all.

    A sheet is found by its name. If none is named like `main`, that is the first of the others.
    """
    rows: dict[str, list[PlainRow]] = {spec.key: [] for spec in (main, *optional)}
    try:
        by_name = {match_key(sheet.name): sheet for sheet in sheets_in(path)}
    except InputError as error:
        return rows, [error.problem.at("")]
    sheets = {spec: by_name.pop(match_key(spec.name), None) for spec in optional}
    first = next(iter(by_name.values()), None)
    problems: list[Message] = []
    for spec, sheet in {main: by_name.get(match_key(main.name), first), **sheets}.items():
        if sheet is not None:
            rows[spec.key], sheet_problems = read_plain_sheet(
                sheet, spec, needs_header=spec is main
            )
            problems += sheet_problems
    return rows, problems


def read_plain_sheet(
    sheet: Sheet, spec: TableSpec, *, needs_header: bool = False
) -> tuple[list[PlainRow], list[Message]]:
    """One sheet's good rows, and its problems. Without `needs_header`, it may be wholly empty."""
    if sheet.refusal:
        return [], [sheet.refusal.at("")]
    if (header_row := find_header_row(sheet, spec)) is not None:
        log = Log(sheet.name, [])
        return list(_read_rows(sheet, header_row, spec, log)), log.problems
    if needs_header or has_content(sheet):
        required = join_words(column.name for column in spec.columns if column.required)
        return [], [message("list-no-header", columns=required).at(sheet.name, "A1")]
    return [], []


def has_content(sheet: Sheet) -> bool:
    return any(display_text(cell) for cells in sheet.rows for cell in cells)


def find_header_row(sheet: Sheet, spec: TableSpec) -> int | None:
    """The index of the first row that names a required column, or None if none does."""
    for row, cells in enumerate(sheet.rows):
        if any((column := column_named(cell, spec)) and column.required for cell in cells):
            return row
    return None


def split_list(text: str) -> tuple[str, ...]:
    """The different items of a list that has ; between them."""
    items = [item.strip() for item in text.split(";")]
    return tuple(dict.fromkeys(item for item in items if item))


def column_named(header: Cell, spec: TableSpec) -> Column | None:
    columns = spec.by_name.get(match_key(str(header)))
    return columns[0] if columns else None


def _find_columns(sheet: Sheet, header_row: int, spec: TableSpec, log: Log) -> dict[str, int]:
    """Each column's position, by key. An unknown or repeated column is an error, unless empty."""
    positions: dict[str, int] = {}
    for index, header in enumerate(sheet.rows[header_row]):
        column = column_named(header, spec)
        if column and column.key not in positions:
            positions[column.key] = index
        elif any(clean_text(display_text(cells[index])) for cells in sheet.rows[header_row + 1 :]):
            if column:
                problem = message("list-column-repeated", header=display_text(header))
            else:
                names = join_words((known.name for known in spec.columns), "or", 20)
                problem = message("list-column-unknown", header=display_text(header), columns=names)
            log.add((header_row, index), problem)
    return positions


def _read_rows(sheet: Sheet, header_row: int, spec: TableSpec, log: Log) -> Iterator[PlainRow]:
    """The filled rows below the header. A row with a problem is logged and left out."""
    positions = _find_columns(sheet, header_row, spec, log)
    letters = {key: column_letters(index) for key, index in positions.items()}
    for row, cells in enumerate(sheet.rows[header_row + 1 :], header_row + 1):
        if not any(clean_text(display_text(cells[index])) for index in positions.values()):
            continue
        values, has_problem = dict.fromkeys(spec.by_key, ""), False
        for key, index in positions.items():
            try:
                is_struck = (row, index) in sheet.struck
                values[key] = _read_cell(cells[index], spec.by_key[key], is_struck)
            except InputError as error:
                log.add((row, index), error.problem)
                has_problem = True
        if not has_problem:
            typed = {key: cells[index] for key, index in positions.items()}
            yield PlainRow(sheet.name, row + 1, values, letters, typed)


def _read_cell(cell: Cell, column: Column, is_struck: bool) -> str:
    """The cell's text, or the choice that it means. Raises InputError if it cannot be used."""
    text = clean_text(display_text(cell))
    if is_struck or isinstance(cell, ErrorCell):
        raise InputError(message("list-cell-unusable", text=text))
    if column.required and not text:
        raise InputError(message("value-missing", column=column.name))
    if column.type != "choice" or not text:
        return text
    if choice := column.choice_for(text):
        return choice
    choices = join_words(column.choices, "or")
    raise InputError(
        message("choice-unknown", column=column.name, cell=f"'{text}'", choices=choices)
    )
