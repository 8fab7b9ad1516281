"""How a cell looks, and what of its text a person would read."""

import re
from collections.abc import Iterable, Sequence
from itertools import groupby, pairwise
from typing import NamedTuple

from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.formats.number_formats import AnyFormatMeaning

# A row and a column, counted from 0.
Place = tuple[int, int]
BOLD_WEIGHT = 600

_RAISE = str.maketrans("0123456789-−", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁻")
# What comes before a raised run, and the run, where the two together mean something.
_POWERS = (
    (r"(?i)(?<![^\W\d])(?:[kcdmnsh]?m|ft|yd|in|mi|м|met(?:er|re)s?|feet|yards?)\.?$", r"[23]"),
    (r"(?<![\d.,/-])10$", r"[2-9]|12|[-−]\d"),
    (r"[^\W\d] ?$", r"[-−][123]"),
)
_ORDINAL = re.compile(r"(?i)st|nd|rd|th|er|re|[eè]me")
_WORD = re.compile(r"[^\W\d]{2,}")


class FontStyle(NamedTuple):
    bold: bool = False
    struck: bool = False
    raised: bool = False


class CellStyle(NamedTuple):
    font: FontStyle = FontStyle()
    indent: int = 0
    meaning: AnyFormatMeaning | None = None

    @property
    def has_meaning(self) -> bool:
        """Whether the style can change how a cell is read. Other styles are not recorded."""
        return bool(self.font.bold or self.font.struck or self.indent or self.meaning)


class TextRun(NamedTuple):
    """A stretch of a cell's text that has one font."""

    text: str
    # None for the font of the cell.
    font: FontStyle | None


def runs_from(text: str, starts: Sequence[tuple[int, FontStyle]]) -> list[TextRun]:
    """Split text where each font starts. The binary formats count that in UTF-16 units."""
    units = text.encode("utf-16-le", "replace")
    edges: list[tuple[int, FontStyle | None]] = [(0, None), *starts, (len(units), None)]
    return [
        TextRun(units[2 * start : 2 * end].decode("utf-16-le", "replace"), font)
        for (start, font), (end, _) in pairwise(edges)
    ]


def record_style(sheet: Sheet, places: Sequence[Place], style: CellStyle) -> None:
    """Record bold, strike-through and indent for filled cells, and apply their number format."""
    if style.font.bold:
        sheet.bold.update(places)
    if style.font.struck:
        sheet.struck.update(places)
    if style.indent:
        sheet.indents.update(dict.fromkeys(places, style.indent))
    if style.meaning:
        for row, column in places:
            sheet.rows[row][column] = style.meaning.apply(sheet.rows[row][column])


def record_rich_text(sheet: Sheet, place: Place, runs: Iterable[TextRun]) -> None:
    """Record a cell that has several fonts, and drop its struck words and footnote marks.

    Call `record_style` first, because a run without a font has the font of the cell.
    """
    cell_font = FontStyle(place in sheet.bold, place in sheet.struck)
    parts = [(text, font or cell_font) for text, font in runs if text]
    if not (fonts := [font for text, font in parts if text.strip()]):
        return
    normal_fonts = [font for font in fonts if not font.raised] or fonts
    struck = all(font.struck for font in normal_fonts)
    sheet.struck.discard(place)
    sheet.bold.discard(place)
    if struck:
        sheet.struck.add(place)
    if all(font.bold for font in normal_fonts):
        sheet.bold.add(place)
    if all(font.raised for font in fonts):
        return
    text, dropped = _readable_text(
        [(text, not struck and font.struck, font.raised) for text, font in parts]
    )
    if dropped or any(font.raised for font in fonts):
        sheet.put(*place, text.strip())
    if dropped:
        sheet.dropped[place] = " ".join(dropped)


def _readable_text(parts: list[tuple[str, bool, bool]]) -> tuple[str, list[str]]:
    """From (text, is struck, is raised) parts, return the text to read and what was dropped."""
    kept, dropped = "", []
    for (struck, raised), group in groupby(parts, lambda part: part[1:]):
        text = "".join(part[0] for part in group)
        if not (mark := text.strip()) or not (struck or raised):
            kept += text
        elif not struck and (meant := _raised_meaning(kept, mark)):
            kept += text.replace(mark, meant)
        else:
            dropped.append(mark)
            # A gap keeps the numbers on either side from running together.
            if mark != text and not kept.endswith(" "):
                kept += " "
    return kept, dropped


def _raised_meaning(before: str, mark: str) -> str:
    """Return raised text as it should be read (² after m), or '' for a footnote mark."""
    if any(re.fullmatch(power, mark) and re.search(base, before) for base, power in _POWERS):
        return mark.translate(_RAISE)
    if mark == "o" and re.search(r"(?:^|[\d\s(\[])$", before):
        return "°"
    if _ORDINAL.fullmatch(mark):
        return mark
    # A word may be a unit, so it stays, unless it points to a note.
    return mark if _WORD.search(mark) and not re.search(r"[\d()\[\]]", mark) else ""
