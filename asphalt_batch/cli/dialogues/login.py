"""Asking for the mail server's password, and keeping it once the server has accepted it."""

import os
from collections.abc import Callable, Sequence

import click

from asphalt_batch.mail import passwords
from asphalt_batch.mail.recipients import Delivery
from asphalt_batch.messages import MessageText, message
from asphalt_batch.settings import PASSWORD_VARIABLE, EmailSettings


def send_with_password(
    email: EmailSettings, send: Callable[[], Sequence[Delivery]]
) -> Sequence[Delivery]:
    """Call `send`. Ask for the password if there is none, and again whenever it is refused."""
    if not passwords.is_needed(email):
        return send()
    typed = "" if passwords.find(email) else _ask_password(email)
    deliveries = send()
    while refusal := problem_among(deliveries, "mail-login-refused"):
        click.echo(refusal)
        if not click.confirm("Try another password?"):
            return deliveries
        typed = _ask_password(email)
        deliveries = send()
    if typed and any(delivery.state == "sent" for delivery in deliveries):
        _offer_to_keep(email, typed)
    return deliveries


def problem_among(deliveries: Sequence[Delivery], code: str) -> str:
    """The first of their details that is the message with this code, or ''."""
    details = (delivery.detail for delivery in deliveries)
    return next(
        (text for text in details if isinstance(text, MessageText) and text.code == code), ""
    )


def _ask_password(email: EmailSettings) -> str:
    password: str = click.prompt(f"Password of {email.username} at {email.host}", hide_input=True)
    passwords.use_for_this_run(email, password)
    return password


def _offer_to_keep(email: EmailSettings, password: str) -> None:
    if not passwords.has_keyring():
        click.echo(message("password-not-kept", variable=PASSWORD_VARIABLE))
    elif click.confirm("Keep the password in this computer's keyring?", default=True):
        outcome = "password-kept" if passwords.keep(email, password) else "password-not-kept"
        click.echo(message(outcome, variable=PASSWORD_VARIABLE))
    if os.environ.get(PASSWORD_VARIABLE):
        click.echo(message("password-variable-wins", variable=PASSWORD_VARIABLE))
