import pytest
import xlsxwriter

from asphalt_batch.workbook.cells import FormattedNumber
from asphalt_batch.workbook.formats import read_sheets

ENDINGS = ["xlsx", "ods", "xls"]
# How 2500 reads under each format.
FORMATS = {
    '#,##0.0,"kt"': FormattedNumber(2500, "kt", divisor=1000),
    "#,##0,": FormattedNumber(2500, divisor=1000),
    '0.0,," million"': FormattedNumber(2500, "million", divisor=1e6),
    '[>=1000000]0.0,,"M";[>=1000]0.0,"k";0': FormattedNumber(2500, "k", divisor=1000),
    '[>=5000]0.0,"kt";0" t"': FormattedNumber(2500, "t"),
    '#,##0" t"': FormattedNumber(2500, "t"),
    '"$"#,##0.00': FormattedNumber(2500, currency="$"),
    "#,##0.00\\ [$€-407]": FormattedNumber(2500, currency="€"),
    '_("$"* #,##0_);_("$"* \\(#,##0\\);_("$"* "-"_);_(@_)': FormattedNumber(2500, currency="$"),
    '0 "CHF"': FormattedNumber(2500, currency="CHF"),
    "#,##0.00\\ _€": 2500,
    "[$-409]#,##0": 2500,
    "#,##0": 2500,
    ";;;": FormattedNumber(2500, hidden=True),
}
# Runs that start with ^ are raised, with ~ struck and with * bold; then the text and what went.
RICH = [
    (["2500", "^1"], "2500", "1"),
    (["2510", "^3"], "2510", "3"),
    (["~2500", " 2700"], "2700", "2500"),
    (["Amsterdam", "^2"], "Amsterdam", "2"),
    (["North", "^a)"], "North", "a)"),
    (["Area [m", "^2", "]"], "Area [m²]", None),
    (["Amount, 10", "^3", " t"], "Amount, 10³ t", None),
    (["t yr", "^-1"], "t yr⁻¹", None),
    (["1", "^st", " quarter"], "1st quarter", None),
    (["~Old ", "~plant"], "Old plant", None),
    (["*All ", "*plants"], "All plants", None),
]


def write_looks(path, **options):
    with xlsxwriter.Workbook(path, options) as book:
        marks = {"^": {"font_script": 1}, "~": {"font_strikeout": 1}, "*": {"bold": 1}}
        fonts = {mark: book.add_format(font) for mark, font in marks.items()}
        sheet = book.add_worksheet("Styles")
        sheet.write_row("A1", ["Total", 5, None], fonts["*"])
        sheet.set_row(1, None, None, {"level": 2})
        sheet.write("A2", "North", book.add_format({"indent": 2}))
        sheet.write("B2", 5, fonts["~"])
        sheet = book.add_worksheet("Formats")
        for row, code in enumerate(FORMATS):
            sheet.write(row, 0, 2500, book.add_format({"num_format": code}))
        sheet = book.add_worksheet("Rich")
        for row, (runs, _, _) in enumerate(RICH):
            parts = [[fonts[run[0]], run[1:]] if run[0] in fonts else [run] for run in runs]
            sheet.write_rich_string(row, 0, *(part for run in parts for part in run))
    return path


@pytest.fixture(scope="module", params=["inline", *ENDINGS])
def sheets(request, tmp_path_factory):
    folder = tmp_path_factory.mktemp("looks")
    path = write_looks(folder / "a.xlsx", constant_memory=request.param == "inline")
    if request.param not in ("inline", "xlsx"):
        (path,) = request.getfixturevalue("libreoffice").convert([path], request.param, folder)
    return {sheet.name: sheet for sheet in read_sheets(path.read_bytes(), path.name)}


def test_fonts_indents_and_groups(sheets):
    sheet = sheets["Styles"]
    assert (sheet.bold, sheet.struck) == ({(0, 0), (0, 1)}, {(1, 1)})
    assert (sheet.indents, sheet.outline) == ({(1, 0): 2}, {1: 2})


def test_formats_that_scale_or_show_a_currency(sheets):
    assert dict(zip(FORMATS, (row[0] for row in sheets["Formats"].rows), strict=True)) == FORMATS


def test_footnote_marks_and_struck_text_go_but_powers_stay(sheets):
    sheet = sheets["Rich"]
    read = [(cells[0], sheet.dropped.get((row, 0))) for row, cells in enumerate(sheet.rows)]
    assert read == [(text, dropped) for _, text, dropped in RICH]
    assert (sheet.struck, sheet.bold) == ({(9, 0)}, {(10, 0)})


def test_a_built_in_currency_format(tmp_path):
    with xlsxwriter.Workbook(path := tmp_path / "a.xlsx") as book:
        sheet = book.add_worksheet()
        for column, number in enumerate((7, 44, 43)):
            sheet.write(0, column, 5, book.add_format({"num_format": number}))
    money = FormattedNumber(5, currency="$")
    assert read_sheets(path.read_bytes(), path.name)[0].rows == [[money, money, 5]]
