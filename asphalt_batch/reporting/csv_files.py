"""Writing CSV files: in UTF-8, at full precision, and safe to open in Excel."""

import codecs
import re
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from asphalt_batch.common.arrays import Array, Labels
from asphalt_batch.common.frames import is_text, labels_of
from asphalt_batch.common.text import without_symbols

# This many rows are few enough to stay in the processor's cache.
_ROWS_AT_ONCE = 8_000
# Merging two columns writes out every pair of their values, so it pays only for few pairs.
_MOST_PAIRS = 5_000
_NEEDS_QUOTES = re.compile('[,"\r\n]')
# We write the text of these columns, and keep symbols out: without a byte-order mark, Excel
# garbles everything but ASCII.
_COLUMNS_WITHOUT_SYMBOLS = ("method", "assumptions", "message")


def write_csv(table: pd.DataFrame, path: Path, style: str = "plain") -> None:
    """Write `table` without its index. The style 'excel' starts with a byte-order mark.

    Arrow's own writer is not used, since it would quote every text, once for each row.
    """
    formatters = list(map(_formatter, _line_pieces(table)))
    with path.open("wb") as file:
        if style == "excel":
            file.write(codecs.BOM_UTF8)
        file.write(",".join(map(_escape_field, table.columns)).encode() + b"\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            file.write(joined_bytes(*(format_rows(rows) for format_rows in formatters)))


def joined_bytes(*columns: object) -> memoryview:
    """Join Arrow arrays of text row by row into one run of bytes. A null adds nothing."""
    joined = pc.binary_join_element_wise(*columns, "", null_handling="replace")
    _, offsets, data = joined.buffers()
    byte_count = np.frombuffer(offsets, np.int32)[len(joined)]
    return memoryview(data)[:byte_count]


def _escape_field(text: str) -> str:
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = f"'{text}"  # Excel would run it as a formula.
    if _NEEDS_QUOTES.search(text):
        return '"' + text.replace('"', '""') + '"'
    return text


def _line_pieces(table: pd.DataFrame) -> list[Array]:
    """Return columns of numbers and of text, with separators, that join into the file's lines.

    Joining costs by the piece, so neighbouring columns of text are merged into one.
    """
    pieces: list[Array] = []

    def add_text(text: Labels) -> None:
        last = pieces[-1] if pieces else None
        if isinstance(last, Labels) and len(last.names) * len(text.names) <= _MOST_PAIRS:
            pairs = tuple(first + second for first in last.names for second in text.names)
            index_in_pairs = last.codes * len(text.names) + text.codes
            pieces[-1] = Labels(index_in_pairs, pairs).compact()
        else:
            pieces.append(text)

    separators = [","] * (len(table.columns) - 1) + ["\n"]
    for name, separator in zip(table.columns, separators, strict=True):
        if is_text(table[name]):
            labels = labels_of(table[name])
            texts = map(without_symbols if name in _COLUMNS_WITHOUT_SYMBOLS else str, labels.names)
            add_text(Labels(labels.codes, tuple(_escape_field(text) + separator for text in texts)))
        else:
            pieces += [table[name].to_numpy(), Labels.repeat(separator, len(table))]
    return pieces


def _formatter(piece: Array) -> Callable[[slice], object]:
    """Return a function that gives some rows of `piece` as an Arrow array of text."""
    if isinstance(piece, Labels):
        texts = pa.array(piece.names, pa.string())
        return lambda rows: texts.take(piece.codes[rows])

    def format_numbers(rows: slice) -> object:
        return pc.cast(pa.array(piece[rows], from_pandas=True), pa.string())

    def format_each_number_once(rows: slice) -> object:
        encoded = pa.array(piece[rows], from_pandas=True).dictionary_encode()
        return pc.cast(encoded.dictionary, pa.string()).take(encoded.indices)

    sample = piece[:_ROWS_AT_ONCE]
    repeats_often = len(pd.unique(sample)) < len(sample) / 2
    return format_each_number_once if repeats_often else format_numbers
