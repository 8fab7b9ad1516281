"""What stands, what was refused, and who is late."""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from typing import TYPE_CHECKING

import pandas as pd

from asphalt_batch.analysis.activity import spellings
from asphalt_batch.mail.outbox import Delivery
from asphalt_batch.periods import months_of
from asphalt_batch.text import name_key
from asphalt_batch.workspace.standing import Standing, accepted, claims_of
from asphalt_batch.workspace.store import Store, Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

MISSING = "missing"
_LENGTHS = {1: "month", 3: "quarter", 12: "year"}


@dataclass
class Status:
    year: int
    # Regions by months: month, quarter or year for how it was reported, missing, or '' if not due.
    grid: pd.DataFrame
    # id, received, name, regions, rows and state, for the year's submissions and every refusal.
    submissions: pd.DataFrame
    editions: list[str]
    waiting: list[str]
    mail_owed: list[Delivery]

    @property
    def missing(self) -> dict[str, list[str]]:
        gaps = {
            str(region): [m for m, mark in marks.items() if mark == MISSING]
            for region, marks in self.grid.iterrows()
        }
        return {region: list(map(str, months)) for region, months in gaps.items() if months}


def status_of(
    store: Store, settings: Settings, year: int | None, last_due: str, mail_owed: list[Delivery]
) -> Status:
    years = {int(each) for submission in accepted(store) for each in submission.years if each}
    year = year or max(years, default=int(last_due[:4]))
    claims = claims_of(store.rows_of(accepted(store, (str(year), str(year - 1)))))[1]
    standing = list(Standing(claims))
    expected = settings.inventory.regions
    names = spellings((claim.region for claim in standing if claim.period), expected)
    due = {name_key(region) for region in expected} or set(names)
    months = months_of(str(year))
    grid = {
        key: {m: MISSING if key in due and m <= last_due else "" for m in months} for key in names
    }
    dated = (claim for claim in standing if claim.period[:4] == str(year))
    for claim in sorted(dated, key=lambda each: -len(months_of(each.period))):
        covered = months_of(claim.period)
        grid[name_key(claim.region)] |= dict.fromkeys(covered, _LENGTHS[len(covered)])

    made, kept = (Counter(claim.submission for claim in each) for each in (claims, standing))

    def state(submission: Submission) -> str:
        if submission.status != "accepted":
            return submission.status
        left = kept[submission.id]
        return (
            "stands" if left == made[submission.id] else "partly replaced" if left else "replaced"
        )

    listed = [
        (each.id, each.received, each.name, ", ".join(each.regions), each.rows, state(each))
        for each in store.submissions.values()
        if {"", str(year)}.intersection(each.years)
        or (each.status == "rejected" and each.received >= str(year))
    ]
    return Status(
        year,
        pd.DataFrame.from_dict(
            {names[key]: grid[key] for key in sorted(grid)}, orient="index", columns=list(months)
        ),
        pd.DataFrame(listed, columns=["id", "received", "name", "regions", "rows", "state"]),
        [each["name"] for each in store.editions()],
        list(store.waiting()),
        mail_owed,
    )
