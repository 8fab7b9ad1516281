"""The commands that need no workspace: run, check, template, factors and explain."""

from pathlib import Path
from typing import Any, Literal

import click

import asphalt_batch
from asphalt_batch.cli import options, printing
from asphalt_batch.cli.options import PATH
from asphalt_batch.cli.terminal import progress
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import UsageError

_MOST_ROWS_EXPLAINED = 10


@click.command()
@click.argument("paths", nargs=-1, required=True, type=PATH, metavar="PATH...")
@click.option(
    "--out",
    type=PATH,
    default="reports",
    metavar="DIR",
    show_default=True,
    help="Where the reports go.",
)
@click.option(
    "--skip-bad-rows", is_flag=True, help="Compute the good rows, and mark the reports as partial."
)
@click.option("--audit", is_flag=True, help="Also write audit.xlsx, with live formulas.")
@click.option(
    "--totals-only",
    is_flag=True,
    help="Leave out species, months, subregions, facility totals and uncertainty.",
)
@options.mail_options
@options.workers_option
@options.roster_option
@options.method_options
def run(
    paths: tuple[Path, ...],
    out: Path,
    settings: Path | None,
    guidebook: str | None,
    cutback_method: str | None,
    **run_options: Any,
) -> int:
    """Turn workbooks, or folders of them, into reports."""
    with options.start_first_worker():
        loaded = options.settings_from(
            settings,
            roster=run_options["roster"],
            guidebook=guidebook,
            cutback_method=cutback_method,
        )
        result = asphalt_batch.run(paths, out, settings=loaded, progress=progress, **run_options)
    printing.print_verdicts(result, in_full=False)
    printing.print_totals(result, loaded.report.mass_unit)
    click.echo(f"\nOpen {result.files['summary.html']} or {result.files['summary.xlsx']}")
    printing.print_next_steps(result)
    printing.print_mail(result.mail)
    return options.exit_status(result.ok)


@click.command()
@click.argument("paths", nargs=-1, required=True, type=PATH, metavar="PATH...")
@click.option(
    "--out",
    type=PATH,
    metavar="DIR",
    help="Write each workbook here, coloured by how it was read, and any layout workbook.",
)
@options.workers_option
@options.roster_option
@options.method_options
def check(paths: tuple[Path, ...], out: Path | None, workers: int | None, **flags: Any) -> int:
    """List the problems and control totals of workbooks, and compute nothing."""
    with options.start_first_worker():
        settings = options.settings_from(**flags)
        checked = asphalt_batch.check(
            paths,
            out=out,
            settings=settings,
            roster=flags["roster"],
            workers=workers,
            progress=progress,
        )
    printing.print_verdicts(checked, in_full=True)
    printing.print_lines(f"Wrote {path}" for path in checked.files.values())
    printing.print_next_steps(checked)
    if out is None and any(workbook.layout_would_help for workbook in checked.workbooks):
        click.echo(message("layout-workbook-offered"))
    return options.exit_status(checked.ok)


@click.command()
@click.argument("file", type=PATH)
@click.option(
    "--units",
    type=click.Choice(["metric", "us"]),
    default="metric",
    show_default=True,
    help="The units in the headers.",
)
@click.option(
    "--sheet",
    "sheets",
    multiple=True,
    metavar="NAME",
    help='Write only this sheet, such as "Hot mix". May be repeated.',
)
@click.option("--scenarios", is_flag=True, help="Write a scenarios workbook, for `project`.")
@options.force_option
@options.debug_option
def template(
    file: Path,
    units: Literal["metric", "us"],
    sheets: tuple[str, ...],
    scenarios: bool,
    force: bool,
) -> None:
    """Write a blank workbook for a region to fill in."""
    path = asphalt_batch.write_template(
        file, units=units, sheets=sheets, scenarios=scenarios, overwrite=force
    )
    click.echo(f"Wrote {path}")


@click.command()
@click.option(
    "--out",
    type=PATH,
    metavar="FILE",
    help="Write a local factor table to start from (.xlsx or .csv).",
)
@options.force_option
@options.method_options
def factors(out: Path | None, force: bool, **flags: Any) -> None:
    """List the factors that your settings use, with their references."""
    settings = options.settings_from(**flags)
    if out:
        asphalt_batch.write_factor_table(out, settings=settings, overwrite=force)
        click.echo(
            f"Wrote {out}. Keep the rows that you change, "
            "and name it as local_factors in the settings."
        )
    else:
        printing.print_factors(asphalt_batch.list_factors(settings=settings))


@click.command()
@click.argument("file", type=PATH, required=False)
@click.option("--sheet", metavar="NAME", help="The row's sheet.")
@click.option("--row", type=int, metavar="N", help="The row's number, as Excel shows it.")
@click.option("--submission", type=int, metavar="ID", help="A stored submission, in place of FILE.")
@click.option("--pollutant", metavar="NAME", help="The total's pollutant [default: NMVOC].")
@click.option("--region", metavar="NAME", help="Narrow the total to a region.")
@click.option("--source", metavar="NAME", help="Narrow the total to a source.")
@click.option("--period", metavar="PERIOD", help="Narrow the total to a month, quarter or year.")
@click.option(
    "--edition",
    metavar="YYYY-MM|NAME",
    help="Explain a published edition, not the current figures.",
)
@click.option("--all", "all_rows", is_flag=True, help="List every row of the total.")
@options.workspace_option
@options.roster_option
@options.method_options
def explain(
    file: Path | None,
    sheet: str | None,
    row: int | None,
    submission: int | None,
    edition: str | None,
    all_rows: bool,
    **flags: Any,
) -> None:
    """Show one row's arithmetic, or the rows that make up a workspace's total.

    \b
    asphalt-batch explain north.xlsx --sheet Cutback --row 7
    asphalt-batch explain --pollutant NMVOC --region North --period 2026-03
    """
    total_flags = {key: flags.pop(key) for key in ("pollutant", "region", "source", "period")}
    if file is None and submission is None and sheet is None and row is None:
        most_rows = None if all_rows else _MOST_ROWS_EXPLAINED
        workspace = options.workspace_from(**flags)
        click.echo(workspace.explain_total(**total_flags, edition=edition, most_rows=most_rows))
        return
    names_one_workbook = (file is None) != (submission is None)
    if not names_one_workbook or sheet is None or row is None or any(total_flags.values()):
        raise UsageError(message("explain-arguments-wrong"))
    if submission is not None:
        click.echo(options.workspace_from(**flags).explain(submission, sheet, row, edition=edition))
    elif file is not None:
        settings = options.settings_for_files(**flags)
        click.echo(
            asphalt_batch.explain(file, sheet, row, settings=settings, roster=flags["roster"])
        )


COMMANDS = (run, check, template, factors, explain)
