"""A report's tables of months, species, subregions and uncertainty."""

from collections import defaultdict
from itertools import compress

import numpy as np

from asphalt_batch.analysis.species import UNFILTERED
from asphalt_batch.records import Labels, Records, sum_by
from asphalt_batch.reporting.report import Report, source_names
from asphalt_batch.reporting.table import Col, Table, from_rows
from asphalt_batch.text import figure
from asphalt_batch.units import REPORT_MASS_KG


def months(report: Report) -> Table:
    lag = report.inventory.settings.methods.evaporation_lag
    note = "Quarters and years are spread by days, over the paving season for paving."
    note += " Cutback is shown when it evaporates." if lag else ""
    return report.totals_table("Months", report.inventory.monthly.by("month", "source"), note)


def _small_unit(report: Report) -> tuple[str, float]:
    unit = "lb" if report.in_us_units else "kg"
    return unit, REPORT_MASS_KG[unit]


def typical_days(report: Report) -> Table:
    days, (unit, unit_kg) = report.inventory.days, _small_unit(report)
    ids, first = days.group("year", "source", "pollutant")
    keys = days.take(first)

    def summed(header: str, name: str) -> Col:
        values = days.numbers(name)
        sums, known = (
            sum_by(ids, each, len(first)) for each in (np.nan_to_num(values), ~np.isnan(values))
        )
        return Col(f"{header} [{unit}]", np.where(known > 0, sums / unit_kg, np.nan), "amount")

    columns = [
        Col("Year", keys.text("year")),
        Col("Source", source_names(keys.text("source"))),
        Col("Pollutant", keys.text("pollutant")),
        summed("Working day", "working_day_kg"),
        summed("Working hour", "working_hour_kg"),
        summed("Ozone-season day", "ozone_season_day_kg"),
    ]
    return Table(
        "Typical days", columns, "Each region's average over the days that it reported, added up."
    )


def species(report: Report) -> Table:
    estimate, (unit, unit_kg) = report.inventory.species, _small_unit(report)
    totals = estimate.by()
    totals = totals.take(np.argsort(-totals.numbers("emission_kg"), kind="stable"))
    columns = [
        Col("Species", totals.text("species")),
        Col("CAS number", totals.text("cas")),
        Col(
            f"Emission [{unit}]",
            totals.numbers("emission_kg") / unit_kg,
            "amount",
            totals.text("notation"),
        ),
        Col("Rating", totals.text("rating")),
        Col("POM", totals.text("pom")),
        Col(
            "Caution",
            totals.text("note").map(lambda note: note and "applied without a fabric filter"),
        ),
    ]
    note = "From other tests than NMVOC and TOC, and may exceed them: never add the two."
    if estimate.tonnes_not_covered:
        note += (
            f" Not estimated for {figure(estimate.tonnes_not_covered)} t "
            "of mix with no plant type, or with a fuel that is neither gas nor oil."
        )
    if any(totals.text("note").distinct()):
        note += f" Factors with a caution were {UNFILTERED}."
    return Table("Species", columns, note)


def polycyclics(report: Report) -> Table:
    estimate, (unit, unit_kg) = report.inventory.species, _small_unit(report)
    totals, pahs = estimate.by(), estimate.convention_pahs_kg()
    pom = np.nansum(totals.numbers("emission_kg")[totals.text("pom").isin("yes")])
    known = [kg for kg in pahs.values() if not np.isnan(kg)]
    kg = {**pahs, "Total of the four PAHs": sum(known) if known else np.nan, "Total POM": pom}
    values = Col(
        f"Emission [{unit}]",
        np.array(list(kg.values())) / unit_kg,
        "amount",
        Labels.repeat("NE", len(kg)),
    )
    note = "Only gas-fired plants have factors for the four PAHs, and batch plants for just two."
    return Table(
        "POM and the Air Convention's PAHs", [Col("Compound", Labels.of(kg)), values], note
    )


def subregions(report: Report) -> Table:
    parts = report.inventory.subregions.totals.by("region", "subregion", "surrogate")
    totals, surrogate = parts.by("region", "subregion"), parts.keys.text("surrogate")
    used = np.zeros((len(totals), len(surrogate.names)), bool)
    used[parts.keys.group("region", "subregion")[0], surrogate.codes] = True
    named = Labels.of(", ".join(compress(surrogate.names, row)) for row in used.tolist())
    totals.keys = totals.keys.assign(surrogate=named)
    note = (
        "Surrogate 'none': the region stays whole. 'facility': tanks and loading stay with theirs."
    )
    return report.totals_table("Subregions", totals, note)


def uncertainty(report: Report) -> Table:
    table: Records = report.inventory.intervals.table
    kg, low, high = (
        table.numbers(f"{name}_kg") / report.unit_kg for name in ("emission", "low", "high")
    )
    none = Labels.repeat("none", len(table))
    columns = [
        Col("Year", table.text("year")),
        Col("Source", source_names(table.text("source"))),
        Col("Pollutant", table.text("pollutant")),
        Col(f"Emission [{report.unit}]", kg, "amount"),
        Col(f"Low [{report.unit}]", np.where(low < high, low, np.nan), "amount", none),
        Col(f"High [{report.unit}]", np.where(low < high, high, np.nan), "amount", none),
        Col(
            "No published interval",
            table.numbers("unquantified_kg") / report.unit_kg / np.where(kg > 0, kg, np.nan),
            "share",
        ),
    ]
    note = (
        "95% intervals. A factor with no published interval is held at its value, "
        "so the true interval is wider than the one shown."
    )
    return Table("Uncertainty", columns, note)


def drivers(report: Report) -> Table:
    found = [each for each in report.inventory.intervals.drivers if each.swing_kg]
    squares: dict[tuple[str, str], float] = defaultdict(float)
    for each in found:
        squares[each.year, each.pollutant] += each.swing_kg**2
    rows = [
        (
            each.year,
            each.pollutant,
            each.input,
            each.swing_kg / report.unit_kg,
            share,
            each.reference,
        )
        for each in found
        if (share := each.swing_kg**2 / (squares[each.year, each.pollutant] or 1)) >= 0.01
    ]
    return from_rows(
        "What drives the uncertainty",
        {"Year": "text", "Pollutant": "text", "Input": "text", f"Swing [{report.unit}]": "amount",
         "Share": "share", "Reference": "text"},
        rows,
        "The swing is how far the total moves between an input's two bounds. "
        "Shares are of the squared swings; those under 1% are left out.",
    )  # fmt: skip


ALL = (months, typical_days, species, polycyclics, subregions, uncertainty, drivers)
