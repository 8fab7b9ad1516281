"""A real process, killed or out of disk at one point after another. FAULT_POINTS sets how many."""

import os
import re
import shutil
import sqlite3
import subprocess
import sys
import zipfile
from contextlib import closing
from functools import cache
from pathlib import Path
from typing import NamedTuple

import pytest

from asphalt_batch import Workspace
from tests.support.layout_workbooks import LayoutForm
from tests.support.mails import eml
from tests.support.results import contents
from tests.support.workbooks import HEAD, hot_mix, write
from tests.support.workspaces import drop, enrol, tonnes_counted, workspace_at

pytestmark = [pytest.mark.slow, pytest.mark.usefixtures("worker_processes")]

FAILING = Path(__file__).parents[1] / "support" / "failing.py"
POINTS = int(os.environ.get("FAULT_POINTS", 8))
STORED = Path(__file__).parents[1] / "stored" / "workspace-format-1.zip"


def run_failing(fault, point, folder, command):
    arguments = [sys.executable, FAILING, fault, str(point), folder, *command.split()]
    return subprocess.run(arguments, capture_output=True, text=True)


def outcome(workspace):
    files = contents(workspace.path)
    names = {str(path.relative_to(workspace.path)) for path in files if path.name != "lock"}
    # A stored layout is named by the hash of its text, which has the time of its confirmation.
    names = {re.sub(r"\w+\.json$", "*", name) if "layouts" in name else name for name in names}
    tables = {path.name: files[path] for path in workspace.path.glob("reports/*-03/*.csv")}
    return names, tables, workspace.status().submissions.drop(columns="received").to_dict()


def a_month(folder):
    workspace = workspace_at(folder)
    drop(workspace, "february.xlsx", hot_mix(("North", "2026-02", 90)))
    workspace.refresh("2026-02")
    drop(workspace, "march.xlsx", hot_mix(("North", "2026-03", 100), ("North", "2026-02", 95)))
    drop(workspace, "bad.xlsx", hot_mix(("South", "2026-03", "lots")))
    drop(workspace, "again.xlsx", hot_mix(("North", "2026-02", 90)))


def two_held_files(folder):
    """Both later files are held, and the decision on the first lets the second through."""
    workspace = workspace_at(folder)
    for number, (region, tonnes) in enumerate([("North", 90), ("North.", 95), ("North.", 100)]):
        drop(workspace, f"{number}.xlsx", hot_mix((region, "2026-03", tonnes)))
    workspace.process()


def a_zip_file(folder):
    """Two workbooks of one name, of which the second corrects the first."""
    workspace_at(folder)
    with zipfile.ZipFile(folder / "inbox/march.zip", "w") as archive:
        for tonnes in (90, 100):
            path = write(folder.parent / "march.xlsx", hot_mix(("North", "2026-03", tonnes)))
            archive.write(path, f"{tonnes}/march.xlsx")


def a_mail(folder):
    """Its second workbook corrects the first."""
    workspace = workspace_at(folder)
    enrol(workspace, {"Region": "North", "Contacts": "north@example.org"})
    files = {}
    for tonnes in (90, 100):
        path = write(folder.parent / "march.xlsx", hot_mix(("North", "2026-03", tonnes)))
        files[f"march {tonnes}.xlsx"] = path.read_bytes()
    (folder / "inbox/march.eml").write_bytes(eml("north@example.org", files).as_bytes())


def an_unconfirmed_file(folder):
    workspace = workspace_at(folder, '[input]\nunconfirmed = "hold"')
    rows = [["Region", "Period", "Amount [t]", "Crew"], ["North", "2026-03", 100, "Blue"]]
    drop(workspace, "march.xlsx", {"Hot mix": rows})
    workspace.process()


def a_layout_workbook(folder):
    workspace = workspace_at(folder)
    drop(workspace, "werk.xlsx", {"Werk": [["Monat", "Menge"], ["2026-03", 100]]})
    workspace.process()
    form = LayoutForm(next(folder.glob("rejected/*.layout.xlsx")))
    marks = {"rows": {1: "Header"}, "columns": {"A": "Period", "B": "Amount"}}
    form.page().fill("Hot mix", **marks, values={"Region": "North", "Unit": "t"})
    form.save(folder / "inbox" / "werk.layout.xlsx")


def format_1(folder):
    shutil.unpack_archive(STORED, folder)
    drop(Workspace(folder), "far.xlsx", hot_mix(("North", "2062-04", 5)))


class Job(NamedTuple):
    prepare: object
    command: str
    # North's tonnes in the end, by month, and each submission's state.
    tonnes: list
    states: list
    points: int = POINTS
    # Where points are few, they lie among so many first changes: the job's own.
    within: int = sys.maxsize


MONTH = [(2, 95), (3, 100)], ["replaced", "stands", "rejected", "held"]
STORED_STATES = ["partly replaced", "stands", "withdrawn", "rejected", "duplicate", "held"]
FEW = max(POINTS // 4, 1)
JOBS = {
    "process": Job(a_month, "process", *MONTH),
    "refresh": Job(a_month, "refresh 2026-03", *MONTH),
    "decide": Job(
        two_held_files, "decide 2 replace", [(3, 100)], ["replaced"] * 2 + ["stands"], FEW, 4
    ),
    "unpack": Job(a_zip_file, "process", [(3, 100)], ["replaced", "stands"], FEW, 14),
    "mail": Job(a_mail, "process", [(3, 100)], ["replaced", "stands"], POINTS // 2),
    "confirm": Job(an_unconfirmed_file, "confirm 1", [(3, 100)], ["read again", "stands"], FEW, 6),
    "teach": Job(a_layout_workbook, "process", [(3, 100)], ["stands"], FEW, 12),
    "migrate": Job(format_1, "process", [(3, 10), (3, 2000)], STORED_STATES, FEW, 6),
}
CASES = [
    (fault, name, step)
    for name, job in JOBS.items()
    for fault in ("kill", "full")
    if (fault, name) != ("full", "process")
    for step in range(1, job.points + 1)
]


def finish(workspace, job):
    if job.prepare is a_month:
        workspace.refresh("2026-03")
    elif job.prepare is two_held_files:
        workspace.decide(2, "replace")
    else:
        workspace.process()
        if job.prepare is an_unconfirmed_file and workspace.held():
            workspace.confirm(1)


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    @cache
    def prepared(prepare):
        prepare(folder := tmp_path_factory.mktemp("start") / "workspace")
        return folder

    return prepared


@pytest.fixture(scope="module")
def undisturbed(start, tmp_path_factory):
    @cache
    def changes_and_outcome(fault, name):
        job, folder = JOBS[name], tmp_path_factory.mktemp("undisturbed") / "workspace"
        shutil.copytree(start(job.prepare), folder)
        changes = int(run_failing(fault, 0, folder, job.command).stdout.split()[-1])
        finish(Workspace(folder), job)
        return min(changes, max(job.within, job.points)), outcome(Workspace(folder))

    return changes_and_outcome


@pytest.mark.parametrize(("fault", "name", "step"), CASES)
def test_the_next_run_finishes_the_job(start, undisturbed, tmp_path, fault, name, step):
    job, (changes, expected) = JOBS[name], undisturbed(fault, name)
    workspace = Workspace(shutil.copytree(start(job.prepare), tmp_path / "workspace"))
    dropped = set(contents(workspace.path / "inbox").values())
    process = run_failing(fault, max(changes * step // job.points, 1), workspace.path, job.command)
    if fault == "full":
        assert (process.returncode, "No space left" in process.stderr) == (1, True)
        assert "Traceback" not in process.stderr
        assert "our fault" not in process.stderr
    else:
        assert process.returncode not in (0, 1)
    assert dropped <= set(contents(workspace.path).values())

    finish(workspace, job)
    assert tonnes_counted(workspace) == [("North", f"2026-0{m}", t) for m, t in job.tonnes]
    names, tables, submissions = outcome(workspace)
    assert list(submissions["state"].values()) == job.states
    assert (names, tables, submissions) == expected


def two_years_of_a_plant(folder):
    workspace = workspace_at(folder)
    enrol(workspace, {"Region": "North"})
    rows = [["North", period, 100, "Mill"] for period in ("2025-03", "2026-03")]
    drop(workspace, "mill.xlsx", {"Hot mix": [[*HEAD, "Facility"], *rows]})
    workspace.process()
    shutil.rmtree(folder / "status")


@pytest.mark.parametrize("command", ["add-facilities", "process"])
@pytest.mark.parametrize("point", range(2, 8))
def test_a_kill_leaves_the_roster_and_the_years_pages_whole(start, tmp_path, command, point):
    workspace = Workspace(shutil.copytree(start(two_years_of_a_plant), tmp_path / "workspace"))
    assert run_failing("kill", point, workspace.path, command).returncode != 1
    workspace.add_facilities()
    workspace.process()
    inventory = workspace.settings.inventory
    assert (inventory.regions, [row.name for row in inventory.facilities]) == (("North",), ["Mill"])
    assert "</html>" in (workspace.path / "status/2025.html").read_text("utf-8")
    assert not list(workspace.path.rglob("*.unfinished"))


def ledger_of(folder):
    with closing(sqlite3.connect(folder / "store/ledger.sqlite")) as ledger:
        return ledger.execute("PRAGMA user_version").fetchone(), list(ledger.iterdump())


def test_a_ledger_that_cannot_be_written_keeps_its_old_format(tmp_path):
    """SQLite's own writes pass failing.py by, so here the system refuses them."""
    pytest.importorskip("resource")
    format_1(tmp_path)
    before = ledger_of(tmp_path)
    program = (
        "import resource, sys; from asphalt_batch.cli import execute;"
        "resource.setrlimit(resource.RLIMIT_FSIZE, (1000, 1000)); sys.exit(execute(sys.argv[1:]))"
    )
    arguments = [sys.executable, "-B", "-c", program, "process", "-w", tmp_path]
    process = subprocess.run(arguments, capture_output=True, text=True)
    assert (process.returncode, "If the disk is full" in process.stderr) == (1, True)
    assert ledger_of(tmp_path) == before
    assert [receipt.status for receipt in Workspace(tmp_path).process().receipts] == ["held"]
