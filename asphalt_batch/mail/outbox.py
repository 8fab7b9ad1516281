"""The outbox: mail waits here as .eml files until the server has accepted it."""

import hashlib
import json
import re
import time
from collections.abc import Callable, Iterable, Sequence
from contextlib import closing
from dataclasses import asdict, dataclass, field, replace
from email.utils import formatdate
from pathlib import Path
from typing import NamedTuple

from filelock import FileLock

from asphalt_batch.common.files import retry_if_locked, write_whole
from asphalt_batch.mail.letters import Letter, addresses, slug
from asphalt_batch.mail.mailboxes import bare, header
from asphalt_batch.mail.smtp import Outcome, Server, ServerError
from asphalt_batch.reporting.web.message import compose
from asphalt_batch.settings import EmailSettings

# Makes Outlook and Thunderbird open a file as a draft, ready to send.
_DRAFT_HEADER = b"X-Unsent: 1\r\n"


class Delivery(NamedTuple):
    """What became of one mail to one recipient."""

    subject: str
    recipient: str
    # sent, sent before, draft, owed, refused, or would send
    state: str
    detail: str = ""

    @property
    def ok(self) -> bool:
        return self.state not in ("owed", "refused")


@dataclass
class _Record:
    key: str
    subject: str
    queued_at: float
    # Counts the times that it was sent again on purpose; each is a new message.
    round: int = 0
    recipients: dict[str, Outcome] = field(default_factory=dict)
    # As in its Letter. None in a record of format 1.
    regions: Sequence[str] | None = None
    else_to_all: bool = True

    def having(self, *states: str) -> list[str]:
        return [name for name, outcome in self.recipients.items() if outcome.state in states]


class Outbox:
    def __init__(self, folder: Path, email: EmailSettings) -> None:
        self.folder, self.email = folder, email
        self._records_folder = folder / "records"

    def owed(self) -> list[Delivery]:
        return [
            Delivery(record.subject, name, "owed", record.recipients[name].reason)
            for record in map(self._readdressed, self._records().values())
            for name in record.having("owed")
        ]

    def knows(self, key: str) -> bool:
        return (self._records_folder / f"{key}.json").exists()

    def send(
        self, letters: Iterable[Letter], *, again: bool = False, dry_run: bool = False
    ) -> list[Delivery]:
        """Queue `letters`, then deliver all that is owed, from this call or an earlier one."""
        if dry_run:
            return self._preview(list(letters), again)
        self._records_folder.mkdir(parents=True, exist_ok=True)
        with FileLock(self._records_folder / "lock"):  # OneDrive forbids the name ".lock"
            records, deliveries = self._records(), []
            for key, waiting in list(records.items()):
                if (record := self._readdressed(waiting)) != waiting:
                    self._save(record)
                    self._file_away(record)
                    records[key] = record
            for letter in letters:
                record = records[letter.key] = self._updated(records.get(letter.key), letter, again)
                deliveries += _settled(record)
                self._queue(record, letter)
            if self.email.host:
                return deliveries + self._deliver(records.values())
            for record in records.values():
                deliveries += self._leave_as_draft(record)
            return deliveries

    def _records(self) -> dict[str, _Record]:
        records = []
        for path in self._records_folder.glob("*.json"):
            data = json.loads(path.read_bytes())
            outcomes = {name: Outcome(*outcome) for name, outcome in data["recipients"].items()}
            records.append(_Record(**data | {"recipients": outcomes}))
        return {record.key: record for record in sorted(records, key=lambda each: each.queued_at)}

    def _save(self, record: _Record) -> None:
        write_whole(
            self._records_folder / f"{record.key}.json", json.dumps(asdict(record)).encode()
        )

    def _file(self, record: _Record) -> Path:
        return self.folder / f"{record.key}.eml"

    def _updated(self, earlier: _Record | None, letter: Letter, again: bool) -> _Record:
        """The recipients as the settings now have them, each with what has happened so far."""
        record = earlier or _Record(letter.key, letter.subject, time.time())
        past = {} if again else record.recipients
        keep = (
            ("sent", "refused")
            if self.email.host or not self._file(record).exists()
            else ("sent", "refused", "draft")
        )
        recipients = {
            n: past[n] if n in past and past[n].state in keep else Outcome("owed")
            for n in letter.to
        }
        return _Record(
            record.key,
            letter.subject,
            record.queued_at,
            record.round + bool(earlier and again),
            recipients,
            letter.regions,
            letter.else_to_all,
        )

    def _addressees(self, record: _Record) -> tuple[str, ...]:
        email = self.email
        if record.regions is not None:
            return addresses(email, record.regions, record.else_to_all)
        if record.key.startswith("rejected-") or "-rejected-" in record.key:
            return email.to  # it was not checked for other regions' figures
        regional = [name for name in email.regions if record.key.endswith(f"-{slug(name)}")]
        return addresses(email, regional, ": " not in record.subject)

    def _readdressed(self, record: _Record) -> _Record:
        """Mail that waits goes to whom today's settings name."""
        if not record.having("owed"):
            return record
        done = {name: each for name, each in record.recipients.items() if each.state != "owed"}
        owed = {
            name: record.recipients.get(name, Outcome("owed")) for name in self._addressees(record)
        }
        return replace(record, recipients=owed | done)

    def cancel(self, is_void: Callable[[str], bool]) -> None:
        """Take back the mail that waits under some keys."""
        for record in self._records().values():
            if is_void(record.key) and (unsent := record.having("owed", "draft")):
                record.recipients |= dict.fromkeys(unsent, Outcome("refused", "it was taken back"))
                self._save(record)
                self._file_away(record)

    def _queue(self, record: _Record, letter: Letter) -> None:
        if record.having("owed"):
            headers = {
                "Subject": letter.subject,
                "Date": formatdate(localtime=True),
                "Message-ID": self._message_id(record),
            }
            content = letter.content(self.folder / "files" / record.key)
            names = self._from_and_to(letter.to)
            most_bytes = self.email.max_megabytes * 1e6 - len(names)
            write_whole(self._file(record), names + compose(content, headers, most_bytes))
        self._save(record)

    def _message_id(self, record: _Record) -> str:
        """Once given it stays, even if the sender moves to another domain."""
        seed = f"{record.key} {record.queued_at} {record.round}"
        start = f"<{hashlib.sha256(seed.encode()).hexdigest()[:24]}@"
        for place in ("", "sent", "refused"):
            path = self.folder / place / self._file(record).name
            if path.exists() and (
                found := re.search(f"{start}[!-=?-~]+>".encode(), path.read_bytes())
            ):
                return found[0].decode()
        domain = bare(self.email.sender or "").partition("@")[2]
        return f"{start}{domain or 'asphalt-batch.invalid'}>"

    def _from_and_to(self, to: Sequence[str]) -> bytes:
        return header("From", filter(None, [self.email.sender])) + header("To", to)

    def _message(self, record: _Record) -> bytes:
        """With today's sender and recipients."""
        stored = re.sub(rb"\r?\n", b"\r\n", self._file(record).read_bytes())
        head, gap, body = stored.removeprefix(_DRAFT_HEADER).partition(b"\r\n\r\n")
        rest = re.sub(rb"(?im)^(?:From|To):.*\n(?:[ \t].*\n)*", b"", head + gap)
        return self._from_and_to(self._addressees(record)) + rest + body

    def _leave_as_draft(self, record: _Record) -> list[Delivery]:
        if not (owed := record.having("owed")) or not self._file(record).exists():
            return []
        write_whole(self._file(record), _DRAFT_HEADER + self._message(record))
        record.recipients |= dict.fromkeys(owed, Outcome("draft", str(self._file(record))))
        self._save(record)
        return [Delivery(record.subject, name, *record.recipients[name]) for name in owed]

    def _deliver(self, records: Iterable[_Record]) -> list[Delivery]:
        deliveries, down = [], ""
        with closing(Server(self.email)) as server:
            for record in records:
                if not (owed := record.having("owed")):
                    continue
                outcomes: dict[str, Outcome] = {}
                try:
                    if not self._file(record).exists():
                        outcomes = dict.fromkeys(
                            owed, Outcome("refused", "it was deleted from the outbox")
                        )
                    elif not down:
                        for settled in server.send(self._message(record), owed):
                            outcomes |= settled
                            record.recipients |= settled
                            self._save(record)
                except ServerError as error:
                    down = str(error)
                outcomes = dict.fromkeys(owed, Outcome("owed", down)) | outcomes
                record.recipients |= outcomes
                self._save(record)
                self._file_away(record)
                deliveries += [
                    Delivery(record.subject, name, *each) for name, each in outcomes.items()
                ]
        return deliveries

    def _file_away(self, record: _Record) -> None:
        if not record.having("owed") and (source := self._file(record)).exists():
            target = self.folder / ("sent" if record.having("sent") else "refused") / source.name
            target.parent.mkdir(exist_ok=True)
            retry_if_locked(lambda: source.replace(target))

    def _preview(self, letters: list[Letter], again: bool) -> list[Delivery]:
        records, deliveries = self._records(), []
        for letter in letters:
            record = self._updated(records.pop(letter.key, None), letter, again)
            deliveries += _settled(record)
            deliveries += [
                Delivery(letter.subject, n, "would send", letter.holds)
                for n in record.having("owed")
            ]
        waiting = (
            (record, name)
            for record in map(self._readdressed, records.values())
            for name in record.having("owed")
        )
        return deliveries + [
            Delivery(r.subject, name, "would send", "waiting in the outbox") for r, name in waiting
        ]


def _settled(record: _Record) -> list[Delivery]:
    return [
        Delivery(record.subject, name, "sent before" if state == "sent" else state, reason)
        for name, (state, reason) in record.recipients.items()
        if state != "owed"
    ]
