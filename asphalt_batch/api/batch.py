"""Checking, computing and reporting on workbooks, with no state kept.

Whatever loads pandas is imported only once the workers have started on the files.
"""

from __future__ import annotations

import hashlib
from collections.abc import Iterator
from functools import partial
from importlib import import_module
from pathlib import Path
from typing import TYPE_CHECKING

from asphalt_batch.api.common import SettingsLike, as_settings
from asphalt_batch.batch.inputs import PathLike, Paths
from asphalt_batch.batch.intake import read_and_check
from asphalt_batch.batch.runner import compute_batch, find_batch_inputs
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages.errors import UsageError

if TYPE_CHECKING:
    from asphalt_batch.api.result import Checked, Result
    from asphalt_batch.mail.outbox import Delivery
    from asphalt_batch.reporting.content.report import Report


def check(
    paths: Paths,
    *,
    out: PathLike | None = None,
    settings: SettingsLike = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Checked:
    """Validate workbooks, or folders of them, and compute nothing.

    With `out`, write each one there again, coloured by how it was read.
    """
    settings, out = as_settings(settings), None if out is None else _as_folder(out)
    files, notices = find_batch_inputs(paths, settings)
    with Workers(workers) as pool:
        workbooks = read_and_check(files, settings, pool, progress=progress)[0]
        from asphalt_batch.api.result import Checked
        from asphalt_batch.factors.local_table import load_local_table

        load_local_table(settings)
        if out is None:
            return Checked(workbooks, notices)
        from asphalt_batch.reporting.files.folder import OutputFolder
        from asphalt_batch.reporting.files.outputs import Outputs

        outputs = Outputs(folder := OutputFolder(out, [file.path for file in files]), pool)
        for workbook, file in zip(workbooks, files, strict=True):
            outputs.add_reading_workbook(workbook, file.path, settings.input)
        written = outputs.write(progress)
    return Checked(workbooks, notices + folder.notices, written)


def _as_folder(out: PathLike) -> Path:
    if Path(out).exists() and not Path(out).is_dir():
        raise UsageError(f"{out} is a file. Name a folder for the reports.")
    return Path(out)


def compute(
    paths: Paths,
    *,
    settings: SettingsLike = None,
    skip_bad_rows: bool = False,
    workers: int | None = None,
) -> Result:
    """Compute the emissions of workbooks, or folders of them, and write nothing."""
    with Workers(workers) as pool:
        batch = compute_batch(paths, as_settings(settings), pool, skip_bad_rows=skip_bad_rows)
    from asphalt_batch.api.result import Result

    return Result(batch.inventory)


def run(
    paths: Paths,
    out: PathLike = "reports",
    *,
    settings: SettingsLike = None,
    skip_bad_rows: bool = False,
    audit: bool = False,
    totals_only: bool = False,
    send: bool = False,
    dry_run: bool = False,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Result:
    """As `compute`, and write the reports to `out`. With `dry_run`, no mail goes."""
    settings, out = as_settings(settings), _as_folder(out)
    if send or dry_run:
        from asphalt_batch.mail.letters import require_recipients

        require_recipients(settings.email)
    with Workers(workers) as pool:
        batch = compute_batch(
            paths,
            settings,
            pool,
            skip_bad_rows=skip_bad_rows,
            progress=progress,
            meanwhile=_preparations(),
            review=False,
        )
        from asphalt_batch.analysis.coverage import account
        from asphalt_batch.analysis.quality import reviewed
        from asphalt_batch.api.result import Result
        from asphalt_batch.reporting.content.report import Report
        from asphalt_batch.reporting.files.folder import OutputFolder
        from asphalt_batch.reporting.files.outputs import Outputs

        inventory, sources = batch.inventory, {file.report: file.path for file in batch.files}
        folder = OutputFolder(
            out, [*sources.values(), *filter(None, [settings.methods.local_factors])]
        )
        outputs = Outputs(folder, pool, detail=not totals_only)
        outputs.begin_emissions(inventory)
        reviewed(inventory)
        outputs.add_problems_workbooks(inventory, sources)
        outputs.add_workbook_reports(inventory)
        covered = account(inventory.rows, settings)
        summary = Report(inventory, "Asphalt emissions", detail=not totals_only, coverage=covered)
        outputs.add_summary(summary)
        if audit:
            from asphalt_batch.reporting.audit.workbook import write_audit

            outputs.add("audit.xlsx", partial(write_audit, summary, batch.activity))
        else:
            folder.remove("audit.xlsx")
        del batch
        files = outputs.write(progress)
    inventory.notices += folder.notices
    return Result(inventory, files, _mail(summary, files, out, dry_run) if send or dry_run else ())


def _preparations() -> Iterator[object]:
    yield import_module("asphalt_batch.reporting.files.outputs")
    from asphalt_batch.reporting.web import templates

    yield from templates.preparations()


def _mail(summary: Report, files: dict[str, Path], out: Path, dry_run: bool) -> list[Delivery]:
    from asphalt_batch.common.frames import unique_values
    from asphalt_batch.mail import letters
    from asphalt_batch.mail.outbox import Outbox

    inventory, email = summary.inventory, summary.inventory.settings.email
    identity = repr([[each.sha256 for each in inventory.workbooks], summary.about])
    key = f"run-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
    subject = "Asphalt emissions" + (" (PARTIAL)" if summary.is_partial else "")
    attachments, regions = (
        [files["summary.xlsx"], files["summary.html"]],
        unique_values(inventory.rows.region),
    )

    def built(region: str) -> Report:
        return summary.of_region(region) if region else summary

    post = list(letters.for_report(key, subject, regions, built, attachments, email))
    for number, workbook in enumerate(inventory.workbooks):
        if marked_up := files.get(f"{workbook.report}.problems.xlsx"):
            post += letters.for_rejection(f"{key}-rejected-{number}", workbook, marked_up, email)
    outbox = Outbox(out / "outbox", email)
    # Asking again sends again, unless the last attempt is still unfinished.
    return outbox.send(post, again=not outbox.owed(), dry_run=dry_run)
