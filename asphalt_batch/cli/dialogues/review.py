"""The launcher that lists submissions, and withdraws, rereads or decides one again."""

from collections.abc import Sequence

import click

from asphalt_batch.api.workspace import Workspace
from asphalt_batch.cli import printing
from asphalt_batch.cli.dialogues import decisions, desktop, facilities
from asphalt_batch.common.text import join_words, name_key
from asphalt_batch.messages import grouped_errors, message
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.workspace.editions.manifest import current_editions
from asphalt_batch.workspace.reconciliation.descriptions import shortened
from asphalt_batch.workspace.reconciliation.kept_answers import keeps_answer
from asphalt_batch.workspace.store.opening import opened
from asphalt_batch.workspace.store.submission import CHOICES, Submission

_MOST_LISTED = 20
_MOST_DETAILS = 12
_MOST_REPLACEMENTS = 2


def review_submissions(workspace: Workspace) -> bool:
    """List the submissions and act on each answer. Returns whether every action succeeded."""
    submissions = _submissions(workspace)
    if not submissions:
        click.echo(message("review-nothing-found.submissions"))
        return True
    _list(workspace, list(submissions.values()), _MOST_LISTED)
    if not desktop.at_a_terminal():
        return True
    all_succeeded = True
    click.echo(f"\n{message('review-explained')}")
    while answer := click.prompt("\nID, or Enter to finish", "", show_default=False).strip():
        try:
            _act_on(workspace, answer)
        except AsphaltBatchError as error:
            click.echo(f"Error: {error}")
            all_succeeded = False
    click.echo(message("review-finished"))
    return all_succeeded


def _submissions(workspace: Workspace) -> dict[int, Submission]:
    """The submissions of every year by ID, without readings that a later one has replaced."""
    with opened(workspace.path / "store", to_write=False) as store:
        return {entry.id: entry for entry in store.submissions.values() if entry.status != "reread"}


def _act_on(workspace: Workspace, answer: str) -> None:
    submissions = _submissions(workspace)
    if answer.isdecimal() and int(answer) in submissions:
        _correct(workspace, submissions[int(answer)])
    elif answer.lower() == "all":
        _list(workspace, list(submissions.values()), len(submissions))
    elif answer.lower() == "facilities":
        facilities.offer_new_facilities(workspace, declined_too=True)
    elif answer.lower() == "edition":
        _retract(workspace)
    elif matches := [entry for entry in submissions.values() if _matches(entry, answer)]:
        _list(workspace, matches, len(matches))
    else:
        click.echo(message("review-nothing-found", text=answer))


def _matches(submission: Submission, text: str) -> bool:
    names = (submission.name, submission.mail_sender, *submission.regions)
    return any(name_key(text) in name_key(name) for name in names)


def _list(workspace: Workspace, submissions: Sequence[Submission], most: int) -> None:
    """Print the latest submissions, and earlier ones that are held or have replaced figures."""
    replacements = workspace.replacements()
    shown = [
        entry for entry in submissions[:-most] if entry.status == "held" or entry.id in replacements
    ]
    shown += submissions[-most:]
    rows = [
        (
            entry.id,
            entry.received[:10],
            entry.name,
            ", ".join(entry.regions)[:40],
            entry.status_in_words,
        )
        for entry in shown
    ]
    printing.print_table([("ID", "Received", "File", "Regions", "State"), *rows], right_aligned=[0])
    if len(shown) < len(submissions):
        click.echo(f"Earlier submissions that are not listed: {len(submissions) - len(shown):,}.")
    for entry in shown:
        if entry.id in replacements:
            click.echo(f"\nSubmission {entry.id} ({entry.name}) replaced earlier figures:")
            printing.print_lines(shortened(replacements[entry.id], _MOST_REPLACEMENTS), "  ")


def _correct(workspace: Workspace, submission: Submission) -> None:
    """Show one submission, and do what the user chooses for it."""
    number = submission.id
    replaced = workspace.replacements().get(number, [])
    click.echo(f"\nSubmission {number} ({submission.name}) is {submission.status_in_words}.")
    if submission.status == "held":
        printing.print_lines(submission.question, "  ")
    errors = [error.line for error in grouped_errors(submission.problems)]
    changes = [sentence for _region, sentence in submission.changes]
    printing.print_lines(shortened(errors or replaced or changes, _MOST_DETAILS), "  ")
    printing.print_lines(filter(None, [submission.decided]), "  ")

    if submission.status in ("rejected", "withdrawn"):
        click.echo(message("review-drop-again"))
    kept_from = _source_of_kept_answer(workspace, submission)
    actions = _actions_for(submission)
    actions += ["forget"] if kept_from else []
    if not actions:
        return
    click.echo()
    printing.print_table([(action, message(f"review-action.{action}")) for action in actions])
    typed = decisions.ask_decision(actions, "back")
    held_before = workspace.held().keys()
    if typed.choice == "withdraw":
        _withdraw(workspace, submission)
    elif typed.choice == "reread":
        printing.print_processed(workspace.reread(number))
    elif typed.choice == "dismiss":
        decisions.record_decision(workspace, number, typed._replace(choice="reject"))
    elif typed.choice == "forget" and kept_from:
        # The same decision without "always" ends the kept answer.
        decisions.record_decision(workspace, kept_from.id, typed._replace(choice=kept_from.choice))
        click.echo(message("review-answer-ended"))
    elif typed.choice != "back":
        decisions.record_decision(workspace, number, typed)
    if typed.reason and typed.choice in ("withdraw", "reread"):
        click.echo(message("review-reason-unused", choice=typed.choice))
    if newly_held := sorted(workspace.held().keys() - held_before):
        click.echo(message("review-newly-held", ids=join_words(map(str, newly_held))))


def _withdraw(workspace: Workspace, submission: Submission) -> None:
    if click.confirm(f"Withdraw {submission.name}?"):
        restored = workspace.withdraw(submission.id)
        click.echo(f"Submission {submission.id} is withdrawn.")
        printing.print_lines(f"Counted again: {figure}" for figure in restored)
    else:
        click.echo("Nothing was changed.")


def _source_of_kept_answer(workspace: Workspace, submission: Submission) -> Submission | None:
    """The submission, this or an earlier one, whose answer it has used and is still kept."""
    number = submission.decision.kept_from or submission.id
    sources = filter(keeps_answer, _submissions(workspace).values())
    return next((entry for entry in sources if number in (entry.id, entry.first_id)), None)


def _actions_for(submission: Submission) -> list[str]:
    """What can be done with a submission in its state."""
    if submission.status == "rejected":
        return [] if submission.choice == "reject" else ["dismiss"]
    if submission.needs_confirming:
        return ["reject"] if submission.status == "held" else []
    if submission.status == "accepted":
        can_decide = submission.may_have_replaced or submission.question or submission.decisions
        return ["withdraw", "reread", *(CHOICES if can_decide else ())]
    return list(CHOICES) if submission.status in ("held", "declined") else []


def _retract(workspace: Workspace) -> None:
    with opened(workspace.path / "store", to_write=False) as store:
        months = sorted({manifest["month"] for manifest in current_editions(store)})
    if not months:
        click.echo(message("review-nothing-found.editions"))
        return
    month = click.prompt("Take back which month", "none", type=click.Choice([*months, "none"]))
    if month != "none" and click.confirm(f"Take back every edition of {month}?"):
        printing.print_lines(f"{name} is retracted." for name in workspace.retract(month))
