"""The computed emissions of some workbooks, and everything that follows from them."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from asphalt_batch.analysis import months, reliance, species, subregions, uncertainty
from asphalt_batch.analysis.activity import Workbook, unify
from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.totals import Totals
from asphalt_batch.factors.local import LocalFactor, LocalTable
from asphalt_batch.pollutants import POLLUTANTS
from asphalt_batch.records import Floats, Mask, Records
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.results import Basis, calculate

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_KEPT = (
    "workbook", "report", "sheet", "row", "origin", "content", "region", "facility", "period",
    "source", "notation", "notes", "uncertainty_pct", "temperature_c", "flow_m3_h",
    "plant", "fuel", "control", "cure", "set_type", "tank", "asphalt_class", "loading_mode",
)  # fmt: skip


@dataclass
class Inventory:
    # One for each activity row, with `tonnes`; and one line for each row and pollutant.
    rows: Records
    lines: Records
    bases: list[Basis]
    allocation: Records
    workbooks: list[Workbook]
    settings: Settings
    local: LocalTable
    fitting_local_factors: set[LocalFactor] = field(default_factory=set)
    findings: list[Finding] = field(default_factory=list)
    # For the terminal: files that were passed over, outputs that had to be renamed.
    notices: list[str] = field(default_factory=list)

    @classmethod
    def compute(
        cls, activity: Records, workbooks: list[Workbook], settings: Settings, local: LocalTable
    ) -> Inventory:
        activity = unify(activity, settings)
        emitting = activity.text("source").isin(*SOURCES)
        rows = activity if emitting.all() else activity.take(emitting)
        results = calculate(rows, settings.methods, local.factors)
        return cls(
            rows.pick(*_KEPT).assign(tonnes=results.tonnes),
            results.lines,
            results.bases,
            activity.take(~emitting).compact(),
            workbooks,
            settings,
            local,
            results.fitting_local_factors,
        )

    def only(self, keep: Mask, finding_stays: Callable[[Finding], bool]) -> Inventory:
        """The inventory of some rows, and of the workbooks that they came from."""
        rows = self.rows.take(keep).compact()
        lines = self.lines.take(keep[self.lines.numbers("position")])
        used, basis = np.unique(lines.numbers("basis"), return_inverse=True)
        position = (np.cumsum(keep) - 1)[lines.numbers("position")]
        allocation = self.allocation
        if len(allocation):
            allocation = allocation.take(allocation.text("region").isin(*rows.text("region").names))
        reports = {*rows.text("report").names, *allocation.text("report").distinct()}
        return Inventory(
            rows,
            lines.assign(position=position, basis=basis),
            [self.bases[index] for index in used.tolist()],
            allocation.compact(),
            [workbook for workbook in self.workbooks if workbook.report in reports],
            self.settings,
            self.local,
            findings=[finding for finding in self.findings if finding_stays(finding)],
        )

    def of_workbooks(self, workbooks: list[Workbook]) -> Inventory:
        if self.workbooks == workbooks:
            return self
        reports = {workbook.report for workbook in workbooks}
        own = self.only(self.rows.text("report").isin(*reports), lambda f: f.report in reports)
        return replace(own, workbooks=workbooks)

    def of_region(self, region: str) -> Inventory:
        """Nothing of any other region: not its rows, problems, control totals or settings."""
        own = self.only(self.rows.text("region").isin(region), lambda f: f.region == region)
        places = set(zip(*_places(own.rows), strict=True))
        workbooks = [
            replace(
                workbook,
                regions=(region,),
                accounts=workbook.accounts if len(workbook.regions) == 1 else [],
                rows=int(own.rows.text("report").isin(workbook.report).sum()),
                problems=[
                    problem
                    for problem in workbook.problems
                    if len(workbook.regions) == 1
                    or (workbook.report, problem.sheet, problem.row) in places
                ],
            )
            for workbook in own.workbooks
        ]
        return replace(own, workbooks=workbooks, settings=self.settings.for_region(region))

    @property
    def ok(self) -> bool:
        return all(workbook.status == "accepted" for workbook in self.workbooks)

    @cached_property
    def by_row(self) -> Totals:
        keys = self.rows.pick("region", "source", "period", "facility", "cure", "report")
        return Totals.of_rows(keys, self.lines)

    @cached_property
    def cells(self) -> Totals:
        """By region, source and period: what most tables are summed from."""
        return self.by_row.by("region", "source", "period")

    @cached_property
    def total(self) -> Totals:
        return self.cells.by()

    @cached_property
    def pollutants(self) -> list[str]:
        """Those with a line, be it only NE."""
        present = self.lines.text("pollutant").distinct()
        return [name for name in POLLUTANTS if name in present]

    def total_kg(self, pollutant: str) -> float:
        return float(self.total.kg(pollutant)[0])

    @cached_property
    def booked_months(self) -> Totals:
        """By the month of the activity, with no evaporation lag."""
        return months.spread(self.cells, self.settings.methods)

    @cached_property
    def monthly(self) -> Totals:
        if not self.settings.methods.evaporation_lag:
            return self.booked_months.by("region", "source", "month")
        cells = self.by_row.by("region", "source", "period", "cure")
        return months.with_lag(cells, self.settings.methods).by("region", "source", "month")

    @cached_property
    def days(self) -> Records:
        return months.typical_days(self.cells, self.booked_months, self.settings.methods)

    @cached_property
    def species(self) -> species.Species:
        return species.Species(self.rows, self.settings.methods)

    @cached_property
    def subregions(self) -> subregions.Split:
        return subregions.split(self.by_row, self.allocation)

    @cached_property
    def intervals(self) -> uncertainty.Intervals:
        return uncertainty.estimate(self.rows, self.lines, self.bases, self.settings.uncertainty)

    @cached_property
    def overall_intervals(self) -> uncertainty.Intervals:
        """Over all years together."""
        if len(self.intervals.table.text("year").distinct()) <= 1:
            return self.intervals
        undated = self.rows.assign(period=self.rows.text("period").map(lambda _: ""))
        return uncertainty.estimate(undated, self.lines, self.bases, self.settings.uncertainty)

    @cached_property
    def assumptions(self) -> Sequence[reliance.Reliance]:
        return reliance.rank(self.lines, self.bases)

    @cached_property
    def attention(self) -> list[Finding]:
        """Every finding, the one with the largest share of its pollutant at stake first."""
        threshold = self.settings.quality.default_share_percent / 100
        found = [*self.findings, *reliance.findings(self.assumptions, self.rows, threshold)]
        shares = np.nan_to_num(self.shares_at_stake(found), nan=-1)
        return [found[index] for index in np.argsort(-shares, kind="stable")]

    def shares_at_stake(self, findings: Sequence[Finding]) -> Floats:
        totals = {name: self.total_kg(name) or np.nan for name in POLLUTANTS}
        return np.array([f.at_stake_kg / totals.get(f.pollutant, np.nan) for f in findings], float)


def _places(rows: Records) -> tuple[list[str], list[str], list[int]]:
    return rows.text("report").tolist(), rows.text("sheet").tolist(), rows.numbers("row").tolist()
