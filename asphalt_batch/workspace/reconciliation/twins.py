"""Claims that seem to restate what stands under another name."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence

from asphalt_batch.common.periods import months_of
from asphalt_batch.common.spelling import is_typo, loose_name_key, names_resemble
from asphalt_batch.workspace.reconciliation.claims import NAMES, Claim, Standing, Step
from asphalt_batch.workspace.reconciliation.figures import Figures
from asphalt_batch.workspace.reconciliation.names import Alias

# How many telling digits repeated amounts need, with a name in common and without.
_DIGITS_WITHIN, _DIGITS_BETWEEN = 3, 5
# Among many amounts some meet by chance, so one in this many must.
_MOST_APART = 6
Pair = tuple[tuple[str, ...], tuple[str, ...]]


def _pair(new: Claim, old: Claim) -> Pair | None:
    """The names that would have to be the same."""
    if new.place[0] == old.place[0]:
        return new.place, old.place
    return (new.place[:1], old.place[:1]) if _may_be_one(new[3:5], old[3:5]) else None


def _may_be_one(new: Sequence[str], old: Sequence[str]) -> bool:
    """Loosely the same, or unnamed on one side."""
    return all(
        not (a and b) or loose_name_key(a) == loose_name_key(b)
        for a, b in zip(new, old, strict=True)
    )


def _share_a_name(new: Claim, old: Claim) -> bool:
    return new.place[0] == old.place[0] or new.place[1] == old.place[1] != ""


def _is_mistyped(new: Claim, old: Claim) -> bool:
    return (new.place[0], new.place[2]) == (old.place[0], old.place[2]) and is_typo(
        new.facility, old.facility
    )


def _telling_digits(amounts: set[float]) -> int:
    """100 t may be anyone's, and 1,237 t hardly. Each further amount tells too."""
    digits = (len(f"{each:.3f}".replace(".", "").strip("0")) - 1 for each in amounts)
    return sum(digits) + 2 * (len(amounts) - 1)


def are_beyond_chance(amounts: set[float], *, share_a_name: bool = False) -> bool:
    return _telling_digits(amounts) >= (_DIGITS_WITHIN if share_a_name else _DIGITS_BETWEEN)


class Twins:
    def __init__(self, standing: Standing, figures: Figures) -> None:
        self._standing, self._figures = standing, figures
        self._by_amount: dict[tuple[str, str, float], list[Claim]] = defaultdict(list)

    def remember(self, claim: Claim) -> None:
        if tonnes := self._figures.tonnes(claim):
            self._by_amount[claim.source, claim.period, tonnes].append(claim)

    def of(self, step: Step) -> Iterator[tuple[Claim, Claim]]:
        """Each claim that replaces no number, with each standing one that it may restate."""
        figures, replaced = self._figures, {old for own in step.replacing.values() for old in own}
        fresh = [
            new
            for new, old in step.replacing.items()
            if new.period and figures.has_numbers(new) and not figures.has_numbers(*old)
        ]
        alike = self._by_their_amounts(fresh, replaced)
        regions: dict[str, set[str]] = defaultdict(set)
        for new, old in (*alike.values(), *self._summed_elsewhere(fresh)):
            regions[new.region].add(loose_name_key(old.region))
        nearby: dict[tuple[str, str], list[Claim]] = defaultdict(list)
        for region in {new.region for new in fresh}:
            for name in sorted({loose_name_key(region), *regions[region]}):
                for old in self._standing.around(name):
                    nearby[region, old.source].append(old)
        at_once: dict[tuple[str, str, str], list[Claim]] = {}
        for new in fresh:
            if (when := (new.region, new.source, new.period)) not in at_once:
                own = nearby[when[:2]]
                at_once[when] = [old for old in own if new.overlaps(old) and old not in replaced]
            beside = [old for old in at_once[when] if old.place != new.place]
            summed = self._summed_by(new, beside)
            for old in beside:
                same = _pair(new, old) in alike or _may_be_one(new[2:5], old[2:5])
                same = same or old.place in summed or _is_mistyped(new, old)
                if same and figures.matters(old) and not self._stand_apart(new, old):
                    yield new, old

    def _summed_elsewhere(self, fresh: list[Claim]) -> Iterator[tuple[Claim, Claim]]:
        """A facility's quarter or year that is the sum of its months under any region's name."""
        longer = [new for new in fresh if new.facility and len(months_of(new.period)) > 1]
        same_name = defaultdict(list)
        for old in self._standing if longer else ():
            same_name[old.source, old.place[1:]].append(old)
        for new in longer:
            parts = [old for old in same_name[new.source, new.place[1:]] if new.holds(old)]
            if are_beyond_chance({self._figures.tonnes(new)}, share_a_name=True):
                summed = self._summed_by(new, parts)
                yield from ((new, old) for old in parts if old.place in summed)

    def _summed_by(self, new: Claim, beside: list[Claim]) -> set[tuple[str, str, str]]:
        """The places whose months add up to a quarter's or a year's amount."""
        parts, tonnes = defaultdict(list), self._figures.tonnes(new)
        for old in (old for old in beside if old.period != new.period):
            parts[old.place].append(old)
        telling = tonnes and _telling_digits({tonnes}) >= _DIGITS_WITHIN - 1
        return {
            place
            for place, own in parts.items()
            if telling and self._figures.tonnes(*own) == tonnes
        }

    def _by_their_amounts(
        self, fresh: list[Claim], replaced: set[Claim]
    ) -> dict[Pair | None, tuple[Claim, Claim]]:
        """The pairs of names that share too many amounts for chance, each with an example."""
        amounts, matched, examples = defaultdict(set), defaultdict(set), {}
        for new in fresh:
            tonnes = self._figures.tonnes(new)
            for old in self._by_amount.get((new.source, new.period, tonnes), ()):
                if old not in replaced and old in self._standing.of_place(old):
                    amounts[_pair(new, old)].add(tonnes)
                    matched[_pair(new, old)].add(new)
                    examples[_pair(new, old)] = new, old
        return {
            pair: (new, old)
            for pair, (new, old) in examples.items()
            if pair
            and (
                all(map(names_resemble, new[2:5], old[2:5]))
                or (
                    are_beyond_chance(amounts[pair], share_a_name=_share_a_name(new, old))
                    and len(matched[pair]) * _MOST_APART >= self._compared(fresh, pair, old)
                )
            )
        }

    def _compared(self, fresh: list[Claim], pair: Pair, old: Claim) -> int:
        """How many amounts under the one name could have met one under the other."""
        (ours, theirs), size = pair, len(pair[0])
        around = self._standing.around(old.region)
        there = Counter(
            (c.source, c.period)
            for c in around
            if c.place[:size] == theirs and self._figures.matters(c)
        )
        here = Counter(
            (c.source, c.period)
            for c in fresh
            if c.place[:size] == ours and self._figures.matters(c)
        )
        return (here & there).total()

    def _stand_apart(self, new: Claim, old: Claim) -> bool:
        """Two places that already stand side by side in some period are two."""
        own, theirs = (
            [each for each in self._standing.of_place(claim) if self._figures.has_numbers(each)]
            for claim in (new, old)
        )
        return any(one.overlaps(other) for one in own for other in theirs)


def aliases_of(twins: Sequence[tuple[Claim, Claim]]) -> list[Alias]:
    """The spellings that plainly stand for one other. A blank or another name is none."""
    meanings: dict[tuple[str, str, str], set[str]] = defaultdict(set)
    for new, old in twins:
        for index, column in enumerate(NAMES):
            theirs, ours = getattr(new, column), getattr(old, column)
            if (
                theirs
                and ours
                and new.place[index] != old.place[index]
                and names_resemble(theirs, ours)
            ):
                meanings[column, old.region if index else "", theirs].add(ours)
    return [[*key, *ours] for key, ours in meanings.items() if len(ours) == 1]
