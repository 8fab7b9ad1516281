"""CSV: UTF-8, at full precision, and safe to open in Excel."""

import codecs
from collections.abc import Callable
from pathlib import Path

import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from asphalt_batch.common.arrays import Array, Labels
from asphalt_batch.common.frames import is_text, labels_of
from asphalt_batch.common.text import without_symbols
from asphalt_batch.reporting.files.arrow_text import joined_bytes

# Few enough for a piece of the file to stay in the processor's cache.
_ROWS_AT_ONCE = 8_000
# Joining two columns spells out every pair of their values.
_MOST_PAIRS = 5_000
# Columns of our own words. Without a byte-order mark, Excel garbles all but ASCII.
_OUR_WORDS = ("method", "assumptions", "message")


def _field(text: str) -> str:
    if text.startswith(("=", "+", "-", "@", "\t", "\r")):
        text = f"'{text}"  # Excel would run it as a formula
    return '"' + text.replace('"', '""') + '"' if any(mark in text for mark in ',"\r\n') else text


def _pieces(table: pd.DataFrame) -> list[Array]:
    """What joins to the lines. Joining costs by the piece, so neighbouring texts become one."""
    pieces: list[Array] = []

    def add_text(text: Labels) -> None:
        last = pieces[-1] if pieces else None
        if isinstance(last, Labels) and len(last.names) * len(text.names) <= _MOST_PAIRS:
            pairs = tuple(first + second for first in last.names for second in text.names)
            pieces[-1] = Labels(last.codes * len(text.names) + text.codes, pairs).compact()
        else:
            pieces.append(text)

    endings = [","] * (len(table.columns) - 1) + ["\n"]
    for name, ending in zip(table.columns, endings, strict=True):
        if is_text(table[name]):
            labels = labels_of(table[name])
            texts = map(without_symbols if name in _OUR_WORDS else str, labels.names)
            add_text(Labels(labels.codes, tuple(_field(text) + ending for text in texts)))
        else:
            pieces += [table[name].to_numpy(), Labels.repeat(ending, len(table))]
    return pieces


def _texts(piece: Array) -> Callable[[slice], object]:
    """The piece's text in some rows. A value that repeats is written out once."""
    if isinstance(piece, Labels):
        texts = pa.array(piece.names, pa.string())
        return lambda rows: texts.take(piece.codes[rows])

    def numbers(rows: slice) -> object:
        known = pa.array(piece[rows], from_pandas=True).dictionary_encode()
        return pc.cast(known.dictionary, pa.string()).take(known.indices)

    return numbers


def write_csv(table: pd.DataFrame, path: Path, style: str = "plain") -> None:
    """Arrow's own writer would quote every text, and do so once for each row."""
    pieces = list(map(_texts, _pieces(table)))
    with path.open("wb") as file:
        file.write(codecs.BOM_UTF8 if style == "excel" else b"")
        file.write(",".join(map(_field, table.columns)).encode() + b"\n")
        for start in range(0, len(table), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            file.write(joined_bytes(*(texts(rows) for texts in pieces)))
