"""The style and the value of one cell of an .ods file."""

import datetime as dt
import re
from xml.etree.ElementTree import Element

from asphalt_batch.units import looks_like_unit
from asphalt_batch.workbook.cells import Cell, ErrorCell, FormattedNumber
from asphalt_batch.workbook.formats.number_formats import (
    AnyFormatMeaning,
    FormatMeaning,
    format_meaning,
)
from asphalt_batch.workbook.formats.styles import BOLD_WEIGHT, CellStyle, FontStyle, TextRun
from asphalt_batch.workbook.values.month_ends import is_in_last_minute
from asphalt_batch.workbook.values.number_text import read_number

OFFICE, STYLE, TABLE, TEXT, _NUMBER, _FO = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text", "datastyle", "xsl-fo-compatible")
)
_SPACES = (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break")
_POINTS = {"pt": 1, "pc": 12, "in": 72, "cm": 72 / 2.54, "mm": 72 / 25.4, "px": 0.75}
# About what one of Excel's steps of indent becomes.
_STEP_POINTS = 10


class OdsStyles:
    """The styles of an .ods, which inherit from each other and spell number formats as XML."""

    def __init__(self) -> None:
        self._elements: dict[tuple[str, str], Element] = {}
        self._cell_styles: dict[str, CellStyle] = {}

    def add(self, styles: Element) -> None:
        for style in styles:
            self._elements[style.get(f"{STYLE}family", "data"), style.get(f"{STYLE}name", "")] = (
                style
            )

    def _properties(self, family: str, name: str) -> dict[str, str]:
        """Return all attributes of a style, with those that it inherits from its parents."""
        properties: dict[str, str] = {}
        seen = set()
        while name not in seen and (style := self._elements.get((family, name))) is not None:
            seen.add(name)
            declared = {key: value for part in (style, *style) for key, value in part.items()}
            properties = declared | properties
            name = style.get(f"{STYLE}parent-style-name", "")
        return properties

    def hides_table(self, name: str) -> bool:
        return self._properties("table", name).get(f"{TABLE}display") == "false"

    def of_cell(self, name: str) -> CellStyle:
        if name not in self._cell_styles:
            properties = self._properties("table-cell", name)
            code = self._format_code(properties.get(f"{STYLE}data-style-name", ""))
            indent = _indent(properties.get(f"{_FO}margin-left", ""))
            self._cell_styles[name] = CellStyle(
                _font(properties, FontStyle()), indent, format_meaning(code)
            )
        return self._cell_styles[name]

    def _format_code(self, name: str) -> str:
        """Convert a number style to an Excel format code, keeping scale, currency and words."""
        # A file's nameless styles are its defaults, and no number style.
        if not name or (style := self._elements.get(("data", name))) is None:
            return ""
        sections = []
        for branch in style.iterfind(f"{STYLE}map"):
            test = branch.get(f"{STYLE}condition", "").removeprefix("value()").replace("!=", "<>")
            applied = self._elements.get(("data", branch.get(f"{STYLE}apply-style-name", "")))
            sections.append(f"[{test}]{'' if applied is None else _format_section(applied)}")
        return ";".join([*sections, _format_section(style)])

    def runs(self, element: Element, font: FontStyle) -> list[TextRun]:
        """Split a paragraph into runs of one font. `font` is that of the text around it."""
        runs = [TextRun(element.text or "", font)]
        for part in element:
            inner = _font(self._properties("text", part.get(f"{TEXT}style-name", "")), font)
            runs += [TextRun(" ", font)] if part.tag in _SPACES else self.runs(part, inner)
            runs.append(TextRun(part.tail or "", font))
        return runs


def text_of(element: Element) -> str:
    """Return all the text in an element, with a space for each tab or line break."""
    inner = (
        (" " if part.tag in _SPACES else text_of(part)) + (part.tail or "") for part in element
    )
    return (element.text or "") + "".join(inner)


def _format_section(style: Element) -> str:
    """Convert one number style, without its conditions, to a section of an Excel format."""
    code = ""
    for part in style:
        if part.tag == f"{_NUMBER}number":
            code += "0" + "," * part.get(f"{_NUMBER}display-factor", "").count("000")
        elif part.tag == f"{_NUMBER}currency-symbol":
            code += f"[${part.text or '$'}]"
        elif part.tag == f"{_NUMBER}text":
            code += '"{}"'.format((part.text or "").replace('"', ""))
        elif part.tag.startswith(_NUMBER) and part.tag != f"{_NUMBER}fill-character":
            code += "@"  # a fraction, a date or the like, which shows the value
    return code or '""'


def _font(properties: dict[str, str], outer: FontStyle) -> FontStyle:
    """Return the font that these properties give. What they leave out comes from `outer`."""
    bold, struck, raised = outer
    if weight := properties.get(f"{_FO}font-weight"):
        bold = weight == "bold" or (weight.isdigit() and int(weight) >= BOLD_WEIGHT)
    lines = {properties.get(f"{STYLE}text-line-through-{name}") for name in ("style", "type")}
    if lines != {None}:
        struck = "none" not in lines
    if position := properties.get(f"{STYLE}text-position"):
        raised = bool(re.match(r"super|[1-9]", position))
    return FontStyle(bold, struck, raised)


def _indent(margin: str) -> int:
    """Convert a left margin, such as '0.7cm', to Excel's steps of indent."""
    length = re.fullmatch(r"(\d*\.?\d+)([a-z]+)", margin)
    points = float(length[1]) * _POINTS.get(length[2], 0) if length else 0
    return max(round(points / _STEP_POINTS), 1) if points else 0


_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"


def cell_value(cell: Element) -> Cell:
    """Return the value of a cell's element, or '' if it is empty."""
    kind = cell.get(f"{OFFICE}value-type")
    paragraphs = cell.findall(f"{TEXT}p")
    shown = " ".join(map(text_of, paragraphs))
    if cell.get(f"{_CALC}value-type") == "error":
        return ErrorCell(shown or "#N/A")
    if kind is None and not paragraphs and (formula := cell.get(f"{TABLE}formula")):
        return ErrorCell(formula.removeprefix("of:"), uncalculated=True)
    if kind == "boolean":
        return cell.get(f"{OFFICE}boolean-value") == "true"
    if kind == "date":
        stored = cell.attrib[f"{OFFICE}date-value"]
        date = dt.date.fromisoformat(stored[:10])
        if shown == str(date.year):
            return date.year
        # The time of day matters only where it puts the date in doubt.
        return dt.datetime.fromisoformat(stored[:19]) if is_in_last_minute(stored) else date
    if kind not in ("float", "percentage", "currency"):
        return shown or cell.get(f"{OFFICE}string-value", "")
    number = float(cell.attrib[f"{OFFICE}value"])
    if kind == "currency":
        return FormattedNumber(number, currency=cell.get(f"{OFFICE}currency", "$"))
    meaning = _meaning_from_display(number, shown, kind)
    return meaning.apply(number) if meaning else number


def _meaning_from_display(number: float, shown: str, kind: str) -> FormatMeaning | None:
    """Work out a number's format (percent, leading zeros or a unit) from the text shown."""
    if kind == "percentage":
        return FormatMeaning("%", 100)
    if re.fullmatch(r"0\d+", shown):
        return FormatMeaning(digits=len(shown))
    text = read_number(shown) if shown.strip("0123456789.,- ") else None
    # A format may scale what it shows; then its unit is not that of the stored number.
    if text and looks_like_unit(text.unit) and any(abs(v - number) <= 0.5 for v in text.values):
        return FormatMeaning(text.unit)
    return None


def with_scale_or_currency(value: Cell, meaning: AnyFormatMeaning | None) -> Cell:
    """Add what the text shown cannot tell: the format's scale or currency, or that it hides."""
    if meaning is None or (isinstance(value, FormattedNumber) and value.scale != 1):
        return value
    marked = meaning.apply(value.value if isinstance(value, FormattedNumber) else value)
    meaningful = isinstance(marked, FormattedNumber) and (
        marked.divisor != 1
        or marked.currency
        or marked.hidden
        or (marked.unit and not isinstance(value, FormattedNumber))
    )
    return marked if meaningful else value
