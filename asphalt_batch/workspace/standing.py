"""Which rows stand. It is worked out from the submissions in order, and never stored."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.arrays import Ints, Mask
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.frames import (
    distinct,
    per_value,
    recode,
)
from asphalt_batch.periods import enclosing, months_of
from asphalt_batch.sheets import SHEETS
from asphalt_batch.text import name_key
from asphalt_batch.workspace.store import Store, Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_SHEET_NAMES = {sheet.key: sheet.name for sheet in SHEETS}


class Claim(NamedTuple):
    """What one submission says about one source, region, facility and period."""

    submission: int
    source: str
    region: str
    facility: str
    period: str

    def __str__(self) -> str:
        return ", ".join(filter(None, (_SHEET_NAMES[self.source], *self[2:])))


def claims_of(rows: pd.DataFrame) -> tuple[Ints, list[Claim]]:
    """Each row's claim, and the claims in the order of their submissions."""
    rows = rows[list(Claim._fields)]
    keys = rows.assign(**{key: recode(rows[key], name_key) for key in ("region", "facility")})
    ids = keys.groupby(list(Claim._fields), observed=True).ngroup().reset_index(drop=True)
    first = rows.take(ids.drop_duplicates().sort_values().index.to_numpy())
    return ids.to_numpy(), list(map(Claim._make, first.itertuples(index=False, name=None)))


class Standing:
    def __init__(self, claims: Iterable[Claim] = ()) -> None:
        # By region; by source and facility; by period.
        self._claims: dict[str, dict[tuple[str, str], dict[str, Claim]]] = {}
        for claim in claims:
            self.add(claim)

    def __iter__(self) -> Iterator[Claim]:
        return (
            c for sites in self._claims.values() for own in sites.values() for c in own.values()
        )

    def _site(self, claim: Claim) -> dict[str, Claim]:
        sites = self._claims.setdefault(name_key(claim.region), {})
        return sites.setdefault((claim.source, name_key(claim.facility)), {})

    def add(self, claim: Claim) -> list[Claim]:
        """Returns what it replaces: earlier submissions' claims for its period or a part of it."""
        site = self._site(claim)
        replaced = [
            earlier
            for earlier in site.values()
            if earlier.submission != claim.submission
            and claim.period in (earlier.period, *enclosing(earlier.period))
        ]
        for earlier in replaced:
            del site[earlier.period]
        site[claim.period] = claim
        return replaced

    def blockers(self, claims: Sequence[Claim]) -> dict[int, Claim]:
        """For each of one submission's claims that lies inside a longer period which stands, and
        which the submission does not also replace: that period's claim."""
        own, found = Standing(claims), {}
        for index, claim in enumerate(claims):
            site, renewed = self._site(claim), own._site(claim)
            for period in enclosing(claim.period):
                if period in site and not renewed.keys() & {period, *enclosing(period)}:
                    found[index] = site[period]
        return found

    def beside(self, claims: Sequence[Claim]) -> list[Claim]:
        """Other submissions' claims that stand for the regions and months of these."""
        months: dict[str, set[str]] = {}
        for claim in claims:
            months.setdefault(name_key(claim.region), set()).update(
                months_of(claim.period) if claim.period else ()
            )
        return [
            other
            for region, own in months.items()
            for site in self._claims.get(region, {}).values()
            for other in site.values()
            if other.period
            and other.submission != claims[0].submission
            and own.intersection(months_of(other.period))
        ]


def standing_mask(rows: pd.DataFrame) -> Mask:
    ids, claims = claims_of(rows)
    standing = set(Standing(claims))
    return np.array([claim in standing for claim in claims], bool)[ids]


def accepted(store: Store, years: Collection[str] | None = None) -> list[Submission]:
    """The submissions that count, or just those that touch `years` or allocate."""
    return [
        each
        for each in store.submissions.values()
        if each.status == "accepted" and (years is None or {"", *years}.intersection(each.years))
    ]


def standing_rows(rows: pd.DataFrame, years: Collection[str] | None = None) -> pd.DataFrame:
    """`rows` must hold every accepted submission that touches `years`."""
    wanted = per_value(
        rows.period, lambda period: years is None or period[:4] in ("", *years), bool
    )
    rows = rows if wanted.all() else rows[wanted]
    return rows[standing_mask(rows)]


def inventory_of(
    rows: pd.DataFrame, submissions: Iterable[Submission], settings: Settings, local: LocalTable
) -> Inventory:
    """With each submission's warnings, but for those on sheets of which nothing stands."""
    workbooks, order = [], rows.submission.to_numpy()
    for submission in submissions:
        start, stop = np.searchsorted(order, (submission.id, submission.id + 1))
        if start == stop:
            continue
        workbook = submission.as_workbook()
        if stop - start < workbook.rows:
            sheets = set(distinct(rows.sheet.iloc[start:stop]))
            workbook.problems = [each for each in workbook.problems if each.sheet in ("", *sheets)]
        workbook.rows = int(stop - start)
        workbooks.append(workbook)
    return Inventory.compute(rows, workbooks, settings, local)
