"""A workspace: the drop folder, its store, its editions and its mail."""

from __future__ import annotations

import datetime as dt
import re
import time
from collections.abc import Collection, Iterable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass, field, replace
from pathlib import Path

from asphalt_batch.analysis.coverage import account
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.quality import reviewed
from asphalt_batch.api import explaining, exports
from asphalt_batch.api.common import SettingsLike, as_settings
from asphalt_batch.api.result import Result
from asphalt_batch.batch.inputs import InputFile, PathLike, printable_name
from asphalt_batch.errors import AsphaltBatchError, UsageError
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.files import sha256_of, template_folder, write_whole
from asphalt_batch.mail.letters import Letter, require_recipients
from asphalt_batch.mail.outbox import Delivery, Outbox
from asphalt_batch.periods import require_month, shift
from asphalt_batch.progress import Progress, silently
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.settings import SETTINGS_FILE, Settings
from asphalt_batch.text import listing
from asphalt_batch.workers import Workers
from asphalt_batch.workspace import inbox, post, receipts, recording, rereading, store
from asphalt_batch.workspace.editions import outdated, publishing
from asphalt_batch.workspace.editions.draft import Draft, method_of, report_of
from asphalt_batch.workspace.editions.publishing import Edition
from asphalt_batch.workspace.editions.verification import Verification, verify
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.receipts import Receipt
from asphalt_batch.workspace.standing.claims import claims_of
from asphalt_batch.workspace.standing.history import History
from asphalt_batch.workspace.standing.judge import reconsider, years_around
from asphalt_batch.workspace.status import Status, status_of
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import CHOICES, Submission, now

_FULL_PASS_SECONDS = 60


@dataclass
class Processed:
    receipts: list[Receipt] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    mail: list[Delivery] = field(default_factory=list)
    # Set by `refresh`, unless nothing stands for its month.
    edition: Edition | None = None

    @property
    def ok(self) -> bool:
        return all(each.status not in ("rejected", "held") for each in self.receipts) and all(
            m.ok for m in self.mail
        )


def last_month() -> str:
    return shift(f"{dt.date.today():%Y-%m}", -1)


class Workspace:
    """Every method takes the workspace's lock, so several processes can share it."""

    def __init__(
        self,
        path: PathLike = ".",
        *,
        settings: SettingsLike = None,
        workers: int | None = None,
        progress: Progress = silently,
    ) -> None:
        self.path = Path(path)
        self._settings, self._workers, self._progress = settings, workers, progress

    @classmethod
    def create(cls, path: PathLike) -> Workspace:
        """Make a workspace. One that is already there keeps its settings and its store."""
        workspace = cls(path)
        store.create(workspace.path / "store")
        with workspace._open(to_write=True):
            if not (settings := workspace.path / SETTINGS_FILE).exists():
                write_whole(settings, (template_folder() / SETTINGS_FILE).read_bytes())
        return workspace

    @property
    def settings(self) -> Settings:
        """Those given; else the workspace's file, read afresh each time."""
        own = self.path / SETTINGS_FILE
        return as_settings(self._settings or (own if own.exists() else None))

    def _open(self, *, to_write: bool = False) -> AbstractContextManager[Store]:
        return store.opened(self.path / "store", to_write=to_write)

    def process(self, *, send: bool = False, dry_run: bool = False) -> Processed:
        """Take in what lies in the inbox. With `dry_run`, no mail goes."""
        settings = self._ready(mailing=send or dry_run)
        with self._open(to_write=True) as held, Workers(self._workers) as pool:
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
        with self._open(to_write=True) as held, Workers(self._workers) as pool:
            local = load_local_table(settings)
            done = self._take_in(held, settings, local, pool)
            done.edition, report = publishing.publish(
                held, month, settings, local, pool, self._progress
            )
            done.notices += recording.read_under_other_settings(held, settings, month[:4])
            done.notices += outdated.other_years(held, month, settings, local)
            if done.edition and month > now()[:7]:
                done.notices.append(
                    f"{month} has not begun. If mistyped, run `asphalt-batch retract {month}`."
                )
            if report and report.edition:
                done.notices += report.edition.recalculated
                done.notices += [f"{alert.title}: {alert.detail}" for alert in report.alerts]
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
        with self._open(to_write=not dry_run) as held:
            if not (edition or held.editions()) and (
                mail := self._mail(held, settings, (), dry_run=dry_run)
            ):
                return mail
            manifest = publishing.find(held, edition, to_send=True)
            letters = post.for_edition(held, manifest, settings, load_local_table(settings))
            return self._mail(held, settings, letters, again=again, dry_run=dry_run)

    def status(self, year: int | None = None) -> Status:
        settings = self.settings
        with self._open() as held:
            status = status_of(held, settings, year, last_month(), self._outbox(settings).owed())
            editions = [e for e in publishing.current(held) if e["month"][:4] == str(status.year)]
            earlier = {
                e["month"][:4]: e for e in publishing.current(held) if e["month"] < str(status.year)
            }
            found = outdated.differences(
                held, [*earlier.values(), *editions], settings, load_local_table(settings)
            )
            status.outdated = {each.name: each.in_words() for each in found}
            with Workers(self._workers) as pool:
                status.to_reread = rereading.would_be_corrected(held, pool, self._progress)
        return status

    def decide(self, submission: int, choice: str) -> Processed:
        """Settle a held submission with replace, add or reject, or change that decision. Rejecting
        one that the reader rejected stops it being named in the reports."""
        if choice not in CHOICES:
            raise UsageError(f"Choose {listing(CHOICES, 'or')}, not '{choice}'.")
        with self._open(to_write=True) as held:
            taken = _submission(held, submission)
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
        with self._open(to_write=True) as held, Workers(self._workers) as pool:
            for each in [_submission(held, number) for number in dict.fromkeys(submissions)]:
                rereading.reread(held, held.submissions[each.id], self.settings, pool)
            return self._finish(held)

    def withdraw(self, submission: int) -> list[str]:
        """Take a submission back. Returns what it had replaced, which stands again."""
        with self._open(to_write=True) as held:
            taken = _submission(held, submission)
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
        with self._open(to_write=True) as held:
            names = publishing.retract(held, edition)
            own = re.compile(rf"({'|'.join(names)})(-(?!rev\d+($|-)).*)?")
            self._outbox(self.settings).cancel(lambda key: bool(own.fullmatch(key)))
            return names

    def verify(self, edition: str | None = None, *, out: PathLike | None = None) -> Verification:
        """Rebuild an edition from the original workbooks, and confirm its numbers."""
        if out and Path(out).exists() and any(Path(out).iterdir()):
            raise UsageError(f"{out} is not empty. Name a new folder for the rebuilt edition.")
        with self._open() as held, Workers(self._workers) as pool:
            return verify(held, edition, Path(out) if out else None, pool, self._progress)

    def compute(self, year: int | None = None) -> Result:
        """The emissions of all that stands, or of one year, under today's settings."""
        return Result(self._standing(None if year is None else (str(year),)))

    def explain_total(
        self,
        pollutant: str | None = None,
        *,
        region: str | None = None,
        source: str | None = None,
        period: str | None = None,
        edition: str | None = None,
        most_rows: int | None = None,
    ) -> str:
        """A total, of what stands or of an edition, broken down to its submissions and rows."""
        if edition:
            with self._open() as held:
                inventory = report_of(publishing.find(held, edition), held).inventory
        else:
            inventory = self._standing(None)
        return explaining.explain_total(inventory, pollutant, region, source, period, most_rows)

    def explain(self, submission: int, sheet: str, row: int, *, edition: str | None = None) -> str:
        """One row of a stored submission, under today's methods or an edition's."""
        with self._open() as held:
            stored, settings = _submission(held, submission), self.settings
            settings, local = (
                method_of(publishing.find(held, edition), held)
                if edition
                else (settings, load_local_table(settings))
            )
            as_read = Settings.parse(settings.model_dump() | {"input": stored.reading}, stored.name)
            file = InputFile(held.originals / stored.original, stored.name, stored.filed_as)
        if sha256_of(file.path) != stored.sha256:
            raise AsphaltBatchError(f"{file.path} has been altered. Restore it from a backup.")
        decision = (
            ["", stored.decided, "It was held:", *stored.question] if stored.decisions else []
        )
        return "\n".join([explaining.explain_row(file, sheet, row, as_read, local), *decision])

    def export_nfr(
        self,
        year: exports.Years,
        out: PathLike,
        *,
        into: PathLike | None = None,
        edition: str | None = None,
        force: bool = False,
    ) -> exports.Export:
        years = exports.years_in(year)
        return exports.write_nfr(
            self._for_export(years, edition), years, Path(out), into, force=force
        )

    def export_ff10(
        self, year: int, out: PathLike, *, edition: str | None = None
    ) -> exports.Export:
        return exports.write_ff10(self._for_export([year], edition), year, Path(out))

    def export_audit(
        self, year: int, out: PathLike, *, edition: str | None = None
    ) -> exports.Export:
        """The audit workbook of a year as it stands, or of an edition."""
        with self._open() as held:
            if edition:
                draft = Draft.as_published(publishing.find(held, edition), held)
            else:
                history, settings = History.today(held), self.settings
                draft = Draft.of(f"{year}-12", history, settings, load_local_table(settings))
                draft.inventory.outstanding = outstanding(held, [str(year)])
        inventory = draft.inventory
        report = Report(inventory, "", coverage=account(inventory.rows, inventory.settings))
        return exports.write_audit_workbook(report, draft.activity, Path(out))

    def year_of(self, edition: str) -> int:
        with self._open() as held:
            return int(publishing.find(held, edition)["month"][:4])

    def _for_export(self, years: list[int] | None, edition: str | None) -> Inventory:
        if not edition:
            own = None if years is None else list(map(str, years))
            return self._standing(own and years_around(own), own)
        with self._open() as held:
            inventory = Draft.as_published(publishing.find(held, edition), held).inventory
        # The codes decide no figure, so they are today's.
        inventory.settings = inventory.settings.model_copy(update={"export": self.settings.export})
        return inventory

    def _standing(
        self, years: Collection[str] | None, concerned: Collection[str] | None = None
    ) -> Inventory:
        settings = self.settings
        with self._open() as held:
            history = History.behind(held, settings, years)
            rows, left_out = (
                history.activity(settings, years),
                outstanding(held, concerned or years),
            )
        inventory = reviewed(history.inventory(rows, settings, load_local_table(settings)))
        inventory.outstanding = left_out
        return inventory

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
        notices += waiting + recording.record(fresh, held, settings, pool, self._progress)
        done += receipts.finish(held, settings, local, pool, self._progress)
        if stuck := receipts.clear_inbox(held):
            notices.append(
                "Taken in, but still open elsewhere and so left in the inbox: "
                f"{listing(sorted(stuck))}."
            )
        return Processed(done, notices)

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
            each for each in post.for_open_rejections(held, settings) if not outbox.knows(each.key)
        ]
        return outbox.send([*letters, *returns], again=again, dry_run=dry_run)


def _submission(held: Store, number: int) -> Submission:
    if number not in held.submissions:
        raise UsageError(f"There is no submission {number}. `asphalt-batch status` lists them.")
    return held.submissions[number]
