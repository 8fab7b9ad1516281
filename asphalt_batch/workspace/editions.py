"""Publishing editions. A published edition never changes."""

from __future__ import annotations

import hashlib
import json
import shutil
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis import changes
from asphalt_batch.analysis.activity import content_digest, row_hashes
from asphalt_batch.analysis.edition import EditionFigures, in_edition
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import reviewed
from asphalt_batch.analysis.totals import estimated, total
from asphalt_batch.errors import AsphaltBatchError, UsageError
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.files import UNFINISHED, flush_to_disk, patiently, sha256_of
from asphalt_batch.frames import (
    distinct,
    per_value,
)
from asphalt_batch.periods import month_title, months_of, shift
from asphalt_batch.progress import Progress
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.files.folder import OutputFolder
from asphalt_batch.reporting.files.outputs import Outputs
from asphalt_batch.settings import Settings
from asphalt_batch.text import listing
from asphalt_batch.version import __version__
from asphalt_batch.workers import Workers
from asphalt_batch.workspace.recording import reading_settings
from asphalt_batch.workspace.standing import accepted, inventory_of, standing_rows
from asphalt_batch.workspace.store import FORMAT, Store, Submission, now

Manifest = dict[str, Any]
MANIFEST = "manifest.json"
_DECIDING = {"methods", "uncertainty", "quality", "report", "inventory"}


class Edition(NamedTuple):
    name: str
    path: Path
    # False if nothing had changed since it was published.
    is_new: bool


def title_of(manifest: Manifest) -> str:
    revision = f", revision {manifest['revision']}" if manifest["revision"] > 1 else ""
    return f"Asphalt inventory, {month_title(manifest['month'])}{revision}"


def find(store: Store, which: str | None) -> Manifest:
    """By name, or a month's last revision, or the latest month's."""
    editions = sorted(store.editions(), key=lambda each: (each["month"], each["revision"]))
    found = [each for each in editions if which in (None, each["month"], each["name"])]
    if not found:
        names = listing((each["name"] for each in reversed(editions)), most=6)
        remedy = f"There are {names}." if names else "Publish one with `asphalt-batch refresh`."
        raise UsageError(f"There is no edition{f' {which}' if which else ' yet'}. {remedy}")
    return found[-1]


def totals_of(inventory: Inventory) -> pd.DataFrame:
    return estimated(inventory.cells(), [*changes.KEYS, "emission_kg"])


@dataclass
class Draft:
    """An edition's rows, computed beside the year before, which it is compared with."""

    month: str
    both_years: Inventory
    inventory: Inventory

    @classmethod
    def of(
        cls,
        month: str,
        rows: pd.DataFrame,
        submissions: Sequence[Submission],
        settings: Settings,
        local: LocalTable,
    ) -> Draft:
        rows = standing_rows(rows, (month[:4], shift(month, -12)[:4]))
        rows = rows[per_value(rows.period, lambda p: not p or months_of(p)[0] <= month, bool)]
        both_years = reviewed(inventory_of(rows, submissions, settings, local))
        own = per_value(both_years.rows.period, lambda period: in_edition(period, month), bool)
        return cls(
            month,
            both_years,
            both_years.only(own, lambda f: not f.period or in_edition(f.period, month)),
        )

    def report(self, manifest: Manifest, changed: pd.DataFrame) -> Report:
        expected = self.inventory.settings.inventory.regions
        figures = EditionFigures.of(
            manifest["name"], self.month, self.both_years, expected, manifest["previous"], changed
        )
        return Report(self.inventory, title_of(manifest), figures)

    def fingerprint(self, method: str) -> str:
        """Of all that the edition shows: its rows, its results, its method and its trend."""
        inventory, booked = self.inventory, self.both_years.booked()
        shown = booked[per_value(booked.month, lambda m: m >= shift(self.month, -12), bool)]
        keys = ["region", "source", "month"]
        trend = estimated(total(shown, *keys), [*keys, "pollutant", "emission_kg"])
        # Rounded, so that another machine's last digit makes no revision.
        trend = trend.assign(emission_kg=trend.emission_kg.astype(np.float32).astype(float))
        parts = [method, content_digest(row_hashes(trend))]
        for rows in (inventory.rows, inventory.allocation):
            parts += [
                content_digest(rows.content.to_numpy()),
                *sorted(distinct(rows.report)),
            ]
        return hashlib.sha256(json.dumps(parts).encode()).hexdigest()


def _deciding_settings(settings: Settings, local: LocalTable) -> dict[str, Any]:
    deciding = settings.model_dump(mode="json", include=_DECIDING)
    deciding["methods"]["local_factors"] = local.name or None
    return deciding


def _method_digest(settings: Settings, local: LocalTable) -> str:
    """By meaning, so that saving the factor table again, or a new default, is no change."""
    chosen = settings.model_dump(mode="json", include=_DECIDING, exclude_defaults=True)
    chosen.get("methods", {}).pop("local_factors", None)
    chosen = {name: section for name, section in chosen.items() if section}
    own = sorted(repr(each.factor) for each in local.factors)
    return hashlib.sha256(json.dumps([chosen, own], sort_keys=True).encode()).hexdigest()


def _previous(editions: list[Manifest], month: str) -> Manifest | None:
    """This month's last revision; else that of the year's latest earlier month."""
    earlier = [each for each in editions if month[:4] <= each["month"] <= month]
    return max(earlier, key=lambda each: (each["month"], each["revision"]), default=None)


def _changes(store: Store, draft: Draft, previous: Manifest | None) -> pd.DataFrame:
    after, inventory = totals_of(draft.inventory), draft.inventory
    if previous is None:
        return changes.compare(after[:0], after[:0], after)
    submissions = [store.submissions[each["id"]] for each in previous["submissions"]]
    rows = standing_rows(store.rows_of(submissions), (previous["month"][:4],))
    rows = rows[per_value(rows.period, lambda period: in_edition(period, previous["month"]), bool)]
    recalculated = Inventory.compute(rows, [], inventory.settings, inventory.local)
    return changes.compare(store.read_table(previous["name"]), totals_of(recalculated), after)


def _building(store: Store, name: str) -> Path:
    return store.folder.parent / "reports" / f".{name}{UNFINISHED}"


def complete_interrupted(store: Store) -> list[str]:
    """An edition in the ledger only lacks its final rename; any other draft never counted."""
    published, completed = {each["name"] for each in store.editions()}, []
    for folder in (store.folder.parent / "reports").glob(f".inventory-*{UNFINISHED}"):
        name = folder.name.removeprefix(".").removesuffix(UNFINISHED)
        if name in published and not folder.with_name(name).exists():
            patiently(partial(folder.rename, folder.with_name(name)))
            completed.append(name)
        else:
            shutil.rmtree(folder, ignore_errors=True)
    return completed


def publish(
    store: Store,
    month: str,
    settings: Settings,
    local: LocalTable,
    workers: Workers,
    progress: Progress,
) -> tuple[Edition | None, Report | None]:
    """The month's edition, or None if nothing stands for it; and its report, if it is new."""
    reports = store.folder.parent / "reports"
    submissions = accepted(store, (month[:4], shift(month, -12)[:4]))
    draft = Draft.of(month, store.rows_of(submissions), submissions, settings, local)
    previous = _previous(store.editions(), month)
    fingerprint = draft.fingerprint(_method_digest(settings, local))
    revised = previous if previous and previous["month"] == month else None
    if revised and revised["fingerprint"] == fingerprint:
        return Edition(revised["name"], reports / revised["name"], is_new=False), None
    if not previous and not len(draft.inventory.rows):
        return None, None
    revision = revised["revision"] + 1 if revised else 1
    name = f"inventory-{month}" + (f"-rev{revision}" if revised else "")
    if (reports / name).exists():
        raise AsphaltBatchError(
            f"{reports / name} exists, but the ledger does not know it. Move it away."
        )
    manifest = {
        "name": name,
        "month": month,
        "revision": revision,
        "previous": previous["name"] if previous else "",
        "fingerprint": fingerprint,
        **_manifest(store, draft, settings, local),
    }
    report = draft.report(manifest, changed := _changes(store, draft, previous))
    building = _building(store, name)
    written = write_edition(report, building, workers, progress)
    manifest["files"] = {file: sha256_of(path) for file, path in sorted(written.items())}
    (building / MANIFEST).write_text(json.dumps(manifest, indent=1, ensure_ascii=False), "utf-8")
    for path in building.iterdir():
        flush_to_disk(path)
    store.write_table(name, totals_of(draft.inventory))
    store.write_table(f"{name}-changes", changed)
    store.add_edition(manifest)
    patiently(lambda: building.rename(reports / name))
    return Edition(name, reports / name, is_new=True), report


def write_edition(
    report: Report, folder: Path, workers: Workers, progress: Progress
) -> dict[str, Path]:
    assert report.edition
    outputs = Outputs(OutputFolder(folder), workers)
    outputs.add_summary(report, changes=report.edition.changes)
    return outputs.write(progress)


def _manifest(store: Store, draft: Draft, settings: Settings, local: LocalTable) -> Manifest:
    kept = ""
    if settings.methods.local_factors:
        sha256, kept = store.keep_original(settings.methods.local_factors)
        if sha256 != local.sha256:
            raise AsphaltBatchError("The local factors changed while they were in use. Run again.")
    by_report = {each.filed_as: each for each in accepted(store)}
    used = [by_report[workbook.report] for workbook in draft.both_years.workbooks]
    return {
        "published": now(),
        "version": __version__,
        "format": FORMAT,
        "settings": _deciding_settings(settings, local),
        "local_factors": {
            "original": kept,
            "sha256": local.sha256,
            "reading": reading_settings(settings),
        }
        if kept
        else None,
        "submissions": [
            {key: getattr(each, key) for key in ("id", "name", "sha256", "original", "reading")}
            for each in used
        ],
        "regions": sorted({*settings.inventory.regions, *distinct(draft.both_years.rows.region)}),
        "totals_kg": draft.inventory.total_kg,
    }


def method_of(manifest: Manifest, store: Store) -> tuple[Settings, LocalTable]:
    """The settings and local factors that an edition was published with."""
    kept = manifest["local_factors"]
    settings = Settings.parse(
        manifest["settings"] | {"input": kept["reading"] if kept else {}}, manifest["name"]
    )
    return settings, load_local_table(
        settings, store.originals / kept["original"] if kept else None
    )


def report_of(manifest: Manifest, store: Store) -> Report:
    """A published edition again, from the stored activity."""
    submissions = [store.submissions[each["id"]] for each in manifest["submissions"]]
    draft = Draft.of(
        manifest["month"], store.rows_of(submissions), submissions, *method_of(manifest, store)
    )
    published = store.read_table(manifest["name"])
    if len(changes.compare(published, published, totals_of(draft.inventory))):
        raise AsphaltBatchError(
            f"This version computes other figures than {manifest['name']} has. "
            f"Publish a revision with `asphalt-batch refresh {manifest['month']}`."
        )
    return draft.report(manifest, store.read_table(f"{manifest['name']}-changes"))
