"""Confirming a reading, or a filled layout workbook, and saving that in the folder layouts/."""

from __future__ import annotations

import datetime as dt
from collections.abc import Callable, Iterable
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any, TypeVar

from asphalt_batch.batch import layout_jobs
from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.batch.intake import read_as_if_confirmed, reading_options
from asphalt_batch.batch.reading_summary import summary_lines
from asphalt_batch.common.files import (
    flush_to_disk,
    free_name,
    retry_if_locked,
    safe_name,
    sha256_of,
    temporary_file_beside,
)
from asphalt_batch.common.own_outputs import LAYOUT_ENDING
from asphalt_batch.common.workers import WorkerLostError, Workers
from asphalt_batch.messages import Message, group_repeats, has_error, message
from asphalt_batch.messages.errors import AsphaltBatchError, InputError, UsageError
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook import saved_layouts
from asphalt_batch.workbook.layout_workbook import (
    LayoutAnswers,
    Original,
    is_layout_workbook,
    read_layout_workbook,
)
from asphalt_batch.workbook.layouts.model import FormLayout
from asphalt_batch.workbook.results import Workbook
from asphalt_batch.workbook.saved_layouts import SavedLayouts

JobResult = TypeVar("JobResult")


@dataclass
class Confirmation:
    """What came of confirming a reading or a layout workbook.

    Attributes:
        name: The name of the sender's workbook.
        ok: Whether that workbook is now read without an error.
        text: The doubts or errors, the tonnes by region and period, and what was saved.
        problems: Those doubts or errors, each with its `sheet`, `cell`, `code` and `message`.
        saved: The file in layouts/ that has the layout or the form. None if there is none.
        layout_workbook: After errors, the layout workbook in which to correct them.

    Example:
        >>> print(asphalt_batch.confirm("north.layout.xlsx", settings="asphalt-batch.toml").text)
    """

    name: str
    ok: bool
    text: str
    problems: list[Message] = field(default_factory=list, repr=False)
    saved: Path | None = None
    layout_workbook: Path | None = None


def find_original(original: Original, layout_workbook: Path, *folders: Path) -> InputFile:
    """The sender's workbook: stored in one of `folders`, where it was, or beside its layout."""
    name = safe_name(original.name)
    stored = (path for folder in folders for path in folder.glob(f"{safe_name(original.sha256)}*"))
    beside = layout_workbook.parent
    for path in (*stored, Path(original.path), beside / name, *sorted(beside.iterdir())):
        if _has_content(path, original.sha256):
            return InputFile(path, original.name, "original")
    raise UsageError(message("confirm-original-missing", name=original.name, folder=beside))


def _has_content(path: Path, sha256: str) -> bool:
    try:
        return path.is_file() and sha256_of(path) == sha256
    except OSError:
        return False


@dataclass
class Confirmer:
    """Confirms files under `settings`, and saves in their `layouts_folder` unless `dry_run`."""

    settings: Settings
    workers: Workers
    dry_run: bool = False

    def confirm_file(self, path: Path, name: str, *stores: Path) -> tuple[Confirmation, str]:
        """Confirm a layout workbook or a sender's workbook. Also returns the latter's hash."""
        answers = self.answers_in(path)
        if answers is None:
            return self.confirm_reading(InputFile(path, name, "original")), sha256_of(path)
        file = find_original(answers.original, path, *stores)
        return self.confirm_layout(answers, file, path.parent), answers.original.sha256

    def answers_in(self, path: Path) -> LayoutAnswers | None:
        """What the compiler has filled in, or None if the file is no layout workbook."""
        if not self._in_worker(is_layout_workbook, path):
            return None
        answers = self._in_worker(read_layout_workbook, path, SHEETS)
        if not answers.original.sha256:
            raise AsphaltBatchError(*answers.problems)
        return answers

    def confirm_reading(self, file: InputFile) -> Confirmation:
        """Accept the doubts in a sender's workbook, and remember its form."""
        doubted, workbook, rows = read_as_if_confirmed(file, self.settings, self.workers)
        if workbook.status != "accepted":
            problems = workbook.problems
            text = _text(file.name, problems, [message("confirm-refused")])
            return Confirmation(file.name, False, text, problems)
        path = None
        if doubted.form_to_confirm is None:
            outcome = message("confirm-not-needed")
        elif self.dry_run:
            outcome = message("confirm-not-saved")
        else:
            form = replace(doubted.form_to_confirm, example=file.name, confirmed=_today())
            path = saved_layouts.save_form(self._folder, form)
            outcome = message("confirm-saved.form", path=path)
        figures = summary_lines(workbook, rows, self.settings.methods)
        text = _text(file.name, workbook.problems, [*_doubts(doubted), *figures, outcome])
        return Confirmation(file.name, True, text, doubted.problems, path)

    def confirm_layout(self, answers: LayoutAnswers, file: InputFile, out: Path) -> Confirmation:
        """Learn a layout from the answers, try it on the sender's `file`, and save it.

        If that gives errors, the layout workbook is written again in the folder `out`.
        """
        if has_error(answers.problems):
            return self._ask_again(answers, file, out)
        original, saved = answers.original, self.settings.load_layouts()
        name = saved_layouts.name_for_layout(saved, file.name, original.sha256)
        options = reading_options(self.settings)
        lesson = self._in_worker(
            layout_jobs.teach, file, original, answers.description, name, options
        )
        answers = answers._replace(description=lesson.description)
        if lesson.layout is None:
            return self._ask_again(answers._replace(problems=lesson.problems), file, out)
        layout = replace(lesson.layout, example=file.name, example_sha256=original.sha256)
        name = layout.name
        is_new = not _is_saved(layout, saved)
        settings = self.settings.with_layouts(saved.with_layout(layout) if is_new else saved)
        doubted, workbook, rows = read_as_if_confirmed(file, settings, self.workers)
        if workbook.layout != name:
            unused = message("confirm-layout-not-chosen", other=workbook.layout or "the template")
            return self._ask_again(answers._replace(problems=[unused]), file, out)
        if workbook.status != "accepted":
            return self._ask_again(answers._replace(problems=workbook.problems), file, out)

        lines: list[object] = [*summary_lines(workbook, rows, self.settings.methods)]
        path = None
        if self.dry_run:
            lines.append(message("confirm-not-saved"))
        else:
            if is_new:
                saved_layouts.save_layout(self._folder, layout)
            path = saved_layouts.layout_path(self._folder, name)
            lines.append(message("confirm-saved.layout", path=path))
        # The marks describe the form. Doubts about its figures are new to the compiler, so they
        # need a yes of their own.
        is_counted = doubted.status == "accepted"
        if not is_counted:
            lines.append(message("confirm-figures-in-doubt"))
        text = _text(file.name, doubted.problems, lines)
        return Confirmation(file.name, is_counted, text, doubted.problems, path)

    def _ask_again(self, answers: LayoutAnswers, file: InputFile, out: Path) -> Confirmation:
        """Write the marks and their problems in a new layout workbook, and save nothing else.

        It is not marked as our output, since it has the compiler's work: nothing may replace it.
        """
        problems = list(answers.problems)
        if self.dry_run:
            text = _text(file.name, problems, [message("confirm-not-saved")])
            return Confirmation(file.name, False, text, problems)
        path = free_name(out / f"{safe_name(Path(file.name).stem)}{LAYOUT_ENDING}")
        with temporary_file_beside(path) as draft:
            contents = answers.original, answers.description, problems
            options = reading_options(self.settings)
            self._in_worker(layout_jobs.write_next_round, file, *contents, options, draft)
            flush_to_disk(draft)
            retry_if_locked(lambda: draft.replace(path))
        text = _text(file.name, problems, [message("confirm-layout-faulty", path=path)])
        return Confirmation(file.name, False, text, problems, layout_workbook=path)

    @property
    def _folder(self) -> Path:
        assert self.settings.layouts_folder, "the caller chooses a folder"
        return self.settings.layouts_folder

    def _in_worker(self, job: Callable[..., JobResult], *arguments: Any) -> JobResult:
        timeout = self.settings.input.timeout_seconds
        try:
            return self.workers.submit(job, *arguments, timeout=timeout).result()
        except InputError as error:
            raise AsphaltBatchError(error.problem) from None
        except WorkerLostError as error:
            if error.timed_out:
                raise AsphaltBatchError(message("reading-timed-out", seconds=timeout)) from None
            raise


def _is_saved(layout: FormLayout, saved: SavedLayouts) -> bool:
    """Whether the very same layout was confirmed before, so that nothing needs to change."""
    return any(replace(layout, confirmed=old.confirmed) == old for old in saved.form_layouts)


def _doubts(workbook: Workbook) -> list[str]:
    """What confirming the workbook accepts. Each doubt is listed, without its remedy."""
    doubts = (problem for problem in workbook.problems if problem.form_feature)
    return [": ".join(filter(None, ("doubt", doubt.place, doubt.found))) for doubt in doubts]


def _today() -> str:
    return dt.date.today().isoformat()


def _text(name: str, problems: Iterable[Message], lines: Iterable[object]) -> str:
    """The workbook's name, and under it the problems and the other lines."""
    body = [*(problem.line for problem in group_repeats(problems)), *lines]
    return "\n".join([f"{name}:", *(f"  {line}" for line in body)])
