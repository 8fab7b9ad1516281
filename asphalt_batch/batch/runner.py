"""From paths to an inventory, and on to the reports."""

from __future__ import annotations

from dataclasses import dataclass

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import reviewed
from asphalt_batch.batch.inputs import InputFile, Paths, find_inputs
from asphalt_batch.batch.intake import take_in
from asphalt_batch.batch.local_table import load_local_table
from asphalt_batch.progress import Progress, silently
from asphalt_batch.records import Records
from asphalt_batch.settings import Settings
from asphalt_batch.workers import Workers


@dataclass
class Batch:
    files: list[InputFile]
    # Every validated column; the inventory keeps only what its reports need.
    activity: Records
    inventory: Inventory


def inputs_of(paths: Paths, settings: Settings) -> tuple[list[InputFile], list[str]]:
    local = settings.methods.local_factors
    return find_inputs(paths, [local] if local else [])


def compute_batch(
    paths: Paths,
    settings: Settings,
    workers: Workers,
    *,
    skip_bad_rows: bool = False,
    progress: Progress = silently,
) -> Batch:
    files, notices = inputs_of(paths, settings)
    local = load_local_table(settings)
    workbooks, activity = take_in(
        files, settings, workers, skip_bad_rows=skip_bad_rows, progress=progress
    )
    inventory = reviewed(Inventory.compute(activity, workbooks, settings, local))
    inventory.notices += notices
    return Batch(files, activity, inventory)
