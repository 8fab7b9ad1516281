"""The commands of the monthly routine."""

from pathlib import Path
from typing import Any

import click

import asphalt_batch
from asphalt_batch.cli import options, printing
from asphalt_batch.cli.options import PATH
from asphalt_batch.text import count


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
@options.debug_option
def init(folder: Path) -> None:
    """Make a workspace for the monthly routine."""
    asphalt_batch.Workspace.create(folder)
    click.echo(f"The workspace is ready. Its settings are in {folder / 'asphalt-batch.toml'}.")
    click.echo(f"Drop workbooks in {folder / 'inbox'}, then run: asphalt-batch process -w {folder}")


@click.command()
@click.option("--watch", is_flag=True, help="Keep watching the inbox, until Ctrl-C.")
@options.mail_options
@options.workspace_option
@options.workers_option
@options.method_options
def process(watch: bool, send: bool, dry_run: bool, **where: Any) -> int:
    """Take in the workbooks that lie in the inbox."""
    workspace = options.workspace_from(**where)
    if not watch:
        printing.processed(done := workspace.process(send=send, dry_run=dry_run))
        if not done.receipts:
            click.echo("Nothing new was taken in.")
        return int(not done.ok)
    if dry_run:
        raise click.UsageError("--dry-run does not go with --watch.")
    click.echo(f"Watching {workspace.path / 'inbox'}. Ctrl-C stops.")
    last = None
    try:
        for done in workspace.watch(send=send):
            if done != last:
                printing.processed(last := done)
    except KeyboardInterrupt:
        click.echo("Stopped watching.")
    return 0


@click.command()
@click.argument("month", required=False, metavar="[YYYY-MM|YYYY]")
@options.mail_options
@options.workspace_option
@options.workers_option
@options.method_options
def refresh(month: str | None, send: bool, dry_run: bool, **where: Any) -> int:
    """Take in the inbox and publish an edition. The default month is last month."""
    printing.processed(
        done := options.workspace_from(**where).refresh(month, send=send, dry_run=dry_run)
    )
    return int(not done.ok)


@click.command()
@click.argument("edition", required=False, metavar="[YYYY-MM]")
@click.option("--again", is_flag=True, help="Also mail those who already have it.")
@options.dry_run_option
@options.workspace_option
@options.settings_option
@options.debug_option
def send(edition: str | None, again: bool, dry_run: bool, **where: Any) -> int:
    """Email an edition (default: the latest), and any mail still owed."""
    printing.mail(
        mail := options.workspace_from(**where).send(edition, again=again, dry_run=dry_run)
    )
    if not mail:
        click.echo("No region in [email.regions] is in this edition, and `to` is empty: no mail.")
    return int(not dry_run and not all(delivery.ok for delivery in mail))


@click.command()
@click.option(
    "--year",
    type=click.IntRange(1950, 2100),
    metavar="YYYY",
    help="[default: the latest with data]",
)
@click.option("--all", "everything", is_flag=True, help="List every submission of the year.")
@options.workspace_option
@options.settings_option
@options.debug_option
def status(year: int | None, everything: bool, **where: Any) -> None:
    """Show what stands, what was refused and who is late."""
    printing.status(options.workspace_from(**where).status(year), everything=everything)


@click.command()
@click.argument("submission", type=int, metavar="ID")
@click.argument("choice", type=click.Choice(["replace", "add", "reject"]))
@options.workspace_option
@options.settings_option
@options.debug_option
def decide(submission: int, choice: str, **where: Any) -> int:
    """Settle a held submission, or change that decision."""
    printing.processed(done := options.workspace_from(**where).decide(submission, choice))
    click.echo("`refresh` publishes the change." if done.receipts else "No figure changed.")
    return int(not done.ok)


@click.command()
@click.argument("submissions", type=int, nargs=-1, required=True, metavar="ID...")
@options.workspace_option
@options.settings_option
@options.debug_option
def reread(submissions: tuple[int, ...], **where: Any) -> int:
    """Read stored submissions again, with today's reader and settings."""
    printing.processed(done := options.workspace_from(**where).reread(*submissions))
    return int(not done.ok)


@click.command()
@click.argument("edition", metavar="YYYY-MM|NAME")
@options.workspace_option
@options.debug_option
def retract(edition: str, workspace: Path) -> None:
    """Take a mistaken edition back."""
    printing.lines(
        f"{name} is retracted." for name in options.workspace_from(workspace).retract(edition)
    )


@click.command()
@click.argument("submission", type=int, metavar="ID")
@options.workspace_option
@options.debug_option
def withdraw(submission: int, workspace: Path) -> None:
    """Take a submission back. What it replaced stands again."""
    revived = options.workspace_from(workspace).withdraw(submission)
    click.echo(f"Submission {submission} is withdrawn. `refresh` publishes the change.")
    printing.lines(f"Stands again: {each}" for each in revived)


@click.command()
@click.argument("edition", required=False, metavar="[YYYY-MM|NAME]")
@click.option("--out", type=PATH, metavar="DIR", help="Keep the rebuilt edition here.")
@options.workspace_option
@options.workers_option
@options.debug_option
def verify(edition: str | None, out: Path | None, **where: Any) -> int:
    """Rebuild an edition from its manifest, and confirm its numbers."""
    outcome = options.workspace_from(**where).verify(edition, out=out)
    printing.lines(outcome.faults)
    if outcome.ok and outcome.corrections:
        click.echo(f"{outcome.name} is confirmed as intact. Today's version would correct it:")
        printing.lines(outcome.corrections, "  ")
        click.echo("`reread ID` reads a submission again, and `refresh` publishes a revision.")
        return 0
    printing.lines(f"No damage, but a correction: {each}" for each in outcome.corrections)
    rebuilt = f"rebuilt from {count(outcome.workbooks, 'original workbook')}, every number agrees"
    click.echo(
        f"{outcome.name} is " + (f"confirmed: {rebuilt}." if outcome.ok else "NOT confirmed.")
    )
    return int(not outcome.ok)


COMMANDS = (init, process, refresh, send, status, decide, withdraw, reread, retract, verify)
