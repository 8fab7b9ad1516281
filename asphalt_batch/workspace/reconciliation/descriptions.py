"""Saying why a submission is held, or what it changes."""

from collections import defaultdict
from collections.abc import Sequence

from asphalt_batch.common.text import count_of, join_words, name_key
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.sender_units import format_amount
from asphalt_batch.workspace.reconciliation.figures import (
    CurrentFigures,
    FigureUpdate,
    ReportedFigure,
    RowAmounts,
    refs_of,
    without_rows,
)
from asphalt_batch.workspace.reconciliation.hold_rules import HoldReason, Proposal
from asphalt_batch.workspace.reconciliation.named_periods import names_other_period
from asphalt_batch.workspace.reconciliation.row_comparison import overwritten

_MAX_EXAMPLES_PER_RULE = 4
_MAX_NEW_FIGURES_PER_REGION = 12
_MAX_CHANGES_PER_REGION = 200


def affected_refs(reasons: Sequence[HoldReason]) -> set[int]:
    return refs_of([figure for reason in reasons for figure in reason.affected])


def shortened(lines: Sequence[str], limit: int) -> list[str]:
    """The first `limit` lines, and then one line that says how many more there are."""
    if len(lines) <= limit:
        return list(lines)
    return [*lines[:limit], f"and {len(lines) - limit:,} more"]


def question_lines(
    number: int, reasons: Sequence[HoldReason], proposal: Proposal, amounts: RowAmounts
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

    update, affected = proposal.update, affected_refs(reasons)
    submitted_tonnes = amounts.tonnes(*update.replacements) + tonnes_in(proposal.other_weeks)
    choices = message(
        "decision-needed",
        number=number,
        after_replace=format_amount(submitted_tonnes, amounts.unit),
        after_add=format_amount(submitted_tonnes + tonnes_in(affected), amounts.unit),
        after_reject=format_amount(
            tonnes_in(affected | refs_of(update.replaced) | proposal.other_weeks), amounts.unit
        ),
    )
    return [*lines, choices.found, *choices.remedy.splitlines()]


def describe_changes(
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


def describe_other_month(proposal: Proposal) -> list[list[str]]:
    """[region, sentence] if the file's name or subject has a month that none of its rows has.

    That is no reason to hold a new figure, as many senders name a file after the day they send it.
    """
    figures = [new for new in proposal.update.replacements if new.period]
    periods = sorted({new.period for new in figures})
    places = {name for new in figures for name in new.place.names}
    if not any(names_other_period(title, periods, places) for title in proposal.titles if figures):
        return []
    warning = str(message("title-has-other-month", periods=join_words(periods, most=4)))
    return [[region, warning] for region in sorted({new.place.region for new in figures})[:1]]


def describe_replacements(
    update: FigureUpdate, amounts: RowAmounts, asked_refs: set[int]
) -> list[list[str]]:
    """[period, sentence] for each amount that is replaced, and is not in the `asked_refs`."""
    return [
        [new.period, str(_changed_figure(new, update.replacements[new], amounts))]
        for new, lost in overwritten(update, amounts).items()
        if not refs_of(lost) <= asked_refs
    ]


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
