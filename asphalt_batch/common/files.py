"""Writing files whole or not at all."""

import errno
import hashlib
import os
import re
import secrets
import stat
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import chain, count
from pathlib import Path

UNFINISHED = ".unfinished"
_LONGEST_PATH = 259
_RETRY_SECONDS = (0.1, 0.4, 1.0)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def safe_name(text: str) -> str:
    """A file name that every system takes, from text that we do not control."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", text)
    return name.encode()[:150].decode(errors="ignore").strip(" .") or "_"


def alternative_names(path: Path) -> Iterator[Path]:
    """'a (new).xlsx', 'a (new 2).xlsx' and so on, keeping an ending such as .report.xlsx whole."""
    ending = re.search(r"(\.report|\.problems|\.layout)?(\.[^.]+)?$", path.name)
    assert ending is not None
    for number in count(1):
        label = f"new {number}" if number > 1 else "new"
        yield path.with_name(f"{path.name[: ending.start()]} ({label}){ending.group()}")


def free_name(path: Path) -> Path:
    """The path, or the first of its `alternative_names` that no file has."""
    return next(name for name in chain([path], alternative_names(path)) if not name.exists())


def retry_if_locked(action: Callable[[], object]) -> None:
    """Retry what Windows refuses while a virus scanner or Excel holds the file."""
    for pause in _RETRY_SECONDS:
        with suppress(PermissionError):
            action()
            return
        time.sleep(pause)
    action()


def remove(path: Path) -> None:
    """Delete a file, even a read-only one, which Windows would refuse to delete."""
    if not (mode := path.stat().st_mode) & stat.S_IWRITE:
        with suppress(OSError):  # another user's, which may still be deleted
            path.chmod(mode | stat.S_IWRITE)
    retry_if_locked(path.unlink)


def is_disk_fault(error: BaseException) -> bool:
    """Whether the disk is full or failing, whatever the file. Some libraries wrap the error."""
    causes = (error, *error.args[:1], error.__cause__)
    faults = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG, errno.EIO, errno.EROFS)
    return any(isinstance(cause, OSError) and cause.errno in faults for cause in causes)


def name_fitting_folder(folder: Path, text: str) -> str:
    """A safe name, cut so that its reports in `folder` stay within Windows' limit on paths."""
    # Windows counts a path in UTF-16 units, of two bytes each.
    folder_length = len(str(folder.absolute()).encode("utf-16-le", "replace")) // 2
    room = max(_LONGEST_PATH - folder_length - len("/ (99) (new 20).problems.xlsx"), 8)
    cut = safe_name(text).encode("utf-16-le")[: 2 * room].decode("utf-16-le", "ignore")
    return safe_name(cut)


@contextmanager
def temporary_file_beside(path: Path) -> Iterator[Path]:
    """A hidden neighbour of `path` to write into; it is removed unless it was moved."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_name(f".{secrets.token_hex(8)}{UNFINISHED}")
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def flush_to_disk(path: Path) -> None:
    with path.open("rb+") as file:
        os.fsync(file.fileno())


def write_whole(path: Path, content: bytes) -> None:
    """Write a file so that a crash or a power cut leaves the old content or the new."""
    with temporary_file_beside(path) as draft:
        draft.write_bytes(content)
        flush_to_disk(draft)
        retry_if_locked(lambda: draft.replace(path))
    # Makes the rename durable where folders can be opened; Windows journals it by itself.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def template_folder() -> Path:
    """The templates: inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).parents[1]
    installed = package / "templates"
    return installed if installed.is_dir() else package.parent / "templates"
