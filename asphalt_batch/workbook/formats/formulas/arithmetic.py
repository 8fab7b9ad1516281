"""Working out a formula made of arithmetic and a few functions, by Excel's rules."""

import math
import operator
from collections.abc import Callable
from decimal import ROUND_HALF_UP, Decimal
from statistics import fmean

from asphalt_batch.workbook.cells import Reference
from asphalt_batch.workbook.formats.formulas.references import Term


class UnknownError(Exception):
    """The formula needs something that we do not work out."""


def _round(number: float, digits: float) -> float:
    step = Decimal(1).scaleb(-int(digits))
    return float(Decimal(f"{number:.15g}").quantize(step, ROUND_HALF_UP))


# From the loosest binding to the tightest. All group from the left, even ^.
_LEVELS: tuple[dict[str, Callable[[float, float], float]], ...] = (
    {"+": operator.add, "-": operator.sub},
    {"*": operator.mul, "/": operator.truediv},
    {"^": math.pow},
)
_OF_RANGES: dict[str, Callable[[list[float]], float]] = {
    "SUM": math.fsum,
    "AVERAGE": fmean,
    "MIN": lambda numbers: min(numbers, default=0),
    "MAX": lambda numbers: max(numbers, default=0),
    "PRODUCT": lambda numbers: math.prod(numbers or [0]),
}
_OF_NUMBERS: dict[str, Callable[..., float]] = {"ABS": abs, "ROUND": _round}

Value = float | list[Reference]


class Calculation:
    """`number` gives one cell's value, and `numbers` those of a range without its text."""

    def __init__(
        self,
        terms: list[Term],
        number: Callable[[Reference], float],
        numbers: Callable[[Reference], list[float]],
    ) -> None:
        self._rest, self._number, self._numbers = terms[::-1], number, numbers

    def result(self) -> float:
        try:
            result = self._single(self._joined(0))
        except (ArithmeticError, ValueError, TypeError) as error:
            raise UnknownError from error
        if self._rest or not math.isfinite(result):
            raise UnknownError
        return result

    def _take(self, *signs: str) -> str:
        term = self._rest[-1] if self._rest else []
        if isinstance(term, list) or term.kind != "sign" or term.text not in signs:
            return ""
        self._rest.pop()
        return term.text

    def _single(self, value: Value) -> float:
        if not isinstance(value, list):
            return value
        if len(value) != 1 or value[0][1:3] != value[0][3:]:
            raise UnknownError
        return self._number(value[0])

    def _joined(self, level: int) -> Value:
        if level == len(_LEVELS):
            return self._signed()
        value = self._joined(level + 1)
        while sign := self._take(*_LEVELS[level]):
            value = _LEVELS[level][sign](self._single(value), self._single(self._joined(level + 1)))
        return value

    def _signed(self) -> Value:
        if sign := self._take("+", "-"):
            return self._signed() if sign == "+" else -self._single(self._signed())
        value = self._operand()
        while self._take("%"):
            value = self._single(value) / 100
        return value

    def _operand(self) -> Value:
        if self._take("("):
            (value,) = self._arguments()
            return value
        if not self._rest:
            raise UnknownError
        if isinstance(term := self._rest.pop(), list):
            return term
        if term.kind == "number":
            return float(term.text)
        if term.kind == "call" and term.text in _OF_NUMBERS:
            return _OF_NUMBERS[term.text](*map(self._single, self._arguments()))
        if term.kind == "call" and term.text in _OF_RANGES:
            return _OF_RANGES[term.text]([n for v in self._arguments() for n in self._all(v)])
        raise UnknownError

    def _arguments(self) -> list[Value]:
        arguments = [self._joined(0)]
        while self._take(","):
            arguments.append(self._joined(0))
        if not self._take(")"):
            raise UnknownError
        return arguments

    def _all(self, value: Value) -> list[float]:
        if isinstance(value, list):
            return [number for area in value for number in self._numbers(area)]
        return [value]
