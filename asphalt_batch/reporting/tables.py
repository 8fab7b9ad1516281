"""A report's tables of totals, results, factors, assumptions and problems."""

from collections import defaultdict

import numpy as np

from asphalt_batch.factors import Factor
from asphalt_batch.pollutants import POLLUTANTS
from asphalt_batch.problems import condense
from asphalt_batch.records import Ints, Labels, group
from asphalt_batch.reporting.report import NOTATION_NOTE, Report, source_names
from asphalt_batch.reporting.table import Col, Table, from_rows
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.results import Basis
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
    bulk = "short ton" if report.in_us_units else "t"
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
