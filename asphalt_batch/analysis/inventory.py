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
    annual,
    cautions,
    months,
    reliance,
    species,
    subregions,
    uncertainty,
)
from asphalt_batch.analysis.activity import unify
from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.totals import total, total_of_rows
from asphalt_batch.calculation.bases import Basis
from asphalt_batch.calculation.results import calculate, gaps_of
from asphalt_batch.calculation.rows import LATE
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import map_values, unique_values, with_blank_columns
from asphalt_batch.common.text import name_key, region_key
from asphalt_batch.factors.local import LocalFactor, LocalTable
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.verdict import Workbook

if TYPE_CHECKING:
    from asphalt_batch.analysis.coverage import Outstanding
    from asphalt_batch.settings import Settings

_TEXTS = [
    "workbook", "report", "sheet", "origin", "region", "facility", "period", "source", "notation",
    "notes", "plant", "fuel", "control", "cure", "set_type", "tank", "asphalt_class",
    "loading_mode", "mix_type", "saturator", "product", "filled",
]  # fmt: skip
_NUMBERS = ["row", "content", "uncertainty_pct", "temperature_c", "flow_m3_h", "day"]
_CELL = ("region", "source", "period")
# The threads that write a batch's files must not each work out the same table.
_WORKING = threading.RLock()
Analysis = TypeVar("Analysis", bound=Callable[..., pd.DataFrame])


def once(analysis: Analysis) -> Analysis:
    """Keeps an analysis, which takes the keys to group by. For one workbook of a batch, it is
    worked out for them all, by report, and sliced: pandas costs more by the call than the row."""

    def work_out(self: Inventory, *keys: str) -> pd.DataFrame:
        if (batch := self.batch) is None:
            return analysis(self, *keys)
        whole = kept(batch, "report", *keys)
        if (index := ("by report", analysis.__name__, *keys)) not in batch._kept:
            batch._kept[index] = whole.groupby("report", observed=True).indices
        own = batch._kept[index].get(self.workbooks[0].report, [])
        is_one_run = len(own) and own[-1] - own[0] < len(own)
        return whole.iloc[own[0] : own[-1] + 1] if is_one_run else whole.take(own)

    @wraps(analysis)
    def kept(self: Inventory, *keys: str) -> pd.DataFrame:
        with _WORKING:
            if (name := (analysis.__name__, *keys)) not in self._kept:
                self._kept[name] = work_out(self, *keys)
            return self._kept[name]

    return kept  # type: ignore[return-value]


@dataclass
class Inventory:
    # One for each activity row. `kg` and `gaps` have the same index, and a column a pollutant.
    rows: pd.DataFrame
    kg: pd.DataFrame
    gaps: pd.DataFrame
    # The emissions table: a line for each row and pollutant, whose `position` is the row's label.
    emissions: pd.DataFrame
    bases: list[Basis]
    allocation: pd.DataFrame
    workbooks: list[Workbook]
    settings: Settings
    local: LocalTable
    fitting_local_factors: set[LocalFactor] = field(default_factory=set)
    warnings: list[Finding] = field(default_factory=list)
    # For the terminal: files that were passed over, outputs that had to be renamed.
    notices: list[str] = field(default_factory=list)
    outstanding: Sequence[Outstanding] = ()
    # A wider inventory that these rows were checked against.
    context: Inventory | None = None
    # The inventory that this is one workbook of.
    batch: Inventory | None = None
    _kept: dict[tuple[str, ...], Any] = field(default_factory=dict, init=False, repr=False)

    @classmethod
    def compute(
        cls,
        activity: pd.DataFrame,
        workbooks: list[Workbook],
        settings: Settings,
        local: LocalTable,
    ) -> Inventory:
        activity = with_blank_columns(unify(activity, settings), _TEXTS, _NUMBERS)
        emitting = activity.source.isin(SOURCES)
        rows = activity if emitting.all() else activity[emitting].reset_index(drop=True)
        done = calculate(SOURCES.values(), rows, settings.methods, local.factors)
        tables = (
            rows[_TEXTS + _NUMBERS].join(done.rows).assign(year=months.year_column(rows.period)),
            done.kg,
            done.gaps,
            done.lines,
        )
        given = activity[~emitting], workbooks, settings, local
        return cls(*tables, done.bases, *given, done.fitting_local_factors)

    def only(self, keep: Mask | pd.Series, finding_stays: Callable[[Finding], bool]) -> Inventory:
        """The inventory of some rows, and of the workbooks that they came from."""
        keep = np.asarray(keep)
        rows, allocation = self.rows[keep], self.allocation
        if len(allocation):
            allocation = allocation[allocation.region.isin(unique_values(rows.region))]
        reports = {*unique_values(rows.report), *unique_values(allocation.report)}
        return replace(
            self,
            rows=rows,
            kg=self.kg[keep],
            gaps=self.gaps[keep],
            emissions=self.emissions[
                keep[self.rows.index.get_indexer(pd.Index(self.emissions.position))]
            ],
            allocation=allocation,
            workbooks=[workbook for workbook in self.workbooks if workbook.report in reports],
            warnings=[finding for finding in self.warnings if finding_stays(finding)],
            notices=[],
            batch=None,
        )

    def of_workbooks(self, workbooks: list[Workbook]) -> Inventory:
        if self.workbooks == workbooks:
            return self
        reports = {workbook.report for workbook in workbooks}
        own = self.only(self.rows.report.isin(reports), lambda f: f.report in reports)
        batch = self if len(workbooks) == 1 else None
        return replace(own, workbooks=workbooks, batch=batch, outstanding=())

    def of_region(self, region: str) -> Inventory:
        """Nothing of any other region: no row, finding, problem, factor, file or setting."""
        key = name_key(region)
        # A late month is estimated from the other regions' change.
        keep = map_values(self.rows.region, lambda n: name_key(n) == key, bool) & (
            self.rows.filled != LATE
        )
        own = self.only(keep, lambda _: False)
        places = set(own.rows[["report", "sheet", "row"]].itertuples(index=False, name=None))

        def narrowed(workbook: Workbook) -> Workbook:
            sole, report = len(workbook.regions) == 1, workbook.report
            is_whole = sole and workbook.all_read
            problems = [p for p in workbook.problems if (report, p.sheet, p.row) in places]
            return replace(
                workbook,
                sha256=workbook.sha256 if sole else "",
                digest="",
                regions=(region,),
                rows=int((own.rows.report == report).sum()),
                accounts=workbook.accounts if is_whole else [],
                problems=workbook.problems if is_whole else problems if sole else [],
            )

        factors = tuple(f for f in self.local.factors if f.narrowed[0] in ("", region_key(region)))
        return replace(
            own,
            workbooks=list(map(narrowed, own.workbooks)),
            settings=self.settings.for_region(region),
            local=LocalTable(factors, self.local.name if factors else ""),
            outstanding=[o for o in self.outstanding if list(map(name_key, o.regions)) == [key]],
            context=None,
        )

    @property
    def ok(self) -> bool:
        refused = any(each.state != "unread" for each in self.outstanding)
        return not refused and all(workbook.status == "accepted" for workbook in self.workbooks)

    @cached_property
    def pollutants(self) -> list[str]:
        """Those with a line, be it only NE."""
        return unique_values(self.emissions.pollutant)

    @cached_property
    def total_kg(self) -> dict[str, float]:
        """Of each pollutant that has an estimate."""
        pairs = zip(self.totals().pollutant.tolist(), self.totals().kg.tolist(), strict=True)
        return {name: kg for name, kg in pairs if not np.isnan(kg)}

    def emissions_with(self, *columns: str) -> pd.DataFrame:
        """The lines, with some columns of their rows."""
        own = (
            self.rows[list(columns)].reindex(self.emissions.position).set_axis(self.emissions.index)
        )
        return pd.concat([self.emissions, own], axis="columns")

    @cached_property
    def latest(self) -> Inventory:
        """Its last year, which is itself if it has no other."""
        years = unique_values(self.rows.year)
        return self.only(self.rows.year == years[-1], lambda _: False) if years[1:] else self

    @once
    def annual(self, *keys: str) -> pd.DataFrame:
        lines = self.emissions_with(*keys, "year", "source", "tonnes")
        return annual.by_year(lines.assign(gap=gaps_of(lines, self.bases)), *keys)

    @once
    def period_totals(self, *keys: str) -> pd.DataFrame:
        """Totals by region, source and period, and by any other keys."""
        return total_of_rows(self.rows[[*keys, *_CELL]], self.kg, self.gaps)

    @once
    def totals(self, *keys: str) -> pd.DataFrame:
        return total(self.period_totals(*(key for key in keys if key not in _CELL)), *keys)

    @once
    def by_activity_month(self, *keys: str) -> pd.DataFrame:
        """The cells by the month of their activity, with no evaporation lag."""
        return months.spread(self.period_totals(*keys), self.settings.methods)

    @once
    def monthly(self, *keys: str) -> pd.DataFrame:
        more, methods = [key for key in keys if key not in (*_CELL, "month")], self.settings.methods
        if methods.evaporation_lag:
            return total(months.with_lag(self.period_totals(*more, "cure"), methods), *keys)
        return total(self.by_activity_month(*more), *keys)

    @once
    def typical_days(self, *keys: str) -> pd.DataFrame:
        tables = self.period_totals(*keys), self.by_activity_month(*keys)
        return months.typical_days(*tables, self.settings.methods, *keys)

    @once
    def days_of_all_regions(self, *keys: str) -> pd.DataFrame:
        """With the `gap` of the year's total."""
        own = [*keys, "year", "source", "pollutant"]
        sums = (
            self.typical_days(*keys).groupby(own, observed=True).sum(numeric_only=True, min_count=1)
        )
        gaps = self.totals(*keys, "year", "source").set_index(own).gap
        return sums.assign(gap=gaps).reset_index()

    @once
    def plants(self, *keys: str) -> pd.DataFrame:
        return species.plants(self.rows, self.gaps, self.settings.methods, *keys)

    @once
    def species(self, *keys: str) -> pd.DataFrame:
        return species.estimate(self.plants(*keys), self.settings.methods.guidebook, *keys)

    @once
    def subregions(self, *keys: str) -> pd.DataFrame:
        """Empty if there is no Allocation sheet."""
        if self.allocation.empty:
            return with_blank_columns(self.period_totals(*keys)[:0], ("subregion", "surrogate"))
        sited = self.rows[[*keys, *_CELL]].assign(site=subregions.sites(self.rows))
        return subregions.split(total_of_rows(sited, self.kg, self.gaps), self.allocation, *keys)

    @once
    def subregion_totals(self, *keys: str) -> pd.DataFrame:
        return total(self.subregions(*keys), *keys, "region", "subregion", "surrogate")

    @once
    def _uncertain_parts(self, *keys: str) -> pd.DataFrame:
        lines = self.emissions_with(*keys, "source", "year", "uncertainty_pct")
        return uncertainty.parts(lines, self.bases, *keys)

    @once
    def intervals(self, *keys: str) -> pd.DataFrame:
        return uncertainty.intervals(self._uncertain_parts(*keys), self.settings.uncertainty, *keys)

    @once
    def drivers(self, *keys: str) -> pd.DataFrame:
        return uncertainty.drivers(self._uncertain_parts(*keys), *keys)

    @once
    def assumptions(self, *keys: str) -> pd.DataFrame:
        """Each in the last year that has it."""
        threshold, own = self.settings.quality.default_share_percent / 100, (*keys, "year")
        ranked = reliance.rank(self.rows, self.emissions_with(*own), self.bases, threshold, *own)
        ranked = ranked.sort_values("year", ascending=False, kind="stable")
        return ranked.drop_duplicates([*keys, "number"])

    @cached_property
    def ranked_warnings(self) -> list[Finding]:
        """Every finding, the one with the largest share of its pollutant at stake first."""
        found = [
            *self.warnings,
            *reliance.findings(self.assumptions(), self.rows, dated=self.latest is not self),
        ]
        if self.local.factors:
            found += cautions.no_area(self.rows, self.emissions, self.local)
            found += cautions.part_exceeds_whole(self.rows, self.kg)
        if self.settings.methods.dryer_combustion:
            found += cautions.dryer_combustion(self.rows, self.emissions)
        return sorted(found, key=lambda each: -round(np.nan_to_num(self.share(each), nan=-1), 12))

    @cached_property
    def _kg_by_year(self) -> dict[tuple[str, str], float]:
        if self.latest is self:
            return {("", name): kg for name, kg in self.total_kg.items()}
        return self.totals("year").set_index(["year", "pollutant"]).kg.to_dict()  # type: ignore[return-value]

    def share(self, finding: Finding) -> float:
        """Of its pollutant, in its own year."""
        year = "" if self.latest is self else finding.period[:4]
        return finding.at_stake_kg / (self._kg_by_year.get((year, finding.pollutant)) or np.nan)

    cells = property(lambda self: self.period_totals)  # SHIM
    booked = property(lambda self: self.by_activity_month)  # SHIM
    lines_with = property(lambda self: self.emissions_with)  # SHIM
    lines = property(lambda self: self.emissions)  # SHIM
    days = property(lambda self: self.typical_days)  # SHIM
    attention = property(lambda self: self.ranked_warnings)  # SHIM
    findings = property(
        lambda self: self.warnings, lambda self, value: setattr(self, "warnings", value)
    )  # SHIM
