"""Offering to add new facilities to the roster. Each is offered once, unless the user asks."""

import json
from pathlib import Path

import click

from asphalt_batch.api.workspace import Workspace
from asphalt_batch.cli import printing
from asphalt_batch.common.files import write_whole
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.workspace.reconciliation.descriptions import shortened

_MOST_LISTED = 20


def offer_new_facilities(workspace: Workspace, *, declined_too: bool = False) -> None:
    """List the facilities that the roster does not have, and add those that the user chooses."""
    declined_file = workspace.path / "store" / "facilities-declined.json"
    declined = _load_declined(declined_file)
    table = workspace.new_facilities().reset_index(drop=True)
    keys = [
        f"{name_key(region)}\t{name_key(facility)}"
        for region, facility in zip(table.region, table.facility, strict=True)
    ]
    offered = [row for row, key in enumerate(keys) if declined_too or key not in declined]
    if not offered:
        if declined_too:
            click.echo(message("facilities-offered.none"))
        return

    lines = {row: ", ".join(filter(None, map(str, table.loc[row].dropna()))) for row in offered}
    click.echo(f"\n{message('facilities-offered')}")
    printing.print_lines(shortened(list(lines.values()), _MOST_LISTED), "  ")
    click.echo(message("facilities-offered.choices"))
    answers = click.Choice(["yes", "some", "no", "y", "n"], case_sensitive=False)
    answer = click.prompt(
        "Add them to the roster? (yes, some, no)", "no", type=answers, show_choices=False
    )
    if answer == "some":
        chosen = [row for row in offered if click.confirm(f"Add {lines[row]}?")]
    else:
        chosen = offered if answer in ("yes", "y") else []

    if left_out := set(offered) - set(chosen):
        declined.update(keys[row] for row in left_out)
        write_whole(declined_file, json.dumps(sorted(declined)).encode())
    while chosen:
        try:
            added = workspace.add_facilities(table.loc[chosen])
        except AsphaltBatchError as error:  # Excel may have the roster open.
            click.echo(error)
            if click.confirm("Try again?"):
                continue
        else:
            click.echo(message("facilities-offered.added", count=added))
            workspace.status()  # The status page listed them as new, so it is written again.
        return


def _load_declined(path: Path) -> set[str]:
    """The keys of the facilities that were declined. If the file is lost, we only ask again."""
    try:
        return set(map(str, json.loads(path.read_bytes())))
    except (OSError, ValueError, TypeError):
        return set()
