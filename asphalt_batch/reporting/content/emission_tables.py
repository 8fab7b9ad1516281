"""A report's tables of totals, results, factors, assumptions, problems and control totals."""

from collections import defaultdict
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd

from asphalt_batch.analysis.species import factors_used
from asphalt_batch.common.arrays import Labels, group_rows
from asphalt_batch.common.frames import labels_of, unique_values
from asphalt_batch.factors import Factor
from asphalt_batch.factors.publications import citation_notes
from asphalt_batch.messages import Message, group_repeats
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit
from asphalt_batch.reporting.content.report import (
    NOTATION_NOTE,
    POLLUTANTS_ACROSS,
    Report,
    cached_on_report,
    row_tuples,
    source_names,
)
from asphalt_batch.reporting.content.tables import (
    ColumnStyle,
    ReportColumn,
    ReportTable,
    TotalsGrid,
)
from asphalt_batch.sheets import DESCRIPTIVE_COLUMNS
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.annotation.control_totals import counted_rows, left_out_rows
from asphalt_batch.workbook.forms import UNCONFIRMED
from asphalt_batch.workbook.results import Workbook

# For the few tables of a month's edition that cannot stop at the end of its month.
WHOLE_PERIODS_NOTE = (
    "A quarter or year that has begun is counted in full here, "
    "so the amounts may exceed the year to date."
)


@cached_on_report
def by_source(report: Report) -> ReportTable:
    """Tabulate each pollutant by source, with a row of totals."""
    note = f"{report.pollutants_without_numbers_note} {NOTATION_NOTE}".strip()
    title = report.with_year("By source")
    return report.totals_table(title, report.by_source, note, with_total=True)


@cached_on_report
def other_pollutants(report: Report) -> ReportTable:
    """Tabulate the pollutants that do not fit across a page: a row each, and a column a source."""
    pollutants = report.pollutants[POLLUTANTS_ACROSS:]
    totals = report.by_source.with_last_row("Total", report.total)
    by_pollutant = [report.emission_column(totals, name) for name in pollutants]
    columns = [ReportColumn("Pollutant", Labels.of(column.header for column in by_pollutant))]
    for row, source in enumerate(source_names(totals.keys["source"]).tolist()):
        amounts = np.array([column.values.tolist()[row] for column in by_pollutant], float)
        if not np.isnan(amounts).all():
            notation = Labels.of(totals.notation(name).at(row) for name in pollutants)
            incomplete = np.array([totals.incomplete(name)[row] for name in pollutants], bool)
            columns.append(ReportColumn(source, amounts, "amount", notation, incomplete))
    note = "The Excel report has them in every table."
    return ReportTable(report.with_year("Other pollutants"), columns, note)


@cached_on_report
def by_region(report: Report) -> ReportTable:
    """Tabulate each pollutant by region, with the largest region first."""
    note = WHOLE_PERIODS_NOTE if report.is_monthly_edition else ""
    return report.totals_table(report.with_year("By region"), report.by_region, note)


def results(report: Report) -> ReportTable:
    """Tabulate every activity row with its emissions, methods, references and assumptions."""
    inventory, rows = report.inventory, report.inventory.rows
    # Many rows share a basis (methods, references and assumptions), so each is written out once.
    basis_numbers, basis_of_row = np.unique(rows.basis.to_numpy(), return_inverse=True)
    bases = [inventory.bases[number] for number in basis_numbers.tolist()]
    unit, per_tonne = asphalt_unit(inventory.settings)
    asphalt = rows["tonnes"].to_numpy() * per_tonne
    emissions = TotalsGrid.from_wide(inventory.kg, inventory.gaps)
    columns = [
        ReportColumn("Sheet", labels_of(rows["sheet"])),
        ReportColumn("Row", rows["row"].to_numpy(), "whole"),
        ReportColumn("Region", labels_of(rows["region"])),
        ReportColumn("Facility", labels_of(rows["facility"])),
        ReportColumn("Period", labels_of(rows["period"])),
        ReportColumn("Source", source_names(labels_of(rows["source"]))),
        ReportColumn("Details", _details(rows)),
        ReportColumn(f"Asphalt [{unit}]", asphalt, "amount", labels_of(rows["notation"])),
        *(report.emission_column(emissions, name) for name in inventory.pollutants),
        ReportColumn(
            "Method", Labels.of("; ".join(basis.methods) for basis in bases)[basis_of_row]
        ),
        ReportColumn("References", Labels.of(basis.references for basis in bases)[basis_of_row]),
        ReportColumn("Assumptions", Labels.of(basis.labels for basis in bases)[basis_of_row]),
    ]
    if len(inventory.workbooks) > 1:
        columns.insert(0, ReportColumn("Workbook", labels_of(rows["workbook"])))
    if any(unique_values(rows.notes)):
        columns.append(ReportColumn("Notes", labels_of(rows["notes"])))
    return ReportTable("Results", columns, report.pollutants_without_numbers_note)


def _details(rows: pd.DataFrame) -> Labels:
    """Join each row's descriptive columns in its sheet's order, as in 'drum, fabric filter'."""
    sources = labels_of(rows["source"])
    descriptions = {key: labels_of(rows[key]) for key in DESCRIPTIVE_COLUMNS}
    group_of_row, first_rows = group_rows(sources, *descriptions.values())
    texts = []
    for row in first_rows.tolist():
        columns = SOURCES[sources.at(row)].sheet.descriptive_columns
        values = (descriptions[column.key].at(row) for column in columns)
        texts.append(", ".join(filter(None, values)))
    return Labels.of(texts)[group_of_row]


def factor_table(factors: list[Factor], title: str = "Factors") -> ReportTable:
    """Tabulate `factors` with their bounds and references, and the sources that use them."""
    sources_by_table = defaultdict(list)
    for source in SOURCES.values():
        for table in source.tables:
            sources_by_table[table].append(source.name)
    rows = [
        (
            ", ".join(sources_by_table[factor.table]) or SOURCES[factor.key("source")].name,
            factor.quantity,
            factor.applies_to,
            factor.value,
            factor.unit,
            factor.low,
            factor.high,
            factor.rating,
            factor.reference,
        )
        for factor in factors
    ]
    styles: dict[str, ColumnStyle] = {
        "Source": "text",
        "Quantity": "text",
        "Applies to": "text",
        "Value": "exact",
        "Unit": "text",
        "Low": "exact",
        "High": "exact",
        "Rating": "text",
        "Reference": "text",
    }
    note = "Low and High bound the published 95% interval. Ratings run from A (best) to E."
    note = " ".join([note, *citation_notes(factor.reference for factor in factors)])
    return ReportTable.from_rows(title, styles, rows, note)


def used_factors(report: Report, *, with_species: bool) -> ReportTable:
    """Tabulate the factors that the report's rows used, with the local ones first."""
    inventory = report.inventory
    bases = [inventory.bases[number] for number in np.unique(inventory.rows.basis).tolist()]
    factors = list(dict.fromkeys(factor for basis in bases for factor in basis.factors))
    table_order = ["local", *(table for source in SOURCES.values() for table in source.tables)]
    factors.sort(key=lambda factor: (table_order.index(factor.table), factor.quantity, factor.keys))
    if with_species:
        factors += factors_used(inventory.plants(), inventory.settings.methods.guidebook)
    return factor_table(factors)


@cached_on_report
def assumptions(report: Report) -> ReportTable:
    """Tabulate the default values that were used, and how much of a pollutant each affects."""
    ranked = row_tuples(
        report.inventory.assumptions(), "assumption", "share", "pollutant", "kg", "rows", "year"
    )
    rows = [
        (
            assumption.label,
            share,
            pollutant,
            kg / report.kg_per_unit,
            row_count,
            assumption.why,
            assumption.column,
            year,
        )
        for assumption, share, pollutant, kg, row_count, year in ranked
    ]
    styles: dict[str, ColumnStyle] = {
        "Assumption": "text",
        "Share": "share",
        "Of": "text",
        f"Amount [{report.unit}]": "amount",
        "Rows": "whole",
        "Why it matters": "prose",
        "Column to fill in": "text",
        "Year": "text",
    }
    note = (
        "These are all the default values that were used, ranked by how much of a pollutant "
        "each affects in its last year."
    )
    return ReportTable.from_rows("Assumptions", styles, rows, note)


@cached_on_report
def problems(report: Report) -> ReportTable:
    """Tabulate the workbooks' errors, the quality warnings, and then the workbooks' warnings."""

    def table_row(problem: Message, workbook: str, text: str, affected: str = "") -> tuple:
        return problem.severity, workbook, problem.sheet, problem.cell, text, affected, problem.code

    rows_by_severity = defaultdict(list)
    for workbook in report.inventory.workbooks:
        # Two comments in one column are no repeats: whoever confirms them must read both.
        marks = [problem for problem in workbook.problems if problem.code == UNCONFIRMED]
        for mark in marks:
            rows_by_severity[mark.severity].append(table_row(mark, workbook.name, mark.message))
        others = (problem for problem in workbook.problems if problem.code != UNCONFIRMED)
        for repeated in group_repeats(others):
            row = table_row(repeated.first, workbook.name, repeated.message)
            rows_by_severity[repeated.first.severity].append(row)
    quality_rows = [
        table_row(warning, warning.workbook, warning.message, report.affected_amount(warning))
        for warning in report.inventory.ranked_warnings
    ]
    styles: dict[str, ColumnStyle] = {
        "Severity": "text",
        "Workbook": "text",
        "Sheet": "text",
        "Cell": "text",
        "What was found, and what to do": "prose",
        "At stake": "text",
        "Code": "text",
    }
    rows = rows_by_severity["error"] + quality_rows + rows_by_severity["warning"]
    return ReportTable.from_rows("Problems", styles, rows)


@cached_on_report
def workbooks(report: Report) -> ReportTable:
    """Tabulate the input workbooks with their verdicts and hashes, and how they were read."""
    rows = [
        (
            workbook.name,
            workbook.status,
            workbook.rows,
            workbook.report,
            workbook.sha256,
            workbook.layout,
            "unconfirmed" if workbook.is_unconfirmed else "",
        )
        for workbook in report.inventory.workbooks
    ]
    styles: dict[str, ColumnStyle] = {
        "Workbook": "text",
        "Status": "text",
        "Rows": "whole",
        "Report": "text",
        "SHA-256": "text",
        "Layout": "text",
        "Reading": "text",
    }
    table = ReportTable.from_rows("Workbooks", styles, rows)
    return table.without_blank_columns("Layout", "Reading")


@cached_on_report
def control_totals(report: Report) -> ReportTable:
    """Tabulate the rows and the amount that were counted on each sheet."""
    styles: dict[str, ColumnStyle] = {
        "Sheet": "text",
        "Read as": "text",
        "Rows counted": "whole",
        "Amount counted": "exact",
        "Unit": "text",
        "Numbers left out": "whole",
        "Layout": "text",
    }

    def rows_of(workbook: Workbook) -> list[tuple]:
        return [(*row, workbook.layout) for row in counted_rows(workbook.accounts)]

    note = "Compare these with the sender's own totals."
    table = _table_by_workbook(report, "Control totals", styles, rows_of, note)
    return table.without_blank_columns("Layout")


@cached_on_report
def sender_totals(report: Report) -> ReportTable:
    """Tabulate the sender's own totals beside our sums. Those that do not agree come first."""
    styles: dict[str, ColumnStyle] = {
        "Sheet": "text",
        "Cell": "text",
        "Total of": "text",
        "Sender's total": "exact",
        "We counted": "exact",
        "Not counted": "exact",
        "Unit": "text",
        "Agrees": "text",
    }

    def rows_of(workbook: Workbook) -> list[tuple]:
        return [
            (
                total.sheet,
                total.cell,
                total.name,
                total.stated,
                total.counted,
                total.not_counted,
                total.unit,
                "yes" if total.agrees else "NO",
            )
            for total in sorted(workbook.sender_totals, key=lambda total: total.agrees)
        ]

    note = (
        "The amounts are as the sender typed them, before any conversion. A sender's total may "
        "include amounts that are not counted, such as other materials."
    )
    return _table_by_workbook(report, "Sender's totals", styles, rows_of, note)


def left_out_numbers(report: Report, *, every_cell: bool) -> ReportTable:
    """Tabulate the numbers that were not counted. Without `every_cell`, long lists are cut."""
    styles: dict[str, ColumnStyle] = {
        "Sheet": "text",
        "Reason": "prose",
        "Numbers": "whole",
        "Sum as typed": "exact",
        "Unit": "text",
        "Cells": "prose",
    }
    note = "These numbers were not counted."
    if not every_cell:
        note += " The Excel report lists every cell."

    def rows_of(workbook: Workbook) -> Iterable[tuple]:
        return left_out_rows(workbook.accounts, whole=every_cell)

    return _table_by_workbook(report, "Left out", styles, rows_of, note)


def _table_by_workbook(
    report: Report,
    title: str,
    styles: dict[str, ColumnStyle],
    rows_of: Callable[[Workbook], Iterable[tuple]],
    note: str,
) -> ReportTable:
    """Tabulate `rows_of` each accepted workbook, with its name if there are several workbooks.

    The other workbooks are left out, because their accounts include rows that were not counted.
    """
    rows = [
        (workbook.name, *row)
        for workbook in report.inventory.workbooks
        if workbook.status == "accepted"
        for row in rows_of(workbook)
    ]
    table = ReportTable.from_rows(title, {"Workbook": "text", **styles}, rows, note)
    return table if len(report.inventory.workbooks) > 1 else table.without_column("Workbook")
