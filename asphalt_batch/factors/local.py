"""A country's own factors: which of them applies to which row, and to which other years."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise, product
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Ints
from asphalt_batch.common.frames import map_categories, with_blank_columns
from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR, year_of
from asphalt_batch.common.text import name_key, region_key
from asphalt_batch.factors import AP_42, Factor
from asphalt_batch.factors.pollutants import FOUR_PAHS
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.settings import SeriesSettings
from asphalt_batch.sheets.hot_mix import FUEL_FAMILY, TIER_1_PLANT

# How a factor was made for a year that the table leaves out.
CARRIED, INTERPOLATED = "carried", "interpolated"
# The parts of a hot mix plant that a factor can cover.
STACK, WHOLE_PLANT = "stack", "whole plant"


class RowConditions(NamedTuple):
    """What a row must state for a local factor to apply to it. "" matches every row."""

    region: str
    plant: str
    fuel: str
    control: str
    facility: str = ""


class YearRange(NamedTuple):
    """The years from `first` to `last`, both included."""

    first: int
    last: int

    def contains(self, other: "YearRange") -> bool:
        return self.first <= other.first and other.last <= self.last


ALL_YEARS = YearRange(FIRST_YEAR, LAST_YEAR)


@dataclass(frozen=True)
class LocalFactor:
    """One row of the local factor table, with the cell that its factor came from."""

    factor: Factor
    source: str
    pollutant: str
    conditions: RowConditions
    years: YearRange
    workbook: str
    sheet: str
    cell: str
    # A notation key that was given in place of a number.
    notation: str = ""
    nfr: str = ""
    # mix or binder, for a factor in kg/t; or area, for one in kg/m2.
    per: str = "mix"
    # The pollutant that the factor is a percentage of, if it is one.
    share_of: str = ""
    # included, applies, or "" where the table does not say.
    abatement: str = ""
    # CARRIED or INTERPOLATED, or "" for a factor that the table itself has.
    filled: str = ""
    # STACK, WHOLE_PLANT, or "" where the table does not say.
    covers: str = ""

    @property
    def place(self) -> str:
        return f"{self.workbook} {self.sheet}!{self.cell}"

    @property
    def has_interval(self) -> bool:
        return self.factor.low is not None

    @property
    def names_control(self) -> bool:
        return bool(self.conditions.control)

    @property
    def names_facility(self) -> bool:
        return bool(self.conditions.facility)

    @property
    def condition_count(self) -> int:
        """How many conditions it has. A limit on its years counts as one."""
        return sum(map(bool, self.conditions)) + (self.years != ALL_YEARS)

    def fits(self, stated: RowConditions, with_defaults: RowConditions, year: int) -> bool:
        """Whether it can apply to a row of this year that states these values.

        An unabated or Tier 1 factor replaces a published one, so it also fits a row that has its
        plant type or fuel only by default.
        """
        uses_defaults = self.abatement == "applies" or self.conditions.plant == TIER_1_PLANT
        alternatives = with_defaults if uses_defaults else stated
        return self.years.first <= year <= self.years.last and all(
            condition in ("", value, alternative)
            for condition, value, alternative in zip(
                self.conditions, stated, alternatives, strict=True
            )
        )


@dataclass(frozen=True)
class LocalTable:
    """The local factor table's factors, its file's name and digest, and its warnings."""

    factors: tuple[LocalFactor, ...] = ()
    name: str = ""
    sha256: str = ""
    warnings: tuple[Message, ...] = ()

    def of_region(self, region: str, facilities: Iterable[str]) -> "LocalTable":
        """The part that a region with these facilities may see, which names nothing of another."""
        own_facilities = {"", *map(name_key, facilities)}
        factors = tuple(
            factor
            for factor in self.factors
            if factor.conditions.region == region_key(region)
            or (not factor.conditions.region and factor.conditions.facility in own_facilities)
        )
        return LocalTable(factors, self.name if factors else "")


# Matching factors to rows


def fuel_under(edition: str, fuel: str) -> str:
    """The name of a fuel in a Guidebook edition, which may group it with other fuels."""
    if edition == AP_42 and fuel in ("heavy oil", "waste oil"):
        return "waste oil"
    return FUEL_FAMILY.get(fuel, fuel)


def match_rows(
    candidates: Sequence[LocalFactor],
    rows: pd.DataFrame,
    with_defaults: Mapping[str, pd.Series],
    edition: str,
) -> tuple[Ints, set[LocalFactor]]:
    """Choose the narrowest of one pollutant's local factors for each activity row.

    `with_defaults` has the columns `plant` and `fuel` with their blanks filled in, where the
    method does that. Returns each row's index in `candidates`, or -1 if none fits, and all the
    candidates that fit some row. Raises UsageError if two fit a row equally well.
    """
    indexes_by_place = defaultdict(list)
    for index, candidate in enumerate(candidates):
        indexes_by_place[candidate.conditions.region, candidate.conditions.facility].append(index)
    named = {facility for _, facility in indexes_by_place if facility}

    def facility_key(name: str) -> str:
        """Facilities that no factor names are all alike, so that they are matched only once."""
        return name_key(name) if named and name_key(name) in named else ""

    keys = RowConditions._fields
    rows = with_blank_columns(rows, (*keys, "period"))
    cases = rows[list(keys)].assign(
        region=map_categories(rows.region, region_key),
        facility=map_categories(rows.facility, facility_key),
        year=map_categories(rows.period, lambda period: period[:4]),
    )
    cases = cases.assign(**{f"default_{key}": with_defaults.get(key, cases[key]) for key in keys})
    # Rows that agree in all of these get the same factor, so only the first of each is matched.
    groups = cases.groupby(list(cases.columns), observed=True, sort=False)

    best_by_group = []
    fitting: set[LocalFactor] = set()
    region_by_factor: dict[LocalFactor, str] = {}
    case: Any
    for case in groups.head(1).itertuples():
        stated = RowConditions(*(getattr(case, key) for key in keys))
        defaults = RowConditions(*(getattr(case, f"default_{key}") for key in keys))
        year = year_of(case.year)
        places = dict.fromkeys(product(("", stated.region), ("", stated.facility)))
        by_fuel_family = stated._replace(fuel=fuel_under(edition, stated.fuel))
        indexes = [
            index
            for place in places
            for index in indexes_by_place[place]
            if candidates[index].fits(stated, defaults, year)
            or candidates[index].fits(by_fuel_family, defaults, year)
        ]
        # A facility's own factor beats every other, however many conditions that has.
        if own := [index for index in indexes if candidates[index].names_facility]:
            fitting.update(candidates[index] for index in indexes)
            indexes = own
        for factor in (candidates[index] for index in own):
            if region_by_factor.setdefault(factor, stated.region) != stated.region:
                name = rows.facility[case.Index]
                raise UsageError(
                    message("local-facility-ambiguous.in-rows", place=factor.place, name=name)
                )
        # A factor for the very fuel beats one for its family.
        fuels = {index: candidates[index].conditions.fuel for index in indexes}
        if stated.fuel and stated.fuel in fuels.values():
            indexes = [index for index in indexes if fuels[index] in ("", stated.fuel)]
        indexes.sort(key=lambda index: _narrowness(candidates[index]), reverse=True)
        if len(indexes) > 1 and _are_tied(candidates[indexes[0]], candidates[indexes[1]]):
            first, second = (candidates[index] for index in sorted(indexes[:2]))
            as_typed = stated._replace(
                region=rows.region[case.Index], facility=rows.facility[case.Index] if own else ""
            )
            raise UsageError(
                message(
                    "local-factor-tie.for-rows",
                    place=second.place,
                    pollutant=second.pollutant,
                    other_cell=first.cell,
                    rows=", ".join(filter(None, as_typed)),
                    year=year,
                )
            )
        fitting.update(candidates[index] for index in indexes)
        best_by_group.append(indexes[0] if indexes else -1)
    return np.array(best_by_group, np.int64)[groups.ngroup().to_numpy()], fitting


def _narrowness(factor: LocalFactor) -> tuple[int, int]:
    """A sort key that is higher for more conditions, and then for fewer years."""
    return factor.condition_count, factor.years.first - factor.years.last


def _are_tied(best: LocalFactor, runner_up: LocalFactor) -> bool:
    """With as many conditions, `best` wins only if it is the same but for a part of the years."""
    if best.condition_count != runner_up.condition_count:
        return False
    has_fewer_years = best.years != runner_up.years and runner_up.years.contains(best.years)
    return not (best.conditions == runner_up.conditions and has_fewer_years)


# Factors for the years that the table leaves out

# A series is the factors that differ only in their years: {(source, pollutant, conditions): them}.
_Series = Mapping[tuple[str, str, RowConditions], list[LocalFactor]]


def for_other_years(
    factors: Sequence[LocalFactor], settings: SeriesSettings
) -> Iterator[LocalFactor]:
    """Yield interpolated or carried factors for the missing years, if the settings ask for them."""
    # Where activity is filled in, the factors must not jump to the Guidebook's either.
    carries = settings.carry_factors or settings.fill != "none"
    if not (carries or settings.interpolates_factors):
        return
    all_series = defaultdict(list)
    for factor in factors:
        all_series[factor.source, factor.pollutant, factor.conditions].append(factor)
    for series in all_series.values():
        timeline = sorted(_without_nested(series), key=lambda factor: factor.years)
        # Carrying stops at a year that the table provides for in another way.
        summed_years = _years_summed_from_pahs(series[0], all_series)
        covered_years = summed_years | _years_of_broader_factors(series[0], all_series)
        for before, after in pairwise(timeline):
            missing_years = range(before.years.last + 1, after.years.first)
            interpolates = settings.interpolates_factors and summed_years.isdisjoint(missing_years)
            if interpolates and _are_comparable(before, after):
                yield from (_interpolate(before, after, year) for year in missing_years)
            elif carries:
                yield from _carry_forward(before, after.years.first - 1, covered_years)
        if not carries:
            continue
        stop_years = summed_years if settings.carry_factors else covered_years
        yield from _carry_forward(timeline[-1], LAST_YEAR, stop_years)
        start = timeline[0].years.first
        if FIRST_YEAR < start <= min(covered_years, default=start):
            earlier_years = YearRange(FIRST_YEAR, start - 1)
            yield _copy_to_years(timeline[0], earlier_years, CARRIED, f"carried back from {start}")


def _without_nested(series: Sequence[LocalFactor]) -> list[LocalFactor]:
    """Leave out a factor whose years are within another's. It is at no end of a gap."""
    spans = {factor.years for factor in series}
    return [
        factor
        for factor in series
        if not any(span.contains(factor.years) for span in spans - {factor.years})
    ]


def _years_of(factors: Iterable[LocalFactor]) -> set[int]:
    return {year for factor in factors for year in range(factor.years.first, factor.years.last + 1)}


def _years_of_broader_factors(factor: LocalFactor, all_series: _Series) -> set[int]:
    """The years that have a factor for the same pollutant with only some of these conditions."""
    years = set()
    for values in product(*({"", value} for value in factor.conditions)):
        conditions = RowConditions(*values)
        if conditions != factor.conditions:
            years |= _years_of(all_series.get((factor.source, factor.pollutant, conditions), ()))
    return years


def _years_summed_from_pahs(factor: LocalFactor, all_series: _Series) -> set[int]:
    """For a factor for the total of PAHs, the years in which each of the four has a number."""
    if factor.pollutant != "PAHs":
        return set()
    years_by_pah = []
    for name in FOUR_PAHS:
        series = all_series.get((factor.source, name, factor.conditions), ())
        years_by_pah.append(_years_of(part for part in series if not part.notation))
    return set.intersection(*years_by_pah)


def _are_comparable(before: LocalFactor, after: LocalFactor) -> bool:
    """Whether two factors mean the same kind of thing, so that a line can join them."""
    same_abatement = (before.abatement == "applies") == (after.abatement == "applies")
    return same_abatement and all(
        getattr(before, name) == getattr(after, name)
        for name in ("notation", "nfr", "per", "share_of", "covers")
    )


def _interpolate(before: LocalFactor, after: LocalFactor, year: int) -> LocalFactor:
    """The factor for a year on the straight line from `before` to `after`."""
    start, end = before.years.last, after.years.first
    weight = (year - start) / (end - start)
    numbers = {}
    for name in ("value", "low", "high"):
        old, new = getattr(before.factor, name), getattr(after.factor, name)
        numbers[name] = None if old is None or new is None else old + (new - old) * weight
    note = f"interpolated between {start} and {end}"
    return _copy_to_years(before, YearRange(year, year), INTERPOLATED, note, **numbers)


def _carry_forward(factor: LocalFactor, until: int, stop_years: set[int]) -> Iterator[LocalFactor]:
    """Yield a copy for the later years, up to `until` or to just before one of `stop_years`."""
    end = factor.years.last
    last = min([until, *(year - 1 for year in stop_years if year > end)])
    if end < last:
        note = f"carried forward from {end}"
        yield _copy_to_years(factor, YearRange(end + 1, last), CARRIED, note)


def _copy_to_years(
    original: LocalFactor, years: YearRange, fill_method: str, note: str, **numbers: Any
) -> LocalFactor:
    """Copy a factor to other years, with `note` in its reference and any new `numbers`."""
    if years.first == years.last:
        span = str(years.first)
    elif years.last == LAST_YEAR:
        span = f"from {years.first}"
    elif years.first == FIRST_YEAR:
        span = f"until {years.last}"
    else:
        span = f"{years.first}-{years.last}"
    keys = tuple((key, span if key == "years" else value) for key, value in original.factor.keys)
    reference = f"{original.factor.reference} ({note})"
    factor = replace(original.factor, keys=keys, reference=reference, **numbers)
    return replace(original, factor=factor, years=years, filled=fill_method)
