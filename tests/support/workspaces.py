"""Setting a workspace up, and dropping files in it."""

import os
from itertools import count

import openpyxl

from asphalt_batch import Workspace
from tests.support.workbooks import write

_seconds = count(1_700_000_000)


def workspace_at(path, settings=""):
    workspace = Workspace.create(path)
    (path / "asphalt-batch.toml").write_text(settings, "utf-8")
    return workspace


def drop(workspace, name, sheets):
    """Each file is newer than the one before, however coarse the clock."""
    path = write(workspace.path / "inbox" / name, sheets)
    os.utime(path, (moment := next(_seconds), moment))
    return path


def tonnes_standing(workspace):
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
