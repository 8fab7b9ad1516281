"""The outbox: mail waits here as .eml files until the server has accepted it."""

import hashlib
import json
import re
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from email.utils import formatdate
from itertools import chain
from pathlib import Path

from filelock import FileLock

from asphalt_batch.common.files import retry_if_locked, write_whole
from asphalt_batch.mail.letters import Letter, recipients_for, slug
from asphalt_batch.mail.recipients import Delivery, MailOutcome, address_header, bare_address
from asphalt_batch.mail.smtp import Server, ServerError
from asphalt_batch.messages import message
from asphalt_batch.reporting.web.mail_content import compose
from asphalt_batch.settings import EmailSettings
from asphalt_batch.units import BYTES_PER_MEGABYTE

# Makes Outlook and Thunderbird open a file as a draft, ready to send.
_DRAFT_HEADER = b"X-Unsent: 1\r\n"
# The reasons with which format 1 recorded mail that was cancelled, and not refused by a server.
_OLD_CANCELLED_REASONS = ("it was taken back", "it was deleted from the outbox")


@dataclass
class _MailRecord:
    """What has happened to one mail. It is stored as JSON, under these names."""

    key: str
    subject: str
    queued_at: float
    # How often it was sent again on purpose. Each time it gets a new Message-ID.
    round: int = 0
    recipients: dict[str, MailOutcome] = field(default_factory=dict)
    # These two are as in its Letter. `regions` is None in a record of format 1.
    regions: Sequence[str] | None = None
    else_to_all: bool = True

    def recipients_in(self, *states: str) -> list[str]:
        """The recipients whose outcome has one of these states."""
        return [name for name, outcome in self.recipients.items() if outcome.state in states]

    @property
    def waiting(self) -> list[str]:
        """The recipients to whom it has not yet been sent."""
        return self.recipients_in("owed")

    def deliveries(self, recipients: Iterable[str]) -> list[Delivery]:
        """The current outcome of each of these recipients, as the API shows it."""
        return [Delivery(self.subject, name, *self.recipients[name]) for name in recipients]

    def earlier_deliveries(self) -> list[Delivery]:
        """The outcomes of the recipients who are not waiting, with "sent" as "sent before"."""
        return [
            Delivery(self.subject, name, "sent before" if state == "sent" else state, reason)
            for name, (state, reason) in self.recipients.items()
            if state != "owed"
        ]


class Outbox:
    """A folder with <key>.eml for each waiting mail, and records/<key>.json for every mail."""

    def __init__(self, folder: Path, email: EmailSettings) -> None:
        self.folder, self.email = folder, email
        self._records_folder = folder / "records"

    def unsent(self) -> list[Delivery]:
        """One entry for each recipient of each mail that is still waiting."""
        records = map(self._readdressed, self._load_records().values())
        return [delivery for record in records for delivery in record.deliveries(record.waiting)]

    def refused_contacts(self) -> list[Delivery]:
        """The last mail to each of today's contacts, if the server refused it."""
        cancelled = [
            message(name).as_text() for name in ("mail-cancelled", "mail-cancelled.deleted")
        ]
        last_answers = {
            bare_address(delivery.recipient).casefold(): delivery
            for record in self._load_records().values()
            for delivery in record.deliveries(record.recipients_in("sent", "refused"))
            if delivery.detail not in (*cancelled, *_OLD_CANCELLED_REASONS)
        }
        contacts = chain(self.email.to, *self.email.regions.values())
        addresses = {bare_address(contact).casefold() for contact in contacts}
        return [
            delivery
            for address, delivery in last_answers.items()
            if delivery.state == "refused" and address in addresses
        ]

    def draft_count(self) -> int:
        """How many drafts are still in the outbox, for the user to send by hand."""
        records = self._load_records().values()
        return sum(self._eml_path(r).exists() for r in records if r.recipients_in("draft"))

    def has_record(self, key: str) -> bool:
        """Whether a mail with this key has ever been queued."""
        return (self._records_folder / f"{key}.json").exists()

    def send(
        self, letters: Iterable[Letter], *, again: bool = False, dry_run: bool = False
    ) -> list[Delivery]:
        """Queue `letters`, then send all waiting mail. With no mail server, write it as drafts.

        A letter goes to nobody who already has it, unless `again` is true.
        """
        if dry_run:
            return self._preview(letters, again)
        self._records_folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._records_folder / "lock"):  # OneDrive forbids the name ".lock"
            records, deliveries = {}, []
            for key, stored in self._load_records().items():
                records[key] = self._readdressed(stored)
                if records[key] != stored:
                    self._save(records[key])
                    self._archive_if_finished(records[key])
            for letter in letters:
                record = self._record_for(letter, records.get(letter.key), again)
                records[letter.key] = record
                deliveries += record.earlier_deliveries()
                self._queue(record, letter)
            if self.email.host:
                return deliveries + self._deliver(records.values())
            for record in records.values():
                deliveries += self._leave_as_draft(record)
            return deliveries

    def cancel(self, is_obsolete: Callable[[str], bool]) -> None:
        """Cancel each waiting mail or draft for whose key `is_obsolete` is true."""
        cancelled = MailOutcome("refused", message("mail-cancelled").as_text())
        for record in self._load_records().values():
            if is_obsolete(record.key) and (unsent := record.recipients_in("owed", "draft")):
                record.recipients |= dict.fromkeys(unsent, cancelled)
                self._save(record)
                self._archive_if_finished(record)

    def _load_records(self) -> dict[str, _MailRecord]:
        """Every stored record by its key, oldest first."""
        records = []
        for path in self._records_folder.glob("*.json"):
            data = json.loads(path.read_bytes())
            outcomes = {name: MailOutcome(*outcome) for name, outcome in data["recipients"].items()}
            records.append(_MailRecord(**data | {"recipients": outcomes}))
        records.sort(key=lambda record: record.queued_at)
        return {record.key: record for record in records}

    def _save(self, record: _MailRecord) -> None:
        path = self._records_folder / f"{record.key}.json"
        write_whole(path, json.dumps(asdict(record)).encode())

    def _eml_path(self, record: _MailRecord) -> Path:
        return self.folder / f"{record.key}.eml"

    def _record_for(self, letter: Letter, earlier: _MailRecord | None, again: bool) -> _MailRecord:
        """The letter's record. Unless `again`, recipients keep their `earlier` final outcomes."""
        record = earlier or _MailRecord(letter.key, letter.subject, time.time())
        final_states = ["sent", "refused"]
        if not self.email.host and self._eml_path(record).exists():
            final_states.append("draft")
        finished = [] if again else record.recipients_in(*final_states)
        return replace(
            record,
            subject=letter.subject,
            round=record.round + 1 if earlier and again else record.round,
            recipients={
                name: record.recipients[name] if name in finished else MailOutcome("owed")
                for name in letter.to
            },
            regions=letter.regions,
            else_to_all=letter.else_to_all,
        )

    def _current_recipients(self, record: _MailRecord) -> tuple[str, ...]:
        """Who gets this mail according to today's settings."""
        if record.regions is not None:
            return recipients_for(self.email, record.regions, record.else_to_all)
        # A record of format 1 shows its regions only in its key and its subject.
        if record.key.startswith("rejected-") or "-rejected-" in record.key:
            return self.email.to  # it was not checked for other regions' figures
        regions = [name for name in self.email.regions if record.key.endswith(f"-{slug(name)}")]
        is_regional = ": " in record.subject
        return recipients_for(self.email, regions, else_to_all=not is_regional)

    def _readdressed(self, record: _MailRecord) -> _MailRecord:
        """The record with its waiting recipients replaced by those whom today's settings name."""
        if not record.waiting:
            return record
        current = {
            name: record.recipients.get(name, MailOutcome("owed"))
            for name in self._current_recipients(record)
        }
        finished = {
            name: outcome for name, outcome in record.recipients.items() if outcome.state != "owed"
        }
        return replace(record, recipients=current | finished)

    def _queue(self, record: _MailRecord, letter: Letter) -> None:
        """Write the letter's .eml file if anyone is waiting for it, and then save its record."""
        if record.waiting:
            headers = {
                "Subject": letter.subject,
                "Date": formatdate(localtime=True),
                "Message-ID": self._message_id(record),
            }
            content = letter.content(self.folder / "files" / record.key)
            from_and_to = self._from_and_to(letter.to)
            most_bytes = self.email.max_megabytes * BYTES_PER_MEGABYTE - len(from_and_to)
            write_whole(self._eml_path(record), from_and_to + compose(content, headers, most_bytes))
        self._save(record)

    def _message_id(self, record: _MailRecord) -> str:
        """The mail's Message-ID. Once written it stays, even if the sender's domain changes."""
        seed = f"{record.key} {record.queued_at} {record.round}"
        local_part = f"<{hashlib.sha256(seed.encode()).hexdigest()[:24]}@"
        pattern = f"{local_part}[!-=?-~]+>".encode()
        for subfolder in ("", "sent", "refused"):
            path = self.folder / subfolder / self._eml_path(record).name
            if path.exists() and (existing := re.search(pattern, path.read_bytes())):
                return existing[0].decode()
        domain = bare_address(self.email.sender or "").partition("@")[2]
        return f"{local_part}{domain or 'asphalt-batch.invalid'}>"

    def _from_and_to(self, recipients: Sequence[str]) -> bytes:
        senders = [self.email.sender] if self.email.sender else []
        return address_header("From", senders) + address_header("To", recipients)

    def _load_mail(self, record: _MailRecord) -> bytes:
        """The stored mail, ready to send, with today's sender and recipients in its headers."""
        stored = re.sub(rb"\r?\n", b"\r\n", self._eml_path(record).read_bytes())
        headers, blank_line, body = stored.removeprefix(_DRAFT_HEADER).partition(b"\r\n\r\n")
        other_headers = re.sub(rb"(?im)^(?:From|To):.*\n(?:[ \t].*\n)*", b"", headers + blank_line)
        return self._from_and_to(self._current_recipients(record)) + other_headers + body

    def _leave_as_draft(self, record: _MailRecord) -> list[Delivery]:
        """Turn a waiting mail's file into a draft, which the user can open and send."""
        waiting, path = record.waiting, self._eml_path(record)
        if not (waiting and path.exists()):
            return []
        write_whole(path, _DRAFT_HEADER + self._load_mail(record))
        record.recipients |= dict.fromkeys(waiting, MailOutcome("draft", str(path)))
        self._save(record)
        return record.deliveries(waiting)

    def _deliver(self, records: Iterable[_MailRecord]) -> list[Delivery]:
        """Send every waiting mail. Once the server fails, the rest stays queued with the reason."""
        deliveries, server_problem = [], ""
        with closing(Server(self.email)) as server:
            for record in records:
                if not (waiting := record.waiting):
                    continue
                if not self._eml_path(record).exists():
                    deleted = MailOutcome("refused", message("mail-cancelled.deleted").as_text())
                    record.recipients |= dict.fromkeys(waiting, deleted)
                elif server_problem:
                    record.recipients |= dict.fromkeys(waiting, MailOutcome("owed", server_problem))
                else:
                    server_problem = self._send_one(server, record)
                self._save(record)
                self._archive_if_finished(record)
                deliveries += record.deliveries(waiting)
        return deliveries

    def _send_one(self, server: Server, record: _MailRecord) -> str:
        """Send one mail and update its record. Returns why the server failed, or else ''."""
        unanswered = set(record.waiting)
        try:
            for outcomes in server.send(self._load_mail(record), record.waiting):
                record.recipients |= outcomes
                self._save(record)  # at once, so that a crash does not send it twice
                unanswered -= outcomes.keys()
        except ServerError as error:
            reason = error.problem.as_text()
            record.recipients |= dict.fromkeys(unanswered, MailOutcome("owed", reason))
            return reason
        return ""

    def _archive_if_finished(self, record: _MailRecord) -> None:
        """Move the .eml file to sent/ or refused/, once nobody is waiting for it."""
        path = self._eml_path(record)
        if not record.waiting and path.exists():
            subfolder = self.folder / ("sent" if record.recipients_in("sent") else "refused")
            subfolder.mkdir(exist_ok=True)
            retry_if_locked(lambda: path.replace(subfolder / path.name))

    def _preview(self, letters: Iterable[Letter], again: bool) -> list[Delivery]:
        """What `send` would do, without writing or sending anything."""
        records, deliveries = self._load_records(), []
        for letter in letters:
            record = self._record_for(letter, records.pop(letter.key, None), again)
            deliveries += record.earlier_deliveries()
            for name in record.waiting:
                deliveries.append(Delivery(letter.subject, name, "would send", letter.description))
        for record in map(self._readdressed, records.values()):
            for name in record.waiting:
                deliveries.append(
                    Delivery(record.subject, name, "would send", "waiting in the outbox")
                )
        return deliveries
