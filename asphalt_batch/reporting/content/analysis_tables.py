"""A report's tables of months, species, subregions and uncertainty."""

from collections import defaultdict

import numpy as np

from asphalt_batch.analysis.species import UNFILTERED, convention_pahs_kg
from asphalt_batch.analysis.totals import total
from asphalt_batch.common.arrays import Labels
from asphalt_batch.common.frames import labels_of, unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS
from asphalt_batch.common.text import format_number
from asphalt_batch.factors import AP_42
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.report import Report, made_once, source_names
from asphalt_batch.reporting.content.table import Col, Table, from_rows
from asphalt_batch.units import REPORT_MASS_KG


@made_once
def months(report: Report) -> Table:
    lag = report.inventory.settings.methods.evaporation_lag
    note = "Quarters and years are spread by days, over the paving season for paving."
    note += " Cutback is shown when it evaporates." if lag else ""
    keys = "month", "source"
    return report.totals_table(
        "Months", Grid.of(report.marked(report.inventory.monthly(*keys), *keys), *keys), note
    )


def _small_unit(report: Report) -> tuple[str, float]:
    unit = "lb" if report.in_us_units else "kg"
    return unit, REPORT_MASS_KG[unit]


@made_once
def typical_days(report: Report) -> Table:
    days, (unit, unit_kg) = report.inventory.days_of_all_regions(), _small_unit(report)
    leaves_out = days.gap.isin(INCOMPLETE_GAPS).to_numpy()

    def summed(header: str, name: str) -> Col:
        kg = days[name].to_numpy()
        incomplete = leaves_out & ~np.isnan(kg)
        return Col(f"{header} [{unit}]", kg / unit_kg, "amount", incomplete=incomplete)

    columns = [
        Col("Year", labels_of(days["year"])),
        Col("Source", source_names(labels_of(days["source"]))),
        Col("Pollutant", labels_of(days["pollutant"])),
        summed("Working day", "working_day_kg"),
        summed("Working hour", "working_hour_kg"),
        summed("Ozone-season day", "ozone_season_day_kg"),
    ]
    return Table(
        "Typical days", columns, "Each region's average over the days that it reported, added up."
    )


@made_once
def species(report: Report) -> Table:
    totals, (unit, unit_kg) = report.latest.species(), _small_unit(report)
    totals = totals.take(np.argsort(-totals.emission_kg.to_numpy(), kind="stable"))
    plants = report.latest.plants()
    not_covered = plants.tonnes.to_numpy()[~plants.covered.to_numpy()].sum()
    columns = [
        Col("Species", labels_of(totals["species"])),
        Col("CAS number", labels_of(totals["cas"])),
        Col(
            f"Emission [{unit}]",
            totals["emission_kg"].to_numpy() / unit_kg,
            "amount",
            labels_of(totals["notation"]),
        ),
        Col("Rating", labels_of(totals["rating"])),
        Col("POM", labels_of(totals["pom"])),
        Col(
            "Caution",
            labels_of(totals["note"]).map(lambda note: note and "applied without a fabric filter"),
        ),
    ]
    note = "From other tests than NMVOC and TOC, and may exceed them: never add the two."
    if not_covered:
        note += (
            f" Not estimated for {format_number(not_covered)} t "
            "of mix with no plant type, or with a fuel that is neither gas nor oil."
        )
    if any(unique_values(totals.note)):
        note += f" Factors with a caution were {UNFILTERED}."
    return Table(report.dated("Species"), columns, note)


@made_once
def polycyclics(report: Report) -> Table:
    totals, (unit, unit_kg) = report.latest.species(), _small_unit(report)
    pahs = convention_pahs_kg(totals)
    pom = np.nansum(totals.emission_kg.to_numpy()[labels_of(totals.pom).isin("yes")])
    known = [kg for kg in pahs.values() if not np.isnan(kg)]
    kg = {**pahs, "Total of the four PAHs": sum(known) if known else np.nan, "Total POM": pom}
    values = Col(
        f"Emission [{unit}]",
        np.array(list(kg.values())) / unit_kg,
        "amount",
        Labels.repeat("NE", len(kg)),
    )
    note = "Only gas-fired plants have factors for the four PAHs, and batch plants for just two."
    note *= report.inventory.settings.methods.guidebook != AP_42
    return Table(
        report.dated("POM and the Air Convention's PAHs"),
        [Col("Compound", Labels.of(kg)), values],
        note,
    )


@made_once
def subregions(report: Report) -> Table:
    if report.inventory.allocation.empty:
        return from_rows("Subregions", {"Region": "text"}, [])
    parts, keys = report.latest.subregion_totals(), ["region", "subregion"]
    totals = Grid.of(total(parts, *keys), *keys)
    each = Grid.of(parts, *keys, "surrogate").keys
    named: dict[tuple[str, str], list[str]] = defaultdict(list)
    for region, subregion, surrogate in zip(*(own.tolist() for own in each.values()), strict=True):
        named[region, subregion].append(surrogate)
    totals.keys["surrogate"] = Labels.of(map(", ".join, named.values()))
    note = (
        "Surrogate 'none': the region stays whole. 'facility': tanks and loading stay with theirs."
    )
    return report.totals_table(report.dated("Subregions"), totals, note)


@made_once
def uncertainty(report: Report) -> Table:
    table = report.inventory.intervals()
    kg, low, high = (
        table[f"{name}_kg"].to_numpy() / report.unit_kg for name in ("emission", "low", "high")
    )
    none = Labels.repeat("none", len(table))
    columns = [
        Col("Year", labels_of(table["year"])),
        Col("Source", source_names(labels_of(table["source"]))),
        Col("Pollutant", labels_of(table["pollutant"])),
        Col(f"Emission [{report.unit}]", kg, "amount"),
        Col(f"Low [{report.unit}]", np.where(low < high, low, np.nan), "amount", none),
        Col(f"High [{report.unit}]", np.where(low < high, high, np.nan), "amount", none),
        Col(
            "No published interval",
            table["unquantified_kg"].to_numpy() / report.unit_kg / np.where(kg > 0, kg, np.nan),
            "share",
        ),
    ]
    note = (
        "95% intervals. A factor with no published interval is held at its value, "
        "so the true interval is wider than the one shown."
    )
    return Table("Uncertainty", columns, note)


@made_once
def drivers(report: Report) -> Table:
    table, names = report.inventory.drivers(), ("year", "pollutant", "input", "reference")
    found = list(zip(*(table[name].tolist() for name in (*names, "swing_kg")), strict=True))
    squares: dict[tuple[str, str], float] = defaultdict(float)
    for year, pollutant, *_, swing in found:
        squares[year, pollutant] += swing**2
    rows = [
        (year, pollutant, name, swing / report.unit_kg, share, reference)
        for year, pollutant, name, reference, swing in found
        if (share := swing**2 / (squares[year, pollutant] or 1)) >= 0.01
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
