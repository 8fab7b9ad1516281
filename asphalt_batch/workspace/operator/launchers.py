"""Scripts that a user can double-click to run the routine, for this system and this Python."""

import shlex
import sys
from contextlib import suppress
from pathlib import Path

from asphalt_batch.common.files import write_whole

# -P keeps files in the current folder from being imported.
PYTHON_ARGUMENTS = ("-P", "-m", "asphalt_batch")
_COMMAND_BY_FILE_NAME = {
    "1 Take in the inbox": "process",
    "2 Publish and send": "refresh",
    "3 Remind late regions": "remind",
}


def _for_windows(command: str, python: str) -> str:
    """A .cmd script that runs `command` in its own folder, and keeps its window open."""
    arguments = f'{command} --ask -w "%~dp0."'
    python = python.replace("%", "%%")
    lines = (
        "@echo off",
        "setlocal",
        "chcp 65001 >nul",  # so that the lines below are read as UTF-8
        f'if not exist "{python}" goto elsewhere',
        f'"{python}" {" ".join(PYTHON_ARGUMENTS)} {arguments}',
        "goto done",
        ":elsewhere",
        f"call asphalt-batch {arguments}",
        ":done",
        "set status=%errorlevel%",
        "pause",
        "exit /b %status%",
    )
    return "".join(f"{line}\r\n" for line in lines)


def _for_shell(command: str, python: str) -> str:
    """A shell script that runs `command` in its own folder, and keeps its window open."""
    lines = (
        "#!/bin/sh",
        f"set -- {shlex.join([python, *PYTHON_ARGUMENTS])}",
        '[ -x "$1" ] || set -- asphalt-batch',
        f'"$@" {command} --ask -w "$(dirname "$0")"',
        "status=$?",
        '[ -t 0 ] && printf "Press Enter to close. " && read -r _',
        "exit $status",
    )
    return "".join(f"{line}\n" for line in lines)


def write(folder: Path, platform: str = sys.platform) -> list[Path]:
    """Write the launchers in a workspace's folder, and return their paths.

    On a computer that does not have this Python, they run the installed `asphalt-batch` instead.
    """
    ending = {"win32": "cmd", "darwin": "command"}.get(platform, "sh")
    script = _for_windows if ending == "cmd" else _for_shell
    paths = []
    for name, command in _COMMAND_BY_FILE_NAME.items():
        path = folder / f"{name}.{ending}"
        content = script(command, sys.executable).encode()
        if not path.is_file() or path.read_bytes() != content:
            write_whole(path, content)
            with suppress(OSError):  # a network share may not have an executable flag
                path.chmod(path.stat().st_mode | 0o111)
        paths.append(path)
    return paths
