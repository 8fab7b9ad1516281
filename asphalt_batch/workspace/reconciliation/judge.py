"""Holding each submission against what stands: it counts, waits for a decision, or cannot count."""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from asphalt_batch.common.spelling import loose_name_key
from asphalt_batch.common.text import name_key
from asphalt_batch.workspace.reconciliation import telling
from asphalt_batch.workspace.reconciliation.claims import Claim, Step, claims_of
from asphalt_batch.workspace.reconciliation.doubts import Doubt, Doubts
from asphalt_batch.workspace.reconciliation.figures import Figure, Figures, figures_of
from asphalt_batch.workspace.reconciliation.history import (
    History,
    Ruling,
    in_order,
    step_of,
    touching,
)
from asphalt_batch.workspace.reconciliation.names import Alias, renamed
from asphalt_batch.workspace.reconciliation.twins import Twins, aliases_of
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings


def years_around(years: Collection[str]) -> set[str]:
    """With the year before each, which shows what places there are."""
    return {str(int(year) - back) for year in years if year for back in (0, 1)}


class Judge:
    def __init__(self, history: History, settings: Settings) -> None:
        rows = history.rows()
        self._settings, self.aliases = settings, history.aliases
        self._claims = claims_of(rows)
        self.figures = Figures(
            zip(rows.ref.tolist(), figures_of(rows, settings.methods), strict=True)
        )
        self.standing = history.replay(self._claims)
        self._doubts = Doubts(self.standing, self.figures, self._claims)
        self._twins = Twins(self.standing, self.figures)
        for claim in self.standing:
            self._twins.remember(claim)

    def claims_in(self, rows: pd.DataFrame, figures: Sequence[Figure]) -> list[Claim]:
        """Of one submission's rows."""
        self.figures.update(zip(rows.ref.tolist(), figures, strict=True))
        return next(iter(claims_of(renamed(rows, self.aliases)).values()), [])

    def inside_longer(self, claims: list[Claim]) -> dict[Claim, Claim]:
        """Each claim that lies inside a longer period with numbers, which it does not replace."""
        replaced = {old for own in self.standing.step(claims).replacing.values() for old in own}
        return {
            new: old
            for new in claims
            for old in self.standing.of_place(new)
            if old.holds(new) and old not in replaced and self.figures.has_numbers(old)
        }

    def was_replaced(self, claim: Claim) -> bool:
        return bool(self._doubts.was_replaced(claim))

    def changes_nothing(self, claims: list[Claim], same: Submission) -> bool:
        """For a file whose rows are those of `same`, but perhaps for their dates."""
        figures, earlier = self.figures, self._claims[same.id]
        days = [{each.day for each in figures.of(own)} for own in (claims, earlier)]
        if days[0] != days[1] and days[1] != {0}:
            return False
        return all(each in self.standing.of_place(each) for each in earlier) or all(
            figures.signatures(new) == figures.signatures(*old)
            for new, old in self.standing.step(claims).replacing.items()
        )

    def judge(self, submission: Submission, claims: list[Claim]) -> Submission:
        """The submission with its verdict. If it counts, it now stands."""
        step = self.standing.step(claims)
        twins = list(self._twins.of(step))
        doubts = self._doubts_about(submission, step, twins)
        at_stake = sorted({ref for doubt in doubts for each in doubt.at_stake for ref in each.rows})
        question = telling.question(submission.id, doubts, step, self.figures)
        judged = replace(
            submission, question=question or submission.question, ruling={}, changes=[]
        )
        if judged.choice == "reject" or (doubts and not judged.choice):
            return replace(judged, status="declined" if judged.choice else "held")
        if doubts:
            names = self._aliases(twins, claims) if judged.choice == "replace" else []
            judged.ruling = dict(Ruling(choice=judged.choice, rows=at_stake, names=names))
            step = step_of(self.standing, judged, claims, judged.ruling)
        changes = telling.changes(step, self.standing, self.figures)
        self.standing.take(step)
        self._claims[submission.id] = claims
        for claim in claims:
            self._twins.remember(claim)
        return replace(judged, status="accepted", changes=changes)

    def _doubts_about(
        self, submission: Submission, step: Step, twins: list[tuple[Claim, Claim]]
    ) -> list[Doubt]:
        told = self._doubts.told
        pairs = {
            "It seems to restate what stands under another name": twins,
            "It lies inside a longer period": self.inside_longer(list(step.replacing)).items(),
        }
        doubts = [
            Doubt(harm, f"{told(new)}, beside {told(old)} (submission {old.submission})", [old])
            for harm, own in pairs.items()
            for new, old in own
        ]
        named = {old for _, old in twins}
        others = self._doubts.of(step, int(submission.received[:4]))
        return doubts + [each for each in others if not named.intersection(each.at_stake)]

    def _aliases(self, twins: list[tuple[Claim, Claim]], claims: list[Claim]) -> list[Alias]:
        """The settings' spelling is kept; else the standing one, unless the file only mends it."""
        known = set(map(name_key, self._settings.regions_named))
        mends = {new for new, _ in twins} == set(claims)
        aliases: list[Alias] = []
        for column, region, theirs, ours in aliases_of(twins):
            new, old = (column == "region" and name_key(name) in known for name in (theirs, ours))
            if not (new and old):  # the settings have them as two regions
                swap = new or (mends and not old and loose_name_key(theirs) != loose_name_key(ours))
                aliases.append([column, region, *((ours, theirs) if swap else (theirs, ours))])
        swapped = {theirs: ours for column, _, theirs, ours in aliases if column == "region"}
        return [[column, swapped.get(region, region), *rest] for column, region, *rest in aliases]


def reconsider(store: Store, settings: Settings, *changed: Submission) -> list[Submission]:
    """Save `changed`, and judge anew all that came after them. Returns those of a new verdict."""
    ledger = store.submissions | {each.id: each for each in changed}
    first = min(each.turn for each in changed)
    later = [each for each in in_order(ledger.values()) if each.turn >= first]
    years = years_around([year for each in later for year in each.years])
    judge, saved = None, {each.id: each for each in changed}
    for each in touching(later, years):
        if each.format == 1 or each.status not in ("accepted", "held", "declined"):
            judge = None if each.status == "accepted" else judge
            continue
        before = (other for other in ledger.values() if other.turn < each.turn)
        judge = judge or Judge(History.of(store, before, years), settings)
        rows = store.rows_of([each])
        ledger[each.id] = judged = judge.judge(
            each, judge.claims_in(rows, figures_of(rows, settings.methods))
        )
        if each.id in saved or judged.status != each.status:
            saved[each.id] = replace(judged, stage="recorded")
        elif judged != each:
            saved[each.id] = judged
        judge = None if judged.ruling.get("names") else judge
    store.save(*saved.values())
    return [each for each in saved.values() if each.stage == "recorded"]
