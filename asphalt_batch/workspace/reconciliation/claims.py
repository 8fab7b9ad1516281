"""Claims, and which of them replaces which."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.common.frames import map_categories
from asphalt_batch.common.periods import enclosing_periods, months_of
from asphalt_batch.common.spelling import loose_name_key
from asphalt_batch.common.text import name_key
from asphalt_batch.sheets import SHEET_NAMES

NAMES = ("region", "facility", "tank")


class Claim(NamedTuple):
    """What one submission says about one source, place and period."""

    submission: int
    source: str
    region: str
    facility: str
    tank: str
    period: str
    # The three names, as they are compared.
    place: tuple[str, str, str]
    # Each row's `ref`.
    rows: tuple[int, ...]

    def __str__(self) -> str:
        return ", ".join(filter(None, (SHEET_NAMES[self.source], *self[2:6])))

    def holds(self, other: Claim) -> bool:
        """Whether the other's period is this one's, or a part of it."""
        return self.period == other.period or self.period in enclosing_periods(other.period)

    def overlaps(self, other: Claim) -> bool:
        return self.holds(other) or other.holds(self)

    def with_rows(self, rows: Collection[int], *, but: bool = False) -> list[Claim]:
        """The part that lies in `rows`, or outside them, if there is one."""
        own = tuple(ref for ref in self.rows if (ref in rows) != but)
        return [self._replace(rows=own)] if own else []


def claims_of(rows: pd.DataFrame) -> dict[int, list[Claim]]:
    """By submission, in the order of the rows."""
    keys = {f"{name} key": map_categories(rows[name], name_key) for name in NAMES}
    table = rows[["submission", "source", *NAMES, "period"]].assign(**keys)
    groups = table.groupby(["submission", "source", *keys, "period"], observed=True, sort=False)
    refs = rows.ref.to_numpy()[np.argsort(groups.ngroup().to_numpy(), kind="stable")].tolist()
    ends = np.cumsum(groups.size().to_numpy()).tolist()
    first = zip(*(column.tolist() for _, column in groups.head(1).items()), strict=True)
    found = defaultdict(list)
    for start, end, values in zip([0, *ends], ends, first, strict=False):
        found[values[0]].append(Claim._make((*values[:6], values[6:], tuple(refs[start:end]))))
    return found


class Step(NamedTuple):
    """What one submission does to what stands."""

    # Each of its claims, with what that takes the place of.
    replacing: dict[Claim, list[Claim]]
    # What goes besides, by a decision.
    dropped: list[Claim]


Site = tuple[str, str, str]


@cache
def _within(period: str) -> frozenset[str]:
    """It, and the periods that are a part of it."""
    months = months_of(period) if period else ()
    near = {each for month in months for each in (month, *enclosing_periods(month))}
    return frozenset({period, *(each for each in near if period in enclosing_periods(each))})


def _site(claim: Claim) -> Site:
    return claim.source, claim.place[0], claim.place[1]


class Standing:
    def __init__(self) -> None:
        # By the loose spelling of a region, and by source, region and facility.
        self._standing: dict[str, dict[Site, list[Claim]]] = defaultdict(dict)
        self._gone: dict[Site, list[Claim]] = defaultdict(list)

    def __iter__(self) -> Iterator[Claim]:
        return (c for sites in self._standing.values() for own in sites.values() for c in own)

    def _at(self, claim: Claim) -> list[Claim]:
        return self._standing[loose_name_key(claim.region)].setdefault(_site(claim), [])

    def of_place(self, claim: Claim) -> list[Claim]:
        """What stands for its source and place, in any period."""
        place = claim.place
        return [each for each in self._at(claim) if each.place == place]

    def once_of_place(self, claim: Claim) -> list[Claim]:
        return [each for each in self._gone[_site(claim)] if each.place == claim.place]

    def around(self, region: str) -> Iterator[Claim]:
        """What stands for the region, under any spelling that is loosely the same."""
        return (each for own in self._standing[loose_name_key(region)].values() for each in own)

    def step(
        self,
        claims: Sequence[Claim],
        choice: str = "",
        at_stake: Collection[int] = (),
        *,
        by_tank: bool = True,
    ) -> Step:
        """A claim replaces earlier ones for its place and period, or a part of that period. The
        rows `at_stake` stay if the choice is to add, and go if it is to replace."""
        taken, replacing = set[Claim](), dict[Claim, list[Claim]]()
        for claim in claims:
            if not (earlier := self.of_place(claim) if by_tank else self._at(claim)):
                replacing[claim] = []
                continue
            own = _within(claim.period)
            held = [each for each in earlier if each.period in own and each not in taken]
            taken.update(held)
            spared = at_stake if choice == "add" else ()
            replacing[claim] = [part for c in held for part in c.with_rows(spared, but=True)]
        others = (each for each in self if each not in taken) if choice == "replace" else ()
        return Step(replacing, [part for each in others for part in each.with_rows(at_stake)])

    def take(self, step: Step) -> None:
        going = [(new, old) for new, own in step.replacing.items() for old in own]
        for new, old in [*going, *((each, each) for each in step.dropped)]:
            site = self._at(old)
            (whole,) = (each for each in site if old.rows[0] in each.rows)
            site.remove(whole)
            site += whole.with_rows(set(old.rows), but=True)
            if new.place == old.place:
                self._gone[_site(old)].append(old)
        for claim in step.replacing:
            self._at(claim).append(claim)
