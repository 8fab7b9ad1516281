"""Local factors for the years that the table leaves out, where the settings ask for them."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING

from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.periods import LAST_YEAR

if TYPE_CHECKING:
    from asphalt_batch.settings import SeriesSettings

CARRIED, INTERPOLATED = "carried", "interpolated"


def _moved(
    own: LocalFactor, years: tuple[int, int], how: str, words: str, **values: float | None
) -> LocalFactor:
    span = str(years[0]) if years[0] == years[1] else f"from {years[0]}"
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


def for_other_years(
    factors: Sequence[LocalFactor], series: SeriesSettings
) -> Iterator[LocalFactor]:
    alike = defaultdict(list)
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
        for before, after in pairwise(outer) if series.interpolates_factors else ():
            yield from _between(before, after)
        if series.carry_factors and (end := outer[-1].years[1]) < LAST_YEAR:
            yield _moved(outer[-1], (end + 1, LAST_YEAR), CARRIED, f"carried forward from {end}")
