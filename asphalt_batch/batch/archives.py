"""Unpacking zip files of workbooks."""

import zipfile
import zlib
from pathlib import Path, PurePosixPath

from asphalt_batch.common.files import alternative_names, safe_name, write_whole
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.workbook.formats import ENDINGS, limits

_MAX_WORKBOOKS = 1000
_MAX_STEM_LENGTH = 80


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def unpack(archive: Path, folder: Path) -> tuple[list[Path], list[str]]:
    """Write the zip file's workbooks to `folder`, the oldest first, and replace no other file.

    Returns the paths written, and the names of the files that are not workbooks. If any workbook
    cannot be unpacked, it raises InputError and writes nothing.
    """
    try:
        with zipfile.ZipFile(archive) as opened:
            members = sorted(filter(_is_visible_file, opened.infolist()), key=lambda m: m.date_time)
            workbooks = [member for member in members if _name(member).lower().endswith(ENDINGS)]
            if any(_name(member).lower().endswith(".zip") for member in members):
                raise InputError(message("zip-refused.nested"))
            _check_limits(workbooks)
            contents = [opened.read(member) for member in workbooks]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        raise InputError(message("zip-refused.damaged")) from error
    paths = []
    for member, content in zip(workbooks, contents, strict=True):
        name = PurePosixPath(_name(member))
        path = folder / (safe_name(name.stem)[:_MAX_STEM_LENGTH] + name.suffix)
        other_names = alternative_names(path)
        while path.exists() and not (path.is_file() and path.read_bytes() == content):
            path = next(other_names)
        write_whole(path, content)
        paths.append(path)
    return paths, [_name(member) for member in members if member not in workbooks]


def _name(member: zipfile.ZipInfo) -> str:
    """The member's file name without its folders, so that nothing lands outside our folder."""
    return member.filename.replace("\\", "/").rpartition("/")[2]


def _is_visible_file(member: zipfile.ZipInfo) -> bool:
    return bool(_name(member)) and not _name(member).startswith((".", "~"))


def _check_limits(workbooks: list[zipfile.ZipInfo]) -> None:
    """Refuse too few or too many workbooks, and any that would fill the memory when unpacked."""
    if not workbooks:
        raise InputError(message("zip-refused.empty"))
    if len(workbooks) > _MAX_WORKBOOKS:
        raise InputError(message("zip-refused.too-many", limit=_MAX_WORKBOOKS))
    _check_size(sum(member.file_size for member in workbooks), limits.INFLATED_BYTES)
    for member in workbooks:
        plausible = max(member.compress_size * limits.INFLATION_RATIO, limits.INFLATION_FLOOR_BYTES)
        _check_size(member.file_size, min(plausible, limits.FILE_BYTES))


def _check_size(size: int, limit: int) -> None:
    if size > limit:
        megabytes, limit_megabytes = size / limits.MEGABYTE, limit / limits.MEGABYTE
        raise InputError(
            message("zip-refused.too-large", megabytes=megabytes, limit=limit_megabytes)
        )
