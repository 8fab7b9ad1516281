""".xlsx and .xlsm: a light pass over each sheet's XML for what calamine hides.

It finds error cells, formulas with no value, telling number formats, hidden rows, merged cells
and the sheet's true size. Only cells of interest reach Python; the rest is pattern matching.
"""

import html
import re
from collections.abc import Iterator
from typing import IO

from asphalt_batch.problems import column_letters, split_address
from asphalt_batch.workbook.cells import (
    BUILT_IN_FORMATS,
    Broken,
    FileError,
    FormatMeaning,
    Merge,
    Sheet,
    format_meaning,
)
from asphalt_batch.workbook.formats import SAVE_AGAIN, limits
from asphalt_batch.workbook.formats.package import Package, Survey, read_surveyed

_CHUNK_BYTES, _LONGEST_ROW_BYTES = 4 * limits.MEGABYTE, 40 * limits.MEGABYTE
_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*?)(?:/>|>(.*?)</c>)', re.DOTALL)
_UNADDRESSED = re.compile(rb'<c(?! r="[A-Z])[\s/>]')
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"[^>]*? (?:hidden="(?:1|true)"|ht="0(?:\.0*)?")')
_MERGE = re.compile(rb'<mergeCell\s+ref="([A-Z]+\d+):([A-Z]+\d+)"')
_FORMULA = re.compile(rb"<f[\s>/]")
_VALUE = re.compile(rb"<v(?:\s[^>]*)?>([^<]+)</v>|<is>")
_SUM = re.compile(rb">\+?(?:SUM\(|SUBTOTAL\(\d+,)\$?([A-Z]+)\$?\d+:\$?\1\$?\d+\)<", re.IGNORECASE)
_TABLE_SUM = re.compile(rb">SUBTOTAL\(10?9,\w*\[")


def sheet_parts(package: Package) -> dict[str, str]:
    """Each sheet's name and the part that holds it."""
    targets = package.targets("workbook.xml")
    return {
        sheet.attrib["name"]: targets.get(link, "")
        for sheet in package.elements("xl/workbook.xml", "sheet")
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }


def read(package: Package, data: bytes) -> list[Sheet]:
    package.verify("xl/sharedStrings.xml")
    parts, meanings = sheet_parts(package), _style_meanings(package)
    # Scripts set this flag and write 0 for each formula; Excel clears it when it saves.
    never_calculated = any(
        calculation.get("fullCalcOnLoad") in ("1", "true")
        for calculation in package.elements("xl/workbook.xml", "calcPr")
    )

    def survey_sheet(survey: Survey) -> None:
        package.check_counts(parts[survey.sheet.name], b"</row>", b"</c>")
        with package.open(parts[survey.sheet.name]) as part:
            for xml in _whole_rows(part):
                _measure(xml, survey)
                _find_broken_cells(xml, survey, never_calculated)
                _find_formats(xml, survey, meanings)
                _find_layout(xml, survey.sheet)

    return read_surveyed(data, survey_sheet)


def _style_meanings(package: Package) -> dict[bytes, FormatMeaning]:
    codes, meanings = dict(BUILT_IN_FORMATS), {}
    for styles in package.elements("xl/styles.xml", "cellXfs/.."):
        for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[int(entry.attrib["numFmtId"])] = entry.get("formatCode", "")
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            if meaning := format_meaning(codes.get(int(style.get("numFmtId", "0")), "")):
                meanings[b"%d" % index] = meaning
    return meanings


def _whole_rows(part: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that end with a row, spelled the way Excel spells it."""
    pending = part.read(_CHUNK_BYTES)
    root = re.search(rb"<(\w+:)?worksheet[\s>]", pending)
    if root is None:
        raise FileError("The sheet is stored in a form that we cannot check.", SAVE_AGAIN)
    prefix, respeller = root.group(1) or b"", _Respeller()
    row_end = b"</%srow>" % prefix
    while pending:
        more = part.read(_CHUNK_BYTES)
        before, found, _ = pending.rpartition(row_end)
        cut = len(before) + len(found) if more else len(pending)
        xml, pending = pending[:cut], pending[cut:] + more
        limits.check_bytes(len(pending), _LONGEST_ROW_BYTES, "One row of the sheet is")
        if prefix:
            xml = xml.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        yield respeller.respell(xml)


class _Respeller:
    """Puts an address first in every row and cell, for writers that move or omit it."""

    def __init__(self) -> None:
        self._row = self._column = 0

    def respell(self, xml: bytes) -> bytes:
        unusual = _UNADDRESSED.search(xml) or re.search(rb'<row(?! r=")[\s>]', xml)
        if unusual or (b"'" in xml and re.search(rb" [a-z]{1,6}='", xml)):
            return re.sub(rb"<(row|c|mergeCell)(\s[^>]*?)?(/?)>", self._tag, xml)
        if (start := xml.rfind(b'<row r="')) >= 0:
            self._row = int(xml[start + 8 : xml.index(b'"', start + 8)])
        return xml

    def _tag(self, tag: re.Match[bytes]) -> bytes:
        name, text, closed = tag.groups(b"")
        attributes = dict(re.findall(rb"""([\w:]+)\s*=\s*["']([^"']*)["']""", text))
        place = attributes.pop(b"r", b"")
        if name == b"row":
            self._row, self._column = int(place or self._row + 1), 0
            attributes = {b"r": b"%d" % self._row} | attributes
        elif name == b"c":
            row, self._column = split_address(place.decode()) if place else (0, self._column + 1)
            cell = f"{column_letters(self._column - 1)}{row or self._row}"
            attributes = {b"r": cell.encode()} | attributes
        return b"<%s%s%s>" % (name, b"".join(b' %s="%s"' % a for a in attributes.items()), closed)


def _position(cell: re.Match[bytes]) -> tuple[int, int]:
    row, column = split_address((cell.group(1) + cell.group(2)).decode())
    return row - 1, column - 1


def _cell_around(xml: bytes, offset: int) -> re.Match[bytes] | None:
    cell = _CELL.match(xml, max(xml.rfind(b'<c r="', 0, offset + 1), 0))
    return cell if cell and cell.end() > offset else None


def _measure(xml: bytes, survey: Survey) -> None:
    extent, offset = survey.extent, 0
    extent.filled += xml.count(b"</c>")
    # Jump from one cell to the next that lies further right than any so far.
    while found := re.compile(_further_right(extent.columns)).search(xml, offset):
        cell, offset = _CELL.match(xml, found.start()), found.end()
        if cell and cell.group(4):
            extent.include(*_position(cell))
    if cell := _cell_around(xml, xml.rfind(b"</c>")):
        extent.include(*_position(cell))


def _further_right(columns: int) -> bytes:
    last = column_letters(columns - 1) if columns else ""
    later = [
        f"{last[:index]}[{chr(ord(letter) + 1)}-Z][A-Z]{{{len(last) - index - 1}}}"
        for index, letter in enumerate(last)
        if letter != "Z"
    ]
    letters = "|".join([*later, f"[A-Z]{{{len(last) + 1},}}"])
    return rf'<c r="(?:{letters})\d+"[^>/]*>'.encode()


def _find_broken_cells(xml: bytes, survey: Survey, never_calculated: bool) -> None:
    for found in (*re.finditer(rb't="e"', xml), *_FORMULA.finditer(xml)):
        if not (cell := _cell_around(xml, found.start())):
            continue
        attributes, content = cell.group(3), cell.group(4) or b""
        value = _VALUE.search(content)
        saved = (value.group(1) or b"text") if value else b""
        # A formula that gave "" is typed as text and has an empty value.
        empty_text = b't="str"' in attributes and b"<v" in content and not never_calculated
        if b't="e"' in attributes:
            survey.replaced[_position(cell)] = Broken(saved.decode() or "#N/A")
        elif not _FORMULA.search(content):
            continue
        elif not (saved or empty_text) or (never_calculated and saved in (b"0", b"0.0")):
            formula = re.search(rb"<f[^>]*>([^<]*)", content)
            text = html.unescape(formula.group(1).decode()) if formula else ""
            survey.replaced[_position(cell)] = Broken(f"={text}", uncalculated=True)
        total = _SUM.search(content)
        if (total and total.group(1).upper() == cell.group(1)) or _TABLE_SUM.search(content):
            survey.sheet.sums.add(_position(cell))


def _find_formats(xml: bytes, survey: Survey, meanings: dict[bytes, FormatMeaning]) -> None:
    if not meanings:
        return
    unstyled = rb'|(?![^>]* s=")' if b"0" in meanings else b""
    pattern = rb'<c r="([A-Z]+)(\d+)"(?:[^>]*? s="(%s)"%s)[^>/]*>' % (b"|".join(meanings), unstyled)
    for cell in re.finditer(pattern, xml):
        survey.formatted.append((*_position(cell), meanings[cell.group(3) or b"0"]))


def _find_layout(xml: bytes, sheet: Sheet) -> None:
    if re.search(rb'h(?:idden="[1t]|t="0)', xml):
        sheet.hidden_rows.update(int(row) - 1 for row in _HIDDEN_ROW.findall(xml))
    for first, last in _MERGE.findall(xml):
        corners = (*split_address(first.decode()), *split_address(last.decode()))
        sheet.merges.append(Merge(*(number - 1 for number in corners)))
