"""Writing cells into an Annex I workbook.

The cells are patched in the sheet's XML and every other part is copied as it is: a library that
loads and saves the workbook would drop its drawings and its formulas' values.
"""

import io
import re
import zipfile
from collections.abc import Mapping
from xml.sax.saxutils import escape

from asphalt_batch.common.addresses import split_address
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.formats.excel import xlsx
from asphalt_batch.workbook.formats.package import Package

Changes = dict[str, float | str]


_FORMULA = re.compile(rb"<(?:\w+:)?f[ >]")


def patched(data: bytes, changes: Mapping[str, Changes]) -> bytes:
    """`changes` are by sheet."""
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result, "w") as target:
        package, sheets, lost_a_formula = Package(source), {}, False
        for name, part in xlsx.sheet_parts(package).items():
            before = source.read(stored := package.stored_name(part))
            sheets[stored] = _with_cells(before, changes[name]) if name in changes else before
            lost_a_formula |= len(_FORMULA.findall(sheets[stored])) < len(_FORMULA.findall(before))
        for entry in source.infolist():
            content = sheets.get(entry.filename) or source.read(entry)
            if lost_a_formula:
                # Excel refuses a calculation chain that names a lost formula, and rebuilds one.
                if entry.filename == "xl/calcChain.xml":
                    continue
                if entry.filename.endswith(("[Content_Types].xml", "workbook.xml.rels")):
                    content = re.sub(rb"<[^<>]*calcChain[^<>]*/>", b"", content)
            if entry.filename == "xl/workbook.xml" and any(map(_FORMULA.search, sheets.values())):
                content = _recalculating(content)
            target.writestr(entry, content)
    return result.getvalue()


def _recalculating(workbook: bytes) -> bytes:
    """Has Excel work every formula out when it opens the file."""
    workbook = re.sub(rb' fullCalcOnLoad="\w+"', b"", workbook)
    if b"<calcPr" not in workbook:
        ends = rb"</(?:sheets|functionGroups|externalReferences|definedNames)>|<definedNames ?/>"
        at = max((each.end() for each in re.finditer(ends, workbook)), default=0)
        workbook = workbook[:at] + b"<calcPr/>" * bool(at) + workbook[at:]
    return workbook.replace(b"<calcPr", b'<calcPr fullCalcOnLoad="1"')


def _with_cells(content: bytes, changes: Changes) -> bytes:
    xml = content.decode()
    for cell, value in changes.items():
        xml = _with_cell(xml, cell, value)
    return xml.encode()


def _with_cell(xml: str, cell: str, value: float | str) -> str:
    row_number, column = split_address(cell)
    row = re.search(rf'<row [^>]*?\br="{row_number}"[^>]*>(.*?)</row>', xml, re.DOTALL)
    if row is None:
        raise UsageError(
            "The Annex I workbook is stored in an unusual way. Save it again in Excel."
        )
    start = end = row.end(1)
    style = ""
    for each in re.compile(r'<c r="(\w+)"([^>]*?)(?:/>|>.*?</c>)', re.DOTALL).finditer(
        xml, *row.span(1)
    ):
        if split_address(each.group(1))[1] >= column:
            start, end = each.span() if each.group(1) == cell else (each.start(), each.start())
            style = "".join(re.findall(r' s="\d+"', each.group(2))) if each.group(1) == cell else ""
            break
    if re.search(r'<f [^>]*\bref="', xml[start:end]):
        raise UsageError(f"{cell} holds a formula that other cells share. Clear it in Excel first.")
    body = (
        f' t="inlineStr"><is><t>{escape(value)}</t></is>'
        if isinstance(value, str)
        else f"><v>{value!r}</v>"
    )
    return f'{xml[:start]}<c r="{cell}"{style}{body}</c>{xml[end:]}'
