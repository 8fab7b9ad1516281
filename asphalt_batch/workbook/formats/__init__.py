"""File formats, told apart by their bytes."""

import io
import zipfile
from pathlib import Path

from asphalt_batch.workbook.cells import FileError, Sheet
from asphalt_batch.workbook.formats import limits

ENDINGS = (".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".csv", ".tsv")
SAVE_AGAIN = "Open it in Excel and save it as an Excel Workbook (.xlsx)."
_ZIP, _COMPOUND = b"PK", b"\xd0\xcf\x11\xe0\xa1\xb1\x1a\xe1"


def password_error() -> FileError:
    return FileError(
        "The workbook is protected by a password.",
        "Remove it in Excel (File > Info > Protect Workbook) and save the file.",
    )


def load_bytes(path: Path) -> bytes:
    try:
        limits.check_bytes(path.stat().st_size, limits.FILE_BYTES, "The file is")
        return path.read_bytes()
    except OSError as error:
        found = f"The file cannot be opened: {error.strerror}."
        raise FileError(found, "Close it elsewhere and try again.", cut_short=True) from None


def read_sheets(data: bytes, name: str, encoding: str | None = None) -> list[Sheet]:
    """Every worksheet of the file called `name`, whose content is `data`."""
    if not data[:4096].strip(b"\0") or _COMPOUND.startswith(data) or _ZIP.startswith(data):
        raise FileError("The file is empty.", "Copy or save it again.", cut_short=True)
    try:
        return _read_known_format(data, name, encoding)
    except (FileError, ImportError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # a panic in the compiled reader is no Exception
        raise FileError(
            f"The file is damaged or cut short ({str(error)[:120] or type(error).__name__}).",
            "Ask for it again, or let Excel repair it and save it as .xlsx.",
            cut_short=True,
        ) from None


def _read_known_format(data: bytes, name: str, encoding: str | None) -> list[Sheet]:
    if data.startswith(_COMPOUND):
        from asphalt_batch.workbook.formats.excel import xls

        return xls.read(data)
    if not data.startswith(_ZIP):
        from asphalt_batch.workbook.formats import delimited

        return [delimited.read(data, name, encoding)]
    from asphalt_batch.workbook.formats import package

    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = package.Package(archive)
        if parts.has("content.xml"):
            from asphalt_batch.workbook.formats.opendocument import ods

            return ods.read(parts)
        if parts.has("xl/workbook.bin"):
            from asphalt_batch.workbook.formats.excel import xlsb

            return xlsb.read(parts, data)
        if parts.has("xl/workbook.xml"):
            from asphalt_batch.workbook.formats.excel import xlsx

            return xlsx.read(parts, data)
    raise FileError("The file is a zip archive or document, not a workbook.", SAVE_AGAIN)
