"""Real workbooks for the tests, written from plain Python values."""

import zipfile
from pathlib import Path
from typing import NamedTuple

import openpyxl

SAMPLES = Path(__file__).parents[2] / "sample_inputs"
HEAD = ["Region", "Period", "Amount [t]"]
# Tier 1 NMVOC (EMEP/EEA 2016 Table 3.1), with which most tests of reading weigh what was read.
KG_PER_T = 0.016


class Shown(NamedTuple):
    """A value with a number format."""

    value: object
    format: str


def table(*rows):
    """A header and rows from dicts. Region and Period are filled in where they are left out."""
    rows = [{"Region": "North", "Period": "2026-03"} | row for row in rows]
    headers = list(dict.fromkeys(header for row in rows for header in row))
    return [headers, *([row.get(header) for header in headers] for row in rows)]


def hot_mix(*rows):
    """From (region, period, tonnes)."""
    return {"Hot mix": [HEAD, *map(list, rows)]}


def write(path, sheets, change=None):
    """`change` gets the openpyxl workbook before it is saved."""
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row, values in enumerate(rows, 1):
            for column, value in enumerate(values, 1):
                if isinstance(value, Shown):
                    sheet.cell(row, column, value.value).number_format = value.format
                elif value is not None:
                    sheet.cell(row, column, value)
    if change:
        change(book)
    path.parent.mkdir(parents=True, exist_ok=True)
    book.save(path)
    return path


def parts_of(path):
    with zipfile.ZipFile(path) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def write_parts(path, parts):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return path


def patch(path, old, new, part="xl/worksheets/sheet1.xml"):
    """Change the XML into what another program would have written."""
    parts = parts_of(path)
    assert old.encode() in parts[part]
    return write_parts(path, parts | {part: parts[part].replace(old.encode(), new.encode())})


def values_of(path, sheet):
    return list(openpyxl.load_workbook(path, data_only=True)[sheet].values)
