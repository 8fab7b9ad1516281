"""Reading the answers on one page, by the sender's row numbers and column letters that it shows."""

import datetime as dt
import re
from collections.abc import Sequence

from asphalt_batch.common.addresses import address, column_letters, split_address
from asphalt_batch.common.text import match_key, name_key
from asphalt_batch.messages import message
from asphalt_batch.workbook.cells import ErrorCell
from asphalt_batch.workbook.layout_workbook import boxes
from asphalt_batch.workbook.layout_workbook.answers import AnswerSheet, Position, choice_among
from asphalt_batch.workbook.layouts.description import (
    NAMED_SOURCES,
    SheetDescription,
    StatedValue,
)
from asphalt_batch.workbook.layouts.model import AMOUNT, NOT_COUNTED, PERIOD, TOTAL, UNIT, YEAR
from asphalt_batch.workbook.layouts.texts import periods_in
from asphalt_batch.workbook.values.period_text import read_period

_LABELS = (
    boxes.SENDERS_SHEET, boxes.SHEET_IS, boxes.NOT_IN_A_COLUMN, boxes.VALUE, boxes.WRITTEN_IN,
    boxes.COLUMN_IS, boxes.COLUMN_PRODUCT, boxes.COLUMN_UNIT, boxes.ROW_IS,
)  # fmt: skip
# Such as 'B2', 'cell $B$2', or 'B2: Output in 2026' from the drop-down list.
_ADDRESS = re.compile(r"(?:cell )?\$?([a-z]{1,3})\$?([1-9]\d*)(?::(?: .*)?)?", re.IGNORECASE)
# A date that loses its format shows the days since this one. Those in this range are 1954 to 2119.
_EXCEL_DAY_ZERO, _DAY_NUMBERS = dt.date(1899, 12, 30), range(20_000, 80_000)
# And 2026, typed in a cell that is formatted as a date, is a day in this year.
_YEAR_OF_YEAR_NUMBERS = 1905


def read_page(
    answers: AnswerSheet, names: Sequence[str], choices: boxes.Choices
) -> SheetDescription | None:
    """What a page says about one of the sheets in `names`. None if it is too damaged to tell."""
    labels = {}
    for label in _LABELS:
        if not (position := answers.find(label)):
            answers.add((0, 0), message("layout-workbook-damaged.label", label=label))
            return None
        labels[label] = position
    page = _Page(answers, labels, choices)
    name_box = page.rows[boxes.SENDERS_SHEET], page.first_column
    if not (name := answers.sheet_named(name_box, names)):
        answers.add(name_box, message("layout-answer-unknown.sheet", text=answers.text(name_box)))
        return None
    return page.read(name)


class _Page:
    """A page whose labels have all been found."""

    def __init__(
        self, answers: AnswerSheet, labels: dict[str, Position], choices: boxes.Choices
    ) -> None:
        self.answers, self.choices = answers, choices
        self.rows = {label: row for label, (row, _) in labels.items()}
        self.letter_row, self.mark_column = labels[boxes.ROW_IS]
        self.first_column = self.mark_column + 2
        # The sender's row or column for each of the page's.
        self.senders_rows, self.senders_columns = {}, {}
        for row in range(self.letter_row + 1, len(answers.sheet.rows)):
            if number := re.match(r"[1-9]\d*", answers.text((row, self.mark_column + 1))):
                self.senders_rows[row] = int(number[0]) - 1
        for column in range(self.first_column, answers.width):
            letters = answers.text((self.letter_row, column))
            if re.fullmatch("[A-Z]{1,2}", letters):
                self.senders_columns[column] = split_address(f"{letters}1")[1] - 1

    def read(self, name: str) -> SheetDescription:
        marks = SheetDescription(name)
        box = self.rows[boxes.SHEET_IS], self.first_column
        boxes.set_sheet_answer(marks, self.answers.sheet_answer(box, name, self.choices))
        options = {option.label: option for option in boxes.SHEET_OPTIONS}
        for column in range(self.first_column, self.answers.width):
            if option := options.get(self.answers.text((self.rows[boxes.NOT_IN_A_COLUMN], column))):
                self.answers.read_option((self.rows[boxes.VALUE], column), option, marks)
            elif stated := self._stated_value(column):
                marks.values.append(stated)
            self._read_column(column, marks)
        self._read_rows(marks)
        return marks

    def _read_rows(self, marks: SheetDescription) -> None:
        for page_row in range(self.letter_row + 1, len(self.answers.sheet.rows)):
            box, row = (page_row, self.mark_column), self.senders_rows.get(page_row)
            if row is None:
                self._refuse_stray_answer(box)
            elif mark := self.answers.choice(box, f"the sender's row {row + 1}", self.choices.rows):
                marks.rows[row] = mark

    def _read_column(self, page_column: int, marks: SheetDescription) -> None:
        meaning_box, product_box, unit_box = (
            (self.rows[label], page_column)
            for label in (boxes.COLUMN_IS, boxes.COLUMN_PRODUCT, boxes.COLUMN_UNIT)
        )
        column = self.senders_columns.get(page_column)
        if column is None:
            for box in (meaning_box, product_box, unit_box):
                self._refuse_stray_answer(box)
            return
        letter = column_letters(column)
        name = f"the sender's column {letter}"
        means = self._our_column(meaning_box, name, self.choices.columns)
        if means:
            marks.columns[column] = means
        products = self.choices.column_products
        product = self.answers.choice(product_box, f"the product of {name}", products)
        for box, answer, answers in (
            (product_box, product, marks.column_products),
            (unit_box, self._unit(unit_box), marks.column_units),
        ):
            if answer and means in ("", AMOUNT, TOTAL, NOT_COUNTED):
                answers[column] = answer
            elif answer:
                problem = message(
                    "layout-answer-conflict.not-amount", letter=letter, means=means, text=answer
                )
                self.answers.add(box, problem)

    def _unit(self, box: Position) -> str:
        """A unit from the list as we spell it. Any other stays as typed, since Mg is not mg."""
        text = self.answers.text(box)
        return next((unit for unit in self.choices.units if name_key(unit) == name_key(text)), text)

    def _refuse_stray_answer(self, box: Position) -> None:
        if text := self.answers.text(box):
            self.answers.add(box, message("layout-answer-misplaced", text=text))

    def _our_column(self, box: Position, name: str, choices: Sequence[str]) -> str:
        """As `AnswerSheet.choice`, but a header may have another unit, as 'Temperature [K]'."""
        text = self.answers.text(box)
        typed_name, bracket, unit = text.partition("[")
        if bracket and not choice_among(text, choices):
            for header in self.choices.details:
                our_name, has_unit, _ = header.partition("[")
                if has_unit and match_key(our_name) == match_key(typed_name):
                    return f"{our_name}[{unit}"
        return self.answers.choice(box, name, choices)

    # The boxes for what no column says

    def _stated_value(self, column: int) -> StatedValue | None:
        label_box, value_box, source_box = (
            (self.rows[label], column)
            for label in (boxes.NOT_IN_A_COLUMN, boxes.VALUE, boxes.WRITTEN_IN)
        )
        answers = self.answers
        typed = answers.text(value_box) or answers.text(source_box)
        if not (typed or self._clicked(value_box) or self._clicked(source_box)):
            return None
        if not answers.text(label_box):
            answers.add(label_box, message("layout-answer-incomplete", text=typed))
            return None
        offered = [*boxes.COMMON_VALUES, *self.choices.other_values]
        if not (means := self._our_column(label_box, f"'{boxes.NOT_IN_A_COLUMN}'", offered)):
            return None
        if self._clicked(value_box) and not answers.text(source_box):
            # The compiler pointed at the cell that has the value, and so said where it is written.
            value, written_in = "", self._source(value_box, means)
        else:
            value, written_in = self._value(value_box, means), self._source(source_box, means)
        return StatedValue(means, value, written_in) if value or written_in else None

    def _value(self, box: Position, means: str) -> str:
        """The text in a box 'Value'. A year or month that became a date is turned back."""
        cell, text = self.answers.cell(box), self.answers.text(box)
        if isinstance(cell, ErrorCell) or text.startswith("="):
            if not self._clicked(box):
                self.answers.add(box, message("layout-answer-unknown.error", what=means, text=text))
            return ""
        if means == UNIT:
            return self._unit(box)
        if not text or means not in (YEAR, PERIOD):
            return text
        if isinstance(cell, float | int) and cell in _DAY_NUMBERS:
            cell = _EXCEL_DAY_ZERO + dt.timedelta(cell)
        if isinstance(cell, dt.date) and cell.year == _YEAR_OF_YEAR_NUMBERS:
            return str(cell.toordinal() - _EXCEL_DAY_ZERO.toordinal())
        if isinstance(cell, dt.date):
            return f"{cell:%Y}" if means == YEAR else f"{cell:%Y-%m}"
        if read_period(text) or periods_in(text, fiscal=True):
            return text
        self.answers.add(box, message("layout-answer-unknown.period", what=means, text=text))
        return ""

    def _source(self, box: Position, means: str) -> str:
        """The answer to 'Where it is written', as in `StatedValue.written_in`."""
        text = self.answers.text(box)
        if clicked := self._clicked(box):
            row, column = self.senders_rows.get(clicked[0]), self.senders_columns.get(clicked[1])
            if row is not None and column is not None:
                return address(row, column)
            self.answers.add(box, message("layout-answer-unknown.clicked", what=means))
        elif source := choice_among(text, NAMED_SOURCES):
            return source
        elif (typed := _typed_position(text)) and self._is_on_sheet(typed):
            return address(*typed)
        elif text:
            self.answers.add(box, message("layout-answer-unknown.source", what=means, text=text))
        return ""

    def _is_on_sheet(self, position: Position) -> bool:
        """Whether the sender's sheet reaches as far as this cell."""
        last_row = max(self.senders_rows.values(), default=-1)
        last_column = max(self.senders_columns.values(), default=-1)
        return position[0] <= last_row and position[1] <= last_column

    def _clicked(self, box: Position) -> Position | None:
        """The page's cell that was clicked after typing = in the box, or None."""
        formula = self.answers.sheet.formulas.get(box)
        if (
            formula
            and len(formula.references) == 1
            and not (formula.functions or formula.operators)
        ):
            [cells] = formula.references
            is_on_page = cells.sheet in ("", self.answers.sheet.name)
            return (cells.top, cells.left) if is_on_page else (-1, -1)
        # In a box that is formatted as text, the formula stays a text.
        text = self.answers.text(box)
        return _typed_position(text[1:]) if text.startswith("=") else None


def _typed_position(text: str) -> Position | None:
    """The row and column, from 0, of the address that the text is or starts with."""
    if not (match := _ADDRESS.fullmatch(text)):
        return None
    row, column = split_address(match[1] + match[2])
    return row - 1, column - 1
