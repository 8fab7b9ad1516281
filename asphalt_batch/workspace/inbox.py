"""Which files in the inbox are ready to be processed."""

import hashlib
import os
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.batch.archives import (
    ArchiveContents,
    PackedWorkbook,
    is_archive,
    paths_for,
    read_archive,
)
from asphalt_batch.batch.inputs import is_temporary, printable_name
from asphalt_batch.common.files import is_disk_fault, remove, write_whole
from asphalt_batch.common.own_outputs import LAYOUT_ENDING
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.settings import InboxSettings
from asphalt_batch.workbook.formats import ENDINGS
from asphalt_batch.workspace.mail_origins import MailOrigin, load_origins, save_origins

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
    inbox: Path, keep_original: Callable[[Path], tuple[str, str]]
) -> tuple[list[Message], list[Message]]:
    """Replace each zip file and mail with its workbooks, after `keep_original` has stored it.

    Returns a notice for each one that was unpacked, and an error for each that was not.
    """
    notices, failures = [], []
    states = snapshot(inbox)
    origins = {
        name: origin for name, origin in load_origins(inbox).items() if inbox / name in states
    }
    save_origins(inbox, origins)
    for archive, state in states.items():
        if not is_archive(archive):
            continue
        name = printable_name(archive)
        try:
            contents = read_archive(archive)
            _sha256, original = keep_original(archive)
            _replace_with_workbooks(archive, state, contents, original, origins)
        except (InputError, OSError) as error:
            if is_disk_fault(error):
                raise
            failures.append(message("inbox-zip-not-unpacked", name=name, error=error))
        else:
            notices.append(
                message(
                    "inbox-zip-unpacked.in-part" if contents.other_names else "inbox-zip-unpacked",
                    name=name,
                    workbooks=count_of(len(contents.workbooks), "workbook"),
                    others=join_words(contents.other_names, most=5),
                )
            )
    return notices, failures


def _replace_with_workbooks(
    archive: Path,
    state: FileState,
    contents: ArchiveContents,
    original: str,
    origins: dict[str, MailOrigin],
) -> None:
    """Note the workbooks' mails in `origins`, write the workbooks, and remove the archive.

    After a crash at any step, the next run repeats the steps and writes the very same files.
    """
    inbox = archive.parent

    def is_from_no_other_mail(path: Path) -> bool:
        return path.name not in origins or origins[path.name].original == original

    workbooks = paths_for(contents.workbooks, inbox, is_from_no_other_mail)
    for path, workbook in workbooks.items():
        if workbook.mails:
            sha256 = hashlib.sha256(workbook.content).hexdigest()
            senders = [mail.sender for mail in workbook.mails]
            subject = next((mail.subject for mail in workbook.mails if mail.subject), "")
            origins[path.name] = MailOrigin(sha256, senders, subject, original)
    save_origins(inbox, origins)
    new_paths = [path for path in workbooks if not path.exists() or path.name in origins]
    try:
        for position, (path, workbook) in enumerate(workbooks.items()):
            write_whole(path, workbook.content)
            modified_ns = _time_in_queue(workbook, state) + position * _NANOSECONDS_PER_MICROSECOND
            os.utime(path, ns=(modified_ns, modified_ns))
        remove(archive)
    except OSError as error:
        # The archive will be unpacked again, so its workbooks must not be entered now as well.
        for path in new_paths:
            path.unlink(missing_ok=True)
        if isinstance(error, PermissionError):
            raise InputError(message("inbox-archive-open")) from error
        raise


def _time_in_queue(workbook: PackedWorkbook, archive: FileState) -> int:
    """When the workbook's mail was sent, or else when its archive was saved, in nanoseconds.

    Mails are often saved together in any order, and a correction must come after what it corrects.
    """
    with suppress(OverflowError, OSError, ValueError):  # a date that the system cannot convert
        if workbook.mails and (sent := workbook.mails[0].sent):
            sent_ns = int(sent.timestamp()) * _NANOSECONDS_PER_SECOND
            if 0 < sent_ns < archive.modified_ns:
                return sent_ns
    return archive.modified_ns


def ready_files(inbox: Path, settings: InboxSettings) -> tuple[list[Path], list[Message]]:
    """The workbooks to read now, the oldest first, and notices about the other files.

    A zip-based file such as .xlsx shows by itself whether it is complete. A file of another
    format must also have stayed unchanged for `settle_seconds`, so this may wait that long.
    """
    before = snapshot(inbox)
    workbooks = [path for path in before if path.suffix.lower() in ENDINGS and path.is_file()]
    notices = []
    unread = (path for path in before.keys() - set(workbooks) if not is_archive(path))
    if others := sorted(map(printable_name, unread)):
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
