"""The styles of an .ods, which inherit from each other and spell number formats as XML."""

import re
from xml.etree.ElementTree import Element

from asphalt_batch.workbook.formats.number_formats import format_meaning
from asphalt_batch.workbook.formats.styles import BOLD_WEIGHT, Font, Run, Style

OFFICE, STYLE, TABLE, TEXT, _NUMBER, _FO = (
    f"{{urn:oasis:names:tc:opendocument:xmlns:{name}:1.0}}"
    for name in ("office", "style", "table", "text", "datastyle", "xsl-fo-compatible")
)
_SPACES = (f"{TEXT}s", f"{TEXT}tab", f"{TEXT}line-break")
_POINTS = {"pt": 1, "pc": 12, "in": 72, "cm": 72 / 2.54, "mm": 72 / 25.4, "px": 0.75}
# About what one of Excel's steps of indent becomes.
_STEP_POINTS = 10


class Styles:
    def __init__(self) -> None:
        self._elements: dict[tuple[str, str], Element] = {}
        self._cell_styles: dict[str, Style] = {}

    def add(self, styles: Element) -> None:
        for each in styles:
            self._elements[each.get(f"{STYLE}family", "data"), each.get(f"{STYLE}name", "")] = each

    def _properties(self, family: str, name: str) -> dict[str, str]:
        properties: dict[str, str] = {}
        seen = set()
        while name not in seen and (style := self._elements.get((family, name))) is not None:
            seen.add(name)
            own = {key: value for part in (style, *style) for key, value in part.items()}
            properties, name = own | properties, style.get(f"{STYLE}parent-style-name", "")
        return properties

    def hides_table(self, name: str) -> bool:
        return self._properties("table", name).get(f"{TABLE}display") == "false"

    def of_cell(self, name: str) -> Style:
        if name not in self._cell_styles:
            properties = self._properties("table-cell", name)
            code = self._format_code(properties.get(f"{STYLE}data-style-name", ""))
            indent = _indent(properties.get(f"{_FO}margin-left", ""))
            self._cell_styles[name] = Style(_font(properties, Font()), indent, format_meaning(code))
        return self._cell_styles[name]

    def _format_code(self, name: str) -> str:
        """As much of Excel's code as tells the scale, the currency and the words."""
        if (style := self._elements.get(("data", name))) is None:
            return ""
        sections = []
        for branch in style.iterfind(f"{STYLE}map"):
            test = branch.get(f"{STYLE}condition", "").removeprefix("value()").replace("!=", "<>")
            applied = self._elements.get(("data", branch.get(f"{STYLE}apply-style-name", "")))
            sections.append(f"[{test}]{'' if applied is None else _section(applied)}")
        return ";".join([*sections, _section(style)])

    def runs(self, element: Element, font: Font) -> list[Run]:
        runs = [Run(element.text or "", font)]
        for part in element:
            inner = _font(self._properties("text", part.get(f"{TEXT}style-name", "")), font)
            runs += [Run(" ", font)] if part.tag in _SPACES else self.runs(part, inner)
            runs.append(Run(part.tail or "", font))
        return runs


def text_of(element: Element) -> str:
    inner = (
        (" " if part.tag in _SPACES else text_of(part)) + (part.tail or "") for part in element
    )
    return (element.text or "") + "".join(inner)


def _section(style: Element) -> str:
    code = ""
    for part in style:
        if part.tag == f"{_NUMBER}number":
            code += "0" + "," * part.get(f"{_NUMBER}display-factor", "").count("000")
        elif part.tag == f"{_NUMBER}currency-symbol":
            code += f"[${part.text or '$'}]"
        elif part.tag == f"{_NUMBER}text":
            code += '"{}"'.format((part.text or "").replace('"', ""))
    return code


def _font(properties: dict[str, str], outer: Font) -> Font:
    bold, struck, raised = outer
    if weight := properties.get(f"{_FO}font-weight"):
        bold = weight == "bold" or (weight.isdigit() and int(weight) >= BOLD_WEIGHT)
    lines = {properties.get(f"{STYLE}text-line-through-{name}") for name in ("style", "type")}
    if lines != {None}:
        struck = "none" not in lines
    if position := properties.get(f"{STYLE}text-position"):
        raised = bool(re.match(r"super|[1-9]", position))
    return Font(bold, struck, raised)


def _indent(margin: str) -> int:
    length = re.fullmatch(r"(\d*\.?\d+)([a-z]+)", margin)
    points = float(length[1]) * _POINTS.get(length[2], 0) if length else 0
    return max(round(points / _STEP_POINTS), 1) if points else 0
