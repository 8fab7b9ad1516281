"""The records of an .xlsb's parts ([MS-XLSB] 2.1.4)."""

import struct
from collections.abc import Iterator

from asphalt_batch.workbook.formats import limits
from asphalt_batch.workbook.formats.package import Package

_LONGEST_RECORD_BYTES = limits.MEGABYTE
_LONGEST_HEADER_BYTES = 6


def records(package: Package, name: str) -> Iterator[tuple[int, bytes]]:
    """Each record's kind and content; none if there is no such part."""
    if not package.has(name):
        return
    with package.open(name) as part:
        data, offset, last = b"", 0, False
        while not last:
            more = part.read(4 * _LONGEST_RECORD_BYTES)
            data, offset, last = data[offset:] + more, 0, not more
            # Any record that starts before here is whole.
            whole = len(data) - (0 if last else _LONGEST_RECORD_BYTES + _LONGEST_HEADER_BYTES)
            while offset < whole:
                kind, size = data[offset], data[offset + 1]
                if kind < 0x80 and size < 0x80:
                    offset += 2
                else:
                    kind, offset = _variable_int(data, offset)
                    size, offset = _variable_int(data, offset)
                    limits.check_bytes(size, _LONGEST_RECORD_BYTES, "One record of the file is")
                yield kind, data[offset : offset + size]
                offset += size


def _variable_int(data: bytes, offset: int) -> tuple[int, int]:
    number = 0
    for shift in (0, 7, 14, 21):
        byte, offset = data[offset], offset + 1
        number |= (byte & 0x7F) << shift
        if byte < 0x80:
            break
    return number, offset


def text_at(record: bytes, offset: int) -> tuple[str, int]:
    """The text, and where it ends."""
    end = offset + 4 + 2 * max(struct.unpack_from("<i", record, offset)[0], 0)
    return record[offset + 4 : end].decode("utf-16-le", "replace"), end


def code_at(record: bytes, offset: int) -> tuple[bytes, int]:
    """A formula's bytes, and where they end."""
    end = offset + 4 + int.from_bytes(record[offset : offset + 4], "little")
    return record[offset + 4 : end], end
