"""The output tables, column for column. The CSV files and the API's DataFrames are both these."""

from collections.abc import Callable, Sequence

import pandas as pd

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import estimated
from asphalt_batch.common.frames import categorical, map_categories, table_from_rows
from asphalt_batch.common.text import format_number
from asphalt_batch.workbook.verdict import Workbook

_PLACE = ["workbook", "sheet", "row", "region", "facility", "period", "source"]


def emissions(inventory: Inventory) -> pd.DataFrame:
    lines = inventory.lines_with(*_PLACE, "control", "report")
    basis = {
        name: categorical(getattr(each, name) for each in inventory.bases)[lines.basis.to_numpy()]
        for name in ("references", "rating", "labels")
    }
    table = lines[[*_PLACE, "nfr", "method", "pollutant"]].assign(
        emission_kg=lines.kg,
        **{name: lines[name] for name in ("notation", "activity", "activity_unit", "factor")},
        factor_unit=map_categories(lines.activity_unit, lambda unit: unit and f"kg/{unit}"),
        control=lines.control,
        control_fraction=lines.removed,
        reference=basis["references"],
        rating=basis["rating"],
        assumptions=basis["labels"],
        report=lines.report,
    )
    return table.reset_index(drop=True)


def problems(inventory: Inventory) -> pd.DataFrame:
    return problems_of(inventory.workbooks, inventory.attention)


def problems_of(workbooks: Sequence[Workbook], findings: Sequence[Finding] = ()) -> pd.DataFrame:
    rows = [(w.name, *each[:3], each.message, w.report) for w in workbooks for each in w.problems]
    for each in findings:
        message = each.problem.message
        if each.pollutant:
            message += f" At stake: {format_number(each.at_stake_kg)} kg of {each.pollutant}."
        rows.append((each.workbook, *each.problem[:3], message, each.report))
    names = ("workbook", "sheet", "cell", "severity", "message", "report")
    return table_from_rows(rows, **dict.fromkeys(names, str))


def findings(inventory: Inventory) -> pd.DataFrame:
    names = ("check", "workbook", "sheet", "cell", "region", "period", "pollutant", "at_stake_kg")
    rows = (
        (*(getattr(each, name) for name in names), inventory.share(each), each.problem.message)
        for each in inventory.attention
    )
    texts = dict.fromkeys(names[:-1], str)
    return table_from_rows(rows, **texts, at_stake_kg=float, share=float, message=str)


def species(inventory: Inventory) -> pd.DataFrame:
    return inventory.species("region", "period", "source")


def monthly(inventory: Inventory) -> pd.DataFrame:
    table = inventory.monthly("region", "source", "month")
    return estimated(table, ["region", "source", "pollutant", "month", "emission_kg"])


def subregions(inventory: Inventory) -> pd.DataFrame:
    names = ["region", "subregion", "period", "source", "pollutant", "emission_kg", "surrogate"]
    return estimated(inventory.subregions(), names)


def uncertainty(inventory: Inventory) -> pd.DataFrame:
    return inventory.intervals()


def daily(inventory: Inventory) -> pd.DataFrame:
    return inventory.days()


Output = Callable[[Inventory], pd.DataFrame]
MAIN: dict[str, Output] = {"emissions": emissions, "problems": problems, "annual": Inventory.annual}
DETAIL: dict[str, Output] = {
    table.__name__: table for table in (species, monthly, subregions, uncertainty, daily)
}
