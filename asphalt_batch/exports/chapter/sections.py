"""The chapter's sections on one category."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.uncertainty import ALL_SOURCES
from asphalt_batch.calculation.emissions import LOCAL_METHOD
from asphalt_batch.calculation.source import DRYER_NFR
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.periods import format_month_ranges, format_year_ranges
from asphalt_batch.common.text import count_of, format_interval_end, format_percent, join_words
from asphalt_batch.exports.annex_rows import ASPHALT_ONLY_CODES, kg_per_unit
from asphalt_batch.exports.chapter import trend
from asphalt_batch.exports.chapter.categories import TIER_1, Category, annex_of
from asphalt_batch.exports.chapter.wording import (
    WORDING,
    assumption_in_words,
    bullets,
    capitalised,
    gap,
    paragraph,
)
from asphalt_batch.factors.publications import LOCAL_PREFIX, citation_notes
from asphalt_batch.messages import Message, message
from asphalt_batch.reporting.content.document import Block, Document, Section, Table
from asphalt_batch.sources import SOURCES

_MOST_FACTORS = 80
_MOST_ASSUMPTIONS_TO_IMPROVE = 3
_MAIN_POLLUTANTS = ["NMVOC", "TSP", "PM10", "PM2.5"]
# An assumption that affects less of a total than this is not proposed as an improvement.
_SMALLEST_SHARE_TO_IMPROVE = 0.05


def category_part(category: Category) -> Document:
    """The part of the chapter that describes one category."""
    writers = {
        "Sources": _sources,
        "Method" if category.chapter.is_us else "Method and tier": _method,
        "Activity data": trend.activity,
        "Emission factors": _factors,
        "Trend": trend.trend,
        "Uncertainty": _uncertainty,
        "Completeness" if category.chapter.is_us else "Completeness and notation keys": _gaps,
        "Checks made": _checks,
        "Recalculations": trend.recalculations,
        "Improvements": _improvements,
    }
    sections = [Section(heading, list(write(category))) for heading, write in writers.items()]
    return Document(category.title, "", sections)


def _sources(category: Category) -> Iterator[Block]:
    chapter, inventory = category.chapter, category.inventory
    descriptions = WORDING["sources"] | (WORDING["dryers"] if category.code == DRYER_NFR else {})
    sources = unique_values(inventory.rows.source)
    known = [key for key in sources if key not in category.imported_sources]
    yield paragraph(*(descriptions.get(key, SOURCES[key].sheet.help) for key in known))
    if category.imported_sources:
        yield paragraph("Activity and implied factors were imported from an Annex I workbook.")
        yield gap("Describe the sources, and say what the activity in that Annex I measures.")
    if not chapter.is_us and category.code not in ASPHALT_ONLY_CODES:
        yield paragraph(f"Other industries also report under {category.code}. They are left out.")
    if len(sources) > 1:
        for pollutant in category.lead_pollutants:
            lines = category.estimates[category.estimates.pollutant == pollutant]
            kg = lines.groupby("source", observed=True).kg.sum().sort_values(ascending=False)
            shares = [
                f"{category.source_name(str(source)).lower()} ({format_percent(part / kg.sum())})"
                for source, part in kg[kg > 0].items()
            ]
            if shares:
                name = chapter.report.name_of(pollutant)
                yield paragraph(f"In {chapter.year}, {name} came from {join_words(shares)}.")


def _tier_1_shares(category: Category, code: str) -> str:
    """Such as '40% of NMVOC', for the pollutants for which `code` is a key category; or ''."""
    chapter, lines = category.chapter, category.estimates
    lines = lines[lines.nfr == code]
    if named := chapter.key_categories[code]:
        lines = lines[lines.pollutant.isin(named)]
    kg = lines.assign(tier_1=lines.kg.where(lines.tier == TIER_1, 0))
    sums = kg.groupby("pollutant", observed=True)[["tier_1", "kg"]].sum()
    sums = sums[sums.tier_1 > 0]
    return join_words(
        f"{format_percent(share)} of {chapter.report.name_of(str(pollutant))}"
        for pollutant, share in (sums.tier_1 / sums.kg).items()
    )


def _key_codes(category: Category) -> list[str]:
    codes = unique_values(category.inventory.emissions.nfr)
    return [code for code in codes if code in category.chapter.key_categories]


def tier_1_warnings(category: Category) -> list[Message]:
    """A warning if this is a key category, and some of it is still estimated by Tier 1."""
    return [
        message("chapter-key-category-on-tier-1", code=code, shares=shares)
        for code in _key_codes(category)
        if (shares := _tier_1_shares(category, code))
    ]


def _method(category: Category) -> Iterator[Block]:
    chapter, lines = category.chapter, category.estimates
    if lines.empty:
        yield paragraph(f"No emission was estimated for {chapter.year}.")
        return
    groups = lines.groupby(["source", "method", "tier"], observed=True).pollutant
    rows = [
        (
            category.source_name(str(source)),
            chapter.names(unique_values(pollutants)),
            WORDING["methods"].get(method, {}).get("how", method),
            tier or "No Guidebook tier",
        )
        for (source, method, tier), pollutants in groups
    ]
    cells = pd.DataFrame(rows, columns=["Source", "Pollutants", "Calculation", "Tier"])
    yield paragraph(f"The table shows how the emissions of {chapter.year} were calculated.")
    yield Table(f"Methods for {category.title}", cells.iloc[:, :3] if chapter.is_us else cells)
    for code in _key_codes(category):
        named = chapter.key_categories[code]
        status = f"{code} is a key category{f' for {chapter.names(named)}' if named else ''}."
        if shares := _tier_1_shares(category, code):
            advice = "The Guidebook asks for Tier 2 or higher in a key category."
            yield paragraph(status, f"It is still on Tier 1 for {shares}.", advice)
        else:
            yield paragraph(status, "None of the emissions concerned uses a Tier 1 default.")
    if ((lines.method == LOCAL_METHOD) & (lines.tier != TIER_1)).any():
        yield gap("Say how the compiler's own factors were derived, and which tier they amount to.")

    uses = category.inventory.assumptions()
    if len(uses):
        yield paragraph("The estimates depend on these default values and caveats.")
        cells = pd.DataFrame(
            {
                "Assumption": [assumption_in_words(used) for used in uses.assumption],
                "Records": uses.rows.to_numpy(),
                "Emissions affected": [_affected(category, use) for use in uses.itertuples()],
            }
        )
        yield Table(f"Assumptions for {category.title}, {chapter.year}", cells)


def _affected(category: Category, use: Any) -> str:
    """Such as '40% of NMVOC', for a row of `Inventory.assumptions`."""
    return f"{format_percent(use.share)} of {category.chapter.report.name_of(use.pollutant)}"


def _factors(category: Category) -> Iterator[Block]:
    yield from _factors_of_the_year(category)
    lines = category.series.emissions_with("source", "year")
    local = lines[(lines.method == LOCAL_METHOD) & lines.kg.notna()]
    for source in unique_values(local.source[local.year != category.chapter.year]):
        yield from trend.implied_factors(category, source)


def _factors_of_the_year(category: Category) -> Iterator[Block]:
    chapter, used = category.chapter, category.factors
    if used.empty:
        yield paragraph(f"No published or local factor was used for {chapter.year}.")
        return
    references = [factor.reference for factor in used.factor]
    yield paragraph(
        f"The table gives the factors and parameters that were used for {chapter.year}.",
        *citation_notes(references),
    )
    # A constant that several sources share, such as a vapour pressure, is listed once.
    names = used.source.map(category.source_name)
    sources = names.groupby(used.factor, sort=False).agg(", ".join)
    rows = [_factor_row(category, source, factor) for factor, source in sources.items()]
    cells = pd.DataFrame(rows, columns=["Source", "Factor", "Value", "95% interval", "Reference"])
    cells = cells.loc[:, (cells != "").any()]
    more = len(cells) - _MOST_FACTORS
    note = f"The Excel report lists the other {more:,}." if more > 0 else ""
    yield Table(f"Factors for {category.title}", cells.head(_MOST_FACTORS), note=note)


def _factor_row(category: Category, source: str, factor: Any) -> tuple[str, ...]:
    keys = [
        category.chapter.report.name_of(value)
        for name, value in factor.keys
        if value and name not in ("guidebook", "source", "nfr", "years")
    ]
    name = capitalised(factor.quantity) + (f": {', '.join(keys)}" if keys else "")
    reference = factor.reference.removeprefix(LOCAL_PREFIX)
    number, unit = factor.value, factor.unit
    if annex := annex_of(reference):
        # Annex I's small emissions give factors that are easier to read in grams.
        if unit.startswith("kg/") and factor.low is None:
            number, unit = float(f"{number * trend.G_PER_KG:.4g}"), unit.removeprefix("k")
        reference = f"Emission divided by activity in {annex}"
    value = f"{_exact(number)} {unit}".replace(" %", "%")
    interval = "" if factor.low is None else f"{_exact(factor.low)} to {_exact(factor.high)}"
    return source, name, value, interval, reference


def _exact(value: float) -> str:
    """A factor as it was published, without an exponent or trailing zeros."""
    if 1 <= abs(value) < 1e6:
        return f"{value:,.6g}"
    return np.format_float_positional(value, precision=6, fractional=False, trim="-")


def _uncertainty(category: Category) -> Iterator[Block]:
    chapter = category.chapter
    intervals = category.inventory.intervals()
    intervals = intervals[intervals.source == ALL_SOURCES]
    has_interval = intervals.low_kg < intervals.high_kg
    if has_interval.any():
        draws = category.inventory.settings.uncertainty.draws
        has_own = (category.inventory.rows.uncertainty_pct > 0).any()
        yield paragraph(
            f"The 95% intervals come from a Monte Carlo simulation with {draws:,} draws,",
            "over the factors' intervals and the uncertainty that the records state."
            if has_own
            else "over the factors' intervals. No record states the uncertainty of its activity.",
            "What has no interval is treated as exact, so the true intervals are wider.",
        )
        yield _interval_table(category, intervals[has_interval])
    if without := unique_values(intervals.pollutant[~has_interval]):
        yield paragraph(f"No interval can be calculated for {chapter.names(without)}.")
        yield gap("Give an expert estimate of the uncertainty of the activity data and factors.")
    if intervals.empty:
        yield paragraph("There is no estimate, and so no uncertainty to give.")


def _interval_table(category: Category, intervals: pd.DataFrame) -> Table:
    chapter, rows = category.chapter, []
    line: Any
    for line in intervals.itertuples():
        amount, low, high = (
            kg / chapter.report.unit_of(line.pollutant)[1]
            for kg in (line.emission_kg, line.low_kg, line.high_kg)
        )
        ends = f"{format_interval_end(low, amount)} to {format_interval_end(high, amount)}"
        unquantified = format_percent(line.unquantified_kg / line.emission_kg)
        rows.append((ends, unquantified))
    title = f"Uncertainty of {category.title}, {chapter.year}"
    pollutants = intervals.pollutant.tolist()
    totals = trend.emissions_table(title, {"Emission": (category, chapter.year)}, pollutants)
    added = pd.DataFrame(rows, columns=["95% interval", "Share whose factor has no interval"])
    return Table(title, totals.cells.join(added), totals.marks)


def _missing_reports(category: Category) -> list[str]:
    """A sentence for each source and run of months that regions have not reported in the year."""
    missing = category.missing[category.missing.year == category.chapter.year]
    regions_by_gap: dict[tuple[str, str], list[str]] = {}
    for (source, region), months in missing.groupby(["source", "region"], observed=True).month:
        when = category.chapter.year if len(months) == 12 else format_month_ranges(list(months))
        what = category.source_name(str(source)) if source else "All sources"
        regions_by_gap.setdefault((what, when), []).append(str(region))
    return [
        f"{what}: {join_words(regions, most=6)} did not report, or not in full, for {when}."
        for (what, when), regions in regions_by_gap.items()
    ]


def _gaps(category: Category) -> Iterator[Block]:
    chapter, lines = category.chapter, category.inventory.emissions_with("source")
    if missing := _missing_reports(category):
        yield paragraph(f"The figures for {chapter.year} leave out reports that are missing.")
        yield bullets(missing)
    else:
        yield paragraph(f"No report that was expected for {chapter.year} is missing.")
    rows = category.series.rows
    earlier = sorted({int(year) for year in category.missing.year if year != chapter.year})
    filled = [int(year) for year in unique_values(rows.year[rows.filled != ""])]
    how = join_words(unique_values(rows.filled[rows.filled != ""]))
    yield paragraph(
        f"Reports are missing for {format_year_ranges(earlier)}." if earlier else "",
        f"Gaps in the activity were filled for {format_year_ranges(filled)} ({how})."
        if filled
        else "",
    )
    left_out = lines[lines.notation.isin(["NE", "C"]) & lines.pollutant.isin(category.pollutants)]
    yield bullets(
        [
            f"{category.source_name(str(source))}: "
            f"the totals leave out {chapter.names(pollutants)} for "
            f"{count_of(group.position.nunique(), 'record')} ({key}, {NOTATION_KEYS[str(key)]})."
            for (source, key), group in left_out.groupby(["source", "notation"], observed=True)
            if (pollutants := unique_values(group.pollutant))
        ]
    )
    yield from _notation_keys(category)


def _notation_keys(category: Category) -> Iterator[Block]:
    """The pollutants with no number, under the keys that `export nfr` gives them."""
    chapter = category.chapter
    entries = [entry for entry in chapter.annex.get(category.code, []) if entry.pollutant]
    keys = {entry.pollutant: entry.value for entry in entries if isinstance(entry.value, str)}
    if chapter.is_us:
        gaps = category.marks.iloc[-1][category.inventory.pollutants].drop(category.pollutants)
        keys = {str(name): key if key in NOTATION_KEYS else "NE" for name, key in gaps.items()}
    rows = [
        (key, capitalised(meaning), chapter.names(pollutants))
        for key, meaning in NOTATION_KEYS.items()
        if (pollutants := [name for name in keys if keys[name] == key])
    ]
    if rows:
        cells = pd.DataFrame(rows, columns=["Key", "Meaning", "Pollutants"])
        yield Table(f"Notation keys for {category.title}, {chapter.year}", cells)
    if "NE" in keys.values():
        yield gap("Say why the pollutants marked NE are not estimated.")
    if years := category.years_by_key.get("IE"):
        when = format_year_ranges(years)
        yield paragraph(f"Some figures for {when} are marked IE, included elsewhere.")
    if years or "IE" in keys.values():
        yield gap("Say where the emissions marked IE are included.")

    from_species = [
        f"{chapter.report.format_mass(entry.value * kg_per_unit(entry.unit), entry.pollutant)}"
        f" of {entry.pollutant}"
        for entry in entries
        if not isinstance(entry.value, str) and entry.pollutant not in category.pollutants
    ]
    if from_species:
        yield paragraph(
            f"Annex I also gives {join_words(from_species, most=len(from_species))}.",
            "These come from the species factors of EMEP/CORINAIR 2006, Tables 4 and 5,",
            "and cover only the hot mix plants whose type and fuel have such a factor.",
        )


def warnings_on_sheets_of(category: Category) -> list[Message]:
    """The quality warnings about the sheets and years that the category has rows in."""
    rows = category.series.rows[["report", "sheet", "year"]].drop_duplicates()
    places = set(rows.itertuples(index=False, name=None))
    return [
        warning
        for warning in category.chapter.series.inventory.warnings
        if (warning.report, warning.sheet, warning.period[:4]) in places
    ]


def _checks(category: Category) -> Iterator[Block]:
    warnings = sorted(warnings_on_sheets_of(category), key=lambda one: one.period, reverse=True)
    if not warnings:
        yield paragraph("The checks in the overview raised no warning about this category's data.")
        return
    count = count_of(len(warnings), "warning")
    yield paragraph(f"The checks in the overview raised {count} about this category's sheets.")
    findings = [warning.found for warning in warnings]
    for source in category.imported_sources:
        sheet, name = SOURCES[source].name, category.source_name(source).lower()
        findings = [text.replace(f" of {sheet} ", f" of the {name} ") for text in findings]
    yield bullets(findings)
    yield gap("Say how each warning was followed up.")


def _improvements(category: Category) -> Iterator[Block]:
    chapter, items = category.chapter, []
    for code in _key_codes(category):
        if shares := _tier_1_shares(category, code):
            items.append(f"Move this key category off Tier 1, which still gives {shares}.")
    if (category.missing.year == chapter.year).any():
        items.append(f"Obtain the missing reports for {chapter.year}.")
    if not_estimated := int((category.inventory.rows.notation == "NE").sum()):
        items.append(f"Obtain the activity of {count_of(not_estimated, 'record')} marked NE.")
    uses = category.inventory.assumptions()
    is_large = uses.share >= _SMALLEST_SHARE_TO_IMPROVE
    uses = uses[is_large & uses.assumption.map(lambda used: used.column != "").astype(bool)]
    use: Any
    for use in uses.head(_MOST_ASSUMPTIONS_TO_IMPROVE).itertuples():
        items.append(
            f"{assumption_in_words(use.assumption)} This affects {_affected(category, use)}. "
            f"To improve it, collect data for “{use.assumption.column}”."
        )
    marks = category.marks.iloc[-1]
    unestimated = [name for name in _MAIN_POLLUTANTS if marks.get(name) == "NE"]
    # Where a source has no line for a pollutant, no method for it exists.
    if unestimated := [name for name in unestimated if name in category.inventory.pollutants]:
        items.append(f"Estimate {chapter.names(unestimated)}, now reported as NE.")
    drivers, intervals = category.inventory.drivers(), category.inventory.intervals()
    for pollutant in category.lead_pollutants:
        of_pollutant = drivers[(drivers.pollutant == pollutant) & (drivers.swing_kg > 0)]
        name = chapter.report.name_of(pollutant)
        total = intervals[(intervals.source == ALL_SOURCES) & (intervals.pollutant == pollutant)]
        if total.unquantified_kg.sum() > total.emission_kg.sum() / 2:
            is_all = np.isclose(total.unquantified_kg.sum(), total.emission_kg.sum(), atol=0)
            extent = "None of it has an interval" if is_all else "Most of it has no interval"
            items.append(f"Quantify the uncertainty of {name}. {extent}.")
        elif len(of_pollutant):
            driver = of_pollutant.input.iloc[0].replace("NMVOC", chapter.report.name_of("NMVOC"))
            items.append(f"Narrow the largest known uncertainty of {name}: “{driver}”.")
    if items:
        yield paragraph("These improvements would matter most.")
        yield bullets(items)
    else:
        yield paragraph("No default value or missing report has a large effect on this category.")
    yield gap("Say which improvements are planned, and for when.")
