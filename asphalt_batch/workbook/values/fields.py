"""Reading one column of a table as text, choices or periods. Each distinct value is read once."""

import datetime as dt
import difflib
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask
from asphalt_batch.common.text import closest_match, join_words, match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import (
    Cell,
    CellColumn,
    ErrorCell,
    StaleFormula,
    display_text,
    quoted_text,
)
from asphalt_batch.workbook.columns import Column
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.results import Log
from asphalt_batch.workbook.values.period_text import (
    ParsedPeriod,
    date_order_of,
    day_of,
    read_period,
)
from asphalt_batch.workbook.values.periods import (
    date_order_problem,
    month_or_two_years_problems,
    period_problem,
)

Value = TypeVar("Value")

_PLACEHOLDERS = {"", "na", "unknown", "notknown", "notavailable", "notapplicable", "tbd", "null"}
_DITTO = r"(?i)[-–— ]*(?:[\"〃„“”″»«]+|''|’’|,,|//)[-–— ]*|dit+o\.?|idem|(?:same )?as above"
# How alike a word and a choice must be, from 0 to 1, for us to suggest the choice.
_SIMILAR, _VERY_SIMILAR = 0.7, 0.85


@dataclass
class Field:
    """One column of one table: its cells, its declaration, and the log for its problems."""

    column: Column
    # The column's position on the sheet, and each cell's row there. Both count from 0.
    index: int
    cells: CellColumn
    rows: Ints
    options: Options
    log: Log

    def __post_init__(self) -> None:
        # True for each cell in which an error has been reported.
        self.failed: Mask = np.zeros(len(self.rows), bool)

    def place_of(self, position: int) -> tuple[int, int]:
        """The row and column on the sheet of this field's cell number `position`."""
        return int(self.rows[position]), self.index

    def report(self, where: Mask, problem: Message) -> None:
        """Log the same problem in every cell where the mask is true."""
        self.report_cells(where, lambda _: problem)

    def report_cells(self, where: Mask, describe: Callable[[Cell], Message]) -> None:
        """Log `describe(cell)` in every cell where the mask is true. An error fails the cell."""
        for position in np.flatnonzero(where).tolist():
            problem = describe(self.cells.at(position))
            self.log.add(self.place_of(position), problem)
            if problem.severity == "error":
                self.failed[position] = True

    def convert(
        self, values: list[Cell], value_of_row: Ints, read: Callable[[Cell], Value], blank: Value
    ) -> list[Value]:
        """Apply `read` to each distinct value. `value_of_row` is each row's index into `values`.

        An empty value gives `blank`. So does one for which `read` raises InputError, and that
        problem is logged in every row with the value.
        """
        results, problems = [], {}
        for code, value in enumerate(values):
            try:
                _require_real_value(value)
                results.append(blank if value == "" else read(value))
            except InputError as error:
                results.append(blank)
                problems[code] = error.problem
        if problems:
            has_problem = np.isin(value_of_row, list(problems))
            self.failed |= has_problem
            for position in np.flatnonzero(has_problem).tolist():
                self.log.add(self.place_of(position), problems[value_of_row[position]])
        return results

    def convert_to_text(self, read: Callable[[Cell], str]) -> Labels:
        """`read(cell)` for every row, with '' for a cell that is empty or has an error."""
        values, value_of_row = self.cells.distinct()
        return Labels.of(self.convert(values, value_of_row, read, ""))[value_of_row]


def _require_real_value(cell: Cell) -> None:
    """Raise InputError for a ditto mark, an error value, or a formula with no current result."""
    if isinstance(cell, StaleFormula):
        saved = display_text(cell)
        if cell.recalculated is None:
            raise InputError(message("formula-out-of-date.perhaps", saved=saved))
        recalculated = display_text(cell.recalculated)
        raise InputError(message("formula-out-of-date", saved=saved, recalculated=recalculated))
    if isinstance(cell, str) and is_ditto(cell):
        raise InputError(message("ditto-unclear", cell=quoted_text(cell)))
    if isinstance(cell, ErrorCell) and cell.uncalculated:
        raise InputError(message("formula-not-calculated", cell=quoted_text(cell)))
    if isinstance(cell, ErrorCell):
        raise InputError(message("cell-error", error=cell.text))


def is_placeholder(text: str) -> bool:
    """Whether the text is a dash, n/a or the like: a way of leaving an optional cell blank."""
    if "?" in text or len(text) >= 20:
        return False
    return match_key(text) in _PLACEHOLDERS and not is_ditto(text)


def is_ditto(text: str) -> bool:
    """Whether the text is a mark or a word for 'the same as above'."""
    return re.fullmatch(_DITTO, text) is not None


def _is_placeholder_or_question_mark(text: str) -> bool:
    return is_placeholder(text.replace("?", ""))


def read_text(field: Field) -> Labels:
    """Each row's text in a column of names, such as Region. A placeholder such as n/a gives ''."""
    column = field.column
    if column.key == "notes":  # never computed with, so anything goes
        values, value_of_row = field.cells.distinct()
        return Labels.of(map(display_text, values))[value_of_row]

    def read_cell(cell: Cell) -> str:
        if isinstance(cell, bool | dt.date | dt.time | dt.timedelta) and column.required:
            raise InputError(message("name-not-text", column=column.name, cell=quoted_text(cell)))
        text = display_text(field.options.translate(cell) if column.key == "unit" else cell)
        if not _is_placeholder_or_question_mark(text):
            return text
        # A blank Region or Unit is filled in from elsewhere, which would hide the sender's doubt.
        if "?" in text and (column.required or column.key in ("region", "unit")):
            raise InputError(
                message("value-missing.question-mark", column=column.name, cell=quoted_text(cell))
            )
        # In a required column, NA is Namibia or North America.
        return text if column.required and text.isalpha() else ""

    return field.convert_to_text(read_cell)


def read_choices(field: Field) -> Labels:
    """Each row's choice in a column such as Fuel, in our spelling. A placeholder gives ''."""
    column = field.column

    def read_cell(cell: Cell) -> str:
        text = display_text(field.options.translate(cell))
        if choice := column.choice_for(text):
            return choice
        if is_placeholder(text) or (column.otherwise and _is_placeholder_or_question_mark(text)):
            return ""
        details = {
            "column": column.name,
            "cell": quoted_text(cell),
            "choices": join_words(column.choices, "or"),
        }
        if column.names_other_product(text):
            raise InputError(message("choice-other-product", **details))
        if match_key(text) in map(match_key, column.without_factors):
            advice = column.advice_without_factors
            raise InputError(message("choice-unknown.no-factors", advice=advice, **details))
        if column.otherwise:
            _warn_of_misspelling(field, cell, text)
            return column.otherwise
        if similar := _similar_choice(column, text, _SIMILAR):
            raise InputError(message("choice-unknown.similar", similar=similar, **details))
        raise InputError(message("choice-unknown", **details))

    return field.convert_to_text(read_cell)


def _similar_choice(column: Column, text: str, least_similarity: float) -> str | None:
    """The choice of which the text is most likely a misspelling, if there is one."""
    typed = match_key(text)
    spellings = [spelling for spelling in column.spellings if _may_be_misspelt(typed, spelling)]
    spelling = closest_match(typed, spellings, least_similarity)
    return column.spellings[spelling] if spelling else None


def _may_be_misspelt(typed: str, word: str) -> bool:
    """Whether at most two slips of typing lie between the two.

    A word and its opposite look alike too, but differ by a whole syllable or word: continuous and
    discontinuous, with and without, oxidized and unoxidized.
    """
    if typed[:1] != word[:1] or abs(len(typed) - len(word)) > 1:
        return False
    blocks = difflib.SequenceMatcher(None, typed, word).get_matching_blocks()
    return max(len(typed), len(word)) - sum(block.size for block in blocks) <= 2


def _warn_of_misspelling(field: Field, cell: Cell, text: str) -> None:
    """Warn if a word that was read as the column's catch-all choice is nearly another choice."""
    column = field.column
    similar = _similar_choice(column, text, _VERY_SIMILAR)
    if similar and similar != column.otherwise and isinstance(cell, str):
        problem = message(
            "choice-misspelt",
            column=column.name,
            cell=quoted_text(cell),
            read_as=column.otherwise,
            similar=similar,
        )
        field.report(field.cells.has_text(lambda other: other == cell), problem)


def read_periods(field: Field, *, quarters: bool = False) -> Labels:
    """Each row's period, as '2026-03', '2026-Q1' or '2026'; or '03' or 'Q1' if it has no year.

    `quarters` says that the header is Quarter, so that 1 to 4 are quarters and not months.
    """
    values, value_of_row = field.cells.distinct()
    texts = [read_period(field.options.translate(value)) for value in values]
    date_order = date_order_of(filter(None, texts)) or field.options.date_order
    ambiguous = month_or_two_years_problems(dict(zip(values, texts, strict=True)))

    def read_cell(cell: Cell) -> str:
        if cell in ambiguous:
            raise InputError(ambiguous[cell])
        if (text := read_period(field.options.translate(cell))) is None:
            if is_placeholder(display_text(cell)):
                return ""
            raise InputError(period_problem(cell))
        if (period := text.resolve(date_order)) is None:
            raise InputError(date_order_problem(cell, text))
        if quarters and period.part.isdigit():
            if isinstance(cell, dt.date) or int(period.part) > 4:
                raise InputError(message("period-conflict.quarter-header", cell=quoted_text(cell)))
            period = ParsedPeriod(period.year, f"Q{int(period.part)}")
        return str(period)

    periods = field.convert(values, value_of_row, read_cell, "")
    for code, (value, text, period) in enumerate(zip(values, texts, periods, strict=True)):
        if text and text.short_year and period:
            first_position = int(np.argmax(value_of_row == code))
            problem = message("period-short-year", cell=quoted_text(value), period=period)
            field.log.add(field.place_of(first_position), problem)
    return Labels.of(periods)[value_of_row]


def read_days(field: Field, periods: Labels) -> Floats:
    """Each row's day of the month if its period was typed as a date, and otherwise NaN."""
    values, value_of_row = field.cells.distinct()
    period_codes = np.zeros(len(values), int)
    period_codes[value_of_row] = periods.codes
    days = [
        day_of(value, periods.names[code]) or np.nan
        for value, code in zip(values, period_codes, strict=True)
    ]
    return np.array(days, float)[value_of_row]
