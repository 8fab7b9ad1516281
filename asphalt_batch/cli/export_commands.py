"""The commands `export`, with a subcommand for each entry in the registry, and `import`."""

from pathlib import Path
from typing import Any

import click

import asphalt_batch
from asphalt_batch.cli import options, printing
from asphalt_batch.cli.options import PATH
from asphalt_batch.exports import EXPORTS, ExportOption
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError


class _ExportGroup(options.CommandGroup):
    """A group whose subcommands are made from `EXPORTS` when they are asked for."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(EXPORTS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return _export_command(cmd_name) if cmd_name in EXPORTS else None

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        """Move the export's name to the front, so that `export --year 2026 nfr` works too."""
        for index, word in enumerate(args):
            if word in EXPORTS and (index == 0 or args[index - 1] not in _flags_with_values(word)):
                args = [word, *args[:index], *args[index + 1 :]]
                break
        return super().parse_args(ctx, args)


def _flags_with_values(name: str) -> list[str]:
    """Return those options of an export that are followed by a value, such as '--out'."""
    return [
        flag
        for parameter in _export_command(name).params
        if isinstance(parameter, click.Option) and not parameter.is_flag
        for flag in parameter.opts
    ]


@click.group(cls=_ExportGroup, subcommand_metavar="NAME [PATH...] [OPTIONS]")
def export() -> None:
    """Write a file for others, such as Annex I or a facility's statement."""


def _export_command(name: str) -> click.Command:
    """Make the command `export NAME`, with the options of all exports and then its own."""
    export_format = EXPORTS[name]
    year_help = "A year, 1990-2022 or all. May be repeated."

    @click.command(name, help=f"{export_format.help}\n\nWithout PATH, it exports the workspace.")
    @click.argument("paths", nargs=-1, type=PATH, metavar="[PATH...]")
    @click.option(
        "--year",
        "years",
        multiple=True,
        metavar="YYYY",
        help=(year_help if export_format.several_years else "The year to export.")
        + " Required, unless you name an --edition.",
    )
    @click.option("--out", type=PATH, required=True, metavar="FILE", help="The file to write.")
    @click.option("--edition", metavar="YYYY-MM|NAME", help="Export a published edition.")
    @options.workspace_option
    @options.roster_option
    @options.method_options
    def command(
        paths: tuple[Path, ...],
        years: tuple[str, ...],
        out: Path,
        edition: str | None,
        **flags: Any,
    ) -> int:
        export_options = {option.name: flags.pop(option.name) for option in export_format.options}
        if paths and edition:
            raise UsageError(message("export-edition-with-paths"))
        if not years and not edition:
            raise UsageError(message("export-year-missing"))
        if paths:
            with options.start_first_worker():
                settings = options.settings_for_files(**flags)
                exported = asphalt_batch.export(
                    name,
                    paths,
                    years,
                    out,
                    settings=settings,
                    roster=flags["roster"],
                    **export_options,
                )
        else:
            workspace = options.workspace_from(**flags)
            if edition and not years:
                years = (str(workspace.year_of(edition)),)
            exported = workspace.export(name, years, out, edition=edition, **export_options)
        printing.print_lines([*exported.notes, f"Wrote {exported.path}"])
        return options.exit_status(exported.ok)

    command.params += [_click_option(option) for option in export_format.options]
    if all(option.name != "force" for option in export_format.options):
        # Scripts may pass --force to any export, as version 1.0 allowed.
        command.params.append(
            click.Option(["--force"], is_flag=True, hidden=True, expose_value=False)
        )
    return command


def _click_option(option: ExportOption) -> click.Option:
    flags = [f"--{option.name.replace('_', '-')}"]
    if option.kind is bool:
        return click.Option(flags, is_flag=True, help=option.help)
    if option.kind is Path:
        return click.Option(flags, type=PATH, metavar="FILE", help=option.help)
    if option.choices:
        choices = click.Choice(option.choices, case_sensitive=False)
        return click.Option(flags, type=choices, help=option.help)
    return click.Option(flags, type=option.kind, multiple=option.repeats, help=option.help)


@click.command("import")
@click.argument("kind", type=click.Choice(["nfr"]), metavar="nfr", expose_value=False)
@click.argument("file", type=PATH)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="Where the three files go.")
@options.force_option
@options.debug_option
def import_(file: Path, out: Path, force: bool) -> int:
    """Turn an Annex I workbook into activity, factors and settings."""
    imported = asphalt_batch.import_nfr(file, out, overwrite=force)
    printing.print_lines(f"Wrote {path}" for path in imported.files)
    printing.print_lines(imported.notes)
    return options.exit_status(imported.ok)


COMMANDS = (export, import_)
