"""Where each part of a `Document` goes on a worksheet.

All rows have one height, so that two blocks can be side by side. A text of several lines takes
several rows. Across the sheet, places are in pixels, and become columns only when they are drawn.
"""

import textwrap
from collections.abc import Sequence
from dataclasses import dataclass, field
from itertools import accumulate, pairwise
from math import ceil, isnan
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.common.text import format_number
from asphalt_batch.reporting.content.document import (
    Block,
    Chart,
    Document,
    KeyFigures,
    Map,
    SideBySide,
    Table,
    Text,
)
from asphalt_batch.reporting.excel.styles import (
    ALARM_COLOUR,
    INK,
    MUTED,
    RULE,
    STYLES,
    WARNING_COLOUR,
    number_styles,
)

SHEET_PIXELS, ROW_PIXELS = 760, 17
# Every edge is at a multiple of this, so that the sheet needs fewer columns.
_STEP_PIXELS, _GUTTER_PIXELS, _PADDING_PIXELS = 4, 24, 8
_NARROWEST_TEXT_PIXELS, _LEGEND_ENTRY_PIXELS, _SWATCH_PIXELS = 72, 120, 16
# The width of an average character of Arial, for each point of its size, with some to spare.
_PIXELS_PER_POINT, _BOLD_WIDTH = 0.64, 1.08
# The same for a number, whose digits are wide and whose separators are narrow.
_NUMBER_PIXELS_PER_POINT = 0.68
# A table with more columns than this gets smaller type, which leaves room for its names.
_MOST_ROOMY_COLUMNS, _SMALLER_TYPE = 9, {"font_size": 8}
_MOST_STRETCH = 2.2
_CHART_ROWS, _MAP_ROWS, _FIGURES_ACROSS = 11, 13, 4
_DARKEST_SHADE = np.array([0x8F, 0xB8, 0xDC])

Style = dict[str, Any]
_TEXT: Style = {"font_size": 10, "text_wrap": True, "valign": "top"}
_SMALL = _TEXT | {"font_size": 9}
_NOTE = _SMALL | {"font_color": MUTED}
_CAPTION = _TEXT | {"bold": True, "font_color": INK}
_TITLE = _CAPTION | {"font_size": 16, "valign": "vcenter"}
_HEADING = _CAPTION | {"font_size": 13, "valign": "bottom", "bottom": 1, "bottom_color": INK}
_TEXT_STYLES = {"plain": _TEXT, "list": _TEXT, "note": _NOTE, "alert": _TEXT | STYLES["alert"]}
_CARD = {"bg_color": "#F1F5F9", "align": "left", "indent": 1}
_LARGE = {"bold": True, "font_size": 18, "font_color": INK, "valign": "vcenter", "shrink": True}
_HEADER = _SMALL | {"bold": True, "font_color": INK, "bg_color": "#E6ECF2", "valign": "bottom"}
# A number shrinks if its cell is too narrow, where Excel would otherwise show ####.
_NUMBER: Style = {"font_size": 9, "align": "right", "valign": "top", "shrink": True}
_UNDERLINED = {"bottom": 1, "bottom_color": "#E6ECF2"}
_TOTAL = {"bold": True, "top": 1, "top_color": RULE}


class Span(NamedTuple):
    """A part of the sheet's width, in pixels from its left edge."""

    left: int
    right: int

    @property
    def width(self) -> int:
        return self.right - self.left

    def divided(self, widths: Sequence[float]) -> list["Span"]:
        """Share the span out in proportion to `widths`."""
        steps = self.width / _STEP_PIXELS / sum(widths)
        edges = (self.left + round(x * steps) * _STEP_PIXELS for x in accumulate(widths, initial=0))
        return [Span(*pair) for pair in pairwise(edges)]


class Box(NamedTuple):
    """A text, a number, a chart or a map, with its place. Rows count from 0."""

    row: int
    rows: int
    span: Span
    content: str | float | Chart | Map
    style: Style


@dataclass
class SheetLayout:
    """The boxes of a document. Each method adds some from `row` down, and returns the next row."""

    boxes: list[Box] = field(default_factory=list)
    # The rows at which a printed page may start, and whether it must.
    breaks: dict[int, bool] = field(default_factory=dict)
    rows: int = 0

    @classmethod
    def of(cls, document: Document) -> "SheetLayout":
        layout, span = cls(), Span(0, SHEET_PIXELS)
        row = layout._paragraph(0, span, document.title, _TITLE)
        row = layout._paragraph(row, span, document.scope, _TEXT | {"font_color": MUTED})
        for section in document.sections:
            layout.breaks[row] = section.starts_page
            row = layout._paragraph(row, span, section.heading, _HEADING)
            for position, block in enumerate(section.blocks):
                if position:
                    layout.breaks[row] = False
                    follows_text = isinstance(section.blocks[position - 1], Text)
                    if not (isinstance(block, Text) and (follows_text or block.style == "note")):
                        row += 1
                row = layout._block(row, span, block)
        layout.rows = row
        return layout

    def page_starts(self, page_rows: int, *, as_asked: bool) -> list[int]:
        """Return the first row of each printed page after the first. No block is cut in two.

        Without `as_asked`, each page is filled, even if a section asks to start a new one.
        """
        starts = [0]
        for row, next_break in pairwise([*self.breaks, self.rows]):
            is_full = next_break - starts[-1] > page_rows
            if row > min(self.breaks) and (is_full or (as_asked and self.breaks[row])):
                starts.append(row)
        return starts[1:]

    def _block(self, row: int, span: Span, block: Block | SideBySide) -> int:
        match block:
            case SideBySide():
                half = (span.width - _GUTTER_PIXELS) / 2
                left, _, right = span.divided([half, _GUTTER_PIXELS, half])
                return max(self._block(row, left, block.left), self._block(row, right, block.right))
            case KeyFigures():
                return self._key_figures(row, span, block)
            case Text():
                bullet = "• " if block.style == "list" else ""
                for sentence in block.sentences:
                    row = self._paragraph(row, span, bullet + sentence, _TEXT_STYLES[block.style])
                return row
        row = self._paragraph(row, span, block.title, _CAPTION)
        if isinstance(block, Table):
            row = self._table(row, span, block)
        elif isinstance(block, Map):
            row = self._map(row, span, block)
        elif len(block.amounts):
            labels, series = block.amounts.shape
            # Stacked bars need room for an axis and a legend.
            bar_rows = labels + (2 if series == 1 else 5)
            rows = bar_rows if block.kind == "bars" else _CHART_ROWS
            row = self._add(row, rows, span, block, {})
        return self._paragraph(row, span, block.note, _NOTE)

    def _add(
        self, row: int, rows: int, span: Span, content: str | float | Chart | Map, style: Style
    ) -> int:
        self.boxes.append(Box(row, rows, span, content, style))
        return row + rows

    def _paragraph(self, row: int, span: Span, text: str, style: Style) -> int:
        return self._add(row, _rows_for(text, span, style), span, text, style) if text else row

    def _key_figures(self, row: int, span: Span, block: KeyFigures) -> int:
        """Add a card for each figure, in as few even lines of cards as will fit."""
        if not (figures := block.figures):
            return row
        most_across = max(_FIGURES_ACROSS * span.width // SHEET_PIXELS, 2)
        across = ceil(len(figures) / ceil(len(figures) / most_across))
        spans = span.divided([span.width / across, 2 * _STEP_PIXELS] * across)[::2]
        spans[-1] = Span(spans[-1].left, span.right)
        label_style, note_style = _CAPTION | _CARD, _NOTE | _CARD
        for start in range(0, len(figures), across):
            cards = list(zip(figures[start : start + across], spans, strict=False))
            notes = ["\n".join(figure.notes) for figure, _ in cards]
            label_rows = max(_rows_for(figure.label, at, label_style) for figure, at in cards)
            note_rows = max(_rows_for(note, spans[0], note_style) for note in notes)
            for (figure, at), note in zip(cards, notes, strict=True):
                self._add(row, label_rows, at, figure.label, label_style)
                suffix = f" {figure.unit}{figure.mark}".replace('"', "")
                number_format = number_styles(np.array([figure.amount]), "amount").at(0)
                style = _LARGE | _CARD | {"num_format": f'{number_format}"{suffix}"'}
                amount = figure.mark if isnan(figure.amount) else figure.amount
                self._add(row + label_rows, 2, at, amount, style)
                if note_rows:
                    self._add(row + label_rows + 2, note_rows, at, note, note_style)
            row += label_rows + 2 + note_rows + 1
        return row - 1

    def _map(self, row: int, span: Span, block: Map) -> int:
        """Add the picture, and its legend under it."""
        row = self._add(row, _MAP_ROWS, span, block, {})
        legend = block.drawing.legend
        spans = span.divided([1] * (span.width // _LEGEND_ENTRY_PIXELS))
        for position, (colour, label) in enumerate(legend):
            line, (left, right) = row + position // len(spans), spans[position % len(spans)]
            swatch = {"bg_color": colour, "border": 1, "border_color": RULE}
            self._add(line, 1, Span(left, left + _SWATCH_PIXELS), "", swatch)
            label_style = _NUMBER | {"align": "left", "indent": 1}
            self._add(line, 1, Span(left + _SWATCH_PIXELS, right), label, label_style)
        return row + ceil(len(legend) / len(spans))

    def _table(self, row: int, span: Span, table: Table) -> int:
        columns = [_cells_of(table, header, values) for header, values in table.cells.items()]
        if not columns:
            return row
        if len(columns) > _MOST_ROOMY_COLUMNS:
            columns = [
                [cell._replace(style=cell.style | _SMALLER_TYPE) for cell in column]
                for column in columns
            ]
        widths = _column_widths(columns, span.width)
        # Across a whole page, the eye would lose the rows of a narrow table.
        right = min(span.right, span.left + int(sum(widths) * _MOST_STRETCH))
        spans = Span(span.left, right).divided(widths)
        for position, cells in enumerate(zip(*columns, strict=True)):
            is_total = table.has_total and position == len(table.cells) > 0
            placed = list(zip(cells, spans, strict=True))
            rows = max(_rows_for(cell.text, at, cell.style) for cell, at in placed) or 1
            for cell, at in placed:
                style = cell.style | (_TOTAL if is_total else _UNDERLINED)
                self._add(row, rows, at, cell.content, style)
            row += rows
        return row


class _TableCell(NamedTuple):
    content: str | float
    # The content as the reader sees it.
    text: str
    style: Style


def _cells_of(table: Table, header: Any, values: pd.Series) -> list[_TableCell]:
    """Return the cells of one column, from its header down."""
    title = str(header)
    if not pd.api.types.is_numeric_dtype(values):
        texts = ["" if pd.isna(value) else str(value) for value in values.tolist()]
        return [_TableCell(title, title, _HEADER), *(_TableCell(t, t, _SMALL) for t in texts)]

    def beside(frame: pd.DataFrame | None, blank: Any) -> list[Any]:
        return (
            [blank] * len(values) if frame is None or header not in frame else list(frame[header])
        )

    amounts = values.to_numpy(float, na_value=np.nan)
    is_count = pd.api.types.is_integer_dtype(values)
    cells = [_TableCell(title, title, _HEADER | {"align": "right"})]
    for amount, number_format, mark, shade in zip(
        amounts.tolist(),
        number_styles(amounts, "amount").tolist(),
        beside(table.marks, ""),
        beside(table.shades, 0),
        strict=True,
    ):
        suffix = mark if isinstance(mark, str) else ""
        style = _NUMBER | _fill(shade)
        if not np.isfinite(amount):
            cells.append(_TableCell(suffix, suffix, style | {"font_color": MUTED, "italic": True}))
            continue
        code, text = number_format, format_number(amount)
        if title.endswith("[%]"):
            code, text = _percent_format(amount), "100%"
        elif is_count:
            code, text = "#,##0", f"{amount:,.0f}"
        style["num_format"] = f'{code}"{suffix}"' if suffix else code
        cells.append(_TableCell(amount, text + suffix, style))
    return cells


def _percent_format(percent: float) -> str:
    """Return a number format for a percentage. Nearly none or nearly all keeps its decimals."""
    is_extreme = 0 < abs(percent) < 0.5 or 99.5 <= abs(percent) < 100 - 1e-7
    return '0.00"%"' if is_extreme else '0"%"'


def _fill(shade: float) -> Style:
    """Return the background for one of `Table.shades`."""
    if shade < 0:
        return {"bg_color": ALARM_COLOUR if shade < -1 else WARNING_COLOUR}
    if not shade > 0:
        return {}
    # Ten steps are enough for the eye, and each needs a format of its own.
    red, green, blue = (255 - (255 - _DARKEST_SHADE) * round(min(shade, 1), 1)).astype(int)
    return {"bg_color": f"#{red:02X}{green:02X}{blue:02X}"}


def _column_widths(columns: list[list[_TableCell]], available: int) -> list[float]:
    """Return each column's share of the width. If room is short, the longest texts wrap first."""
    least, wanted = [], []
    for header, *cells in columns:
        is_number, size = "align" in header.style, header.style["font_size"]
        character = size * (_NUMBER_PIXELS_PER_POINT if is_number else _PIXELS_PER_POINT)
        bold_character = size * _PIXELS_PER_POINT * _BOLD_WIDTH
        longest = max((len(cell.text) for cell in cells), default=0) * character
        word = max(map(len, header.text.split()), default=1) * bold_character
        body = longest if is_number else min(longest, _NARROWEST_TEXT_PIXELS)
        least.append(max(body, word + _STEP_PIXELS) + _STEP_PIXELS)
        wanted.append(max(longest, len(header.text) * bold_character) + _PADDING_PIXELS)
    limits = np.arange(0, available, _STEP_PIXELS)[:, np.newaxis]
    choices = np.maximum(least, np.minimum(wanted, limits))
    fitting = int((choices.sum(axis=1) <= available).sum())
    return choices[max(fitting - 1, 0)].tolist()


def _rows_for(text: str, span: Span, style: Style) -> int:
    """Count the rows that a text needs. Excel does not fit the height of merged cells by itself."""
    if not style.get("text_wrap"):
        return 1
    size = style["font_size"]
    character = size * _PIXELS_PER_POINT * (_BOLD_WIDTH if style.get("bold") else 1)
    pixels = span.width - _STEP_PIXELS - _PADDING_PIXELS * style.get("indent", 0)
    across = max(int(pixels / character), 1)
    lines = sum(
        len(textwrap.wrap(line, across)) if len(line) > across else 1 for line in text.splitlines()
    )
    return ceil(lines * max(size, 10) / 10)
