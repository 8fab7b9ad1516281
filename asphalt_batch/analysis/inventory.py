"""The computed emissions of some workbooks, and everything that follows from them."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np
import pandas as pd

from asphalt_batch.analysis import (
    areas,
    assumptions,
    days,
    months,
    species,
    subregions,
    tonnes,
    uncertainty,
)
from asphalt_batch.analysis.activity import unify_names
from asphalt_batch.analysis.facilities import NOT_FILLED, with_facility_details
from asphalt_batch.analysis.totals import annual_totals, total, total_of_rows
from asphalt_batch.analysis.weeks import partial_months
from asphalt_batch.calculation.results import EstimateBasis, calculate, gaps_of
from asphalt_batch.calculation.rows import LATE
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import map_values, unique_values, with_blank_columns
from asphalt_batch.common.text import name_key
from asphalt_batch.factors.local import LocalFactor, LocalTable
from asphalt_batch.messages import Message, message
from asphalt_batch.sheets import ACTIVITY_SHEETS, DESCRIPTIVE_COLUMNS
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.forms import UNCONFIRMED
from asphalt_batch.workbook.results import Workbook

if TYPE_CHECKING:
    from asphalt_batch.analysis.coverage import Outstanding
    from asphalt_batch.settings import Settings

# The activity columns that reports need. An inventory keeps these, and the descriptive columns.
_TEXT_COLUMNS = [
    "workbook", "report", "sheet", "origin", "region", "facility", "period", "source", "notation",
    "notes", "filled", NOT_FILLED,
]  # fmt: skip
_NUMBER_COLUMNS = [
    "row",
    "content",
    "day",
    "share_of_period",
    *dict.fromkeys(
        column.key
        for sheet in ACTIVITY_SHEETS
        for column in sheet.columns
        if column.type == "number" and not column.additive
    ),
]
_PERIOD_KEYS = ("region", "source", "period")
# The threads that write a batch's files must not each compute the same table.
_CACHE_LOCK = threading.RLock()
AnalysisMethod = TypeVar("AnalysisMethod", bound=Callable[..., pd.DataFrame])


def cached_analysis(analysis: AnalysisMethod) -> AnalysisMethod:
    """Cache a method of `Inventory` that takes the keys to group by, and returns a table.

    For one workbook of a batch, the table is computed once for the whole batch, with `report` as
    its first key, and then sliced. That is quicker, as pandas costs more by the call than the row.
    """

    def slice_of_batch(batch: Inventory, report: str, keys: tuple[str, ...]) -> pd.DataFrame:
        table = cached(batch, "report", *keys)
        cache_key = ("positions by report", analysis.__name__, *keys)
        if cache_key not in batch._cache:
            batch._cache[cache_key] = table.groupby("report", observed=True).indices
        positions = batch._cache[cache_key].get(report, [])
        is_contiguous = len(positions) > 0 and positions[-1] - positions[0] < len(positions)
        if is_contiguous:
            return table.iloc[positions[0] : positions[-1] + 1]
        return table.take(positions)

    @wraps(analysis)
    def cached(self: Inventory, *keys: str) -> pd.DataFrame:
        cache_key = (analysis.__name__, *keys)
        with _CACHE_LOCK:
            if cache_key not in self._cache:
                self._cache[cache_key] = (
                    analysis(self, *keys)
                    if self.batch is None
                    else slice_of_batch(self.batch, self.workbooks[0].report, keys)
                )
            return self._cache[cache_key]

    return cached  # type: ignore[return-value]


@dataclass
class Inventory:
    """Activity rows with their emissions. Each analysis takes `keys`, more columns to group by.

    A table of totals has its keys, `pollutant`, `kg` (NaN for no number) and `gap` (why not).
    """

    # A row for each activity row. `kg` and `gaps` have the same index, and a column a pollutant.
    rows: pd.DataFrame
    kg: pd.DataFrame
    gaps: pd.DataFrame
    # A line for each activity row and pollutant. Its `position` is the row's label in `rows`.
    emissions: pd.DataFrame
    # The factors and assumptions behind the results. A `basis` column is an index into this.
    bases: list[EstimateBasis]
    # The rows of the Allocation sheets.
    allocation: pd.DataFrame
    workbooks: list[Workbook]
    settings: Settings
    local: LocalTable
    fitting_local_factors: set[LocalFactor] = field(default_factory=set)
    # What the quality checks found.
    warnings: list[Message] = field(default_factory=list)
    # For the terminal: files that were passed over, outputs that had to be renamed.
    notices: list[Message] = field(default_factory=list)
    # Files that were sent, but are not counted.
    outstanding: Sequence[Outstanding] = ()
    # A wider inventory that these rows were checked against.
    context: Inventory | None = None
    # The inventory that this is one workbook of.
    batch: Inventory | None = None
    # What its reports have in common. See `shared_by_reports`.
    report_parts: dict[object, Any] = field(default_factory=dict, init=False, repr=False)
    _cache: dict[tuple[str, ...], Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def compute(
        cls,
        activity: pd.DataFrame,
        workbooks: list[Workbook],
        settings: Settings,
        local: LocalTable,
    ) -> Inventory:
        """Calculate the emissions of validated `activity` rows. It runs no quality check."""
        text_columns = [*_TEXT_COLUMNS, *DESCRIPTIVE_COLUMNS]
        activity = with_facility_details(unify_names(activity, settings), settings)
        activity = with_blank_columns(activity, text_columns, _NUMBER_COLUMNS)
        is_source = activity.source.isin(SOURCES)
        rows = activity if is_source.all() else activity[is_source].reset_index(drop=True)
        results = calculate(SOURCES.values(), rows, settings.methods, local.factors)
        year = months.year_column(rows.period).rename("year")
        return cls(
            rows=pd.concat([rows[text_columns + _NUMBER_COLUMNS], results.rows, year], axis=1),
            kg=results.kg,
            gaps=results.gaps,
            emissions=results.emissions,
            bases=results.bases,
            allocation=activity[~is_source],
            workbooks=workbooks,
            settings=settings,
            local=local,
            fitting_local_factors=results.fitting_local_factors,
        )

    def only(
        self, keep: Mask | pd.Series, keep_warning: Callable[[Message], bool] = lambda _: False
    ) -> Inventory:
        """The inventory of the rows marked in `keep`, and of the workbooks that they came from."""
        keep = np.asarray(keep)
        rows, allocation = self.rows[keep], self.allocation
        if len(allocation):
            allocation = allocation[allocation.region.isin(unique_values(rows.region))]
        reports = {*unique_values(rows.report), *unique_values(allocation.report)}
        row_of_line = self.rows.index.get_indexer(pd.Index(self.emissions.position))
        return replace(
            self,
            rows=rows,
            kg=self.kg[keep],
            gaps=self.gaps[keep],
            emissions=self.emissions[keep[row_of_line]],
            allocation=allocation,
            workbooks=[workbook for workbook in self.workbooks if workbook.report in reports],
            warnings=[warning for warning in self.warnings if keep_warning(warning)],
            notices=[],
            batch=None,
        )

    def of_workbooks(self, workbooks: list[Workbook]) -> Inventory:
        """The inventory of some of its workbooks, with their warnings."""
        if self.workbooks == workbooks:
            return self
        reports = {workbook.report for workbook in workbooks}
        part = self.only(self.rows.report.isin(reports), lambda warning: warning.report in reports)
        batch = self if len(workbooks) == 1 else None
        return replace(part, workbooks=workbooks, batch=batch, outstanding=())

    def of_region(self, region: str) -> Inventory:
        """One region's inventory. It has no row, problem, factor, file or setting of another."""
        key = name_key(region)
        in_region = map_values(self.rows.region, lambda name: name_key(name) == key, bool)
        # A late month is estimated from the other regions' change, which it would reveal.
        regional = self.only(in_region & (self.rows.filled != LATE))
        return replace(
            regional,
            workbooks=[
                _regional_workbook(workbook, region, regional.rows)
                for workbook in regional.workbooks
            ],
            settings=self.settings.for_region(region),
            local=self.local.of_region(region, unique_values(regional.rows.facility)),
            outstanding=[
                file for file in self.outstanding if list(map(name_key, file.regions)) == [key]
            ],
            context=None,
        )

    @property
    def ok(self) -> bool:
        """Whether every workbook was accepted whole, and none is waiting for a decision."""
        any_refused = any(file.state != "unread" for file in self.outstanding)
        return not any_refused and all(workbook.status == "accepted" for workbook in self.workbooks)

    @cached_property
    def pollutants(self) -> list[str]:
        """The pollutants that have a line in `emissions`, even if that line only says NE."""
        return unique_values(self.emissions.pollutant)

    @cached_property
    def total_kg(self) -> dict[str, float]:
        """The total of each pollutant that has an estimate."""
        pairs = zip(self.totals().pollutant.tolist(), self.totals().kg.tolist(), strict=True)
        return {pollutant: kg for pollutant, kg in pairs if not np.isnan(kg)}

    def emissions_with(self, *columns: str) -> pd.DataFrame:
        """The emissions table, with these columns of each line's activity row added."""
        added = self.rows[list(columns)].reindex(self.emissions.position)
        return pd.concat([self.emissions, added.set_axis(self.emissions.index)], axis="columns")

    @cached_property
    def latest(self) -> Inventory:
        """The inventory of the last year. It is this same object if there is only one year."""
        years = unique_values(self.rows.year)
        return self.only(self.rows.year == years[-1]) if len(years) > 1 else self

    @cached_analysis
    def annual(self, *keys: str) -> pd.DataFrame:
        """The table of annual.csv: emissions and activity by year, NFR code and source."""
        lines = self.emissions_with(*keys, "year", "source", "tonnes")
        return annual_totals(lines.assign(gap=gaps_of(lines, self.bases)), *keys)

    @cached_analysis
    def period_totals(self, *keys: str) -> pd.DataFrame:
        """Totals by region, source and period, and by any other keys."""
        return total_of_rows(self.rows[[*keys, *_PERIOD_KEYS]], self.kg, self.gaps)

    @cached_analysis
    def totals(self, *keys: str) -> pd.DataFrame:
        """Totals by `keys` alone, which may be any text columns of `rows`."""
        other_keys = [key for key in keys if key not in _PERIOD_KEYS]
        return total(self.period_totals(*other_keys), *keys)

    @cached_analysis
    def by_activity_month(self, *keys: str) -> pd.DataFrame:
        """`period_totals`, spread over each `month` of the activity with no evaporation lag."""
        return months.spread_over_months(self.period_totals(*keys), self.settings.methods)

    @cached_analysis
    def monthly(self, *keys: str) -> pd.DataFrame:
        """Totals by `keys`, among which `month` is the month in which the emission occurs."""
        other_keys = [key for key in keys if key not in (*_PERIOD_KEYS, "month")]
        methods = self.settings.methods
        if methods.evaporation_lag:
            by_cure = self.period_totals(*other_keys, "cure")
            return total(months.spread_with_lag(by_cure, methods), *keys)
        return total(self.by_activity_month(*other_keys), *keys)

    @cached_analysis
    def activity_by_period(self, *keys: str) -> pd.DataFrame:
        """The `activity_t` (NaN for no number) and `gap` by region, facility, source and period."""
        return tonnes.tonnes_of_rows(self.rows, *keys)

    @cached_analysis
    def activity_by_month(self, *keys: str) -> pd.DataFrame:
        """`activity_by_period`, spread over each `month` as the emissions are, with no lag."""
        by_period = self.activity_by_period(*keys)
        spread = months.spread_over_months(by_period, self.settings.methods, "activity_t")
        return tonnes.total_tonnes(spread, [*keys, *tonnes.SERIES_KEYS, "month"])

    @cached_analysis
    def typical_days(self, *keys: str) -> pd.DataFrame:
        """A working day and the ozone season's days, by year, region and source, with gaps."""
        return days.typical_days(
            self.period_totals(*keys),
            self.by_activity_month(*keys),
            partial_months(self.rows, self.settings, *keys),
            self.settings.methods,
            *keys,
        )

    @cached_analysis
    def days_of_all_regions(self, *keys: str) -> pd.DataFrame:
        """`typical_days` added up over the regions."""
        return days.total_days(self.typical_days(*keys), *keys, "year", "source")

    @cached_analysis
    def county_days(self, *keys: str) -> pd.DataFrame:
        """`typical_days` split by `county`, each with its `area`."""
        return areas.county_days(self.typical_days(*keys), self.allocation, self.settings, *keys)

    @cached_analysis
    def area_days(self, *keys: str) -> pd.DataFrame:
        """`county_days` added up by `area`."""
        return areas.area_days(self.county_days(*keys), self.allocation, self.settings, *keys)

    @cached_analysis
    def plants(self, *keys: str) -> pd.DataFrame:
        """The `tonnes` of hot mix by kind of plant, and whether species' factors cover each."""
        return species.plant_tonnes(self.rows, self.gaps, self.settings.methods, *keys)

    @cached_analysis
    def species(self, *keys: str) -> pd.DataFrame:
        """The `emission_kg` of each compound from hot mix plants."""
        return species.species_totals(self.plants(*keys), self.settings.methods.guidebook, *keys)

    @cached_analysis
    def subregions(self, *keys: str) -> pd.DataFrame:
        """`period_totals` split by `subregion`. It is empty if there is no Allocation sheet."""
        if self.allocation.empty:
            return with_blank_columns(self.period_totals(*keys)[:0], ("subregion", "surrogate"))
        row_keys = self.rows[[*keys, *_PERIOD_KEYS]].assign(site=subregions.sites(self.rows))
        by_site = total_of_rows(row_keys, self.kg, self.gaps)
        return subregions.split_totals(by_site, self.allocation, *keys)

    @cached_analysis
    def subregion_totals(self, *keys: str) -> pd.DataFrame:
        """Totals by region, subregion and the surrogate that split them."""
        return total(self.subregions(*keys), *keys, "region", "subregion", "surrogate")

    @cached_analysis
    def _uncertain_parts(self, *keys: str) -> pd.DataFrame:
        lines = self.emissions_with(*keys, "source", "year", "uncertainty_pct")
        return uncertainty.uncertain_parts(lines, self.bases, *keys)

    @cached_analysis
    def intervals(self, *keys: str) -> pd.DataFrame:
        """The table of uncertainty.csv: the 95% interval by year, source and pollutant."""
        return uncertainty.intervals(self._uncertain_parts(*keys), self.settings.uncertainty, *keys)

    @cached_analysis
    def drivers(self, *keys: str) -> pd.DataFrame:
        """Each uncertain `input`, and the `swing_kg` of a year's total between its two bounds."""
        return uncertainty.drivers(self._uncertain_parts(*keys), *keys)

    @cached_analysis
    def assumptions(self, *keys: str) -> pd.DataFrame:
        """A row for each `assumption`, with the `share` of a total that it affects.

        The figures are those of the last year that uses it.
        """
        large_share = self.settings.quality.default_share_percent / 100
        lines = self.emissions_with(*keys, "year")
        ranked = assumptions.rank_assumptions(
            self.rows, lines, self.bases, large_share, *keys, "year"
        )
        if self.latest is self:
            return ranked
        ranked = ranked.sort_values("year", ascending=False, kind="stable")
        return ranked.drop_duplicates([*keys, "number"])

    @cached_property
    def ranked_warnings(self) -> list[Message]:
        """The quality warnings and those about methods, by the share of a total they affect."""
        warnings = list(self.warnings)
        warnings += assumptions.important_defaults(
            self.assumptions(), self.rows, name_the_year=self.latest is not self
        )
        if self.local.factors:
            warnings += assumptions.roof_area_missing(self.rows, self.emissions, self.local)
            warnings += assumptions.part_exceeds_whole(self.rows, self.kg)
        if self.settings.methods.dryer_combustion:
            warnings += assumptions.dryer_combustion(self.rows, self.emissions)
        if self.settings.methods.plant_emissions:
            methods = self.settings.methods
            warnings += assumptions.unreported_plants(self.rows, self.emissions, methods)
        else:
            warnings += assumptions.mix_not_estimated(self.rows, self.emissions)

        def importance(warning: Message) -> float:
            # Rounded, so that shares which differ only by the order of a sum keep their order.
            return round(np.nan_to_num(self.share(warning), nan=-1), 12)

        return sorted(warnings, key=importance, reverse=True)

    @cached_property
    def _kg_by_year_and_pollutant(self) -> dict[Any, float]:
        return self.totals("year").set_index(["year", "pollutant"]).kg.to_dict()

    def share(self, warning: Message) -> float:
        """The share of its pollutant's total that a warning affects in its year, or NaN."""
        if warning.affected_kg is None:
            return np.nan
        if self.latest is self:
            total_kg = self.total_kg.get(warning.pollutant)
        else:
            total_kg = self._kg_by_year_and_pollutant.get((warning.period[:4], warning.pollutant))
        return warning.affected_kg / total_kg if total_kg else np.nan


def _regional_workbook(workbook: Workbook, region: str, region_rows: pd.DataFrame) -> Workbook:
    """The workbook as one region may see it, without anything that could be about another."""
    rows = region_rows.loc[region_rows.report == workbook.report, ["sheet", "row"]]
    # A layout may be named after the other region that it was described for.
    regional = replace(workbook, digest="", regions=(region,), rows=len(rows), layout="")
    if len(workbook.regions) != 1:
        regional = replace(regional, sha256="", problems=[])
    elif workbook.all_read:
        return regional
    else:
        # What could not be read may belong to any region.
        places = set(rows.itertuples(index=False, name=None))
        regional.problems = [
            problem for problem in workbook.problems if (problem.sheet, problem.row) in places
        ]
    if workbook.is_unconfirmed and not regional.is_unconfirmed:
        regional.problems.append(message("unconfirmed-not-shown")._replace(code=UNCONFIRMED))
    return replace(regional, accounts=[], sender_totals=[])
