"""What stands, what was refused or is held, and who is late."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch.analysis import coverage
from asphalt_batch.analysis.activity import unify
from asphalt_batch.analysis.coverage import Outstanding
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.notation import MISSING, NOT_DUE
from asphalt_batch.common.periods import add_months, enclosing_periods, months_of
from asphalt_batch.mail.outbox import Delivery
from asphalt_batch.sheets import allocation
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# Of a region's sources in one month, the first of these is shown.
_MARKS = (MISSING, "month", "quarter", "year", "")
_STATES = {"declined": "rejected by decision", "reread": "read again"}


@dataclass
class Status:
    year: int
    # Regions by months: missing if any source is; else month, quarter or year; '' if not due.
    grid: pd.DataFrame
    # id, received, name, regions, rows and state, for the year's submissions, those that came
    # since for earlier years, and every refusal.
    submissions: pd.DataFrame
    editions: list[str]
    waiting: list[str]
    mail_owed: list[Delivery]
    # As coverage.csv.
    coverage: pd.DataFrame
    # By submission, the question.
    held: dict[int, str]
    outstanding: list[Outstanding]
    # What is due and missing, in the year shown or the last 12 months; with each `period`.
    late: pd.DataFrame
    # By edition, how it differs from what stands.
    outdated: dict[str, str] = field(default_factory=dict)
    # By submission, what today's reader or rules would correct.
    to_reread: dict[int, str] = field(default_factory=dict)

    @property
    def missing(self) -> dict[str, list[str]]:
        gaps = {
            str(region): [m for m, mark in marks.items() if mark == MISSING]
            for region, marks in self.grid.iterrows()
        }
        return {region: list(map(str, months)) for region, months in gaps.items() if months}


def _grid(account: pd.DataFrame, months: tuple[str, ...]) -> pd.DataFrame:
    rank = map_values(
        account.period, lambda period: {1: 1, 3: 2, 12: 3}[len(months_of(period))], int
    )
    ranks = pd.Series(rank).mask(account.state == MISSING, 0).mask(account.state == NOT_DUE, 4)
    first = ranks.groupby([account.region.astype("str"), account.month.astype("str")]).min()
    grid = first.map(_MARKS.__getitem__).unstack().reindex(columns=months)
    return grid.fillna("").rename_axis(index=None, columns=None)


def _emitting(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    return unify(rows[rows.source != allocation.SHEET.key], settings)


def _account(rows: pd.DataFrame, settings: Settings, year: int, last_due: str) -> pd.DataFrame:
    span = coverage.Span.until(f"{year}-01", f"{year}-12", last_due)
    return coverage.account(rows, settings, span)


def _missing(account: pd.DataFrame) -> pd.DataFrame:
    """Of a period that has been sent in part, each month is asked for alone, since the whole
    would replace what stands."""
    account = account.astype("str")
    late, sent = account[account.state == MISSING], account[~account.state.isin([MISSING, NOT_DUE])]
    series = set(zip(late.region, late.source, strict=True))
    begun = {
        (region, source, period)
        for region, source, month in zip(sent.region, sent.source, sent.month, strict=True)
        if (region, source) in series
        for period in enclosing_periods(month)
    }
    in_part = [key in begun for key in zip(late.region, late.source, late.period, strict=True)]
    return late.assign(period=late.period.mask(np.array(in_part, bool), late.month))


def late_in(store: Store, settings: Settings, last_due: str) -> pd.DataFrame:
    """The account's missing months of the last twelve."""
    year, keys = int(last_due[:4]), ["source", "region", "period", "notation"]
    recent, before_that = (str(year - 1), str(year)), str(year - 2)
    rows = History.today(store, recent).standing_rows(recent)[keys]
    accounts = [_account(_emitting(rows, settings), settings, year, last_due)]
    # The year before last says only what was expected last year, so it needs no replay.
    older = History.today(store, [before_that]).rows()[keys]
    older = older[map_values(older.period, lambda period: period[:4] == before_that, bool)]
    earlier = rows[map_values(rows.period, lambda period: period[:4] == recent[0], bool)]
    earlier = _emitting(
        pd.concat(each.drop_duplicates().astype("str") for each in (older, earlier)).astype(
            "category"
        ),
        settings,
    )
    if len(earlier) and not last_due.endswith("12"):
        # Of last year, only the regions that had reported by then owe anything.
        before = _account(earlier, settings, year - 1, last_due)
        accounts.insert(0, before[before.region.isin(unique_values(earlier.region))])
    late = pd.concat(map(_missing, accounts))
    return late[late.month > add_months(last_due, -12)]


def status_of(
    store: Store, settings: Settings, year: int | None, last_due: str, mail_owed: list[Delivery]
) -> Status:
    years = {int(y) for each in History.today(store).submissions for y in each.years if y}
    this_year = int(last_due[:4])
    year = year or max((each for each in years if each <= this_year + 1), default=this_year)
    both, months = (str(year - 1), str(year)), months_of(str(year))
    history = History.today(store, both)
    rows, every_row = history.standing_rows(both), history.rows()
    account = _account(_emitting(rows, settings), settings, year, last_due)
    gaps = _missing(account), late_in(store, settings, last_due)
    own = map_values(every_row.period, lambda period: period[:4] in ("", *both), bool)
    made, kept = Counter(every_row.submission[own].tolist()), Counter(rows.submission.tolist())

    def state(submission: Submission) -> str:
        if submission.status != "accepted":
            return _STATES.get(submission.status, submission.status)
        if not made[submission.id]:  # its years are not replayed
            return submission.status
        left = kept[submission.id]
        return (
            "stands" if left == made[submission.id] else "partly replaced" if left else "replaced"
        )

    listed = [
        (each.id, each.received, each.name, ", ".join(each.regions), each.rows, state(each))
        for each in store.submissions.values()
        if {"", str(year)}.intersection(each.years)
        or each.status == "held"
        or (each.status in ("rejected", "declined") and each.received >= str(year))
        or max(each.years, default="9999") < str(year) <= each.received
    ]
    return Status(
        year,
        _grid(account, months),
        pd.DataFrame(listed, columns=["id", "received", "name", "regions", "rows", "state"]),
        [each["name"] for each in store.editions()],
        list(store.waiting()),
        mail_owed,
        account[coverage.COLUMNS].astype("str"),
        {e.id: "\n".join(e.question) for e in store.submissions.values() if e.status == "held"},
        outstanding(store),
        pd.concat(gaps).drop_duplicates().sort_values(["region", "source", "month"]),
    )
