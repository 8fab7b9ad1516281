"""Copies of a sender's workbook: with its problems, coloured as it was read, or to describe."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from asphalt_batch.batch.intake import reading_options
from asphalt_batch.batch.layout_jobs import write_first_round
from asphalt_batch.common.files import is_disk_fault
from asphalt_batch.common.own_outputs import LAYOUT_ENDING, mark_as_output
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import message
from asphalt_batch.reporting.output_folder import OutputFolder
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.annotation.copies import (
    WorkbookCopy,
    empty_copy,
    is_faithful,
    open_copy,
)
from asphalt_batch.workbook.annotation.markup import colour_by_role, mark_up
from asphalt_batch.workbook.annotation.titles import title_for_csv
from asphalt_batch.workbook.layout_workbook import Original
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_workbook
from asphalt_batch.workbook.results import Workbook

# It gets the sender's file, its verdict, the reading options and the path to write to. Without the
# sender's file, it writes just our front sheet.
CopyWriter = Callable[[Path | None, Workbook, Options, Path], None]


def write_problems_workbook(
    workbook: Workbook,
    source: Path,
    folder: OutputFolder,
    workers: Workers,
    settings: Settings,
) -> dict[str, Path]:
    """Write the file `source` again with its problems marked. Return the copy's path by name."""
    name = f"{workbook.report}.problems.xlsx"
    write = partial(_write_in_worker, _write_marked_up, workbook, source, workers, settings)
    return {name: folder.write(name, write)}


def write_reading_workbook(
    workbook: Workbook,
    source: Path,
    folder: OutputFolder,
    workers: Workers,
    settings: Settings,
) -> dict[str, Path]:
    """Write the file `source` again, coloured as it was read. Return the copy's path by name."""
    name = f"{workbook.report}.reading.xlsx"
    write = partial(_write_in_worker, _write_coloured, workbook, source, workers, settings)
    return {name: folder.write(name, write)}


def write_layout_workbook(
    workbook: Workbook,
    source: Path,
    original: Original,
    folder: OutputFolder,
    workers: Workers,
    settings: Settings,
) -> dict[str, Path]:
    """Write the workbook in which to describe the file `source`. Return its path by name.

    If that fails, `folder` gets a notice. One that the user has saved is never replaced.
    """
    name, options = workbook.report + LAYOUT_ENDING, reading_options(settings)

    def write(target: Path) -> None:
        timeout = settings.input.timeout_seconds
        workers.submit(
            write_first_round, source, original, options, target, timeout=timeout
        ).result()
        mark_as_output(target)

    try:
        return {name: folder.write(name, write)}
    except Exception as error:  # One strange file must not stop the batch.
        if is_disk_fault(error):
            raise
        folder.notices.append(
            message("layout-workbook-not-written", name=workbook.name, error=error)
        )
        return {}


def _write_in_worker(
    writer: CopyWriter,
    workbook: Workbook,
    source: Path,
    workers: Workers,
    settings: Settings,
    target: Path,
) -> None:
    """Run `writer` in a worker, since opening the sender's file again may crash or hang.

    If that fails, `target` gets just the front sheet.
    """
    options = reading_options(settings)
    try:
        if workbook.opened:
            timeout = settings.input.timeout_seconds
            workers.submit(writer, source, workbook, options, target, timeout=timeout).result()
    except OSError:
        raise
    except Exception:  # One strange file must not stop the batch.
        target.unlink(missing_ok=True)
    if not target.exists():
        writer(None, workbook, options, target)
    mark_as_output(target)


def _start_copy(source: Path | None, workbook: Workbook, options: Options) -> WorkbookCopy:
    """Open the sender's file for editing, or an empty workbook if there is none."""
    if source is None:
        return empty_copy()
    titles = {
        name: title_for_csv(name, read_as, SHEETS) for name, read_as in workbook.read_as.items()
    }
    return open_copy(source, workbook.name, titles, options.encoding)


def _write_marked_up(
    source: Path | None, workbook: Workbook, options: Options, target: Path
) -> None:
    """Write a marked-up copy, or only the list of problems if the copy would read differently."""
    copy = _start_copy(source, workbook, options)
    mark_up(copy, workbook.name, workbook.problems, workbook.accounts)
    copy.book.parts.save(target)
    if source and copy.is_rebuilt:
        original_reading = read_workbook(source, workbook.name, SHEETS, options)
        copy_reading = read_workbook(target, "copy.xlsx", SHEETS, options)
        titles = {name: page.title for name, page in copy.worksheets.items()}
        if not is_faithful(original_reading, copy_reading, titles):
            _write_marked_up(None, workbook, options, target)


def _write_coloured(
    source: Path | None, workbook: Workbook, options: Options, target: Path
) -> None:
    """Write a copy in which each cell's colour shows what it was read as."""
    copy, roles = _start_copy(source, workbook, options), {}
    if source and copy.worksheets:
        roles = read_workbook(source, workbook.name, SHEETS, options).roles
    accepted = workbook.status == "accepted"
    colour_by_role(copy, workbook.name, roles, workbook.accounts, accepted=accepted)
    copy.book.parts.save(target)
