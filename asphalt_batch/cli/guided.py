"""The dialogue of `--ask`, for the launchers. Without a terminal, nothing is asked or sent."""

from __future__ import annotations

import os
import sys
import webbrowser
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from asphalt_batch.api.workspace import Workspace, last_month
from asphalt_batch.cli import printing
from asphalt_batch.cli.options import exit_status
from asphalt_batch.common.periods import require_month
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.settings import PASSWORD_VARIABLE
from asphalt_batch.workbook.values.period_text import read_period

if TYPE_CHECKING:
    from asphalt_batch.mail.recipients import Delivery

_ANSWERS = ("replace", "add", "reject", "later")


def process(workspace: Workspace) -> int:
    """Process the inbox, offer to return rejected files, and open the status page."""
    all_accepted = _process_and_decide(workspace)
    mail_ok = _offer_mail(workspace, lambda dry_run: workspace.send_returns(dry_run=dry_run))
    _open_on_desktop(workspace.path / "status.html")
    return exit_status(all_accepted and mail_ok)


def refresh(workspace: Workspace, month: str | None) -> int:
    """Process the inbox, ask for the month, publish and open its edition, and offer to mail it."""
    all_accepted = _process_and_decide(workspace)
    if month is None and at_a_terminal():
        month = click.prompt("\nPublish which month", last_month(), value_proc=_parse_month)
    processed = workspace.refresh(month)
    printing.print_processed(processed)
    edition = processed.edition
    if not edition:
        _open_on_desktop(workspace.path / "status.html")
        return exit_status(all_accepted and processed.ok)
    _open_on_desktop(edition.path / "summary.html")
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
    _open_on_desktop(processed.reminders[0].template.parent)
    return exit_status(all_accepted and mail_ok)


def at_a_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _open_on_desktop(path: Path) -> None:
    """Open a page or a folder, but not without a desktop: a text browser would fill the window."""
    has_desktop = sys.platform in ("win32", "darwin") or any(
        os.environ.get(name) for name in ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER")
    )
    if at_a_terminal() and has_desktop and path.exists():
        if sys.platform == "win32":
            os.startfile(path.absolute())
        else:
            webbrowser.open(path.absolute().as_uri())


def _process_and_decide(workspace: Workspace) -> bool:
    """Process the inbox and ask about each held file. Returns whether no problem remains."""
    processed = workspace.process()
    printing.print_processed(processed)
    if not processed.receipts:
        click.echo(message("process-nothing-new"))
    already_asked = set[int]()
    # The questions are read again each time, since a decision may settle or raise a later one.
    while (questions := workspace.held()).keys() - already_asked and at_a_terminal():
        number = min(questions.keys() - already_asked)
        click.echo(f"\n{questions[number]}")
        choices = click.Choice(_ANSWERS, case_sensitive=False)
        answer = click.prompt("Your decision", "later", type=choices)
        already_asked.add(number)
        if answer != "later":
            printing.print_processed(workspace.decide(number, answer))
    any_rejected = any(receipt.status == "rejected" for receipt in processed.receipts)
    return not (questions or processed.failures or any_rejected)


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
    if not at_a_terminal() or not click.confirm(question):
        click.echo("No mail was sent.")
        return True
    if email.host and email.username and not (email.token_command or os.getenv(PASSWORD_VARIABLE)):
        password = click.prompt(f"Password of {email.username}", hide_input=True)
        os.environ[PASSWORD_VARIABLE] = password
    deliveries = send(False)
    printing.print_mail(deliveries)
    if any(delivery.state == "draft" for delivery in deliveries):
        _open_on_desktop(workspace.path / "outbox")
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
