"""Accepting or holding each submission in turn, and saying what it changes or why it is held."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING

import pandas as pd

from asphalt_batch.common.spelling import loose_name_key
from asphalt_batch.common.text import count_of, join_words, name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workspace.reconciliation.duplicates import (
    Duplicate,
    DuplicateMatcher,
    aliases_of,
)
from asphalt_batch.workspace.reconciliation.figures import (
    CurrentFigures,
    FigureUpdate,
    ReportedFigure,
    RowAmount,
    RowAmounts,
    format_tonnes,
    refs_of,
    reported_figures,
    row_amounts,
    without_rows,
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
from asphalt_batch.workspace.reconciliation.hold_rules import HoldReason, HoldRules
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Ruling, Submission

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_MAX_EXAMPLES_PER_RULE = 4
_MAX_NEW_FIGURES_PER_REGION = 12
_MAX_CHANGES_PER_REGION = 200


class Reconciler:
    """Starts from the figures that count after a `History`, and takes later submissions in turn."""

    def __init__(self, history: History, settings: Settings) -> None:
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
        self._matcher = DuplicateMatcher(self.current, self.amounts)

    def load_figures(
        self, rows: pd.DataFrame, amounts: Sequence[RowAmount]
    ) -> list[ReportedFigure]:
        """Note the `amounts` of one submission's rows, and return the rows grouped into figures."""
        self.amounts.update(zip(rows.ref.tolist(), amounts, strict=True))
        by_submission = reported_figures(with_preferred_names(rows, self._aliases))
        return next(iter(by_submission.values()), [])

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

    def reasons_to_hold(
        self, update: FigureUpdate, this_year: int
    ) -> tuple[list[HoldReason], list[Duplicate]]:
        """Every reason to hold the update, and the suspected duplicates behind some of them."""
        duplicates = list(self._matcher.find(update))
        return self.rules.reasons(update, duplicates, this_year), duplicates

    def reconcile(self, submission: Submission, figures: list[ReportedFigure]) -> Submission:
        """Return the submission as accepted, held or declined, by the rules and its last decision.

        If it is accepted, its figures become current. Nothing is saved in the ledger.
        """
        update = self.current.plan_update(figures)
        reasons, duplicates = self.reasons_to_hold(update, int(submission.received[:4]))
        submission = replace(submission, ruling={}, changes=[])
        if reasons:
            submission.question = _question(submission.id, reasons, update, self.amounts)
        if submission.choice == "reject":
            return replace(submission, status="declined")
        if reasons and not submission.choice:
            return replace(submission, status="held")
        if reasons:
            is_replace = submission.choice == "replace"
            aliases = self._aliases_to_remember(duplicates, figures) if is_replace else []
            submission.ruling = Ruling(
                choice=submission.choice,
                rows=sorted(_affected_refs(reasons)),
                names=[list(alias) for alias in aliases],
            )
            update = decided_update(self.current, submission, figures, submission.ruling)
        changes = _describe_changes(update, self.current, self.amounts)
        self.current.apply(update)
        self._figures_by_submission[submission.id] = figures
        self._file_names[submission.id] = submission.name
        self._matcher.remember(figures)
        return replace(submission, status="accepted", changes=changes)

    def _aliases_to_remember(
        self, duplicates: list[Duplicate], figures: list[ReportedFigure]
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


def save_and_reconcile(store: Store, settings: Settings, *changed: Submission) -> None:
    """Save submissions that were decided, withdrawn or read again, and reconcile all later ones.

    Those whose status changes go back to the stage 'recorded', so that they get a new receipt.
    """
    to_save = {submission.id: submission for submission in changed}
    ledger = store.submissions | to_save
    first = min(submission.order for submission in changed)
    later = [submission for submission in in_order(ledger.values()) if submission.order >= first]
    years = with_previous_years([year for submission in later for year in submission.years])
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
            reconciler = Reconciler(History.of(store, earlier, years), settings)
        rows = store.rows_of([submission])
        figures = reconciler.load_figures(rows, row_amounts(rows, settings.methods))
        reconciled = ledger[submission.id] = reconciler.reconcile(submission, figures)
        if submission.id in to_save or reconciled.status != submission.status:
            to_save[submission.id] = replace(reconciled, stage="recorded")
        elif reconciled != submission:
            to_save[submission.id] = reconciled
        if reconciled.ruling.get("names"):  # a new alias also renames earlier rows
            reconciler = None
    store.save(*to_save.values())


def _affected_refs(reasons: Sequence[HoldReason]) -> set[int]:
    return refs_of([figure for reason in reasons for figure in reason.affected])


def shortened(lines: Sequence[str], limit: int) -> list[str]:
    """The first `limit` lines, and then one line that says how many more there are."""
    if len(lines) <= limit:
        return list(lines)
    return [*lines[:limit], f"and {len(lines) - limit:,} more"]


def _question(
    number: int, reasons: Sequence[HoldReason], update: FigureUpdate, amounts: RowAmounts
) -> list[str]:
    """The lines that say why submission `number` is held, and the total that each choice gives."""
    examples_by_title: dict[str, list[str]] = defaultdict(list)
    for reason in reasons:
        examples_by_title[reason.message.title].append(reason.message.message)
    lines = []
    for title, examples in examples_by_title.items():
        lines.append(f"{title}:")
        lines += [f"  {example}" for example in shortened(examples, _MAX_EXAMPLES_PER_RULE)]

    def tonnes_in(refs: set[int]) -> float:
        return sum(amounts[ref].tonnes for ref in refs if amounts[ref].tonnes > 0)

    affected = _affected_refs(reasons)
    submitted_tonnes = amounts.tonnes(*update.replacements)
    choices = message(
        "decision-needed",
        number=number,
        after_replace=format_tonnes(submitted_tonnes),
        after_add=format_tonnes(submitted_tonnes + tonnes_in(affected)),
        after_reject=format_tonnes(tonnes_in(affected | refs_of(update.replaced))),
    )
    return [*lines, choices.found, *choices.remedy.splitlines()]


def _describe_changes(
    update: FigureUpdate, current: CurrentFigures, amounts: RowAmounts
) -> list[list[str]]:
    """What the update will change, as [region, sentence]. Repeated figures are not mentioned.

    These lines are mailed to regions, so they name earlier submissions by ID and not by file.
    """
    submitted: dict[str, list[ReportedFigure]] = defaultdict(list)
    changes: dict[str, list[Message]] = defaultdict(list)
    for new, replaced in update.replacements.items():
        submitted[new.place.region].append(new)
        if replaced and amounts.signatures(new) != amounts.signatures(*replaced):
            changes[new.place.region].append(_changed_figure(new, replaced, amounts))
    for old in update.removed:
        changes[old.place.region].append(
            message(
                "figure-removed", figure=old, amount=amounts.describe(old), number=old.submission
            )
        )
    leaving_refs = refs_of([*update.replaced, *update.removed])
    described = []
    for region in dict.fromkeys([*submitted, *changes]):
        lines = shortened(list(map(str, changes[region])), _MAX_CHANGES_PER_REGION)
        added = [new for new in submitted[region] if not update.replacements[new]]
        lines += map(str, _added_figures(region, added, amounts))
        if kept := without_rows(_in_same_periods(submitted[region], current), leaving_refs):
            lines.append(
                str(message("figures-kept", region=region, amount=amounts.describe(*kept)))
            )
        described += [[region, line] for line in lines]
    return described


def _changed_figure(
    new: ReportedFigure, replaced: list[ReportedFigure], amounts: RowAmounts
) -> Message:
    """The notice that a figure's amount changed, or only its details."""
    before, after = amounts.describe(*replaced), amounts.describe(new)
    numbers = join_words(map(str, sorted({old.submission for old in replaced})))
    name = "figure-changed" if before != after else "figure-changed.details"
    return message(name, figure=new, before=before, after=after, numbers=numbers)


def _added_figures(region: str, added: list[ReportedFigure], amounts: RowAmounts) -> list[Message]:
    """A notice for each of a region's new figures, or one for them all if there are many."""
    if len(added) > _MAX_NEW_FIGURES_PER_REGION:
        count, amount = count_of(len(added), "figure"), amounts.describe(*added)
        return [message("figure-added.many", region=region, count=count, amount=amount)]
    return [message("figure-added", figure=new, amount=amounts.describe(new)) for new in added]


def _in_same_periods(
    submitted: list[ReportedFigure], current: CurrentFigures
) -> list[ReportedFigure]:
    """The current figures for the same region and months as `submitted`, which has one region."""
    if not submitted:
        return []
    region = submitted[0].place.region
    one_per_period = {new.period: new for new in submitted}.values()
    return [
        old
        for old in current.in_region(region)
        if old.period
        and old.place_key.region == name_key(region)
        and any(new.overlaps(old) for new in one_per_period)
    ]
