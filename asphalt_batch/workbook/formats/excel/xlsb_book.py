"""The parts of an .xlsb that its sheets share: styles, rich text, names and tables."""

import struct

from asphalt_batch.workbook.cells import Reference
from asphalt_batch.workbook.formats.excel.xlsb_records import code_at, records, text_at
from asphalt_batch.workbook.formats.formulas.binary_formulas import Links, table_name
from asphalt_batch.workbook.formats.formulas.formula_text import LAST_COLUMN
from asphalt_batch.workbook.formats.formulas.references import Scope, Table
from asphalt_batch.workbook.formats.number_formats import BUILT_IN_FORMATS, format_meaning
from asphalt_batch.workbook.formats.package import Package
from asphalt_batch.workbook.formats.styles import BOLD_WEIGHT, Font, Run, Style, runs_from
from asphalt_batch.workbook.formats.survey import CalculationMode

_STRING, _NAME, _FONT, _FORMAT, _STYLE, _BEGIN_CELL_STYLES = 19, 39, 43, 44, 47, 617
_SHEET, _CALCULATION, _TABLE, _SPANS = 156, 157, 343, 362
_OWN_BOOK, _OTHER_BOOK = (357, 358), (355, 667)
_STRUCK, _RICH, _UNCALCULATED, _CALCULATE_ON_SAVE = 0x08, 0x01, 0x10, 0x20


class Book:
    def __init__(self, package: Package) -> None:
        self._package, self.links, self.mode = package, Links(wide=True), CalculationMode()
        self.parts: dict[str, str] = {}
        self._definitions: list[tuple[int, bytes]] = []
        self._fonts: dict[int, Font] = {}
        self._read_workbook()
        self.styles = self._telling_styles()
        strings = (r for kind, r in records(package, "xl/sharedStrings.bin") if kind == _STRING)
        self.rich = {n: runs for n, record in enumerate(strings) if (runs := self.runs(record))}

    def _read_workbook(self) -> None:
        targets, links = self._package.targets("xl/workbook.bin"), self.links
        for kind, record in records(self._package, "xl/workbook.bin"):
            if kind == _SHEET:
                link, offset = text_at(record, 8)
                links.sheets.append(text_at(record, offset)[0])
                self.parts[links.sheets[-1]] = targets.get(link, "")
            elif kind in _OWN_BOOK + _OTHER_BOOK:
                links.own_books.append(kind in _OWN_BOOK)
            elif kind == _SPANS:
                links.spans += struct.iter_unpack("<3i", record[4:])
            elif kind == _NAME:
                name, end = text_at(record, 9)
                links.names.append(name)
                (sheet,) = struct.unpack_from("<i", record, 5)
                self._definitions.append((sheet, code_at(record, end)[0]))
            elif kind == _CALCULATION:
                automatic, flags = struct.unpack_from("<4xI16xB", record)
                doubted = flags & _UNCALCULATED or not flags & _CALCULATE_ON_SAVE
                self.mode = CalculationMode(not automatic, bool(doubted))

    def _telling_styles(self) -> dict[int, Style]:
        codes, fonts = dict(BUILT_IN_FORMATS), self._fonts
        styles: list[Style] = []
        for kind, record in records(self._package, "xl/styles.bin"):
            if kind == _FORMAT:
                codes[struct.unpack_from("<H", record)[0]] = text_at(record, 2)[0]
            elif kind == _FONT:
                flags, weight, script = struct.unpack_from("<2x3H", record)
                fonts[len(fonts)] = Font(weight >= BOLD_WEIGHT, bool(flags & _STRUCK), script == 1)
            elif kind == _BEGIN_CELL_STYLES:  # the styles before it are the named ones
                styles.clear()
            elif kind == _STYLE:
                code, font, indent = struct.unpack_from("<2xHH5xB", record)
                meaning = format_meaning(codes.get(code, ""))
                styles.append(Style(fonts.get(font, Font()), indent, meaning))
        return {index: style for index, style in enumerate(styles) if style.telling}

    def runs(self, string: bytes) -> list[Run]:
        """None unless the string has fonts of its own."""
        if not string[0] & _RICH:
            return []
        text, end = text_at(string, 1)
        (count,) = struct.unpack_from("<I", string, end)
        starts = struct.iter_unpack("<HH", string[end + 4 : end + 4 + 4 * count])
        return runs_from(text, [(start, self._fonts.get(font, Font())) for start, font in starts])

    def scope(self) -> Scope:
        scope = self.links.scope(self._definitions)
        for sheet, part in self.parts.items():
            for target in self._package.targets(part, "/table").values():
                found = records(self._package, target)
                scope.tables |= dict(_table(r, sheet) for kind, r in found if kind == _TABLE)
        return scope


def _table(record: bytes, sheet: str) -> tuple[str, Table]:
    top, bottom, left, right, _, number, headers, totals = struct.unpack_from("<8I", record)
    # Formulas give a table's columns by number.
    columns = [str(index) for index in range(min(right - left, LAST_COLUMN) + 1)]
    area = Reference(sheet, top, left, bottom, right)
    return table_name(number), Table(area, columns, headers, totals)
