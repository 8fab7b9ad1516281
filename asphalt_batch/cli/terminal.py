"""Where printed text goes (an old console, a pipe or a log), and how progress is shown there."""

import codecs
import datetime as dt
import io
import os
import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, redirect_stderr, redirect_stdout, suppress
from pathlib import Path

import click

from asphalt_batch.common.progress import Item

_LARGEST_LOG_BYTES = 5_000_000
# Progress is shown only after the quiet time. A bar is redrawn more often than a log gets a line.
_QUIET_SECONDS = 1
_BAR_SECONDS = 0.2
_LOG_SECONDS = 2


def prepare_streams() -> None:
    """Give a file or a pipe UTF-8, and not Windows' code page, unless another is asked for."""
    codecs.register_error("spell-out", _spell_out)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            keeps_encoding = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if keeps_encoding else "utf-8", errors="spell-out")


def _spell_out(error: UnicodeError) -> tuple[str, int]:
    """A codec error handler that writes symbols in ASCII if the console does not have them."""
    from asphalt_batch.common.text import without_symbols

    assert isinstance(error, UnicodeEncodeError)
    text = without_symbols(error.object[error.start : error.end])
    return text.encode("ascii", "backslashreplace").decode(), error.end


@contextmanager
def logged_to(path: Path, command: str) -> Iterator[None]:
    """Add all output to a log file. A large log is first renamed to .old."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.is_file() and path.stat().st_size > _LARGEST_LOG_BYTES:
        with suppress(PermissionError):  # It is open elsewhere.
            path.replace(path.with_suffix(".old" + path.suffix))
    with (
        path.open("a", buffering=1, encoding="utf-8", errors="backslashreplace") as log,
        redirect_stdout(log),
        redirect_stderr(log),
    ):
        log.write(f"--- {dt.datetime.now():%Y-%m-%d %H:%M:%S} {command}\n")
        yield


def progress(items: Iterable[Item], total: int, label: str, /) -> Iterator[Item]:
    """Yield the items, and show a bar on a terminal or plain lines in a log.

    A thread does the showing, because one large workbook can be the only item.
    """
    completed, finished = 0, threading.Event()

    def show_until_finished() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        display = _progress_bar if sys.stderr.isatty() else _progress_lines
        with display(total, label) as show:
            while not finished.wait(_BAR_SECONDS):
                show(completed)

    thread = threading.Thread(target=show_until_finished, daemon=True)
    thread.start()
    try:
        for item in items:
            yield item
            completed += 1
    finally:
        finished.set()
        thread.join()


@contextmanager
def _progress_bar(total: int, label: str) -> Iterator[Callable[[int], object]]:
    """Give a function that moves a bar to the number of completed items."""
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {n:,} of {total:,} [{elapsed}]"
    with tqdm(desc=label, total=total, leave=False, miniters=0, bar_format=layout) as bar:
        yield lambda completed: bar.update(completed - bar.n)


@contextmanager
def _progress_lines(total: int, label: str) -> Iterator[Callable[[int], object]]:
    """Give a function that prints the number of completed items, if it has changed."""
    last_count, last_time = -1, float("-inf")

    def show(completed: int) -> None:
        nonlocal last_count, last_time
        if completed != last_count and time.monotonic() - last_time >= _LOG_SECONDS:
            click.echo(f"{label}: {completed:,} of {total:,}", err=True)
            last_count, last_time = completed, time.monotonic()

    yield show
