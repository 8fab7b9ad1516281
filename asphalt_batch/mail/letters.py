"""Who gets what. A regional contact never gets another region's figures."""

import hashlib
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path

from asphalt_batch.common.text import name_key
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.files.folder import OutputFolder
from asphalt_batch.reporting.files.outputs import SUMMARY_ROWS, write_report
from asphalt_batch.reporting.web import message
from asphalt_batch.settings import EmailSettings
from asphalt_batch.workbook.verdict import Workbook


@dataclass(frozen=True)
class Letter:
    # Names its files in the outbox; a letter with the same key is the same mail.
    key: str
    subject: str
    to: tuple[str, ...]
    holds: str
    # Given a folder for any files that it has to write. Called only if the mail is needed.
    content: Callable[[Path], message.Content]
    # The regions whose contacts it is for, and whether `to` gets it if they have none.
    regions: tuple[str, ...] = ()
    else_to_all: bool = True


def addresses(email: EmailSettings, regions: Sequence[str], else_to_all: bool) -> tuple[str, ...]:
    """Those who are contacts of every one of the regions."""
    contacts = {name_key(name): own for name, own in email.regions.items()}
    lists = [contacts.get(name_key(region), ()) for region in regions]
    shared = tuple(each for each in next(iter(lists), ()) if all(each in own for own in lists))
    return shared or (email.to if else_to_all else ())


def require_recipients(email: EmailSettings) -> None:
    if not (email.to or any(email.regions.values())):
        raise UsageError("There is nobody to mail. Set `to` under [email], or [email.regions].")
    if email.host and not email.sender:
        raise UsageError("Set `sender` under [email]: a mail server needs one.")
    if email.host and email.username and email.security == "none":
        raise UsageError(
            'A password is never sent unencrypted. Set security to "starttls" or "tls".'
        )


def slug(text: str) -> str:
    """A plain file name that still differs for every text."""
    letters = re.sub("[^a-z0-9]+", "-", text.casefold()).strip("-")[:40]
    return f"{letters}-{hashlib.sha256(name_key(text).encode()).hexdigest()[:6]}".lstrip("-")


def for_report(
    key: str,
    subject: str,
    regions: Sequence[str],
    report: Callable[[str], Report],
    files: Sequence[Path],
    email: EmailSettings,
) -> Iterator[Letter]:
    """The whole report to `to`, and each of `regions`' own part to its contacts. `report` builds
    a region's, and for '' the whole."""
    if email.to:
        holds = f"all figures, with {' and '.join(path.name for path in files)}"
        yield Letter(key, subject, email.to, holds, lambda _: message.of_report(report(""), files))
    known = {name_key(region): region for region in regions}
    for name, contacts in email.regions.items():
        if contacts and name_key(name) in known:
            # The subject takes the name from the settings: workbook text never enters a header.
            title = f"{subject}: {name}"
            content = partial(_regional, report, known[name_key(name)], title)
            holds = f"the figures of {name} only"
            yield Letter(f"{key}-{slug(name)}", title, contacts, holds, content, (name,), False)


def _regional(
    report: Callable[[str], Report], region: str, title: str, folder: Path
) -> message.Content:
    own = replace(report(region), title=title, most_rows=SUMMARY_ROWS)
    return message.of_report(own, list(write_report(own, OutputFolder(folder), "summary").values()))


def for_rejection(
    key: str, workbook: Workbook, marked_up: Path, email: EmailSettings
) -> Iterator[Letter]:
    """To its regions' contacts, if nothing in it can be another region's; else to `to`."""
    regions = workbook.regions if workbook.all_read else ()
    if to := addresses(email, regions, True):
        content, subject = (
            message.of_rejection(workbook, marked_up),
            "Asphalt workbook needs correcting",
        )
        yield Letter(key, subject, to, marked_up.name, lambda _: content, regions)
