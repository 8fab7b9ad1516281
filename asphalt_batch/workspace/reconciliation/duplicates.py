"""Finding new figures that seem to repeat current ones under another name."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from asphalt_batch.common.periods import months_of
from asphalt_batch.common.spelling import is_typo, loose_name_key, names_resemble
from asphalt_batch.common.text import name_key
from asphalt_batch.workspace.reconciliation.figures import (
    CurrentFigures,
    FigureUpdate,
    Place,
    ReportedFigure,
    RowAmounts,
    place_columns,
)
from asphalt_batch.workspace.reconciliation.history import Alias

# The `_distinctiveness` from which equal amounts are not taken for a coincidence.
_DISTINCTIVE_FOR_SUM = 2
_DISTINCTIVE_WITH_SHARED_NAME = 3
_DISTINCTIVE_WITHOUT_SHARED_NAME = 5
# Among many amounts a few are equal by chance, so at least one in this many must be equal.
_ONE_MATCH_IN = 6


class Duplicate(NamedTuple):
    """A submitted figure, and the current figure that it may repeat."""

    new: ReportedFigure
    old: ReportedFigure


class _NamePair(NamedTuple):
    """Two names that may mean one place: either two whole places, or two regions alone."""

    new: tuple[str, ...]
    old: tuple[str, ...]


class DuplicateMatcher:
    """Compares a submission with the current figures of other places, by name and by amount."""

    def __init__(self, current: CurrentFigures, amounts: RowAmounts) -> None:
        self._current = current
        self._amounts = amounts
        # By source, period and tonnes. It may also have figures that were replaced since.
        self._by_amount: dict[tuple[str, str, float], list[ReportedFigure]] = defaultdict(list)
        self.remember(current)

    def remember(self, figures: Iterable[ReportedFigure]) -> None:
        """Index figures that have been accepted, so that later ones can be matched by amount."""
        for figure in figures:
            if tonnes := self._amounts.tonnes(figure):
                self._by_amount[figure.source, figure.period, tonnes].append(figure)

    def find(self, update: FigureUpdate) -> Iterator[Duplicate]:
        """Pair each figure that adds a number with each current figure that it may repeat."""
        amounts = self._amounts
        replaced = set(update.replaced)
        added = [
            new
            for new, old_figures in update.replacements.items()
            if new.period and amounts.has_numbers(new) and not amounts.has_numbers(*old_figures)
        ]
        same_amounts = self._names_with_same_amounts(added, replaced)
        clues = [*same_amounts.values(), *self._sums_of_same_facility(added)]
        for new, candidates in self._candidates(added, clues, replaced):
            summed_places = self._places_adding_up_to(new, candidates)
            for old in candidates:
                may_be_same_place = (
                    (same_amounts and _name_pair(new, old) in same_amounts)
                    or _may_be_same_names(new.place.names, old.place.names)
                    or old.place_key in summed_places
                    or _is_mistyped_facility(new, old)
                )
                if may_be_same_place and amounts.has_activity(old) and not self._coexist(new, old):
                    yield Duplicate(new, old)

    def _candidates(
        self, added: list[ReportedFigure], clues: list[Duplicate], replaced: set[ReportedFigure]
    ) -> Iterator[tuple[ReportedFigure, list[ReportedFigure]]]:
        """Each added figure, with the current figures of other places for its source and months.

        Only its own region is searched, and the regions that the `clues` link it with.
        """
        regions_to_search = {new.place.region: {loose_name_key(new.place.region)} for new in added}
        for new, old in clues:
            regions_to_search[new.place.region].add(loose_name_key(old.place.region))
        nearby: dict[tuple[str, str], list[ReportedFigure]] = defaultdict(list)
        for region, names in regions_to_search.items():
            for name in sorted(names):
                for old in self._current.in_region(name):
                    nearby[region, old.source].append(old)
        overlapping: dict[tuple[str, str, str], list[ReportedFigure]] = {}
        for new in added:
            key = (new.place.region, new.source, new.period)
            if key not in overlapping:
                overlapping[key] = [
                    old
                    for old in nearby[new.place.region, new.source]
                    if new.overlaps(old) and old not in replaced
                ]
            yield new, [old for old in overlapping[key] if old.place_key != new.place_key]

    def _sums_of_same_facility(self, added: list[ReportedFigure]) -> Iterator[Duplicate]:
        """Find a facility's quarter or year that equals the sum of its months, in any region."""
        longer = [new for new in added if new.place.facility and len(months_of(new.period)) > 1]
        if not longer:
            return
        by_facility = defaultdict(list)
        for old in self._current:
            by_facility[old.source, _names_inside_region(old.place_key)].append(old)
        for new in longer:
            if is_beyond_chance({self._amounts.tonnes(new)}, share_a_name=True):
                namesakes = by_facility[new.source, _names_inside_region(new.place_key)]
                parts = [old for old in namesakes if new.contains_period_of(old)]
                summed_places = self._places_adding_up_to(new, parts)
                yield from (Duplicate(new, old) for old in parts if old.place_key in summed_places)

    def _places_adding_up_to(
        self, new: ReportedFigure, candidates: list[ReportedFigure]
    ) -> set[Place]:
        """The places whose `candidates` for other periods add up to the new figure's tonnes."""
        tonnes = self._amounts.tonnes(new)
        if not tonnes or _distinctiveness({tonnes}) < _DISTINCTIVE_FOR_SUM:
            return set()
        by_place = defaultdict(list)
        for old in candidates:
            if old.period != new.period:
                by_place[old.place_key].append(old)
        return {key for key, parts in by_place.items() if self._amounts.tonnes(*parts) == tonnes}

    def _names_with_same_amounts(
        self, added: list[ReportedFigure], replaced: set[ReportedFigure]
    ) -> dict[_NamePair, Duplicate]:
        """The pairs of names whose equal amounts are no coincidence, each with one example."""
        matches: dict[_NamePair, list[Duplicate]] = defaultdict(list)
        for new in added:
            key = (new.source, new.period, self._amounts.tonnes(new))
            for old in self._by_amount.get(key, ()):
                if old not in replaced and old in self._current and (pair := _name_pair(new, old)):
                    matches[pair].append(Duplicate(new, old))
        return {
            pair: duplicates[-1]
            for pair, duplicates in matches.items()
            if self._is_no_coincidence(pair, duplicates, added)
        }

    def _is_no_coincidence(
        self, pair: _NamePair, matches: list[Duplicate], added: list[ReportedFigure]
    ) -> bool:
        """Whether the names are similar, or their equal amounts are distinctive and frequent."""
        new, old = matches[-1]
        if all(map(names_resemble, new.place.names, old.place.names)):
            return True
        matched = {match.new for match in matches}
        tonnes = {self._amounts.tonnes(figure) for figure in matched}
        if not is_beyond_chance(tonnes, share_a_name=_share_a_name(new, old)):
            return False
        new_periods = self._count_periods(added, pair.new)
        old_periods = self._count_periods(self._current.in_region(old.place.region), pair.old)
        possible_matches = (new_periods & old_periods).total()
        return len(matched) * _ONE_MATCH_IN >= possible_matches

    def _count_periods(
        self, figures: Iterable[ReportedFigure], names: tuple[str, ...]
    ) -> Counter[tuple[str, str]]:
        """By source and period, how many figures with activity have a place that starts so."""
        return Counter(
            (figure.source, figure.period)
            for figure in figures
            if figure.place_key.names[: len(names)] == names and self._amounts.has_activity(figure)
        )

    def _coexist(self, new: ReportedFigure, old: ReportedFigure) -> bool:
        """Whether both places already have numbers for one period, and so are different places."""
        at_new_place = list(filter(self._amounts.has_numbers, self._current.at_same_place(new)))
        at_old_place = list(filter(self._amounts.has_numbers, self._current.at_same_place(old)))
        return any(one.overlaps(other) for one in at_new_place for other in at_old_place)


def _names_inside_region(place: Place) -> tuple[str, ...]:
    return (place.facility, *place.equipment)


def _name_pair(new: ReportedFigure, old: ReportedFigure) -> _NamePair | None:
    """The names that must mean the same if one figure repeats the other.

    It is None if both the regions and the facilities or equipment clearly differ.
    """
    if new.place_key.region == old.place_key.region:
        return _NamePair(new.place_key.names, old.place_key.names)
    if _may_be_same_names(_names_inside_region(new.place), _names_inside_region(old.place)):
        return _NamePair((new.place_key.region,), (old.place_key.region,))
    return None


def _may_be_same_names(new_names: Sequence[str], old_names: Sequence[str]) -> bool:
    """Whether each pair of names is loosely the same, or is blank on one side."""
    return all(
        not (new and old) or loose_name_key(new) == loose_name_key(old)
        for new, old in zip(new_names, old_names, strict=True)
    )


def _share_a_name(new: ReportedFigure, old: ReportedFigure) -> bool:
    """Whether the two figures name the same region or the same facility."""
    same_facility = new.place_key.facility == old.place_key.facility != ""
    return same_facility or new.place_key.region == old.place_key.region


def _is_mistyped_facility(new: ReportedFigure, old: ReportedFigure) -> bool:
    """Whether the places differ only by a typing error in the facility's name."""
    return (
        new.place_key.region == old.place_key.region
        and new.place_key.equipment == old.place_key.equipment
        and is_typo(new.place.facility, old.place.facility)
    )


def _distinctiveness(tonnes: set[float]) -> int:
    """A score for how unlikely two places are to report all these amounts by chance.

    Each significant digit after the first scores 1, so 100 t scores 0 and 1,237 t scores 3.
    Each amount after the first scores 2 more.
    """
    significant_digits = [f"{amount:.3f}".replace(".", "").strip("0") for amount in tonnes]
    return sum(len(digits) - 1 for digits in significant_digits) + 2 * (len(tonnes) - 1)


def is_beyond_chance(tonnes: set[float], *, share_a_name: bool = False) -> bool:
    """Whether two places are unlikely to report all these amounts by chance."""
    needed = _DISTINCTIVE_WITH_SHARED_NAME if share_a_name else _DISTINCTIVE_WITHOUT_SHARED_NAME
    return _distinctiveness(tonnes) >= needed


def aliases_of(duplicates: Sequence[Duplicate]) -> list[Alias]:
    """The new spellings that resemble exactly one current name, which is the preferred one."""
    resembled: dict[tuple[str, str, str], set[str]] = defaultdict(set)
    columns = place_columns()
    for new, old in duplicates:
        for column, new_name, old_name in zip(
            columns, new.place.names, old.place.names, strict=True
        ):
            differs = new_name and old_name and name_key(new_name) != name_key(old_name)
            if differs and names_resemble(new_name, old_name):
                region = "" if column == "region" else old.place.region
                resembled[column, region, new_name].add(old_name)
    return [
        Alias(column, region, new_name, old_names.pop())
        for (column, region, new_name), old_names in resembled.items()
        if len(old_names) == 1
    ]
