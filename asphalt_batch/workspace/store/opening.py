"""Making and opening a store. One that is damaged or too new is refused untouched."""

import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from asphalt_batch.common.files import retry_if_locked, temporary_file_beside
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.workspace.store import Store, copies
from asphalt_batch.workspace.store.schema import FORMAT, format_of, migrate

_LEDGER_FILE = "ledger.sqlite"
_LOCK_SECONDS = 1800


def create(folder: Path) -> None:
    """Make an empty ledger in `folder`, unless it already has one."""
    if not _has_ledger(folder):
        ledger = folder / _LEDGER_FILE
        with temporary_file_beside(ledger) as draft:
            with closing(sqlite3.connect(draft)) as connection:
                migrate(connection)
            retry_if_locked(lambda: draft.rename(ledger))


@contextmanager
def opened(folder: Path, *, to_write: bool) -> Iterator[Store]:
    """Open the store in `folder`, and lock it against every other process.

    Only with `to_write` is an older store brought to today's format.
    """
    if not _has_ledger(folder):
        raise UsageError(message("workspace-not-found", folder=folder.parent))
    ledger = folder / _LEDGER_FILE
    try:
        # This uses the default journal, because WAL is unsafe on a network share.
        with closing(sqlite3.connect(ledger, timeout=60)) as connection:
            _require_known_format(ledger, connection)
            with FileLock(folder / "lock", timeout=_LOCK_SECONDS):
                store = _load(ledger, connection, to_write)
                try:
                    yield store
                except AsphaltBatchError:
                    # A command that stops half way may have changed the ledger all the same.
                    with suppress(OSError):
                        _copy_ledger(ledger, to_write)
                    raise
                _copy_ledger(ledger, to_write)
    except Timeout:
        raise AsphaltBatchError(message("workspace-busy", folder=folder.parent)) from None
    except sqlite3.DatabaseError as error:
        raise _explained(error, ledger) from error


def _has_ledger(folder: Path) -> bool:
    """Whether it has a ledger. Raises an error if its other files show that it once had one."""
    ledger = folder / _LEDGER_FILE
    if ledger.is_file():
        return True
    if any(any(folder.glob(f"{name}/*")) for name in ("tables", "originals", "copies")):
        raise copies.damaged_ledger(ledger, "ledger-damaged.missing")
    return False


def _require_known_format(ledger: Path, connection: sqlite3.Connection) -> None:
    stored = format_of(connection)
    if stored < 1:
        raise copies.damaged_ledger(ledger)
    if stored > FORMAT:
        problem = message("store-format-unknown", folder=ledger.parent, stored=stored, known=FORMAT)
        raise UsageError(problem)


def _load(ledger: Path, connection: sqlite3.Connection, to_write: bool) -> Store:
    """Check the whole ledger, so that a damaged one never replaces its copy, and then load it."""
    if connection.execute("PRAGMA quick_check").fetchone() != ("ok",):
        raise copies.damaged_ledger(ledger)
    copies.require_latest(ledger)
    if to_write:
        migrate(connection)
    try:
        store = Store(ledger.parent, connection)
        store.editions()
    except (ValueError, TypeError, KeyError) as error:
        raise copies.damaged_ledger(ledger) from error
    if to_write:
        store.tidy()
    return store


def _copy_ledger(ledger: Path, to_write: bool) -> None:
    if to_write:
        copies.keep_copy(ledger, ledger.parent)


def _explained(error: sqlite3.DatabaseError, ledger: Path) -> AsphaltBatchError:
    """Our error for one of SQLite's: damage, a lack of permission, or anything else."""
    name = getattr(error, "sqlite_errorname", "")
    if name.startswith(("SQLITE_CORRUPT", "SQLITE_NOTADB")):
        return copies.damaged_ledger(ledger)
    if name.startswith(("SQLITE_READONLY", "SQLITE_CANTOPEN", "SQLITE_PERM")):
        return AsphaltBatchError(message("workspace-not-writable", folder=ledger.parent.parent))
    return AsphaltBatchError(message("ledger-unusable", path=ledger, error=error))
