"""The options that several commands share, and the settings or workspace that they name."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

from asphalt_batch.cli.terminal import progress
from asphalt_batch.common.workers import head_start
from asphalt_batch.messages import message

if TYPE_CHECKING:
    from asphalt_batch import Settings, Workspace

Command = TypeVar("Command", bound=Callable[..., Any])
PATH = click.Path(path_type=Path)


class CommandGroup(click.Group):
    """A group whose help wraps a long description of a command, which click would cut short."""

    def command_sections(self, ctx: click.Context) -> Mapping[str, Sequence[str]]:
        """The names of the commands under each heading of the help."""
        return {"Commands": self.list_commands(ctx)}

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        width = max(map(len, self.list_commands(ctx)))
        for heading, names in self.command_sections(ctx).items():
            rows = [
                (name.ljust(width), (command.help or "").partition("\n\n")[0])
                for name in names
                if (command := self.get_command(ctx, name))
            ]
            with formatter.section(heading):
                formatter.write_dl(rows)


def _together(*decorators: Callable[[Any], Any]) -> Callable[[Command], Command]:
    """Combine several click options into one decorator."""

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


debug_option = click.option(
    "--debug", is_flag=True, expose_value=False, help="Show the technical details of an error."
)
settings_option = click.option(
    "--settings",
    type=PATH,
    metavar="FILE",
    help="The settings file [default: asphalt-batch.toml, if there is one].",
)
roster_option = click.option(
    "--roster",
    type=PATH,
    metavar="FILE",
    help="A roster.xlsx, with regions and facilities [default: the workspace's].",
)
method_options = _together(
    settings_option,
    click.option(
        "--guidebook", metavar="2016|2006|ap-42", help="The factors for hot mix [default: 2016]."
    ),
    click.option(
        "--cutback-method",
        type=click.Choice(["mass-balance", "table"]),
        help="How cutback is calculated [default: mass-balance].",
    ),
    debug_option,
)
workers_option = click.option(
    "--workers",
    type=click.IntRange(1),
    metavar="N",
    help="The number of processes [default: one for each core, up to 8].",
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
    "--ask", is_flag=True, help="Ask questions and open the result, as the launchers do."
)
force_option = click.option("--force", is_flag=True, help="Replace the file if it exists.")


def exit_status(ok: bool) -> int:
    return 0 if ok else 1


def start_first_worker() -> AbstractContextManager[None]:
    """Let a worker process load the reader while this process loads the settings and pandas."""
    return head_start(
        "asphalt_batch.batch.intake",
        "asphalt_batch.workbook.reader",
        "asphalt_batch.workbook.formats.excel.xlsx",
    )


def settings_from(
    settings: Path | None = None,
    folder: Path | None = None,
    roster: Path | None = None,
    **method_flags: str | None,
) -> Settings:
    """Load the named settings file, or else the one in `folder` or the current folder.

    A flag such as --guidebook overrides the setting of the same name. If the command names a
    `roster`, a workspace's own is left out, and the caller passes that one on.
    """
    from asphalt_batch.settings import SETTINGS_FILE, Settings, load_settings
    from asphalt_batch.workbook.saved_layouts import LAYOUTS_FOLDER

    default_file = (folder or Path()) / SETTINGS_FILE
    if settings is None and default_file.is_file():
        settings = default_file
        if folder is None:
            click.echo(message("settings-file-used", path=default_file), err=True)
    if settings:
        loaded = load_settings(settings)
    else:
        loaded = Settings().with_layouts((folder or Path()).absolute() / LAYOUTS_FOLDER)
    is_in_workspace = settings is not None and (settings.parent / "store").is_dir()
    if settings and is_in_workspace and not roster:
        from asphalt_batch.workspace.operator.roster import with_roster

        loaded = with_roster(loaded, settings.parent)
    return loaded.with_methods(**method_flags) if any(method_flags.values()) else loaded


def settings_for_files(workspace: Path, **flags: Any) -> Settings:
    """Load the settings for a command that was given workbooks, and perhaps also --workspace."""
    return settings_from(folder=None if workspace == Path() else workspace, **flags)


def workspace_from(workspace: Path, workers: int | None = None, **flags: Any) -> Workspace:
    """Return the workspace, with the settings that --settings and the method flags choose."""
    from asphalt_batch.api.workspace import Workspace

    # With no flag, the workspace reads its own file each time, so that a watcher sees edits.
    settings = settings_from(folder=workspace, **flags) if any(flags.values()) else None
    return Workspace(
        workspace, settings=settings, roster=flags.get("roster"), workers=workers, progress=progress
    )
