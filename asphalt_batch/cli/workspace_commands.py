"""The commands of the monthly routine."""

import datetime as dt
import sys
from pathlib import Path
from typing import Any

import click

import asphalt_batch
from asphalt_batch.cli import options, printing
from asphalt_batch.cli.options import PATH
from asphalt_batch.common.text import count_of
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError


@click.command()
@click.argument("folder", type=PATH, metavar="DIR")
@options.debug_option
def init(folder: Path) -> None:
    """Make a workspace for the monthly routine."""
    asphalt_batch.Workspace.create(folder)
    click.echo(f"The workspace is ready, in {folder}. Its settings are in asphalt-batch.toml.")
    click.echo("Double-click '5 Set up' to choose the method, the units and the mail server.")
    click.echo("List the regions in roster.xlsx, and send them blank.xlsx.")
    click.echo("Drop their workbooks in inbox, and double-click '1 Take in the inbox'.")
    click.echo(f"Or run: asphalt-batch process -w {folder}")


def _refuse_with(flag: str, **other_flags: object) -> None:
    """Raise a UsageError if any of the other flags was given together with `flag`."""
    for name, value in other_flags.items():
        if value:
            other = f"--{name.replace('_', '-')}"
            raise UsageError(message("flags-conflict", flag=flag, other=other))


@click.command()
@click.option("--watch", is_flag=True, help="Keep watching the inbox, until Ctrl-C.")
@options.mail_options
@options.ask_option
@options.workspace_option
@options.workers_option
@options.method_options
def process(watch: bool, send: bool, dry_run: bool, ask: bool, **flags: Any) -> int:
    """Read, check and store the workbooks in the inbox."""
    workspace = options.workspace_from(**flags)
    if ask:
        from asphalt_batch.cli import guided

        _refuse_with("--ask", watch=watch, send=send, dry_run=dry_run)
        return guided.process(workspace)
    if watch:
        _refuse_with("--watch", dry_run=dry_run)
        _watch(workspace, send=send)
        return 0
    processed = workspace.process(send=send, dry_run=dry_run)
    printing.print_processed(processed)
    if not (processed.receipts or processed.confirmations):
        click.echo(message("process-nothing-new"))
    return options.exit_status(processed.ok)


def _watch(workspace: "asphalt_batch.Workspace", *, send: bool) -> None:
    """Process the inbox until Ctrl-C. A result that repeats the last one is not printed."""
    click.echo(f"Watching {workspace.path / 'inbox'}. Ctrl-C stops.")
    last_printed = None
    try:
        for processed in workspace.watch(send=send):
            if processed != last_printed:
                printing.print_processed(processed)
                last_printed = processed
    except KeyboardInterrupt:
        click.echo("Stopped watching.")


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
    **flags: Any,
) -> int:
    """Process the inbox and publish an edition. The default month is last month."""
    workspace = options.workspace_from(**flags)
    if ask:
        from asphalt_batch.cli import guided

        _refuse_with("--ask", monthly_from=monthly_from, send=send, dry_run=dry_run)
        return guided.refresh(workspace, month)
    if not monthly_from:
        processed = workspace.refresh(month, send=send, dry_run=dry_run)
    elif month or dry_run:
        other = "a month" if month else "--dry-run"
        raise UsageError(message("flags-conflict", flag="--monthly-from", other=other))
    elif due := workspace.refresh_when_due(monthly_from.date(), send=send):
        processed = due
    else:
        click.echo(message("refresh-not-due"))
        return 0
    printing.print_processed(processed)
    return options.exit_status(processed.ok)


@click.command()
@click.argument("month", required=False, metavar="[YYYY-MM]")
@click.option("--send", is_flag=True, help="Email each to its region's contacts.")
@options.dry_run_option
@options.ask_option
@options.workspace_option
@options.settings_option
@options.debug_option
def remind(month: str | None, send: bool, dry_run: bool, ask: bool, **flags: Any) -> int:
    """Write each late region a reminder, with its own template."""
    workspace = options.workspace_from(**flags)
    if ask:
        from asphalt_batch.cli import guided

        _refuse_with("--ask", send=send, dry_run=dry_run)
        return guided.remind(workspace, month)
    processed = workspace.remind(month, send=send, dry_run=dry_run)
    printing.print_reminders(processed)
    return options.exit_status(processed.ok)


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
    help="Process the inbox this often.",
)
@click.option(
    "--send/--no-send", default=None, help="Also mail [default: if the settings name a host]."
)
@click.option(
    "--system",
    type=click.Choice(["windows", "cron"]),
    help="The scheduler [default: this computer's].",
)
@options.workspace_option
@options.debug_option
def schedule(
    day: int, hour: int, every: int, send: bool | None, system: str | None, workspace: Path
) -> None:
    """Write the Task Scheduler XML or the cron lines for the monthly routine."""
    from asphalt_batch.mail.letters import require_recipients
    from asphalt_batch.workspace.operator import schedule as jobs

    opened = options.workspace_from(workspace)
    opened.held()  # Raises if the folder is not a workspace.
    email = opened.settings.email
    send = bool(email.host) if send is None else send
    if send:
        require_recipients(email)
    is_windows = system == "windows" if system else sys.platform == "win32"
    first, root = jobs.first_day(dt.date.today(), day), workspace.resolve()
    write_jobs = jobs.for_windows if is_windows else jobs.for_cron
    written = write_jobs(root, first, hour, every, send)
    printing.print_lines(f"Wrote {path}" for path in written.files)
    if not is_windows:
        printing.print_lines(written.files[0].read_text("utf-8").splitlines(), "  ")
    click.echo(
        f"It processes the inbox at least every {every} minutes, and publishes monthly from "
        f"{first}, or as soon after as the computer is on. "
        f"It {'mails' if send else 'does not mail'} the results."
    )
    click.echo(f"Its log is {root / jobs.LOG_FILE}. To switch it on, run:")
    printing.print_lines(written.commands, "  ")


@click.command()
@click.argument("edition", required=False, metavar="[YYYY-MM]")
@click.option("--again", is_flag=True, help="Also mail those who already have it.")
@options.dry_run_option
@options.workspace_option
@options.settings_option
@options.debug_option
def send(edition: str | None, again: bool, dry_run: bool, **flags: Any) -> int:
    """Email an edition (default: the latest), and any mail not yet sent."""
    deliveries = options.workspace_from(**flags).send(edition, again=again, dry_run=dry_run)
    printing.print_mail(deliveries)
    if not deliveries:
        click.echo(message("send-no-contacts.for-edition"))
    return options.exit_status(dry_run or all(delivery.ok for delivery in deliveries))


@click.command()
@click.option(
    "--year",
    type=click.IntRange(1950, 2100),
    metavar="YYYY",
    help="The year to show [default: the latest with data].",
)
@click.option("--all", "all_submissions", is_flag=True, help="List every submission of the year.")
@options.workspace_option
@options.settings_option
@options.debug_option
def status(year: int | None, all_submissions: bool, **flags: Any) -> None:
    """Show what is counted, what was rejected and who is late."""
    printing.print_status(
        options.workspace_from(**flags).status(year), all_submissions=all_submissions
    )


@click.command()
@click.argument("submission", type=int, metavar="ID")
@click.argument("choice", type=click.Choice(["replace", "add", "reject"]))
@click.option("--reason", default="", metavar="TEXT", help="Record why.")
@click.option("--always", is_flag=True, help="Keep this answer for the sender's later files.")
@options.workspace_option
@options.settings_option
@options.debug_option
def decide(submission: int, choice: str, reason: str, always: bool, **flags: Any) -> int:
    """Decide whether a submission replaces earlier figures, adds to them or is rejected."""
    workspace = options.workspace_from(**flags)
    processed = workspace.decide(submission, choice, reason=reason, always=always)
    printing.print_processed(processed)
    click.echo("`refresh` publishes the change." if processed.receipts else "No figure changed.")
    return options.exit_status(processed.ok)


@click.command()
@click.argument("what", metavar="ID|FILE")
@click.option("--dry-run", is_flag=True, help="Show the doubts and the tonnes, and save nothing.")
@options.workspace_option
@options.settings_option
@options.debug_option
def confirm(what: str, dry_run: bool, workspace: Path, settings: Path | None) -> int:
    """Confirm that a workbook was read correctly, or use a layout workbook that you filled in.

    \b
    asphalt-batch confirm 7                  a submission in the workspace
    asphalt-batch confirm north.layout.xlsx  a layout workbook that you filled in
    asphalt-batch confirm north.xlsx         a sender's workbook, as it is read now
    """
    is_id = what.isdecimal()
    folder = workspace if is_id else _workspace_for(Path(what), workspace, settings)
    if folder is None:
        loaded = options.settings_from(settings)
        confirmation = asphalt_batch.confirm(what, settings=loaded, dry_run=dry_run)
        click.echo(confirmation.text)
        return options.exit_status(confirmation.ok)
    opened = options.workspace_from(folder, settings=settings)
    processed = opened.confirm(int(what) if is_id else what, dry_run=dry_run)
    printing.print_processed(processed)
    if any(receipt.status == "accepted" for receipt in processed.receipts):
        click.echo("`refresh` publishes the change.")
    return options.exit_status(processed.ok)


def _workspace_for(file: Path, workspace: Path, settings: Path | None) -> Path | None:
    """The workspace that was named, or that has the settings, the current folder or the file."""
    if workspace != Path():
        return workspace
    folders = [settings.parent] if settings else [workspace, *file.absolute().parents]
    return next((path for path in folders if (path / "store" / "ledger.sqlite").is_file()), None)


@click.command()
@click.argument("submissions", type=int, nargs=-1, required=True, metavar="ID...")
@options.workspace_option
@options.settings_option
@options.debug_option
def reread(submissions: tuple[int, ...], **flags: Any) -> int:
    """Read stored submissions again, with today's reader and settings."""
    processed = options.workspace_from(**flags).reread(*submissions)
    printing.print_processed(processed)
    return options.exit_status(processed.ok)


@click.command()
@click.argument("edition", metavar="YYYY-MM|NAME")
@options.workspace_option
@options.debug_option
def retract(edition: str, workspace: Path) -> None:
    """Take a mistaken edition back."""
    printing.print_lines(
        f"{name} is retracted." for name in options.workspace_from(workspace).retract(edition)
    )


@click.command()
@click.argument("submission", type=int, metavar="ID")
@options.workspace_option
@options.debug_option
def withdraw(submission: int, workspace: Path) -> None:
    """Take a submission back. What it replaced is counted again."""
    restored = options.workspace_from(workspace).withdraw(submission)
    click.echo(f"Submission {submission} is withdrawn. `refresh` publishes the change.")
    printing.print_lines(f"Counted again: {figure}" for figure in restored)


@click.command()
@click.argument("edition", required=False, metavar="[YYYY-MM|NAME]")
@click.option("--out", type=PATH, metavar="DIR", help="Keep the rebuilt edition here.")
@options.workspace_option
@options.workers_option
@options.debug_option
def verify(edition: str | None, out: Path | None, **flags: Any) -> int:
    """Rebuild an edition from the original workbooks, and compare its numbers."""
    outcome = options.workspace_from(**flags).verify(edition, out=out)
    printing.print_lines(outcome.faults)
    if outcome.ok and outcome.corrections:
        click.echo(f"{outcome.name} is confirmed as intact. Today's version would correct it:")
        printing.print_lines(outcome.corrections, "  ")
        click.echo("`reread ID` reads a submission again, and `refresh` publishes a revision.")
        return 0
    for correction in outcome.corrections:
        click.echo(f"No damage, but a correction: {correction}")
    if outcome.ok:
        originals = count_of(outcome.workbooks, "original workbook")
        click.echo(f"{outcome.name} is confirmed: rebuilt from {originals}, every number agrees.")
    else:
        click.echo(f"{outcome.name} is NOT confirmed.")
    return options.exit_status(outcome.ok)


COMMANDS = (
    init,
    process,
    refresh,
    send,
    remind,
    schedule,
    status,
    decide,
    confirm,
    withdraw,
    reread,
    retract,
    verify,
)
