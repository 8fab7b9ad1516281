"""Taking the workbooks out of archives, which are zip files and saved mails."""

import io
import zipfile
import zlib
from collections.abc import Callable
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.batch.mail_files import MAIL_ENDINGS, SavedMail, read_mail
from asphalt_batch.common.files import alternative_names, safe_name
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.formats import ENDINGS, limits

_ARCHIVE_ENDINGS = (".zip", *MAIL_ENDINGS)
_MAX_WORKBOOKS = 1000
_MAX_STEM_LENGTH = 80
_MAX_FORWARDS = 10


class PackedWorkbook(NamedTuple):
    name: str
    content: bytes
    # The mail that it was attached to, and then each mail that forwarded that one.
    mails: tuple[SavedMail, ...]


@dataclass
class ArchiveContents:
    """What one archive contains. The limits apply to all its zip files and mails together."""

    workbooks: list[PackedWorkbook] = field(default_factory=list)
    # The names of the files that are not workbooks.
    other_names: list[str] = field(default_factory=list)
    _unzipped_bytes: int = 0

    def add_file(self, name: str, content: bytes, mails: tuple[SavedMail, ...]) -> None:
        if name.lower().endswith(".zip"):
            self.add_zip(io.BytesIO(content), mails)
        elif name.lower().endswith(MAIL_ENDINGS):
            self.add_mail(read_mail(content), mails)
        elif name.lower().endswith(ENDINGS):
            self.workbooks.append(PackedWorkbook(name, content, mails))
            if len(self.workbooks) > _MAX_WORKBOOKS:
                raise InputError(message("zip-refused.too-many", limit=_MAX_WORKBOOKS))
        else:
            self.other_names.append(name)

    def add_mail(self, mail: SavedMail, outer_mails: tuple[SavedMail, ...]) -> None:
        if len(outer_mails) > _MAX_FORWARDS:
            raise InputError(message("mail-file-refused.nested", limit=_MAX_FORWARDS))
        mails = (mail, *outer_mails)
        found_before = len(self.workbooks)
        for attachment in mail.attachments:
            if isinstance(attachment, SavedMail):
                self.add_mail(attachment, mails)
            elif attachment.content is None:
                self.other_names.append(message("mail-file-link", name=attachment.name).found)
            else:
                self.add_file(_without_folders(attachment.name), attachment.content, mails)
        if len(self.workbooks) == found_before and outer_mails:
            self.other_names.append(message("mail-file-forwarded", subject=mail.subject).found)

    def add_zip(self, file: Path | io.BytesIO, mails: tuple[SavedMail, ...]) -> None:
        """Add the zip file's members, the oldest first."""
        try:
            with zipfile.ZipFile(file) as opened:
                for member in sorted(opened.infolist(), key=lambda member: member.date_time):
                    self._add_member(opened, member, mails)
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
            problem = "mail-file-refused.zip" if mails else "zip-refused.damaged"
            raise InputError(message(problem)) from error

    def _add_member(
        self, opened: zipfile.ZipFile, member: zipfile.ZipInfo, mails: tuple[SavedMail, ...]
    ) -> None:
        name = _without_folders(member.filename)
        if not name or name.startswith((".", "~$")):
            return
        if name.lower().endswith(".zip"):
            raise InputError(message("zip-refused.nested"))
        if not name.lower().endswith((*ENDINGS, *MAIL_ENDINGS)):
            self.other_names.append(name)
            return
        # The sizes are checked first, so that nothing fills the memory when it is unpacked.
        self._unzipped_bytes += member.file_size
        _check_size(self._unzipped_bytes, limits.INFLATED_BYTES)
        plausible = max(member.compress_size * limits.INFLATION_RATIO, limits.INFLATION_FLOOR_BYTES)
        _check_size(member.file_size, min(plausible, limits.FILE_BYTES))
        found_before = len(self.workbooks)
        self.add_file(name, opened.read(member), mails)
        if len(self.workbooks) == found_before:
            self.other_names.append(name)


def is_archive(path: Path) -> bool:
    return path.suffix.lower() in _ARCHIVE_ENDINGS and path.is_file()


def is_mail(path: Path) -> bool:
    return path.suffix.lower() in MAIL_ENDINGS


def read_archive(path: Path) -> ArchiveContents:
    """Raises InputError if the archive has no workbook, or if any part of it cannot be read."""
    contents = ArchiveContents()
    if is_mail(path):
        _check_size(path.stat().st_size, limits.FILE_BYTES)
        mail = read_mail(path.read_bytes())
        contents.add_mail(mail, ())
        problem = message(
            "mail-file-without-workbook",
            sender=mail.sender or "an unknown sender",
            subject=mail.subject,
            others=join_words(contents.other_names, most=5) or "none",
        )
    else:
        contents.add_zip(path, ())
        problem = message("zip-refused.empty")
    if not contents.workbooks:
        raise InputError(problem)
    return contents


def paths_for(
    workbooks: list[PackedWorkbook], folder: Path, may_reuse: Callable[[Path], bool]
) -> dict[Path, PackedWorkbook]:
    """Where to write each workbook in `folder`, so that it replaces no other file.

    An interrupted run may have written it already. So a file that has the very same content keeps
    its place, if `may_reuse` agrees.
    """
    by_path: dict[Path, PackedWorkbook] = {}
    taken: set[str] = set()  # Windows and macOS ignore letter case in file names.

    def is_free(path: Path, content: bytes) -> bool:
        if path.name.casefold() in taken:
            return False
        return not path.exists() or (
            path.is_file() and may_reuse(path) and path.read_bytes() == content
        )

    for workbook in workbooks:
        stem, _, ending = workbook.name.rpartition(".")
        stem = safe_name(stem)[:_MAX_STEM_LENGTH].removeprefix("~$") or "_"
        wanted = folder / f"{stem}.{ending}"
        if (twin := by_path.get(wanted)) and twin == workbook:
            continue
        candidates = chain([wanted], alternative_names(wanted))
        path = next(path for path in candidates if is_free(path, workbook.content))
        by_path[path] = workbook
        taken.add(path.name.casefold())
    return by_path


def _without_folders(name: str) -> str:
    """The file's name alone, so that nothing lands outside our folder."""
    return name.replace("\\", "/").rpartition("/")[2]


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        megabytes, limit_megabytes = size / limits.MEGABYTE, limit / limits.MEGABYTE
        raise InputError(
            message("zip-refused.too-large", megabytes=megabytes, limit=limit_megabytes)
        )
