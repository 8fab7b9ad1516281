"""Filling a copy of the user's own Annex I workbook: which cells change, and which must not."""

import io
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.errors import UsageError
from asphalt_batch.periods import in_runs_of_years
from asphalt_batch.problems import address
from asphalt_batch.reporting.official.annex_sheets import (
    NATIONAL_TOTAL,
    YearSheet,
    activity_unit,
    open_annex,
)
from asphalt_batch.reporting.official.annex_xml import Changes, patched
from asphalt_batch.reporting.official.nfr import (
    ACTIVITY,
    ACTIVITY_UNITS,
    OWN_ROWS,
    AnnexRows,
    Entry,
    in_unit,
    kg_in,
)
from asphalt_batch.workbook.cells import Cell, quote, show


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


@dataclass
class Filling:
    force: bool
    changes: dict[str, Changes] = field(default_factory=dict)
    moves: list[Move] = field(default_factory=list)
    # A line for each value that was replaced or kept; and for each that could not be written.
    notes: list[str] = field(default_factory=list)
    left_out: list[str] = field(default_factory=list)

    def plan(self, sheet: YearSheet, year: int, code: str, entries: list[Entry]) -> None:
        """Numbers replace what stands. A notation key never replaces the user's own entry."""
        row, named = sheet.row_of(code), {entry.header: entry for entry in entries}
        activity = self._activity(sheet, row, code, named.pop(ACTIVITY), named.pop(ACTIVITY_UNITS))
        totals = sheet.rows_of(NATIONAL_TOTAL)[:1]
        for entry in named.values():
            value = entry.value
            if (column := sheet.column_of(entry.header)) is None:
                absent = f"{year} {code} {entry.header} was not written: there is no such column."
                self.notes += [absent] * (not isinstance(value, str))
                continue
            old, was_number = sheet.value(row, column), sheet.number(row, column) is not None
            if isinstance(value, str):
                new = (
                    self._write(sheet, row, column, code, entry.header, value) if old == "" else old
                )
                if was_number:
                    stale = "" if _same(*activity) else ", though its activity has changed"
                    place = f"{sheet.name}!{address(row, column)} {code} {entry.header}"
                    self.notes.append(
                        f"{place}: your {show(old)} was kept{stale}. We have {value}."
                    )
            else:
                value = in_unit(value * kg_in(entry.unit), sheet.unit(column)[0])
                limit = sheet.number(totals[0], column) if totals else None
                new = self._number(sheet, row, column, code, entry.header, value, limit)
            if entry.pollutant and (was_number or isinstance(new, float)):
                self.moves.append(
                    Move(year, code, entry.pollutant, sheet.unit(column)[0], old, new, *activity)
                )

    def _activity(
        self, sheet: YearSheet, row: int, code: str, amount: Entry, label: Entry
    ) -> tuple[float | None, float | None]:
        """Before and after. It is written in the unit of the sheet's own label, which stays."""
        column, label_column = sheet.column_of(ACTIVITY), sheet.column_of(ACTIVITY_UNITS)
        old, theirs = sheet.number(row, column), show(sheet.value(row, label_column))
        if column is None:
            return None, None
        if isinstance(amount.value, str):
            if sheet.value(row, column) == "":
                self._write(sheet, row, column, code, ACTIVITY, amount.value)
            return old, old
        is_own = bool(theirs) and "please specify" not in theirs.casefold()
        size, kind = activity_unit(theirs if is_own else "") or (math.nan, "")
        ours = {"t": amount.value * 1000, "m2": amount.area_m2}.get(kind, math.nan) / (size or 1000)
        if math.isnan(ours):
            self.notes.append(
                f"{sheet.name} {code}: the activity was kept, since ours is not in {quote(theirs)}."
            )
            return None, None
        if not is_own and label_column is not None:
            self._write(sheet, row, label_column, code, ACTIVITY_UNITS, label.value)
        new = self._number(sheet, row, column, code, ACTIVITY, float(f"{ours:.12g}"), None)
        return old, new if isinstance(new, float | int) else None

    def _number(
        self,
        sheet: YearSheet,
        row: int,
        column: int,
        code: str,
        header: str,
        value: float,
        limit: float | None,
    ) -> Cell:
        """What the cell holds afterwards."""
        old = sheet.value(row, column)
        if _same(old, value):
            return old
        objection = "replace IE, and so may count twice" if show(old).upper() == "IE" else ""
        if limit and value > limit:
            objection = f"exceed the national total of {limit:.6g}"
        if objection and not self.force:
            place = f"{sheet.name}!{address(row, column)} {code} {header}"
            self.left_out.append(f"LEFT OUT {place}: {value:.6g} would {objection}.")
            return old
        return self._write(sheet, row, column, code, header, value)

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


def fill(original: Path, years: Mapping[int, AnnexRows], *, force: bool) -> tuple[bytes, Filling]:
    data, sheets = open_annex(original)
    if not zipfile.is_zipfile(io.BytesIO(data)) or b"xl/workbook.xml" not in data:
        raise UsageError(f"Only .xlsx and .xlsm can be filled. Save {original} as .xlsx.")
    filling = Filling(force)
    if lacking := sorted(years.keys() - sheets.keys()):
        found = (
            f"{original} has no sheet for {in_runs_of_years(lacking)} "
            f"(its years: {in_runs_of_years(list(sheets)) or 'none'}). "
            "Add one, with its YEAR cell set."
        )
        if len(lacking) == len(years):
            raise UsageError(found)
        filling.left_out.append(f"LEFT OUT: {found}")
    for year in sorted(years.keys() & sheets.keys()):
        for code in OWN_ROWS:
            filling.plan(sheets[year], year, code, years[year][code])
    shared = dict.fromkeys(code for rows in years.values() for code in rows if code not in OWN_ROWS)
    filling.notes += [
        f"{code} was left alone. Export without --into to get asphalt's part." for code in shared
    ]
    filling.notes.append("Totals that are typed in the workbook as numbers were not updated.")
    return patched(data, filling.changes), filling
