"""Writing the rows of large sheets as columns, into a package that XlsxWriter has laid out.

XlsxWriter takes a Python call for each cell, and the compiled writers have no print setup. So
XlsxWriter writes everything but the body rows, and this module splices those in.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from io import BytesIO
from pathlib import Path
from xml.sax.saxutils import escape

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asphalt_batch.common.arrays import Floats, Ints, Labels
from asphalt_batch.common.own_outputs import OUTPUT_MARK
from asphalt_batch.reporting.content.table import Col, Table
from asphalt_batch.reporting.excel.styles import MARK, number_styles, text_style
from asphalt_batch.reporting.files.arrow_text import joined_bytes

_CELLS_AT_ONCE, _MANY_ROWS, _LONGEST_TEXT = 60_000, 10_000, 32_767
_LINE_POINTS, _TALLEST_ROW = 15, 409
_STRINGS = "xl/sharedStrings.xml"


class _Pieces:
    """The distinct XML that can stand before and after a cell's number."""

    def __init__(self, styles: Mapping[str, int], first_string: int) -> None:
        self.styles, self.first_string = styles, first_string
        self.strings: dict[str, int] = {}
        self.pairs: dict[tuple[str, str], int] = {}

    def code(self, before: str, after: str = "") -> int:
        return self.pairs.setdefault((before, after), len(self.pairs))

    def text(self, text: str, style: str) -> int:
        if not text:
            return self.code("<c/>")
        index = self.first_string + self.strings.setdefault(text, len(self.strings))
        return self.code(f'<c{self._style(style)} t="s"><v>{index}</v></c>')

    def _style(self, name: str) -> str:
        return f' s="{self.styles[name]}"' if name in self.styles else ""

    def of_column(self, column: Col) -> tuple[Ints, Floats | float]:
        if isinstance(column.values, Labels):
            return self._of_labels(column.values, column.style), np.nan
        values = column.values
        styles = number_styles(values, column.style)
        if column.incomplete is not None and column.incomplete.any():
            names = (*styles.names, *(name + MARK for name in styles.names))
            styles = Labels(styles.codes + column.incomplete * len(styles.names), names)
        codes = styles.each(lambda name: self.code(f"<c{self._style(name)}><v>", "</v></c>"), int)
        if (gap := np.isnan(values)).any():
            gaps = Labels.repeat("", len(values)) if column.gaps is None else column.gaps
            codes[gap] = self._of_labels(gaps[gap], "key")
        return codes, values

    def _of_labels(self, labels: Labels, style: str) -> Ints:
        return labels.each(lambda text: self.text(text, text_style(text, style)), int)


def _rows(table: Table, lines: Ints, pieces: _Pieces) -> Iterator[memoryview]:
    """The table's rows from row 2 down. Cells need no address, as none is skipped."""
    row_numbers = np.arange(2.0, len(table) + 2)
    starts = np.full(len(table), pieces.code('<row r="', '">'))
    for number in np.unique(lines[lines > 1]).tolist():
        height = min(number * _LINE_POINTS, _TALLEST_ROW)
        starts[lines == number] = pieces.code('<row r="', f'" ht="{height}" customHeight="1">')
    columns = [
        (starts, row_numbers),
        *map(pieces.of_column, table.columns),
        (np.full(len(table), pieces.code("</row>")), np.nan),
    ]
    before, after = (pa.array(side, pa.string()) for side in zip(*pieces.pairs, strict=True))
    step = _CELLS_AT_ONCE // len(columns)
    for start in range(0, len(table), step):
        rows = slice(start, start + step)
        codes = np.stack([code[rows] for code, _ in columns], axis=1)
        numbers = np.empty(codes.shape)
        for index, (_, values) in enumerate(columns):
            numbers[:, index] = values[rows] if isinstance(values, np.ndarray) else values
        digits = pc.cast(pa.array(numbers.ravel(), from_pandas=True), pa.string())
        flat = pa.array(codes.ravel())
        yield joined_bytes(before.take(flat), digits, after.take(flat))


def _one_ahead(chunks: Iterator[memoryview]) -> Iterator[memoryview]:
    """Makes the next chunk while the caller compresses this one."""
    with ThreadPoolExecutor(1) as thread:
        coming = thread.submit(next, chunks, None)
        while (chunk := coming.result()) is not None:
            coming = thread.submit(next, chunks, None)
            yield chunk


@lru_cache(4096)
def _string_xml(text: str) -> str:
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text[:_LONGEST_TEXT])
    text = re.sub("[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", text)
    return f'<si><t xml:space="preserve">{escape(text)}</t></si>'


def splice(
    package: BytesIO,
    bodies: Mapping[int, tuple[Table, Ints]],
    styles: Mapping[str, int],
    path: Path,
) -> None:
    """Copy `package` to `path`, adding each table under the header row of the sheet so numbered.

    With each table comes the number of lines in each of its rows.
    """
    parts = {f"xl/worksheets/sheet{number}.xml": body for number, body in bodies.items()}
    with (
        zipfile.ZipFile(package) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        strings = source.read(_STRINGS).decode()
        pieces = _Pieces(styles, strings.count("<si>"))
        for name in source.namelist():
            if name in parts:
                (table, lines), xml = parts[name], source.read(name)
                xml = re.sub(
                    rb'(<dimension ref="A1:[A-Z]+)1"', rb'\g<1>%d"' % (len(table) + 1), xml
                )
                head, end, tail = xml.partition(b"</sheetData>")
                with target.open(name, "w") as part:
                    part.write(head)
                    chunks = _rows(table, lines, pieces)
                    for chunk in _one_ahead(chunks) if len(table) > _MANY_ROWS else chunks:
                        part.write(chunk)
                    part.write(end + tail)
            elif name != _STRINGS:
                target.writestr(name, source.read(name))
        strings = re.sub(r' (count|uniqueCount)="\d+"', "", strings, count=2)
        added = "".join(map(_string_xml, pieces.strings))
        target.writestr(_STRINGS, strings.replace("</sst>", f"{added}</sst>"))
        target.comment = OUTPUT_MARK.encode()
