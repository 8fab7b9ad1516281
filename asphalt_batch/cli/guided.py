"""The launchers' dialogue. Without a terminal nothing is asked, so no mail goes."""

from __future__ import annotations

import os
import sys
import webbrowser
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from asphalt_batch.cli import printing
from asphalt_batch.common.periods import require_month
from asphalt_batch.messages.errors import UsageError

if TYPE_CHECKING:
    from asphalt_batch import Workspace
    from asphalt_batch.mail.outbox import Delivery

_ANSWERS = ("replace", "add", "reject", "later")


def at_a_terminal() -> bool:
    return all(stream and stream.isatty() for stream in (sys.stdin, sys.stdout))


def _open(path: Path) -> None:
    # With no desktop, a browser for the terminal would take the window over.
    has_desktop = sys.platform in ("win32", "darwin") or any(
        map(os.environ.get, ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER"))
    )
    if at_a_terminal() and has_desktop and path.exists():
        if sys.platform == "win32":
            os.startfile(path.absolute())
        else:
            webbrowser.open(path.absolute().as_uri())


def _take_in(workspace: Workspace) -> bool:
    """Returns whether all was accepted, or has been decided."""
    printing.processed(done := workspace.process())
    if not done.receipts:
        click.echo("Nothing new was taken in.")
    passed_over = set[int]()
    while (held := workspace.held()).keys() - passed_over and at_a_terminal():
        number = min(held.keys() - passed_over)  # a decision may settle, or raise, a later one
        click.echo(f"\n{held[number]}")
        answer = click.prompt("Your decision", "later", type=click.Choice(_ANSWERS, False))
        passed_over.add(number)
        if answer != "later":
            printing.processed(workspace.decide(number, answer))
    return not (held or done.failures or any(each.status == "rejected" for each in done.receipts))


def _mail(workspace: Workspace, send: Callable[[bool], Sequence[Delivery]]) -> bool:
    """`send` takes whether it is a dry run. Returns whether nothing failed."""
    from asphalt_batch.settings import PASSWORD_VARIABLE

    email = workspace.settings.email
    if not (email.to or any(email.regions.values())):
        click.echo("No mail: roster.xlsx has no contacts, and the settings have no `to`.")
        return True
    if not (planned := [each for each in send(True) if each.state == "would send"]):
        click.echo("There is no new mail to send.")
        return True
    click.echo()
    printing.mail(planned)
    if not at_a_terminal() or not click.confirm(
        "Send this mail?" if email.host else "Write drafts?"
    ):
        click.echo("No mail was sent.")
        return True
    if email.host and email.username and not (email.token_command or os.getenv(PASSWORD_VARIABLE)):
        os.environ[PASSWORD_VARIABLE] = click.prompt(
            f"Password of {email.username}", hide_input=True
        )
    printing.mail(mail := send(False))
    if any(each.state == "draft" for each in mail):
        _open(workspace.path / "outbox")
    return all(each.ok for each in mail)


def _asked_month(text: str) -> str:
    from asphalt_batch.workbook.values.period_text import read_period

    when = (period := read_period(text.strip())) and period.settle(None)
    try:
        return require_month(str(when or text.strip()), or_year=True)
    except UsageError as error:
        raise click.BadParameter(str(error)) from None


def process(workspace: Workspace) -> int:
    accepted = _take_in(workspace)
    mailed = _mail(workspace, lambda dry_run: workspace.send_returns(dry_run=dry_run))
    _open(workspace.path / "status.html")
    return int(not (accepted and mailed))


def refresh(workspace: Workspace, month: str | None) -> int:
    from asphalt_batch.api.workspace import last_month

    accepted = _take_in(workspace)
    if month is None and at_a_terminal():
        month = click.prompt("\nPublish which month", last_month(), value_proc=_asked_month)
    printing.processed(done := workspace.refresh(month))
    if not (edition := done.edition):
        _open(workspace.path / "status.html")
        return int(not (accepted and done.ok))
    _open(edition.path / "summary.html")
    mailed = _mail(workspace, lambda dry_run: workspace.send(edition.name, dry_run=dry_run))
    return int(not (accepted and done.ok and mailed))


def remind(workspace: Workspace, month: str | None) -> int:
    accepted = _take_in(workspace)
    printing.reminders(done := workspace.remind(month))
    if not done.reminders:
        return int(not accepted)
    mailed = _mail(workspace, lambda dry: workspace.remind(month, send=True, dry_run=dry).mail)
    _open(done.reminders[0].template.parent)
    return int(not (accepted and mailed))
