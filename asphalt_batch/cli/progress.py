"""A bar on a terminal, and plain lines in a log. Quick work shows neither."""

import sys
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager

import click

from asphalt_batch.common.progress import Item

_QUIET_SECONDS, _TICK_SECONDS, _LOG_SECONDS = 1, 0.2, 2


def progress(items: Iterable[Item], total: int, doing: str, /) -> Iterator[Item]:
    """Shown from a thread, since one large workbook can be the only item."""
    done, finished = 0, threading.Event()

    def report() -> None:
        if finished.wait(_QUIET_SECONDS):
            return
        with (_bar if sys.stderr.isatty() else _log)(total, doing) as show:
            while not finished.wait(_TICK_SECONDS):
                show(done)

    (reporter := threading.Thread(target=report, daemon=True)).start()
    try:
        for item in items:
            yield item
            done += 1
    finally:
        finished.set()
        reporter.join()


@contextmanager
def _bar(total: int, doing: str) -> Iterator[Callable[[int], object]]:
    from tqdm import tqdm

    layout = "{l_bar}{bar}| {n:,} of {total:,} [{elapsed}]"
    with tqdm(desc=doing, total=total, leave=False, miniters=0, bar_format=layout) as bar:
        yield lambda done: bar.update(done - bar.n)


@contextmanager
def _log(total: int, doing: str) -> Iterator[Callable[[int], object]]:
    shown, when = -1, float("-inf")

    def show(done: int) -> None:
        nonlocal shown, when
        if done != shown and time.monotonic() - when >= _LOG_SECONDS:
            click.echo(f"{doing}: {done:,} of {total:,}", err=True)
            shown, when = done, time.monotonic()

    yield show
