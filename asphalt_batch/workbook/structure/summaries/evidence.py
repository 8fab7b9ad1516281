"""The evidence that one row is the sum of others, and what follows from it."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.workbook.structure.summaries import arithmetic
from asphalt_batch.workbook.structure.summaries.arithmetic import Candidate
from asphalt_batch.workbook.structure.summaries.looks import Looks

# How often a sum may be chance, for it to be worth a question, and for it to settle the matter.
UNLIKELY, BEYOND_CHANCE = 0.01, 1e-6


class Verdict(IntEnum):
    COUNT = 0
    ASK = 1
    LEAVE_OUT = 2


@dataclass
class Evidence:
    row: int
    parts: Ints
    stated: float
    summed: float
    # Arithmetic. `chance` allows for all the places where we looked.
    addends: int
    adds_up: bool
    natural: bool
    chance: float
    # Position and period.
    heads_or_ends_the_table: bool
    at_an_end: bool
    spans_its_parts: bool
    longer_period: bool
    # Labels. `own_name` is a region or facility that its parts do not share.
    own_name: tuple[tuple[int, int], ...]
    same_labels: bool
    cannot_stand_alone: bool
    lacks_a_label: bool
    extends_their_name: bool
    # Type, and then words.
    set_off: bool
    named_total: bool
    plain_total: bool
    firm: bool
    hinted: bool
    # Set when all rows have been looked at.
    name_is_ordinary: bool = False
    like_other_summaries: bool = False

    @property
    def signs(self) -> tuple[bool, ...]:
        return (
            self.set_off,
            self.cannot_stand_alone,
            self.longer_period and not self.own_name,
            self.lacks_a_label,
            self.extends_their_name,
        )

    @property
    def verdict(self) -> Verdict:
        gap = abs(self.stated - self.summed) / self.stated
        if self.named_total:
            # That one row equals another is little evidence. The words are weighed later.
            backed = (
                self.addends > 1
                or any(self.signs)
                or (self.plain_total and self.spans_its_parts and not self.firm)
            )
            return Verdict.LEAVE_OUT if self.adds_up and backed else Verdict.COUNT
        if not self.spans_its_parts or self.name_is_ordinary:
            suspicious = self.adds_up and self.addends > 2 and self.chance < BEYOND_CHANCE
            return Verdict.ASK if suspicious and self.at_an_end else Verdict.COUNT
        if self.adds_up:
            if self._is_strong():
                return Verdict.LEAVE_OUT
            return Verdict.ASK if self._is_weak() else Verdict.COUNT
        # A total that was typed before the last row was added or changed.
        stands_out = any(self.signs[:3]) or (self.lacks_a_label and not self.own_name)
        nearly = gap <= arithmetic.NEARLY and not self.same_labels and self.at_an_end
        stale = stands_out or (
            nearly and (self.hinted or any(self.signs) or self.chance < UNLIKELY / 4)
        )
        return Verdict.ASK if stale and self.addends > 1 and self.natural else Verdict.COUNT

    def _is_strong(self) -> bool:
        signs, several = sum(self.signs), self.addends > 1 and self.natural
        if signs and self.like_other_summaries and (self.natural or signs > 1):
            return True
        return several and (
            any(self.signs[:3])
            or signs > 1
            or (
                (signs > 0 or self.hinted) and self.chance < (UNLIKELY if signs else UNLIKELY / 100)
            )
            or (self.chance < BEYOND_CHANCE and self.addends > 2 and not self.same_labels)
        )

    def _is_weak(self) -> bool:
        if self.addends == 1:
            alike = self.lacks_a_label and not self.own_name
            return any(self.signs[:3]) or alike or (self.extends_their_name and self.lacks_a_label)
        if any(self.signs[:3]) or ((any(self.signs) or self.hinted) and self.natural):
            return True
        unlikely = self.chance < UNLIKELY and (
            self.addends > 2 or (self.at_an_end and not self.same_labels)
        )
        return unlikely or (self.heads_or_ends_the_table and self.addends > 2)


def weigh(found: Candidate, amounts: Floats, looks: Looks, usable: Mask) -> Evidence:
    """`amounts` has a row for each amount column."""
    row, parts = found.row, found.parts
    stated, theirs = amounts[:, row], np.nan_to_num(amounts[:, parts])
    given, summed = ~np.isnan(stated), theirs.sum(axis=1)
    addends = parts[theirs.any(axis=0)]
    chances = {
        arithmetic.chance(x, own) for x, own in zip(stated[given], theirs[given], strict=True)
    }
    adds_up = bool(arithmetic.agrees(stated[given], summed[given], len(addends)).all())
    blanks, own_name, same_labels = set(), [], True
    for index, labels in looks.names.items():
        own, others = labels.codes[row], labels.codes[parts]
        same_labels &= bool((others == own).all())
        if own == 0 and np.count_nonzero(others) > len(parts) / 2:
            blanks.add(index)
        elif (
            own
            and index in (looks.region, looks.facility)
            and ((others != own) & (others > 0)).any()
        ):
            own_name.append((index, int(own)))
    undated = any(rows[row] and rows[parts].mean() < 0.5 for rows in looks.undated.values())
    unlabelled = not any(labels.codes[row] for labels in looks.names.values()) and not looks.undated
    same_period = (looks.months[parts] == looks.months[row]) & (
        looks.year[parts] == looks.year[row]
    )
    spans = bool(looks.spans(row, parts).all())
    at_an_end = row < parts[0] or row > parts[-1]
    return Evidence(
        row=row,
        parts=parts,
        stated=float(np.nansum(stated)),
        summed=float(summed[given].sum()),
        addends=len(addends),
        adds_up=adds_up,
        natural=found.natural,
        chance=float(np.prod(list(chances))) if adds_up else max(chances),
        heads_or_ends_the_table=at_an_end and len(parts) + usable[row] == usable.sum(),
        at_an_end=at_an_end,
        spans_its_parts=spans,
        longer_period=spans and not undated and not same_period.any(),
        own_name=tuple(own_name),
        same_labels=same_labels and bool(same_period.all()),
        cannot_stand_alone=undated or looks.region in blanks or (unlabelled and bool(blanks)),
        lacks_a_label=bool(blanks - {looks.region}) and not unlabelled,
        extends_their_name=looks.extends(row, parts),
        set_off=looks.set_off(row, parts),
        named_total=bool(looks.named_total[row]),
        plain_total=bool(looks.plainly("total")[row]),
        firm=looks.is_a_firm(row),
        hinted=bool(looks.worded("total")[row] or looks.worded("whole")[row]),
    )


def as_a_family(family: Iterable[Evidence], places: float, usable: Mask) -> Iterator[Evidence]:
    """Sums found under one grouping. One among many `places` is likelier to be chance; sums that
    cover the table between them are each less so."""
    family = list(family)
    exact = [e for e in family if e.adds_up and e.natural and e.spans_its_parts and e.addends > 1]
    covered = np.zeros(len(usable), bool)
    for each in exact:
        covered[each.parts] = covered[each.row] = True
    regular = len(exact) > 1 and covered[usable].mean() >= 2 / 3
    together = float(np.prod([min(3 * chance, 1) for chance in {e.chance for e in exact}]))
    for each in family:
        if regular and each.adds_up:
            each.chance = min(each.chance, together)
        elif not each.heads_or_ends_the_table:
            each.chance *= places if each.at_an_end else places * len(each.parts)
        yield each
