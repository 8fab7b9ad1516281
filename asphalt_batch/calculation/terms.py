"""Column arithmetic that remembers how it was done.

A source computes with Terms as it would with arrays. The same objects then say which factors and
defaults a result uses, spell out `explain`, and become the audit workbook's formulas, so that
there is only one copy of each equation.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.factors import Factor

_OPERATIONS: dict[str, Any] = {
    "+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "^": np.power,
    "exp": np.exp, "log10": np.log10, "sqrt": np.sqrt, "min": np.minimum,
}  # fmt: skip


@dataclass(frozen=True)
class Assumption:
    """A default, or a caveat of a method, that the reports must show."""

    label: str
    why: str
    # The column that would replace it with data.
    column: str = ""
    # It can be far from the truth, so there is a warning if much of a total uses it.
    coarse: bool = False
    # There is a warning however little of a total uses it.
    always_warn: bool = False
    # A result that uses it is marked as a filled gap.
    fills: bool = False


class Term:
    """A number for each row, or one for all rows. Terms add and multiply as arrays do."""

    values: Floats

    def parts(self) -> Iterator[tuple[Term, Mask | None]]:
        """Yield each term that this one is made from, and the rows that use it (None: all)."""
        return iter(())

    def at(self, row: int) -> float:
        """The value in the row at this position."""
        return float(self.values[row] if self.values.ndim else self.values)

    def named(self, symbol: str, meaning: str, unit: str = "") -> NamedTerm:
        """The same values, as a step that `explain` and the audit workbook show under this name."""
        return NamedTerm(self, symbol, meaning, unit)

    def assuming(self, assumption: Assumption, in_rows: Mask | None = None) -> Term:
        """The same values, marked as using an assumption in all rows, or only `in_rows`."""
        assumed = Assumed(self, assumption)
        return assumed if in_rows is None else where(in_rows, assumed, self)

    def __add__(self, other: Term | float) -> Term:
        return Operation("+", self, other)

    def __radd__(self, other: float) -> Term:
        return Operation("+", other, self)

    def __sub__(self, other: Term | float) -> Term:
        return Operation("-", self, other)

    def __rsub__(self, other: float) -> Term:
        return Operation("-", other, self)

    def __mul__(self, other: Term | float) -> Term:
        return Operation("*", self, other)

    def __rmul__(self, other: float) -> Term:
        return Operation("*", other, self)

    def __truediv__(self, other: Term | float) -> Term:
        return Operation("/", self, other)

    def __pow__(self, other: Term | float) -> Term:
        return Operation("^", self, other)

    def __rpow__(self, other: float) -> Term:
        return Operation("^", other, self)


def as_term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else Number(value)


class Number(Term):
    """A plain constant, such as a unit conversion. A published number is `Cited` instead."""

    def __init__(self, value: float, symbol: str = "") -> None:
        self.values, self.symbol = np.array(value, float), symbol


class Input(Term):
    """A value from the row, or from the settings."""

    def __init__(self, values: Floats, symbol: str, meaning: str, unit: str, key: str = "") -> None:
        self.values, self.symbol, self.meaning, self.unit = values, symbol, meaning, unit
        self.key = key


class Cited(Term):
    """A published number. `positions` has each row's index in `factors`, or -1 if it has none."""

    def __init__(self, factors: Sequence[Factor], positions: Ints, symbol: str) -> None:
        self.factors, self.positions, self.symbol = factors, positions, symbol
        # Position -1 picks the NaN at the end.
        values = np.array([factor.value for factor in factors] + [np.nan])
        self.values = np.asarray(values[positions])

    def factor_at(self, row: int) -> Factor:
        """The factor that the row at this position uses."""
        return self.factors[int(self.positions[row] if self.positions.ndim else self.positions)]


class Operation(Term):
    """The result of an operator such as "+", or of a function such as "exp"."""

    def __init__(self, operator: str, *operands: Term | float) -> None:
        self.operator, self.operands = operator, [as_term(operand) for operand in operands]
        # Both sides of a Choice are computed; a bad value matters only where it is chosen.
        with np.errstate(all="ignore"):
            arrays = [operand.values for operand in self.operands]
            self.values = np.asarray(_OPERATIONS[operator](*arrays))

    def parts(self) -> Iterator[tuple[Term, Mask | None]]:
        return ((operand, None) for operand in self.operands)


class Choice(Term):
    """The result of `where`: one term in some rows, and another in the rest."""

    def __init__(self, condition: Mask, then: Term, otherwise: Term) -> None:
        self.condition, self.then, self.otherwise = condition, then, otherwise
        self.values = np.where(condition, then.values, otherwise.values)

    def branch(self, row: int) -> Term:
        """The term that the row at this position takes."""
        return self.then if self.condition[row] else self.otherwise

    def parts(self) -> Iterator[tuple[Term, Mask | None]]:
        return iter(((self.then, self.condition), (self.otherwise, ~self.condition)))


class Wrapper(Term):
    """A term with the same values as `inner`. Its subclasses add a name or an assumption."""

    def __init__(self, inner: Term) -> None:
        self.inner, self.values = inner, inner.values

    def parts(self) -> Iterator[tuple[Term, Mask | None]]:
        yield self.inner, None


class NamedTerm(Wrapper):
    """An intermediate result worth showing."""

    def __init__(self, inner: Term, symbol: str, meaning: str, unit: str) -> None:
        super().__init__(inner)
        self.symbol, self.meaning, self.unit = symbol, meaning, unit


class Assumed(Wrapper):
    """A term whose use means that the result depends on an assumption."""

    def __init__(self, inner: Term, assumption: Assumption) -> None:
        super().__init__(inner)
        self.assumption = assumption


# Terms that have no number, one for each notation key. The most serious key comes last.
NOTATION_TERMS = {key: Number(np.nan, key) for key in reversed(NOTATION_KEYS)}
NOT_ESTIMATED = NOTATION_TERMS["NE"]
PI = Number(np.pi, "π")
ZERO = Number(0)


def where(condition: Mask, then: Term | float, otherwise: Term | float) -> Term:
    """As `numpy.where`: `then` in the rows that meet the condition, and `otherwise` in the rest."""
    condition = np.asarray(condition)
    if not condition.any():
        return as_term(otherwise)
    if condition.all():
        return as_term(then)
    return Choice(condition, as_term(then), as_term(otherwise))


def exp(value: Term) -> Term:
    return Operation("exp", value)


def log10(value: Term) -> Term:
    return Operation("log10", value)


def sqrt(value: Term) -> Term:
    return Operation("sqrt", value)


def minimum(first: Term, second: float) -> Term:
    return Operation("min", first, second)


def dependency_order(*results: Term) -> list[Term]:
    """List the results and all terms that they are made from, with each term after its parts."""
    ordered: dict[Term, None] = {}

    def visit(term: Term) -> None:
        if term not in ordered:
            for part, _ in term.parts():
                visit(part)
            ordered[term] = None

    for result in results:
        visit(result)
    return list(ordered)


def terms_used(result: Term, rows: Mask) -> dict[Term, Mask]:
    """Find the terms that a result is computed from in these rows.

    Returns {term: mask of the rows that use it}, with each term after its parts. A side of a
    `where` that none of the rows takes is left out.
    """
    ordered = dependency_order(result)
    rows_by_term = {result: rows}
    for term in reversed(ordered):
        if term not in rows_by_term:
            continue
        for part, condition in term.parts():
            part_rows = rows_by_term[term]
            if condition is not None:
                part_rows = part_rows & condition
                if not part_rows.any():
                    continue
            earlier_rows = rows_by_term.get(part)
            if earlier_rows is not None and earlier_rows is not part_rows:
                part_rows = part_rows | earlier_rows
            rows_by_term[part] = part_rows
    return {term: rows_by_term[term] for term in ordered if term in rows_by_term}
