"""The set-up launcher: it asks for the method, the units and the mail server."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from asphalt_batch.api.reference import write_template
from asphalt_batch.api.workspace import Workspace
from asphalt_batch.cli.dialogues import desktop, login
from asphalt_batch.common.text import join_words
from asphalt_batch.mail.smtp import PORTS, send_test_mail
from asphalt_batch.messages import message
from asphalt_batch.settings import (
    GUIDEBOOK_EDITIONS,
    SETTINGS_FILE,
    EmailSettings,
    mail_address,
)
from asphalt_batch.workspace.operator.settings_file import SettingChanges, change_settings

# The answer that empties a setting, since Enter keeps it.
_NONE = "none"
# The answers for each (section, key). Its explanation is the message `setup-explained.<key>`.
_ANSWERS = {
    ("methods", "guidebook"): GUIDEBOOK_EDITIONS,
    ("methods", "paving_voc"): ("guidebook", "epa-2018"),
    ("methods", "cutback_method"): ("mass-balance", "table"),
    ("report", "mass_unit"): ("t", "kg", "lb", "short ton"),
    ("input", "ton"): ("metric", "short", _NONE),
    ("input", "decimal"): (".", ",", _NONE),
    ("input", "date_order"): ("day-first", "month-first", _NONE),
}


def set_up(workspace: Workspace) -> bool:
    """Ask, and save each part as it is finished. Returns False if the test mail failed."""
    desktop.require_terminal()
    workspace.held()  # Raises if the folder is not a workspace.
    click.echo(message("setup-introduction"))
    _save(workspace, _ask_method_and_units(workspace))
    _offer_template(workspace)
    mail_ok = _set_up_mail(workspace)
    click.echo(f"\n{message('setup-finished')}")
    return mail_ok


def _ask(key: str, default: object, **prompt_options: Any) -> Any:
    """Explain a setting and ask for it."""
    question = message(f"setup-explained.{key.replace('_', '-')}")
    click.echo(f"\n{question}")
    return click.prompt(question.title, default or _NONE, **prompt_options)


def _choose(key: str, default: object, answers: Sequence[str]) -> Any:
    return _ask(key, default, type=click.Choice(answers, case_sensitive=False))


def _ask_text(key: str, default: object, parse: Callable[[str], Any] = str) -> Any:
    """The answer as `parse` reads it, or None. If `parse` raises ValueError, it is asked again."""

    def checked(answer: str) -> Any:
        answer = answer.strip()
        try:
            return None if answer.lower() in (_NONE, "") else parse(answer)
        except ValueError as error:
            raise click.BadParameter(str(error)) from None

    return _ask(key, default, value_proc=checked)


def _ask_method_and_units(workspace: Workspace) -> SettingChanges:
    settings, changes = workspace.settings, {}
    for (section, key), answers in _ANSWERS.items():
        current = getattr(getattr(settings, section), key)
        answer = _choose(key, current, answers)
        if answer != (current or _NONE):
            changes[section, key] = None if answer == _NONE else answer
    return changes


def _save(workspace: Workspace, changes: SettingChanges) -> None:
    change_settings(workspace.path / SETTINGS_FILE, changes)
    if changes:
        click.echo(f"\n{message('setup-saved', keys=join_words([key for _, key in changes]))}")
    sections = {section for section, _ in changes}
    if "input" in sections:
        click.echo(message("setup-takes-effect.input"))
    if sections & {"methods", "report"}:
        click.echo(message("setup-takes-effect"))


def _offer_template(workspace: Workspace) -> None:
    units = _choose("template", "keep", ("keep", "metric", "us"))
    if units != "keep":
        path = write_template(workspace.path / "blank.xlsx", units=units, overwrite=True)
        click.echo(f"Wrote {path}")


def _set_up_mail(workspace: Workspace) -> bool:
    """Ask about mail and test it, until it works or the user stops."""
    while True:
        _save(workspace, _ask_mail(workspace.settings.email))
        if not workspace.settings.email.host or _test_mail(workspace):
            return True
        if not click.confirm("Change the mail settings, and try again?", default=True):
            return False


def _ask_mail(email: EmailSettings) -> SettingChanges:
    answers = {"to": _ask_text("to", "; ".join(email.to), _addresses) or ()}
    answers["host"] = _ask_text("host", email.host, _host)
    if answers["host"]:
        answers["security"] = security = _choose("security", email.security, list(PORTS))
        same_port = email.port if security == email.security else None
        port = _ask("port", same_port or PORTS[security], type=click.IntRange(1, 65535))
        answers["port"] = port if same_port or port != PORTS[security] else None
        while not (sender := _ask_text("sender", email.sender, mail_address)):
            click.echo(message("mail-no-sender").found)
        answers["sender"] = sender
        # A password is never sent unencrypted.
        answers["username"] = None if security == "none" else _ask_text("username", email.username)
    return {
        ("email", key): value or None
        for key, value in answers.items()
        if value != getattr(email, key)
    }


def _test_mail(workspace: Workspace) -> bool:
    """Offer to send a test mail. Returns False if it failed."""
    email = workspace.settings.email
    recipient = _ask_text("test", email.sender, mail_address)
    if not recipient:
        return True
    deliveries = login.send_with_password(email, lambda: [send_test_mail(email, recipient)])
    (delivery,) = deliveries
    if delivery.ok:
        click.echo(message("setup-test-sent", recipient=recipient))
        return True
    click.echo(message("setup-test-failed", reason=delivery.detail))
    certificate_problems = ("mail-server-untrusted", "mail-ca-file-unusable")
    if any(login.problem_among(deliveries, code) for code in certificate_problems):
        ca_file = _ask_text("ca_file", None, _existing_file)
        if ca_file or email.ca_file:
            _save(workspace, {("email", "ca_file"): ca_file})
            return _test_mail(workspace)
    return False


def _addresses(text: str) -> tuple[str, ...]:
    """The addresses of a list with commas or semicolons. A name in quotes may contain either."""
    parts = re.findall(r'(?:"[^"]*"|[^,;])+', text)
    return tuple(mail_address(part.strip()) for part in parts if part.strip())


def _host(text: str) -> str:
    if not re.fullmatch(
        r"(?:[\w-]{1,63}\.)*[\w-]{1,63}\.?|[\da-fA-F]*:[\da-fA-F]*:[\da-fA-F:]*", text
    ):
        raise ValueError(message("setup-host-invalid"))
    return text


def _existing_file(text: str) -> str:
    path = Path(text.strip("\"'")).expanduser()  # A file dragged into the window comes in quotes.
    if not path.is_file():
        raise ValueError(message("path-not-a-file", path=path))
    return str(path.absolute())
