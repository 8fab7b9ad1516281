"""The store: a SQLite ledger, each original under its hash, and tables as Parquet.

Files are written whole before the ledger names them, so a ledger entry is the moment at which
anything counts, and a file that no entry names is harmless.
"""

from __future__ import annotations

import datetime as dt
import json
import shutil
import sqlite3
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
from filelock import FileLock, Timeout

from asphalt_batch.batch.checking import ALWAYS
from asphalt_batch.errors import AsphaltBatchError, UsageError
from asphalt_batch.files import UNFINISHED, draft_of, flush_to_disk, sha256_of, write_whole
from asphalt_batch.frames import (
    categorical,
    is_text,
    labels_of,
    with_blanks,
)
from asphalt_batch.problems import Problem
from asphalt_batch.workbook.account import SheetAccount
from asphalt_batch.workbook.replies import control_totals
from asphalt_batch.workbook.verdict import Workbook

FORMAT = 1
_LOCK_SECONDS = 1800
_SCHEMA = f"""
BEGIN;
CREATE TABLE submissions (
    id INTEGER PRIMARY KEY, received TEXT NOT NULL, status TEXT NOT NULL, name TEXT NOT NULL,
    sha256 TEXT NOT NULL, original TEXT NOT NULL, filed_as TEXT NOT NULL, digest TEXT NOT NULL,
    rows INTEGER NOT NULL, regions TEXT NOT NULL, years TEXT NOT NULL, problems TEXT NOT NULL,
    reading TEXT NOT NULL, read_as TEXT NOT NULL, opened INTEGER NOT NULL, receipt TEXT NOT NULL,
    stage TEXT NOT NULL, withdrawn TEXT NOT NULL
);
CREATE TABLE editions (name TEXT PRIMARY KEY, manifest TEXT NOT NULL);
CREATE TABLE waiting (name TEXT PRIMARY KEY, state TEXT NOT NULL, since REAL NOT NULL);
PRAGMA user_version = {FORMAT};
COMMIT;
"""
_ACCOUNTS = b"asphalt-batch accounts"
_AS_JSON = ("regions", "years", "problems", "reading", "read_as", "receipt")


def now() -> str:
    return dt.datetime.now().astimezone().isoformat(timespec="seconds")


@dataclass
class Submission:
    id: int
    received: str
    status: Literal["accepted", "rejected", "duplicate", "withdrawn"]
    name: str
    sha256: str
    # Its file under store/originals, and its <name> under reports/submissions or rejected.
    original: str
    filed_as: str
    digest: str
    rows: int
    regions: list[str]
    # '' stands for an Allocation sheet, which holds for every year.
    years: list[str]
    problems: list[Any]
    # The [input] settings that it was read under.
    reading: dict[str, Any]
    read_as: dict[str, str]
    opened: bool
    receipt: list[str]
    # recorded, then reported, then done once it has left the inbox
    stage: str = "recorded"
    withdrawn: str = ""

    def as_workbook(self) -> Workbook:
        return Workbook(
            self.name,
            self.filed_as,
            self.sha256,
            "rejected" if self.status == "rejected" else "accepted",
            self.rows,
            regions=tuple(self.regions),
            problems=[Problem(*problem) for problem in self.problems],
            read_as=self.read_as,
            opened=bool(self.opened),
        )


def create(folder: Path) -> None:
    ledger = folder / "ledger.sqlite"
    if not ledger.exists():
        with draft_of(ledger) as draft:
            with closing(sqlite3.connect(draft)) as connection:
                connection.executescript(_SCHEMA)
            draft.rename(ledger)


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
            (version,) = connection.execute("PRAGMA user_version").fetchone()
            if version != FORMAT:
                raise UsageError(
                    f"The store in {folder} has format {version}, and this program reads format "
                    f"{FORMAT}. Nothing was changed. Upgrade asphalt-batch."
                )
            with FileLock(folder / "lock", timeout=_LOCK_SECONDS):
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
        self._tables: dict[int, pa.Table] = {}
        names = [field.name for field in fields(Submission)]
        self.submissions: dict[int, Submission] = {}
        for row in connection.execute(f"SELECT {', '.join(names)} FROM submissions ORDER BY id"):
            values = (
                json.loads(v) if name in _AS_JSON else v for name, v in zip(names, row, strict=True)
            )
            self.submissions[row[0]] = Submission(*values)

    def tidy(self) -> None:
        """Make the workspace's folders, and remove what a killed process left half-written."""
        root = self.folder.parent
        for name in ("inbox", "rejected", "reports", "outbox"):  # a backup may lack empty folders
            (root / name).mkdir(exist_ok=True)
        unfinished = {
            each.filed_as for each in self.submissions.values() if each.stage == "recorded"
        }
        folders = [*self.folder.iterdir(), root / "rejected"]
        folders += [(root / "reports" / "submissions" / name).parent for name in unfinished]
        for draft in (path for folder in folders for path in folder.glob(f".*{UNFINISHED}")):
            with suppress(OSError):
                draft.unlink()

    def save(self, submission: Submission) -> None:
        values = {k: json.dumps(v) if k in _AS_JSON else v for k, v in vars(submission).items()}
        marks = ", ".join(f":{name}" for name in values)
        with self._connection:
            self._connection.execute(
                f"REPLACE INTO submissions ({', '.join(values)}) VALUES ({marks})", values
            )
        self.submissions[submission.id] = submission

    def keep_original(self, path: Path) -> tuple[str, str]:
        """Copy a file into the store. Returns its hash and its name there."""
        with draft_of(self.originals / "new") as draft:
            shutil.copyfile(path, draft)
            flush_to_disk(draft)
            sha256 = sha256_of(draft)
            name = sha256 + path.suffix.lower()
            draft.replace(self.originals / name)
        return sha256, name

    def _table_path(self, name: str) -> Path:
        return self.folder / "tables" / f"{name}.parquet"

    def write_table(
        self, name: str, rows: pd.DataFrame, accounts: Sequence[SheetAccount] = ()
    ) -> None:
        """A submission's accounts go in its rows' file, so that no crash can part the two."""
        sink, table = pa.BufferOutputStream(), _to_arrow(rows)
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
        return _from_arrow(self._read(name))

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
        """Their stored rows, in order, with `submission`, `workbook` and `report`."""
        unread = [each.id for each in submissions if each.id not in self._tables]
        with ThreadPoolExecutor(4) as threads:
            self._tables |= zip(unread, threads.map(self._read, map(str, unread)), strict=True)
        tables = [self._tables[each.id] for each in submissions]
        rows = pd.DataFrame({"row": np.empty(0, np.int64)})
        if tables:
            rows = _from_arrow(pa.concat_tables(tables, promote_options="default"))
        return with_owners(rows, submissions, [len(table) for table in tables])

    def editions(self) -> list[dict[str, Any]]:
        """Their manifests, in the order in which they were published."""
        rows = self._connection.execute("SELECT manifest FROM editions ORDER BY rowid")
        return [json.loads(manifest) for (manifest,) in rows]

    def add_edition(self, manifest: dict[str, Any]) -> None:
        with self._connection:
            self._connection.execute(
                "INSERT INTO editions VALUES (?, ?)", (manifest["name"], json.dumps(manifest))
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
    return with_blanks(rows, ALWAYS).assign(
        submission=np.array([each.id for each in submissions], np.int64)[owner],
        workbook=categorical(names)[owner],
        report=categorical(reports, reports)[owner],
    )


def _to_arrow(rows: pd.DataFrame) -> pa.Table:
    """Every file has the same types, so that any of them can be joined."""

    def convert(column: pd.Series) -> pa.Array:
        if not is_text(column):
            return pa.array(column.to_numpy(), from_pandas=True)
        labels = labels_of(column)
        names = pa.array(labels.names, pa.string())
        return pa.DictionaryArray.from_arrays(labels.codes.astype(np.int32), names)

    return pa.table({name: convert(column) for name, column in rows.items()})


def _from_arrow(table: pa.Table) -> pd.DataFrame:
    def convert(column: pa.Array) -> Any:
        if not pa.types.is_dictionary(column.type):
            return np.array(column.to_numpy(zero_copy_only=False))
        names = [*column.dictionary.to_pylist(), ""]
        codes = column.indices.fill_null(len(names) - 1).to_numpy()
        return categorical(names, list(dict.fromkeys(names)))[codes]

    columns = {name: convert(table[name].combine_chunks()) for name in table.column_names}
    return pd.DataFrame(columns, copy=False)
