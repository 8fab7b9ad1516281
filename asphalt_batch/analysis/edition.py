"""The figures of an edition: its month, the year to date, and what changed since the last one."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import with_one_spelling
from asphalt_batch.analysis.causes import PARTS, causes_of_revisions
from asphalt_batch.analysis.coverage import GAP_STATES, CoverageSpan, coverage_table, gap_totals
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import concat_totals
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import (
    categorical,
    concat_tables,
    is_text,
    map_categories,
    map_values,
    unique_values,
)
from asphalt_batch.common.notation import MISSING, NOT_DUE
from asphalt_batch.common.periods import add_months, months_between, months_of
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.sources import SOURCES

CHANGE_KEYS = ["region", "period", "source", "pollutant"]
# The columns of changes.csv. An edition from an earlier release does not have the last two.
CHANGE_COLUMNS = [
    *CHANGE_KEYS, "before_kg", "after_kg", "from_activity_kg", "from_method_kg", "from_amount_kg",
    "from_details_kg",
]  # fmt: skip


def _january_of(month: str) -> str:
    return f"{month[:4]}-01"


def in_edition(period: str, month: str) -> bool:
    """Whether the period is in the same calendar year as `month`, and has started by then."""
    return bool(period) and _january_of(month) <= months_of(period)[0] <= month


@dataclass
class EditionFigures:
    """What the report of one month's edition compares. Each slice is a table of totals."""

    month: str
    # Totals by region, source, period and month, for this year and the one before. A month that
    # is missing or not due has rows too, with no `kg` and with that `gap`.
    monthly_totals: pd.DataFrame
    # The state of each region, source and month in those two years.
    coverage: pd.DataFrame
    # The name of the edition before, and the table of `changes_between` it and this one.
    previous: str
    changes: pd.DataFrame
    # It is a year's edition, and shows no month.
    whole_year: bool = False
    # How a change of method moves other years, or the months of this one, in words.
    recalculated: Sequence[str] = ()

    @classmethod
    def of(
        cls, month: str, both_years: Inventory, previous: str, changes: pd.DataFrame
    ) -> EditionFigures:
        """The figures for `month`, from the inventory of its year and the year before."""
        span = CoverageSpan.until(_january_of(add_months(month, -12)), month)
        # If last year has figures, a region that only has this year's is missing from them.
        has_last_year = span.first[:4] in unique_values(both_years.rows.year)
        coverage = coverage_table(
            both_years.rows, both_years.settings, span, throughout=has_last_year
        )
        # A quarter or year has no emissions outside the season, but those months are not missing.
        in_long_period = spread_part(coverage[~coverage.state.isin([MISSING, NOT_DUE])]).index
        states = coverage.assign(
            state=coverage.state.mask(coverage.index.isin(in_long_period), NOT_DUE)
        )
        gaps = gap_totals(states, both_years.totals("source"), *GAP_STATES, NOT_DUE)
        # Such months get a row for every pollutant, or one that the source never emits would
        # read as missing.
        not_due = states[(states.state == NOT_DUE) & (states.source != "")]
        not_due = not_due.rename(columns={"state": "gap"}).assign(kg=np.nan)
        not_due = not_due.merge(both_years.totals()[["pollutant"]], how="cross")
        monthly_totals = concat_totals(
            [both_years.by_activity_month(), gaps, not_due], "region", "source", "period", "month"
        )
        return cls(month, monthly_totals, coverage, previous, changes)

    @property
    def this_year(self) -> pd.DataFrame:
        """The rows of `coverage` for the edition's own year."""
        january = _january_of(self.month)
        return self.coverage[map_values(self.coverage.month, lambda month: month >= january, bool)]

    @property
    def regions(self) -> list[str]:
        return unique_values(self.coverage.region)

    @property
    def month_last_year(self) -> str:
        return add_months(self.month, -12)

    def between(self, first: str, last: str) -> pd.DataFrame:
        """The totals from the month `first` to the month `last`, both included."""
        return self.monthly_totals[self.monthly_totals.month.isin(months_between(first, last))]

    @property
    def this_month(self) -> pd.DataFrame:
        return self.between(self.month, self.month)

    @property
    def year_to_date(self) -> pd.DataFrame:
        return self.between(_january_of(self.month), self.month)

    @property
    def last_year(self) -> pd.DataFrame:
        """The totals of the same month a year before."""
        return self.between(self.month_last_year, self.month_last_year)

    @property
    def last_year_to_date(self) -> pd.DataFrame:
        return self.between(_january_of(self.month_last_year), self.month_last_year)

    @property
    def trend(self) -> pd.DataFrame:
        """The totals of the 13 months that end with the edition's."""
        return self.between(self.month_last_year, self.month)

    @property
    def trend_months(self) -> list[str]:
        """The months of `trend`, from the first that has a number."""
        first = min(unique_values(self.trend.dropna().month), default=self.month)
        return months_between(first, self.month)


def spread_part(table: pd.DataFrame) -> pd.DataFrame:
    """The rows whose `period` is a quarter or a year, and so were not reported by month."""
    return table[map_values(table.period, lambda period: len(months_of(period)) > 1, bool)]


def changes_between(
    before: pd.DataFrame, recalculated: pd.DataFrame, after: pd.DataFrame
) -> pd.DataFrame:
    """The totals that differ between two editions, split into the part from each cause.

    Each table has CHANGE_KEYS and `emission_kg`. `recalculated` is the old activity under the new
    method. The result has `before_kg`, `after_kg`, `from_activity_kg` and `from_method_kg`.
    """
    tables = {"before": before, "recalculated": recalculated, "after": after}
    stacked = concat_tables(
        [table[CHANGE_KEYS].assign(**{name: table.emission_kg}) for name, table in tables.items()]
    )
    stacked = stacked.assign(
        region=with_one_spelling(stacked.region, unique_values(after.region)),
        period=map_categories(stacked.period),
        source=map_categories(stacked.source, order=list(SOURCES)),
        pollutant=map_categories(stacked.pollutant, order=POLLUTANTS),
    )
    sums = stacked.groupby(CHANGE_KEYS, observed=True).sum()
    before_kg, recalculated_kg, after_kg = sums.before, sums.recalculated, sums.after
    recalculated_kg = recalculated_kg.mask(_are_equal(recalculated_kg, after_kg), after_kg)
    recalculated_kg = recalculated_kg.mask(_are_equal(recalculated_kg, before_kg), before_kg)
    has_changed = ~_are_equal(before_kg, after_kg) | (recalculated_kg != before_kg)
    changes = pd.DataFrame(
        {
            "before_kg": before_kg,
            "after_kg": after_kg,
            "from_activity_kg": after_kg - recalculated_kg,
            "from_method_kg": recalculated_kg - before_kg,
        }
    )
    return changes[has_changed].reset_index()


def with_causes(changes: pd.DataFrame, before: Inventory, after: Inventory) -> pd.DataFrame:
    """Split `from_activity_kg` of `changes_between`, and describe each figure's most changed plant.

    `before` has the old rows under the new method. The description has the columns of
    `split_changes`, `plant_kg` for the plant's larger part, and whether that `is_mostly_details`.
    """
    revised = changes[changes.period.isin(unique_values(before.rows.period))]
    plants = causes_of_revisions(before, after, revised)
    is_mostly_details = plants.from_details_kg.abs() > plants.from_amount_kg.abs()
    plants = plants.drop(columns=PARTS).assign(
        is_mostly_details=is_mostly_details,
        plant_kg=plants.from_details_kg.where(is_mostly_details, plants.from_amount_kg),
        from_details_kg=plants.groupby(CHANGE_KEYS, observed=True).from_details_kg.transform("sum"),
    )
    main_plants = plants.sort_values("plant_kg", key=abs).drop_duplicates(CHANGE_KEYS, keep="last")
    # As numbers, since the figures that are new have no plant.
    main_plants = main_plants.astype({"is_mostly_details": float, "is_partly_same": float})
    table = changes.merge(main_plants, how="left", on=CHANGE_KEYS)
    texts = {
        str(name): categorical(table[name].astype(object).fillna(""))
        for name in table
        if is_text(table[name])
    }
    from_details = table.from_details_kg.fillna(0.0)
    from_details = from_details.mask(
        np.isclose(from_details, table.from_activity_kg, rtol=1e-9, atol=0), table.from_activity_kg
    )
    return table.assign(
        **texts, from_amount_kg=table.from_activity_kg - from_details, from_details_kg=from_details
    )


def _are_equal(kg: pd.Series, other_kg: pd.Series) -> Mask:
    """Sums that were added in another order differ in their last digit, which is no change."""
    return np.isclose(kg, other_kg, rtol=1e-12, atol=0)
