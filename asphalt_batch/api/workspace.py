"""The methods that change a workspace: processing its inbox, publishing, deciding and mailing."""

from __future__ import annotations

import datetime as dt
import os
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from asphalt_batch.api import as_texts
from asphalt_batch.api.workspace_figures import WorkspaceFigures, find_submission
from asphalt_batch.batch.confirming import Confirmation, Confirmer
from asphalt_batch.batch.inputs import PathLike, printable_name, require_file
from asphalt_batch.common.files import template_folder, write_whole
from asphalt_batch.common.periods import add_months, require_month
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.mail.letters import Letter, require_recipients
from asphalt_batch.mail.outbox import Outbox
from asphalt_batch.mail.recipients import Delivery
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.settings import SETTINGS_FILE, Settings
from asphalt_batch.workspace import confirmations, inbox, receipts, recording, rereading
from asphalt_batch.workspace.editions import outdated, publishing
from asphalt_batch.workspace.editions.manifest import current_editions, find_edition
from asphalt_batch.workspace.editions.publishing import Edition
from asphalt_batch.workspace.operator import launchers, reminders, roster, schedule, status_page
from asphalt_batch.workspace.operator.reminders import Reminder
from asphalt_batch.workspace.outgoing_mail import (
    letters_for_edition,
    letters_for_rejections,
    letters_for_submissions,
)
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.receipts import Receipt
from asphalt_batch.workspace.reconciliation.figures import reported_figures
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.reconciliation.reconciler import save_and_reconcile
from asphalt_batch.workspace.reconciliation.replacements import recent_replacements
from asphalt_batch.workspace.status import Status, status_of
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.opening import create as create_store
from asphalt_batch.workspace.store.opening import opened
from asphalt_batch.workspace.store.submission import CHOICES, Decision, Submission, now, user_name

# `watch` processes this often even if the inbox looks unchanged, to retry what had to wait.
_RETRY_SECONDS = 60


@dataclass
class Processed:
    """What a workspace did in one call.

    Attributes:
        receipts: One for each file, with its `id`, `status`, `text` and `path`.
        notices: Texts about the call as a whole. Each has a `code`.
        mail: What became of each mail.
        edition: The edition, after `refresh`. None if there are no figures for its month.
        failures: Those notices that are about files that could not be processed.
        reminders: The reminders, after `remind`.
        confirmations: One for each layout workbook or reading, with its `ok` and `text`.

    Example:
        >>> for receipt in workspace.process().receipts:
        ...     print(receipt.text)
    """

    receipts: list[Receipt] = field(default_factory=list)
    notices: list[str] = field(default_factory=list)
    mail: list[Delivery] = field(default_factory=list)
    edition: Edition | None = None
    failures: list[str] = field(default_factory=list)
    reminders: list[Reminder] = field(default_factory=list)
    confirmations: list[Confirmation] = field(default_factory=list)

    @property
    def ok(self) -> bool:
        """Whether no file failed, was rejected or is held, and no mail or confirmation failed."""
        any_stopped = any(receipt.status in ("rejected", "held") for receipt in self.receipts)
        all_mailed = all(delivery.ok for delivery in self.mail)
        all_confirmed = all(confirmation.ok for confirmation in self.confirmations)
        return not any_stopped and not self.failures and all_mailed and all_confirmed


def last_month() -> str:
    """Return the month before this one, such as '2026-03'."""
    return add_months(f"{dt.date.today():%Y-%m}", -1)


class Workspace(WorkspaceFigures):
    """A folder for the monthly routine: an inbox, the stored submissions, editions and mail.

    Every method takes the workspace's lock, so several processes can share it.

    Args:
        path: The folder, which `Workspace.create` made.
        settings: A `Settings`, or the path of a settings file. The default is the folder's own.
        workers: The number of processes. The default is one for each core, up to 8.
        progress: A function (items, total, label) that yields the items and shows progress.

    Example:
        >>> workspace = asphalt_batch.Workspace("asphalt")
        >>> workspace.refresh("2026-03").edition.path
    """

    @classmethod
    def create(cls, path: PathLike) -> Workspace:
        """Make a workspace. One that is already there keeps its settings and its store.

        Args:
            path: The folder.

        Returns:
            The workspace.

        Example:
            >>> workspace = asphalt_batch.Workspace.create("asphalt")
        """
        workspace = cls(path)
        workspace._require_settings_and_roster()  # A blank one would hide the loss.
        create_store(workspace.path / "store")
        templates = {SETTINGS_FILE: SETTINGS_FILE, "blank.xlsx": "activity-template.xlsx"}
        with opened(workspace.path / "store", to_write=True):
            for name, template in templates.items():
                if not (workspace.path / name).exists():
                    write_whole(workspace.path / name, (template_folder() / template).read_bytes())
            if not (workspace.path / roster.ROSTER_FILE).exists():
                roster.write_blank(workspace.path)
            launchers.write(workspace.path)
        # Existing settings may have errors. The status page then waits until they are corrected.
        with suppress(UsageError), workspace._open_store(to_write=True) as store:
            workspace._status(store, None, write_page=True)
        return workspace

    def process(self, *, send: bool = False, dry_run: bool = False) -> Processed:
        """Read, check and store the files in the inbox.

        Args:
            send: Email the results of accepted files, and return rejected ones to their senders.
            dry_run: List who would get which mail, and send none. The files are still processed.

        Returns:
            A receipt for each file, with notices and mail.

        Example:
            >>> workspace.process().ok
        """
        settings = self._checked_settings(for_mail=send or dry_run)
        with self._store_then_status_page() as store, Workers(self._workers) as pool:
            local_factors = load_local_table(settings)
            processed = self._process_inbox(store, settings, local_factors, pool)
            if send or dry_run:
                accepted = [
                    store.submissions[receipt.id]
                    for receipt in processed.receipts
                    if receipt.status == "accepted"
                ]
                letters = letters_for_submissions(store, accepted, settings, local_factors)
                processed.mail = self._send_with_returns(store, settings, letters, dry_run=dry_run)
        return processed

    def watch(self, *, send: bool = False) -> Iterator[Processed]:
        """Process the inbox whenever it changes, until the caller stops.

        It looks at the folder again and again, because network shares send no events.

        Args:
            send: As for `process`.

        Yields:
            The result of each pass. After the first, an error is a notice and is tried again.

        Example:
            >>> for processed in workspace.watch():
            ...     print(processed.notices)
        """
        yield self.process(send=send)
        pause_seconds = self.settings.inbox.rescan_seconds
        last_snapshot, last_pass = None, time.monotonic()
        while True:
            try:
                snapshot = inbox.snapshot(self.path / "inbox")
                if snapshot != last_snapshot or time.monotonic() - last_pass > _RETRY_SECONDS:
                    last_snapshot, last_pass = snapshot, time.monotonic()
                    yield self.process(send=send)
            except (AsphaltBatchError, OSError) as error:
                # A network share may come back, and a setting may be corrected.
                yield Processed(notices=as_texts([message("watch-retrying", problem=error)]))
            time.sleep(pause_seconds)

    def refresh(
        self, month: str | None = None, *, send: bool = False, dry_run: bool = False
    ) -> Processed:
        """Process the inbox, and then publish an edition.

        Args:
            month: Such as "2026-03", or "2025" for a whole year. The default is last month.
            send: Email the edition.
            dry_run: List who would get which mail, and send none. The edition is still published.

        Returns:
            What `process` returns, with the `edition`.

        Example:
            >>> workspace.refresh("2026-03").edition.path / "summary.html"
        """
        month = require_month(month or last_month(), or_year=True)
        year = month[:4]
        settings = self._checked_settings(for_mail=send or dry_run)
        with self._store_then_status_page() as store, Workers(self._workers) as pool:
            local_factors = load_local_table(settings)
            processed = self._process_inbox(store, settings, local_factors, pool)
            edition, report = publishing.publish(
                store, month, settings, local_factors, pool, self._progress
            )
            notices = [
                *recording.read_under_other_settings(store, settings, year),
                *outdated.other_years_to_revise(store, month, settings, local_factors),
            ]
            if edition and month > now()[:7]:
                notices.append(message("refresh-month-in-future", month=month))
            if not edition:
                notices.append(message("refresh-no-figures", year=year, month=month))
            processed.edition = edition
            processed.notices += as_texts(notices)
            if report and report.edition:
                # The manifest stores the recalculations, so they are already text.
                processed.notices += [*report.edition.recalculated, *as_texts(report.alerts)]
            if send or dry_run:
                letters: Iterable[Letter] = ()
                if edition:
                    manifest = find_edition(store, month)
                    letters = letters_for_edition(store, manifest, settings, local_factors, report)
                processed.mail = self._send_with_returns(store, settings, letters, dry_run=dry_run)
        return processed

    def refresh_when_due(self, first: dt.date, *, send: bool = False) -> Processed | None:
        """Call `refresh` once a month. A scheduled job can call this as often as it likes.

        Args:
            first: The first date on which to publish. Later months use the same day.
            send: Email the edition.

        Returns:
            What `refresh` returns, or None if no edition is due.

        Example:
            >>> workspace.refresh_when_due(datetime.date(2026, 4, 10))
        """
        month = schedule.month_due(first, dt.date.today())
        last_published = self.path / "store" / "scheduled"
        if not month or (last_published.is_file() and last_published.read_text("ascii") >= month):
            return None
        processed = self.refresh(month, send=send)
        if processed.edition:
            write_whole(last_published, month.encode())
        return processed

    def send(
        self, edition: str | None = None, *, again: bool = False, dry_run: bool = False
    ) -> list[Delivery]:
        """Email an edition, and also what `send_returns` would send.

        Args:
            edition: Its month or its name. The default is the latest.
            again: Also send to those who already have it.
            dry_run: List who would get which mail, and send none.

        Returns:
            The `recipient`, `subject` and `state` of each mail.

        Example:
            >>> all(delivery.ok for delivery in workspace.send("2026-03"))
        """
        settings = self._checked_settings(for_mail=True)
        with self._store_then_status_page(to_write=not dry_run) as store:
            if not edition and not store.editions():
                returns = self._send_with_returns(store, settings, (), again=again, dry_run=dry_run)
                if returns:
                    return returns
            manifest = find_edition(store, edition, to_send=True)
            letters = letters_for_edition(store, manifest, settings, load_local_table(settings))
            return self._send_with_returns(store, settings, letters, again=again, dry_run=dry_run)

    def send_returns(self, *, dry_run: bool = False) -> list[Delivery]:
        """Return rejected workbooks to their senders, and send any mail that is still waiting.

        Args:
            dry_run: List who would get which mail, and send none.

        Returns:
            The `recipient`, `subject` and `state` of each mail.

        Example:
            >>> workspace.send_returns(dry_run=True)
        """
        settings = self._checked_settings(for_mail=True)
        with self._store_then_status_page(to_write=not dry_run) as store:
            return self._send_with_returns(store, settings, (), dry_run=dry_run)

    def held(self) -> dict[int, str]:
        """Return the question about each submission that waits for `decide` or `confirm`, by ID.

        Example:
            >>> for submission, question in workspace.held().items():
            ...     print(submission, question)
        """
        questions = {}
        with self._open_store() as store:
            for submission in store.submissions.values():
                if submission.status == "held":
                    heading = f"Submission {submission.id} ({submission.name}) is held."
                    questions[submission.id] = "\n".join([heading, *map(str, submission.question)])
        return questions

    def to_confirm(self) -> dict[int, Path | None]:
        """Return the submissions that `confirm` would settle, by ID, each with its layout workbook.

        Example:
            >>> for submission in workspace.to_confirm():
            ...     print(workspace.confirm(submission, dry_run=True).confirmations[0].text)
        """
        with self._open_store() as store:
            paths = {
                submission.id: receipts.output_path(store, submission, "layout.xlsx")
                for submission in confirmations.waiting_submissions(store)
                if submission.confirmable
            }
        return {number: path if path.is_file() else None for number, path in paths.items()}

    def confirm(self, what: int | PathLike, *, dry_run: bool = False) -> Processed:
        """Accept how a submission is read, or save the layout that a layout workbook describes.

        That submission is read again, and so is any other that this settles.

        Args:
            what: A submission's ID; or the path of a layout workbook or of a sender's workbook.
            dry_run: Show the doubts and the tonnes, and change nothing.

        Returns:
            The result in `confirmations`, and a new receipt for each submission that it affects.

        Example:
            >>> workspace.confirm(7).ok
        """
        settings = self.settings
        with (
            self._store_then_status_page(to_write=not dry_run) as store,
            Workers(self._workers) as pool,
        ):
            submission: Submission | None
            if isinstance(what, str | os.PathLike):
                path, confirmer = require_file(what), Confirmer(settings, pool, dry_run)
                result, sha256 = confirmer.confirm_file(path, printable_name(path), store.originals)
                submission = confirmations.submission_of(store, sha256)
            else:
                submission = find_submission(store, what)
                result = confirmations.confirm_submission(
                    store, submission, settings, pool, dry_run=dry_run
                )
            if dry_run or not (result.ok or result.saved):
                return Processed(confirmations=[result])
            notices = confirmations.follow_layouts(store, settings, pool, submission)
            return replace(
                self._write_receipts(store), notices=as_texts(notices), confirmations=[result]
            )

    def status(self, year: int | None = None) -> Status:
        """Show what is counted, what was refused and who is late.

        Args:
            year: The default is the latest year with data, and also updates status.html.

        Returns:
            Among others, the tables `grid`, `coverage` and `submissions`, and the `editions`.

        Example:
            >>> workspace.status(2026).coverage.query("state == 'missing'")
        """
        with self._open_store() as store:
            status = self._status(store, year, write_page=year is None)
            with Workers(self._workers) as pool:
                status.to_reread = rereading.would_be_corrected(store, pool, self._progress)
        return status

    def remind(
        self, month: str | None = None, *, send: bool = False, dry_run: bool = False
    ) -> Processed:
        """Write a reminder for each late region, with its own template to fill in.

        Args:
            month: The last month to ask for. The default is last month.
            send: Email each reminder to its region's contacts.
            dry_run: List who would get which mail, and send none.

        Returns:
            The `reminders`, with notices and mail.

        Example:
            >>> [reminder.region for reminder in workspace.remind("2026-03").reminders]
        """
        month = require_month(month or last_month())
        settings = self._checked_settings(for_mail=send or dry_run)
        with self._store_then_status_page(to_write=not dry_run) as store:
            processed = Processed()
            processed.reminders = reminders.write(store, settings, month, dry_run=dry_run)
            if unread := [file.name for file in outstanding(store) if file.state == "unread"]:
                notice = message("remind-inbox-unread", files=join_words(unread))
                processed.notices.append(notice.as_text())
            if send or dry_run:
                outbox, today = self._outbox(settings), now()[:10]
                letters = list(reminders.letters_for(processed.reminders, settings, today))
                if not dry_run:
                    # An older reminder that is still waiting may ask for what has arrived since.
                    new_keys = {letter.key for letter in letters}
                    outbox.cancel(
                        lambda key: key.startswith(reminders.KEY_START) and key not in new_keys
                    )
                processed.mail = outbox.send(letters, dry_run=dry_run)
        return processed

    def replacements(self) -> dict[int, list[str]]:
        """Return what each submission replaced without a question, until an edition has it.

        Example:
            >>> for submission, sentences in workspace.replacements().items():
            ...     print(submission, *sentences)
        """
        with self._open_store() as store:
            return recent_replacements(store)

    def decide(
        self, submission: int, choice: str, *, reason: str = "", always: bool = False
    ) -> Processed:
        """Decide on a held submission or on a replacement, or change that decision.

        Args:
            submission: Its ID, as `held`, `replacements` and `status` list it.
            choice: "replace" the earlier figures, "add" to them, or "reject" the submission.
                Rejecting a file that had errors stops the reports from naming it.
            reason: Why. It is recorded with the time and the user's name.
            always: Give the same answer to the same question about this sender's later files.
                To end that, decide on this submission again without it.

        Returns:
            A new receipt for each submission that the decision affects.

        Example:
            >>> workspace.decide(7, "replace")
        """
        if choice not in CHOICES:
            choices = join_words(CHOICES, "or")
            raise UsageError(message("decide-choice-unknown", choice=choice, choices=choices))
        with self._store_then_status_page() as store:
            stored = find_submission(store, submission)
            decision = Decision(now(), choice, user_name(), " ".join(reason.split()), always)
            decided = replace(stored, decisions=[*stored.decisions, list(decision)])
            if stored.status == "rejected" and choice == "reject":
                store.save(decided)
                return Processed(notices=as_texts([message("decide-dismissed", file=stored.name)]))
            if stored.needs_confirming:
                if choice != "reject":
                    raise UsageError(
                        message("decide-needs-confirming", id=stored.id, file=stored.name)
                    )
                if stored.status == "held":
                    store.save(replace(decided, status="declined", stage="recorded"))
                return self._write_receipts(store)
            is_open = stored.question or stored.replacements or stored.decisions
            if not is_open or stored.status not in ("held", "accepted", "declined"):
                raise UsageError(
                    message("decide-not-held", id=stored.id, file=stored.name, state=stored.status)
                )
            changes_answer = (choice, always) != (stored.choice, stored.decision.always)
            if changes_answer or decision.reason not in ("", stored.decision.reason):
                save_and_reconcile(store, self.settings, decided)
            return self._write_receipts(store)

    def reread(self, *submissions: int) -> Processed:
        """Read stored submissions again, with today's reader and settings.

        Args:
            submissions: Their IDs. Each keeps its place in the order of arrival.

        Returns:
            The new receipts.

        Example:
            >>> workspace.reread(3, 4)
        """
        with self._store_then_status_page() as store, Workers(self._workers) as pool:
            for number in submissions:
                find_submission(store, number)  # Refuses a wrong ID before anything changes.
            for number in dict.fromkeys(submissions):
                rereading.reread(store, store.submissions[number], self.settings, pool)
            return self._write_receipts(store)

    def withdraw(self, submission: int) -> list[str]:
        """Stop counting an accepted submission.

        Args:
            submission: Its ID, as `status` lists it.

        Returns:
            A text for each figure that it had replaced, and that is now counted again.

        Example:
            >>> workspace.withdraw(7)
        """
        with self._store_then_status_page() as store:
            stored = find_submission(store, submission)
            if stored.status != "accepted":
                raise UsageError(
                    message(
                        "withdraw-not-counted", id=stored.id, file=stored.name, state=stored.status
                    )
                )
            counted_before = set(History.today(store, stored.years).current_rows().ref)
            save_and_reconcile(
                store, self.settings, replace(stored, status="withdrawn", withdrawn=now())
            )
            self._write_receipts(store)
            counted_now = History.today(store, stored.years).current_rows()
            restored_rows = counted_now[~counted_now.ref.isin(counted_before)]
            return [
                f"{figure} (submission {figure.submission})"
                for figures in reported_figures(restored_rows).values()
                for figure in figures
            ]

    def retract(self, edition: str) -> list[str]:
        """Take back an edition that was published by mistake, and cancel its unsent mail.

        Args:
            edition: Its name; or a month, for all editions of that month.

        Returns:
            The names of the retracted editions.

        Example:
            >>> workspace.retract("2062-03")
        """
        with self._store_then_status_page() as store:
            names = publishing.retract(store, edition)
            # A mail's key starts with its edition's name. With -rev2 it is of another edition.
            mail_key = re.compile(rf"({'|'.join(names)})(-(?!rev\d+($|-)).*)?")
            self._outbox(self.settings).cancel(lambda key: bool(mail_key.fullmatch(key)))
            return names

    @contextmanager
    def _store_then_status_page(self, *, to_write: bool = True) -> Iterator[Store]:
        """Open the store. Afterwards update status.html, even if the work was refused."""
        with self._open_store(to_write=to_write) as store:
            try:
                yield store
            except AsphaltBatchError:
                with suppress(AsphaltBatchError):
                    self._status(store, None, write_page=to_write)
                raise
            self._status(store, None, write_page=to_write)

    def _status(self, store: Store, year: int | None, *, write_page: bool) -> Status:
        """Work out a year's status, including which editions are out of date."""
        settings = self.settings
        status = status_of(store, settings, year, last_month(), self._outbox(settings).unsent())
        # Every edition of that year is compared, but only the last of each earlier year.
        this_year, last_by_earlier_year = [], {}
        for manifest in current_editions(store):
            edition_year = manifest["month"][:4]
            if edition_year == str(status.year):
                this_year.append(manifest)
            elif edition_year < str(status.year):
                last_by_earlier_year[edition_year] = manifest
        manifests = [*last_by_earlier_year.values(), *this_year]
        differences = outdated.outdated_editions(
            store, manifests, settings, load_local_table(settings)
        )
        status.outdated = {difference.name: difference.in_words() for difference in differences}
        if write_page:
            status_page.write(store, status, settings, last_month())
        return status

    def _checked_settings(self, *, for_mail: bool) -> Settings:
        """Return the settings. If they are for mail, raise unless they have recipients."""
        settings = self.settings
        if for_mail:
            require_recipients(settings.email)
        return settings

    def _process_inbox(
        self, store: Store, settings: Settings, local_factors: LocalTable, pool: Workers
    ) -> Processed:
        """Finish what a crash interrupted, and then record each file that is ready."""
        notices = [
            message("refresh-resumed", edition=name)
            for name in publishing.complete_interrupted(store)
        ]
        new_receipts = receipts.write_pending(store, settings, local_factors, pool, self._progress)
        locked_names = receipts.clear_inbox(store)

        unpacked, refused_archives = inbox.unpack_archives(self.path / "inbox", store.keep_original)
        notices += unpacked
        ready_paths, waiting_notices = inbox.ready_files(self.path / "inbox", settings.inbox)
        new_paths = [path for path in ready_paths if printable_name(path) not in locked_names]
        # Layouts come first, so that they also serve the workbooks that came with them.
        notices += confirmations.follow_layouts(store, settings, pool)
        layout_paths = confirmations.layout_workbooks_among(new_paths, settings, pool)
        confirmed, layout_notices, layout_failures = confirmations.confirm_from_inbox(
            layout_paths, store, settings, pool
        )
        activity_paths = [path for path in new_paths if path not in layout_paths]
        copying_notices, failures = recording.record(
            activity_paths, store, settings, pool, self._progress
        )
        failures = [*refused_archives, *failures, *layout_failures]
        notices += [*failures, *waiting_notices, *layout_notices, *copying_notices]
        new_receipts += receipts.write_pending(store, settings, local_factors, pool, self._progress)
        if locked_names := receipts.clear_inbox(store):
            notices.append(
                message("process-file-still-open", files=join_words(sorted(locked_names)))
            )
        return Processed(
            new_receipts, as_texts(notices), failures=as_texts(failures), confirmations=confirmed
        )

    def _write_receipts(self, store: Store) -> Processed:
        """Write the receipts and reports of the submissions that have just changed."""
        settings = self.settings
        local_factors = load_local_table(settings)
        with Workers(self._workers) as pool:
            new_receipts = receipts.write_pending(
                store, settings, local_factors, pool, self._progress
            )
        receipts.clear_inbox(store)
        return Processed(new_receipts)

    def _outbox(self, settings: Settings) -> Outbox:
        return Outbox(self.path / "outbox", settings.email)

    def _send_with_returns(
        self,
        store: Store,
        settings: Settings,
        letters: Iterable[Letter],
        *,
        again: bool = False,
        dry_run: bool,
    ) -> list[Delivery]:
        """Send `letters`, and each rejected workbook that has not yet gone back to its sender."""
        outbox = self._outbox(settings)
        returns = [
            letter
            for letter in letters_for_rejections(store, settings)
            if again or not outbox.has_record(letter.key)
        ]
        return outbox.send([*letters, *returns], again=again, dry_run=dry_run)
