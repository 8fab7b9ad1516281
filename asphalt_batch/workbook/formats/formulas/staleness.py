"""Finding saved numbers that their formulas no longer give, when Excel calculates manually.

We calculate arithmetic and a few functions ourselves, by Excel's rules, and compare the results.
"""

import math
import operator
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from statistics import fmean
from typing import Any

from asphalt_batch.workbook.cells import FormattedNumber, Reference, Sheet, StaleFormula
from asphalt_batch.workbook.formats.formulas.references import (
    FormulaTerm,
    FormulaText,
    WorkbookNames,
)
from asphalt_batch.workbook.formats.styles import Place

# Running totals read n² cells. Past this many, ranges count as what we cannot work out.
_RANGE_CELLS = 3_000_000
# Keeps a chain of formulas that runs against the order of the cells within Python's stack.
_DEEPEST_CHAIN = 30


def mark_stale(
    sheets: list[Sheet],
    formulas: dict[str, dict[Place, FormulaText]],
    workbook_names: WorkbookNames,
    *,
    saved_uncalculated: bool,
) -> None:
    """Replace by `Stale` each saved number that differs from what its formula gives now.

    `formulas` are by sheet name. If the file says that it was saved without being calculated,
    formulas that we cannot calculate count as stale too.
    """
    book = _Recalculation(sheets, formulas, workbook_names, saved_uncalculated)
    stale = []
    for sheet in sheets:
        for row, column in () if sheet.refusal else formulas[sheet.name]:
            if (saved := _stored_number(cell := _cell(sheet, row, column))) is None:
                continue
            shown, scale = (
                (cell.value, cell.scale) if isinstance(cell, FormattedNumber) else (saved, 1)
            )
            if (result := book.result(sheet, (row, column))) is None:
                if saved_uncalculated:
                    stale.append((sheet, row, column, StaleFormula(shown)))
            elif not math.isclose(result, saved, rel_tol=1e-9, abs_tol=1e-9):
                stale.append((sheet, row, column, StaleFormula(shown, result * scale)))
    for sheet, row, column, cell in stale:
        sheet.rows[row] = sheet.rows[row].copy()  # an .ods shares one list among repeated rows
        sheet.put(row, column, cell)


def _cell(sheet: Sheet, row: int, column: int) -> Any:
    """Return a cell's value, or '' if it is outside the sheet's rows."""
    return sheet.rows[row][column] if row < len(sheet.rows) and column < len(sheet.rows[0]) else ""


def _stored_number(cell: Any) -> float | None:
    """Return the number as the file stores it (0.35 for 35%), or None for other cells."""
    if isinstance(cell, FormattedNumber):
        return cell.value / cell.scale
    return float(cell) if type(cell) in (float, int) else None


class _Recalculation:
    """Calculates a workbook's formulas, each once, following them into the cells they use."""

    def __init__(
        self,
        sheets: list[Sheet],
        formulas: dict[str, dict[Place, FormulaText]],
        workbook_names: WorkbookNames,
        saved_uncalculated: bool,
    ) -> None:
        self._sheets = {sheet.name: sheet for sheet in sheets if not sheet.refusal}
        self._formulas = formulas
        self._workbook_names = workbook_names
        self._saved_uncalculated = saved_uncalculated
        self._results: dict[tuple[str, Place], float | None] = {}
        self._in_progress: set[tuple[str, Place]] = set()
        self._range_cells = 0

    def result(self, sheet: Sheet, place: Place) -> float | None:
        """Return what the formula in this cell gives now, or None if we cannot calculate it."""
        key = (sheet.name, place)
        if (
            key in self._results
            or key in self._in_progress
            or len(self._in_progress) > _DEEPEST_CHAIN
        ):
            return self._results.get(key)
        self._in_progress.add(key)
        try:
            self._results[key] = FormulaEvaluator(
                self._workbook_names.terms(self._formulas[sheet.name][place], sheet.name, place),
                lambda area: self._number(self._sheet(area, sheet), area),
                lambda area: self._numbers(self._sheet(area, sheet), area),
            ).result()
        except (CannotCalculateError, RecursionError):
            self._results[key] = None
        self._in_progress.remove(key)
        return self._results[key]

    def _sheet(self, area: Reference, home: Sheet) -> Sheet:
        """Return the sheet that `area` is on. `home` is the sheet of the formula."""
        if sheet := self._sheets.get(area.sheet or home.name):
            return sheet
        raise CannotCalculateError

    def _value(self, sheet: Sheet, place: Place) -> float | str:
        """Return a cell's text or current number, calculating its formula if it has one."""
        cell = _cell(sheet, *place)
        if place in self._formulas[sheet.name] and not isinstance(cell, str):
            if (result := self.result(sheet, place)) is not None:
                return result
            if self._saved_uncalculated or (sheet.name, place) in self._in_progress:
                raise CannotCalculateError
        if (value := cell if isinstance(cell, str) else _stored_number(cell)) is None:
            raise CannotCalculateError
        return value

    def _number(self, sheet: Sheet, area: Reference) -> float:
        """Return the number in the area's first cell. An empty cell is 0."""
        value = self._value(sheet, (area.top, area.left))
        if isinstance(value, str) and value:
            raise CannotCalculateError  # how Excel reads text as a number depends on its locale
        return value or 0.0

    def _numbers(self, sheet: Sheet, area: Reference) -> list[float]:
        """Return the numbers in a range, without its text, as SUM sees them."""
        rows = range(area.top, min(area.bottom + 1, len(sheet.rows)))
        columns = range(area.left, min(area.right + 1, len(sheet.rows[0]) if rows else 0))
        if self._range_cells + len(rows) * len(columns) > _RANGE_CELLS:
            raise CannotCalculateError
        self._range_cells += len(rows) * len(columns)
        values = (self._value(sheet, (row, column)) for row in rows for column in columns)
        return [value for value in values if not isinstance(value, str)]


class CannotCalculateError(Exception):
    """The formula needs something that we do not work out."""


def _round(number: float, digits: float) -> float:
    """Round as Excel does: halves go away from zero."""
    step = Decimal(1).scaleb(-int(digits))
    return float(Decimal(f"{number:.15g}").quantize(step, ROUND_HALF_UP))


# From the loosest binding to the tightest. All group from the left, even ^.
_OPERATORS_BY_PRECEDENCE: tuple[dict[str, Callable[[float, float], float]], ...] = (
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
    {"^": math.pow},
)
_RANGE_FUNCTIONS: dict[str, Callable[[list[float]], float]] = {
    "SUM": math.fsum,
    "AVERAGE": fmean,
    "MIN": lambda numbers: min(numbers, default=0),
    "MAX": lambda numbers: max(numbers, default=0),
    "PRODUCT": lambda numbers: math.prod(numbers or [0]),
}
_NUMBER_FUNCTIONS: dict[str, Callable[..., float]] = {"ABS": abs, "ROUND": _round}

Operand = float | list[Reference]


class FormulaEvaluator:
    """Calculates one formula from its terms, by recursive descent.

    `number` gives one cell's value, and `numbers` those of a range without its text.
    """

    def __init__(
        self,
        terms: list[FormulaTerm],
        number: Callable[[Reference], float],
        numbers: Callable[[Reference], list[float]],
    ) -> None:
        self._remaining = terms[::-1]
        self._number = number
        self._numbers = numbers

    def result(self) -> float:
        try:
            result = self._as_number(self._expression(0))
        except (ArithmeticError, ValueError, TypeError) as error:
            raise CannotCalculateError from error
        if self._remaining or not math.isfinite(result):
            raise CannotCalculateError
        return result

    def _take_sign(self, *signs: str) -> str:
        """If the next term is one of `signs`, consume and return it. Otherwise return ''."""
        term = self._remaining[-1] if self._remaining else []
        if isinstance(term, list) or term.kind != "sign" or term.text not in signs:
            return ""
        self._remaining.pop()
        return term.text

    def _as_number(self, value: Operand) -> float:
        """Return a number as it is, or the value of a reference to a single cell."""
        if not isinstance(value, list):
            return value
        if len(value) != 1:
            raise CannotCalculateError
        (area,) = value
        if (area.top, area.left) != (area.bottom, area.right):
            raise CannotCalculateError
        return self._number(area)

    def _expression(self, level: int) -> Operand:
        """Calculate operands joined by the operators of this precedence level or tighter."""
        if level == len(_OPERATORS_BY_PRECEDENCE):
            return self._signed_operand()
        value = self._expression(level + 1)
        while sign := self._take_sign(*_OPERATORS_BY_PRECEDENCE[level]):
            value = _OPERATORS_BY_PRECEDENCE[level][sign](
                self._as_number(value), self._as_number(self._expression(level + 1))
            )
        return value

    def _signed_operand(self) -> Operand:
        """Calculate an operand with any + or - before it and any % after it."""
        if sign := self._take_sign("+", "-"):
            return (
                self._signed_operand() if sign == "+" else -self._as_number(self._signed_operand())
            )
        value = self._operand()
        while self._take_sign("%"):
            value = self._as_number(value) / 100
        return value

    def _operand(self) -> Operand:
        """Calculate a bracket, a range, a number or a function call."""
        if self._take_sign("("):
            (value,) = self._arguments()
            return value
        if not self._remaining:
            raise CannotCalculateError
        if isinstance(term := self._remaining.pop(), list):
            return term
        if term.kind == "number":
            return float(term.text)
        if term.kind == "call" and term.text in _NUMBER_FUNCTIONS:
            return _NUMBER_FUNCTIONS[term.text](*map(self._as_number, self._arguments()))
        if term.kind == "call" and term.text in _RANGE_FUNCTIONS:
            return _RANGE_FUNCTIONS[term.text](
                [n for v in self._arguments() for n in self._as_numbers(v)]
            )
        raise CannotCalculateError

    def _arguments(self) -> list[Operand]:
        """Calculate the arguments up to the closing bracket, and consume that too."""
        arguments = [self._expression(0)]
        while self._take_sign(","):
            arguments.append(self._expression(0))
        if not self._take_sign(")"):
            raise CannotCalculateError
        return arguments

    def _as_numbers(self, value: Operand) -> list[float]:
        if isinstance(value, list):
            return [number for area in value for number in self._numbers(area)]
        return [value]
