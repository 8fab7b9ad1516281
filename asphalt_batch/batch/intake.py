"""Reading files in worker processes. Nothing here loads pandas, since the workers import it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import TYPE_CHECKING

from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import WorkerLostError, Workers
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.annotation.titles import with_layouts_for_copies
from asphalt_batch.workbook.cells import FileError
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import Reading, read_workbook, refused
from asphalt_batch.workbook.structure.sheets.layouts import check_layouts
from asphalt_batch.workbook.verdict import Workbook

if TYPE_CHECKING:
    import pandas as pd

    from asphalt_batch.settings import InputSettings, Settings


def reading_options(settings: InputSettings) -> Options:
    options = Options.of(settings.model_dump())
    check_layouts(options, SHEETS)
    return with_layouts_for_copies(options)


def read_file(file: InputFile, options: Options) -> Reading:
    """Without the roles, which are large and which only a coloured copy needs."""
    return replace(read_workbook(file.path, file.name, SHEETS, options), roles={})


def read_and_check(
    files: Sequence[InputFile],
    settings: Settings,
    workers: Workers,
    *,
    skip_bad_rows: bool = False,
    progress: Progress = no_progress,
    meanwhile: Iterable[object] = (),
) -> tuple[list[Workbook], pd.DataFrame]:
    """Every file's verdict, and the rows that count. `meanwhile` is stepped through for as long as
    the workers are reading."""
    options, timeout = reading_options(settings.input), settings.input.timeout_seconds
    pending = [workers.submit(read_file, file, options, timeout=timeout) for file in files]
    # pandas is slow to import, so it loads while the workers read.
    from asphalt_batch.batch.checking import check_workbooks

    for _ in meanwhile:
        if all(each.done() for each in pending):
            break
    readings = [_collect(each, timeout) for each in progress(pending, len(files), "Reading")]
    workbooks = [workbook_of(*pair) for pair in zip(files, readings, strict=True)]
    tables = [reading.tables for reading in readings]
    del pending, readings
    return workbooks, check_workbooks(workbooks, tables, settings, skip_bad_rows=skip_bad_rows)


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


def workbook_of(file: InputFile, reading: Reading) -> Workbook:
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
        all_read=reading.all_read,
    )
