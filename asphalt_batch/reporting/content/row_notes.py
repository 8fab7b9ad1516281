"""The notes on activity rows, beside their tonnes: a table for reports, and lines for receipts.

A note is what the sender wrote under Notes, or what a layout says of how it derived the amount.
"""

import re
import textwrap
from typing import Any

import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.text import count_of
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit, format_asphalt
from asphalt_batch.reporting.content.tables import ColumnStyle, ReportTable
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.records import cell_of, origins

_COLUMNS = [
    "workbook", "sheet", "row", "origin", "region", "facility", "source", "period", "tonnes",
    "notation", "notes",
]  # fmt: skip
_MOST_LINES, _LONGEST_NOTE_IN_A_LINE = 8, 200


def notes_table(inventory: Inventory, most_rows: int, *, count_rest_in_row: bool) -> ReportTable:
    """Tabulate up to `most_rows` of the rows that have a note, in the workbooks' order.

    The table's own note counts the rows that are left out. With `count_rest_in_row` a last row
    does so too, for a sheet that has no place for a note.
    """
    unit, per_tonne = asphalt_unit(inventory.settings)
    styles: dict[str, ColumnStyle] = {
        "Region": "text",
        "Facility": "text",
        "Source": "text",
        "Period": "text",
        f"Asphalt [{unit}]": "amount",
        "Note": "prose",
        "Cell": "text",
        "Workbook": "text",
    }
    noted = _rows_with_notes(inventory)
    shown = [] if noted is None else list(_most_telling(noted, most_rows).itertuples())
    rows: list[tuple[Any, ...]] = [
        (
            row.region,
            row.facility,
            SOURCES[str(row.source)].name,
            row.period,
            row.tonnes * per_tonne,  # type: ignore[operator]
            row.notes,
            _place_of_note(row),
            row.workbook,
        )
        for row in shown
    ]
    keys = [str(row.notation) for row in shown]
    note = (
        "Check that no note changes what an amount means. Cell is the note's own cell. In a "
        "workbook that was read by a saved layout, it is the amount's."
    )
    if noted is not None and len(noted) > len(shown):
        rest = (
            f"Not shown here: {count_of(len(noted) - len(shown), 'more row')} with a note. "
            "The sheet Results of each workbook's Excel report has every note."
        )
        note = f"{note} {rest}"
        if count_rest_in_row:
            rows.append(("", "", "", "", None, rest, "", ""))
            keys.append("")
    table = ReportTable.from_rows("Notes", styles, rows, note)
    table = table.with_notation(f"Asphalt [{unit}]", keys)
    return table if len(inventory.workbooks) > 1 else table.without_column("Workbook")


def note_lines(inventory: Inventory) -> list[str]:
    """Return a heading and a line for each different note, for a receipt. No note gives no lines.

    The notes that concern the most asphalt come first, and a long list is cut short.
    """
    noted = _rows_with_notes(inventory)
    if noted is None:
        return []
    tonnes_by_note = noted.groupby("notes", observed=True).tonnes.sum()
    notes = tonnes_by_note.sort_values(ascending=False, kind="stable").index.tolist()
    lines = [_line(noted[noted.notes == note], inventory) for note in notes[:_MOST_LINES]]
    if rest := notes[_MOST_LINES:]:
        lines.append(f"and {count_of(len(rest), 'more note')}, which the Excel report lists")
    return ["Notes:", *(f"  {line}" for line in lines)]


def amount_cell(row: Any) -> str:
    """Return the address of the cell with an activity row's amount, such as 'C7'."""
    return cell_of(row, *_amount_keys(row))


def is_cell_elsewhere(place: str, sheet_name: str) -> bool:
    """Whether the place of an `Origin` on this sheet is a whole address, such as 'About!B2'."""
    # A layout's name may look like an address, as in 'layout!FY2026'.
    if place.startswith("layout!") and sheet_name != "layout":
        return False
    return re.search(r"![A-Z]+\d+$", place) is not None


def _amount_keys(row: Any) -> list[str]:
    return [column.key for column in SOURCES[row.source].sheet.columns if column.additive]


def _place_of_note(row: Any) -> str:
    """Such as 'Hot mix!H7'. A note that has no cell of its own is placed at the row's amount."""
    origin = origins(row.origin).get("notes")
    if origin and is_cell_elsewhere(origin.place, row.sheet):
        return origin.place
    return f"{row.sheet}!{cell_of(row, 'notes', *_amount_keys(row))}"


def _rows_with_notes(inventory: Inventory) -> pd.DataFrame | None:
    """Return the rows that have a note, or None. Copies that fill a gap are left out."""
    rows = inventory.rows
    if not any(unique_values(rows.notes)):
        return None
    noted = rows.loc[(rows.notes != "") & (rows.filled == ""), _COLUMNS]
    return noted if len(noted) else None


def _most_telling(noted: pd.DataFrame, most_rows: int) -> pd.DataFrame:
    """Choose each note's largest row, then each one's second largest, and so on.

    In that way a note that is on thousands of rows cannot push out one that is on a single row.
    """
    if len(noted) <= most_rows:
        return noted
    largest_first = noted[["notes", "tonnes"]].sort_values("tonnes", ascending=False, kind="stable")
    rank_within_note = largest_first.groupby("notes", observed=True).cumcount()
    chosen = rank_within_note.sort_values(kind="stable").index[:most_rows]
    return noted.loc[chosen.sort_values()]


def _line(rows: pd.DataFrame, inventory: Inventory) -> str:
    """Describe the rows that share one note, as in 'Hot mix!H2 (North, 2026-03, 120 t): ...'."""
    first: Any = rows.iloc[0]
    amount = format_asphalt(rows.tonnes.sum(min_count=1), inventory.settings) or first.notation
    place = _place_of_note(first)
    if len(rows) == 1:
        facts = [first.region, first.facility, first.period, amount]
    else:
        place += f" and {count_of(len(rows) - 1, 'more row')}"
        facts = [amount]
    if details := ", ".join(filter(None, facts)):
        place += f" ({details})"
    pieces = textwrap.wrap(first.notes, _LONGEST_NOTE_IN_A_LINE)
    return f"{place}: {pieces[0]}{' ...' if pieces[1:] else ''}"
