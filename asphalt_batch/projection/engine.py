"""Projecting a base year's activity under each scenario.

The rows keep the base year's calendar, so that a leap year changes nothing.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import unify_names
from asphalt_batch.analysis.facilities import with_facility_details
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import year_column
from asphalt_batch.analysis.totals import concat_totals
from asphalt_batch.common.arrays import Floats
from asphalt_batch.common.frames import concat_tables, map_categories, unique_values
from asphalt_batch.common.text import join_words
from asphalt_batch.factors.local import ALL_YEARS, LocalFactor, YearRange
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.projection.growth import growth_factors
from asphalt_batch.projection.measures import ROW_NUMBER, apply_to_parts, note_about
from asphalt_batch.projection.parts import AMOUNT_KEYS, as_parts, scaled
from asphalt_batch.projection.places import AREA_OF_COUNTY, ScenarioPlaces
from asphalt_batch.projection.savings import (
    REPORTED_SOURCE,
    UNIT_NUMBER,
    Step,
    StepComparison,
    ignored_columns,
    no_saving,
    with_place,
)
from asphalt_batch.projection.scenarios import BASELINE, Measure, Scenarios
from asphalt_batch.settings import Settings
from asphalt_batch.sources import SOURCES

OWN_GROWTH = "Growth unlike the baseline's"


@dataclass(frozen=True)
class Projection:
    """The emissions of each scenario, and what each measure saves. `year` is text, as elsewhere."""

    scenarios: Scenarios
    base_year: int
    # The projected years in order, without the base year.
    years: tuple[int, ...]
    # The inventory of the base year alone.
    base: Inventory
    # A table of totals (`pollutant`, `kg`, `gap`) by `scenario`, `year`, `region` and `source`.
    # Every scenario also has the base year.
    emissions: pd.DataFrame
    # `saved_kg` and `ozone_weekday_saved_kg` by `scenario`, `measure`, `year`, `region` and
    # `pollutant`, in the order of the measures. An increase is negative. `region` is the county
    # if the measure names counties of an Allocation sheet. Only what a measure changes has a row.
    # A measure that changes nothing in a year has one row of NaN, with no region or pollutant.
    # A year before the measure starts has no row.
    # If a scenario grows unlike the baseline, that comes first, as the measure OWN_GROWTH.
    savings: pd.DataFrame
    # The `title` of a note about a measure is the measure's name.
    notes: list[Message]


def project(
    activity: pd.DataFrame,
    base_inventory: Inventory,
    scenarios: Scenarios,
    base_year: int,
    years: Sequence[int],
) -> Projection:
    """Project `activity`, the table that `base_inventory` was computed from.

    Both may have other years too. Raises UsageError if the base year has no rows, or if a year
    is before it.
    """
    in_base_year = base_inventory.rows.year == str(base_year)
    if not in_base_year.any():
        known = join_words(unique_values(base_inventory.rows.year)) or "no year"
        raise UsageError(message("base-year-without-rows", year=base_year, known=known))
    if min(years, default=base_year) < base_year:
        raise UsageError(message("projected-year-before-base", year=min(years), base=base_year))
    base = base_inventory if in_base_year.all() else base_inventory.only(in_base_year)
    later_years = sorted(set(years) - {base_year})

    run = _Run(activity, base, scenarios, base_year)
    run.project(later_years)
    return Projection(
        scenarios,
        base_year,
        tuple(later_years),
        base,
        run.emissions_table(),
        run.savings_table(),
        list(dict.fromkeys(run.notes)),
    )


def apply_measure(rows: pd.DataFrame, measure: Measure, settings: Settings) -> pd.DataFrame:
    """All the activity `rows` after the measure, with a new index, for `Inventory.compute`.

    The rows must have the register's details already. A row that is changed in part is split.
    Other columns are kept, and the added column `changed` is True where the measure acted.
    A row that it would make invalid stays as it is. Its scenario and first year play no part.
    """
    places = ScenarioPlaces(rows[:0], settings)
    return apply_to_parts(as_parts(rows, settings.methods), measure, places, settings.methods).parts


class _Run:
    """Collects the emissions, savings and notes of every scenario and year."""

    def __init__(
        self, activity: pd.DataFrame, base: Inventory, scenarios: Scenarios, base_year: int
    ) -> None:
        self.base, self.scenarios, self.base_year = base, scenarios, base_year
        self.settings, self.methods = base.settings, base.settings.methods
        self.places = ScenarioPlaces(base.allocation, self.settings)
        self.units = self._units_of(activity)
        self.notes: list[Message] = []
        self._emissions: list[pd.DataFrame] = []
        self._savings: list[pd.DataFrame] = []

    def _units_of(self, activity: pd.DataFrame) -> pd.DataFrame:
        """The base year's rows, with one of its own for each county that a scenario names."""
        rows = with_facility_details(unify_names(activity, self.settings), self.settings)
        rows = rows[rows.source.isin(SOURCES)]
        rows = as_parts(rows[year_column(rows.period) == str(self.base_year)], self.methods)
        rows[ROW_NUMBER], rows[REPORTED_SOURCE] = rows.index, rows.source
        names = [name for growth in self.scenarios.growth for name in growth.regions]
        names += [name for measure in self.scenarios.measures for name in measure.regions]
        units = self.places.split(rows, names)
        return units.assign(**{UNIT_NUMBER: units.index})

    def project(self, years: list[int]) -> None:
        growth = {}
        for scenario in self.scenarios.names:
            self._add_emissions(scenario, self.base_year, self.base.totals("region", "source"))
            growth[scenario], notes = growth_factors(
                self.units, self.scenarios, scenario, self.places, self.base_year, years
            )
            self.notes += notes
        for column, year in enumerate(years):
            self._project_year(year, {name: table[:, column] for name, table in growth.items()})
        for measure in self.scenarios.measures:
            if years and (measure.first_year or 0) > years[-1]:
                first = measure.first_year
                self.notes.append(note_about(measure, "measure-starts-later", year=first))

    def _project_year(self, year: int, growth: dict[str, Floats]) -> None:
        local_factors = self._local_factors(year)

        def grown(scenario: str) -> Step:
            parts = scaled(self.units, growth[scenario], AMOUNT_KEYS)
            return Step.compute(parts, self.methods, local_factors)

        baseline = grown(BASELINE)
        for scenario in self.scenarios.names:
            step = baseline
            if not np.array_equal(growth[scenario], growth[BASELINE]):
                step = grown(scenario)
                self._add_savings(scenario, OWN_GROWTH, year, StepComparison(baseline, step), [])
                self.notes.append(message("scenario-grows-differently", scenario=scenario))
            by_name = defaultdict(list)
            for measure in self.scenarios.measures_of(scenario):
                by_name[measure.name].append(measure)
            for name, measures in by_name.items():
                in_force = list(_in_force(measures, year))
                if not in_force:
                    continue
                comparison = self._apply(step, in_force, local_factors)
                self._add_savings(scenario, name, year, comparison, in_force)
                step = comparison.after
            self._add_emissions(scenario, year, step.totals())

    def _apply(
        self, before: Step, measures: list[Measure], local_factors: list[LocalFactor]
    ) -> StepComparison:
        """Apply measures that act together, and calculate the result."""
        parts, changes = before.parts, []
        for measure in measures:
            parts, notes = apply_to_parts(parts, measure, self.places, self.methods)
            self.notes += notes
            if parts.changed.any():
                changes.append((measure, parts[parts.changed]))
        after = Step.compute(parts, self.methods, local_factors) if changes else before
        comparison = StepComparison(before, after)
        for measure, changed in changes:
            ignored = ignored_columns(measure, changed, self.methods, local_factors)
            self.notes += comparison.notes(measure, changed, ignored)
        return comparison

    def _local_factors(self, year: int) -> list[LocalFactor]:
        """The local factors of a projected year, dated so that they fit the base year's rows.

        One that has ended since the base year stays in use, unless a later one replaces it.
        """
        all_series = defaultdict(list)
        for factor in self.base.local.factors:
            if factor.years.first <= year and factor.years.last >= self.base_year:
                all_series[factor.source, factor.pollutant, factor.conditions].append(factor)
        dated = []
        for series in all_series.values():
            latest = min(year, max(factor.years.last for factor in series))
            shift = self.base_year - latest
            for factor in series:
                first, last = factor.years
                is_used = factor in self.base.fitting_local_factors
                values = {"place": factor.place, "pollutant": factor.pollutant}
                if last == latest < year and is_used:
                    self.notes.append(message("local-factor-kept", year=last, **values))
                if first > self.base_year and last >= latest:
                    self.notes.append(message("local-factor-changes", year=first, **values))
                if last < latest and is_used:
                    self.notes.append(message("local-factor-changes.ends", year=last, **values))
                shifted = replace(factor, years=YearRange(first + shift, last + shift))
                dated.append(factor if factor.years == ALL_YEARS else shifted)
        return dated

    def _add_emissions(self, scenario: str, year: int, totals: pd.DataFrame) -> None:
        self._emissions.append(totals.assign(scenario=scenario, year=str(year)))

    def _add_savings(
        self,
        scenario: str,
        name: str,
        year: int,
        comparison: StepComparison,
        measures: list[Measure],
    ) -> None:
        regions = [region for measure in measures for region in measure.regions]
        by_county = self.places.fits(regions, self.units, at_least=AREA_OF_COUNTY)
        savings = comparison.savings(with_place(self.units, by_county), self.settings)
        self._savings.append(savings.assign(scenario=scenario, measure=name, year=str(year)))

    def emissions_table(self) -> pd.DataFrame:
        keys = ["scenario", "year", "region", "source"]
        table = concat_totals(self._emissions, *keys)
        table["scenario"] = map_categories(table.scenario, order=self.scenarios.names)
        return table.sort_values([*keys, "pollutant"], ignore_index=True)

    def savings_table(self) -> pd.DataFrame:
        empty = no_saving().assign(scenario="", measure="", year="")[:0]
        table = concat_tables([empty, *self._savings])
        names = [OWN_GROWTH, *dict.fromkeys(measure.name for measure in self.scenarios.measures)]
        orders = {
            "scenario": self.scenarios.names,
            "measure": names,
            "year": None,
            "region": None,
            "pollutant": ["", *POLLUTANTS],
        }
        for key, order in orders.items():
            table[key] = map_categories(table[key], order=order)
        # A scenario's measures stay in its own order, which may differ from another's.
        turn = table.groupby(["scenario", "measure"], observed=True, sort=False).ngroup()
        in_order = table.assign(turn=turn).sort_values(
            ["scenario", "turn", "year", "region", "pollutant"], ignore_index=True
        )
        return in_order[[*orders, "saved_kg", "ozone_weekday_saved_kg"]]


def _in_force(measures: list[Measure], year: int) -> Iterator[Measure]:
    """Those of one name that apply in a year. A later stage replaces an earlier one."""

    def scope(measure: Measure) -> tuple[object, ...]:
        columns = {change.key for change in measure.changes}
        return measure.source, measure.scope, columns

    begun = [measure for measure in measures if (measure.first_year or 0) <= year]
    for measure in begun:
        starts = [other.first_year or 0 for other in begun if scope(other) == scope(measure)]
        if (measure.first_year or 0) == max(starts):
            yield measure
