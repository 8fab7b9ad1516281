"""Writing files whole or not at all."""

import hashlib
import os
import re
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path

UNFINISHED = ".unfinished"
_RETRY_SECONDS = (0.1, 0.4, 1.0)


def sha256_of(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def safe_name(text: str) -> str:
    """A file name that every system takes, from text that we do not control."""
    name = re.sub(r'[<>:"/\\|?*\x00-\x1f\ud800-\udfff]', "_", text)
    return name.encode()[:150].decode(errors="ignore").strip(" .") or "_"


def alternatives(path: Path) -> Iterator[Path]:
    """'a (new).xlsx', 'a (new 2).xlsx' and so on, keeping an ending such as .report.xlsx whole."""
    ending = re.search(r"(\.report|\.problems)?(\.[^.]+)?$", path.name)
    assert ending is not None
    for number in count(1):
        label = f"new {number}" if number > 1 else "new"
        yield path.with_name(f"{path.name[: ending.start()]} ({label}){ending.group()}")


def patiently(action: Callable[[], object]) -> None:
    """Retry what Windows refuses while a virus scanner or Excel holds the file."""
    for pause in _RETRY_SECONDS:
        with suppress(PermissionError):
            action()
            return
        time.sleep(pause)
    action()


@contextmanager
def draft_of(path: Path) -> Iterator[Path]:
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
    with draft_of(path) as draft:
        draft.write_bytes(content)
        flush_to_disk(draft)
        patiently(lambda: draft.replace(path))
    # Makes the rename durable where folders can be opened; Windows journals it by itself.
    with suppress(OSError):
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)


def template_folder() -> Path:
    """Inside the package when installed from a wheel, beside it in a checkout."""
    package = Path(__file__).parent
    installed = package / "templates"
    return installed if installed.is_dir() else package.parent / "templates"
