"""Excel's notes and threaded comments, which are stored apart from the cells."""

import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from xml.etree.ElementTree import ParseError

from asphalt_batch.common.addresses import split_address
from asphalt_batch.messages import message
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.formats.comments import record_comment
from asphalt_batch.workbook.formats.package import ZipPackage
from asphalt_batch.workbook.formats.styles import Place


@contextmanager
def warning_of_damage(sheet: Sheet) -> Iterator[None]:
    """Turn damage to a sheet's comments into a warning, because its cells can still be read."""
    try:
        yield
    except (ParseError, LookupError, ValueError, struct.error):
        sheet.warnings.append(message("comments-damaged"))


def read_xlsx_notes(package: ZipPackage, sheet_part: str, sheet: Sheet) -> None:
    """Record the notes of an .xlsx sheet."""
    for part in package.targets(sheet_part, "/comments").values():
        authors = {str(n): name.text for n, name in enumerate(package.elements(part, "author"))}
        for note in package.elements(part, "comment"):
            text = "".join(run.text or "" for run in note.iterfind(".//{*}t"))
            author = authors.get(note.get("authorId", "")) or ""
            record_comment(sheet, _place_of(note.attrib["ref"]), text, author)


def read_threads(package: ZipPackage, sheet_part: str, sheet: Sheet) -> None:
    """Record each threaded comment with its replies. Call it last, to replace the note's copy."""
    threads: dict[str, list[str]] = defaultdict(list)
    for part in package.targets(sheet_part, "/threadedComment").values():
        for comment in package.elements(part, "threadedComment"):
            threads[comment.attrib["ref"]].append(comment.findtext("{*}text", ""))
    for cell, texts in threads.items():
        record_comment(sheet, _place_of(cell), " ".join(texts))


def _place_of(cell: str) -> Place:
    row, column = split_address(cell.partition(":")[0])
    return row - 1, column - 1


class XlsNotes:
    """The notes of one .xls sheet ([MS-XLS] 2.4.179). A note's text is that of a drawing object."""

    OBJECT, TEXT, NOTE = 0x5D, 0x1B6, 0x1C

    def __init__(self) -> None:
        # Each record's kind and content, followed by the content of those that continue it.
        self.records: list[tuple[int, list[bytes]]] = []

    def record_in(self, sheet: Sheet, *, is_biff8: bool) -> None:
        """Record the notes in `sheet`. Files from before Excel 97 are not BIFF8."""
        with warning_of_damage(sheet):
            for place, text, author in self._notes() if is_biff8 else self._old_notes():
                record_comment(sheet, place, text, author)

    def _notes(self) -> Iterator[tuple[Place, str, str]]:
        texts: dict[int, str] = {}
        object_id = 0
        for kind, (record, *continuations) in self.records:
            if kind == self.OBJECT:
                object_id = int.from_bytes(record[6:8], "little")
            elif kind == self.TEXT:
                length = int.from_bytes(record[10:12], "little")
                texts[object_id] = _joined_text(continuations, length)
            else:
                row, column, text_id, author_length = struct.unpack_from("<HH2xHH", record)
                yield (row, column), texts[text_id], _joined_text([record[10:]], author_length)

    def _old_notes(self) -> Iterator[tuple[Place, str, str]]:
        """Here the text is in the note's own record. A further record with row -1 continues it."""
        texts: dict[Place, bytes] = defaultdict(bytes)
        place = (0, 0)
        for kind, (record, *_) in self.records:
            if kind == self.NOTE:
                row, column = struct.unpack_from("<hH", record)
                place = place if row < 0 else (row, column)
                texts[place] += record[6:]
        return ((place, text.decode("cp1252", "replace"), "") for place, text in texts.items())


def _joined_text(pieces: Iterable[bytes], length: int) -> str:
    """The first `length` characters. Each piece starts with a flag for two bytes a character."""
    text = ""
    for piece in pieces:
        if len(text) < length:
            text += piece[1:].decode("utf-16-le" if piece[0] & 1 else "latin-1", "replace")
    return text[:length]
