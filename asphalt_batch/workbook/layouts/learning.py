"""From the marks on one delivery to rules that also read the next."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.layouts.description import (
    HEADER_MARKS,
    ONLY_MARKED,
    Description,
    SheetDescription,
)
from asphalt_batch.workbook.layouts.headers import FormSheet, find_headers, unnamed
from asphalt_batch.workbook.layouts.learning_rows import RowLearner
from asphalt_batch.workbook.layouts.learning_values import ValueLearner
from asphalt_batch.workbook.layouts.marked_sheet import MarkedSheet
from asphalt_batch.workbook.layouts.model import (
    NOT_COUNTED,
    TOTAL,
    ColumnRule,
    FormLayout,
    TableLayout,
    ValueRule,
)
from asphalt_batch.workbook.layouts.texts import years_in
from asphalt_batch.workbook.values.period_text import read_period


def learn(
    description: Description, sheets: Sequence[FormSheet], file_name: str, name: str
) -> tuple[FormLayout, list[Message]]:
    """The rules that the marks amount to, and the faults in the marks. It has no `form` yet."""
    by_name = {sheet.name: sheet for sheet in sheets}
    like: dict[str, list[str]] = defaultdict(list)
    for marks in description.sheets:
        like[marks.same_as].append(marks.sheet)
    tables: list[TableLayout] = []
    problems: list[Message] = []
    not_counted: list[str] = []
    for marks in (marks for marks in description.sheets if not marks.same_as):
        names = (marks.sheet, *like[marks.sheet])
        if marks.read_as == NOT_COUNTED:
            not_counted += names
            continue
        try:
            siblings = [by_name[name] for name in names]
            copies = [
                other
                for other in description.sheets
                if other.sheet == marks.sheet and other is not marks
            ]
            tables += _TableLearner(marks, siblings, file_name).tables(copies)
        except InputError as error:
            problems.append(
                error.problem.at(error.problem.sheet or marks.sheet, error.problem.cell)
            )
    described = {*not_counted, *(name for table in tables for name in table.sheets)}
    for marks in description.sheets:
        if marks.same_as and marks.sheet not in described and not problems:
            problems.append(
                message("layout-mark-missing.same-as", other=marks.same_as).at(marks.sheet)
            )
    for word, meaning in description.words.items():
        # A word with hardly any digits, such as 'I kw.', cannot say which year it is in.
        has_year = read_period(meaning) and years_in(meaning) and not meaning.isdecimal()
        if has_year and sum(map(str.isdigit, word)) < 2:
            problems.append(message("layout-word-has-year", word=word, meaning=meaning))
    if not (tables or problems):
        problems.append(message("layout-mark-missing.everything"))
    counted = {name for table in tables for name in table.sheets}
    layout = FormLayout(
        name,
        tuple(tables),
        tuple(name for name in not_counted if name not in counted),
        {word: meaning for word, meaning in description.words.items() if meaning},
        description.missing,
        description.flags,
        description.ton,
        description.decimal,
        description.date_order,
        example=file_name,
    )
    return layout, problems


class _TableLearner(MarkedSheet):
    """Learns the tables of one described sheet. Its methods raise InputError for faulty marks."""

    def tables(self, copies: list[SheetDescription]) -> list[TableLayout]:
        """One table for each header that differs from those above it.

        `copies` are the other descriptions of the same sheet, which have tables of their own.
        """
        if not self.marks.read_as:
            raise InputError(message("layout-mark-missing.sheet"))
        if not self.amount_columns:
            raise InputError(message("layout-mark-missing.amount"))
        headers = self._header_rows() or [range(0)]
        if not headers[0] and self._has_words_above_amounts():
            raise InputError(message("layout-mark-missing.header"))
        values = tuple(ValueLearner(self.marks, self.sheets, self.file_name).value_rules())
        in_copies = {
            row for copy in copies for row, mark in copy.rows.items() if mark in HEADER_MARKS
        }
        starts = {header.start for header in headers}
        if len(starts) > 1 and starts <= in_copies:
            raise InputError(message("layout-mark-missing.copied-headers"))
        boundaries = sorted({*starts, *in_copies, len(self.sheet.rows)})
        ends = [next(row for row in boundaries if row >= max(header.stop, 1)) for header in headers]
        bodies: list[tuple[TableLayout, range, list[int]]] = []
        for header, end in zip(headers, ends, strict=True):
            body = list(range(header.stop, end))
            for table, _, rows in bodies:
                if any(header.start == other.top for other in find_headers(self.sheet, table)):
                    rows += body
                    break
            else:
                bodies.append((self._table(header, body, values), header, body))
        row_learner = RowLearner(self.marks, self.sheets, self.file_name)
        tables = [row_learner.with_row_rules(*body) for body in bodies]
        tables = [self._sharing_sheet(table, in_copies - starts) for table in tables]
        for other in self.sheets[1:]:
            if not any(find_headers(other, table) for table in tables):
                problem = message("layout-mark-missing.same-as-header", other=self.sheet.name)
                raise InputError(problem.at(other.name))
        return tables

    def _sharing_sheet(self, table: TableLayout, other_header_rows: set[int]) -> TableLayout:
        """The table, told to leave alone the headers that another description has marked."""
        owns = tuple(
            header.top not in other_header_rows for header in find_headers(self.sheet, table)
        )
        return table if all(owns) else replace(table, owns_headers=owns)

    def _header_rows(self) -> list[range]:
        """Each run of rows that are marked as a header."""
        rows = sorted(row for row, mark in self.marks.rows.items() if mark in HEADER_MARKS)
        runs = [list(run) for _, run in groupby(enumerate(rows), lambda pair: pair[1] - pair[0])]
        return [range(run[0][1], run[-1][1] + 1) for run in runs]

    def _has_words_above_amounts(self) -> bool:
        """Whether the first amount has words just above it, and no marks say what they are."""
        cells = [row[self.amount_columns[0]] for row in self.sheet.rows]
        is_questionnaire = any(
            mark not in (TOTAL, NOT_COUNTED) for mark in self.marks.rows.values()
        )
        return not is_questionnaire and any(isinstance(cell, str) and cell for cell in cells)

    def _table(self, header: range, body: list[int], values: tuple[ValueRule, ...]) -> TableLayout:
        """The table under this header, so far without rules for its rows."""
        marks = self.marks
        rules: dict[str, list[ColumnRule]] = defaultdict(list)
        for column, key in enumerate(self.sheet.header_keys(header.start, len(header))):
            is_empty = not any(self.sheet.rows[row][column] for row in body)
            is_unmarked_and_empty = is_empty and column not in self.meanings
            earlier = rules[name_key(key)]
            if is_unmarked_and_empty and "{" in key and earlier:  # a month that is still to come
                earlier.append(earlier[-1])
            elif not (is_unmarked_and_empty and key == unnamed(column)):
                earlier.append(self._column_rule(column, key))
        columns = []
        for same_header in filter(None, rules.values()):
            # Twelve months need only one rule, which then also takes a thirteenth.
            is_one_rule = "{" in same_header[0].header and len(set(same_header)) == 1
            columns += same_header[:1] if is_one_rule else same_header
        return TableLayout(
            sheets=tuple(sheet.name for sheet in self.sheets),
            product="" if marks.read_as == ONLY_MARKED else marks.read_as,
            header_rows=tuple(HEADER_MARKS[marks.rows[row]] for row in header),
            columns=tuple(columns),
            values=values,
            fill_down=marks.fill_down,
            per_day=marks.per_day,
            year_starts=marks.year_starts,
            year_named_by=marks.year_named_by,
            negatives=marks.negatives,
        )

    def _column_rule(self, column: int, key: str) -> ColumnRule:
        product = self.marks.column_products.get(column, "")
        if product == NOT_COUNTED:
            return ColumnRule(key, NOT_COUNTED)
        unit = self.marks.column_units.get(column, "")
        return ColumnRule(key, self.meanings.get(column, NOT_COUNTED), product, unit)
