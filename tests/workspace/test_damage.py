"""A damaged workspace stops and names the file to restore. It never publishes a wrong total."""

import shutil
import sqlite3
from contextlib import closing
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from asphalt_batch import AsphaltBatchError, Settings, Workspace
from tests.support.results import contents
from tests.support.workbooks import hot_mix
from tests.support.workspaces import drop, enrol, tonnes_counted, workspace_at

LEDGER = "store/ledger.sqlite"
JANUARY, FEBRUARY = ("North", "2026-01", 100), ("North", "2026-02", 230)


@pytest.fixture(scope="module")
def published(tmp_path_factory):
    folder = tmp_path_factory.mktemp("published")
    workspace = workspace_at(folder, '[email]\nto = ["air@example.org"]\n')
    enrol(workspace, {"Region": "North", "Other spellings": "Nord"})
    shutil.copy(folder / LEDGER, folder / "old backup")
    drop(workspace, "january.xlsx", hot_mix(JANUARY))
    workspace.refresh("2026-01")
    return folder


@pytest.fixture
def workspace(published, tmp_path):
    workspace = Workspace(shutil.copytree(published, tmp_path, dirs_exist_ok=True))
    drop(workspace, "february.xlsx", hot_mix(FEBRUARY))
    return workspace


def cut_short(path):
    path.write_bytes(path.read_bytes()[:5000])


def garbled_entry(path):
    with closing(sqlite3.connect(path)) as ledger, ledger:
        ledger.execute("UPDATE submissions SET regions = '[\"Nor'")


DAMAGE = {
    "no ledger": (LEDGER, Path.unlink),
    "empty ledger": (LEDGER, lambda path: path.write_bytes(b"")),
    "not a ledger": (LEDGER, lambda path: path.write_bytes(b"text " * 500)),
    "part of a ledger": (LEDGER, cut_short),
    "garbled ledger": (LEDGER, garbled_entry),
    "older ledger": (LEDGER, lambda path: shutil.copy(path.parents[1] / "old backup", path)),
    "no settings": ("asphalt-batch.toml", Path.unlink),
    "no roster": ("roster.xlsx", Path.unlink),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_commands_stop_until_the_copy_is_restored(workspace, cli, kind):
    name, damage = DAMAGE[kind]
    damage(path := workspace.path / name)
    before, copy = contents(workspace.path), str(Path("store", "copies", path.name))
    for command in (["refresh", "2026-02"], ["status"], ["send"], ["init", "."]):
        status, text = cli(*command)
        assert (status, copy in text, "our fault" in text) == (1, True, False), text
    assert contents(workspace.path) == before

    shutil.copy(workspace.path / copy, path)
    assert workspace.verify().ok and workspace.process().ok
    assert tonnes_counted(workspace) == [JANUARY, FEBRUARY]


def test_a_lost_ledger_with_no_copy_needs_a_backup(workspace, cli):
    shutil.rmtree(workspace.path / "store/copies")
    (workspace.path / LEDGER).unlink()
    status, text = cli("init", ".")
    assert (status, "backup" in text, (workspace.path / LEDGER).exists()) == (1, True, False)


def test_files_that_are_blank_or_not_used_may_be_deleted(workspace, tmp_path):
    (workspace.path / "asphalt-batch.toml").unlink()
    assert Workspace(workspace.path, settings=Settings()).process().ok
    blank = Workspace.create(tmp_path / "blank")
    blank.process()
    for name in ("asphalt-batch.toml", "roster.xlsx"):
        (blank.path / name).unlink()
    assert blank.process().ok


def test_altered_rows_are_not_published(workspace):
    table = pq.read_table(path := workspace.path / "store/tables/1.parquet")
    position = table.column_names.index("amount_t")
    pq.write_table(table.set_column(position, "amount_t", pa.array([999.0])), path)
    with pytest.raises(AsphaltBatchError, match=r"1\.parquet"):
        workspace.refresh("2026-02")
    assert not (workspace.path / "reports/inventory-2026-02").exists()
    assert [fault.code for fault in workspace.verify().faults] == ["stored-rows-altered"]


def test_a_deleted_edition_is_not_sent_and_can_be_written_again(workspace, cli):
    shutil.rmtree(folder := workspace.path / "reports/inventory-2026-01")
    for command in (["send"], ["refresh", "2026-01"]):
        status, text = cli(*command)
        assert (status, "summary.xlsx is missing" in text) == (1, True), text
    assert not list(workspace.path.glob("outbox/*.eml"))
    workspace.verify("inventory-2026-01", out=workspace.path / "again")
    shutil.copytree(workspace.path / "again", folder)
    assert [mail.state for mail in workspace.send()] == ["draft"]


def test_a_name_that_starts_with_a_tilde_is_no_lock_file(workspace):
    drop(workspace, "~approx.xlsx", hot_mix(("North", "2026-03", 57)))
    workspace.process()
    assert tonnes_counted(workspace) == [JANUARY, FEBRUARY, ("North", "2026-03", 57)]


def test_a_ledger_that_we_may_not_change_is_not_called_damaged(workspace, cli, monkeypatch):
    # SQLite opens another user's file like this. A mode would not stop root, who may run the tests.
    def connect_to_read(path, connect=sqlite3.connect, **options):
        return connect(f"{path.absolute().as_uri()}?mode=ro", uri=True, **options)

    monkeypatch.setattr(sqlite3, "connect", connect_to_read)
    status, text = cli("process")
    assert (status, "permission" in text, "backup" in text) == (1, True, False), text
