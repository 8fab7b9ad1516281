"""Files to double-click, for this system and this Python."""

import shlex
import sys
from contextlib import suppress
from pathlib import Path

from asphalt_batch.common.files import write_whole

# -P keeps files in the current folder from being imported.
MODULE = ("-P", "-m", "asphalt_batch")
_LAUNCHERS = {
    "1 Take in the inbox": "process",
    "2 Publish and send": "refresh",
    "3 Remind late regions": "remind",
}


def _for_windows(command: str, python: str) -> str:
    arguments = f'{command} --ask -w "%~dp0."'
    python = python.replace("%", "%%")
    lines = (
        "@echo off",
        "setlocal",
        "chcp 65001 >nul",  # so that the lines below are read as UTF-8
        f'if not exist "{python}" goto elsewhere',
        f'"{python}" {" ".join(MODULE)} {arguments}',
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
    lines = (
        "#!/bin/sh",
        f"set -- {shlex.join([python, *MODULE])}",
        '[ -x "$1" ] || set -- asphalt-batch',
        f'"$@" {command} --ask -w "$(dirname "$0")"',
        "status=$?",
        '[ -t 0 ] && printf "Press Enter to close. " && read -r _',
        "exit $status",
    )
    return "".join(f"{line}\n" for line in lines)


def write(folder: Path, platform: str = sys.platform) -> list[Path]:
    """On a computer that lacks this Python, they fall back on the installed `asphalt-batch`."""
    ending = {"win32": "cmd", "darwin": "command"}.get(platform, "sh")
    script = _for_windows if ending == "cmd" else _for_shell
    paths = []
    for name, command in _LAUNCHERS.items():
        path, content = folder / f"{name}.{ending}", script(command, sys.executable).encode()
        if not path.is_file() or path.read_bytes() != content:
            write_whole(path, content)
            with suppress(OSError):  # a share may have no modes
                path.chmod(path.stat().st_mode | 0o111)
        paths.append(path)
    return paths
