"""Tables of rows to and from Arrow, as the store's Parquet files hold them."""

from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from asphalt_batch.common.frames import categorical, is_text, labels_of


def to_arrow(rows: pd.DataFrame) -> pa.Table:
    """Every file has the same types, so that any of them can be joined."""

    def convert(column: pd.Series) -> pa.Array:
        if not is_text(column):
            return pa.array(column.to_numpy(), from_pandas=True)
        labels = labels_of(column)
        names = pa.array(labels.names, pa.string())
        return pa.DictionaryArray.from_arrays(labels.codes.astype(np.int32), names)

    return pa.table({name: convert(column) for name, column in rows.items()})


def from_arrow(table: pa.Table) -> pd.DataFrame:
    def convert(column: pa.Array) -> Any:
        if not pa.types.is_dictionary(column.type):
            return np.array(column.to_numpy(zero_copy_only=False))
        names = [*column.dictionary.to_pylist(), ""]
        codes = column.indices.fill_null(len(names) - 1).to_numpy()
        return categorical(names, list(dict.fromkeys(names)))[codes]

    columns = {name: convert(table[name].combine_chunks()) for name in table.column_names}
    return pd.DataFrame(columns, copy=False)
