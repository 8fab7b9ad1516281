import pytest
from pytest import approx

from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.formats import read_sheets
from tests.support.results import column, five_figures, places
from tests.support.workbooks import SAMPLES, Shown, hot_mix, write, write_parts
from tests.support.xlsb import write_xlsb

CUTBACK = ["Region", "Period", "Amount [t]", "Cure type", "Diluent [vol %]"]
FORMATTED = [CUTBACK, [Shown(1001, "00000"), "2026-03", 10, "RC", Shown(0.45, "0%")]]
BROKEN = [CUTBACK, ["North", "2026-03", 10, "RC", "#REF!"]]


def check_formats_and_errors(formatted, broken):
    assert column(formatted, "region") == ["01001"]
    assert formatted.total_kg["NMVOC"] == five_figures(3252.7)
    assert "Cutback!A2" in places(formatted, "warning")
    assert places(broken) == ["Cutback!E2"]


@pytest.mark.parametrize("ending", ["xlsx", "xlsm", "xls", "ods"])
def test_each_format_that_libreoffice_writes(compute, libreoffice, tmp_path, ending):
    def hide(book):
        book["Cutback"].row_dimensions[2].hidden = True

    originals = [
        write(tmp_path / "formatted.xlsx", {"Cutback": FORMATTED}, hide),
        write(tmp_path / "broken.xlsx", {"Cutback": [CUTBACK, [*BROKEN[1][:4], "=1/0"]]}),
    ]
    saved = libreoffice.convert([*originals, *SAMPLES.glob("*.xlsx")], ending, tmp_path / "saved")
    check_formats_and_errors(*map(compute, saved[:2]))
    samples = compute(saved[2:])
    assert samples.total_kg == approx(compute(SAMPLES).total_kg, rel=1e-12)
    assert samples.problems.empty


def test_xlsb(compute, tmp_path):
    check_formats_and_errors(
        compute(write_xlsb(tmp_path / "a.xlsb", "Cutback", FORMATTED, hidden_rows=[2])),
        compute(write_xlsb(tmp_path / "b.xlsb", "Cutback", BROKEN)),
    )


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(("separator", "number"), [(",", "10.5"), (";", "10,5"), ("\t", "10,5")])
def test_csv(compute, tmp_path, encoding, separator, number):
    text = f"Region|Period|Amount [t]\r\nZürich|2026-03|{number}\r\n".replace("|", separator)
    (path := tmp_path / "hot_mix 2026.csv").write_bytes(text.encode(encoding))
    result = compute(path)
    assert (column(result, "region"), column(result, "activity")) == (["Zürich"], [10.5])


@pytest.mark.parametrize("field", ['="01001"', '"=""01001"""'])
def test_a_csv_code_guarded_as_a_formula_is_text(compute, tmp_path, field):
    (path := tmp_path / "Hot mix.csv").write_text(f"Region,Period,Amount [t]\n{field},2026,5\n")
    assert column(compute(path), "region") == ["01001"]


def test_a_csv_row_with_a_field_too_many_is_refused(compute, tmp_path):
    (path := tmp_path / "Hot mix.csv").write_text("Region,Period,Amount [t]\nN,2026,1,234\n")
    assert places(compute(path)) == ["Hot mix!D2"]


def test_the_format_is_told_from_the_bytes(compute, tmp_path):
    path = write(tmp_path / "a.xlsx", hot_mix(("North", 2026, 5))).rename(tmp_path / "a.xls")
    assert column(compute(path), "activity") == [5]


def refusal_of(data):
    with pytest.raises(InputError) as raised:
        read_sheets(data, "a.xlsx")
    return raised.value.problem


ENCRYPTED = bytes.fromhex("d0cf11e0a1b11ae1") + "EncryptedPackage".encode("utf-16-le")
XML_2003 = b'<Workbook xmlns="urn:schemas-microsoft-com:office:spreadsheet">'


@pytest.mark.parametrize(
    ("data", "code", "cause"),
    [
        (b"", "file-cut-short", "empty"),
        (b"Region,Amount\nNorth,5\0\0", "file-cut-short", "cut short"),
        (b"<!DOCTYPE html><html><body>Sign in</body></html>", "file-not-workbook", "web page"),
        (b"<?xml version='1.0'?><a/>", "file-not-workbook", "XML"),
        (b"MIME-Version: 1.0\r\nX-Document-Type: Workbook\r\n", "file-format-unsupported", "MHTML"),
        (
            b"From: <Saved by Blink>\nSubject: a\nMIME-Version: 1.0\n",
            "file-format-unsupported",
            "MHTML",
        ),
        (XML_2003, "file-format-unsupported", "2003"),
        (b"%PDF-1.7", "file-not-workbook", "neither a workbook"),
        (ENCRYPTED, "file-password-protected", "password"),
        (b'a,b\n"x"y,1\n', "csv-malformed", "Row 2"),
        (b"a,b\n\x81,1\n", "csv-encoding-unknown", "encoding"),
    ],
)
def test_a_file_that_is_no_workbook_says_what_it_is(data, code, cause):
    problem = refusal_of(data)
    assert problem.code == code and cause in problem.found


def test_a_guessed_encoding_gives_a_warning_with_an_example():
    (sheet,) = read_sheets("Region,Amount\nZürich,5\n".encode("cp1252"), "a.csv")
    (warning,) = sheet.warnings
    assert warning.code == "csv-encoding-guessed" and "Zürich" in warning.found


def test_half_a_workbook_is_rejected_as_cut_short(compute, tmp_path):
    data = (path := write(tmp_path / "a.xlsx", hot_mix(("North", 2026, 5)))).read_bytes()
    path.write_bytes(data[: len(data) // 2])
    assert [problem.code for problem in compute(path).workbooks[0].problems] == ["file-cut-short"]


def test_a_zip_archive_is_no_workbook(tmp_path):
    path = write_parts(tmp_path / "a.xlsx", {"a.txt": "a"})
    assert refusal_of(path.read_bytes()).code == "file-not-workbook"
