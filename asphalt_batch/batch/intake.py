"""Reading files in worker processes. Nothing here loads pandas, since the workers import it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from importlib import import_module
from typing import TYPE_CHECKING

from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import WorkerLostError, Workers
from asphalt_batch.messages import message
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.results import Reading, Workbook

if TYPE_CHECKING:
    import pandas as pd

    from asphalt_batch.settings import Settings


def reading_options(settings: Settings) -> Options:
    """The [input] settings and layouts/ for the reader. Raises UsageError for a bad layout."""
    options = Options.of(settings.input.model_dump() | vars(settings.load_layouts()))
    if not options.layouts:
        return options
    # Only layouts need the reader's modules in this process, and they are slow to import.
    from asphalt_batch.workbook.annotation.titles import with_layouts_for_copies
    from asphalt_batch.workbook.structure.layouts import check_layouts

    check_layouts(options, SHEETS)
    return with_layouts_for_copies(options)


def read_file(file: InputFile, options: Options) -> Reading:
    """A worker's job. It leaves out the cells' roles, which only a coloured copy needs."""
    from asphalt_batch.workbook.reader import read_workbook

    return replace(read_workbook(file.path, file.name, SHEETS, options), roles={})


def read_and_check(
    files: Sequence[InputFile],
    settings: Settings,
    workers: Workers,
    *,
    skip_bad_rows: bool = False,
    progress: Progress = no_progress,
    preload: Iterable[str] = (),
) -> tuple[list[Workbook], pd.DataFrame]:
    """Read and validate files. Returns a `Workbook` for each, and the activity rows that count.

    `preload` names modules to import while the workers are reading, to save time later.
    """
    options, timeout = reading_options(settings), settings.input.timeout_seconds
    jobs = [workers.submit(read_file, file, options, timeout=timeout) for file in files]
    # pandas is slow to import, so it loads while the workers read.
    from asphalt_batch.batch.checking import check_workbooks

    for module in preload:
        import_module(module)
    readings = [_wait_for(job, timeout) for job in progress(jobs, len(files), "Reading")]
    workbooks = list(map(workbook_of, files, readings))
    tables = [reading.tables for reading in readings]
    del jobs, readings  # so that check_workbooks can free the tables
    return workbooks, check_workbooks(workbooks, tables, settings, skip_bad_rows=skip_bad_rows)


def _wait_for(job: Future[Reading], timeout: float) -> Reading:
    """The job's reading. A file that hangs or crashes its reader is refused, and only that file."""
    try:
        return job.result()
    except WorkerLostError as error:
        if error.timed_out:
            problem = message("reading-timed-out", seconds=timeout)
        else:
            problem = message("reading-failed.crash")
    except Exception as error:
        problem = message("reading-failed.exception", kind=type(error).__name__, detail=str(error))
    return Reading(problems=[problem])


def workbook_of(file: InputFile, reading: Reading) -> Workbook:
    """What is known of a file once it is read, and before its rows are validated."""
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
        layout=reading.layout,
        form_to_confirm=reading.form_to_confirm,
        first_form=reading.first_form,
        sender_totals=reading.sender_totals,
        layout_would_help=reading.layout_would_help,
    )
