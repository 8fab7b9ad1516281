"""Finding the input files, and giving each a name of its own for its reports."""

import atexit
import os
import shutil
import tempfile
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from asphalt_batch.batch.archives import is_archive, unpack
from asphalt_batch.common.files import safe_name
from asphalt_batch.common.own_outputs import is_our_output
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.cells import FileError
from asphalt_batch.workbook.formats import ENDINGS

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]

_TEMPORARY_ENDINGS = (".tmp", ".temp", ".part", ".partial", ".crdownload", ".filepart", ".lock")


@dataclass(frozen=True)
class InputFile:
    path: Path
    name: str
    # The <name> of its reports, unique in the batch.
    report: str


def is_temporary(path: Path) -> bool:
    """Lock files, hidden files and downloads under way."""
    name = path.name.lower()
    system = name in ("thumbs.db", "desktop.ini")
    return system or name.startswith(("~", ".")) or name.endswith((*_TEMPORARY_ENDINGS, "~"))


def printable_name(path: Path) -> str:
    return path.name.encode(errors="replace").decode()


def find_inputs(
    paths: Paths, passed_over: Iterable[Path] = ()
) -> tuple[list[InputFile], list[str]]:
    """The workbooks at `paths`, each once, and notices of what was left out."""
    given = as_list(paths)
    skipped = {path.resolve() for path in passed_over}
    found: dict[Path, Path] = {}
    notices: list[str] = []
    for path in given:
        if not os.path.isdir(path) and not os.path.isfile(path):  # noqa: PTH112, PTH113
            raise UsageError(message("path-missing", path=path))
        for file in (
            _in_folder(path, skipped, notices) if path.is_dir() else _unpacked(path, notices)
        ):
            found.setdefault(file.resolve(), file)
    if not found:
        where = join_words(map(str, given)) or "the paths given"
        raise UsageError(" ".join([f"No workbooks ({', '.join(ENDINGS)}) in {where}.", *notices]))
    return _named(list(found.values())), notices


def _unpacked(path: Path, notices: list[str]) -> list[Path]:
    """A zip file that is named is read, from a folder that lasts as long as the process."""
    if not is_archive(path):
        return [path]
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    try:
        paths, others = unpack(path, folder)
    except FileError as error:
        raise UsageError(f"{path}: {error}") from None
    notices += [f"Not workbooks, so not read: {join_words(others, most=5)}."] * bool(others)
    return paths


def left_unread(paths: Paths) -> list[str]:
    """The subfolders and zip files in these folders that may hold workbooks."""
    given = as_list(paths)
    named = {path.resolve() for path in given}
    return [
        printable_name(inner) + "/" * inner.is_dir()
        for path in filter(Path.is_dir, given)
        for inner in sorted(path.iterdir())
        if not is_temporary(inner)
        and inner.resolve() not in named
        and (is_archive(inner) or any(map(_is_workbook, inner.glob("*"))))
    ]


def as_list(paths: Paths) -> list[Path]:
    given = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [match for each in given for match in _expanded(Path(each))]


def _expanded(path: Path) -> list[Path]:
    """What * and ? match, since Windows' shells leave that to the program."""
    if not {"*", "?"} & set(str(path)) or os.path.exists(path):  # noqa: PTH110
        return [path]
    pattern = str(path.relative_to(path.anchor)).replace("[", "[[]").replace("**", "*")
    matches = sorted(Path(path.anchor).glob(pattern), key=lambda each: str(each).casefold())
    return [each for each in matches if not (is_temporary(each) or is_our_output(each))] or [path]


def _in_folder(folder: Path, skipped: set[Path], notices: list[str]) -> list[Path]:
    files, others = [], []
    for path in sorted(folder.iterdir(), key=lambda path: (path.name.casefold(), path.name)):
        if is_temporary(path) or path.resolve() in skipped:
            continue
        if path.is_dir():
            if any(_is_workbook(inner) for inner in path.glob("*")):
                notices.append(f"The subfolder {path} was not read; name it to include it.")
        elif is_archive(path):
            notices.append(f"{path} was not read; name it to include it.")
        elif _is_workbook(path):
            files.append(path)
        elif not is_our_output(path) and path.suffix.lower() not in (".md", ".py", ".toml"):
            others.append(printable_name(path))
    if others:
        notices.append(f"Not workbooks, so not read: {join_words(others, most=5)}.")
    return files


def _is_workbook(path: Path) -> bool:
    usual = path.suffix.lower() in ENDINGS and not is_temporary(path)
    return usual and path.is_file() and not is_our_output(path)


def _named(paths: list[Path]) -> list[InputFile]:
    stems = [safe_name(path.stem) for path in paths]
    # Windows and macOS ignore letter case in file names.
    reserved, taken, files = {stem.casefold() for stem in stems}, set[str](), []
    for path, stem in zip(paths, stems, strict=True):
        report = stem
        if stem.casefold() in taken:
            numbered = (f"{stem} ({number})" for number in count(2))
            report = next(name for name in numbered if name.casefold() not in reserved | taken)
        taken.add(report.casefold())
        files.append(InputFile(path, printable_name(path), report))
    return files
