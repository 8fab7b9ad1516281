"""Which files in the inbox are ready to be taken in."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from asphalt_batch.batch.archives import is_archive, unpack
from asphalt_batch.batch.inputs import is_temporary, printable_name
from asphalt_batch.common.files import is_disk_fault, remove
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.settings import InboxSettings
from asphalt_batch.workbook.cells import FileError
from asphalt_batch.workbook.formats import ENDINGS

# A CSV file with no final line break waits this many times longer than other files.
_UNENDED_PATIENCE = 30


def snapshot(inbox: Path) -> dict[Path, tuple[int, int]]:
    """Each entry's time and size, the oldest first."""
    found = {}
    with os.scandir(inbox) as entries:  # on Windows it also knows those that cannot be opened
        for entry in entries:
            if not is_temporary(path := inbox / entry.name):
                with suppress(FileNotFoundError):
                    found[path] = _time_and_size(path, entry)
    return dict(sorted(found.items(), key=lambda item: (item[1][0], item[0].name)))


def _time_and_size(path: Path, entry: os.DirEntry[str]) -> tuple[int, int]:
    try:
        status = path.stat()
    except OSError:
        status = entry.stat(follow_symlinks=False)
    return status.st_mtime_ns, status.st_size


def unread(inbox: Path) -> list[str]:
    """What lies there and may hold figures."""
    return sorted(
        printable_name(path) + "/" * path.is_dir()
        for path in (snapshot(inbox) if inbox.is_dir() else ())
        if (
            any(map(Path.is_file, path.rglob("*")))
            if path.is_dir()
            else path.suffix.lower() not in (".txt", ".md")
        )
    )


def unpack_archives(inbox: Path, keep: Callable[[Path], object]) -> list[str]:
    """Put each zip file's workbooks in its place, once `keep` has stored it. Returns notices."""
    notices = []
    for archive, (moment, _) in snapshot(inbox).items():
        if not is_archive(archive):
            continue
        name = printable_name(archive)
        try:
            paths, others = unpack(archive, inbox)
            for turn, path in enumerate(paths):  # they take its place in the queue
                os.utime(path, ns=(moment + turn * 1000,) * 2)
            keep(archive)
            remove(archive)
        except (FileError, OSError) as error:
            if is_disk_fault(error):
                raise
            notices.append(f"{name} was not unpacked. {error}")
        else:
            rest = f" Not workbooks, so not read: {join_words(others, most=5)}." * bool(others)
            notices.append(f"Unpacked {count_of(len(paths), 'workbook')} from {name}.{rest}")
    return notices


def ready_files(inbox: Path, settings: InboxSettings) -> tuple[list[Path], list[str]]:
    """The workbooks to read now, and notices about the rest.

    A zip archive shows by itself whether it is whole. Other formats may not, so they must also
    have been quiet for a while.
    """
    before = snapshot(inbox)
    workbooks = [path for path in before if path.suffix.lower() in ENDINGS and path.is_file()]
    others = sorted(map(printable_name, before.keys() - set(workbooks)))
    notices = (
        [f"Left in the inbox, not being workbooks: {join_words(others, most=5)}."] if others else []
    )
    ages = {path: abs(time.time() - before[path][0] / 1e9) for path in workbooks if _is_plain(path)}
    if (pause := settings.settle_seconds - min(ages.values(), default=float("inf"))) > 0:
        time.sleep(pause)
    after, ready = snapshot(inbox), []
    for path in workbooks:
        unended = ages.get(
            path, float("inf")
        ) < _UNENDED_PATIENCE * settings.settle_seconds and _is_unended(path)
        if after.get(path) == before[path] and not unended:
            ready.append(path)
        elif path in after:
            notices.append(f"Waiting for {printable_name(path)}: it may still be being copied.")
    return ready, notices


def _is_plain(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        return file.read(2) not in (b"PK", b"")
    return False


def _is_unended(path: Path) -> bool:
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        return path.suffix.lower() in (".csv", ".tsv") and not file.read().rstrip(b"\0").endswith(
            (b"\n", b"\r")
        )
    return False
