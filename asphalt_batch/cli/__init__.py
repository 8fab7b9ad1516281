"""The command line: argument parsing and printing, nothing else."""

import atexit
import gc
import os
import signal
import sys
from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import NoReturn

import click

from asphalt_batch.cli import (
    batch_commands,
    export_commands,
    launcher_commands,
    options,
    projection_commands,
    terminal,
    workspace_commands,
)
from asphalt_batch.cli.options import PATH, debug_option
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.version import __version__

_INTERRUPTED_STATUS = 130
# The headings of --help and of docs/commands.md. Every command is under one of them.
COMMANDS_BY_JOB = {
    "Get started": ("init", "setup", "template"),
    "Each month": ("process", "status", "remind", "refresh", "send", "schedule"),
    "Answer a question, or correct a mistake": (
        "review",
        "decide",
        "confirm",
        "withdraw",
        "reread",
        "retract",
    ),
    "Each year": ("import", "export", "project"),
    "Without a workspace": ("run", "check"),
    "Check the figures": ("explain", "factors", "verify"),
}


class _Program(options.CommandGroup):
    def command_sections(self, ctx: click.Context) -> Mapping[str, Sequence[str]]:
        return COMMANDS_BY_JOB


@click.group(
    cls=_Program,
    commands=[
        *batch_commands.COMMANDS,
        *workspace_commands.COMMANDS,
        *launcher_commands.COMMANDS,
        *export_commands.COMMANDS,
        *projection_commands.COMMANDS,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="The exit status is 0 if all was accepted. It is 1 if a workbook was rejected or held, "
    "or if a mail was not delivered. It is 2 if the command or the settings are wrong.",
)
@click.version_option(__version__, prog_name="asphalt-batch", message="%(prog)s %(version)s")
@click.option("--log", type=PATH, metavar="FILE", help="Add all output to this file instead.")
@debug_option
@click.pass_context
def program(context: click.Context, log: Path | None) -> None:
    """Turn Excel workbooks of asphalt activity into reports of air emissions.

    Start with `asphalt-batch init inventory`, which makes a workspace for the monthly routine.
    To see the options of a command, type `asphalt-batch COMMAND --help`.
    """
    if log:
        # `context.obj` is the ExitStack of `execute`, so that errors are logged too.
        context.obj.enter_context(terminal.logged_to(log, context.invoked_subcommand or ""))


def main() -> NoReturn:
    """Tune this process, run its command and exit. Inside another program, call `execute`."""
    terminal.prepare_streams()
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    # Searching the imported libraries for garbage, as they load and again at exit, would take a
    # fifth of a small run; so would pandera's import of hypothesis, where that is installed.
    gc.set_threshold(200_000)
    atexit.register(gc.freeze)
    sys.modules.setdefault("hypothesis", None)  # type: ignore[arg-type]
    # Threads that write files let go of Python's lock very often, and wait this long for it.
    sys.setswitchinterval(0.0002)
    # NumPy's algebra threads have no work here, but would spin on the core that a worker needs.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.exit(execute(sys.argv[1:]))


def execute(arguments: Sequence[str]) -> int:
    """Run one command, and return its exit status."""
    with ExitStack() as stack:
        return _run(arguments, stack)


def _run(arguments: Sequence[str], stack: ExitStack) -> int:
    """Run the command, and print any error as a sentence. `stack` closes the log afterwards."""
    try:
        return program.main(arguments, "asphalt-batch", standalone_mode=False, obj=stack) or 0
    except click.ClickException as error:
        error.show()
        return error.exit_code
    except (click.Abort, KeyboardInterrupt):
        click.echo(message("command-stopped"), err=True)
        return _INTERRUPTED_STATUS
    except Exception as error:
        if "--debug" in arguments:
            import traceback

            traceback.print_exc()
        click.echo(f"Error: {_describe(error)}", err=True)
        return 2 if isinstance(error, UsageError) else 1


def _describe(error: Exception) -> str:
    """Say what went wrong, whether it is the user's input, the computer or a fault of ours."""
    # XlsxWriter wraps an OSError in an exception of its own.
    cause = error.args[0] if error.args and isinstance(error.args[0], OSError) else error
    if isinstance(cause, AsphaltBatchError):
        return str(cause)
    if isinstance(cause, OSError):
        problem = str(cause.strerror or cause)
        if cause.filename:
            problem += f" ({cause.filename2 or cause.filename})"
        return str(message("command-system-error", problem=problem))
    return str(message("command-internal-error", kind=type(error).__name__, problem=error))
