"""The ledger's tables, as the steps that lead from each format to the next."""

import sqlite3

_LIST, _DICT = "TEXT NOT NULL DEFAULT '[]'", "TEXT NOT NULL DEFAULT '{}'"
_STEPS = (
    """
    CREATE TABLE submissions (
        id INTEGER PRIMARY KEY, received TEXT NOT NULL, status TEXT NOT NULL, name TEXT NOT NULL,
        sha256 TEXT NOT NULL, original TEXT NOT NULL, filed_as TEXT NOT NULL, digest TEXT NOT NULL,
        rows INTEGER NOT NULL, regions TEXT NOT NULL, years TEXT NOT NULL, problems TEXT NOT NULL,
        reading TEXT NOT NULL, read_as TEXT NOT NULL, opened INTEGER NOT NULL,
        receipt TEXT NOT NULL, stage TEXT NOT NULL, withdrawn TEXT NOT NULL
    );
    CREATE TABLE editions (name TEXT PRIMARY KEY, manifest TEXT NOT NULL);
    CREATE TABLE waiting (name TEXT PRIMARY KEY, state TEXT NOT NULL, since REAL NOT NULL);
    """,
    f"""
    ALTER TABLE submissions ADD format INTEGER NOT NULL DEFAULT 1;
    ALTER TABLE submissions ADD rereads INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE submissions ADD question {_LIST};
    ALTER TABLE submissions ADD decisions {_LIST};
    ALTER TABLE submissions ADD ruling {_DICT};
    ALTER TABLE submissions ADD changes {_LIST};
    ALTER TABLE submissions ADD covers {_LIST};
    ALTER TABLE submissions ADD all_read INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE editions ADD retracted TEXT NOT NULL DEFAULT '';
    """,
)
FORMAT = len(_STEPS)
AS_JSON = (
    "regions", "years", "problems", "reading", "read_as", "receipt", "question", "decisions",
    "ruling", "changes", "covers",
)  # fmt: skip


def format_of(connection: sqlite3.Connection) -> int:
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection) -> None:
    """In one transaction, so that a crash leaves the old format whole."""
    if steps := "".join(_STEPS[format_of(connection) :]):
        connection.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT};")
        connection.commit()
