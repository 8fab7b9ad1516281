"""The records of an .xls: checked so that xlrd cannot loop on them, and read for formulas."""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from xlrd.compdoc import CompDoc

from asphalt_batch.workbook.formats import limits, password_error
from asphalt_batch.workbook.formats.formulas.binary_formulas import SHARED, Links, spell
from asphalt_batch.workbook.formats.formulas.formula_text import Written
from asphalt_batch.workbook.formats.formulas.references import Scope
from asphalt_batch.workbook.formats.styles import Place
from asphalt_batch.workbook.formats.survey import CalculationMode

_BEGIN, _END, _PASSWORD, _SHEET, _STRINGS, _CONTINUE = 0x809, 0x0A, 0x2F, 0x85, 0xFC, 0x3C
_FORMULA, _SHARED_FORMULA, _ARRAY, _NAME, _BOOK, _SPANS = 0x06, 0x4BC, 0x221, 0x18, 0x1AE, 0x17
_MODE, _UNCALCULATED, _CALCULATE_ON_SAVE = 0x0D, 0x5E, 0x5F
# Names, links, drawings, notes and conditional formats. xlrd trusts the sizes within them.
_KEPT_FROM_XLRD = {_NAME, _BOOK, _SPANS, 0x23, 0x1B8, 0x800, 0xEC, 0x5D, 0x1B6, 0x1C, 0x1B0, 0x1B1}
_READ = {
    _BEGIN, _END, _PASSWORD, _SHEET, _STRINGS, _FORMULA, _SHARED_FORMULA, _ARRAY,
    _MODE, _UNCALCULATED, _CALCULATE_ON_SAVE, *_KEPT_FROM_XLRD,
}  # fmt: skip
_IGNORED, _BIFF8 = b"\xff\x7f", b"\x00\x06"


class _Container(CompDoc):
    """xlrd follows a small stream's sectors, and the directory's tree, without noticing loops."""

    def _get_stream(
        self,
        memory: bytes,
        base: int,
        table: list[int],
        size: int,
        start: int,
        *more: Any,
        **named: Any,
    ) -> bytes:
        sector, length = start, 0
        while 0 <= sector < len(table):
            sector, length = table[sector], length + 1
            if length > len(table):
                raise ValueError("its sectors form a loop")
        stream: bytes = super()._get_stream(memory, base, table, size, start, *more, **named)
        if named.get("name") == "directory":
            entries = struct.iter_unpack("<66xBx3i48x", stream)
            linked = [link for used, *links in entries if used for link in links if link > 0]
            if len(set(linked)) < len(linked):
                raise ValueError("its directory forms a loop")
        return stream


def workbook_stream(data: bytes) -> bytearray:
    container = _Container(data, logfile=io.StringIO())
    for name in ("Workbook", "Book"):
        memory, start, size = container.locate_named_stream(name)
        if memory:
            return bytearray(memoryview(memory)[start : start + size])
    raise ValueError("it holds no workbook")


class Records:
    """One pass over `stream`, which also blanks out the records that xlrd is not to see."""

    def __init__(self, stream: bytearray) -> None:
        self._stream, self._links = stream, Links(wide=False)
        # Older versions lay formulas out differently, and theirs are not read.
        self._current = stream[4:6] == _BIFF8
        self._starts: list[int] = []
        self._definitions: list[tuple[int, bytes]] = []
        self.mode = CalculationMode()
        # By the name of the sheet.
        self.formulas: defaultdict[str, dict[Place, Written]] = defaultdict(dict)
        for kind, offset, record in self._substream(0):
            self._note_global(kind, offset, record)
        for name, start in zip(self._links.sheets, self._starts, strict=False):
            self._read_sheet(self.formulas[name], start)

    def _substream(self, offset: int) -> Iterator[tuple[int, int, bytes]]:
        stream, depth, header = self._stream, 0, struct.Struct("<HH").unpack_from
        while offset + 4 <= len(stream):
            kind, size = header(stream, offset)
            if kind in _READ:
                depth += (kind == _BEGIN) - (kind == _END)
                if depth <= 0:
                    return
                if kind in _KEPT_FROM_XLRD:
                    stream[offset : offset + 2] = _IGNORED
                if depth == 1:  # deeper down are a sheet's charts
                    yield kind, offset, self._record(offset)
            offset += 4 + size

    def _record(self, offset: int) -> bytes:
        (size,) = struct.unpack_from("<H", self._stream, offset + 2)
        return bytes(self._stream[offset + 4 : offset + 4 + size])

    def _continued(self, offset: int) -> Iterator[bytes]:
        yield (record := self._record(offset))
        while self._stream.startswith(
            struct.pack("<H", _CONTINUE), offset := offset + 4 + len(record)
        ):
            yield (record := self._record(offset))

    def _note_global(self, kind: int, offset: int, record: bytes) -> None:
        links = self._links
        if kind == _PASSWORD:
            raise password_error()
        if kind == _SHEET:
            if (start := struct.unpack_from("<I", record)[0]) in self._starts:
                raise ValueError("two sheets are stored in one place")
            self._starts.append(start)
            limits.check_sheet_count(len(self._starts))
            links.sheets.append(_text(record, 7, record[6])[0] if self._current else "")
        elif kind == _STRINGS:  # each takes three bytes at least
            if 3 * struct.unpack_from("<i", record, 4)[0] > sum(map(len, self._continued(offset))):
                raise ValueError("it counts more texts than it holds")
        elif kind == _BOOK:
            links.own_books.append(record[2:4] == b"\x01\x04")
        elif kind == _SPANS and self._current:
            spans = b"".join(self._continued(offset))[2:]
            links.spans += struct.iter_unpack("<3H", spans[: len(spans) // 6 * 6])
        elif kind == _NAME and self._current and len(record) > 14:
            length, size, sheet = struct.unpack_from("<3xBH2xH", record)
            name, end = _text(record, 14, length)
            links.names.append(name)
            self._definitions.append((sheet, record[end : end + size]))

    def _read_sheet(self, formulas: dict[Place, Written], start: int) -> None:
        shared: dict[tuple[int, ...], Written] = {}
        place = (0, 0)
        for kind, _, record in self._substream(start):
            if kind == _MODE and record == b"\0\0":
                self.mode = self.mode._replace(manual=True)
            elif kind == _UNCALCULATED or (kind == _CALCULATE_ON_SAVE and record == b"\0\0"):
                self.mode = self.mode._replace(doubted=True)
            elif kind == _FORMULA and self._current:
                place, code = struct.unpack_from("<HH", record), _code(record, 20)
                first = code.startswith(SHARED) and shared.get(struct.unpack_from("<HH", code, 1))
                formulas[place] = first or Written(spell(code, self._links), *place)
            elif kind == _SHARED_FORMULA and self._current:
                text = spell(_code(record, 8), self._links, place)
                formulas[place] = shared[place] = Written(text, *place)
            elif kind == _ARRAY and self._current:
                formulas[place] = Written(spell(_code(record, 12), self._links), *place)

    def scope(self) -> Scope:
        return self._links.scope((sheet - 1, code) for sheet, code in self._definitions)


def _text(record: bytes, offset: int, length: int) -> tuple[str, int]:
    two_bytes = record[offset] & 1
    end = offset + 1 + (length << two_bytes)
    return record[offset + 1 : end].decode("utf-16-le" if two_bytes else "latin-1", "replace"), end


def _code(record: bytes, offset: int) -> bytes:
    return record[offset + 2 : offset + 2 + int.from_bytes(record[offset : offset + 2], "little")]
