"""What older versions of calamine misread, and so what sets its floor."""

import datetime as dt
import re

import pytest
import xlsxwriter

from asphalt_batch.workbook.formats import read_sheets
from tests.support.workbooks import parts_of, write_parts

MARCH_1_2026 = 46082


def sheet_of(path):
    return read_sheets(path.read_bytes(), path.name)[0]


# The numbers are built into Excel's Chinese, Japanese and Korean editions.
@pytest.mark.parametrize("code", [27, 31, 36, 55, 57, 58, 'yyyy"年"m"月"', '[$-411]ggge"年"m"月"'])
def test_an_east_asian_date_format(tmp_path, code):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        book.add_worksheet().write("A1", MARCH_1_2026, book.add_format({"num_format": code}))
    assert sheet_of(path).rows == [[dt.date(2026, 3, 1)]]


def test_xml_whose_every_tag_has_a_prefix(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_rich_string("A1", "North", book.add_format({"font_script": 1}), "1")
        sheet.write("B1", 5, book.add_format({"bold": True}))
        sheet.write_formula("C1", "=B1*2", None, 10)
    parts = parts_of(path)
    for name in ("workbook", "styles", "sharedStrings", "worksheets/sheet1"):
        xml = re.sub(rb"<(/?)(?=\w)", rb"<\1x:", parts[f"xl/{name}.xml"])
        parts[f"xl/{name}.xml"] = xml.replace(b"xmlns=", b"xmlns:x=")
    parts["xl/workbook.xml"] = re.sub(rb"\br(?=:id|=)", b"rel", parts["xl/workbook.xml"])
    sheet = sheet_of(write_parts(path, parts))
    assert (sheet.rows, sheet.bold, list(sheet.formulas)) == (
        [["North", 5, 10]],
        {(0, 1)},
        [(0, 2)],
    )
