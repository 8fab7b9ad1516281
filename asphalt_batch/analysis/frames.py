"""The contract's tables, column for column. The CSV files and the DataFrames are both these."""

from collections.abc import Callable, Sequence

import numpy as np

from asphalt_batch.analysis.activity import Workbook
from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.records import Labels, Records
from asphalt_batch.sources.results import Basis
from asphalt_batch.text import figure


def _rating(basis: Basis) -> str:
    return max((factor.rating for factor in basis.factors), default="")


def emissions(inventory: Inventory) -> Records:
    lines = inventory.lines
    position, basis = lines.numbers("position"), lines.numbers("basis")
    rows = inventory.rows

    def of_row(*names: str) -> dict[str, Labels]:
        return {name: rows.text(name)[position] for name in names}

    def of_basis(describe: Callable[[Basis], str]) -> Labels:
        return Labels.of(map(describe, inventory.bases))[basis]

    return Records(
        {
            **of_row("workbook", "sheet"),
            "row": rows.numbers("row")[position],
            **of_row("region", "facility", "period", "source"),
            **{name: lines.text(name) for name in ("nfr", "method", "pollutant")},
            "emission_kg": lines.numbers("kg"),
            "notation": lines.text("notation"),
            "activity": lines.numbers("activity"),
            "activity_unit": lines.text("activity_unit"),
            "factor": lines.numbers("factor"),
            "factor_unit": lines.text("activity_unit").map(lambda unit: unit and f"kg/{unit}"),
            **of_row("control"),
            "control_fraction": lines.numbers("removed"),
            "reference": of_basis(lambda each: "; ".join(each.references)),
            "rating": of_basis(_rating),
            "assumptions": of_basis(lambda each: each.labels),
            **of_row("report"),
        }
    )


def problems(inventory: Inventory) -> Records:
    return problems_of(inventory.workbooks, inventory.attention)


def problems_of(workbooks: Sequence[Workbook], findings: Sequence[Finding] = ()) -> Records:
    rows = [
        (
            workbook.name,
            problem.sheet,
            problem.cell,
            problem.severity,
            problem.message,
            workbook.report,
        )
        for workbook in workbooks
        for problem in workbook.problems
    ]
    for each in findings:
        stake = (
            f" At stake: {figure(each.at_stake_kg)} kg of {each.pollutant}."
            if each.pollutant
            else ""
        )
        rows.append(
            (
                each.workbook,
                each.sheet,
                each.cell,
                "warning",
                each.problem.message + stake,
                each.report,
            )
        )
    names = ("workbook", "sheet", "cell", "severity", "message", "report")
    return Records(
        {name: Labels.of(row[index] for row in rows) for index, name in enumerate(names)}
    )


def findings(inventory: Inventory) -> Records:
    found = inventory.attention
    names = ("check", "workbook", "sheet", "cell", "region", "period", "pollutant")
    return Records(
        {
            **{name: Labels.of(getattr(each, name) for each in found) for name in names},
            "at_stake_kg": np.array([each.at_stake_kg for each in found], float),
            "share": inventory.shares_at_stake(found),
            "message": Labels.of(each.problem.message for each in found),
        }
    )


def species(inventory: Inventory) -> Records:
    return inventory.species.by("region", "period", "source")


def monthly(inventory: Inventory) -> Records:
    return inventory.monthly.long("region", "source", "pollutant", "month", "emission_kg")


def subregions(inventory: Inventory) -> Records:
    names = ("region", "subregion", "period", "source", "pollutant", "emission_kg", "surrogate")
    return inventory.subregions.totals.long(*names)


def uncertainty(inventory: Inventory) -> Records:
    return inventory.intervals.table


def daily(inventory: Inventory) -> Records:
    return inventory.days


MAIN: dict[str, Callable[[Inventory], Records]] = {"emissions": emissions, "problems": problems}
DETAIL: dict[str, Callable[[Inventory], Records]] = {
    table.__name__: table for table in (species, monthly, subregions, uncertainty, daily)
}
