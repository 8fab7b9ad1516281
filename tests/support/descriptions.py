"""Describing a sender's form in memory, as the compiler would in a layout workbook."""

from collections import defaultdict

import numpy as np

from asphalt_batch.common.addresses import split_address
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.layouts.description import Description, SheetDescription, StatedValue
from asphalt_batch.workbook.layouts.teaching import teach
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_tables
from tests.support.in_memory import sheet_of


def marks(sheet, read_as="Hot mix", rows=None, columns=None, values=None, **more):
    """Rows by Excel's numbers, and columns by letters or by a range such as 'B:M'.

    A column is its meaning, or (meaning, product, unit). A value is its text, or (text, where).
    """
    described = SheetDescription(sheet, read_as, **more)
    described.rows = {row - 1: mark for row, mark in (rows or {}).items()}
    for letters, meaning in (columns or {}).items():
        first, last = (split_address(f"{end}1")[1] for end in (letters.split(":") * 2)[:2])
        means, product, unit = (meaning, "", "") if isinstance(meaning, str) else meaning
        for column in range(first - 1, last):
            described.columns[column] = means
            described.column_products |= {column: product} if product else {}
            described.column_units |= {column: unit} if unit else {}
    for means, value in (values or {}).items():
        described.values.append(StatedValue(means, *([value] if isinstance(value, str) else value)))
    return described


def as_sheets(sheets):
    if isinstance(sheets, dict):
        return [sheet_of(name, rows) for name, rows in sheets.items()]
    return sheets


def lesson(sheets, *described, file_name="form.xlsx", name="form", **more):
    """The `Lesson` from {name: rows} and the `marks` of its sheets."""
    description = Description(list(described), **more)
    return teach(description, as_sheets(sheets), file_name, name, SHEETS, Options())


def taught(sheets, *described, **more):
    """The layout, from marks that must have no fault."""
    layout, problems, _ = lesson(sheets, *described, **more)
    assert layout, problems
    return layout


def read_by(sheets, *layouts, file_name="form.xlsx", **options):
    options = Options(form_layouts=layouts, **options)
    return read_tables(as_sheets(sheets), SHEETS, options, file_name=file_name)


def tonnes(reading, *keys):
    """The tonnes that were read, by `keys` such as "region" and "period"."""
    sums = defaultdict(float)
    for records in reading.tables:
        amounts = np.fmax(records.numbers("amount_t"), records.numbers("melted_t"))
        for row, amount in enumerate(amounts.tolist()):
            labels = tuple(records.text(key).at(row) for key in keys)
            sums[labels if len(keys) > 1 else labels[0]] += amount
    return dict(sums)


def codes(reading):
    return [problem.code for problem in reading.problems]
