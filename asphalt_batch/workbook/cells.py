"""A sheet's cells as every file format provides them, with their formats, formulas and errors."""

from __future__ import annotations

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from itertools import count
from typing import Any, NamedTuple

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.common.text import clean_text
from asphalt_batch.messages import Message


@dataclass(frozen=True)
class FormattedNumber:
    """A number whose format adds meaning: a unit or % sign, or leading zeros."""

    value: float
    unit: str = ""
    # The format pads the number with zeros to this many digits.
    digits: int = 0
    # The format shows value / divisor, as a trailing comma does. `unit` is that of what it shows.
    divisor: float = 1
    currency: str = ""
    # `value` is the stored number times this: 100 under a percentage format.
    scale: float = field(default=1, compare=False, repr=False)
    # The format shows none of the number's digits, as ;;; does.
    hidden: bool = False


@dataclass(frozen=True)
class StaleFormula:
    """A formula's saved number that manual calculation may have left out of date."""

    saved: float
    # What the formula gives now, if we can work that out.
    recalculated: float | None = None


@dataclass(frozen=True)
class ErrorCell:
    """An error value such as #REF!, or a formula that was never calculated."""

    text: str
    uncalculated: bool = False


Cell = (
    str
    | float
    | int
    | bool
    | dt.date
    | dt.time
    | dt.timedelta
    | FormattedNumber
    | StaleFormula
    | ErrorCell
)

ERROR_CODES = {
    0x00: "#NULL!", 0x07: "#DIV/0!", 0x0F: "#VALUE!", 0x17: "#REF!",
    0x1D: "#NAME?", 0x24: "#NUM!", 0x2A: "#N/A",
}  # fmt: skip
# Error values survive as text in CSV files and in pasted values, in Excel's own language.
_ERROR_TEXT = r"#[^\s#]{2,16}[!?]|#N/[AD]|#NV|#N/B|Err:\d{3}|#{3,}"
_LONGEST_QUOTED_TEXT = 60


class Merge(NamedTuple):
    """A range of merged cells. Rows and columns count from 0, and both ends are included."""

    top: int
    left: int
    bottom: int
    right: int


class Reference(NamedTuple):
    """A range in a formula, counted from 0 with both ends included. '' is the formula's sheet."""

    sheet: str
    top: int
    left: int
    bottom: int
    right: int


class Formula(NamedTuple):
    """What a formula uses: enough to tell whether it adds up other rows."""

    # In capitals, such as SUM.
    functions: frozenset[str]
    # Those of + - * / ^ & that join two values.
    operators: frozenset[str]
    references: tuple[Reference, ...]


@dataclass
class Sheet:
    """One worksheet or CSV file. Rows and columns count from 0."""

    name: str
    # From A1, all of one length, with '' for an empty cell.
    rows: list[list[Any]] = field(default_factory=list)
    hidden: bool = False
    hidden_rows: set[int] = field(default_factory=set)
    merges: list[Merge] = field(default_factory=list)
    # By row and column. Those that refer to nothing beyond their own row may be left out.
    formulas: dict[tuple[int, int], Formula] = field(default_factory=dict)
    # Filled cells that are bold, or struck through from end to end; and their indents, from 1.
    bold: set[tuple[int, int]] = field(default_factory=set)
    struck: set[tuple[int, int]] = field(default_factory=set)
    indents: dict[tuple[int, int], int] = field(default_factory=dict)
    # The depth, from 1, of each row that is grouped.
    outline: dict[int, int] = field(default_factory=dict)
    # What was dropped from a cell's text: struck-through parts and raised footnote marks.
    dropped: dict[tuple[int, int], str] = field(default_factory=dict)
    # The sender's comments on cells. Our own, in a template or a marked-up copy, are left out.
    comments: dict[tuple[int, int], str] = field(default_factory=dict)
    # It is a CSV or other text file, so its numbers were typed as text.
    delimited: bool = False
    # Why the sheet could not be read, if it could not.
    refusal: Message | None = None
    warnings: list[Message] = field(default_factory=list)

    def put(self, row: int, column: int, cell: Cell) -> None:
        """Set one cell, and grow the sheet to reach it."""
        width = len(self.rows[0]) if self.rows else 0
        if column >= width:
            for cells in self.rows:
                cells.extend([""] * (column + 1 - width))
        while len(self.rows) <= row:
            self.rows.append([""] * max(width, column + 1))
        self.rows[row][column] = cell


def display_text(cell: Cell) -> str:
    """A cell as text, much as Excel shows it."""
    match cell:
        case bool():
            return str(cell).upper()
        case float() | int():
            return f"{cell:.15g}"
        case FormattedNumber(value, unit, digits, divisor):
            number = display_text(value / divisor if unit else value).zfill(digits)
            return f"{number}{unit}" if unit in ("", "%") else f"{number} {unit}"
        case StaleFormula(saved):
            return display_text(saved)
        case ErrorCell(text):
            return text
    return str(cell)


def quoted_text(cell: Cell) -> str:
    """A cell's text in quotes, for a message. A long text is cut short."""
    text = display_text(cell)
    if len(text) > _LONGEST_QUOTED_TEXT:
        text = text[: _LONGEST_QUOTED_TEXT - len("...")] + "..."
    return f"'{text}'"


def clean_cell(cell: Cell) -> Cell:
    """The cell with its text's spaces tidied. A text such as '#REF!' becomes an ErrorCell."""
    if not isinstance(cell, str):
        return cell
    text = clean_text(cell)
    is_error = text.startswith(("#", "E")) and re.fullmatch(_ERROR_TEXT, text)
    return ErrorCell(text) if is_error else text


@dataclass
class CellColumn:
    """A column split into plain numbers and distinct other values, each parsed only once."""

    # Each row's plain number, or NaN.
    numbers: Floats
    # Each row's index into `values`, whose first entry is the blank; -1 for a plain number.
    codes: Ints
    values: list[Cell]

    @classmethod
    def of(cls, cells: Sequence[Any]) -> CellColumn:
        """Split a column's cells, and clean their text."""
        numbers = np.full(len(cells), np.nan)
        others: Sequence[Any] = cells
        is_other: Mask | slice = slice(None)
        if not {float, int}.isdisjoint(map(type, cells)):
            objects = np.fromiter(cells, object, len(cells))
            types = np.fromiter(map(type, cells), object, len(cells))
            numeric = np.equal(types, np.array(float)) | np.equal(types, np.array(int))
            numbers[numeric] = objects[numeric]
            others, is_other = objects[~numeric].tolist(), ~numeric
        # The distinct cells are numbered as they come, so that each is cleaned only once.
        distinct: dict[Cell, int] = defaultdict(count().__next__)
        index_in_distinct = np.fromiter(map(distinct.__getitem__, others), np.intp, len(others))
        values: dict[Cell, int] = {"": 0}
        cleaned = [values.setdefault(clean_cell(cell), len(values)) for cell in distinct]
        codes = np.full(len(cells), -1, np.int32)
        codes[is_other] = np.array(cleaned, np.int32)[index_in_distinct]
        return cls(numbers, codes, list(values))

    def __getitem__(self, rows: Ints | Mask) -> CellColumn:
        return CellColumn(self.numbers[rows], self.codes[rows], self.values)

    @property
    def filled(self) -> Mask:
        """True for each row that is not empty."""
        return self.codes != 0

    def at(self, row: int) -> Cell:
        """The cell at this position in the column."""
        code = self.codes[row]
        return float(self.numbers[row]) if code < 0 else self.values[code]

    def fill(self, rows: slice | Ints, cell: Cell) -> None:
        """Put the same cell in all these rows."""
        if isinstance(cell, float | int) and not isinstance(cell, bool):
            self.numbers[rows], self.codes[rows] = cell, -1
        elif cell == "":
            self.numbers[rows], self.codes[rows] = np.nan, 0
        else:
            self.values.append(cell)
            self.numbers[rows], self.codes[rows] = np.nan, len(self.values) - 1

    def has_text(self, test: Callable[[str], object]) -> Mask:
        """True for each row with a text that passes the test."""
        passes = [isinstance(value, str) and bool(value and test(value)) for value in self.values]
        return np.array([*passes, False])[self.codes]  # the last entry serves code -1

    def non_numbers(self) -> tuple[list[Cell], Ints]:
        """The distinct values, blank first, and each row's index. Plain numbers count as blank."""
        codes = np.maximum(self.codes, 0)
        used = np.bincount(codes, minlength=1) > 0
        used[0] = True
        values = [self.values[code] for code in used.nonzero()[0].tolist()]
        new_codes = used.cumsum() - 1
        return values, new_codes.take(codes)

    def distinct(self) -> tuple[list[Cell], Ints]:
        """All the distinct values, blank first and numbers last, and each row's index into them."""
        values, index = self.non_numbers()
        if (numeric := self.codes < 0).any():
            numbers, inverse = np.unique(self.numbers[numeric], return_inverse=True)
            index[numeric] = len(values) + inverse
            values += numbers.tolist()
        return values, index
