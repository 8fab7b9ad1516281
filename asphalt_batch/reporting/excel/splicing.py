"""Writing the rows of large sheets as columns, into a package that XlsxWriter has laid out.

XlsxWriter takes a Python call for each cell, and the compiled writers have no print setup. So
XlsxWriter writes everything but the body rows, and this module splices those in.

Every cell is written as three pieces: the XML before its number, the number, and the XML after it.
A cell of text has no number. Few distinct pairs of XML occur, so a column is an array of their
codes and an array of numbers, which Arrow joins.
"""

import re
import zipfile
from collections.abc import Iterator, Mapping
from concurrent.futures import ThreadPoolExecutor
from functools import lru_cache
from html import escape
from io import BytesIO
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from asphalt_batch.common.arrays import Floats, Ints, Labels
from asphalt_batch.common.own_outputs import OUTPUT_MARK
from asphalt_batch.reporting.content.tables import ReportColumn, ReportTable
from asphalt_batch.reporting.csv_files import joined_bytes
from asphalt_batch.reporting.excel.styles import (
    INCOMPLETE_MARK,
    LINE_POINTS,
    ODD,
    number_styles,
    text_style,
)

_CELLS_AT_ONCE, _ROWS_WORTH_A_THREAD = 60_000, 10_000
# Excel's own limits, in characters and in points.
_LONGEST_TEXT, _TALLEST_ROW = 32_767, 409
_SHARED_STRINGS = "xl/sharedStrings.xml"


class SheetBody(NamedTuple):
    """The rows to put under a sheet's header, and the number of lines of text in each."""

    table: ReportTable
    lines: Ints


class _CellEncoder:
    """Gives a code to each distinct pair of XML pieces that go before and after a number."""

    def __init__(self, style_numbers: Mapping[str, int], existing_strings: int) -> None:
        self.style_numbers, self.existing_strings = style_numbers, existing_strings
        # The texts to add to the workbook's shared strings, after those that it already has.
        self.new_strings: dict[str, int] = {}
        self.pairs: dict[tuple[str, str], int] = {}

    def pair_code(self, before: str, after: str = "") -> int:
        return self.pairs.setdefault((before, after), len(self.pairs))

    def encode(self, column: ReportColumn) -> tuple[Ints, Floats | float]:
        """Return each cell's pair code, and the numbers. Text has just NaN for its numbers."""
        if isinstance(column.values, Labels):
            return self._text_codes(column.values, column.style), np.nan
        numbers = column.values
        styles = number_styles(numbers, column.style)
        plain_codes, plain_names = styles.codes, styles.names
        # The † comes last, so that it is never lost to the colour of an odd number.
        for suffix, applies in ((ODD, column.is_odd), (INCOMPLETE_MARK, column.incomplete)):
            if applies is not None and applies.any():
                style_codes = np.where(applies, plain_codes + len(styles.names), styles.codes)
                names = (*styles.names, *(name + suffix for name in plain_names))
                styles = Labels(style_codes, names)
        codes = styles.map_values(self._number_code, int)
        is_blank = np.isnan(numbers)
        if is_blank.any():
            notation = column.notation or Labels.repeat("", len(numbers))
            codes[is_blank] = self._text_codes(notation[is_blank], "key")
            if column.is_odd is not None and (is_gap := is_blank & column.is_odd).any():
                codes[is_gap] = self._text_codes(notation[is_gap], "gap")
        return codes, numbers

    def _number_code(self, style: str) -> int:
        return self.pair_code(f"<c{self._style_attribute(style)}><v>", "</v></c>")

    def _text_codes(self, texts: Labels, style: str) -> Ints:
        return texts.map_values(lambda text: self._text_code(text, text_style(text, style)), int)

    def _text_code(self, text: str, style: str) -> int:
        if not text:
            return self.pair_code("<c/>")
        index = self.existing_strings + self.new_strings.setdefault(text, len(self.new_strings))
        return self.pair_code(f'<c{self._style_attribute(style)} t="s"><v>{index}</v></c>')

    def _style_attribute(self, style: str) -> str:
        return f' s="{self.style_numbers[style]}"' if style in self.style_numbers else ""


def _row_xml_chunks(body: SheetBody, encoder: _CellEncoder) -> Iterator[memoryview]:
    """Yield the XML of the rows from row 2 down. No cell is skipped, so none needs an address."""
    table, lines = body
    row_numbers = np.arange(2.0, len(table) + 2)
    row_starts = np.full(len(table), encoder.pair_code('<row r="', '">'))
    for line_count in np.unique(lines[lines > 1]).tolist():
        height = min(line_count * LINE_POINTS, _TALLEST_ROW)
        tall_start = encoder.pair_code('<row r="', f'" ht="{height}" customHeight="1">')
        row_starts[lines == line_count] = tall_start
    # The tags that open and close a row are encoded as two more columns.
    columns = [
        (row_starts, row_numbers),
        *map(encoder.encode, table.columns),
        (np.full(len(table), encoder.pair_code("</row>")), np.nan),
    ]
    before, after = (pa.array(side, pa.string()) for side in zip(*encoder.pairs, strict=True))
    rows_at_once = _CELLS_AT_ONCE // len(columns)
    for start in range(0, len(table), rows_at_once):
        rows = slice(start, start + rows_at_once)
        codes = np.stack([column_codes[rows] for column_codes, _ in columns], axis=1)
        numbers = np.empty(codes.shape)
        for index, (_, values) in enumerate(columns):
            numbers[:, index] = values[rows] if isinstance(values, np.ndarray) else values
        digits = pc.cast(pa.array(numbers.ravel(), from_pandas=True), pa.string())
        cell_codes = pa.array(codes.ravel())
        yield joined_bytes(before.take(cell_codes), digits, after.take(cell_codes))


def _prefetched(chunks: Iterator[memoryview]) -> Iterator[memoryview]:
    """Yield the same chunks, making the next in a thread while the caller compresses this one."""
    with ThreadPoolExecutor(1) as thread:
        next_chunk = thread.submit(next, chunks, None)
        while (chunk := next_chunk.result()) is not None:
            next_chunk = thread.submit(next, chunks, None)
            yield chunk


@lru_cache(4096)
def _shared_string_xml(text: str) -> str:
    # Excel would read _x0041_ as the letter A, and XML cannot contain control characters.
    text = re.sub(r"_(?=x[0-9A-Fa-f]{4}_)", "_x005F_", text[:_LONGEST_TEXT])
    text = re.sub("[\x00-\x08\x0b-\x1f\ufffe\uffff]", " ", text)
    return f'<si><t xml:space="preserve">{escape(text, quote=False)}</t></si>'


def _sheet_xml_chunks(
    xml: bytes, body: SheetBody, encoder: _CellEncoder
) -> Iterator[bytes | memoryview]:
    """Yield the `xml` of a sheet that has only its header row, with the rows of `body` added."""
    last_row = len(body.table) + 1
    xml = re.sub(rb'(<dimension ref="A1:[A-Z]+)1"', rb'\g<1>%d"' % last_row, xml)
    head, end_of_rows, tail = xml.partition(b"</sheetData>")
    yield head
    chunks = _row_xml_chunks(body, encoder)
    yield from _prefetched(chunks) if len(body.table) > _ROWS_WORTH_A_THREAD else chunks
    yield end_of_rows + tail


def splice_rows(
    package: BytesIO, bodies: Mapping[int, SheetBody], style_numbers: Mapping[str, int], path: Path
) -> None:
    """Copy the workbook in `package` to `path`, adding rows under the sheets' headers.

    `bodies` has the rows by sheet number, counted from 1. `style_numbers` has the number that
    each style's name has in the workbook.
    """
    body_of_part = {f"xl/worksheets/sheet{number}.xml": body for number, body in bodies.items()}
    with (
        zipfile.ZipFile(package) as source,
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as target,
    ):
        strings = source.read(_SHARED_STRINGS).decode()
        encoder = _CellEncoder(style_numbers, strings.count("<si>"))
        for name in source.namelist():
            if name in body_of_part:
                with target.open(name, "w") as part:
                    for chunk in _sheet_xml_chunks(source.read(name), body_of_part[name], encoder):
                        part.write(chunk)
            elif name != _SHARED_STRINGS:
                target.writestr(name, source.read(name))
        # The counts are optional, and would now be wrong.
        strings = re.sub(r' (count|uniqueCount)="\d+"', "", strings, count=2)
        new_strings = "".join(map(_shared_string_xml, encoder.new_strings))
        target.writestr(_SHARED_STRINGS, strings.replace("</sst>", f"{new_strings}</sst>"))
        target.comment = OUTPUT_MARK.encode()
