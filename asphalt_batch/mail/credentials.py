"""What a connection needs from this machine: the password or token, and whom to trust."""

import os
import shutil
import ssl
import subprocess
from collections.abc import Sequence
from pathlib import Path

from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.settings import PASSWORD_VARIABLE, EmailSettings


class CredentialsError(AsphaltBatchError):
    """The fault is on this machine, so the server was not tried."""


def trust(ca_file: Path | None) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        fault = "holds no certificate in PEM form"
    except OSError as error:
        fault = f"cannot be read ({error.strerror})"
    raise CredentialsError(
        f"The ca_file {ca_file} {fault}. Set ca_file under [email] to your authority's "
        "certificate in PEM (Base-64) form, or leave it out to trust the system's authorities."
    )


def password_or_token(email: EmailSettings) -> str:
    if email.token_command:
        return _token(email.token_command)
    if not (password := os.environ.get(PASSWORD_VARIABLE)):
        raise CredentialsError(f"Set the password in {PASSWORD_VARIABLE}.")
    return password


def _token(command: Sequence[str]) -> str:
    # Its output and its arguments may hold secrets, so neither is shown.
    try:
        done = subprocess.run(
            [_program(command[0]), *command[1:]],
            capture_output=True,
            errors="replace",
            timeout=120,
            check=True,
        )
    except FileNotFoundError:
        raise CredentialsError(
            "The program of token_command was not found. Give its full path as the first item."
        ) from None
    except (OSError, subprocess.SubprocessError) as error:
        raise CredentialsError(
            f"token_command failed ({type(error).__name__}). Run it by hand to see why."
        ) from None
    if not (token := done.stdout.strip()):
        raise CredentialsError("token_command printed no token.")
    return token


def _program(name: str) -> str:
    """Windows by itself finds only an .exe, and `az` is az.cmd."""
    # Before Python 3.12, `which` ignores PATHEXT for a name with a folder.
    endings = os.environ.get("PATHEXT", "").split(";") if Path(name).name != name else []
    return next(filter(None, (shutil.which(name + ending) for ending in [*endings, ""])), name)
