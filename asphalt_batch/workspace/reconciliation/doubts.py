"""The ways in which a submission may do harm to what stands."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from asphalt_batch.common.periods import days_in, months_of, year_of
from asphalt_batch.common.text import join_words
from asphalt_batch.sources import SOURCES
from asphalt_batch.workspace.reconciliation.claims import Claim, Standing, Step
from asphalt_batch.workspace.reconciliation.figures import Figure, Figures
from asphalt_batch.workspace.reconciliation.twins import are_beyond_chance


class Doubt(NamedTuple):
    # What the submission seems to do, and one place where it does.
    harm: str
    example: str
    # The standing rows that `replace` takes away and `add` keeps.
    at_stake: list[Claim]


class Doubts:
    def __init__(
        self, standing: Standing, figures: Figures, earlier: dict[int, list[Claim]]
    ) -> None:
        """`earlier` has each submission's claims."""
        self._standing, self._figures, self._earlier = standing, figures, earlier

    def of(self, step: Step, this_year: int) -> Iterator[Doubt]:
        for new, old in step.replacing.items():
            if not new.period:
                continue
            if year_of(new.period) > this_year + 1:
                yield Doubt("It has a period beyond next year", self.told(new), [])
            if doubt := self._key(new, old) or self._part(new, old) or self._undoing(new, old):
                yield doubt
        yield from self._fillers(step)
        yield from self._on_another_sheet(step)
        yield from self._omissions(step)

    def _fillers(self, step: Step) -> Iterator[Doubt]:
        """A form for the whole year, with this month's amount and 0 in all the others."""
        figures, starts = self._figures, defaultdict(list)
        zeros = []
        for new, old in step.replacing.items():
            if new.period and figures.has_numbers(new):
                if figures.matters(new):
                    starts[new.source, new.place, "amount"].append(months_of(new.period)[0])
                elif figures.matters(*old):
                    zeros.append((new, old))
                else:
                    starts[new.source, new.place, "filler"].append(months_of(new.period)[0])
        for new, old in zeros:
            amounts, fillers = (starts[new.source, new.place, k] for k in ("amount", "filler"))
            first, last = months_of(new.period)[0], months_of(new.period)[-1]
            # The zeros lead up to the first amount, or run on from the last to the form's end.
            if amounts and (last < min(amounts) or max(amounts) < first < max(fillers, default="")):
                yield Doubt(
                    "It has 0 for other periods that have numbers", self._instead(new, old), old
                )

    def _on_another_sheet(self, step: Step) -> Iterator[Doubt]:
        """Paving amounts that are sent again, because they were first typed on the wrong sheet."""
        figures, sent = self._figures, {new.source for new in step.replacing}
        others = [key for key in SOURCES if SOURCES[key].kind == "paving" and key not in sent]
        pairs = [
            (new, old)
            for new, replaced in step.replacing.items()
            if new.period and not replaced and SOURCES[new.source].kind == "paving"
            for key in others
            for old in self._standing.of_place(new._replace(source=key))
            if old.period == new.period and figures.tonnes(old) == figures.tonnes(new) > 0
        ]
        if pairs and are_beyond_chance({figures.tonnes(new) for new, _ in pairs}):
            for new, old in pairs:
                example = f"{self.told(new)}, beside {self.told(old)}"
                yield Doubt("It has amounts that stand on another sheet", example, [old])

    def told(self, *claims: Claim) -> str:
        return f"{claims[0]}: {self._figures.in_words(*claims)}"

    def _instead(self, new: Claim, old: list[Claim]) -> str:
        ids = join_words(sorted({str(each.submission) for each in old}))
        stands = f"{self._figures.in_words(*old)} (submission {ids})" if old else "nothing"
        return f"{self.told(new)}, where {stands} stands"

    def _key(self, new: Claim, old: list[Claim]) -> Doubt | None:
        if self._figures.has_numbers(new) or not self._figures.matters(*old):
            return None
        return Doubt("A notation key would replace numbers", self._instead(new, old), old)

    def _part(self, new: Claim, old: list[Claim]) -> Doubt | None:
        """Rows that would go with a claim that is only a part of its period's rows."""
        figures = self._figures
        ours = figures.of([new])
        theirs = {ref: figures[ref] for c in old if c.period == new.period for ref in c.rows}
        if not theirs:
            return None
        harm, lost = "It has other dates than the rows that stand", _other_days(new, ours, theirs)
        if not lost and figures.tonnes(new) != figures.tonnes(*old):
            harm, lost = "It leaves out rows that stand", _other_rows(ours, theirs)
        parts = [part for claim in old for part in claim.with_rows(lost)]
        if not figures.matters(*parts):
            return None
        example = f"{self._instead(new, old)}, of which it lacks {figures.in_words(*parts)}"
        return Doubt(harm, example, parts)

    def was_replaced(self, new: Claim) -> list[Claim]:
        """Earlier claims of the very same figure, which no longer stand."""
        figures = self._figures
        return [
            each
            for each in self._standing.once_of_place(new)
            if each.period == new.period
            and (
                figures.signatures(each) == figures.signatures(new)
                or figures.tonnes(each) == figures.tonnes(new) > 0
            )
        ]

    def _summed_before(self, new: Claim, old: list[Claim]) -> list[Claim]:
        """Corrected months with which a quarter or year is the sum of its months."""
        figures, periods = self._figures, {each.period for each in old} - {new.period}
        gone = [each for each in self._standing.once_of_place(new) if each.period in periods]
        if not gone or figures.tonnes(new) == figures.tonnes(*old):
            return []
        first = {each.period: each for each in reversed(gone)}
        for before in (first, *({each.period: each} for each in gone)):
            rest = (each for each in old if each.period not in before)
            if figures.tonnes(*rest, *before.values()) == figures.tonnes(new) > 0:
                return list(before.values())
        return []

    def _undoing(self, new: Claim, old: list[Claim]) -> Doubt | None:
        figures, earlier = self._figures, self.was_replaced(new)
        if old and figures.tonnes(*old) == figures.tonnes(new):  # only details can differ
            own = figures.signatures(new)
            earlier = [
                e for e in earlier if figures.signatures(e) == own != figures.signatures(*old)
            ]
        earlier = earlier or self._summed_before(new, old)
        if not earlier or not figures.has_numbers(new):
            return None
        example = f"{self._instead(new, old)}; that is as in submission {earlier[-1].submission}"
        return Doubt("It brings back a figure that was corrected", example, old)

    def _omissions(self, step: Step) -> Iterator[Doubt]:
        """What came in with the claims that it repeats, for their period, and is not in it."""
        figures, replaced = self._figures, {old for own in step.replacing.values() for old in own}
        repeats: dict[tuple[int, str], set[str]] = defaultdict(set)
        repeated = 0
        for new, old in step.replacing.items():
            if figures.matters(new) and _values(figures.of([new])) == _values(figures.of(old)):
                repeated += 1
                for each in old:
                    repeats[each.submission, each.period].add(new.place[0])
        sent = {(new.period, new.place[0]) for new in step.replacing}
        omitted: dict[Claim, None] = {}
        for (submission, period), regions in repeats.items():
            beside = [each for each in self._earlier[submission] if each.period == period]
            # One region's file is no resubmission of a workbook that held many.
            there = Counter((period, region) in sent for region in {c.place[0] for c in beside})
            whole = there[True] > there[False] or repeated == len(step.replacing)
            for claim in beside:
                if claim.place[0] in regions or whole:
                    own = (c for c in self._standing.of_place(claim) if c.period == period)
                    omitted |= dict.fromkeys(c for c in own if c not in replaced)
        # A sheet that lacks a row says nothing of the sheets that were not sent.
        sources, lacking = (
            {new.source for new in step.replacing},
            list(filter(figures.matters, omitted)),
        )
        for claim in [each for each in lacking if each.source in sources] or lacking:
            yield Doubt(
                "It repeats a period's other rows, and omits some", self.told(claim), [claim]
            )


def _values(figures: list[Figure]) -> Counter[float | str]:
    return Counter(each.value for each in figures)


def _other_days(new: Claim, ours: list[Figure], theirs: dict[int, Figure]) -> set[int]:
    """The rows of days that the claim lacks. The first or last day may just name the month."""
    days, their_days = {each.day for each in ours}, {each.day for each in theirs.values()}
    names_the_month = {0, 1, days_in(new.period)}
    if days == {0} or (days | their_days) <= names_the_month:
        return set()
    if len(days) == 1 and days <= names_the_month and 0 in their_days:
        return set()
    # A row that comes again with its amount has only had its date mended.
    known = {(each.day, each.value) for each in theirs.values()}
    moved = _values([each for each in ours if (each.day, each.value) not in known])
    lost = {ref: each for ref, each in theirs.items() if each.day not in days}
    is_whole = len(ours) >= len(theirs) and (len(lost) < len(theirs) or 0 in their_days)
    return set() if is_whole and not _values(list(lost.values())) - moved else set(lost)


def _other_rows(ours: list[Figure], theirs: dict[int, Figure]) -> set[int]:
    """The numbers of products that the claim has none for; or the rest, if it repeats some."""
    ours = [each for each in ours if not each.notation]
    theirs = {ref: each for ref, each in theirs.items() if not each.notation}
    left, unmatched = _values(ours), {}
    for ref, each in theirs.items():
        if left[each.value]:
            left[each.value] -= 1
        else:
            unmatched[ref] = each
    products = {each.product for each in ours}
    if lacking := {
        ref for ref, each in unmatched.items() if all(_differ(each.product, p) for p in products)
    }:
        return lacking
    return set(unmatched) if len(ours) < len(theirs) > len(unmatched) else set()


def _differ(one: tuple[str, ...], other: tuple[str, ...]) -> bool:
    return any(a and b and a != b for a, b in zip(one, other, strict=True))
