"""The mail server's password: typed for this run, in the environment, or in the system's keyring.

The keyring's entry names the server, so a changed `host` is never sent another server's password.
"""

import os

from asphalt_batch.settings import PASSWORD_VARIABLE, EmailSettings

# These are not put in the environment, which every program that we open would inherit.
_typed_passwords: dict[tuple[str, str], str] = {}


def is_needed(email: EmailSettings) -> bool:
    return bool(email.host and email.username and not email.token_command)


def find(email: EmailSettings) -> str:
    """The password to log in with, or '' if there is none."""
    return (
        _typed_passwords.get(_account(email))
        or os.environ.get(PASSWORD_VARIABLE)
        or _from_keyring(email)
    )


def use_for_this_run(email: EmailSettings, password: str) -> None:
    _typed_passwords[_account(email)] = password


def has_keyring() -> bool:
    import keyring

    try:
        return bool(keyring.get_keyring().priority > 0)
    except Exception:  # Each system's keyring has errors of its own.
        return False


def keep(email: EmailSettings, password: str) -> bool:
    """Put the password in the keyring. Returns whether it can be read from there again."""
    import keyring

    try:
        keyring.set_password(*_account(email), password)
    except Exception:
        return False
    return _from_keyring(email) == password


def _from_keyring(email: EmailSettings) -> str:
    """The kept password, or '' if there is none, or the keyring is absent or locked."""
    import keyring

    try:
        return keyring.get_password(*_account(email)) or ""
    except Exception:
        return ""


def _account(email: EmailSettings) -> tuple[str, str]:
    """The service and the user's name, by which a keyring finds a password."""
    return f"asphalt-batch {(email.host or '').lower()}", email.username or ""
