"""Writing a batch's files: each workbook's reports, the summary and the CSV tables."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import pandas as pd

from asphalt_batch.analysis import coverage, outputs
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import Workers
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.excel.report import write_excel
from asphalt_batch.reporting.files.copies import write_problems_workbook, write_reading_workbook
from asphalt_batch.reporting.files.csv_files import write_csv
from asphalt_batch.reporting.files.folder import OutputFolder
from asphalt_batch.reporting.web.page import write_html
from asphalt_batch.settings import InputSettings
from asphalt_batch.workbook.verdict import Workbook

SUMMARY_ROWS = 20_000
# Starting a process costs about as much as this many small reports.
_WORTH_A_PROCESS, _MOST_IN_A_JOB = 20, 50
Written = dict[str, Path]


def write_report(report: Report, folder: OutputFolder, stem: str) -> Written:
    writers = {f"{stem}.xlsx": write_excel, f"{stem}.html": write_html}
    return {name: folder.write(name, partial(writer, report)) for name, writer in writers.items()}


def _write_own_reports(
    inventory: Inventory, folder: OutputFolder, detail: bool
) -> tuple[Written, list[str]]:
    """Runs in a worker for a large batch, so it hands back what the folder has to say."""
    folder, written = folder.without_notices(), dict[str, Path]()
    for workbook in inventory.workbooks:
        report = Report(
            inventory.of_workbooks([workbook]), f"Asphalt emissions: {workbook.name}", detail=detail
        )
        written |= write_report(report, folder, f"{workbook.report}.report")
    return written, folder.notices


class Outputs:
    """Collects the jobs of one output folder. Large files are written side by side, in threads,
    since Arrow and zlib do their work outside Python's lock."""

    def __init__(self, folder: OutputFolder, workers: Workers, *, detail: bool = True) -> None:
        self.folder, self.workers, self.detail = folder, workers, detail
        self._jobs: list[Callable[[], Written]] = []
        self._threads = ThreadPoolExecutor(min(workers.size, 4))
        self._begun: dict[str, Future[Written]] = {}
        self._in_workers: list[Future[tuple[Written, list[str]]]] = []

    def add_workbook_reports(self, inventory: Inventory) -> None:
        counted = [each for each in inventory.workbooks if each.status != "rejected"]
        in_workers = self.workers.size > 1 and len(counted) >= 2 * _WORTH_A_PROCESS
        # Each job groups its workbooks' rows once, so a few large jobs beat many small ones.
        size = (
            min(-(-len(counted) // (self.workers.size if in_workers else 1)), _MOST_IN_A_JOB) or 1
        )
        for start in range(0, len(counted), size):
            own = inventory.of_workbooks(counted[start : start + size])
            job = (replace(own, batch=None) if in_workers else own, self.folder, self.detail)
            if in_workers:
                self._in_workers.append(self.workers.submit(_write_own_reports, *job))
            else:
                self._jobs.append(partial(self._gather, partial(_write_own_reports, *job)))

    def add_problems_workbooks(self, inventory: Inventory, sources: Mapping[str, Path]) -> None:
        """Also removes the earlier outputs that each workbook's new verdict outdates."""
        for workbook in inventory.workbooks:
            if workbook.status == "rejected":
                self.folder.remove(f"{workbook.report}.report.xlsx")
                self.folder.remove(f"{workbook.report}.report.html")
            if workbook.status == "accepted":
                self.folder.remove(f"{workbook.report}.problems.xlsx")
            else:
                job = (
                    workbook,
                    sources[workbook.report],
                    self.folder,
                    self.workers,
                    inventory.settings.input,
                )
                self._jobs.append(partial(write_problems_workbook, *job))

    def add_reading_workbook(
        self, workbook: Workbook, source: Path, settings: InputSettings
    ) -> None:
        job = (workbook, source, self.folder, self.workers, settings)
        self._jobs.append(partial(write_reading_workbook, *job))

    def begin_emissions(self, inventory: Inventory) -> None:
        """The largest file needs no finding, so it can be written while the checks run."""
        table = partial(outputs.emissions, inventory)
        self._add_csv("emissions", table, inventory.settings.report.csv)
        self._begun["emissions"] = self._threads.submit(self._jobs.pop())

    def add_summary(self, report: Report, **extra_tables: pd.DataFrame) -> None:
        report = replace(report, detail=self.detail, most_rows=SUMMARY_ROWS)
        add_csv = partial(self._add_csv, style=report.inventory.settings.report.csv)
        for name, table in outputs.MAIN.items():
            if name not in self._begun:
                add_csv(name, partial(table, report.inventory))
        self._jobs.append(partial(write_report, report, self.folder, "summary"))
        for name, table in outputs.DETAIL.items():
            if self.detail:
                add_csv(name, partial(table, report.inventory))
            else:
                self.folder.remove(f"{name}.csv")
        if report.coverage is not None:
            extra_tables["coverage"] = report.coverage[coverage.COLUMNS]
        for name, extra in extra_tables.items():
            add_csv(name, extra.copy)

    def add(self, name: str, writer: Callable[[Path], object]) -> None:
        self._jobs.append(lambda: {name: self.folder.write(name, writer)})

    def _add_csv(self, name: str, table: Callable[[], pd.DataFrame], style: str) -> None:
        self.add(f"{name}.csv", lambda path: write_csv(table(), path, style))

    def _gather(self, job: Callable[[], tuple[Written, list[str]]]) -> Written:
        written, notices = job()
        self.folder.notices += notices
        return written

    def write(self, progress: Progress = no_progress) -> Written:
        """Each file's intended name, and where it was written."""
        written: Written = {}
        try:
            waits: Sequence[Callable[[], Written]] = [
                *(self._threads.submit(job).result for job in self._jobs),
                *(begun.result for begun in self._begun.values()),
                *(partial(self._gather, pending.result) for pending in self._in_workers),
            ]
            for wait in progress(waits, len(waits), "Writing"):
                written |= wait()
        finally:
            self._threads.shutdown(cancel_futures=True)
        return written
