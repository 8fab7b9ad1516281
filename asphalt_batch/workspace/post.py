"""The mail that a workspace has to send."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from asphalt_batch.common.text import name_key
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.mail import letters
from asphalt_batch.mail.letters import Letter
from asphalt_batch.reporting.content.report import Alert, Report
from asphalt_batch.settings import Settings
from asphalt_batch.workspace.editions import draft, outdated
from asphalt_batch.workspace.outstanding import open_rejections
from asphalt_batch.workspace.receipts import folder_of, own_inventory
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission


def _existing(stem: Path) -> list[Path]:
    return [path for ending in ("xlsx", "html") if (path := Path(f"{stem}.{ending}")).is_file()]


def for_edition(
    store: Store,
    manifest: draft.Manifest,
    settings: Settings,
    local: LocalTable,
    report: Report | None = None,
) -> Iterator[Letter]:
    files = _existing(store.folder.parent / "reports" / manifest["name"] / "summary")
    whole = cache(lambda: report or draft.report_of(manifest, store))
    differences = cache(lambda: list(outdated.differences(store, [manifest], settings, local)))

    def built(region: str) -> Report:
        told = filter(None, (each.in_words(region) for each in differences()))
        own = whole().of_region(region) if region else whole()
        if region and settings.series.late_months:  # its estimates move with the others
            return own
        return replace(own, cautions=[Alert("This edition is out of date", each) for each in told])

    title, regions = draft.title_of(manifest), manifest["regions"]
    return letters.for_report(manifest["name"], title, regions, built, files, settings.email)


def for_submissions(
    store: Store, submissions: list[Submission], settings: Settings, local: LocalTable
) -> Iterator[Letter]:
    together = cache(partial(own_inventory, store, submissions, settings, local))

    def built(submission: Submission, region: str) -> Report:
        own = [each for each in together().workbooks if each.report == submission.filed_as]
        report = Report(together().of_workbooks(own), f"Asphalt emissions: {submission.name}")
        told = [
            line for name, line in submission.changes if name_key(region or name) == name_key(name)
        ]
        return replace(report.of_region(region) if region else report, changes=told)

    for each in submissions:
        files = _existing(folder_of(each, store.folder.parent) / f"{each.filed_as}.report")
        # With the regions' names as they stand, which may be respelt.
        regions = [*each.regions, *(region for region, _ in each.changes)]
        yield from letters.for_report(
            f"submission-{each.id:04}",
            f"Asphalt submission {each.id} accepted",
            regions,
            partial(built, each),
            files,
            settings.email,
        )


def for_open_rejections(store: Store, settings: Settings) -> Iterator[Letter]:
    for each in reversed(open_rejections(store)):
        marked_up = folder_of(each, store.folder.parent) / f"{each.filed_as}.problems.xlsx"
        if marked_up.is_file():
            key = f"rejected-{each.id:04}"
            workbook = each.as_workbook()
            workbook.regions = tuple(dict.fromkeys(map(settings.inventory.name_of, each.regions)))
            yield from letters.for_rejection(key, workbook, marked_up, settings.email)
