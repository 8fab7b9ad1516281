"""Taking files into the ledger: accepted, held, rejected, or the same as before."""

from __future__ import annotations

import sqlite3
import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asphalt_batch.batch.inputs import InputFile, printable_name
from asphalt_batch.batch.intake import read_and_check
from asphalt_batch.common.files import is_disk_fault, name_fitting_folder
from asphalt_batch.common.frames import is_blank, unique_values
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import Message
from asphalt_batch.workbook.origin import cell_of
from asphalt_batch.workbook.verdict import Workbook
from asphalt_batch.workspace.reconciliation.claims import Claim
from asphalt_batch.workspace.reconciliation.figures import Figure, figures_of
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.reconciliation.judge import Judge, years_around
from asphalt_batch.workspace.store import Store, with_owners
from asphalt_batch.workspace.store.schema import FORMAT
from asphalt_batch.workspace.store.submission import Submission, now

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings


def reading_settings(settings: Settings) -> dict[str, Any]:
    return settings.input.model_dump(
        mode="json", exclude={"timeout_seconds"}, exclude_defaults=True
    )


def read_under_other_settings(store: Store, settings: Settings, year: str) -> list[str]:
    """A notice, if a reading setting that some submissions came in under has since changed."""
    today = reading_settings(settings)

    def differs(then: dict[str, Any]) -> bool:
        changed = any(today.get(key) != value for key, value in then.items() if key != "layouts")
        return changed or any(
            each not in today.get("layouts", ()) for each in then.get("layouts", ())
        )

    counting = History.today(store, (year,)).submissions
    if not (numbers := [str(each.id) for each in counting if differs(each.reading)]):
        return []
    return [
        f"The [input] settings have changed since these submissions came in: {join_words(numbers)}. "
        "Each keeps the meaning that it had. To read one anew, run `asphalt-batch reread ID`."
    ]


def record(
    paths: Sequence[Path], store: Store, settings: Settings, workers: Workers, progress: Progress
) -> tuple[list[str], list[str]]:
    """Enter each file in the ledger. Returns notices about those that are waited for, and about
    those that failed. Both stay in the inbox."""
    if not paths:
        store.set_waiting({})
        return [], []
    files = [InputFile(path, printable_name(path), str(index)) for index, path in enumerate(paths)]
    workbooks, rows = read_and_check(files, settings, workers, progress=progress)
    years = years_around([period[:4] for period in unique_values(rows.period)])
    recorder = _Recorder(store, settings, Judge(History.today(store, years), settings))
    figures = figures_of(rows, settings.methods)
    before, waiting, notices, failures = store.waiting(), {}, [], []
    starts = np.cumsum([0, *(workbook.rows for workbook in workbooks)])
    for file, workbook, start in zip(files, workbooks, starts.tolist(), strict=False):
        state, since = before.get(file.name, ("", 0.0))
        since = since if state == workbook.sha256 and file.name in before else time.time()
        patient = time.time() - since < settings.inbox.patience_hours * 3600
        own = slice(start, start + workbook.rows)
        waits = workbook.cut_short and (patient or not workbook.sha256)
        try:
            waits = waits or not recorder.enter(file, workbook, rows[own], figures[own])
        except Exception as error:  # no one file may block the others
            if is_disk_fault(error) or isinstance(error, sqlite3.Error):
                raise
            failures.append(f"{file.name} was not taken in, and stays in the inbox: {error}")
            recorder.judge = Judge(History.today(store, years), settings)
        if waits:
            waiting[file.name] = workbook.sha256, since
            reason = (
                workbook.problems[0].found if workbook.cut_short else "It changed as it was read."
            )
            notices.append(f"Waiting for {file.name}, which may still be being copied. {reason}")
    store.set_waiting(waiting)
    return notices, failures


def submission_of(
    store: Store, settings: Settings, workbook: Workbook, rows: pd.DataFrame, kept: Sequence[str]
) -> Submission:
    """Not yet judged or saved. `kept` is the original's hash and name in the store."""
    number = max(store.submissions, default=0) + 1
    reports = store.folder.parent / "reports" / "submissions" / f"{number:04}"
    name = name_fitting_folder(reports, Path(workbook.name).stem)
    return Submission(
        number, now(), "accepted", workbook.name, kept[0], kept[1],
        f"{number:04}/{name}", workbook.digest, workbook.rows,
        list(workbook.regions), sorted({period[:4] for period in unique_values(rows.period)}),
        workbook.problems, reading_settings(settings), workbook.read_as, workbook.opened, [],
        format=FORMAT, all_read=workbook.all_read,
    )  # fmt: skip


def keep_rows(store: Store, submission: Submission, workbook: Workbook, rows: pd.DataFrame) -> None:
    """Without the columns that only other workbooks of the batch filled."""
    own = rows.drop(columns=["workbook", "report"])
    filled = [name for name, column in own.items() if not is_blank(column).all()]
    store.write_table(str(submission.id), own[filled], workbook.accounts)


def save_as_rejected(store: Store, submission: Submission, workbook: Workbook) -> None:
    stem = Path(submission.name).stem.removesuffix(".problems")
    stem = name_fitting_folder(store.folder.parent / "rejected", stem)
    taken = {each.filed_as.casefold() for each in store.submissions.values()}
    names = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
    name = next(name for name in names if name.casefold() not in taken)
    covers = [list(each) for each in workbook.covers]
    submission = replace(submission, status="rejected", rows=0, filed_as=name, covers=covers)
    store.keep_questions(submission, workbook.accounts)
    store.save(submission)


class _Recorder:
    def __init__(self, store: Store, settings: Settings, judge: Judge) -> None:
        self.store, self.settings, self.judge = store, settings, judge

    def enter(
        self, file: InputFile, workbook: Workbook, rows: pd.DataFrame, figures: list[Figure]
    ) -> bool:
        """False if the file is no longer the one that was read."""
        try:
            kept = self.store.keep_original(file.path)
        except FileNotFoundError:
            return False
        if workbook.sha256 not in ("", kept[0]):
            return False
        submission = submission_of(self.store, self.settings, workbook, rows, kept)
        if workbook.status != "accepted":
            save_as_rejected(self.store, submission, workbook)
            return True
        owned = with_owners(rows, [submission], [len(rows)])
        claims = self.judge.claims_in(owned, figures)
        if same := self._same_as(submission, claims):
            waits = ", which is still held" if same.status == "held" else ""
            told = f"It has the same rows as submission {same.id} ({same.name}){waits}."
            self.store.save(replace(submission, status="duplicate", receipt=[told]))
        elif errors := self._inside_longer(owned, claims):
            submission.problems = [*submission.problems, *errors]
            save_as_rejected(self.store, submission, workbook)
        else:
            keep_rows(self.store, submission, workbook, rows)
            self.store.save(self.judge.judge(submission, claims))
        return True

    def _same_as(self, submission: Submission, claims: list[Claim]) -> Submission | None:
        for each in reversed(self.store.submissions.values()):
            if each.status == "held" and each.sha256 == submission.sha256:
                return each
            is_alike = each.status == "accepted" and each.digest == submission.digest
            if is_alike and self.judge.changes_nothing(claims, each):
                return each
        return None

    def _inside_longer(self, rows: pd.DataFrame, claims: list[Claim]) -> list[Message]:
        """Months that a longer period once replaced are a question instead, if they come again."""
        inside = self.judge.inside_longer(claims)
        if all(map(self.judge.was_replaced, inside)):
            return []
        longer = {ref: old for new, old in inside.items() for ref in new.rows}
        row: Any
        problems = []
        for row in rows[rows.ref.isin(longer)].itertuples():
            old = longer[row.ref]
            found = (
                f"{row.period} lies inside {old.period}, which already stands from "
                f"submission {old.submission} ({self.store.submissions[old.submission].name})."
            )
            remedy = (
                f"Send a corrected figure for all of {old.period}, "
                "or withdraw that submission first."
            )
            problems.append(Message(row.sheet, cell_of(row, "period"), "error", found, remedy))
        return problems
