"""Filling a copy of the user's own Annex I workbook: which cells change, and which must not."""

import io
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.common.addresses import address
from asphalt_batch.common.periods import format_year_ranges
from asphalt_batch.exports.annex_sheets import NATIONAL_TOTAL, YearSheet, activity_unit, open_annex
from asphalt_batch.exports.annex_xml import Changes, patched
from asphalt_batch.exports.nfr import (
    ACTIVITY,
    ACTIVITY_UNITS,
    OWN_ROWS,
    AnnexRows,
    Entry,
    in_unit,
    kg_in,
)
from asphalt_batch.factors.pollutants import annex_columns
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.cells import Cell, quote, show

LEFT_OUT, KEPT = "left out", "kept"


class Move(NamedTuple):
    """One emission before and after, with its activity, in the workbook's own units."""

    year: int
    code: str
    pollutant: str
    unit: str
    before: Cell
    after: Cell
    activity_before: float | None
    activity_after: float | None
    # Why the figure stands as it was, if it is not ours: LEFT_OUT or KEPT.
    stands: str = ""
    # A doubt about `before`.
    doubt: str = ""


class _Activity(NamedTuple):
    """The sheet's and ours, in the sheet's unit; None where they cannot be compared."""

    old: float | None = None
    new: float | None = None
    # Ours, if the sheet needs it.
    label: str = ""
    is_gone: bool = False


@dataclass
class Filling:
    force: bool
    changes: dict[str, Changes] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)
    # A line for each value that was replaced or kept; and for each that could not be written.
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def plan(
        self, sheet: YearSheet, year: int, code: str, entries: list[Entry], doubt: str = ""
    ) -> None:
        """Numbers replace what stands. A notation key never replaces the user's own entry."""
        row, named = sheet.row_of(code), {entry.header: entry for entry in entries}
        activity = self._activity(sheet, row, code, named.pop(ACTIVITY), named.pop(ACTIVITY_UNITS))
        cells = []
        for entry in named.values():
            if (column := sheet.column_of(entry.header)) is None:
                absent = f"{year} {code} {entry.header} was not written: there is no such column."
                self.notes += [absent] * (not isinstance(entry.value, str))
                continue
            value, objection = entry.value, ""
            if not isinstance(value, str):
                value = in_unit(value * kg_in(entry.unit), sheet.unit(column)[0])
                objection = self._objection(sheet, row, column, value, is_emission=True)
            cells.append((entry, column, value, objection))
        objections = [objection for *_, value, objection in cells if not isinstance(value, str)]
        after = self._write_activity(
            sheet, row, code, activity, is_alone=bool(objections) and all(objections)
        )
        has_changed = activity.is_gone or not _same(activity.old, after)
        stale = ", though its activity has changed" * has_changed
        moves = []
        for entry, column, value, objection in cells:
            number, unread = sheet.number(row, column), sheet.doubt(row, column)
            old = sheet.value(row, column) if number is None else number
            new, stands, place = old, "", f"{sheet.place(row, column)} {code} {entry.header}"
            if objection:
                stands = LEFT_OUT
                stays = f" Your {show(old)} stays{stale}." * (number is not None and has_changed)
                self.left_out.append(f"LEFT OUT {place}: {value:.6g} would {objection}.{stays}")
            elif isinstance(value, str) and old != "":
                stands = KEPT
                if number is not None or unread:
                    self.notes.append(
                        f"{place}: your {show(old)} was kept{stale}. We have {value}."
                    )
            elif not _same(old, value):
                new = self._write(sheet, row, column, code, entry.header, value)
            if entry.pollutant and (sheet.readings(row, column) or isinstance(new, float)):
                self.notes += [f"{unread}, so no change is worked out from it."] * bool(unread)
                what = (year, code, entry.pollutant, sheet.unit(column)[0])
                moves.append(Move(*what, old, new, activity.old, after, stands, unread))
        if doubt and any(move.stands or move.before != move.after for move in moves):
            self.notes.append(f"{sheet.name} {code}: {doubt}.")
            moves = [move._replace(doubt=move.doubt or doubt) for move in moves]
        self.moves += moves

    def _activity(
        self, sheet: YearSheet, row: int, code: str, amount: Entry, label: Entry
    ) -> _Activity:
        """Ours is put in the unit of the sheet's own label, which stays."""
        column, label_column = sheet.column_of(ACTIVITY), sheet.column_of(ACTIVITY_UNITS)
        old, theirs = sheet.number(row, column), show(sheet.value(row, label_column))
        if column is None:
            return _Activity()
        if doubt := sheet.doubt(row, column):
            self.notes.append(f"{doubt}, so no change is put down to {code}'s activity.")
        readings = sheet.readings(row, column)
        if isinstance(amount.value, str):
            if (cell := sheet.value(row, column)) == "":
                self._write(sheet, row, column, code, ACTIVITY, amount.value)
            elif any(readings):
                self.notes.append(
                    f"{sheet.place(row, column)} {code}: your activity of {show(cell)} was kept. "
                    f"We have {amount.value}."
                )
            return _Activity(old, old, is_gone=amount.value == "NO" and any(readings))
        is_own = bool(theirs) and "please specify" not in theirs.casefold()
        size, kind = activity_unit(theirs if is_own else "") or (math.nan, "")
        words = "" if is_own else str(label.value)
        if amount.by_area and not is_own and not readings and label_column is not None:
            size, kind, words = 1, "m2", "Roofing laid [m2]"
        # The mass of an area is only assumed, and is not what a country's own mass is of.
        tonnes = math.nan if amount.by_area else amount.value * 1000
        ours = {"t": tonnes, "m2": amount.area_m2}.get(kind, math.nan) / (size or 1000)
        if math.isnan(ours):
            unit = quote(theirs) if is_own else "one unit with it"
            self.notes.append(
                f"{sheet.name} {code}: the activity was kept, since ours is not in {unit}."
            )
            return _Activity()
        return _Activity(old, float(f"{ours:.12g}"), words)

    def _write_activity(
        self, sheet: YearSheet, row: int, code: str, activity: _Activity, *, is_alone: bool
    ) -> float | None:
        """What the cell holds afterwards. It `is_alone` if all of its emissions are left out."""
        column, label_column = sheet.column_of(ACTIVITY), sheet.column_of(ACTIVITY_UNITS)
        if column is None or activity.new is None:
            return None
        if not _same(activity.old, activity.new):
            objection = self._objection(sheet, row, column, activity.new, is_emission=False)
            if objection or is_alone:
                place = f"{sheet.place(row, column)} {code} {ACTIVITY}"
                why = objection or "stand without its emissions"
                self.left_out.append(f"LEFT OUT {place}: {activity.new:.6g} would {why}.")
                return activity.old
            self._write(sheet, row, column, code, ACTIVITY, activity.new)
        if activity.label and label_column is not None:
            self._write(sheet, row, label_column, code, ACTIVITY_UNITS, activity.label)
        return activity.new

    def _objection(
        self, sheet: YearSheet, row: int, column: int, value: float, *, is_emission: bool
    ) -> str:
        """What writing the number would do wrong, if anything."""
        if self.force or _same(sheet.number(row, column), value):
            return ""
        for total in sheet.rows_of(NATIONAL_TOTAL)[:1] if is_emission else ():
            # Of two readings, the lesser.
            if (limits := sheet.readings(total, column)) and 0 != limits[0] < value:
                doubt = f" ({sheet.doubt(total, column)})" * (len(limits) > 1)
                return f"exceed the national total of {limits[0]:.6g}{doubt}"
        is_elsewhere = show(sheet.value(row, column)).upper() == "IE"
        return "replace IE, and so may count twice" * is_elsewhere

    def _write(
        self, sheet: YearSheet, row: int, column: int, code: str, header: str, value: float | str
    ) -> Cell:
        old, cell = sheet.value(row, column), address(row, column)
        self.changes.setdefault(sheet.name, {})[cell] = value
        was = quote(old) if old != "" else "blank"
        self.notes.append(f"{sheet.name}!{cell} {code} {header}: {was} replaced by {show(value)}")
        return value


def _same(old: object, new: object) -> bool:
    if isinstance(old, float | int) and isinstance(new, float | int):
        return math.isclose(old, new, rel_tol=1e-11)
    return old == new


def _doubt_of_a_copy(sheets: Mapping[int, YearSheet], year: int, code: str) -> str:
    """The newest sheet is often made by copying the one before, and was then never submitted."""
    if year != max(sheets) or year - 1 not in sheets or not sheets[year - 1].has_row(code):
        return ""
    headers = [*annex_columns().annex_column, ACTIVITY]
    rows = [(sheet, sheet.row_of(code)) for sheet in (sheets[year], sheets[year - 1])]
    now, before = ([s.readings(row, s.column_of(h)) for h in headers] for s, row in rows)
    if now != before or not any(map(any, now)):
        return ""
    return (
        f"the row held the same figures as {year - 1}. If the sheet is a copy, they are no "
        "previous submission: clear them and export again"
    )


def fill(original: Path, years: Mapping[int, AnnexRows], *, force: bool) -> tuple[bytes, Filling]:
    data, sheets = open_annex(original)
    if not zipfile.is_zipfile(io.BytesIO(data)) or b"xl/workbook.xml" not in data:
        raise UsageError(f"Only .xlsx and .xlsm can be filled. Save {original} as .xlsx.")
    filling = Filling(force)
    if lacking := sorted(years.keys() - sheets.keys()):
        found = (
            f"{original} has no sheet for {format_year_ranges(lacking)} "
            f"(its years: {format_year_ranges(list(sheets)) or 'none'}). "
            "Add one, with its YEAR cell set."
        )
        if len(lacking) == len(years):
            raise UsageError(found)
        filling.left_out.append(f"LEFT OUT: {found}")
    for year in sorted(years.keys() & sheets.keys()):
        for code in OWN_ROWS:
            doubt = _doubt_of_a_copy(sheets, year, code)
            filling.plan(sheets[year], year, code, years[year][code], doubt)
    shared = dict.fromkeys(code for rows in years.values() for code in rows if code not in OWN_ROWS)
    filling.notes += [
        f"{code} was left alone. Export without --into to get asphalt's part." for code in shared
    ]
    filling.notes.append("Totals that are typed in the workbook as numbers were not updated.")
    return patched(data, filling.changes), filling
