"""Writing copies of a sender's workbook, each in a worker, since it opens the file again."""

from collections.abc import Callable
from functools import partial
from pathlib import Path

from asphalt_batch.batch.intake import reading_options
from asphalt_batch.common.own_outputs import mark_as_output
from asphalt_batch.common.workers import Workers
from asphalt_batch.reporting.files.folder import OutputFolder
from asphalt_batch.settings import InputSettings
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.annotation.colouring import colour_by_role
from asphalt_batch.workbook.annotation.copies import Copy, empty_copy, open_copy
from asphalt_batch.workbook.annotation.faithfulness import is_faithful
from asphalt_batch.workbook.annotation.markup import mark_up
from asphalt_batch.workbook.annotation.titles import telling_title
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.reader import read_workbook
from asphalt_batch.workbook.verdict import Workbook

# With no source, it writes just the front sheet.
Writer = Callable[[Path | None, Workbook, Options, Path], None]


def _copy(source: Path | None, workbook: Workbook, options: Options) -> Copy:
    if source is None:
        return empty_copy()
    titles = {stem: telling_title(stem, ours, SHEETS) for stem, ours in workbook.read_as.items()}
    return open_copy(source, workbook.name, titles, options.encoding)


def _marked_up(source: Path | None, workbook: Workbook, options: Options, target: Path) -> None:
    copy = _copy(source, workbook, options)
    mark_up(copy, workbook.name, workbook.problems, workbook.accounts)
    copy.book.parts.save(target)
    if source and copy.is_rebuilt:
        original = read_workbook(source, workbook.name, SHEETS, options)
        again = read_workbook(target, "copy.xlsx", SHEETS, options)
        if not is_faithful(original, again, {name: p.title for name, p in copy.pages.items()}):
            _marked_up(None, workbook, options, target)


def _coloured(source: Path | None, workbook: Workbook, options: Options, target: Path) -> None:
    copy, roles = _copy(source, workbook, options), {}
    if source and copy.pages:
        roles = read_workbook(source, workbook.name, SHEETS, options).roles
    accepted = workbook.status == "accepted"
    colour_by_role(copy, workbook.name, roles, workbook.accounts, accepted=accepted)
    copy.book.parts.save(target)


def _write(
    ending: str,
    writer: Writer,
    workbook: Workbook,
    source: Path,
    folder: OutputFolder,
    workers: Workers,
    settings: InputSettings,
) -> dict[str, Path]:
    name, options = f"{workbook.report}.{ending}.xlsx", reading_options(settings)

    def write(target: Path) -> None:
        job = (workbook, options, target)
        try:
            if workbook.opened:
                workers.submit(writer, source, *job, timeout=settings.timeout_seconds).result()
        except OSError:
            raise
        except Exception:  # one strange file must not take the batch with it
            target.unlink(missing_ok=True)
        if not target.exists():
            writer(None, *job)
        mark_as_output(target)

    return {name: folder.write(name, write)}


write_problems_workbook = partial(_write, "problems", _marked_up)
write_reading_workbook = partial(_write, "reading", _coloured)
