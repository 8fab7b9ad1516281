"""The commands of the monthly routine."""

import datetime as dt
import sys
from pathlib import Path
from typing import Any

import click

import asphalt_batch
from asphalt_batch.cli import guided, options, printing
from asphalt_batch.cli.options import PATH
from asphalt_batch.common.text import count_of


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
@options.debug_option
def init(folder: Path) -> None:
    """Make a workspace for the monthly routine."""
    asphalt_batch.Workspace.create(folder)
    click.echo(f"The workspace is ready, in {folder}. Its settings are in asphalt-batch.toml.")
    click.echo("List the regions in roster.xlsx, and send them blank.xlsx.")
    click.echo("Drop their workbooks in inbox, and double-click '1 Take in the inbox'.")
    click.echo(f"Or run: asphalt-batch process -w {folder}")


def _only_ask(**flags: object) -> None:
    if given := [name for name, value in flags.items() if value]:
        raise click.UsageError(f"--ask does not go with --{given[0].replace('_', '-')}.")


@click.command()
@click.option("--watch", is_flag=True, help="Keep watching the inbox, until Ctrl-C.")
@options.mail_options
@options.ask_option
@options.workspace_option
@options.workers_option
@options.method_options
def process(watch: bool, send: bool, dry_run: bool, ask: bool, **where: Any) -> int:
    """Take in the workbooks that lie in the inbox."""
    workspace = options.workspace_from(**where)
    if ask:
        _only_ask(watch=watch, send=send, dry_run=dry_run)
        return guided.process(workspace)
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
@click.option(
    "--monthly-from",
    type=click.DateTime(["%Y-%m-%d"]),
    metavar="YYYY-MM-DD",
    help="Act only once a month, from this day of it on. For `schedule`.",
)
@options.mail_options
@options.ask_option
@options.workspace_option
@options.workers_option
@options.method_options
def refresh(
    month: str | None,
    monthly_from: dt.datetime | None,
    send: bool,
    dry_run: bool,
    ask: bool,
    **where: Any,
) -> int:
    """Take in the inbox and publish an edition. The default month is last month."""
    workspace = options.workspace_from(**where)
    if ask:
        _only_ask(monthly_from=monthly_from, send=send, dry_run=dry_run)
        return guided.refresh(workspace, month)
    if monthly_from and (month or dry_run):
        raise click.UsageError("--monthly-from does not go with a month or --dry-run.")
    done = (
        workspace.refresh_when_due(monthly_from.date(), send=send)
        if monthly_from
        else workspace.refresh(month, send=send, dry_run=dry_run)
    )
    if done is None:
        click.echo("No edition is due.")
        return 0
    printing.processed(done)
    return int(not done.ok)


@click.command()
@click.argument("month", required=False, metavar="[YYYY-MM]")
@click.option("--send", is_flag=True, help="Email each to its region's contacts.")
@options.dry_run_option
@options.ask_option
@options.workspace_option
@options.settings_option
@options.debug_option
def remind(month: str | None, send: bool, dry_run: bool, ask: bool, **where: Any) -> int:
    """Write each late region a reminder, with its own template."""
    workspace = options.workspace_from(**where)
    if ask:
        _only_ask(send=send, dry_run=dry_run)
        return guided.remind(workspace, month)
    printing.reminders(done := workspace.remind(month, send=send, dry_run=dry_run))
    return int(not done.ok)


@click.command()
@click.option(
    "--day",
    type=click.IntRange(1, 28),
    default=10,
    show_default=True,
    help="Publish on this day of the month.",
)
@click.option(
    "--hour", type=click.IntRange(0, 23), default=7, show_default=True, help="From this hour."
)
@click.option(
    "--every",
    type=click.IntRange(1, 59),
    default=15,
    show_default=True,
    metavar="MINUTES",
    help="Take in the inbox this often.",
)
@click.option(
    "--send/--no-send", default=None, help="Also mail [default: if the settings name a host]."
)
@click.option("--system", type=click.Choice(["windows", "cron"]), help="[default: this computer's]")
@options.workspace_option
@options.debug_option
def schedule(
    day: int, hour: int, every: int, send: bool | None, system: str | None, workspace: Path
) -> None:
    """Write the Task Scheduler XML or the cron lines for the monthly routine."""
    from asphalt_batch.mail.letters import require_recipients
    from asphalt_batch.workspace.operator import schedule as jobs

    (opened := options.workspace_from(workspace)).held()  # refuses what is no workspace
    email = opened.settings.email
    send = bool(email.host) if send is None else send
    if send:
        require_recipients(email)
    is_windows = system == "windows" if system else sys.platform == "win32"
    first, root = jobs.first_day(dt.date.today(), day), workspace.resolve()
    written = (jobs.for_windows if is_windows else jobs.for_cron)(root, first, hour, every, send)
    printing.lines(f"Wrote {path}" for path in written.files)
    if not is_windows:
        printing.lines(written.files[0].read_text("utf-8").splitlines(), "  ")
    click.echo(
        f"It takes in the inbox at least every {every} minutes, and publishes monthly from "
        f"{first}, or as soon after as the computer is on. "
        f"It {'mails' if send else 'does not mail'} the results."
    )
    click.echo(f"Its log is {root / jobs.LOG_FILE}. To switch it on, run:")
    printing.lines(written.commands, "  ")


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
    rebuilt = (
        f"rebuilt from {count_of(outcome.workbooks, 'original workbook')}, every number agrees"
    )
    click.echo(
        f"{outcome.name} is " + (f"confirmed: {rebuilt}." if outcome.ok else "NOT confirmed.")
    )
    return int(not outcome.ok)


COMMANDS = (
    init,
    process,
    refresh,
    send,
    remind,
    schedule,
    status,
    decide,
    withdraw,
    reread,
    retract,
    verify,
)
