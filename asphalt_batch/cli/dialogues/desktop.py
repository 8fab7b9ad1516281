"""Whether someone is there to answer, and opening files for them."""

import os
import sys
import webbrowser
from pathlib import Path

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError


def at_a_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def require_terminal() -> None:
    if not at_a_terminal():
        raise UsageError(message("terminal-needed"))


def has_desktop() -> bool:
    return sys.platform in ("win32", "darwin") or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )


def show(path: Path) -> None:
    """Open a file or a folder, but not without a desktop: a text browser would fill the window."""
    if at_a_terminal() and has_desktop() and path.exists():
        if sys.platform == "win32":
            os.startfile(path.absolute())
        else:
            webbrowser.open(path.absolute().as_uri())
