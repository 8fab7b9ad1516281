import subprocess
from unittest.mock import Mock

import openpyxl
import pytest

from asphalt_batch.analysis.inventory import Inventory
from tests.support.programs import PROGRAM
from tests.support.results import contents
from tests.support.workbooks import hot_mix, table, values_of
from tests.support.workspaces import drop, tonnes_counted, workspace_at

MARCH = hot_mix(("North", "2026-03", 100))


def names(folder):
    return sorted(path.name for path in folder.iterdir())


def test_each_file_is_stored_or_returned_with_a_receipt(workspace, cli):
    good = drop(workspace, "good.xlsx", MARCH).read_bytes()
    bad = drop(workspace, "bad.xlsx", hot_mix(("South", "2026-03", "lots"))).read_bytes()
    assert cli("process").status == 1
    assert names(workspace.path / "inbox") == []
    assert good in contents(workspace.path / "store").values()
    assert (workspace.path / "rejected/bad.xlsx").read_bytes() == bad
    assert "bad.problems.xlsx" in names(workspace.path / "rejected")
    assert names(workspace.path / "reports/submissions/0001") == [
        "good.receipt.txt", "good.report.html", "good.report.xlsx"
    ]  # fmt: skip
    assert cli("process").status == 0


def test_a_correction_replaces_its_own_and_the_receipt_says_what_stays(workspace):
    drop(workspace, "a.xlsx", MARCH | {"Emulsion": table({"Amount [t]": 3})})
    drop(workspace, "b.xlsx", hot_mix(("NORTH", "Mar 2026", 120)))
    changed, stays = workspace.process().receipts[1].text.split("Still counted")
    assert "Hot mix, NORTH, 2026-03: from 100 t to 120 t (was submission 1)" in changed
    assert "from earlier files and all sheets: 3 t" in stays
    assert [row[2] for row in tonnes_counted(workspace)] == [3, 120]


def test_a_receipt_takes_one_inventory_and_its_report_has_no_other_file(workspace, monkeypatch):
    def report_of(receipt):
        path = receipt.path.with_name("a.report.xlsx")
        return {name: values_of(path, name) for name in openpyxl.load_workbook(path).sheetnames}

    def numbers(report):
        cells = ((name, cell) for name, rows in report.items() for row in rows for cell in row)
        return [(name, cell) for name, cell in cells if isinstance(cell, float | int)]

    sheets = {"Cutback": table({"Amount [t]": 30})}
    drop(workspace, "a.xlsx", sheets)
    alone = report_of(workspace.process().receipts[0])
    workspace.withdraw(1)
    parts = [["Region", "Subregion", "Population"], ["North", "A", 1]]
    drop(workspace, "others.xlsx", MARCH | {"Allocation": parts})
    workspace.process()

    compute = Mock(wraps=Inventory.compute)
    monkeypatch.setattr(Inventory, "compute", compute)
    drop(workspace, "a.xlsx", sheets)
    with_others = report_of(workspace.process().receipts[0])
    assert compute.call_count == 1
    assert (list(with_others), numbers(with_others)) == (list(alone), numbers(alone))


def test_a_month_inside_a_counted_year_is_rejected_naming_it(workspace):
    drop(workspace, "year.xlsx", hot_mix(("North", 2026, 900)))
    drop(workspace, "month.xlsx", MARCH)
    receipt = workspace.process().receipts[1]
    assert (receipt.status, "submission 1 (year.xlsx)" in receipt.text) == ("rejected", True)
    assert tonnes_counted(workspace) == [("North", "2026", 900)]


def test_the_same_content_again_does_not_undo_a_correction(workspace):
    for name, tonnes in (("a", 100), ("b", 120), ("c", 100)):
        drop(workspace, f"{name}.xlsx", hot_mix(("North", "2026-03", tonnes)))
    assert workspace.process().receipts[2].status == "held"
    assert tonnes_counted(workspace) == [("North", "2026-03", 120)]


def test_withdrawing_brings_back_what_was_replaced(workspace, cli):
    drop(workspace, "a.xlsx", MARCH)
    drop(workspace, "b.xlsx", hot_mix(("North", "2026-Q1", 400)))
    workspace.process()
    assert "Hot mix, North, 2026-03" in cli("withdraw", 2).text
    assert tonnes_counted(workspace) == [("North", "2026-03", 100)]
    assert [cli("withdraw", number).status for number in (2, 9)] == [2, 2]


@pytest.mark.parametrize("share", [0, 0.5])
def test_a_half_copied_file_is_waited_for(workspace, share):
    path = drop(workspace, "a.xlsx", MARCH)
    whole = path.read_bytes()
    path.write_bytes(whole[: int(len(whole) * share)])
    for _ in range(2):  # a steady size proves nothing
        processed = workspace.process()
        assert (processed.receipts, processed.ok, processed.notices[0].code) == (
            [],
            True,
            "inbox-file-waiting",
        )
        assert "a.xlsx" in processed.notices[0]
    path.write_bytes(whole)
    assert workspace.process().receipts[0].status == "accepted"


def test_a_file_that_stays_cut_short_is_rejected_in_the_end(tmp_path):
    workspace = workspace_at(tmp_path, "[inbox]\npatience_hours = 0")
    (tmp_path / "inbox/a.xlsx").write_bytes(b"PK\3\4")
    assert workspace.process().receipts[0].status == "rejected"


def test_a_csv_file_that_stops_in_a_number_is_waited_for(tmp_path):
    workspace = workspace_at(tmp_path, "[inbox]\nsettle_seconds = 1")
    (tmp_path / "inbox/Hot mix.csv").write_text("Region,Period,Amount [t]\nNorth,2026,12")
    assert workspace.process().receipts == []


def test_lock_and_temporary_files_are_left_alone(workspace):
    strays = ["._a.xlsx", ".~lock.a.xlsx#", "a.xlsx.part", "~$a.xlsx"]
    for name in strays:
        (workspace.path / "inbox" / name).write_bytes(b"x")
    processed = workspace.process()
    assert (processed.receipts, processed.notices, names(workspace.path / "inbox")) == (
        [],
        [],
        strays,
    )


def test_watching_processes_what_arrives(tmp_path):
    workspace = workspace_at(tmp_path, "[inbox]\nrescan_seconds = 0.05")
    passes = workspace.watch()
    assert [next(passes).receipts for _ in range(2)] == [[], []]
    drop(workspace, "a.xlsx", MARCH)
    assert next(passes).receipts[0].status == "accepted"


@pytest.mark.slow
def test_two_processors_do_not_collide(workspace):
    for number in range(6):
        drop(workspace, f"{number}.xlsx", hot_mix((f"R{number}", "2026-03", 5)))
    command = [*PROGRAM, "refresh", "2026-03", "-w", workspace.path]
    assert [process.wait() for process in [subprocess.Popen(command) for _ in range(2)]] == [0, 0]
    status = workspace.status()
    assert (status.submissions.state.tolist(), len(status.editions)) == (["stands"] * 6, 1)


def test_status_shows_who_is_missing(tmp_path, cli):
    workspace = workspace_at(tmp_path, '[inventory]\nregions = ["North", "South"]')
    drop(workspace, "a.xlsx", hot_mix(("north", "2024-Q1", 5), ("north", "2024-05", 2)))
    workspace.process()
    grid = {line.split()[0]: line.split()[1:7] for line in cli("status").text.splitlines()[1:3]}
    assert grid == {"North": ["Q", "Q", "Q", "--", "ok", "--"], "South": ["--"] * 6}
