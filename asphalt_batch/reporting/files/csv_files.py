"""CSV: UTF-8, at full precision, and safe to open in Excel."""

import codecs
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from asphalt_batch.frames import (
    is_text,
    labels_of,
)
from asphalt_batch.reporting.files.arrow_text import joined_bytes
from asphalt_batch.text import without_symbols

# Few enough for a piece of the file to stay in the processor's cache.
_ROWS_AT_ONCE = 8_000
# Columns of our own words. Without a byte-order mark, Excel garbles all but ASCII.
_OUR_WORDS = ("method", "assumptions", "message")


def _field(text: str) -> str:
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = f"'{text}"  # Excel would run it as a formula
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text


def _fields(column: pd.Series, ending: str) -> Callable[[slice], list[object]]:
    """What joins to the column's fields in some rows. A value that repeats is written out once."""
    if is_text(column):
        labels = labels_of(column)
        names = map(without_symbols if column.name in _OUR_WORDS else str, labels.names)
        texts = pa.array([_field(name) + ending for name in names], pa.string())
        return lambda rows: [texts.take(labels.codes[rows])]
    values = column.to_numpy()

    def numbers(rows: slice) -> list[object]:
        known = pa.array(values[rows], from_pandas=True).dictionary_encode()
        return [pc.cast(known.dictionary, pa.string()).take(known.indices), ending]

    return numbers


def write_csv(table: pd.DataFrame, path: Path, style: str = "plain") -> None:
    """Arrow's own writer would quote every text, and do so once for each row."""
    endings = [","] * (len(table.columns) - 1) + ["\n"]
    columns = [_fields(table[name], end) for name, end in zip(table.columns, endings, strict=True)]
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8 if style == "excel" else b"")
        file.write(",".join(map(_field, table.columns)).encode() + b"\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            file.write(joined_bytes(*(piece for fields in columns for piece in fields(rows))))
