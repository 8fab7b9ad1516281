"""The unattended routine, as Task Scheduler XML or cron lines.

The publishing job runs often and does nothing until a month is due, so a missed run is made up.
"""

import datetime as dt
import shlex
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.common.files import write_whole
from asphalt_batch.common.periods import add_months
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.workspace.operator.launchers import PYTHON_ARGUMENTS

LOG_FILE = "asphalt-batch.log"
_LAST_HOUR = 23


class Schedule(NamedTuple):
    """The files that describe the scheduled jobs."""

    files: list[Path]
    # What to type to switch it on.
    commands: list[str]


def first_day(today: dt.date, day: int) -> dt.date:
    """The first date from `today` on that is this `day` of its month."""
    month = add_months(f"{today:%Y-%m}", 1 if today.day > day else 0)
    return dt.date.fromisoformat(f"{month}-{day:02}")


def month_due(first: dt.date, today: dt.date) -> str:
    """The month whose edition is due, or '' if the `first` publishing day has not come yet.

    On the same day of each later month, the month before it becomes due.
    """
    if today < first:
        return ""
    months_back = 1 if today.day >= first.day else 2
    return add_months(f"{today:%Y-%m}", -months_back)


def _arguments(root: Path, first: dt.date, send: bool) -> dict[str, list[str]]:
    """By job, the arguments for Python. `root` is the workspace's folder."""
    program = [*PYTHON_ARGUMENTS, "--log", str(root / LOG_FILE)]
    options = ["--send", "-w", str(root)] if send else ["-w", str(root)]
    return {
        "inbox": [*program, "process", *options],
        "edition": [*program, "refresh", "--monthly-from", first.isoformat(), *options],
    }


def for_cron(root: Path, first: dt.date, hour: int, minutes: int, send: bool) -> Schedule:
    """Write cron lines that process every `minutes`, and publish monthly from `first` at `hour`."""
    times = {"inbox": f"*/{minutes} * * * *", "edition": f"5 {hour}-{_LAST_HOUR} * * *"}
    lines = [
        f"{times[job]} {_cron_command([sys.executable, *arguments])}\n"
        for job, arguments in _arguments(root, first, send).items()
    ]
    path = root / "schedule" / "crontab.txt"
    write_whole(path, "".join(lines).encode())
    # Each line that we ever wrote for this workspace names its log, so those lines are replaced.
    our_log = shlex.quote(_cron_command(["--log", str(root / LOG_FILE)]))
    other_lines = f"crontab -l | grep -vF -e {our_log}"
    return Schedule([path], [f"({other_lines}; cat {shlex.quote(str(path))}) | crontab -"])


def _cron_command(arguments: list[str]) -> str:
    return shlex.join(arguments).replace("%", "\\%")  # In a crontab, % ends the command.


def for_windows(root: Path, first: dt.date, hour: int, minutes: int, send: bool) -> Schedule:
    """Write tasks that process every `minutes`, and publish monthly from `first` at `hour`."""
    windowless = Path(sys.executable).with_name("pythonw.exe")
    files, commands = [], []
    for job, arguments in _arguments(root, first, send).items():
        task = render(
            "task.xml",
            job=job,
            start=f"{first if job == 'edition' else dt.date.today()}T{hour:02}:00:00",
            minutes=minutes,
            hours_left=_LAST_HOUR - hour,
            program=windowless if windowless.is_file() else sys.executable,
            arguments=subprocess.list2cmdline(arguments),
            folder=root,
        )
        path = root / "schedule" / f"{job}.xml"
        write_whole(path, task.encode("utf-16"))  # schtasks refuses any other encoding
        files.append(path)
        commands.append(f'schtasks /Create /F /TN "Asphalt {job} ({root.name})" /XML "{path}"')
    return Schedule(files, commands)
