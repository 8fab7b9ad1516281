"""From the marks on one delivery to rules that also read the next."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import groupby
from pathlib import PurePath

from asphalt_batch.common.addresses import column_letters, split_address
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Cell
from asphalt_batch.workbook.layouts.description import (
    HEADER_MARKS,
    HEADING_MARKS,
    NAMED_SOURCES,
    ONLY_MARKED,
    Description,
    SheetDescription,
    StatedValue,
)
from asphalt_batch.workbook.layouts.headers import FormSheet, find_headers, unnamed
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
    ColumnRule,
    FormLayout,
    TableLayout,
    ValueRule,
)
from asphalt_batch.workbook.layouts.texts import (
    number_in,
    periods_in,
    text_of,
    value_in,
    without_periods,
)
from asphalt_batch.workbook.layouts.values import period_text_in
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import has_meaning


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
            tables += _TableLearner(marks, siblings, file_name).tables()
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


class _TableLearner:
    """Learns the tables of one described sheet. Its methods raise InputError for faulty marks."""

    def __init__(self, marks: SheetDescription, sheets: list[FormSheet], file_name: str) -> None:
        # The first sheet is the one that was marked. The others are said to be like it.
        self.marks, self.sheets, self.sheet, self.file_name = marks, sheets, sheets[0], file_name
        self.meanings = {column: means for column, means in marks.columns.items() if means}
        for column in {*marks.column_products, *marks.column_units}:
            self.meanings.setdefault(column, AMOUNT)
        self.amount_columns = [column for column, means in self.meanings.items() if means == AMOUNT]

    def tables(self) -> list[TableLayout]:
        """One table for each header that differs from those above it."""
        if not self.marks.read_as:
            raise InputError(message("layout-mark-missing.sheet"))
        if not self.amount_columns:
            raise InputError(message("layout-mark-missing.amount"))
        headers = self._header_rows() or [range(0)]
        if not headers[0] and self._has_words_above_amounts():
            raise InputError(message("layout-mark-missing.header"))
        values = tuple(self._value_rules())
        ends = [*(rows.start for rows in headers[1:]), len(self.sheet.rows)]
        bodies: list[tuple[TableLayout, range, list[int]]] = []
        for header, end in zip(headers, ends, strict=True):
            body = list(range(header.stop, end))
            for table, _, rows in bodies:
                if any(header.start == other.top for other in find_headers(self.sheet, table)):
                    rows += body
                    break
            else:
                bodies.append((self._table(header, body, values), header, body))
        tables = [self._with_row_rules(*body) for body in bodies]
        for other in self.sheets[1:]:
            if not any(find_headers(other, table) for table in tables):
                problem = message("layout-mark-missing.same-as-header", other=self.sheet.name)
                raise InputError(problem.at(other.name))
        return tables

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

    # Rows that are totals, are not counted, or have a product of their own

    def _with_row_rules(self, table: TableLayout, header: range, body: list[int]) -> TableLayout:
        """Find, for each marked row, the cell that sets it apart from the rows with no mark."""
        rows, keys = self.sheet.rows, self.sheet.header_keys(header.start, len(header))
        no_rule = ("", table.product, *HEADER_MARKS, *HEADING_MARKS)
        marks = {
            row: mark
            for row in body
            if (mark := self.marks.rows.get(row, "")) not in no_rule
            and (not self._is_words(row) or self._names_a_product(row))
        }
        products = {
            self._first_text(row): product for row, product in self._product_headings.items()
        }
        if not marks:
            return replace(table, products=products)
        # For each mark, and for none: in how many rows each (column, text) occurs.
        texts: dict[str, Counter[tuple[int, str]]] = defaultdict(Counter)
        for row in body:
            if row in marks or self._has_amount(row):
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

    def _has_amount(self, row: int) -> bool:
        return any(self.sheet.rows[row][column] != "" for column in self.amount_columns)

    def _is_words(self, row: int) -> bool:
        """Whether the row is a title, a heading or a note, and no row of the table."""
        filled = [cell for cell in self.sheet.rows[row] if cell != ""]
        return not filled or (len(filled) == 1 and number_in(filled[0], ".") is None)

    def _first_text(self, row: int) -> str:
        return next(text_of(cell) for cell in self.sheet.rows[row] if cell != "")

    @cached_property
    def _product_headings(self) -> dict[int, str]:
        """The rows of words that are marked as a product, which then holds for the rows below."""
        other_marks = ("", TOTAL, NOT_COUNTED, *HEADER_MARKS, *HEADING_MARKS)
        return {
            row: mark
            for row, mark in self.marks.rows.items()
            if mark not in other_marks
            and self._is_words(row)
            and any(cell != "" for cell in self.sheet.rows[row])
            and not self._names_a_product(row)
        }

    def _names_a_product(self, row: int) -> bool:
        """Whether the row fills a column marked Product, as a product with no amounts yet does."""
        columns = (column for column, means in self.meanings.items() if means == PRODUCT)
        return any(self.sheet.rows[row][column] != "" for column in columns)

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

    # Values from boxes and headings

    def _value_rules(self) -> Iterator[ValueRule]:
        """A rule for each filled box, and for each kind of heading that no box reads."""
        marks = self.marks.rows
        heading_rows = {
            row: HEADING_MARKS[marks[row]] for row in marks if marks[row] in HEADING_MARKS
        }
        heading_rows |= dict.fromkeys(self._product_headings, PRODUCT)
        rules = [self._value_rule(stated, heading_rows) for stated in self.marks.values]
        yield from rules
        read_by_boxes = {text for rule in rules for text in rule.headings}
        boxed_meanings = {rule.means for rule in rules if rule.source == "heading"}
        headings: dict[tuple[str, int], list[str]] = defaultdict(list)
        for row, means in sorted(heading_rows.items()):
            if (column := self._heading_column(row, means)) is not None:
                text = text_of(self.sheet.rows[row][column])
                if not (text in read_by_boxes and means in boxed_meanings):
                    headings[means, column].append(text)
        for (means, column), seen in headings.items():
            yield ValueRule(means, "heading", seen[0], column_letters(column), headings=tuple(seen))

    def _heading_column(self, row: int, means: str) -> int | None:
        """The column of the cell that has the heading's value, or None if the row is empty."""
        texts = {
            column: text_of(cell) for column, cell in enumerate(self.sheet.rows[row]) if cell != ""
        }
        # In 'Plant: | Holt', the first cell only introduces the name.
        fitting = [
            column
            for column, text in texts.items()
            if (periods_in(text) if means == PERIOD else not text.endswith(":"))
        ]
        return next(iter(fitting or texts), None)

    def _value_rule(self, stated: StatedValue, heading_rows: dict[int, str]) -> ValueRule:
        means, value, written_in = stated
        if not written_in:
            return ValueRule(means, "layout", value)
        if written_in == "sender":
            return ValueRule(means, "sender", value)
        if written_in in NAMED_SOURCES:
            is_sheet = written_in == "sheet name"
            texts = (
                [sheet.name for sheet in self.sheets]
                if is_sheet
                else [PurePath(self.file_name).stem]
            )
            rule = ValueRule(means, "sheet name" if is_sheet else "file name", value)
        else:
            row, column = (number - 1 for number in split_address(written_in))
            texts = [text_of(sheet.label_at(row, column).value) for sheet in self.sheets]
            rule = ValueRule(means, "cell", value, written_in)
            if row in heading_rows:
                alike = [other for other, mark in heading_rows.items() if mark == heading_rows[row]]
                texts = [text_of(self.sheet.label_at(at, column).value) for at in (row, *alike)]
                seen = tuple(dict.fromkeys(texts))
                rule = ValueRule(means, "heading", value, column_letters(column), headings=seen)
        fault = message(
            "layout-value-not-there",
            what=means.lower(),
            value=value,
            where=written_in,
            text=texts[0],
        )
        if means in (PERIOD, YEAR):
            position = self._position_of_period(stated, texts[0])
            if position is None:
                raise InputError(fault)
            return replace(rule, position=position, value=value or texts[0])
        if not value or name_key(value) == name_key(texts[0]):
            return replace(rule, value=texts[0])
        others = [
            other.value
            for other in self.marks.values
            if other.written_in == written_in and other != stated
        ]
        if (pattern := _pattern_for(value, texts, others)) is None:
            if rule.source == "heading":
                raise InputError(fault)
            # The compiler uses another word than the sender, such as t for 'in tonnes'. The text is
            # then part of the form, and a change in it is a question.
            return ValueRule(means, "layout", value)
        return replace(rule, pattern=pattern)

    def _position_of_period(self, stated: StatedValue, text: str) -> int | None:
        """Which of the text's periods is the one in the box, or None. See `ValueRule.position`."""
        fiscal = self.marks.year_starts > 1
        for position in range(len(text) + 1):
            period = period_text_in(text, stated.means, position, fiscal=fiscal)
            if period and (not stated.value or _is_same_period(period, stated.value)):
                return position
        return None


def _is_same_period(written: str, typed: Cell) -> bool:
    """Whether the sender's words are the typed period, or its month alone, or its fiscal year."""
    first, second = read_period(written), read_period(typed)
    if first and second and first.day_first and second.day_first:
        one, other = first.day_first, second.day_first
        if one.part == other.part and (one.year == other.year or None in (one.year, other.year)):
            return True
    years = [re.search(r"\d{4}|\d\d", text) for text in (written, text_of(typed))]
    is_fiscal = not first or written[:4] == text_of(typed)[:4]
    return bool(is_fiscal and years[0] and years[1] and years[0][0][-2:] == years[1][0][-2:])


def _pattern_for(value: str, texts: list[str], other_values: list[str]) -> str | None:
    """The narrowest pattern that finds `value` in the first text, and something in all of them.

    `other_values` are also taken from the first text, so they and its periods may change.
    """
    text = texts[0]
    match = re.search(rf"(?<!\w){re.escape(value)}(?!\w)", text, re.IGNORECASE)
    match = match or re.search(re.escape(value), text, re.IGNORECASE)
    if not match:
        return None

    def loosened(part: str) -> str:
        for other in filter(None, other_values):
            part = re.sub(re.escape(other), "*", part, flags=re.IGNORECASE)
        return re.sub(r"\{(month|quarter|year)\}", "*", without_periods(part))

    before, after = loosened(text[: match.start()]), loosened(text[match.end() :])
    # Failing that, only the word or the sign on each side of the value.
    word_before = re.sub(r"^.*?(\S+\s*)$", r"*\1", before)
    word_after = re.sub(r"^(\s*\S+).*$", r"\1*", after)
    sign_before, sign_after = (
        re.sub(r"^.*(\S\s*)$", r"*\1", before),
        re.sub(r"^(\s*\S).*$", r"\1*", after),
    )
    patterns = [
        f"{left}{{}}{right}"
        for left in (before, word_before, sign_before)
        for right in (after, word_after, sign_after)
    ]
    exact = [
        pattern for pattern in patterns if name_key(value_in(text, pattern)) == name_key(value)
    ]
    fitting = (pattern for pattern in exact if all(value_in(other, pattern) for other in texts))
    return next(fitting, exact[0] if exact else None)
