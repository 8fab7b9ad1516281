"""CSV in any usual encoding and separator: one sheet, named after the file."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePath

from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Sheet, quoted_text
from asphalt_batch.workbook.formats import limits

_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ACCENTED_WORD = r"\b[A-Za-z]{0,20}[^\0-\x7f]\w{0,20}|[^\0-\x7f]"


def read(data: bytes, name: str, encoding: str | None) -> Sheet:
    """Return a CSV file as one sheet, whose cells are all text."""
    sheet = Sheet(PurePath(name).stem, delimited=True)
    fields = max(map(data.count, (b";", b"\t", b",", b"|"))) if len(data) > limits.CELLS else 0
    limits.check_counts(max(data.count(b"\n"), data.count(b"\r")), fields)
    text = _decode(data, encoding, sheet)
    _refuse_other_formats(text)
    declared = re.match(r'"?sep=(.)"?[^\r\n]*(?:\r\n?|\n)', text[:200])
    if declared:  # Excel hides this line, so it takes no row number
        text = text[declared.end() :]
    separator = (
        declared.group(1) if declared else max(";\t,|", key=lambda s: _separator_score(text, s))
    )
    extent = limits.SheetExtent()
    reader = csv.reader(_lines(text), delimiter=separator, skipinitialspace=True, strict=True)
    try:
        for cells in reader:
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                extent.include(len(sheet.rows), len(cells) - 1)
                extent.filled += len(cells)
            sheet.rows.append(cells)
    except csv.Error as error:
        problem = message("csv-malformed", row=len(sheet.rows) + 1, reason=error)
        raise InputError(problem) from None
    extent.check_fill()
    if reader.line_num > len(sheet.rows):
        sheet.warnings += _swallowed_rows(sheet.rows, separator)
    sheet.rows = [row + [""] * (extent.columns - len(row)) for row in sheet.rows[: extent.rows]]
    if '="' in text:
        sheet.rows = [[_unwrap_text_formula(cell) for cell in row] for row in sheet.rows]
    return sheet


def _swallowed_rows(rows: list[list[str]], separator: str) -> Iterator[Message]:
    """Ask about a row that takes several lines, if two of them look like rows of the table.

    Two stray marks, as in 2" overlay, are well-formed CSV: all between them becomes one cell. A
    line looks like a row if it has numbers in the columns where most rows have them.
    """
    usual = Counter(filter(None, map(_columns_with_numbers, rows[:1000]))).most_common(1)
    for number, cells in enumerate(rows, 1):
        if not _has_line_break("".join(cells)):
            continue
        as_typed = (
            cell if _has_line_break(cell) else cell.replace(separator, " ") for cell in cells
        )
        lines = separator.join(as_typed).splitlines()
        columns = [_columns_with_numbers(line.split(separator)) for line in lines]
        needed = usual[0][0] if usual else columns[0]
        like_rows = [line for line, has in zip(lines, columns, strict=True) if has >= needed]
        if needed and len(like_rows) > 1:
            second = quoted_text(like_rows[1])
            problem = message(
                "csv-rows-in-quotation", row=number, lines=len(like_rows), second=second
            )
            yield problem.confirmable(f"One cell has these lines: {' / '.join(like_rows)}")


def _has_line_break(text: str) -> bool:
    return "\n" in text or "\r" in text


def _columns_with_numbers(cells: list[str]) -> frozenset[int]:
    """The positions of the cells that start with a digit, as amounts and most periods do."""
    return frozenset(index for index, cell in enumerate(cells) if cell.lstrip()[:1].isdigit())


def _unwrap_text_formula(cell: str) -> str:
    """Turn ="01001" into 01001. Programs write that so that Excel keeps the leading zero."""
    guarded = cell.startswith('="') and re.fullmatch(r'="((?:[^"]|"")*)"\s*', cell)
    return guarded[1].replace('""', '"') if guarded else cell


def _lines(text: str) -> Iterator[str]:
    """Yield each line with its ending, and refuse one that is too long to be a row."""
    for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text):
        limits.check_size(line.end() - line.start(), limits.MEGABYTE, "file-too-large.row")
        yield line.group()


def _unicode_encoding(data: bytes) -> str | None:
    """Name the encoding if a byte-order mark, or UTF-16's many zero bytes, show it."""
    for mark, name in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return name
    even = data[:200:2].count(0)
    odd = data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str | None, sheet: Sheet) -> str:
    """Return the file's text. If the encoding is a guess, add a warning to `sheet`."""
    unicode_encoding = _unicode_encoding(data)
    for name in [unicode_encoding] if unicode_encoding else ["utf-8", encoding or "cp1252"]:
        try:
            text = data.decode(name)
        except UnicodeDecodeError:
            continue
        if name == "cp1252" and not encoding and (word := re.search(_ACCENTED_WORD, text)):
            sheet.warnings.append(message("csv-encoding-guessed", word=word.group()))
        return text
    _refuse_other_formats(data[:4096].decode("latin-1"))
    raise InputError(message("csv-encoding-unknown"))


def _refuse_other_formats(text: str) -> None:
    """Raise `InputError` if the text is a web page, XML, a PDF or binary data, and not CSV."""
    start = text[:4096]
    if re.match(r"(?i)\s*(?:[\w-]+:.*\n(?:[ \t].*\n)*)*?MIME-Version:", start):
        raise InputError(message("file-format-unsupported.mhtml"))
    if start.lstrip().startswith("<"):
        is_html = "<html" in start.lower()
        if "urn:schemas-microsoft-com:office:spreadsheet" in start and not is_html:
            raise InputError(message("file-format-unsupported.xml-2003"))
        if "<?xml" in start and not is_html:
            raise InputError(message("file-not-workbook.xml"))
        raise InputError(message("file-not-workbook.web-page"))
    if start.startswith("%PDF") or re.search(r"[\x00-\x08\x0e-\x19]", start.rstrip("\0")):
        raise InputError(message("file-not-workbook"))
    if text.endswith("\0"):
        raise InputError(message("file-cut-short"))


def _separator_score(text: str, separator: str) -> tuple[int, int]:
    """Return how many of the first rows a separator splits alike, and into how many cells.

    A width counts only if some row of that width has two words, because commas split numbers too.
    """
    try:
        lines = io.StringIO(text[:65536], newline="")
        rows = list(islice(csv.reader(lines, delimiter=separator), 100))
    except csv.Error:
        return 0, 0
    rows_by_width = Counter(len(row) for row in rows if len(row) > 1)
    widths_with_words = {
        len(row) for row in rows if sum(cell.strip()[:1].isalpha() for cell in row) > 1
    }
    return max(((rows_by_width[width], width) for width in widths_with_words), default=(0, 0))
