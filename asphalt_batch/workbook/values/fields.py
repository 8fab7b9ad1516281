"""Turning one column of cells into text, choices or periods. Each distinct value is read once."""

import datetime as dt
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask
from asphalt_batch.common.text import closest_match, join_words, match_key
from asphalt_batch.messages import Message, Severity
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Broken, Cell, CellColumn, Stale, quote, show
from asphalt_batch.workbook.columns import Column
from asphalt_batch.workbook.options import Log, Options
from asphalt_batch.workbook.values.period_faults import doubtful_year_spans, period_fault
from asphalt_batch.workbook.values.period_text import When, date_order_of, day_of, read_period

Value = TypeVar("Value")
ASK_DATE_ORDER = (
    'Write it as YYYY-MM, or set date_order = "day-first" or "month-first" under [input].'
)
_PLACEHOLDERS = {"", "na", "unknown", "notknown", "notavailable", "notapplicable", "tbd", "null"}
_DECISIVE = ("region", "unit")
_DITTO = re.compile(
    r"(?i)[-–— ]*(?:[\"〃„“”″»«]+|''|’’|,,|//)[-–— ]*|dit+o\.?|idem|(?:same )?as above"
)


class BadCellError(InputError):
    def __init__(self, found: Any, remedy: str = "") -> None:  # SHIM: use InputError
        problem = found if isinstance(found, Message) else Message("", "", "error", found, remedy)
        super().__init__(problem)
        self.found, self.remedy, self.cell = problem.found, problem.remedy, problem.cell


def is_placeholder(text: str) -> bool:
    """A dash, n/a and the like: a way of leaving an optional cell blank."""
    return (
        match_key(text) in _PLACEHOLDERS and len(text) < 20 and not ("?" in text or is_ditto(text))
    )


def is_ditto(text: str) -> bool:
    return _DITTO.fullmatch(text) is not None


def _is_unknown(text: str) -> bool:
    """As `is_placeholder`, for a column in which a question mark leaves no number in doubt."""
    return is_placeholder(text.replace("?", ""))


@dataclass
class Field:
    """One column of one table, with the rows in which it could not be read."""

    column: Column
    index: int
    cells: CellColumn
    rows: Ints
    options: Options
    log: Log

    def __post_init__(self) -> None:
        self.failed: Mask = np.zeros(len(self.rows), bool)

    def report(
        self, where: Mask, severity: Severity, found: Callable[[Cell], str], remedy: str
    ) -> None:
        for position in np.flatnonzero(where).tolist():
            at = (int(self.rows[position]), self.index)
            self.log.legacy_add(severity, at, found(self.cells.at(position)), remedy)
        if severity == "error":
            self.failed |= where

    def convert(
        self, values: list[Cell], index: Ints, read: Callable[[Cell], Value], blank: Value
    ) -> list[Value]:
        """`read` of each value, with `blank` for those that are empty or reported as errors."""
        results, faults = [], {}
        for code, value in enumerate(values):
            try:
                _refuse_unsettled(value)
                results.append(blank if value == "" else read(value))
            except BadCellError as fault:
                results.append(blank)
                faults[code] = fault
        if faults:
            bad = np.isin(index, list(faults))
            self.failed |= bad
            for row, code in zip(self.rows[bad].tolist(), index[bad].tolist(), strict=True):
                self.log.error((row, self.index), faults[code].found, faults[code].remedy)
        return results

    def labels(self, read: Callable[[Cell], str]) -> Labels:
        values, index = self.cells.distinct()
        return Labels.of(self.convert(values, index, read, ""))[index]


def _refuse_unsettled(cell: Cell) -> None:
    if isinstance(cell, Stale):
        now = "another number" if cell.recalculated is None else show(cell.recalculated)
        raise BadCellError(
            f"The workbook is set to calculate by hand. This formula was saved as {show(cell)}, "
            f"but {'may give' if cell.recalculated is None else 'gives'} {now} now.",
            "Press F9 in Excel, and save.",
        )
    if isinstance(cell, str) and is_ditto(cell):
        found = f"{quote(cell)} is a ditto mark, and it is not clear what it repeats."
        raise BadCellError(found, "Type the value itself.")
    if isinstance(cell, Broken) and cell.uncalculated:
        raise BadCellError(
            f"The formula {quote(cell)} has never been calculated.",
            "Open the workbook in Excel and save it, or type the value.",
        )
    if isinstance(cell, Broken):
        found = f"The cell holds the error {cell.text}."
        raise BadCellError(found, "Mend the formula, or type the value.")


def read_text(field: Field) -> Labels:
    column = field.column
    if column.key == "notes":  # never computed with, so anything goes
        values, index = field.cells.distinct()
        return Labels.of(map(show, values))[index]

    def read(cell: Cell) -> str:
        if isinstance(cell, bool | dt.date | dt.time | dt.timedelta) and column.required:
            found = f"{column.name} is {quote(cell)}, which is no name."
            raise BadCellError(found, "Format the column as Text and type the name or code.")
        text = show(field.options.translate(cell) if column.key == "unit" else cell)
        if "?" in text and _is_unknown(text) and (column.required or column.key in _DECISIVE):
            raise BadCellError(f"{column.name} is {quote(cell)}.", "Fill it in.")
        # NA is Namibia, or North America.
        return "" if _is_unknown(text) and not (column.required and text.isalpha()) else text

    return field.labels(read)


def read_choices(field: Field) -> Labels:
    column = field.column

    def read(cell: Cell) -> str:
        text = show(field.options.translate(cell))
        if choice := column.choice_for(text):
            return choice
        if is_placeholder(text) or (column.otherwise and _is_unknown(text)):
            return ""
        if column.names_other_product(text):
            raise BadCellError(
                f"{column.name} is {quote(cell)}, which is another product than this sheet's, "
                "with other emissions.",
                f"Move the row to its own sheet, or use {join_words(column.choices, 'or')}.",
            )
        if column.otherwise:
            _warn_of_misspelling(field, cell, text)
            return column.otherwise
        near = closest_match(match_key(text), column.spellings, 0.7)
        guess = f" Did you mean '{column.spellings[near]}'?" if near else ""
        found = f"{column.name} is {quote(cell)}, which is not one of the choices.{guess}"
        raise BadCellError(found, f"Use {join_words(column.choices, 'or')}.")

    return field.labels(read)


def _warn_of_misspelling(field: Field, cell: Cell, text: str) -> None:
    column = field.column
    near = closest_match(match_key(text), column.spellings, 0.85)
    if near and isinstance(cell, str) and (choice := column.spellings[near]) != column.otherwise:
        found = f"{column.name} is {quote(cell)}, and was read as {column.otherwise}."
        where = field.cells.has_text(lambda other: other == cell)
        field.report(where, "warning", lambda _: found, f"Write {choice} if that is meant.")


def read_periods(field: Field, *, quarters: bool = False) -> Labels:
    """Periods in canonical form, or just '03' or 'Q1' where the year stands elsewhere."""
    values, index = field.cells.distinct()
    texts = [read_period(field.options.translate(value)) for value in values]
    order = date_order_of(filter(None, texts)) or field.options.date_order
    doubts = doubtful_year_spans(dict(zip(values, texts, strict=True)))

    def read(cell: Cell) -> str:
        if cell in doubts:
            raise BadCellError(*doubts[cell])
        if (text := read_period(field.options.translate(cell))) is None:
            if is_placeholder(show(cell)):
                return ""
            raise BadCellError(*period_fault(cell))
        if (when := text.settle(order)) is None:
            found = f"{quote(cell)} could be {text.day_first} or {text.month_first}."
            raise BadCellError(found, ASK_DATE_ORDER)
        if quarters and when.part.isdigit():
            if not isinstance(cell, dt.date) and when.part <= "04":
                return str(When(when.year, f"Q{int(when.part)}"))
            found = f"{quote(cell)} is a month or a date, but the header says Quarter."
            raise BadCellError(found, "Write the quarter as 2026-Q1, or call the column Period.")
        return str(when)

    periods = field.convert(values, index, read, "")
    for code, (value, text) in enumerate(zip(values, texts, strict=True)):
        if text and text.short_year and periods[code]:
            found = f"{quote(value)} has a two-digit year, and was read as {periods[code]}."
            at = (int(field.rows[np.argmax(index == code)]), field.index)
            field.log.warn(at, found, "Write the year in full if that is wrong.")
    return Labels.of(periods)[index]


def read_days(field: Field, periods: Labels) -> Floats:
    """The day of the month, where a period was typed as a date; else NaN."""
    values, index = field.cells.distinct()
    codes = np.zeros(len(values), int)
    codes[index] = periods.codes
    days = (day_of(value, periods.names[code]) for value, code in zip(values, codes, strict=True))
    return np.array([day or np.nan for day in days], float)[index]
