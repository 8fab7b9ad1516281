"""One sheet while it is read: its cells as columns, and the role that each cell was given."""

import re
from collections.abc import Iterable, Iterator, Mapping
from copy import copy
from dataclasses import dataclass
from functools import cached_property
from itertools import chain
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.common.addresses import address, split_address
from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.common.text import match_key
from asphalt_batch.workbook.cells import Cell, CellColumn, Merge, Sheet, display_text
from asphalt_batch.workbook.columns import COUNT, TableSpec
from asphalt_batch.workbook.options import Options
from asphalt_batch.workbook.results import Asked, LeftOut, Log, Role, SheetAccount
from asphalt_batch.workbook.structure.amounts import loose_numbers, unit_or_none
from asphalt_batch.workbook.structure.headings import Heading, read_heading

if TYPE_CHECKING:
    from asphalt_batch.workbook.structure.sheet_form import SheetForm

# A cell's row and column, counted from 0.
Place = tuple[int, int]
_ROWS_SEARCHED_FOR_HEADER = 60


class CellGrid:
    """A sheet's cells as columns. Its three arrays have one entry for each row."""

    def __init__(self, columns: list[CellColumn], length: int) -> None:
        self.columns = columns
        self.cells_in_row = np.zeros(length, np.int16)
        self.has_number = np.zeros(length, bool)
        for column in columns:
            self.cells_in_row += column.filled
            self.has_number |= column.codes < 0
        self.filled: Mask = self.cells_in_row > 0

    @classmethod
    def of(cls, sheet: Sheet) -> "CellGrid":
        cells = list(chain.from_iterable(sheet.rows))
        width = len(sheet.rows[0]) if sheet.rows else 0
        if len(cells) != width * len(sheet.rows):
            raise ValueError("The rows of a sheet must have one length.")
        columns = [CellColumn.of(cells[index::width]) for index in range(width)]
        return cls(columns, len(sheet.rows))

    def row(self, index: int) -> list[Cell]:
        """The cells of a row. They are all blank if it is outside the sheet."""
        if not 0 <= index < len(self.filled):
            return [""] * len(self.columns)
        return [column.at(index) for column in self.columns]

    def filled_cells(self, row: int) -> list[tuple[int, Cell]]:
        """The column and the value of each filled cell in a row."""
        return [(index, cell) for index, cell in enumerate(self.row(row)) if cell != ""]

    def top_rows(self) -> list[int]:
        """The first filled rows, among which a header is looked for."""
        return np.flatnonzero(self.filled)[:_ROWS_SEARCHED_FOR_HEADER].tolist()

    def within(self, cell_range: str | None) -> "CellGrid":
        """A copy that is blank outside a range such as A1:L53 or A:L.

        A Count column is kept even outside the range, since senders add it beside their table.
        """
        if not cell_range:
            return self
        rows_in_range, columns_in_range = range_slices(cell_range)
        inside = np.zeros(len(self.filled), bool)
        inside[rows_in_range] = True
        indexes_in_range = range(len(self.columns))[columns_in_range]
        columns = []
        for index, column in enumerate(self.columns):
            wanted = index in indexes_in_range or column.has_text(_is_count_header).any()
            kept = inside & wanted
            numbers = np.where(kept, column.numbers, np.nan)
            columns.append(CellColumn(numbers, column.codes * kept, column.values))
        return CellGrid(columns, len(inside))

    def without_rows(self, rows: Ints) -> "CellGrid":
        """A copy in which these rows do not count as filled, so that they separate nothing."""
        grid = copy(self)
        grid.filled = self.filled.copy()
        grid.filled[rows] = False
        return grid

    def has_figures(self) -> bool:
        """Whether any cell is a number, also one that is typed as text."""
        if self.has_number.any():
            return True
        return any(not np.isnan(figures_in(cells)).all() for cells in self.columns)


def range_slices(cell_range: str | None) -> tuple[slice, slice]:
    """The rows and the columns of a range such as A1:L53 or A5:L. None is the whole sheet."""
    if not cell_range:
        return slice(0, None), slice(0, None)
    first, last = (end if re.search(r"\d", end) else f"{end}0" for end in cell_range.split(":"))
    (top, left), (bottom, right) = split_address(first), split_address(last)
    return slice(max(top - 1, 0), bottom or None), slice(left - 1, right)


def figures_in(cells: CellColumn, decimal: str | None = None) -> Floats:
    """Each cell's number, or NaN. The text '12 t' has one, but '12.5mm' or '2014F' has not."""
    numbers, units = loose_numbers(cells, decimal)
    is_figure = [not unit or bool(unit_or_none(unit, "metric")) for unit in units.names]
    return np.where(np.array(is_figure)[units.codes], numbers, np.nan)


def _is_count_header(text: str) -> bool:
    return len(text) < 8 and match_key(text) == match_key(COUNT.name)


class CellRoles:
    """The `Role` of each cell of one sheet, and the reason why a number was left out."""

    def __init__(self, sheet_name: str, columns: list[CellColumn]) -> None:
        self.sheet_name, self._columns = sheet_name, columns
        shape = len(columns), len(columns[0].codes) if columns else 0
        # Both are indexed [column, row], and 0 means none yet.
        self._roles = np.zeros(shape, np.uint8)
        self._reason_ids = np.zeros(shape, np.int16)
        self._id_of_reason: dict[str, int] = {"": 0}
        # The unit of each column of amounts, '' if it is mixed or unknown.
        self.units: dict[int, str] = {}
        # Our names for the tables that the sheet was read as.
        self.read_as: list[str] = []
        self.asked: list[Asked] = []
        # Where the header Count is or would go, and the rows in which it says yes.
        self.count_header_at = (0, self.width)
        self.confirmed_rows: set[int] = set()

    @property
    def width(self) -> int:
        return len(self._columns)

    def assign(
        self, role: Role, rows: Ints | list[int] | slice, columns: Iterable[int], reason: str = ""
    ) -> None:
        """Give cells a role. With a `reason`, the numbers among them are listed as left out.

        A cell keeps its first role, except that any role replaces UNREAD and ACTIVITY replaces any.
        """
        indexes = np.array([index for index in columns if index < self.width], int)
        cells = (
            (indexes, rows)
            if isinstance(rows, slice)
            else (indexes[:, None], np.asarray(rows, int))
        )
        old_roles, old_reasons = self._roles[cells], self._reason_ids[cells]
        was_unread = (old_roles == Role.UNREAD.value) & (role != Role.UNREAD)
        had_no_reason = (old_roles == role.value) & (old_reasons == 0)
        changes = (old_roles == 0) | was_unread | had_no_reason | (role == Role.ACTIVITY)
        self._roles[cells] = np.where(changes, role.value, old_roles)
        self._reason_ids[cells] = np.where(changes, self._reason_id(reason), old_reasons)

    def assign_remaining(self, role: Role, reason: str = "") -> None:
        """Give this role to every filled cell that has none yet."""
        for column, cells in enumerate(self._columns):
            if len(rows := np.flatnonzero(cells.filled & (self._roles[column] == 0))):
                self.assign(role, rows, [column], reason)

    def reassign(self, rows: Ints, role: Role, reason: str) -> None:
        """Leave out whole rows that were counted until another sheet was seen."""
        was_counted = self._roles[:, rows] == Role.ACTIVITY
        old_reasons = self._reason_ids[:, rows]
        self._reason_ids[:, rows] = np.where(was_counted, self._reason_id(reason), old_reasons)
        self._roles[:, rows] = role

    def _reason_id(self, reason: str) -> int:
        return self._id_of_reason.setdefault(reason, len(self._id_of_reason))

    def rows_with_role(self, *roles: Role) -> Mask:
        """Which of the sheet's rows have a cell with one of these roles."""
        return np.logical_or.reduce([(self._roles == role).any(axis=0) for role in roles])

    def role_at(self, row: int, column: int) -> int:
        """A cell's role, or 0 if it has none yet."""
        return int(self._roles[column, row])

    def already_counted(self, rows: Ints, column: int) -> Ints:
        """Those of `rows` whose cell in this column has already been counted."""
        is_activity = self._roles[column, rows] == Role.ACTIVITY
        return rows[is_activity & self._columns[column].filled[rows]]

    def roles(self) -> NDArray[np.uint8]:
        """Every cell's role, indexed [row, column], with 0 for an empty cell."""
        filled = np.array([cells.filled for cells in self._columns], bool)
        return (self._roles * filled.reshape(self._roles.shape)).T

    def account(self, rows: int, counted: dict[str, float]) -> SheetAccount:
        """The sheet's account, given how many rows were counted and their sum by unit."""
        read_as = list(dict.fromkeys(self.read_as))
        left_out = list(self._left_out())
        return SheetAccount(self.sheet_name, read_as, rows, counted, left_out, self.asked)

    def _left_out(self) -> Iterator[LeftOut]:
        """The numbers that were not counted, with one entry for each reason and unit."""
        # By reason and unit: each column's cell ranges, count of numbers and sum.
        groups: dict[tuple[int, str | None], list[tuple[list[str], int, float]]] = {}
        for column in np.flatnonzero(self._reason_ids.any(axis=1)).tolist():
            rows = np.flatnonzero(self._reason_ids[column])
            numbers = loose_numbers(self._columns[column][rows]).values
            rows, numbers = rows[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
            for reason_id in np.unique(self._reason_ids[column, rows]).tolist():
                chosen = self._reason_ids[column, rows] == reason_id
                ranges = cell_ranges(rows[chosen], column)
                entry = ranges, int(chosen.sum()), float(numbers[chosen].sum())
                groups.setdefault((reason_id, self.units.get(column)), []).append(entry)
        reasons = list(self._id_of_reason)
        for reason_id, unit in sorted(groups, key=lambda key: key[0]):
            ranges_by_column, counts, sums = zip(*groups[reason_id, unit], strict=True)
            cells = ", ".join(chain.from_iterable(ranges_by_column))
            # Several columns can be added up only if they are known to have one unit.
            total = sum(sums) if unit or len(sums) == 1 else None
            yield LeftOut(reasons[reason_id], cells, sum(counts), total, unit or "")


def cell_ranges(rows: Ints, column: int) -> list[str]:
    """Sorted rows of one column as ranges, such as ['C5', 'C9:C12']."""
    breaks = np.flatnonzero(np.diff(rows) > 1)
    firsts, lasts = rows[np.r_[0, breaks + 1]].tolist(), rows[np.r_[breaks, -1]].tolist()
    return [
        f"{address(first, column)}:{address(last, column)}"
        if last > first
        else address(first, column)
        for first, last in zip(firsts, lasts, strict=True)
    ]


@dataclass
class SheetView:
    """One sheet, read as one of our tables. Several layouts make several views of a sheet."""

    sheet: Sheet
    grid: CellGrid
    spec: TableSpec
    options: Options
    log: Log
    cell_roles: CellRoles
    # Our other tables, by the `match_key` of their names and synonyms.
    other_tables: Mapping[str, TableSpec]
    # Set if a layout in the settings reads the table. The sheet's views share it.
    form: "SheetForm | None" = None

    @property
    def name(self) -> str:
        return self.sheet.name

    @cached_property
    def merges(self) -> dict[Place, Merge]:
        """The merged ranges, by their top left cell."""
        return {(merge.top, merge.left): merge for merge in self.sheet.merges}

    def heading_of(self, cell: Cell, *, guess: bool = True) -> Heading:
        """What a cell would mean as a header of this table. `guess` allows a misspelling."""
        return read_heading(cell, self.spec, self.options, guess=guess)

    @property
    def layout_answer(self) -> str:
        """The layout's answer, such as 'yes', for every row in doubt; '' if it gives none."""
        answers = (value for key, value in self.options.values.items() if match_key(key) == "count")
        return display_text(next(answers, ""))


def rows_with(places: Iterable[Place], rows: Ints, columns: Iterable[int]) -> Mask:
    """Which of `rows` have one of `places`, such as the bold cells, in one of `columns`."""
    wanted = set(columns)
    matches = [row for row, column in places if column in wanted]
    return np.isin(rows, matches) if matches else np.zeros(len(rows), bool)
