"""What a report is about, and the totals and alerts that every format shares."""

from __future__ import annotations

import json
import threading
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from itertools import cycle
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from asphalt_batch.analysis import quality
from asphalt_batch.analysis.coverage import coverage_table, with_coverage_gaps
from asphalt_batch.analysis.edition import EditionFigures
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import concat_totals, total
from asphalt_batch.common.arrays import Labels, Mask
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.periods import month_title, months_between, months_of
from asphalt_batch.common.text import count_of, format_number, format_percent, join_words, name_key
from asphalt_batch.factors.pollutants import HEADLINE, SHOWN_IN, US_HEADLINE, US_NAMES
from asphalt_batch.messages import Message
from asphalt_batch.reporting.content import alerts, unconfirmed
from asphalt_batch.reporting.content.asphalt_amounts import uses_us_units
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable, TotalsGrid
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import REPORT_MASS_KG
from asphalt_batch.version import __version__

# After Okabe and Ito's palette, which colour-blind readers can tell apart.
_PALETTE = (
    "#0072B2",
    "#E69F00",
    "#56B4E9",
    "#000000",
    "#CC79A7",
    "#009E73",
    "#D55E00",
    "#8C6D1F",
    "#999999",
)
SOURCE_COLOURS = dict(zip(SOURCES, cycle(_PALETTE)))
# A page has room for this many pollutants side by side.
POLLUTANTS_ACROSS = 8
NOTATION_NOTE = (
    "NE means not estimated, and missing means not reported. Neither is zero. "
    "NA means not applicable. Pollutants overlap, so never add one to another."
)
_KG_PER_GRAM = 1e-3
_REPORTED_SETTINGS = {"input", "methods", "uncertainty", "quality", "report", "series"}
# The threads that write two reports must not each build what the reports share.
_SHARED_LOCK = threading.RLock()
Part = TypeVar("Part")


class IntervalKg(NamedTuple):
    """A total's 95% interval, and the part of the total that has no published interval."""

    low: float
    high: float
    unquantified: float


def source_names(sources: Labels) -> Labels:
    """Turn keys such as 'hot_mix' into names such as 'Hot mix'."""
    return sources.map(lambda key: SOURCES[key].name if key in SOURCES else key.capitalize())


def cached_on_report(build: Callable[[Report], Part]) -> Callable[[Report], Part]:
    """Keep a function's result on its report, so that Excel and the page can share it."""

    @wraps(build)
    def cached(report: Report) -> Part:
        if build not in report._cache:
            report._cache[build] = build(report)
        return report._cache[build]

    return cached


def shared_by_reports(build: Callable[[Report], Part]) -> Callable[[Report], Part]:
    """As `cached_on_report`, for a function that needs no more than the report's inventory.

    In a run of one workbook, its report and the summary then share the result. The function may
    also use the edition and the history, since a report that has them shares nothing. It must not
    use `coverage` or `detail`.
    """

    @wraps(build)
    def shared(report: Report) -> Part:
        parts = report._cache if report.edition or report.history else report.inventory.report_parts
        with _SHARED_LOCK:
            if build not in parts:
                parts[build] = build(report)
            return parts[build]

    return shared


@dataclass
class Report:
    """An inventory, with the choices that decide how Excel, the page and the mail show it."""

    inventory: Inventory
    title: str
    # The month's or year's figures, if the report is a workspace's published edition.
    edition: EditionFigures | None = None
    # False leaves out species, months, subregions and uncertainty.
    detail: bool = True
    # With more activity rows than this, the sheet Results is left out.
    most_rows: int | None = None
    # Which region reported which source and month. One workbook's report has none.
    coverage: pd.DataFrame | None = None
    # Sentences that say what a submission changed.
    changes: Sequence[Message | str] = ()
    # Alerts that do not come from the inventory, such as that the edition is out of date.
    cautions: Sequence[Message] = ()
    # For a year's edition: the inventory of that year and all earlier ones.
    history: Inventory | None = None
    _cache: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    def of_region(self, region: str) -> Report:
        """Return the same report, built from one region's rows alone."""
        inventory, edition = quality.of_region(self.inventory, region), self.edition
        coverage = (
            None if self.coverage is None else coverage_table(inventory.rows, inventory.settings)
        )
        if edition and inventory.context:
            is_shown = map_values(
                edition.changes.region, lambda name: name_key(name) == name_key(region), bool
            )
            # Estimates for late months move with other regions' figures, and would reveal them.
            is_shown &= not self.inventory.settings.series.late_months
            regional = EditionFigures.of(
                edition.month, inventory.context, edition.previous, edition.changes[is_shown]
            )
            edition = replace(regional, whole_year=edition.whole_year)
            coverage = edition.this_year
        history = inventory.context if self.history else None
        return replace(
            self, inventory=inventory, edition=edition, coverage=coverage, history=history
        )

    # What the report covers.

    @property
    def latest_year(self) -> Inventory:
        """The inventory of the last year. Totals use it, so that they never add years together."""
        return self.inventory.latest

    @property
    def all_years(self) -> Inventory:
        """The inventory that trends are drawn from."""
        return self.history or self.inventory

    @cached_property
    def trend_years(self) -> list[str]:
        """Every year from the first to the last. It is empty unless there are several years."""
        years = unique_values(self.all_years.rows.year)
        if len(years) < 2:
            return []
        return [str(year) for year in range(int(years[0]), int(years[-1]) + 1)]

    @property
    def is_monthly_edition(self) -> bool:
        return self.edition is not None and not self.edition.whole_year

    @cached_property
    def lead_months(self) -> list[str]:
        """The months that the summary leads with: an edition's month, or the latest year's."""
        if self.edition and self.is_monthly_edition:
            return [self.edition.month]
        periods = unique_values(self.latest_year.rows.period)
        months = sorted({month for period in periods for month in months_of(period)})
        return months_between(months[0], months[-1]) if months else []

    @property
    def lead_period(self) -> str:
        """The `lead_months` in words, such as 'March 2026', 'January to June 2026' or '2026'."""
        return span_title(self.lead_months)

    @property
    def is_partial(self) -> bool:
        """Whether the bad rows of some workbook were skipped."""
        return any(workbook.status == "partial" for workbook in self.inventory.workbooks)

    def with_year(self, title: str) -> str:
        """Add the latest year to a title, if the inventory has several years."""
        if self.latest_year is self.inventory:
            return title
        return f"{title}, {self.latest_year.rows.year.iloc[0]}"

    @cached_property
    def scope(self) -> str:
        """The line under the title, such as 'North · 2026-03 · 12 rows from 1 workbook'."""
        rows = self.inventory.rows
        if not len(rows):
            return "No activity rows were counted."
        regions, periods = unique_values(rows.region), unique_values(rows.period)
        months = sorted({month for period in periods for month in months_of(period)})
        if self.edition and months[-1] > self.edition.month:
            when = f"periods that start by {self.edition.month}"
        elif len(periods) == 1:
            when = periods[0]
        elif all(map(is_year, periods)):
            when = f"{periods[0]} to {periods[-1]}"
        else:
            when = f"{months[0]} to {months[-1]}"
        where = join_words(regions) if len(regions) <= 3 else count_of(len(regions), "region")
        reported_rows = count_of(int((rows.filled == "").sum()), "row")
        workbooks = count_of(len(unique_values(rows.report)), "workbook")
        return f"{where} · {when} · {reported_rows} from {workbooks}"

    @cached_property
    def about(self) -> list[tuple[str, str]]:
        """The program and the settings that decide the numbers, as (name, value) pairs."""
        local_factors = self.inventory.local
        entries = [("Program", f"asphalt-batch {__version__}")]
        if local_factors.name:
            digest = f", SHA-256 {local_factors.sha256}" if local_factors.sha256 else ""
            entries.append(("Local factors", local_factors.name + digest))
        sections = self.inventory.settings.model_dump(mode="json", include=_REPORTED_SETTINGS)
        for section, values in sections.items():
            for key, value in values.items():
                shown = local_factors.name if key == "local_factors" else value
                entries.append((f"{section}.{key}", _setting_text(shown)))
        return entries

    # Units.

    @property
    def unit(self) -> str:
        """The unit of mass that the settings choose for reports."""
        return self.inventory.settings.report.mass_unit

    @property
    def kg_per_unit(self) -> float:
        return REPORT_MASS_KG[self.unit]

    @property
    def in_us_units(self) -> bool:
        return uses_us_units(self.inventory.settings)

    def unit_of(self, pollutant: str) -> tuple[str, float]:
        """Return the pollutant's unit and the kg in one of it.

        Metals, PAHs and dioxins have a smaller unit, so that they do not look like zero.
        """
        unit = SHOWN_IN.get(pollutant, self.unit)
        if unit == "kg" and self.in_us_units:
            unit = "lb"
        return unit, REPORT_MASS_KG.get(unit, _KG_PER_GRAM)

    def format_mass(self, kg: float, pollutant: str = "") -> str:
        """Write kg in the pollutant's unit, such as '4.90 t'. NaN becomes 'NE'."""
        unit, kg_per_unit = self.unit_of(pollutant)
        return "NE" if np.isnan(kg) else f"{format_number(kg / kg_per_unit)} {unit}"

    # Pollutants and their totals.

    @property
    def uses_us_methods(self) -> bool:
        methods = self.inventory.settings.methods
        return methods.guidebook == "ap-42" or "epa-2018" in (
            methods.paving_voc,
            methods.roofing_voc,
        )

    def name_of(self, pollutant: str) -> str:
        """Return the name that the reader knows a pollutant by, such as VOC in the US."""
        return US_NAMES.get(pollutant, pollutant) if self.uses_us_methods else pollutant

    @cached_property
    def pollutants(self) -> list[str]:
        """The pollutants that get a column: all that have a number, or else just the first."""
        return list(self.inventory.total_kg) or self.inventory.pollutants[:1]

    @cached_property
    def lead_pollutants(self) -> list[str]:
        """The pollutants that get large figures: NMVOC and TSP, or else those of US inventories."""
        estimated = list(self.latest_year.total_kg)
        leads = US_HEADLINE if self.uses_us_methods else HEADLINE
        headline = [name for name in leads if name in estimated]
        in_report_unit = [name for name in estimated if name not in SHOWN_IN]
        return headline or in_report_unit[:1]

    @cached_property
    def pollutants_without_numbers_note(self) -> str:
        """A note that replaces the columns which would contain only notation keys."""
        pollutants_by_key: dict[str, list[str]] = {}
        for name in self.inventory.pollutants:
            if name not in self.pollutants:
                pollutants_by_key.setdefault(self.total.notation(name).at(0), []).append(name)
        return " ".join(
            f"{key} throughout: {join_words(names, most=40)}."
            for key, names in pollutants_by_key.items()
        )

    def mark_missing(self, totals: pd.DataFrame, *keys: str) -> pd.DataFrame:
        """Give `totals` the gap 'missing' where a region has not reported.

        The totals are grouped by `keys`, one of which must tell the years apart.
        """
        if self.coverage is None:
            return totals
        return with_coverage_gaps(totals, self.coverage, self.inventory.totals("source"), *keys)

    def latest_totals(self, *keys: str) -> pd.DataFrame:
        """Total the latest year by `keys`, marking what a region has not reported in that year."""
        if (cache_key := ("latest totals", *keys)) not in self._cache:
            totals, coverage = self.latest_year.totals(*keys), self.coverage
            if coverage is not None:
                if self.latest_year is not self.inventory:
                    year = self.latest_year.rows.year.iloc[0]
                    coverage = coverage[coverage.month.isin(months_of(year))]
                by_source = self.inventory.totals("source")
                totals = with_coverage_gaps(totals, coverage, by_source, *keys)
            self._cache[cache_key] = totals
        return self._cache[cache_key]

    def lead_totals(self, *keys: str) -> pd.DataFrame:
        """Total the `lead_months` by `keys`, which are among region, source and period."""
        if not self.is_monthly_edition:
            return self.latest_totals(*keys)
        return total(self.edition_months(self.lead_months), *keys)

    def edition_months(self, months: Sequence[str]) -> pd.DataFrame:
        """Return an edition's totals by region, source, period and month, in these months."""
        return self._edition_months[self._edition_months.month.isin(months)]

    @cached_property
    def _edition_months(self) -> pd.DataFrame:
        assert self.edition
        by_activity, inventory = self.edition.monthly_totals, self.inventory
        if not inventory.settings.methods.evaporation_lag:
            return by_activity
        # A month has the total of monthly.csv, and keeps the gaps that the edition found.
        keys = "region", "source", "period", "month"
        tables = [by_activity.assign(kg=np.nan), inventory.monthly(*keys)]
        if inventory.context:
            earlier, year = inventory.context.monthly(*keys), self.edition.month[:4]
            tables.append(earlier[map_values(earlier.month, lambda month: month < year, bool)])
        return concat_totals(tables, *keys)

    def _latest_grid(self, *keys: str) -> TotalsGrid:
        return TotalsGrid.from_totals(self.latest_totals(*keys), *keys)

    @cached_property
    def total(self) -> TotalsGrid:
        """The latest year's grand total, as one row."""
        return self._latest_grid()

    @cached_property
    def by_source(self) -> TotalsGrid:
        """The latest year's total for each source."""
        return self._latest_grid("source")

    @cached_property
    def by_region(self) -> TotalsGrid:
        """The latest year's total for each region, with the largest emitter first."""
        totals = self._latest_grid("region")
        lead_kg = np.nan_to_num(totals.kg(next(iter(self.lead_pollutants), "NMVOC")))
        return totals.take(np.argsort(-lead_kg, kind="stable"))

    @cached_property
    def intervals(self) -> dict[tuple[str, str], IntervalKg]:
        """The latest year's intervals by (source, pollutant). Without `detail` there are none."""
        if not self.detail:
            return {}
        table = self.latest_year.intervals()
        columns = ("source", "pollutant", "low_kg", "high_kg", "unquantified_kg")
        return {
            (source, pollutant): IntervalKg(low, high, unquantified)
            for source, pollutant, low, high, unquantified in row_tuples(table, *columns)
        }

    def emission_column(self, totals: TotalsGrid, pollutant: str) -> ReportColumn:
        """Return one pollutant of `totals` as a column in that pollutant's unit."""
        unit, kg_per_unit = self.unit_of(pollutant)
        return ReportColumn(
            f"{pollutant} [{unit}]",
            totals.kg(pollutant) / kg_per_unit,
            "amount",
            totals.notation(pollutant),
            totals.incomplete(pollutant),
            is_minor=pollutant in self.pollutants[POLLUTANTS_ACROSS:],
            is_hidden=pollutant not in self.pollutants,
        )

    def totals_table(
        self, title: str, totals: TotalsGrid, note: str = "", *, with_total: bool = False
    ) -> ReportTable:
        """Show the keys of `totals` and then each pollutant. `with_total` adds the grand total."""
        has_total = with_total and len(totals) > 0
        if has_total:
            totals = totals.with_last_row("Total", self.total)
        columns = [
            ReportColumn(key.capitalize(), source_names(labels) if key == "source" else labels)
            for key, labels in totals.keys.items()
        ]
        columns += [self.emission_column(totals, name) for name in self.inventory.pollutants]
        return ReportTable(title, columns, note, has_total)

    # What needs the reader's attention.

    @cached_property
    def alerts(self) -> list[Message]:
        """Why the totals may be wrong: unconfirmed or uncounted files, and gaps."""
        inventory = self.inventory
        messages = [
            *self.cautions,
            *unconfirmed.unconfirmed_alerts(inventory),
            *alerts.uncounted_file_alerts(inventory.workbooks, inventory.outstanding),
            *alerts.filled_gap_alerts(inventory.rows),
        ]
        if self.coverage is not None:
            month = self.edition.month if self.edition and self.is_monthly_edition else ""
            messages += alerts.missing_month_alerts(self.coverage[~self._is_earlier_year], month)
        return [*messages, *self.earlier_alerts]

    @cached_property
    def earlier_alerts(self) -> list[Message]:
        """Those of the `alerts` that touch only the years before the latest."""
        messages: list[Message] = []
        if self.coverage is not None:
            messages += alerts.earlier_gap_alerts(self.coverage[self._is_earlier_year])
        if self.edition and (context := self.inventory.context):
            messages += unconfirmed.earlier_years_alerts(context, self.edition.month[:4])
        return messages

    @cached_property
    def _is_earlier_year(self) -> Mask:
        """For each row of `coverage`, whether it is before the year of the `lead_months`."""
        assert self.coverage is not None
        year = self.lead_months[0][:4] if self.lead_months else ""
        return map_values(self.coverage.month, lambda month: month < year, bool)

    def affected_amount(self, warning: Message) -> str:
        """Say how much a warning affects, such as '1.20 t NMVOC (35%)', or '' if it is unknown."""
        if not warning.pollutant:
            return ""
        kg = np.nan if warning.affected_kg is None else warning.affected_kg
        amount = f"{self.format_mass(kg, warning.pollutant)} {warning.pollutant}"
        share = self.inventory.share(warning)
        return amount if np.isnan(share) else f"{amount} ({format_percent(share)})"


def span_title(months: Sequence[str]) -> str:
    """Name a run of months in one year: 'March 2026', 'January to June 2026' or '2026'."""
    if len(months) in (0, 12):
        return months[0][:4] if months else ""
    last = month_title(months[-1])
    return last if len(months) == 1 else f"{month_title(months[0]).split()[0]} to {last}"


def is_year(period: str) -> bool:
    """Whether a period is a whole year, such as '2026', and not '2026-Q1' or '2026-03'."""
    return period.isdecimal()


def row_tuples(table: pd.DataFrame, *columns: str) -> list[tuple]:
    """Return some columns row by row. On a small table it is much quicker than `itertuples`."""
    return list(zip(*(table[column].tolist() for column in columns), strict=True))


def _setting_text(value: object) -> str:
    if value in (None, "", [], {}):
        return "not set"
    return value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)
