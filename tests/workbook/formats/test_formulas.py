import struct

import pytest
import xlsxwriter

from asphalt_batch.workbook.cells import FormattedNumber, StaleFormula
from asphalt_batch.workbook.formats import read_sheets
from tests.support.workbooks import patch, write

# Each with its functions, operators and references, as seen from row 10 of the sheet Data.
FORMULAS = {
    "=SUM(B2:B4)": ("SUM", "", [("", 1, 1, 3, 1)]),
    "=-B2+$C$3*2": ("", "+*", [("", 1, 1, 1, 1), ("", 2, 2, 2, 2)]),
    "=SUM(B:B)/2": ("SUM", "/", [("", 0, 1, 1_048_575, 1)]),
    "=ROUND('Bob''s list'!A1,0)": ("ROUND", "", [("Bob's list", 0, 0, 0, 0)]),
    "=SUM(Jan:Feb!A1)": ("SUM", "", [("Jan", 0, 0, 0, 0), ("Feb", 0, 0, 0, 0)]),
    '=IF(Data!B2>1,"A1+B7",LOG10(4))': ("IF LOG10", "", [("", 1, 1, 1, 1)]),
    "=SUBTOTAL(9,Tonnes)": ("SUBTOTAL", "", [("", 1, 1, 3, 1)]),
    "=SUM(Sales[Amount])": ("SUM", "", [("", 1, 1, 3, 1)]),
}


def sheets_of(path):
    return read_sheets(path.read_bytes(), path.name)


def with_formulas(path, formulas, manual=False, calculated_on_save=True):
    """From pairs of a formula and its saved value, which go across row 10 from column D."""
    with xlsxwriter.Workbook(path) as book:
        sheet = book.add_worksheet("Data")
        for name in ("Bob's list", "Jan", "Feb"):
            book.add_worksheet(name).write("A1", 50)
        columns = [{"header": header} for header in ("Region", "Amount", "Share")]
        rows = [["a", 10, 1], ["b", 20, 2], ["c", 30]]
        sheet.add_table(
            "A1:C5", {"name": "Sales", "columns": columns, "data": rows, "total_row": 1}
        )
        sheet.write("C4", 0.25, book.add_format({"num_format": "0%"}))
        book.define_name("Tonnes", "=Data!$B$2:$B$4")
        for column, (formula, saved) in enumerate(formulas, 3):
            sheet.write_formula(9, column, formula, None, saved)
        if manual:
            book.set_calc_mode("manual")
    if manual and calculated_on_save:
        patch(path, ' calcOnSave="0"', "", "xl/workbook.xml")
    return path


@pytest.mark.parametrize("ending", ["xlsx", "ods", "xls"])
def test_what_formulas_use(request, tmp_path, ending):
    path = with_formulas(tmp_path / "a.xlsx", [(formula, 1) for formula in FORMULAS])
    if ending != "xlsx":
        (path,) = request.getfixturevalue("libreoffice").convert([path], ending, tmp_path)
    formulas = sheets_of(path)[0].formulas
    # An .xls has no tables, and LibreOffice saves an error in place of the last formula.
    expected = list(FORMULAS.values())[: -1 if ending == "xls" else None]
    for column, (functions, operators, references) in enumerate(expected, 3):
        assert formulas[9, column] == (set(functions.split()), set(operators), tuple(references))


@pytest.mark.parametrize(
    ("formula", "area"),
    [
        ("=Sales[@Share]", ("", 9, 2, 9, 2)),
        ("=Sales[[#Totals],[Amount]:[Share]]", ("", 4, 1, 4, 2)),
        ("=SUM(Sales)", ("", 1, 0, 3, 2)),
        ("=[1]Jan!A1", ("[another workbook]", 0, 0, 0, 0)),
        ("='[1]Bob s'!A1", ("[another workbook]", 0, 0, 0, 0)),
    ],
)
def test_tables_and_other_workbooks(tmp_path, formula, area):
    sheet = sheets_of(with_formulas(tmp_path / "a.xlsx", [(formula, 1)]))[0]
    assert sheet.formulas[9, 3].references == (area,)


def test_a_shared_formula_moves_with_its_cell(tmp_path):
    path = with_formulas(tmp_path / "a.xlsx", [("=SUM(B2:B4)/$B$2", 6), ("=0", 1)])
    patch(path, "<f>SUM", '<f t="shared" ref="D10:E10" si="0">SUM')
    patch(path, "<f>0</f>", '<f t="shared" si="0"/>')
    assert sheets_of(path)[0].formulas[9, 4].references == (("", 1, 2, 3, 2), ("", 1, 1, 1, 1))


def test_a_total_is_found_below_a_long_list_of_formulas(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for row in range(1, 1501):
            sheet.write_formula(f"B{row}", f"=A{row}*2", None, 1)
        sheet.write_formula("B1501", "=B1500*2", None, 2)
    formulas = sheets_of(path)[0].formulas
    assert formulas[1500, 1].references == (("", 1499, 1, 1499, 1),)
    assert (1400, 1) not in formulas


RESULTS = {
    "=Jan!A1*20": 1000,
    "=-2^2+2^3^2-10%": 67.9,
    "=SUM(B:B,5)/(1+1)": 32.5,
    "=ROUND(AVERAGE(Tonnes)/8,0)": 3,
    "=MAX(Sales[Amount])*C4+Z99": 7.5,
    "=D10+1": 1001,
}


@pytest.mark.parametrize("on_save", [True, False])
def test_under_manual_calculation_only_wrong_numbers_are_stale(tmp_path, on_save):
    right = with_formulas(tmp_path / "a.xlsx", RESULTS.items(), True, on_save)
    assert sheets_of(right)[0].rows[9][3:] == list(RESULTS.values())
    wrong = with_formulas(tmp_path / "b.xlsx", [(text, 400) for text in RESULTS], True, on_save)
    cells = sheets_of(wrong)[0].rows[9][3:]
    assert [cell.saved for cell in cells] == [400] * len(RESULTS)
    assert [cell.recalculated for cell in cells] == pytest.approx(list(RESULTS.values()))
    assert sheets_of(wrong)[0].rows[3][2] == FormattedNumber(25, "%")


@pytest.mark.parametrize("formula", ["=VLOOKUP(A2,A2:B4,2,0)", "=D10+1", "=[1]Jan!A1", "=B2/0"])
@pytest.mark.parametrize(("on_save", "cell"), [(True, 7), (False, StaleFormula(7))])
def test_what_we_cannot_work_out_is_stale_if_the_file_says_so(tmp_path, formula, on_save, cell):
    path = with_formulas(tmp_path / "a.xlsx", [(formula, 7)], True, on_save)
    assert sheets_of(path)[0].rows[9][3] == cell


def test_manual_calculation_in_other_formats(libreoffice, tmp_path):
    path = with_formulas(tmp_path / "a.xlsx", [("=Jan!A1*20", 1000), ("=B2*C4", 2.5)], True)
    ods, xls = (libreoffice.convert([path], ending, tmp_path)[0] for ending in ("ods", "xls"))
    assert [sheets_of(converted)[0].rows[9][3:] for converted in (ods, xls)] == [[1000, 2.5]] * 2
    patch(ods, 'office:value="1000"', 'office:value="400"', "content.xml")
    data = xls.read_bytes().replace(struct.pack("<d", 1000), struct.pack("<d", 400))
    # LibreOffice saves no record of the mode, so one takes the place of the count of iterations.
    iterations, manual = struct.pack("<3H", 0x0C, 2, 100), struct.pack("<3H", 0x0D, 2, 0)
    xls.write_bytes(data.replace(iterations, manual))
    assert [sheets_of(converted)[0].rows[9][3] for converted in (ods, xls)] == [
        StaleFormula(400, 1000)
    ] * 2


def test_formulas_that_an_xls_shares(libreoffice, tmp_path):
    rows = [[1, 1]] + [[1, f"=B{row}+$A$1+SUM(A$1:A{row})"] for row in range(1, 6)]
    (path,) = libreoffice.convert([write(tmp_path / "a.xlsx", {"Data": rows})], "xls", tmp_path)
    references = sheets_of(path)[0].formulas[5, 1].references
    assert references == (("", 4, 1, 4, 1), ("", 0, 0, 0, 0), ("", 0, 0, 4, 0))
