"""The output tables, column for column. The CSV files and the API's DataFrames are both these."""

from collections.abc import Callable, Sequence

import pandas as pd

from asphalt_batch.analysis import areas
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.totals import estimated_totals
from asphalt_batch.common.frames import categorical, map_categories, table_from_rows
from asphalt_batch.common.notation import INCOMPLETE_GAPS
from asphalt_batch.common.text import format_number
from asphalt_batch.messages import Message
from asphalt_batch.workbook.results import Workbook

_PLACE_DAY_AMOUNTS = [
    "ozone_season_weekday_kg", "ozone_season_day_kg", "working_day_kg", "emission_kg"
]  # fmt: skip


def emissions(inventory: Inventory) -> pd.DataFrame:
    """emissions.csv: a line for each activity row and pollutant, with how it was calculated."""
    place = ["workbook", "sheet", "row", "region", "facility", "period", "source"]
    lines = inventory.emissions_with(*place, "control", "report").reset_index(drop=True)
    bases, basis_of_line = inventory.bases, lines.basis.to_numpy()
    columns = {
        **{name: lines[name] for name in (*place, "nfr", "method", "pollutant")},
        "emission_kg": lines.kg,
        **{name: lines[name] for name in ("notation", "activity", "activity_unit", "factor")},
        "factor_unit": map_categories(lines.activity_unit, lambda unit: unit and f"kg/{unit}"),
        "control": lines.control,
        "control_fraction": lines.removed,
        "reference": categorical(basis.references for basis in bases)[basis_of_line],
        "rating": categorical(basis.rating for basis in bases)[basis_of_line],
        "assumptions": categorical(basis.labels for basis in bases)[basis_of_line],
        "report": lines.report,
    }
    return pd.DataFrame(columns, copy=False)


def problems(inventory: Inventory) -> pd.DataFrame:
    """problems.csv: the problems from reading each workbook, and then the quality warnings."""
    return problems_of(inventory.workbooks, inventory.ranked_warnings)


def problems_of(workbooks: Sequence[Workbook], warnings: Sequence[Message] = ()) -> pd.DataFrame:
    """The table of problems.csv for these workbooks, followed by any quality `warnings`."""

    def table_row(problem: Message, workbook: str, report: str) -> tuple[str, ...]:
        text = problem.message
        if problem.pollutant and problem.affected_kg is not None:
            text += f" This affects {format_number(problem.affected_kg)} kg of {problem.pollutant}."
        return workbook, problem.sheet, problem.cell, problem.severity, text, report, problem.code

    rows = [
        table_row(problem, workbook.name, workbook.report)
        for workbook in workbooks
        for problem in workbook.problems
    ]
    rows += [table_row(warning, warning.workbook, warning.report) for warning in warnings]
    names = ("workbook", "sheet", "cell", "severity", "message", "report", "code")
    return table_from_rows(rows, **dict.fromkeys(names, str))


def findings(inventory: Inventory) -> pd.DataFrame:
    """The API's `findings`: the quality warnings, ranked by the share of a total they affect."""
    place = ("workbook", "sheet", "cell", "region", "period", "pollutant")
    rows = (
        (
            warning.title,
            *(getattr(warning, name) for name in place),
            warning.affected_kg,
            inventory.share(warning),
            warning.message,
            warning.code,
        )
        for warning in inventory.ranked_warnings
    )
    texts = dict.fromkeys(("check", *place), str)
    return table_from_rows(rows, **texts, at_stake_kg=float, share=float, message=str, code=str)


def species(inventory: Inventory) -> pd.DataFrame:
    """species.csv: the compounds from hot mix plants, by region and period."""
    return inventory.species("region", "period", "source")


def monthly(inventory: Inventory) -> pd.DataFrame:
    """monthly.csv: the emissions by region, source and month."""
    totals = inventory.monthly("region", "source", "month")
    return estimated_totals(totals, ["region", "source", "pollutant", "month", "emission_kg"])


def activity(inventory: Inventory) -> pd.DataFrame:
    """activity.csv: the tonnes of asphalt by region, facility, source and month."""
    table = inventory.activity_by_month().dropna(subset="activity_t", ignore_index=True)
    return table[["region", "facility", "source", "month", "activity_t"]]


def subregions(inventory: Inventory) -> pd.DataFrame:
    """subregions.csv: the emissions of each subregion, with the surrogate that split them."""
    names = ["region", "subregion", "period", "source", "pollutant", "emission_kg", "surrogate"]
    return estimated_totals(inventory.subregions(), names)


def uncertainty(inventory: Inventory) -> pd.DataFrame:
    """uncertainty.csv: the 95% interval of each year's totals."""
    return inventory.intervals()


def daily(inventory: Inventory) -> pd.DataFrame:
    """daily.csv: a typical working day, and a day and a weekday of the ozone season."""
    table = inventory.typical_days().dropna(subset="emission_kg", ignore_index=True)
    return table.drop(columns=["gap", "ozone_gap"])


def county_daily(inventory: Inventory) -> pd.DataFrame:
    """county_daily.csv: typical days by county. It has no rows if no county is known."""
    keys = ["year", "area", "region", "county", "source", "pollutant"]
    has_counties = areas.has_counties(inventory.rows, inventory.allocation, inventory.settings)
    return _days_by_place(inventory.county_days() if has_counties else None, keys)


def area_daily(inventory: Inventory) -> pd.DataFrame:
    """area_daily.csv: typical days by area. It has no rows if no county is in an area."""
    keys = ["year", "area", "source", "pollutant"]
    has_areas = areas.has_areas(inventory.allocation, inventory.settings)
    return _days_by_place(inventory.area_days() if has_areas else None, keys)


def _days_by_place(days: pd.DataFrame | None, keys: list[str]) -> pd.DataFrame:
    """The days that have a number or should have one. `gap` says what a figure leaves out."""
    if days is None:
        amounts = dict.fromkeys(_PLACE_DAY_AMOUNTS, float)
        return table_from_rows([], **dict.fromkeys(keys, str), **amounts, gap=str)
    gap = map_categories(days.ozone_gap, lambda gap: gap if gap in INCOMPLETE_GAPS else "")
    table = days[[*keys, *_PLACE_DAY_AMOUNTS]].assign(gap=gap)
    return table[table.emission_kg.notna() | (gap != "")].reset_index(drop=True)


# The CSV files by name.
OutputTable = Callable[[Inventory], pd.DataFrame]
MAIN: dict[str, OutputTable] = {
    "emissions": emissions,
    "problems": problems,
    "annual": Inventory.annual,
    "activity": activity,
}
DETAIL: dict[str, OutputTable] = {
    "species": species,
    "monthly": monthly,
    "subregions": subregions,
    "uncertainty": uncertainty,
    "daily": daily,
    "county_daily": county_daily,
    "area_daily": area_daily,
}
