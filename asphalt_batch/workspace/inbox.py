"""Which files in the inbox are ready to be processed."""

import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.batch.archives import is_archive, unpack
from asphalt_batch.batch.inputs import is_temporary, printable_name
from asphalt_batch.common.files import is_disk_fault, remove
from asphalt_batch.common.own_outputs import LAYOUT_ENDING
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.settings import InboxSettings
from asphalt_batch.workbook.formats import ENDINGS

# A CSV file with no final line break waits this many times longer than other files.
_UNFINISHED_CSV_WAIT_FACTOR = 30
_NANOSECONDS_PER_SECOND = 10**9
_NANOSECONDS_PER_MICROSECOND = 1000
_ZIP_SIGNATURE = b"PK"


class FileState(NamedTuple):
    """What shows whether a file has changed."""

    modified_ns: int
    size: int


def snapshot(inbox: Path) -> dict[Path, FileState]:
    """The state of each file and folder in the inbox, the oldest first."""
    states = {}
    with os.scandir(inbox) as entries:  # on Windows this also lists files that cannot be opened
        for entry in entries:
            path = inbox / entry.name
            if not is_temporary(path):
                with suppress(FileNotFoundError):
                    states[path] = _state_of(path, entry)
    oldest_first = sorted(states, key=lambda path: (states[path].modified_ns, path.name))
    return {path: states[path] for path in oldest_first}


def _state_of(path: Path, entry: os.DirEntry[str]) -> FileState:
    """The file's state; or, if it cannot be opened, the state that its folder lists."""
    try:
        status = path.stat()
    except OSError:
        status = entry.stat(follow_symlinks=False)
    return FileState(status.st_mtime_ns, status.st_size)


def unread_names(inbox: Path) -> list[str]:
    """The names of the files and folders in the inbox that may contain figures."""
    if not inbox.is_dir():
        return []
    names = []
    for path in snapshot(inbox):
        if path.is_dir():
            if any(inner.is_file() for inner in path.rglob("*")):
                names.append(f"{printable_name(path)}/")
        elif path.suffix.lower() not in (".txt", ".md") and not path.name.endswith(LAYOUT_ENDING):
            names.append(printable_name(path))
    return sorted(names)


def unpack_archives(
    inbox: Path, keep_original: Callable[[Path], object]
) -> tuple[list[Message], list[Message]]:
    """Replace each zip file with its workbooks, after `keep_original` has stored it.

    Returns a notice for each zip file that was unpacked, and an error for each that was not.
    """
    notices, failures = [], []
    for archive, state in snapshot(inbox).items():
        if not is_archive(archive):
            continue
        name = printable_name(archive)
        try:
            workbooks, other_names = unpack(archive, inbox)
            # The workbooks get the zip file's time, so that they take its place in the queue.
            for position, path in enumerate(workbooks):
                modified_ns = state.modified_ns + position * _NANOSECONDS_PER_MICROSECOND
                os.utime(path, ns=(modified_ns, modified_ns))
            keep_original(archive)
            remove(archive)
        except (InputError, OSError) as error:
            if is_disk_fault(error):
                raise
            failures.append(message("inbox-zip-not-unpacked", name=name, error=error))
        else:
            notices.append(
                message(
                    "inbox-zip-unpacked.in-part" if other_names else "inbox-zip-unpacked",
                    name=name,
                    workbooks=count_of(len(workbooks), "workbook"),
                    others=join_words(other_names, most=5),
                )
            )
    return notices, failures


def ready_files(inbox: Path, settings: InboxSettings) -> tuple[list[Path], list[Message]]:
    """The workbooks to read now, the oldest first, and notices about the other files.

    A zip-based file such as .xlsx shows by itself whether it is complete. A file of another
    format must also have stayed unchanged for `settle_seconds`, so this may wait that long.
    """
    before = snapshot(inbox)
    workbooks = [path for path in before if path.suffix.lower() in ENDINGS and path.is_file()]
    notices = []
    if others := sorted(map(printable_name, before.keys() - set(workbooks))):
        notices.append(message("inbox-not-workbooks", names=join_words(others, most=5)))
    age_seconds = {
        path: abs(time.time() - before[path].modified_ns / _NANOSECONDS_PER_SECOND)
        for path in workbooks
        if _needs_time_to_settle(path)
    }
    if age_seconds and (pause := settings.settle_seconds - min(age_seconds.values())) > 0:
        time.sleep(pause)
    after = snapshot(inbox)
    longest_wait = _UNFINISHED_CSV_WAIT_FACTOR * settings.settle_seconds
    ready = []
    for path in workbooks:
        is_recent = path in age_seconds and age_seconds[path] < longest_wait
        if after.get(path) == before[path] and not (is_recent and _is_unfinished_csv(path)):
            ready.append(path)
        elif path in after:
            notices.append(message("inbox-file-waiting", name=printable_name(path)))
    return ready, notices


def _needs_time_to_settle(path: Path) -> bool:
    """Whether the file has content that is not a zip archive."""
    with suppress(OSError), path.open("rb") as file:
        return file.read(len(_ZIP_SIGNATURE)) not in (_ZIP_SIGNATURE, b"")
    return False


def _is_unfinished_csv(path: Path) -> bool:
    """Whether this is a CSV or TSV file that does not end with a line break."""
    if path.suffix.lower() not in (".csv", ".tsv"):
        return False
    with suppress(OSError), path.open("rb") as file:
        file.seek(max(path.stat().st_size - 4, 0))
        ending = file.read().rstrip(b"\0")  # UTF-16 puts a zero byte after the line break
        return not ending.endswith((b"\n", b"\r"))
    return False
