import openpyxl
import pandas as pd
import pytest

from asphalt_batch.reporting.content.document import (
    Chart,
    Document,
    KeyFigure,
    KeyFigures,
    Section,
    SideBySide,
    Table,
    Text,
)
from asphalt_batch.reporting.content.tables import ReportTable
from asphalt_batch.reporting.excel.document import write_document_excel
from asphalt_batch.reporting.excel.layout import SheetLayout
from tests.support.workbooks import parts_of

NAN = float("nan")
TONNES = Table(
    "Tonnes",
    pd.DataFrame({"Plant": ["=Jessup", "Elk", "Oak"], "May": [1234.5, NAN, 7.0]}),
    marks=pd.DataFrame({"May": ["†", "missing", ""]}),
    shades=pd.DataFrame({"May": [1, -1, -1]}),
)
CHART = Chart(
    "By month",
    "columns",
    pd.DataFrame({"NMVOC": [2.5, NAN]}, index=["May", "June"]),
    marks=pd.Series({"June": "NE"}),
)


def document_of(*sections):
    return Document("Title", "Scope", sections)


def cells_by_value(sheet):
    return {cell.value: cell for row in sheet for cell in row}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    figures = KeyFigures([KeyFigure("NMVOC", 4.5678, "t", "†"), KeyFigure("TSP", NAN, "t", "NE")])
    document = document_of(Section("How much", [figures, SideBySide(TONNES, CHART)]))
    path = tmp_path_factory.mktemp("document") / "a.xlsx"
    write_document_excel(document, path, [ReportTable.from_block("All", TONNES)])
    return path


def test_a_key_figure_is_a_number_with_its_unit_or_else_a_key(path):
    cells = cells_by_value(openpyxl.load_workbook(path)["Summary"])
    assert cells[4.5678].number_format == '0.00" t†"'
    assert cells["NE"].row == cells[4.5678].row
    assert 0 not in cells


@pytest.mark.parametrize("sheet", ["Summary", "All"])
def test_a_table_keeps_its_marks_and_warnings_and_runs_no_formula(path, sheet):
    cells = cells_by_value(openpyxl.load_workbook(path)[sheet])
    assert cells[1234.5].number_format == '#,##0"†"'
    assert cells[7].fill.fgColor.rgb == "FFFFD9A0"
    assert cells["missing"].fill.fill_type == "solid"
    assert cells["=Jessup"].data_type == "s"


def test_a_chart_is_native_and_leaves_a_gap_empty(path):
    rows = list(openpyxl.load_workbook(path)["Chart data"].values)
    assert rows[1:] == [("May", 2.5), ("June NE", None)]
    assert b"'Chart data'!$B$2:$B$3" in parts_of(path)["xl/charts/chart1.xml"]


def test_a_long_sentence_gets_more_rows():
    layout = SheetLayout.of(document_of(Section("Why", [Text(["Short.", "Rather long. " * 25])])))
    assert [box.rows for box in layout.boxes[-2:]] == [1, 3]


@pytest.mark.parametrize(
    ("lines", "percent", "breaks"), [(5, 88, 1), (60, 80, 1), (68, 76, 1), (200, 88, 2)]
)
def test_print_shrinks_only_if_that_keeps_two_pages(tmp_path, lines, percent, breaks):
    first = Section("First", [Text(["Line"] * 4), Text(["Line"] * lines)])
    second = Section("Second", [Text(["Line"])], starts_page=True)
    write_document_excel(document_of(first, second), tmp_path / "a.xlsx")
    sheet = openpyxl.load_workbook(tmp_path / "a.xlsx")["Summary"]
    assert (sheet.page_setup.scale, len(sheet.row_breaks.brk)) == (percent, breaks)
