"""The status page's table of tonnes by region and month, and a page of it for each other year."""

import hashlib
import json
import math
import re
from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from asphalt_batch.analysis.activity import unify_names
from asphalt_batch.analysis.coverage import GAP_STATES, PARTIAL, REPORTED, SPREAD
from asphalt_batch.common.files import UNFINISHED, write_whole
from asphalt_batch.common.notation import MISSING, NOT_DUE
from asphalt_batch.common.text import format_number
from asphalt_batch.reporting.content.asphalt_amounts import asphalt_unit
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.version import __version__
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.status import tonnes_in_year
from asphalt_batch.workspace.store import Store

YEARS_FOLDER = "status"
# A year's page ends with the hash of what it was made from, and its number of late months.
_STAMP = re.compile(rb"<!-- made from (\w+), late (\d+) -->\s*$")
_TEXT_WITHOUT_TONNES = {REPORTED: "ok", SPREAD: "Q/Y", MISSING: "late", NOT_DUE: ""}


class GridCell(NamedTuple):
    text: str
    # Its class in status.css.
    style: str = ""
    # What the figure lacks, in a word or two.
    note: str = ""


class GridRow(NamedTuple):
    region: str
    source: str
    # The twelve months, and then the year.
    cells: list[GridCell]
    has_gap: bool


class Grid(NamedTuple):
    year: int
    unit: str
    rows: list[GridRow]
    # A row for each source that several regions have. Different sources are never added.
    totals: list[GridRow]


class OtherYear(NamedTuple):
    year: int
    address: str
    has_late_months: bool


def source_name(source: str) -> str:
    """The sheet's name. A region that has sent nothing has the source ''."""
    return SHEET_NAMES.get(source, "nothing sent yet")


def grid_of(tonnes: pd.DataFrame, year: int, settings: Settings) -> Grid:
    """Lay out a table like `Status.tonnes`, in the unit of the reports."""
    unit, per_tonne = asphalt_unit(settings)
    table = tonnes.assign(
        amount=tonnes.tonnes * per_tonne,
        has_gap=tonnes.state.isin(GAP_STATES) | (tonnes.left_out != ""),
    )
    cells = defaultdict(list)
    columns = ["region", "source", "state", "amount", "left_out"]
    for region, source, state, amount, left_out in table[columns].to_numpy().tolist():
        cells[region, source].append(_month_cell(state, amount, left_out))
    rows = [
        GridRow(region, source_name(source), [*cells[region, source], _sum_cell(amount, gap)], gap)
        for region, source, amount, gap in _sums(table, "region", "source")
    ]

    table = table[table.source != ""]
    total_cells = defaultdict(list)
    for source, _month, amount, gap in _sums(table, "source", "month"):
        total_cells[source].append(_sum_cell(amount, gap))
    region_counts = table.groupby("source").region.nunique()
    totals = [
        GridRow("All regions", source_name(source), [*total_cells[source], _sum_cell(t, gap)], gap)
        for source, t, gap in _sums(table, "source")
        if region_counts[source] > 1
    ]
    return Grid(year, unit, rows, totals)


def _sums(table: pd.DataFrame, *keys: str) -> list[list[Any]]:
    """Each group's keys, its `amount` or NaN if it has none, and whether it has a gap."""
    groups = table.groupby(list(keys), sort=False)
    sums = pd.DataFrame({"amount": groups.amount.sum(min_count=1), "gap": groups.has_gap.any()})
    return sums.reset_index().to_numpy().tolist()


def _sum_cell(amount: float, has_gap: bool) -> GridCell:
    return GridCell("" if math.isnan(amount) else _figure(amount) + ("†" if has_gap else ""))


def _figure(amount: float) -> str:
    return f"{amount:,.0f}" if amount == round(amount) else format_number(amount)


def _month_cell(state: str, amount: float, left_out: str) -> GridCell:
    """A month's cell. `left_out` is NE or C if some of its rows have that key."""
    notes = [PARTIAL] if state == PARTIAL else []
    if left_out and left_out != state:
        notes.append(f"partly {left_out}")
    if math.isnan(amount):
        text = _TEXT_WITHOUT_TONNES.get(state, state)
    else:
        text = ("≈" if state == SPREAD else "") + _sum_cell(amount, bool(notes)).text
    if state == MISSING:
        style = "late"
    elif notes or left_out:
        style = "part"
    else:
        style = "in" if text else ""
    return GridCell(text, style, ", ".join(note for note in notes if note != text))


def write_other_years(
    store: Store, settings: Settings, shown_year: int, last_due: str
) -> list[OtherYear]:
    """Keep a page in status/ for each year with figures and the year now due, but `shown_year`."""
    accepted = store.with_status("accepted")
    years = {int(year) for submission in accepted for year in submission.years if year}
    years = (years | {int(last_due[:4])}) - {shown_year} if years else set()
    folder = store.workspace_folder / YEARS_FOLDER
    pages = folder.glob("[0-9][0-9][0-9][0-9].html")
    obsolete = [path for path in pages if int(path.stem) not in years and _stamp_of(path)]
    for path in (*obsolete, *folder.glob(f".*{UNFINISHED}")):
        with suppress(OSError):
            path.unlink()
    return [_write_year(store, settings, year, last_due) for year in sorted(years)]


def _write_year(store: Store, settings: Settings, year: int, last_due: str) -> OtherYear:
    """Write the year's page, unless nothing that it is made from has changed."""
    address = f"{YEARS_FOLDER}/{year}.html"
    path = store.workspace_folder / address
    history = History.today(store, (str(year - 1), str(year)))
    made_from = [
        __version__,
        min(last_due, f"{year}-12"),
        history.for_manifest(),
        [submission.digest for submission in history.submissions],
        settings.model_dump_json(include={"inventory", "methods", "report"}),
    ]
    digest = hashlib.sha256(json.dumps(made_from).encode()).hexdigest()
    if (stamp := _stamp_of(path)) and stamp[1].decode() == digest:
        return OtherYear(year, address, int(stamp[2]) > 0)
    tonnes = tonnes_in_year(store, settings, year, last_due)
    # A region that joined later is not late for this year.
    had_reported = tonnes.region.isin(unify_names(history.rows(), settings).region.unique())
    is_late = had_reported & tonnes.state.isin(GAP_STATES) & (tonnes.month <= last_due)
    late_count = int(is_late.sum())
    page = render("status_year.html", grid=grid_of(tonnes, year, settings))
    with suppress(PermissionError):  # status.html matters more, and is still to be written
        write_whole(path, f"{page}\n<!-- made from {digest}, late {late_count} -->\n".encode())
    return OtherYear(year, address, late_count > 0)


def _stamp_of(path: Path) -> re.Match[bytes] | None:
    with suppress(FileNotFoundError):
        return _STAMP.search(path.read_bytes()[-200:])
    return None
