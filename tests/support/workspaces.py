"""Setting a workspace up, and dropping files in it."""

import os
import shutil
import sqlite3
from dataclasses import replace
from functools import cache
from itertools import count
from tempfile import TemporaryDirectory

import openpyxl

from asphalt_batch import Settings, Workspace
from asphalt_batch.workspace.reconciliation.figures import row_amounts
from asphalt_batch.workspace.reconciliation.history import History, with_previous_years
from asphalt_batch.workspace.reconciliation.reconciler import save_and_reconcile
from asphalt_batch.workspace.recording import Recorder, new_submission
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.schema import migrate
from asphalt_batch.workspace.store.submission import now
from tests.support.in_memory import validated
from tests.support.workbooks import write

_seconds = count(1_700_000_000)


@cache
def _new_workspace():
    """Made once, since a copy is much quicker. The folder is removed when the tests end."""
    folder = TemporaryDirectory()
    Workspace.create(folder.name)
    return folder


def workspace_at(path, settings=""):
    """A new workspace with these settings. One that is already there only gets the settings."""
    if not (path / "store").exists():
        shutil.copytree(_new_workspace().name, path, dirs_exist_ok=True)
    (path / "asphalt-batch.toml").write_text(settings, "utf-8")
    return Workspace(path)


def drop(workspace, name, sheets):
    """Each file is newer than the one before, however coarse the clock."""
    path = write(workspace.path / "inbox" / name, sheets)
    os.utime(path, (moment := next(_seconds), moment))
    return path


def tonnes_counted(workspace):
    """(region, period, activity) of each row that counts, sorted."""
    rows = workspace.compute().emissions.query("pollutant == 'NMVOC'")
    return sorted(zip(rows.region, rows.period, rows.activity, strict=True))


def enrol(workspace, *rows):
    """Fill the roster that `init` wrote, from rows by header."""
    book = openpyxl.load_workbook(path := workspace.path / "roster.xlsx")
    sheet = book.active
    sheet.delete_rows(2, sheet.max_row)
    for number, row in enumerate(rows, 2):
        for header in sheet[1]:
            sheet.cell(number, header.column, row.get(header.value))
    book.save(path)


class Ledger:
    """A store for testing rules: it takes rows in memory, and writes no report or receipt."""

    def __init__(self, folder, **settings):
        self.connection = sqlite3.connect(":memory:")
        migrate(self.connection)
        self.store = Store(folder / "store", self.connection)
        self.settings = Settings(**settings)

    def send(self, *files):
        """Enter each file, given as {sheet: rows}, and return their statuses."""
        return [self._enter(sheets).status for sheets in files]

    def _enter(self, sheets):
        (workbook,), rows = validated(sheets)
        workbook.name = f"{len(self.store.submissions) + 1}.xlsx"
        fake_hash = workbook.name
        submission = new_submission(self.store, self.settings, workbook, rows, fake_hash, fake_hash)
        recorder = Recorder(self.store, self.settings, with_previous_years(submission.years))
        recorder.enter(submission, workbook, rows, row_amounts(rows, self.settings.methods))
        return self.store.submissions[submission.id]

    def decide(self, number, choice):
        submission = self.store.submissions[number]
        decided = replace(submission, decisions=[*submission.decisions, [now(), choice]])
        save_and_reconcile(self.store, self.settings, decided)

    @property
    def rows(self):
        """The rows that count."""
        return History.today(self.store).current_rows()

    @property
    def tonnes(self):
        return self.rows.filter(["amount_t"]).sum().sum()
