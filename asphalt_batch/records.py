"""Tables as bare arrays.

A batch builds dozens of small tables for each workbook, and a DataFrame's fixed cost would
outweigh the arithmetic. These also let the reading and report processes start without pandas.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    import pandas as pd
    import pyarrow as pa

Floats = NDArray[np.float64]
Ints = NDArray[np.integer[Any]]
Mask = NDArray[np.bool_]
Selection = Ints | Mask | slice


@dataclass(frozen=True, slots=True)
class Labels:
    """A column of text that stores each distinct value once. Blank is ''."""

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
            pieces.append(np.array(recode, np.int32)[part.codes])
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
        return [self.names[code] for code in np.flatnonzero(self._in_use())]

    def each(self, function: Callable[[str], Any], dtype: type = float) -> NDArray[Any]:
        """`function` of every row, called once for each value that occurs."""
        used = self.compact()
        return np.array([function(name) for name in used.names], dtype=dtype)[used.codes]

    def isin(self, *names: str) -> Mask:
        wanted = set(names)
        return np.array([name in wanted for name in self.names], bool)[self.codes]

    def map(self, function: Callable[[str], str]) -> Labels:
        used = self.compact()
        return Labels.of(function(name) for name in used.names)[used.codes]

    def put(self, where: Mask, name: str) -> Labels:
        names = self.names if name in self.names else (*self.names, name)
        return Labels(np.where(where, names.index(name), self.codes), names)

    def compact(self) -> Labels:
        used = self._in_use()
        if used.all():
            return self
        return Labels((np.cumsum(used, dtype=np.int32) - 1)[self.codes], tuple(self.distinct()))

    def ordered(self, names: Sequence[str] | None = None) -> Labels:
        """The same values with `names`, by default the alphabet, as their order in groups."""
        order = tuple(sorted(self.distinct()) if names is None else names)
        index = {name: code for code, name in enumerate(order)}
        return Labels(self.each(lambda name: index.get(name, -1), np.int32), order)

    def _in_use(self) -> Mask:
        return np.bincount(self.codes, minlength=len(self.names)) > 0


Array = Labels | NDArray[Any]


def group(*keys: Labels | Ints) -> tuple[Ints, Ints]:
    """Each row's group, and each group's first row. Groups follow the order of their keys."""
    combined, size = np.zeros(len(keys[0]), np.int64), 1
    for key in keys:
        codes = key.codes if isinstance(key, Labels) else key
        width = int(codes.max(initial=0)) + 1
        if size * width >= 2**62:
            combined, size = np.unique(combined, return_inverse=True)[1], len(combined)
        combined, size = combined * width + codes, size * width
    if size > 8 * len(combined) + 1024:
        _, first, ids = np.unique(combined, return_index=True, return_inverse=True)
        return ids, first
    # Few possible keys: counting beats sorting.
    first = np.full(size, len(combined))
    np.minimum.at(first, combined, np.arange(len(combined)))
    present = first < len(combined)
    return (np.cumsum(present) - 1)[combined], first[present]


def sum_by(ids: Ints, values: NDArray[Any], groups: int) -> Floats:
    return np.bincount(ids, weights=values, minlength=groups).astype(np.float64, copy=False)


def expand(parent_of_row: Ints, lengths: Ints) -> tuple[Ints, Ints]:
    """A one-to-many join: (row, child) pairs, with each parent's children stored in a run."""
    repeats = lengths[parent_of_row]
    rows = np.repeat(np.arange(len(repeats)), repeats)
    within = np.arange(len(rows)) - (np.cumsum(repeats) - repeats)[rows]
    return rows, (np.cumsum(lengths) - lengths)[parent_of_row][rows] + within


class Records:
    """Named columns of one length."""

    def __init__(self, columns: Mapping[str, Array]) -> None:
        self.columns = dict(columns)

    def __len__(self) -> int:
        return len(next(iter(self.columns.values()), ()))

    def text(self, name: str) -> Labels:
        """A text column; all blank if it is absent."""
        column = self.columns.get(name)
        return column if isinstance(column, Labels) else Labels.repeat("", len(self))

    def numbers(self, name: str) -> NDArray[Any]:
        """A numeric column; all NaN if it is absent."""
        column = self.columns.get(name)
        return column if isinstance(column, np.ndarray) else np.full(len(self), np.nan)

    def take(self, rows: Selection) -> Records:
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return Records({name: column[rows] for name, column in self.columns.items()})

    def pick(self, *names: str) -> Records:
        return Records({name: self.columns[name] for name in names if name in self.columns})

    def assign(self, **columns: Array) -> Records:
        return Records(self.columns | columns)

    def compact(self) -> Records:
        labels = {n: c.compact() for n, c in self.columns.items() if isinstance(c, Labels)}
        return self.assign(**labels)

    def group(self, *names: str) -> tuple[Ints, Ints]:
        return group(*(self.text(name) for name in names))

    @classmethod
    def concat(cls, parts: Sequence[Records]) -> Records:
        kinds = {name: type(column) for part in parts for name, column in part.columns.items()}
        columns: dict[str, Array] = {}
        for name, kind in kinds.items():
            if kind is Labels:
                columns[name] = Labels.concat([part.text(name) for part in parts])
            else:
                columns[name] = np.concatenate([part.numbers(name) for part in parts])
        return cls(columns)

    def to_frame(self) -> pd.DataFrame:
        import pandas as pd

        def convert(column: Array) -> Any:
            if isinstance(column, Labels):
                return pd.Categorical.from_codes(column.codes, pd.Index(column.names, dtype="str"))
            return column

        return pd.DataFrame({name: convert(c) for name, c in self.compact().columns.items()})

    def to_arrow(self) -> pa.Table:
        import pyarrow as pa

        def convert(column: Array) -> pa.Array:
            if isinstance(column, Labels):
                names = pa.array(column.names, pa.string())
                return pa.DictionaryArray.from_arrays(column.codes.astype(np.int32), names)
            return pa.array(column, from_pandas=True)

        return pa.table({name: convert(column) for name, column in self.columns.items()})

    @classmethod
    def from_arrow(cls, table: pa.Table) -> Records:
        import pyarrow as pa

        def convert(chunks: pa.ChunkedArray) -> Array:
            column = chunks.combine_chunks()
            if not pa.types.is_dictionary(column.type):
                return np.array(column.to_numpy(zero_copy_only=False))
            names = [*column.dictionary.to_pylist(), ""]
            return Labels.of(names)[column.indices.fill_null(len(names) - 1).to_numpy()]

        return cls({name: convert(table[name]) for name in table.column_names})
