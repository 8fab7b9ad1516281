"""The Annex I rows (NFR 2019-1) for asphalt."""

from pathlib import Path
from typing import NamedTuple

import numpy as np
import xlsxwriter

from asphalt_batch import factors
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.pollutants import NOTATION_KEYS
from asphalt_batch.records import Labels, Mask, Records
from asphalt_batch.reporting.csv_files import write_csv
from asphalt_batch.reporting.styles import Formats, set_up_page, text_style
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.base import DRYER_NFR, PAVING_NFR, ROOFING_NFR
from asphalt_batch.text import count
from asphalt_batch.units import KG_PER_T, Kind, parse_unit
from asphalt_batch.version import __version__

ACTIVITY, ACTIVITY_UNITS, FOUR_PAHS = (
    "Other activity (specified)",
    "Other Activity Units",
    "four PAHs",
)
_FUELS = ("Liquid Fuels", "Solid Fuels", "Gaseous Fuels", "Biomass", "Other Fuels")
# Gridding sector, long name, and what the activity is.
_SECTORS = {
    DRYER_NFR: (
        "B_Industry",
        "Stationary combustion in manufacturing industries and construction: Other",
        "Hot mix produced [kt]",
    ),
    PAVING_NFR: ("B_Industry", "Road paving with asphalt", "Asphalt produced or used [kt]"),
    ROOFING_NFR: ("B_Industry", "Asphalt roofing", "Asphalt melted in roofing kettles [kt]"),
}


class Entry(NamedTuple):
    """One cell of an Annex I row: a number in `unit`, or a notation key."""

    header: str
    unit: str
    value: float | str


def in_unit(kg: float, unit: str) -> float:
    """To 12 figures, so that no rounding noise enters a submission."""
    return float(f"{kg / (parse_unit(unit, (Kind.MASS,)).scale * KG_PER_T):.12g}")


def _key(notations: Labels, default: str) -> str:
    return next((key for key in NOTATION_KEYS if key in notations.distinct()), default)


def annex_rows(inventory: Inventory) -> tuple[dict[str, list[Entry]], list[str]]:
    """The rows by NFR code, and notes on what they leave out."""
    rows, notes = {}, list[str]()
    for code in _SECTORS:
        lines = inventory.lines.take(inventory.lines.text("nfr").isin(code))
        if code != DRYER_NFR or not np.isnan(lines.numbers("kg")).all():
            rows[code] = [
                *_emissions(inventory, code, lines, notes),
                *_activity(inventory, code, lines),
            ]
    if DRYER_NFR in rows:
        notes.append(f"{DRYER_NFR} holds the asphalt dryers only. Other industries share that row.")
    listed = {column["holds"] for column in factors.read_rows("annex_columns")}
    if rest := [name for name in inventory.total.estimated_pollutants() if name not in listed]:
        notes.append(f"Annex I has no column for {', '.join(rest)}.")
    return rows, notes


def _emissions(inventory: Inventory, code: str, lines: Records, notes: list[str]) -> list[Entry]:
    pahs = inventory.species.convention_pahs_kg() if code == PAVING_NFR else {}
    pahs = {name: kg for name, kg in pahs.items() if not np.isnan(kg)}
    if pahs:
        pahs[FOUR_PAHS] = sum(pahs.values())
        notes.append(f"{code} PAHs cover gas-fired hot mix plants only; no others have factors.")
    occurs = lines.text("notation").distinct() != ["NO"]
    entries = []
    for column in factors.read_rows("annex_columns"):
        own = lines.take(lines.text("pollutant").isin(column["holds"]))
        kg = own.numbers("kg")
        value: float | str = column["key"] if code != DRYER_NFR else "NE"
        if not np.isnan(kg).all():
            value = in_unit(float(np.nansum(kg)), column["unit"])
            if gaps := int(own.text("notation").isin("NE").sum()):
                notes.append(
                    f"{code} {column['holds']} leaves out {count(gaps, 'row')} not estimated."
                )
        elif column["holds"] in pahs:
            value = in_unit(pahs[column["holds"]], column["unit"])
        elif value != "NA":
            value = _key(own.text("notation"), "NE") if occurs else "NO"
        entries.append(Entry(column["header"], column["unit"], value))
    return entries


def _activity(inventory: Inventory, code: str, lines: Records) -> list[Entry]:
    """Asphalt that passes through a tank is counted where it is used."""
    own: Mask = np.zeros(len(inventory.rows), bool)
    own[lines.numbers("position")] = True
    own &= inventory.rows.text("source").isin(
        *(k for k, s in SOURCES.items() if s.has_factor_per_tonne)
    )
    tonnes = inventory.rows.numbers("tonnes")[own]
    known = not np.isnan(tonnes).all()
    amount = (
        float(np.nansum(tonnes)) / 1000
        if known
        else _key(inventory.rows.text("notation")[own], "NE")
    )
    fuels = [Entry(name, "TJ NCV", "NE" if code == DRYER_NFR else "NA") for name in _FUELS]
    return [
        *fuels,
        Entry(ACTIVITY, "", amount),
        Entry(ACTIVITY_UNITS, "", _SECTORS[code][2] if known else ""),
    ]


def write_rows_csv(rows: dict[str, list[Entry]], path: Path) -> None:
    columns = {"NFR Code": list(rows), "Long name": [_SECTORS[code][1] for code in rows]}
    for entries in zip(*rows.values(), strict=True):
        header, unit, _ = entries[0]
        columns[f"{header} [{unit}]" if unit else header] = [str(entry.value) for entry in entries]
    write_csv(Records({name: Labels.of(values) for name, values in columns.items()}), path)


def write_rows_xlsx(rows: dict[str, list[Entry]], year: int, notes: list[str], path: Path) -> None:
    """In Annex I's own columns, so that a row pastes straight in."""
    with xlsxwriter.Workbook(path, {"in_memory": True}) as workbook:
        sheet, formats = workbook.add_worksheet(str(year)), Formats(workbook)
        set_up_page(sheet, f"Annex I rows for {year}")
        sheet.write_string("A1", "Annex I rows for asphalt", formats("title"))
        sheet.write_string("A2", "NFR 2019-1")
        sheet.write_string("A3", f"asphalt-batch {__version__}", formats("note"))
        sheet.write_row("A6", ["YEAR:", year], formats("heading"))
        sheet.write_row("A12", [""] * 4, formats("header"))
        sheet.write_row("A13", ["GNFR", "NFR Code", "Long name", "Notes"], formats("header"))
        sheet.set_row(11, 48)
        sheet.set_column(0, 36, 12)
        sheet.set_column(2, 2, 30)
        sheet.set_column(37, 37, 36)
        sheet.freeze_panes(0, 3)
        for row, (code, entries) in enumerate(rows.items(), 13):
            sheet.write_row(row, 0, [_SECTORS[code][0], code, _SECTORS[code][1]], formats("prose"))
            fuels_start = [entry.header for entry in entries].index(_FUELS[0])
            for index, (header, unit, value) in enumerate(entries):
                column = 4 + index + (index >= fuels_start)  # Annex I leaves a column empty here
                sheet.write_column(11, column, [header, unit], formats("number header"))
                sheet.write(
                    row,
                    column,
                    value,
                    formats(text_style(value, "key") if isinstance(value, str) else "General"),
                )
        if notes:
            sheet.write_string(
                "A8", "Read the sheet Notes before you submit these rows.", formats("heading")
            )
            page = workbook.add_worksheet("Notes")
            page.set_column(0, 0, 130)
            for row, note in enumerate(notes):
                page.write_string(row, 0, note, formats("prose"))
