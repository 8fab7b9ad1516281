"""Bare arrays, for the cell reader, `Term`s and the bulk writers. All else uses DataFrames.

They handle hundreds of short columns for each workbook, where pandas' fixed cost for a call would
outweigh the work.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Selection = Ints | Mask | slice
_ROWS_SAMPLED = 5_000


@dataclass(frozen=True, slots=True)
class Labels:
    """A column of text that stores each distinct value once, as a pandas Categorical does.

    Row `i` has the text `names[codes[i]]`. Blank is ''.
    """

    codes: Ints
    names: tuple[str, ...]

    @classmethod
    def of(cls, values: Iterable[str]) -> Labels:
        index: dict[str, int] = {}
        codes = [index.setdefault(value, len(index)) for value in values]
        return cls(np.array(codes, dtype=np.int32), tuple(index))

    @classmethod
    def repeat(cls, name: str, length: int) -> Labels:
        return cls(np.zeros(length, np.int32), (name,))

    @classmethod
    def concat(cls, parts: Sequence[Labels]) -> Labels:
        index: dict[str, int] = {}
        pieces = [np.empty(0, np.int32)]
        for part in parts:
            recode = [index.setdefault(name, len(index)) for name in part.names]
            pieces.append(np.array(recode, np.int32).take(part.codes))
        return cls(np.concatenate(pieces), tuple(index))

    def __len__(self) -> int:
        return len(self.codes)

    def __getitem__(self, rows: Selection) -> Labels:
        return Labels(self.codes[rows], self.names)

    def at(self, row: int) -> str:
        return self.names[self.codes[row]]

    def tolist(self) -> list[str]:
        return [self.names[code] for code in self.codes.tolist()]

    def distinct(self) -> list[str]:
        """The values that occur."""
        return self._names(self._in_use())

    def map_values(self, function: Callable[[str], Any], dtype: type = float) -> NDArray[Any]:
        """`function` of every row, called once for each value that occurs."""
        used = self.compact()
        return np.array([function(name) for name in used.names], dtype=dtype).take(used.codes, 0)

    def isin(self, *names: str) -> Mask:
        wanted = set(names)
        return np.array([name in wanted for name in self.names], bool).take(self.codes)

    def map(self, function: Callable[[str], str]) -> Labels:
        used = self.compact()
        return Labels.of(function(name) for name in used.names)[used.codes]

    def put(self, where: Mask, name: str) -> Labels:
        """A copy that has `name` in the rows `where`."""
        names = self.names if name in self.names else (*self.names, name)
        return Labels(np.where(where, names.index(name), self.codes), names)

    def compact(self) -> Labels:
        """The same column, without the names that no row has."""
        if len(self.names) == 1 and len(self.codes):
            return self
        used = self._in_use()
        if used.all():
            return self
        return Labels((used.cumsum(dtype=np.int32) - 1).take(self.codes), tuple(self._names(used)))

    def _names(self, used: Mask) -> list[str]:
        return [self.names[code] for code in used.nonzero()[0].tolist()]

    def _in_use(self) -> Mask:
        return used_codes(self.codes, len(self.names))


Array = Labels | NDArray[Any]


def used_codes(codes: Ints, count: int) -> Mask:
    """Whether each code from 0 to `count` - 1 occurs."""
    # The start of a long column often has them all, and then the rest need not be counted.
    used = np.bincount(codes[:_ROWS_SAMPLED], minlength=count) > 0
    if len(codes) <= _ROWS_SAMPLED or used.all():
        return used
    return np.bincount(codes, minlength=count) > 0


def group_rows(*keys: Labels | Ints) -> tuple[Ints, Ints]:
    """Group rows by `keys`, as `groupby` would. Groups are numbered in the order of their keys.

    Returns each row's group number, and each group's first row.
    """
    # The keys become the digits of one number for each row. `size` bounds that number.
    combined, size = np.zeros(len(keys[0]), np.int64), 1
    for key in keys:
        codes = key.codes if isinstance(key, Labels) else key
        width = int(codes.max(initial=0)) + 1
        if size * width >= 2**62:
            combined, size = np.unique(combined, return_inverse=True)[1], len(combined)
        if width > 1:
            combined *= width
            combined += codes
            size *= width
    if size > 8 * len(combined) + 1024:
        _, first, ids = np.unique(combined, return_index=True, return_inverse=True)
        return ids, first
    # Few possible keys: counting beats sorting.
    first = np.full(size, len(combined))
    np.minimum.at(first, combined, np.arange(len(combined)))
    present = first < len(combined)
    return (present.cumsum() - 1).take(combined), first[present]


def sum_by(ids: Ints, values: NDArray[Any], groups: int) -> Floats:
    """The sum of `values` in each group. `ids` has each row's group, from 0 to `groups` - 1."""
    return np.bincount(ids, weights=values, minlength=groups).astype(np.float64, copy=False)
