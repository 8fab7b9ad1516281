""".xlsb files: one pass over the binary records ([MS-XLSB]) for what calamine hides."""

import struct
from collections.abc import Iterator
from itertools import islice

from asphalt_batch.workbook.cells import ERROR_CODES, ErrorCell, Merge, Reference, Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.comments import record_comment
from asphalt_batch.workbook.formats.excel.notes import read_threads, warning_of_damage
from asphalt_batch.workbook.formats.formulas.binary import (
    SHARED,
    FormulaLinks,
    decode_formula,
    table_name,
)
from asphalt_batch.workbook.formats.formulas.references import (
    LAST_COLUMN,
    ExcelTable,
    FormulaText,
    WorkbookNames,
)
from asphalt_batch.workbook.formats.number_formats import BUILT_IN_FORMATS, format_meaning
from asphalt_batch.workbook.formats.package import ZipPackage, read_scanned
from asphalt_batch.workbook.formats.scan import CalculationMode, SheetScan, finish_sheets
from asphalt_batch.workbook.formats.styles import (
    BOLD_WEIGHT,
    CellStyle,
    FontStyle,
    Place,
    TextRun,
    runs_from,
)

_LONGEST_RECORD_BYTES = limits.MEGABYTE
_LONGEST_HEADER_BYTES = 6


def records(package: ZipPackage, name: str) -> Iterator[tuple[int, bytes]]:
    """Yield the kind and content of each record in a part ([MS-XLSB] 2.1.4), if it exists."""
    if not package.has(name):
        return
    with package.open(name) as part:
        data = b""
        offset = 0
        at_end = False
        while not at_end:
            more = part.read(4 * _LONGEST_RECORD_BYTES)
            data = data[offset:] + more
            offset = 0
            at_end = not more
            # Any record that starts before here is whole.
            safe_end = len(data) - (0 if at_end else _LONGEST_RECORD_BYTES + _LONGEST_HEADER_BYTES)
            while offset < safe_end:
                kind, size = data[offset], data[offset + 1]
                if kind < 0x80 and size < 0x80:
                    offset += 2
                else:
                    kind, offset = _variable_int(data, offset)
                    size, offset = _variable_int(data, offset)
                    limits.check_size(size, _LONGEST_RECORD_BYTES, "file-too-large.record")
                yield kind, data[offset : offset + size]
                offset += size


def _variable_int(data: bytes, offset: int) -> tuple[int, int]:
    """Return an integer stored seven bits to a byte, and the offset of its end."""
    number = 0
    for shift in (0, 7, 14, 21):
        byte, offset = data[offset], offset + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, offset


def text_at(record: bytes, offset: int) -> tuple[str, int]:
    """Return the text at `offset`, and the offset of its end."""
    end = offset + 4 + 2 * max(struct.unpack_from("<i", record, offset)[0], 0)
    return record[offset + 4 : end].decode("utf-16-le", "replace"), end


def formula_at(record: bytes, offset: int) -> tuple[bytes, int]:
    """Return the bytes of the formula at `offset`, and the offset of their end."""
    end = offset + 4 + int.from_bytes(record[offset : offset + 4], "little")
    return record[offset + 4 : end], end


_STRING = 19
_NAME = 39
_FONT = 43
_FORMAT = 44
_STYLE = 47
_BEGIN_CELL_STYLES = 617
_SHEET = 156
_CALCULATION = 157
_TABLE = 343
_SPANS = 362
_OWN_BOOK = (357, 358)
_OTHER_BOOK = (355, 667)
_STRUCK = 0x08
_RICH = 0x01
_UNCALCULATED = 0x10
_CALCULATE_ON_SAVE = 0x20


class XlsbWorkbook:
    """What the sheets of an .xlsb share: styles, rich text, names and tables."""

    def __init__(self, package: ZipPackage) -> None:
        self._package = package
        self.links = FormulaLinks(wide=True)
        self.mode = CalculationMode()
        self.parts: dict[str, str] = {}
        self._definitions: list[tuple[int, bytes]] = []
        self._fonts: dict[int, FontStyle] = {}
        self._read_workbook()
        self.styles = self._meaningful_styles()
        strings = (r for kind, r in records(package, "xl/sharedStrings.bin") if kind == _STRING)
        self.rich = {n: runs for n, record in enumerate(strings) if (runs := self.runs(record))}

    def _read_workbook(self) -> None:
        """Read the list of sheets, the links, the defined names and the calculation mode."""
        targets = self._package.targets("xl/workbook.bin")
        links = self.links
        for kind, record in records(self._package, "xl/workbook.bin"):
            if kind == _SHEET:
                link, offset = text_at(record, 8)
                links.sheets.append(text_at(record, offset)[0])
                self.parts[links.sheets[-1]] = targets.get(link, "")
            elif kind in _OWN_BOOK + _OTHER_BOOK:
                links.is_this_workbook.append(kind in _OWN_BOOK)
            elif kind == _SPANS:
                links.spans += struct.iter_unpack("<3i", record[4:])
            elif kind == _NAME:
                name, end = text_at(record, 9)
                links.names.append(name)
                (sheet,) = struct.unpack_from("<i", record, 5)
                self._definitions.append((sheet, formula_at(record, end)[0]))
            elif kind == _CALCULATION:
                automatic, flags = struct.unpack_from("<4xI16xB", record)
                saved_uncalculated = flags & _UNCALCULATED or not flags & _CALCULATE_ON_SAVE
                self.mode = CalculationMode(not automatic, bool(saved_uncalculated))

    def _meaningful_styles(self) -> dict[int, CellStyle]:
        """Return the styles that can change how a cell is read, by their index.

        It also fills `self._fonts`, which rich text needs. In the record layouts below, x is a
        byte that we skip, H a number of two bytes and B a number of one.
        """
        codes = dict(BUILT_IN_FORMATS)
        fonts = self._fonts
        styles: list[CellStyle] = []
        for kind, record in records(self._package, "xl/styles.bin"):
            if kind == _FORMAT:
                codes[struct.unpack_from("<H", record)[0]] = text_at(record, 2)[0]
            elif kind == _FONT:
                flags, weight, script = struct.unpack_from("<2x3H", record)
                fonts[len(fonts)] = FontStyle(
                    weight >= BOLD_WEIGHT, bool(flags & _STRUCK), script == 1
                )
            elif kind == _BEGIN_CELL_STYLES:  # the styles before it are the named ones
                styles.clear()
            elif kind == _STYLE:
                code, font, indent = struct.unpack_from("<2xHH5xB", record)
                meaning = format_meaning(codes.get(code, ""))
                styles.append(CellStyle(fonts.get(font, FontStyle()), indent, meaning))
        return {index: style for index, style in enumerate(styles) if style.has_meaning}

    def runs(self, string: bytes) -> list[TextRun]:
        """Split a stored string by font. The list is empty if it has no fonts of its own."""
        if not string[0] & _RICH:
            return []
        text, end = text_at(string, 1)
        (count,) = struct.unpack_from("<I", string, end)
        starts = struct.iter_unpack("<HH", string[end + 4 : end + 4 + 4 * count])
        return runs_from(
            text, [(start, self._fonts.get(font, FontStyle())) for start, font in starts]
        )

    def workbook_names(self) -> WorkbookNames:
        """Return the sheets, defined names and tables that formulas can refer to."""
        workbook_names = self.links.workbook_names(self._definitions)
        for sheet, part in self.parts.items():
            for target in self._package.targets(part, "/table").values():
                table_records = records(self._package, target)
                workbook_names.tables |= dict(
                    _read_table(record, sheet) for kind, record in table_records if kind == _TABLE
                )
        return workbook_names


def _read_table(record: bytes, sheet: str) -> tuple[str, ExcelTable]:
    """From a table's record, return the name that formulas use for it, and its layout."""
    top, bottom, left, right, _, number, headers, totals = struct.unpack_from("<8I", record)
    # Formulas give a table's columns by number.
    columns = [str(index) for index in range(min(right - left, LAST_COLUMN) + 1)]
    area = Reference(sheet, top, left, bottom, right)
    return table_name(number), ExcelTable(area, columns, headers, totals)


_ROW = 0
_ERROR = 3
_SHARED_STRING = 7
_FORMULA_TEXT = 8
_FORMULA_ERROR = 11
_RICH_STRING = 62
_DIMENSION = 148
_MERGE = 176
_ARRAY = 426
_SHARED_FORMULA = 427
_VALUES = {*range(2, 12), _RICH_STRING}
# The size of the saved value in each kind of formula cell. A text gives its own.
_FORMULAS = {_FORMULA_TEXT: 0, 9: 8, 10: 1, _FORMULA_ERROR: 1}
_ROW_HIDDEN = 0x10
_ROW_LEVEL = 0x07
# How a short number, a long one and a shared string begin: their kind and size.
_CELL_STARTS = (b"\x02\x0c", b"\x05\x10", b"\x07\x0c")
_LEAST_CELL_BYTES = 14


def read(package: ZipPackage, data: bytes) -> list[Sheet]:
    """Return the sheets of an .xlsb file. `package` is `data`, opened as a zip file."""
    book = XlsbWorkbook(package)

    def scan_sheet(scan: SheetScan) -> None:
        part = book.parts[scan.sheet.name]
        _refuse_if_huge(package, part)
        _scan_sheet(package, part, scan, book)
        with warning_of_damage(scan.sheet):
            _read_notes(package, part, scan.sheet)
            read_threads(package, part, scan.sheet)

    return finish_sheets(read_scanned(data, scan_sheet), book.workbook_names(), book.mode)


def _refuse_if_huge(package: ZipPackage, name: str) -> None:
    """Raise `InputError` for a sheet past our limits, many times sooner than a scan would."""
    rows = cells = 0
    for kind, record in islice(records(package, name), 5):
        if kind == _DIMENSION:
            _, bottom, _, right = struct.unpack_from("<4i", record)
            rows, cells = bottom + 1, (bottom + 1) * (right + 1)
    limits.check_counts(rows, 0)
    if package.size(name) <= limits.CELLS * _LEAST_CELL_BYTES:
        return
    # A declared size may take in empty cells, but a part this large is not made of those.
    limits.check_counts(rows, cells)
    cells = 0
    with package.open(name) as part:
        while chunk := part.read(limits.MEGABYTE):
            cells += sum(map(chunk.count, _CELL_STARTS))
            limits.check_counts(0, cells)


def _scan_sheet(package: ZipPackage, name: str, scan: SheetScan, book: XlsbWorkbook) -> None:
    """Collect the size, styles, formulas, errors and layout of the sheet in part `name`."""
    row = 0
    place = (0, 0)
    extent = scan.extent
    two_integers = struct.Struct("<II").unpack_from
    shared: dict[Place, FormulaText] = {}
    for kind, record in records(package, name):
        if kind in _VALUES:
            column, style_index = two_integers(record)
            place = (row, column)
            if row >= extent.rows or column >= extent.columns:
                extent.include(row, column)
            extent.filled += 1
            if style := book.styles.get(style_index & 0xFFFFFF):
                scan.styled[style].append(place)
            if kind in _FORMULAS:
                scan.formulas[place] = _cell_formula(kind, record, place, book, shared)
            if kind in (_ERROR, _FORMULA_ERROR):
                scan.replaced[place] = ErrorCell(ERROR_CODES.get(record[8], "#N/A"))
            elif kind == _RICH_STRING:
                scan.replaced[place] = text_at(record, 9)[0]
                scan.runs[place] = book.runs(record[8:])
            elif kind == _SHARED_STRING and (runs := book.rich.get(_integer_at(record, 8))):
                scan.runs[place] = runs
        elif kind == _ROW:
            row = two_integers(record)[0]
            if record[11] & _ROW_HIDDEN:
                scan.sheet.hidden_rows.add(row)
            if level := record[11] & _ROW_LEVEL:
                scan.sheet.outline[row] = level
        elif kind == _SHARED_FORMULA:  # it follows the first of its cells
            text = decode_formula(formula_at(record, 16)[0], book.links, place)
            scan.formulas[place] = shared[place] = FormulaText(text, *place)
        elif kind == _ARRAY:
            scan.formulas[place] = FormulaText(
                decode_formula(formula_at(record, 17)[0], book.links), *place
            )
        elif kind == _MERGE:
            top, bottom, left, right = struct.unpack_from("<4I", record)
            scan.sheet.merges.append(Merge(top, left, bottom, right))


def _cell_formula(
    kind: int, record: bytes, place: Place, book: XlsbWorkbook, shared: dict[Place, FormulaText]
) -> FormulaText:
    """Return a cell's formula: its own, or the one in `shared` that its record points to."""
    value_end = text_at(record, 8)[1] if kind == _FORMULA_TEXT else 8 + _FORMULAS[kind]
    code, end = formula_at(record, value_end + 2)
    shared_formula = code.startswith(SHARED) and shared.get(
        (_integer_at(code, 1), _integer_at(record, end + 4))
    )
    return shared_formula or FormulaText(decode_formula(code, book.links), *place)


_NOTE_AUTHOR = 632
_BEGIN_NOTE = 635
_NOTE_TEXT = 637


def _read_notes(package: ZipPackage, sheet_part: str, sheet: Sheet) -> None:
    """Record a sheet's notes. Their part lists the authors, and then each note's cell and text."""
    for part in package.targets(sheet_part, "/comments").values():
        authors: dict[int, str] = {}
        author = row = column = 0
        for kind, record in records(package, part):
            if kind == _NOTE_AUTHOR:
                authors[len(authors)] = text_at(record, 0)[0]
            elif kind == _BEGIN_NOTE:
                author, row, _, column = struct.unpack_from("<4I", record)
            elif kind == _NOTE_TEXT:
                record_comment(sheet, (row, column), text_at(record, 1)[0], authors.get(author, ""))


def _integer_at(record: bytes, offset: int) -> int:
    return int.from_bytes(record[offset : offset + 4], "little")
