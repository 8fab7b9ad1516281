"""A country's own factors: which of them applies to which row."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Ints
from asphalt_batch.common.frames import map_categories, with_blank_columns
from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR, year_of
from asphalt_batch.common.text import region_key
from asphalt_batch.factors import AP_42, Factor
from asphalt_batch.messages import Message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.sheets.hot_mix import FUEL_FAMILY, TIER_1_PLANT

NARROWING = ("region", "plant", "fuel", "control")
ALL_YEARS = (FIRST_YEAR, LAST_YEAR)


@dataclass(frozen=True)
class LocalFactor:
    """A factor in kg/t, with what narrows it and the cell that it came from."""

    factor: Factor
    source: str
    pollutant: str
    narrowed: tuple[str, ...]  # by NARROWING; '' matches everything
    years: tuple[int, int]
    workbook: str
    sheet: str
    cell: str
    notation: str = ""
    nfr: str = ""
    # mix, binder or area. The factor is in kg/m2 for area, and in % if it is a `share_of` another.
    per: str = "mix"
    share_of: str = ""
    # included, applies, or '' where the table does not say.
    abatement: str = ""
    # carried or interpolated, for one that stands in for a year which the table leaves out.
    filled: str = ""

    @property
    def place(self) -> str:
        return f"{self.workbook} {self.sheet}!{self.cell}"

    @property
    def narrowness(self) -> tuple[int, int]:
        """More conditions win, and then fewer years."""
        conditions = sum(map(bool, self.narrowed)) + (self.years != ALL_YEARS)
        return conditions, self.years[0] - self.years[1]

    def fits(self, stated: Sequence[str], taken_as: Sequence[str], year: int) -> bool:
        """An unabated factor stands for a published one, so it goes by the row's defaults too."""
        by_default = self.abatement == "applies" or TIER_1_PLANT in self.narrowed
        rows = zip(self.narrowed, stated, taken_as if by_default else stated, strict=True)
        in_years = self.years[0] <= year <= self.years[1]
        return in_years and all(own in ("", *values) for own, *values in rows)


@dataclass(frozen=True)
class LocalTable:
    factors: tuple[LocalFactor, ...] = ()
    name: str = ""
    sha256: str = ""
    warnings: tuple[Message, ...] = ()


def fuel_under(edition: str, fuel: str) -> str:
    """The fuel as an edition tells fuels apart."""
    if edition == AP_42:
        return "waste oil" if fuel in FUEL_FAMILY else fuel
    return FUEL_FAMILY.get(fuel, fuel)


def tie_message(first: LocalFactor, second: LocalFactor, over: str = "") -> str:
    return (
        f"{second.place}: this {second.pollutant} factor ties with the one at {first.cell}{over}. "
        "Delete one, or narrow one by Region, Plant type, Control or years."
    )


def match(
    candidates: Sequence[LocalFactor],
    rows: pd.DataFrame,
    taken_as: Mapping[str, pd.Series],
    edition: str,
) -> tuple[Ints, set[LocalFactor]]:
    """The narrowest candidate for each row, or -1; and every candidate that fits some row."""
    by_region: dict[str, list[int]] = {}
    for index, candidate in enumerate(candidates):
        by_region.setdefault(candidate.narrowed[0], []).append(index)
    rows = with_blank_columns(rows, (*NARROWING, "period"))
    keys = rows[list(NARROWING)].assign(
        region=map_categories(rows.region, region_key),
        year=map_categories(rows.period, lambda period: period[:4]),
    )
    keys = keys.assign(**{f"{key} taken": taken_as.get(key, keys[key]) for key in NARROWING})
    cases = keys.groupby(list(keys.columns), observed=True, sort=False)
    ids, winners, fitting = cases.ngroup().to_numpy(), [], set[LocalFactor]()
    for label, *case in cases.head(1).itertuples():
        values, year, taken = (
            case[: len(NARROWING)],
            year_of(case[len(NARROWING)]),
            case[-len(NARROWING) :],
        )
        nearby = (*by_region.get("", ()), *by_region.get(values[0], ()))
        broadly = [*values[:2], fuel_under(edition, values[2]), *values[3:]]
        fits = [
            n
            for n in nearby
            if any(candidates[n].fits(own, taken, year) for own in (values, broadly))
        ]
        if values[2] and any(candidates[n].narrowed[2] == values[2] for n in fits):
            fits = [n for n in fits if candidates[n].narrowed[2] in ("", values[2])]
        fits.sort(key=lambda index: candidates[index].narrowness, reverse=True)
        best = [candidates[index] for index in fits[:2]]
        if len(best) == 2 and _ties(*best):
            region = rows.region[label]
            over = f" for {', '.join(filter(None, (region, *values[1:])))} in {year}"
            first, second = (candidates[index] for index in sorted(fits[:2]))
            raise UsageError(tie_message(first, second, over))
        fitting.update(candidates[index] for index in fits)
        winners.append(fits[0] if fits else -1)
    return np.array(winners, np.int64)[ids], fitting


def _ties(first: LocalFactor, second: LocalFactor) -> bool:
    """Fewer years decide only between factors that are otherwise narrowed alike."""
    if first.narrowness[0] != second.narrowness[0]:
        return False
    within = second.years[0] <= first.years[0] and first.years[1] <= second.years[1]
    return first.narrowed != second.narrowed or first.years == second.years or not within
