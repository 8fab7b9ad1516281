"""The letters that a workspace sends: for editions, accepted files and rejected files."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cache, partial
from pathlib import Path

from asphalt_batch.batch.intake import may_be_sent_back
from asphalt_batch.common.text import name_key
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.mail import letters
from asphalt_batch.mail.letters import Letter
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.settings import Settings
from asphalt_batch.workspace.editions.manifest import Manifest, summary_files, title_of
from asphalt_batch.workspace.editions.outdated import outdated_editions
from asphalt_batch.workspace.editions.publishing import published_report
from asphalt_batch.workspace.mail_origins import Contacts
from asphalt_batch.workspace.outstanding import open_rejections
from asphalt_batch.workspace.receipts import inventory_of_submissions, output_path
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission


def letters_for_edition(
    store: Store,
    manifest: Manifest,
    settings: Settings,
    local: LocalTable,
    report: Report | None = None,
) -> Iterator[Letter]:
    """The letters that carry an edition. Pass its `report` if that has just been computed."""
    # Both are slow, so they are only computed if some letter has not been sent yet.
    whole_report = cache(lambda: report or _with_map(published_report(manifest, store), settings))
    outdated = cache(lambda: list(outdated_editions(store, [manifest], settings, local)))

    def report_for(region: str) -> Report:
        """One region's part of the report, or all of it for '', with any out-of-date warning."""
        part = whole_report().of_region(region) if region else whole_report()
        if region and settings.series.late_months:
            # Its estimates depend on other regions, so a warning would reveal their changes.
            return part
        warnings = [edition.warning(region) for edition in outdated()]
        return replace(part, cautions=[warning for warning in warnings if warning])

    return letters.for_report(
        manifest["name"],
        title_of(manifest),
        manifest["regions"],
        report_for,
        summary_files(store, manifest),
        settings.email,
    )


def _with_map(report: Report, settings: Settings) -> Report:
    """Give a published report today's map and FIPS codes, which decide none of its figures."""
    published = report.inventory.settings
    with_map = published.report.model_copy(update={"map": settings.report.map})
    merged = published.model_copy(update={"report": with_map, "export": settings.export})
    return replace(report, inventory=replace(report.inventory, settings=merged))


def letters_for_submissions(
    store: Store, submissions: list[Submission], settings: Settings, local: LocalTable
) -> Iterator[Letter]:
    """The letters that confirm accepted submissions, each with its report."""
    inventory = cache(partial(inventory_of_submissions, store, submissions, settings, local))

    def report_for(submission: Submission, region: str) -> Report:
        """One region's part of the submission's report, or all of it for ''."""
        workbooks = [book for book in inventory().workbooks if book.report == submission.filed_as]
        report = Report(
            inventory().of_workbooks(workbooks), f"Asphalt emissions: {submission.name}"
        )
        changes = [
            sentence
            for changed_region, sentence in submission.changes
            if not region or name_key(changed_region) == name_key(region)
        ]
        return replace(report.of_region(region) if region else report, changes=changes)

    for submission in submissions:
        reports = [output_path(store, submission, end) for end in ("report.xlsx", "report.html")]
        # The changes have each region's preferred name, which the file may have spelt differently.
        regions = [*submission.regions, *(region for region, _sentence in submission.changes)]
        yield from letters.for_report(
            f"submission-{submission.id:04}",
            f"Asphalt submission {submission.id} accepted",
            regions,
            partial(report_for, submission),
            list(filter(Path.is_file, reports)),
            settings.email,
        )


def letters_for_rejections(store: Store, settings: Settings) -> Iterator[Letter]:
    """The letters that return each rejected file which still waits for a correction."""
    contacts = Contacts(settings)
    for submission in reversed(open_rejections(store)):
        marked_up_copy = output_path(store, submission, "problems.xlsx")
        if marked_up_copy.is_file() and may_be_sent_back(submission.problems):
            workbook = submission.as_workbook()
            preferred_names = map(settings.inventory.name_of, submission.regions)
            workbook.regions = tuple(dict.fromkeys(preferred_names))
            key = f"rejected-{submission.id:04}"
            workbook.sender_regions = contacts.regions_of(submission.mail_sender)
            yield from letters.for_rejection(key, workbook, marked_up_copy, settings.email)
