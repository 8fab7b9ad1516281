"""run, check, template and factors."""

from pathlib import Path
from typing import Any, Literal

import click

import asphalt_batch
from asphalt_batch.cli import options, printing
from asphalt_batch.cli.options import PATH
from asphalt_batch.cli.progress import progress
from asphalt_batch.common.workers import head_start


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
    "--totals-only", is_flag=True, help="Leave out species, months, subregions and uncertainty."
)
@options.mail_options
@options.workers_option
@options.method_options
def run(
    paths: tuple[Path, ...],
    out: Path,
    settings: Path | None,
    guidebook: str | None,
    cutback_method: str | None,
    **choices: Any,
) -> int:
    """Turn workbooks, or folders of them, into reports."""
    with head_start("asphalt_batch.batch.intake", "asphalt_batch.workbook.formats.excel.xlsx"):
        chosen = options.settings_from(settings, guidebook=guidebook, cutback_method=cutback_method)
        result = asphalt_batch.run(paths, out, settings=chosen, progress=progress, **choices)
    printing.verdicts(result, in_full=False)
    printing.totals(result, chosen.report.mass_unit)
    click.echo(f"\nOpen {result.files['summary.html']} or {result.files['summary.xlsx']}")
    printing.lines(
        f"Send back {path}"
        for name, path in result.files.items()
        if name.endswith(".problems.xlsx")
    )
    printing.mail(result.mail)
    return int(not result.ok)


@click.command()
@click.argument("paths", nargs=-1, required=True, type=PATH, metavar="PATH...")
@click.option(
    "--out", type=PATH, metavar="DIR", help="Write each workbook here, coloured by how it was read."
)
@options.workers_option
@options.method_options
def check(paths: tuple[Path, ...], out: Path | None, workers: int | None, **methods: Any) -> int:
    """List the problems and control totals of workbooks, and compute nothing."""
    settings = options.settings_from(**methods)
    checked = asphalt_batch.check(
        paths, out=out, settings=settings, workers=workers, progress=progress
    )
    printing.verdicts(checked, in_full=True)
    printing.lines(f"Wrote {path}" for path in checked.files.values())
    if layouts := dict.fromkeys(
        text for each in checked.workbooks for text in each.suggested_layouts
    ):
        click.echo(
            "\n# To read a region's own layout, "
            "paste this into asphalt-batch.toml and replace each ?."
        )
        click.echo("\n\n".join(layouts))
    return int(not checked.ok)


@click.command()
@click.argument("file", type=PATH)
@click.option("--units", type=click.Choice(["metric", "us"]), default="metric", show_default=True)
@options.force_option
@options.debug_option
def template(file: Path, units: Literal["metric", "us"], force: bool) -> None:
    """Write a blank workbook for a region to fill in."""
    click.echo(f"Wrote {asphalt_batch.write_template(file, units=units, overwrite=force)}")


@click.command()
@click.option(
    "--out",
    type=PATH,
    metavar="FILE",
    help="Write a local factor table to start from (.xlsx or .csv).",
)
@options.force_option
@options.method_options
def factors(out: Path | None, force: bool, **methods: Any) -> None:
    """List the factors in force, with their references."""
    settings = options.settings_from(**methods)
    if out:
        asphalt_batch.write_factor_table(out, settings=settings, overwrite=force)
        click.echo(
            f"Wrote {out}. Keep the rows that you change, "
            "and name it as local_factors in the settings."
        )
        return
    for source, listed in asphalt_batch.list_factors(settings=settings).groupby(
        "source", sort=False
    ):
        click.secho(f"\n{source!s}", bold=True)
        rows = [
            ("", f.quantity, f.applies_to, f"{f.value:.10g}".replace("nan", "NE"), f.unit,
             f"{f.low:g} to {f.high:g}" if f.low == f.low else "", f.rating, f.reference)
            for _, f in listed.iterrows()
        ]  # fmt: skip
        printing.table(rows, [3])


COMMANDS = (run, check, template, factors)
