"""What the compiler sees when confirming: the tonnes, the sender's totals and what was left out."""

from collections.abc import Sequence

import pandas as pd

from asphalt_batch.calculation.results import tonnes_of
from asphalt_batch.common.text import count_of
from asphalt_batch.settings import MethodSettings
from asphalt_batch.sheets import SHEET_NAMES, allocation
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import Unit
from asphalt_batch.workbook.annotation import control_totals
from asphalt_batch.workbook.results import SenderTotal, Workbook
from asphalt_batch.workbook.sender_units import format_amount, usual_mass_unit

_MOST_LINES = 30
_MOST_NOTES = 10


def summary_lines(workbook: Workbook, rows: pd.DataFrame, methods: MethodSettings) -> list[str]:
    """`figure_lines`, and then the control totals, which say what was not counted."""
    return [*figure_lines(workbook, rows, methods), *control_totals.lines(workbook.accounts)]


def figure_lines(workbook: Workbook, rows: pd.DataFrame, methods: MethodSettings) -> list[str]:
    """The tonnes in a workbook's validated `rows`, with its own totals and its notes."""
    rows = rows[rows.source != allocation.SHEET.key].reset_index(drop=True)
    table = rows[["source", "region", "period"]].astype("str")
    table["tonnes"] = tonnes_of(SOURCES.values(), rows, methods)
    unit = usual_mass_unit(rows.origin)
    lines = []
    for source, of_source in table.groupby("source", sort=False):
        total = _amount(of_source.tonnes.sum(min_count=1), unit)
        lines.append(f"{SHEET_NAMES[str(source)]}: {total} in all")
        lines += [f"  {line}" for line in _by_region_and_period(of_source, unit)]
    return [*lines, *_sender_total_lines(workbook.sender_totals), *_note_lines(rows)]


def _by_region_and_period(table: pd.DataFrame, unit: Unit) -> list[str]:
    """A line for each region and period. If those are many: for each region, then each period."""
    by_both = _sums(table, ["region", "period"], unit)
    if len(by_both) <= _MOST_LINES or table.region.nunique() == 1 or table.period.nunique() == 1:
        return _first(by_both, _MOST_LINES)
    by_region, by_period = _sums(table, ["region"], unit), _sums(table, ["period"], unit)
    return [*_first(by_region, _MOST_LINES), *_first(by_period, _MOST_LINES)]


def _sums(table: pd.DataFrame, keys: list[str], unit: Unit) -> list[str]:
    """Such as 'North, 2026-03: 120 t'."""
    sums = table.groupby(keys, as_index=False)[["tonnes"]].sum(min_count=1)
    return [
        f"{', '.join(names)}: {_amount(tonnes, unit)}"
        for *names, tonnes in sums.itertuples(index=False)
    ]


def _amount(tonnes: float, unit: Unit) -> str:
    return "no tonnes" if pd.isna(tonnes) else format_amount(tonnes, unit)


def _number(number: float) -> str:
    return f"{round(number, 3):,.12g}"


def _sender_total_lines(totals: Sequence[SenderTotal]) -> list[str]:
    """Each of the sender's totals beside our sum. Those that differ come first."""
    lines = []
    for total in sorted(totals, key=lambda total: total.agrees):
        stated = f"{_number(total.stated)} {total.unit}".strip()
        ours = f"We count {_number(total.counted)}"
        if total.not_counted:
            ours += f" and leave out {_number(total.not_counted)}"
        verdict = "agrees" if total.agrees else "DIFFERS"
        place = f"{total.sheet}!{total.cell} {total.name}".strip()
        lines.append(f"{place}: {stated}. {ours}, which {verdict}.")
    return _section("The sender's own totals:", _first(lines, _MOST_LINES))


def _note_lines(rows: pd.DataFrame) -> list[str]:
    """The texts in the Notes column, which only a person can judge."""
    if "notes" not in rows:
        return []
    noted = rows[rows.notes != ""].drop_duplicates("notes")
    lines = [f"{row.sheet}, row {row.row}: {row.notes}" for row in noted.itertuples()]
    return _section("The sender's notes:", _first(lines, _MOST_NOTES))


def _section(heading: str, lines: list[str]) -> list[str]:
    return [heading, *(f"  {line}" for line in lines)] if lines else []


def _first(lines: list[str], most: int) -> list[str]:
    if len(lines) <= most:
        return lines
    return [*lines[:most], f"and {count_of(len(lines) - most, 'more line')}"]
