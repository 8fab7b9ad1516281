"""Formulas in Excel's A1 spelling, into which every format's are put, split into tokens."""

import re
from functools import lru_cache
from typing import NamedTuple

from asphalt_batch.common.addresses import split_address

LAST_ROW, LAST_COLUMN = 1_048_575, 16_383

_SHEET = r"'(?:[^']|'')+'|\[[^\]]*\][\w.]*|[\w.]+(?::[\w.]+)?"
_COLUMN, _ROW = r"\$?[A-Za-z]{1,3}", r"\$?\d{1,7}"
_TOKEN = re.compile(
    rf"""(?P<text>"(?:[^"]|"")*"|\#[A-Z/0]+[!?]?|\{{[^}}]*\}})
    |(?:(?P<sheet>{_SHEET})!)?(?:
        (?P<call>[^\W\d][\w.]*)\(
        |(?P<area>{_COLUMN}{_ROW}(?::(?:(?P=sheet)!)?{_COLUMN}{_ROW})?
            |{_COLUMN}:{_COLUMN}|{_ROW}:{_ROW})(?![\w.(\[])
        |(?P<table>(?:[^\W\d][\w.]*)?\[(?:'.|[^\[\]']|\[(?:'.|[^\[\]'])*\])*\])
        |(?P<name>(?:[^\W\d]|\\)[\w.]*))
    |(?P<number>(?:\d+\.?\d*|\.\d+)(?:[Ee][+-]?\d+)?)
    |(?P<sign>\S)""",
    re.VERBOSE,
)
_CORNER = re.compile(r"(?:(\$?)([A-Za-z]+))?(?:(\$?)(\d+))?")


class Edge(NamedTuple):
    at: int
    # True without a $, so that it moves when the formula is filled down or across.
    moves: bool


class Token(NamedTuple):
    # The name of a group in _TOKEN.
    kind: str
    text: str
    sheet: str = ""
    # Of an area: top, left, bottom and right.
    edges: tuple[Edge, ...] = ()


class Written(NamedTuple):
    """A formula, and the cell for which it is spelled: the first, if several share it."""

    text: str
    row: int
    column: int


@lru_cache(maxsize=4096)
def tokens_of(text: str) -> tuple[Token, ...]:
    return tuple(
        _token(found.lastgroup or "", found[found.lastgroup or 0], found["sheet"] or "")
        for found in _TOKEN.finditer(text.removeprefix("="))
    )


@lru_cache(maxsize=4096)
def _token(kind: str, text: str, sheet: str) -> Token:
    if sheet.startswith("'"):
        sheet = sheet[1:-1].replace("''", "'")
    if kind == "call":
        return Token(kind, re.sub(r"^(?:_XL\w+\.)+", "", text.upper()))
    if kind != "area":
        return Token(kind, text, sheet)
    first, last = text.partition(":")[0], re.split("[:!]", text)[-1]
    return Token(kind, text, sheet, (*_corner(first, 0, 0), *_corner(last, LAST_ROW, LAST_COLUMN)))


def _corner(text: str, any_row: int, any_column: int) -> tuple[Edge, Edge]:
    corner = _CORNER.fullmatch(text)
    assert corner
    fixed_column, letters, fixed_row, digits = corner.groups("")
    row, column = split_address(letters + (digits or "1"))
    return (
        Edge(row - 1, not fixed_row) if digits else Edge(any_row, False),
        Edge(column - 1, not fixed_column) if letters else Edge(any_column, False),
    )


def quoted(sheet: str) -> str:
    return "'" + sheet.replace("'", "''") + "'"
