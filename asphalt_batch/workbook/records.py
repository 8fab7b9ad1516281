"""A table's typed rows in a process that has not loaded pandas, and the way back to their cells."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.common.arrays import Array, Ints, Labels, Selection, group_rows

if TYPE_CHECKING:
    import pandas as pd


class Records:
    """Named columns of one length, like a small DataFrame. Text is `Labels`, numbers are arrays."""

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
        """The rows that a mask, a slice or an array of positions selects."""
        if isinstance(rows, np.ndarray) and rows.dtype == bool:
            rows = np.flatnonzero(rows)
        return Records({name: column[rows] for name, column in self.columns.items()})

    def assign(self, **columns: Array) -> Records:
        """A copy with these columns added or replaced."""
        return Records(self.columns | columns)

    def group(self, *names: str) -> tuple[Ints, Ints]:
        """Group by these text columns. Returns each row's group, and each group's first row."""
        return group_rows(*(self.text(name) for name in names))

    @classmethod
    def concat(cls, parts: Sequence[Records]) -> Records:
        """The rows of all the parts. A column is blank or NaN where a part does not have it."""
        kinds = {name: type(column) for part in parts for name, column in part.columns.items()}
        columns: dict[str, Array] = {}
        for name, kind in kinds.items():
            if kind is Labels:
                columns[name] = Labels.concat([part.text(name) for part in parts])
            else:
                columns[name] = np.concatenate([part.numbers(name) for part in parts])
        return cls(columns)

    def to_frame(self) -> pd.DataFrame:
        """The same rows as a DataFrame, with categorical text."""
        import pandas as pd

        from asphalt_batch.common.frames import categorical_from_codes

        columns = {
            name: categorical_from_codes(column.codes, column.names)
            if isinstance(column, Labels)
            else column
            for name, column in self.columns.items()
        }
        return pd.DataFrame(columns, copy=False)


class Origin(NamedTuple):
    """Where one value of a row was written, with the header and the unit that it had there."""

    # A column's letters, such as 'C'; or a cell that serves the whole table, such as 'About!B2'.
    place: str
    header: str
    unit: str


@lru_cache(maxsize=1024)
def origins(encoded: str) -> dict[str, Origin]:
    """Decode the JSON in a row's `origin` column into the Origin of each column key."""
    return {key: Origin(*entry) for key, entry in json.loads(encoded).items()}


def cell_of(record: Any, *keys: str) -> str:
    """The address of the row's cell in the first of `keys` that it has, or else of its first cell.

    `record` is a row with the columns `origin` and `row`, from `iloc` or `itertuples`.
    """
    origin_by_key = origins(record.origin)
    places = [origin_by_key[key].place for key in (*keys, *origin_by_key) if key in origin_by_key]
    letters = next((place for place in places if "!" not in place), "A")
    return f"{letters}{record.row}"
