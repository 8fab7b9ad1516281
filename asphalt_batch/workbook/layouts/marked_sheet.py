"""A sheet together with the marks that the compiler has put on it."""

from functools import cached_property

from asphalt_batch.workbook.layouts.description import (
    HEADER_MARKS,
    HEADING_MARKS,
    SheetDescription,
)
from asphalt_batch.workbook.layouts.headers import FormSheet
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    NOT_COUNTED,
    PRODUCT,
    TOTAL,
)
from asphalt_batch.workbook.layouts.texts import (
    number_in,
    text_of,
)


class MarkedSheet:
    """What the learners of a table's columns, rows and values all start from."""

    def __init__(self, marks: SheetDescription, sheets: list[FormSheet], file_name: str) -> None:
        # The first sheet is the one that was marked. The others are said to be like it.
        self.marks, self.sheets, self.sheet, self.file_name = marks, sheets, sheets[0], file_name
        self.meanings = {column: means for column, means in marks.columns.items() if means}
        for column in {*marks.column_products, *marks.column_units}:
            self.meanings.setdefault(column, AMOUNT)
        self.amount_columns = [column for column, means in self.meanings.items() if means == AMOUNT]

    def has_amount(self, row: int) -> bool:
        return any(self.sheet.rows[row][column] != "" for column in self.amount_columns)

    def is_words(self, row: int) -> bool:
        """Whether the row is a title, a heading or a note, and no row of the table."""
        filled = [cell for cell in self.sheet.rows[row] if cell != ""]
        return not filled or (len(filled) == 1 and number_in(filled[0], ".") is None)

    def first_text(self, row: int) -> str:
        return next(text_of(cell) for cell in self.sheet.rows[row] if cell != "")

    @cached_property
    def product_headings(self) -> dict[int, str]:
        """The rows of words that are marked as a product, which then holds for the rows below."""
        other_marks = ("", TOTAL, NOT_COUNTED, *HEADER_MARKS, *HEADING_MARKS)
        return {
            row: mark
            for row, mark in self.marks.rows.items()
            if mark not in other_marks
            and self.is_words(row)
            and any(cell != "" for cell in self.sheet.rows[row])
            and not self.names_a_product(row)
        }

    def names_a_product(self, row: int) -> bool:
        """Whether the row fills a column marked Product, as a product with no amounts yet does."""
        columns = (column for column, means in self.meanings.items() if means == PRODUCT)
        return any(self.sheet.rows[row][column] != "" for column in columns)
