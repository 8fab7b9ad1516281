"""Writing cells into an existing workbook, however its XML is spelled."""

import re

import openpyxl
import pytest
import xlsxwriter

from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.editor import with_cell_values
from tests.support.workbooks import parts_of, patch, values_of, write_parts

SHEET, WORKBOOK, LINKS = "xl/worksheets/sheet1.xml", "xl/workbook.xml", "xl/_rels/workbook.xml.rels"


@pytest.fixture
def path(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet, bold = book.add_worksheet("Data"), book.add_format({"bold": True})
        sheet.write_row("A1", [1, 2, 3], bold)
        sheet.write_row("A2", [4, 5], bold)
        book.add_worksheet("Other").write("A1", "untouched")
    return path


def fill(path, **values):
    path.write_bytes(with_cell_values(path.read_bytes(), {"Data": values}))
    return parts_of(path)


def link_part(path, kind, target):
    link = f'<Relationship Id="{kind}" Type="http://example.org/{kind}" Target="{target}"/>'
    patch(path, "</Rel", f"{link}</Rel", LINKS)
    write_parts(path, parts_of(path) | {f"xl/{target}": b"<content/>"})


def with_prefixes(xml):
    return re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b" xmlns=", b" xmlns:x=")


SPELLINGS = {
    "as Excel": lambda xml: xml,
    "style first": lambda xml: re.sub(rb'<c (r="\w+") (s="1")', rb"<c \2 \1", xml),
    "single quotes": lambda xml: xml.replace(b'"', b"'"),
    "prefixed": with_prefixes,
    "no cell addresses": lambda xml: re.sub(rb'<c r="\w+"', b"<c", xml),
    "no addresses": lambda xml: re.sub(rb' r="\w+"', b"", xml),
}


@pytest.mark.parametrize("spelling", SPELLINGS)
def test_each_cell_is_written_once_and_keeps_its_style(path, spelling):
    parts = parts_of(path)
    write_parts(path, parts | {SHEET: SPELLINGS[spelling](parts[SHEET])})
    xml = fill(path, B1=0.1 + 0.2, A2="<NE>", C2=6, B3=7)[SHEET]
    assert re.findall(rb'<c [^>]*?r="(\w+)"', xml) == b"A1 B1 C1 A2 B2 C2 B3".split()
    assert values_of(path, "Data") == [(1, 0.1 + 0.2, 3), ("<NE>", 5, 6), (None, 7, None)]
    assert openpyxl.load_workbook(path)["Data"]["B1"].font.bold


def test_macros_and_every_other_part_stay_byte_for_byte(path):
    link_part(path, "vbaProject", "vbaProject.bin")
    patch(
        path,
        "openxmlformats-officedocument.spreadsheetml.sheet.main",
        "ms-excel.sheet.macroEnabled.main",
        "[Content_Types].xml",
    )
    before, after = parts_of(path), fill(path, B1=9)
    assert list(after) == list(before)
    assert [name for name in before if before[name] != after[name]] == [SHEET]


@pytest.mark.parametrize(("cell", "keeps_chain"), [("A1", True), ("B1", False)])
def test_formulas_are_recalculated_and_a_replaced_one_ends_the_chain(path, cell, keeps_chain):
    patch(path, "<v>2</v>", "<f>A1*2</f><v>2</v>")
    patch(path, "<v>3</v>", "<f>A1*3</f><v>3</v>")
    patch(path, '<calcPr calcId="124519" fullCalcOnLoad="1"/>', "", WORKBOOK)
    link_part(path, "calcChain", "calcChain.xml")
    parts = fill(path, **{cell: 9})
    assert ("xl/calcChain.xml" in parts, b"calcChain" in parts[LINKS]) == (keeps_chain,) * 2
    assert b'</sheets><calcPr fullCalcOnLoad="1"' in parts[WORKBOOK]


def test_a_formula_that_other_cells_share_is_not_replaced(path):
    patch(path, "<v>2</v>", '<f t="shared" ref="B1:C1" si="0">A1+1</f><v>2</v>')
    with pytest.raises(UsageError, match="B1") as raised:
        fill(path, B1=9)
    assert raised.value.code == "cell-formula-shared"
