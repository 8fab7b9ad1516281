"""What a scenarios workbook says: how activity grows, and which measures change it."""

from dataclasses import dataclass
from typing import NamedTuple

# The scenario that always exists. It has growth, and no measure.
BASELINE = "baseline"
# The `key` of a change that moves activity to another source.
SOURCE = "source"


@dataclass(frozen=True, kw_only=True)
class Growth:
    """The activity in one year, as a multiple of the base year's. A blank name means all."""

    year: int
    factor: float
    scenario: str = ""
    # The key of a sheet, such as hot_mix.
    source: str = ""
    # Regions, or subregions or areas, as the user wrote them.
    regions: tuple[str, ...] = ()
    sheet: str = ""
    cell: str = ""


class NamedFacility(NamedTuple):
    """A facility that a measure names. Another region may have one of the same name."""

    region: str
    name: str


@dataclass(frozen=True)
class Change:
    """A new value for one column."""

    # The column's key, or SOURCE. After a move, the columns are those of the new source.
    key: str
    # A choice, a number in the column's internal unit, or for SOURCE the key of a sheet.
    value: str | float
    # A limit, such as "<= 3", leaves the rows that are below it as they are.
    at_most: bool = False
    # The cell of the value.
    cell: str = ""


@dataclass(frozen=True, kw_only=True)
class Measure:
    """Changes that are made together, to the same part of one source's activity.

    Measures of one scenario that have the same name are reported as one.
    """

    name: str
    # The key of a sheet, such as cutback.
    source: str
    changes: tuple[Change, ...]
    # Blank means every scenario but the baseline.
    scenario: str = ""
    # Regions, or subregions or areas, as the user wrote them. With none, it applies everywhere.
    regions: tuple[str, ...] = ()
    # With none, it applies to all rows, whether they name a facility or not.
    facilities: tuple[NamedFacility, ...] = ()
    # None means every projected year.
    first_year: int | None = None
    # Numbers from 1 to 12. With none, it applies all year.
    months: tuple[int, ...] = ()
    # Both are from 0 to 1.
    share: float = 1.0
    effectiveness: float = 1.0
    # The tonnes of the new source that replace one tonne of the old.
    ratio: float = 1.0
    # Where it was read: the first cell of each of its rows.
    sheet: str = ""
    cells: tuple[str, ...] = ()

    @property
    def scope(self) -> tuple[object, ...]:
        """Where and in which months it applies. The stages of one measure have the same scope."""
        return set(self.regions), set(self.facilities), set(self.months)

    @property
    def facility_names(self) -> list[str]:
        return sorted({facility.name for facility in self.facilities})

    @property
    def new_source(self) -> str:
        """The source that the changed activity belongs to afterwards."""
        moves = (str(change.value) for change in self.changes if change.key == SOURCE)
        return next(moves, self.source)


@dataclass(frozen=True)
class Scenarios:
    """All growth, and all measures in the order in which they apply."""

    growth: tuple[Growth, ...] = ()
    measures: tuple[Measure, ...] = ()

    @property
    def names(self) -> list[str]:
        """The baseline, and then each scenario that is named."""
        named = [growth.scenario for growth in self.growth]
        named += [measure.scenario for measure in self.measures]
        return list(dict.fromkeys([BASELINE, *filter(None, named)]))

    def measures_of(self, scenario: str) -> list[Measure]:
        if scenario == BASELINE:
            return []
        return [measure for measure in self.measures if measure.scenario in ("", scenario)]
