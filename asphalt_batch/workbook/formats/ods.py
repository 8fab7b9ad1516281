""".ods files, read from their XML, because calamine loses error cells, percent signs and merges."""

import re
from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Cell, Merge, Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.comments import record_comment
from asphalt_batch.workbook.formats.formulas.references import (
    OTHER_WORKBOOK,
    FormulaText,
    WorkbookNames,
    quote_sheet_name,
    tokenize_formula,
)
from asphalt_batch.workbook.formats.ods_cells import (
    OFFICE,
    TABLE,
    TEXT,
    OdsStyles,
    cell_value,
    text_of,
    with_scale_or_currency,
)
from asphalt_batch.workbook.formats.package import ZipPackage
from asphalt_batch.workbook.formats.scan import CalculationMode, SheetScan, finish_sheets
from asphalt_batch.workbook.formats.styles import CellStyle, TextRun

_SHEET = f"{TABLE}table"
_ROW = f"{TABLE}table-row"
_COLUMN = f"{TABLE}table-column"
_BOOK = f"{OFFICE}spreadsheet"
_STYLES = f"{OFFICE}automatic-styles"
_ROWS_SPANNED = f"{TABLE}number-rows-spanned"
_COLUMNS_SPANNED = f"{TABLE}number-columns-spanned"
_COMMENT = f"{OFFICE}annotation"
_AUTHOR = "{http://purl.org/dc/elements/1.1/}creator"
_DEFAULT_STYLE = f"{TABLE}default-cell-style-name"


class _CellDetails(NamedTuple):
    style: CellStyle
    runs: list[TextRun]
    formula: str | None


def read(package: ZipPackage) -> list[Sheet]:
    """Return the sheets of an .ods file."""
    if any(True for _ in package.elements("META-INF/manifest.xml", "encryption-data")):
        raise InputError(message("file-password-protected"))
    if package.has("mimetype") and b"spreadsheet" not in package.read("mimetype"):
        raise InputError(message("file-not-workbook.document"))
    package.check_counts("content.xml", b"</table:table-row>", b"</table:table-cell>")
    styles = OdsStyles()
    for named in package.elements("styles.xml", "styles"):
        styles.add(named)
    scans, names = _read_content(package, styles)
    workbook_names = WorkbookNames([scan.sheet.name for scan in scans], names)
    manual = any(scan.formulas for scan in scans) and any(
        "AutoCalculate" in setting.attrib.values() and setting.text == "false"
        for setting in package.elements("settings.xml", "config-item")
    )
    return finish_sheets(scans, workbook_names, CalculationMode(manual))


def _read_content(
    package: ZipPackage, styles: OdsStyles
) -> tuple[list[SheetScan], dict[tuple[str, str], str]]:
    """Return a scan of each sheet, and the defined names as `WorkbookNames.names` has them."""
    names: dict[tuple[str, str], str] = {}
    scans = []
    builder = _SheetBuilder(styles)
    with package.open("content.xml") as part:
        for _, element in iterparse(part):
            if (tag := element.tag) == _ROW:
                builder.add_row(element)
            elif tag == _COLUMN:
                builder.add_column(element)
            elif tag == _STYLES:
                styles.add(element)
            elif tag == _SHEET:
                if not _is_copy_of_linked_file(element):
                    scans.append(builder.finish(element))
                    names |= names_in(element, scans[-1].sheet.name)
                    limits.check_sheet_count(len(scans))
                builder = _SheetBuilder(styles)
                element.clear()
            elif tag == _BOOK:
                names |= names_in(element)
    return scans, names


def _is_copy_of_linked_file(table: Element) -> bool:
    """Whether LibreOffice saved this table only for formulas that refer to another file.

    Its name is like 'file:///north.ods'#Sheet1, and no user ever sees it. A sheet that the user
    inserted as a link has a source too, but it is an ordinary sheet.
    """
    is_named_after_file = re.match(r"'.*'#", table.get(f"{TABLE}name", "")) is not None
    has_style_of_copy = table.get(f"{TABLE}style-name") == "ta_extref"
    has_source = table.find(f"{TABLE}table-source") is not None
    return has_source and (is_named_after_file or has_style_of_copy)


class _SheetBuilder:
    """Keeps repeated rows and cells folded until the sheet is known to be within the limits."""

    def __init__(self, styles: OdsStyles) -> None:
        self._styles = styles
        self._scan_sheet = SheetScan(Sheet(""))
        self._row = 0
        self._sheet, self._extent = self._scan_sheet.sheet, self._scan_sheet.extent
        self._column_styles: list[str] = []
        self._row_groups: list[tuple[range, list[Cell]]] = []
        self._rows_of: dict[Element, range] = {}
        self._details: list[tuple[range, int, _CellDetails]] = []

    def add_column(self, element: Element) -> None:
        """Remember the default style of one column, or of several that repeat it."""
        repeats = int(element.get(f"{TABLE}number-columns-repeated", 1))
        room = limits.COLUMNS - len(self._column_styles)
        self._column_styles += [element.get(_DEFAULT_STYLE, "Default")] * min(repeats, room)

    def add_row(self, element: Element) -> None:
        """Read one row, or several that repeat it. Past a limit, the sheet is refused."""
        rows = range(self._row, self._row + int(element.get(f"{TABLE}number-rows-repeated", 1)))
        self._row = rows.stop
        try:
            if not self._sheet.refusal and (cells := self._row_values(element, rows)):
                self._row_groups.append((rows, cells))
                self._rows_of[element] = rows
                if element.get(f"{TABLE}visibility") in ("collapse", "filter"):
                    self._sheet.hidden_rows.update(rows)
        except InputError as error:
            self._sheet.refusal = error.problem
        element.clear()

    def _row_values(self, element: Element, rows: range) -> list[Cell]:
        """Return a row's values up to the last filled one. `rows` are the rows that repeat it."""
        cells: list[Cell] = []
        column = 0
        row_style = element.get(_DEFAULT_STYLE)
        for cell in element:
            repeats = int(cell.get(f"{TABLE}number-columns-repeated", 1))
            if (value := cell_value(cell)) != "":
                self._extent.include(rows[-1], column + repeats - 1)
                self._extent.filled += repeats * len(rows)
                cells += [""] * (column - len(cells))
                style_name = cell.get(f"{TABLE}style-name", row_style)
                for repeated_column in range(column, column + repeats):
                    cells.append(self._styled_value(cell, value, style_name, rows, repeated_column))
                if _ROWS_SPANNED in cell.attrib or _COLUMNS_SPANNED in cell.attrib:
                    self._record_merges(cell, rows, column)
            if (comment := cell.find(_COMMENT)) is not None:
                text = " ".join(map(text_of, comment.iter(f"{TEXT}p")))
                record_comment(self._sheet, (rows[0], column), text, comment.findtext(_AUTHOR, ""))
            column += repeats
        return cells

    def _record_merges(self, cell: Element, rows: range, column: int) -> None:
        """Record the cells that this one is merged with, in each row that repeats it."""
        height, width = int(cell.get(_ROWS_SPANNED, 1)), int(cell.get(_COLUMNS_SPANNED, 1))
        if height > 1 or width > 1:
            self._sheet.merges += [
                Merge(row, column, row + height - 1, column + width - 1) for row in rows
            ]

    def _styled_value(
        self, cell: Element, value: Cell, name: str | None, rows: range, column: int
    ) -> Cell:
        """Return the value with its format's meaning, and remember its font and formula."""
        style = self._styles.of_cell(name or "".join(self._column_styles[column : column + 1]))
        runs: list[TextRun] = []
        if isinstance(value, str) and cell.find(f".//{TEXT}span") is not None:
            for paragraph in cell.iterfind(f"{TEXT}p"):
                runs += [*self._styles.runs(paragraph, style.font), TextRun(" ", None)]
        formula = cell.get(f"{TABLE}formula")
        if runs or formula or style.font.bold or style.font.struck or style.indent:
            self._details.append(
                (rows, column, _CellDetails(style._replace(meaning=None), runs, formula))
            )
        return with_scale_or_currency(value, style.meaning)

    def finish(self, table: Element) -> SheetScan:
        """Unfold the repeated rows, if the sheet is within the limits, and return its scan."""
        sheet, width = self._sheet, self._extent.columns
        sheet.name = table.get(f"{TABLE}name", "")
        sheet.hidden = self._styles.hides_table(table.get(f"{TABLE}style-name", ""))
        try:
            self._extent.check_fill()
        except InputError as error:
            sheet.refusal = sheet.refusal or error.problem
        if not sheet.refusal:
            for rows, cells in self._row_groups:
                sheet.rows += [[""] * width] * (rows.start - len(sheet.rows))
                sheet.rows += [cells + [""] * (width - len(cells))] * len(rows)
            self._unfold_details()
            self._record_outline(table, 0)
        return self._scan_sheet

    def _unfold_details(self) -> None:
        """Give each repeated row the styles, rich text and formulas of its first."""
        for rows, column, (style, runs, formula) in self._details:
            places = [(row, column) for row in rows]
            if style.has_meaning:
                self._scan_sheet.styled[style] += places
            if runs:
                self._scan_sheet.runs |= dict.fromkeys(places, runs)
            if formula:
                text = to_excel_formula(formula)
                self._scan_sheet.formulas |= {place: FormulaText(text, *place) for place in places}

    def _record_outline(self, parent: Element, depth: int) -> None:
        """Record how deep each row is inside nested groups of rows."""
        for child in parent:
            if child.tag != _ROW:
                self._record_outline(child, depth + (child.tag == f"{TABLE}table-row-group"))
            elif depth:
                self._sheet.outline |= dict.fromkeys(self._rows_of.get(child, ()), depth)


_PIECE = re.compile(r""""(?:[^"]|"")*"|\[((?:'[^']*'|[^\]'])*)\]|;|\$\$""")
# Excel puts $$ before a name in an .ods.
_SIGNS = {"$$": "", ";": ","}
_END = r"\$?((?:'[^']*')+|[^.':]*)\.([$\w]+)"
_RANGE = re.compile(rf"((?:'[^']*')+#)?{_END}(?::{_END})?")


def to_excel_formula(formula: str) -> str:
    """Convert OpenFormula, such as of:=SUM([.A1:.A3];2), to Excel's SUM(A1:A3,2)."""
    return _PIECE.sub(_convert_piece, formula.partition("=")[2])


def _convert_piece(piece: re.Match[str]) -> str:
    return _SIGNS.get(piece[0], piece[0]) if piece[1] is None else _to_excel_range(piece[1])


def _to_excel_range(text: str) -> str:
    """Convert a range such as $Data.A1:.B2 to 'Data'!A1:B2."""
    match = _RANGE.fullmatch(text)
    if not match:
        return "#REF!"
    other_book, first_sheet, first_cell, last_sheet, last_cell = match.groups("")
    sheets = [
        name[1:-1].replace("''", "'") if name.startswith("'") else name
        for name in (first_sheet, last_sheet)
        if name
    ]
    sheet = OTHER_WORKBOOK if other_book else ":".join(sheets)
    cells = f"{first_cell}:{last_cell}" if last_cell else first_cell
    return f"{quote_sheet_name(sheet)}!{cells}" if sheet else cells


def names_in(parent: Element, sheet: str = "") -> dict[tuple[str, str], str]:
    """Return the names that `parent` defines, except those with relative addresses."""
    names = {}
    for name in parent.iterfind(f"{TABLE}named-expressions/*"):
        area = name.get(f"{TABLE}cell-range-address")
        text = (
            _to_excel_range(area)
            if area
            else to_excel_formula("=" + name.get(f"{TABLE}expression", "").split("=", 1)[-1])
        )
        if not any(edge.moves for token in tokenize_formula(text) for edge in token.edges):
            names[sheet.casefold(), name.get(f"{TABLE}name", "").casefold()] = text
    return names
