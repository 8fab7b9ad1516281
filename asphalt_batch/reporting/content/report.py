"""What a report is about, and the summary that opens it."""

from __future__ import annotations

import json
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, wraps
from typing import Any, NamedTuple, TypeVar

import numpy as np
import pandas as pd

from asphalt_batch.analysis import quality
from asphalt_batch.analysis.coverage import account, marked
from asphalt_batch.analysis.edition import EditionFigures
from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.uncertainty import ALL_SOURCES
from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import count_of, format_number, format_percent, join_words, name_key
from asphalt_batch.factors.pollutants import FULL_NAMES, HEADLINE, SHOWN_IN
from asphalt_batch.messages import Message
from asphalt_batch.reporting.content import alerts
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.table import Col, Table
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
# The pollutants that a page has room for beside each other.
MAIN = 8
COLOURS = dict(zip(SOURCES, _PALETTE * 2, strict=False))
NOTATION_NOTE = (
    "NE: not estimated, and missing: not reported. Neither is zero. NA: not applicable. "
    "Pollutants overlap, so never add across them."
)
Part = TypeVar("Part")


class Headline(NamedTuple):
    pollutant: str
    full_name: str
    amount: float
    low: float
    high: float
    # The share that has no published interval.
    unquantified: float
    largest_source: str
    largest_share: float
    incomplete: bool
    unit: str


class Span(NamedTuple):
    """One pollutant over a stretch of time, and how it compares."""

    label: str
    kg: float
    amount: str
    remark: str
    incomplete: bool


def source_names(sources: Labels) -> Labels:
    return sources.map(lambda key: SOURCES[key].name if key in SOURCES else key.capitalize())


def made_once(make: Callable[[Report], Part]) -> Callable[[Report], Part]:
    """For a part that both the Excel report and the page show."""

    @wraps(make)
    def part(report: Report) -> Part:
        if make not in report._parts:
            report._parts[make] = make(report)
        return report._parts[make]

    return part


@dataclass
class Report:
    inventory: Inventory
    title: str
    edition: EditionFigures | None = None
    # False leaves out species, months, subregions and uncertainty.
    detail: bool = True
    # A batch's summary lists the rows only while they are few.
    most_rows: int | None = None
    # The account that marks its totals. One workbook's report has none.
    coverage: pd.DataFrame | None = None
    # What a submission changed, and alerts from outside the inventory.
    changes: Sequence[str] = ()
    cautions: Sequence[Message] = ()
    # Of a year's edition: that year and all before it.
    history: Inventory | None = None
    _parts: dict[object, Any] = field(default_factory=dict, init=False, repr=False)

    @property
    def latest(self) -> Inventory:
        """What the totals are of. No figure for a reader adds years together."""
        return self.inventory.latest

    @property
    def series(self) -> Inventory:
        return self.history or self.inventory

    @property
    def is_monthly(self) -> bool:
        return self.edition is not None and not self.edition.whole_year

    @property
    def totals_title(self) -> str:
        """A month's edition counts a quarter or year that has begun, so its sum may run ahead."""
        if self.is_monthly:
            return "All standing rows, with quarters and years in full"
        return self.dated("Totals")

    def dated(self, title: str) -> str:
        """With the year that it is of, if there are several."""
        return (
            title if self.latest is self.inventory else f"{title}, {self.latest.rows.year.iloc[0]}"
        )

    def of_region(self, region: str) -> Report:
        """Built from that region's rows alone."""
        inventory, edition = quality.of_region(self.inventory, region), self.edition
        covered = None if self.coverage is None else account(inventory.rows, inventory.settings)
        if edition and inventory.context:
            own = map_values(
                edition.changes.region, lambda n: name_key(n) == name_key(region), bool
            )
            own &= not self.inventory.settings.series.late_months  # those move with the others
            before = edition.previous, edition.changes[own]
            edition = replace(
                EditionFigures.of(edition.month, inventory.context, *before),
                whole_year=edition.whole_year,
            )
            covered = edition.this_year
        history = self.history and inventory.context
        return replace(
            self, inventory=inventory, edition=edition, coverage=covered, history=history
        )

    @property
    def unit(self) -> str:
        return self.inventory.settings.report.mass_unit

    @property
    def unit_kg(self) -> float:
        return REPORT_MASS_KG[self.unit]

    @property
    def in_us_units(self) -> bool:
        return self.unit in ("lb", "short ton")

    def unit_of(self, pollutant: str) -> tuple[str, float]:
        """Metals, PAHs and dioxins have a smaller unit, so that they do not read as nothing."""
        unit = SHOWN_IN.get(pollutant, self.unit)
        unit = "lb" if unit == "kg" and self.in_us_units else unit
        return unit, REPORT_MASS_KG.get(unit, 1e-3)

    def mass(self, kg: float, pollutant: str = "") -> str:
        unit, size = self.unit_of(pollutant)
        return "NE" if np.isnan(kg) else f"{format_number(kg / size)} {unit}"

    @cached_property
    def pollutants(self) -> list[str]:
        """Those with a column: all that have a number, or if none has, the first."""
        return list(self.inventory.total_kg) or self.inventory.pollutants[:1]

    @cached_property
    def without_numbers(self) -> str:
        """One line in place of the columns that would hold notation keys only."""
        by_key: dict[str, list[str]] = {}
        for name in (name for name in self.inventory.pollutants if name not in self.pollutants):
            by_key.setdefault(self.total.notation(name).at(0), []).append(name)
        return " ".join(
            f"{key} throughout: {join_words(own, most=40)}." for key, own in by_key.items()
        )

    @cached_property
    def lead_pollutants(self) -> list[str]:
        estimated = list(self.latest.total_kg)
        return [name for name in HEADLINE if name in estimated] or [
            n for n in estimated if n not in SHOWN_IN
        ][:1]

    def grid(self, *keys: str) -> Grid:
        totals, account = self.latest.totals(*keys), self.coverage
        if account is not None:
            if self.latest is not self.inventory:
                year = self.latest.rows.year.iloc[0]
                account = account[map_values(account.month, lambda m: m[:4] == year, bool)]
            totals = marked(totals, account, self.inventory.totals("source"), *keys)
        return Grid.of(totals, *keys)

    def marked(self, totals: pd.DataFrame, *keys: str) -> pd.DataFrame:
        """For totals whose keys tell the years apart."""
        if self.coverage is None:
            return totals
        return marked(totals, self.coverage, self.inventory.totals("source"), *keys)

    @cached_property
    def total(self) -> Grid:
        return self.grid()

    @cached_property
    def bounds(self) -> dict[tuple[str, str], tuple[float, ...]]:
        """By source and pollutant: the low, high and unquantified kg."""
        if not self.detail:
            return {}
        table = self.latest.intervals()
        names = ("source", "pollutant", "low_kg", "high_kg", "unquantified_kg")
        return {row[:2]: row[2:] for row in zip(*(table[n].tolist() for n in names), strict=True)}

    @cached_property
    def by_source(self) -> Grid:
        return self.grid("source")

    @cached_property
    def by_region(self) -> Grid:
        """The largest first."""
        totals = self.grid("region")
        lead = np.nan_to_num(totals.kg(next(iter(self.lead_pollutants), "NMVOC")))
        return totals.take(np.argsort(-lead, kind="stable"))

    @cached_property
    def scope(self) -> str:
        rows = self.inventory.rows
        if not len(rows):
            return "No activity rows were counted."
        regions, periods = unique_values(rows.region), unique_values(rows.period)
        months = sorted({month for period in periods for month in months_of(period)})
        ends = periods if set(map(len, periods)) == {4} else months
        when = periods[0] if len(periods) == 1 else f"{ends[0]} to {ends[-1]}"
        if self.edition and months[-1] > self.edition.month:
            when = f"periods that start by {self.edition.month}"
        where = join_words(regions) if len(regions) <= 3 else count_of(len(regions), "region")
        workbooks = count_of(len(unique_values(rows.report)), "workbook")
        return (
            f"{where} · {when} · {count_of(int((rows.filled == '').sum()), 'row')} from {workbooks}"
        )

    @cached_property
    def headlines(self) -> list[Headline]:
        found = []
        for name, kg in self.latest.total_kg.items():
            parts = np.nan_to_num(self.by_source.kg(name))
            low, high, unquantified = self.bounds.get((ALL_SOURCES, name), (kg, kg, kg))
            if low == high:
                low = high = np.nan
            largest = SOURCES[self.by_source.keys["source"].at(int(parts.argmax()))].name
            amounts = (value / self.unit_of(name)[1] for value in (kg, low, high))
            shares = (unquantified / kg, largest, parts.max() / kg) if kg else (0.0, "", 0.0)
            incomplete = bool(self.total.incomplete(name)[0])
            found.append(
                Headline._make(
                    (name, FULL_NAMES[name], *amounts, *shares, incomplete, self.unit_of(name)[0])
                )
            )
        return found

    @cached_property
    def alerts(self) -> list[Message]:
        found = [
            *self.cautions,
            *alerts.uncounted_file_alerts(self.inventory.workbooks, self.inventory.outstanding),
        ]
        found += alerts.filled_gap_alerts(self.inventory.rows)
        if self.coverage is not None:
            found += alerts.missing_month_alerts(
                self.coverage,
                self.edition.month if self.edition and not self.edition.whole_year else "",
            )
        return found

    def alerts_beside(self, spans: Mapping[str, Sequence[Span]]) -> list[Message]:
        """Those of an edition's first screen, and last what the mark on its figures means."""
        if not self.edition:
            return self.alerts
        booked = self.edition.year_to_date
        found = [*self.alerts, *alerts.notation_key_alerts(booked[booked.pollutant.isin(list(spans))])]
        if any(span.incomplete for own in spans.values() for span in own):
            found.append(alerts.incomplete_mark_alert(self.inventory.outstanding))
        return found

    @property
    def is_partial(self) -> bool:
        return any(workbook.status == "partial" for workbook in self.inventory.workbooks)

    def emission_columns(self, totals: Grid, names: list[str] | None = None) -> list[Col]:
        return [
            Col(
                f"{name} [{self.unit_of(name)[0]}]",
                totals.kg(name) / self.unit_of(name)[1],
                "amount",
                totals.notation(name),
                totals.incomplete(name),
                is_minor=name in self.pollutants[MAIN:],
                is_hidden=name not in self.pollutants,
            )
            for name in (self.inventory.pollutants if names is None else names)
        ]

    def totals_table(
        self, title: str, totals: Grid, note: str = "", *, total: bool = False
    ) -> Table:
        if total := total and len(totals) > 0:
            totals = totals.followed_by("Total", self.total)
        keys = {k: source_names(own) if k == "source" else own for k, own in totals.keys.items()}
        columns = [Col(name.capitalize(), labels) for name, labels in keys.items()]
        return Table(title, columns + self.emission_columns(totals), note, total)

    @cached_property
    def about(self) -> list[tuple[str, str]]:
        """The program and the settings that decide the numbers. Mail settings stay out."""
        inventory = self.inventory
        entries = [("Program", f"asphalt-batch {__version__}")]
        if inventory.local.name:
            entries.append(
                (
                    "Local factors",
                    ", SHA-256 ".join(filter(None, (inventory.local.name, inventory.local.sha256))),
                )
            )
        sections = {"input", "methods", "uncertainty", "quality", "report", "series"}
        for section, values in inventory.settings.model_dump(mode="json", include=sections).items():
            for key, value in values.items():
                shown = inventory.local.name if key == "local_factors" else value
                unset = shown is None or shown in ("", [], {})
                text = shown if isinstance(shown, str) else json.dumps(shown, ensure_ascii=False)
                entries.append((f"{section}.{key}", "not set" if unset else text))
        return entries

    def stake(self, finding: Finding) -> str:
        if not (name := finding.pollutant):
            return ""
        share, mass = self.inventory.share(finding), self.mass(finding.at_stake_kg, name)
        return f"{mass} {name}" + ("" if np.isnan(share) else f" ({format_percent(share)})")


Alert = lambda title, detail: Message("", "", "warning", detail, "", "", title)  # noqa # SHIM
