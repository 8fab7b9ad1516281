"""Taking the inbox's files into the ledger: accepted, rejected, or the same as before."""

from __future__ import annotations

import time
from collections.abc import Sequence
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asphalt_batch.batch.inputs import InputFile, printable_name
from asphalt_batch.batch.intake import take_in
from asphalt_batch.files import safe_name
from asphalt_batch.frames import (
    distinct,
    is_blank,
)
from asphalt_batch.problems import Problem
from asphalt_batch.progress import Progress
from asphalt_batch.text import listing
from asphalt_batch.workbook.account import SheetAccount
from asphalt_batch.workbook.origin import cell_of
from asphalt_batch.workbook.verdict import Workbook
from asphalt_batch.workers import Workers
from asphalt_batch.workspace.standing import Claim, Standing, accepted, claims_of
from asphalt_batch.workspace.store import Store, Submission, now

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_MOST_LISTED = 200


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

    if not (
        numbers := [str(each.id) for each in accepted(store, (year,)) if differs(each.reading)]
    ):
        return []
    return [
        f"The [input] settings have changed since these submissions came in: {listing(numbers)}. "
        "Each keeps the meaning that it had. To read one anew, drop it in the inbox again."
    ]


def record(
    paths: Sequence[Path], store: Store, settings: Settings, workers: Workers, progress: Progress
) -> list[str]:
    """Enter each file in the ledger. Returns notices about those that are waited for."""
    if not paths:
        store.set_waiting({})
        return []
    files = [InputFile(path, printable_name(path), str(index)) for index, path in enumerate(paths)]
    workbooks, rows = take_in(files, settings, workers, progress=progress)
    years = {period[:4] for period in distinct(rows.period)}
    recorder = _Recorder(
        store, settings, Standing(claims_of(store.rows_of(accepted(store, years)))[1])
    )
    before, waiting, notices = store.waiting(), {}, []
    starts = np.cumsum([0, *(workbook.rows for workbook in workbooks)])
    for file, workbook, start in zip(files, workbooks, starts.tolist(), strict=False):
        state, since = before.get(file.name, ("", 0.0))
        since = since if state == workbook.sha256 and file.name in before else time.time()
        patient = time.time() - since < settings.inbox.patience_hours * 3600
        own = rows[start : start + workbook.rows]
        if (workbook.cut_short and (patient or not workbook.sha256)) or not recorder.enter(
            file, workbook, own
        ):
            waiting[file.name] = workbook.sha256, since
            reason = (
                workbook.problems[0].found if workbook.cut_short else "It changed as it was read."
            )
            notices.append(f"Waiting for {file.name}, which may still be being copied. {reason}")
    store.set_waiting(waiting)
    return notices


class _Recorder:
    def __init__(self, store: Store, settings: Settings, standing: Standing) -> None:
        self.store, self.reading, self.standing = store, reading_settings(settings), standing
        self.by_digest = {each.digest: each for each in accepted(store)}

    def enter(self, file: InputFile, workbook: Workbook, rows: pd.DataFrame) -> bool:
        """False if the file is no longer the one that was read."""
        try:
            sha256, original = self.store.keep_original(file.path)
        except FileNotFoundError:
            return False
        if workbook.sha256 not in ("", sha256):
            return False
        number = max(self.store.submissions, default=0) + 1
        years = sorted({period[:4] for period in distinct(rows.period)})
        submission = Submission(
            number, now(), "rejected", file.name, sha256, original,
            f"{number:04}/{safe_name(file.path.stem)}", workbook.digest, workbook.rows,
            list(workbook.regions), years,
            workbook.problems, self.reading, workbook.read_as, workbook.opened, [],
        )  # fmt: skip
        if workbook.status == "accepted":
            self._judge(submission, rows, workbook.accounts)
        if submission.status == "rejected":
            submission.rows, submission.filed_as = 0, self._name_among_rejected(file.path)
            self.store.keep_questions(submission, workbook.accounts)
        self.store.save(submission)
        return True

    def _judge(
        self, submission: Submission, rows: pd.DataFrame, accounts: list[SheetAccount]
    ) -> None:
        if same := self.by_digest.get(submission.digest):
            submission.status = "duplicate"
            submission.receipt = [
                f"It has the same rows as submission {same.id} ({same.name}), so nothing changed.",
                "To go back to those rows after a correction, withdraw the correction.",
            ]
            return
        ids, claims = claims_of(rows.assign(submission=np.full(len(rows), submission.id)))
        if blockers := self.standing.blockers(claims):
            for row in np.flatnonzero(np.isin(ids, list(blockers))).tolist():
                submission.problems.append(self._blocked(rows.iloc[row], blockers[int(ids[row])]))
            return
        self.store.write_table(str(submission.id), _to_keep(rows), accounts)
        replaced = [earlier for claim in claims for earlier in self.standing.add(claim)]
        submission.status, self.by_digest[submission.digest] = "accepted", submission
        submission.receipt = [
            *self._listed("It replaced", replaced),
            *self._listed(
                "Still standing for the same regions and periods", self.standing.beside(claims)
            ),
        ]

    def _blocked(self, row: pd.Series, longer: Claim) -> Problem:
        return Problem(
            row.sheet,
            cell_of(row, "period"),
            "error",
            f"{row.period} lies inside {longer.period}, which already stands from "
            f"submission {longer.submission} ({self.store.submissions[longer.submission].name}).",
            f"Send a corrected figure for all of {longer.period}, "
            "or withdraw that submission first.",
        )

    def _listed(self, title: str, claims: list[Claim]) -> list[str]:
        names = {
            claim.submission: self.store.submissions[claim.submission].name for claim in claims
        }
        lines = [
            f"  {c} (submission {c.submission}, {names[c.submission]})"
            for c in claims[:_MOST_LISTED]
        ]
        lines += [f"  and {len(claims) - _MOST_LISTED:,} more"] * (len(claims) > _MOST_LISTED)
        return [f"{title}:" if claims else f"{title}: nothing.", *lines]

    def _name_among_rejected(self, path: Path) -> str:
        stem = safe_name(path.stem).removesuffix(".problems")
        taken = {each.filed_as.casefold() for each in self.store.submissions.values()}
        names = (f"{stem} ({number})" if number > 1 else stem for number in count(1))
        return next(name for name in names if name.casefold() not in taken)


def _to_keep(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the columns that only other workbooks of the batch filled."""
    kept = rows.drop(columns=["workbook", "report"])
    return kept[[name for name, column in kept.items() if not is_blank(column).all()]]
