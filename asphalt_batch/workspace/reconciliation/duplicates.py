"""Finding new figures that seem to repeat current ones under another name."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import TYPE_CHECKING

from asphalt_batch.common.periods import add_months, months_of
from asphalt_batch.common.spelling import (
    are_different_codes,
    is_typo,
    loose_name_key,
    names_resemble,
    typo_keys,
)
from asphalt_batch.common.text import name_key
from asphalt_batch.workspace.reconciliation.equal_amounts import (
    AmountIndex,
    Duplicate,
    distinctiveness,
    is_beyond_chance,
    may_be_same_names,
    name_pair,
    names_inside_region,
)
from asphalt_batch.workspace.reconciliation.figures import (
    CurrentFigures,
    FigureUpdate,
    Place,
    ReportedFigure,
    RowAmounts,
    place_columns,
)
from asphalt_batch.workspace.reconciliation.history import Alias
from asphalt_batch.workspace.reconciliation.moves import Moves

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# The `distinctiveness` from which a sum that equals an amount is not taken for a coincidence.
_DISTINCTIVE_FOR_SUM = 2


class _Neighbours:
    """The current figures that overlap one period, in the regions that a new name may mean.

    They are indexed, so that a new figure is not compared with each of a thousand facilities.
    """

    def __init__(self, figures: list[ReportedFigure], period: str, amounts: RowAmounts) -> None:
        self.figures = figures
        # `DuplicateMatcher` fills this when it first needs it.
        self.places_by_last_month: dict[str, set[Place]] = defaultdict(set)
        self._positions = {figure: position for position, figure in enumerate(figures)}
        self.by_sum = _by_sum_of_place(figures, period, amounts)
        self._by_key: dict[object, list[ReportedFigure]] = defaultdict(list)
        for old in figures:
            facility = old.place.facility
            for key in (old.place_key.names, loose_name_key(facility), *typo_keys(facility)):
                self._by_key[key].append(old)

    def candidates(
        self, new: ReportedFigure, tonnes: float, places: list[tuple[str, ...]]
    ) -> list[ReportedFigure]:
        """Those with a similar facility or none, with a sum of `tonnes`, or at these `places`."""
        if not (facility := new.place.facility):
            return self.figures
        keys = ("", loose_name_key(facility), *typo_keys(facility), *places)
        figures = {old for key in keys for old in self._by_key.get(key, ())}
        return sorted(figures.union(self.by_sum[tonnes]), key=self._positions.__getitem__)


class DuplicateMatcher:
    """Compares a submission with the current figures of other places, by name and by amount."""

    def __init__(self, current: CurrentFigures, amounts: RowAmounts, settings: Settings) -> None:
        self._current = current
        self._amounts = amounts
        self._inventory = settings.inventory
        self._listed_regions = set(map(name_key, settings.regions_named))
        self._moves = Moves(settings.inventory)
        self._index = AmountIndex(current, amounts)
        self.remember(current)

    def remember(self, figures: Iterable[ReportedFigure]) -> None:
        """Index figures that have been accepted, so that later ones can be matched by amount."""
        self._index.remember(figures)

    def find(self, update: FigureUpdate, *, is_decided: bool) -> Iterator[Duplicate]:
        """Pair each figure that adds a number with each current figure that it may repeat.

        If the submission `is_decided`, the compiler may have said that two codes or two names of
        the roster were one place after all. They stay suspects, so that the decision still holds.
        """

        def known_to_differ(new: Place, old: Place) -> bool:
            return not is_decided and self._are_known_to_differ(new, old)

        amounts = self._amounts
        replaced = set(update.replaced)
        added = [
            new
            for new, old_figures in update.replacements.items()
            if new.period and amounts.has_numbers(new) and not amounts.has_numbers(*old_figures)
        ]
        for new in filter(amounts.has_activity, added):
            for old in self._moves.reported_elsewhere(new, self._current):
                if old not in replaced and amounts.has_activity(old):
                    yield Duplicate(new, old)
        same_amounts = self._index.names_with_same_amounts(added, replaced, known_to_differ)
        matched_places = defaultdict(list)
        for pair in same_amounts:
            matched_places[pair.new].append(pair.old)
        clues = [*same_amounts.values(), *self._sums_of_same_facility(added)]
        for new, neighbours in self._neighbours(added, clues, replaced):
            tonnes = amounts.tonnes(new)
            summed = neighbours.by_sum[tonnes]
            places = matched_places[new.place_key.names]
            if predecessor := self._predecessor(new, neighbours):
                places = [*places, predecessor.names]
            for old in neighbours.candidates(new, tonnes, places):
                may_be_same_place = old.place_key != new.place_key and (
                    name_pair(new, old) in same_amounts
                    or may_be_same_names(new.place.names, old.place.names)
                    or old in summed
                    or old.place_key == predecessor
                    or _is_mistyped_facility(new, old)
                )
                if not (may_be_same_place and amounts.has_activity(old)):
                    continue
                if not (known_to_differ(new.place, old.place) or self._coexist(new, old)):
                    yield Duplicate(new, old)

    def _neighbours(
        self, added: list[ReportedFigure], clues: list[Duplicate], replaced: set[ReportedFigure]
    ) -> Iterator[tuple[ReportedFigure, _Neighbours]]:
        """Each added figure, with the current figures for its source and months, if there are any.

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
        by_period: dict[tuple[str, str, str], _Neighbours | None] = {}
        for new in added:
            key = (new.place.region, new.source, new.period)
            if key not in by_period:
                figures = [
                    old
                    for old in nearby[new.place.region, new.source]
                    if new.overlaps(old) and old not in replaced
                ]
                by_period[key] = (
                    _Neighbours(figures, new.period, self._amounts) if figures else None
                )
            if neighbours := by_period[key]:
                yield new, neighbours

    def _predecessor(self, new: ReportedFigure, neighbours: _Neighbours) -> Place | None:
        """The one place whose figures end just as those of the new figure's place begin.

        That may be its earlier name, and the new figure a correction from before the change.
        """
        months = self._months_at(new)
        if not months or min(months) <= months_of(new.period)[-1]:
            return None
        if not neighbours.places_by_last_month:
            for old in neighbours.figures:
                last_month = max(self._months_at(old), default="")
                neighbours.places_by_last_month[last_month].add(old.place_key)
        stopped = neighbours.places_by_last_month[add_months(min(months), -1)]
        return next(iter(stopped)) if len(stopped) == 1 else None

    def _months_at(self, figure: ReportedFigure) -> list[str]:
        """The months for which the figure's source and place have numbers."""
        at_place = filter(self._amounts.has_numbers, self._current.at_same_place(figure))
        return [month for other in at_place for month in months_of(other.period)]

    def _sums_of_same_facility(self, added: list[ReportedFigure]) -> Iterator[Duplicate]:
        """Find a facility's quarter or year that equals the sum of its months, in any region."""
        longer = [new for new in added if new.place.facility and len(months_of(new.period)) > 1]
        if not longer:
            return
        by_facility = defaultdict(list)
        for old in self._current:
            by_facility[old.source, names_inside_region(old.place_key)].append(old)
        for new in longer:
            if is_beyond_chance({self._amounts.tonnes(new)}, share_a_name=True):
                namesakes = by_facility[new.source, names_inside_region(new.place_key)]
                parts = [old for old in namesakes if new.contains_period_of(old)]
                by_sum = _by_sum_of_place(parts, new.period, self._amounts)
                yield from (Duplicate(new, old) for old in by_sum[self._amounts.tonnes(new)])

    def _are_known_to_differ(self, new: Place, old: Place) -> bool:
        """Whether the places have different codes, or are two different entries of the roster."""
        if any(map(are_different_codes, new.names, old.names)):
            return True
        regions = {name_key(new.region), name_key(old.region)}
        if len(regions) == 2 and regions <= self._listed_regions:
            return True
        new_name, old_name = (
            self._inventory.facility_name(place.region, place.facility) for place in (new, old)
        )
        return bool(new_name and old_name) and (len(regions) == 2 or new_name != old_name)

    def _coexist(self, new: ReportedFigure, old: ReportedFigure) -> bool:
        """Whether both places already have numbers for one period, and so are different places."""
        at_new_place = list(filter(self._amounts.has_numbers, self._current.at_same_place(new)))
        at_old_place = list(filter(self._amounts.has_numbers, self._current.at_same_place(old)))
        return any(one.overlaps(other) for one in at_new_place for other in at_old_place)


def _by_sum_of_place(
    figures: Sequence[ReportedFigure], period: str, amounts: RowAmounts
) -> dict[float, list[ReportedFigure]]:
    """Each place's figures, under the sum of those for other periods, if it is distinctive."""
    by_place = defaultdict(list)
    for figure in figures:
        by_place[figure.place_key].append(figure)
    by_sum: dict[float, list[ReportedFigure]] = defaultdict(list)
    for at_place in by_place.values():
        tonnes = amounts.tonnes(*(part for part in at_place if part.period != period))
        if tonnes and distinctiveness({tonnes}) >= _DISTINCTIVE_FOR_SUM:
            by_sum[tonnes] += at_place
    return by_sum


def _is_mistyped_facility(new: ReportedFigure, old: ReportedFigure) -> bool:
    """Whether the places differ only by a typing error in the facility's name."""
    return (
        new.place_key.region == old.place_key.region
        and new.place_key.equipment == old.place_key.equipment
        and is_typo(new.place.facility, old.place.facility)
    )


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
