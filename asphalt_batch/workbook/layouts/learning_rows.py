"""Learning which rows are totals, are not counted, or have a product of their own."""

from collections import Counter, defaultdict
from collections.abc import Callable
from dataclasses import replace

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.layouts.description import (
    HEADER_MARKS,
    HEADING_MARKS,
)
from asphalt_batch.workbook.layouts.marked_sheet import MarkedSheet
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    FACILITY,
    NOT_COUNTED,
    PERIOD,
    PRODUCT,
    REGION,
    STATUS,
    TOTAL,
    YEAR,
    TableLayout,
)
from asphalt_batch.workbook.layouts.texts import (
    number_in,
    text_of,
    without_periods,
)
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import has_meaning


class RowLearner(MarkedSheet):
    """Turns the marks on rows into rules about what their cells say."""

    def with_row_rules(self, table: TableLayout, header: range, body: list[int]) -> TableLayout:
        """Find, for each marked row, the cell that sets it apart from the rows with no mark."""
        rows, keys = self.sheet.rows, self.sheet.header_keys(header.start, len(header))
        no_rule = ("", table.product, *HEADER_MARKS, *HEADING_MARKS)
        marks = {
            row: mark
            for row in body
            if (mark := self.marks.rows.get(row, "")) not in no_rule
            and (not self.is_words(row) or self.names_a_product(row))
        }
        products = {self.first_text(row): product for row, product in self.product_headings.items()}
        if not marks:
            return replace(table, products=products)
        # For each mark, and for none: in how many rows each (column, text) occurs.
        texts: dict[str, Counter[tuple[int, str]]] = defaultdict(Counter)
        for row in body:
            if row in marks or self.has_amount(row):
                texts[marks.get(row, "")].update(self._texts(row).items())
        patterns: dict[str, dict[str, tuple[str, ...]]] = {TOTAL: {}, NOT_COUNTED: {}}
        choosing = {}
        for row, mark in marks.items():
            column = self._telling_column(row, mark, texts)
            key, text, exact = keys[column], self._texts(row)[column], text_of(rows[row][column])
            if mark in patterns:
                # 'Total {year}' covers next year's total, but '{month}' would cover every row.
                is_period = read_period(rows[row][column]) and texts[""][column, text]
                known = patterns[mark].get(key, ())
                patterns[mark][key] = tuple(dict.fromkeys((*known, exact if is_period else text)))
            else:
                products[exact] = mark
            if mark != TOTAL and text and self.meanings.get(column, NOT_COUNTED) == NOT_COUNTED:
                choosing[key] = STATUS if mark == NOT_COUNTED else PRODUCT
        columns = (
            replace(rule, means=choosing.get(rule.header, rule.means)) for rule in table.columns
        )
        totals, skip = patterns[TOTAL], patterns[NOT_COUNTED]
        return replace(table, columns=tuple(columns), totals=totals, skip=skip, products=products)

    def _texts(self, row: int) -> dict[int, str]:
        """The row's cells that could say what kind of row it is, by column."""
        texts = {}
        for column, cell in enumerate(self.sheet.rows[row]):
            means = self.meanings.get(column, NOT_COUNTED)
            is_label = means in (REGION, FACILITY, PERIOD, YEAR, PRODUCT, STATUS)
            is_words = isinstance(cell, str) and number_in(cell, ".") is None
            if means not in (AMOUNT, TOTAL) and (is_label or is_words):
                text = text_of(cell)
                texts[column] = without_periods(text) if is_words or means == PERIOD else text
        return texts

    def _telling_column(
        self, row: int, mark: str, texts: dict[str, Counter[tuple[int, str]]]
    ) -> int:
        """The column whose cell shows that this row has this mark.

        The compiler need mark only one row of a kind, so the same text may be in unmarked rows.
        """
        cells = self._texts(row)
        with_other_marks = {
            cell for other, counts in texts.items() if other not in ("", mark) for cell in counts
        }
        candidates = [cell for cell in cells.items() if cell not in with_other_marks]
        unmarked = texts[""]

        def means(column: int) -> str:
            return self.meanings.get(column, NOT_COUNTED)

        def is_no_period(column: int, text: str) -> bool:
            return means(column) in (PERIOD, YEAR) and not read_period(self.sheet.rows[row][column])

        def is_unique(column: int, text: str) -> bool:
            return not unmarked[column, text]

        filled = [(column, text) for column, text in candidates if text]
        names = [cell for cell in filled if means(cell[0]) in (REGION, FACILITY, PRODUCT, STATUS)]
        chooses = [cell for cell in filled if means(cell[0]) in (PRODUCT, STATUS)]
        blank = [cell for cell in candidates if not cell[1]]
        # From the surest sign to the weakest. The first that fits any cell decides.
        signs: list[tuple[list[tuple[int, str]], Callable[[int, str], bool]]]
        if mark == TOTAL:
            signs = [
                (filled, lambda _, text: has_meaning(text, "total")),
                (filled, is_no_period),
                (filled, is_unique),
                (blank, is_unique),
                (blank, is_no_period),
                (names, lambda *_: len(names) == 1),
            ]
        elif mark == NOT_COUNTED:
            signs = [(chooses, lambda *_: True), (filled, is_no_period), (names, is_unique)]
            signs += [(blank, is_unique), (filled, lambda *_: len(filled) == 1)]
        else:
            signs = [(chooses, lambda *_: True), (filled, lambda *_: len(filled) == 1)]
        for group, fits in signs:
            if fitting := [cell for cell in group if fits(*cell)]:
                return min(fitting, key=lambda cell: unmarked[cell])[0]
        name = "layout-row-unclear.total" if mark == TOTAL else "layout-row-unclear"
        raise InputError(message(name, row=row + 1, mark=mark).at("", f"A{row + 1}"))
