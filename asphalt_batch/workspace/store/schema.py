"""The ledger's tables, as the steps that lead from each format to the next."""

import sqlite3

_JSON_LIST = "TEXT NOT NULL DEFAULT '[]'"
_JSON_OBJECT = "TEXT NOT NULL DEFAULT '{}'"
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
    ALTER TABLE submissions ADD question {_JSON_LIST};
    ALTER TABLE submissions ADD decisions {_JSON_LIST};
    ALTER TABLE submissions ADD ruling {_JSON_OBJECT};
    ALTER TABLE submissions ADD changes {_JSON_LIST};
    ALTER TABLE submissions ADD covers {_JSON_LIST};
    ALTER TABLE submissions ADD all_read INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE editions ADD retracted TEXT NOT NULL DEFAULT '';
    """,
    f"""
    -- A new problem is also stored with its code, which earlier releases cannot load.
    ALTER TABLE submissions ADD layout TEXT NOT NULL DEFAULT '';
    ALTER TABLE submissions ADD layouts_sha256 TEXT NOT NULL DEFAULT '';
    ALTER TABLE submissions ADD layout_would_help INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE submissions ADD confirmable INTEGER NOT NULL DEFAULT 0;
    ALTER TABLE submissions ADD mail_sender TEXT NOT NULL DEFAULT '';
    ALTER TABLE submissions ADD mail_subject TEXT NOT NULL DEFAULT '';
    ALTER TABLE submissions ADD mail_original TEXT NOT NULL DEFAULT '';
    ALTER TABLE submissions ADD asked {_JSON_LIST};
    ALTER TABLE submissions ADD replacements {_JSON_LIST};
    """,
)
FORMAT = len(_STEPS)
# The last format that came with a reader which gives other rows for the same file. Submissions of
# earlier formats may have been misread: `status` lists them, and `verify` does not call it damage.
READER_FORMAT = 3
JSON_COLUMNS = (
    "regions", "years", "problems", "reading", "read_as", "receipt", "question", "decisions",
    "ruling", "changes", "covers", "asked", "replacements",
)  # fmt: skip


def format_of(connection: sqlite3.Connection) -> int:
    """The format of the ledger, or 0 if it is empty."""
    return int(connection.execute("PRAGMA user_version").fetchone()[0])


def migrate(connection: sqlite3.Connection) -> None:
    """Bring the ledger to today's format in one transaction, so that a crash changes nothing."""
    if steps := "".join(_STEPS[format_of(connection) :]):
        connection.executescript(f"BEGIN; {steps} PRAGMA user_version = {FORMAT};")
        connection.commit()
