"""The submissions that count, in order, with what was decided. What stands follows from these."""

from __future__ import annotations

import json
from collections.abc import Collection, Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypedDict

import numpy as np
import pandas as pd

from asphalt_batch.analysis.filling import filled
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import map_values
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.workspace.reconciliation.claims import Claim, Standing, Step, claims_of
from asphalt_batch.workspace.reconciliation.names import Alias, renamed, with_spellings
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings


class Ruling(TypedDict, total=False):
    """What a decision does. It is stored, so that no later version reads a decision otherwise."""

    choice: str
    # The `ref` of each row at stake.
    rows: list[int]
    names: list[Alias]


def in_order(submissions: Iterable[Submission]) -> list[Submission]:
    return sorted(submissions, key=lambda each: each.turn)


def touching(submissions: Iterable[Submission], years: Collection[str] | None) -> list[Submission]:
    """Those with rows of `years`, or with an allocation."""
    return [each for each in submissions if years is None or {"", *years}.intersection(each.years)]


def step_of(standing: Standing, submission: Submission, claims: list[Claim], ruling: Any) -> Step:
    # Format 1 replaced all tanks of a facility together, and what stood then still stands.
    rows, by_tank = set(ruling.get("rows", ())), submission.format > 1
    return standing.step(claims, ruling.get("choice", ""), rows, by_tank=by_tank)


@dataclass(frozen=True)
class History:
    store: Store
    submissions: list[Submission]
    rulings: dict[int, Any]
    aliases: list[Alias]
    # What was decided about each, in words.
    decided: dict[int, str]

    @classmethod
    def of(
        cls, store: Store, submissions: Iterable[Submission], years: Collection[str] | None = None
    ) -> History:
        counting = in_order(each for each in submissions if each.status == "accepted")
        decided = [alias for each in counting for alias in each.ruling.get("names", ())]
        aliases = with_spellings(decided, store.spellings)
        own = touching(counting, years)
        rulings = {each.id: each.ruling for each in own if each.ruling}
        return cls(store, own, rulings, aliases, {e.id: e.decided for e in own if e.decisions})

    @classmethod
    def today(cls, store: Store, years: Collection[str] | None = None) -> History:
        return cls.of(store, store.submissions.values(), years)

    @classmethod
    def behind(cls, store: Store, settings: Settings, years: Collection[str] | None) -> History:
        """All that the figures of `years` draw on. A filled gap draws on other years."""
        return cls.today(store, None if settings.series.fills else years)

    @classmethod
    def of_edition(cls, store: Store, manifest: dict[str, Any]) -> History:
        kept = manifest.get("history") or {"order": [e["id"] for e in manifest["submissions"]]}
        rulings, decided = (
            {int(key): value for key, value in kept.get(name, {}).items()}
            for name in ("rulings", "decided")
        )
        submissions = [store.submissions[number] for number in kept["order"]]
        return cls(store, submissions, rulings, kept.get("aliases", []), decided)

    def for_manifest(self) -> dict[str, Any]:
        return {
            "order": [each.id for each in self.submissions],
            "rulings": {str(key): value for key, value in self.rulings.items()},
            "aliases": self.aliases,
            "decided": {str(key): value for key, value in self.decided.items()},
        }

    def rows(self) -> pd.DataFrame:
        return renamed(self.store.rows_of(self.submissions), self.aliases)

    def replay(self, claims: dict[int, list[Claim]]) -> Standing:
        standing = Standing()
        for each in self.submissions:
            standing.take(step_of(standing, each, claims[each.id], self.rulings.get(each.id, {})))
        return standing

    def standing_rows(self, years: Collection[str] | None = None) -> pd.DataFrame:
        rows = self.rows()
        if years is not None:
            rows = rows[map_values(rows.period, lambda period: period[:4] in ("", *years), bool)]
        # A receipt, an edition and the status page each ask, and a long history is slow to replay.
        turns = [(each.id, each.format) for each in self.submissions]
        key = json.dumps([turns, self.rulings, self.aliases, years is None or sorted(years)])
        if key not in self.store.replayed:
            standing = self.replay(claims_of(rows))
            self.store.replayed[key] = np.array([ref for c in standing for ref in c.rows], np.int64)
        return rows[rows.ref.isin(self.store.replayed[key])]

    def activity(self, settings: Settings, years: Collection[str] | None = None) -> pd.DataFrame:
        """What stands, with the gaps filled that the settings ask for."""
        if not settings.series.fills:
            return self.standing_rows(years)
        rows = filled(self.standing_rows(), settings)
        return rows[map_values(rows.period, lambda p: years is None or p[:4] in ("", *years), bool)]

    def inventory(self, rows: pd.DataFrame, settings: Settings, local: LocalTable) -> Inventory:
        """With each submission's warnings, but for those on sheets of which nothing stands."""
        sizes, workbooks = (
            rows.drop_duplicates("ref").groupby(["submission", "sheet"], observed=True).size(),
            [],
        )
        sheets: dict[int, dict[str, int]] = {}
        for (number, sheet), size in zip(sizes.index, sizes.tolist(), strict=True):
            sheets.setdefault(number, {})[sheet] = size
        for each in (each for each in self.submissions if each.id in sheets):
            workbook, own = each.as_workbook(), sheets[each.id]
            if sum(own.values()) < workbook.rows:
                workbook.problems = [p for p in workbook.problems if p.sheet in ("", *own)]
            workbook.rows, workbook.decided = sum(own.values()), self.decided.get(each.id, "")
            workbooks.append(workbook)
        return Inventory.compute(rows, workbooks, settings, local)
