"""Writing a batch's files: each workbook's reports, the summary and the CSV tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from math import ceil
from pathlib import Path

import pandas as pd

from asphalt_batch.analysis import coverage, facility_totals, limits, outputs
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.own_outputs import LAYOUT_ENDING
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import Message
from asphalt_batch.reporting.content.limits import usage_in
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.csv_files import write_csv
from asphalt_batch.reporting.excel.report import write_excel
from asphalt_batch.reporting.output_folder import OutputFolder
from asphalt_batch.reporting.web.page import write_html
from asphalt_batch.settings import Settings
from asphalt_batch.workbook.results import Workbook

# A summary lists the activity rows only if there are at most this many.
SUMMARY_ROWS = 20_000
# Starting a process costs about as much as this many small reports.
_REPORTS_WORTH_A_PROCESS = 20
_MOST_REPORTS_IN_A_JOB, _MOST_THREADS = 50, 4
# Each file's intended name, and the path where it was written.
WrittenFiles = dict[str, Path]


def write_report(report: Report, folder: OutputFolder, stem: str) -> WrittenFiles:
    """Write the report as `stem`.xlsx and `stem`.html."""
    writers = {f"{stem}.xlsx": write_excel, f"{stem}.html": write_html}
    return {name: folder.write(name, partial(writer, report)) for name, writer in writers.items()}


def _write_workbook_reports(
    inventory: Inventory, folder: OutputFolder, detail: bool
) -> tuple[WrittenFiles, list[Message]]:
    """Write a report for each workbook. It may run in a worker, so it returns its notices too."""
    folder = folder.without_notices()
    files: WrittenFiles = {}
    for workbook in inventory.workbooks:
        title = f"Asphalt emissions: {workbook.name}"
        report = Report(inventory.of_workbooks([workbook]), title, detail=detail)
        files |= write_report(report, folder, f"{workbook.report}.report")
    return files, folder.notices


def _is_rejected_for_its_form(workbook: Workbook) -> bool:
    """Whether it is rejected for more than faults in single cells of a template."""
    if workbook.status != "rejected":
        return False
    if workbook.layout or workbook.form_to_confirm:
        return True
    plain_sheets = {
        account.sheet for account in workbook.accounts if account.rows and not account.asked
    }
    return any(
        not error.cell or error.sheet not in plain_sheets or error.code == "column-missing"
        for error in workbook.problems
        if error.severity == "error"
    )


class Outputs:
    """The files of one output folder. Add them with the `add` methods, and then call `write`.

    Files are written side by side in threads, since Arrow and zlib work outside Python's lock.
    Those of a `small` run are written in turn, since its threads would only compete for that lock.
    """

    def __init__(
        self, folder: OutputFolder, workers: Workers, *, detail: bool = True, small: bool = False
    ) -> None:
        self.folder, self.workers, self.detail = folder, workers, detail
        self._threads = ThreadPoolExecutor(1 if small else min(workers.size, _MOST_THREADS))
        self._waiting_jobs: list[Callable[[], WrittenFiles]] = []
        self._started_tables: dict[str, Future[WrittenFiles]] = {}
        self._worker_jobs: list[Future[tuple[WrittenFiles, list[Message]]]] = []

    def add(self, name: str, writer: Callable[[Path], object]) -> None:
        """Add the file `name`, which `writer` writes to the path that it is given."""
        self._waiting_jobs.append(lambda: {name: self.folder.write(name, writer)})

    def add_workbook_reports(self, inventory: Inventory) -> None:
        """Add a report for each workbook that was not rejected. Many go to worker processes."""
        counted = [workbook for workbook in inventory.workbooks if workbook.status != "rejected"]
        use_workers = self.workers.size > 1 and len(counted) >= 2 * _REPORTS_WORTH_A_PROCESS
        # Each job groups its workbooks' rows once, so a few large jobs beat many small ones.
        processes = self.workers.size if use_workers else 1
        job_size = min(ceil(len(counted) / processes), _MOST_REPORTS_IN_A_JOB) or 1
        for start in range(0, len(counted), job_size):
            part = inventory.of_workbooks(counted[start : start + job_size])
            if use_workers:
                part = replace(part, batch=None)  # The whole batch need not be sent to the worker.
                self._worker_jobs.append(
                    self.workers.submit(_write_workbook_reports, part, self.folder, self.detail)
                )
            else:
                job = partial(_write_workbook_reports, part, self.folder, self.detail)
                self._waiting_jobs.append(partial(self._collect_notices, job))

    def add_problems_workbooks(self, inventory: Inventory, sources: Mapping[str, Path]) -> None:
        """Add a marked-up copy of each workbook with errors, and remove outdated outputs.

        One that is rejected for its form also gets a layout workbook.
        `sources` has each workbook's file, by the workbook's `report` name.
        """
        for workbook in inventory.workbooks:
            if not workbook.layout_would_help or _is_rejected_for_its_form(workbook):
                self.add_layout_workbook(workbook, sources[workbook.report], inventory.settings)
            if workbook.status == "rejected":
                self.folder.remove(f"{workbook.report}.report.xlsx")
                self.folder.remove(f"{workbook.report}.report.html")
            if workbook.status == "accepted":
                self.folder.remove(f"{workbook.report}.problems.xlsx")
            else:
                # Most runs need no copy, and the workbook editor is slow to import.
                from asphalt_batch.reporting.annotated_copies import write_problems_workbook

                source, settings = sources[workbook.report], inventory.settings
                arguments = workbook, source, self.folder, self.workers, settings
                self._waiting_jobs.append(partial(write_problems_workbook, *arguments))

    def add_reading_workbook(self, workbook: Workbook, source: Path, settings: Settings) -> None:
        """Add a copy of the file `source`, coloured by how it was read."""
        from asphalt_batch.reporting.annotated_copies import write_reading_workbook

        arguments = workbook, source, self.folder, self.workers, settings
        self._waiting_jobs.append(partial(write_reading_workbook, *arguments))

    def add_layout_workbook(self, workbook: Workbook, source: Path, settings: Settings) -> None:
        """Add a layout workbook for the file `source` if it would help. Else remove an old one."""
        if not workbook.layout_would_help:
            self.folder.remove(workbook.report + LAYOUT_ENDING)
            return
        from asphalt_batch.reporting.annotated_copies import write_layout_workbook
        from asphalt_batch.workbook.layout_workbook import Original

        original = Original(workbook.name, workbook.sha256, str(source.absolute()))
        arguments = workbook, source, original, self.folder, self.workers, settings
        self._waiting_jobs.append(partial(write_layout_workbook, *arguments))

    def begin_emissions(self, inventory: Inventory) -> None:
        """Start on emissions.csv now. It is the largest file, and needs no quality check."""
        build_table = partial(outputs.emissions, inventory)
        self._add_csv("emissions", build_table, inventory.settings.report.csv)
        self._started_tables["emissions"] = self._threads.submit(self._waiting_jobs.pop())

    def add_summary(self, report: Report, **extra_tables: pd.DataFrame) -> None:
        """Add summary.xlsx, summary.html and the CSV files, with one for each of `extra_tables`."""
        report = replace(report, detail=self.detail, most_rows=SUMMARY_ROWS)
        add_csv = partial(self._add_csv, style=report.inventory.settings.report.csv)
        for name, build_table in outputs.MAIN.items():
            if name not in self._started_tables:
                add_csv(name, partial(build_table, report.inventory))
        self._waiting_jobs.append(partial(write_report, report, self.folder, "summary"))
        for name, build_table in outputs.DETAIL.items():
            if self.detail:
                add_csv(name, partial(build_table, report.inventory))
            else:
                self.folder.remove(f"{name}.csv")
        self._add_facility_tables(report)
        if report.coverage is not None:
            extra_tables["coverage"] = report.coverage[coverage.COLUMNS]
        for name, table in extra_tables.items():
            add_csv(name, table.copy)

    def write(self, progress: Progress = no_progress) -> WrittenFiles:
        """Write every file that was added. Return their paths, by their intended names."""
        files: WrittenFiles = {}
        try:
            results: Sequence[Callable[[], WrittenFiles]] = [
                *(self._threads.submit(job).result for job in self._waiting_jobs),
                *(job.result for job in self._started_tables.values()),
                *(partial(self._collect_notices, job.result) for job in self._worker_jobs),
            ]
            for wait_for_result in progress(results, len(results), "Writing"):
                files |= wait_for_result()
        finally:
            self._threads.shutdown(cancel_futures=True)
        return files

    def _add_facility_tables(self, report: Report) -> None:
        """Add the files of facilities and their limits, or remove those of an earlier run."""
        inventory, until = report.inventory, report.edition.month if report.edition else ""
        tables: dict[str, Callable[[], pd.DataFrame]] = {}
        if self.detail:
            tables["facilities"] = partial(facility_totals.by_month, inventory, until)
            tables["facility_species"] = partial(facility_totals.species_by_year, inventory)
        if inventory.settings.inventory.limits:
            tables["limits"] = partial(limits.as_csv, usage_in(report))
        for name in ("facilities", "facility_species", "limits"):
            if name in tables:
                self._add_csv(name, tables[name], inventory.settings.report.csv)
            else:
                self.folder.remove(f"{name}.csv")

    def _add_csv(self, name: str, build_table: Callable[[], pd.DataFrame], style: str) -> None:
        self.add(f"{name}.csv", lambda path: write_csv(build_table(), path, style))

    def _collect_notices(
        self, job: Callable[[], tuple[WrittenFiles, list[Message]]]
    ) -> WrittenFiles:
        """Run a job, add its notices to the folder's, and return its files."""
        files, notices = job()
        self.folder.notices += notices
        return files
