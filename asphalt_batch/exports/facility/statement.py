"""What a facility's yearly statement says, as a `Document`."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from asphalt_batch.analysis import facility_totals, limits
from asphalt_batch.analysis.facility_months import MonthlySums
from asphalt_batch.analysis.hazardous import TOTAL_HAP
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import GAPS, INCOMPLETE_GAPS, MISSING
from asphalt_batch.common.periods import format_month_ranges, months_of
from asphalt_batch.exports.facility import inputs, months, processes
from asphalt_batch.exports.facility.lines import (
    PLANT_AND_PAVING,
    WHOLE_PLANT,
    process_lines,
    unit_name,
)
from asphalt_batch.exports.facility.months import mark_of
from asphalt_batch.factors import AP_42
from asphalt_batch.messages import Message, message
from asphalt_batch.reporting.content import alerts
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit
from asphalt_batch.reporting.content.document import (
    Block,
    Document,
    KeyFigure,
    KeyFigures,
    Section,
    Table,
    Text,
)
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.tables import ColumnStyle, ReportTable
from asphalt_batch.reporting.content.unconfirmed import unconfirmed_alerts
from asphalt_batch.sheets import VENTED
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import KG_PER_LB
from asphalt_batch.version import __version__

_MOST_POLLUTANTS_ACROSS = 10
_MOST_KEY_FIGURES = 3


def _says(name: str) -> str:
    return message(name).found


class FacilityStatement:
    """The statement of an inventory that has one facility and one year, and a wider `context`."""

    def __init__(self, inventory: Inventory, *, has_uncounted_files: bool = False) -> None:
        self.inventory, self.report = inventory, Report(inventory, "")
        self._has_uncounted_files = has_uncounted_files
        self.region, self.facility, self.year = inventory.rows[["region", "facility", "year"]].iloc[
            0
        ]
        self.months = list(months_of(self.year))
        self.sources = unique_values(inventory.rows.source)
        self.lines = process_lines(inventory)
        self.calculation = processes.calculation_table(self.lines, self.report)

        whole = inventory.context or inventory
        is_own = (whole.rows.region == self.region) & (whole.rows.facility == self.facility)
        self._totals = facility_totals.FacilityTotals(whole, is_own.to_numpy(), self.months[-1])
        self._emitted = {
            name: self._in_year(self._totals.emitted(name))
            for name in (*inventory.total_kg, TOTAL_HAP)
        }

    def _in_year(self, sums: MonthlySums) -> MonthlySums:
        """The facility's sums, with one entry for each month of the year."""
        first = self._totals.grid.months.index(self.months[0])
        return MonthlySums._make(values[0, first : first + len(self.months)] for values in sums)

    @cached_property
    def _throughput(self) -> dict[str, MonthlySums]:
        unit, per_tonne = asphalt_unit(self.inventory.settings)
        amounts = self._totals.inventory.rows.tonnes.to_numpy() * per_tonne
        return {
            f"{SOURCES[source].name} [{unit}]": self._in_year(self._totals.handled(source, amounts))
            for source in self.sources
        }

    @cached_property
    def usage(self) -> pd.DataFrame:
        """The facility's rows of `limits.usage`."""
        register = self.inventory.settings.inventory
        key = register.facility_key(self.region, self.facility)
        own = [
            n for n, limit in enumerate(register.limits) if limits.key_of(limit, register) == key
        ]
        usage = limits.usage(self.inventory, self.months[-1])
        return usage[usage.number.isin(own) & usage.month.isin(["", *self.months])]

    @cached_property
    def alerts(self) -> list[Message]:
        """What a reader must know before the figures. It names no other facility."""
        found = [
            *months.limit_alerts(self.usage, self.report),
            *unconfirmed_alerts(self.inventory),
            *alerts.filled_gap_alerts(self.inventory.rows),
        ]
        gaps = [sums.gap for sums in (*self._emitted.values(), *self._throughput.values())]
        is_missing = (np.array(gaps) == GAPS.index(MISSING)).any(axis=0)
        if missing := [
            month for month, lacks in zip(self.months, is_missing, strict=True) if lacks
        ]:
            found.append(message("statement-months-missing", months=format_month_ranges(missing)))
        if self._has_uncounted_files:
            found.append(message("statement-files-uncounted"))
        if (self.lines.process == PLANT_AND_PAVING).any():
            found.append(message("statement-includes-paving"))
        return found

    def document(self) -> Document:
        """The statement: the totals and limits first, and then what they are made of."""
        opening: list[Block] = [self._key_figures()] if self.inventory.total_kg else []
        if self.alerts:
            opening.insert(0, Text([alert.message for alert in self.alerts], "alert"))
        sections = [
            Section("", opening),
            Section("Emissions by unit and process", list(self._by_process())),
            Section("Limits", self._limits()),
            Section("Not included", [Text(list(self._not_included()), "list")]),
            Section("Month by month", list(self._by_month())),
            Section("How each emission was calculated", self._calculation(), starts_page=True),
            Section("Species and hazardous air pollutants", [self._species()]),
            Section(
                "Assumptions",
                [Text(self._assumptions() or [_says("statement-text.no-defaults")], "list")],
            ),
        ]
        scope = f"{self.region} · January to December {self.year} · asphalt-batch {__version__}"
        return Document(f"{self.facility}: emission statement for {self.year}", scope, sections)

    def calculation_sheet(self) -> ReportTable:
        """Every line in one table that can be filtered and added up."""
        styles: dict[str, ColumnStyle] = {
            str(header): "amount" if pd.api.types.is_numeric_dtype(values) else "text"
            for header, values in self.calculation.items()
        }
        rows = list(self.calculation.itertuples(index=False, name=None))
        return ReportTable.from_rows("Calculation", styles | {"Reference": "prose"}, rows)

    def _header(self, pollutant: str) -> str:
        """The pollutant's name, with its unit if that is not the one in the table's title."""
        name, unit = self.report.name_of(pollutant), self.report.unit_of(pollutant)[0]
        return name if unit == self.report.unit else f"{name} [{unit}]"

    def _year_total(self, pollutant: str) -> tuple[float, str]:
        """The year's amount in the report's unit, and its mark."""
        sums = self._emitted[pollutant]
        kg = np.nan if np.isnan(sums.amount).all() else np.nansum(sums.amount)
        return kg / self.report.unit_of(pollutant)[1], mark_of(kg, bool(sums.complete.all()))

    def _key_figures(self) -> KeyFigures:
        figures = []
        for name in (*self.report.lead_pollutants[:_MOST_KEY_FIGURES], TOTAL_HAP):
            amount, mark = self._year_total(name)
            unit = self.report.unit_of(name)[0]
            figures.append(KeyFigure(self.report.name_of(name), amount, unit, mark))
        return KeyFigures(figures)

    @staticmethod
    def _in_groups(pollutants: Sequence[str]) -> Iterator[Sequence[str]]:
        """Yield as many pollutants at a time as fit across a page."""
        for start in range(0, len(pollutants), _MOST_POLLUTANTS_ACROSS):
            yield pollutants[start : start + _MOST_POLLUTANTS_ACROSS]

    def _by_process(self) -> Iterator[Block]:
        names = list(dict.fromkeys(self.lines.process))
        for pollutants in self._in_groups(list(self.inventory.total_kg)):
            cells: dict[str, object] = {"Unit or process": [*names, "Total"]}
            marks = {}
            for pollutant in pollutants:
                groups = self.lines[self.lines.pollutant == pollutant].groupby("process")
                kg = groups.kg.sum(min_count=1).reindex(names)
                gaps = groups.gap.min().astype(object).reindex(names, fill_value="–")
                total, total_mark = self._year_total(pollutant)
                header = self._header(pollutant)
                cells[header] = [*(kg / self.report.unit_of(pollutant)[1]), total]
                marks[header] = [*map(mark_of, kg, ~gaps.isin(INCOMPLETE_GAPS), gaps), total_mark]
            title = f"Emissions in {self.year} [{self.report.unit}]"
            yield Table(title, pd.DataFrame(cells), pd.DataFrame(marks), has_total=True)
        notes = [_says("statement-text.marks"), self.report.pollutants_without_numbers_note]
        if (self.lines.process == WHOLE_PLANT).any():
            notes.append(_says("statement-text.whole-plant"))
        yield Text([note for note in notes if note], "note")

    def _limits(self) -> list[Block]:
        if self.usage.empty:
            return [Text([_says("statement-text.no-limits")])]
        start = min(months_of(period)[0] for period in self._totals.inventory.rows.period)
        return [months.limits_table(self.usage, self.report, start)]

    def _not_included(self) -> Iterator[str]:
        yield _says("statement-text.not-included")
        if "hot_mix" in self.sources:
            is_left_out = not self.inventory.settings.methods.plant_emissions
            yield _says(
                "statement-text.plants-left-out" if is_left_out else "statement-text.plant-dust"
            )
        if any(source != "hot_mix" for source in self.sources):
            yield _says("statement-text.other-hap")
        if "hot_mix" in self.sources and set(self.sources).isdisjoint(VENTED):
            yield _says("statement-text.no-tanks")

    def _by_month(self) -> Iterator[Block]:
        yield months.month_table("Throughput", self.months, self._throughput)
        estimated = [name for name in self._emitted if not np.isnan(self._year_total(name)[0])]
        for pollutants in self._in_groups(estimated):
            columns = {}
            for name in pollutants:
                sums, kg_per_unit = self._emitted[name], self.report.unit_of(name)[1]
                columns[self._header(name)] = sums._replace(
                    amount=sums.amount / kg_per_unit, rolling=sums.rolling / kg_per_unit
                )
            title = f"Emissions in each month [{self.report.unit}]"
            yield months.month_table(title, self.months, columns)
            title = f"Emissions in the 12 months that end with each month [{self.report.unit}]"
            yield months.month_table(title, self.months, columns, rolling=True)
        if any(len(months_of(period)) > 1 for period in unique_values(self.inventory.rows.period)):
            yield Text([_says("statement-text.spread")], "note")
        yield from months.limit_tables(self.usage, self.report)

    def _calculation(self) -> list[Block]:
        references = list(dict.fromkeys(filter(None, self.lines.reference)))
        return [
            Text([_says("statement-text.equation")], "note"),
            *processes.process_tables(self.calculation, references),
            Text([f"{number}. {text}" for number, text in enumerate(references, 1)], "note"),
            *inputs.input_tables(self.report),
        ]

    def _species(self) -> Block:
        species = facility_totals.species_by_year(self.inventory)
        if species.empty:
            return Text([_says("statement-text.no-species")])
        unit, kg_per_unit = ("lb", KG_PER_LB) if self.report.in_us_units else ("kg", 1.0)
        header = f"Emission [{unit}]"
        cells = {
            "Species": species.species.astype(object),
            "CAS number": species.cas.astype(object),
            "Hazardous": species.hazardous.astype(object).replace("total", ""),
            header: species.emission_kg / kg_per_unit,
        }
        has_every_month = not (self._emitted[TOTAL_HAP].gap == GAPS.index(MISSING)).any()
        is_complete = (species.complete == "yes") & has_every_month
        marks = pd.DataFrame({header: list(map(mark_of, species.emission_kg, is_complete))})
        is_ap_42 = self.inventory.settings.methods.guidebook == AP_42
        note = _says(
            "statement-text.species-ap-42" if is_ap_42 else "statement-text.species-guidebook"
        )
        has_total = species.species.iloc[-1] == TOTAL_HAP
        return Table("", pd.DataFrame(cells), marks, note=note, has_total=has_total)

    def _assumptions(self) -> list[str]:
        """Each assumption, after the units that it is about."""
        units_of: dict[str, list[str]] = {}
        used = self.inventory.rows[["source", "tank", "basis"]].drop_duplicates()
        for source, tank, basis in used.itertuples(index=False):
            for one in self.inventory.bases[basis].assumptions:
                text = f"{one.label[:1].upper()}{one.label[1:]}. {one.why}"
                units_of.setdefault(text, []).append(unit_name(source, tank))
        return [f"{', '.join(dict.fromkeys(units))}: {text}" for text, units in units_of.items()]
