"""Who gets which mail. A regional contact never gets another region's figures."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from asphalt_batch.common.text import name_key
from asphalt_batch.messages import grouped_errors, message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.output_folder import OutputFolder
from asphalt_batch.reporting.outputs import SUMMARY_ROWS, write_report
from asphalt_batch.reporting.web.mail_content import MailContent, rejection_mail, report_mail
from asphalt_batch.settings import EmailSettings
from asphalt_batch.workbook.results import Workbook


@dataclass(frozen=True)
class Letter:
    """A mail that is to be sent. Its content is only built if someone still needs it."""

    # Names its files in the outbox. A letter with the same key is the same mail.
    key: str
    subject: str
    to: tuple[str, ...]
    # What it contains, in a few words, for a dry run.
    description: str
    # Builds the content, given a folder for any files that it has to write.
    content: Callable[[Path], MailContent]
    # The regions whose contacts it is for, and whether the setting `to` gets it if they have none.
    regions: tuple[str, ...] = ()
    else_to_all: bool = True


def recipients_for(
    email: EmailSettings, regions: Sequence[str], else_to_all: bool
) -> tuple[str, ...]:
    """Those who are contacts of all the regions. If none are, `email.to` with `else_to_all`."""
    contacts_by_region = {name_key(name): contacts for name, contacts in email.regions.items()}
    contact_lists = [contacts_by_region.get(name_key(region), ()) for region in regions]
    candidates = contact_lists[0] if contact_lists else ()
    shared = tuple(
        address for address in candidates if all(address in contacts for contacts in contact_lists)
    )
    return shared or (email.to if else_to_all else ())


def require_recipients(email: EmailSettings) -> None:
    """Raise UsageError unless the [email] settings are complete, and safe to send with."""
    if not (email.to or any(email.regions.values())):
        raise UsageError(message("mail-no-recipient"))
    if email.host and not email.sender:
        raise UsageError(message("mail-no-sender"))
    if email.host and email.username and email.security == "none":
        raise UsageError(message("mail-unencrypted-login"))


def slug(text: str) -> str:
    """A plain file name for the text. A short hash keeps similar texts apart."""
    letters = re.sub("[^a-z0-9]+", "-", text.casefold()).strip("-")[:40]
    short_hash = hashlib.sha256(name_key(text).encode()).hexdigest()[:6]
    return f"{letters}-{short_hash}".lstrip("-")


def for_report(
    key: str,
    subject: str,
    regions: Sequence[str],
    build_report: Callable[[str], Report],
    attachments: Sequence[Path],
    email: EmailSettings,
) -> Iterator[Letter]:
    """The whole report for `email.to`, and each region's own report for its contacts.

    `build_report` takes a region's name, or '' for the whole report, which has the `attachments`.
    """
    if email.to:
        description = f"all figures, with {' and '.join(path.name for path in attachments)}"
        yield Letter(
            key,
            subject,
            email.to,
            description,
            lambda _: report_mail(build_report(""), attachments),
        )
    region_by_key = {name_key(region): region for region in regions}
    for name, contacts in email.regions.items():
        if contacts and name_key(name) in region_by_key:
            # The subject takes the name from the settings: workbook text never enters a header.
            title = f"{subject}: {name}"
            yield Letter(
                key=f"{key}-{slug(name)}",
                subject=title,
                to=contacts,
                description=f"the figures of {name} only",
                content=partial(
                    _regional_content, build_report, region_by_key[name_key(name)], title
                ),
                regions=(name,),
                else_to_all=False,
            )


def _regional_content(
    build_report: Callable[[str], Report], region: str, title: str, folder: Path
) -> MailContent:
    """Write one region's summary into `folder`, and return the mail with those files attached."""
    report = replace(build_report(region), title=title, most_rows=SUMMARY_ROWS)
    files = write_report(report, OutputFolder(folder), "summary")
    return report_mail(report, list(files.values()))


def for_rejection(
    key: str, workbook: Workbook, marked_up: Path, email: EmailSettings
) -> Iterator[Letter]:
    """The letter that returns a rejected workbook's marked-up copy, if anyone can get it.

    It goes to the regions' contacts only if nothing in the file can be another region's.
    Otherwise it goes to `email.to`. A contact who mailed the file then gets only the list of
    errors, and not even that if the file names another region: a From line proves nothing.
    """
    regions = workbook.regions if workbook.all_read else ()
    subject = "Asphalt workbook needs correcting"
    content = rejection_mail(workbook, marked_up)
    if recipients := recipients_for(email, regions, else_to_all=True):
        yield Letter(key, subject, recipients, marked_up.name, lambda _: content, regions)
    own_regions = workbook.sender_regions
    if not regions and set(map(name_key, workbook.regions)) <= set(map(name_key, own_regions)):
        contacts = recipients_for(email, own_regions, else_to_all=False)
        if set(contacts) - set(recipients):
            every_error = {"errors": grouped_errors(workbook.problems), "more": 0}
            errors_only = MailContent(content.template, content.values | every_error)
            yield Letter(
                key=f"{key}-sender",
                subject=subject,
                to=contacts,
                description=f"the errors in {workbook.name}",
                content=lambda _: errors_only,
                regions=own_regions,
                else_to_all=False,
            )
