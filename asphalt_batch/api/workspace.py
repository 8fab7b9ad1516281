"""The methods that change a workspace: processing its inbox, publishing and mailing."""

from __future__ import annotations

import datetime as dt
import re
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress

from asphalt_batch.api import as_texts, require_usable_map
from asphalt_batch.api.workspace_decisions import Processed, WorkspaceDecisions, last_month
from asphalt_batch.batch.inputs import PathLike, printable_name
from asphalt_batch.common.files import template_folder, write_whole
from asphalt_batch.common.periods import require_month
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.mail.letters import Letter, require_recipients
from asphalt_batch.mail.recipients import Delivery
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.settings import SETTINGS_FILE, Settings
from asphalt_batch.workspace import confirmations, inbox, receipts, recording, rereading
from asphalt_batch.workspace.editions import outdated, publishing
from asphalt_batch.workspace.editions.manifest import find_edition
from asphalt_batch.workspace.operator import launchers, reminders, roster, roster_upgrade, schedule
from asphalt_batch.workspace.outgoing_mail import (
    letters_for_edition,
    letters_for_rejections,
    letters_for_submissions,
)
from asphalt_batch.workspace.outstanding import outstanding
from asphalt_batch.workspace.status import Status
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.opening import create as create_store
from asphalt_batch.workspace.store.opening import opened
from asphalt_batch.workspace.store.submission import now

__all__ = ["Processed", "Workspace", "last_month"]

# `watch` processes this often even if the inbox looks unchanged, to retry what had to wait.
_RETRY_SECONDS = 60


class Workspace(WorkspaceDecisions):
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
            else:
                roster_upgrade.add_missing(workspace.path)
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
        require_usable_map(settings)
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
        require_usable_map(settings)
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
