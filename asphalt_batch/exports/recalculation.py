"""The recalculation table: previous against new, split into activity and factor."""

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
from asphalt_batch.exports.annex import KEPT, LEFT_OUT, Move
from asphalt_batch.exports.nfr import OWN_ROWS
from asphalt_batch.reporting.excel.styles import (
    INK,
    MUTED,
    RULE,
    Formats,
    number_styles,
    set_up_page,
)
from asphalt_batch.workbook.cells import show

_MOST_CHARTS = 4
_NOTE = (
    "From activity is the change in activity at the previous implied factor, and the rest is from "
    "the factor. Neither is given where the previous submission has no activity or no number."
)
_STANDS = {
    LEFT_OUT: "not recalculated: ours was left out",
    KEPT: "not recalculated: yours was kept",
}


def table_of_moves(moves: Sequence[Move]) -> pd.DataFrame:
    table = pd.DataFrame(moves, columns=list(Move._fields), dtype=object)
    old, new, was, now = (
        table[name].map(lambda cell: cell if isinstance(cell, float) else np.nan).astype(float)
        for name in ("before", "after", "activity_before", "activity_after")
    )
    # Text that could not be read was not nothing.
    was_none = np.array([show(move.before).upper() in ("", *NOTATION_KEYS) for move in moves], bool)
    change = new - old.mask(was_none, 0)
    # A figure that stands was not moved by its activity, nor moved back by a factor.
    by_activity = (old * (now / was.where(was > 0) - 1)).mask(table.stands != "", change)
    # What is left below the twelfth figure is rounding.
    by_activity = by_activity.mask(
        np.isclose(by_activity, change, rtol=0, atol=1e-10 * new.abs().fillna(0)), change
    )
    return pd.DataFrame(
        {
            "Year": table.year,
            "NFR": table.code,
            "Pollutant": table.pollutant,
            "Unit": table.unit,
            "Previous": old.astype(object).fillna(table.before.map(show)),
            "New": new,
            "Change": change,
            "Change [%]": change / old.where(old > 0) * 100,
            "From activity": by_activity,
            "From factor": change - by_activity,
            "Previous activity": was,
            "New activity": now,
            "Note": ["; ".join(filter(None, (_STANDS.get(m.stands), m.doubt))) for m in moves],
        }
    ).sort_values(["NFR", "Pollutant", "Year"], ignore_index=True)


def methods_used(inventory: Inventory) -> pd.DataFrame:
    lines = inventory.lines_with("year", "source")
    lines = lines[lines.kg.notna() & lines.nfr.isin(OWN_ROWS)]
    lines = lines.drop_duplicates(["year", "nfr", "source", "pollutant", "basis"])
    bases = [inventory.bases[number] for number in lines.basis]
    table = (
        lines[["nfr", "source", "pollutant", "method"]]
        .astype(str)
        .assign(
            references=[basis.references for basis in bases],
            assumptions=[basis.labels for basis in bases],
        )
    )
    years = (
        lines.year.astype(int)
        .groupby([table[name] for name in table])
        .agg(lambda own: format_year_ranges(sorted(set(own))))
    )
    return (
        years.rename("years")
        .reset_index()
        .rename(columns=str.capitalize)
        .rename(columns={"Nfr": "NFR"})
    )


def _sheet(
    book: Any, formats: Formats, name: str, table: pd.DataFrame, widths: Sequence[int]
) -> Any:
    sheet = book.add_worksheet(name)
    set_up_page(sheet, "Recalculations")
    sheet.set_row(0, 33)
    for index, (header, width) in enumerate(zip(table.columns, widths, strict=True)):
        sheet.set_column(index, index, width)
        sheet.write_string(0, index, header, formats("header"))
    for row, values in enumerate(table.itertuples(index=False), 1):
        for index, value in enumerate(values):
            if isinstance(value, str):
                if value:
                    sheet.write_string(row, index, value, formats("prose"))
            elif value == value:
                style = number_styles(
                    np.array([value]), "whole" if isinstance(value, int) else "amount"
                )
                sheet.write_number(row, index, value, formats(style.at(0)))
    sheet.freeze_panes(1, 0)
    sheet.repeat_rows(0)
    sheet.autofilter(0, 0, max(len(table), 1), len(widths) - 1)
    return sheet


def write_recalculation(moves: Sequence[Move], inventory: Inventory, path: Path) -> None:
    table = table_of_moves(moves)
    with xlsxwriter.Workbook(path, {"in_memory": True}) as book:
        book.set_properties({"title": "Recalculations", "author": OUTPUT_MARK})
        formats = Formats(book)
        _sheet(book, formats, "Recalculations", table, [8, 8, 22, 9, *[13] * 8, 60])
        page = book.add_worksheet("Charts")
        set_up_page(page, "Recalculations")
        page.hide_gridlines(2)
        page.write_string(0, 0, _NOTE, formats("note"))
        series = [own for _, own in table.groupby(["NFR", "Pollutant"])]
        series.sort(key=lambda own: (not own.Change.abs().sum(), own.Pollutant.iloc[0] != "NMVOC"))
        for place, own in enumerate(series[:_MOST_CHARTS]):
            page.insert_chart(2 + 17 * (place // 2), 9 * (place % 2), _chart(book, own))
        _sheet(book, formats, "Methods", methods_used(inventory), [8, 17, 22, 16, 60, 45, 22])
    mark_as_output(path)


def _chart(book: Any, own: pd.DataFrame) -> Any:
    first, last = own.index[0] + 1, own.index[-1] + 1
    chart = book.add_chart({"type": "line" if len(own) > 1 else "column"})
    for name, line in (
        ("Previous", {"color": MUTED, "dash_type": "dash"}),
        ("New", {"color": INK}),
    ):
        column = list(own.columns).index(name)
        chart.add_series(
            {
                "name": name,
                "categories": ["Recalculations", first, 0, last, 0],
                "values": ["Recalculations", first, column, last, column],
                "line": line | {"width": 1.75},
            }
        )
    title = f"{own.NFR.iloc[0]} {own.Pollutant.iloc[0]} [{own.Unit.iloc[0]}]"
    chart.set_title({"name": title, "name_font": {"size": 11}})
    grid = {"visible": True, "line": {"color": RULE}}
    chart.set_y_axis({"min": 0, "num_format": "General", "major_gridlines": grid})
    chart.set_legend({"position": "bottom"})
    chart.set_size({"width": 560, "height": 320})
    return chart
