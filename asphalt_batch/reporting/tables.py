"""The detail tables of a report."""

from collections import defaultdict

import numpy as np

from asphalt_batch.analysis.species import UNFILTERED
from asphalt_batch.factors import Factor
from asphalt_batch.pollutants import POLLUTANTS
from asphalt_batch.problems import condense
from asphalt_batch.records import Ints, Labels, Records, group, sum_by
from asphalt_batch.reporting.report import NOTATION_NOTE, Report, source_names
from asphalt_batch.reporting.table import Col, Table, from_rows
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.results import Basis
from asphalt_batch.text import figure
from asphalt_batch.units import REPORT_MASS_KG

_DETAILS = ("plant", "fuel", "cure", "set_type", "tank", "asphalt_class", "loading_mode", "control")


def by_source(report: Report) -> Table:
    return report.totals_table("By source", report.by_source, NOTATION_NOTE, total=True)


def by_region(report: Report) -> Table:
    return report.totals_table("By region", report.by_region)


def by_period(report: Report) -> Table:
    return report.totals_table("By period", report.inventory.cells.by("period"))


def results(report: Report) -> Table:
    """One row for each input row."""
    inventory, rows = report.inventory, report.inventory.rows
    lines = inventory.lines
    at = lines.numbers("position"), lines.text("pollutant").each(POLLUTANTS.index, int)
    bases, methods = np.zeros((2, len(POLLUTANTS), len(rows)), np.int32)
    bases.T[at] = lines.numbers("basis") + 1
    methods.T[at] = np.where(np.isnan(lines.numbers("kg")), 0, lines.text("method").codes + 1)

    def merged(grid: Ints, texts: list[list[str]]) -> Labels:
        ids, first = group(*grid)
        words = (
            [w for code in row if code for w in texts[code - 1]]
            for row in grid[:, first].T.tolist()
        )
        return Labels.of("; ".join(dict.fromkeys(each)) for each in words)[ids]

    ids, first = rows.group(*_DETAILS)
    details = zip(*(rows.text(key)[first].tolist() for key in _DETAILS), strict=True)
    bulk = "short ton" if report.unit in ("lb", "short ton") else "t"
    several = len(inventory.workbooks) > 1
    columns = [
        *([Col("Workbook", rows.text("workbook"))] if several else []),
        Col("Sheet", rows.text("sheet")),
        Col("Row", rows.numbers("row"), "whole"),
        *(Col(key.capitalize(), rows.text(key)) for key in ("region", "facility", "period")),
        Col("Source", source_names(rows.text("source"))),
        Col("Details", Labels.of(", ".join(filter(None, each)) for each in details)[ids]),
        Col(
            f"Asphalt [{bulk}]",
            rows.numbers("tonnes") * (1000 / REPORT_MASS_KG[bulk]),
            "amount",
            rows.text("notation"),
        ),
        *report.emission_columns(inventory.by_row),
        Col("Method", merged(methods, [[name] for name in lines.text("method").names])),
        Col("References", merged(bases, [basis.references for basis in inventory.bases])),
        Col(
            "Assumptions",
            merged(bases, [[a.label for a in each.assumptions] for each in inventory.bases]),
        ),
        *([Col("Notes", rows.text("notes"))] if any(rows.text("notes").distinct()) else []),
    ]
    return Table("Results", columns)


def factor_rows(factors: list[Factor], title: str = "Factors") -> Table:
    users = defaultdict(list)
    for source in SOURCES.values():
        for table in source.tables:
            users[table].append(source.name)
    rows = [
        (
            ", ".join(users[each.table]) or SOURCES[each.key("source")].name,
            each.quantity,
            each.applies_to,
            each.value,
            each.unit,
            each.low,
            each.high,
            each.rating,
            each.reference,
        )
        for each in factors
    ]
    return from_rows(
        title,
        {"Source": "text", "Quantity": "text", "Applies to": "text", "Value": "exact",
         "Unit": "text", "Low": "exact", "High": "exact", "Rating": "text", "Reference": "text"},
        rows,
        "Low and High bound the published 95% interval. Ratings run from A (best) to E.",
    )  # fmt: skip


def factors(report: Report, *, with_species: bool) -> Table:
    inventory = report.inventory
    bases: list[Basis] = inventory.bases
    used = list(dict.fromkeys(factor for basis in bases for factor in basis.factors))
    tables = ["local", *(table for source in SOURCES.values() for table in source.tables)]
    used.sort(key=lambda each: (tables.index(each.table), each.quantity, each.keys))
    return factor_rows(used + (inventory.species.factors_used() if with_species else []))


def assumptions(report: Report) -> Table:
    rows = [
        (each.assumption.label, each.share, each.pollutant, each.kg / report.unit_kg, each.rows,
         each.assumption.why, each.assumption.column)
        for each in report.inventory.assumptions
    ]  # fmt: skip
    return from_rows(
        "Assumptions",
        {"Assumption": "text", "Share": "share", "Of": "text", f"Amount [{report.unit}]": "amount",
         "Rows": "whole", "Why it matters": "prose", "Column to fill in": "text"},
        rows,
        "Every default used, ranked by how much of a pollutant's total rests on it.",
    )  # fmt: skip


def problems(report: Report) -> Table:
    rows = [
        (each.first.severity, workbook.name, each.first.sheet, each.first.cell, each.message, "")
        for workbook in report.inventory.workbooks
        for each in condense(workbook.problems)
    ]
    errors, warnings = ([row for row in rows if row[0] == kind] for kind in ("error", "warning"))
    checks = [
        (
            "warning",
            each.workbook,
            each.sheet,
            each.cell,
            each.problem.message,
            report.stake(each.pollutant, each.at_stake_kg),
        )
        for each in report.inventory.attention
    ]
    return from_rows(
        "Problems",
        {"Severity": "text", "Workbook": "text", "Sheet": "text", "Cell": "text",
         "What was found, and what to do": "prose", "At stake": "text"},
        errors + checks + warnings,
    )  # fmt: skip


def workbooks(report: Report) -> Table:
    rows = [(w.name, w.status, w.rows, w.report, w.sha256) for w in report.inventory.workbooks]
    return from_rows(
        "Workbooks",
        {
            "Workbook": "text",
            "Status": "text",
            "Rows": "whole",
            "Report": "text",
            "SHA-256": "text",
        },
        rows,
    )


def months(report: Report) -> Table:
    lag = report.inventory.settings.methods.evaporation_lag
    note = "Quarters and years are spread by days, over the paving season for paving."
    note += " Cutback is shown when it evaporates." if lag else ""
    return report.totals_table("Months", report.inventory.monthly.by("month", "source"), note)


def _small_unit(report: Report) -> tuple[str, float]:
    unit = "lb" if report.unit in ("lb", "short ton") else "kg"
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
            "of mix with no plant type or fuel."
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
    totals = report.inventory.subregions.totals.by("region", "subregion", "surrogate")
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
