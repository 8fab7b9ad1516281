"""The looks of a layout workbook, and its boxes with their hints and drop-down lists."""

from collections.abc import Sequence
from typing import Any

from asphalt_batch.workbook.layout_workbook.boxes import Option

Style = dict[str, object]

_DARK_BLUE = "#17324D"
TITLE: Style = {"bold": True, "font_size": 16, "font_color": _DARK_BLUE}
BAND: Style = {"bold": True, "font_color": "#FFFFFF", "bg_color": _DARK_BLUE}
GRID: Style = {"border": 1, "border_color": "#D9D9D9"}
LABEL: Style = {**GRID, "bold": True, "font_color": _DARK_BLUE, "bg_color": "#DCE6F0"}
# The sender's row numbers and column letters, which look like Excel's own.
MARGIN: Style = {"border": 1, "border_color": "#B7B7B7", "bg_color": "#E7E6E6", "align": "center"}
REMARK: Style = {"italic": True, "font_color": "#595959"}
LINK: Style = {"font_color": "#0563C1", "underline": 1}
FAULT: Style = {"bg_color": "#FFC7CE"}
WRAPPED: Style = {"text_wrap": True}
# As text, or Excel would drop leading zeros and turn 2026-03 into a date.
BOX: Style = {"bg_color": "#FFF9D6", "border": 1, "border_color": "#C9B458", "num_format": "@"}


class Canvas:
    """An XlsxWriter workbook, with the hidden sheet that its drop-down lists come from."""

    def __init__(self, book: Any, hidden_sheet: Any) -> None:
        self.book, self._hidden_sheet = book, hidden_sheet
        self._formats: dict[tuple[object, ...], Any] = {}
        self._list_ranges: dict[tuple[str, ...], str] = {}
        self._list_rows = 0

    def format(self, *styles: Style) -> Any:
        """The format that has all these styles. A later one overrides an earlier one."""
        merged: Style = {"valign": "vcenter"}
        for style in styles:
            merged |= style
        key = tuple(merged.items())
        if key not in self._formats:
            self._formats[key] = self.book.add_format(merged)
        return self._formats[key]

    def text(
        self, sheet: Any, row: int, column: int, text: str, *styles: Style, span: int = 1
    ) -> None:
        """Write a text across `span` columns. It is never taken for a formula or a link."""
        cell_format = self.format(*styles)
        if span > 1:
            sheet.merge_range(row, column, row, column + span - 1, "", cell_format)
        if text:
            sheet.write_string(row, column, text, cell_format)
        else:
            sheet.write_blank(row, column, None, cell_format)

    def link(self, sheet: Any, row: int, column: int, text: str, tab: str, cell: str) -> None:
        """Write a link to a cell of the sheet called `tab`."""
        target = "internal:'{}'!{}".format(tab.replace("'", "''"), cell)
        sheet.write_url(row, column, target, self.format(GRID, LINK, WRAPPED), text)

    def hint(
        self,
        sheet: Any,
        cells: tuple[int, int, int, int],
        title: str,
        hint: str,
        choices: Sequence[str] = (),
        *,
        free_text: bool = False,
    ) -> None:
        """Give the cells (top, left, bottom, right) an input hint, and a list of any choices."""
        rule: dict[str, object] = {"validate": "any", "input_title": title, "input_message": hint}
        if choices:
            rule |= {
                "validate": "list",
                "source": self._range_of(tuple(choices)),
                "show_error": not free_text,
                "error_type": "warning",
                "error_message": "That is not in the list. Click the arrow to see the choices.",
            }
        sheet.data_validation(*cells, rule)

    def option(
        self, sheet: Any, row: int, column: int, option: Option, marks: object, span: int = 1
    ) -> None:
        """Write an option's box, with the answer that `marks` has. A default is left blank."""
        value = getattr(marks, option.field)
        if value == getattr(type(marks), option.field):
            answer = ""
        elif option.answers:
            answer = next(text for text, means in option.answers.items() if means == value)
        else:
            answer = "; ".join(value)
        self.text(sheet, row, column, answer, BOX, span=span)
        cell = (row, column, row, column)
        self.hint(sheet, cell, option.label, option.hint, list(option.answers))

    def _range_of(self, choices: tuple[str, ...]) -> str:
        """Where these choices are. The lists are under one another, in the hidden column D."""
        if choices not in self._list_ranges:
            first = self._list_rows + 1
            for choice in choices:
                self._hidden_sheet.write_string(self._list_rows, 3, choice)
                self._list_rows += 1
            cells = f"$D${first}:$D${self._list_rows}"
            self._list_ranges[choices] = f"='{self._hidden_sheet.name}'!{cells}"
        return self._list_ranges[choices]


def set_up_sheet(sheet: Any) -> None:
    """Hide the gridlines, and print the sheet one page wide."""
    sheet.hide_gridlines(2)
    sheet.set_landscape()
    sheet.fit_to_pages(1, 0)
    sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
