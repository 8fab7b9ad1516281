"""The recalculation table: previous against new emissions, split into activity and factor."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.own_outputs import OUTPUT_MARK, mark_as_output
from asphalt_batch.common.periods import format_year_ranges
from asphalt_batch.exports.annex import RecalculatedCell
from asphalt_batch.exports.annex_rows import ASPHALT_ONLY_CODES
from asphalt_batch.reporting.excel.styles import (
    INK,
    MUTED,
    RULE,
    Formats,
    number_styles,
    set_up_page,
)
from asphalt_batch.workbook.cells import display_text

_TITLE = "Recalculations"
_EXPLANATION = (
    "From activity is the change in activity at the previous implied factor, and the rest is from "
    "the factor. Neither is given where the previous submission has no activity or no number."
)
_OUTCOME_LABELS = {
    "recalculated": "",
    "left out": "not recalculated: ours was left out",
    "kept": "not recalculated: yours was kept",
}
_RECALCULATION_WIDTHS = (8, 8, 22, 9, 13, 13, 13, 13, 13, 13, 13, 13, 60)
_METHOD_WIDTHS = (8, 17, 22, 16, 60, 45, 22)
# The cell at the top left of each chart.
_CHART_CELLS = ("A3", "J3", "A20", "J20")


def write_recalculation(
    recalculations: Sequence[RecalculatedCell], inventory: Inventory, path: Path
) -> None:
    """Write a workbook with the sheets Recalculations, Charts and Methods."""
    table = _recalculation_table(recalculations)
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        workbook.set_properties({"title": _TITLE, "author": OUTPUT_MARK})
        formats = Formats(workbook)
        _write_table(workbook.add_worksheet(_TITLE), formats, table, _RECALCULATION_WIDTHS)

        charts = workbook.add_worksheet("Charts")
        set_up_page(charts, _TITLE)
        charts.hide_gridlines(2)
        charts.write_string(0, 0, _EXPLANATION, formats("note"))
        all_series = [series for _, series in table.groupby(["NFR", "Pollutant"])]
        for cell, series in zip(_CHART_CELLS, sorted(all_series, key=_chart_order), strict=False):
            charts.insert_chart(cell, _chart(workbook, series))

        methods = _methods_table(inventory)
        _write_table(workbook.add_worksheet("Methods"), formats, methods, _METHOD_WIDTHS)
    mark_as_output(path)


def _recalculation_table(recalculations: Sequence[RecalculatedCell]) -> pd.DataFrame:
    """Return the sheet Recalculations, with a row for each NFR code, pollutant and year."""
    table = pd.DataFrame(recalculations, columns=list(RecalculatedCell._fields), dtype=object)
    previous, new = _numbers_only(table.before), _numbers_only(table.after)
    previous_activity = _numbers_only(table.activity_before)
    new_activity = _numbers_only(table.activity_after)

    # A blank or a notation key counts as 0. Text that could not be read leaves the change unknown.
    previous_text = table.before.map(display_text)
    was_nothing = previous_text.map(str.upper).isin(["", *NOTATION_KEYS])
    change = new - previous.mask(was_nothing, 0)
    from_activity = previous * (new_activity / previous_activity.where(previous_activity > 0) - 1)
    # A figure that was not replaced has no change to split, whatever its activity did.
    from_activity = from_activity.mask(table.outcome != "recalculated", change)
    # A difference below the twelfth figure is rounding, and not a change of factor.
    is_rounding = np.isclose(from_activity, change, rtol=0, atol=1e-10 * new.abs().fillna(0))
    from_activity = from_activity.mask(is_rounding, change)
    return pd.DataFrame(
        {
            "Year": table.year,
            "NFR": table.code,
            "Pollutant": table.pollutant,
            "Unit": table.unit,
            "Previous": previous.astype(object).fillna(previous_text),
            "New": new,
            "Change": change,
            "Change [%]": change / previous.where(previous > 0) * 100,
            "From activity": from_activity,
            "From factor": change - from_activity,
            "Previous activity": previous_activity,
            "New activity": new_activity,
            "Note": [_note(recalculation) for recalculation in recalculations],
        }
    ).sort_values(["NFR", "Pollutant", "Year"], ignore_index=True)


def _numbers_only(cells: pd.Series) -> pd.Series:
    """Return the cells as floats, with NaN for text and blanks."""
    return cells.map(lambda cell: cell if isinstance(cell, float) else np.nan).astype(float)


def _note(recalculation: RecalculatedCell) -> str:
    parts = (_OUTCOME_LABELS[recalculation.outcome], recalculation.warning)
    return "; ".join(str(part) for part in parts if part)


def _methods_table(inventory: Inventory) -> pd.DataFrame:
    """Return the columns NFR, Source, Pollutant, Method, References, Assumptions and Years."""
    emissions = inventory.emissions_with("year", "source")
    emissions = emissions[emissions.kg.notna() & emissions.nfr.isin(ASPHALT_ONLY_CODES)]
    emissions = emissions.drop_duplicates(["year", "nfr", "source", "pollutant", "basis"])
    bases = [inventory.bases[number] for number in emissions.basis]
    methods = emissions[["nfr", "source", "pollutant", "method"]].astype(str)
    methods["references"] = [basis.references for basis in bases]
    methods["assumptions"] = [basis.labels for basis in bases]
    years_by_method = emissions.year.astype(int).groupby([methods[name] for name in methods])
    year_ranges = years_by_method.agg(lambda years: format_year_ranges(sorted(set(years))))
    table = year_ranges.rename("years").reset_index()
    return table.rename(columns=str.capitalize).rename(columns={"Nfr": "NFR"})


def _write_table(sheet: Any, formats: Formats, table: pd.DataFrame, widths: Sequence[int]) -> None:
    """Write a table to an XlsxWriter sheet, under a frozen header with filters."""
    set_up_page(sheet, _TITLE)
    sheet.set_row(0, 33)
    for column, (header, width) in enumerate(zip(table.columns, widths, strict=True)):
        sheet.set_column(column, column, width)
        sheet.write_string(0, column, header, formats("header"))
    for row, values in enumerate(table.itertuples(index=False), 1):
        for column, value in enumerate(values):
            if value == "" or pd.isna(value):
                continue
            if isinstance(value, str):
                sheet.write_string(row, column, value, formats("prose"))
            else:
                kind = "whole" if isinstance(value, int) else "amount"
                style = number_styles(np.array([value]), kind).at(0)
                sheet.write_number(row, column, value, formats(style))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.autofilter(0, 0, max(len(table), 1), len(widths) - 1)


def _chart_order(series: pd.DataFrame) -> tuple[bool, bool]:
    """Sort the series that changed first, and NMVOC before the other pollutants."""
    is_unchanged = series.Change.abs().sum() == 0
    return is_unchanged, series.Pollutant.iloc[0] != "NMVOC"


def _chart(workbook: Any, series: pd.DataFrame) -> Any:
    """Chart Previous against New for one code's and pollutant's rows of the table."""
    first_row, last_row = series.index[0] + 1, series.index[-1] + 1  # below the header
    chart = workbook.add_chart({"type": "line" if len(series) > 1 else "column"})
    line_styles = {"Previous": {"color": MUTED, "dash_type": "dash"}, "New": {"color": INK}}
    for name, line_style in line_styles.items():
        column = list(series.columns).index(name)
        chart.add_series(
            {
                "name": name,
                "categories": [_TITLE, first_row, 0, last_row, 0],
                "values": [_TITLE, first_row, column, last_row, column],
                "line": line_style | {"width": 1.75},
            }
        )
    title = f"{series.NFR.iloc[0]} {series.Pollutant.iloc[0]} [{series.Unit.iloc[0]}]"
    chart.set_title({"name": title, "name_font": {"size": 11}})
    gridlines = {"visible": True, "line": {"color": RULE}}
    chart.set_y_axis({"min": 0, "num_format": "General", "major_gridlines": gridlines})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 560, "height": 320})
    return chart
