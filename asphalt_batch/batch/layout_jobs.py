"""The workers' jobs for layout workbooks. Each opens a file that could crash or hang its reader."""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.sheets import SHEETS
from asphalt_batch.workbook.cells import Sheet
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.layout_workbook import Original, write_layout_workbook
from asphalt_batch.workbook.layouts.description import Description
from asphalt_batch.workbook.options import Options

if TYPE_CHECKING:
    from asphalt_batch.workbook.layouts.teaching import Lesson


def write_first_round(source: Path, original: Original, options: Options, target: Path) -> None:
    """Write the layout workbook for the file `source`, filled in as a saved layout reads it."""
    from asphalt_batch.workbook.layouts import teaching  # Only workers load the reader.

    sheets = _sheets_of(source, original, options)
    description = teaching.describe(sheets, original.name, SHEETS, options)
    write_layout_workbook(target, sheets, original, SHEETS, description)


def write_next_round(
    file: InputFile,
    original: Original,
    description: Description,
    problems: Sequence[Message],
    options: Options,
    target: Path,
) -> None:
    """Write the layout workbook again, with the compiler's marks and the problems they gave."""
    sheets = _sheets_of(file.path, original, options)
    write_layout_workbook(target, sheets, original, SHEETS, description, problems)


def teach(
    file: InputFile, original: Original, description: Description, name: str, options: Options
) -> Lesson:
    """Learn the layout `name` from the compiler's marks on the sender's `file`."""
    from asphalt_batch.workbook.layouts import teaching

    sheets = _sheets_of(file.path, original, options)
    return teaching.teach(description, sheets, original.name, name, SHEETS, options)


def _sheets_of(path: Path, original: Original, options: Options) -> list[Sheet]:
    data = load_bytes(path)
    if hashlib.sha256(data).hexdigest() != original.sha256:
        raise InputError(message("confirm-original-missing.changed", name=original.name))
    return read_sheets(data, original.name, options.encoding)
