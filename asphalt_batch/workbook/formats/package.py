"""The zip package behind .xlsx, .xlsb and .ods, and the values that calamine reads from it."""

import io
import posixpath
import zipfile
from collections.abc import Callable, Iterator
from typing import IO
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.scan import SheetScan

_SMALL_PART_BYTES = 50 * limits.MEGABYTE


class ZipPackage:
    """A workbook's zip file, whose members are called parts. It is read within our limits."""

    def __init__(self, archive: zipfile.ZipFile) -> None:
        self._archive = archive
        entries = archive.infolist()
        self._entries = {entry.filename.replace("\\", "/").lower(): entry for entry in entries}
        inflated = sum(entry.file_size for entry in entries)
        limits.check_size(inflated, limits.INFLATED_BYTES, "file-too-large.unpacked")
        for entry in entries:
            allowed_bytes = max(
                entry.compress_size * limits.INFLATION_RATIO, limits.INFLATION_FLOOR_BYTES
            )
            limits.check_size(entry.file_size, allowed_bytes, "file-too-large.compressed-part")

    def has(self, name: str) -> bool:
        return name.lower() in self._entries

    def size(self, name: str) -> int:
        return self._entries[name.lower()].file_size

    def open(self, name: str) -> IO[bytes]:
        return self._archive.open(self._entries[name.lower()])

    def read(self, name: str) -> bytes:
        limits.check_size(self.size(name), _SMALL_PART_BYTES, "file-too-large.part")
        with self.open(name) as part:
            return part.read()

    def elements(self, name: str, tag: str) -> Iterator[ElementTree.Element]:
        """Yield a small part's elements with this tag, in any namespace (strict files differ)."""
        if self.has(name):
            yield from ElementTree.fromstring(self.read(name)).iterfind(f".//{{*}}{tag}")

    def targets(self, part: str, kind: str = "") -> dict[str, str]:
        """Map link ids to the parts that `part` links to, if the link's type ends in `kind`."""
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
                rows = rows + chunk.count(row_end)
                cells = cells + chunk.count(cell_end)
                limits.check_counts(rows, cells)

    def verify(self, name: str, looking_for: bytes = b"") -> bool:
        """Read a part to its end, and return whether it contains `looking_for`.

        Reading it checks its stated size and checksum, which calamine does not do.
        """
        contains, previous_end = False, b""
        if self.has(name):
            with self.open(name) as part:
                while chunk := part.read(limits.MEGABYTE):
                    contains = (
                        contains or looking_for in chunk or looking_for in previous_end + chunk[:16]
                    )
                    previous_end = chunk[-16:]
        return contains


def read_scanned(data: bytes, scan_sheet: Callable[[SheetScan], None]) -> list[SheetScan]:
    """Call `scan_sheet` for each worksheet, and then let calamine read the sheet's values.

    If the scan raises `InputError`, the sheet gets a `refusal` and calamine does not read it.
    """
    scans = []
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        limits.check_sheet_count(len(book.sheet_names))
        for entry in book.sheets_metadata:
            if entry.typ != SheetTypeEnum.WorkSheet:
                continue
            sheet = Sheet(entry.name, hidden=entry.visible != SheetVisibleEnum.Visible)
            scan = SheetScan(sheet)
            scans.append(scan)
            try:
                scan_sheet(scan)
                scan.extent.check_fill()
            except InputError as error:
                sheet.refusal = error.problem
                continue
            sheet.rows = book.get_sheet_by_name(entry.name).to_python(skip_empty_area=False)
    return scans
