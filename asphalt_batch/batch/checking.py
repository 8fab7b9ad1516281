"""Validating the rows that were read, and accepting or rejecting each workbook."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import chain
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import content_digest, row_hashes
from asphalt_batch.common.addresses import split_address
from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.frames import is_text, map_categories, unique_values, with_blank_columns
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message, has_error, message
from asphalt_batch.sheets import SHEETS, allocation
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.forms import FORM_CHANGED, is_described
from asphalt_batch.workbook.records import Records, cell_of
from asphalt_batch.workbook.results import Workbook
from asphalt_batch.workbook.validation import keys_of, validate

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# A row's index label, and a problem in that row.
RowProblem = tuple[int, Message]
# The text columns that every table of activity has, however few rows.
KEY_TEXT_COLUMNS = ("sheet", "origin", "source", "region", "facility", "period", "notation")
_COVERED = ["source", "region", "facility", "period"]
# Where a row is in the input. `unreadable` has a bit for each cell that already has an error.
_LOCATION = ["workbook_number", "sheet", "row", "origin", "unreadable"]


def check_workbooks(
    workbooks: list[Workbook],
    tables: list[list[Records]],
    settings: Settings,
    *,
    skip_bad_rows: bool,
) -> pd.DataFrame:
    """Validate all rows together, and give each workbook its problems and its status.

    `tables` has each workbook's tables, and is emptied to free the memory. Returns the activity
    rows that count: those of accepted workbooks, and with `skip_bad_rows` the good rows of others.
    """
    rows = _as_one_table(workbooks, tables)
    tables.clear()
    workbook_number = rows.workbook_number.to_numpy()
    is_bad = (rows.unreadable != 0).to_numpy(copy=True)
    for label, problem in _row_problems(rows, settings):
        workbook = workbooks[workbook_number[label]]
        # A described form has columns that we do not keep, so its reader compares the whole rows.
        if problem.code == "row-identical" and is_described(workbook.layout):
            continue
        workbook.problems.append(problem)
        is_bad[label] |= problem.severity == "error"
    outline = rows[[*_COVERED, "content", "sheet"]].assign(is_bad=is_bad)
    starts = np.searchsorted(workbook_number, np.arange(len(workbooks) + 1))
    for workbook, start, stop in zip(workbooks, starts[:-1], starts[1:], strict=True):
        _set_status(workbook, outline[start:stop], skip_bad_rows)
    is_rejected = np.array([workbook.status == "rejected" for workbook in workbooks], bool)
    counted = ~is_bad & ~is_rejected[workbook_number]
    rows = rows.drop(columns=["workbook_number", "unreadable"])
    return rows if counted.all() else rows[counted].reset_index(drop=True)


def _as_one_table(workbooks: list[Workbook], tables: list[list[Records]]) -> pd.DataFrame:
    """All workbooks' rows, each with its `workbook`, `report`, `workbook_number` and `content`.

    `content` is a hash of what the row says, wherever it is.
    """
    row_counts = [sum(map(len, workbook_tables)) for workbook_tables in tables]
    number = np.repeat(np.arange(len(workbooks)), row_counts)
    no_rows = Records(dict.fromkeys(("row", "unreadable"), np.empty(0, np.int64)))
    records = Records.concat([no_rows, *chain.from_iterable(tables)]).assign(
        workbook=Labels.of(workbook.name for workbook in workbooks)[number],
        report=Labels.of(workbook.report for workbook in workbooks)[number],
    )
    rows = with_blank_columns(records.to_frame(), KEY_TEXT_COLUMNS)
    return rows.assign(content=row_hashes(rows), workbook_number=number)


def _row_problems(rows: pd.DataFrame, settings: Settings) -> Iterator[RowProblem]:
    """Each sheet's invalid values and broken rules, and then the rows that are entered twice."""
    sources = unique_values(rows.source)
    for spec in SHEETS:
        if spec.key in sources:
            columns = [
                key for key in (*_LOCATION, "notation", "day", *spec.record_keys) if key in rows
            ]
            yield from _sheet_problems(rows.loc[rows.source == spec.key, columns], spec, settings)
    if rows.content.is_unique:
        return
    activity = with_blank_columns(rows, numbers=["day"])[[*_LOCATION, "content", "day"]]
    activity = activity[rows.source != allocation.SHEET.key].fillna({"day": 0})
    for row in _repeated_rows(activity, ["workbook_number", "content", "day"]):
        yield _in_row(row, (), message("row-identical", row=row.first_row))


def _sheet_problems(
    rows: pd.DataFrame, spec: TableSpec, settings: Settings
) -> Iterator[RowProblem]:
    """The problems in rows of one kind of sheet: first single cells, then rules across cells."""
    invalid: dict[str, list[int]] = {}
    for label, column, problem in validate(rows, spec):
        invalid.setdefault(column.key, []).append(label)
        yield label, problem
    # Blank the invalid cells and flag them, so that no rule below reports them a second time.
    for key, labels in invalid.items():
        rows.loc[labels, "unreadable"] |= spec.bit(key)
        present = [name for name in keys_of(spec.by_key[key]) if name in rows]
        rows.loc[labels, [name for name in present if not is_text(rows[name])]] = np.nan
    if spec is allocation.SHEET:
        rows = with_blank_columns(rows, ["subregion"])
        names = {key: map_categories(rows[key], name_key) for key in ("region", "subregion")}
        for row in _repeated_rows(rows.assign(**names), ["workbook_number", *names]):
            yield _in_row(row, ("subregion",), message("subregion-repeated", row=row.first_row))
        return
    for problem, keys, broken in SOURCES[spec.key].problems(rows, settings.methods):
        for row in rows.loc[broken, _LOCATION].itertuples():
            yield _in_row(row, keys, problem)


def _repeated_rows(rows: pd.DataFrame, keys: list[str]) -> Iterator[Any]:
    """Each readable row whose `keys` occurred before, with the `first_row` in which they did."""
    rows = rows[rows.duplicated(keys, keep=False)]
    rows = rows.assign(first_row=rows.groupby(keys, observed=True).row.transform("first"))
    return iter(rows[rows.duplicated(keys) & (rows.unreadable == 0)].itertuples())


def _in_row(row: Any, keys: Sequence[str], problem: Message) -> RowProblem:
    """Place a problem in the first of the columns `keys` that the row has."""
    return row.Index, problem.at(row.sheet, cell_of(row, *keys))


def _set_status(workbook: Workbook, rows: pd.DataFrame, skip_bad_rows: bool) -> None:
    """Sort the workbook's problems, and fill in its status, regions, row counts and digest."""
    sheet_order = {sheet: index for index, sheet in enumerate(unique_values(rows.sheet))}

    def position(problem: Message) -> tuple[int, tuple[int, int]]:
        cell = split_address(problem.cell) if problem.cell else (0, 0)
        return sheet_order.get(problem.sheet, -1), cell

    workbook.problems = sorted(dict.fromkeys(workbook.problems), key=position)
    row_regions = unique_values(rows.region)
    regions = {name_key(name): name for name in (*row_regions, *workbook.regions) if name}
    workbook.regions = tuple(regions.values())
    workbook.all_read &= "" not in row_regions
    is_bad = rows.is_bad.to_numpy()
    if has_error(workbook.problems):
        # A question about the whole form leaves no rows that are known to be good.
        is_in_doubt = any(
            problem.severity == "error" and (problem.form_feature or problem.code == FORM_CHANGED)
            for problem in workbook.problems
        )
        has_good_rows = not (is_in_doubt or is_bad.all())
        workbook.status = "partial" if skip_bad_rows and has_good_rows else "rejected"
    if workbook.status == "rejected":
        workbook.covers = list(rows[_COVERED].drop_duplicates().itertuples(index=False, name=None))
    else:
        workbook.rows, workbook.skipped_rows = int((~is_bad).sum()), int(is_bad.sum())
        workbook.digest = content_digest(rows.content.to_numpy()[~is_bad])
