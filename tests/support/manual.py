"""Runs the commands that a page of the manual shows, in a temporary copy of the samples."""

import contextlib
import io
import re
import shlex
import shutil
from pathlib import Path

from asphalt_batch.cli import execute

ROOT = Path(__file__).parents[2]


def page_text(name):
    """The text of a page of docs/, such as "us"."""
    return (ROOT / "docs" / f"{name}.md").read_text("utf-8")


def blocks(name, language):
    """The text of each of a page's code blocks in one language, such as "sh" or "text"."""
    return re.findall(rf"(?ms)^ *```{language}\n(.*?)^ *```", page_text(name))


def commands(name):
    """The words of each command in a page's `sh` blocks."""
    lines = "".join(blocks(name, "sh")).splitlines()
    return [words for line in lines if (words := shlex.split(line, comments=True))]


def copy_samples(folder):
    for samples in ROOT.glob("sample_*"):
        shutil.copytree(samples, folder / samples.name)


def run_page(name, folder, before=None):
    """Runs a page's `sh` blocks in `folder`, beside the samples, and returns what they printed.

    Each line is `cd` or an `asphalt-batch` command, which must succeed. `before` does what the
    reader does by hand: it maps the start of a command, such as "asphalt-batch run", to a
    function that is called once, just before the first such command, in that command's folder.
    """
    copy_samples(folder)
    steps_by_hand = dict(before or {})
    printed = io.StringIO()
    assert commands(name), f"{name} shows no command"
    with (
        contextlib.chdir(folder),
        contextlib.ExitStack() as folders,
        contextlib.redirect_stdout(printed),
        contextlib.redirect_stderr(printed),
    ):
        for program, *arguments in commands(name):
            line = " ".join([program, *arguments])
            for start in [start for start in steps_by_hand if line.startswith(start)]:
                steps_by_hand.pop(start)()
            if program == "cd":
                folders.enter_context(contextlib.chdir(*arguments))
            else:
                assert program == "asphalt-batch", line
                assert execute(arguments) == 0, f"{line}\n{printed.getvalue()}"
    assert not steps_by_hand, f"{name} has no such command: {list(steps_by_hand)}"
    return printed.getvalue()
