"""The methods of a workspace that only read: its figures, their explanations and exports."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import run_quality_checks
from asphalt_batch.api import SettingsLike, as_settings, explaining
from asphalt_batch.api.exports import Export, ExportJob, Years
from asphalt_batch.api.projecting import Projected, ProjectionJob
from asphalt_batch.api.result import Result
from asphalt_batch.batch.inputs import InputFile, PathLike
from asphalt_batch.common.files import sha256_of
from asphalt_batch.common.progress import Progress, no_progress
from asphalt_batch.common.workers import Workers
from asphalt_batch.exports.request import PreviousEdition
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.messages import has_error, message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.settings import SETTINGS_FILE, Settings
from asphalt_batch.workbook.saved_layouts import LAYOUTS_FOLDER
from asphalt_batch.workspace.editions.manifest import (
    Manifest,
    find_edition,
    is_premature,
    method_of,
)
from asphalt_batch.workspace.editions.publishing import Draft, published_report
from asphalt_batch.workspace.editions.verification import Verification, verify
from asphalt_batch.workspace.operator.roster import ROSTER_FILE, lists_regions, with_roster
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.reconciliation.history import History, with_previous_years
from asphalt_batch.workspace.store import Store, copies
from asphalt_batch.workspace.store.opening import opened
from asphalt_batch.workspace.store.submission import Submission


class WorkspaceFigures:
    """The base class of `Workspace`, with the methods that change nothing in it."""

    def __init__(
        self,
        path: PathLike = ".",
        *,
        settings: SettingsLike = None,
        roster: PathLike | None = None,
        workers: int | None = None,
        progress: Progress = no_progress,
    ) -> None:
        self.path = Path(path)
        self._settings = settings
        self._roster = Path(roster) if roster else None
        self._workers = workers
        self._progress = progress

    @property
    def settings(self) -> Settings:
        """The given settings, or else the workspace's file, with the roster. Read on each use."""
        settings_file = self.path / SETTINGS_FILE
        self._require_settings_and_roster()
        chosen = self._settings or (settings_file if settings_file.exists() else None)
        settings = as_settings(chosen, self._roster)
        if not self._roster:
            settings = with_roster(settings, self.path)
        return settings.with_layouts(self.path / LAYOUTS_FOLDER)

    @contextmanager
    def _open_store(self, *, to_write: bool = False) -> Iterator[Store]:
        """Lock and open the store, with today's spellings of region and facility names."""
        with opened(self.path / "store", to_write=to_write) as store:
            inventory = self.settings.inventory
            store.spellings, store.facilities = inventory.spellings, inventory.facilities
            if to_write:
                self._copy_settings_and_roster()
            yield store

    def _require_settings_and_roster(self) -> None:
        names = [ROSTER_FILE] if self._settings else [SETTINGS_FILE, ROSTER_FILE]
        copies.require_present((self.path / name for name in names), self.path / "store")

    def _copy_settings_and_roster(self) -> None:
        """Keep a copy of each, once it says something. Until then, losing it changes nothing."""
        says_something = {
            SETTINGS_FILE: lambda path: as_settings(path) != Settings(),
            ROSTER_FILE: lists_regions,
        }
        for name, is_filled in says_something.items():
            path, store_folder = self.path / name, self.path / "store"
            # With other settings given, the workspace's own are not used and may have errors.
            with suppress(UsageError):
                if path.is_file() and (
                    copies.copy_of(path, store_folder).exists() or is_filled(path)
                ):
                    copies.keep_copy(path, store_folder)

    def verify(self, edition: str | None = None, *, out: PathLike | None = None) -> Verification:
        """Rebuild an edition from the original workbooks, and confirm its numbers.

        Args:
            edition: Its month or its name. The default is the latest.
            out: A new folder in which to keep the rebuilt edition.

        Returns:
            The outcome, with `ok`, `faults`, and the `corrections` that today's version makes.

        Example:
            >>> workspace.verify("2026-03").ok
        """
        folder = Path(out) if out else None
        if folder and folder.exists() and any(folder.iterdir()):
            raise UsageError(message("verify-folder-not-empty", path=out))
        # An edition has its own settings, so this works even if today's are broken.
        with opened(self.path / "store", to_write=False) as store, Workers(self._workers) as pool:
            return verify(store, edition, folder, pool, self._progress)

    def compute(self, year: int | None = None) -> Result:
        """Compute the emissions of the current figures, with today's settings.

        Args:
            year: One year. The default is all years.

        Returns:
            The emissions as DataFrames, as from `asphalt_batch.compute`.

        Example:
            >>> workspace.compute(2026).totals("region")
        """
        return Result(self._current_inventory(None if year is None else [str(year)]))

    def project(
        self, scenarios: PathLike, base: int | str, years: Years, out: PathLike | None = None
    ) -> Projected:
        """Project the current figures to later years. Nothing in the workspace changes.

        Args:
            scenarios, base, years, out: As for `asphalt_batch.project`.

        Returns:
            Each scenario's emissions, what each measure saves, the notes and the files.

        Example:
            >>> workspace.project("scenarios.xlsx", 2026, [2030, 2035], "projection")
        """
        job = ProjectionJob(scenarios, base, years, out)
        return job.run(*self._current_figures(None, [str(job.base_year)]))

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
        """Break a total down to its submissions and rows.

        Args:
            pollutant: The default is NMVOC.
            region, source, period: Narrow the total. A period is a month, a quarter or a year.
            edition: The month or name of a published edition. The default is the current figures.
            most_rows: List only this many rows. The default is all.

        Returns:
            The explanation, as text.

        Example:
            >>> print(workspace.explain_total("NMVOC", region="North", period="2026-03"))
        """
        if edition:
            with self._open_store() as store:
                inventory = published_report(find_edition(store, edition), store).inventory
        else:
            inventory = self._current_inventory(None)
        return explaining.explain_total(inventory, pollutant, region, source, period, most_rows)

    def explain(self, submission: int, sheet: str, row: int, *, edition: str | None = None) -> str:
        """Show the arithmetic of one row of a stored submission.

        Args:
            submission: Its ID, as `status` lists it.
            sheet: The name of the sheet, or of its source.
            row: The row's number, as Excel shows it.
            edition: Use the methods of this published edition, and not today's.

        Returns:
            The explanation, as text. If the submission was held, it ends with the decision.

        Example:
            >>> print(workspace.explain(3, "Hot mix", 2))
        """
        with self._open_store() as store:
            stored = find_submission(store, submission)
            if edition:
                settings, local_factors = method_of(find_edition(store, edition), store)
            else:
                settings = self.settings
                local_factors = load_local_table(settings)
            # The file is read again with the [input] settings that it arrived under.
            values = settings.model_dump() | {"input": stored.reading}
            settings = Settings.parse(values, stored.name).with_layouts(store.layouts_of(stored))
            file = InputFile(store.originals / stored.original, stored.name, stored.filed_as)
        if sha256_of(file.path) != stored.sha256:
            raise AsphaltBatchError(message("explain-original-changed", path=file.path))
        is_counted = not has_error(stored.problems)
        lines = [
            explaining.explain_row(file, sheet, row, settings, local_factors, is_counted=is_counted)
        ]
        if stored.decisions:
            lines += ["", stored.decided, "It was held:", *map(str, stored.question)]
        return "\n".join(lines)

    def export(
        self, name: str, year: Years, out: PathLike, *, edition: str | None = None, **options: Any
    ) -> Export:
        """Write the workspace's figures in one of the export formats.

        Args:
            name: The format, such as "nfr", "ff10" or "audit". `export --help` lists them.
            year: The year. "nfr" also takes a list of years, "1990-2022" or "all".
            out: The file to write.
            edition: The month or name of a published edition. The default is the current figures.
            options: The format's own options, such as `into` for "nfr".

        Returns:
            The file's path, the notes on it, and whether it is complete.

        Example:
            >>> workspace.export("nfr", 2026, "rows.xlsx", edition="2026-12")
        """
        job = ExportJob(name, year, out, options)
        years = None if job.years is None else [str(number) for number in job.years]
        if job.format.needs_history and years:
            previous = self._previous_edition(years[0], edition, options.get("previous_edition"))
            if edition:
                return job.write(self._published_draft(edition).inventory, previous=previous)
            return job.write(self._current_inventory(None, years), previous=previous)
        if edition:
            draft = self._published_draft(edition)
        elif job.format.needs_activity and years:
            draft = self._draft_of_year(years[0])
        else:
            # The years before and after tell which regions are expected, and help to fill gaps.
            return job.write(self._current_inventory(years and with_previous_years(years), years))
        return job.write(draft.inventory, draft.activity)

    def export_nfr(
        self,
        year: Years,
        out: PathLike,
        *,
        into: PathLike | None = None,
        edition: str | None = None,
        force: bool = False,
    ) -> Export:
        """Write the Annex I rows for asphalt. This is `export("nfr", ...)`, with its result.

        Args:
            year, out, edition: As for `export`.
            into: Your own Annex I workbook. `out` is then a filled copy of it.
            force: With `into`, also write a number over IE, or above the national total.

        Example:
            >>> workspace.export_nfr("all", "new.xlsx", into="annex1.xlsx")
        """
        return self.export("nfr", year, out, edition=edition, into=into, force=force)

    def export_ff10(self, year: int, out: PathLike, *, edition: str | None = None) -> Export:
        """Write a file for SMOKE. This is `export("ff10", ...)`, with its arguments and result.

        Example:
            >>> workspace.export_ff10(2026, "asphalt_ff10.csv")
        """
        return self.export("ff10", year, out, edition=edition)

    def export_audit(self, year: int, out: PathLike, *, edition: str | None = None) -> Export:
        """Write the audit workbook. This is `export("audit", ...)`, with its arguments and result.

        Example:
            >>> workspace.export_audit(2026, "audit.xlsx", edition="2026-03")
        """
        return self.export("audit", year, out, edition=edition)

    def year_of(self, edition: str) -> int:
        """Return the year of the published edition with this month or name.

        Example:
            >>> workspace.year_of("2026-03")
            2026
        """
        with self._open_store() as store:
            return int(find_edition(store, edition)["month"][:4])

    def _published_draft(self, edition: str) -> Draft:
        """Rebuild an edition, with today's export codes, because those decide no figure."""
        with self._open_store() as store:
            draft = Draft.as_published(find_edition(store, edition), store)
        todays_codes = {"export": self.settings.export}
        draft.inventory.settings = draft.inventory.settings.model_copy(update=todays_codes)
        return draft

    def _previous_edition(
        self, year: str, exported: str | None, chosen: str | None
    ) -> PreviousEdition | None:
        """Rebuild the `chosen` edition, or else the one that was most likely submitted last."""
        with self._open_store() as store:
            manifest = (
                find_edition(store, chosen) if chosen else _last_submitted(store, year, exported)
            )
            if manifest is None:
                return None
            try:
                inventory = Draft.as_published(manifest, store).with_earlier_years
            except AsphaltBatchError:
                inventory = None
        return PreviousEdition(
            manifest["name"], manifest["published"], manifest["month"], inventory
        )

    def _draft_of_year(self, year: str) -> Draft:
        """Compute a whole year's current figures as an edition would, but publish nothing."""
        settings = self.settings
        with self._open_store() as store:
            history = History.today(store)
            draft = Draft.of(f"{year}-12", history, settings, load_local_table(settings))
            draft.inventory.outstanding = outstanding(store, [year])
        return draft

    def _current_inventory(
        self, years: Collection[str] | None, reported_years: Collection[str] | None = None
    ) -> Inventory:
        """Compute the current figures of `years`, or of all years if None.

        The inventory names the files that are not counted, for `reported_years` if given.
        """
        _, inventory = self._current_figures(years, reported_years)
        return inventory

    def _current_figures(
        self, years: Collection[str] | None, reported_years: Collection[str] | None
    ) -> tuple[pd.DataFrame, Inventory]:
        """As `_current_inventory`, after the activity table that it was computed from."""
        settings = self.settings
        with self._open_store() as store:
            history = History.needed_for(store, settings, years)
            activity = history.activity(settings, years)
            uncounted_files = outstanding(store, reported_years or years)
        inventory = run_quality_checks(
            history.inventory(activity, settings, load_local_table(settings))
        )
        inventory.outstanding = uncounted_files
        return activity, inventory


def _last_submitted(store: Store, year: str, exported: str | None) -> Manifest | None:
    """The fullest edition of the last year before `year`, or else of `year` itself.

    It is the first revision, since later ones already contain the recalculations. If the edition
    `exported` is named, only those that were published before it count.
    """
    editions = store.editions(retracted_too=True)
    if exported:
        editions = editions[: editions.index(find_edition(store, exported))]
    standing = {manifest["name"] for manifest in store.editions()}
    editions = [one for one in editions if one["name"] in standing and not is_premature(one)]
    of_earlier_years = [one for one in editions if one["month"][:4] < year]
    return max(
        of_earlier_years or [one for one in editions if one["month"][:4] == year],
        key=lambda one: (one["month"], one.get("whole_year", False), -one["revision"]),
        default=None,
    )


def find_submission(store: Store, number: int) -> Submission:
    """Return the submission with this ID. Raises a UsageError if there is none."""
    if number not in store.submissions:
        raise UsageError(message("submission-id-unknown", id=number))
    return store.submissions[number]
