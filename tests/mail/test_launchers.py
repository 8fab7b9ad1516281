"""The launchers, run as a double-click runs them."""

import os
import subprocess
import sys

import pytest

from asphalt_batch.workspace.operator import launchers
from tests.mail.conftest import SECRET
from tests.support.workbooks import hot_mix
from tests.support.workspaces import drop, enrol, tonnes_counted, workspace_at

DESKTOP = ("DISPLAY", "WAYLAND_DISPLAY", "BROWSER", "ASPHALT_BATCH_SMTP_PASSWORD")


def launcher(workspace, number):
    (path,) = workspace.path.glob(f"{number} *")
    return path


def at_a_terminal(path, *dialogue):
    """Types each answer once its question has been shown. Returns the exit status."""
    pty = pytest.importorskip("pty", exc_type=ImportError)
    keyboard, terminal = pty.openpty()
    environment = {key: value for key, value in os.environ.items() if key not in DESKTOP}
    streams = dict.fromkeys(("stdin", "stdout", "stderr"), terminal)
    with subprocess.Popen([path], env=environment, start_new_session=True, **streams) as process:
        os.close(terminal)
        try:
            for question, answer in (*dialogue, ("Press Enter to close", "")):
                shown = b""
                while question.encode() not in shown:
                    assert b"Press Enter" not in shown, shown.decode()
                    shown += os.read(keyboard, 4096)
                os.write(keyboard, f"{answer}\n".encode())
            return process.wait(60)
        finally:
            process.kill()
            os.close(keyboard)


@pytest.fixture
def desk(tmp_path, office):
    office.start()
    email = "\n".join(
        f"{key} = {value!r}"
        for key, value in office.settings(ca_file=str(office.folder / "ca.pem")).items()
    )
    # Wine's cmd drops a % from %~dp0.
    name = "Région & co's 100" if os.name == "nt" else "Région & co's 100%"
    workspace = workspace_at(tmp_path / name, f"[email]\n{email}")
    enrol(workspace, {"Region": "North", "Contacts": "north@example.org"})
    drop(workspace, "a.xlsx", hot_mix(("North", "2026-01", 1200)))
    drop(workspace, "b.xlsx", hot_mix(("North", "2026-01", "NE")))
    return workspace


@pytest.mark.slow
def test_a_month_by_double_click(desk, office):
    assert at_a_terminal(launcher(desk, 1), ("Your decision", "reject")) == 0
    assert tonnes_counted(desk) == [("North", "2026-01", 1200)]
    month = [("which month", "January"), ("which month", "2026-01")]
    assert at_a_terminal(launcher(desk, 2), *month, ("Send this mail", "")) == 0
    assert office.received == []
    sending = ("Send this mail", "y"), ("Password", SECRET)
    assert at_a_terminal(launcher(desk, 2), ("which month", "January 2026"), *sending) == 0
    assert [to for to, _ in office.received] == [["air@example.org"], ["north@example.org"]]


def test_without_a_terminal_nothing_is_asked_decided_or_sent(desk, office):
    process = subprocess.run(
        [launcher(desk, 2)], input=b"replace\ny\ny\n", capture_output=True, timeout=300, check=False
    )
    assert (process.returncode, office.received, list(desk.held())) == (1, [], [2])
    assert b"Your decision" not in process.stdout


def test_windows_launchers_keep_their_window_open_and_survive_a_percent_sign(tmp_path, monkeypatch):
    monkeypatch.setattr(sys, "executable", r"C:\100% é\python.exe")
    text = launchers.write(tmp_path, "win32")[0].read_bytes().decode()
    assert '\r\n"C:\\100%% é\\python.exe" -P -m asphalt_batch process --ask -w "%~dp0."\r\n' in text
    assert text.index("chcp 65001") < text.index("é") < text.index("\r\npause\r\n")
