import json
import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pytest
from pytest import approx

from asphalt_batch import Workspace
from asphalt_batch.workspace.store import opening
from tests.support.results import contents, read_csv
from tests.support.workbooks import hot_mix
from tests.support.workspaces import drop, tonnes_counted

STORED = Path(__file__).parents[1] / "stored"


def query(workspace, statement):
    """The first value that the statement gives."""
    with closing(sqlite3.connect(workspace.path / "store/ledger.sqlite")) as ledger:
        return ledger.execute(statement).fetchone()[0]


def problems_of(workspace, number):
    with opening.opened(workspace.path / "store", to_write=False) as opened:
        return opened.submissions[number].problems


def test_a_problem_is_stored_as_six_fields_with_its_code(workspace):
    drop(workspace, "a.xlsx", hot_mix(("North", 2026, -5)))
    workspace.process()
    (stored,) = json.loads(query(workspace, "SELECT problems FROM submissions"))
    assert (stored[:3], stored[5:]) == (["Hot mix", "C2", "error"], ["amount-negative"])
    assert [problem.code for problem in problems_of(workspace, 1)] == ["amount-negative"]


def test_a_problem_of_an_earlier_format_loads_without_a_code(tmp_path):
    shutil.unpack_archive(STORED / "workspace-format-1.zip", tmp_path)
    problems = problems_of(Workspace(tmp_path), 4)
    assert ("error", "") in [(problem.severity, problem.code) for problem in problems]


def test_a_workspace_of_format_1_opens_whole(tmp_path):
    """The archive is never made again; tests/stored/README.md says what it holds."""
    shutil.unpack_archive(STORED / "workspace-format-1.zip", tmp_path)
    workspace = Workspace(tmp_path)
    status = workspace.status(2026)
    assert status.submissions.state.tolist() == [
        "partly replaced", "stands", "withdrawn", "rejected", "duplicate"
    ]  # fmt: skip
    assert [mail.recipient for mail in status.mail_owed] == ["air@example.org"]
    assert tonnes_counted(workspace) == [("North", "2026-03", 10), ("North", "2026-03", 2000)]
    assert workspace.verify("2026-03").ok
    assert not workspace.refresh("2026-03").edition.is_new

    drop(workspace, "again.xlsx", hot_mix(("North", "2026-03", 2000)))
    drop(workspace, "april.xlsx", hot_mix(("North", "2026-04", 500)))
    processed = workspace.refresh("2026-04")
    assert [receipt.status for receipt in processed.receipts] == ["duplicate", "accepted"]
    assert set(read_csv(processed.edition.path / "changes.csv").period) == {"2026-04"}
    # 2,500 t at the local 0.02 kg/t, and 10 t of RC at 40% by Table 3.7; a quarter is in A.
    parts = read_csv(processed.edition.path / "subregions.csv").query("pollutant == 'NMVOC'")
    assert parts.emission_kg[parts.subregion == "A"].sum() == approx((50 + 2800) / 4)


def test_a_workspace_of_format_2_opens_whole(tmp_path):
    shutil.unpack_archive(STORED / "workspace-format-2.zip", tmp_path)
    workspace = Workspace(tmp_path)
    states = workspace.status(2026).submissions.state.tolist()
    assert states == ["partly replaced", "stands", "stands", "held"]
    assert workspace.settings.email.regions == {"North": ("north@example.org",)}
    assert workspace.verify("2026-06").ok
    north = [("North", "2026-05", 1234), ("North", "2026-06", 2400)]
    assert tonnes_counted(workspace) == [*north, ("South", "2026-06", 700)]
    assert workspace.status().to_reread == {}
    assert list(tmp_path.glob("store/reread-*")), "the reader has changed, so it was tried on them"
    assert query(workspace, "PRAGMA user_version") == 2
    workspace.decide(4, "replace")
    assert query(workspace, "PRAGMA user_version") == 3
    assert tonnes_counted(workspace) == [*north, ("South", "2026-06", 750)]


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


def test_a_replacement_of_format_2_can_become_an_addition(workspace):
    for tonnes in (4001, 3980):
        drop(workspace, f"{tonnes}.xlsx", hot_mix(("North", "2025-08", tonnes)))
    workspace.process()
    with closing(sqlite3.connect(workspace.path / "store/ledger.sqlite")) as ledger, ledger:
        ledger.execute("UPDATE submissions SET format = 2, replacements = '[]'")
    workspace.decide(2, "add")
    assert tonnes_counted(workspace) == [("North", "2025-08", 3980), ("North", "2025-08", 4001)]


def test_a_workspace_of_format_3_opens_whole(tmp_path):
    shutil.unpack_archive(STORED / "workspace-format-3.zip", tmp_path)
    workspace = Workspace(tmp_path)
    states = workspace.status(2026).submissions.state.tolist()
    assert states == ["stands", "held", "stands", "stands"]
    assert workspace.verify("2026-06").ok
    mill = [("North", "2026-05", 1234), ("North", "2026-06", 3000)]
    south = [("South", "2026-06", 90), ("South", "2026-06", 700)]
    assert tonnes_counted(workspace) == [*mill, *south]
    register = workspace.settings.inventory
    assert register.facility_name("North", "Old Mill") == "Mill"
    assert (register.facilities[0].point_source, register.areas) == (True, {"North": "Metro"})
    assert len(register.limits) == 1

    (held,) = workspace.status(2026).submissions.query("state == 'held'").id
    workspace.decide(held, "add")
    drop(workspace, "july.xlsx", {"Werk": [["Monat", "Menge", "Preis"], ["2026-07", 380, 55]]})
    workspace.process()
    read_by_the_layout = {("North", "2026-06", 410), ("North", "2026-07", 380)}
    assert read_by_the_layout <= set(tonnes_counted(workspace))
