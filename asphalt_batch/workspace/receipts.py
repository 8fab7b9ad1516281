"""Finishing recorded submissions: their reports, their receipts, and clearing the inbox.

Every step can be done again, so whatever a crash interrupts, the next run completes.
"""

from __future__ import annotations

import shutil
import sqlite3
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.outputs import problems_of
from asphalt_batch.analysis.quality import reviewed
from asphalt_batch.batch.inputs import printable_name
from asphalt_batch.common.files import is_disk_fault, remove, sha256_of, write_whole
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import count_of
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.messages import group_repeats
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.reporting.files.copies import write_problems_workbook
from asphalt_batch.reporting.files.csv_files import write_csv
from asphalt_batch.reporting.files.folder import OutputFolder
from asphalt_batch.reporting.files.outputs import Outputs
from asphalt_batch.workbook.account import SheetAccount
from asphalt_batch.workbook.annotation import control_totals
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.reconciliation.judge import years_around
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings


_MOST_CHANGES = 400


class Receipt(NamedTuple):
    id: int
    name: str
    # accepted, held, declined, rejected, duplicate, withdrawn or reread
    status: str
    text: str
    path: Path


def folder_of(submission: Submission, root: Path) -> Path:
    return root / ("rejected" if submission.status == "rejected" else "reports/submissions")


def own_inventory(
    store: Store, submissions: list[Submission], settings: Settings, local: LocalTable
) -> Inventory:
    """Their own rows, with the findings from holding them against all that stands."""
    alone = replace(History.today(store), submissions=submissions)
    own = alone.inventory(alone.rows(), settings, local)
    by_report = {each.filed_as: each for each in submissions}
    for workbook in own.workbooks:
        workbook.accounts = store.accounts_of(by_report[workbook.report])
    years = years_around([year for each in submissions for year in each.years])
    history = History.today(store, years)
    context = reviewed(history.inventory(history.standing_rows(years), settings, local))
    findings = [each for each in context.findings if each.report in by_report]
    return replace(own, warnings=findings, context=context)


def finish(
    store: Store, settings: Settings, local: LocalTable, workers: Workers, progress: Progress
) -> list[Receipt]:
    pending = [each for each in store.submissions.values() if each.stage == "recorded"]
    write = partial(_write, store, settings, local, workers, progress)
    try:
        return write(pending)
    except Exception as error:
        _raise_unless_of_one_file(error)
    return [receipt for each in pending for receipt in _write_alone(each, store, write)]


def _raise_unless_of_one_file(error: Exception) -> None:
    if is_disk_fault(error) or isinstance(error, AsphaltBatchError | sqlite3.Error):
        raise error


def _write_alone(
    submission: Submission, store: Store, write: Callable[[list[Submission]], list[Receipt]]
) -> list[Receipt]:
    """Under its own name, else a plain one, else at the next run: no one file may block others."""
    number, fault = f"{submission.id:04}", ""
    plain = number if submission.status == "rejected" else f"{number}/submission"
    for name in (submission.filed_as, plain):
        try:
            return write([replace(submission, filed_as=name)])
        except Exception as error:
            _raise_unless_of_one_file(error)
            fault = f"Its own reports could not be written, and will be tried again: {error}"
    text = _receipt(replace(submission, receipt=[fault, *submission.receipt]), [], [])
    path = store.folder.parent / "reports" / f"{number}.receipt.txt"
    with suppress(OSError):
        write_whole(path, text.encode())
    return [Receipt(submission.id, submission.name, submission.status, text, path)]


def _write(
    store: Store,
    settings: Settings,
    local: LocalTable,
    workers: Workers,
    progress: Progress,
    pending: list[Submission],
) -> list[Receipt]:
    root = store.folder.parent
    findings: dict[str, list[Finding]] = {}
    if counted := [each for each in pending if each.status == "accepted"]:
        inventory = own_inventory(store, counted, settings, local)
        outputs = Outputs(OutputFolder(folder_of(counted[0], root)), workers)
        outputs.add_workbook_reports(inventory)
        outputs.write(progress)
        for finding in inventory.findings:
            findings.setdefault(finding.report, []).append(finding)
    receipts = []
    for submission in pending:
        if submission.status == "rejected":
            _return(submission, store, settings, workers)
        elif submission.status in ("held", "declined"):
            for ending in ("xlsx", "html"):
                OutputFolder(folder_of(submission, root)).remove(
                    f"{submission.filed_as}.report.{ending}"
                )
        accounts = store.accounts_of(submission) if submission.status == "accepted" else []
        text = _receipt(submission, findings.get(submission.filed_as, []), accounts)
        path = folder_of(submission, root) / f"{submission.filed_as}.receipt.txt"
        write_whole(path, text.encode())
        receipts.append(Receipt(submission.id, submission.name, submission.status, text, path))
    store.save(*(replace(each, stage="reported") for each in pending))
    return receipts


def clear_inbox(store: Store) -> set[str]:
    """Remove what is safely stored. Returns the names of any that are open elsewhere."""
    files = {printable_name(path): path for path in (store.folder.parent / "inbox").iterdir()}
    stuck = set()
    for submission in [each for each in store.submissions.values() if each.stage != "done"]:
        try:
            with suppress(FileNotFoundError, KeyError):
                # A new file may have been dropped under the same name.
                if sha256_of(files[submission.name]) == submission.sha256:
                    remove(files[submission.name])
        except OSError as error:
            if is_disk_fault(error):
                raise
            stuck.add(submission.name)
        else:
            if submission.stage == "reported":
                store.save(replace(submission, stage="done"))
    return stuck


def _return(submission: Submission, store: Store, settings: Settings, workers: Workers) -> None:
    """Put a rejected file in rejected/, beside its problems."""
    original, workbook = store.originals / submission.original, submission.as_workbook()
    workbook.accounts = store.questions_of(submission)
    folder = OutputFolder(folder_of(submission, store.folder.parent))
    name = submission.filed_as + Path(submission.name).suffix
    if not (folder.path / name).is_file() or sha256_of(folder.path / name) != submission.sha256:
        folder.write(name, partial(shutil.copyfile, original))
    write_problems_workbook(workbook, original, folder, workers, settings.input)
    as_csv = partial(write_csv, problems_of([workbook]), style=settings.report.csv)
    folder.write(f"{submission.filed_as}.problems.csv", as_csv)


def _receipt(submission: Submission, findings: list[Finding], accounts: list[SheetAccount]) -> str:
    outcome = {
        "accepted": f"accepted, {count_of(submission.rows, 'row')}",
        "rejected": "rejected, so nothing of it counts",
        "held": "held for a decision, and counts for nothing meanwhile",
        "declined": "rejected by decision, so nothing of it counts",
    }
    lines = [
        f"Submission {submission.id}: {submission.name}: "
        f"{outcome.get(submission.status, submission.status)}",
        f"Received {submission.received}, SHA-256 {submission.sha256}",
        *submission.receipt,
        *filter(None, [submission.decided]),
        *(submission.question if submission.status == "held" else ()),
    ]
    if submission.status == "accepted" and submission.format > 1:
        told = [line for _, line in submission.changes] or ["It changed nothing."]
        more = len(told) - _MOST_CHANGES
        lines += told[:_MOST_CHANGES] + [f"and {more:,} more changes"] * (more > 0)
    problems = [*submission.as_workbook().problems, *(finding.problem for finding in findings)]
    lines += (
        [each.line for each in group_repeats(problems)] if submission.status != "duplicate" else []
    )
    return "\n".join([*lines, *control_totals.lines(accounts)]) + "\n"
