""".xlsx and .xlsm: a light pass over each sheet's XML for what calamine hides.

It finds error cells, formulas, styles, rich text, hidden and grouped rows, merged cells
and the sheet's true size. Only cells of interest reach Python; the rest is pattern matching.
"""

import html
import re
from collections.abc import Iterator
from functools import cache
from typing import IO
from xml.etree import ElementTree
from xml.etree.ElementTree import Element, iterparse

from asphalt_batch.common.addresses import column_letters, split_address
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import ErrorCell, Merge, Reference, Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.excel.notes import (
    read_threads,
    read_xlsx_notes,
    warning_of_damage,
)
from asphalt_batch.workbook.formats.formulas.references import (
    ExcelTable,
    FormulaText,
    WorkbookNames,
    tokenize_formula,
)
from asphalt_batch.workbook.formats.number_formats import BUILT_IN_FORMATS, format_meaning
from asphalt_batch.workbook.formats.package import ZipPackage, read_scanned
from asphalt_batch.workbook.formats.scan import CalculationMode, SheetScan, finish_sheets
from asphalt_batch.workbook.formats.styles import CellStyle, FontStyle, Place, TextRun

_CELL = re.compile(
    rb'<c r="(?P<column>[A-Z]+)(?P<row>\d+)"(?P<attributes>[^>]*?)(?:/>|>(?P<content>.*?)</c>)',
    re.DOTALL,
)
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"[^>]*? (?:hidden="(?:1|true)"|ht="0(?:\.0*)?")')
_GROUPED_ROW = re.compile(rb'<row r="(\d+)"[^>]*? outlineLevel="([1-9])"')
_MERGE = re.compile(rb'<mergeCell\s+ref="([A-Z]+\d+):([A-Z]+\d+)"')
_FORMULA = re.compile(rb"<f(\s[^>]*?)?(?:/>|>([^<]*))")
_SHARED = re.compile(rb"""\ssi\s*=\s*["'](\d+)""")
_VALUE = re.compile(rb"<v(?:\s[^>]*)?>([^<]+)</v>|<is>")
_SHARED_STRING = re.compile(rb't="s"[^>/]*>\s*<v>(\d+)<')
# A pattern that lists more styles than this is slower than one that takes any.
_FEW_STYLES = 40


def sheet_parts(package: ZipPackage) -> dict[str, str]:
    """Map each sheet's name to the part that contains its cells."""
    targets = package.targets("xl/workbook.xml")
    return {
        sheet.attrib["name"]: targets.get(link, "")
        for sheet in package.elements("xl/workbook.xml", "sheet")
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }


def read(package: ZipPackage, data: bytes) -> list[Sheet]:
    """Return the sheets of an .xlsx file. `package` is `data`, opened as a zip file."""
    parts = sheet_parts(package)
    styles = meaningful_styles(package)
    rich = rich_strings(package)
    settings = calculation_settings(package)
    # Scripts set this flag and write 0 for each formula; Excel clears it when it saves.
    never_calculated = settings.get("fullCalcOnLoad") in ("1", "true")

    def scan_sheet(scan: SheetScan) -> None:
        package.check_counts(parts[scan.sheet.name], b"</row>", b"</c>")
        shared: dict[bytes, FormulaText] = {}
        with package.open(parts[scan.sheet.name]) as part:
            for xml in xml_chunks(part):
                _measure(xml, scan)
                if _may_have(xml, b"<f"):
                    _find_formulas(xml, scan, shared, never_calculated)
                if _may_have(xml, b't="e"'):
                    _find_errors(xml, scan)
                _find_styles(xml, scan, styles)
                _find_rich_text(xml, scan, rich)
                _find_layout(xml, scan.sheet)
        with warning_of_damage(scan.sheet):
            read_xlsx_notes(package, parts[scan.sheet.name], scan.sheet)
            read_threads(package, parts[scan.sheet.name], scan.sheet)

    scans = read_scanned(data, scan_sheet)
    workbook_names = (
        read_workbook_names(package, parts) if any(s.formulas for s in scans) else WorkbookNames()
    )
    return finish_sheets(scans, workbook_names, calculation_mode(settings))


def _may_have(xml: bytes, text: bytes) -> bool:
    """Whether each character of `text` occurs somewhere in `xml`.

    Plain rows use few letters, and one character is found many times sooner than a text.
    """
    return all(character in xml for character in text)


@cache
def _column_index(letters: bytes) -> int:
    return split_address(f"{letters.decode()}1")[1] - 1


def _position(cell: re.Match[bytes]) -> Place:
    """Return the row and column, counted from 0, of a match of `_CELL`."""
    return int(cell["row"]) - 1, _column_index(cell["column"])


def _cell_around(xml: bytes, offset: int) -> re.Match[bytes] | None:
    """Return the match of `_CELL` that contains `offset`, or None if that is in no cell."""
    cell = _CELL.match(xml, max(xml.rfind(b'<c r="', 0, offset + 1), 0))
    return cell if cell and cell.end() > offset else None


def _measure(xml: bytes, scan: SheetScan) -> None:
    """Grow `scan.extent` to include the filled cells in this chunk of XML."""
    extent, offset = scan.extent, 0
    extent.filled += xml.count(b"</c>")
    # Jump from one cell to the next that is further right than any so far.
    while match := re.compile(_pattern_right_of(extent.columns)).search(xml, offset):
        cell = _CELL.match(xml, match.start())
        offset = match.end()
        if cell and cell["content"]:
            extent.include(*_position(cell))
    if cell := _cell_around(xml, xml.rfind(b"</c>")):
        extent.include(*_position(cell))


def _pattern_right_of(columns: int) -> bytes:
    """Return a pattern that matches any cell to the right of the first `columns` columns."""
    last = column_letters(columns - 1) if columns else ""
    later = [
        f"{last[:index]}[{chr(ord(letter) + 1)}-Z][A-Z]{{{len(last) - index - 1}}}"
        for index, letter in enumerate(last)
        if letter != "Z"
    ]
    letters = "|".join([*later, f"[A-Z]{{{len(last) + 1},}}"])
    return rf'<c r="(?:{letters})\d+"[^>/]*>'.encode()


def _find_formulas(
    xml: bytes, scan: SheetScan, shared: dict[bytes, FormulaText], never_calculated: bool
) -> None:
    """Add each formula to the scan, and replace a cell with no saved result by `Broken`.

    `shared` has the formulas that several cells use, by their number, and is kept between chunks.
    """
    for formula in _FORMULA.finditer(xml):
        if not (cell := _cell_around(xml, formula.start())):
            continue
        place = _position(cell)
        text = html.unescape((formula[2] or b"").decode())
        formula_text = FormulaText(text, *place)
        if group := formula[1] and _SHARED.search(formula[1]):
            formula_text = shared[group[1]] = (
                formula_text if text else shared.get(group[1], formula_text)
            )
        scan.formulas[place] = formula_text
        value = _VALUE.search(cell["content"])
        saved = (value[1] or b"text") if value else b""
        # A formula that gave "" is typed as text and has an empty value.
        empty_text = (
            b't="str"' in cell["attributes"] and b"<v" in cell["content"] and not never_calculated
        )
        if not (saved or empty_text) or (never_calculated and saved in (b"0", b"0.0")):
            scan.replaced[place] = ErrorCell(f"={text}", uncalculated=True)


def _find_errors(xml: bytes, scan: SheetScan) -> None:
    """Replace each cell that shows an error, such as #REF!, by `Broken`."""
    for match in re.finditer(rb't="e"', xml):
        if (cell := _cell_around(xml, match.start())) and b't="e"' in cell["attributes"]:
            value = _VALUE.search(cell["content"] or b"")
            scan.replaced[_position(cell)] = ErrorCell(((value and value[1]) or b"#N/A").decode())


def _find_styles(xml: bytes, scan: SheetScan, styles: dict[bytes, CellStyle]) -> None:
    """Add to `scan.styled` each cell whose style's number is a key of `styles`."""
    numbers = b"|".join(styles) if len(styles) <= _FEW_STYLES else rb"\d+"
    unstyled = rb'|(?![^>]* s=")' if b"0" in styles else b""
    if not styles or not (unstyled or re.search(rb' s="(?:%s)"' % numbers, xml)):
        return
    places = {number: scan.styled[style] for number, style in styles.items()}
    pattern = rb'<c r="([A-Z]+)(\d+)"(?:[^>]*? s="(%s)"%s)[^>/]*>' % (numbers, unstyled)
    for letters, row, number in re.findall(pattern, xml):
        if (styled_cells := places.get(number or b"0")) is not None:
            styled_cells.append((int(row) - 1, _column_index(letters)))


def _find_rich_text(xml: bytes, scan: SheetScan, rich: dict[bytes, list[TextRun]]) -> None:
    """Add to `scan.runs` each cell with several fonts. `rich` has the shared strings."""
    for match in _SHARED_STRING.finditer(xml) if rich else ():
        if match[1] in rich and (cell := _cell_around(xml, match.start())):
            scan.runs[_position(cell)] = rich[match[1]]
    has_runs = _may_have(xml, b"<rPr") and b"<rPr" in xml
    for match in re.finditer(rb"<is>.*?</is>", xml, re.DOTALL) if has_runs else ():
        if b"<rPr" in match[0] and (cell := _cell_around(xml, match.start())):
            scan.runs[_position(cell)] = runs_of(ElementTree.fromstring(match[0]))


def _find_layout(xml: bytes, sheet: Sheet) -> None:
    """Record the hidden rows, grouped rows and merged cells in this chunk of XML."""
    if _may_have(xml, b"h") and re.search(rb'h(?:idden="[1t]|t="0)', xml):
        sheet.hidden_rows.update(int(row) - 1 for row in _HIDDEN_ROW.findall(xml))
    if _may_have(xml, b"outlineLevel") and b'outlineLevel="' in xml:
        sheet.outline.update((int(row) - 1, int(n)) for row, n in _GROUPED_ROW.findall(xml))
    for first, last in _MERGE.findall(xml) if _may_have(xml, b"mergeCell") else ():
        corners = (*split_address(first.decode()), *split_address(last.decode()))
        sheet.merges.append(Merge(*(number - 1 for number in corners)))


_CHUNK_BYTES = limits.MEGABYTE
_LONGEST_ROW_BYTES = 40 * limits.MEGABYTE
_UNADDRESSED = re.compile(rb'<c(?! r="[A-Z])[\s/>]')


def xml_chunks(part: IO[bytes]) -> Iterator[bytes]:
    """Yield a sheet's XML in chunks of whole rows, spelled as Excel does, for our patterns."""
    pending = part.read(_CHUNK_BYTES)
    root = re.search(rb"<(\w+:)?worksheet[\s>]", pending)
    if root is None:
        raise InputError(message("file-format-unsupported.sheet"))
    prefix = root.group(1) or b""
    address_writer = _AddressWriter()
    row_end = b"</%srow>" % prefix
    while pending:
        more = part.read(_CHUNK_BYTES)
        before, last_row_end, _ = pending.rpartition(row_end)
        cut = len(before) + len(last_row_end) if more else len(pending)
        xml, pending = pending[:cut], pending[cut:] + more
        limits.check_size(len(pending), _LONGEST_ROW_BYTES, "file-too-large.row")
        if prefix:
            xml = xml.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        yield address_writer.add_addresses(xml)


class _AddressWriter:
    """Puts an address first in every row and cell, for writers that move or omit it."""

    def __init__(self) -> None:
        self._row = self._column = 0

    def add_addresses(self, xml: bytes) -> bytes:
        """Return the chunk with `r` as every row's and cell's first attribute."""
        unusual = _UNADDRESSED.search(xml) or re.search(rb'<row(?! r=")[\s>]', xml)
        if unusual or (b"'" in xml and re.search(rb" [a-z]{1,6}='", xml)):
            return re.sub(rb"<(row|c|mergeCell)(\s[^>]*?)?(/?)>", self._rewrite_tag, xml)
        if (start := xml.rfind(b'<row r="')) >= 0:
            self._row = int(xml[start + 8 : xml.index(b'"', start + 8)])
        return xml

    def _rewrite_tag(self, tag: re.Match[bytes]) -> bytes:
        """Rewrite one opening tag. With no address, it follows the previous row or cell."""
        name, text, closed = tag.groups(b"")
        attributes = dict(re.findall(rb"""([\w:]+)\s*=\s*["']([^"']*)["']""", text))
        place = attributes.pop(b"r", b"")
        if name == b"row":
            self._row = int(place or self._row + 1)
            self._column = 0
            attributes = {b"r": b"%d" % self._row} | attributes
        elif name == b"c":
            row, self._column = split_address(place.decode()) if place else (0, self._column + 1)
            cell = f"{column_letters(self._column - 1)}{row or self._row}"
            attributes = {b"r": cell.encode()} | attributes
        return b"<%s%s%s>" % (name, b"".join(b' %s="%s"' % a for a in attributes.items()), closed)


_STRINGS = "xl/sharedStrings.xml"
_OFF = ("0", "false")


def meaningful_styles(package: ZipPackage) -> dict[bytes, CellStyle]:
    """Return the styles that can change how a cell is read, by the number in a cell's `s`."""
    codes = dict(BUILT_IN_FORMATS)
    meaningful = {}
    for styles in package.elements("xl/styles.xml", "cellXfs/.."):
        for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[int(entry.attrib["numFmtId"])] = entry.get("formatCode", "")
        fonts = dict(enumerate(map(_read_font, styles.iterfind("{*}fonts//{*}font"))))
        for index, entry in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            style = CellStyle(
                fonts.get(int(entry.get("fontId", "0")), FontStyle()),
                sum(
                    int(alignment.get("indent", "0"))
                    for alignment in entry.iterfind("{*}alignment")
                ),
                format_meaning(codes.get(int(entry.get("numFmtId", "0")), "")),
            )
            if style.has_meaning:
                meaningful[b"%d" % index] = style
    return meaningful


def _read_font(element: Element) -> FontStyle:
    settings = {child.tag.rpartition("}")[2]: child.get("val", "1") for child in element}
    bold, struck = (settings.get(name, "0") not in _OFF for name in ("b", "strike"))
    return FontStyle(bold, struck, settings.get("vertAlign") == "superscript")


def runs_of(item: Element) -> list[TextRun]:
    """Split a string's element (<si> or <is>) into its runs of one font."""
    runs = [TextRun(_unescaped(item.findtext("{*}t", "")), None)]
    for run in item.iterfind("{*}r"):
        font = run.find("{*}rPr")
        runs.append(
            TextRun(
                _unescaped(run.findtext("{*}t", "")), None if font is None else _read_font(font)
            )
        )
    return runs


def _unescaped(text: str) -> str:
    """Decode Excel's escapes for control characters, such as _x000D_."""
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


def rich_strings(package: ZipPackage) -> dict[bytes, list[TextRun]]:
    """Return the shared strings that have fonts of their own, by their number."""
    rich: dict[bytes, list[TextRun]] = {}
    if package.verify(_STRINGS, looking_for=b"rPr"):
        with package.open(_STRINGS) as part:
            items = (e for _, e in iterparse(part) if e.tag.rpartition("}")[2] == "si")
            for index, item in enumerate(items):
                if len(item) and not item[-1].tag.endswith("}t") and len(runs := runs_of(item)) > 1:
                    rich[b"%d" % index] = runs
                item.clear()
    return rich


def calculation_settings(package: ZipPackage) -> dict[str, str]:
    """Return the attributes of the workbook's <calcPr> element."""
    return next(
        (dict(element.attrib) for element in package.elements("xl/workbook.xml", "calcPr")), {}
    )


def calculation_mode(settings: dict[str, str]) -> CalculationMode:
    unfinished = settings.get("calcCompleted") in _OFF
    manual = settings.get("calcMode") == "manual"
    return CalculationMode(manual, unfinished or settings.get("calcOnSave") in _OFF)


def read_workbook_names(package: ZipPackage, parts: dict[str, str]) -> WorkbookNames:
    """Return the sheets, defined names and tables. `parts` is the result of `sheet_parts`."""
    workbook_names = WorkbookNames(list(parts))
    local = {str(index): name.casefold() for index, name in enumerate(parts)}
    for name in package.elements("xl/workbook.xml", "definedName"):
        sheet = local.get(name.get("localSheetId", ""), "")
        workbook_names.names[sheet, name.get("name", "").casefold()] = name.text or ""
    for sheet, part in parts.items():
        for target in package.targets(part, "/table").values():
            for table in package.elements(target, "tableColumns/.."):
                name_used = table.get("displayName") or table.get("name", "")
                for area in tokenize_formula(table.get("ref", ""))[:1]:
                    if area.edges:
                        whole = Reference(sheet, *(edge.at for edge in area.edges))
                        workbook_names.tables[name_used.casefold()] = _read_table(table, whole)
    return workbook_names


def _read_table(table: Element, area: Reference) -> ExcelTable:
    columns = [_unescaped(column.get("name", "")) for column in table.iterfind("*/{*}tableColumn")]
    headers = table.get("headerRowCount", "1")
    totals = table.get("totalsRowCount", "0")
    return ExcelTable(area, columns, int(headers), int(totals))
