"""Computing, publishing and retracting editions. A published edition never changes."""

from __future__ import annotations

import hashlib
import json
import shutil
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import content_digest, row_hashes
from asphalt_batch.analysis.coverage import Outstanding
from asphalt_batch.analysis.edition import (
    CHANGE_COLUMNS,
    EditionFigures,
    changes_between,
    in_edition,
    with_causes,
)
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import run_quality_checks
from asphalt_batch.analysis.totals import estimated_totals, total
from asphalt_batch.common.files import (
    UNFINISHED,
    flush_to_disk,
    retry_if_locked,
    sha256_of,
    write_whole,
)
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.periods import FIRST_YEAR, add_months, months_of
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.output_folder import OutputFolder
from asphalt_batch.reporting.outputs import Outputs
from asphalt_batch.settings import Settings
from asphalt_batch.version import __version__
from asphalt_batch.workspace.editions.manifest import (
    MANIFEST_FILE,
    Manifest,
    edition_folder,
    find_edition,
    is_premature,
    label_of,
    method_digest,
    method_of,
    method_settings,
    outstanding_in,
    summary_files,
    title_of,
    year_of_edition,
)
from asphalt_batch.workspace.editions.outdated import (
    edition_totals,
    in_edition_periods,
    method_changes_in_other_years,
    season_change,
)
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.recording import reading_settings
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.schema import FORMAT
from asphalt_batch.workspace.store.submission import now


class Edition(NamedTuple):
    """A published edition, and the folder with its files."""

    name: str
    path: Path
    # False if it had been published before, and nothing has changed since.
    is_new: bool


def _years_shown(label: str) -> list[str]:
    """A month's edition shows its year and the year before. A year's shows all up to its own."""
    year = int(label[:4])
    first_year = FIRST_YEAR if label.isdigit() else year - 1
    return [str(shown) for shown in range(first_year, year + 1)]


@dataclass
class Draft:
    """An edition's computed figures, with those of the earlier years that it is compared with."""

    # The edition's last month.
    month: str
    # The validated rows of all those years, with every column.
    activity: pd.DataFrame
    with_earlier_years: Inventory
    # The edition's own year, up to its month.
    inventory: Inventory

    @classmethod
    def of(cls, label: str, history: History, settings: Settings, local: LocalTable) -> Draft:
        """Compute the edition of a month or year from the rows that count in `history`."""
        month = months_of(label)[-1]

        def has_begun(period: str) -> bool:
            return not period or months_of(period)[0] <= month

        rows = history.activity(settings, _years_shown(label))
        rows = rows[map_values(rows.period, has_begun, bool)]
        all_years = run_quality_checks(history.inventory(rows, settings, local))
        inventory = all_years.only(
            map_values(all_years.rows.period, lambda period: in_edition(period, month), bool),
            lambda warning: not warning.period or in_edition(warning.period, month),
        )
        inventory.context = all_years
        return cls(month, rows, all_years, inventory)

    @classmethod
    def recomputed(cls, manifest: Manifest, store: Store) -> Draft:
        """Compute a published edition again, from its stored rows, settings and local factors."""
        history = History.of_edition(store, manifest)
        settings, local = method_of(manifest, store)
        return cls.of(label_of(manifest), history, settings, local)

    @classmethod
    def as_published(cls, manifest: Manifest, store: Store) -> Draft:
        """As `recomputed`, but it raises an error unless the totals equal the published ones."""
        draft = cls.recomputed(manifest, store)
        published = store.read_table(manifest["name"])
        if len(changes_between(published, published, edition_totals(draft.inventory))):
            raise AsphaltBatchError(
                message("edition-not-reproducible", name=manifest["name"], label=label_of(manifest))
            )
        draft.inventory.outstanding = outstanding_in(manifest)
        return draft

    def report(self, manifest: Manifest, changes_table: pd.DataFrame) -> Report:
        """The edition's report. `changes_table` has the columns of changes.csv."""
        self.inventory.outstanding = outstanding_in(manifest)
        figures = EditionFigures.of(
            self.month, self.with_earlier_years, manifest["previous"], changes_table
        )
        figures.whole_year = manifest.get("whole_year", False)
        figures.recalculated = manifest.get("recalculated", ())
        history = self.with_earlier_years if figures.whole_year else None
        return Report(
            self.inventory, title_of(manifest), figures, coverage=figures.this_year, history=history
        )

    def fingerprint(self, method: str) -> str:
        """A hash of all that the edition shows: its `method` digest, its trend and its rows."""
        monthly = self.with_earlier_years.by_activity_month()
        first_month = add_months(self.month, -12)
        monthly = monthly[map_values(monthly.month, lambda month: month >= first_month, bool)]
        keys = ["region", "source", "month"]
        trend = estimated_totals(total(monthly, *keys), [*keys, "pollutant", "emission_kg"])
        # Rounded, so that another computer's last digit does not cause a revision.
        trend = trend.assign(emission_kg=trend.emission_kg.astype(np.float32).astype(float))
        parts = [method, content_digest(row_hashes(trend))]
        for rows in (self.inventory.rows, self.inventory.allocation):
            parts += [content_digest(rows.content.to_numpy()), *sorted(unique_values(rows.report))]
        if self.inventory.settings.inventory.limits:
            # January's twelve months reach further back than the trend, and go by facility.
            parts.append(content_digest(self.with_earlier_years.rows.content.to_numpy()))
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def stored_changes(manifest: Manifest, store: Store) -> pd.DataFrame:
    """The edition's changes from the one before it, as `with_causes` gave them."""
    return store.read_table(f"{manifest['name']}-changes")


def published_report(manifest: Manifest, store: Store) -> Report:
    """The report of a published edition, computed again from the store."""
    return Draft.as_published(manifest, store).report(manifest, stored_changes(manifest, store))


def publish(
    store: Store,
    label: str,
    settings: Settings,
    local: LocalTable,
    workers: Workers,
    progress: Progress,
) -> tuple[Edition | None, Report | None]:
    """Publish the edition of a month or a year, unless its last revision is still right.

    Returns the edition, or None if there are no figures for it; and its report, if it is new.
    """
    month = months_of(label)[-1]
    history = History.needed_for(store, settings, _years_shown(label))
    draft = Draft.of(label, history, settings, local)
    not_counted = outstanding(store, [month[:4]])
    method = method_digest(settings, local)
    fingerprint = draft.fingerprint(method)
    previous = _previous_edition(store.editions(), label)
    if previous and _is_up_to_date(previous, label, fingerprint, not_counted):
        name = previous["name"]
        summary_files(store, previous)  # An edition whose reports are gone is not up to date.
        return Edition(name, edition_folder(store, name), is_new=False), None
    if not previous and draft.inventory.rows.empty:
        return None, None

    revision = 1 + sum(label_of(other) == label for other in store.editions(retracted_too=True))
    name = f"inventory-{label}-rev{revision}" if revision > 1 else f"inventory-{label}"
    folder = edition_folder(store, name)
    if folder.exists():
        raise AsphaltBatchError(message("edition-folder-exists", folder=folder))
    recalculations = method_changes_in_other_years(store, month[:4], settings, local)
    if previous and label_of(previous) == label:
        previous_totals = store.read_table(previous["name"])
        recalculations += filter(None, [season_change(previous, previous_totals, settings)])
    manifest = {
        "name": name,
        "month": month,
        "whole_year": label != month,
        "recalculated": [notice.as_text() for notice in recalculations],
        "revision": revision,
        "previous": previous["name"] if previous else "",
        "fingerprint": fingerprint,
        "method": method,
        "history": history.for_manifest(),
        "outstanding": [
            [file.name, file.state, list(file.regions), file.received] for file in not_counted
        ],
        **_provenance(store, draft, settings, local),
    }
    totals = edition_totals(draft.inventory)
    changes_table = _changes_since(previous, draft.inventory, store, settings, local)
    report = draft.report(manifest, changes_table)

    # The edition counts once the ledger has it. `complete_interrupted` can do the last step.
    unfinished = folder.with_name(f".{name}{UNFINISHED}")
    paths = write_edition(report, unfinished, workers, progress)
    manifest["files"] = {file: sha256_of(path) for file, path in sorted(paths.items())}
    manifest_text = json.dumps(manifest, indent=1, ensure_ascii=False)
    (unfinished / MANIFEST_FILE).write_text(manifest_text, "utf-8")
    for path in unfinished.iterdir():
        flush_to_disk(path)
    store.write_table(name, totals)
    store.write_table(f"{name}-changes", changes_table)
    store.add_edition(manifest)
    retry_if_locked(lambda: unfinished.rename(folder))
    return Edition(name, folder, is_new=True), report


def write_edition(
    report: Report, folder: Path, workers: Workers, progress: Progress
) -> dict[str, Path]:
    """Write an edition's reports and CSV files in `folder`. Returns their paths by name."""
    assert report.edition
    outputs = Outputs(OutputFolder(folder), workers)
    outputs.add_summary(report, changes=report.edition.changes.filter(CHANGE_COLUMNS))
    return outputs.write(progress)


def _previous_edition(editions: list[Manifest], label: str) -> Manifest | None:
    """The label's last revision; or else the last edition of its year, up to its last month."""
    year, last_month = label[:4], months_of(label)[-1]
    return max(
        (manifest for manifest in editions if year <= manifest["month"] <= last_month),
        key=lambda manifest: (label_of(manifest) == label, manifest["month"], manifest["revision"]),
        default=None,
    )


def _is_up_to_date(
    manifest: Manifest, label: str, fingerprint: str, not_counted: list[Outstanding]
) -> bool:
    """Whether a new edition of `label` would show the same figures and name the same files."""
    if label_of(manifest) != label or manifest["fingerprint"] != fingerprint:
        return False
    if is_premature(manifest) and now()[:7] >= months_of(label)[0]:
        return False  # its period has begun since, so it must become the latest edition
    if "outstanding" not in manifest:  # format 1 named no files, so only later ones are news
        return all("" < file.received <= manifest["published"] for file in not_counted)
    return outstanding_in(manifest) == not_counted


def _changes_since(
    previous: Manifest | None,
    inventory: Inventory,
    store: Store,
    settings: Settings,
    local: LocalTable,
) -> pd.DataFrame:
    """The table for changes.csv: how the `inventory` differs from the previous edition's.

    The previous edition's rows are computed with today's method. That separates the change that
    comes from the method from the change that comes from activity.
    """
    totals = edition_totals(inventory)
    if previous is None:
        changes = changes_between(totals[:0], totals[:0], totals)
        return changes.assign(from_amount_kg=changes.from_activity_kg, from_details_kg=0.0)
    # The old names are used, because rows that a new spelling moves are a change of activity.
    old_names = Settings.parse({"inventory": previous["settings"]["inventory"]}, previous["name"])
    settings = settings.model_copy(update={"inventory": old_names.inventory})
    rows = History.of_edition(store, previous).activity(settings, [year_of_edition(previous)])
    recomputed = Inventory.compute(in_edition_periods(rows, previous["month"]), [], settings, local)
    published = store.read_table(previous["name"])
    changes = changes_between(published, edition_totals(recomputed), totals)
    return with_causes(changes, recomputed, inventory)


def _provenance(store: Store, draft: Draft, settings: Settings, local: LocalTable) -> Manifest:
    """The part of the manifest that says what the edition was made from, and when."""
    by_report = {submission.filed_as: submission for submission in store.submissions.values()}
    used = [by_report[workbook.report] for workbook in draft.with_earlier_years.workbooks]
    regions = {
        *settings.inventory.regions,
        *settings.inventory.expected,
        *unique_values(draft.with_earlier_years.rows.region),
    }
    return {
        "published": now(),
        "version": __version__,
        "format": FORMAT,
        "settings": method_settings(settings, local),
        "local_factors": _keep_local_factors(store, settings, local),
        "submissions": [
            {
                key: getattr(submission, key)
                for key in ("id", "name", "sha256", "original", "reading")
            }
            for submission in used
        ],
        "regions": sorted(regions),
        "totals_kg": draft.inventory.total_kg,
    }


def _keep_local_factors(
    store: Store, settings: Settings, local: LocalTable
) -> dict[str, Any] | None:
    """Copy the local factor file into the store, if there is one. Returns its manifest entry."""
    if not settings.methods.local_factors:
        return None
    sha256, original = store.keep_original(settings.methods.local_factors)
    if sha256 != local.sha256:
        raise AsphaltBatchError(message("edition-factors-changed"))
    return {"original": original, "sha256": sha256, "reading": reading_settings(settings)}


def complete_interrupted(store: Store) -> list[str]:
    """Clean up after a crash during `publish`. Returns the names of the editions it completed.

    An unfinished folder is renamed if the ledger has its edition, and is removed otherwise.
    """
    folders = list((store.workspace_folder / "reports").glob(f".inventory-*{UNFINISHED}"))
    if not folders:
        return []
    published = {manifest["name"] for manifest in store.editions(retracted_too=True)}
    completed = []
    for folder in folders:
        name = folder.name.removeprefix(".").removesuffix(UNFINISHED)
        if name in published and not folder.with_name(name).exists():
            retry_if_locked(partial(folder.rename, folder.with_name(name)))
            completed.append(name)
        else:
            shutil.rmtree(folder, ignore_errors=True)
    return completed


def retract(store: Store, name_or_label: str) -> list[str]:
    """Retract one edition, or all revisions of a label. Returns their names.

    Their files stay, with a note in each folder.
    """
    find_edition(store, name_or_label, to_send=True)  # raises an error if there is none
    names = [
        manifest["name"]
        for manifest in store.editions()
        if name_or_label in (manifest["name"], label_of(manifest))
    ]
    for name in names:
        store.retract(name)
        if (folder := edition_folder(store, name)).is_dir():
            write_whole(folder / "RETRACTED.txt", f"Retracted {now()}. Do not use it.\n".encode())
    return names
