"""What Windows does differently. Each test also runs there."""

import codecs
import os
import stat
import subprocess
from pathlib import Path

import pytest

import asphalt_batch
from asphalt_batch.messages import message
from asphalt_batch.workspace import recording
from tests.support.programs import PROGRAM
from tests.support.workbooks import SAMPLES, hot_mix, table, write
from tests.support.workspaces import drop, tonnes_counted, workspace_at

NORTH, SOUTH = (hot_mix((name, "2026-03", t)) for name, t in (("North", 1000), ("South", 70)))


def test_wildcards_are_expanded(cli, tmp_path):
    for name in ("n1", "n2", "south", "~$n1"):
        write(tmp_path / "in [2026]" / f"{name}.xlsx", NORTH)
    checked = asphalt_batch.check(tmp_path / "in [2026]" / "*n?.xlsx")
    assert [workbook.name for workbook in checked.workbooks] == ["n1.xlsx", "n2.xlsx"]
    assert cli("check", "in*/s*.xlsx").text.startswith("south.xlsx: accepted")
    assert cli("check", "x*.xlsx") == (2, f"Error: {message('path-missing', path='x*.xlsx')}\n")


@pytest.mark.parametrize("sheets", [NORTH, hot_mix(("North", "2026-03", "lots"))])
def test_no_path_passes_259_characters(tmp_path, sheets):
    workspace = workspace_at(tmp_path / ("w" * max(150 - len(str(tmp_path)), 1)))
    drop(workspace, "n" * (247 - len(str(workspace.path))) + ".xlsx", sheets)
    (receipt,) = workspace.process().receipts
    assert len(list(receipt.path.parent.iterdir())) >= 3
    assert max(len(str(path)) for path in workspace.path.rglob("*")) <= 259


def test_a_file_whose_reports_cannot_be_written_blocks_nothing(workspace):
    drop(workspace, "a.xlsx", NORTH)
    drop(workspace, "b.xlsx", SOUTH)
    (folder := workspace.path / "reports" / "submissions").mkdir()
    (folder / "0001").write_text("in the way")
    first, second = workspace.process().receipts
    assert "could not be written" in first.path.read_text()
    assert second.path.with_name("b.report.xlsx").is_file()
    assert list((workspace.path / "inbox").iterdir()) == []
    (folder / "0001").unlink()
    assert workspace.process().receipts[0].path.with_name("a.report.xlsx").is_file()
    assert [tonnes for *_, tonnes in tonnes_counted(workspace)] == [1000, 70]


def test_a_file_that_cannot_be_stored_stays_is_named_and_blocks_nothing(workspace, monkeypatch):
    def keep_rows(store, submission, *rest, keep=recording.keep_rows):
        if submission.name == "a.xlsx":
            raise ValueError("unforeseen")
        keep(store, submission, *rest)

    monkeypatch.setattr(recording, "keep_rows", keep_rows)
    drop(workspace, "a.xlsx", NORTH)
    drop(workspace, "b.xlsx", SOUTH)
    assert not workspace.process().ok
    assert tonnes_counted(workspace) == [("South", "2026-03", 70)]
    assert [file[:2] for file in workspace.status().outstanding] == [("a.xlsx", "unread")]


def test_a_read_only_file_leaves_the_inbox(workspace, monkeypatch):
    def unlink(path, *, missing_ok=False, unlink=Path.unlink):
        if path.exists() and not path.stat().st_mode & stat.S_IWRITE:
            raise PermissionError(13, "Access is denied")
        unlink(path, missing_ok)

    monkeypatch.setattr(Path, "unlink", unlink)
    (path := drop(workspace, "a.xlsx", NORTH)).chmod(stat.S_IREAD)
    assert (workspace.process().notices, path.exists()) == ([], False)


def test_the_store_waits_for_a_virus_scanner(workspace, monkeypatch):
    def replace(path, target, replace=Path.replace):
        if target.parent.name == "originals" and not refused:
            refused.append(target)
            raise PermissionError(13, "Used by another process")
        return replace(path, target)

    refused = []
    monkeypatch.setattr(Path, "replace", replace)
    drop(workspace, "a.xlsx", NORTH)
    assert workspace.process().ok
    assert refused[0].is_file()


@pytest.mark.slow
@pytest.mark.parametrize(("code_page", "minus"), [("cp1252", "(1 - "), ("", "(1 − ")])
def test_redirected_output_is_readable(tmp_path, code_page, minus):
    row = {"Amount [t]": 10, "Plant type": "drum", "Control": "fabric filter"}
    path = write(tmp_path / "a.xlsx", {"Hot mix": table(row)})
    command = [*PROGRAM, "explain", path, "--sheet", "Hot mix", "--row", "2"]
    printed = subprocess.check_output(command, env=os.environ | {"PYTHONIOENCODING": code_page})
    assert minus in printed.decode(code_page or "utf-8")
    assert b"\\u" not in printed


def test_our_own_words_in_csv_are_ascii_and_have_no_mark(sample_reports):
    assert "3-5" in (sample_reports / "emissions.csv").read_text("utf-8")
    assert [p.name for p in sample_reports.glob("*.csv") if not p.read_bytes().isascii()] == []


def test_csv_for_excel_has_a_mark_and_keeps_names(tmp_path):
    write(tmp_path / "a.xlsx", hot_mix(("Trentino–Südtirol", "2026-03", 10)))
    settings = asphalt_batch.Settings(report={"csv": "excel"})
    for _ in range(2):  # the second time, among its own outputs
        result = asphalt_batch.run(tmp_path, tmp_path, settings=settings)
    assert len(result.workbooks) == 1
    assert {path.read_bytes()[:3] for path in tmp_path.glob("*.csv")} == {codecs.BOM_UTF8}
    assert "Trentino–Südtirol" in (tmp_path / "emissions.csv").read_text("utf-8-sig")


def test_no_command_in_the_manual_needs_more_than_powershell_5():
    root = SAMPLES.parent
    pages = [root / "README.md", *(root / "docs").glob("*.md")]
    assert [page.name for page in pages if "&&" in page.read_text("utf-8")] == []
