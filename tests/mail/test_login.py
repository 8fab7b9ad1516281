"""Passwords, tokens and certificates."""

import os
import shutil
import sys

import pytest


# On both sides of what fits on the AUTH line, for a token and for a password.
@pytest.mark.parametrize("length", [340, 341, 342, 361, 362, 363, 364, 3000])
@pytest.mark.parametrize("kind", ["token", "password", "pässword"])
def test_a_long_secret_logs_in(office, post, monkeypatch, kind, length):
    office.start()
    office.secret = kind.ljust(length, "x")
    monkeypatch.setenv("ASPHALT_BATCH_SMTP_PASSWORD", office.secret)
    command = [sys.executable, "-c", f"print({office.secret!r})"] if kind == "token" else []
    assert post(office.settings(token_command=command))[0].state == "sent"
    assert office.logins == ["XOAUTH2" if command else "PLAIN"]


def test_a_long_wrong_password_is_not_shown(office, post, monkeypatch):
    office.start()
    monkeypatch.setenv("ASPHALT_BATCH_SMTP_PASSWORD", "wrong" * 200)
    (delivery,) = post(office.settings())
    assert delivery.detail.code == "mail-login-refused"
    assert "535 ***" in delivery.detail


@pytest.mark.parametrize("with_folder", [False, True])
def test_a_cmd_program_is_found_without_its_ending(
    office, post, tmp_path, monkeypatch, with_folder
):
    office.start()
    program = tmp_path / "get-token.cmd"
    program.write_text(("@" if os.name == "nt" else "#!/bin/sh\n") + f"echo {office.secret}\n")
    program.chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setenv("PATHEXT", ".exe;.cmd")
    if os.name != "nt" and not with_folder:  # as it behaves on Windows
        monkeypatch.setattr(shutil, "which", lambda name, real=shutil.which: real(f"{name}.cmd"))
    name = str(program.with_suffix("")) if with_folder else program.stem
    assert post(office.settings(token_command=[name]))[0].state == "sent"


def test_a_missing_token_program_is_said_to_be_missing(office, post, tmp_path):
    office.start()
    (delivery,) = post(office.settings(token_command=[str(tmp_path / "absent")]))
    assert (delivery.state, delivery.detail.code) == ("owed", "mail-token-failed")
    assert "was not found" in delivery.detail


@pytest.mark.parametrize("security", ["starttls", "tls"])
@pytest.mark.parametrize("name", ["absent.pem", "empty.pem", "binary.cer", "folder"])
def test_a_bad_ca_file_is_named_with_its_remedy(office, post, tmp_path, security, name):
    office.start(security)
    (tmp_path / "empty.pem").touch()
    (tmp_path / "binary.cer").write_bytes(b"0\x82\x01")
    (tmp_path / "folder").mkdir()
    (delivery,) = post(office.settings(security, ca_file=tmp_path / name))
    assert delivery.state == "owed"
    assert delivery.detail.code == "mail-ca-file-unusable"
    assert str(tmp_path / name) in delivery.detail
    assert post(office.settings(security), new=False)[0].state == "sent"


def test_a_plain_connection_needs_no_ca_file(office, post, tmp_path):
    office.start("none")
    assert post(office.settings("none", ca_file=tmp_path / "absent"))[0].state == "sent"


@pytest.mark.parametrize(("password", "state"), [("pässwörd", "sent"), ("wröng", "owed")])
def test_a_password_with_accents_logs_in_where_plain_is_not_offered(
    office, post, monkeypatch, password, state
):
    office.start(auth_exclude_mechanism=["PLAIN"])
    office.secret = "pässwörd"
    monkeypatch.setenv("ASPHALT_BATCH_SMTP_PASSWORD", password)
    (delivery,) = post(office.settings())
    assert (delivery.state, office.logins) == (state, ["LOGIN"])
    assert password not in delivery.detail
