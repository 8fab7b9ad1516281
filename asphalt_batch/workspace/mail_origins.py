"""Which mail each file in the inbox was attached to, until the ledger has that file."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.batch.mail_files import bare_address
from asphalt_batch.common.files import write_whole
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.settings import Settings
from asphalt_batch.workspace.store.submission import Submission


class MailOrigin(NamedTuple):
    # The hash of the attached file, since another file may later get its name.
    sha256: str
    # The From address of its mail, and then that of each mail that forwarded it.
    senders: Sequence[str]
    subject: str
    # The mail's name in store/originals.
    original: str


class MailDetails(NamedTuple):
    """What a submission records of its mail."""

    sender: str = ""
    subject: str = ""
    original: str = ""


def _path_of_origins(inbox: Path) -> Path:
    return inbox.parent / "store" / "mail" / "origins.json"


def load_origins(inbox: Path) -> dict[str, MailOrigin]:
    """By name in the inbox, where each attachment came from."""
    path = _path_of_origins(inbox)
    if not path.is_file():
        return {}
    try:
        return {name: MailOrigin(*fields) for name, fields in json.loads(path.read_bytes()).items()}
    except (ValueError, TypeError, AttributeError) as error:
        raise AsphaltBatchError(message("mail-origins-damaged", path=path)) from error


def save_origins(inbox: Path, origins: dict[str, MailOrigin]) -> None:
    """Replace what `load_origins` gives. Nothing is written if it is the same."""
    if origins != load_origins(inbox):
        write_whole(_path_of_origins(inbox), json.dumps(origins).encode())


class Contacts:
    """The roster's contacts, for looking up the sender of a mail."""

    def __init__(self, settings: Settings) -> None:
        self._regions: dict[str, list[str]] = {}
        for region, contacts in settings.email.regions.items():
            for address in set(map(bare_address, contacts)) - {""}:
                self._regions.setdefault(address, []).append(settings.inventory.name_of(region))

    def regions_of(self, address: str) -> tuple[str, ...]:
        """The regions that list this address."""
        return tuple(self._regions.get(address, ()))

    def sender_of(self, origin: MailOrigin) -> str:
        """The first sender who is a contact, since a region may forward its plant's mail."""
        return next(filter(self.regions_of, origin.senders), origin.senders[0])


def with_mail(submission: Submission, mail: MailDetails) -> Submission:
    """The submission with the mail that it came in, which its receipt then names."""
    sender, subject, original = mail
    if not original:
        return submission
    shown_sender = sender or "an unknown sender"
    line = message("submission-from-mail", sender=shown_sender, subject=subject, original=original)
    return replace(
        submission,
        mail_sender=sender,
        mail_subject=subject,
        mail_original=original,
        receipt=[*submission.receipt, line.as_text()],
    )
