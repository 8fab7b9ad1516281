"""Filling a copy of the user's own Annex I workbook.

The cells are patched in the sheet's XML and every other part is copied as it is: a library that
loads and saves the workbook would drop its drawings and its formulas' values.
"""

import io
import math
import re
import zipfile
from pathlib import Path
from xml.sax.saxutils import escape

from asphalt_batch.errors import UsageError
from asphalt_batch.problems import address, split_address
from asphalt_batch.reporting.official.nfr import (
    ACTIVITY,
    ACTIVITY_UNITS,
    OWN_ROWS,
    Entry,
    in_unit,
    kg_in,
)
from asphalt_batch.text import fold, listing
from asphalt_batch.units import UnitError
from asphalt_batch.workbook.cells import FileError, Sheet, quote, show
from asphalt_batch.workbook.formats import load_bytes, read_sheets, xlsx
from asphalt_batch.workbook.formats.package import Package

_HEAD_ROWS = 30
Changes = dict[str, float | str]


def fill(original: Path, rows: dict[str, list[Entry]], year: int) -> tuple[bytes, list[str]]:
    """The filled workbook, and a line for each value that was replaced or kept."""
    try:
        data = load_bytes(original)
        sheet = _sheet_of_year(read_sheets(data, original.name), year, original)
    except FileError as error:
        raise UsageError(f"{original}: {error}") from None
    if not zipfile.is_zipfile(io.BytesIO(data)) or b"xl/workbook.xml" not in data:
        raise UsageError(f"Only .xlsx and .xlsm can be filled. Save {original} as .xlsx.")
    changes: Changes = {}
    notes: list[str] = []
    for code, entries in rows.items():
        if code not in OWN_ROWS:
            notes.append(f"{code} was left alone. Export without --into to get asphalt's part.")
        else:
            _plan(sheet, code, entries, changes, notes)
    notes.append("Totals that are typed in the workbook as numbers were not updated.")
    return _patched(data, sheet.name, changes), notes


def _stated_year(sheet: Sheet) -> str:
    for cells in sheet.rows[:_HEAD_ROWS]:
        filled = [show(cell).strip() for cell in cells if cell != ""]
        if len(filled) > 1 and fold(filled[0]) == "year" and filled[1].isdecimal():
            return filled[1]
    named = re.search(r"(?<!\d)\d{4}$", sheet.name.strip())
    return named.group() if named else ""


def _sheet_of_year(sheets: list[Sheet], year: int, original: Path) -> Sheet:
    years = [_stated_year(sheet) for sheet in sheets]
    found = [sheet for sheet, stated in zip(sheets, years, strict=True) if stated == str(year)]
    if len(found) == 1:
        return found[0]
    if found:
        raise UsageError(
            f"{original} has several sheets for {year}: {listing(s.name for s in found)}."
        )
    has = listing(sorted(set(filter(None, years)), reverse=True), most=5) or "none"
    raise UsageError(
        f"{original} has no sheet for {year} (its years: {has}). Add one, with its YEAR cell set."
    )


def _header_key(text: str) -> str:
    return fold(re.sub(r"\((as|dioxins|specified)[^)]*\)", "", text)).replace("so2", "sox")


def _plan(
    sheet: Sheet, code: str, entries: list[Entry], changes: Changes, notes: list[str]
) -> None:
    """Numbers replace what stands. A notation key never replaces the user's own entry."""
    heads = [[_header_key(show(cell)) for cell in cells] for cells in sheet.rows[:_HEAD_ROWS]]
    top = next((row for row, keys in enumerate(heads) if "nmvoc" in keys), None)
    found = [
        row
        for row, cells in enumerate(sheet.rows)
        if fold(code) in (fold(show(c)) for c in cells[:4])
    ]
    if top is None or len(found) != 1:
        raise UsageError(f"The sheet {sheet.name} needs a header NMVOC and exactly one row {code}.")
    has_activity = any(
        entry.header == ACTIVITY and not isinstance(entry.value, str) for entry in entries
    )
    for header, unit, value in entries:
        is_data = not isinstance(value, str) or (header == ACTIVITY_UNITS and has_activity)
        if _header_key(header) not in heads[top]:
            notes += [f"{code} {header} was not written: the sheet has no such column."] * is_data
            continue
        column = heads[top].index(_header_key(header))
        old, cell = sheet.rows[found[0]][column], address(found[0], column)
        if unit and not isinstance(value, str):
            value = _converted(
                value,
                unit,
                show(sheet.rows[top + 1][column]),
                f"{sheet.name}!{address(top + 1, column)}",
            )
        place = f"{sheet.name}!{cell} {code} {header}"
        if not _same(old, value) and (is_data or old == ""):
            changes[cell] = value
            notes.append(
                f"{place}: {quote(old) if old != '' else 'blank'} replaced by {show(value)}"
            )
        elif not is_data and not isinstance(old, str):
            notes.append(f"{place}: your {show(old)} was kept, where we have {value}")


def _same(old: object, new: float | str) -> bool:
    if isinstance(old, float) and isinstance(new, float):
        return math.isclose(old, new, rel_tol=1e-11)
    return old == new


def _converted(value: float, ours: str, theirs: str, place: str) -> float:
    try:
        kg = value * kg_in(ours)
        return value if theirs.strip() == ours else in_unit(kg, theirs)
    except UnitError as error:
        raise UsageError(f"{place} should give the column's unit. {error}") from None


def _patched(data: bytes, sheet_name: str, changes: Changes) -> bytes:
    result = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(data)) as source, zipfile.ZipFile(result, "w") as target:
        package = Package(source)
        part = package.stored_name(xlsx.sheet_parts(package)[sheet_name])
        before = xml = source.read(part).decode()
        for cell, value in changes.items():
            xml = _with_cell(xml, cell, value)
        formulas = [len(re.findall("<f[ >]", each)) for each in (before, xml)]
        for entry in source.infolist():
            content = xml.encode() if entry.filename == part else source.read(entry)
            if formulas[1] < formulas[0]:
                # Excel refuses a calculation chain that names a lost formula, and rebuilds one.
                if entry.filename == "xl/calcChain.xml":
                    continue
                if entry.filename.endswith(("[Content_Types].xml", "workbook.xml.rels")):
                    content = re.sub(rb"<[^<>]*calcChain[^<>]*/>", b"", content)
            if (
                formulas[1]
                and entry.filename == "xl/workbook.xml"
                and b"fullCalcOnLoad" not in content
            ):
                content = content.replace(b"<calcPr", b'<calcPr fullCalcOnLoad="1"')
            target.writestr(entry, content)
    return result.getvalue()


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
