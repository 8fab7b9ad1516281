"""Helpers for categorical columns. Text is categorical, and a blank is '', not NaN."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asphalt_batch.common.arrays import Ints, Labels, Mask, used_codes


def categorical_from_codes(
    codes: Ints, names: Iterable[str], *, ordered: bool = False
) -> pd.Categorical:
    """As `pd.Categorical.from_codes`, without its checks."""
    # Python's own strings: a column has few categories, and Arrow's cost more for each call.
    kind = pd.CategoricalDtype(pd.Index(list(names), dtype=object), ordered)
    return pd.Categorical.from_codes(codes, dtype=kind, validate=False)


def categorical(texts: Iterable[str], order: Sequence[str] | None = None) -> pd.Categorical:
    """A categorical of `texts`. Its groups come in `order`, or else in that of the alphabet."""
    texts = list(texts)
    codes = {name: code for code, name in enumerate(sorted(set(texts)) if order is None else order)}
    return categorical_from_codes(np.array([codes[text] for text in texts], np.int32), codes)


def constant_column(text: str, index: pd.Index) -> pd.Series:
    return pd.Series(categorical_from_codes(np.zeros(len(index), np.int8), [text]), index)


def labels_of(column: pd.Series) -> Labels:
    """A text column as bare `Labels`, with only the values that occur."""
    values: Any = column.array
    if not isinstance(values, pd.Categorical):
        return Labels.of(values.tolist())
    codes = values.codes.astype(np.int32)
    used = used_codes(values.codes, len(values.categories))
    if not used.all():
        codes = (used.cumsum(dtype=np.int32) - 1).take(codes)
    return Labels(codes, tuple(values.categories.to_numpy()[used].tolist()))


def unique_values(column: pd.Series) -> list[str]:
    """The values that occur, in the order of the categories."""
    return list(labels_of(column).names)


def map_values(column: pd.Series, function: Callable[[str], Any], dtype: type = float) -> NDArray:
    """As `map`, but called only for the values that occur, and always giving `dtype`."""
    return labels_of(column).map_values(function, dtype)


def map_categories(
    column: pd.Series, function: Callable[[str], str] = str, order: Sequence[str] | None = None
) -> pd.Series:
    """As `map`, but categorical even where two values become one."""
    labels = labels_of(column)
    mapped = categorical(map(function, labels.names), order)
    codes = mapped.codes.take(labels.codes)
    values = pd.Categorical.from_codes(codes, dtype=mapped.dtype, validate=False)
    return pd.Series(values, column.index, copy=False)


def text_where(where: Mask | pd.Series, then: pd.Series | str, otherwise: pd.Series) -> pd.Series:
    """As `otherwise.mask(where, then)`, which refuses a new category."""
    other = constant_column(then, otherwise.index) if isinstance(then, str) else then
    both = Labels.concat([labels_of(otherwise), labels_of(other)])
    codes = np.where(where, both.codes[len(otherwise) :], both.codes[: len(otherwise)])
    return pd.Series(categorical_from_codes(codes, both.names), otherwise.index)


def is_text(column: pd.Series) -> bool:
    return column.dtype.kind == "O"


def is_blank(column: pd.Series) -> Mask:
    return (column == "" if is_text(column) else column.isna()).to_numpy()


def concat_tables(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """As `concat`, but text stays categorical, and is blank where a table has no such column."""
    texts = {name: is_text(table[name]) for table in tables for name in table.columns}
    columns: dict[str, Any] = {}
    for name, text in texts.items():
        if text:
            joined = Labels.concat(
                [labels_of(t[name]) if name in t else Labels.repeat("", len(t)) for t in tables]
            )
            columns[name] = categorical_from_codes(joined.codes, joined.names)
        else:
            parts = [t[name] if name in t else np.full(len(t), np.nan) for t in tables if len(t)]
            columns[name] = np.concatenate(parts or [t[name] for t in tables if name in t])
    return pd.DataFrame(columns, copy=False)


def with_blank_columns(
    table: pd.DataFrame, texts: Iterable[str] = (), numbers: Iterable[str] = ()
) -> pd.DataFrame:
    """The table, with a blank text or number column for each name that it does not have."""
    blanks: dict[str, Any] = {
        name: constant_column("", table.index) for name in texts if name not in table
    }
    return table.assign(**blanks, **{name: np.nan for name in numbers if name not in table})


def table_from_rows(rows: Iterable[Sequence[Any]], **kinds: Any) -> pd.DataFrame:
    """A table from tuples. Each keyword names a column and its dtype; `str` is for text."""
    columns = list(zip(*rows, strict=True)) or [()] * len(kinds)
    return pd.DataFrame(
        {
            name: categorical(values) if kind is str else pd.Series(values, dtype=kind)
            for (name, kind), values in zip(kinds.items(), columns, strict=True)
        }
    )
