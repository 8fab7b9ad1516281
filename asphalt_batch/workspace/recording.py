"""Reading inbox files and entering each in the ledger: accepted, held, rejected or a duplicate."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import pandas as pd

from asphalt_batch.batch.inputs import InputFile, printable_name
from asphalt_batch.batch.intake import is_for_compiler_to_confirm, read_deliveries, save_first_forms
from asphalt_batch.common.files import is_disk_fault, name_fitting_folder, sha256_of
from asphalt_batch.common.frames import is_blank, unique_values
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import Message, grouped_errors, message
from asphalt_batch.workbook.forms import can_be_confirmed
from asphalt_batch.workbook.records import cell_of
from asphalt_batch.workbook.results import Workbook
from asphalt_batch.workspace.mail_origins import (
    Contacts,
    MailDetails,
    MailOrigin,
    load_origins,
    save_origins,
    with_mail,
)
from asphalt_batch.workspace.outstanding import base_name
from asphalt_batch.workspace.reconciliation.figures import ReportedFigure, RowAmount, row_amounts
from asphalt_batch.workspace.reconciliation.history import History, with_previous_years
from asphalt_batch.workspace.reconciliation.reconciler import Reconciler
from asphalt_batch.workspace.store import Store, WaitingFile, with_submission_columns
from asphalt_batch.workspace.store.schema import FORMAT
from asphalt_batch.workspace.store.submission import Submission, now

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_SECONDS_PER_HOUR = 3600


def reading_settings(settings: Settings) -> dict[str, Any]:
    """The [input] settings that affect what a file means and are not defaults, as JSON values."""
    return settings.input.model_dump(
        mode="json", exclude={"timeout_seconds", "unconfirmed"}, exclude_defaults=True
    )


def read_under_other_settings(store: Store, settings: Settings, year: str) -> list[Message]:
    """A notice, if some of the year's submissions were read with a setting that has changed."""
    today = reading_settings(settings)

    def has_changed(key: str, value: Any) -> bool:
        if key == "layouts":  # a layout that was added since changes nothing
            return any(layout not in today.get("layouts", ()) for layout in value)
        return today.get(key) != value

    numbers = [
        str(submission.id)
        for submission in History.today(store, [year]).submissions
        if any(has_changed(key, value) for key, value in submission.reading.items())
    ]
    return [message("input-settings-changed", numbers=join_words(numbers))] if numbers else []


def record(
    paths: Sequence[Path], store: Store, settings: Settings, workers: Workers, progress: Progress
) -> tuple[list[Message], list[Message]]:
    """Read the files, and enter each in the ledger in the order given.

    Returns notices, such as about files that may still be being copied, and errors about files
    that could not be entered. Both kinds of file stay in the inbox.
    """
    if not paths:
        store.set_waiting({})
        return [], []
    inbox = store.workspace_folder / "inbox"
    origins = load_origins(inbox)
    contacts = Contacts(settings)
    mails = {path: _mail_of(path, origins, contacts) for path in paths}
    files = [
        InputFile(path, printable_name(path), str(index), contacts.regions_of(mails[path].sender))
        for index, path in enumerate(paths)
    ]
    workbooks, rows, first_forms = read_deliveries(files, settings, workers, progress=progress)
    # Saved before the ledger changes, or after a crash the next delivery would count as the first.
    notices = save_first_forms(first_forms, settings)
    settings = settings.with_layouts(settings.load_layouts())  # loaded once for all the files
    amounts = row_amounts(rows, settings.methods)
    years = with_previous_years(_years_in(rows))
    recorder = Recorder(store, settings, years)
    waited_before, waiting = store.waiting(), {}
    failures = []
    first_row = 0
    for file, workbook in zip(files, workbooks, strict=True):
        its_rows = slice(first_row, first_row + workbook.rows)
        first_row += workbook.rows
        wait = waited_before.get(file.name)
        if wait is None or wait.sha256 != workbook.sha256:
            wait = WaitingFile(workbook.sha256, since=time.time())
        # A file that stays incomplete is rejected in the end, unless it cannot even be opened.
        is_overdue = time.time() - wait.since >= settings.inbox.patience_hours * _SECONDS_PER_HOUR
        if workbook.cut_short and not (is_overdue and workbook.sha256):
            waiting[file.name] = wait
            problem = workbook.problems[0].found
            notices.append(
                message("inbox-file-waiting.incomplete", name=file.name, problem=problem)
            )
            continue
        try:
            mail = mails[file.path]
            if recorder.enter_file(file.path, workbook, rows[its_rows], amounts[its_rows], mail):
                origins.pop(file.name, None)
            else:
                waiting[file.name] = wait
                notices.append(message("inbox-file-waiting.changed", name=file.name))
        except Exception as error:  # one file must not block the others
            if is_disk_fault(error) or isinstance(error, sqlite3.Error):
                raise
            failures.append(message("inbox-file-not-processed", name=file.name, error=error))
            recorder = Recorder(store, settings, years)  # the old one may count the failed file
    store.set_waiting(waiting)
    save_origins(inbox, origins)
    return notices, failures


def _mail_of(path: Path, origins: dict[str, MailOrigin], contacts: Contacts) -> MailDetails:
    """The mail that an inbox file came in. All is blank if it came in none."""
    origin = origins.get(path.name)
    with suppress(OSError):  # reading the file will report this
        if origin and origin.sha256 == sha256_of(path):
            return MailDetails(contacts.sender_of(origin), origin.subject, origin.original)
    return MailDetails()


def _years_in(rows: pd.DataFrame) -> list[str]:
    """The years of the rows' periods, with '' for allocation rows."""
    return sorted({period[:4] for period in unique_values(rows.period)})


def new_submission(
    store: Store,
    settings: Settings,
    workbook: Workbook,
    rows: pd.DataFrame,
    sha256: str,
    original: str,
) -> Submission:
    """A submission with the next ID, not yet saved. `original` is its name in store/originals."""
    number = max(store.submissions, default=0) + 1
    reports = store.workspace_folder / "reports" / "submissions" / f"{number:04}"
    layouts = settings.load_layouts().applied_to(
        workbook.layout, workbook.regions, workbook.sender_regions
    )
    return Submission(
        id=number,
        received=now(),
        status="accepted",
        name=workbook.name,
        sha256=sha256,
        original=original,
        filed_as=f"{reports.name}/{name_fitting_folder(reports, Path(workbook.name).stem)}",
        digest=workbook.digest,
        rows=workbook.rows,
        regions=list(workbook.regions),
        years=_years_in(rows),
        problems=workbook.problems,
        reading=reading_settings(settings),
        read_as=workbook.read_as,
        opened=workbook.opened,
        receipt=[],
        format=FORMAT,
        all_read=workbook.all_read,
        layout=workbook.layout,
        layout_would_help=workbook.layout_would_help,
        layouts_sha256=store.keep_layouts(layouts),
        confirmable=can_be_confirmed(workbook.problems),
    )


def keep_rows(store: Store, submission: Submission, workbook: Workbook, rows: pd.DataFrame) -> None:
    """Store a submission's rows, without the columns that only other files of the batch filled."""
    rows = rows.drop(columns=["workbook", "report"])
    used_columns = [name for name, column in rows.items() if not is_blank(column).all()]
    store.write_table(str(submission.id), rows[used_columns], workbook.accounts)


def save_with_errors(
    store: Store, submission: Submission, workbook: Workbook, *others: Submission
) -> None:
    """Save a submission that has errors as held or as rejected, in one step with the `others`."""
    submission = replace(submission, rows=0, covers=[list(subject) for subject in workbook.covers])
    if is_for_compiler_to_confirm(submission.problems):
        choices = message("confirmation-needed", number=submission.id)
        doubts = [
            error.line.removeprefix("error: ") for error in grouped_errors(submission.problems)
        ]
        question = [*doubts, choices.found, *choices.remedy.splitlines()]
        years = sorted({period[:4] for *_, period in workbook.covers})
        store.save(replace(submission, status="held", question=question, years=years), *others)
        return
    # It needs a name in rejected/ that no other file has.
    stem = name_fitting_folder(store.workspace_folder / "rejected", base_name(submission))
    used_names = {other.filed_as.casefold() for other in store.submissions.values()}
    candidates = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
    name = next(name for name in candidates if name.casefold() not in used_names)
    submission = replace(submission, status="rejected", filed_as=name)
    store.keep_rejected_accounts(submission, workbook.accounts)
    store.save(submission, *others)


def _is_same_delivery(earlier: Submission, new: Submission) -> bool:
    """Whether it is the same file. Two regions may mail equal files that name no region."""
    is_same_sender = earlier.mail_sender == new.mail_sender or earlier.regions == new.regions
    return earlier.sha256 == new.sha256 and is_same_sender


class Recorder:
    """Enters files in the ledger one by one, comparing each with the figures of `years`."""

    def __init__(self, store: Store, settings: Settings, years: set[str]) -> None:
        self._store = store
        self._settings = settings
        self._reconciler = Reconciler(History.today(store, years), settings)

    def enter_file(
        self,
        path: Path,
        workbook: Workbook,
        rows: pd.DataFrame,
        amounts: list[RowAmount],
        mail: MailDetails,
    ) -> bool:
        """Store and enter a file. Returns False if it has changed or gone since it was read."""
        try:
            sha256, original = self._store.keep_original(path)
        except FileNotFoundError:
            return False
        if workbook.sha256 not in ("", sha256):
            return False
        submission = new_submission(self._store, self._settings, workbook, rows, sha256, original)
        self.enter(with_mail(submission, mail), workbook, rows, amounts)
        return True

    def enter(
        self,
        submission: Submission,
        workbook: Workbook,
        rows: pd.DataFrame,
        amounts: list[RowAmount],
    ) -> None:
        """Save a new submission as rejected, a duplicate, held or accepted."""
        if workbook.status != "accepted":
            held = (entry for entry in self._store.with_status("held") if entry.needs_confirming)
            if earlier := next(
                (entry for entry in held if _is_same_delivery(entry, submission)), None
            ):
                self._save_as_duplicate(submission, earlier)
            else:
                save_with_errors(self._store, submission, workbook)
            return
        rows_with_refs = with_submission_columns(rows, [submission], [len(rows)])
        figures = self._reconciler.load_figures(rows_with_refs, amounts)
        if earlier := self._earlier_copy(submission, figures):
            self._save_as_duplicate(submission, earlier)
        elif errors := self._errors_inside_longer_periods(rows_with_refs, figures):
            submission.problems = [*submission.problems, *errors]
            submission.confirmable = False
            save_with_errors(self._store, submission, workbook)
        else:
            keep_rows(self._store, submission, workbook, rows)
            self._store.save(self._reconciler.reconcile(submission, figures))

    def _save_as_duplicate(self, submission: Submission, earlier: Submission) -> None:
        name = "submission-duplicate.held" if earlier.status == "held" else "submission-duplicate"
        notice = message(name, number=earlier.id, name=earlier.name).as_text()
        self._store.save(
            replace(submission, status="duplicate", receipt=[notice, *submission.receipt])
        )

    def _earlier_copy(
        self, submission: Submission, figures: list[ReportedFigure]
    ) -> Submission | None:
        """The latest held or accepted submission that this one only repeats, if there is one."""
        may_be_another_week = self._reconciler.may_be_another_week(figures)
        for earlier in reversed(self._store.submissions.values()):
            is_same_file = _is_same_delivery(earlier, submission)
            has_same_titles = (earlier.name, earlier.mail_subject) == (
                submission.name,
                submission.mail_subject,
            )
            if may_be_another_week and not (is_same_file and has_same_titles):
                continue
            if earlier.status == "held" and is_same_file and not earlier.needs_confirming:
                return earlier
            if earlier.is_unconfirmed and not submission.is_unconfirmed:
                continue  # the sender has removed what we could not explain, so the mark must go
            has_same_rows = earlier.status == "accepted" and earlier.digest == submission.digest
            if has_same_rows and self._reconciler.changes_nothing(figures, earlier):
                return earlier
        return None

    def _errors_inside_longer_periods(
        self, rows: pd.DataFrame, figures: list[ReportedFigure]
    ) -> list[Message]:
        """An error for each row whose period is part of a quarter or year that is counted."""
        rules, current = self._reconciler.rules, self._reconciler.current
        inside = rules.inside_longer_periods(current.plan_update(figures))
        # If these are only months that the longer period once replaced, the file is held instead.
        if all(rules.earlier_copies(figure) for figure in inside):
            return []
        longer_by_ref = {ref: longer for figure, longer in inside.items() for ref in figure.refs}
        errors = []
        row: Any
        for row in rows[rows.ref.isin(longer_by_ref)].itertuples():
            longer = longer_by_ref[row.ref]
            error = message(
                "period-inside-counted",
                period=row.period,
                longer=longer.period,
                number=longer.submission,
                name=self._store.submissions[longer.submission].name,
            )
            errors.append(error.at(row.sheet, cell_of(row, "period")))
        return errors
