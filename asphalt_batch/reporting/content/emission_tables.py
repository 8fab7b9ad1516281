"""A report's tables of totals, results, factors, assumptions and problems."""

from collections import defaultdict

import numpy as np

from asphalt_batch.analysis.species import factors_used
from asphalt_batch.common.arrays import Labels, group_rows
from asphalt_batch.common.frames import labels_of, unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.factors import Factor
from asphalt_batch.messages import group_repeats
from asphalt_batch.reporting.content.grid import Grid
from asphalt_batch.reporting.content.report import (
    MAIN,
    NOTATION_NOTE,
    Report,
    made_once,
    source_names,
)
from asphalt_batch.reporting.content.table import Col, Table, from_rows
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import REPORT_MASS_KG

_DETAILS = (
    "plant",
    "fuel",
    "cure",
    "set_type",
    "tank",
    "asphalt_class",
    "loading_mode",
    "mix_type",
    "saturator",
    "product",
    "control",
)


@made_once
def by_source(report: Report) -> Table:
    return report.totals_table(
        report.dated("By source"),
        report.by_source,
        f"{report.without_numbers} {NOTATION_NOTE}".strip(),
        total=True,
    )


@made_once
def other_pollutants(report: Report) -> Table:
    """Those that the narrow tables leave out, down the page."""
    names, sources = report.pollutants[MAIN:], report.by_source.followed_by("Total", report.total)
    columns = report.emission_columns(sources, names)
    across = [
        Col(
            source,
            np.array([each.values[row] for each in columns], float),  # type: ignore[index]
            "amount",
            Labels.of(sources.notation(name).at(row) for name in names),
            np.array([sources.incomplete(name)[row] for name in names], bool),
        )
        for row, source in enumerate(source_names(sources.keys["source"]).tolist())
    ]
    shown = [each for each in across if not np.isnan(each.values).all()]  # type: ignore[arg-type]
    labels = Col("Pollutant", Labels.of(each.header for each in columns))
    return Table(
        report.dated("Other pollutants"),
        [labels, *shown],
        "The Excel report has them in every table.",
    )


@made_once
def by_region(report: Report) -> Table:
    return report.totals_table(report.dated("By region"), report.by_region)


@made_once
def by_period(report: Report) -> list[Table]:
    """Rows given by month, by quarter and by year, each in a table of their own."""
    grid = Grid.of(report.marked(report.inventory.totals("period"), "period"), "period")
    lengths = grid.keys["period"].each(lambda period: len(months_of(period)), int)
    kinds = {"month": 1, "quarter": 3, "year": 12}
    return [
        report.totals_table(f"Rows given by {name}", grid.take(lengths == n))
        for name, n in kinds.items()
    ]


def results(report: Report) -> Table:
    """One row for each input row."""
    inventory, rows = report.inventory, report.inventory.rows
    kinds = [labels_of(rows[key]) for key in _DETAILS]
    ids, first = group_rows(*kinds)
    details = zip(*(labels[first].tolist() for labels in kinds), strict=True)
    used, basis = np.unique(rows.basis.to_numpy(), return_inverse=True)
    bases = [inventory.bases[index] for index in used.tolist()]
    bulk = "short ton" if report.in_us_units else "t"
    several = len(inventory.workbooks) > 1
    columns = [
        *([Col("Workbook", labels_of(rows["workbook"]))] if several else []),
        Col("Sheet", labels_of(rows["sheet"])),
        Col("Row", rows["row"].to_numpy(), "whole"),
        *(Col(key.capitalize(), labels_of(rows[key])) for key in ("region", "facility", "period")),
        Col("Source", source_names(labels_of(rows["source"]))),
        Col("Details", Labels.of(", ".join(filter(None, each)) for each in details)[ids]),
        Col(
            f"Asphalt [{bulk}]",
            rows["tonnes"].to_numpy() * (1000 / REPORT_MASS_KG[bulk]),
            "amount",
            labels_of(rows["notation"]),
        ),
        *report.emission_columns(Grid.of_rows(inventory.kg, inventory.gaps)),
        Col("Method", Labels.of("; ".join(each.methods) for each in bases)[basis]),
        Col("References", Labels.of(each.references for each in bases)[basis]),
        Col("Assumptions", Labels.of(each.labels for each in bases)[basis]),
        *([Col("Notes", labels_of(rows["notes"]))] if any(unique_values(rows.notes)) else []),
    ]
    return Table("Results", columns, report.without_numbers)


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
    bases = [inventory.bases[index] for index in np.unique(inventory.rows.basis).tolist()]
    used = list(dict.fromkeys(factor for basis in bases for factor in basis.factors))
    tables = ["local", *(table for source in SOURCES.values() for table in source.tables)]
    used.sort(key=lambda each: (tables.index(each.table), each.quantity, each.keys))
    return factor_rows(
        used
        + (
            factors_used(inventory.plants(), inventory.settings.methods.guidebook)
            if with_species
            else []
        )
    )


@made_once
def assumptions(report: Report) -> Table:
    ranked, names = (
        report.inventory.assumptions(),
        ("assumption", "share", "pollutant", "kg", "rows", "year"),
    )
    rows = [
        (each.label, share, pollutant, kg / report.unit_kg, rows, each.why, each.column, year)
        for each, share, pollutant, kg, rows, year in zip(
            *(ranked[n].tolist() for n in names), strict=True
        )
    ]
    return from_rows(
        "Assumptions",
        {"Assumption": "text", "Share": "share", "Of": "text", f"Amount [{report.unit}]": "amount",
         "Rows": "whole", "Why it matters": "prose", "Column to fill in": "text", "Year": "text"},
        rows,
        "Every default used, ranked by how much of a pollutant rests on it in its last year.",
    )  # fmt: skip


@made_once
def problems(report: Report) -> Table:
    rows = [
        (each.first.severity, workbook.name, each.first.sheet, each.first.cell, each.message, "")
        for workbook in report.inventory.workbooks
        for each in group_repeats(workbook.problems)
    ]
    errors, warnings = ([row for row in rows if row[0] == kind] for kind in ("error", "warning"))
    checks = [
        (
            "warning",
            each.workbook,
            each.sheet,
            each.cell,
            each.problem.message,
            report.stake(each),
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
