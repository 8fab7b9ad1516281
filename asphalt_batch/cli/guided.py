"""The dialogue of `--ask`, for the launchers. Without a terminal, nothing is asked or sent."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

import click

from asphalt_batch.api.workspace import Processed, Workspace, last_month
from asphalt_batch.cli import printing
from asphalt_batch.cli.dialogues import decisions, desktop, facilities, login
from asphalt_batch.cli.options import exit_status
from asphalt_batch.common.own_outputs import LAYOUT_ENDING
from asphalt_batch.common.periods import require_month
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workspace.operator import launchers, roster_upgrade

if TYPE_CHECKING:
    from asphalt_batch.mail.recipients import Delivery


def process(workspace: Workspace) -> int:
    """Process the inbox, offer to return rejected files, and open the status page."""
    all_accepted = _process_and_decide(workspace)
    mail_ok = _offer_mail(workspace, lambda dry_run: workspace.send_returns(dry_run=dry_run))
    desktop.show(workspace.path / "status.html")
    return exit_status(all_accepted and mail_ok)


def refresh(workspace: Workspace, month: str | None) -> int:
    """Process the inbox, ask for the month, publish and open its edition, and offer to mail it."""
    all_accepted = _process_and_decide(workspace)
    if month is None and desktop.at_a_terminal():
        month = click.prompt("\nPublish which month", last_month(), value_proc=_parse_month)
    processed = workspace.refresh(month)
    printing.print_processed(processed)
    edition = processed.edition
    if not edition:
        desktop.show(workspace.path / "status.html")
        return exit_status(all_accepted and processed.ok)
    desktop.show(edition.path / "summary.html")
    mail_ok = _offer_mail(workspace, lambda dry_run: workspace.send(edition.name, dry_run=dry_run))
    return exit_status(all_accepted and processed.ok and mail_ok)


def remind(workspace: Workspace, month: str | None) -> int:
    """Process the inbox, write the reminders, offer to mail them, and open their folder."""
    all_accepted = _process_and_decide(workspace)
    processed = workspace.remind(month)
    printing.print_reminders(processed)
    if not processed.reminders:
        return exit_status(all_accepted)
    mail_ok = _offer_mail(
        workspace, lambda dry_run: workspace.remind(month, send=True, dry_run=dry_run).mail
    )
    desktop.show(processed.reminders[0].template.parent)
    return exit_status(all_accepted and mail_ok)


def _process_and_decide(workspace: Workspace) -> bool:
    """Process the inbox, and ask about each doubt. Returns whether no problem remains."""
    processed = workspace.process()
    printing.print_processed(processed)
    if not (processed.receipts or processed.confirmations):
        click.echo(message("process-nothing-new"))
    for path in launchers.add_missing(workspace.path):
        click.echo(message("launcher-added", name=path.stem))
    if notice := roster_upgrade.add_missing(workspace.path):
        click.echo(notice)
    rejected = {receipt.id for receipt in processed.receipts if receipt.status == "rejected"}
    if desktop.at_a_terminal():
        settled = _ask_to_confirm(workspace)
        decisions.ask_about_held(workspace)
        _offer_layout_workbooks(processed, rejected - settled - workspace.to_confirm().keys())
        rejected -= settled
        facilities.offer_new_facilities(workspace)
    all_confirmed = all(confirmation.ok for confirmation in processed.confirmations)
    return all_confirmed and not (workspace.held() or processed.failures or rejected)


def _ask_to_confirm(workspace: Workspace) -> set[int]:
    """Show each unconfirmed reading and ask about it. Returns the IDs of those now settled."""
    at_first = waiting = workspace.to_confirm()
    already_asked = set[int]()
    while not_asked := [number for number in waiting if number not in already_asked]:
        number = not_asked[0]
        already_asked.add(number)
        (preview,) = workspace.confirm(number, dry_run=True).confirmations
        click.echo(f"\nSubmission {number}: {preview.text}")
        layout_workbook = waiting[number]
        answers = ["confirm"] if preview.ok else []
        answers += ["describe"] if layout_workbook else []
        click.echo(message("confirm-choices"))
        choices = click.Choice([*answers, "reject", "later"], case_sensitive=False)
        answer = click.prompt("Your decision", "later", type=choices)
        if answer == "confirm":
            printing.print_processed(replace(workspace.confirm(number), confirmations=[]))
        elif answer == "reject":
            _reject(workspace, number)
        elif answer == "describe" and layout_workbook:
            _open_layout_workbook(layout_workbook)
        # One confirmation may settle several submissions.
        waiting = workspace.to_confirm()
    return at_first.keys() - waiting.keys()


def _reject(workspace: Workspace, number: int) -> None:
    """Withdraw a submission that counts, or decline one that waits."""
    if number in workspace.status().unconfirmed:
        workspace.withdraw(number)
        click.echo(f"Submission {number} is withdrawn.")
    else:
        printing.print_processed(workspace.decide(number, "reject"))


def _offer_layout_workbooks(processed: Processed, rejected: set[int]) -> None:
    """Offer to open the layout workbooks of these rejected files, and those to be corrected."""
    paths = [
        receipt.path.with_name(receipt.path.name.removesuffix(".receipt.txt") + LAYOUT_ENDING)
        for receipt in processed.receipts
        if receipt.id in rejected
    ]
    paths += filter(None, (result.layout_workbook for result in processed.confirmations))
    for path in filter(Path.is_file, paths):
        if desktop.has_desktop() and click.confirm(
            f"\nOpen {path.name}, to describe that workbook?"
        ):
            _open_layout_workbook(path)


def _open_layout_workbook(path: Path) -> None:
    click.echo(message("layout-workbook-written.in-workspace", path=path))
    desktop.show(path)


def _offer_mail(workspace: Workspace, send: Callable[[bool], Sequence[Delivery]]) -> bool:
    """Show the mail, and send it if the user agrees. Returns whether nothing failed.

    The argument of `send` says whether it is a dry run.
    """
    email = workspace.settings.email
    if not (email.to or any(email.regions.values())):
        click.echo(message("send-no-contacts"))
        return True
    planned = [delivery for delivery in send(True) if delivery.state == "would send"]
    if not planned:
        click.echo(message("send-nothing-new"))
        return True
    click.echo()
    printing.print_mail(planned)
    question = "Send this mail?" if email.host else "Write drafts?"
    if not desktop.at_a_terminal() or not click.confirm(question):
        click.echo("No mail was sent.")
        return True
    deliveries = login.send_with_password(email, lambda: send(False))
    printing.print_mail(deliveries)
    if any(delivery.state == "draft" for delivery in deliveries):
        desktop.show(workspace.path / "outbox")
    return all(delivery.ok for delivery in deliveries)


def _parse_month(answer: str) -> str:
    """Turn an answer such as 'March 2026' into '2026-03'. On a bad one, click asks again."""
    answer = answer.strip()
    period_text = read_period(answer)
    period = period_text.resolve(None) if period_text else None
    try:
        return require_month(str(period or answer), or_year=True)
    except UsageError as error:
        raise click.BadParameter(str(error)) from None
