"""Checking, computing and reporting on workbooks, with no state kept.

Whatever loads pandas is imported only after the workers have started on the files.
"""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from asphalt_batch.api import SettingsLike, as_settings, require_usable_map, roster_files
from asphalt_batch.batch.inputs import PathLike, Paths
from asphalt_batch.batch.intake import may_be_sent_back, read_deliveries, save_first_forms
from asphalt_batch.batch.runner import compute_batch, find_batch_inputs
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError

if TYPE_CHECKING:
    from asphalt_batch.api.result import Checked, Result
    from asphalt_batch.mail.recipients import Delivery
    from asphalt_batch.reporting.content.report import Report

_ROWS_WORTH_THREADS = 2_000


def check(
    paths: Paths,
    *,
    out: PathLike | None = None,
    settings: SettingsLike = None,
    roster: PathLike | None = None,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Checked:
    """Validate workbooks, and compute nothing.

    Args:
        paths: A workbook, folder, zip file or pattern with * and ?; or a list of those.
        out: A folder in which to write each workbook again, coloured by how it was read.
            One with something unexplained also gets a layout workbook, for `confirm`.
        settings: A `Settings`, or the path of a settings file. None gives the defaults.
        roster: A roster.xlsx, whose regions and facilities are then used.
        workers: The number of processes. The default is one for each core, up to 8.
        progress: A function (items, total, label) that yields the items and shows progress.

    Returns:
        Each workbook's verdict and problems. A rejected workbook raises nothing.

    Example:
        >>> checked = asphalt_batch.check("north.xlsx")
        >>> checked.ok, checked.problems
    """
    settings = as_settings(settings, roster)
    out = None if out is None else as_folder(out)
    files, notices = find_batch_inputs(paths, settings, roster_files(roster))
    with Workers(workers) as pool:
        workbooks, _, _ = read_deliveries(files, settings, pool, progress=progress)
        from asphalt_batch.api.result import Checked
        from asphalt_batch.factors.local_table import load_local_table

        load_local_table(settings)  # Raises if the local factor table has errors.
        if out is None:
            return Checked(workbooks, notices)
        from asphalt_batch.reporting.output_folder import OutputFolder
        from asphalt_batch.reporting.outputs import Outputs

        folder = OutputFolder(out, [file.path for file in files])
        outputs = Outputs(folder, pool)
        for workbook, file in zip(workbooks, files, strict=True):
            outputs.add_reading_workbook(workbook, file.path, settings)
            outputs.add_layout_workbook(workbook, file.path, settings)
        written = outputs.write(progress)
    return Checked(workbooks, notices + folder.notices, written)


def compute(
    paths: Paths,
    *,
    settings: SettingsLike = None,
    roster: PathLike | None = None,
    skip_bad_rows: bool = False,
    workers: int | None = None,
) -> Result:
    """Compute the emissions of workbooks, and write nothing.

    Args:
        paths: A workbook, folder, zip file or pattern with * and ?; or a list of those.
        settings: A `Settings`, or the path of a settings file. None gives the defaults.
        roster: A roster.xlsx, whose regions and facilities are then used.
        skip_bad_rows: Count the good rows of a workbook that has errors.
        workers: The number of processes. The default is one for each core, up to 8.

    Returns:
        The emissions as DataFrames. A rejected workbook is not counted, and `ok` is then False.

    Example:
        >>> result = asphalt_batch.compute("sample_inputs")
        >>> result.total_kg["NMVOC"]
    """
    with Workers(workers) as pool:
        batch = compute_batch(
            paths,
            as_settings(settings, roster),
            pool,
            skip_bad_rows=skip_bad_rows,
            passed_over=roster_files(roster),
        )
    from asphalt_batch.api.result import Result

    return Result(batch.inventory)


def run(
    paths: Paths,
    out: PathLike = "reports",
    *,
    settings: SettingsLike = None,
    roster: PathLike | None = None,
    skip_bad_rows: bool = False,
    audit: bool = False,
    totals_only: bool = False,
    send: bool = False,
    dry_run: bool = False,
    workers: int | None = None,
    progress: Progress = no_progress,
) -> Result:
    """Compute the emissions of workbooks, and write the reports.

    Args:
        paths: A workbook, folder, zip file or pattern with * and ?; or a list of those.
        out: The folder for the reports.
        settings: A `Settings`, or the path of a settings file. None gives the defaults.
        roster: A roster.xlsx, whose regions and facilities are then used.
        skip_bad_rows: Count the good rows of a workbook that has errors.
        audit: Also write audit.xlsx, with live formulas.
        totals_only: Leave out species, months, subregions and uncertainty.
        send: Email the reports.
        dry_run: List who would get which mail, and send none.
        workers: The number of processes. The default is one for each core, up to 8.
        progress: A function (items, total, label) that yields the items and shows progress.

    Returns:
        What `compute` returns, with the written `files` and the `mail`.

    Example:
        >>> result = asphalt_batch.run("sample_inputs", "reports")
        >>> result.files["summary.html"]
    """
    settings, out = as_settings(settings, roster), as_folder(out)
    require_usable_map(settings)
    wants_mail = send or dry_run
    if wants_mail:
        from asphalt_batch.mail.letters import require_recipients

        require_recipients(settings.email)
    with Workers(workers) as pool:
        batch = compute_batch(
            paths,
            settings,
            pool,
            skip_bad_rows=skip_bad_rows,
            progress=progress,
            preload=["asphalt_batch.reporting.outputs"],
            passed_over=roster_files(roster),
            review=False,
        )
        from asphalt_batch.analysis.coverage import coverage_table
        from asphalt_batch.analysis.quality import run_quality_checks
        from asphalt_batch.api.result import Result
        from asphalt_batch.reporting.content.report import Report
        from asphalt_batch.reporting.output_folder import OutputFolder
        from asphalt_batch.reporting.outputs import Outputs

        inventory = batch.inventory
        inventory.notices += save_first_forms(batch.first_forms, settings)
        path_by_report = {file.report: file.path for file in batch.files}
        inputs = [*path_by_report.values(), *roster_files(roster)]
        if settings.methods.local_factors:
            inputs.append(settings.methods.local_factors)
        folder = OutputFolder(out, inputs)
        is_small = len(inventory.workbooks) == 1 and len(inventory.rows) < _ROWS_WORTH_THREADS
        outputs = Outputs(folder, pool, detail=not totals_only, small=is_small)
        # The largest file is written while the quality checks run.
        outputs.begin_emissions(inventory)
        run_quality_checks(inventory)
        outputs.add_problems_workbooks(inventory, path_by_report)
        outputs.add_workbook_reports(inventory)
        coverage = coverage_table(inventory.rows, settings)
        summary = Report(inventory, "Asphalt emissions", detail=not totals_only, coverage=coverage)
        outputs.add_summary(summary)
        if audit:
            from asphalt_batch.reporting.audit_workbook import write_audit

            outputs.add("audit.xlsx", partial(write_audit, summary, batch.activity))
        else:
            folder.remove("audit.xlsx")
        del batch  # Frees the activity table before the reports are written.
        files = outputs.write(progress)
    inventory.notices += folder.notices
    deliveries = _mail_reports(summary, files, out, dry_run=dry_run) if wants_mail else []
    return Result(inventory, files, deliveries)


def as_folder(out: PathLike) -> Path:
    if Path(out).exists() and not Path(out).is_dir():
        raise UsageError(message("output-not-a-folder", path=out))
    return Path(out)


def _mail_reports(
    summary: Report, files: dict[str, Path], out: Path, *, dry_run: bool
) -> list[Delivery]:
    """Mail the summary, each region's own report, and each rejected workbook's marked-up copy."""
    import hashlib

    from asphalt_batch.common.frames import unique_values
    from asphalt_batch.mail import letters
    from asphalt_batch.mail.outbox import Outbox

    inventory, email = summary.inventory, summary.inventory.settings.email
    # The same workbooks and settings give the same key, by which the outbox knows its mail.
    identity = repr([[workbook.sha256 for workbook in inventory.workbooks], summary.about])
    key = f"run-{hashlib.sha256(identity.encode()).hexdigest()[:12]}"
    subject = "Asphalt emissions (PARTIAL)" if summary.is_partial else "Asphalt emissions"
    attachments = [files["summary.xlsx"], files["summary.html"]]
    regions = unique_values(inventory.rows.region)

    def report_for(region: str) -> Report:
        return summary.of_region(region) if region else summary

    mail = list(letters.for_report(key, subject, regions, report_for, attachments, email))
    for number, workbook in enumerate(inventory.workbooks):
        marked_up = files.get(f"{workbook.report}.problems.xlsx")
        if marked_up and may_be_sent_back(workbook.problems):
            mail += letters.for_rejection(f"{key}-rejected-{number}", workbook, marked_up, email)
    outbox = Outbox(out / "outbox", email)
    # Running again sends again, unless mail from the last attempt is still waiting.
    return outbox.send(mail, again=not outbox.unsent(), dry_run=dry_run)
