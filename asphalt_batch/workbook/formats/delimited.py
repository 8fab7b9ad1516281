"""CSV in any usual encoding and separator: one sheet, named after the file."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from pathlib import PurePath

from asphalt_batch.workbook.cells import FileError, Sheet
from asphalt_batch.workbook.formats import SAVE_AGAIN, limits

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_ACCENTED_WORD = r"\b[A-Za-z]{0,20}[^\0-\x7f]\w{0,20}|[^\0-\x7f]"
_NAME_ENCODING = 'Save the file as "CSV UTF-8", or set encoding under [input] in the settings.'


def read(data: bytes, name: str, encoding: str | None) -> Sheet:
    sheet = Sheet(PurePath(name).stem, delimited=True)
    fields = max(map(data.count, (b";", b"\t", b",", b"|"))) if len(data) > limits.CELLS else 0
    limits.check_counts(max(data.count(b"\n"), data.count(b"\r")), fields)
    text = _decode(data, encoding, sheet)
    _refuse_other_formats(text)
    declared = re.match(r'"?sep=(.)"?[^\r\n]*(?:\r\n?|\n)', text[:200])
    if declared:  # Excel hides this line, so it takes no row number
        text = text[declared.end() :]
    separator = declared.group(1) if declared else max(";\t,|", key=lambda s: _fit(text, s))
    extent, lines = limits.Extent(), _lines(text)
    try:
        for cells in csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=True):
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                extent.include(len(sheet.rows), len(cells) - 1)
                extent.filled += len(cells)
            sheet.rows.append(cells)
    except csv.Error as error:
        found = f"Row {len(sheet.rows) + 1} is not well-formed CSV ({error})."
        raise FileError(found, "Look there for a stray quotation mark.") from None
    extent.check_fill()
    sheet.rows = [row + [""] * (extent.columns - len(row)) for row in sheet.rows[: extent.rows]]
    if '="' in text:
        sheet.rows = [[_without_guard(cell) for cell in row] for row in sheet.rows]
    return sheet


def _without_guard(cell: str) -> str:
    """Exports write ="01001" so that Excel keeps the leading zero."""
    guarded = cell.startswith('="') and re.fullmatch(r'="((?:[^"]|"")*)"\s*', cell)
    return guarded[1].replace('""', '"') if guarded else cell


def _lines(text: str) -> Iterator[str]:
    for line in re.finditer(r"[^\r\n]*(?:\r\n?|\n)|[^\r\n]+", text):
        limits.check_bytes(line.end() - line.start(), limits.MEGABYTE, "One line is")
        yield line.group()


def _unicode_encoding(data: bytes) -> str | None:
    """From the byte-order mark, or from the zeros that UTF-16 puts beside plain letters."""
    for mark, name in _MARKS.items():
        if data.startswith(mark):
            return name
    even, odd = data[:200:2].count(0), data[1:200:2].count(0)
    if abs(even - odd) > len(data[:200]) / 4:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode(data: bytes, encoding: str | None, sheet: Sheet) -> str:
    marked = _unicode_encoding(data)
    for name in [marked] if marked else ["utf-8", encoding or "cp1252"]:
        try:
            text = data.decode(name)
        except UnicodeDecodeError:
            continue
        if name == "cp1252" and not encoding and (word := re.search(_ACCENTED_WORD, text)):
            found = f"The file is not UTF-8, so it was read as Windows-1252: '{word.group()}'."
            sheet.warnings.append((found, f"If that looks wrong: {_NAME_ENCODING}"))
        return text
    _refuse_other_formats(data[:4096].decode("latin-1"))
    raise FileError("The file's text encoding is not one that we can tell.", _NAME_ENCODING)


def _refuse_other_formats(text: str) -> None:
    start = text[:4096]
    if re.match(r"(?i)\s*(?:[\w-]+:.*\n(?:[ \t].*\n)*)*?MIME-Version:", start):
        found = "The file is a single-file web page (MHTML), not a workbook, whatever its name."
        raise FileError(found, SAVE_AGAIN)
    if start.lstrip().startswith("<"):
        if "urn:schemas-microsoft-com:office:spreadsheet" in start and "<html" not in start.lower():
            found = "The file is an XML Spreadsheet 2003 (SpreadsheetML), which we do not read."
            raise FileError(found, SAVE_AGAIN)
        what = "an XML file" if "<?xml" in start and "<html" not in start.lower() else "a web page"
        remedy = f"If it is a sign-in page, download the workbook again. Otherwise: {SAVE_AGAIN}"
        raise FileError(f"The file is {what} (HTML or XML), not a workbook.", remedy)
    if start.startswith("%PDF") or re.search(r"[\x00-\x08\x0e-\x19]", start.rstrip("\0")):
        raise FileError("The file is neither a workbook nor CSV text.", "Send the workbook itself.")
    if text.endswith("\0"):
        raise FileError("The file is cut short.", "Copy or save it again.", cut_short=True)


def _fit(text: str, separator: str) -> tuple[int, int]:
    """How well a separator splits the first lines: words first, since commas split numbers too."""
    try:
        lines = io.StringIO(text[:65536], newline="")
        rows = list(islice(csv.reader(lines, delimiter=separator), 100))
    except csv.Error:
        return 0, 0
    widths = Counter(len(row) for row in rows if len(row) > 1)
    wordy = {len(row) for row in rows if sum(c.strip()[:1].isalpha() for c in row) > 1}
    return max(((widths[width], width) for width in wordy), default=(0, 0))
