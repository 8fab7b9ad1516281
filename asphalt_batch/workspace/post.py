"""The mail that a workspace has to send."""

from collections.abc import Iterator
from functools import cache, partial
from pathlib import Path

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.mail import letters
from asphalt_batch.mail.letters import Letter
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.settings import Settings
from asphalt_batch.text import name_key
from asphalt_batch.workspace import editions
from asphalt_batch.workspace.receipts import folder_of, own_inventory
from asphalt_batch.workspace.store import Store, Submission


def _existing(stem: Path) -> list[Path]:
    return [path for ending in ("xlsx", "html") if (path := Path(f"{stem}.{ending}")).is_file()]


def for_edition(
    store: Store, manifest: editions.Manifest, settings: Settings, report: Report | None = None
) -> Iterator[Letter]:
    files = _existing(store.folder.parent / "reports" / manifest["name"] / "summary")

    def built() -> Report:
        return report or editions.report_of(manifest, store)

    return letters.for_report(
        manifest["name"],
        editions.title_of(manifest),
        manifest["regions"],
        built,
        files,
        settings.email,
    )


def for_submissions(
    store: Store, submissions: list[Submission], settings: Settings, local: LocalTable
) -> Iterator[Letter]:
    together = cache(partial(own_inventory, store, submissions, settings, local))

    def built(submission: Submission) -> Report:
        inventory: Inventory = together()
        own = [each for each in inventory.workbooks if each.report == submission.filed_as]
        return Report(inventory.of_workbooks(own), f"Asphalt emissions: {submission.name}")

    for each in submissions:
        files = _existing(folder_of(each, store.folder.parent) / f"{each.filed_as}.report")
        subject = f"Asphalt submission {each.id} accepted"
        yield from letters.for_report(
            f"submission-{each.id:04}",
            subject,
            each.regions,
            partial(built, each),
            files,
            settings.email,
        )


def for_open_rejections(store: Store, settings: Settings) -> Iterator[Letter]:
    """Rejections that no later submission has answered: none of the same file, nor of the same
    name and regions."""
    answered: set[object] = set()
    for each in reversed(store.submissions.values()):
        stem = name_key(Path(each.name).stem.removesuffix(".problems"))
        marks = {each.sha256, (stem, frozenset(map(name_key, each.regions)))}
        marked_up = folder_of(each, store.folder.parent) / f"{each.filed_as}.problems.xlsx"
        if each.status == "rejected" and not marks & answered and marked_up.is_file():
            yield from letters.for_rejection(
                f"rejected-{each.id:04}", each.as_workbook(), marked_up, settings.email
            )
        answered |= marks
