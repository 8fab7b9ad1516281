"""The store: a SQLite ledger, each original under its hash, and tables as Parquet.

Files are written whole before the ledger names them, so a ledger entry is the moment at which
anything counts, and a file that no entry names is harmless.
"""

from __future__ import annotations

import json
import shutil
import sqlite3
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from asphalt_batch.batch.checking import KEY_TEXT_COLUMNS
from asphalt_batch.common.files import (
    UNFINISHED,
    flush_to_disk,
    retry_if_locked,
    sha256_of,
    temporary_file_beside,
    write_whole,
)
from asphalt_batch.common.frames import categorical, with_blank_columns
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.workbook.account import SheetAccount
from asphalt_batch.workbook.annotation import control_totals
from asphalt_batch.workspace.store.schema import AS_JSON, FORMAT, format_of, migrate
from asphalt_batch.workspace.store.submission import Submission, now
from asphalt_batch.workspace.store.tables import from_arrow, to_arrow

_LOCK_SECONDS = 1800
# A row's `ref` is its submission times this, plus its place there. Rulings store them.
ROWS_APART = 10**8
_ACCOUNTS = b"asphalt-batch accounts"


def create(folder: Path) -> None:
    ledger = folder / "ledger.sqlite"
    if not ledger.exists():
        with temporary_file_beside(ledger) as draft:
            with closing(sqlite3.connect(draft)) as connection:
                migrate(connection)
            retry_if_locked(lambda: draft.rename(ledger))


@contextmanager
def opened(folder: Path, *, to_write: bool) -> Iterator[Store]:
    """The store, held against every other process."""
    ledger = folder / "ledger.sqlite"
    if not ledger.is_file():
        raise UsageError(
            f"{folder.parent} is not a workspace. Make one with `asphalt-batch init`, "
            "or name it with -w."
        )
    try:
        # The default journal, not WAL, which is unsafe on a network share.
        with closing(sqlite3.connect(ledger, timeout=60)) as connection:
            if not 0 < (version := format_of(connection)) <= FORMAT:
                raise UsageError(
                    f"The store in {folder} has format {version}, and this program reads format "
                    f"{FORMAT}. Nothing was changed. Upgrade asphalt-batch."
                )
            with FileLock(folder / "lock", timeout=_LOCK_SECONDS):
                if to_write:  # a command that only reads leaves an older store as it is
                    migrate(connection)
                store = Store(folder, connection)
                if to_write:
                    store.tidy()
                yield store
    except Timeout:
        raise AsphaltBatchError(
            f"Another asphalt-batch is still working in {folder.parent}. Try later."
        ) from None
    except sqlite3.DatabaseError as error:
        advice = "If the disk is full, make room and run again. Otherwise restore a backup."
        raise AsphaltBatchError(f"The ledger {ledger} cannot be used: {error}. {advice}") from error


class Store:
    def __init__(self, folder: Path, connection: sqlite3.Connection) -> None:
        self.folder, self._connection = folder, connection
        self.originals = folder / "originals"
        # By region, its other spellings. They are a setting, and not stored.
        self.spellings: Mapping[str, Sequence[str]] = {}
        # The `ref` of each standing row, for the histories that were replayed since it was opened.
        self.replayed: dict[str, Any] = {}
        self._tables: dict[int, pa.Table] = {}
        self.submissions: dict[int, Submission] = {}
        for row in self._select("SELECT * FROM submissions ORDER BY id"):
            values = {k: json.loads(v) if k in AS_JSON else v for k, v in row.items()}
            self.submissions[row["id"]] = Submission(**values)

    def _select(self, query: str) -> list[dict[str, Any]]:
        """By name, since an older format lacks some columns."""
        cursor = self._connection.execute(query)
        names = [column[0] for column in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]

    def tidy(self) -> None:
        """Make the workspace's folders, and remove what a killed process left half-written."""
        root = self.folder.parent
        for name in ("inbox", "rejected", "reports", "outbox"):  # a backup may lack empty folders
            (root / name).mkdir(exist_ok=True)
        unfinished = {
            each.filed_as for each in self.submissions.values() if each.stage == "recorded"
        }
        folders = [*self.folder.iterdir(), root, root / "rejected", root / "inbox"]
        folders += [(root / "reports" / "submissions" / name).parent for name in unfinished]
        for draft in (path for folder in folders for path in folder.glob(f".*{UNFINISHED}")):
            with suppress(OSError):
                draft.unlink()

    def save(self, *submissions: Submission) -> None:
        """All of them, or none."""
        with self._connection:
            for each in submissions:
                values = {k: json.dumps(v) if k in AS_JSON else v for k, v in vars(each).items()}
                marks = ", ".join(f":{name}" for name in values)
                self._connection.execute(
                    f"REPLACE INTO submissions ({', '.join(values)}) VALUES ({marks})", values
                )
        self.submissions |= {each.id: each for each in submissions}

    def keep_original(self, path: Path) -> tuple[str, str]:
        """Copy a file into the store. Returns its hash and its name there."""
        with temporary_file_beside(self.originals / "new") as draft:
            shutil.copyfile(path, draft)
            flush_to_disk(draft)
            sha256 = sha256_of(draft)
            name = sha256 + path.suffix.lower()
            retry_if_locked(lambda: draft.replace(self.originals / name))
        return sha256, name

    def _table_path(self, name: str) -> Path:
        return self.folder / "tables" / f"{name}.parquet"

    def write_table(
        self, name: str, rows: pd.DataFrame, accounts: Sequence[SheetAccount] = ()
    ) -> None:
        """A submission's accounts go in its rows' file, so that no crash can part the two."""
        sink, table = pa.BufferOutputStream(), to_arrow(rows)
        if accounts:
            table = table.replace_schema_metadata({_ACCOUNTS: control_totals.to_json(accounts)})
        pq.write_table(table, sink, write_statistics=False)
        write_whole(self._table_path(name), sink.getvalue().to_pybytes())

    def _read(self, name: str) -> pa.Table:
        try:
            return pq.ParquetFile(pa.BufferReader(self._table_path(name).read_bytes())).read(
                use_threads=False
            )
        except (OSError, pa.ArrowException) as error:
            raise AsphaltBatchError(
                f"{self._table_path(name)} cannot be read ({error}). Restore it from a backup."
            ) from error

    def read_table(self, name: str) -> pd.DataFrame:
        return from_arrow(self._read(name))

    def accounts_of(self, submission: Submission) -> list[SheetAccount]:
        """Of an accepted submission. One that an earlier version recorded has none."""
        if submission.id not in self._tables:
            self._tables[submission.id] = self._read(str(submission.id))
        metadata = self._tables[submission.id].schema.metadata or {}
        return control_totals.from_json(metadata.get(_ACCOUNTS, "[]"))

    def _questions_path(self, submission: Submission) -> Path:
        # With the hash, since a crash may leave the number to another file.
        return self.folder / "tables" / f"{submission.id}-{submission.sha256[:16]}.json"

    def keep_questions(self, submission: Submission, accounts: Sequence[SheetAccount]) -> None:
        """A rejected submission's accounts, if its marked-up copy needs them."""
        if any(account.asked for account in accounts):
            write_whole(self._questions_path(submission), control_totals.to_json(accounts).encode())

    def questions_of(self, submission: Submission) -> list[SheetAccount]:
        path = self._questions_path(submission)
        return control_totals.from_json(path.read_bytes()) if path.is_file() else []

    def rows_of(self, submissions: Sequence[Submission]) -> pd.DataFrame:
        """Their stored rows, in order, with `submission`, `workbook`, `report` and `ref`."""
        unread = [each.id for each in submissions if each.id not in self._tables]
        with ThreadPoolExecutor(4) as threads:
            self._tables |= zip(unread, threads.map(self._read, map(str, unread)), strict=True)
        tables = [self._tables[each.id] for each in submissions]
        rows = pd.DataFrame({"row": np.empty(0, np.int64)})
        if tables:
            rows = from_arrow(pa.concat_tables(tables, promote_options="default"))
        return with_owners(rows, submissions, [len(table) for table in tables])

    def editions(self, *, retracted_too: bool = False) -> list[dict[str, Any]]:
        """Their manifests, in the order in which they were published."""
        rows = self._select("SELECT * FROM editions ORDER BY rowid")
        return [json.loads(r["manifest"]) for r in rows if retracted_too or not r.get("retracted")]

    def add_edition(self, manifest: dict[str, Any]) -> None:
        with self._connection:
            self._connection.execute(
                "INSERT INTO editions (name, manifest) VALUES (?, ?)",
                (manifest["name"], json.dumps(manifest)),
            )

    def retract(self, name: str) -> None:
        with self._connection:
            self._connection.execute(
                "UPDATE editions SET retracted = ? WHERE name = ?", (now(), name)
            )

    def waiting(self) -> dict[str, tuple[str, float]]:
        """Inbox files that look half-copied: each one's size and hash, and since when."""
        return {
            name: (state, since)
            for name, state, since in self._connection.execute("SELECT * FROM waiting")
        }

    def set_waiting(self, waiting: dict[str, tuple[str, float]]) -> None:
        if waiting != self.waiting():
            with self._connection:
                self._connection.execute("DELETE FROM waiting")
                rows = [(name, *entry) for name, entry in waiting.items()]
                self._connection.executemany("INSERT INTO waiting VALUES (?, ?, ?)", rows)


def with_owners(
    rows: pd.DataFrame, submissions: Sequence[Submission], lengths: Sequence[int]
) -> pd.DataFrame:
    owner = np.repeat(np.arange(len(submissions)), np.array(lengths, int))
    names, reports = ([getattr(each, key) for each in submissions] for key in ("name", "filed_as"))
    ids = np.array([each.id for each in submissions], np.int64)[owner]
    place = np.arange(len(owner)) - np.searchsorted(owner, owner)
    return with_blank_columns(rows, (*KEY_TEXT_COLUMNS, "tank")).assign(
        submission=ids,
        ref=ids * ROWS_APART + place,
        workbook=categorical(names)[owner],
        report=categorical(reports, reports)[owner],
    )
