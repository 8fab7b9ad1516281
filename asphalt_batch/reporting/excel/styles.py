"""Cell styles and page setup, shared by every workbook that we write with XlsxWriter."""

from typing import Any

import numpy as np

from asphalt_batch.common.arrays import Floats, Labels

INK, MUTED, RULE = "#17324D", "#56616B", "#C9D1D9"
# Three significant figures at any size, as in the HTML; the cell keeps its full precision.
_AMOUNTS = ("0.00E+00", *(f"0.{'0' * places}" for places in range(7, 0, -1)), "#,##0")
# Shown after a total that is incomplete. The cell stays a number.
MARK = '"†"'
_AMOUNT_FLOORS = 10.0 ** np.arange(-5, 3)
_RIGHT = {"align": "right", "indent": 1, "valign": "top"}
_HEADER = {
    "bold": True,
    "font_color": "#FFFFFF",
    "bg_color": INK,
    "text_wrap": True,
    "valign": "vcenter",
}

STYLES: dict[str, dict[str, Any]] = {
    **{code: _RIGHT | {"num_format": code} for code in (*_AMOUNTS, "0", "General", "0.0%")},
    **{code + MARK: _RIGHT | {"num_format": code + MARK} for code in (*_AMOUNTS, "0")},
    "text": {"valign": "top"},
    "prose": {"text_wrap": True, "valign": "top"},
    "beside": {"text_wrap": True, "valign": "vcenter"},
    "gap": _RIGHT | {"font_color": "#8A4B00", "bg_color": "#FFF3DC"},
    "key": _RIGHT | {"font_color": MUTED, "italic": True},
    "header": _HEADER,
    "number header": _HEADER | {"align": "right", "indent": 1},
    # The filter button takes the right-hand corner.
    "filter header": _HEADER | {"align": "right", "indent": 2},
    "title": {"bold": True, "font_size": 16, "font_color": INK},
    "heading": {"bold": True, "font_size": 12, "font_color": INK},
    "note": {"font_color": MUTED},
    "long note": {"font_color": MUTED, "text_wrap": True, "valign": "top"},
    "alert": {
        "bold": True,
        "font_color": "#8C1D18",
        "bg_color": "#FDECEA",
        "text_wrap": True,
        "valign": "vcenter",
    },
}
TOTAL = {"bold": True, "top": 1}
_LARGE = {"bold": True, "font_size": 16, "font_color": INK, "valign": "vcenter"}
_SIDE_INCHES = 0.4
# In per cent. At this, 11 points print as nearly 8.
SMALLEST_PRINT = 70


def number_styles(values: Floats, style: str) -> Labels:
    if style != "amount":
        return Labels.repeat({"whole": "0", "share": "0.0%"}.get(style, "General"), len(values))
    codes = np.searchsorted(_AMOUNT_FLOORS, np.abs(values), side="right")
    return Labels(np.where(values == 0, len(_AMOUNTS), codes), (*_AMOUNTS, "0"))


def text_style(text: str, style: str) -> str:
    return "gap" if style == "key" and text in ("NE", "missing") else style


class Formats:
    """A workbook's formats, made as they are first used."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._made: dict[tuple[str, bool], Any] = {}

    def __call__(self, name: str, total: bool = False) -> Any:
        if (name, total) not in self._made:
            self._made[name, total] = self._workbook.add_format(
                STYLES[name] | (TOTAL if total else {})
            )
        return self._made[name, total]

    def large(self, name: str) -> Any:
        return self._workbook.add_format(STYLES[name] | _LARGE)

    def indexes(self) -> dict[str, int]:
        """Every style's number in the file, for rows that XlsxWriter does not write."""
        return {name: self(name)._get_xf_index() for name in STYLES}


def page_width(*, letter: bool) -> float:
    """The most that a page holds at the smallest print, in letters, as columns are measured."""
    pixels = ((11 if letter else 11.69) - 2 * _SIDE_INCHES) * 96
    # A letter is 7 pixels in Calibri, and up to 9 in the font that stands in for it.
    return pixels / 9 * 100 / SMALLEST_PRINT


def set_up_page(sheet: Any, heading: str, *, letter: bool = False, fit: bool = True) -> None:
    """Without `fit`, the sheet runs over as many pages across as it needs."""
    sheet.set_landscape()
    sheet.set_paper(1 if letter else 9)
    if fit:
        sheet.fit_to_pages(1, 0)
    else:
        sheet.set_print_scale(SMALLEST_PRINT)
        sheet.print_across()
    sheet.set_margins(_SIDE_INCHES, _SIDE_INCHES, 0.7, 0.7)
    sheet.set_header(f"&L&9 {heading[:100].replace('&', '&&')}&R&9&A")
    sheet.set_footer("&C&9Page &P of &N")
