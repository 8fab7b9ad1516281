"""From a sender's workbook to its control totals, its coloured copy and its answered questions."""

import openpyxl
import pytest

import asphalt_batch
from asphalt_batch.workspace import receipts
from tests.support.results import column
from tests.support.workbooks import hot_mix, values_of, write
from tests.support.workspaces import drop, tonnes_counted

ROWS = [("North", "2026-03", 1211), ("South", "2026-03", 347), ("East", "2026-03", 95)]
WITH_TOTAL = hot_mix(*ROWS, ("Total", "2026-03", 1653))
# It is called a total, but is not the sum of the others.
IN_DOUBT = hot_mix(*ROWS, ("Total", "2026-03", 900))
LINES = ("Hot mix: 3 rows, 1,653 t counted", "left out C5 (1 number, 1,653 t)")


def answer(path, word):
    book = openpyxl.load_workbook(path)
    assert book["Hot mix"]["D1"].value == "Count"
    book["Hot mix"]["D5"] = word
    book.save(path)
    return path


def test_check_prints_the_control_totals_and_colours_each_cell(cli, compute, tmp_path):
    write(tmp_path / "a.xlsx", WITH_TOTAL)
    text = cli("check", "a.xlsx", "--out", "out").text
    assert all(line in text for line in LINES)

    front, sheet = openpyxl.load_workbook(copy := tmp_path / "out" / "a.reading.xlsx")
    legend = {cell.fill.fgColor.rgb: cell.value for cell in front["A"][4:11]}
    roles = [legend[sheet[cell].fill.fgColor.rgb] for cell in ("C1", "A2", "C2", "C5")]
    assert roles == ["Header", "Label", "Activity", "Summary"]
    again = compute(copy)
    assert column(again, "activity") == [1211, 347, 95]
    assert front.title not in set(again.problems.sheet)


def test_the_reports_have_the_control_totals(tmp_path):
    result = asphalt_batch.run(write(tmp_path / "a.xlsx", WITH_TOTAL), tmp_path / "out")
    assert result.workbooks[0].accounts[0].counted == {"t": 1653}
    counted = values_of(result.files["a.report.xlsx"], "Control totals")
    assert counted[1:] == [("Hot mix", "Hot mix", 3, 1653, "t", 1)]
    assert "C5" in result.files["a.report.html"].read_text("utf-8").split('id="control-totals"')[1]


@pytest.mark.parametrize("name", ["a.xlsx", "Hot mix.csv"])
@pytest.mark.parametrize(("word", "total"), [("no", 1653), ("yes", 2553)])
def test_a_question_is_answered_in_the_marked_up_copy(compute, tmp_path, name, word, total):
    if (path := tmp_path / name).suffix == ".csv":
        path.write_text("".join(",".join(map(str, row)) + "\n" for row in IN_DOUBT["Hot mix"]))
    else:
        write(path, IN_DOUBT)
    copy = asphalt_batch.run(path, tmp_path / "out").files[f"{path.stem}.problems.xlsx"]
    assert not compute(copy).ok
    assert sum(column(compute(answer(copy, word)), "activity")) == total


def test_accounts_and_questions_outlast_a_crash_before_reporting(workspace, monkeypatch):
    drop(workspace, "good.xlsx", WITH_TOTAL)
    drop(workspace, "asked.xlsx", IN_DOUBT)
    with monkeypatch.context() as broken:
        broken.setattr(receipts, "inventory_of_submissions", lambda *_: 1 / 0)
        assert "will be tried again" in workspace.process().receipts[0].text
    (good,) = workspace.process().receipts
    assert all(line in good.text for line in LINES)
    assert values_of(good.path.with_name("good.report.xlsx"), "Left out")[1][-1] == "C5"

    copy = answer(workspace.path / "rejected" / "asked.problems.xlsx", "yes")
    copy.rename(workspace.path / "inbox" / copy.name)
    workspace.process()
    assert ("Total", "2026-03", 900) in tonnes_counted(workspace)
