"""A report's tables of months, species, subregions and uncertainty."""

from collections import defaultdict

import numpy as np

from asphalt_batch.analysis.species import UNFILTERED, convention_pahs_kg
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.frames import labels_of, map_values, unique_values
from asphalt_batch.common.text import format_number, join_words
from asphalt_batch.factors import AP_42
from asphalt_batch.messages import message
from asphalt_batch.reporting.content.emission_tables import WHOLE_PERIODS_NOTE
from asphalt_batch.reporting.content.report import (
    Report,
    cached_on_report,
    row_tuples,
    shared_by_reports,
    source_names,
)
from asphalt_batch.reporting.content.tables import (
    ColumnStyle,
    ReportColumn,
    ReportTable,
    TotalsGrid,
)
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.units import REPORT_MASS_KG

_SMALLEST_DRIVER_SHARE = 0.01


@cached_on_report
def months(report: Report) -> ReportTable:
    """Tabulate each pollutant by month and source. A month's edition stops at its month."""
    note = "Quarters and years are spread by days, over the paving season for paving."
    methods = report.inventory.settings.methods
    if sources := dict.fromkeys([*methods.seasons, *methods.monthly_profiles]):
        names = join_words(SHEET_NAMES[source] for source in sources)
        note += f" {message('own-seasons-used', sources=names)}"
    if methods.evaporation_lag:
        note += " Cutback is shown when it evaporates."
    keys = "month", "source"
    totals = report.mark_missing(report.inventory.monthly(*keys), *keys)
    if report.edition and report.is_monthly_edition:
        last_month = report.edition.month
        totals = totals[map_values(totals.month, lambda month: month <= last_month, bool)]
    return report.totals_table("Months", TotalsGrid.from_totals(totals, *keys), note)


def small_unit(report: Report) -> tuple[str, float]:
    """Return the unit for small amounts, kg or lb, and the kg in one of it."""
    unit = "lb" if report.in_us_units else "kg"
    return unit, REPORT_MASS_KG[unit]


@shared_by_reports
def species(report: Report) -> ReportTable:
    """Tabulate the latest year's emission of each chemical species, with the largest first."""
    totals = report.latest_year.species()
    totals = totals.take(np.argsort(-totals.emission_kg.to_numpy(), kind="stable"))
    unit, kg_per_unit = small_unit(report)
    amounts = totals["emission_kg"].to_numpy() / kg_per_unit
    cautions = labels_of(totals["note"]).map(
        lambda note: "applied without a fabric filter" if note else ""
    )
    columns = [
        ReportColumn("Species", labels_of(totals["species"])),
        ReportColumn("CAS number", labels_of(totals["cas"])),
        ReportColumn(f"Emission [{unit}]", amounts, "amount", labels_of(totals["notation"])),
        ReportColumn("Rating", labels_of(totals["rating"])),
        ReportColumn("POM", labels_of(totals["pom"])),
        ReportColumn("Caution", cautions),
    ]
    note = (
        "These factors come from other tests than those for NMVOC and TOC, so the species may "
        "exceed them. Never add species to NMVOC or TOC."
    )
    plants = report.latest_year.plants()
    if uncovered_tonnes := plants.tonnes.to_numpy()[~plants.covered.to_numpy()].sum():
        note += (
            f" Not estimated for {format_number(uncovered_tonnes)} t "
            "of mix with no plant type, or with a fuel that is neither gas nor oil."
        )
    if "propane" in unique_values(plants.fuel):
        note += " Propane and LPG take the factors of natural gas, which is our choice."
    if any(unique_values(totals.note)):
        note += f" Factors with a caution were {UNFILTERED}."
    return ReportTable(report.with_year("Species"), columns, note)


@shared_by_reports
def polycyclics(report: Report) -> ReportTable:
    """Tabulate the Air Convention's four PAHs, their sum, and all polycyclic organic matter."""
    totals = report.latest_year.species()
    pahs_kg = convention_pahs_kg(totals)
    estimated_kg = [kg for kg in pahs_kg.values() if not np.isnan(kg)]
    is_pom = labels_of(totals.pom).isin("yes")
    kg_by_compound = {
        **pahs_kg,
        "Total of the four PAHs": sum(estimated_kg) if estimated_kg else np.nan,
        "Total POM": np.nansum(totals.emission_kg.to_numpy()[is_pom]),
    }
    unit, kg_per_unit = small_unit(report)
    amounts = np.array(list(kg_by_compound.values())) / kg_per_unit
    columns = [
        ReportColumn("Compound", Labels.of(kg_by_compound)),
        ReportColumn(f"Emission [{unit}]", amounts, "amount", Labels.repeat("NE", len(amounts))),
    ]
    note = ""
    if report.inventory.settings.methods.guidebook != AP_42:
        note = (
            "Only gas-fired plants have factors for the four PAHs, and batch plants for just two."
        )
    return ReportTable(report.with_year("POM and the Air Convention's PAHs"), columns, note)


@shared_by_reports
def subregions(report: Report) -> ReportTable:
    """Tabulate each pollutant by subregion, and name the surrogates that shared it out."""
    if report.inventory.allocation.empty:
        return ReportTable.from_rows("Subregions", {"Region": "text"}, [])
    by_surrogate, keys = report.latest_year.subregion_totals(), ["region", "subregion"]
    totals = TotalsGrid.from_totals(total(by_surrogate, *keys), *keys)
    # Both grids are sorted by region and subregion, so the lists come in the order of `totals`.
    surrogate_keys = TotalsGrid.from_totals(by_surrogate, *keys, "surrogate").keys
    surrogates: dict[tuple[str, str], list[str]] = defaultdict(list)
    for region, subregion, surrogate in zip(
        *(labels.tolist() for labels in surrogate_keys.values()), strict=True
    ):
        surrogates[region, subregion].append(surrogate)
    totals.keys["surrogate"] = Labels.of(map(", ".join, surrogates.values()))
    note = (
        "The surrogate 'none' means that the region was not divided. "
        "'facility' means that tanks and loading are counted where their facility is."
    )
    return report.totals_table(report.with_year("Subregions"), totals, note)


@shared_by_reports
def uncertainty(report: Report) -> ReportTable:
    """Tabulate the 95% interval of each year, source and pollutant that has one."""
    intervals = report.inventory.intervals()
    intervals = intervals[intervals.low_kg.to_numpy() < intervals.high_kg.to_numpy()]
    amount, low, high, unquantified = (
        intervals[name].to_numpy() / report.kg_per_unit
        for name in ("emission_kg", "low_kg", "high_kg", "unquantified_kg")
    )
    unquantified_share = unquantified / np.where(amount > 0, amount, np.nan)
    columns = [
        ReportColumn("Year", labels_of(intervals["year"])),
        ReportColumn("Source", source_names(labels_of(intervals["source"]))),
        ReportColumn("Pollutant", labels_of(intervals["pollutant"])),
        ReportColumn(f"Emission [{report.unit}]", amount, "amount"),
        ReportColumn(f"Low [{report.unit}]", low, "amount"),
        ReportColumn(f"High [{report.unit}]", high, "amount"),
        ReportColumn("No published interval", unquantified_share, "share"),
    ]
    note = (
        "These are 95% intervals. A factor with no published interval is treated as exact, "
        "so the true interval is wider than the one shown. Totals without an interval are left out."
    )
    if report.is_monthly_edition:
        note += f" {WHOLE_PERIODS_NOTE}"
    return ReportTable("Uncertainty", columns, note)


@shared_by_reports
def uncertainty_drivers(report: Report) -> ReportTable:
    """Tabulate the inputs that add most to the uncertainty of each year and pollutant."""
    swings = row_tuples(
        report.inventory.drivers(), "year", "pollutant", "input", "reference", "swing_kg"
    )
    sum_of_squares: dict[tuple[str, str], float] = defaultdict(float)
    for year, pollutant, _, _, swing_kg in swings:
        sum_of_squares[year, pollutant] += swing_kg**2
    rows = []
    for year, pollutant, name, reference, swing_kg in swings:
        share = swing_kg**2 / (sum_of_squares[year, pollutant] or 1)
        if share >= _SMALLEST_DRIVER_SHARE:
            rows.append((year, pollutant, name, swing_kg / report.kg_per_unit, share, reference))
    styles: dict[str, ColumnStyle] = {
        "Year": "text",
        "Pollutant": "text",
        "Input": "text",
        f"Swing [{report.unit}]": "amount",
        "Share": "share",
        "Reference": "text",
    }
    note = (
        "The swing is how far the total moves between an input's two bounds. "
        "Shares are of the squared swings; those under 1% are left out."
    )
    return ReportTable.from_rows("What drives the uncertainty", styles, rows, note)
