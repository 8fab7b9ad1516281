"""A small .xlsb writer, after [MS-XLSB]: no library or free program saves this format."""

import struct

from tests.support.workbooks import Shown, write_parts

_RELATION = "http://schemas.openxmlformats.org/officeDocument/2006/relationships/worksheet"
_FORMATS = {"General": 0, "0%": 9, "00000": 164}


def _variable(number):
    return bytes([number]) if number < 128 else bytes([number & 127 | 128]) + _variable(number >> 7)


def _record(kind, body=b""):
    return _variable(kind) + _variable(len(body)) + body


def _text(text):
    return struct.pack("<I", len(text)) + text.encode("utf-16-le")


def _cell(column, cell):
    value, code = cell if isinstance(cell, Shown) else (cell, "General")
    start = struct.pack("<II", column, list(_FORMATS).index(code))
    if value == "#REF!":
        return _record(3, start + b"\x17")
    if isinstance(value, str):
        return _record(6, start + _text(value))
    return _record(5, start + struct.pack("<d", value))


def write_xlsb(path, name, rows, hidden_rows=()):
    extent = struct.pack("<4I", 0, len(rows) - 1, 0, len(rows[0]) - 1)
    sheet = _record(129) + _record(148, extent) + _record(145)
    for index, cells in enumerate(rows):
        flags = 0x10 * (index + 1 in hidden_rows)
        sheet += _record(0, struct.pack("<IIHBBBI", index, 0, 300, 0, flags, 0, 0))
        sheet += b"".join(_cell(column, cell) for column, cell in enumerate(cells))
    styles = _record(615, struct.pack("<I", 1)) + _record(44, b"\xa4\0" + _text("00000"))
    styles += _record(616) + _record(617, struct.pack("<I", len(_FORMATS)))
    styles += b"".join(_record(47, struct.pack("<HH12x", 0, code)) for code in _FORMATS.values())
    entry = _record(156, struct.pack("<II", 0, 1) + _text("rId1") + _text(name))
    link = f'<Relationship Id="rId1" Type="{_RELATION}" Target="worksheets/sheet1.bin"/>'
    parts = {
        "xl/workbook.bin": _record(131) + _record(143) + entry + _record(144) + _record(132),
        "xl/_rels/workbook.bin.rels": f"<Relationships>{link}</Relationships>",
        "xl/styles.bin": styles + _record(618),
        "xl/worksheets/sheet1.bin": sheet + _record(146) + _record(130),
    }
    return write_parts(path, parts)
