"""Accepting or holding each submission in turn, by the rules and the compiler's answers."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import pandas as pd

from asphalt_batch.common.spelling import loose_name_key
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import message
from asphalt_batch.workspace.reconciliation.descriptions import (
    affected_refs,
    describe_changes,
    describe_other_month,
    describe_replacements,
    question_lines,
)
from asphalt_batch.workspace.reconciliation.duplicates import (
    DuplicateMatcher,
    aliases_of,
)
from asphalt_batch.workspace.reconciliation.equal_amounts import Duplicate
from asphalt_batch.workspace.reconciliation.figures import (
    UNDATED,
    ReportedFigure,
    RowAmount,
    RowAmounts,
    refs_of,
    reported_figures,
    row_amounts,
)
from asphalt_batch.workspace.reconciliation.history import (
    Alias,
    History,
    decided_update,
    for_years,
    in_order,
    with_preferred_names,
    with_previous_years,
)
from asphalt_batch.workspace.reconciliation.hold_rules import HoldReason, HoldRules, Proposal
from asphalt_batch.workspace.reconciliation.kept_answers import (
    ADDING_TWICE,
    REPLACEMENT,
    KeptAnswers,
)
from asphalt_batch.workspace.reconciliation.row_comparison import overwritten
from asphalt_batch.workspace.reconciliation.weekly import rows_of_other_weeks
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Ruling, Submission, now

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# The store format that came with weekly sources, kept answers and the rules on titles and details.
_FORMAT_OF_TODAYS_RULES = 3


class Reconciler:
    """Starts from the figures that count after a `History`, and takes later submissions in turn."""

    def __init__(
        self, history: History, settings: Settings, earlier: Iterable[Submission] | None = None
    ) -> None:
        """`earlier` are the submissions whose answers may be kept. The default is all."""
        if earlier is None:
            earlier = history.store.submissions.values()
        self._kept_answers = KeptAnswers(in_order(earlier))
        self._weekly_sources = {
            (name_key(region), source)
            for region, sources in settings.inventory.expected.items()
            for source, how_often in sources.items()
            if how_often == "week"
        }
        rows = history.rows()
        self._settings = settings
        self._aliases = history.aliases
        self._figures_by_submission = reported_figures(rows)
        self._file_names = {submission.id: submission.name for submission in history.submissions}
        self.amounts = RowAmounts()
        if len(rows):
            amounts = row_amounts(rows, settings.methods)
            self.amounts.update(zip(rows.ref.tolist(), amounts, strict=True))
        self.current = history.replay(self._figures_by_submission)
        self.rules = HoldRules(
            self.current, self.amounts, self._figures_by_submission, self._file_names
        )
        self._matcher = DuplicateMatcher(self.current, self.amounts, settings)

    def load_figures(
        self, rows: pd.DataFrame, amounts: Sequence[RowAmount]
    ) -> list[ReportedFigure]:
        """Note the `amounts` of one submission's rows, and return the rows grouped into figures."""
        self.amounts.update(zip(rows.ref.tolist(), amounts, strict=True))
        by_submission = reported_figures(with_preferred_names(rows, self._aliases))
        return next(iter(by_submission.values()), [])

    def _is_weekly(self, figure: ReportedFigure) -> bool:
        return (figure.place_key.region, figure.source) in self._weekly_sources

    def may_be_another_week(self, figures: list[ReportedFigure]) -> bool:
        """Whether a weekly amount has no date, so that equal rows need not be the same rows."""
        weekly = filter(self.amounts.has_activity, filter(self._is_weekly, figures))
        return UNDATED in self.amounts.days(*weekly)

    def changes_nothing(self, figures: list[ReportedFigure], earlier: Submission) -> bool:
        """Whether a file can be ignored whose rows equal those of `earlier`, dates aside.

        It cannot if its dates differ, or if it would undo a correction of the earlier file.
        """
        earlier_figures = self._figures_by_submission[earlier.id]
        new_days = {row.day for row in self.amounts.rows_of(*figures)}
        earlier_days = {row.day for row in self.amounts.rows_of(*earlier_figures)}
        if any(earlier_days) and new_days != earlier_days:
            return False
        if all(figure in self.current for figure in earlier_figures):
            return True
        return all(
            self.amounts.signatures(new) == self.amounts.signatures(*replaced)
            for new, replaced in self.current.plan_update(figures).replacements.items()
        )

    def reconcile(
        self, submission: Submission, figures: list[ReportedFigure], *, may_hold: bool = True
    ) -> Submission:
        """Return the submission as accepted, held or declined, by the rules and its last decision.

        If it is accepted, its figures become current. Nothing is saved in the ledger.
        """
        self.amounts.use_unit_of(*figures)
        proposal = self._propose(submission, figures)
        submission = replace(submission, ruling={}, changes=[], replacements=[])
        if submission.decision.kept_from and not self._kept_answer_still_fits(submission, proposal):
            submission.decisions = []
        if not submission.decisions:
            submission.question, submission.asked = [], []
        reasons = self._reasons(submission, proposal) if may_hold else []
        if reasons:
            # A replacement that the compiler took up unasked was never a question.
            by_rule = any(reason.message.code != REPLACEMENT for reason in reasons)
            if by_rule or submission.question or not submission.decisions:
                submission.question = question_lines(submission.id, reasons, proposal, self.amounts)
            submission.asked = _asked(reasons)
            if not submission.decisions:
                submission.decisions = self._kept_decisions(submission, proposal)
        if submission.choice == "reject":
            submission.status = "declined"
        elif reasons and not submission.choice:
            submission.status = "held"
        else:
            self._accept(submission, proposal, reasons)
        self._kept_answers.remember(submission)
        return submission

    def _propose(self, submission: Submission, figures: list[ReportedFigure]) -> Proposal:
        """Work out what the figures would do if nobody were asked."""
        is_older = submission.format < _FORMAT_OF_TODAYS_RULES
        weekly = set() if is_older else set(filter(self._is_weekly, figures))
        was_asked = bool(submission.choice and submission.question)
        update = self.current.plan_update(figures)
        if other_weeks := rows_of_other_weeks(weekly, update, self.amounts):
            update = self.current.plan_update(figures, "add", other_weeks)
        return Proposal(
            update,
            overwritten(update, self.amounts),
            list(self._matcher.find(update, is_decided=was_asked)),
            weekly,
            other_weeks,
            titles=[submission.name, submission.mail_subject],
            year_received=int(submission.received[:4]),
            is_from_older_release=is_older,
        )

    def _reasons(self, submission: Submission, proposal: Proposal) -> list[HoldReason]:
        """The rules' reasons, and any plain replacement that an answer of the compiler covers."""
        reasons = self.rules.reasons(proposal)
        asked_refs = affected_refs(reasons)

        def is_answered(source: str) -> bool:
            if submission.decisions:
                return not submission.question or [source, REPLACEMENT] in submission.asked
            if proposal.is_from_older_release:
                return False
            return bool(self._kept_answers.find(submission, [[source, REPLACEMENT]]))

        sources = set(filter(is_answered, {new.source for new in proposal.overwritten}))
        return reasons + [
            self.rules.reason(REPLACEMENT, new, lost)
            for new, lost in proposal.overwritten.items()
            if new.source in sources and asked_refs.isdisjoint(refs_of(lost))
        ]

    def _kept_decisions(self, submission: Submission, proposal: Proposal) -> list[list[Any]]:
        """The decision that a kept answer makes for this submission, or an empty list."""
        earlier = self._kept_answers.find(submission, submission.asked)
        if earlier is None:
            return []
        adds_twice = any(code in ADDING_TWICE for _source, code in submission.asked)
        repeats_rows = any(
            self.amounts.entries(new) & self.amounts.entries(*replaced)
            for new, replaced in proposal.update.replacements.items()
        )
        if earlier.choice == "add" and adds_twice and repeats_rows:  # it may be a corrected copy
            notice = message("kept-answer-not-used", number=earlier.id)
            submission.question = [*submission.question, str(notice)]
            return []
        return [list(earlier.decision._replace(when=now(), always=False, kept_from=earlier.id))]

    def _kept_answer_still_fits(self, submission: Submission, proposal: Proposal) -> bool:
        """Whether the rules ask nothing new, now that an earlier submission has changed."""
        return all(asked in submission.asked for asked in _asked(self.rules.reasons(proposal)))

    def _accept(
        self, submission: Submission, proposal: Proposal, reasons: list[HoldReason]
    ) -> None:
        """Make the figures current, and note in the submission what that changes."""
        figures, update = list(proposal.update.replacements), proposal.update
        choice, affected = submission.choice, affected_refs(reasons)
        aliases = []
        if reasons and choice == "replace":
            aliases = self._aliases_to_remember(proposal.duplicates, figures)
        names = [list(alias) for alias in aliases]
        if proposal.weekly:
            # Replaying knows no dates, so the ruling lists the rows that go.
            replaced = refs_of(update.replaced)
            leaving = replaced - affected if choice == "add" else replaced | affected
            submission.ruling = Ruling(choice="exact", rows=sorted(leaving), names=names)
        elif reasons:
            submission.ruling = Ruling(choice=choice, rows=sorted(affected), names=names)
        if submission.ruling:
            update = decided_update(self.current, submission, figures, submission.ruling)
        submission.status = "accepted"
        submission.changes = describe_changes(update, self.current, self.amounts)
        if not reasons:
            submission.changes += describe_other_month(proposal)
        seen_refs = set() if submission.decision.kept_from else affected
        submission.replacements = describe_replacements(update, self.amounts, seen_refs)
        self.current.apply(update)
        self._figures_by_submission[submission.id] = figures
        self._file_names[submission.id] = submission.name
        self._matcher.remember(figures)

    def _aliases_to_remember(
        self, duplicates: Sequence[Duplicate], figures: list[ReportedFigure]
    ) -> list[Alias]:
        """The spellings that a decision of `replace` shows to mean the same place.

        A name in the settings is preferred. Otherwise the current name is, unless the file has
        nothing but the duplicates: then it was probably sent to correct a mistyped name.
        """
        listed_regions = set(map(name_key, self._settings.regions_named))
        only_corrects_names = {duplicate.new for duplicate in duplicates} == set(figures)
        aliases = []
        for alias in aliases_of(duplicates):
            new_name, old_name = alias.spelling, alias.preferred
            new_is_listed = alias.column == "region" and name_key(new_name) in listed_regions
            old_is_listed = alias.column == "region" and name_key(old_name) in listed_regions
            if new_is_listed and old_is_listed:  # the settings say that these are two regions
                continue
            is_typo = only_corrects_names and loose_name_key(new_name) != loose_name_key(old_name)
            if new_is_listed or (is_typo and not old_is_listed):
                alias = alias._replace(spelling=old_name, preferred=new_name)
            aliases.append(alias)
        regions = {alias.spelling: alias.preferred for alias in aliases if alias.column == "region"}
        return [alias._replace(region=regions.get(alias.region, alias.region)) for alias in aliases]


def _asked(reasons: Sequence[HoldReason]) -> list[list[str]]:
    """What the reasons are about, for `Submission.asked`."""
    return [list(pair) for pair in sorted({(one.source, one.message.code) for one in reasons})]


def _with_its_question(store: Store, submission: Submission) -> Submission:
    """Give a new reading the question that its inherited decisions answered, and no other."""
    if submission.decisions and submission.id not in store.submissions:
        for old in reversed(store.submissions.values()):
            if old.first_id == submission.first_id and old.decisions == submission.decisions:
                return replace(submission, question=old.question, asked=old.asked)
    return submission


def save_and_reconcile(store: Store, settings: Settings, *changed: Submission) -> None:
    """Save submissions that were decided, withdrawn or read again, and reconcile all later ones.

    Those whose outcome changes go back to the stage 'recorded', so that they get a new receipt.
    """
    to_save = {submission.id: _with_its_question(store, submission) for submission in changed}
    ledger = store.submissions | to_save
    first = min(submission.order for submission in changed)
    later = [submission for submission in in_order(ledger.values()) if submission.order >= first]
    years = with_previous_years([year for submission in later for year in submission.years])
    is_withdrawal = all(submission.status == "withdrawn" for submission in changed)
    # It is set to None whenever it must be built again from the ledger.
    reconciler = None
    for submission in for_years(later, years):
        if submission.needs_confirming:
            continue
        # Format 1 had no rules for holding, so what it accepted stays accepted.
        if submission.format == 1 or submission.status not in ("accepted", "held", "declined"):
            if submission.status == "accepted":
                reconciler = None
            continue
        if reconciler is None:
            earlier = [other for other in ledger.values() if other.order < submission.order]
            reconciler = Reconciler(History.of(store, earlier, years), settings, earlier)
        rows = store.rows_of([submission])
        figures = reconciler.load_figures(rows, row_amounts(rows, settings.methods))
        # What an earlier release counted unasked is not put in question by a withdrawal.
        is_settled = (
            is_withdrawal
            and submission.format < _FORMAT_OF_TODAYS_RULES
            and submission.status == "accepted"
            and not submission.decisions
        )
        reconciled = reconciler.reconcile(submission, figures, may_hold=not is_settled)
        ledger[submission.id] = reconciled
        has_new_outcome = (reconciled.status, reconciled.choice) != (
            submission.status,
            submission.choice,
        )
        if submission.id in to_save or has_new_outcome:
            to_save[submission.id] = replace(reconciled, stage="recorded")
        elif reconciled != submission:
            to_save[submission.id] = reconciled
        if reconciled.ruling.get("names"):  # a new alias also renames earlier rows
            reconciler = None
    store.save(*to_save.values())
