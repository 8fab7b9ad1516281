"""Finding two names whose amounts are equal too often for a coincidence."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from asphalt_batch.common.spelling import loose_name_key, names_resemble
from asphalt_batch.workspace.reconciliation.figures import (
    CurrentFigures,
    Place,
    ReportedFigure,
    RowAmounts,
)

# The `distinctiveness` from which equal amounts are not taken for a coincidence.
_DISTINCTIVE_WITH_SHARED_NAME = 3
_DISTINCTIVE_WITHOUT_SHARED_NAME = 5
# Among many amounts a few are equal by chance, so at least one in this many must be equal.
_ONE_MATCH_IN = 6
# An amount that more places than this report for one period says nothing about any of them.
_MOST_PLACES_WITH_AMOUNT = 10


class Duplicate(NamedTuple):
    """A submitted figure, and the current figure that it may repeat."""

    new: ReportedFigure
    old: ReportedFigure


class NamePair(NamedTuple):
    """Two names that may mean one place: either two whole places, or two regions alone."""

    new: tuple[str, ...]
    old: tuple[str, ...]


class AmountIndex:
    """The accepted figures by source, period and tonnes. Some may have been replaced since."""

    def __init__(self, current: CurrentFigures, amounts: RowAmounts) -> None:
        self._current, self._amounts = current, amounts
        # The last part of a key is the region, or '' for all regions together.
        self._figures: dict[tuple[str, str, float, str], dict[Place, list[ReportedFigure]]] = {}
        self._counts: Counter[tuple[str, str]] = Counter()

    def remember(self, figures: Iterable[ReportedFigure]) -> None:
        for figure in figures:
            if tonnes := self._amounts.tonnes(figure):
                self._counts[figure.source, figure.period] += 1
                for region in ("", loose_name_key(figure.place.region)):
                    key = figure.source, figure.period, tonnes, region
                    self._figures.setdefault(key, {}).setdefault(figure.place_key, []).append(
                        figure
                    )

    def _with_same_amount(self, new: ReportedFigure) -> list[ReportedFigure]:
        """The current figures with its amount: of all regions, or else of its own, if few."""
        tonnes = self._amounts.tonnes(new)
        for region in ("", loose_name_key(new.place.region)):
            by_place = self._figures.get((new.source, new.period, tonnes, region), {})
            if len(by_place) <= _MOST_PLACES_WITH_AMOUNT:
                return [old for olds in by_place.values() for old in olds if old in self._current]
        return []

    def names_with_same_amounts(
        self,
        added: list[ReportedFigure],
        replaced: set[ReportedFigure],
        are_known_to_differ: Callable[[Place, Place], bool],
    ) -> dict[NamePair, Duplicate]:
        """The pairs of names whose equal amounts are no coincidence, each with one example."""
        matches: dict[NamePair, list[Duplicate]] = defaultdict(list)
        for new in added:
            for old in self._with_same_amount(new):
                if old in replaced or are_known_to_differ(new.place, old.place):
                    continue
                if pair := name_pair(new, old):
                    matches[pair].append(Duplicate(new, old))
        alike = {
            pair
            for pair, ((new, old), *_) in matches.items()
            if all(map(names_resemble, new.place.names, old.place.names))
        }
        suspects = alike | self._beyond_chance(matches, added)
        return {pair: matches[pair][-1] for pair in matches if pair in suspects}

    def _beyond_chance(
        self, matches: dict[NamePair, list[Duplicate]], added: list[ReportedFigure]
    ) -> set[NamePair]:
        """The pairs whose equal amounts are distinctive and frequent.

        Among hundreds of pairs of places some agree by chance. Then most of a pair's amounts must
        be equal, and they need another digit for each tenfold rise in the number of pairs.
        """
        if not matches:
            return set()
        old_places = max(self._counts[new.source, new.period] for new in added)
        pairs_compared = len({new.place_key for new in added}) * old_places
        extra_digits = max(int(math.log10(pairs_compared)) - 1, 0)
        regions = {
            loose_name_key(match.old.place.region): match.old for match, *_ in matches.values()
        }
        in_regions = (self._current.in_region(old.place.region) for old in regions.values())
        new_periods = self._periods_by_name(added)
        old_periods = self._periods_by_name(old for figures in in_regions for old in figures)
        suspects, certain, suspect_figures = set(), set(), set()
        for pair, duplicates in matches.items():
            matched = {duplicate.new for duplicate in duplicates}
            possible = (new_periods[pair.new] & old_periods[pair.old]).total()
            most_agree = len(matched) * 2 > possible
            is_frequent = most_agree if extra_digits else len(matched) * _ONE_MATCH_IN >= possible
            tonnes = {self._amounts.tonnes(figure) for figure in matched}
            spare_digits = distinctiveness(tonnes) - _digits_needed(_share_a_name(*duplicates[-1]))
            if is_frequent and spare_digits >= 0:
                suspects.add(pair)
                suspect_figures |= matched
                if spare_digits >= extra_digits:
                    certain.add(pair)
        # Chance explains a few pairs, but not a file whose places have all been renamed.
        return suspects if len(suspect_figures) * _ONE_MATCH_IN >= len(added) else certain

    def _periods_by_name(
        self, figures: Iterable[ReportedFigure]
    ) -> dict[tuple[str, ...], Counter[tuple[str, str]]]:
        """For each region and each place, its number of active figures by source and period."""
        periods: dict[tuple[str, ...], Counter[tuple[str, str]]] = defaultdict(Counter)
        for figure in filter(self._amounts.has_activity, figures):
            for names in ((figure.place_key.region,), figure.place_key.names):
                periods[names][figure.source, figure.period] += 1
        return periods


def names_inside_region(place: Place) -> tuple[str, ...]:
    return (place.facility, *place.equipment)


def name_pair(new: ReportedFigure, old: ReportedFigure) -> NamePair | None:
    """The names that must mean the same if one figure repeats the other.

    It is None if both the regions and the facilities or equipment clearly differ.
    """
    if new.place_key.region == old.place_key.region:
        return NamePair(new.place_key.names, old.place_key.names)
    if may_be_same_names(names_inside_region(new.place), names_inside_region(old.place)):
        return NamePair((new.place_key.region,), (old.place_key.region,))
    return None


def may_be_same_names(new_names: Sequence[str], old_names: Sequence[str]) -> bool:
    """Whether each pair of names is loosely the same, or is blank on one side."""
    return all(
        not (new and old) or loose_name_key(new) == loose_name_key(old)
        for new, old in zip(new_names, old_names, strict=True)
    )


def _share_a_name(new: ReportedFigure, old: ReportedFigure) -> bool:
    """Whether the two figures name the same region or the same facility."""
    same_facility = new.place_key.facility == old.place_key.facility != ""
    return same_facility or new.place_key.region == old.place_key.region


def distinctiveness(tonnes: set[float]) -> int:
    """A score for how unlikely two places are to report all these amounts by chance.

    Each significant digit after the first scores 1, so 100 t scores 0 and 1,237 t scores 3.
    Each amount after the first scores 2 more.
    """
    significant_digits = [f"{amount:.3f}".replace(".", "").strip("0") for amount in tonnes]
    return sum(len(digits) - 1 for digits in significant_digits) + 2 * (len(tonnes) - 1)


def _digits_needed(share_a_name: bool) -> int:
    return _DISTINCTIVE_WITH_SHARED_NAME if share_a_name else _DISTINCTIVE_WITHOUT_SHARED_NAME


def is_beyond_chance(tonnes: set[float], *, share_a_name: bool = False) -> bool:
    """Whether two places are unlikely to report all these amounts by chance."""
    return distinctiveness(tonnes) >= _digits_needed(share_a_name)
