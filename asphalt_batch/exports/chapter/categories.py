"""Dividing an inventory into the chapter's categories: NFR codes, or in the US its sources."""

from __future__ import annotations

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.coverage import GAP_STATES, with_coverage_gaps
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.calculation.emissions import LOCAL_METHOD
from asphalt_batch.calculation.results import EstimateBasis
from asphalt_batch.common.frames import map_categories, map_values, unique_values
from asphalt_batch.common.notation import GAPS, MISSING, NOTATION_KEYS
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.exports.annex_rows import AnnexEntry, annex_rows, sector_of
from asphalt_batch.exports.chapter.wording import IMPORTED_ACTIVITY, IMPORTED_AREA, WORDING
from asphalt_batch.exports.request import (
    ExportRequest,
    PreviousEdition,
    SelectedYears,
    select_years,
)
from asphalt_batch.factors.pollutants import OTHER_NAMES
from asphalt_batch.factors.publications import LOCAL_PREFIX
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.summary.marks import marks_of
from asphalt_batch.sources import SOURCES

TIER_1 = "Tier 1"
_MOST_LEAD_POLLUTANTS = 2
# The reference that `import nfr` gives to a factor or a notation key.
_IMPORTED_REFERENCE = re.compile(r"(?:implied: emission over activity|notation key) in (.+)")


def annex_of(reference: str) -> str:
    """The name of the Annex I workbook that a local factor was imported from, or ''."""
    found = _IMPORTED_REFERENCE.fullmatch(reference.removeprefix(LOCAL_PREFIX))
    return found[1] if found else ""


@dataclass
class Chapter:
    """What all categories share."""

    year: str
    # The report of the chapter's year, which knows the reader's units and pollutant names.
    report: Report
    # All years up to the chapter's, with every month's coverage.
    series: SelectedYears
    previous: PreviousEdition | None
    # The pollutants for which each NFR code is a key category. An empty list names none of them.
    key_categories: dict[str, list[str]]
    # The rows of Annex I, by NFR code. It is empty under the US methods.
    annex: dict[str, list[AnnexEntry]]

    @property
    def is_us(self) -> bool:
        return self.report.uses_us_methods

    def header(self, pollutant: str) -> str:
        """Such as 'NMVOC [t]'."""
        return f"{self.report.name_of(pollutant)} [{self.report.unit_of(pollutant)[0]}]"

    def names(self, pollutants: Sequence[str]) -> str:
        return join_words(map(self.report.name_of, pollutants), most=len(pollutants))


@dataclass
class Category:
    """One NFR code or, under the US methods, one source."""

    chapter: Chapter
    code: str

    @property
    def title(self) -> str:
        if self.chapter.is_us:
            return SOURCES[self.code].name
        return f"{self.code} {sector_of(self.code).long_name}".strip()

    def part_of(self, inventory: Inventory) -> Inventory:
        """The inventory of this category alone. One row's pollutants can be in two NFR codes."""
        if self.chapter.is_us:
            return inventory.only(inventory.rows.source == self.code)
        positions = inventory.emissions.position[inventory.emissions.nfr == self.code]
        part = inventory.only(inventory.rows.index.isin(positions))
        elsewhere = part.emissions[part.emissions.nfr != self.code]
        is_elsewhere = np.zeros(part.kg.shape, bool)
        is_elsewhere[
            part.kg.index.get_indexer(pd.Index(elsewhere.position)),
            part.kg.columns.get_indexer(pd.Index(elsewhere.pollutant)),
        ] = True
        return replace(
            part,
            emissions=part.emissions[part.emissions.nfr == self.code],
            kg=part.kg.mask(is_elsewhere),
            gaps=part.gaps.mask(is_elsewhere, GAPS.index("NA")),
        )

    @cached_property
    def series(self) -> Inventory:
        return self.part_of(self.chapter.series.inventory)

    @property
    def inventory(self) -> Inventory:
        """The category in the chapter's year."""
        return self.series.latest

    @cached_property
    def imported_sources(self) -> list[str]:
        """The sources that hold an Annex I's activity. The rows do not say what that measures."""
        local_factors = self.series.local.factors
        imported = {local.source for local in local_factors if annex_of(local.factor.reference)}
        return [source for source in unique_values(self.series.rows.source) if source in imported]

    def is_imported_area(self, source: str) -> bool:
        return source == "roofing" and source in self.imported_sources

    def source_name(self, source: str) -> str:
        if self.is_imported_area(source):
            return IMPORTED_AREA
        return IMPORTED_ACTIVITY if source in self.imported_sources else SOURCES[source].name

    @cached_property
    def years_by_key(self) -> dict[str, list[int]]:
        """The years in which each notation key stands for an activity or an emission."""
        tables = (self.series.rows, self.series.emissions_with("year"))
        years = {
            key: {year for one in tables for year in unique_values(one.year[one.notation == key])}
            for key in NOTATION_KEYS
        }
        return {key: sorted(map(int, found)) for key, found in years.items() if found}

    @cached_property
    def years(self) -> list[str]:
        """Every year from its first to the chapter's, with or without figures."""
        first = int(unique_values(self.series.rows.year)[0])
        return [str(year) for year in range(first, int(self.chapter.year) + 1)]

    @property
    def pollutants(self) -> list[str]:
        """Those that have a number in the chapter's year."""
        return list(self.inventory.total_kg)

    @cached_property
    def lead_pollutants(self) -> list[str]:
        """Those that get a chart: any for which it is a key category, and then the usual ones."""
        named = self.chapter.key_categories.get(self.code, [])
        usual = [name for name in self.chapter.report.lead_pollutants if name in self.pollutants]
        leads = list(dict.fromkeys([*named, *usual])) or self.pollutants
        return leads[: max(len(named), _MOST_LEAD_POLLUTANTS)]

    @cached_property
    def missing(self) -> pd.DataFrame:
        """The region, source, month and year of each report that is missing or partial."""
        coverage = self.chapter.series.coverage
        # A region that never reported has no source, and may have any.
        sources = [*unique_values(self.series.rows.source), ""]
        missing = coverage[coverage.state.isin(GAP_STATES) & coverage.source.isin(sources)]
        return missing.assign(year=map_categories(missing.month, lambda month: month[:4]))

    @cached_property
    def totals(self) -> pd.DataFrame:
        """Totals by year, with the gap of any missing report, as in the other reports."""
        by_source = self.series.totals("source")
        totals = with_coverage_gaps(self.series.totals("year"), self.missing, by_source, "year")
        return totals.astype({"year": str, "pollutant": str, "gap": str})

    @cached_property
    def kg(self) -> pd.DataFrame:
        """The total of each year (rows) and pollutant (columns)."""
        kg = self.totals.pivot(index="year", columns="pollutant", values="kg")
        return kg.reindex(self.years)

    @cached_property
    def marks(self) -> pd.DataFrame:
        """The mark after each total in `kg`, or what stands in its place if it has no number."""
        totals = self.totals.assign(mark=marks_of(self.totals))
        marks = totals.pivot(index="year", columns="pollutant", values="mark")
        return marks.reindex(self.years).fillna(MISSING)

    @cached_property
    def estimates(self) -> pd.DataFrame:
        """The year's emission lines that have a number, with their `source` and `tier`."""
        lines = self.inventory.emissions_with("source").dropna(subset="kg")
        methods = WORDING["methods"]
        tiers = map_values(lines.method, lambda name: methods.get(name, {}).get("tier", ""), object)
        repeats_tier_1 = np.array([_repeats_tier_1(basis) for basis in self.inventory.bases])
        tiers[(lines.method == LOCAL_METHOD).to_numpy() & repeats_tier_1[lines.basis]] = TIER_1
        return lines.assign(tier=tiers)

    @cached_property
    def factors(self) -> pd.DataFrame:
        """Each `factor` that the year's estimates use, with its `source`."""
        uses = self.estimates[["source", "basis"]].drop_duplicates()
        pairs = dict.fromkeys(
            (source, factor)
            for source, basis in uses.to_numpy()
            for factor in self.inventory.bases[basis].factors
            if factor.reference != "physical constant"
        )

        def place(pair: tuple[str, factors.Factor]) -> tuple[object, ...]:
            source, factor = pair
            role = ("factor", "share", "abatement", "parameter").index(factor.role)
            return list(SOURCES).index(source), role, factor.quantity, factor.keys

        return pd.DataFrame(sorted(pairs, key=place), columns=["source", "factor"], dtype=object)


def _repeats_tier_1(basis: EstimateBasis) -> bool:
    """Whether a local factor cites a Tier 1 table, as an imported one does if it is equal to it."""
    tier_1_factors = [
        *factors.select("hot_mix", "emission factor", plant=""),
        *factors.select("roofing_products", "emission factor", saturator=""),
    ]
    cited = {factor.reference for factor in basis.factors if factor.is_local}
    return any(LOCAL_PREFIX + factor.reference in cited for factor in tier_1_factors)


def categories_of(
    request: ExportRequest, selection: SelectedYears, key_categories: Sequence[str]
) -> tuple[Chapter, list[Category]]:
    """Return the chapter of the selected year, and each category that has rows in that year."""
    inventory = selection.inventory
    [year] = unique_values(inventory.rows.year)
    whole = request.inventory.context or request.inventory
    years = [int(other) for other in unique_values(whole.rows.year) if other <= year]
    report = Report(inventory, "")
    annex = {} if report.uses_us_methods else annex_rows(inventory, selection.coverage)[0]
    keys = _read_key_categories(key_categories, inventory, year)
    chapter = Chapter(year, report, select_years(whole, years), request.previous, keys, annex)
    if chapter.is_us:
        codes = unique_values(inventory.rows.source)
    else:
        # Paving and roofing come before the codes that asphalt shares with other industries.
        with_rows = annex.keys() & set(unique_values(inventory.emissions.nfr))
        codes = sorted(with_rows, key=lambda code: (not code.startswith("2D3"), code))
    return chapter, [Category(chapter, code) for code in codes]


def _read_key_categories(
    texts: Sequence[str], inventory: Inventory, year: str
) -> dict[str, list[str]]:
    """Read texts such as '2D3b', '2D3b,2D3c' and '2.D.3.b:NMVOC,PM10'."""
    lines = inventory.emissions
    codes = {match_key(code): code for code in unique_values(lines.nfr)}
    key_categories: dict[str, list[str]] = {}
    for text in texts:
        code_list, _, pollutant_list = text.partition(":")
        for typed_code in code_list.split(","):
            if not (code := codes.get(match_key(typed_code))):
                choices = join_words(codes.values(), "or")
                problem = "chapter-key-category-unknown"
                raise UsageError(message(problem, text=typed_code, year=year, choices=choices))
            estimated = unique_values(lines.pollutant[(lines.nfr == code) & lines.kg.notna()])
            by_key = {
                match_key(spelling): name
                for name in estimated
                for spelling in (name, *OTHER_NAMES[name])
            }
            pollutants = key_categories.setdefault(code, [])
            # A comma inside brackets is part of a name, as in Indeno(1,2,3-cd)pyrene.
            for typed in filter(None, re.split(r",(?![^(]*\))", pollutant_list)):
                if match_key(typed) not in by_key:
                    choices = join_words(estimated, "or") or "the code alone"
                    raise UsageError(
                        message(
                            "chapter-key-pollutant-unknown",
                            code=code,
                            text=typed,
                            year=year,
                            choices=choices,
                        )
                    )
                if by_key[match_key(typed)] not in pollutants:
                    pollutants.append(by_key[match_key(typed)])
    return key_categories
