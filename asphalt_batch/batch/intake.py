"""Reading files in worker processes. Nothing here loads pandas, since the workers import it."""

from __future__ import annotations

import datetime as dt
from collections.abc import Iterable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from functools import partial
from importlib import import_module
from typing import TYPE_CHECKING

from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import WorkerLostError, Workers
from asphalt_batch.messages import Message, message
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.forms import FORM_CHANGED, UNCONFIRMED, can_be_confirmed
from asphalt_batch.workbook.layouts.model import ConfirmedForm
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
    from asphalt_batch.workbook.layout_workbook import is_layout_workbook
    from asphalt_batch.workbook.reader import read_workbook

    if is_layout_workbook(file.path):
        return Reading(problems=[message("layout-workbook-not-activity")])
    if file.sender_regions:
        options = replace(options, sender_regions=file.sender_regions)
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


def read_deliveries(
    files: Sequence[InputFile],
    settings: Settings,
    workers: Workers,
    *,
    skip_bad_rows: bool = False,
    progress: Progress = no_progress,
    preload: Iterable[str] = (),
) -> tuple[list[Workbook], pd.DataFrame, list[ConfirmedForm]]:
    """As `read_and_check`, for new files. Also returns the forms for `save_first_forms`.

    A layout in the settings takes its form from its first accepted delivery. If that is one of
    these files, the others are compared with it.
    """
    read = partial(
        read_and_check, files, workers=workers, skip_bad_rows=skip_bad_rows, progress=progress
    )
    workbooks, rows = read(settings, preload=preload)
    forms = first_forms(workbooks)
    known = {(form.layout, feature) for form in forms for feature in form.features}
    layouts_with_form = {form.layout for form in forms}
    has_other_form = any(
        (workbook.layout, feature) not in known
        for workbook in workbooks
        if workbook.first_form and workbook.layout in layouts_with_form
        for feature in workbook.first_form.features
    )
    if has_other_form:
        workbooks, rows = read(settings.with_layouts(settings.load_layouts().with_forms(*forms)))
    return workbooks, rows, forms


def read_as_if_confirmed(
    file: InputFile, settings: Settings, workers: Workers
) -> tuple[Workbook, Workbook, pd.DataFrame]:
    """The workbook with its doubts; and the workbook and rows that a yes to them would give."""
    (doubted,), rows = read_and_check([file], settings, workers)
    if not (doubted.form_to_confirm and can_be_confirmed(doubted.problems)):
        return doubted, doubted, rows
    layouts = settings.load_layouts().with_forms(doubted.form_to_confirm)
    (workbook,), rows = read_and_check([file], settings.with_layouts(layouts), workers)
    return doubted, workbook, rows


def is_for_compiler_to_confirm(problems: list[Message]) -> bool:
    """Whether a file's errors are questions about its form, which its sender could not answer."""
    codes = {problem.code for problem in problems if problem.severity == "error"}
    return can_be_confirmed(problems) and bool(codes & {FORM_CHANGED, UNCONFIRMED})


def may_be_sent_back(problems: list[Message]) -> bool:
    """Whether a rejected file may go to its region. A changed form may be another region's."""
    may_be_anothers = any(problem.code in (FORM_CHANGED, "sender-conflict") for problem in problems)
    return not (may_be_anothers or is_for_compiler_to_confirm(problems))


def first_forms(workbooks: Iterable[Workbook]) -> list[ConfirmedForm]:
    """For each layout in the settings that has no form yet, that of its first accepted workbook."""
    by_layout: dict[str, ConfirmedForm] = {}
    for workbook in workbooks:
        if workbook.first_form and workbook.status == "accepted":
            today = dt.date.today().isoformat()
            form = replace(workbook.first_form, example=workbook.name, confirmed=today)
            by_layout.setdefault(workbook.layout, form)
    return list(by_layout.values())


def save_first_forms(forms: Iterable[ConfirmedForm], settings: Settings) -> list[Message]:
    """Save the forms, if the settings have a folder for them. Returns a notice for each failure."""
    from asphalt_batch.workbook.saved_layouts import save_form  # The workers need no pydantic.

    folder, notices = settings.layouts_folder, []
    for form in forms:
        try:
            if folder:
                save_form(folder, form)
        except OSError as error:
            notices.append(
                message("form-not-saved", name=form.example, folder=folder, reason=error.strerror)
            )
    return notices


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
        sender_regions=file.sender_regions,
    )
