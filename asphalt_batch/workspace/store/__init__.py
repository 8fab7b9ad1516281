"""The store: a SQLite ledger, each original file under its hash, and tables as Parquet.

Files are written whole before the ledger names them. So nothing counts until it has a ledger
entry, and a file that no entry names is harmless.
"""

from __future__ import annotations

import hashlib
import json
import shutil
import sqlite3
from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

from asphalt_batch.analysis.activity import content_digest, row_hashes
from asphalt_batch.batch.checking import KEY_TEXT_COLUMNS
from asphalt_batch.common.files import (
    UNFINISHED,
    flush_to_disk,
    retry_if_locked,
    sha256_of,
    temporary_file_beside,
    write_whole,
)
from asphalt_batch.common.frames import categorical, is_text, labels_of, with_blank_columns
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.sheets import DESCRIPTIVE_COLUMNS
from asphalt_batch.workbook.annotation import control_totals
from asphalt_batch.workbook.results import SheetAccount
from asphalt_batch.workbook.saved_layouts import LAYOUTS_FOLDER, SavedLayouts
from asphalt_batch.workspace.store.submission import Submission, now

if TYPE_CHECKING:
    from asphalt_batch.settings import Facility

# A row's `ref` is its submission's ID times this, plus its position there. Rulings store refs.
_REFS_PER_SUBMISSION = 10**8
_ACCOUNTS_METADATA_KEY = b"asphalt-batch accounts"


class AlteredRowsError(AsphaltBatchError):
    """A submission's stored table no longer has the rows that were read from its file."""

    def __init__(self, submission_id: int) -> None:
        self.problem = message("stored-rows-altered", number=submission_id)
        super().__init__(self.problem)


class WaitingFile(NamedTuple):
    """An inbox file that seems to be only partly copied."""

    sha256: str
    # When it was first seen with this content, as `time.time` gives it.
    since: float


class Store:
    """An open store. Get one from `opening.opened`."""

    def __init__(self, folder: Path, connection: sqlite3.Connection) -> None:
        self.folder = folder
        self.workspace_folder = folder.parent
        self.originals = folder / "originals"
        self._connection = connection
        # By region, its other spellings. They come from the settings, and are not stored.
        self.spellings: Mapping[str, Sequence[str]] = {}
        # The register of facilities, which is in the roster.
        self.facilities: Sequence[Facility] = ()
        self.submissions = {
            row["id"]: Submission.from_ledger(row)
            for row in self._select("SELECT * FROM submissions ORDER BY id")
        }
        # The rest are caches, which last while the store is open.
        # By history, the `ref` of each row that counts. `History.current_rows` fills it.
        self.current_refs: dict[str, np.ndarray] = {}
        # The result of `outstanding.open_rejections`, until the next `save`.
        self.open_rejections: list[Submission] | None = None
        self._tables_by_submission: dict[int, pa.Table] = {}
        self._verified_ids: set[int] = set()
        self._last_rows: tuple[list[tuple[int, str]], pd.DataFrame] | None = None

    def _select(self, query: str) -> list[dict[str, Any]]:
        """Run a query, and give each row by column name, since the formats differ in columns."""
        cursor = self._connection.execute(query)
        names = [name for name, *_ in cursor.description]
        return [dict(zip(names, row, strict=True)) for row in cursor]

    def tidy(self) -> None:
        """Make the workspace's folders, and remove what a killed process left half-written."""
        root = self.workspace_folder
        for name in ("inbox", "rejected", "reports", "outbox"):  # a backup may omit empty folders
            (root / name).mkdir(exist_ok=True)
        folders = [*self.folder.iterdir(), root, root / "rejected", root / "inbox"]
        folders.append(root / LAYOUTS_FOLDER)
        folders += [
            (root / "reports" / "submissions" / submission.filed_as).parent
            for submission in self.submissions.values()
            if submission.stage == "recorded"
        ]
        for folder in folders:
            for draft in folder.glob(f".*{UNFINISHED}"):
                with suppress(OSError):
                    draft.unlink()

    def with_status(self, status: str) -> list[Submission]:
        """The submissions that have this status, by ID."""
        return [entry for entry in self.submissions.values() if entry.status == status]

    def save(self, *submissions: Submission) -> None:
        """Add or update submissions in one transaction, so that all are saved or none is."""
        with self._connection:
            for submission in submissions:
                values = submission.for_ledger()
                columns = ", ".join(values)
                placeholders = ", ".join(f":{column}" for column in values)
                self._connection.execute(
                    f"REPLACE INTO submissions ({columns}) VALUES ({placeholders})", values
                )
        self.submissions |= {submission.id: submission for submission in submissions}
        self.open_rejections = None

    def keep_original(self, path: Path) -> tuple[str, str]:
        """Copy a file into the store. Returns its hash and its name there."""
        with temporary_file_beside(self.originals / "new") as draft:
            shutil.copyfile(path, draft)
            flush_to_disk(draft)
            sha256 = sha256_of(draft)
            name = sha256 + path.suffix.lower()
            retry_if_locked(lambda: draft.replace(self.originals / name))
        return sha256, name

    def layouts_path(self, name: str) -> Path:
        return self.folder / "layouts" / f"{name}.json"

    @staticmethod
    def layouts_hash(layouts: SavedLayouts) -> str:
        """The hash under which `keep_layouts` stores them, or '' if there are none."""
        return "" if layouts == SavedLayouts() else hashlib.sha256(layouts.to_json()).hexdigest()

    def keep_layouts(self, layouts: SavedLayouts) -> str:
        """Store what a file was read under, and return its `layouts_hash`.

        All the deliveries of one form share one stored file.
        """
        sha256 = self.layouts_hash(layouts)
        path = self.layouts_path(sha256)
        if sha256 and not (path.is_file() and sha256_of(path) == sha256):
            write_whole(path, layouts.to_json())
        return sha256

    def layouts_of(self, submission: Submission) -> SavedLayouts:
        """The layout and forms that a submission was read under, whatever layouts/ has today."""
        if not submission.layouts_sha256:
            return SavedLayouts()
        path = self.layouts_path(submission.layouts_sha256)
        if not path.is_file():
            raise AsphaltBatchError(message("stored-file-missing", path=path))
        if sha256_of(path) != submission.layouts_sha256:
            raise AsphaltBatchError(message("stored-file-altered", path=path))
        return SavedLayouts.from_json(path.read_bytes())

    def followed_layouts(self) -> SavedLayouts:
        """What layouts/ had when the waiting submissions were last tried with it."""
        with suppress(FileNotFoundError, ValueError):  # then they are only tried once more
            return SavedLayouts.from_json(self.layouts_path("followed").read_bytes())
        return SavedLayouts()

    def set_followed_layouts(self, layouts: SavedLayouts) -> None:
        layouts = SavedLayouts(layouts.form_layouts, layouts.confirmed_forms)
        if layouts != self.followed_layouts():
            write_whole(self.layouts_path("followed"), layouts.to_json())

    def layout_workbooks_left(self) -> set[str]:
        """The hashes of layout workbooks that were handled, and could not leave the inbox."""
        path = self.layouts_path("left-in-inbox")
        return set(json.loads(path.read_bytes())) if path.is_file() else set()

    def set_layout_workbooks_left(self, hashes: set[str]) -> None:
        if hashes != self.layout_workbooks_left():
            write_whole(self.layouts_path("left-in-inbox"), json.dumps(sorted(hashes)).encode())

    def _table_path(self, name: str) -> Path:
        return self.folder / "tables" / f"{name}.parquet"

    def write_table(
        self, name: str, rows: pd.DataFrame, accounts: Sequence[SheetAccount] = ()
    ) -> None:
        """Store a table under `name`, which is a submission's ID or an edition's name.

        A submission's control totals go in the same file, so that no crash can separate them.
        """
        table = _to_arrow(rows)
        if accounts:
            metadata = {_ACCOUNTS_METADATA_KEY: control_totals.to_json(accounts)}
            table = table.replace_schema_metadata(metadata)
        buffer = pa.BufferOutputStream()
        pq.write_table(table, buffer, write_statistics=False)
        write_whole(self._table_path(name), buffer.getvalue().to_pybytes())

    def read_table(self, name: str) -> pd.DataFrame:
        """The table that `write_table` stored under this name."""
        return _from_arrow(self._read_parquet(name))

    def _read_parquet(self, name: str) -> pa.Table:
        path = self._table_path(name)
        try:
            return pq.ParquetFile(pa.BufferReader(path.read_bytes())).read(use_threads=False)
        except (OSError, pa.ArrowException) as error:
            problem = message("stored-table-unreadable", path=path, error=error)
            raise AsphaltBatchError(problem) from error

    def _tables_of(self, submissions: Sequence[Submission]) -> list[pa.Table]:
        """Each submission's stored table. A file is read only once."""
        tables = self._tables_by_submission
        if unread := [submission.id for submission in submissions if submission.id not in tables]:
            with ThreadPoolExecutor(4) as threads:
                tables |= zip(
                    unread, threads.map(self._read_parquet, map(str, unread)), strict=True
                )
        return [tables[submission.id] for submission in submissions]

    def rows_of(self, submissions: Sequence[Submission]) -> pd.DataFrame:
        """The submissions' stored rows in order, with the columns of `with_submission_columns`."""
        # One command often asks for the same submissions several times in a row.
        key = [(submission.id, submission.filed_as) for submission in submissions]
        if self._last_rows is not None:
            last_key, last_rows = self._last_rows
            if key == last_key:
                return last_rows.copy(deep=False)
        if tables := self._tables_of(submissions):
            rows = _from_arrow(pa.concat_tables(tables, promote_options="default"))
        else:
            rows = pd.DataFrame({"row": np.empty(0, np.int64)})
        row_counts = [len(table) for table in tables]
        self._require_unaltered(rows, submissions, row_counts)
        rows = with_submission_columns(rows, submissions, row_counts)
        self._last_rows = key, rows
        return rows.copy(deep=False)

    def _require_unaltered(
        self, rows: pd.DataFrame, submissions: Sequence[Submission], row_counts: Sequence[int]
    ) -> None:
        """Raise an error unless each submission's rows still have the digest in the ledger."""
        if self._verified_ids.issuperset(submission.id for submission in submissions):
            return
        hashes = np.split(row_hashes(rows), np.cumsum(row_counts)[:-1])
        for submission, its_hashes in zip(submissions, hashes, strict=True):
            if content_digest(its_hashes) != submission.digest:
                raise AlteredRowsError(submission.id)
            self._verified_ids.add(submission.id)

    def accounts_of(self, submission: Submission) -> list[SheetAccount]:
        """An accepted submission's control totals by sheet. Format 1 stored none."""
        (table,) = self._tables_of([submission])
        metadata = table.schema.metadata or {}
        return control_totals.from_json(metadata.get(_ACCOUNTS_METADATA_KEY, "[]"))

    def _rejected_accounts_path(self, submission: Submission) -> Path:
        # The name includes the hash, because after a crash another file may get the same ID.
        return self.folder / "tables" / f"{submission.id}-{submission.sha256[:16]}.json"

    def keep_rejected_accounts(
        self, submission: Submission, accounts: Sequence[SheetAccount]
    ) -> None:
        """Store a rejected file's sheet accounts, if they have questions for its marked-up copy."""
        if any(account.asked for account in accounts):
            content = control_totals.to_json(accounts).encode()
            write_whole(self._rejected_accounts_path(submission), content)

    def rejected_accounts_of(self, submission: Submission) -> list[SheetAccount]:
        """What `keep_rejected_accounts` stored, or an empty list."""
        path = self._rejected_accounts_path(submission)
        return control_totals.from_json(path.read_bytes()) if path.is_file() else []

    def editions(self, *, retracted_too: bool = False) -> list[dict[str, Any]]:
        """The editions' manifests, in the order in which they were published."""
        return [
            json.loads(row["manifest"])
            for row in self._select("SELECT * FROM editions ORDER BY rowid")
            if retracted_too or not row.get("retracted")
        ]

    def add_edition(self, manifest: dict[str, Any]) -> None:
        with self._connection:
            self._connection.execute(
                "INSERT INTO editions (name, manifest) VALUES (?, ?)",
                (manifest["name"], json.dumps(manifest)),
            )

    def retract(self, name: str) -> None:
        """Mark the edition with this name as retracted."""
        with self._connection:
            self._connection.execute(
                "UPDATE editions SET retracted = ? WHERE name = ?", (now(), name)
            )

    def waiting(self) -> dict[str, WaitingFile]:
        """By name, the inbox files that seemed to be only partly copied at the last run."""
        rows = self._connection.execute("SELECT name, state, since FROM waiting")
        return {name: WaitingFile(sha256, since) for name, sha256, since in rows}

    def set_waiting(self, waiting: dict[str, WaitingFile]) -> None:
        """Replace the list of partly copied files. Nothing is written if it is the same."""
        if waiting != self.waiting():
            with self._connection:
                self._connection.execute("DELETE FROM waiting")
                rows = [(name, file.sha256, file.since) for name, file in waiting.items()]
                self._connection.executemany("INSERT INTO waiting VALUES (?, ?, ?)", rows)


def columns_describing(kind: str) -> list[str]:
    """The keys of all sheets' columns that describe a 'product' or a piece of 'equipment'."""
    return [key for key, column in DESCRIPTIVE_COLUMNS.items() if column.describes == kind]


def with_submission_columns(
    rows: pd.DataFrame, submissions: Sequence[Submission], row_counts: Sequence[int]
) -> pd.DataFrame:
    """Add the columns that say where each row came from: submission, ref, workbook and report.

    `rows` has each submission's rows in turn, and `row_counts` says how many each has.
    """
    submission_index = np.repeat(np.arange(len(submissions)), np.array(row_counts, int))
    first_row = np.searchsorted(submission_index, submission_index)
    position_in_submission = np.arange(len(submission_index)) - first_row
    ids = np.array([submission.id for submission in submissions], np.int64)[submission_index]
    names = [submission.name for submission in submissions]
    reports = [submission.filed_as for submission in submissions]
    return with_blank_columns(rows, (*KEY_TEXT_COLUMNS, *columns_describing("equipment"))).assign(
        submission=ids,
        ref=ids * _REFS_PER_SUBMISSION + position_in_submission,
        workbook=categorical(names)[submission_index],
        report=categorical(reports, reports)[submission_index],
    )


def _to_arrow(rows: pd.DataFrame) -> pa.Table:
    """Convert a table. Text always gets the same type, so that any stored tables can be joined."""

    def convert(column: pd.Series) -> pa.Array:
        if not is_text(column):
            return pa.array(column.to_numpy(), from_pandas=True)
        labels = labels_of(column)
        names = pa.array(labels.names, pa.string())
        return pa.DictionaryArray.from_arrays(labels.codes.astype(np.int32), names)

    return pa.table({name: convert(column) for name, column in rows.items()})


def _from_arrow(table: pa.Table) -> pd.DataFrame:
    """Convert a stored table back. Text becomes categorical, with '' where it was missing."""

    def convert(column: pa.Array) -> Any:
        if not pa.types.is_dictionary(column.type):
            return np.array(column.to_numpy(zero_copy_only=False))
        names = [*column.dictionary.to_pylist(), ""]
        codes = column.indices.fill_null(len(names) - 1).to_numpy()
        return categorical(names, list(dict.fromkeys(names)))[codes]

    columns = {name: convert(table[name].combine_chunks()) for name in table.column_names}
    return pd.DataFrame(columns, copy=False)
