""".xlsx and .xlsm: a light pass over each sheet's XML for what calamine hides.

It finds error cells, formulas, telling styles, rich text, hidden and grouped rows, merged cells
and the sheet's true size. Only cells of interest reach Python; the rest is pattern matching.
"""

import html
import re
from functools import cache
from xml.etree import ElementTree

from asphalt_batch.common.addresses import column_letters, split_address
from asphalt_batch.workbook.cells import Broken, Merge, Sheet
from asphalt_batch.workbook.formats.excel import xlsx_book
from asphalt_batch.workbook.formats.excel.xlsx_rows import whole_rows
from asphalt_batch.workbook.formats.formulas.formula_text import Written
from asphalt_batch.workbook.formats.formulas.references import Scope
from asphalt_batch.workbook.formats.package import Package, read_surveyed
from asphalt_batch.workbook.formats.styles import Place, Run, Style
from asphalt_batch.workbook.formats.survey import Survey, finish

_CELL = re.compile(rb'<c r="([A-Z]+)(\d+)"([^>]*?)(?:/>|>(.*?)</c>)', re.DOTALL)
_HIDDEN_ROW = re.compile(rb'<row r="(\d+)"[^>]*? (?:hidden="(?:1|true)"|ht="0(?:\.0*)?")')
_GROUPED_ROW = re.compile(rb'<row r="(\d+)"[^>]*? outlineLevel="([1-9])"')
_MERGE = re.compile(rb'<mergeCell\s+ref="([A-Z]+\d+):([A-Z]+\d+)"')
_FORMULA = re.compile(rb"<f(\s[^>]*?)?(?:/>|>([^<]*))")
_SHARED = re.compile(rb"""\ssi\s*=\s*["'](\d+)""")
_VALUE = re.compile(rb"<v(?:\s[^>]*)?>([^<]+)</v>|<is>")
_SHARED_STRING = re.compile(rb't="s"[^>/]*>\s*<v>(\d+)<')
# A pattern that lists more styles than this is slower than one that takes any.
_FEW_STYLES = 40


def sheet_parts(package: Package) -> dict[str, str]:
    """Each sheet's name and the part that holds it."""
    targets = package.targets("xl/workbook.xml")
    return {
        sheet.attrib["name"]: targets.get(link, "")
        for sheet in package.elements("xl/workbook.xml", "sheet")
        for attribute, link in sheet.attrib.items()
        if attribute.endswith("}id")
    }


def read(package: Package, data: bytes) -> list[Sheet]:
    parts, styles = sheet_parts(package), xlsx_book.telling_styles(package)
    rich, settings = xlsx_book.rich_strings(package), xlsx_book.calculation_settings(package)
    # Scripts set this flag and write 0 for each formula; Excel clears it when it saves.
    never_calculated = settings.get("fullCalcOnLoad") in ("1", "true")

    def survey_sheet(survey: Survey) -> None:
        package.check_counts(parts[survey.sheet.name], b"</row>", b"</c>")
        shared: dict[bytes, Written] = {}
        with package.open(parts[survey.sheet.name]) as part:
            for xml in whole_rows(part):
                _measure(xml, survey)
                _find_formulas(xml, survey, shared, never_calculated)
                _find_errors(xml, survey)
                _find_styles(xml, survey, styles)
                _find_rich_text(xml, survey, rich)
                _find_layout(xml, survey.sheet)

    surveys = read_surveyed(data, survey_sheet)
    scope = xlsx_book.scope_of(package, parts) if any(s.formulas for s in surveys) else Scope()
    return finish(surveys, scope, xlsx_book.calculation_mode(settings))


@cache
def _column(letters: bytes) -> int:
    return split_address(f"{letters.decode()}1")[1] - 1


def _position(cell: re.Match[bytes]) -> Place:
    return int(cell[2]) - 1, _column(cell[1])


def _cell_around(xml: bytes, offset: int) -> re.Match[bytes] | None:
    cell = _CELL.match(xml, max(xml.rfind(b'<c r="', 0, offset + 1), 0))
    return cell if cell and cell.end() > offset else None


def _measure(xml: bytes, survey: Survey) -> None:
    extent, offset = survey.extent, 0
    extent.filled += xml.count(b"</c>")
    # Jump from one cell to the next that lies further right than any so far.
    while found := re.compile(_further_right(extent.columns)).search(xml, offset):
        cell, offset = _CELL.match(xml, found.start()), found.end()
        if cell and cell.group(4):
            extent.include(*_position(cell))
    if cell := _cell_around(xml, xml.rfind(b"</c>")):
        extent.include(*_position(cell))


def _further_right(columns: int) -> bytes:
    last = column_letters(columns - 1) if columns else ""
    later = [
        f"{last[:index]}[{chr(ord(letter) + 1)}-Z][A-Z]{{{len(last) - index - 1}}}"
        for index, letter in enumerate(last)
        if letter != "Z"
    ]
    letters = "|".join([*later, f"[A-Z]{{{len(last) + 1},}}"])
    return rf'<c r="(?:{letters})\d+"[^>/]*>'.encode()


def _find_formulas(
    xml: bytes, survey: Survey, shared: dict[bytes, Written], never_calculated: bool
) -> None:
    for formula in _FORMULA.finditer(xml):
        if not (cell := _cell_around(xml, formula.start())):
            continue
        place, text = _position(cell), html.unescape((formula[2] or b"").decode())
        written = Written(text, *place)
        if group := formula[1] and _SHARED.search(formula[1]):
            written = shared[group[1]] = written if text else shared.get(group[1], written)
        survey.formulas[place] = written
        value = _VALUE.search(cell[4])
        saved = (value[1] or b"text") if value else b""
        # A formula that gave "" is typed as text and has an empty value.
        empty_text = b't="str"' in cell[3] and b"<v" in cell[4] and not never_calculated
        if not (saved or empty_text) or (never_calculated and saved in (b"0", b"0.0")):
            survey.replaced[place] = Broken(f"={text}", uncalculated=True)


def _find_errors(xml: bytes, survey: Survey) -> None:
    for found in re.finditer(rb't="e"', xml):
        if (cell := _cell_around(xml, found.start())) and b't="e"' in cell[3]:
            value = _VALUE.search(cell[4] or b"")
            survey.replaced[_position(cell)] = Broken(((value and value[1]) or b"#N/A").decode())


def _find_styles(xml: bytes, survey: Survey, styles: dict[bytes, Style]) -> None:
    numbers = b"|".join(styles) if len(styles) <= _FEW_STYLES else rb"\d+"
    unstyled = rb'|(?![^>]* s=")' if b"0" in styles else b""
    if not styles or not (unstyled or re.search(rb' s="(?:%s)"' % numbers, xml)):
        return
    places = {number: survey.styled[style] for number, style in styles.items()}
    pattern = rb'<c r="([A-Z]+)(\d+)"(?:[^>]*? s="(%s)"%s)[^>/]*>' % (numbers, unstyled)
    for letters, row, number in re.findall(pattern, xml):
        if (found := places.get(number or b"0")) is not None:
            found.append((int(row) - 1, _column(letters)))


def _find_rich_text(xml: bytes, survey: Survey, rich: dict[bytes, list[Run]]) -> None:
    for found in _SHARED_STRING.finditer(xml) if rich else ():
        if found[1] in rich and (cell := _cell_around(xml, found.start())):
            survey.runs[_position(cell)] = rich[found[1]]
    for found in re.finditer(rb"<is>.*?</is>", xml, re.DOTALL) if b"<rPr" in xml else ():
        if b"<rPr" in found[0] and (cell := _cell_around(xml, found.start())):
            survey.runs[_position(cell)] = xlsx_book.runs_of(ElementTree.fromstring(found[0]))


def _find_layout(xml: bytes, sheet: Sheet) -> None:
    if re.search(rb'h(?:idden="[1t]|t="0)', xml):
        sheet.hidden_rows.update(int(row) - 1 for row in _HIDDEN_ROW.findall(xml))
    if b'outlineLevel="' in xml:
        sheet.outline.update((int(row) - 1, int(n)) for row, n in _GROUPED_ROW.findall(xml))
    for first, last in _MERGE.findall(xml):
        corners = (*split_address(first.decode()), *split_address(last.decode()))
        sheet.merges.append(Merge(*(number - 1 for number in corners)))
