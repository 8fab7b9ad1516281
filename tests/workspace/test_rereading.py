"""A store of format 1 keeps what counted, until `reread`. tests/stored/README.md has its files."""

import shutil
from pathlib import Path

import pytest
from pytest import approx

from asphalt_batch import Workspace
from tests.support.results import contents
from tests.support.workbooks import table
from tests.support.workspaces import drop

STORED = Path(__file__).parents[1] / "stored" / "workspace-format-1-misread.zip"
# A square is 100 ft², and takes 20 lb.
SQUARE_T = 20 * 0.45359237 / 1000


@pytest.fixture
def old(tmp_path):
    shutil.unpack_archive(STORED, tmp_path)
    return Workspace(tmp_path)


def counted(workspace):
    """The squares of February and March, and the tanks' tonnes at 1.1 t/m³."""
    rows = workspace.compute().emissions.query("pollutant == 'NMVOC'").sort_values("period")
    roofs, tanks = (rows.activity[rows.source == source] for source in ("roofing", "tank"))
    return approx((roofs / SQUARE_T).tolist()), sorted(round(m3 * 1.1) for m3 in tanks)


def test_what_counted_still_counts_once_the_store_is_migrated(old):
    assert counted(old) == ([10_000, 250], [45])
    assert not old.refresh("2026-03").edition.is_new
    assert counted(old) == ([10_000, 250], [45])


def test_verify_names_the_correction(old, cli):
    before = contents(old.path)
    status, text = cli("verify", "2026-03")
    assert (status, "Submission 1 (roofs.xlsx)" in text) == (0, True)
    assert all(f"{squares * SQUARE_T:.3f} t" in text for squares in (30_000, 300))
    assert before.items() <= contents(old.path).items()


def test_a_damaged_original_is_no_correction(old, cli):
    for path in (old.path / "store/originals").iterdir():
        path.write_bytes(path.read_bytes()[:-100])
    status, text = cli("verify", "2026-03")
    assert (status, "has been altered" in text, "today's reader" in text) == (1, True, False)


@pytest.mark.slow
def test_rereading_what_status_lists_corrects_it_all(old, cli):
    listed = old.status().to_reread
    assert list(listed) == [1, 4, 5]
    assert "T1 and T2" in listed[4]
    assert all(reason in cli("status").text for reason in listed.values())
    assert cli("reread", *listed).status == 0
    assert counted(old) == ([100, 250], [45, 100, 210])
    status = old.status()
    assert (status.to_reread, list(status.outdated)) == ({}, ["inventory-2026-03"])
    assert old.refresh("2026-03").edition.name == "inventory-2026-03-rev2"
    assert [old.verify(name).ok for name in old.status().editions] == [True, True]


@pytest.mark.parametrize("order", [(1, 4, 5), (5, 4, 1)])
def test_corrections_since_the_upgrade_still_apply(old, order):
    tank = {"Facility": "Depot", "Tank": "T1", "Asphalt class": "paving", "Temperature [°C]": 150}
    drop(old, "t1.xlsx", {"Tanks": table(tank | {"Throughput [t]": 120})})
    drop(old, "february.xlsx", {"Roofing": table({"Period": "2026-02", "Felt [squares]": 110})})
    assert old.process().ok
    for number in order:
        assert old.reread(number).ok
    assert counted(old) == ([110, 250], [45, 120, 210])


def test_a_damaged_original_is_not_read_again(old, cli):
    """Not even one that is still a good workbook."""
    for path in (old.path / "store/originals").iterdir():
        shutil.move(
            drop(old, "a.xlsx", {"Roofing": table({"Period": "2026-02", "Felt [squares]": 7})}),
            path,
        )
    assert 1 not in old.status().to_reread
    status, text = cli("reread", 1)
    assert (status, "Restore it" in text) == (1, True)
    assert counted(old) == ([10_000, 250], [45])
