"""The commands that only ask questions. Each has a launcher."""

from pathlib import Path

import click

from asphalt_batch.cli import options


@click.command()
@options.workspace_option
@options.debug_option
def review(workspace: Path) -> int:
    """List recent submissions, and ask which one to correct."""
    from asphalt_batch.cli.dialogues.review import review_submissions

    return options.exit_status(review_submissions(options.workspace_from(workspace)))


@click.command()
@options.workspace_option
@options.debug_option
def setup(workspace: Path) -> int:
    """Ask for the method, units and mail server, and send a test mail."""
    from asphalt_batch.cli.dialogues.setup import set_up

    return options.exit_status(set_up(options.workspace_from(workspace)))


COMMANDS = (review, setup)
