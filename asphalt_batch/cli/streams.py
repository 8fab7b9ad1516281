"""Where printed text goes: a console with an old code page, a pipe, or a log."""

import codecs
import datetime as dt
import io
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

from asphalt_batch.common.text import without_symbols

_LARGEST_LOG = 5_000_000


def _spelt_out(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = without_symbols(error.object[error.start : error.end])
    return text.encode("ascii", "backslashreplace").decode(), error.end


def prepare() -> None:
    """A file or a pipe gets UTF-8, and not Windows' code page, unless another is asked for."""
    codecs.register_error("spelt-out", _spelt_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="spelt-out")


@contextmanager
def logged_to(path: Path, command: str) -> Iterator[None]:
    """A log that has grown large gives way to a new one, and is kept as .old."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_file() and path.stat().st_size > _LARGEST_LOG:
        with suppress(PermissionError):  # open elsewhere
            path.replace(path.with_suffix(".old" + path.suffix))
    with (
        path.open("a", buffering=1, encoding="utf-8", errors="backslashreplace") as log,
        redirect_stdout(log),
        redirect_stderr(log),
    ):
        log.write(f"--- {dt.datetime.now():%Y-%m-%d %H:%M:%S} {command}\n")
        yield
