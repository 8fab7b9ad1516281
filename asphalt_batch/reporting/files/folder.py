"""An output folder that never loses a file of the user's."""

import zipfile
from collections.abc import Callable, Iterable
from copy import copy
from itertools import takewhile
from pathlib import Path

from asphalt_batch.common.files import alternative_names, retry_if_locked, temporary_file_beside
from asphalt_batch.common.own_outputs import is_our_output

_MOST_ALTERNATIVES = 20


class OutputFolder:
    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._inputs = {_identity(file) for file in inputs} - {None}
        self.notices: list[str] = []

    def for_a_job(self) -> "OutputFolder":
        """The same folder with notices of its own, to send to another thread or process."""
        twin = copy(self)
        twin.notices = []
        return twin

    def write(self, name: str, writer: Callable[[Path], object]) -> Path:
        """Write a file whole. If its name is taken or locked, use another and say so."""
        wanted = target = self.path / name
        others, tries = alternative_names(wanted), 0
        with temporary_file_beside(wanted) as draft:
            writer(draft)
            while not self._move(draft, target):
                if (tries := tries + 1) > _MOST_ALTERNATIVES:
                    raise PermissionError(13, "Permission denied", str(wanted))
                target = next(others)
        if target == wanted:
            self._remove(takewhile(Path.exists, others))
        else:
            reason = (
                "is not ours to replace"
                if self._is_theirs(wanted)
                else "is in use and now out of date"
            )
            self.notices.append(f"{wanted} {reason}, so {target.name} was written instead.")
        return target

    def remove(self, name: str) -> None:
        """Take away an earlier run's output, so that it cannot pass for current."""
        path = self.path / name
        self._remove([path, *takewhile(Path.exists, alternative_names(path))])

    def _move(self, draft: Path, target: Path) -> bool:
        if target.is_dir() or self._is_theirs(target):
            return False
        try:
            retry_if_locked(lambda: draft.replace(target))
        except PermissionError:
            return False
        return True

    def _remove(self, paths: Iterable[Path]) -> None:
        for path in list(paths):
            if path.is_file() and not self._is_theirs(path):
                try:
                    retry_if_locked(path.unlink)
                except PermissionError:
                    self.notices.append(f"{path} is out of date, but in use. Close and delete it.")

    def _is_theirs(self, path: Path) -> bool:
        if not path.is_file():
            return False
        return _identity(path) in self._inputs or (
            zipfile.is_zipfile(path) and not is_our_output(path)
        )


def _identity(path: Path) -> object:
    """The same for every name of one file, even where letter case does not count."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else str(path.resolve()).casefold()
