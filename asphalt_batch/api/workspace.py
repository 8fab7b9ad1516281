"""A workspace: the drop folder, its store, its editions and its mail."""

from __future__ import annotations

import datetime as dt
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace

from asphalt_batch.api.common import as_texts
from asphalt_batch.api.workspace_figures import WorkspaceFigures, submission_in
from asphalt_batch.batch.inputs import PathLike, printable_name
from asphalt_batch.common.files import template_folder, write_whole
from asphalt_batch.common.periods import add_months, require_month
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.mail.letters import Letter, require_recipients
from asphalt_batch.mail.outbox import Delivery, Outbox
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.settings import SETTINGS_FILE, Settings
from asphalt_batch.workspace import inbox, post, receipts, recording, rereading, store
from asphalt_batch.workspace.editions import outdated, publishing
from asphalt_batch.workspace.editions.publishing import Edition
from asphalt_batch.workspace.operator import launchers, reminders, roster, schedule, status_page
from asphalt_batch.workspace.operator.reminders import Reminder
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.receipts import Receipt
from asphalt_batch.workspace.reconciliation.claims import claims_of
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.reconciliation.judge import reconsider
from asphalt_batch.workspace.status import Status, status_of
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import CHOICES, now

_FULL_PASS_SECONDS = 60


@dataclass
class Processed:
    receipts: list[Receipt] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    mail: list[Delivery] = field(default_factory=list)
    # Set by `refresh`, unless nothing stands for its month.
    edition: Edition | None = None
    # Of the notices, those about files that could not be taken in.
    failures: list[str] = field(default_factory=list)
    # Set by `remind`.
    reminders: list[Reminder] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        stopped = any(each.status in ("rejected", "held") for each in self.receipts)
        return not (stopped or self.failures) and all(each.ok for each in self.mail)


def last_month() -> str:
    return add_months(f"{dt.date.today():%Y-%m}", -1)


class Workspace(WorkspaceFigures):
    """Every method takes the workspace's lock, so several processes can share it."""

    @classmethod
    def create(cls, path: PathLike) -> Workspace:
        """Make a workspace. One that is already there keeps its settings and its store."""
        workspace = cls(path)
        store.create(workspace.path / "store")
        with store.opened(workspace.path / "store", to_write=True):
            if not (settings := workspace.path / SETTINGS_FILE).exists():
                write_whole(settings, (template_folder() / SETTINGS_FILE).read_bytes())
            if not (blank := workspace.path / "blank.xlsx").exists():
                write_whole(blank, (template_folder() / "activity-template.xlsx").read_bytes())
            if not (workspace.path / roster.ROSTER_FILE).exists():
                roster.write_blank(workspace.path)
            launchers.write(workspace.path)
        with suppress(UsageError), workspace._working():  # the settings may be yet to be mended
            pass
        return workspace

    @contextmanager
    def _working(self, *, to_write: bool = True) -> Iterator[Store]:
        """The store; and afterwards status.html is brought up to date, even after a refusal."""
        with self._open(to_write=to_write) as held:
            try:
                yield held
            except AsphaltBatchError:
                with suppress(AsphaltBatchError):
                    self._status(held, None, to_write=to_write)
                raise
            self._status(held, None, to_write=to_write)

    def _status(self, held: Store, year: int | None, *, to_write: bool) -> Status:
        settings = self.settings
        status = status_of(held, settings, year, last_month(), self._outbox(settings).owed())
        editions = [e for e in publishing.current(held) if e["month"][:4] == str(status.year)]
        earlier = {
            e["month"][:4]: e for e in publishing.current(held) if e["month"] < str(status.year)
        }
        found = outdated.differences(
            held, [*earlier.values(), *editions], settings, load_local_table(settings)
        )
        status.outdated = {each.name: each.in_words() for each in found}
        if to_write:
            status_page.write(held, status, settings, last_month())
        return status

    def process(self, *, send: bool = False, dry_run: bool = False) -> Processed:
        """Take in what lies in the inbox. With `dry_run`, no mail goes."""
        settings = self._ready(mailing=send or dry_run)
        with self._working() as held, Workers(self._workers) as pool:
            local = load_local_table(settings)
            done = self._take_in(held, settings, local, pool)
            if send or dry_run:
                taken = [
                    held.submissions[each.id] for each in done.receipts if each.status == "accepted"
                ]
                done.mail = self._mail(
                    held,
                    settings,
                    post.for_submissions(held, taken, settings, local),
                    dry_run=dry_run,
                )
        return done

    def watch(self, *, send: bool = False) -> Iterator[Processed]:
        """Process whenever the inbox changes, until the caller stops.

        It rescans rather than waits for events, which network shares do not send.
        """
        yield self.process(send=send)
        pause, seen, checked = self.settings.inbox.rescan_seconds, None, time.monotonic()
        while True:
            try:
                files = inbox.snapshot(self.path / "inbox")
                if files != seen or time.monotonic() - checked > _FULL_PASS_SECONDS:
                    seen, checked = files, time.monotonic()
                    yield self.process(send=send)
            except (AsphaltBatchError, OSError) as error:  # a share or a setting may be mended
                yield Processed(notices=[f"{error} Trying again shortly."])
            time.sleep(pause)

    def refresh(
        self, month: str | None = None, *, send: bool = False, dry_run: bool = False
    ) -> Processed:
        """Take in the inbox, then publish the edition of `month`, by default last month.
        A year, such as 2025, publishes that whole year."""
        month, settings = (
            require_month(month or last_month(), or_year=True),
            self._ready(mailing=send or dry_run),
        )
        with self._working() as held, Workers(self._workers) as pool:
            local = load_local_table(settings)
            done = self._take_in(held, settings, local, pool)
            done.edition, report = publishing.publish(
                held, month, settings, local, pool, self._progress
            )
            done.notices += as_texts(recording.read_under_other_settings(held, settings, month[:4]))
            done.notices += as_texts(outdated.other_years(held, month, settings, local))
            if done.edition and month > now()[:7]:
                done.notices.append(
                    f"{month} has not begun. If mistyped, run `asphalt-batch retract {month}`."
                )
            if report and report.edition:
                done.notices += as_texts(report.edition.recalculated)
                done.notices += [
                    a.as_text() if hasattr(a, "as_text") else f"{a.title}: {a.detail}"
                    for a in report.alerts
                ]
            elif not done.edition:
                done.notices.append(
                    f"Nothing stands for {month[:4]} up to {month}, so there is no edition."
                )
            if send or dry_run:
                own = (
                    post.for_edition(held, publishing.find(held, month), settings, local, report)
                    if done.edition
                    else ()
                )
                done.mail = self._mail(held, settings, own, dry_run=dry_run)
        return done

    def send(
        self, edition: str | None = None, *, again: bool = False, dry_run: bool = False
    ) -> list[Delivery]:
        """Mail an edition, by default the latest; and open rejections, and whatever is owed."""
        settings = self._ready(mailing=True)
        with self._working(to_write=not dry_run) as held:
            if not (edition or held.editions()) and (
                mail := self._mail(held, settings, (), again=again, dry_run=dry_run)
            ):
                return mail
            manifest = publishing.find(held, edition, to_send=True)
            letters = post.for_edition(held, manifest, settings, load_local_table(settings))
            return self._mail(held, settings, letters, again=again, dry_run=dry_run)

    def send_returns(self, *, dry_run: bool = False) -> list[Delivery]:
        """Mail open rejections and whatever is owed, but no edition."""
        settings = self._ready(mailing=True)
        with self._working(to_write=not dry_run) as held:
            return self._mail(held, settings, (), dry_run=dry_run)

    def held(self) -> dict[int, str]:
        """Each held submission's question, by its ID."""
        with self._open() as held:
            return {
                each.id: "\n".join(
                    [f"Submission {each.id} ({each.name}) is held.", *map(str, each.question)]
                )
                for each in held.submissions.values()
                if each.status == "held"
            }

    def status(self, year: int | None = None) -> Status:
        with self._open() as held:
            status = self._status(held, year, to_write=year is None)
            with Workers(self._workers) as pool:
                status.to_reread = rereading.would_be_corrected(held, pool, self._progress)
        return status

    def remind(
        self, month: str | None = None, *, send: bool = False, dry_run: bool = False
    ) -> Processed:
        """Write each region that is late up to `month` a reminder, with its own template."""
        month, settings = require_month(month or last_month()), self._ready(mailing=send or dry_run)
        with self._working(to_write=not dry_run) as held:
            done = Processed(reminders=reminders.write(held, settings, month, dry_run=dry_run))
            if unread := [e.name for e in outstanding(held) if e.state == "unread"]:
                done.notices.append(f"Not yet taken in, and so not counted: {join_words(unread)}.")
            if send or dry_run:
                outbox, today = self._outbox(settings), now()[:10]
                letters = list(reminders.letters_for(done.reminders, settings, today))
                if not dry_run:  # an earlier one that still waits may ask for what has come since
                    own = {letter.key for letter in letters}
                    outbox.cancel(lambda k: k.startswith(reminders.KEY_START) and k not in own)
                done.mail = outbox.send(letters, dry_run=dry_run)
        return done

    def refresh_when_due(self, first: dt.date, *, send: bool = False) -> Processed | None:
        """`refresh` once a month, on the day of `first` or as soon after as this is called."""
        month, note = schedule.month_due(first, dt.date.today()), self.path / "store" / "scheduled"
        if not month or (note.is_file() and note.read_text("ascii") >= month):
            return None
        done = self.refresh(month, send=send)
        if done.edition:
            write_whole(note, month.encode())
        return done

    def decide(self, submission: int, choice: str) -> Processed:
        """Settle a held submission with replace, add or reject, or change that decision. Rejecting
        one that the reader rejected stops it being named in the reports."""
        if choice not in CHOICES:
            raise UsageError(f"Choose {join_words(CHOICES, 'or')}, not '{choice}'.")
        with self._working() as held:
            taken = submission_in(held, submission)
            decided = replace(taken, decisions=[*taken.decisions, [now(), choice]])
            if taken.status == "rejected" and choice == "reject":
                held.save(decided)
                return Processed(notices=[f"{taken.name} is no longer named as outstanding."])
            if not taken.question or taken.status not in ("held", "accepted", "declined"):
                raise UsageError(
                    f"Submission {taken.id} ({taken.name}) is not held: it is {taken.status}."
                )
            if choice != taken.choice:
                reconsider(held, self.settings, decided)
            return self._finish(held)

    def reread(self, *submissions: int) -> Processed:
        """Read stored submissions again with today's reader and settings, each in its old place."""
        with self._working() as held, Workers(self._workers) as pool:
            for each in [submission_in(held, number) for number in dict.fromkeys(submissions)]:
                rereading.reread(held, held.submissions[each.id], self.settings, pool)
            return self._finish(held)

    def withdraw(self, submission: int) -> list[str]:
        """Take a submission back. Returns what it had replaced, which stands again."""
        with self._working() as held:
            taken = submission_in(held, submission)
            if taken.status != "accepted":
                raise UsageError(
                    f"Submission {taken.id} ({taken.name}) does not count: it is {taken.status}."
                )
            before = set(History.today(held, taken.years).standing_rows().ref)
            reconsider(held, self.settings, replace(taken, status="withdrawn", withdrawn=now()))
            self._finish(held)
            rows = History.today(held, taken.years).standing_rows()
            revived = claims_of(rows[~rows.ref.isin(before)]).values()
            return [f"{claim} (submission {claim.submission})" for own in revived for claim in own]

    def retract(self, edition: str) -> list[str]:
        """Take back a mistaken edition, or all of a month's. Returns their names."""
        with self._working() as held:
            names = publishing.retract(held, edition)
            own = re.compile(rf"({'|'.join(names)})(-(?!rev\d+($|-)).*)?")
            self._outbox(self.settings).cancel(lambda key: bool(own.fullmatch(key)))
            return names

    def _finish(self, held: Store) -> Processed:
        settings = self.settings
        with Workers(self._workers) as pool:
            done = receipts.finish(held, settings, load_local_table(settings), pool, self._progress)
        receipts.clear_inbox(held)
        return Processed(done)

    def _ready(self, *, mailing: bool) -> Settings:
        settings = self.settings
        if mailing:
            require_recipients(settings.email)
        return settings

    def _take_in(
        self, held: Store, settings: Settings, local: LocalTable, pool: Workers
    ) -> Processed:
        notices = [
            f"{name}, which was interrupted, is now published."
            for name in publishing.complete_interrupted(held)
        ]
        done = receipts.finish(held, settings, local, pool, self._progress)
        stuck = receipts.clear_inbox(held)
        notices += inbox.unpack_archives(self.path / "inbox", held.keep_original)
        ready, waiting = inbox.ready_files(self.path / "inbox", settings.inbox)
        fresh = [path for path in ready if printable_name(path) not in stuck]
        copying, failures = recording.record(fresh, held, settings, pool, self._progress)
        notices += waiting + copying + failures
        done += receipts.finish(held, settings, local, pool, self._progress)
        if stuck := receipts.clear_inbox(held):
            notices.append(
                "Taken in, but still open elsewhere and so left in the inbox: "
                f"{join_words(sorted(stuck))}."
            )
        return Processed(done, as_texts(notices), failures=as_texts(failures))

    def _outbox(self, settings: Settings) -> Outbox:
        return Outbox(self.path / "outbox", settings.email)

    def _mail(
        self,
        held: Store,
        settings: Settings,
        letters: Iterable[Letter],
        *,
        again: bool = False,
        dry_run: bool,
    ) -> list[Delivery]:
        outbox = self._outbox(settings)
        returns = [
            each
            for each in post.for_open_rejections(held, settings)
            if again or not outbox.knows(each.key)
        ]
        return outbox.send([*letters, *returns], again=again, dry_run=dry_run)
