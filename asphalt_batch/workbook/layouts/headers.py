"""Finding the headers of a layout's tables on a sheet, wherever they are in this delivery."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.common.text import name_key
from asphalt_batch.workbook.cells import Cell, Sheet, clean_cell
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    NOT_COUNTED,
    NOTES,
    TOTAL,
    ColumnRule,
    TableLayout,
)
from asphalt_batch.workbook.layouts.texts import matches, text_of, without_periods

# Further down, only a header that repeats an earlier one is looked for.
_ROWS_SEARCHED = 1000


class Label(NamedTuple):
    """A value that says something about an amount, and where it is written."""

    value: Cell
    # Its cell's row and column, from 0. None if it is not in a cell.
    at: tuple[int, int] | None = None
    # How `explain` names a place that is not in the amount's own row, such as 'Sheet1!B2'.
    place: str = ""


class FormSheet:
    """A sheet with tidy cells, in which a merged range repeats its value on request."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet, self.name = sheet, sheet.name
        self.width = len(sheet.rows[0]) if sheet.rows else 0
        self._header_keys: dict[tuple[int, int], list[str]] = {}

    @cached_property
    def rows(self) -> list[list[Cell]]:
        return [[clean_cell(cell) for cell in row] for row in self.sheet.rows]

    @cached_property
    def _merged_into(self) -> dict[tuple[int, int], tuple[int, int]]:
        return {
            (row, column): (merge.top, merge.left)
            for merge in self.sheet.merges
            for row in range(merge.top, min(merge.bottom + 1, len(self.sheet.rows)))
            for column in range(merge.left, min(merge.right + 1, self.width))
        }

    def label_at(self, row: int, column: int) -> Label:
        """The value that a person sees at this place, which may be that of a merged range."""
        row, column = self._merged_into.get((row, column), (row, column))
        inside = row < len(self.sheet.rows) and column < self.width
        return Label(clean_cell(self.sheet.rows[row][column]) if inside else "", (row, column))

    def header_labels(self, top: int, height: int) -> list[list[Label]]:
        """For each row of a header, the label above each column.

        In all but the last row a label also covers the blank cells to its right, as a year does
        above its months. A row with merged cells says exactly what each label covers.
        """
        merged_rows = {merge.top for merge in self.sheet.merges if merge.right > merge.left}
        header = []
        for row in range(top, top + height):
            labels = [self.label_at(row, column) for column in range(self.width)]
            if row < top + height - 1 and row not in merged_rows:
                for column in range(1, self.width):
                    if labels[column].value == "" != labels[column - 1].value:
                        labels[column] = labels[column - 1]
            header.append(labels)
        return header

    def header_keys(self, top: int, height: int) -> list[str]:
        """Each column's header as a `ColumnRule` has it. A column with none is '(column C)'."""
        if (top, height) not in self._header_keys:
            header, keys = self.header_labels(top, height), []
            for column in range(self.width):
                labels = dict.fromkeys(row[column] for row in header if row[column].value != "")
                is_named = any(
                    self.label_at(row, column).value != "" for row in range(top, top + height)
                )
                key = " / ".join(without_periods(text_of(label.value)) for label in labels)
                keys.append(key if is_named else unnamed(column))
            self._header_keys[top, height] = keys
        return self._header_keys[top, height]


def unnamed(column: int) -> str:
    return f"(column {column_letters(column)})"


@dataclass
class FoundHeader:
    """One occurrence of a table's header on a sheet."""

    table: TableLayout
    top: int
    keys: list[str]
    # The rule for each column that the layout knows, by the column's position.
    rules: dict[int, ColumnRule]

    @property
    def rows(self) -> range:
        return range(self.top, self.top + len(self.table.header_rows))

    def columns(self, *meanings: str) -> list[int]:
        return [column for column, rule in self.rules.items() if rule.means in meanings]

    @cached_property
    def label_columns(self) -> dict[int, dict[str, list[int]]]:
        """For each column of amounts, the columns that describe it, by their meaning.

        Where tables are side by side, a header occurs several times. Each amount then takes the
        nearest one on its left, or the next one on its right if the table has it there.
        """
        amounts = self.columns(AMOUNT)
        same_header: dict[tuple[str, str], list[int]] = defaultdict(list)
        for column, rule in self.rules.items():
            if rule.means not in (AMOUNT, TOTAL, NOT_COUNTED):
                same_header[rule.means, ""].append(column)
        described: dict[int, dict[str, list[int]]] = {amount: {} for amount in amounts}
        for (means, _), columns in same_header.items():
            is_repeated = any(columns[0] < amount < columns[-1] for amount in amounts)
            is_repeated &= any(not columns[0] < amount < columns[-1] for amount in amounts)
            for amount in amounts:
                described[amount][means] = (
                    _in_same_table(amount, columns, amounts) if is_repeated else columns
                )
        return described


def _in_same_table(amount: int, columns: list[int], amounts: list[int]) -> list[int]:
    """Those of `columns` that are next to this amount, with no other table's amount between."""
    if columns[0] < amounts[0]:
        nearest = max(column for column in columns if column < amount)
    else:
        nearest = min((column for column in columns if column > amount), default=columns[-1])
    return [
        column
        for column in columns
        if not any(min(column, nearest) < other < max(column, nearest) for other in amounts)
    ]


def find_headers(
    sheet: FormSheet, table: TableLayout, *, in_part: bool = False
) -> list[FoundHeader]:
    """Every place where the table's header is, from the top down.

    With `in_part`, any of its columns may be missing, as long as half of them are there.
    """
    height, rows = len(table.header_rows), sheet.sheet.rows
    if not height:
        # A questionnaire has no header, and is known by the names of its products.
        texts = {name_key(text_of(cell)) for row in sheet.rows for cell in row}
        if table.products and texts.isdisjoint(map(name_key, table.products)):
            return []
        keys = sheet.header_keys(0, 0)
        return [FoundHeader(table, 0, keys, _rules_by_column(table, keys))]
    # Working out a row's keys is slow, so most rows are ruled out by having none of these words.
    words = {name_key(part) for rule in table.columns for part in rule.header.split(" / ")}
    words = {word for word in words if "{" not in word and not word.startswith("(column")}
    headers: list[FoundHeader] = []
    for top in range(len(rows) - height + 1):
        block = rows[top : top + height]
        if top >= _ROWS_SEARCHED and not (headers and block[-1] == rows[headers[-1].rows[-1]]):
            continue
        if (headers and top < headers[-1].rows.stop) or all(cell == "" for cell in block[-1]):
            continue
        texts = {
            name_key(part) for row in block for cell in row for part in text_of(cell).split(" / ")
        }
        if (words & texts or not words) and _fits(
            table, keys := sheet.header_keys(top, height), in_part
        ):
            headers.append(FoundHeader(table, top, keys, _rules_by_column(table, keys)))
    return headers


def _fits(table: TableLayout, keys: list[str], in_part: bool) -> bool:
    """Whether these are the table's headers: every label, an amount, and half of all columns."""
    present = set(map(name_key, keys))
    known = {name_key(rule.header): rule.means for rule in table.columns}
    missing = [means for header, means in known.items() if header not in present]
    has_labels = all(means in (AMOUNT, TOTAL, NOT_COUNTED, NOTES) for means in missing)
    has_amount = any(
        rule.means == AMOUNT and name_key(rule.header) in present for rule in table.columns
    )
    return (in_part or (has_labels and has_amount)) and len(missing) <= len(known) / 2


def _rules_by_column(table: TableLayout, keys: list[str]) -> dict[int, ColumnRule]:
    """Pair the sheet's columns with the table's rules.

    One rule serves every column with its header, such as twelve months. Where several rules have
    one header, they go by order, and only if the sheet has just as many such columns.
    """
    by_header: dict[str, list[ColumnRule]] = defaultdict(list)
    for rule in table.columns:
        by_header[name_key(rule.header)].append(rule)
    occurrences, seen, rules = Counter(map(name_key, keys)), Counter[str](), {}
    for column, key in enumerate(map(name_key, keys)):
        candidates = by_header.get(key, [])
        if len(candidates) == 1 and (occurrences[key] == 1 or "{" in key):
            rules[column] = candidates[0]
        elif len(candidates) == occurrences[key] or len(set(candidates)) == 1 < len(candidates):
            rules[column] = candidates[min(seen[key], len(candidates) - 1)]
        seen[key] += 1
    return rules


def row_matches(
    header: FoundHeader, cells: list[Cell], patterns: dict[str, tuple[str, ...]]
) -> str:
    """What makes a row fit `TableLayout.totals` or `skip`, as 'State is US'. Otherwise ''."""
    for wanted_header, wanted in patterns.items():
        for key, cell in zip(header.keys, cells, strict=True):
            if name_key(key) == name_key(wanted_header):
                text = text_of(cell)
                texts = (text, without_periods(text))
                if any(matches(form, pattern) for pattern in wanted for form in texts):
                    return f"{key} is {text or 'blank'}"
    return ""
