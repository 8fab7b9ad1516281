""".xls files. xlrd reads the cells, because calamine hides error cells and number formats.

Before that, one pass over the records ([MS-XLS]) reads the formulas and notes, and refuses damage
that would make xlrd loop for ever.
"""

import io
import struct
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import xlrd
from xlrd.compdoc import CompDoc

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import ERROR_CODES, Cell, ErrorCell, Merge, Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.excel.notes import XlsNotes
from asphalt_batch.workbook.formats.formulas.binary import SHARED, FormulaLinks, decode_formula
from asphalt_batch.workbook.formats.formulas.references import FormulaText, WorkbookNames
from asphalt_batch.workbook.formats.number_formats import format_meaning
from asphalt_batch.workbook.formats.scan import CalculationMode, SheetScan, finish_sheets
from asphalt_batch.workbook.formats.styles import (
    BOLD_WEIGHT,
    CellStyle,
    FontStyle,
    Place,
    runs_from,
)


def _has_stream(data: bytes, name: str) -> bool:
    """Whether the file's directory names this stream. An .xls is a small file system."""
    return name.encode("utf-16-le") in data


def read(data: bytes) -> list[Sheet]:
    """Return the sheets of an .xls file. Word files and encrypted workbooks start alike."""
    if _has_stream(data, "EncryptedPackage"):
        raise InputError(message("file-password-protected"))
    if _has_stream(data, "WordDocument") and not _has_stream(data, "Workbook"):
        raise InputError(message("file-not-workbook.word"))
    records = XlsRecords(stream := workbook_stream(data))
    book = xlrd.open_workbook(
        file_contents=bytes(stream), formatting_info=True, ragged_rows=True, logfile=io.StringIO()
    )
    # Scripts leave this stream out, and save each formula with an empty text as its value.
    from_script = not _has_stream(data, "SummaryInformation")
    fonts = {
        index: FontStyle(font.weight >= BOLD_WEIGHT, bool(font.struck_out), font.escapement == 1)
        for index, font in enumerate(book.font_list)
    }
    styles = [_cell_style(book, entry, fonts) for entry in book.xf_list]
    meaningful = {index: style for index, style in enumerate(styles) if style.has_meaning}
    scans = [_scan_sheet(source, fonts) for source in book.sheets()]
    for scan, source in zip(scans, book.sheets(), strict=True):
        scan.formulas = records.formulas[source.name]
        records.notes[source.number].record_in(scan.sheet, is_biff8=records.is_biff8)
        try:
            _read_cells(source, scan, meaningful, from_script)
        except InputError as error:
            scan.sheet.refusal = error.problem
    return finish_sheets(scans, records.workbook_names(), records.mode)


def _cell_style(book: Any, entry: Any, fonts: dict[int, FontStyle]) -> CellStyle:
    """Convert one of xlrd's cell formats to our style."""
    code = getattr(book.format_map.get(entry.format_key), "format_str", "")
    font = fonts.get(entry.font_index, FontStyle())
    return CellStyle(font, entry.alignment.indent_level, format_meaning(code or ""))


def _scan_sheet(source: Any, fonts: dict[int, FontStyle]) -> SheetScan:
    """Collect an xlrd sheet's hidden and grouped rows, merged cells and rich text."""
    sheet = Sheet(source.name, hidden=source.visibility != 0)
    rows = source.rowinfo_map.items()
    sheet.hidden_rows = {row for row, info in rows if info.hidden}
    sheet.outline = {row: info.outline_level for row, info in rows if info.outline_level}
    sheet.merges = [
        Merge(top, left, end - 1, edge - 1) for top, end, left, edge in source.merged_cells
    ]
    scan = SheetScan(sheet)
    for place, starts in source.rich_text_runlist_map.items():
        changes = [(start, fonts.get(font, FontStyle())) for start, font in starts]
        scan.runs[place] = runs_from(str(source.cell_value(*place)), changes)
    return scan


def _read_cells(
    source: Any, scan: SheetScan, styles: dict[int, CellStyle], from_script: bool
) -> None:
    """Copy an xlrd sheet's values into `scan.sheet`, and note the cells that have `styles`."""
    extent, rows = scan.extent, []
    for row in range(source.nrows):
        values: list[Cell] = []
        for column, cell in enumerate(source.row(row)):
            if cell.ctype in (xlrd.XL_CELL_EMPTY, xlrd.XL_CELL_BLANK):
                continue
            values += [""] * (column - len(values))
            values.append(_cell_value(cell, source.book.datemode, from_script))
            extent.filled += 1
            if style := styles.get(cell.xf_index):
                scan.styled[style].append((row, column))
        if values:
            extent.include(row, len(values) - 1)
        rows.append(values)
    extent.check_fill()
    scan.sheet.rows = [row + [""] * (extent.columns - len(row)) for row in rows[: extent.rows]]


def _cell_value(cell: Any, date_system: int, from_script: bool) -> Cell:
    """Convert an xlrd cell. If a script wrote the file, '' is a formula never calculated."""
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return ErrorCell(ERROR_CODES.get(cell.value, "#N/A"))
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return bool(cell.value)
    if cell.ctype == xlrd.XL_CELL_DATE:
        try:
            return xlrd.xldate_as_datetime(cell.value, date_system)
        except (OverflowError, ValueError):
            return ErrorCell("####")
    return ErrorCell("=", uncalculated=True) if from_script and cell.value == "" else cell.value


_BEGIN = 0x809
_END = 0x0A
_PASSWORD = 0x2F
_SHEET = 0x85
_STRINGS = 0xFC
_CONTINUE = 0x3C
_FORMULA = 0x06
_SHARED_FORMULA = 0x4BC
_ARRAY = 0x221
_NAME = 0x18
_BOOK = 0x1AE
_SPANS = 0x17
_MODE = 0x0D
_UNCALCULATED = 0x5E
_CALCULATE_ON_SAVE = 0x5F
# Names, links, drawings, notes and conditional formats. xlrd trusts the sizes within them.
_KEPT_FROM_XLRD = {_NAME, _BOOK, _SPANS, 0x23, 0x1B8, 0x800, 0xEC, 0x5D, 0x1B6, 0x1C, 0x1B0, 0x1B1}
_RECORDS_OF_INTEREST = {
    _BEGIN, _END, _PASSWORD, _SHEET, _STRINGS, _FORMULA, _SHARED_FORMULA, _ARRAY,
    _MODE, _UNCALCULATED, _CALCULATE_ON_SAVE, *_KEPT_FROM_XLRD,
}  # fmt: skip
_IGNORED = b"\xff\x7f"
_BIFF8 = b"\x00\x06"
# The kind of sheet that xlrd reads. Others are charts and macros.
_WORKSHEET = 0


class _LoopCheckingContainer(CompDoc):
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
    """Return the bytes of the workbook's records, out of the container around them."""
    container = _LoopCheckingContainer(data, logfile=io.StringIO())
    for name in ("Workbook", "Book"):
        memory, start, size = container.locate_named_stream(name)
        if memory:
            return bytearray(memoryview(memory)[start : start + size])
    raise ValueError("it contains no workbook")


class XlsRecords:
    """The formulas, notes, names and calculation mode, from one pass over `stream`.

    The pass also changes `stream`: it blanks out the records that xlrd must not see.
    """

    def __init__(self, stream: bytearray) -> None:
        self._stream = stream
        self._links = FormulaLinks(wide=False)
        # Older versions lay formulas out differently, and theirs are not read.
        self.is_biff8 = stream[4:6] == _BIFF8
        self._sheet_offsets: list[int] = []
        self._definitions: list[tuple[int, bytes]] = []
        self.mode = CalculationMode()
        # By the name of the sheet.
        self.formulas: defaultdict[str, dict[Place, FormulaText]] = defaultdict(dict)
        # By the position of the sheet among the worksheets.
        self.notes: defaultdict[int, XlsNotes] = defaultdict(XlsNotes)
        self._worksheet_offsets: list[int] = []
        for kind, offset, record in self._substream(0):
            self._read_workbook_record(kind, offset, record)
        for name, start in zip(self._links.sheets, self._sheet_offsets, strict=False):
            notes = XlsNotes()
            self._read_sheet(self.formulas[name], notes, start)
            if start in self._worksheet_offsets:
                self.notes[self._worksheet_offsets.index(start)] = notes

    def _substream(self, offset: int) -> Iterator[tuple[int, int, bytes]]:
        """Yield (kind, offset, content) for the records of the workbook or sheet at `offset`."""
        stream = self._stream
        depth = 0
        header = struct.Struct("<HH").unpack_from
        while offset + 4 <= len(stream):
            kind, size = header(stream, offset)
            if kind in _RECORDS_OF_INTEREST:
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

    def _record_with_continuations(self, offset: int) -> Iterator[bytes]:
        """Yield a record's content, and then that of each CONTINUE record after it."""
        yield (record := self._record(offset))
        while self._stream.startswith(
            struct.pack("<H", _CONTINUE), offset := offset + 4 + len(record)
        ):
            yield (record := self._record(offset))

    def _read_workbook_record(self, kind: int, offset: int, record: bytes) -> None:
        """Check or store one record that all sheets share: a sheet's entry, a name or a link."""
        links = self._links
        if kind == _PASSWORD:
            raise InputError(message("file-password-protected"))
        if kind == _SHEET:
            if (start := struct.unpack_from("<I", record)[0]) in self._sheet_offsets:
                raise ValueError("two sheets are stored in one place")
            self._sheet_offsets.append(start)
            if record[5] == _WORKSHEET:
                self._worksheet_offsets.append(start)
            limits.check_sheet_count(len(self._sheet_offsets))
            links.sheets.append(_text_at(record, 7, record[6])[0] if self.is_biff8 else "")
        elif kind == _STRINGS:  # each takes three bytes at least
            if 3 * struct.unpack_from("<i", record, 4)[0] > sum(
                map(len, self._record_with_continuations(offset))
            ):
                raise ValueError("it counts more texts than it contains")
        elif kind == _BOOK:
            links.is_this_workbook.append(record[2:4] == b"\x01\x04")
        elif kind == _SPANS and self.is_biff8:
            spans = b"".join(self._record_with_continuations(offset))[2:]
            links.spans += struct.iter_unpack("<3H", spans[: len(spans) // 6 * 6])
        elif kind == _NAME and self.is_biff8 and len(record) > 14:
            length, size, sheet = struct.unpack_from("<3xBH2xH", record)
            name, end = _text_at(record, 14, length)
            links.names.append(name)
            self._definitions.append((sheet, record[end : end + size]))

    def _read_sheet(self, formulas: dict[Place, FormulaText], notes: XlsNotes, start: int) -> None:
        """Fill `formulas` and `notes` from the sheet at offset `start`, and read its mode."""
        shared: dict[tuple[int, ...], FormulaText] = {}
        place = (0, 0)
        for kind, offset, record in self._substream(start):
            if kind in (notes.OBJECT, notes.TEXT, notes.NOTE):
                notes.records.append((kind, list(self._record_with_continuations(offset))))
            elif kind == _MODE and record == b"\0\0":
                self.mode = self.mode._replace(manual=True)
            elif kind == _UNCALCULATED or (kind == _CALCULATE_ON_SAVE and record == b"\0\0"):
                self.mode = self.mode._replace(saved_uncalculated=True)
            elif kind == _FORMULA and self.is_biff8:
                place = struct.unpack_from("<HH", record)
                code = _formula_at(record, 20)
                shared_formula = code.startswith(SHARED) and shared.get(
                    struct.unpack_from("<HH", code, 1)
                )
                formulas[place] = shared_formula or FormulaText(
                    decode_formula(code, self._links), *place
                )
            elif kind == _SHARED_FORMULA and self.is_biff8:
                text = decode_formula(_formula_at(record, 8), self._links, place)
                formulas[place] = shared[place] = FormulaText(text, *place)
            elif kind == _ARRAY and self.is_biff8:
                formulas[place] = FormulaText(
                    decode_formula(_formula_at(record, 12), self._links), *place
                )

    def workbook_names(self) -> WorkbookNames:
        return self._links.workbook_names((sheet - 1, code) for sheet, code in self._definitions)


def _text_at(record: bytes, offset: int, length: int) -> tuple[str, int]:
    """Return the text of `length` characters at `offset`, and the offset of its end."""
    two_bytes = record[offset] & 1
    end = offset + 1 + (length << two_bytes)
    return record[offset + 1 : end].decode("utf-16-le" if two_bytes else "latin-1", "replace"), end


def _formula_at(record: bytes, offset: int) -> bytes:
    """Return a formula's bytes, which follow their two-byte length at `offset`."""
    return record[offset + 2 : offset + 2 + int.from_bytes(record[offset : offset + 2], "little")]
