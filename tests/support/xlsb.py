"""A small .xlsb writer, after [MS-XLSB]: no library or free program saves this format."""

import struct
from typing import NamedTuple

from tests.support.workbooks import Shown, write_parts

_RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
_FORMATS = {"General": 0, "0%": 9, "00000": 164}
# The flags, weight and script of each font.
FONTS = {"plain": (0, 400, 0), "bold": (0, 700, 0), "struck": (8, 400, 0), "raised": (0, 400, 1)}
# The format, font and indent of each style.
_STYLES = {name: (code, 0, 0) for name, code in _FORMATS.items()}
_STYLES |= {"bold": (0, 1, 0), "struck": (0, 2, 0), "indented": (0, 0, 2)}


class Calculated(NamedTuple):
    saved: float
    code: bytes
    # What follows the formula: the column of the first cell that shares it, and the shared one.
    extra: bytes = b""
    shared: bytes = b""


class Rich(NamedTuple):
    text: str
    # From where each font applies.
    fonts: dict


def _variable(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _variable(number >> 7)


def _record(kind, body=b""):
    return _variable(kind) + _variable(len(body)) + body


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _sized(content):
    return struct.pack("<I", len(content)) + content


def cell_record(column, cell, strings=None):
    value, style = cell if isinstance(cell, Shown) else (cell, "General")
    start = struct.pack("<II", column, list(_STYLES).index(style))
    if isinstance(value, Calculated):
        formula = struct.pack("<dH", value.saved, 0) + _sized(value.code) + _sized(value.extra)
        shared = value.shared and _record(427, bytes(16) + _sized(value.shared) + _sized(b""))
        return _record(9, start + formula) + shared
    if isinstance(value, Rich):
        runs = [struct.pack("<HH", at, list(FONTS).index(font)) for at, font in value.fonts.items()]
        strings.append(b"\1" + _text(value.text) + struct.pack("<I", len(runs)) + b"".join(runs))
        return _record(7, start + struct.pack("<I", len(strings) - 1))
    if value == "#REF!":
        return _record(3, start + b"\x17")
    if isinstance(value, str):
        return _record(6, start + _text(value))
    return _record(5, start + struct.pack("<d", value))


def row_record(index, flags=0):
    return _record(0, struct.pack("<IIHBBBI", index, 0, 300, 0, flags, 0, 0))


def sheet_part(rows, columns, content):
    extent = struct.pack("<4I", 0, rows - 1, 0, columns - 1)
    return (
        _record(129) + _record(148, extent) + _record(145) + content + _record(146) + _record(130)
    )


def _styles_part():
    part = (
        _record(615, struct.pack("<I", 1)) + _record(44, b"\xa4\0" + _text("00000")) + _record(616)
    )
    for font in FONTS.values():
        part += _record(43, struct.pack("<4H13x", 220, *font) + _text("Calibri"))
    part += _record(617, struct.pack("<I", len(_STYLES)))
    part += b"".join(_record(47, struct.pack("<2xHH5xB4x", *style)) for style in _STYLES.values())
    return part + _record(618)


def write_xlsb(path, name, rows, hidden_rows=(), grouped_rows=(), manual=False):
    content, strings = b"", []
    for index, cells in enumerate(rows):
        content += row_record(
            index, 0x10 * (index + 1 in hidden_rows) + (index + 1 in grouped_rows)
        )
        content += b"".join(cell_record(column, cell, strings) for column, cell in enumerate(cells))
    entry = _record(156, struct.pack("<II", 0, 1) + _text("rId1") + _text(name))
    calculation = _record(157, struct.pack("<IIIdIH", 0, not manual, 100, 0.001, 1, 0x2A))
    link = f'<Relationship Id="rId1" Type="{_RELATION}" Target="worksheets/sheet1.bin"/>'
    parts = {
        "xl/workbook.bin": _record(131)
        + _record(143)
        + entry
        + _record(144)
        + calculation
        + _record(132),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
        "xl/styles.bin": _styles_part(),
        "xl/sharedStrings.bin": _record(159, struct.pack("<II", len(strings), len(strings)))
        + b"".join(_record(19, string) for string in strings)
        + _record(160),
        "xl/worksheets/sheet1.bin": sheet_part(len(rows), len(rows[0]), content),
    }
    return write_parts(path, parts)
