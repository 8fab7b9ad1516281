"""Finishing recorded submissions: writing their reports and receipts, and clearing the inbox.

Every step can be repeated, so the next run completes whatever a crash interrupted.
"""

from __future__ import annotations

import shutil
import sqlite3
from collections import defaultdict
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.outputs import problems_of
from asphalt_batch.analysis.quality import run_quality_checks
from asphalt_batch.batch.inputs import printable_name
from asphalt_batch.common.files import is_disk_fault, remove, sha256_of, write_whole
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import count_of
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.messages import Message, group_repeats, message
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.reporting.annotated_copies import write_layout_workbook, write_problems_workbook
from asphalt_batch.reporting.content.row_notes import note_lines
from asphalt_batch.reporting.csv_files import write_csv
from asphalt_batch.reporting.output_folder import OutputFolder
from asphalt_batch.reporting.outputs import Outputs
from asphalt_batch.workbook.annotation import control_totals
from asphalt_batch.workbook.layout_workbook import Original
from asphalt_batch.workbook.results import SheetAccount
from asphalt_batch.workspace.reconciliation.descriptions import shortened
from asphalt_batch.workspace.reconciliation.history import History, with_previous_years
from asphalt_batch.workspace.reconciliation.kept_answers import keeps_answer
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_MAX_CHANGES = 400


class Receipt(NamedTuple):
    """What became of one submission. `text` is also in the file at `path`."""

    id: int
    name: str
    # accepted, held, declined, rejected, duplicate, withdrawn or reread
    status: str
    text: str
    path: Path


def _output_folder(store: Store, submission: Submission) -> Path:
    is_rejected = submission.status == "rejected"
    return store.workspace_folder / ("rejected" if is_rejected else "reports/submissions")


def output_path(store: Store, submission: Submission, ending: str) -> Path:
    """The path of one of a submission's outputs, by an ending such as 'receipt.txt'."""
    return _output_folder(store, submission) / f"{submission.filed_as}.{ending}"


def original_of(submission: Submission) -> Original:
    """What a submission's layout workbook says of its file. Only this ledger gives that `path`."""
    where = f"submission {submission.id}, received {submission.received}"
    return Original(submission.name, submission.sha256, where)


def inventory_of_submissions(
    store: Store, submissions: list[Submission], settings: Settings, local: LocalTable
) -> Inventory:
    """The emissions of every row of some accepted submissions, for their own reports.

    The warnings come from checking the rows together with all current figures of their years.
    """
    years = with_previous_years([year for submission in submissions for year in submission.years])
    history = History.today(store, years)
    current_rows = history.current_rows(years)
    everything = run_quality_checks(history.inventory(current_rows, settings, local))
    by_report = {submission.filed_as: submission for submission in submissions}
    row_count = sum(submission.rows for submission in submissions)
    if current_rows.report.isin(by_report).sum() == row_count:
        inventory = _part_from_reports(everything, list(by_report))
    else:
        # A later file has already replaced some of the rows, so these were not computed above.
        history = replace(history, submissions=submissions)
        inventory = history.inventory(history.rows(), settings, local)
    workbooks = [
        replace(workbook, accounts=store.accounts_of(by_report[workbook.report]))
        for workbook in inventory.workbooks
    ]
    warnings = [warning for warning in everything.warnings if warning.report in by_report]
    return replace(inventory, workbooks=workbooks, warnings=warnings, context=everything)


def _part_from_reports(inventory: Inventory, reports: list[str]) -> Inventory:
    """The part of an inventory that came from some submissions, as if it were computed alone."""
    part = inventory.of_workbooks([book for book in inventory.workbooks if book.report in reports])
    allocation = inventory.allocation
    return replace(
        part,
        kg=part.kg[part.pollutants],
        gaps=part.gaps[part.pollutants],
        allocation=allocation[allocation.report.isin(reports)],
        batch=None,
    )


def write_pending(
    store: Store, settings: Settings, local: LocalTable, workers: Workers, progress: Progress
) -> list[Receipt]:
    """Write the reports and the receipt of every submission that is at the stage 'recorded'."""
    pending = [entry for entry in store.submissions.values() if entry.stage == "recorded"]
    if not pending:
        return []
    write = partial(_write_outputs, store, settings, local, workers, progress)
    try:
        return write(pending)
    except Exception as error:
        if _affects_every_file(error):
            raise
    # One file must not block the others, so each is now tried alone.
    return [_write_alone(store, submission, write) for submission in pending]


def _affects_every_file(error: Exception) -> bool:
    return is_disk_fault(error) or isinstance(error, AsphaltBatchError | sqlite3.Error)


def _write_alone(
    store: Store, submission: Submission, write: Callable[[list[Submission]], list[Receipt]]
) -> Receipt:
    """Write one submission's outputs under its own name, or else under a plain name.

    If both fail, it gets only a receipt that says so, and the next run tries again.
    """
    number = f"{submission.id:04}"
    plain_name = number if submission.status == "rejected" else f"{number}/submission"
    for name in (submission.filed_as, plain_name):
        try:
            return write([replace(submission, filed_as=name)])[0]
        except Exception as error:
            if _affects_every_file(error):
                raise
            failure = message("submission-reports-not-written", error=error)
    with_failure = replace(submission, receipt=[failure.as_text(), *submission.receipt])
    text = _receipt_text(with_failure, warnings=[], accounts=[])
    path = store.workspace_folder / "reports" / f"{number}.receipt.txt"
    with suppress(OSError):
        write_whole(path, text.encode())
    return Receipt(submission.id, submission.name, submission.status, text, path)


def _write_outputs(
    store: Store,
    settings: Settings,
    local: LocalTable,
    workers: Workers,
    progress: Progress,
    submissions: list[Submission],
) -> list[Receipt]:
    """Write the submissions' reports and receipts, and move them to the stage 'reported'."""
    warnings_by_report: dict[str, list[Message]] = defaultdict(list)
    notes_by_report: dict[str, list[str]] = {}
    if accepted := [submission for submission in submissions if submission.status == "accepted"]:
        inventory = inventory_of_submissions(store, accepted, settings, local)
        outputs = Outputs(OutputFolder(_output_folder(store, accepted[0])), workers)
        outputs.add_workbook_reports(inventory)
        outputs.write(progress)
        for warning in inventory.warnings:
            warnings_by_report[warning.report].append(warning)
        if any(unique_values(inventory.rows.notes)):
            for workbook in inventory.workbooks:
                notes_by_report[workbook.report] = note_lines(inventory.of_workbooks([workbook]))
    receipts = []
    for submission in submissions:
        accounts = []
        if submission.status == "accepted":
            accounts = store.accounts_of(submission)
        elif submission.status == "rejected":
            _write_rejected_files(store, submission, settings, workers)
        elif submission.status in ("held", "declined"):
            # It may have been accepted before a decision changed.
            folder = OutputFolder(_output_folder(store, submission))
            folder.remove(f"{submission.filed_as}.report.xlsx")
            folder.remove(f"{submission.filed_as}.report.html")
        advice = _advise(store, submission, settings, workers)
        warnings = warnings_by_report[submission.filed_as]
        text = _receipt_text(submission, warnings, accounts, advice)
        text += "".join(f"{line}\n" for line in notes_by_report.get(submission.filed_as, ()))
        path = output_path(store, submission, "receipt.txt")
        write_whole(path, text.encode())
        receipts.append(Receipt(submission.id, submission.name, submission.status, text, path))
    store.save(*(replace(submission, stage="reported") for submission in submissions))
    return receipts


def _advise(
    store: Store, submission: Submission, settings: Settings, workers: Workers
) -> list[Message]:
    """Write the submission's layout workbook if that would help, and say what can be done."""
    if submission.status not in ("accepted", "held", "rejected"):
        return []
    advice = []
    if submission.confirmable and submission.status == "accepted":
        advice.append(message("submission-unconfirmed", number=submission.id))
    elif submission.confirmable and not submission.needs_confirming:
        advice.append(message("submission-confirmable", number=submission.id))
    if submission.layout_would_help:
        path = output_path(store, submission, "layout.xlsx")
        if not path.is_file():  # An earlier receipt's may have been filled in.
            folder = OutputFolder(_output_folder(store, submission))
            source, original = store.originals / submission.original, original_of(submission)
            write_layout_workbook(
                submission.as_workbook(), source, original, folder, workers, settings
            )
            advice += folder.notices
        if path.is_file():
            shown_path = path.relative_to(store.workspace_folder)
            advice.append(message("layout-workbook-written.in-workspace", path=shown_path))
    return advice


def _write_rejected_files(
    store: Store, submission: Submission, settings: Settings, workers: Workers
) -> None:
    """Put a rejected file in rejected/, with its marked-up copy and its list of problems."""
    original = store.originals / submission.original
    workbook = submission.as_workbook()
    workbook.accounts = store.rejected_accounts_of(submission)
    folder = OutputFolder(_output_folder(store, submission))
    name = submission.filed_as + Path(submission.name).suffix
    if not (folder.path / name).is_file() or sha256_of(folder.path / name) != submission.sha256:
        folder.write(name, partial(shutil.copyfile, original))
    write_problems_workbook(workbook, original, folder, workers, settings)
    write_problems = partial(write_csv, problems_of([workbook]), style=settings.report.csv)
    folder.write(f"{submission.filed_as}.problems.csv", write_problems)


def _receipt_text(
    submission: Submission,
    warnings: Sequence[Message],
    accounts: list[SheetAccount],
    advice: Sequence[Message] = (),
) -> str:
    """The receipt: the outcome, any question or changes, the problems and the control totals."""
    outcome = {
        "accepted": f"accepted, {count_of(submission.rows, 'row')}",
        "rejected": "rejected, so none of it is counted",
        "held": "held for a decision, and not counted until then",
        "declined": "rejected by decision, so none of it is counted",
    }.get(submission.status, submission.status)
    if submission.status == "accepted" and submission.is_unconfirmed:
        outcome += ", unconfirmed"
    lines = [
        f"Submission {submission.id}: {submission.name}: {outcome}",
        f"Received {submission.received}, SHA-256 {submission.sha256}",
        *map(str, advice),
        *submission.receipt,
    ]
    if submission.decisions:
        lines += [submission.decided, *map(str, _about_kept_answer(submission))]
    if submission.replacements and not submission.decisions:
        lines.append(str(message("replacement-can-be-changed", number=submission.id)))
    if submission.status == "held":
        lines += submission.question
    if submission.status == "accepted" and submission.format > 1:  # format 1 stored no changes
        changes = [sentence for _region, sentence in submission.changes]
        lines += shortened(changes, _MAX_CHANGES) or [message("figures-unchanged").as_text()]
    if submission.status != "duplicate":
        problems = [*submission.problems, *warnings]
        if submission.status == "held":  # its question already has any errors
            problems = [problem for problem in problems if problem.severity != "error"]
        lines += [problem.line for problem in group_repeats(problems)]
    return "\n".join([*lines, *control_totals.lines(accounts)]) + "\n"


def _about_kept_answer(submission: Submission) -> list[Message]:
    """A notice, if the submission's decision is a kept answer or was meant to become one."""
    decision = submission.decision
    if decision.kept_from:
        return [message("answer-kept.used", number=decision.kept_from, choice=decision.choice)]
    if keeps_answer(submission):
        return [message("answer-kept", number=submission.id, choice=decision.choice)]
    return [message("answer-not-kept")] if decision.always else []


def clear_inbox(store: Store) -> set[str]:
    """Remove the files that are safely stored. Returns the names of any that are open elsewhere."""
    paths = {printable_name(path): path for path in (store.workspace_folder / "inbox").iterdir()}
    unfinished = [entry for entry in store.submissions.values() if entry.stage != "done"]
    locked_names = set()
    for submission in unfinished:
        path = paths.get(submission.name)
        try:
            with suppress(FileNotFoundError):
                # A different file may have been dropped under the same name since.
                if path and sha256_of(path) == submission.sha256:
                    remove(path)
        except OSError as error:
            if is_disk_fault(error):
                raise
            locked_names.add(submission.name)
        else:
            if submission.stage == "reported":
                store.save(replace(submission, stage="done"))
    return locked_names
