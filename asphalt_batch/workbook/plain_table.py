"""A list of text with one header row, such as the roster. Every row counts, even a lone name."""

from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.common.text import clean_text, join_words, match_key
from asphalt_batch.messages import Message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Broken, Sheet, show
from asphalt_batch.workbook.columns import Column, TableSpec
from asphalt_batch.workbook.formats import load_bytes, read_sheets


class Row(NamedTuple):
    sheet: str
    number: int
    # By column key. A choice is spelt our way, and a blank is ''.
    values: dict[str, str]
    letters: dict[str, str]

    def cell(self, key: str) -> str:
        return f"{self.letters.get(key, 'A')}{self.number}"

    def error(self, key: str, found: str, remedy: str) -> Message:
        return Message(self.sheet, self.cell(key), "error", found, remedy)


def _column(header: object, spec: TableSpec) -> Column | None:
    return next(iter(spec.by_name.get(match_key(str(header)), ())), None)


def _rows_in(sheet: Sheet, top: int, spec: TableSpec, problems: list[Message]) -> Iterator[Row]:
    places: dict[str, int] = {}
    for index, header in enumerate(sheet.rows[top]):
        if (column := _column(header, spec)) and column.key not in places:
            places[column.key] = index
        elif any(clean_text(show(cells[index])) for cells in sheet.rows[top + 1 :]):
            names = join_words((each.name for each in spec.columns), "or", 20)
            found = f"The column '{show(header)}' is {'there twice' if column else 'not known'}."
            cell = f"{column_letters(index)}{top + 1}"
            problems.append(Message(sheet.name, cell, "error", found, f"Use one each of {names}."))
    letters = {key: column_letters(index) for key, index in places.items()}
    for line, cells in enumerate(sheet.rows[top + 1 :], top + 1):
        texts = {key: clean_text(show(cells[index])) for key, index in places.items()}
        if not any(texts.values()):
            continue
        row, before = (
            Row(sheet.name, line + 1, dict.fromkeys(spec.by_key, ""), letters),
            len(problems),
        )
        for key, text in texts.items():
            column = spec.by_key[key]
            row.values[key] = (column.choice_for(text) or "") if column.choices else text
            if isinstance(cells[places[key]], Broken) or (line, places[key]) in sheet.struck:
                found = f"'{text}' is struck through, or an error."
                problems.append(row.error(key, found, "Correct it, or delete it."))
            elif text and not row.values[key]:
                remedy = f"Choose {join_words(column.choices, 'or')}."
                problems.append(row.error(key, f"{column.name} is '{text}'.", remedy))
            elif column.required and not text:
                problems.append(row.error(key, f"{column.name} is blank.", "Fill it in."))
        if len(problems) == before:
            yield row


def read_plain_table(path: Path, spec: TableSpec) -> tuple[list[Row], list[Message]]:
    """From the sheet of the table's name, else the first. Its header names a required column."""
    try:
        sheets = read_sheets(load_bytes(path), path.name, None)
        sheet = next(
            (each for each in sheets if match_key(each.name) == match_key(spec.name)), sheets[0]
        )
        if sheet.refusal:
            raise InputError(getattr(sheet.refusal, "problem", sheet.refusal))
    except InputError as error:
        return [], [error.problem.at("")]
    problems: list[Message] = []
    for top, cells in enumerate(sheet.rows):
        if any((column := _column(cell, spec)) and column.required for cell in cells):
            return list(_rows_in(sheet, top, spec, problems)), problems
    wanted = join_words(column.name for column in spec.columns if column.required)
    return [], [Message(sheet.name, "A1", "error", "There is no header row.", f"Add {wanted}.")]
