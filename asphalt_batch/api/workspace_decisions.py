"""The methods of a workspace that settle, withdraw or read again what has come in."""

from __future__ import annotations

import datetime as dt
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path

from asphalt_batch.api import as_texts
from asphalt_batch.api.workspace_figures import find_submission
from asphalt_batch.api.workspace_roster import WorkspaceRoster
from asphalt_batch.batch.confirming import Confirmation, Confirmer
from asphalt_batch.batch.inputs import PathLike, require_file
from asphalt_batch.common.periods import add_months
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.mail.outbox import Outbox
from asphalt_batch.mail.recipients import Delivery
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.settings import Settings
from asphalt_batch.workspace import confirmations, receipts, rereading
from asphalt_batch.workspace.editions import outdated
from asphalt_batch.workspace.editions.manifest import current_editions
from asphalt_batch.workspace.editions.publishing import Edition
from asphalt_batch.workspace.operator import status_page
from asphalt_batch.workspace.operator.reminders import Reminder
from asphalt_batch.workspace.receipts import Receipt
from asphalt_batch.workspace.reconciliation.figures import reported_figures
from asphalt_batch.workspace.reconciliation.history import History
from asphalt_batch.workspace.reconciliation.reconciler import save_and_reconcile
from asphalt_batch.workspace.reconciliation.replacements import recent_replacements
from asphalt_batch.workspace.status import Status, status_of
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import CHOICES, Decision, Submission, now, user_name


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


class WorkspaceDecisions(WorkspaceRoster):
    """A base class of `Workspace`, with the methods that change what a submission counts for."""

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
                result, submission = confirmations.confirm_file(store, path, confirmer)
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
            is_open = stored.question or stored.may_have_replaced or stored.decisions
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
