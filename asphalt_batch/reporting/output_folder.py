"""An output folder that never overwrites or deletes a file of the user's."""

import errno
import zipfile
from collections.abc import Callable, Iterable
from copy import copy
from itertools import takewhile
from pathlib import Path

from asphalt_batch.common.files import alternative_names, retry_if_locked, temporary_file_beside
from asphalt_batch.common.own_outputs import is_our_output
from asphalt_batch.messages import Message, message

_MOST_ALTERNATIVES = 20


class OutputFolder:
    """Writes and removes files under `path`, and leaves the files in `inputs` untouched."""

    def __init__(self, path: Path, inputs: Iterable[Path] = ()) -> None:
        self.path = path
        self._input_identities = {_file_identity(file) for file in inputs} - {None}
        # About files that had to get another name, or that could not be deleted.
        self.notices: list[Message] = []

    def without_notices(self) -> "OutputFolder":
        """Return a copy with an empty list of notices, for another thread or process."""
        folder = copy(self)
        folder.notices = []
        return folder

    def write(self, name: str, writer: Callable[[Path], object]) -> Path:
        """Let `writer` write a temporary file, rename that to `name`, and return its path.

        If the name is taken or locked, the file gets another name, and a notice says so.
        """
        wanted = target = self.path / name
        alternatives, attempts = alternative_names(wanted), 0
        with temporary_file_beside(wanted) as draft:
            writer(draft)
            while not self._try_to_move(draft, target):
                attempts += 1
                if attempts > _MOST_ALTERNATIVES:
                    raise PermissionError(errno.EACCES, "Permission denied", str(wanted))
                target = next(alternatives)
        if target == wanted:
            self._delete_outputs(takewhile(Path.exists, alternatives))
        else:
            code = "output-name-taken" if self._belongs_to_user(wanted) else "output-in-use"
            self.notices.append(message(code, path=wanted, other=target.name))
        return target

    def remove(self, name: str) -> None:
        """Delete an earlier run's output, so that nobody mistakes it for a current one."""
        path = self.path / name
        self._delete_outputs([path, *takewhile(Path.exists, alternative_names(path))])

    def _try_to_move(self, draft: Path, target: Path) -> bool:
        """Return False if `target` is a folder, is the user's file, or is locked."""
        if target.is_dir() or self._belongs_to_user(target):
            return False
        try:
            retry_if_locked(lambda: draft.replace(target))
        except PermissionError:
            return False
        return True

    def _delete_outputs(self, paths: Iterable[Path]) -> None:
        for path in list(paths):
            if path.is_file() and not self._belongs_to_user(path):
                try:
                    retry_if_locked(path.unlink)
                except PermissionError:
                    self.notices.append(message("output-in-use.not-deleted", path=path))

    def _belongs_to_user(self, path: Path) -> bool:
        """Whether the file is an input, or a workbook or list that this program did not write."""
        if not path.is_file():
            return False
        if _file_identity(path) in self._input_identities:
            return True
        # Users may well keep lists of their own under these names.
        may_be_theirs = zipfile.is_zipfile(path) or path.name in ("facilities.csv", "limits.csv")
        return may_be_theirs and not is_our_output(path)


def _file_identity(path: Path) -> object:
    """Return a key that is equal for all names of one file, or None if there is no such file."""
    try:
        status = path.stat()
    except OSError:
        return None
    return (status.st_dev, status.st_ino) if status.st_ino else str(path.resolve()).casefold()
