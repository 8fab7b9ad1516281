"""Zip files of workbooks."""

import zipfile
import zlib
from pathlib import Path, PurePosixPath

from asphalt_batch.common.files import alternative_names, safe_name, write_whole
from asphalt_batch.workbook.cells import FileError
from asphalt_batch.workbook.formats import ENDINGS, limits

_MOST_FILES = 1000
_UNPACK_IT = "Unpack it yourself."


def is_archive(path: Path) -> bool:
    return path.suffix.lower() == ".zip" and path.is_file()


def unpack(archive: Path, folder: Path) -> tuple[list[Path], list[str]]:
    """Write its workbooks to `folder`, the oldest first, replacing no other file. Returns them, and
    the names of its other files. If any workbook cannot be unpacked, none is."""
    try:
        with zipfile.ZipFile(archive) as opened:
            members = sorted(filter(_is_content, opened.infolist()), key=lambda m: m.date_time)
            workbooks = [each for each in members if _name(each).lower().endswith(ENDINGS)]
            _check(members, workbooks)
            contents = [opened.read(each) for each in workbooks]
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError) as error:
        found = "It is damaged, half-copied or has a password."
        raise FileError(found, _UNPACK_IT) from error
    paths = []
    for member, content in zip(workbooks, contents, strict=True):
        name = PurePosixPath(_name(member))
        path = folder / (safe_name(name.stem)[:80] + name.suffix)
        others = alternative_names(path)
        while path.exists() and not (path.is_file() and path.read_bytes() == content):
            path = next(others)
        write_whole(path, content)
        paths.append(path)
    return paths, [_name(each) for each in members if each not in workbooks]


def _name(member: zipfile.ZipInfo) -> str:
    """Without its folders, so that nothing lands outside ours."""
    return member.filename.replace("\\", "/").rpartition("/")[2]


def _is_content(member: zipfile.ZipInfo) -> bool:
    return bool(_name(member)) and not _name(member).startswith((".", "~"))


def _check(members: list[zipfile.ZipInfo], workbooks: list[zipfile.ZipInfo]) -> None:
    if any(_name(each).lower().endswith(".zip") for each in members):
        raise FileError("It holds another zip file.", _UNPACK_IT)
    if not 0 < len(workbooks) <= _MOST_FILES:
        raise FileError(f"It holds no workbook, or more than {_MOST_FILES:,}.", _UNPACK_IT)
    limits.check_bytes(max(m.file_size for m in workbooks), limits.FILE_BYTES, "A file in it has")
    limits.check_bytes(sum(m.file_size for m in workbooks), limits.INFLATED_BYTES, "It unpacks to")
    for each in (each for each in workbooks if each.file_size > limits.INFLATION_FLOOR_BYTES):
        most = max(each.compress_size * limits.INFLATION_RATIO, limits.INFLATION_FLOOR_BYTES)
        limits.check_bytes(each.file_size, most, "A small file in it unpacks to")
