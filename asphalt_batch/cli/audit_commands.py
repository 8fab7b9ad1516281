"""explain, export and import."""

from pathlib import Path
from typing import Any

import click

import asphalt_batch
from asphalt_batch.cli import options, printing
from asphalt_batch.cli.options import PATH
from asphalt_batch.common.periods import read_years

_MOST_ROWS = 10


def _settings(workspace: Path, **methods: Any) -> "asphalt_batch.Settings":
    return options.settings_from(folder=None if workspace == Path() else workspace, **methods)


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
    "--edition", metavar="YYYY-MM|NAME", help="Explain a published edition, not what stands today."
)
@click.option("--all", "everything", is_flag=True, help="List every row of the total.")
@options.workspace_option
@options.method_options
def explain(
    file: Path | None,
    sheet: str | None,
    row: int | None,
    submission: int | None,
    edition: str | None,
    everything: bool,
    **rest: Any,
) -> None:
    """Show one row's arithmetic, or break a workspace's total down.

    \b
    asphalt-batch explain north.xlsx --sheet Cutback --row 7
    asphalt-batch explain --pollutant NMVOC --region North --period 2026-03
    """
    total = {key: rest.pop(key) for key in ("pollutant", "region", "source", "period")}
    if file is None and submission is None and sheet is None and row is None:
        most_rows = None if everything else _MOST_ROWS
        click.echo(
            options.workspace_from(**rest).explain_total(
                **total, edition=edition, most_rows=most_rows
            )
        )
    elif (
        sheet is None
        or row is None
        or (file is None) == (submission is None)
        or any(total.values())
    ):
        raise click.UsageError(
            "For one row, give just FILE or --submission, with --sheet and --row."
        )
    elif submission is not None:
        click.echo(options.workspace_from(**rest).explain(submission, sheet, row, edition=edition))
    elif file is not None:
        click.echo(asphalt_batch.explain(file, sheet, row, settings=_settings(**rest)))


@click.command()
@click.argument("kind", type=click.Choice(["nfr", "ff10", "audit"]), metavar="nfr|ff10|audit")
@click.argument("paths", nargs=-1, type=PATH, metavar="[PATH...]")
@click.option(
    "--year",
    "years",
    multiple=True,
    metavar="YYYY",
    help="For nfr also 1990-2022, all, or several.",
)
@click.option(
    "--force",
    is_flag=True,
    help="With --into: write a number over IE, or above the national total.",
)
@click.option("--edition", metavar="YYYY-MM|NAME", help="Export a published edition.")
@click.option("--out", type=PATH, required=True, metavar="FILE", help="The file to write.")
@click.option(
    "--into",
    type=PATH,
    metavar="FILE",
    help="nfr: your own Annex I workbook, of which --out is a filled copy.",
)
@options.workspace_option
@options.method_options
def export(
    kind: str,
    paths: tuple[Path, ...],
    years: tuple[str, ...],
    force: bool,
    edition: str | None,
    out: Path,
    into: Path | None,
    **where: Any,
) -> int:
    """Write an official format, from workbooks or else the workspace."""
    if kind != "nfr" and into:
        raise click.UsageError("--into is for nfr only.")
    if paths and (edition or kind == "audit"):
        raise click.UsageError(
            "That is for a workspace. For workbooks, use `run --audit` or --year."
        )
    if edition and not years:
        years = (str(options.workspace_from(**where).year_of(edition)),)
    if not years:
        raise click.UsageError("Missing option '--year'.")
    if kind == "nfr" and paths:
        done = asphalt_batch.export_nfr(
            paths, years, out, into=into, force=force, settings=_settings(**where)
        )
    elif kind == "nfr":
        done = options.workspace_from(**where).export_nfr(
            years, out, into=into, force=force, edition=edition
        )
    elif len(one := read_years(years) or []) != 1:
        raise click.UsageError(f"{kind} holds one year.")
    elif paths:
        done = asphalt_batch.export_ff10(paths, one[0], out, settings=_settings(**where))
    else:
        workspace = options.workspace_from(**where)
        write = workspace.export_ff10 if kind == "ff10" else workspace.export_audit
        done = write(one[0], out, edition=edition)
    printing.lines([*done.notes, f"Wrote {done.path}"])
    return int(not done.ok)


@click.command("import")
@click.argument("kind", type=click.Choice(["nfr"]), metavar="nfr", expose_value=False)
@click.argument("file", type=PATH)
@click.option("--out", type=PATH, required=True, metavar="DIR", help="Where the three files go.")
@options.force_option
@options.debug_option
def import_(file: Path, out: Path, force: bool) -> int:
    """Start from an Annex I workbook: its activity, implied factors and settings."""
    done = asphalt_batch.import_nfr(file, out, overwrite=force)
    printing.lines([*(f"Wrote {path}" for path in done.files), *done.notes])
    return int(not done.ok)


COMMANDS = (explain, export, import_)
