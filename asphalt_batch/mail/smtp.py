"""Talking to the mail server."""

import base64
import os
import smtplib
import ssl
import subprocess
import time
from collections import deque
from collections.abc import Sequence
from contextlib import suppress
from email.utils import parseaddr
from typing import Literal, NamedTuple

from asphalt_batch.errors import AsphaltBatchError
from asphalt_batch.settings import PASSWORD_VARIABLE, EmailSettings

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_LOGIN_REQUIRED = 530
State = Literal["owed", "sent", "refused", "draft"]


class Outcome(NamedTuple):
    state: State
    reason: str = ""


class ServerError(AsphaltBatchError):
    """No mail can go now, through no fault of the mail."""


class Server:
    """One connection, opened when it is first needed."""

    def __init__(self, email: EmailSettings) -> None:
        self._email, self._port = email, email.port or _PORTS[email.security]
        self._connection: smtplib.SMTP | None = None
        self._secrets: list[str] = []
        self._sent_at: deque[float] = deque(maxlen=email.messages_per_minute)

    def close(self) -> None:
        if self._connection:
            with suppress(OSError):  # an error at QUIT takes back nothing that was accepted
                self._connection.quit()
            self._connection.close()
        self._connection = None

    def send(self, message: bytes, recipients: Sequence[str]) -> dict[str, Outcome]:
        self._keep_to_the_rate()
        plain = {recipient: parseaddr(recipient)[1] for recipient in recipients}
        rest = Outcome("sent")
        try:
            if not (self._connection and self._connection.sock):
                self._connect()
            assert self._connection
            sender = parseaddr(self._email.sender or "")[1]
            replies = self._connection.sendmail(sender, list(plain.values()), message)
        except smtplib.SMTPRecipientsRefused as error:
            replies, rest = error.recipients, Outcome("owed", "the server closed the connection")
        except smtplib.SMTPDataError as error:
            replies, rest = {}, self._outcome(error.smtp_code, error.smtp_error)
        except smtplib.SMTPSenderRefused as error:
            if error.smtp_code != 552:  # 552 is about this mail's size; the rest, about us
                raise self._failure(error) from None
            replies, rest = {}, self._outcome(error.smtp_code, error.smtp_error)
        except OSError as error:
            raise self._failure(error) from None
        return {
            name: self._outcome(*replies[a]) if a in replies else rest for name, a in plain.items()
        }

    def _keep_to_the_rate(self) -> None:
        if len(self._sent_at) == self._sent_at.maxlen:
            time.sleep(max(self._sent_at[0] + 60 - time.monotonic(), 0))
        self._sent_at.append(time.monotonic())

    def _connect(self) -> None:
        email, host = self._email, self._email.host or ""
        secret = self._secret() if email.username else ""
        context = ssl.create_default_context(cafile=email.ca_file)
        if email.security == "tls":
            self._connection = smtplib.SMTP_SSL(
                host, self._port, timeout=email.timeout_seconds, context=context
            )
        else:
            self._connection = smtplib.SMTP(host, self._port, timeout=email.timeout_seconds)
        if email.security == "starttls":
            self._connection.starttls(context=context)
        self._connection.ehlo_or_helo_if_needed()
        if not email.username:
            return
        if email.token_command:
            self._authenticate("XOAUTH2", f"user={email.username}\1auth=Bearer {secret}\1\1")
        elif (email.username + secret).isascii():
            self._connection.login(email.username, secret)
        else:  # smtplib can log in with ASCII only
            self._authenticate("PLAIN", f"\0{email.username}\0{secret}")

    def _authenticate(self, mechanism: str, response: str) -> None:
        assert self._connection
        self._secrets.append(encoded := base64.b64encode(response.encode()).decode())
        code, reply = self._connection.docmd("AUTH", f"{mechanism} {encoded}")
        if code == 334:  # the server explains its refusal, and waits for an empty line
            code, reply = self._connection.docmd("")
        if code != 235:
            raise smtplib.SMTPAuthenticationError(code, reply)

    def _secret(self) -> str:
        secret = os.environ.get(PASSWORD_VARIABLE, "")
        if command := self._email.token_command:
            try:
                done = subprocess.run(
                    command, capture_output=True, text=True, timeout=120, check=True
                )
            except (OSError, subprocess.SubprocessError) as error:
                # Its output and its arguments may hold secrets, so neither is shown.
                raise ServerError(
                    f"token_command failed ({type(error).__name__}). Run it by hand to see why."
                ) from None
            secret = done.stdout.strip()
        if not secret:
            raise ServerError(
                "token_command printed no token."
                if command
                else f"Set the password in {PASSWORD_VARIABLE}."
            )
        plain = f"\0{self._email.username}\0{secret}"
        self._secrets += [base64.b64encode(text.encode()).decode() for text in (plain, secret)] + [
            secret
        ]
        return secret

    def _words(self, reply: bytes | str) -> str:
        text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return " ".join(text.split())

    def _outcome(self, code: int, reply: bytes | str) -> Outcome:
        final = code >= 500 and code != _LOGIN_REQUIRED
        return Outcome("refused" if final else "owed", f"{code} {self._words(reply)}")

    def _failure(self, error: OSError) -> ServerError:
        self.close()
        where = f"The mail server {self._email.host}:{self._port}"
        if isinstance(error, smtplib.SMTPResponseException):
            what = "the login" if isinstance(error, smtplib.SMTPAuthenticationError) else "us"
            return ServerError(
                f"{where} refused {what}: {error.smtp_code} {self._words(error.smtp_error)}."
            )
        if isinstance(error, ssl.SSLCertVerificationError):
            advice = "If your organisation has its own authority, set ca_file under [email]."
            return ServerError(
                f"{where} has a certificate that is not trusted ({error.verify_message}). {advice}"
            )
        advice = "Check host, port and security under [email]."
        return ServerError(f"{where} could not be reached ({self._words(str(error))}). {advice}")
