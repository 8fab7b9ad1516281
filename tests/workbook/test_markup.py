import openpyxl
import pytest

import asphalt_batch
from tests.support.results import column
from tests.support.workbooks import HEAD, hot_mix, write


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
