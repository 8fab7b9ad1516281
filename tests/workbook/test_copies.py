"""What a marked-up or coloured copy keeps of the sender's workbook, and what it adds."""

import datetime as dt
import re

import numpy as np
import openpyxl
import pytest
import xlsxwriter

from asphalt_batch.messages import Message
from asphalt_batch.workbook.annotation.copies import open_copy
from asphalt_batch.workbook.annotation.markup import colour_by_role, mark_up
from asphalt_batch.workbook.annotation.rebuilding import rebuild_as_xlsx
from asphalt_batch.workbook.cells import (
    ErrorCell,
    FormattedNumber,
    Formula,
    Merge,
    Reference,
    Sheet,
    StaleFormula,
)
from asphalt_batch.workbook.formats import read_sheets
from asphalt_batch.workbook.results import Asked, LeftOut, Role, SheetAccount
from tests.support.workbooks import HEAD, parts_of, patch, values_of, write_parts

SHEET = "xl/worksheets/sheet1.xml"
EXTENSION = (
    '<extLst><ext xmlns:x14="http://schemas.microsoft.com/office/spreadsheetml/2009/9/main" '
    'uri="{CCE6A557-97BC-4b89-ADB6-D9C93CAAB3DF}"><x14:dataValidations count="1" '
    'xmlns:xm="http://schemas.microsoft.com/office/excel/2006/main">'
    '<x14:dataValidation type="list"><x14:formula1><xm:f>Lists!$A$1:$A$2</xm:f></x14:formula1>'
    "<xm:sqref>A2:A9</xm:sqref></x14:dataValidation></x14:dataValidations></ext></extLst>"
)


def error(cell, text="Bad."):
    return Message("Hot mix", cell, "error", text, "Correct it.")


def asking(*rows):
    return [SheetAccount("Hot mix", ["Hot mix"], 0, {}, [], [Asked(0, 3, list(rows))])]


def marked_up(path, problems, accounts=()):
    copy = open_copy(path, path.name, {}, None)
    mark_up(copy, path.name, problems, accounts)
    copy.book.parts.save(target := path.with_name(f"{path.stem}.problems.xlsx"))
    return target


def sheets_of(path):
    return read_sheets(path.read_bytes(), path.name)


@pytest.fixture
def ornate(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "ornate.xlsx") as book:
        book.set_calc_mode("manual")
        sheet, style = book.add_worksheet("Hot mix"), book.add_format
        sheet.write_row(
            0, 0, HEAD, style({"bold": True, "font_color": "white", "bg_color": "navy"})
        )
        sheet.write_column(1, 0, ["North"] * 5, style({"indent": 2}))
        sheet.write_column(1, 1, ["2026-03"] * 5)
        sheet.write_rich_string("C2", "2500", style({"font_script": 1}), "1")
        sheet.write("C3", 70, style({"font_strikeout": True}))
        sheet.write("C4", 4000, style({"num_format": '0," kt"'}))
        sheet.write("C5", "lots")
        sheet.write_formula("C6", "=SUM(C3:C4)", style({"bold": True}), 4070)
        sheet.merge_range("A8:C8", "A remark")
        sheet.set_row(2, None, None, {"level": 1, "hidden": True})
        sheet.set_column("D:XFD", None, None, {"hidden": True})
        sheet.write_comment("C5", "Ask Jo")
        sheet.data_validation("D2:E6", {"validate": "integer", "criteria": ">", "value": 0})
        sheet.print_area("A1:D9")
        book.add_worksheet("Lists").write_column(0, 0, ["North", "South"])
    return patch(path, "</worksheet>", f"{EXTENSION}</worksheet>")


def prefixed_and_unaddressed(path):
    parts = parts_of(path)
    xml = re.sub(rb'<c r="\w+"', b"<c", parts[SHEET])
    xml = re.sub(rb"<(/?)(\w+[\s/>])", rb"<\1x:\2", xml).replace(b" xmlns=", b" xmlns:x=")
    return write_parts(path, parts | {SHEET: xml})


@pytest.mark.parametrize("spelling", [lambda path: path, prefixed_and_unaddressed])
def test_the_reader_finds_the_same_in_the_copy_even_where_it_is_marked(ornate, spelling):
    original = sheets_of(spelling(ornate))
    copy = marked_up(ornate, [error(c) for c in ("A1", "A2", "C2", "C3", "C4", "C6", "B8", "F20")])
    assert sheets_of(copy)[1:] == original
    assert b"Lists!$A$1:$A$2" in parts_of(copy)[SHEET]
    assert b'calcMode="manual"' in parts_of(copy)["xl/workbook.xml"]


def test_other_parts_stay_as_they_were_but_for_macros(ornate):
    links = "xl/_rels/workbook.xml.rels"
    link = '<Relationship Id="{0}" Type="http://example.org/{0}" Target="{0}.bin"/>'.format
    patch(ornate, "</Rel", link("externalLink") + link("vbaProject") + "</Rel", links)
    write_parts(ornate, parts_of(ornate) | {"xl/externalLink.bin": b"1", "xl/vbaProject.bin": b"2"})
    parts = parts_of(marked_up(ornate, [error("C5")]))
    assert (parts["xl/externalLink.bin"], b"externalLink" in parts[links]) == (b"1", True)
    assert not any("vba" in name or b"vbaProject" in xml for name, xml in parts.items())


@pytest.mark.filterwarnings("ignore:Data Validation extension")
def test_questions_get_a_count_column(ornate):
    book = openpyxl.load_workbook(marked_up(ornate, [error("C6")], asking(3, 5)))
    sheet = book["Hot mix"]
    assert (sheet["D1"].value, sheet.column_dimensions["D"].hidden) == ("Count", False)
    assert [cell.row for cell in sheet["D"] if cell.fill.fill_type] == [1, 4, 6]
    assert {(str(r.sqref), r.formula1) for r in sheet.data_validations.dataValidation} == {
        ("D2:D3 D5 E2:E6", "0"),
        ("D4 D6", '"yes,no"'),
    }
    assert sheet.print_area == "'Hot mix'!$A$1:$D$9"


@pytest.mark.filterwarnings("ignore:Data Validation extension")
@pytest.mark.parametrize("saved_by", ["nobody", "openpyxl", "LibreOffice"])
def test_a_second_round_clears_our_marks_and_keeps_the_senders_note(ornate, request, saved_by):
    first = marked_up(ornate, [error("C5", "First."), error("A2")], asking(5))
    if saved_by == "openpyxl":
        openpyxl.load_workbook(first).save(first)
    elif saved_by == "LibreOffice":
        (first,) = request.getfixturevalue("libreoffice").convert(
            [first], "xlsx", first.parent / "x"
        )
    second = marked_up(first, [error("B3", "Second.")])
    book = openpyxl.load_workbook(second)
    cells = [cell for row in book["Hot mix"].iter_rows(min_row=2, max_col=5) for cell in row]
    assert book.sheetnames == ["Problems", "Hot mix", "Lists"]
    assert [cell.coordinate for cell in cells if cell.fill.fill_type] == ["B3"]
    assert {cell.coordinate: cell.comment.text for cell in cells if cell.comment} == {
        "B3": "asphalt-batch:\nSecond. Correct it.",
        "C5": "Ask Jo",
    }
    drawings = [xml for name, xml in parts_of(second).items() if name.endswith(".vml")]
    assert b"".join(drawings).count(b'ObjectType="Note"') == 2


def test_characters_that_xml_forbids_stay_out(tmp_path):
    (path := tmp_path / "Hot mix.csv").write_text("Region,Amount\nNo\uffffrth,1\uffff2\n", "utf-8")
    copy = marked_up(path, [error("A2", "Bad \uffff\x01.")])
    assert values_of(copy, "Hot mix")[1] == ("North", "12")


def test_a_rebuilt_copy_keeps_what_the_cells_meant():
    total = Formula(frozenset({"SUM"}), frozenset(), (Reference("", 0, 1, 1, 1),))
    sheet = Sheet(
        "Hot mix",
        [
            [
                "=North",
                10.0,
                FormattedNumber(35, "%", scale=100),
                FormattedNumber(1001, digits=5),
                dt.date(2026, 3, 1),
            ],
            [
                "South",
                20.0,
                FormattedNumber(4000, "kt", divisor=1000),
                FormattedNumber(9, currency="€"),
                True,
            ],
            [
                "Both",
                30.0,
                FormattedNumber(5, "kg"),
                FormattedNumber(2e6, divisor=1e6),
                FormattedNumber(7, currency="USD"),
            ],
        ],
        hidden_rows={1},
        merges=[Merge(3, 0, 3, 1)],
        formulas={(2, 1): total},
        bold={(2, 0), (2, 1)},
        struck={(1, 1)},
        indents={(0, 0): 1},
        outline={0: 1, 1: 2},
    )
    (again,) = read_sheets(rebuild_as_xlsx([sheet], {}), "a.xlsx")
    for fact in [
        "rows",
        "hidden_rows",
        "merges",
        "formulas",
        "bold",
        "struck",
        "indents",
        "outline",
    ]:
        assert getattr(again, fact) == getattr(sheet, fact)


def test_a_stale_number_does_not_pass_for_good_in_a_rebuilt_copy():
    (again,) = read_sheets(rebuild_as_xlsx([Sheet("A", [[StaleFormula(5.0, 7.0)]])], {}), "a.xlsx")
    assert again.rows == [[ErrorCell("#N/A")]]


@pytest.mark.filterwarnings("ignore:Data Validation extension")
def test_the_colours_of_the_cells_are_those_of_the_legend(ornate, tmp_path):
    roles = np.array([[Role.HEADER] * 3, [Role.LABEL, 0, Role.ACTIVITY]], np.uint8)
    account = SheetAccount("Hot mix", ["Hot mix"], 1, {"t": 25}, [LeftOut("x", "C6", 1, 9, "")], [])
    copy = open_copy(ornate, ornate.name, {}, None)
    colour_by_role(copy, ornate.name, {"Hot mix": roles}, [account], accepted=True)
    copy.book.parts.save(target := tmp_path / "coloured.xlsx")

    front, sheet, _ = openpyxl.load_workbook(target)
    legend = {cell.fill.fgColor.rgb: cell.value for cell in front["A"][4:11]}
    shown = [legend.get(sheet[cell].fill.fgColor.rgb) for cell in ("A1", "A2", "B2", "C2")]
    assert shown == ["Header", "Label", None, "Activity"]
    assert {("Hot mix", "Hot mix", 1, 25, "t", 1), ("Hot mix", "x", 1, 9, None, "C6")} <= {
        *front.values
    }
    assert sheets_of(target)[1:] == sheets_of(ornate)


def test_a_selected_chart_sheet_is_not_selected_in_the_copy(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        book.add_worksheet("Hot mix").write_column("A1", [1, 2])
        chart = book.add_chart({"type": "bar"})
        chart.add_series({"values": "='Hot mix'!$A$1:$A$2"})
        chart_sheet = book.add_chartsheet()
        chart_sheet.set_chart(chart)
        chart_sheet.activate()
    assert b"tabSelected" in parts_of(path)["xl/chartsheets/sheet1.xml"]
    parts = parts_of(marked_up(path, [error("A1")]))
    (selected,) = (xml for xml in parts.values() if b"tabSelected" in xml)
    assert b"Problems in a.xlsx" in selected and "xl/chartsheets/sheet1.xml" in parts
