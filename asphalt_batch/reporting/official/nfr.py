"""The Annex I rows (NFR 2019-1) for asphalt."""

from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.species import convention_pahs_kg
from asphalt_batch.calculation.source import DRYER_NFR, PAVING_NFR, ROOFING_NFR
from asphalt_batch.factors.pollutants import annex_columns
from asphalt_batch.frames import (
    distinct,
    per_value,
)
from asphalt_batch.notation import MISSING, NOTATION_KEYS
from asphalt_batch.reporting.excel.styles import Formats, set_up_page, text_style
from asphalt_batch.reporting.files.csv_files import write_csv
from asphalt_batch.sources import SOURCES
from asphalt_batch.text import count
from asphalt_batch.units import KG_PER_T, Kind, parse_unit
from asphalt_batch.version import __version__

ACTIVITY, ACTIVITY_UNITS, FOUR_PAHS = (
    "Other activity (specified)",
    "Other Activity Units",
    "PAHs",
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


def _key(notations: pd.Series, default: str) -> str:
    return next((key for key in NOTATION_KEYS if key in distinct(notations)), default)


def annex_rows(
    inventory: Inventory, coverage: pd.DataFrame
) -> tuple[dict[str, list[Entry]], list[str]]:
    """The rows by NFR code, and notes on what they leave out."""
    rows, notes = {}, list[str]()
    for code in _SECTORS:
        lines = inventory.lines[inventory.lines.nfr == code]
        if code != DRYER_NFR or lines.kg.notna().any():
            entries = [
                *_emissions(inventory, code, lines, notes),
                *_activity(inventory, code, lines),
            ]
            if not _nowhere(inventory, lines, coverage):
                entries = [e._replace(value="NE") if e.value == "NO" else e for e in entries]
            rows[code] = entries
    if DRYER_NFR in rows:
        notes.append(f"{DRYER_NFR} holds the asphalt dryers only. Other industries share that row.")
    listed = set(annex_columns().name)
    if rest := [name for name in inventory.total_kg if name not in listed]:
        notes.append(f"Annex I has no column for {', '.join(rest)}.")
    return rows, notes


def _nowhere(inventory: Inventory, lines: pd.DataFrame, coverage: pd.DataFrame) -> bool:
    """Whether every region has accounted for every month of the lines' sources."""
    own = coverage[
        coverage.source.isin(distinct(inventory.rows.source.loc[lines.position.unique()]))
    ]
    return own.region.nunique() == coverage.region.nunique() and not (own.state == MISSING).any()


def _emissions(
    inventory: Inventory, code: str, lines: pd.DataFrame, notes: list[str]
) -> list[Entry]:
    pahs = convention_pahs_kg(inventory.species()) if code == PAVING_NFR else {}
    pahs = {name: kg for name, kg in pahs.items() if not np.isnan(kg)}
    if pahs:
        pahs[FOUR_PAHS] = sum(pahs.values())
        notes.append(f"{code} PAHs cover gas-fired hot mix plants only; no others have factors.")
    occurs = distinct(lines.notation) != ["NO"]
    entries = []
    column: Any
    for column in annex_columns().itertuples():
        own = lines[lines.pollutant == column.name]
        value: float | str = column.annex_key if code != DRYER_NFR else "NE"
        if own.kg.notna().any():
            value = in_unit(own.kg.sum(), column.unit)
            notes += [
                f"{code} {column.name} leaves out {count(gaps, 'row')} {NOTATION_KEYS[key]}."
                for key in ("NE", "C")
                if (gaps := int((own.notation == key).sum()))
            ]
        elif column.name in pahs:
            value = in_unit(pahs[column.name], column.unit)
        elif value != "NA":
            value = _key(own.notation, "NE") if occurs else "NO"
        entries.append(Entry(column.annex_column, column.unit, value))
    return entries


def _activity(inventory: Inventory, code: str, lines: pd.DataFrame) -> list[Entry]:
    """Asphalt that passes through a tank is counted where it is used."""
    rows = inventory.rows.loc[lines.position.unique()]
    rows = rows[per_value(rows.source, lambda key: SOURCES[key].has_factor_per_tonne, bool)]
    known = rows.tonnes.notna().any()
    amount = float(rows.tonnes.sum()) / 1000 if known else _key(rows.notation, "NE")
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
    write_csv(pd.DataFrame(columns, dtype=object), path)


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
