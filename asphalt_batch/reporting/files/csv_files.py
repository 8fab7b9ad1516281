"""CSV: UTF-8, at full precision, and safe to open in Excel."""

from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from asphalt_batch.arrays import Array, Labels
from asphalt_batch.frames import (
    is_text,
    labels_of,
)
from asphalt_batch.reporting.files.arrow_text import joined_bytes

_ROWS_AT_ONCE = 50_000


def _field(text: str) -> str:
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = f"'{text}"  # Excel would run it as a formula
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text


def write_csv(table: pd.DataFrame, path: Path) -> None:
    """Arrow's own writer would quote every text, and do so once for each row."""
    columns = [labels_of(own) if is_text(own) else own.to_numpy() for _, own in table.items()]
    endings = [","] * (len(columns) - 1) + ["\n"]
    texts = [
        pa.array([_field(name) + ending for name in column.names], pa.string())
        if isinstance(column, Labels)
        else None
        for column, ending in zip(columns, endings, strict=True)
    ]

    def pieces(column: Array, text: pa.Array, ending: str) -> list[object]:
        if isinstance(column, Labels):
            return [text.take(column.codes)]
        return [pc.cast(pa.array(column, from_pandas=True), pa.string()), ending]

    with path.open("wb") as file:
        file.write(",".join(map(_field, table.columns)).encode() + b"\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            chunk = (column[start : start + _ROWS_AT_ONCE] for column in columns)
            parts = map(pieces, chunk, texts, endings)
            file.write(joined_bytes(*(piece for part in parts for piece in part)))
