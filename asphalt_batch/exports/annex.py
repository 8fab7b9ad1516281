"""Filling a copy of the user's own Annex I workbook: which cells change, and which must not."""

import io
import math
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple

from asphalt_batch.common.addresses import address
from asphalt_batch.common.periods import format_year_ranges
from asphalt_batch.exports.annex_rows import (
    ACTIVITY,
    ACTIVITY_UNITS,
    ASPHALT_ONLY_CODES,
    T_PER_KT,
    AnnexEntry,
    AnnexRows,
    kg_per_unit,
    kg_to_unit,
)
from asphalt_batch.exports.annex_sheets import (
    NATIONAL_TOTAL,
    ActivityUnit,
    YearSheet,
    activity_unit,
    open_annex,
)
from asphalt_batch.factors.pollutants import annex_columns
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.cells import Cell, display_text, quoted_text
from asphalt_batch.workbook.editor import with_cell_values

# The codes of the reasons to leave a number out that `--force` overrides.
OVERRIDDEN_BY_FORCE = (
    "annex-above-national-total",
    "annex-included-elsewhere",
    "annex-activity-without-emissions",
)
# "left out": our number was not written. "kept": we have only a notation key, so the user's stays.
Outcome = Literal["recalculated", "left out", "kept"]


class RecalculatedCell(NamedTuple):
    """One emission before and after the export, with its activity, in the workbook's own units."""

    year: int
    code: str
    pollutant: str
    unit: str
    before: Cell
    after: Cell
    activity_before: float | None
    activity_after: float | None
    outcome: Outcome
    # Why `before` may not be the figure that was submitted.
    warning: Message | None


@dataclass
class FillPlan:
    """What filling the workbook changes, and what the user is told about it."""

    # The new values by sheet name, and then by address such as 'C5'.
    changes: dict[str, dict[str, float | str]] = field(default_factory=dict)
    recalculations: list[RecalculatedCell] = field(default_factory=list)
    notes: list[Message] = field(default_factory=list)
    # One message for each number or year that was not written.
    left_out: list[Message] = field(default_factory=list)


class _ActivityChange(NamedTuple):
    """The sheet's activity and ours, both in the sheet's unit. None if they cannot be compared."""

    old: float | None = None
    new: float | None = None
    # Our label, if the sheet has none of its own.
    label: str = ""
    # True if the sheet has an amount, and our activity is NO (not occurring).
    has_stopped: bool = False


class _ProposedCell(NamedTuple):
    """One of our entries, placed in the sheet and converted to the sheet's unit."""

    entry: AnnexEntry
    column: int
    value: float | str
    # Why the number must not be written, if there is a reason.
    objection: Message | None = None


def fill_annex(
    original: Path, rows_by_year: Mapping[int, AnnexRows], *, force: bool
) -> tuple[bytes, FillPlan]:
    """Return the bytes of a filled copy of `original`, and what was changed in it."""
    content, sheets = open_annex(original)
    if not zipfile.is_zipfile(io.BytesIO(content)) or b"xl/workbook.xml" not in content:
        raise UsageError(message("annex-not-xlsx", path=original))
    plan = FillPlan()
    if missing_years := sorted(rows_by_year.keys() - sheets.keys()):
        problem = message(
            "annex-year-missing",
            path=original,
            years=format_year_ranges(missing_years),
            available=format_year_ranges(list(sheets)) or "none",
        )
        if len(missing_years) == len(rows_by_year):
            raise UsageError(problem)
        plan.left_out.append(problem)
    for year in sorted(rows_by_year.keys() & sheets.keys()):
        for code in ASPHALT_ONLY_CODES:
            filler = _RowFiller(plan, sheets[year], year, code, force=force)
            filler.fill(rows_by_year[year][code], _warn_if_copied(sheets, year, code))
    for code in dict.fromkeys(code for rows in rows_by_year.values() for code in rows):
        if code not in ASPHALT_ONLY_CODES:
            plan.notes.append(message("annex-row-unchanged", nfr=code))
    plan.notes.append(message("annex-totals-unchanged"))
    return with_cell_values(content, plan.changes), plan


class _RowFiller:
    """Decides each cell of one NFR code's row in one year's sheet, and adds it to the plan.

    Our numbers replace what is there. Our notation keys only fill blank cells.
    """

    def __init__(
        self, plan: FillPlan, sheet: YearSheet, year: int, code: str, *, force: bool
    ) -> None:
        self.plan = plan
        self.sheet = sheet
        self.year = year
        self.code = code
        self.force = force
        self.row = sheet.row_of(code)

    def fill(self, entries: list[AnnexEntry], copy_warning: Message | None) -> None:
        """Plan the activity first, and then the other cells, which are compared with it."""
        by_header = {entry.header: entry for entry in entries}
        activity = self._compare_activity(by_header.pop(ACTIVITY), by_header.pop(ACTIVITY_UNITS))
        cells = [cell for entry in by_header.values() if (cell := self._propose(entry))]
        numbers = [cell for cell in cells if not isinstance(cell.value, str)]
        all_left_out = bool(numbers) and all(cell.objection for cell in numbers)
        activity_after = self._fill_activity(activity, all_emissions_left_out=all_left_out)

        recalculations = [
            recalculation
            for cell in cells
            if (recalculation := self._fill_cell(cell, activity, activity_after))
        ]
        differs = any(
            item.outcome != "recalculated" or item.before != item.after for item in recalculations
        )
        if copy_warning and differs:
            self.plan.notes.append(copy_warning.at(self.sheet.name))
            recalculations = [
                item._replace(warning=item.warning or copy_warning) for item in recalculations
            ]
        self.plan.recalculations += recalculations

    def _propose(self, entry: AnnexEntry) -> _ProposedCell | None:
        """Find the entry's column and convert its value. Returns None if there is no column."""
        column = self.sheet.column_of(entry.header)
        if isinstance(entry.value, str):
            return None if column is None else _ProposedCell(entry, column, entry.value)
        if column is None:
            note = message("annex-column-missing", nfr=self.code, header=entry.header)
            self.plan.notes.append(note.at(self.sheet.name))
            return None
        value = kg_to_unit(entry.value * kg_per_unit(entry.unit), self.sheet.unit(column))
        return _ProposedCell(entry, column, value, self._objection(column, entry.header, value))

    def _fill_cell(
        self, cell: _ProposedCell, activity: _ActivityChange, activity_after: float | None
    ) -> RecalculatedCell | None:
        """Write a cell or leave it. Returns its recalculation, if it is or was an emission."""
        sheet, row, column, header = self.sheet, self.row, cell.column, cell.entry.header
        number, problem = sheet.number(row, column), sheet.cell_problem(row, column)
        before = after = sheet.value(row, column) if number is None else number
        activity_changed = activity.has_stopped or not _is_same(activity.old, activity_after)

        outcome: Outcome = "recalculated"
        if cell.objection:
            outcome = "left out"
            self.plan.left_out.append(cell.objection)
            if number is not None and activity_changed:
                outdated = self._about(
                    column, header, "annex-value-outdated", old=display_text(before)
                )
                self.plan.left_out.append(outdated)
        elif isinstance(cell.value, str) and before != "":
            outcome = "kept"
            if number is not None or problem:
                name = "annex-value-outdated.key" if activity_changed else "annex-value-kept"
                note = self._about(column, header, name, old=display_text(before), key=cell.value)
                self.plan.notes.append(note)
        elif not _is_same(before, cell.value):
            self._write(column, header, cell.value)
            after = cell.value

        has_number = sheet.possible_numbers(row, column) or isinstance(after, float)
        if not (cell.entry.pollutant and has_number):
            return None
        if problem:
            self.plan.notes.append(message("annex-previous-unknown", problem=problem))
        return RecalculatedCell(
            year=self.year,
            code=self.code,
            pollutant=cell.entry.pollutant,
            unit=sheet.unit(column),
            before=before,
            after=after,
            activity_before=activity.old,
            activity_after=activity_after,
            outcome=outcome,
            warning=problem,
        )

    def _compare_activity(self, amount: AnnexEntry, label: AnnexEntry) -> _ActivityChange:
        """Convert our activity to the unit of the sheet's label, which is never replaced."""
        sheet, row = self.sheet, self.row
        column, label_column = sheet.column_of(ACTIVITY), sheet.column_of(ACTIVITY_UNITS)
        if column is None:
            return _ActivityChange()
        if problem := sheet.cell_problem(row, column):
            note = message("annex-previous-unknown.activity", problem=problem, nfr=self.code)
            self.plan.notes.append(note)
        if isinstance(amount.value, str):
            return self._fill_activity_key(column, amount.value)

        sheet_label = display_text(sheet.value(row, label_column))
        has_label = bool(sheet_label) and "please specify" not in sheet_label.casefold()
        has_amount = bool(sheet.possible_numbers(row, column))
        if has_label:
            unit, new_label = activity_unit(sheet_label), ""
        elif amount.by_area and not has_amount and label_column is not None:
            unit, new_label = ActivityUnit(1, "m2"), "Roofing laid [m2]"
        else:
            unit, new_label = ActivityUnit(T_PER_KT, "t"), str(label.value)
        # The mass of an area is only assumed, so it must not replace a country's own mass.
        tonnes = math.nan if amount.by_area else amount.value * T_PER_KT
        new = {"t": tonnes, "m2": amount.area_m2}.get(unit.base, math.nan) / unit.size
        if math.isnan(new):
            name = "annex-activity-kept.other-unit" if has_label else "annex-activity-kept.no-unit"
            self.plan.notes.append(
                self._about(column, ACTIVITY, name, label=quoted_text(sheet_label))
            )
            return _ActivityChange()
        return _ActivityChange(sheet.number(row, column), float(f"{new:.12g}"), new_label)

    def _fill_activity_key(self, column: int, key: str) -> _ActivityChange:
        """Write our notation key into a blank activity cell. The user's own entry stays."""
        cell, old = self.sheet.value(self.row, column), self.sheet.number(self.row, column)
        has_amount = any(self.sheet.possible_numbers(self.row, column))
        if cell == "":
            self._write(column, ACTIVITY, key)
        elif has_amount:
            note = self._about(
                column, ACTIVITY, "annex-activity-kept", old=display_text(cell), key=key
            )
            self.plan.notes.append(note)
        return _ActivityChange(old, old, has_stopped=key == "NO" and has_amount)

    def _fill_activity(
        self, activity: _ActivityChange, *, all_emissions_left_out: bool
    ) -> float | None:
        """Write the activity and its label if that is safe. Returns the cell's final number."""
        column, label_column = self.sheet.column_of(ACTIVITY), self.sheet.column_of(ACTIVITY_UNITS)
        if column is None or activity.new is None:
            return None
        if not _is_same(activity.old, activity.new):
            objection = self._objection(column, ACTIVITY, activity.new)
            if all_emissions_left_out and not objection:
                objection = self._about(
                    column, ACTIVITY, "annex-activity-without-emissions", new=activity.new
                )
            if objection:
                self.plan.left_out.append(objection)
                return activity.old
            self._write(column, ACTIVITY, activity.new)
        if activity.label and label_column is not None:
            self._write(label_column, ACTIVITY_UNITS, activity.label)
        return activity.new

    def _objection(self, column: int, header: str, value: float) -> Message | None:
        """Say why the number must not be written: it is above the national total, or over IE."""
        sheet = self.sheet
        if self.force or _is_same(sheet.number(self.row, column), value):
            return None
        if header != ACTIVITY and (total_rows := sheet.rows_of(NATIONAL_TOTAL)):
            # If the total could mean two numbers, the smaller is the safe limit.
            total = min(sheet.possible_numbers(total_rows[0], column), default=0)
            if total != 0 and value > total:
                problem = sheet.cell_problem(total_rows[0], column)
                name = (
                    "annex-above-national-total.ambiguous"
                    if problem
                    else "annex-above-national-total"
                )
                return self._about(column, header, name, new=value, total=total, problem=problem)
        if display_text(sheet.value(self.row, column)).upper() == "IE":
            return self._about(column, header, "annex-included-elsewhere", new=value)
        return None

    def _write(self, column: int, header: str, value: float | str) -> None:
        """Add a new value to the plan, with a note of what it replaces."""
        self.plan.changes.setdefault(self.sheet.name, {})[address(self.row, column)] = value
        old = self.sheet.value(self.row, column)
        name = "annex-value-written" if old == "" else "annex-value-replaced"
        self.plan.notes.append(
            self._about(column, header, name, old=quoted_text(old), new=display_text(value))
        )

    def _about(self, column: int, header: str, name: str, **values: object) -> Message:
        """Make the message `name`, placed in one cell of this row."""
        note = message(name, nfr=self.code, header=header, **values)
        return note.at(self.sheet.name, address(self.row, column))


def _is_same(old: object, new: object) -> bool:
    """Compare two cells. Numbers need only agree to the 12 figures that an export has."""
    if isinstance(old, float | int) and isinstance(new, float | int):
        return math.isclose(old, new, rel_tol=1e-11)
    return old == new


def _warn_if_copied(sheets: Mapping[int, YearSheet], year: int, code: str) -> Message | None:
    """Warn if the newest sheet repeats the year before: it may be a copy, never submitted."""
    if year != max(sheets) or year - 1 not in sheets or not sheets[year - 1].has_row(code):
        return None
    numbers = _numbers_in_row(sheets[year], code)
    has_figures = any(any(cell_numbers) for cell_numbers in numbers)
    if has_figures and numbers == _numbers_in_row(sheets[year - 1], code):
        return message("annex-sheet-copied", nfr=code, previous_year=year - 1)
    return None


def _numbers_in_row(sheet: YearSheet, code: str) -> list[list[float]]:
    """Return the possible numbers of each pollutant's cell and of the activity."""
    row, headers = sheet.row_of(code), [*annex_columns().annex_column, ACTIVITY]
    return [sheet.possible_numbers(row, sheet.column_of(header)) for header in headers]
