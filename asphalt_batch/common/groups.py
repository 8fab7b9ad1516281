"""Grouping a table by several columns, in a third of the time that `groupby` takes for that."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Floats, Ints, group_rows


class Groups:
    """The groups of a table's rows by the columns `keys`, in the order that `groupby` gives.

    `ids` has each row's group number, and `keys` is a table with a row for each group. The methods
    take a value for each row, and return one for each group. With no keys, there is one group.
    """

    def __init__(self, table: pd.DataFrame, keys: Sequence[str]) -> None:
        columns = {key: table[key].array for key in keys}
        codes = list(map(_sorted_codes, columns.values())) or [np.zeros(len(table), int)]
        self.ids, self.first_rows = group_rows(*codes)
        first_values = {key: values.take(self.first_rows) for key, values in columns.items()}
        self.keys = pd.DataFrame(first_values, pd.RangeIndex(len(self)), copy=False)

    def __len__(self) -> int:
        return len(self.first_rows)

    @cached_property
    def _numbered(self) -> Any:
        """`ids` as a categorical, whose groups pandas takes as they are."""
        numbers = pd.CategoricalDtype(self.keys.index)
        return pd.Categorical.from_codes(self.ids, dtype=numbers, validate=False)

    def of(self, values: pd.Series | pd.DataFrame) -> Any:
        """The values as pandas groups them, for a calculation that has no method here."""
        return values.groupby(self._numbered, observed=False)

    def sum(self, values: pd.Series | pd.DataFrame) -> Floats:
        """The sums. A group with no number has NaN."""
        return np.asarray(self.of(values).sum(min_count=1), float)

    def min(self, values: pd.Series) -> Any:
        return self.of(values).min().array

    def max(self, values: pd.Series) -> Any:
        return self.of(values).max().array


def _sorted_codes(values: Any) -> Ints:
    """A small number for each value, in their order and never negative. NaN comes first."""
    if isinstance(values, pd.Categorical):
        return np.asarray(values.codes + 1)
    values = np.asarray(values)
    is_a_code = values.dtype.kind == "i" and np.all((values >= 0) & (values < len(values)))
    return values if is_a_code else pd.factorize(values, sort=True)[0] + 1
