"""The postfix formulas of .xls ([MS-XLS] 2.5.198) and .xlsb ([MS-XLSB] 2.5.97), spelled as text.

The two differ in little but sizes, and xlrd's decompiler knows only the first.
"""

import struct
from collections.abc import Iterable
from dataclasses import dataclass, field

from xlrd.formula import func_defs

from asphalt_batch.common.addresses import column_letters
from asphalt_batch.workbook.formats.formulas.references import (
    LAST_COLUMN,
    LAST_ROW,
    OTHER_WORKBOOK,
    WorkbookNames,
    quote_sheet_name,
)
from asphalt_batch.workbook.formats.styles import Place

SHARED = b"\x01"
_BINARY_OPERATORS = dict(enumerate([*"+-*/^&<", "<=", "=", ">=", ">", "<>", *" ,:"], 3))
_UNARY_OPERATORS = {0x12: "+{}", 0x13: "-{}", 0x14: "{}%", 0x15: "({})"}
_MISSING = 0x16
_TEXT = 0x17
_TABLE = 0x18
_ATTRIBUTE = 0x19
_INTEGER = 0x1E
_NUMBER = 0x1F
_FUNCTION = 0x21
_VARIADIC = 0x22
_NAME = 0x23
_FOREIGN_NAME = 0x39
_CHOOSE = 0x04
_SUM = 0x10
# Each with the number of its corners.
_SAME_SHEET, _OFFSET, _OTHER_SHEET = {0x24: 1, 0x25: 2}, {0x2C: 1, 0x2D: 2}, {0x3A: 1, 0x3B: 2}
# Sizes in .xls and in .xlsb: of values that we have no use for, and of hints to Excel.
_OPAQUE = {
    0x1C: (1, 1), 0x1D: (1, 1), 0x20: (7, 14), _FOREIGN_NAME: (6, 6),
    0x2A: (4, 6), 0x2B: (8, 12), 0x3C: (6, 8), 0x3D: (10, 14),
}  # fmt: skip
_HINTS = {0x26: 6, 0x27: 6, 0x28: 6, 0x29: 2}
_TABLE_ROWS = {1: "[#All]", 2: "[#Headers]", 4: "[#Data]", 8: "[#Totals]", 16: "[#This Row]"}


@dataclass
class FormulaLinks:
    """The workbooks, sheets and names that binary formulas refer to by number."""

    # True for .xlsb, whose rows take four bytes.
    wide: bool
    sheets: list[str] = field(default_factory=list)
    # For each workbook that formulas use, whether it is this one.
    is_this_workbook: list[bool] = field(default_factory=list)
    # A workbook, and its first and last sheet.
    spans: list[tuple[int, ...]] = field(default_factory=list)
    names: list[str] = field(default_factory=list)

    def span(self, index: int) -> str:
        """Return the quoted sheets of this entry of `spans`, such as 'Jan:Dec'."""
        book, first, last = self.spans[index]
        in_this_workbook = self.is_this_workbook[book] and 0 <= first <= last < len(self.sheets)
        return quote_sheet_name(
            f"{self.sheets[first]}:{self.sheets[last]}" if in_this_workbook else OTHER_WORKBOOK
        )

    def workbook_names(self, definitions: Iterable[tuple[int, bytes]]) -> WorkbookNames:
        """Decode the defined names. Each definition is its sheet's index (or -1) and its bytes."""
        workbook_names = WorkbookNames(self.sheets)
        sheets = dict(enumerate(self.sheets))
        for name, (sheet, code) in zip(self.names, definitions, strict=True):
            workbook_names.names[sheets.get(sheet, "").casefold(), name.casefold()] = (
                decode_formula(code, self, (0, 0))
            )
        return workbook_names


def table_name(number: int) -> str:
    """Make up a name for a table, which binary formulas know only by its number."""
    return f"table.{number}"


def decode_formula(code: bytes, links: FormulaLinks, origin: Place | None = None) -> str:
    """Return a binary formula as text, such as SUM(A1:A3).

    `origin` is the cell from which a shared formula or a name counts its offsets.
    """
    decoder = _FormulaDecoder(code, links, origin)
    try:
        while decoder.offset < len(code):
            decoder.step()
    except (LookupError, ValueError, struct.error):
        decoder.stack.append("?")  # keeps the ranges so far, and cannot be worked out
    return " ".join(decoder.stack)


class _FormulaDecoder:
    """Reads a formula's tokens in postfix order, and builds its text on a stack."""

    def __init__(self, code: bytes, links: FormulaLinks, origin: Place | None) -> None:
        self._code = code
        self._links = links
        self._origin = origin
        self.stack: list[str] = []
        self.offset = 0

    def _read(self, layout: str) -> tuple[int, ...]:
        """Read the next values, whose `layout` is in the notation of `struct`."""
        values = struct.unpack_from("<" + layout, self._code, self.offset)
        self.offset += struct.calcsize("<" + layout)
        return values

    def _pop(self, count: int) -> list[str]:
        return [self.stack.pop() for _ in range(count)][::-1]

    def step(self) -> None:
        """Read one token, and apply it to the stack."""
        (kind,) = self._read("B")
        kind = kind & 0x1F | 0x20 if kind >= 0x20 else kind  # without its class
        if kind in _BINARY_OPERATORS:
            self.stack.append(_BINARY_OPERATORS[kind].join(self._pop(2)))
        elif kind in _UNARY_OPERATORS:
            self.stack.append(_UNARY_OPERATORS[kind].format(self.stack.pop()))
        elif kind in _HINTS:
            self.offset += _HINTS[kind]
        elif kind == _ATTRIBUTE:
            flags, count = self._read("BH")
            self.offset += 2 * (count + 1) if flags & _CHOOSE else 0
            if flags & _SUM:
                self.stack.append(f"SUM({self.stack.pop()})")
        elif kind in (_FUNCTION, _VARIADIC):
            self.stack.append(self._call(kind))
        else:
            self.stack.append(self._operand(kind))

    def _call(self, kind: int) -> str:
        """Read a function's token, and return its call with arguments from the stack."""
        count = self._read("B")[0] if kind == _VARIADIC else None
        (number,) = self._read("H")
        name = func_defs[number][0] if number in func_defs else f"FUNCTION.{number}"
        return f"{name}({','.join(self._pop(func_defs[number][1] if count is None else count))})"

    def _operand(self, kind: int) -> str:
        """Read a range, number, name or table. Values that we do not need become ""."""
        if kind in _SAME_SHEET or kind in _OFFSET:
            return self._area(_SAME_SHEET.get(kind) or _OFFSET[kind], offsets=kind in _OFFSET)
        if kind in _OTHER_SHEET:
            sheet = self._links.span(self._read("H")[0])
            return f"{sheet}!{self._area(_OTHER_SHEET[kind], offsets=self._origin is not None)}"
        if kind in (_INTEGER, _NUMBER):
            return repr(self._read("H" if kind == _INTEGER else "d")[0])
        if kind == _NAME:
            return self._links.names[self._read("I")[0] - 1]
        if kind == _TABLE and self._links.wide:
            return self._table()
        if kind == _TEXT:
            length, two_bytes = (*self._read("H"), 1) if self._links.wide else self._read("BB")
            self.offset += length << (two_bytes & 1)
        elif kind != _MISSING:
            self.offset += _OPAQUE[kind][self._links.wide]
        return '""'

    def _area(self, corners: int, *, offsets: bool) -> str:
        """Read a cell (one corner) or a range (two). With `offsets`, count from the origin."""
        wide = self._links.wide
        rows = list(self._read(("i" if wide else "h" if offsets else "H") * corners))
        if not wide and [row & 0xFFFF for row in rows] == [0, 0xFFFF]:
            rows[1] = LAST_ROW
        cells = []
        for row, packed in zip(rows, self._read("H" * corners), strict=True):
            row_moves = packed & 0x8000
            column_moves = packed & 0x4000
            column = packed & 0x3FFF
            top, left = self._origin if offsets and self._origin else (0, 0)
            if row_moves:
                row += top
            elif row < 0 and not wide:  # a fixed row has no sign
                row &= 0xFFFF
            if column_moves:
                column += left
            column &= LAST_COLUMN if wide else 0xFF
            letters = column_letters(column)
            number = (row & LAST_ROW) + 1
            column_text = letters if column_moves else f"${letters}"
            row_text = str(number) if row_moves else f"${number}"
            cells.append(column_text + row_text)
        return ":".join(cells)

    def _table(self) -> str:
        """Read a reference to part of a table, such as table.1[[#Totals],[2]]."""
        _, _, flags, number, first, last = self._read("BHHIHH")
        items = [item for bit, item in _TABLE_ROWS.items() if flags >> 2 & bit]
        columns_by_flag = {0: [], 1: [f"[{first}]"], 2: [f"[{first}]:[{last}]"]}
        items += columns_by_flag[flags & 3]
        return f"{table_name(number)}[{','.join(items)}]"
