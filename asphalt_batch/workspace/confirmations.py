"""Confirming in a workspace, and reading again the submissions that a confirmation settles.

A confirmation first changes layouts/. `follow_layouts` then brings the ledger into line, and
notes what it has followed only at the end. So the next run completes whatever a crash interrupted.
"""

from __future__ import annotations

import sqlite3
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from asphalt_batch.batch.confirming import Confirmation, Confirmer
from asphalt_batch.batch.inputs import printable_name
from asphalt_batch.batch.reading_summary import figure_lines
from asphalt_batch.common.files import (
    free_name,
    is_disk_fault,
    remove,
    safe_name,
    sha256_of,
    write_whole,
)
from asphalt_batch.common.own_outputs import LAYOUT_ENDING
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import WorkerLostError, Workers
from asphalt_batch.messages import Message, has_error, message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.workbook.layout_workbook import is_layout_workbook
from asphalt_batch.workbook.results import Workbook
from asphalt_batch.workbook.saved_layouts import LAYOUTS_FOLDER, SavedLayouts
from asphalt_batch.workspace import receipts, rereading
from asphalt_batch.workspace.outstanding import open_rejections, unconfirmed_submissions
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# The others have been withdrawn or read again, or only repeat another submission.
_OPEN_STATUSES = ("accepted", "held", "declined", "rejected")


def waiting_submissions(store: Store) -> list[Submission]:
    """The submissions that a layout or a confirmation could settle, in their order of arrival."""
    held = [entry for entry in store.with_status("held") if entry.confirmable]
    rejected = [entry for entry in open_rejections(store) if entry.opened]
    waiting = [*held, *rejected, *unconfirmed_submissions(store)]
    return sorted(waiting, key=lambda submission: submission.order)


def submission_of(store: Store, sha256: str) -> Submission | None:
    """The submission of the file with this hash: the one that counts, or else the latest."""
    matches = [
        entry
        for entry in store.submissions.values()
        if entry.sha256 == sha256 and entry.status in _OPEN_STATUSES
    ]
    return max(matches, key=lambda entry: (entry.status == "accepted", entry.id), default=None)


def confirm_submission(
    store: Store, submission: Submission, settings: Settings, workers: Workers, *, dry_run: bool
) -> Confirmation:
    """Accept a submission's reading and remember its form. `follow_layouts` then counts it."""
    if submission.status not in _OPEN_STATUSES:
        state: str = submission.status
        if newer := submission_of(store, submission.sha256) if state == "reread" else None:
            state = f"now submission {newer.id}, since it was read again"
        names = {"id": submission.id, "file": submission.name, "state": state}
        raise UsageError(message("confirm-not-waiting", **names))
    confirmer = Confirmer(rereading.settings_for(submission, settings), workers, dry_run)
    return confirmer.confirm_reading(rereading.intact_original(store, submission, settings))


def confirm_file(
    store: Store, path: Path, confirmer: Confirmer
) -> tuple[Confirmation, Submission | None]:
    """Confirm a layout workbook or a sender's workbook. Also returns the latter's submission."""
    answers = confirmer.answers_in(path)
    submission = submission_of(store, answers.original.sha256 if answers else sha256_of(path))
    if not (submission and submission.mail_sender):
        return confirmer.confirm_file(path, printable_name(path), store.originals)[0], submission
    file = rereading.intact_original(store, submission, confirmer.settings)  # with its sender
    if answers:
        return confirmer.confirm_layout(answers, file, path.parent), submission
    return confirmer.confirm_reading(file), submission


def follow_layouts(
    store: Store, settings: Settings, workers: Workers, confirmed: Submission | None = None
) -> list[Message]:
    """Read again the `confirmed` submission, and those that the news in layouts/ settle.

    Returns notices about submissions that are left as they were.
    """
    today = settings.load_layouts()
    news = today.confirmed_since(store.followed_layouts())
    if news == SavedLayouts() and confirmed is None:
        store.set_followed_layouts(today)
        return []
    asked_for = [*filter(None, [confirmed]), *_examples_of(store, news)]
    others = [
        entry
        for entry in waiting_submissions(store)
        if news.form_layouts or news.has_any_for(entry.layout, tuple(entry.regions))
    ]
    notices, entered = [], set()
    for old in sorted(
        [*asked_for, *others], key=lambda entry: (entry not in asked_for, entry.order)
    ):
        if (old.sha256, old.mail_sender) in entered:
            continue
        its_settings = rereading.settings_for(old, settings)
        try:
            workbook, rows = rereading.read_again(store, old, its_settings, workers)
        except AsphaltBatchError as error:  # one damaged original must not block the others
            notices.append(message("confirm-not-followed", id=old.id, error=error))
            continue
        applied = its_settings.load_layouts().applied_to(
            workbook.layout, workbook.regions, workbook.sender_regions
        )
        is_read_differently = store.layouts_hash(applied) != old.layouts_sha256
        if old in asked_for:
            follows = is_read_differently or _is_settled(old, workbook)
        else:
            is_affected = is_read_differently and news.has_any_for(
                workbook.layout, workbook.regions
            )
            has_new_layout = has_error(old.problems) and workbook.layout != old.layout
            follows = is_affected and (has_new_layout or _is_settled(old, workbook))
        if follows:
            shown = figure_lines(workbook, rows, settings.methods)
            rereading.enter_again(store, old, its_settings, workbook, rows, shown)
            entered.add((old.sha256, old.mail_sender))
    notices += _read_by_replaced_layouts(store, news)
    store.set_followed_layouts(today)
    return notices


def _examples_of(store: Store, news: SavedLayouts) -> list[Submission]:
    """The submissions on which the new layouts were described, if not yet read by them."""
    examples = []
    for layout in news.form_layouts:
        example = submission_of(store, layout.example_sha256)
        if example and example.choice != "reject":
            # A layout that was only edited by hand keeps its time, and changes no stored figure.
            times = [old.confirmed for old in store.layouts_of(example).form_layouts]
            if layout.confirmed not in times:
                examples.append(example)
    return examples


def _is_settled(old: Submission, workbook: Workbook) -> bool:
    """Whether the new reading has lost the errors of the old one, or its marks."""
    has_lost_marks = old.is_unconfirmed and not workbook.is_unconfirmed
    return workbook.status == "accepted" and (has_error(old.problems) or has_lost_marks)


def _read_by_replaced_layouts(store: Store, news: SavedLayouts) -> list[Message]:
    """A notice for each changed layout whose earlier rules still give some counted figures."""
    notices = []
    for layout in news.form_layouts:
        numbers = [
            str(entry.id)
            for entry in store.with_status("accepted")
            if entry.layout == layout.name and layout not in store.layouts_of(entry).form_layouts
        ]
        if numbers:
            notices.append(
                message("layout-replaced", name=layout.name, numbers=join_words(numbers))
            )
    return notices


def layout_workbooks_among(
    paths: Sequence[Path], settings: Settings, workers: Workers
) -> list[Path]:
    """Those of the inbox's files that are layout workbooks, whatever they are called."""
    timeout = settings.input.timeout_seconds
    jobs = {path: workers.submit(is_layout_workbook, path, timeout=timeout) for path in paths}
    layout_workbooks = []
    for path, job in jobs.items():
        with suppress(WorkerLostError, OSError):  # reading it as activity will report this
            if job.result():
                layout_workbooks.append(path)
    return layout_workbooks


def confirm_from_inbox(
    paths: Sequence[Path], store: Store, settings: Settings, workers: Workers
) -> tuple[list[Confirmation], list[Message], list[Message]]:
    """Confirm the layout workbooks at `paths`, and move them out of the inbox.

    Returns the confirmations, notices, and errors about the files that could not be used.
    """
    confirmations, notices, failures = [], [], []
    handled_before, still_in_inbox = store.layout_workbooks_left(), set()
    for path in paths:
        name = printable_name(path)
        try:
            sha256 = sha256_of(path)
            if sha256 not in handled_before:
                confirmation, submission = _confirm_dropped(path, store, settings, workers)
                confirmations.append(confirmation)
                if confirmation.saved:
                    notices += follow_layouts(store, settings, workers, submission)
        except Exception as error:  # one file must not block the others
            if is_disk_fault(error) or isinstance(error, sqlite3.Error):
                raise
            failures.append(message("inbox-file-not-processed", name=name, error=error))
            continue
        try:
            remove(path)
        except PermissionError:
            still_in_inbox.add(sha256)
            notices.append(message("process-file-still-open", files=name))
    store.set_layout_workbooks_left(still_in_inbox)
    return confirmations, notices, failures


def _confirm_dropped(
    path: Path, store: Store, settings: Settings, workers: Workers
) -> tuple[Confirmation, Submission | None]:
    """Confirm one layout workbook from the inbox, and keep a copy of it as it was filled in."""
    answers = Confirmer(settings, workers).answers_in(path)
    written_for = [
        entry
        for entry in store.submissions.values()
        if answers and receipts.original_of(entry) == answers.original
    ]
    if not (answers and written_for):
        # Anyone's attachment may land in the inbox, and only the compiler may describe a form.
        name = printable_name(path)
        kept = _keep_copy(path, store.workspace_folder / "rejected" / safe_name(name))
        refusal = message("layout-workbook-foreign", name=name, path=kept)
        return Confirmation(name, False, str(refusal), [refusal]), None
    submission = submission_of(store, answers.original.sha256)
    example = submission or written_for[0]
    receipt_folder = receipts.output_path(store, example, "receipt.txt").parent
    confirmer = Confirmer(rereading.settings_for(example, settings), workers)
    confirmation = confirmer.confirm_layout(
        answers, rereading.intact_original(store, example, settings), receipt_folder
    )
    if confirmation.saved:
        target = store.workspace_folder / LAYOUTS_FOLDER / (confirmation.saved.stem + LAYOUT_ENDING)
    else:
        stem = safe_name(Path(example.name).stem)
        target = receipt_folder / f"{stem} (as you filled it in){LAYOUT_ENDING}"
    kept = _keep_copy(path, target)
    confirmation.text += f"\n  {message('layout-workbook-kept', path=kept)}"
    return confirmation, submission


def _keep_copy(path: Path, target: Path) -> Path:
    """Copy a file to `target`, or beside it if another file has that name. Returns the copy."""
    content = path.read_bytes()
    if not (target.is_file() and target.read_bytes() == content):
        target = free_name(target)
        write_whole(target, content)
    return target
