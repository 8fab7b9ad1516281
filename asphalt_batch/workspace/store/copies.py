"""Copies of the files that a workspace cannot do without: the ledger, the settings and the roster.

A copy has two uses. The compiler can restore it, and it shows us that a file has gone missing.
Without the settings or the roster a command would still run, and would give other totals.
"""

from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from asphalt_batch.common.files import write_whole
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError

# SQLite counts a file's transactions here ("Database File Format", section 1.3.6).
_CHANGE_COUNTER = slice(24, 28)


def copy_of(path: Path, store_folder: Path) -> Path:
    return store_folder / "copies" / path.name


def keep_copy(path: Path, store_folder: Path) -> None:
    """Bring the file's copy up to date, unless the file is absent or another program locks it."""
    copy = copy_of(path, store_folder)
    with suppress(FileNotFoundError, PermissionError):
        content = path.read_bytes()
        if not (copy.is_file() and copy.read_bytes() == content):
            write_whole(copy, content)


def require_present(paths: Iterable[Path], store_folder: Path) -> None:
    """Raise an error for a file that is missing, although the workspace has used it."""
    for path in paths:
        if not path.exists() and (copy := copy_of(path, store_folder)).is_file():
            raise AsphaltBatchError(message("workspace-file-missing", path=path, copy=copy))


def damaged_ledger(ledger: Path, name: str = "ledger-damaged") -> AsphaltBatchError:
    """The error with the catalogue's message `name`, and the way to restore the ledger."""
    copy = copy_of(ledger, ledger.parent)
    remedy = message("ledger-remedy" if copy.is_file() else "ledger-remedy.no-copy", copy=copy)
    return AsphaltBatchError(message(name, path=ledger, copy=copy, remedy=remedy.found))


def require_latest(ledger: Path) -> None:
    """Raise an error if only the ledger was restored from a backup, and not the rest of the store.

    Its next submission would take the number, and overwrite the rows, of one that it has lost.
    """
    copy = copy_of(ledger, ledger.parent)
    if copy.is_file() and _transactions_in(copy) > _transactions_in(ledger):
        raise damaged_ledger(ledger, "ledger-damaged.older")


def _transactions_in(database: Path) -> int:
    with database.open("rb") as file:
        return int.from_bytes(file.read(_CHANGE_COUNTER.stop)[_CHANGE_COUNTER])
