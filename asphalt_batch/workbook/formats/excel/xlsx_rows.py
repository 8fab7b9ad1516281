"""A sheet's XML in pieces, in one spelling, so that patterns can search it."""

import re
from collections.abc import Iterator
from typing import IO

from asphalt_batch.common.addresses import column_letters, split_address
from asphalt_batch.workbook.cells import FileError
from asphalt_batch.workbook.formats import SAVE_AGAIN, limits

_CHUNK_BYTES, _LONGEST_ROW_BYTES = 4 * limits.MEGABYTE, 40 * limits.MEGABYTE
_UNADDRESSED = re.compile(rb'<c(?! r="[A-Z])[\s/>]')


def whole_rows(part: IO[bytes]) -> Iterator[bytes]:
    """The XML in pieces that end with a row, spelled the way Excel spells it."""
    pending = part.read(_CHUNK_BYTES)
    root = re.search(rb"<(\w+:)?worksheet[\s>]", pending)
    if root is None:
        raise FileError("The sheet is stored in a form that we cannot check.", SAVE_AGAIN)
    prefix, respeller = root.group(1) or b"", _Respeller()
    row_end = b"</%srow>" % prefix
    while pending:
        more = part.read(_CHUNK_BYTES)
        before, found, _ = pending.rpartition(row_end)
        cut = len(before) + len(found) if more else len(pending)
        xml, pending = pending[:cut], pending[cut:] + more
        limits.check_bytes(len(pending), _LONGEST_ROW_BYTES, "One row of the sheet is")
        if prefix:
            xml = xml.replace(b"<" + prefix, b"<").replace(b"</" + prefix, b"</")
        yield respeller.respell(xml)


class _Respeller:
    """Puts an address first in every row and cell, for writers that move or omit it."""

    def __init__(self) -> None:
        self._row = self._column = 0

    def respell(self, xml: bytes) -> bytes:
        unusual = _UNADDRESSED.search(xml) or re.search(rb'<row(?! r=")[\s>]', xml)
        if unusual or (b"'" in xml and re.search(rb" [a-z]{1,6}='", xml)):
            return re.sub(rb"<(row|c|mergeCell)(\s[^>]*?)?(/?)>", self._tag, xml)
        if (start := xml.rfind(b'<row r="')) >= 0:
            self._row = int(xml[start + 8 : xml.index(b'"', start + 8)])
        return xml

    def _tag(self, tag: re.Match[bytes]) -> bytes:
        name, text, closed = tag.groups(b"")
        attributes = dict(re.findall(rb"""([\w:]+)\s*=\s*["']([^"']*)["']""", text))
        place = attributes.pop(b"r", b"")
        if name == b"row":
            self._row, self._column = int(place or self._row + 1), 0
            attributes = {b"r": b"%d" % self._row} | attributes
        elif name == b"c":
            row, self._column = split_address(place.decode()) if place else (0, self._column + 1)
            cell = f"{column_letters(self._column - 1)}{row or self._row}"
            attributes = {b"r": cell.encode()} | attributes
        return b"<%s%s%s>" % (name, b"".join(b' %s="%s"' % a for a in attributes.items()), closed)
