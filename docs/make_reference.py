"""Writes the reference pages that the code declares: columns, commands, API and messages."""

import inspect
import re
import textwrap
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from pathlib import Path
from string import Formatter
from typing import Any

import click

import asphalt_batch
from asphalt_batch.cli import COMMANDS_BY_JOB, program
from asphalt_batch.messages import catalogue
from asphalt_batch.sheets import ACTIVITY_SHEETS, SHEETS
from asphalt_batch.units import names_of
from asphalt_batch.workbook.columns import Column

FOLDER = Path(__file__).parent
_NOTICE = "<!-- Written by make_reference.py from the code. Run `make generated` to update it. -->"


def _page(*blocks: str) -> str:
    return "\n\n".join([_NOTICE, *(block.strip("\n") for block in blocks if block)]) + "\n"


def _table(headers: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    """A Markdown table, or '' if there are no rows."""
    lines = [
        "| " + " | ".join(" ".join(cell.split()).replace("|", r"\|") for cell in row) + " |"
        for row in (headers, *rows)
    ]
    header, *body = lines
    return "\n".join([header, "|---" * len(headers) + "|", *body]) if body else ""


_COLUMNS_OPENING = """
# Columns

Fill in only the sheets that you need. On a sheet, the columns in **bold** are required. A header
may name any unit that its column takes, so `Amount [t]` can become `Amount [short ton]`.
[Filling in the template](for-regions.md) shows an example.
"""


def _column_table(columns: Iterable[Column]) -> str:
    rows = [
        (
            f"**{column.header()}**" if column.required else column.header(),
            column.help,
            ", ".join(column.choices or names_of(column.kinds)),
        )
        for column in columns
    ]
    return _table(("Column", "Meaning", "Takes"), rows)


def columns_page() -> str:
    shared = [
        column
        for column in ACTIVITY_SHEETS[0].columns
        if all(column in sheet.columns for sheet in ACTIVITY_SHEETS)
    ]
    blocks = ["## Every activity sheet", "Every sheet except Allocation has these columns."]
    blocks.append(_column_table(shared))
    for sheet in SHEETS:
        listed = shared if sheet in ACTIVITY_SHEETS else []
        others = [column for column in sheet.columns if column not in listed]
        blocks += [f"## {sheet.name}", sheet.help, _column_table(others)]
    return _page(_COLUMNS_OPENING, *blocks)


_COMMANDS_OPENING = """
# Commands

Type a command in a terminal, such as Command Prompt on Windows. This one turns a workbook into
reports in the folder `march`:

```text
asphalt-batch run north.xlsx --out march
```

`python -m asphalt_batch` is the same program. `asphalt-batch COMMAND --help` shows a command's
options, and [Outputs](outputs.md) lists the files that it writes.

| Word | What to type in its place |
|---|---|
| `PATH...` | One or more workbooks or folders. `*` and `?` work on every system. Subfolders, zip files and saved mails are read only if you name them. |
| `FILE`, `DIR` | A file or a folder. If its name has a space, put it in "quotation marks". |
| `ID` | A submission's number, as `status` shows it |
| Anything in `[ ]` | You may leave it out. |

`run` needs no workspace, and never changes your workbooks. It remembers nothing between runs,
except the first form that a [layout in the settings](settings.md#layouts-in-the-settings) has read.
"""  # noqa: E501
_COMMANDS_CLOSING = """
An option such as `--guidebook` overrules the [setting](settings.md) of the same name. The number
of workers never changes a result. With `--skip-bad-rows`, the exit status is still 1.

## Exit status

| Status | Means |
|---|---|
| 0 | All was accepted, perhaps with warnings. |
| 1 | A workbook was rejected or held, a mail was not delivered, or a file or figure could not be written. |
| 2 | The command, the settings, the local factors or the scenarios are wrong. |
| 130 | You stopped it with Ctrl-C. No file is left half-written. |

Long work shows a progress bar in a terminal, and plain lines in a log. Redirected output is UTF-8.
"""  # noqa: E501
# These are described once, at the end of the page.
_SHARED_FLAGS = (
    "--workspace",
    "--settings",
    "--roster",
    "--guidebook",
    "--cutback-method",
    "--workers",
    "--debug",
)


def _options(command: click.Command) -> dict[str, tuple[str, str]]:
    """By its long flag, how each option is typed and what it does."""
    rows = {}
    for option in command.params:
        record = option.get_help_record(click.Context(command))
        if record and isinstance(option, click.Option):
            rows[option.opts[-1]] = (f"`{record[0]}`", record[1])
    return rows


def _with_subcommands(name: str, command: click.Command) -> Iterator[tuple[str, click.Command]]:
    yield name, command
    if isinstance(command, click.Group):
        context = click.Context(command)
        for word in command.list_commands(context):
            if subcommand := command.get_command(context, word):
                yield f"{name} {word}", subcommand


def _command_blocks(name: str, command: click.Command) -> Iterator[str]:
    pieces = command.collect_usage_pieces(click.Context(command))
    usage = " ".join(["asphalt-batch", name, *pieces[1:]])
    description, _, examples = inspect.cleandoc(command.help or "").partition("\b\n")
    options = _options(command)
    yield from (f"### {name}", f"`{usage}`", description)
    if examples:
        yield f"```text\n{examples}\n```"
    yield _table(("Option", "Does"), (options[key] for key in options if key not in _SHARED_FLAGS))
    if shared := [f"`{flag}`" for flag in _SHARED_FLAGS if flag in options]:
        yield f"[Shared options](#shared-options): {', '.join(shared)}."


def commands_page() -> str:
    contents = [
        (job, ", ".join(f"[`{name}`](#{name})" for name in names))
        for job, names in COMMANDS_BY_JOB.items()
    ]
    blocks = [_table(("Job", "Commands"), contents)]
    options = {}
    for job, names in COMMANDS_BY_JOB.items():
        blocks.append(f"## {job}")
        for name in names:
            for full_name, command in _with_subcommands(name, program.commands[name]):
                blocks += _command_blocks(full_name, command)
                options |= _options(command)
    blocks += [
        "## Before the command",
        _table(("Option", "Does"), _options(program).values()),
        "## Shared options",
        _table(("Option", "Does"), (options[flag] for flag in _SHARED_FLAGS)),
    ]
    return _page(_COMMANDS_OPENING, *blocks, _COMMANDS_CLOSING)


_API_OPENING = """
# Python API

This page is for programmers. The commands do their work through these functions.

```python
import asphalt_batch

settings = asphalt_batch.Settings(methods={"guidebook": "2006"})  # or a path to a settings file
result = asphalt_batch.compute("sample_inputs", settings=settings)
assert result.ok  # rejected workbooks raise nothing, and are not in the totals
print(result.total_kg["NMVOC"])
print(result.totals("region", "source"))
```

The public names are those that `asphalt_batch` itself exports, and `__version__`. All are typed.
A function raises `AsphaltBatchError` where a command would print an error. `UsageError` is the
kind that gives exit status 2. Every error and note has a [message code](messages.md).

Saved layouts are used if `settings` is the path of a settings file beside the folder `layouts`.
"""


def _signature(name: str, function: Callable[..., Any]) -> str:
    """Such as `check(paths, *, out=None)`, without the types."""
    parameters = [
        parameter.replace(annotation=parameter.empty)
        for parameter in inspect.signature(function).parameters.values()
        if parameter.name != "self"
    ]
    # The text of a default function would have its address in memory.
    listed = re.sub(r"<function \w+ at \w+>", "...", str(inspect.Signature(parameters)))
    return f"`{name}{listed}`"


def _docstring_blocks(described: object) -> Iterator[str]:
    """A docstring as Markdown. Its sections Args and Attributes become lists."""
    for paragraph in (inspect.getdoc(described) or "").split("\n\n"):
        title, _, indented = paragraph.partition(":\n    ")
        body = textwrap.dedent(f"    {indented}")
        if title in ("Args", "Attributes"):
            yield re.sub(r"(?m)^([*\w][*\w, ]*):", r"- `\1`:", body)
        elif title == "Example":
            yield f"```pycon\n{body}\n```"
        elif title in ("Returns", "Raises", "Yields"):
            yield f"*{title}:* {body}"
        else:
            yield paragraph


def _class_blocks(public_class: type) -> Iterator[str]:
    """Describe a class, and then the properties and methods that it does not have from another."""
    yield from _docstring_blocks(public_class)
    members = {
        name: getattr(public_class, name)
        for base in public_class.__mro__
        if base.__module__.startswith("asphalt_batch")
        and (base is public_class or base.__name__ not in asphalt_batch.__all__)
        for name, member in vars(base).items()
        if not name.startswith("_") and _is_method_or_property(member)
    }
    methods = {name: member for name, member in members.items() if callable(member)}
    properties = [
        (f"`{name}`", inspect.getdoc(member) or "")
        for name, member in members.items()
        if name not in methods
    ]
    yield _table(("Property", "Is"), properties)
    for name, method in methods.items():
        yield from (f"#### {public_class.__name__}.{name}", _signature(name, method))
        yield from _docstring_blocks(method)


def _is_method_or_property(member: object) -> bool:
    return inspect.isfunction(member) or isinstance(
        member, classmethod | staticmethod | property | cached_property
    )


def api_page() -> str:
    public = {name: getattr(asphalt_batch, name) for name in asphalt_batch.__all__}
    functions, classes = ["## Functions"], ["## Classes"]
    for name, value in public.items():
        if inspect.isfunction(value):
            functions += [f"### {name}", _signature(name, value), *_docstring_blocks(value)]
        elif value is asphalt_batch.Settings:  # Its methods are for the program's own use.
            classes += [f"### `{name}`", *_docstring_blocks(value)]
        elif inspect.isclass(value):
            classes += [f"### `{name}`", *_class_blocks(value)]
    return _page(_API_OPENING, *functions, *classes)


_MESSAGES_OPENING = """
# Message codes

Every message has a code, such as `amount-negative`. To find a message, search this page for its
code or for a few of its words. A word in ‹ › is filled in when the message is shown.

The code is in the column `code` of `problems.csv`. In Python, it is also in `findings`, and it is
the attribute `code` of an error and of each line in `notices` and `notes`. A later release may
change the words of a message, but never its code. Where a code has several wordings, this page
shows the first.

| Kind | Means |
|---|---|
| error | The workbook is rejected, or the command stops. |
| question | The program waits for your answer. |
| warning | The work goes on, but a figure may be wrong. |
| notice | It only says what was done. |
"""


def _with_blanks(text: str) -> str:
    """The text of a message, with the name of each placeholder in angle quotes."""
    parts = [
        words + (f"‹{name.replace('_', ' ')}›" if name else "")
        for words, name, _, _ in Formatter().parse(text)
    ]
    return re.sub(r"([*<])", r"\\\1", "".join(parts))


def messages_page() -> str:
    first_wordings: dict[str, dict[str, str]] = {}
    for name, entry in catalogue().items():
        first_wordings.setdefault(name.partition(".")[0], entry)
    rows_by_letter = defaultdict(list)
    for code, entry in sorted(first_wordings.items()):
        text = _with_blanks(f"{entry['found']} {entry.get('remedy', '')}")
        rows_by_letter[code[0].upper()].append((f"`{code}`", entry["severity"], text))
    blocks = []
    for letter, rows in rows_by_letter.items():
        blocks += [f"## {letter}", _table(("Code", "Kind", "Message"), rows)]
    return _page(_MESSAGES_OPENING, *blocks)


PAGES = {
    "columns.md": columns_page,
    "commands.md": commands_page,
    "api.md": api_page,
    "messages.md": messages_page,
}

if __name__ == "__main__":
    for file_name, make_page in PAGES.items():
        (FOLDER / file_name).write_text(make_page(), "utf-8", newline="\n")
