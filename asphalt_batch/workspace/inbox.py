"""Which files in the inbox are ready to be taken in."""

import time
from contextlib import suppress
from pathlib import Path

from asphalt_batch.batch.inputs import is_temporary, printable_name
from asphalt_batch.settings import InboxSettings
from asphalt_batch.text import listing
from asphalt_batch.workbook.formats import ENDINGS

# A CSV file with no final line break waits this many times longer than other files.
_UNENDED_PATIENCE = 30


def snapshot(inbox: Path) -> dict[Path, tuple[int, int]]:
    """Each entry's time and size, the oldest first."""
    found = {}
    for path in inbox.iterdir():
        with suppress(FileNotFoundError):
            if not is_temporary(path):
                status = path.stat()
                found[path] = status.st_mtime_ns, status.st_size
    return dict(sorted(found.items(), key=lambda item: (item[1][0], item[0].name)))


def ready_files(inbox: Path, settings: InboxSettings) -> tuple[list[Path], list[str]]:
    """The workbooks to read now, and notices about the rest.

    A zip archive shows by itself whether it is whole. Other formats may not, so they must also
    have been quiet for a while.
    """
    before = snapshot(inbox)
    workbooks = [path for path in before if path.suffix.lower() in ENDINGS and path.is_file()]
    others = sorted(map(printable_name, before.keys() - set(workbooks)))
    notices = (
        [f"Left in the inbox, not being workbooks: {listing(others, most=5)}."] if others else []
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
