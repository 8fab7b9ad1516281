"""Talking to the mail server."""

import base64
import re
import smtplib
import ssl
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Literal, NamedTuple

from asphalt_batch.mail.credentials import CredentialsError, password_or_token, trust
from asphalt_batch.mail.mailboxes import bare
from asphalt_batch.mail.refusals import is_final
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.settings import EmailSettings

_PORTS = {"starttls": 587, "tls": 465, "none": 25}
_CLOSING = 421
# RFC 5321, sections 4.5.3.1.10, 4.5.3.1.4 and 4.5.3.2.6.
_TOO_MANY_RECIPIENTS = (452, 552)
_LONGEST_COMMAND = 512
_FINAL_DOT_SECONDS = 600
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

    def send(self, message: bytes, recipients: Sequence[str]) -> Iterator[dict[str, Outcome]]:
        """What each transaction settles, so that a later failure takes none of it back."""
        waiting = list(dict.fromkeys(map(bare, recipients)))
        while waiting:
            self._keep_to_the_rate()
            settled: dict[str, Outcome] = {}
            failure = None
            try:
                self._transact(message, waiting, settled)
            except CredentialsError as error:
                failure = ServerError(str(error))
            except OSError as error:
                failure = self._failure(error)
            yield {name: settled[bare(name)] for name in recipients if bare(name) in settled}
            if failure:
                raise failure
            waiting = [address for address in waiting if address not in settled]

    def _transact(self, message: bytes, addresses: list[str], settled: dict[str, Outcome]) -> None:
        """Settles at least one address, and leaves out those that need another transaction."""
        if not (self._connection and self._connection.sock):
            self._connect()
        assert self._connection
        sender = bare(self._email.sender or "")
        size = [f"SIZE={len(message)}"] if self._connection.has_extn("size") else []
        code, reply = self._connection.mail(sender, size)
        if code != 250:
            if code != 552:  # 552 can be about this mail's size; the rest, only about us
                raise smtplib.SMTPSenderRefused(code, reply, sender)
            settled |= dict.fromkeys(addresses, self._outcome(code, reply))
            return self._reset(code)
        accepted, put_off = [], {}
        for address in addresses:
            code, reply = self._connection.rcpt(address)
            if code in (250, 251):
                accepted.append(address)
            elif code in _TOO_MANY_RECIPIENTS:
                put_off[address] = Outcome("owed", f"{code} {self._words(reply)}")
            elif code == _CLOSING:
                settled |= {a: self._outcome(code, reply) for a in addresses if a not in settled}
                return self._reset(code)
            else:
                settled[address] = self._outcome(code, reply)
        if not accepted:  # another transaction would fare no better
            settled |= put_off
            return self._reset(code)
        code, reply = self._connection.docmd("DATA")
        if code == 354:
            code, reply = self._hand_over(message)
            if code == 250:
                settled |= dict.fromkeys(accepted, Outcome("sent"))
                return None
        settled |= dict.fromkeys(accepted, self._outcome(code, reply))
        return self._reset(code)

    def _hand_over(self, message: bytes) -> tuple[int, bytes]:
        """A server that is slow to answer has the mail already: giving up would send it twice."""
        assert self._connection
        assert self._connection.sock
        stuffed = re.sub(rb"(?m)^\.", b"..", message).removesuffix(b"\r\n")
        self._connection.sock.settimeout(max(self._email.timeout_seconds, _FINAL_DOT_SECONDS))
        self._connection.send(stuffed + b"\r\n.\r\n")
        answer = self._connection.getreply()
        self._connection.sock.settimeout(self._email.timeout_seconds)
        return answer

    def _reset(self, code: int) -> None:
        """Some servers hang up after a refusal; the next mail then connects anew."""
        assert self._connection
        with suppress(OSError):
            if code != _CLOSING and self._connection.rset()[0] == 250:
                return
        self._connection.close()

    def _keep_to_the_rate(self) -> None:
        if len(self._sent_at) == self._sent_at.maxlen:
            time.sleep(max(self._sent_at[0] + 60 - time.monotonic(), 0))
        self._sent_at.append(time.monotonic())

    def _connect(self) -> None:
        email, host = self._email, self._email.host or ""
        context = None if email.security == "none" else trust(email.ca_file)
        secret = self._secret() if email.username else ""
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
        plain = f"\0{email.username}\0{secret}"
        if email.token_command:
            self._authenticate("XOAUTH2", f"user={email.username}\1auth=Bearer {secret}\1\1")
        elif plain.isascii():
            fits = _fits_the_auth_line("PLAIN", plain)
            self._connection.login(email.username, secret, initial_response_ok=fits)
        else:  # smtplib can log in with ASCII only
            self._authenticate("PLAIN", plain)

    def _authenticate(self, mechanism: str, response: str) -> None:
        assert self._connection
        self._secrets.append(encoded := _base64(response))
        if _fits_the_auth_line(mechanism, response):
            code, reply = self._connection.docmd("AUTH", f"{mechanism} {encoded}")
        else:
            code, reply = self._connection.docmd("AUTH", mechanism)
            if code == 334:
                code, reply = self._connection.docmd(encoded)
        if code == 334:  # the server explains its refusal, and waits for an empty line
            code, reply = self._connection.docmd("")
        if code != 235:
            raise smtplib.SMTPAuthenticationError(code, reply)

    def _secret(self) -> str:
        secret = password_or_token(self._email)
        self._secrets += [_base64(f"\0{self._email.username}\0{secret}"), _base64(secret), secret]
        return secret

    def _words(self, reply: bytes | str) -> str:
        text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return " ".join(text.split())

    def _outcome(self, code: int, reply: bytes | str) -> Outcome:
        words = self._words(reply)
        return Outcome("refused" if is_final(code, words) else "owed", f"{code} {words}")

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


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()


def _fits_the_auth_line(mechanism: str, response: str) -> bool:
    """If not, RFC 4954 section 4 has the response wait for the server's prompt."""
    return len(f"AUTH {mechanism} {_base64(response)}\r\n") <= _LONGEST_COMMAND
