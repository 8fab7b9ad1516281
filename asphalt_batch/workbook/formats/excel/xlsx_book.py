"""The parts of an .xlsx that its sheets share: styles, rich text, names and tables."""

import re
from xml.etree.ElementTree import Element, iterparse

from asphalt_batch.workbook.cells import Reference
from asphalt_batch.workbook.formats.formulas.formula_text import tokens_of
from asphalt_batch.workbook.formats.formulas.references import Scope, Table
from asphalt_batch.workbook.formats.number_formats import BUILT_IN_FORMATS, format_meaning
from asphalt_batch.workbook.formats.package import Package
from asphalt_batch.workbook.formats.styles import Font, Run, Style
from asphalt_batch.workbook.formats.survey import CalculationMode

_STRINGS, _OFF = "xl/sharedStrings.xml", ("0", "false")


def telling_styles(package: Package) -> dict[bytes, Style]:
    """By the number that cells give them."""
    codes, telling = dict(BUILT_IN_FORMATS), {}
    for styles in package.elements("xl/styles.xml", "cellXfs/.."):
        for entry in styles.iterfind("{*}numFmts/{*}numFmt"):
            codes[int(entry.attrib["numFmtId"])] = entry.get("formatCode", "")
        fonts = dict(enumerate(map(_font, styles.iterfind("{*}fonts//{*}font"))))
        for index, entry in enumerate(styles.iterfind("{*}cellXfs/{*}xf")):
            style = Style(
                fonts.get(int(entry.get("fontId", "0")), Font()),
                sum(int(each.get("indent", "0")) for each in entry.iterfind("{*}alignment")),
                format_meaning(codes.get(int(entry.get("numFmtId", "0")), "")),
            )
            if style.telling:
                telling[b"%d" % index] = style
    return telling


def _font(element: Element) -> Font:
    settings = {child.tag.rpartition("}")[2]: child.get("val", "1") for child in element}
    bold, struck = (settings.get(name, "0") not in _OFF for name in ("b", "strike"))
    return Font(bold, struck, settings.get("vertAlign") == "superscript")


def runs_of(item: Element) -> list[Run]:
    runs = [Run(_unescaped(item.findtext("{*}t", "")), None)]
    for run in item.iterfind("{*}r"):
        font = run.find("{*}rPr")
        runs.append(
            Run(_unescaped(run.findtext("{*}t", "")), None if font is None else _font(font))
        )
    return runs


def _unescaped(text: str) -> str:
    return re.sub("_x(00[0-9A-Fa-f]{2})_", lambda code: chr(int(code[1], 16)), text)


def rich_strings(package: Package) -> dict[bytes, list[Run]]:
    """The shared strings that have fonts of their own, by their number."""
    rich: dict[bytes, list[Run]] = {}
    if package.verify(_STRINGS, looking_for=b"rPr"):
        with package.open(_STRINGS) as part:
            items = (e for _, e in iterparse(part) if e.tag.rpartition("}")[2] == "si")
            for index, item in enumerate(items):
                if len(item) and not item[-1].tag.endswith("}t") and len(runs := runs_of(item)) > 1:
                    rich[b"%d" % index] = runs
                item.clear()
    return rich


def calculation_settings(package: Package) -> dict[str, str]:
    return next((dict(each.attrib) for each in package.elements("xl/workbook.xml", "calcPr")), {})


def calculation_mode(settings: dict[str, str]) -> CalculationMode:
    unfinished = settings.get("calcCompleted") in _OFF
    manual = settings.get("calcMode") == "manual"
    return CalculationMode(manual, unfinished or settings.get("calcOnSave") in _OFF)


def scope_of(package: Package, parts: dict[str, str]) -> Scope:
    scope = Scope(list(parts))
    local = {str(index): name.casefold() for index, name in enumerate(parts)}
    for name in package.elements("xl/workbook.xml", "definedName"):
        sheet = local.get(name.get("localSheetId", ""), "")
        scope.names[sheet, name.get("name", "").casefold()] = name.text or ""
    for sheet, part in parts.items():
        for target in package.targets(part, "/table").values():
            for table in package.elements(target, "tableColumns/.."):
                name_used = table.get("displayName") or table.get("name", "")
                for area in tokens_of(table.get("ref", ""))[:1]:
                    if area.edges:
                        whole = Reference(sheet, *(edge.at for edge in area.edges))
                        scope.tables[name_used.casefold()] = _table(table, whole)
    return scope


def _table(table: Element, area: Reference) -> Table:
    columns = [_unescaped(each.get("name", "")) for each in table.iterfind("*/{*}tableColumn")]
    headers, totals = table.get("headerRowCount", "1"), table.get("totalsRowCount", "0")
    return Table(area, columns, int(headers), int(totals))
