"""Scripts that a user can double-click to run the routine, for this system and this Python."""

import shlex
import sys
from contextlib import suppress
from pathlib import Path

from asphalt_batch.common.files import write_whole

# -P keeps files in the current folder from being imported.
PYTHON_ARGUMENTS = ("-P", "-m", "asphalt_batch")
_COMMAND_BY_FILE_NAME = {
    "1 Take in the inbox": "process --ask",
    "2 Publish and send": "refresh --ask",
    "3 Remind late regions": "remind --ask",
    "4 Correct a submission": "review",
    "5 Set up": "setup",
}


def _for_windows(command: str, python: str) -> str:
    """A .cmd script that runs `command` in its own folder, and keeps its window open."""
    arguments = f'{command} -w "%~dp0."'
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
        f'"$@" {command} -w "$(dirname "$0")"',
        "status=$?",
        '[ -t 0 ] && printf "Press Enter to close. " && read -r _',
        "exit $status",
    )
    return "".join(f"{line}\n" for line in lines)


def write(folder: Path, platform: str = sys.platform) -> list[Path]:
    """Write the launchers in a workspace's folder, and return their paths.

    On a computer that does not have this Python, they run the installed `asphalt-batch` instead.
    """
    scripts = _scripts(folder, platform)
    for path, content in scripts.items():
        if not path.is_file() or path.read_bytes() != content:
            _write_script(path, content)
    return list(scripts)


def add_missing(folder: Path) -> list[Path]:
    """Write the launchers that an older workspace does not have, and return their paths.

    The others stay as they are, because they may name a colleague's Python.
    """
    added = []
    for path, content in _scripts(folder, sys.platform).items():
        if not path.exists():
            with suppress(PermissionError):  # The routine works without them.
                _write_script(path, content)
                added.append(path)
    return added


def _scripts(folder: Path, platform: str) -> dict[Path, bytes]:
    ending = {"win32": "cmd", "darwin": "command"}.get(platform, "sh")
    script = _for_windows if ending == "cmd" else _for_shell
    return {
        folder / f"{name}.{ending}": script(command, sys.executable).encode()
        for name, command in _COMMAND_BY_FILE_NAME.items()
    }


def _write_script(path: Path, content: bytes) -> None:
    write_whole(path, content)
    with suppress(OSError):  # a network share may not have an executable flag
        path.chmod(path.stat().st_mode | 0o111)
