"""The zip package behind .xlsx, .xlsb and .ods, and the values that calamine reads from it."""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from typing import IO
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from asphalt_batch.workbook.cells import FileError, Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.survey import Survey

_SMALL_PART_BYTES = 50 * limits.MEGABYTE


class Package:
    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        entries = archive.infolist()
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in entries}
        inflated = sum(entry.file_size for entry in entries)
        limits.check_bytes(inflated, limits.INFLATED_BYTES, "Unpacked, the workbook is")
        for entry in entries:
            most = max(entry.compress_size * limits.INFLATION_RATIO, limits.INFLATION_FLOOR_BYTES)
            limits.check_bytes(entry.file_size, most, "For its packed size, a part that unpacks to")

    def has(self, name: str) -> bool:
        return name.lower() in self._entries

    def stored_name(self, name: str) -> str:
        return self._entries[name.lower()].filename

    def size(self, name: str) -> int:
        return self._entries[name.lower()].file_size

    def open(self, name: str) -> IO[bytes]:
        return self._archive.open(self._entries[name.lower()])

    def read(self, name: str) -> bytes:
        limits.check_bytes(self.size(name), _SMALL_PART_BYTES, f"The part {name} is")
        with self.open(name) as part:
            return part.read()

    def elements(self, name: str, tag: str) -> Iterator[ElementTree.Element]:
        """Elements of a small part, whatever their namespace: strict OOXML has its own."""
        if self.has(name):
            yield from ElementTree.fromstring(self.read(name)).iterfind(f".//{{*}}{tag}")

    def targets(self, part: str, kind: str = "") -> dict[str, str]:
        """The part that each of a part's relationships points at, if its type ends in `kind`."""
        folder, name = posixpath.split(part)
        return {
            link.attrib["Id"]: posixpath.normpath(
                posixpath.join("/", folder, link.attrib["Target"].replace("\\", "/"))
            ).lstrip("/")
            for link in self.elements(f"{folder}/_rels/{name}.rels", "Relationship")
            if link.get("Type", "").endswith(kind)
        }

    def check_counts(self, name: str, row_end: bytes, cell_end: bytes) -> None:
        """Refuse a huge part by its closing tags, many times sooner than by parsing it."""
        if self.size(name) <= _SMALL_PART_BYTES:
            return
        rows = cells = 0
        with self.open(name) as part:
            while chunk := part.read(limits.MEGABYTE):
                rows, cells = rows + chunk.count(row_end), cells + chunk.count(cell_end)
                limits.check_counts(rows, cells)

    def verify(self, name: str, looking_for: bytes = b"") -> bool:
        """Check a part's stated size and checksum, which calamine would take on trust.

        Tells whether the part holds `looking_for`.
        """
        found, end = False, b""
        if self.has(name):
            with self.open(name) as part:
                while chunk := part.read(limits.MEGABYTE):
                    found = found or looking_for in chunk or looking_for in end + chunk[:16]
                    end = chunk[-16:]
        return found


def read_surveyed(data: bytes, survey_sheet: Callable[[Survey], None]) -> list[Survey]:
    """Read each sheet with calamine, but only once its survey shows that it is safe to."""
    surveys = []
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        limits.check_sheet_count(len(book.sheet_names))
        for entry in book.sheets_metadata:
            if entry.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = Sheet(entry.name, hidden=entry.visible != SheetVisibleEnum.Visible)
            survey = Survey(sheet)
            surveys.append(survey)
            try:
                survey_sheet(survey)
                survey.extent.check_fill()
            except FileError as refusal:
                sheet.refusal = refusal
                continue
            sheet.rows = book.get_sheet_by_name(entry.name).to_python(skip_empty_area=False)
    return surveys
