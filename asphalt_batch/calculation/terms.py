"""Column arithmetic that remembers how it was done.

A source computes with Terms as it would with arrays. The same objects then say which factors and
defaults a result rests on, spell out `explain`, and become the audit workbook's formulas, so that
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
    # So far from a typical plant or product that a total resting on it deserves a warning.
    coarse: bool = False
    # It deserves one however little rests on it.
    loud: bool = False
    # What rests on it is a filled gap.
    fills: bool = False


class Term:
    """One number for each row, or one for all of them."""

    values: Floats

    def parts(self) -> Iterator[tuple[Term, Mask | None]]:
        """What it is made from, each with the rows in which it counts (None: all)."""
        return iter(())

    def at(self, row: int) -> float:
        return float(self.values[row] if self.values.ndim else self.values)

    def called(self, symbol: str, meaning: str, unit: str = "") -> Step:
        return Step(self, symbol, meaning, unit)

    def assuming(self, assumption: Assumption, where: Mask | None = None) -> Term:
        assumed = Assumed(self, assumption)
        return assumed if where is None else choose(where, assumed, self)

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


def term(value: Term | float) -> Term:
    return value if isinstance(value, Term) else Number(value)


class Number(Term):
    """Plain arithmetic, such as a unit conversion. Published numbers are Cited."""

    def __init__(self, value: float, symbol: str = "") -> None:
        self.values, self.symbol = np.array(value, float), symbol


class Input(Term):
    """A value from the row, or from the settings."""

    def __init__(self, values: Floats, symbol: str, meaning: str, unit: str, key: str = "") -> None:
        self.values, self.symbol, self.meaning, self.unit = values, symbol, meaning, unit
        self.key = key


class Cited(Term):
    """For each row one of `factors`; -1 where the row has none."""

    def __init__(self, factors: Sequence[Factor], choice: Ints, symbol: str) -> None:
        self.factors, self.choice, self.symbol = factors, choice, symbol
        self.values = np.asarray(np.array([*(factor.value for factor in factors), np.nan])[choice])

    def factor_at(self, row: int) -> Factor:
        return self.factors[int(self.choice[row] if self.choice.ndim else self.choice)]


class Operation(Term):
    def __init__(self, operator: str, *operands: Term | float) -> None:
        self.operator, self.operands = operator, [term(operand) for operand in operands]
        # Both sides of a Choice are computed; a bad value matters only where it is chosen.
        with np.errstate(all="ignore"):
            self.values = np.asarray(_OPERATIONS[operator](*(o.values for o in self.operands)))

    def parts(self) -> Iterator[tuple[Term, Mask | None]]:
        return ((operand, None) for operand in self.operands)


class Choice(Term):
    def __init__(self, condition: Mask, then: Term, otherwise: Term) -> None:
        self.condition, self.then, self.otherwise = condition, then, otherwise
        self.values = np.where(condition, then.values, otherwise.values)

    def branch(self, row: int) -> Term:
        return self.then if self.condition[row] else self.otherwise

    def parts(self) -> Iterator[tuple[Term, Mask | None]]:
        return iter(((self.then, self.condition), (self.otherwise, ~self.condition)))


class Wrapper(Term):
    def __init__(self, inner: Term) -> None:
        self.inner, self.values = inner, inner.values

    def parts(self) -> Iterator[tuple[Term, Mask | None]]:
        yield self.inner, None


class Step(Wrapper):
    """An intermediate result worth showing."""

    def __init__(self, inner: Term, symbol: str, meaning: str, unit: str) -> None:
        super().__init__(inner)
        self.symbol, self.meaning, self.unit = symbol, meaning, unit


class Assumed(Wrapper):
    def __init__(self, inner: Term, assumption: Assumption) -> None:
        super().__init__(inner)
        self.assumption = assumption


# Terms that stand for a notation key. The gravest comes last.
KEYS = {key: Number(np.nan, key) for key in reversed(NOTATION_KEYS)}
NOT_ESTIMATED = KEYS["NE"]
PI = Number(np.pi, "π")
ZERO = Number(0)


def choose(condition: Mask, then: Term | float, otherwise: Term | float) -> Term:
    condition = np.asarray(condition)
    if not condition.any():
        return term(otherwise)
    return term(then) if condition.all() else Choice(condition, term(then), term(otherwise))


def exp(value: Term) -> Term:
    return Operation("exp", value)


def log10(value: Term) -> Term:
    return Operation("log10", value)


def sqrt(value: Term) -> Term:
    return Operation("sqrt", value)


def smaller(first: Term, second: float) -> Term:
    return Operation("min", first, second)


def in_order(*roots: Term) -> list[Term]:
    """Every term under `roots`, each after all that it is made from."""
    seen: dict[Term, None] = {}

    def visit(node: Term) -> None:
        if node not in seen:
            for part, _ in node.parts():
                visit(part)
            seen[node] = None

    for root in roots:
        visit(root)
    return list(seen)


def reach(root: Term, rows: Mask) -> dict[Term, Mask]:
    """For each term that `root` depends on in `rows`, the rows in which it does."""
    order, reached = in_order(root), {root: rows}
    for node in reversed(order):
        for part, condition in node.parts() if node in reached else ():
            where = reached[node] if condition is None else reached[node] & condition
            if condition is None or where.any():
                earlier = reached.get(part)
                reached[part] = where if earlier is None or earlier is where else earlier | where
    return {node: reached[node] for node in order if node in reached}
