"""The command `project`."""

from pathlib import Path
from typing import Any

import click

import asphalt_batch
from asphalt_batch.cli import options, printing
from asphalt_batch.cli.options import PATH


@click.command()
@click.argument("scenarios", type=PATH)
@click.argument("paths", nargs=-1, type=PATH, metavar="[PATH...]")
@click.option("--base", required=True, metavar="YYYY", help="The year to start from.")
@click.option(
    "--year",
    "years",
    multiple=True,
    required=True,
    metavar="YYYY",
    help="A later year, or 2027-2035. May be repeated.",
)
@click.option(
    "--out",
    type=PATH,
    default="projection",
    metavar="DIR",
    show_default=True,
    help="Where the report goes.",
)
@options.workspace_option
@options.roster_option
@options.method_options
def project(
    scenarios: Path,
    paths: tuple[Path, ...],
    base: str,
    years: tuple[str, ...],
    out: Path,
    **flags: Any,
) -> int:
    """Project emissions to later years, with and without measures.

    SCENARIOS is a workbook from `template FILE --scenarios`. Without PATH, it projects the
    workspace's figures.
    """
    if paths:
        with options.start_first_worker():
            settings = options.settings_for_files(**flags)
            projected = asphalt_batch.project(
                scenarios, paths, base, years, out, settings=settings, roster=flags["roster"]
            )
    else:
        projected = options.workspace_from(**flags).project(scenarios, base, years, out)
    notes = [*projected.notes, ""] if projected.notes else []
    printing.print_lines([*notes, *projected.summary])
    files = projected.files
    click.echo(f"\nOpen {files['projection.html']} or {files['projection.xlsx']}")
    return options.exit_status(projected.ok)


COMMANDS = (project,)
