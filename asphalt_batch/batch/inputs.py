"""Finding the input files, and giving each a unique name for its reports."""

import atexit
import os
import re
import shutil
import tempfile
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from asphalt_batch.batch.archives import is_archive, is_mail, paths_for, read_archive
from asphalt_batch.common.files import safe_name
from asphalt_batch.common.own_outputs import LAYOUT_ENDING, is_our_output
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError, UsageError
from asphalt_batch.sheets import SHEETS
from asphalt_batch.sheets.scenarios import SCENARIO_SHEETS
from asphalt_batch.workbook.formats import ENDINGS

PathLike = str | os.PathLike[str]
Paths = PathLike | Iterable[PathLike]

_TEMPORARY_ENDINGS = (".tmp", ".temp", ".part", ".partial", ".crdownload", ".filepart", ".lock")
# Notes, scripts and settings often lie beside the workbooks, and nobody expects them to be read.
_UNREMARKABLE_ENDINGS = (".md", ".py", ".toml", ".geojson")
# An .xlsx file lists its sheets near the start of one part.
_SHEET_LIST_BYTES = 65_536


@dataclass(frozen=True)
class InputFile:
    path: Path
    name: str
    # The <name> of its reports, unique in the batch.
    report: str
    # If it came by mail, the regions that list its sender as a contact.
    sender_regions: tuple[str, ...] = ()


def is_temporary(path: Path) -> bool:
    """Whether it is a lock file, a hidden file or an unfinished download."""
    name = path.name.lower()
    is_system = name in ("thumbs.db", "desktop.ini")
    # Only ~$ marks Excel's lock files. A sender may well call a workbook '~approx.xlsx'.
    is_lock = name.startswith("~$" if path.suffix.lower() in ENDINGS else "~")
    is_hidden = name.startswith(".")
    return is_system or is_lock or is_hidden or name.endswith((*_TEMPORARY_ENDINGS, "~"))


def printable_name(path: Path) -> str:
    """The file's name, with ? for bytes that are not valid text."""
    return path.name.encode(errors="replace").decode()


def require_file(path: PathLike) -> Path:
    """The path of a file that exists. Otherwise this raises UsageError."""
    if not os.path.isfile(path):  # noqa: PTH113
        raise UsageError(message("path-not-a-file", path=path))
    return Path(path)


def find_inputs(
    paths: Paths, passed_over: Iterable[Path] = ()
) -> tuple[list[InputFile], list[Message]]:
    """The workbooks at `paths`, each once, and notices of what was left out.

    A path may be a workbook, a folder, a zip file or a mail. A folder's `passed_over` are not read.
    """
    paths = as_list(paths)
    skipped = {path.resolve() for path in passed_over}
    workbooks: dict[Path, Path] = {}
    notices: list[Message] = []
    for path in paths:
        # Unlike Path's methods, these raise no error for a name that the system forbids.
        if os.path.isdir(path):  # noqa: PTH112
            files = _workbooks_in_folder(path, skipped, notices)
        elif os.path.isfile(path):  # noqa: PTH113
            files = _workbooks_in_archive(path, notices) if is_archive(path) else [path]
        else:
            raise UsageError(message("path-missing", path=path))
        for file in files:
            if _is_scenarios_workbook(file):
                notices.append(message("scenarios-not-activity", path=file))
            else:
                workbooks.setdefault(file.resolve(), file)
    if not workbooks:
        where = join_words(map(str, paths)) or "the paths given"
        problem = message("workbooks-missing", endings=", ".join(ENDINGS), paths=where)
        raise UsageError(problem, *notices)
    return _with_report_names(list(workbooks.values())), notices


def unread_containers(paths: Paths) -> list[str]:
    """The names of the subfolders and archives, in these folders, that may contain workbooks."""
    paths = as_list(paths)
    named = {path.resolve() for path in paths}
    return [
        f"{printable_name(inner)}/" if inner.is_dir() else printable_name(inner)
        for folder in filter(Path.is_dir, paths)
        for inner in sorted(folder.iterdir())
        if not is_temporary(inner)
        and inner.resolve() not in named
        and (is_archive(inner) or any(map(_is_workbook, inner.glob("*"))))
    ]


def as_list(paths: Paths) -> list[Path]:
    """One path or several as a list, with * and ? expanded."""
    several = [paths] if isinstance(paths, str | os.PathLike) else paths
    return [match for path in several for match in _expand_wildcards(Path(path))]


def _expand_wildcards(path: Path) -> list[Path]:
    """What * and ? match, or else the path itself. Windows' shells leave this to the program."""
    if not {"*", "?"} & set(str(path)) or os.path.exists(path):  # noqa: PTH110
        return [path]
    pattern = str(path.relative_to(path.anchor)).replace("[", "[[]").replace("**", "*")
    matches = sorted(Path(path.anchor).glob(pattern), key=lambda match: str(match).casefold())
    wanted = [match for match in matches if not (is_temporary(match) or is_our_output(match))]
    return wanted or [path]


def _workbooks_in_archive(path: Path, notices: list[Message]) -> list[Path]:
    """Unpack an archive into a folder that lasts as long as the process. Adds to `notices`."""
    folder = Path(tempfile.mkdtemp())
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    try:
        contents = read_archive(path)
    except InputError as error:
        name = "mail-file-not-unpacked" if is_mail(path) else "zip-not-unpacked"
        raise UsageError(message(name, path=path, reason=error.problem)) from None
    if contents.other_names:
        notices.append(message("not-workbooks", names=join_words(contents.other_names, most=5)))
    workbooks = paths_for(contents.workbooks, folder, may_reuse=lambda _: False)
    for target, workbook in workbooks.items():
        target.write_bytes(workbook.content)
    return list(workbooks)


def _workbooks_in_folder(folder: Path, skipped: set[Path], notices: list[Message]) -> list[Path]:
    """The folder's own workbooks in order of name. Adds what else it contains to `notices`."""
    workbooks, other_names = [], []
    for path in sorted(folder.iterdir(), key=lambda path: (path.name.casefold(), path.name)):
        if is_temporary(path) or path.resolve() in skipped:
            continue
        if path.is_dir():
            if any(_is_workbook(inner) for inner in path.glob("*")):
                notices.append(message("path-not-read.subfolder", path=path))
        elif is_archive(path):
            name = "mail-file-not-read" if is_mail(path) else "path-not-read.zip"
            notices.append(message(name, path=path))
        elif path.name.endswith(LAYOUT_ENDING) and not is_our_output(path):
            notices.append(message("path-not-read.layout-workbook", path=path))
        elif _is_workbook(path):
            workbooks.append(path)
        elif not is_our_output(path) and path.suffix.lower() not in _UNREMARKABLE_ENDINGS:
            other_names.append(printable_name(path))
    if other_names:
        notices.append(message("not-workbooks", names=join_words(other_names, most=5)))
    return workbooks


def _is_workbook(path: Path) -> bool:
    has_workbook_name = path.suffix.lower() in ENDINGS and not is_temporary(path)
    is_layout_workbook = path.name.endswith(LAYOUT_ENDING)
    return (
        has_workbook_name and not is_layout_workbook and path.is_file() and not is_our_output(path)
    )


def _is_scenarios_workbook(path: Path) -> bool:
    """Whether it is an .xlsx file with the sheets Growth and Measures, and none for activity."""
    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as part:
            start = part.read(_SHEET_LIST_BYTES).decode(errors="ignore")
    except (OSError, KeyError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error):
        return False  # The reader says what is wrong with it.
    names = set(map(match_key, re.findall(r'sheet [^>]*?name="([^"]*)"', start)))
    has_activity = any(
        match_key(name) in names for sheet in SHEETS for name in (sheet.name, *sheet.synonyms)
    )
    return not has_activity and all(match_key(sheet.name) in names for sheet in SCENARIO_SHEETS)


def _with_report_names(paths: list[Path]) -> list[InputFile]:
    """Name each file's reports after it. A second file called march gets 'march (2)'."""
    stems = [safe_name(path.stem) for path in paths]
    # Windows and macOS ignore letter case in file names.
    reserved = {stem.casefold() for stem in stems}
    used: set[str] = set()
    files = []
    for path, stem in zip(paths, stems, strict=True):
        report = stem
        if stem.casefold() in used:
            numbered = (f"{stem} ({number})" for number in count(2))
            report = next(name for name in numbered if name.casefold() not in reserved | used)
        used.add(report.casefold())
        files.append(InputFile(path, printable_name(path), report))
    return files
