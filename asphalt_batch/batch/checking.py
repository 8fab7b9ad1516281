"""Validating the rows that were read, and accepting or rejecting each workbook."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import content_digest, row_hashes
from asphalt_batch.common.addresses import split_address
from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.frames import is_text, map_categories, unique_values, with_blank_columns
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import Message, Severity, has_error
from asphalt_batch.sheets import SHEETS, allocation
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.origin import cell_of
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.validation import keys_of, validate
from asphalt_batch.workbook.verdict import Workbook

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# A row's label, and its problem.
Located = tuple[int, Message]
# The text columns that every table of activity has, however few rows.
KEY_TEXT_COLUMNS = ("sheet", "origin", "source", "region", "facility", "period", "notation")
_COVER = ["source", "region", "facility", "period"]


def check_workbooks(
    workbooks: list[Workbook],
    tables: list[list[Records]],
    settings: Settings,
    *,
    skip_bad_rows: bool,
) -> pd.DataFrame:
    """Give each workbook its problems and its verdict. Returns the rows that count."""
    rows = _gather(workbooks, tables)
    tables.clear()
    owner, bad = rows.owner.to_numpy(), (rows.unreadable != 0).to_numpy(copy=True)
    for label, problem in _row_problems(rows, settings):
        workbooks[owner[label]].problems.append(problem)
        bad[label] |= problem.severity == "error"
    named = rows[[*_COVER, "content", "sheet"]].assign(bad=bad)
    starts = np.searchsorted(owner, np.arange(len(workbooks) + 1))
    for workbook, start, stop in zip(workbooks, starts[:-1], starts[1:], strict=True):
        _give_verdict(workbook, named[start:stop], skip_bad_rows)
    counted = ~bad & np.array([each.status != "rejected" for each in workbooks], bool)[owner]
    rows = rows.drop(columns=["owner", "unreadable"])
    return rows if counted.all() else rows[counted].reset_index(drop=True)


def _gather(workbooks: list[Workbook], tables: list[list[Records]]) -> pd.DataFrame:
    start = Records(dict.fromkeys(("row", "unreadable"), np.empty(0, np.int64)))
    owner = np.repeat(np.arange(len(workbooks)), [sum(map(len, own)) for own in tables])
    joined = Records.concat([start, *(table for own in tables for table in own)]).assign(
        workbook=Labels.of(each.name for each in workbooks)[owner],
        report=Labels.of(each.report for each in workbooks)[owner],
    )
    rows = with_blank_columns(joined.to_frame(), KEY_TEXT_COLUMNS)
    return rows.assign(content=row_hashes(rows), owner=owner)


def _row_problems(rows: pd.DataFrame, settings: Settings) -> Iterator[Located]:
    for spec in SHEETS:
        keys = ("owner", "sheet", "row", "origin", "notation", "unreadable", *spec.record_keys)
        if (own := rows.source == spec.key).any():
            yield from _validate(rows.loc[own, [k for k in keys if k in rows]], spec, settings)
    emitting = with_blank_columns(rows, numbers=["day"])[[*_PLACE, "content", "day"]]
    emitting = emitting[rows.source != allocation.SHEET.key].fillna({"day": 0})
    for row in _repeats(emitting, ["owner", "content", "day"]):
        found = f"This row is identical to row {row.earlier}. Both were counted."
        yield _problem(row, (), "warning", found, "Delete one if it was entered twice.")


_PLACE = ["owner", "sheet", "row", "origin", "unreadable"]


def _validate(rows: pd.DataFrame, spec: TableSpec, settings: Settings) -> Iterator[Located]:
    failed: dict[str, list[int]] = {}
    for label, column, problem in validate(rows, spec):
        failed.setdefault(column.key, []).append(label)
        yield label, problem
    # The rules below then see the cell as one that has been reported.
    for name, labels in failed.items():
        rows.loc[labels, "unreadable"] |= spec.bit(name)
        numbers = [
            key for key in keys_of(spec.by_key[name]) if key in rows and not is_text(rows[key])
        ]
        rows.loc[labels, numbers] = np.nan
    if spec is allocation.SHEET:
        rows = with_blank_columns(rows, ["subregion"])
        names = {key: map_categories(rows[key], name_key) for key in ("region", "subregion")}
        for row in _repeats(rows.assign(**names), ["owner", *names]):
            found = f"This subregion is already listed in row {row.earlier}."
            yield _problem(row, ("subregion",), "error", found, "Keep one.")
        return
    for rule, broken in SOURCES[spec.key].broken_rules(rows, settings.methods):
        for row in rows.loc[broken, _PLACE].itertuples():
            yield _problem(row, *rule[1:])


def _repeats(rows: pd.DataFrame, keys: list[str]) -> Iterator[Any]:
    """Each readable row whose keys have occurred before; `earlier` is where they first did."""
    rows = rows[rows.duplicated(keys, keep=False)]
    rows = rows.assign(earlier=rows.groupby(keys, observed=True).row.transform("first"))
    return iter(rows[rows.duplicated(keys) & (rows.unreadable == 0)].itertuples())


def _problem(row: Any, keys: Sequence[str], severity: Severity, found: str, remedy: str) -> Located:
    return row.Index, Message(row.sheet, cell_of(row, *keys), severity, found, remedy)


def _give_verdict(workbook: Workbook, rows: pd.DataFrame, skip_bad_rows: bool) -> None:
    sheets = {sheet: index for index, sheet in enumerate(unique_values(rows.sheet))}
    workbook.problems = sorted(
        dict.fromkeys(workbook.problems),
        key=lambda p: (sheets.get(p.sheet, -1), split_address(p.cell) if p.cell else (0, 0)),
    )
    named, bad = (*unique_values(rows.region), *workbook.regions), rows.bad.to_numpy()
    workbook.regions = tuple({name_key(name): name for name in named if name}.values())
    if has_error(workbook.problems):
        workbook.status = "partial" if skip_bad_rows and not bad.all() else "rejected"
    workbook.all_read &= "" not in unique_values(rows.region)
    if workbook.status == "rejected":
        workbook.covers = list(rows[_COVER].drop_duplicates().itertuples(index=False, name=None))
    else:
        workbook.rows, workbook.skipped_rows = int((~bad).sum()), int(bad.sum())
        workbook.digest = content_digest(rows.content.to_numpy()[~bad])
