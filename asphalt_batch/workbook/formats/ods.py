""".ods, read from its XML: calamine would lose error cells, percent signs and merges."""

import datetime as dt
import re
from xml.etree.ElementTree import Element, iterparse

from asphalt_batch.problems import column_letters
from asphalt_batch.units import looks_like_unit
from asphalt_batch.workbook.cells import Broken, Cell, FileError, Merge, Sheet
from asphalt_batch.workbook.formats import SAVE_AGAIN, limits, password_error
from asphalt_batch.workbook.formats.number_formats import FormatMeaning
from asphalt_batch.workbook.formats.package import Package
from asphalt_batch.workbook.values.number_text import read_number

_OFFICE, _STYLE, _TABLE, _TEXT = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text")
)
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"
_SUM = re.compile(r"=(?:SUM\(|SUBTOTAL\(\d+;)\[\.\$?([A-Z]+)\$?\d+:\.\$?\1\$?\d+\]\)$")


def read(package: Package) -> list[Sheet]:
    if any(True for _ in package.elements("META-INF/manifest.xml", "encryption-data")):
        raise password_error()
    if package.has("mimetype") and b"spreadsheet" not in package.read("mimetype"):
        raise FileError("The file is a document, not a spreadsheet.", SAVE_AGAIN)
    package.check_counts("content.xml", b"</table:table-row>", b"</table:table-cell>")
    sheets, hidden_styles, builder = [], set(), _SheetBuilder()
    with package.open("content.xml") as part:
        for _, element in iterparse(part):
            if element.tag == f"{_TABLE}table-row":
                builder.add_row(element)
                element.clear()
            elif element.tag == f"{_STYLE}style":
                if any(child.get(f"{_TABLE}display") == "false" for child in element):
                    hidden_styles.add(element.get(f"{_STYLE}name"))
            elif element.tag == f"{_TABLE}table":
                hidden = element.get(f"{_TABLE}style-name") in hidden_styles
                sheets.append(builder.finish(element.get(f"{_TABLE}name", ""), hidden))
                limits.check_sheet_count(len(sheets))
                builder = _SheetBuilder()
                element.clear()
    return sheets


class _SheetBuilder:
    """Keeps repeated rows folded until the sheet is known to be within the limits."""

    def __init__(self) -> None:
        self._sheet, self._extent, self._row = Sheet(""), limits.Extent(), 0
        self._runs: list[tuple[range, list[Cell]]] = []

    def add_row(self, element: Element) -> None:
        rows = range(self._row, self._row + int(element.get(f"{_TABLE}number-rows-repeated", 1)))
        self._row = rows.stop
        try:
            if not self._sheet.refusal and (cells := self._cells(element, rows)):
                self._runs.append((rows, cells))
                if element.get(f"{_TABLE}visibility") in ("collapse", "filter"):
                    self._sheet.hidden_rows.update(rows)
        except FileError as refusal:
            self._sheet.refusal = refusal

    def _cells(self, element: Element, rows: range) -> list[Cell]:
        cells: list[Cell] = []
        column = 0
        for cell in element:
            repeats = int(cell.get(f"{_TABLE}number-columns-repeated", 1))
            if (value := _value(cell)) != "":
                self._extent.include(rows[-1], column + repeats - 1)
                self._extent.filled += repeats * len(rows)
                cells += [""] * (column - len(cells)) + [value] * repeats
                if (down := int(cell.get(f"{_TABLE}number-rows-spanned", 1))) > 1:
                    self._sheet.merges.append(Merge(rows[0], column, rows[0] + down - 1, column))
                total = _SUM.search(cell.get(f"{_TABLE}formula", ""))
                if total and total.group(1) == column_letters(column):
                    self._sheet.sums.add((rows[0], column))
            column += repeats
        return cells

    def finish(self, name: str, hidden: bool) -> Sheet:
        sheet, width = self._sheet, self._extent.columns
        sheet.name, sheet.hidden = name, hidden
        try:
            self._extent.check_fill()
        except FileError as refusal:
            sheet.refusal = sheet.refusal or refusal
        for rows, cells in () if sheet.refusal else self._runs:
            sheet.rows += [[""] * width] * (rows.start - len(sheet.rows))
            sheet.rows += [cells + [""] * (width - len(cells))] * len(rows)
        return sheet


def _shown(element: Element) -> str:
    spaces = (f"{_TEXT}s", f"{_TEXT}tab", f"{_TEXT}line-break")
    inner = ((" " if part.tag in spaces else _shown(part)) + (part.tail or "") for part in element)
    return (element.text or "") + "".join(inner)


def _value(cell: Element) -> Cell:
    kind, paragraphs = cell.get(f"{_OFFICE}value-type"), cell.findall(f"{_TEXT}p")
    shown = " ".join(map(_shown, paragraphs))
    if cell.get(f"{_CALC}value-type") == "error":
        return Broken(shown or "#N/A")
    if kind is None and not paragraphs and (formula := cell.get(f"{_TABLE}formula")):
        return Broken(formula.removeprefix("of:"), uncalculated=True)
    if kind == "boolean":
        return cell.get(f"{_OFFICE}boolean-value") == "true"
    if kind == "date":
        date = dt.date.fromisoformat(cell.attrib[f"{_OFFICE}date-value"][:10])
        return date.year if shown == str(date.year) else date
    if kind not in ("float", "percentage", "currency"):
        return shown or cell.get(f"{_OFFICE}string-value", "")
    number = float(cell.attrib[f"{_OFFICE}value"])
    meaning = _meaning(number, shown, kind)
    return meaning.apply(number) if meaning else number


def _meaning(number: float, shown: str, kind: str) -> FormatMeaning | None:
    """The cell's format, worked back from what it shows."""
    if kind == "percentage":
        return FormatMeaning("%", 100)
    if re.fullmatch(r"0\d+", shown):
        return FormatMeaning(digits=len(shown))
    text = read_number(shown) if shown.strip("0123456789.,- ") else None
    # A format may scale what it shows; then its unit is not that of the stored number.
    if text and looks_like_unit(text.unit) and any(abs(v - number) <= 0.5 for v in text.values):
        return FormatMeaning(text.unit)
    return None
