"""Problems as values, so that all of them can be collected before any is reported."""

from collections.abc import Iterable
from typing import Literal, NamedTuple

Severity = Literal["error", "warning"]


class Problem(NamedTuple):
    sheet: str
    cell: str
    severity: Severity
    found: str
    remedy: str

    @property
    def message(self) -> str:
        return f"{self.found} {self.remedy}"

    @property
    def place(self) -> str:
        return "!".join(filter(None, (self.sheet, self.cell)))

    @property
    def row(self) -> int:
        return split_address(self.cell)[0] if self.cell else 0


class Repeated(NamedTuple):
    """One mistake, however many cells repeat it."""

    first: Problem
    cells: int
    last_cell: str

    @property
    def message(self) -> str:
        if self.cells == 1:
            return self.first.message
        return f"{self.first.message} ({self.cells:,} cells like this, down to {self.last_cell})"

    @property
    def line(self) -> str:
        return ": ".join(filter(None, (self.first.severity, self.first.place, self.message)))


def condense(problems: Iterable[Problem]) -> list[Repeated]:
    """Join the problems of one column that share a remedy. Errors come first."""
    groups: dict[tuple[str, ...], list[Problem]] = {}
    for problem in problems:
        column = problem.cell.rstrip("0123456789") or problem.found
        key = (problem.sheet, column, problem.severity, problem.remedy)
        groups.setdefault(key, []).append(problem)
    repeated = [Repeated(group[0], len(group), group[-1].cell) for group in groups.values()]
    return sorted(repeated, key=lambda each: each.first.severity)


def condensed_errors(problems: Iterable[Problem]) -> list[Repeated]:
    return condense(problem for problem in problems if problem.severity == "error")


def has_error(problems: Iterable[Problem]) -> bool:
    return any(problem.severity == "error" for problem in problems)


def column_letters(index: int) -> str:
    """Excel's letters for a column counted from 0."""
    higher, last = divmod(index, 26)
    return (column_letters(higher - 1) if higher else "") + chr(ord("A") + last)


def address(row: int, column: int) -> str:
    """'C7' for row 6 and column 2, both counted from 0."""
    return f"{column_letters(column)}{row + 1}"


def split_address(cell: str) -> tuple[int, int]:
    """(7, 3) for 'C7': the numbers that Excel shows."""
    letters = cell.rstrip("0123456789")
    column = 0
    for letter in letters.upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(cell[len(letters) :]), column
