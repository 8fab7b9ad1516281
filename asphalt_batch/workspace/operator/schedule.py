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
from asphalt_batch.workspace.operator.launchers import MODULE

LOG_FILE = "asphalt-batch.log"


class Schedule(NamedTuple):
    files: list[Path]
    # What to type to switch it on.
    commands: list[str]


def first_day(today: dt.date, day: int) -> dt.date:
    month = add_months(f"{today:%Y-%m}", int(today.day > day))
    return dt.date.fromisoformat(f"{month}-{day:02}")


def month_due(first: dt.date, today: dt.date) -> str:
    """The month before the latest publishing day that has come; '' before the first."""
    return add_months(f"{today:%Y-%m}", -1 - (today.day < first.day)) if today >= first else ""


def _arguments(root: Path, first: dt.date, send: bool) -> dict[str, list[str]]:
    start, end = [*MODULE, "--log", str(root / LOG_FILE)], [*["--send"] * send, "-w", str(root)]
    return {
        "inbox": [*start, "process", *end],
        "edition": [*start, "refresh", "--monthly-from", first.isoformat(), *end],
    }


def for_cron(root: Path, first: dt.date, hour: int, minutes: int, send: bool) -> Schedule:
    times = {"inbox": f"*/{minutes} * * * *", "edition": f"5 {hour}-23 * * *"}
    lines = [
        # In a crontab, % ends the command.
        f"{times[job]} {shlex.join([sys.executable, *arguments])}\n".replace("%", "\\%")
        for job, arguments in _arguments(root, first, send).items()
    ]
    write_whole(path := root / "schedule" / "crontab.txt", "".join(lines).encode())
    return Schedule([path], [f"(crontab -l; cat {shlex.quote(str(path))}) | crontab -"])


def for_windows(root: Path, first: dt.date, hour: int, minutes: int, send: bool) -> Schedule:
    windowless = Path(sys.executable).with_name("pythonw.exe")
    files, commands = [], []
    for job, arguments in _arguments(root, first, send).items():
        task = render(
            "task.xml",
            job=job,
            start=f"{first if job == 'edition' else dt.date.today()}T{hour:02}:00:00",
            minutes=minutes,
            program=windowless if windowless.is_file() else sys.executable,
            arguments=subprocess.list2cmdline(arguments),
            folder=root,
        )
        # schtasks refuses any other encoding.
        write_whole(path := root / "schedule" / f"{job}.xml", task.encode("utf-16"))
        files.append(path)
        commands.append(f'schtasks /Create /F /TN "Asphalt {job} ({root.name})" /XML "{path}"')
    return Schedule(files, commands)
