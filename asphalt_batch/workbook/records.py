"""A table's typed rows as the reader holds them, in a process that has not loaded pandas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.common.arrays import Array, Ints, Labels, Selection, group_rows

if TYPE_CHECKING:
    import pandas as pd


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

    def assign(self, **columns: Array) -> Records:
        return Records(self.columns | columns)

    def group(self, *names: str) -> tuple[Ints, Ints]:
        return group_rows(*(self.text(name) for name in names))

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

        from asphalt_batch.common.frames import categorical_from_codes

        columns = {
            name: categorical_from_codes(column.codes, column.names)
            if isinstance(column, Labels)
            else column
            for name, column in self.columns.items()
        }
        return pd.DataFrame(columns, copy=False)
