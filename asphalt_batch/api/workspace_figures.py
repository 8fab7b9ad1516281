"""The side of a workspace that only reads: its figures, their explanations and exports."""

from __future__ import annotations

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

from asphalt_batch.analysis.coverage import account
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import reviewed
from asphalt_batch.api import explaining, exports
from asphalt_batch.api.common import SettingsLike, as_settings
from asphalt_batch.api.result import Result
from asphalt_batch.batch.inputs import InputFile, PathLike
from asphalt_batch.common.files import sha256_of
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.settings import SETTINGS_FILE, Settings
from asphalt_batch.workspace import store
from asphalt_batch.workspace.editions import publishing
from asphalt_batch.workspace.editions.draft import Draft, method_of, report_of
from asphalt_batch.workspace.editions.verification import Verification, verify
from asphalt_batch.workspace.operator.roster import with_roster
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.reconciliation.judge import years_around
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission


class WorkspaceFigures:
    def __init__(
        self,
        path: PathLike = ".",
        *,
        settings: SettingsLike = None,
        workers: int | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self.path = Path(path)
        self._settings, self._workers, self._progress = settings, workers, progress

    @property
    def settings(self) -> Settings:
        """Those given, else the workspace's file; with the roster. Both are read afresh."""
        own = self.path / SETTINGS_FILE
        chosen = as_settings(self._settings or (own if own.exists() else None))
        return with_roster(chosen, self.path)

    @contextmanager
    def _open(self, *, to_write: bool = False) -> Iterator[Store]:
        with store.opened(self.path / "store", to_write=to_write) as held:
            held.spellings = self.settings.inventory.spellings
            yield held

    def verify(self, edition: str | None = None, *, out: PathLike | None = None) -> Verification:
        """Rebuild an edition from the original workbooks, and confirm its numbers."""
        if out and Path(out).exists() and any(Path(out).iterdir()):
            raise UsageError(f"{out} is not empty. Name a new folder for the rebuilt edition.")
        # An edition holds its own settings, so today's may even be broken.
        with (
            store.opened(self.path / "store", to_write=False) as held,
            Workers(self._workers) as pool,
        ):
            return verify(held, edition, Path(out) if out else None, pool, self._progress)

    def compute(self, year: int | None = None) -> Result:
        """The emissions of all that stands, or of one year, under today's settings."""
        return Result(self._standing(None if year is None else (str(year),)))

    def explain_total(
        self,
        pollutant: str | None = None,
        *,
        region: str | None = None,
        source: str | None = None,
        period: str | None = None,
        edition: str | None = None,
        most_rows: int | None = None,
    ) -> str:
        """A total, of what stands or of an edition, broken down to its submissions and rows."""
        if edition:
            with self._open() as held:
                inventory = report_of(publishing.find(held, edition), held).inventory
        else:
            inventory = self._standing(None)
        return explaining.explain_total(inventory, pollutant, region, source, period, most_rows)

    def explain(self, submission: int, sheet: str, row: int, *, edition: str | None = None) -> str:
        """One row of a stored submission, under today's methods or an edition's."""
        with self._open() as held:
            stored, settings = submission_in(held, submission), self.settings
            settings, local = (
                method_of(publishing.find(held, edition), held)
                if edition
                else (settings, load_local_table(settings))
            )
            as_read = Settings.parse(settings.model_dump() | {"input": stored.reading}, stored.name)
            file = InputFile(held.originals / stored.original, stored.name, stored.filed_as)
        if sha256_of(file.path) != stored.sha256:
            raise AsphaltBatchError(f"{file.path} has been altered. Restore it from a backup.")
        decision = (
            ["", stored.decided, "It was held:", *map(str, stored.question)]
            if stored.decisions
            else []
        )
        return "\n".join([explaining.explain_row(file, sheet, row, as_read, local), *decision])

    def export_nfr(
        self,
        year: exports.Years,
        out: PathLike,
        *,
        into: PathLike | None = None,
        edition: str | None = None,
        force: bool = False,
    ) -> exports.Export:
        years = exports.years_in(year)
        return exports.write_nfr(
            self._for_export(years, edition), years, Path(out), into, force=force
        )

    def export_ff10(
        self, year: int, out: PathLike, *, edition: str | None = None
    ) -> exports.Export:
        return exports.write_ff10(self._for_export([year], edition), year, Path(out))

    def export_audit(
        self, year: int, out: PathLike, *, edition: str | None = None
    ) -> exports.Export:
        """The audit workbook of a year as it stands, or of an edition."""
        with self._open() as held:
            if edition:
                draft = Draft.as_published(publishing.find(held, edition), held)
            else:
                history, settings = History.today(held), self.settings
                draft = Draft.of(f"{year}-12", history, settings, load_local_table(settings))
                draft.inventory.outstanding = outstanding(held, [str(year)])
        inventory = draft.inventory
        report = Report(inventory, "", coverage=account(inventory.rows, inventory.settings))
        return exports.write_audit_workbook(report, draft.activity, Path(out))

    def year_of(self, edition: str) -> int:
        with self._open() as held:
            return int(publishing.find(held, edition)["month"][:4])

    def _for_export(self, years: list[int] | None, edition: str | None) -> Inventory:
        if not edition:
            own = None if years is None else list(map(str, years))
            return self._standing(own and years_around(own), own)
        with self._open() as held:
            inventory = Draft.as_published(publishing.find(held, edition), held).inventory
        # The codes decide no figure, so they are today's.
        inventory.settings = inventory.settings.model_copy(update={"export": self.settings.export})
        return inventory

    def _standing(
        self, years: Collection[str] | None, concerned: Collection[str] | None = None
    ) -> Inventory:
        settings = self.settings
        with self._open() as held:
            history = History.behind(held, settings, years)
            rows, left_out = (
                history.activity(settings, years),
                outstanding(held, concerned or years),
            )
        inventory = reviewed(history.inventory(rows, settings, load_local_table(settings)))
        inventory.outstanding = left_out
        return inventory


def submission_in(held: Store, number: int) -> Submission:
    if number not in held.submissions:
        raise UsageError(f"There is no submission {number}. `asphalt-batch status` lists them.")
    return held.submissions[number]
