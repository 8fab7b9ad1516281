"""Confirming a layout workbook or a reading, for those who use `run` and no workspace."""

from pathlib import Path

from asphalt_batch.api import SettingsLike, as_settings
from asphalt_batch.batch.confirming import Confirmation, Confirmer
from asphalt_batch.batch.inputs import PathLike, printable_name, require_file
from asphalt_batch.common.workers import Workers
from asphalt_batch.workbook.saved_layouts import LAYOUTS_FOLDER


def confirm(
    file: PathLike, *, settings: SettingsLike = None, dry_run: bool = False
) -> Confirmation:
    """Save the layout that a layout workbook describes, or accept how a workbook is read.

    It is saved in the folder layouts/ beside the settings file, or else in the current folder.
    `check`, `compute` and `run` use it when they are given a settings file beside that folder.

    Args:
        file: A filled layout workbook; or a sender's workbook that has a mark or a question.
        settings: A `Settings`, or the path of a settings file. None gives the defaults.
        dry_run: Show the doubts and the tonnes, and save nothing.

    Returns:
        The tonnes and what was saved, or the errors. Errors in the workbook raise nothing.

    Example:
        >>> asphalt_batch.confirm("north.layout.xlsx", settings="asphalt-batch.toml").ok
    """
    path, settings = require_file(file), as_settings(settings)
    folder = settings.layouts_folder or Path(LAYOUTS_FOLDER).absolute()
    stored_originals = folder.parent / "store" / "originals"
    with Workers(1) as pool:
        confirmer = Confirmer(settings.with_layouts(folder), pool, dry_run)
        confirmation, _ = confirmer.confirm_file(path, printable_name(path), stored_originals)
    return confirmation
