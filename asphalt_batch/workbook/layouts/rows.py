"""Going down one sheet by a layout's rules: what each row is, and a `Figure` for each amount."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Cell, ErrorCell
from asphalt_batch.workbook.layouts.headers import FormSheet, FoundHeader, Label, row_matches
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    FACILITY,
    NOT_COUNTED,
    PERIOD,
    PRODUCT,
    REGION,
    STATUS,
    UNIT,
    YEAR,
    Product,
    TableLayout,
    ValueRule,
)
from asphalt_batch.workbook.layouts.texts import matches, text_of
from asphalt_batch.workbook.layouts.values import (
    DeliveredFile,
    heading_value,
    period_text_in,
    table_value,
)
from asphalt_batch.workbook.results import Log
from asphalt_batch.workbook.values.fields import is_ditto
from asphalt_batch.workbook.vocabulary import products_in

_NUMBER_IN_TEXT = r"-?\d(?:[\d.,'’]*\d)?(?: \d{3})*(?:[.,]\d+)?"
# With `TableLayout.fill_down`, these repeat the value above. Other blank cells say nothing.
_FILLED_DOWN = (REGION, FACILITY, PERIOD, YEAR, PRODUCT, UNIT)

# By meaning, everything that is said about an amount. What is nearest to it comes first.
Labels = dict[str, list[Label]]


@dataclass
class Figure:
    """One of the sender's amounts, with what the layout says about it."""

    header: FoundHeader
    row: int
    column: int
    # Without its flag, and NE in place of a code for a missing amount.
    amount: Cell
    labels: Labels
    # One of `products_of`, or '' if the amount is not counted.
    product: str = ""
    # Why it is not counted.
    reason: str = ""
    # It is negative, and counts by lowering other amounts.
    is_subtracted: bool = False

    def label(self, means: str) -> Label:
        """The nearest label with this meaning that is not blank."""
        labels = self.labels.get(means, [])
        filled = [label for label in labels if label.value != ""]
        return next(iter(filled or labels), Label(""))


class GroupHeading(NamedTuple):
    rule: ValueRule
    label: Label


@dataclass
class ScannedSheet:
    """What each row of a sheet turned out to be. Rows count from 0."""

    sheet: FormSheet
    headers: list[FoundHeader]
    # Every amount in an ordinary row, counted or not.
    figures: list[Figure] = field(default_factory=list)
    total_rows: dict[int, FoundHeader] = field(default_factory=dict)
    # Those that apply to at least one amount.
    headings: dict[int, list[GroupHeading]] = field(default_factory=dict)
    # Titles, footnotes and the like.
    text_rows: list[int] = field(default_factory=list)
    # The ordinary rows, with or without an amount.
    table_rows: dict[int, FoundHeader] = field(default_factory=dict)
    # What each rule for the whole table gave on this sheet.
    table_values: dict[ValueRule, Label] = field(default_factory=dict)
    # The first cell of each (header, value, is counted) by which rows were chosen.
    choices: dict[tuple[str, str, bool], tuple[int, int]] = field(default_factory=dict)

    @property
    def title_rows(self) -> list[int]:
        """The rows of words above the first header. With no header, they are all rows of words."""
        first = self.headers[0]
        return [row for row in self.text_rows if row < first.top or not first.rows]


class SheetScanner:
    """Reads a sheet from the top down. Each table runs from its header to the next header."""

    def __init__(
        self,
        sheet: FormSheet,
        headers: list[FoundHeader],
        delivery: DeliveredFile,
        products: dict[str, Product],
        log: Log,
    ) -> None:
        self.sheet, self.delivery, self.products, self.log = sheet, delivery, products, log
        self.scanned = ScannedSheet(sheet, sorted(headers, key=lambda header: header.top))
        self._product_names = {name_key(name): name for name in products}
        # The headings in force, by meaning; and for each column, its last label that was not blank.
        self._headings: dict[str, tuple[int, GroupHeading]] = {}
        self._above: dict[int, Label] = {}
        self._checked_names: set[tuple[str, str]] = set()
        # By a header's position in `scanned.headers`: each amount column's labels from above.
        self._column_labels = [self._labels_above(header) for header in self.scanned.headers]

    def scan(self) -> ScannedSheet:
        headers, scanned = self.scanned.headers, self.scanned
        header_rows = {row for header in headers for row in header.rows}
        starting: dict[int, list[int]] = defaultdict(list)
        for number, header in enumerate(headers):
            starting[header.rows.stop].append(number)
        current: list[int] = []
        for row, cells in enumerate(self.sheet.rows):
            if row in starting:
                current, self._above = starting[row], {}
            if row in header_rows or all(cell == "" for cell in cells):
                continue
            # A list, because a copy of the sheet may describe the same rows in a second way.
            if not any([self._read_row(row, number) for number in current]):  # noqa: C419
                self._take_heading(row, has_amounts=False)
                scanned.text_rows.append(row)
        scanned.text_rows = [row for row in scanned.text_rows if row not in scanned.headings]
        return scanned

    def _read_row(self, row: int, header_number: int) -> bool:
        """Read a row under a header. Returns False if it is no row of the table, but only text."""
        header, cells = self.scanned.headers[header_number], self.sheet.rows[row]
        table = header.table
        amounts = {
            column: cells[column] for column in header.columns(AMOUNT) if cells[column] != ""
        }
        filled = [column for column, cell in enumerate(cells) if cell != ""]
        # A title or a footnote may well be written in the column of the amounts.
        is_only_text = len(filled) == 1 or not table.header_rows
        if is_only_text and not any(map(self._could_be_amount, amounts.values())):
            return not amounts and self._is_period_without_amount(header, row, filled)
        if self._take_heading(row, has_amounts=bool(amounts)):
            if amounts:  # the heading of a pivot table has the total of its rows
                self.scanned.total_rows[row] = header
            return bool(amounts)
        if amounts and row_matches(header, cells, table.totals):
            self.scanned.total_rows[row] = header
            return True
        self.scanned.table_rows[row] = header
        in_row = self._labels_in_row(header, row)
        skipped = row_matches(header, cells, table.skip)
        for column, amount in amounts.items():
            figure = Figure(header, row, column, self._plain_amount(amount), {})
            self._add_labels(figure, in_row, self._column_labels[header_number][column])
            figure.reason = skipped
            self._choose_product(figure)
            self.scanned.figures.append(figure)
        return True

    def _could_be_amount(self, cell: Cell) -> bool:
        """False for words, also if they mention a number."""
        if not isinstance(cell, str):
            return True
        amount = text_of(self._plain_amount(cell))
        return amount.upper() in NOTATION_KEYS or bool(re.match(rf"\W?{_NUMBER_IN_TEXT}", amount))

    def _is_period_without_amount(self, header: FoundHeader, row: int, filled: list[int]) -> bool:
        """Whether the row is a month that is still to come, and no heading."""
        table = header.table
        if any(rule.source == "heading" and rule.means in (PERIOD, YEAR) for rule in table.values):
            return False
        text = text_of(self.sheet.rows[row][filled[0]])
        is_period = period_text_in(text, PERIOD, fiscal=table.year_starts > 1) == text
        return is_period and filled[0] in header.columns(PERIOD, YEAR)

    def _take_heading(self, row: int, *, has_amounts: bool) -> bool:
        """If the row is a heading, put it in force and return True."""
        fitting = []
        for table in {id(header.table): header.table for header in self.scanned.headers}.values():
            for rule in table.values:
                if rule.source == "heading":
                    label = heading_value(rule, table, self.sheet, row)
                    if label.value != "":
                        fitting.append(GroupHeading(rule, label))
        listed = [heading for heading in fitting if self._is_listed(heading)]
        is_alone = sum(cell != "" for cell in self.sheet.rows[row]) <= len(fitting)
        headings = listed or (fitting if is_alone and not has_amounts else [])
        for heading in headings:
            self._headings[heading.rule.means] = row, heading
        return bool(headings)

    def _is_listed(self, heading: GroupHeading) -> bool:
        assert heading.label.at is not None
        text = text_of(self.sheet.label_at(*heading.label.at).value)
        return any(name_key(text) == name_key(seen) for seen in heading.rule.headings)

    def _labels_above(self, header: FoundHeader) -> dict[int, tuple[Labels, Labels]]:
        """For each column of amounts: what its header says, and what holds for the whole table."""
        table, name = header.table, self.sheet.name
        for_table: Labels = defaultdict(list)
        for rule in table.values:
            if rule.source != "heading":
                try:
                    label = table_value(rule, table, self.sheet, self.delivery)
                except InputError as error:
                    self.log.problems.append(error.problem)
                    label = Label(ErrorCell(""))  # so that no row is blamed for it
                for_table[rule.means].append(label)
                self.scanned.table_values[rule] = label
        header_labels = self.sheet.header_labels(header.top, len(table.header_rows))
        labels = {}
        for column in header.columns(AMOUNT):
            for_column: Labels = defaultdict(list)
            if unit := header.rules[column].unit:
                for_column[UNIT].append(Label(unit, place=f"layout!{self.delivery.layout.name}"))
            for means, row_labels in reversed(
                list(zip(table.header_rows, header_labels, strict=True))
            ):
                if means and (label := row_labels[column]).value != "":
                    assert label.at is not None
                    place = f"{name}!{column_letters(label.at[1])}{label.at[0] + 1}"
                    for_column[means].append(
                        self._header_label(label._replace(place=place), means, table)
                    )
            labels[column] = for_column, for_table
        return labels

    def _header_label(self, label: Label, means: str, table: TableLayout) -> Label:
        """The label, or only its period if it is a header such as 'Tonnes 2026'."""
        if means not in (PERIOD, YEAR) or not isinstance(label.value, str):
            return label
        if self.delivery.meaning_of(label.value):
            return label
        period = period_text_in(label.value, means, fiscal=table.year_starts > 1)
        return label._replace(value=period or label.value)

    def _labels_in_row(self, header: FoundHeader, row: int) -> dict[int, Label]:
        """The row's cell in each column that describes amounts."""
        labels = {}
        for column, rule in header.rules.items():
            label = self.sheet.label_at(row, column)
            repeats = isinstance(label.value, str) and is_ditto(label.value)
            repeats |= label.value == "" and header.table.fill_down and rule.means in _FILLED_DOWN
            if repeats and column in self._above:
                label = self._above[column]
            if label.value != "":
                self._above[column] = label
            labels[column] = label._replace(at=(row, column))
        return labels

    def _add_labels(
        self, figure: Figure, in_row: dict[int, Label], above: tuple[Labels, Labels]
    ) -> None:
        for_column, for_table = above
        labels: Labels = defaultdict(list)
        for means, label_list in for_column.items():
            labels[means] += label_list
        for means, columns in figure.header.label_columns[figure.column].items():
            labels[means] += [in_row[column] for column in columns]
        for means, (row, heading) in self._headings.items():
            labels[means].append(heading.label)
            if heading not in self.scanned.headings.setdefault(row, []):
                self.scanned.headings[row].append(heading)
        for means, label_list in for_table.items():
            labels[means] += label_list
        figure.labels = dict(labels)

    def _plain_amount(self, cell: Cell) -> Cell:
        """The amount without a flag that the layout knows. A code for 'missing' becomes NE."""
        layout, text = self.delivery.layout, text_of(cell)
        if any(matches(text, code) for code in layout.missing):
            return "NE"
        if not isinstance(cell, str):
            return cell
        if (meaning := self.delivery.meaning_of(cell)) in ("0", *NOTATION_KEYS):
            return meaning
        numbers = [
            number[0]
            for number in re.finditer(_NUMBER_IN_TEXT, cell)
            for flag in layout.flags
            if matches(f"{cell[: number.start()]} {cell[number.end() :]}".strip(), flag)
        ]
        return numbers[0] if len(set(numbers)) == 1 else cell

    def _choose_product(self, figure: Figure) -> None:
        """Set the figure's product, or else the reason why it is not counted."""
        header, meaning_of = figure.header, self.delivery.meaning_of
        named = {name_key(name): product for name, product in header.table.products.items()}
        amount = Label(self.sheet.rows[figure.row][figure.column], (figure.row, figure.column))
        choosing = [*figure.labels.get(PRODUCT, ()), *figure.labels.get(STATUS, ())]
        product = header.rules[figure.column].product
        for label in (*choosing, amount):
            text = text_of(label.value)
            meaning = named.get(name_key(text)) or meaning_of(label.value) or text
            product = product or self._product_names.get(name_key(meaning), "")
        for label in (amount, *(label for labels in figure.labels.values() for label in labels)):
            if isinstance(label.value, str) and meaning_of(label.value) == NOT_COUNTED:
                figure.reason = figure.reason or self._describe(header, label)
        if not (product or figure.reason):
            product = header.table.product
            for label in figure.labels.get(PRODUCT, ()):
                self._check_default_product(label, product)
        if not (product or figure.reason):
            figure.reason = self._describe(header, choosing[0] if choosing else amount)
        figure.product = "" if figure.reason else product
        for label in choosing:
            in_own_row = label.at is not None and label.at[0] == figure.row
            if not in_own_row or self.delivery.pattern_for(text := text_of(label.value)):
                continue
            assert label.at is not None
            key = header.keys[label.at[1]]
            # A row that is left out says nothing about its other values.
            if figure.product or figure.reason.startswith(f"{key} is "):
                self.scanned.choices.setdefault((key, text, bool(figure.product)), label.at)

    def _check_default_product(self, label: Label, product: str) -> None:
        """Ask about a name that mentions another product than the table's, as 'Cold mix' does."""
        text = text_of(label.value)
        if product and (text, product) not in self._checked_names:
            self._checked_names.add((text, product))
            mentioned = products_in(text)
            if mentioned and self.products[product].spec.name not in mentioned:
                problem = message("layout-product-unclear", name=text, product=product)
                self.log.add(label.at, problem)

    def _describe(self, header: FoundHeader, label: Label) -> str:
        """'Material is Gravel' for a label in the row, and 'Under Gravel' for one above it."""
        text = self.delivery.pattern_for(text_of(label.value)) or text_of(label.value) or "blank"
        if label.place or not label.at:
            return f"Under {text}"
        return f"{header.keys[label.at[1]]} is {text}"
