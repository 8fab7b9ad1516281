import datetime as dt
import os
import subprocess
import sys
from xml.etree import ElementTree

import pytest

from asphalt_batch.workspace.operator import schedule
from tests.support.workbooks import hot_mix
from tests.support.workspaces import drop, workspace_at


@pytest.mark.parametrize(
    ("today", "month"),
    [("2026-03-09", ""), ("2026-03-10", "2026-02"), ("2026-04-02", "2026-02"),
     ("2026-04-17", "2026-03"), ("2027-01-09", "2026-11"), ("2027-01-10", "2026-12")],
)  # fmt: skip
def test_a_month_stays_due_until_the_next_is(today, month):
    assert schedule.month_due(dt.date(2026, 3, 10), dt.date.fromisoformat(today)) == month


def test_the_first_day_is_not_in_the_past():
    days = [schedule.first_day(dt.date(2026, 12, day), 10) for day in (10, 11)]
    assert days == [dt.date(2026, 12, 10), dt.date(2027, 1, 10)]


def test_a_missed_run_is_made_up_once(workspace, cli):
    month = f"{dt.date.today().replace(day=1) - dt.timedelta(1):%Y-%m}"
    drop(workspace, "a.xlsx", hot_mix(("North", month, 1000)))
    assert f"Published inventory-{month}" in cli("refresh", "--monthly-from", "2020-01-01").text
    drop(workspace, "b.xlsx", hot_mix(("South", month, 70)))
    assert cli("refresh", "--monthly-from", "2020-01-01") == (0, "No edition is due.\n")


def test_tasks_run_on_battery_and_after_a_missed_start(tmp_path, cli):
    workspace_at(tmp_path / "R&D é")
    assert cli("schedule", "--system", "windows", "--day", 12, "-w", "R&D é").status == 0
    task = ElementTree.fromstring((tmp_path / "R&D é/schedule/edition.xml").read_bytes())
    flags = ("StartWhenAvailable", "DisallowStartIfOnBatteries", "StopIfGoingOnBatteries")
    assert [task.findtext(f".//{{*}}{name}") for name in flags] == ["true", "false", "false"]
    assert task.findtext(".//{*}Arguments").endswith(f'-12 -w "{tmp_path.resolve() / "R&D é"}"')


@pytest.mark.skipif(sys.platform == "win32", reason="cron's shell")
def test_a_cron_line_runs_and_logs_even_an_error(tmp_path, cli):
    workspace = workspace_at(tmp_path / "100% a")
    assert cli("schedule", "--system", "cron", "-w", workspace.path).status == 0
    line = (workspace.path / "schedule/crontab.txt").read_text().splitlines()[0]
    assert line.startswith("*/15 * * * * ")
    assert "%" not in line.replace("\\%", "")
    (workspace.path / "asphalt-batch.toml").write_text("[nonsense]")
    command = line.split(" ", 5)[5].replace("\\%", "%")
    process = subprocess.run(["sh", "-c", command], capture_output=True, check=False)
    assert (process.returncode, process.stdout, process.stderr) == (2, b"", b"")
    assert "'nonsense'" in (workspace.path / "asphalt-batch.log").read_text()


@pytest.mark.parametrize(("hour", "repetition"), [(7, ["PT1H", "PT16H30M"]), (23, [])])
def test_the_publishing_task_repeats_each_hour_until_midnight(tmp_path, hour, repetition):
    schedule.for_windows(tmp_path, dt.date(2026, 3, 10), hour, 15, send=False)
    task = ElementTree.fromstring((tmp_path / "schedule/edition.xml").read_bytes())
    assert [part.text for part in task.findall(".//{*}Repetition/*")] == repetition


@pytest.mark.skipif(sys.platform == "win32", reason="cron's shell")
def test_scheduling_again_replaces_only_this_workspaces_cron_lines(tmp_path, monkeypatch):
    # This stands in for crontab, which would change the real jobs of whoever runs the tests.
    table, program = tmp_path / "table", tmp_path / "crontab"
    table.write_text("0 1 * * * backup\n")
    program.write_text(
        f'#!/bin/sh\ncd "{tmp_path}"\n'
        'if [ "$1" = -l ]; then cat table; else cat >new && mv new table; fi\n'
    )
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    for name, minutes in [("it's 100%", 15), ("it's 100% too", 20), ("it's 100%", 5)]:
        jobs = schedule.for_cron(tmp_path / name, dt.date(2026, 3, 10), 7, minutes, send=False)
        subprocess.run(["sh", "-c", *jobs.commands], check=True)
    minutes = [line.split()[0] for line in table.read_text().splitlines()]
    assert minutes == ["0", "*/20", "5", "*/5", "5"]
