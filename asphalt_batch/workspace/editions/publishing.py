"""Publishing editions. A published edition never changes."""

from __future__ import annotations

import json
import shutil
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from asphalt_batch.analysis import changes
from asphalt_batch.analysis.coverage import Outstanding
from asphalt_batch.analysis.edition import in_edition
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.files import (
    UNFINISHED,
    flush_to_disk,
    retry_if_locked,
    sha256_of,
    write_whole,
)
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.files.folder import OutputFolder
from asphalt_batch.reporting.files.outputs import Outputs
from asphalt_batch.settings import Settings
from asphalt_batch.version import __version__
from asphalt_batch.workspace.editions.draft import (
    Draft,
    Manifest,
    label_of,
    outstanding_in,
    totals_of,
    years_of,
)
from asphalt_batch.workspace.editions.method import (
    deciding_settings,
    method_digest,
    moved_months,
    moved_years,
)
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.recording import reading_settings
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.schema import FORMAT
from asphalt_batch.workspace.store.submission import now

MANIFEST = "manifest.json"


class Edition(NamedTuple):
    name: str
    path: Path
    # False if nothing had changed since it was published.
    is_new: bool


def is_premature(manifest: Manifest) -> bool:
    """Published before its month began, as from a mistyped month."""
    return bool(manifest["published"][:7] < months_of(label_of(manifest))[0])


def current(store: Store) -> list[Manifest]:
    """Each month's last revision that is not retracted, the earliest month first."""
    editions = sorted(store.editions(), key=lambda each: (each["month"], each["revision"]))
    return list({label_of(each): each for each in editions}.values())


def find(store: Store, which: str | None, *, to_send: bool = False) -> Manifest:
    """By name, or a month's last revision, or that of the latest month which had begun."""
    editions = current(store)
    found = [each for each in store.editions(retracted_too=not to_send) if each["name"] == which]
    found += [each for each in editions if label_of(each) == which]
    if which is None:
        found = [each for each in editions if not is_premature(each)] or editions * (not to_send)
    if not found:
        names = join_words((each["name"] for each in reversed(editions)), most=6)
        remedy = f"There are {names}." if names else "Publish one with `asphalt-batch refresh`."
        lacking = which or ("of a month that had begun" if names else "yet")
        raise UsageError(f"There is no edition {lacking}. {remedy}")
    return found[-1]


def retract(store: Store, which: str) -> list[str]:
    """One edition by its name, or all revisions of a month. Their files stay, with a note."""
    find(store, which, to_send=True)
    names = [each["name"] for each in store.editions() if which in (each["name"], label_of(each))]
    for name in names:
        store.retract(name)
        if (folder := store.folder.parent / "reports" / name).is_dir():
            write_whole(folder / "RETRACTED.txt", f"Retracted {now()}. Do not use it.\n".encode())
    return names


def _previous(editions: list[Manifest], label: str) -> Manifest | None:
    """Its last revision; else that of the year's latest month up to its end."""
    earlier = [each for each in editions if label[:4] <= each["month"] <= months_of(label)[-1]]
    return max(
        earlier, key=lambda e: (label_of(e) == label, e["month"], e["revision"]), default=None
    )


def _changes(store: Store, draft: Draft, previous: Manifest | None) -> pd.DataFrame:
    after, inventory = totals_of(draft.inventory), draft.inventory
    if previous is None:
        return changes.compare(after[:0], after[:0], after)
    # Rows that a new spelling moves to another region are a change of activity, not of method.
    names = Settings.parse({"inventory": previous["settings"]["inventory"]}, previous["name"])
    settings = inventory.settings.model_copy(update={"inventory": names.inventory})
    rows = History.of_edition(store, previous).activity(settings, [previous["month"][:4]])
    rows = rows[map_values(rows.period, lambda period: in_edition(period, previous["month"]), bool)]
    recalculated = Inventory.compute(rows, [], settings, inventory.local)
    return changes.compare(store.read_table(previous["name"]), totals_of(recalculated), after)


def _building(store: Store, name: str) -> Path:
    return store.folder.parent / "reports" / f".{name}{UNFINISHED}"


def complete_interrupted(store: Store) -> list[str]:
    """An edition in the ledger only lacks its final rename; any other draft never counted."""
    published, completed = {each["name"] for each in store.editions(retracted_too=True)}, []
    for folder in (store.folder.parent / "reports").glob(f".inventory-*{UNFINISHED}"):
        name = folder.name.removeprefix(".").removesuffix(UNFINISHED)
        if name in published and not folder.with_name(name).exists():
            retry_if_locked(partial(folder.rename, folder.with_name(name)))
            completed.append(name)
        else:
            shutil.rmtree(folder, ignore_errors=True)
    return completed


def _still_holds(manifest: Manifest, label: str, left_out: list[Outstanding]) -> bool:
    """Whether it is that month's edition, and names the files that are left out today."""
    named = list(outstanding_in(manifest))
    if "outstanding" not in manifest:  # format 1 named none
        named = [each for each in left_out if "" < each.received <= manifest["published"]]
    has_begun_since = is_premature(manifest) and now()[:7] >= months_of(label)[0]
    return label_of(manifest) == label and named == left_out and not has_begun_since


def publish(
    store: Store,
    label: str,
    settings: Settings,
    local: LocalTable,
    workers: Workers,
    progress: Progress,
) -> tuple[Edition | None, Report | None]:
    """A month's or year's edition, or None if nothing stands for it; and its report, if new."""
    reports = store.folder.parent / "reports"
    month, history = months_of(label)[-1], History.behind(store, settings, years_of(label))
    draft, left_out = Draft.of(label, history, settings, local), outstanding(store, [month[:4]])
    previous = _previous(store.editions(), label)
    fingerprint = draft.fingerprint(method_digest(settings, local))
    if (
        previous
        and previous["fingerprint"] == fingerprint
        and _still_holds(previous, label, left_out)
    ):
        return Edition(previous["name"], reports / previous["name"], is_new=False), None
    if not previous and not len(draft.inventory.rows):
        return None, None
    revision = 1 + sum(label_of(each) == label for each in store.editions(retracted_too=True))
    name = f"inventory-{label}" + (f"-rev{revision}" if revision > 1 else "")
    if (reports / name).exists():
        raise AsphaltBatchError(
            f"{reports / name} exists, but the ledger does not know it. Move it away."
        )
    moved = moved_years(store, month[:4], settings, local)
    if previous and label_of(previous) == label:
        moved += filter(
            None, [moved_months(previous, store.read_table(previous["name"]), settings)]
        )
    manifest = {
        "name": name,
        "month": month,
        "whole_year": label != month,
        "recalculated": moved,
        "revision": revision,
        "previous": previous["name"] if previous else "",
        "fingerprint": fingerprint,
        "method": method_digest(settings, local),
        "history": history.for_manifest(),
        "outstanding": [[*each[:2], list(each.regions), each.received] for each in left_out],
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
    retry_if_locked(lambda: building.rename(reports / name))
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
    by_report = {each.filed_as: each for each in store.submissions.values()}
    used = [by_report[workbook.report] for workbook in draft.both_years.workbooks]
    return {
        "published": now(),
        "version": __version__,
        "format": FORMAT,
        "settings": deciding_settings(settings, local),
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
        "regions": sorted(
            {
                *settings.inventory.regions,
                *settings.inventory.expected,
                *unique_values(draft.both_years.rows.region),
            }
        ),
        "totals_kg": draft.inventory.total_kg,
    }
