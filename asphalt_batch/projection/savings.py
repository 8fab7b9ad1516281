"""Calculating a scenario's parts, and what is saved from one step of it to the next."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from asphalt_batch.analysis import days, months
from asphalt_batch.analysis.totals import total_of_rows
from asphalt_batch.analysis.weeks import partial_months
from asphalt_batch.calculation.results import calculate
from asphalt_batch.calculation.rows import PORTION
from asphalt_batch.common.frames import concat_tables, constant_column, table_from_rows, text_where
from asphalt_batch.common.notation import GAPS
from asphalt_batch.common.text import join_words
from asphalt_batch.factors.local import LocalFactor
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.messages import Message
from asphalt_batch.projection.measures import TOLERANCE, count_rows, note_about
from asphalt_batch.projection.parts import TIMING_KEYS, month_shares
from asphalt_batch.projection.scenarios import SOURCE, Measure
from asphalt_batch.settings import MethodSettings, Settings
from asphalt_batch.sources import SOURCES

# A column that numbers each county's share of a row. Its parts are compared from step to step.
UNIT_NUMBER = "unit_number"
# A column with the source that a part was reported under. Moved tonnes keep its working days.
REPORTED_SOURCE = "reported_source"


@dataclass(frozen=True)
class Step:
    """The parts at one step of a scenario, with `kg` and `gaps` as in an `Inventory`."""

    parts: pd.DataFrame
    kg: pd.DataFrame
    gaps: pd.DataFrame

    @classmethod
    def compute(
        cls, parts: pd.DataFrame, methods: MethodSettings, local_factors: Sequence[LocalFactor]
    ) -> "Step":
        results = calculate(SOURCES.values(), parts, methods, local_factors)
        return cls(parts, results.kg, results.gaps)

    def totals(self) -> pd.DataFrame:
        return total_of_rows(self.parts[["region", "source"]], self.kg, self.gaps)

    def by_unit(self, table: pd.DataFrame, pollutants: list[str]) -> pd.DataFrame:
        """Add up a table that has a row for each part. What has no number counts as nothing."""
        return table.groupby(self.parts[UNIT_NUMBER]).sum().reindex(columns=pollutants).fillna(0)

    @cached_property
    def portion_not_estimated(self) -> pd.DataFrame:
        return (self.gaps == GAPS.index("NE")).mul(self.parts[PORTION], axis="index")


class StepComparison:
    """Two steps of a scenario. Its tables have a row for each unit and a column a pollutant."""

    def __init__(self, before: Step, after: Step) -> None:
        self.before, self.after = before, after
        names = [name for name in POLLUTANTS if name in before.kg or name in after.kg]
        self.old_kg, new_kg = before.by_unit(before.kg, names), after.by_unit(after.kg, names)
        is_same = np.isclose(self.old_kg, new_kg, rtol=TOLERANCE, atol=0)
        self.saved_kg = (self.old_kg - new_kg).mask(is_same, 0)
        # A figure that becomes NE, or was NE, has changed by an amount that nobody knows.
        old, new = (step.by_unit(step.portion_not_estimated, names) for step in (before, after))
        self.is_unknown = (old - new).abs() > TOLERANCE
        self.differs = (self.saved_kg != 0) | self.is_unknown

    def savings(self, units: pd.DataFrame, settings: Settings) -> pd.DataFrame:
        """The savings by `region` and `pollutant`. `units` has the `place` of each unit."""
        if not self.differs.any(axis=None):
            return no_saving()
        by_place = self.saved_kg.mask(self.is_unknown).groupby(units.place, observed=True)
        differs = self.differs.groupby(units.place, observed=True).any().to_numpy().ravel()
        saved = by_place.sum(skipna=False).stack().rename_axis(["place", "pollutant"])
        table = pd.DataFrame({"saved_kg": saved})[differs].reset_index()
        weekday = self._saved_on_ozone_weekday(units, settings)
        places = zip(table.place, table.pollutant, strict=True)
        on_weekday = pd.Series([weekday.get(place, np.nan) for place in places], dtype=float)
        table["ozone_weekday_saved_kg"] = on_weekday.where(table.saved_kg.notna())
        return table.rename(columns={"place": "region"})

    def _saved_on_ozone_weekday(self, units: pd.DataFrame, settings: Settings) -> dict:
        """The ordinary ozone-season weekday before, less that after, by place and pollutant."""
        methods = settings.methods
        seasons = months.all_seasons(methods)
        # Whole series are needed, as their unchanged months count in the season's average.
        series = [units.place, units.region, units.source]
        is_changed = (
            self.differs.any(axis="columns").groupby(series, observed=True).transform("any")
        )
        tables = []
        for step, sign in ((self.before, 1), (self.after, -1)):
            unit = step.parts[UNIT_NUMBER]
            keep = is_changed.to_numpy()[unit]
            keys = step.parts[["region", *TIMING_KEYS]].assign(
                source=step.parts[REPORTED_SOURCE], place=units.place.array[unit.to_numpy()]
            )
            tables.append(total_of_rows(keys[keep], step.kg[keep] * sign, step.gaps[keep]))
        totals = concat_tables(tables)
        totals["gap"] = pd.Categorical(totals.gap.astype(object), GAPS, ordered=True)
        monthly = months.repeat_by_month(
            totals,
            TIMING_KEYS,
            lambda period, season, bits: month_shares(period, seasons[season], bits),
        )
        monthly["kg"] *= monthly.share
        partial = partial_months(units, settings)
        typical = days.typical_days(totals, monthly, partial, methods, "place")
        weekday = typical.groupby(["place", "pollutant"], observed=True).ozone_season_weekday_kg
        return weekday.sum(min_count=1).to_dict()

    def notes(
        self, measure: Measure, changed: pd.DataFrame, ignored: list[str]
    ) -> Iterator[Message]:
        """What a reader must know about the result of a measure that `changed` these parts.

        `ignored` names those of its columns that the method cannot see.
        """
        for column in ignored:
            yield note_about(measure, "measure-not-seen.column", column=column)
        unit = changed[UNIT_NUMBER].to_numpy()
        is_same = ~self.differs.any(axis="columns").to_numpy()[unit]
        # A month with an amount of 0 stays the same under any method.
        is_idle = (self.old_kg.max(axis="columns") == 0).to_numpy()[unit]
        unseen = changed[is_same & ~is_idle]
        if is_same.all():
            if len(ignored) < len(measure.changes):
                yield note_about(measure, "measure-not-seen")
        elif len(unseen):
            yield note_about(measure, "measure-not-seen.in-some-rows", rows=count_rows(unseen))

        # A side effect, such as more CO in a cooler tank's denser gas, is no sign of a mistake.
        saved = self.saved_kg.mask(self.is_unknown).loc[unit]
        rises = saved.lt(0).mul(~saved.gt(0).any(axis="columns"), axis="index")
        if rises.any(axis=None):
            name = "measure-raises-emissions"
            if measure.new_source != measure.source:
                name = "measure-raises-emissions.by-moving"
            elif any(not isinstance(one.value, str) and not one.at_most for one in measure.changes):
                name = "measure-raises-emissions.by-number"
            rows = count_rows(changed[rises.any(axis="columns").to_numpy()])
            yield note_about(measure, name, rows=rows, pollutants=_marked_columns(rises))
        if pollutants := _marked_columns(self.is_unknown.loc[unit]):
            yield note_about(measure, "saving-not-estimated", pollutants=pollutants)


def ignored_columns(
    measure: Measure,
    changed: pd.DataFrame,
    methods: MethodSettings,
    local_factors: Sequence[LocalFactor],
) -> list[str]:
    """The names of the measure's columns in which another value gives the same emissions.

    Leaving the change out would be no test, because its value may equal the method's default.
    """
    parts = changed.reset_index(drop=True)
    kg = Step.compute(parts, methods, local_factors).kg

    def gives_the_same(key: str, value: str | float) -> bool:
        cells = constant_column(value, parts.index) if isinstance(value, str) else value
        other = Step.compute(parts.assign(**{key: cells}), methods, local_factors).kg
        return np.allclose(*kg.align(other), rtol=TOLERANCE, atol=0, equal_nan=True)

    ignored = []
    for change in measure.changes:
        if change.key == SOURCE:
            continue
        column = SOURCES[measure.new_source].sheet.by_key[change.key]
        others: list[str | float]
        if isinstance(change.value, str):
            others = [*column.choices] or [""]
        else:
            others = [change.value * 0.9 if change.value else 1.0]
        if all(gives_the_same(change.key, value) for value in others):
            ignored.append(column.name)
    return ignored


def no_saving() -> pd.DataFrame:
    """The one row of a measure that changes no emission."""
    kinds = {"region": str, "pollutant": str, "saved_kg": float, "ozone_weekday_saved_kg": float}
    return table_from_rows([("", "", np.nan, np.nan)], **kinds)


def with_place(units: pd.DataFrame, by_county: np.ndarray) -> pd.DataFrame:
    """Add the `place` that savings are shown under: the county in these rows, else the region."""
    return units.assign(place=text_where(by_county, units.county, units.region))


def _marked_columns(marks: pd.DataFrame) -> str:
    return join_words(marks.columns[marks.any()])
