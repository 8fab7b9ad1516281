""".ods, read from its XML: calamine would lose error cells, percent signs and merges."""

from typing import NamedTuple
from xml.etree.ElementTree import Element, iterparse

from asphalt_batch.workbook.cells import Cell, FileError, Merge, Sheet
from asphalt_batch.workbook.formats import SAVE_AGAIN, limits, password_error
from asphalt_batch.workbook.formats.formulas.formula_text import Written
from asphalt_batch.workbook.formats.formulas.references import Scope
from asphalt_batch.workbook.formats.opendocument import ods_formulas
from asphalt_batch.workbook.formats.opendocument.ods_styles import OFFICE, TABLE, TEXT, Styles
from asphalt_batch.workbook.formats.opendocument.ods_values import (
    cell_value,
    with_scale_or_currency,
)
from asphalt_batch.workbook.formats.package import Package
from asphalt_batch.workbook.formats.styles import Run, Style
from asphalt_batch.workbook.formats.survey import CalculationMode, Survey, finish

_SHEET, _ROW, _COLUMN = f"{TABLE}table", f"{TABLE}table-row", f"{TABLE}table-column"
_BOOK, _STYLES = f"{OFFICE}spreadsheet", f"{OFFICE}automatic-styles"
_DEFAULT_STYLE = f"{TABLE}default-cell-style-name"


class _Look(NamedTuple):
    style: Style
    runs: list[Run]
    formula: str | None


def read(package: Package) -> list[Sheet]:
    if any(True for _ in package.elements("META-INF/manifest.xml", "encryption-data")):
        raise password_error()
    if package.has("mimetype") and b"spreadsheet" not in package.read("mimetype"):
        raise FileError("The file is a document, not a spreadsheet.", SAVE_AGAIN)
    package.check_counts("content.xml", b"</table:table-row>", b"</table:table-cell>")
    styles = Styles()
    for named in package.elements("styles.xml", "styles"):
        styles.add(named)
    surveys, names = _read_content(package, styles)
    scope = Scope([survey.sheet.name for survey in surveys], names)
    manual = any(survey.formulas for survey in surveys) and any(
        "AutoCalculate" in setting.attrib.values() and setting.text == "false"
        for setting in package.elements("settings.xml", "config-item")
    )
    return finish(surveys, scope, CalculationMode(manual))


def _read_content(
    package: Package, styles: Styles
) -> tuple[list[Survey], dict[tuple[str, str], str]]:
    names: dict[tuple[str, str], str] = {}
    surveys, builder = [], _SheetBuilder(styles)
    with package.open("content.xml") as part:
        for _, element in iterparse(part):
            if (tag := element.tag) == _ROW:
                builder.add_row(element)
            elif tag == _COLUMN:
                builder.add_column(element)
            elif tag == _STYLES:
                styles.add(element)
            elif tag == _SHEET:
                surveys.append(builder.finish(element))
                names |= ods_formulas.names_in(element, surveys[-1].sheet.name)
                limits.check_sheet_count(len(surveys))
                builder = _SheetBuilder(styles)
                element.clear()
            elif tag == _BOOK:
                names |= ods_formulas.names_in(element)
    return surveys, names


class _SheetBuilder:
    """Keeps repeated rows and cells folded until the sheet is known to be within the limits."""

    def __init__(self, styles: Styles) -> None:
        self._styles, self._survey, self._row = styles, Survey(Sheet("")), 0
        self._sheet, self._extent = self._survey.sheet, self._survey.extent
        self._column_styles: list[str] = []
        self._runs: list[tuple[range, list[Cell]]] = []
        self._rows_of: dict[Element, range] = {}
        self._telling: list[tuple[range, int, _Look]] = []

    def add_column(self, element: Element) -> None:
        repeats = int(element.get(f"{TABLE}number-columns-repeated", 1))
        room = limits.COLUMNS - len(self._column_styles)
        self._column_styles += [element.get(_DEFAULT_STYLE, "Default")] * min(repeats, room)

    def add_row(self, element: Element) -> None:
        rows = range(self._row, self._row + int(element.get(f"{TABLE}number-rows-repeated", 1)))
        self._row = rows.stop
        try:
            if not self._sheet.refusal and (cells := self._cells(element, rows)):
                self._runs.append((rows, cells))
                self._rows_of[element] = rows
                if element.get(f"{TABLE}visibility") in ("collapse", "filter"):
                    self._sheet.hidden_rows.update(rows)
        except FileError as refusal:
            self._sheet.refusal = refusal
        element.clear()

    def _cells(self, element: Element, rows: range) -> list[Cell]:
        cells: list[Cell] = []
        column, row_style = 0, element.get(_DEFAULT_STYLE)
        for cell in element:
            repeats = int(cell.get(f"{TABLE}number-columns-repeated", 1))
            if (value := cell_value(cell)) != "":
                self._extent.include(rows[-1], column + repeats - 1)
                self._extent.filled += repeats * len(rows)
                cells += [""] * (column - len(cells))
                name = cell.get(f"{TABLE}style-name", row_style)
                for each in range(column, column + repeats):
                    cells.append(self._styled(cell, value, name, rows, each))
                if (down := int(cell.get(f"{TABLE}number-rows-spanned", 1))) > 1:
                    self._sheet.merges.append(Merge(rows[0], column, rows[0] + down - 1, column))
            column += repeats
        return cells

    def _styled(
        self, cell: Element, value: Cell, name: str | None, rows: range, column: int
    ) -> Cell:
        style = self._styles.of_cell(name or "".join(self._column_styles[column : column + 1]))
        runs: list[Run] = []
        if isinstance(value, str) and cell.find(f".//{TEXT}span") is not None:
            for paragraph in cell.iterfind(f"{TEXT}p"):
                runs += [*self._styles.runs(paragraph, style.font), Run(" ", None)]
        formula = cell.get(f"{TABLE}formula")
        if runs or formula or style.font.bold or style.font.struck or style.indent:
            self._telling.append((rows, column, _Look(style._replace(meaning=None), runs, formula)))
        return with_scale_or_currency(value, style.meaning)

    def finish(self, table: Element) -> Survey:
        sheet, width = self._sheet, self._extent.columns
        sheet.name = table.get(f"{TABLE}name", "")
        sheet.hidden = self._styles.hides_table(table.get(f"{TABLE}style-name", ""))
        try:
            self._extent.check_fill()
        except FileError as refusal:
            sheet.refusal = sheet.refusal or refusal
        if not sheet.refusal:
            for rows, cells in self._runs:
                sheet.rows += [[""] * width] * (rows.start - len(sheet.rows))
                sheet.rows += [cells + [""] * (width - len(cells))] * len(rows)
            self._unfold_looks()
            self._note_outline(table, 0)
        return self._survey

    def _unfold_looks(self) -> None:
        for rows, column, (style, runs, formula) in self._telling:
            places = [(row, column) for row in rows]
            if style.telling:
                self._survey.styled[style] += places
            if runs:
                self._survey.runs |= dict.fromkeys(places, runs)
            if formula:
                text = ods_formulas.respell(formula)
                self._survey.formulas |= {place: Written(text, *place) for place in places}

    def _note_outline(self, parent: Element, depth: int) -> None:
        for child in parent:
            if child.tag != _ROW:
                self._note_outline(child, depth + (child.tag == f"{TABLE}table-row-group"))
            elif depth:
                self._sheet.outline |= dict.fromkeys(self._rows_of.get(child, ()), depth)
