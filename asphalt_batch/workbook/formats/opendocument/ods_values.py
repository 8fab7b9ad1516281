"""The value of one cell of an .ods, with what its format adds."""

import datetime as dt
import re
from xml.etree.ElementTree import Element

from asphalt_batch.units import looks_like_unit
from asphalt_batch.workbook.cells import Broken, Cell, Marked
from asphalt_batch.workbook.formats.number_formats import FormatMeaning, Meaning
from asphalt_batch.workbook.formats.opendocument.ods_styles import OFFICE, TABLE, TEXT, text_of
from asphalt_batch.workbook.values.number_text import read_number

_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def cell_value(cell: Element) -> Cell:
    kind, paragraphs = cell.get(f"{OFFICE}value-type"), cell.findall(f"{TEXT}p")
    shown = " ".join(map(text_of, paragraphs))
    if cell.get(f"{_CALC}value-type") == "error":
        return Broken(shown or "#N/A")
    if kind is None and not paragraphs and (formula := cell.get(f"{TABLE}formula")):
        return Broken(formula.removeprefix("of:"), uncalculated=True)
    if kind == "boolean":
        return cell.get(f"{OFFICE}boolean-value") == "true"
    if kind == "date":
        date = dt.date.fromisoformat(cell.attrib[f"{OFFICE}date-value"][:10])
        return date.year if shown == str(date.year) else date
    if kind not in ("float", "percentage", "currency"):
        return shown or cell.get(f"{OFFICE}string-value", "")
    number = float(cell.attrib[f"{OFFICE}value"])
    if kind == "currency":
        return Marked(number, currency=cell.get(f"{OFFICE}currency", "$"))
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


def with_scale_or_currency(value: Cell, meaning: Meaning | None) -> Cell:
    """These two are read from the format, since what the cell shows is rounded."""
    if meaning is None or (isinstance(value, Marked) and value.scale != 1):
        return value
    marked = meaning.apply(value.value if isinstance(value, Marked) else value)
    telling = isinstance(marked, Marked) and (
        marked.divisor != 1 or marked.currency or (marked.unit and not isinstance(value, Marked))
    )
    return marked if telling else value
