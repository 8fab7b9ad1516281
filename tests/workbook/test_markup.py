import openpyxl
import pytest

import asphalt_batch
from tests.support.results import column
from tests.support.workbooks import HEAD, Shown, hot_mix, write


@pytest.mark.parametrize("name", ["Hot mix.xlsx", "Hot mix.csv"])
def test_the_marked_up_workbook_runs_once_corrected(compute, tmp_path, name):
    rows = [("North", "2026-03", "lots"), ("South", "2026-03", "7")]
    if (path := tmp_path / name).suffix == ".csv":
        path.write_text("\n".join(map(",".join, [HEAD, *rows])))
    else:
        write(path, hot_mix(*rows))
    marked_up = asphalt_batch.run(path, tmp_path / "out").files["Hot mix.problems.xlsx"]

    book = openpyxl.load_workbook(marked_up)
    bad, good = book["Hot mix"]["C2"], book["Hot mix"]["C3"]
    assert (bad.value, bad.fill.fill_type, good.fill.fill_type) == ("lots", "solid", None)
    assert "not a number" in bad.comment.text
    assert book.worksheets[0]["C5"].hyperlink.location == "'Hot mix'!C2"

    bad.value = 5
    book.save(marked_up)
    corrected = compute(marked_up)
    assert column(corrected, "activity") == [5, 7]
    assert "Problems" not in set(corrected.problems.sheet)


def test_a_file_that_cannot_be_opened_still_gets_its_list(tmp_path):
    (path := tmp_path / "a.xlsx").write_text("<html>Sign in</html>")
    marked_up = asphalt_batch.run(path, tmp_path / "out").files["a.problems.xlsx"]
    assert "web page" in openpyxl.load_workbook(marked_up).active["D5"].value


@pytest.mark.parametrize(
    "name", ["Plant [export]", "Monthly production of all the plants that we run"]
)
def test_the_copy_of_a_csv_file_still_fits_its_layout(compute, tmp_path, name):
    (path := tmp_path / f"{name}.csv").write_text("Ort,Monat,Menge\nNorth,2026-03,lots\n")
    columns = {"Ort": "Region", "Monat": "Period", "Menge": "Amount [t]"}
    reading = {"layouts": [{"sheet": name, "read_as": "Hot mix", "columns": columns}]}
    settings = asphalt_batch.Settings(input=reading)
    marked_up = asphalt_batch.run(path, tmp_path, settings=settings).files[f"{name}.problems.xlsx"]

    book = openpyxl.load_workbook(marked_up)
    book.worksheets[1]["C2"] = 5
    book.save(marked_up)
    assert column(compute(marked_up, input=reading), "activity") == [5]


def test_a_coloured_copy_is_never_taken_from_a_folder_even_once_saved_again(cli, tmp_path):
    write(tmp_path / "good.xlsx", hot_mix(("North", "2026-03", 5)))
    write(tmp_path / "bad.xlsx", hot_mix(("North", "2026-03", "lots")))
    (tmp_path / "page.xlsx").write_text("<html>Sign in</html>")
    assert "Wrote good.reading.xlsx" in cli("check", ".", "--out", ".").text
    for name in ("bad", "page"):
        book = openpyxl.load_workbook(tmp_path / f"{name}.reading.xlsx")
        assert "rejected" in book.active["A2"].value
        book.save(tmp_path / f"{name}.reading.xlsx")
    checked = asphalt_batch.check(tmp_path)
    assert [workbook.name for workbook in checked.workbooks] == [
        "bad.xlsx",
        "good.xlsx",
        "page.xlsx",
    ]


def test_no_copy_is_made_that_would_hide_an_error(compute, tmp_path):
    (path := tmp_path / "Hot mix.csv").write_text("Region,Period,Amount [t]\nNorth,2026-03,1,200\n")
    marked_up = asphalt_batch.run(path, tmp_path / "out").files["Hot mix.problems.xlsx"]
    assert not compute(marked_up).ok


@pytest.mark.parametrize("ending", ["ods", "xls"])
def test_the_copy_of_another_format_runs_once_corrected(compute, libreoffice, tmp_path, ending):
    rows = [("North", "2026-03", "lots"), ("South", "2026-03", Shown(7000, '0" kg"'))]
    path = write(tmp_path / "a.xlsx", {"Hot mix": [["Region", "Period", "Amount"], *rows]})
    converted = libreoffice.convert([path], ending, tmp_path / "in")
    marked_up = asphalt_batch.run(converted, tmp_path / "out").files["a.problems.xlsx"]
    book = openpyxl.load_workbook(marked_up)
    book["Hot mix"]["C2"] = "5 t"
    book.save(marked_up)
    assert column(compute(marked_up), "activity") == [5, 7]


@pytest.mark.parametrize("name", ["hot-mix_2025", "our hot mix 2025 final"])
def test_the_copy_of_a_csv_file_keeps_the_year_in_its_name(tmp_path, name):
    (path := tmp_path / f"{name}.csv").write_text("Region,Amount [t]\nNorth,lots\n")
    marked_up = asphalt_batch.run(path, tmp_path / "out").files[f"{name}.problems.xlsx"]
    assert openpyxl.load_workbook(marked_up).sheetnames == ["Problems", "Hot mix 2025"]
