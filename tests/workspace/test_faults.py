"""A real process, killed or out of disk at one point after another. FAULT_POINTS sets how many."""

import os
import shutil
import subprocess
import sys
from functools import cache
from pathlib import Path

import pytest

from asphalt_batch import Workspace
from tests.support.results import contents
from tests.support.workbooks import hot_mix
from tests.support.workspaces import drop, tonnes_standing, workspace_at

FAILING = Path(__file__).parents[1] / "support" / "failing.py"
POINTS = int(os.environ.get("FAULT_POINTS", 12))
COMMANDS = {"process": ["process"], "refresh": ["refresh", "2026-03"]}


def run_failing(fault, point, folder, command):
    arguments = [sys.executable, FAILING, fault, str(point), folder, *COMMANDS[command]]
    return subprocess.run(arguments, capture_output=True, text=True)


def outcome(workspace):
    files = contents(workspace.path)
    names = {str(path.relative_to(workspace.path)) for path in files if path.name != "lock"}
    tables = {path.name: files[path] for path in workspace.path.glob("reports/*-03/*.csv")}
    return names, tables, workspace.status().submissions.drop(columns="received").to_dict()


@pytest.fixture(scope="module")
def start(tmp_path_factory):
    workspace = workspace_at(tmp_path_factory.mktemp("start"))
    drop(workspace, "february.xlsx", hot_mix(("North", "2026-02", 90)))
    workspace.refresh("2026-02")
    drop(workspace, "march.xlsx", hot_mix(("North", "2026-03", 100), ("North", "2026-02", 95)))
    drop(workspace, "bad.xlsx", hot_mix(("South", "2026-03", "lots")))
    drop(workspace, "again.xlsx", hot_mix(("North", "2026-02", 90)))
    return workspace.path


@pytest.fixture(scope="module")
def undisturbed(start, tmp_path_factory):
    @cache
    def changes_and_outcome(fault, command):
        folder = shutil.copytree(start, tmp_path_factory.mktemp("undisturbed") / "workspace")
        changes = int(run_failing(fault, 0, folder, command).stdout.split()[-1])
        Workspace(folder).refresh("2026-03")
        return changes, outcome(Workspace(folder))

    return changes_and_outcome


@pytest.mark.parametrize("step", range(1, POINTS + 1))
@pytest.mark.parametrize(
    ("fault", "command"), [("kill", "process"), ("kill", "refresh"), ("full", "refresh")]
)
def test_the_next_run_finishes_the_job(start, undisturbed, tmp_path, fault, command, step):
    changes, expected = undisturbed(fault, command)
    workspace = Workspace(shutil.copytree(start, tmp_path / "workspace"))
    done = run_failing(fault, max(changes * step // POINTS, 1), workspace.path, command)
    if fault == "full":
        assert (done.returncode, "No space left" in done.stderr) == (1, True)
        assert "Traceback" not in done.stderr
        assert "our fault" not in done.stderr
    else:
        assert done.returncode not in (0, 1)
    assert set(contents(start / "inbox").values()) <= set(contents(workspace.path).values())

    workspace.refresh("2026-03")
    assert tonnes_standing(workspace) == [("North", "2026-02", 95), ("North", "2026-03", 100)]
    assert outcome(workspace) == expected
