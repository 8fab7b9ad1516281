"""Learning which rows are totals, are not counted, or have a product of their own."""

from collections import Counter, defaultdict
from collections.abc import Iterator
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

# A cell of a row, as its column and its text without periods.
RowText = tuple[int, str]
# For each mark, and for none: in how many rows each such cell occurs.
TextCounts = dict[str, Counter[RowText]]


def _unclear(name: str, row: int, mark: str) -> InputError:
    return InputError(message(name, row=row + 1, mark=mark).at("", f"A{row + 1}"))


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
        texts: TextCounts = defaultdict(Counter, {"": Counter()})
        for row in body:
            if row in marks or self.has_amount(row):
                # A row marked with the table's own product needs no rule, but it does count.
                has_own_product = self.marks.rows.get(row) == table.product
                texts[table.product if has_own_product else marks.get(row, "")].update(
                    self._texts(row).items()
                )
        patterns: dict[str, dict[str, tuple[str, ...]]] = {TOTAL: {}, NOT_COUNTED: {}}
        choosing = {}
        for row, mark in marks.items():
            column = self._telling_column(row, mark, texts)
            key, text, exact = keys[column], self._texts(row)[column], text_of(rows[row][column])
            if mark in patterns:
                # 'Total {year}' covers next year's total, but '{month}' would cover every row.
                is_period = read_period(rows[row][column]) and texts[""][column, text]
                alike = (other for other in body if text_of(rows[other][column]) == exact)
                if is_period and any(self.has_amount(at) and at not in marks for at in alike):
                    raise _unclear("layout-row-unclear.period", row, mark)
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

    def _telling_column(self, row: int, mark: str, texts: TextCounts) -> int:
        """The column whose cell shows that this row has this mark.

        The compiler need mark only one row of a kind, so the same text may be in unmarked rows.
        """
        if mark == TOTAL:
            candidates = self._signs_of_total(row, texts)
        elif mark == NOT_COUNTED:
            candidates = self._signs_of_leaving_out(row, texts)
        else:
            candidates = self._signs_of_product(row, mark, texts)
        for cells in filter(None, candidates):
            rarest = min(cells, key=lambda cell: texts[""][cell])
            return rarest[0]
        name = "layout-row-unclear.total" if mark == TOTAL else "layout-row-unclear"
        if mark != TOTAL and self._cells_in(row, PRODUCT, STATUS):
            name = "layout-row-unclear.conflict"
        raise _unclear(name, row, mark)

    def _signs_of_total(self, row: int, texts: TextCounts) -> Iterator[list[RowText]]:
        """The row's cells that could show a total, in groups from the surest to the weakest."""
        filled, blank = self._filled_and_blank(row)
        yield [cell for cell in filled if has_meaning(cell[1], "total")]
        yield self._not_periods(row, filled)
        yield [cell for cell in filled if not texts[""][cell]]
        yield [cell for cell in blank if not texts[""][cell]]
        yield self._not_periods(row, blank)
        names = [cell for cell in self._cells_in(row, REGION, FACILITY, PRODUCT) if cell[1]]
        yield names if len(names) == 1 else []

    def _signs_of_leaving_out(self, row: int, texts: TextCounts) -> Iterator[list[RowText]]:
        """As `_signs_of_total`. A text that is also in a row with a product cannot be the sign."""
        counted = {cell for mark in texts.keys() - {"", TOTAL, NOT_COUNTED} for cell in texts[mark]}
        filled, blank = self._filled_and_blank(row)
        ordinary = sum((texts[mark] for mark in texts.keys() - {TOTAL, NOT_COUNTED}), Counter())

        def is_usual(cell: RowText) -> bool:
            in_column = [count for (column, _), count in ordinary.items() if column == cell[0]]
            return 0 < ordinary[cell] == max(in_column, default=0)

        statuses = [cell for cell in self._cells_in(row, STATUS) if cell not in counted]
        yield [cell for cell in statuses if not is_usual(cell)]
        yield [cell for cell in self._cells_in(row, PRODUCT) if cell[1] and cell not in counted]
        yield self._not_periods(row, filled)
        names = self._cells_in(row, REGION, FACILITY)
        yield [cell for cell in names if not ordinary[cell]]
        if not self._cells_in(row, PRODUCT):
            yield [cell for cell in statuses if cell[1]]
        if not self._cells_in(row, PRODUCT, STATUS):
            yield [cell for cell in blank if not ordinary[cell]]
            yield filled if len(filled) == 1 and filled[0] not in counted else []

    def _signs_of_product(self, row: int, mark: str, texts: TextCounts) -> Iterator[list[RowText]]:
        """The cell that names the product: in the column Product, or the row's only name."""
        other_marks = texts.keys() - {"", TOTAL, NOT_COUNTED, mark}
        of_others = {cell for other in other_marks for cell in texts[other]}
        filled, _ = self._filled_and_blank(row)
        unused = [cell for cell in filled if self.meanings.get(cell[0], NOT_COUNTED) == NOT_COUNTED]
        names = self._cells_in(row, PRODUCT) or (unused if len(unused) == 1 else [])
        yield [cell for cell in names if cell[1] and cell not in of_others]

    def _filled_and_blank(self, row: int) -> tuple[list[RowText], list[RowText]]:
        cells = self._texts(row).items()
        return [cell for cell in cells if cell[1]], [cell for cell in cells if not cell[1]]

    def _cells_in(self, row: int, *meanings: str) -> list[RowText]:
        """The row's cells in the columns that are marked with one of these meanings."""
        return [cell for cell in self._texts(row).items() if self.meanings.get(cell[0]) in meanings]

    def _not_periods(self, row: int, cells: list[RowText]) -> list[RowText]:
        """Those of the cells that should have a period and do not."""
        in_period_columns = (cell for cell in cells if self.meanings.get(cell[0]) in (PERIOD, YEAR))
        return [
            cell for cell in in_period_columns if not read_period(self.sheet.rows[row][cell[0]])
        ]
