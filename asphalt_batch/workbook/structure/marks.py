"""Giving each filled cell its role as reading goes on, and drawing up the sheet's account."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.common.addresses import address
from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.workbook.account import Asked, LeftOut, Role, SheetAccount
from asphalt_batch.workbook.cells import CellColumn
from asphalt_batch.workbook.structure.loose_numbers import loose_numbers

Rows = Ints | list[int] | slice


class Marks:
    """A cell keeps its first role, but that anything beats unread and being counted beats all."""

    def __init__(self, name: str, columns: list[CellColumn]) -> None:
        self.name, self._columns = name, columns
        shape = len(columns), len(columns[0].codes) if columns else 0
        self._roles, self._why = np.zeros(shape, np.uint8), np.zeros(shape, np.int16)
        self._reasons: dict[str, int] = {"": 0}
        # The unit of each column of amounts, '' if it is mixed or unknown.
        self.units: dict[int, str] = {}
        self.read_as: list[str] = []
        self.asked: list[Asked] = []
        # Where the header Count stands or would go, and the rows in which it says yes.
        self.count_at = (0, self.width)
        self.confirmed: set[int] = set()

    @property
    def width(self) -> int:
        return len(self._columns)

    def give(self, role: Role, rows: Rows, columns: Iterable[int], reason: str = "") -> None:
        """With a `reason`, the numbers among these cells are listed as left out."""
        why = self._reasons.setdefault(reason, len(self._reasons))
        own = np.array([index for index in columns if index < self.width], int)
        cells = (own, rows) if isinstance(rows, slice) else (own[:, None], np.asarray(rows, int))
        before, said = self._roles[cells], self._why[cells]
        free = (before == 0) | ((before == Role.UNREAD.value) & (role != Role.UNREAD))
        free |= (role == Role.ACTIVITY) | (before == role.value) & (said == 0)
        self._roles[cells] = np.where(free, role.value, before)
        self._why[cells] = np.where(free, why, said)

    def give_the_rest(self, role: Role, reason: str = "") -> None:
        for column, cells in enumerate(self._columns):
            if len(rows := np.flatnonzero(cells.filled & (self._roles[column] == 0))):
                self.give(role, rows, [column], reason)

    def take_back(self, rows: Ints, role: Role, reason: str) -> None:
        """For rows that were counted until another sheet was seen."""
        roles, why = self._roles[:, rows], self._reasons.setdefault(reason, len(self._reasons))
        self._why[:, rows] = np.where(roles == Role.ACTIVITY, why, self._why[:, rows])
        self._roles[:, rows] = role

    def rows_with_role(self, *roles: Role) -> Mask:
        return np.logical_or.reduce([(self._roles == role).any(axis=0) for role in roles])

    def role_at(self, row: int, column: int) -> int:
        return int(self._roles[column, row])

    def counted(self, rows: Ints, column: int) -> Ints:
        """Those of `rows` whose cell in this column has already been counted."""
        return rows[
            (self._roles[column, rows] == Role.ACTIVITY) & self._columns[column].filled[rows]
        ]

    def roles(self) -> NDArray[np.uint8]:
        filled = np.array([cells.filled for cells in self._columns], bool)
        return (self._roles * filled.reshape(self._roles.shape)).T

    def account(self, rows: int, counted: dict[str, float]) -> SheetAccount:
        read_as = list(dict.fromkeys(self.read_as))
        return SheetAccount(self.name, read_as, rows, counted, list(self._left_out()), self.asked)

    def _left_out(self) -> Iterator[LeftOut]:
        found: dict[tuple[int, str | None], list[tuple[list[str], int, float]]] = {}
        for column in np.flatnonzero(self._why.any(axis=1)).tolist():
            rows = np.flatnonzero(self._why[column])
            numbers = loose_numbers(self._columns[column][rows]).values
            rows, numbers = rows[~np.isnan(numbers)], numbers[~np.isnan(numbers)]
            for why in np.unique(self._why[column, rows]).tolist():
                own = self._why[column, rows] == why
                entry = _ranges(rows[own], column), int(own.sum()), float(numbers[own].sum())
                found.setdefault((why, self.units.get(column)), []).append(entry)
        reasons = list(self._reasons)
        for (why, unit), entries in sorted(found.items(), key=lambda item: item[0][0]):
            ranges, counts, sums = zip(*entries, strict=True)
            cells = [each for column in ranges for each in column]
            total = sum(sums) if unit or len(entries) == 1 else None
            yield LeftOut(reasons[why], ", ".join(cells), sum(counts), total, unit or "")


def _ranges(rows: Ints, column: int) -> list[str]:
    breaks = np.flatnonzero(np.diff(rows) > 1)
    ends = zip(rows[np.r_[0, breaks + 1]].tolist(), rows[np.r_[breaks, -1]].tolist(), strict=True)
    return [address(a, column) + f":{address(b, column)}" * (b > a) for a, b in ends]
