"""Options that several commands share."""

from __future__ import annotations

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from asphalt_batch.cli.progress import progress

if TYPE_CHECKING:
    from asphalt_batch import Settings, Workspace

Command = TypeVar("Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, help="Show a traceback on an error."
)
settings_option = click.option(
    "--settings",
    type=PATH,
    metavar="FILE",
    help="Settings file [default: asphalt-batch.toml, if there is one].",
)
method_options = _together(
    settings_option,
    click.option("--guidebook", metavar="2016|2006|ap-42", help="Hot mix factors [default: 2016]."),
    click.option(
        "--cutback-method",
        type=click.Choice(["mass-balance", "table"]),
        help="[default: mass-balance]",
    ),
    debug_option,
)
workers_option = click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="Processes [default: one a core, up to 8].",
)
workspace_option = click.option(
    "-w",
    "--workspace",
    type=PATH,
    default=".",
    metavar="DIR",
    help="The workspace [default: the current folder].",
)
dry_run_option = click.option(
    "--dry-run", is_flag=True, help="Show who would get which mail, and send none."
)
mail_options = _together(
    click.option("--send", is_flag=True, help="Email the reports."), dry_run_option
)
ask_option = click.option(
    "--ask", is_flag=True, help="Put questions and open the result, as the launchers do."
)
force_option = click.option("--force", is_flag=True, help="Replace the file if it exists.")


def settings_from(
    settings: Path | None = None, folder: Path | None = None, **flags: str | None
) -> Settings:
    """A flag beats a setting."""
    from asphalt_batch.settings import SETTINGS_FILE, Settings, load_settings

    if settings is None and (own := (folder or Path()) / SETTINGS_FILE).is_file():
        settings = own
        if folder is None:
            click.echo(f"Using the settings in {own}.", err=True)
    chosen = load_settings(settings) if settings else Settings()
    if settings and (settings.parent / "store").is_dir():
        from asphalt_batch.workspace.operator.roster import with_roster

        chosen = with_roster(chosen, settings.parent)
    return chosen.with_methods(**flags) if any(flags.values()) else chosen


def workspace_from(workspace: Path, workers: int | None = None, **options: Any) -> Workspace:
    from asphalt_batch.api.workspace import Workspace

    # With no flag, the workspace reads its own file each time, so that a watcher sees edits.
    settings = settings_from(folder=workspace, **options) if any(options.values()) else None
    return Workspace(workspace, settings=settings, workers=workers, progress=progress)
