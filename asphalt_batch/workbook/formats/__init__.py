"""From a file's bytes to its sheets of cells. The bytes tell the format, not the name."""

import io
import zipfile
from pathlib import Path

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.formats import limits

ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv")
_ZIP_SIGNATURE = b"PK"
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def load_bytes(path: Path) -> bytes:
    """Return a file's content. Raises `InputError` if it is too large or cannot be opened."""
    try:
        limits.check_size(path.stat().st_size, limits.FILE_BYTES, "file-too-large")
        return path.read_bytes()
    except OSError as error:
        raise InputError(message("file-cut-short.cannot-open", reason=error.strerror)) from None


def read_sheets(data: bytes, name: str, encoding: str | None = None) -> list[Sheet]:
    """Return every worksheet in `data`, or raise `InputError` if the file cannot be read.

    A CSV file's one sheet is called after `name`, and `encoding` is tried if it is not Unicode. A
    sheet that alone cannot be read has no rows, and its `refusal` says why.
    """
    if (
        not data[:4096].strip(b"\0")
        or _XLS_SIGNATURE.startswith(data)
        or _ZIP_SIGNATURE.startswith(data)
    ):
        raise InputError(message("file-cut-short.empty"))
    try:
        return _read_known_format(data, name, encoding)
    except (InputError, ImportError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the compiled reader is no Exception
        reason = str(error)[:120] or type(error).__name__
        raise InputError(message("file-cut-short.damaged", reason=reason)) from None


def _read_known_format(data: bytes, name: str, encoding: str | None) -> list[Sheet]:
    """Call the reader for this format. Each is imported only when a file needs it."""
    if data.startswith(_XLS_SIGNATURE):
        from asphalt_batch.workbook.formats.excel import xls

        return xls.read(data)
    if not data.startswith(_ZIP_SIGNATURE):
        from asphalt_batch.workbook.formats import delimited

        return [delimited.read(data, name, encoding)]
    from asphalt_batch.workbook.formats import package

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = package.ZipPackage(archive)
        if parts.has("content.xml"):
            from asphalt_batch.workbook.formats import ods

            return ods.read(parts)
        if parts.has("xl/workbook.bin"):
            from asphalt_batch.workbook.formats.excel import xlsb

            return xlsb.read(parts, data)
        if parts.has("xl/workbook.xml"):
            from asphalt_batch.workbook.formats.excel import xlsx

            return xlsx.read(parts, data)
    raise InputError(message("file-not-workbook.zip"))
