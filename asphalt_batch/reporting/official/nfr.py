"""The Annex I rows (NFR 2019-1) for asphalt."""

from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd
import xlsxwriter

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.species import as_pollutants_kg
from asphalt_batch.calculation.source import BLOWING_NFR, DRYER_NFR, PAVING_NFR, ROOFING_NFR
from asphalt_batch.factors import AP_42
from asphalt_batch.factors.pollutants import PARTS, annex_columns
from asphalt_batch.frames import (
    distinct,
)
from asphalt_batch.notation import MISSING, NOTATION_KEYS
from asphalt_batch.reporting.excel.styles import Formats, set_up_page, text_style
from asphalt_batch.reporting.files.csv_files import write_csv
from asphalt_batch.sources import SOURCES
from asphalt_batch.text import count
from asphalt_batch.units import factor_unit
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
    BLOWING_NFR: ("E_Solvents", "Chemical products", "Asphalt blown [kt]"),
}
# The rows that hold asphalt alone. Other industries share the rest.
OWN_ROWS = (PAVING_NFR, ROOFING_NFR)
_OTHER = ("", "", "")


class Entry(NamedTuple):
    """One cell of an Annex I row: a number in `unit`, or a notation key."""

    header: str
    unit: str
    value: float | str


def in_unit(kg: float, unit: str) -> float:
    """To 12 figures, so that no rounding noise enters a submission."""
    return float(f"{kg / kg_in(unit):.12g}")


def kg_in(unit: str) -> float:
    """Of a unit of Annex I, such as kt or g I-TEQ."""
    return factor_unit(f"{unit}/t")[0]


def _key(notations: pd.Series, default: str) -> str:
    return next((key for key in NOTATION_KEYS if key in distinct(notations)), default)


def annex_rows(
    inventory: Inventory, coverage: pd.DataFrame
) -> tuple[dict[str, list[Entry]], list[str]]:
    """The rows by NFR code, and notes on what they leave out."""
    rows, notes = {}, list[str]()
    for code in dict.fromkeys([*_SECTORS, *distinct(inventory.lines.nfr)]):
        lines = inventory.lines[inventory.lines.nfr == code]
        if code in OWN_ROWS or lines.kg.notna().any():
            entries = [
                *_emissions(inventory, code, lines, notes),
                *_activity(inventory, code, lines),
            ]
            if not _nowhere(inventory, lines, coverage):
                entries = [e._replace(value="NE") if e.value == "NO" else e for e in entries]
            rows[code] = entries
    for code in (code for code in rows if code not in OWN_ROWS):
        part = {DRYER_NFR: "the asphalt dryers", BLOWING_NFR: "asphalt blowing"}.get(
            code, "asphalt"
        )
        notes.append(f"{code} holds {part} only. Other industries share that row.")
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
    species = as_pollutants_kg(inventory.species()) if code == PAVING_NFR else {}
    sums = lines.groupby("pollutant", observed=True).kg.sum(min_count=1)
    species = {name: kg for name, kg in species.items() if name not in sums}
    if species and inventory.settings.methods.guidebook != AP_42:
        notes.append(f"{code} PAHs cover gas-fired hot mix plants only; no others have factors.")
    known = species | sums.dropna().to_dict()
    four = [known[part] for part, whole in PARTS if whole == FOUR_PAHS and part in known]
    if four and FOUR_PAHS not in sums:
        species[FOUR_PAHS] = sum(four)
    occurs = distinct(lines.notation) != ["NO"]
    entries = []
    column: Any
    for column in annex_columns().itertuples():
        own = lines[lines.pollutant == column.name]
        value: float | str = column.annex_key if code in OWN_ROWS else "NE"
        if own.kg.notna().any():
            value = in_unit(own.kg.sum(), column.unit)
            notes += [
                f"{code} {column.name} leaves out {count(gaps, 'row')} {NOTATION_KEYS[key]}."
                for key in ("NE", "C")
                if (gaps := int((own.notation == key).sum()))
            ]
        elif column.name in species:
            value = in_unit(species[column.name], column.unit)
        elif value != "NA" or len(own):
            value = _key(own.notation, "NE") if occurs else "NO"
        entries.append(Entry(column.annex_column, column.unit, value))
    return entries


def _activity(inventory: Inventory, code: str, lines: pd.DataFrame) -> list[Entry]:
    """Asphalt that passes through a tank is counted where it is used."""
    own = [key for key, s in SOURCES.items() if s.nfr == code and s.has_factor_per_tonne]
    rows = inventory.rows[inventory.rows.source.isin(["hot_mix"] if code == DRYER_NFR else own)]
    label = _SECTORS.get(code, _OTHER)[2]
    if (made := rows[rows.source == "roofing_products"]).tonnes.notna().any():
        # Tonnes of product and of kettle asphalt do not add up to anything.
        rows, label = made, "Roofing products made [kt]"
    known = rows.tonnes.notna().any()
    amount = float(rows.tonnes.sum()) / 1000 if known else _key(rows.notation, "NE")
    fuels = [Entry(name, "TJ NCV", "NA" if code in OWN_ROWS else "NE") for name in _FUELS]
    return [
        *fuels,
        Entry(ACTIVITY, "", amount),
        Entry(ACTIVITY_UNITS, "", label if known else ""),
    ]


def write_rows_csv(rows: dict[str, list[Entry]], path: Path) -> None:
    columns = {
        "NFR Code": list(rows),
        "Long name": [_SECTORS.get(code, _OTHER)[1] for code in rows],
    }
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
            sheet.write_row(
                row,
                0,
                [_SECTORS.get(code, _OTHER)[0], code, _SECTORS.get(code, _OTHER)[1]],
                formats("prose"),
            )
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
