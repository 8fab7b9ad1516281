"""The launchers' questions: setting up, passwords, decisions, corrections and new facilities."""

import io
import sys

import keyring.backend
import pytest

from asphalt_batch import UsageError, load_settings
from asphalt_batch.cli.dialogues import desktop
from asphalt_batch.mail import passwords
from asphalt_batch.settings import PASSWORD_VARIABLE, EmailSettings
from asphalt_batch.workspace.operator.settings_file import change_settings
from tests.mail.conftest import SECRET
from tests.support.workbooks import hot_mix, table
from tests.support.workspaces import drop, tonnes_counted

KEEP_METHOD_AND_UNITS = [""] * 8


class MemoryKeyring(keyring.backend.KeyringBackend):
    priority = 1

    def __init__(self):
        self.entries = {}

    def get_password(self, service, username):
        return self.entries.get((service, username))

    def set_password(self, service, username, password):
        self.entries[service, username] = password


@pytest.fixture
def kept(monkeypatch, no_real_keyring):
    monkeypatch.setattr("keyring.core._keyring_backend", backend := MemoryKeyring())
    return backend.entries


@pytest.fixture
def answer(cli, monkeypatch):
    """Runs a command, types these lines, and checks that each was asked for."""
    monkeypatch.setattr(desktop, "at_a_terminal", lambda: True)
    monkeypatch.setattr(desktop, "has_desktop", lambda: False)
    monkeypatch.setattr("click.termui.hidden_prompt_func", input)

    def answered(command, *lines):
        monkeypatch.setattr(sys, "stdin", io.StringIO("".join(f"{line}\n" for line in lines)))
        ran = cli(*command.split())
        assert (sys.stdin.read(), ran.status != 130) == ("", True), ran.text
        return ran

    return answered


def send_north(workspace, *amounts):
    for amount in amounts:
        drop(workspace, f"{amount}.xlsx", hot_mix(("North", "2026-01", amount)))
        workspace.process()


def tonnes(workspace):
    return sum(amount for *_, amount in tonnes_counted(workspace))


def test_setting_up_saves_tests_and_keeps_the_password(
    workspace, answer, office, kept, monkeypatch
):
    office.start()
    monkeypatch.delenv(PASSWORD_VARIABLE)
    (path := workspace.path / "asphalt-batch.toml").write_text("# Ours\n")
    method = ["2019", "AP-42", "", "", "short ton", "short", "", "", "us"]
    mail = ["nobody", "a@example.org; b@example.org", "127.0.0.1:25", "127.0.0.1", "", office.port]
    account = ["none", "me@example.org", "inventory"]
    test = ["", "wrong", office.folder / "ca.pem", "", "y", SECRET, "y"]
    ran = answer("setup", *method, *mail, *account, *test)
    settings = workspace.settings
    assert (ran.status, settings.methods.guidebook, settings.input.ton) == (0, "ap-42", "short")
    assert settings.email.to == ("a@example.org", "b@example.org")
    assert [to for to, _ in office.received] == [["me@example.org"]]
    assert kept == {("asphalt-batch 127.0.0.1", "inventory"): SECRET}
    assert "# Ours" in (text := path.read_text()) and SECRET not in text + ran.text

    passwords._typed_passwords.clear()
    assert answer("setup", *KEEP_METHOD_AND_UNITS, *[""] * 7).status == 0
    assert (path.read_text(), len(office.received)) == (text, 2)


def test_a_failed_test_mail_is_not_queued(workspace, answer, office):
    mail = ["", "127.0.0.1", "none", office.port, "me@example.org", "", "n"]
    ran = answer("setup", *KEEP_METHOD_AND_UNITS, *mail)
    assert ran.status == 1 and "could not be reached" in ran.text
    assert workspace.status().mail_owed == []


def test_setting_up_needs_a_terminal(workspace, cli):
    assert cli("setup").status == 2


def test_a_password_is_only_for_its_server_and_the_variable_comes_first(kept, monkeypatch):
    monkeypatch.delenv(PASSWORD_VARIABLE, raising=False)
    ours, other = (EmailSettings(host=host, username="me") for host in ("a.invalid", "b.invalid"))
    assert passwords.keep(ours, "kept")
    assert (passwords.find(ours), passwords.find(other)) == ("kept", "")
    monkeypatch.setenv(PASSWORD_VARIABLE, "variable")
    assert passwords.find(ours) == "variable"


def test_without_a_keyring_nothing_is_kept():
    assert not passwords.has_keyring()
    assert not passwords.keep(EmailSettings(host="a.invalid", username="me"), "secret")


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        "[email]\nport = 1\n[report]\n[email.regions]\nN = ['n@example.org']",
        "[email.regions]\nN = ['n@example.org']",
        "email.port = 1\nemail.regions.N = ['n@example.org']",
        "email = {port = 1, regions = {N = ['n@example.org']}}",
    ],
)
def test_any_form_of_the_settings_keeps_the_rest(tmp_path, text, encoding):
    (path := tmp_path / "a.toml").write_text(f"# Süd\n{text}", encoding, newline="\r\n")
    changes = {("email", "host"): "a", ("email", "port"): None, ("input", "ton"): "short"}
    change_settings(path, changes)
    email = load_settings(path).email
    assert (email.host, email.port, email.regions) == ("a", None, {"N": ("n@example.org",)})
    assert (saved := path.read_bytes()).startswith("# Süd\r\n".encode())
    with pytest.raises(UsageError):
        change_settings(path, {("input", "ton"): "long"})
    assert path.read_bytes() == saved


def test_a_replacement_is_listed_added_and_withdrawn(workspace, answer):
    send_north(workspace, 1200, 700)
    ran = answer("review", "99", "north", "2", "always", "add: second plant", "")
    assert "replaced earlier figures" in ran.text and "No submission matches '99'" in ran.text
    assert tonnes(workspace) == 1900
    assert "second plant" in answer("review", "2", "withdraw", "y", "").text
    assert tonnes(workspace) == 1200


def test_a_submission_is_read_again_and_an_edition_taken_back(workspace, answer):
    send_north(workspace, 1200)
    workspace.refresh("2026-01")
    ran = answer("review", "1", "reread", "edition", "2026-01", "y", "")
    assert ran.status == 0 and "inventory-2026-01 is retracted" in ran.text
    assert workspace.status().submissions.state.tolist() == ["read again", "stands"]


def test_an_answer_is_kept_with_its_reason_and_can_be_ended(workspace, answer):
    send_north(workspace, 1200, "NE")
    answer("process --ask", "Always replace: by phone")
    ran = answer("review", "2", "forget", "2", "back", "")
    before, after = ran.text.split("no longer kept")
    assert "always replace" in before and "by phone" in before
    assert "forget" in before and "forget" not in after


def test_each_new_facility_is_offered_once(workspace, answer):
    row = {"Region": "North", "Period": "2026-01"}
    rows = [row | {"Facility": name, "Amount [t]": t} for name, t in (("Ash", 10), ("Oak", 25))]
    drop(workspace, "a.xlsx", {"Hot mix": table(*rows)})
    answer("process --ask", "some", "y", "n")
    assert workspace.new_facilities().facility.tolist() == ["Oak"]
    assert "not in roster.xlsx" not in answer("process --ask").text
    answer("review", "facilities", "yes", "")
    assert workspace.new_facilities().empty


def test_an_older_workspace_gets_the_new_launchers(workspace, cli):
    for path in workspace.path.glob("[45] *"):
        path.unlink()
    (first,) = workspace.path.glob("1 *")
    first.write_text("a colleague's")
    cli("process", "--ask")
    assert (len(list(workspace.path.glob("[1-5] *"))), first.read_text()) == (5, "a colleague's")
