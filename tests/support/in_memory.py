"""Testing a rule on rows in memory. Each function does one more stage than the one before it.

`sheets` is {name: rows of plain values}, as for `workbooks.write`. Keywords are settings.
"""

from pathlib import Path

from asphalt_batch import Checked, Result, Settings
from asphalt_batch.analysis.filling import fill_gaps
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import run_quality_checks
from asphalt_batch.batch.checking import check_workbooks
from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.batch.intake import reading_options, workbook_of
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.reader import read_tables


def sheet_of(name, rows):
    """As a file format hands it over: every number a float, and '' for an empty cell."""
    width = max(map(len, rows), default=0)
    cells = [
        ["" if value is None else float(value) if type(value) is int else value for value in row]
        for row in rows
    ]
    return Sheet(name, [row + [""] * (width - len(row)) for row in cells])


def read(sheets, change=None, **settings):
    """The reader's `Reading`, in about a millisecond. `change` gets {name: Sheet} first."""
    by_name = {name: sheet_of(name, rows) for name, rows in sheets.items()}
    if change:
        change(by_name)
    return read_tables(list(by_name.values()), SHEETS, reading_options(Settings(**settings)))


def validated(sheets, change=None, skip_bad_rows=False, **settings):
    """The workbook with its verdict, in a list, and the DataFrame of the rows that count."""
    reading = read(sheets, change, **settings)
    workbooks = [workbook_of(InputFile(Path("book.xlsx"), "book.xlsx", "book"), reading)]
    return workbooks, check_workbooks(
        workbooks, [reading.tables], Settings(**settings), skip_bad_rows=skip_bad_rows
    )


def checked(sheets, change=None, **settings):
    """As `asphalt_batch.check`."""
    return Checked(validated(sheets, change, **settings)[0])


def inventory_of(sheets, change=None, skip_bad_rows=False, **settings):
    """The `Inventory`, without the quality checks."""
    workbooks, activity = validated(sheets, change, skip_bad_rows, **settings)
    settings = Settings(**settings)
    local_factors = load_local_table(settings)
    return Inventory.compute(fill_gaps(activity, settings), workbooks, settings, local_factors)


def calculated(sheets, change=None, skip_bad_rows=False, **settings):
    """As `asphalt_batch.compute`, without the quality checks."""
    return Result(inventory_of(sheets, change, skip_bad_rows, **settings))


def computed(sheets, change=None, skip_bad_rows=False, **settings):
    """As `asphalt_batch.compute`."""
    return Result(run_quality_checks(inventory_of(sheets, change, skip_bad_rows, **settings)))
