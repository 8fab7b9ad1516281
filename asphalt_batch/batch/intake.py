"""Reading files in worker processes, validating their rows, and accepting or rejecting each."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from asphalt_batch.analysis.activity import Workbook, content_digest, row_hashes
from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.problems import Problem, Severity, has_error, split_address
from asphalt_batch.progress import Progress, silently
from asphalt_batch.records import Ints, Labels, Mask, Records, group
from asphalt_batch.sources import SHEETS, SOURCES, allocation
from asphalt_batch.sources.calculation import Rows
from asphalt_batch.text import name_key
from asphalt_batch.workbook.cells import FileError
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.origin import cell_of
from asphalt_batch.workbook.reader import Reading, read_workbook, refused
from asphalt_batch.workbook.replies.titles import with_layouts_for_copies
from asphalt_batch.workbook.structure.sheets.layouts import check_layouts
from asphalt_batch.workers import WorkerLostError, Workers

if TYPE_CHECKING:
    from asphalt_batch.settings import InputSettings, Settings

Located = tuple[int, Problem]


def options_of(settings: InputSettings) -> Options:
    options = Options.of(settings.model_dump())
    check_layouts(options, SHEETS)
    return with_layouts_for_copies(options)


def read_file(file: InputFile, options: Options) -> Reading:
    """Without the roles, which are large and which only a coloured copy needs."""
    return replace(read_workbook(file.path, file.name, SHEETS, options), roles={})


def take_in(
    files: Sequence[InputFile],
    settings: Settings,
    workers: Workers,
    *,
    skip_bad_rows: bool = False,
    progress: Progress = silently,
) -> tuple[list[Workbook], Records]:
    """Every file's verdict, and the rows that count."""
    options, timeout = options_of(settings.input), settings.input.timeout_seconds
    pending = [workers.submit(read_file, file, options, timeout=timeout) for file in files]
    # Slow to import, so it loads while the workers read.
    import asphalt_batch.workbook.validation  # noqa: F401

    readings = [_collect(each, timeout) for each in progress(pending, len(files), "Reading")]
    workbooks = [_workbook(*pair) for pair in zip(files, readings, strict=True)]
    rows = _gather(workbooks, readings)
    del pending, readings
    owner, bad = rows.numbers("owner"), rows.numbers("unreadable") != 0
    for position, problem in _row_problems(rows, settings):
        workbooks[owner[position]].problems.append(problem)
        bad[position] |= problem.severity == "error"

    counted = np.zeros(len(rows), bool)
    starts = np.searchsorted(owner, np.arange(len(workbooks) + 1))
    for workbook, start, stop in zip(workbooks, starts[:-1], starts[1:], strict=True):
        own = slice(start, stop)
        _judge(workbook, rows.pick("region", "content", "sheet").take(own), bad[own], skip_bad_rows)
        counted[own] = ~bad[own] & (workbook.status != "rejected")
    del rows.columns["owner"], rows.columns["unreadable"]
    return workbooks, rows if counted.all() else rows.take(counted)


def _collect(pending: Future[Reading], timeout: float) -> Reading:
    again = "Open it in Excel and save it again as .xlsx"
    try:
        return pending.result()
    except WorkerLostError as lost:
        if lost.timed_out:
            found = f"Reading the file took more than the limit of {timeout:g} seconds."
            return refused(FileError(found, f"{again}, or raise timeout_seconds under [input]."))
        return refused(FileError("The file crashed its reader.", f"{again}."))
    except Exception as error:  # one strange file must not take the batch with it
        found = f"The file could not be read ({type(error).__name__}: {str(error)[:200]})."
        return refused(FileError(found, f"{again}. If that fails, please report it to us."))


def _workbook(file: InputFile, reading: Reading) -> Workbook:
    return Workbook(
        file.name,
        file.report,
        reading.sha256,
        problems=reading.problems,
        regions=(reading.about_region,) if reading.about_region else (),
        suggested_layouts=tuple(reading.suggested_layouts),
        read_as=reading.read_as,
        cut_short=reading.cut_short,
        opened=reading.opened,
        accounts=reading.accounts,
    )


def _gather(workbooks: list[Workbook], readings: list[Reading]) -> Records:
    empty = np.empty(0, np.int64)
    start = Records({"row": empty, "unreadable": empty})
    rows = Records.concat([start, *(table for each in readings for table in each.tables)])
    lengths = [sum(len(table) for table in each.tables) for each in readings]
    owner = np.repeat(np.arange(len(workbooks)), lengths)
    return rows.assign(
        content=row_hashes(rows),
        owner=owner,
        workbook=Labels.of(each.name for each in workbooks)[owner],
        report=Labels.of(each.report for each in workbooks)[owner],
    )


def _row_problems(rows: Records, settings: Settings) -> Iterator[Located]:
    for spec in SHEETS:
        positions = np.flatnonzero(rows.text("source").isin(spec.key))
        own = rows.pick(
            "owner", "sheet", "row", "origin", "notation", "unreadable", *spec.record_keys
        )
        for position, problem in (
            _validate(own.take(positions), spec, settings) if len(positions) else ()
        ):
            yield int(positions[position]), problem
    activity = ~rows.text("source").isin(allocation.SHEET.key)
    content = np.unique(rows.numbers("content"), return_inverse=True)[1]
    for position, earlier in _repeats(rows.numbers("owner"), content):
        if activity[position] and not rows.numbers("unreadable")[position]:
            found = (
                f"This row is identical to row {rows.numbers('row')[earlier]}. Both were counted."
            )
            remedy = "Delete one if it was entered twice."
            yield position, _problem(rows, position, (), "warning", found, remedy)


def _validate(records: Records, spec: TableSpec, settings: Settings) -> Iterator[Located]:
    from asphalt_batch.workbook.validation import validate

    for position, column, problem in list(validate(records, spec)):
        yield position, problem
        # The rules below then see the cell as one that has been reported.
        records.numbers("unreadable")[position] |= spec.bit(column.key)
        for key in (column.key, column.volume_key):
            if isinstance(values := records.columns.get(key), np.ndarray):
                values[position] = np.nan
    if spec is allocation.SHEET:
        names = (records.text(key).map(name_key) for key in ("region", "subregion"))
        for position, earlier in _repeats(records.numbers("owner"), *names):
            if not records.numbers("unreadable")[position]:
                found = (
                    f"This subregion is already listed in row {records.numbers('row')[earlier]}."
                )
                yield (
                    position,
                    _problem(records, position, ("subregion",), "error", found, "Keep one."),
                )
        return
    source, computed = SOURCES[spec.key], records.text("notation").isin("")
    for rule in source.rules(Rows(source, records, settings.methods)):
        for position in np.flatnonzero(rule.where & computed).tolist():
            yield position, _problem(records, position, *rule[1:])


def _repeats(*keys: Labels | Ints) -> Iterator[tuple[int, int]]:
    """Each row whose keys have occurred before, and the row where they first did."""
    ids, first = group(*keys)
    later = np.flatnonzero(first[ids] != np.arange(len(ids)))
    return zip(later.tolist(), first[ids[later]].tolist(), strict=True)


def _problem(
    records: Records,
    position: int,
    keys: tuple[str, ...],
    severity: Severity,
    found: str,
    remedy: str,
) -> Problem:
    sheet = records.text("sheet").at(position)
    return Problem(sheet, cell_of(records, position, *keys), severity, found, remedy)


def _judge(workbook: Workbook, rows: Records, bad: Mask, skip_bad_rows: bool) -> None:
    sheets = {sheet: index for index, sheet in enumerate(rows.text("sheet").distinct())}
    workbook.problems = sorted(
        dict.fromkeys(workbook.problems),
        key=lambda p: (sheets.get(p.sheet, -1), split_address(p.cell) if p.cell else (0, 0)),
    )
    named = (*rows.text("region").distinct(), *workbook.regions)
    workbook.regions = tuple({name_key(name): name for name in named if name}.values())
    if has_error(workbook.problems):
        workbook.status = "partial" if skip_bad_rows and not bad.all() else "rejected"
    if workbook.status != "rejected":
        workbook.rows, workbook.skipped_rows = int((~bad).sum()), int(bad.sum())
        workbook.digest = content_digest(rows.numbers("content")[~bad])
