"""Cell styles and page setup, shared by every workbook that we write with XlsxWriter."""

from typing import Any

import numpy as np

from asphalt_batch.common.arrays import Floats, Labels

INK, MUTED, RULE = "#17324D", "#56616B", "#C9D1D9"
WARNING_COLOUR = "#FFD9A0"
ALARM_COLOUR = "#FF9C94"
# Three significant figures at any size, as in the HTML; the cell keeps its full precision.
_AMOUNT_FORMATS = ("0.00E+00", *(f"0.{'0' * places}" for places in range(7, 0, -1)), "#,##0")
# Shown after a total that is incomplete. The cell stays a number.
INCOMPLETE_MARK = '"†"'
# Ends the name of the style for an odd number.
ODD = " odd"
# The smallest amount that gets each of the formats after the first.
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
    **{code: _RIGHT | {"num_format": code} for code in (*_AMOUNT_FORMATS, "0", "General", "0.0%")},
    **{
        code + INCOMPLETE_MARK: _RIGHT | {"num_format": code + INCOMPLETE_MARK}
        for code in (*_AMOUNT_FORMATS, "0")
    },
    **{
        code + ODD: _RIGHT | {"num_format": code, "bg_color": WARNING_COLOUR}
        for code in (*_AMOUNT_FORMATS, "0")
    },
    "text": {"valign": "top"},
    "prose": {"text_wrap": True, "valign": "top"},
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
_TOTAL = {"bold": True, "top": 1}
# The height of one line of text.
LINE_POINTS = 15
_SIDE_MARGIN_INCHES, _TOP_MARGIN_INCHES = 0.4, 0.7
_LETTER_INCHES, _A4_INCHES = (8.5, 11), (8.27, 11.69)
_LETTER_PAPER, _A4_PAPER = 1, 9
_PIXELS_PER_INCH = 96
# At this scale, text of 10 points prints as 7.5.
SMALLEST_PRINT_PERCENT = 75


def number_styles(values: Floats, style: str) -> Labels:
    """Return the name in STYLES for each number of a column. An amount's depends on its size."""
    if style != "amount":
        return Labels.repeat({"whole": "0", "share": "0.0%"}.get(style, "General"), len(values))
    names = (*_AMOUNT_FORMATS, "0")
    codes = np.searchsorted(_AMOUNT_FLOORS, np.abs(values), side="right")
    return Labels(np.where(values == 0, names.index("0"), codes), names)


def amount_style(amount: float, *, incomplete: bool) -> str:
    """Return the name in STYLES for one amount, with a † if it is incomplete."""
    style = number_styles(np.array([amount]), "amount").at(0)
    return style + INCOMPLETE_MARK if incomplete else style


def text_style(text: str, style: str) -> str:
    """Return `style`, except that the notation keys NE and 'missing' are highlighted."""
    return "gap" if style == "key" and text in ("NE", "missing") else style


class Formats:
    """A workbook's formats: `formats("header")` adds that style on first use, and returns it."""

    def __init__(self, workbook: Any) -> None:
        self._workbook = workbook
        self._formats: dict[tuple, Any] = {}

    def __call__(self, name: str, total: bool = False) -> Any:
        """Return the format of a style. With `total` it is bold, under a line."""
        if (name, total) not in self._formats:
            properties = STYLES[name] | _TOTAL if total else STYLES[name]
            self._formats[name, total] = self._workbook.add_format(properties)
        return self._formats[name, total]

    def of(self, properties: dict[str, Any]) -> Any:
        """Return the format that has these XlsxWriter properties."""
        key = tuple(properties.items())
        if key not in self._formats:
            self._formats[key] = self._workbook.add_format(properties)
        return self._formats[key]

    def style_numbers(self) -> dict[str, int]:
        """Return every style's number in the file, for rows that XlsxWriter does not write."""
        return {name: self(name)._get_xf_index() for name in STYLES}


def page_pixels(*, us_letter: bool, upright: bool = False) -> tuple[float, float]:
    """Return the width and height inside a page's margins."""
    short, long = _LETTER_INCHES if us_letter else _A4_INCHES
    width, height = (short, long) if upright else (long, short)
    return (
        (width - 2 * _SIDE_MARGIN_INCHES) * _PIXELS_PER_INCH,
        (height - 2 * _TOP_MARGIN_INCHES) * _PIXELS_PER_INCH,
    )


def set_up_page(sheet: Any, heading: str, *, us_letter: bool = False, fit: bool = True) -> None:
    """Print in landscape under `heading`. Without `fit`, the sheet may be several pages wide."""
    sheet.set_landscape()
    sheet.set_paper(_LETTER_PAPER if us_letter else _A4_PAPER)
    if fit:
        sheet.fit_to_pages(1, 0)
    else:
        sheet.set_print_scale(SMALLEST_PRINT_PERCENT)
        sheet.print_across()
    sheet.set_margins(
        _SIDE_MARGIN_INCHES, _SIDE_MARGIN_INCHES, _TOP_MARGIN_INCHES, _TOP_MARGIN_INCHES
    )
    # &L, &C and &R align the text, &9 is its size, and &A is the sheet's name.
    sheet.set_header(f"&L&9 {heading[:100].replace('&', '&&')}&R&9&A")
    sheet.set_footer("&C&9Page &P of &N")
