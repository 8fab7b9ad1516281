import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from asphalt_batch import Workspace
from tests.support.results import contents, read_csv
from tests.support.workbooks import hot_mix
from tests.support.workspaces import drop, tonnes_standing

STORED = Path(__file__).parents[1] / "stored"


def test_a_workspace_of_format_1_opens_whole(tmp_path):
    """The archive is never made again; tests/stored/README.md says what it holds."""
    shutil.unpack_archive(STORED / "workspace-format-1.zip", tmp_path)
    workspace = Workspace(tmp_path)
    status = workspace.status(2026)
    assert status.submissions.state.tolist() == [
        "partly replaced", "stands", "withdrawn", "rejected", "duplicate"
    ]  # fmt: skip
    assert [each.recipient for each in status.mail_owed] == ["air@example.org"]
    assert tonnes_standing(workspace) == [("North", "2026-03", 10), ("North", "2026-03", 2000)]
    assert workspace.verify("2026-03").ok
    assert not workspace.refresh("2026-03").edition.is_new

    drop(workspace, "again.xlsx", hot_mix(("North", "2026-03", 2000)))
    drop(workspace, "april.xlsx", hot_mix(("North", "2026-04", 500)))
    done = workspace.refresh("2026-04")
    assert [receipt.status for receipt in done.receipts] == ["duplicate", "accepted"]
    assert set(read_csv(done.edition.path / "changes.csv").period) == {"2026-04"}
    # 2,500 t at the local 0.02 kg/t, and 10 t of RC at 40% by Table 3.7; a quarter is in A.
    parts = read_csv(done.edition.path / "subregions.csv").query("pollutant == 'NMVOC'")
    assert parts.emission_kg[parts.subregion == "A"].sum() == approx((50 + 2800) / 4)


def test_a_workspace_of_format_2_opens_whole(tmp_path):
    shutil.unpack_archive(STORED / "workspace-format-2.zip", tmp_path)
    workspace = Workspace(tmp_path)
    states = workspace.status(2026).submissions.state.tolist()
    assert states == ["partly replaced", "stands", "stands", "held"]
    assert workspace.settings.email.regions == {"North": ("north@example.org",)}
    assert workspace.verify("2026-06").ok
    north = [("North", "2026-05", 1234), ("North", "2026-06", 2400)]
    assert tonnes_standing(workspace) == [*north, ("South", "2026-06", 700)]
    workspace.decide(4, "replace")
    assert tonnes_standing(workspace) == [*north, ("South", "2026-06", 750)]


@pytest.mark.parametrize("command", [["process"], ["refresh"], ["status"], ["init", "."]])
def test_a_newer_store_is_refused_untouched(workspace, cli, command):
    drop(workspace, "a.xlsx", hot_mix(("North", 2026, 1)))
    with closing(sqlite3.connect(workspace.path / "store/ledger.sqlite")) as ledger:
        ledger.execute("PRAGMA user_version = 99")
    before = contents(workspace.path)
    status, text = cli(*command)
    assert (status, "format 99" in text, contents(workspace.path)) == (2, True, before)


def test_init_again_keeps_settings_and_store(workspace, cli):
    drop(workspace, "a.xlsx", hot_mix(("North", 2026, 1)))
    workspace.process()
    before = contents(workspace.path)
    assert (cli("init", ".").status, contents(workspace.path)) == (0, before)


def test_a_filled_template_of_format_1_still_runs(compute):
    result = compute(STORED / "template-format-1.xlsx")
    assert (result.ok, result.total_kg["NMVOC"]) == (True, approx(15 + 3252.7, abs=0.05))
