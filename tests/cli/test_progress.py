import io
import sys
import time

import pytest

from asphalt_batch.cli.terminal import progress


@pytest.mark.parametrize(
    ("terminal", "shown"), [(True, "| 0 of 1 ["), (False, "Reading: 0 of 1\n")]
)
def test_one_slow_item_shows_while_it_is_worked_on(monkeypatch, terminal, shown):
    monkeypatch.setattr(sys, "stderr", stream := io.StringIO())
    stream.isatty = lambda: terminal
    give_up = time.monotonic() + 30
    for _ in progress(["large.xlsx"], 1, "Reading"):
        while shown not in stream.getvalue() and time.monotonic() < give_up:
            time.sleep(0.05)
    assert shown in stream.getvalue()
    assert ("\r" in stream.getvalue()) == terminal
