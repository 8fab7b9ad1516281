"""The sheet that we put in front of a sender's workbook."""

from collections.abc import Sequence
from xml.etree.ElementTree import SubElement

from asphalt_batch.common.addresses import address
from asphalt_batch.workbook.editor import EditableWorkbook
from asphalt_batch.workbook.editor.styles import CellAppearance

_PLAIN, _HEADER = CellAppearance(), CellAppearance("17324D", "FFFFFF", bold=True)
LINK = CellAppearance(text_colour="0563C1", underlined=True)
_LINE_POINTS, _TALLEST_ROW = 15, 409


class FrontSheet:
    """Written from the top down."""

    def __init__(self, book: EditableWorkbook, title: str, widths: Sequence[int]) -> None:
        self._page = page = book.add_first_sheet(title)
        self._styles, self._widths, self._row = book.styles, widths, 0
        self._view = SubElement(
            page.section("sheetViews"), "sheetView", tabSelected="1", workbookViewId="0"
        )
        for number, width in enumerate(widths, 1):
            span = {"min": str(number), "max": str(number), "width": str(width)}
            SubElement(page.section("cols"), "col", span, customWidth="1")
        SubElement(page.section("sheetPr"), "pageSetUpPr", fitToPage="1")
        page.section("pageSetup").attrib.update(orientation="landscape", fitToHeight="0")

    def heading(self, text: str) -> None:
        self._page.row(self._row).attrib.update(ht="22", customHeight="1")
        self.line(text, CellAppearance(size=14, bold=True))

    def line(self, text: str = "", look: CellAppearance = _PLAIN) -> None:
        if text:
            self._page.set_value(
                self._row, 0, text, self._styles.index_of(look._replace(wrapped=False))
            )
        self._row += 1

    def header(self, texts: Sequence[str]) -> None:
        self.row(texts, dict.fromkeys(range(len(texts)), _HEADER))

    def row(
        self, values: Sequence[str | float | None], looks: dict[int, CellAppearance] | None = None
    ) -> None:
        lines = 1
        for column, value in enumerate(values):
            if isinstance(value, float):  # Excel keeps 15 digits
                value = float(f"{value:.15g}")
            if value is not None and value != "":
                style = self._styles.index_of((looks or {}).get(column, _PLAIN))
                self._page.set_value(self._row, column, value, style)
            if isinstance(value, str):
                lines = max(lines, len(value) // self._widths[column] + 1)
        self._page.row(self._row).set("ht", str(min(_LINE_POINTS * lines, _TALLEST_ROW)))
        self._row += 1

    def link_last_row(self, column: int, title: str, cell: str) -> None:
        location = "'{}'!{}".format(title.replace("'", "''"), cell)
        here = address(self._row - 1, column)
        SubElement(self._page.section("hyperlinks"), "hyperlink", ref=here, location=location)

    def freeze(self) -> None:
        """Keep the rows so far in view."""
        place = {"ySplit": str(self._row), "topLeftCell": address(self._row, 0)}
        SubElement(self._view, "pane", place, activePane="bottomLeft", state="frozen")
