"""OpenFormula, respelled as Excel's A1 text."""

import re
from xml.etree.ElementTree import Element

from asphalt_batch.workbook.formats.formulas.formula_text import quoted, tokens_of
from asphalt_batch.workbook.formats.formulas.references import OTHER_WORKBOOK
from asphalt_batch.workbook.formats.opendocument.ods_styles import TABLE

_PIECE = re.compile(r""""(?:[^"]|"")*"|\[((?:'[^']*'|[^\]'])*)\]|;|\$\$""")
# Excel puts $$ before a name in an .ods.
_SIGNS = {"$$": "", ";": ","}
_END = r"\$?((?:'[^']*')+|[^.':]*)\.([$\w]+)"
_RANGE = re.compile(rf"((?:'[^']*')+#)?{_END}(?::{_END})?")


def respell(formula: str) -> str:
    return _PIECE.sub(_piece, formula.partition("=")[2])


def _piece(piece: re.Match[str]) -> str:
    return _SIGNS.get(piece[0], piece[0]) if piece[1] is None else _range(piece[1])


def _range(text: str) -> str:
    if not (found := _RANGE.fullmatch(text)):
        return "#REF!"
    book, first, start, last, end = found.groups("")
    names = [n[1:-1].replace("''", "'") if n[0] == "'" else n for n in (first, last) if n]
    sheet = OTHER_WORKBOOK if book else ":".join(names)
    return f"{quoted(sheet)}!" * bool(sheet) + start + f":{end}" * bool(end)


def names_in(parent: Element, sheet: str = "") -> dict[tuple[str, str], str]:
    """The names that `parent` defines, but for those that depend on where they are used."""
    names = {}
    for name in parent.iterfind(f"{TABLE}named-expressions/*"):
        area = name.get(f"{TABLE}cell-range-address")
        text = (
            _range(area)
            if area
            else respell("=" + name.get(f"{TABLE}expression", "").split("=", 1)[-1])
        )
        if not any(edge.moves for token in tokens_of(text) for edge in token.edges):
            names[sheet.casefold(), name.get(f"{TABLE}name", "").casefold()] = text
    return names
