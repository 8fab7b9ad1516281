"""From paths to an inventory: finding, reading, validating and computing."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from asphalt_batch.batch.inputs import InputFile, Paths, as_list, find_inputs, unread_containers
from asphalt_batch.batch.intake import read_deliveries
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import Message, message
from asphalt_batch.settings import SETTINGS_FILE, Settings
from asphalt_batch.workbook.layouts.model import ConfirmedForm

if TYPE_CHECKING:
    import pandas as pd

    from asphalt_batch.analysis.inventory import Inventory


@dataclass
class Batch:
    files: list[InputFile]
    # Every validated column; the inventory keeps only what its reports need.
    activity: pd.DataFrame
    inventory: Inventory
    # What `run` remembers. See `read_deliveries`.
    first_forms: list[ConfirmedForm]


def find_batch_inputs(
    paths: Paths, settings: Settings, passed_over: Iterable[Path] = ()
) -> tuple[list[InputFile], list[Message]]:
    """As `find_inputs`, but the local factor table is no input, and a settings file that lies
    unused beside the workbooks gets a notice."""
    named_files = filter(None, [settings.methods.local_factors, settings.report.map])
    files, notices = find_inputs(paths, [*passed_over, *named_files])
    for path in dict.fromkeys(file.path.with_name(SETTINGS_FILE) for file in files):
        has_settings = path.is_file() and path.read_bytes().strip()
        if has_settings and settings == Settings() and path.parent.resolve() != Path.cwd():
            notices.append(message("settings-not-used", path=path))
    return files, notices


def compute_batch(
    paths: Paths,
    settings: Settings,
    workers: Workers,
    *,
    skip_bad_rows: bool = False,
    progress: Progress = no_progress,
    preload: Iterable[str] = (),
    passed_over: Iterable[Path] = (),
    review: bool = True,
) -> Batch:
    """Find, read and validate the workbooks at `paths`, and compute their emissions.

    Without `review`, the quality checks are left to the caller. `preload` names modules that the
    caller will need, which are imported while the workers read.
    """
    paths = as_list(paths)
    files, notices = find_batch_inputs(paths, settings, passed_over)
    workbooks, activity, first_forms = read_deliveries(
        files,
        settings,
        workers,
        skip_bad_rows=skip_bad_rows,
        progress=progress,
        preload=["asphalt_batch.analysis.quality", *preload],
    )
    # Imported only now, so that the workers start on the files without waiting for pandas.
    from asphalt_batch.analysis.coverage import Outstanding
    from asphalt_batch.analysis.filling import fill_gaps
    from asphalt_batch.analysis.inventory import Inventory
    from asphalt_batch.analysis.quality import run_quality_checks
    from asphalt_batch.factors.local_table import load_local_table

    local = load_local_table(settings)
    activity = fill_gaps(activity, settings)
    inventory = Inventory.compute(activity, workbooks, settings, local)
    inventory.notices += notices
    inventory.outstanding = [Outstanding(name, "unread") for name in unread_containers(paths)]
    inventory = run_quality_checks(inventory) if review else inventory
    return Batch(files, activity, inventory, first_forms)
