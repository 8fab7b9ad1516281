"""Local factors for the years that the table leaves out, where the settings ask for them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise, product
from typing import TYPE_CHECKING

from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.factors.pollutants import PARTS

if TYPE_CHECKING:
    from asphalt_batch.settings import SeriesSettings

CARRIED, INTERPOLATED = "carried", "interpolated"
# By source, pollutant and what narrows them.
_Alike = dict[tuple[str, str, tuple[str, ...]], list[LocalFactor]]


def _moved(
    own: LocalFactor, years: tuple[int, int], how: str, words: str, **values: float | None
) -> LocalFactor:
    first, last = years
    span = str(first) if first == last else f"{first}-{last}"
    if first != last and (first == FIRST_YEAR or last == LAST_YEAR):
        span = f"from {first}" if last == LAST_YEAR else f"until {last}"
    keys = tuple((key, span if key == "years" else value) for key, value in own.factor.keys)
    reference = f"{own.factor.reference} ({words})"
    factor = replace(own.factor, keys=keys, reference=reference, **values)  # type: ignore[arg-type]
    return replace(own, factor=factor, years=years, filled=how)


def _between(before: LocalFactor, after: LocalFactor) -> Iterator[LocalFactor]:
    first, last = before.years[1], after.years[0]
    kinds = [
        (e.notation, e.nfr, e.per, e.share_of, e.abatement == "applies") for e in (before, after)
    ]
    for year in range(first + 1, last) if kinds[0] == kinds[1] else ():
        weight, values = (year - first) / (last - first), {}
        for name in ("value", "low", "high"):
            old, new = getattr(before.factor, name), getattr(after.factor, name)
            values[name] = None if old is None or new is None else old + (new - old) * weight
        words = f"interpolated between {first} and {last}"
        yield _moved(before, (year, year), INTERPOLATED, words, **values)


def _years_of(factors: Iterable[LocalFactor]) -> set[int]:
    return {year for each in factors for year in range(each.years[0], each.years[1] + 1)}


def _stated_more_broadly(own: LocalFactor, alike: _Alike) -> set[int]:
    broader = set(product(*({"", value} for value in own.narrowed))) - {own.narrowed}
    return _years_of(e for key in broader for e in alike.get((own.source, own.pollutant, key), ()))


def _stated_in_parts(own: LocalFactor, alike: _Alike) -> set[int]:
    """The years in which the total of PAHs is the sum of four stated factors."""
    if own.pollutant != "PAHs":
        return set()
    parts = (alike.get((own.source, p, own.narrowed), ()) for p, whole in PARTS if whole == "PAHs")
    return set.intersection(*(_years_of(e for e in part if not e.notation) for part in parts))


def _forward(own: LocalFactor, until: int, stated: set[int]) -> Iterator[LocalFactor]:
    end = own.years[1]
    last = min([until, *(year - 1 for year in stated if year > end)])
    if end < last:
        yield _moved(own, (end + 1, last), CARRIED, f"carried forward from {end}")


def for_other_years(
    factors: Sequence[LocalFactor], series: SeriesSettings
) -> Iterator[LocalFactor]:
    # A series that is filled must not step to the Guidebook's factors either.
    carries = series.carry_factors or series.fill != "none"
    if not (carries or series.interpolates_factors):
        return
    alike: _Alike = defaultdict(list)
    for each in factors:
        alike[each.source, each.pollutant, each.narrowed].append(each)
    for own in alike.values():
        # One that lies within another's years leaves no gap, and is not the last.
        outer = [
            e
            for e in own
            if not any(
                o.years != e.years and o.years[0] <= e.years[0] and e.years[1] <= o.years[1]
                for o in own
            )
        ]
        outer.sort(key=lambda each: each.years)
        # Carrying stops at a year that the table provides for in another way.
        summed = _stated_in_parts(own[0], alike)
        stated = summed | _stated_more_broadly(own[0], alike)
        for before, after in pairwise(outer):
            is_open = summed.isdisjoint(range(before.years[1] + 1, after.years[0]))
            line = list(_between(before, after)) if series.interpolates_factors and is_open else []
            yield from line or (_forward(before, after.years[0] - 1, stated) if carries else ())
        if not carries:
            continue
        yield from _forward(outer[-1], LAST_YEAR, summed if series.carry_factors else stated)
        if FIRST_YEAR < (start := outer[0].years[0]) <= min(stated, default=start):
            yield _moved(outer[0], (FIRST_YEAR, start - 1), CARRIED, f"carried back from {start}")
