"""Talking to the mail server: logging in, sending, and judging whether a refusal is final."""

import base64
import os
import re
import shutil
import smtplib
import ssl
import subprocess
import time
from collections import deque
from collections.abc import Iterator, Sequence
from contextlib import closing, suppress
from email.utils import formatdate, make_msgid
from pathlib import Path

from asphalt_batch.mail import passwords
from asphalt_batch.mail.recipients import Delivery, MailOutcome, address_header, bare_address
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import AsphaltBatchError
from asphalt_batch.settings import PASSWORD_VARIABLE, EmailSettings
from asphalt_batch.units import SECONDS_PER_MINUTE

PORTS = {"starttls": 587, "tls": 465, "none": 25}
_TOKEN_COMMAND_SECONDS = 120

# Reply codes, from RFC 5321 and RFC 4954.
_LOGGED_IN = 235
_OK = 250
_WILL_FORWARD = 251
_AUTH_PROMPT = 334
_START_MAIL_INPUT = 354
_CLOSING = 421
_FIRST_PERMANENT_CODE = 500
_TOO_LARGE = 552
_LOGIN_CODES = (530, 534, 535, 538)
# RFC 5321, sections 4.5.3.1.10, 4.5.3.1.4 and 4.5.3.2.6.
_TOO_MANY_RECIPIENTS = (452, 552)
_LONGEST_COMMAND = 512
_FINAL_DOT_SECONDS = 600

# Enhanced status codes: those of RFC 3463 and RFC 7372, and Microsoft 365's own.
_STATUS = r"(?<![\d.])5\.\d{1,3}\.\d{1,3}(?!\.?\d)"
_FINAL_STATUS = r"5\.1\.([1-46]|10)|5\.2\.3|5\.3\.4|5\.7\.([25-7]|1[27-9]|12\d|13[0-8])"
_ACCOUNT_STATUS = r"5\.1\.(7|8|90)|5\.2\.25\d|5\.4\.5|5\.7\.(?![01]$)\d+"
_ACCOUNT_WORDS = (
    r"send ?as ?denied|send (as|on behalf)|storedrv\.submission|\brelay(ing)?\b|rcpthosts"
    r"|authenticat|\bauth\b|\blog ?in\b|starttls|not verified|verified sender"
    r"|\b(sender|from)( address| domain| verify)?:? (is |was )?"
    r"(not|rejected|denied|refused|blocked|failed)"
    r"|\b(daily|hourly|send|sending|submission|rate)\b[\w ]{0,20}(quota|limit)"
    r"|too many (messages|e?mails)|your account|client host|blocked using"
)
_FINAL_WORDS = (
    r"\bspam\b|virus|malware|phish|content|attachment|too (large|big)|message ?size"
    r"|message (was )?(rejected|refused)|invalid ?recipient|no such|(user|recipient) unknown"
    r"|unknown (user|recipient)"
)


class ServerError(AsphaltBatchError):
    """No mail can be sent now, because of the server or our login. The mail stays queued."""

    def __init__(self, problem: Message) -> None:
        super().__init__(problem)
        self.problem = problem


class Server:
    """One connection to the mail server, opened when it is first needed."""

    def __init__(self, email: EmailSettings) -> None:
        self._email, self._port = email, email.port or PORTS[email.security]
        self._connection: smtplib.SMTP | None = None
        # Every form of the password or token, to be hidden if the server repeats it.
        self._secrets: list[str] = []
        self._recent_send_times: deque[float] = deque(maxlen=email.messages_per_minute)

    def close(self) -> None:
        if self._connection:
            with suppress(OSError):  # an error at QUIT takes back nothing that was accepted
                self._connection.quit()
            self._connection.close()
        self._connection = None

    def send(self, mail: bytes, recipients: Sequence[str]) -> Iterator[dict[str, MailOutcome]]:
        """Send one mail, in several transactions if the server limits the number of recipients.

        Yields {recipient: outcome} after each one, so that the caller can record it before a
        later one raises ServerError.
        """
        waiting = list(dict.fromkeys(map(bare_address, recipients)))
        while waiting:
            self._wait_for_rate_limit()
            outcomes: dict[str, MailOutcome] = {}
            failure = None
            try:
                self._run_transaction(mail, waiting, outcomes)
            except ServerError as error:
                failure = error
            except OSError as error:
                self.close()
                failure = ServerError(self._connection_problem(error))
            yield {
                recipient: outcomes[bare_address(recipient)]
                for recipient in recipients
                if bare_address(recipient) in outcomes
            }
            if failure:
                raise failure
            waiting = [address for address in waiting if address not in outcomes]

    def _run_transaction(
        self, mail: bytes, addresses: list[str], outcomes: dict[str, MailOutcome]
    ) -> None:
        """Send MAIL, RCPT and DATA, and add to `outcomes` as the server answers.

        At least one address gets an outcome. The others need another transaction.
        """
        if not (self._connection and self._connection.sock):
            self._connect()
        assert self._connection
        sender = bare_address(self._email.sender or "")
        size = [f"SIZE={len(mail)}"] if self._connection.has_extn("size") else []
        code, reply = self._connection.mail(sender, size)
        if code == _TOO_LARGE:
            outcomes |= dict.fromkeys(addresses, self._refusal(code, reply))
            return self._reset(code)
        if code != _OK:  # any other refusal here is about us, and not about this mail
            raise smtplib.SMTPSenderRefused(code, reply, sender)

        accepted, postponed = [], {}
        for address in addresses:
            code, reply = self._connection.rcpt(address)
            if code in (_OK, _WILL_FORWARD):
                accepted.append(address)
            elif code in _TOO_MANY_RECIPIENTS:
                postponed[address] = MailOutcome("owed", f"{code} {self._safe_text(reply)}")
            elif code == _CLOSING:
                remaining = [other for other in addresses if other not in outcomes]
                outcomes |= dict.fromkeys(remaining, self._refusal(code, reply))
                return self._reset(code)
            else:
                outcomes[address] = self._refusal(code, reply)
        if not accepted:  # another transaction would do no better
            outcomes |= postponed
            return self._reset(code)

        code, reply = self._connection.docmd("DATA")
        if code == _START_MAIL_INPUT:
            code, reply = self._send_content(mail)
            if code == _OK:
                outcomes |= dict.fromkeys(accepted, MailOutcome("sent"))
                return None
        outcomes |= dict.fromkeys(accepted, self._refusal(code, reply))
        return self._reset(code)

    def _send_content(self, mail: bytes) -> tuple[int, bytes]:
        """Send the mail itself after DATA, and return the server's code and reply."""
        assert self._connection
        assert self._connection.sock
        dot_stuffed = re.sub(rb"(?m)^\.", b"..", mail).removesuffix(b"\r\n")
        # A server that is slow to answer has the mail already, so giving up would send it twice.
        self._connection.sock.settimeout(max(self._email.timeout_seconds, _FINAL_DOT_SECONDS))
        self._connection.send(dot_stuffed + b"\r\n.\r\n")
        answer = self._connection.getreply()
        self._connection.sock.settimeout(self._email.timeout_seconds)
        return answer

    def _reset(self, code: int) -> None:
        """End a refused transaction. If the server has hung up, the next mail connects again."""
        assert self._connection
        with suppress(OSError):
            if code != _CLOSING and self._connection.rset()[0] == _OK:
                return
        self._connection.close()

    def _wait_for_rate_limit(self) -> None:
        """Sleep until another transaction keeps within `messages_per_minute`."""
        times = self._recent_send_times
        if len(times) == times.maxlen:
            time.sleep(max(times[0] + SECONDS_PER_MINUTE - time.monotonic(), 0))
        times.append(time.monotonic())

    def _connect(self) -> None:
        """Open the connection, encrypt it and log in, as far as the settings ask."""
        email, host = self._email, self._email.host or ""
        context = None if email.security == "none" else _tls_context(email.ca_file)
        secret = _password_or_token(email) if email.username else ""
        if email.security == "tls":
            self._connection = smtplib.SMTP_SSL(
                host, self._port, timeout=email.timeout_seconds, context=context
            )
        else:
            self._connection = smtplib.SMTP(host, self._port, timeout=email.timeout_seconds)
        if email.security == "starttls":
            self._connection.starttls(context=context)
        self._connection.ehlo_or_helo_if_needed()
        if email.username:
            self._log_in(email.username, secret)

    def _log_in(self, username: str, secret: str) -> None:
        """Log in with a password, or with an OAuth token if the settings have a token_command."""
        assert self._connection
        plain_response = f"\0{username}\0{secret}"
        self._secrets += [_base64(plain_response), _base64(secret), secret]
        if self._email.token_command:
            self._authenticate("XOAUTH2", f"user={username}\1auth=Bearer {secret}\1\1")
        elif plain_response.isascii():
            fits = _fits_the_auth_line("PLAIN", plain_response)
            self._connection.login(username, secret, initial_response_ok=fits)
        # smtplib can log in with ASCII only. Microsoft 365 offers LOGIN, and not PLAIN.
        elif "PLAIN" in self._connection.esmtp_features.get("auth", "").upper().split():
            self._authenticate("PLAIN", plain_response)
        else:
            self._authenticate("LOGIN", username, secret)

    def _authenticate(self, mechanism: str, *responses: str) -> None:
        """Run the AUTH command with a response to each prompt. Raises if the server refuses."""
        assert self._connection
        waiting = list(map(_base64, responses))
        self._secrets.append(waiting[-1])
        if len(responses) == 1 and _fits_the_auth_line(mechanism, responses[0]):
            mechanism += f" {waiting.pop()}"
        code, reply = self._connection.docmd("AUTH", mechanism)
        while code == _AUTH_PROMPT and waiting:
            code, reply = self._connection.docmd(waiting.pop(0))
        if code == _AUTH_PROMPT:  # the server explains its refusal, and waits for an empty line
            code, reply = self._connection.docmd("")
        if code != _LOGGED_IN:
            raise smtplib.SMTPAuthenticationError(code, reply)

    def _safe_text(self, reply: bytes | str) -> str:
        """The server's reply on one line, with any password or token replaced by ***."""
        text = reply.decode(errors="replace") if isinstance(reply, bytes) else reply
        for secret in sorted(self._secrets, key=len, reverse=True):
            text = text.replace(secret, "***")
        return " ".join(text.split())

    def _refusal(self, code: int, reply: bytes | str) -> MailOutcome:
        """The outcome of a refusal: "refused" if it is final, or "owed" to be tried again."""
        text = self._safe_text(reply)
        return MailOutcome("refused" if is_final(code, text) else "owed", f"{code} {text}")

    def _connection_problem(self, error: OSError) -> Message:
        """What to tell the user about an error from smtplib, TLS or the network."""
        server = f"{self._email.host}:{self._port}"
        if isinstance(error, smtplib.SMTPResponseException):
            reply = f"{error.smtp_code} {self._safe_text(error.smtp_error)}"
            if isinstance(error, smtplib.SMTPAuthenticationError):
                return message("mail-login-refused", server=server, reply=reply)
            return message("mail-sender-refused", server=server, reply=reply)
        if isinstance(error, ssl.SSLCertVerificationError):
            return message("mail-server-untrusted", server=server, reason=error.verify_message)
        return message("mail-server-unreachable", server=server, reason=self._safe_text(str(error)))


def send_test_mail(email: EmailSettings, recipient: str) -> Delivery:
    """Send a mail with no figures. It does not wait in the outbox if it fails."""
    text, sender = message("setup-test-mail"), email.sender or ""
    lines = (
        f"Subject: {text.title}",
        f"Date: {formatdate(localtime=True)}",
        f"Message-ID: {make_msgid(domain=bare_address(sender).partition('@')[2])}",
        "",
        text.found,
    )
    mail = address_header("From", [sender]) + address_header("To", [recipient])
    mail += "\r\n".join(lines).encode()
    try:
        with closing(Server(email)) as server:
            (outcomes,) = server.send(mail, [recipient])
    except ServerError as error:
        return Delivery(text.title, recipient, "owed", error.problem.as_text())
    return Delivery(text.title, recipient, *outcomes[recipient])


def is_final(code: int, reply: str) -> bool:
    """Whether a refusal is about the mail or its recipient, so that trying again is useless.

    A refusal of our account is not final, because the user can put it right.
    """
    if code < _FIRST_PERMANENT_CODE or code in _LOGIN_CODES:
        return False
    status = match[0] if (match := re.search(_STATUS, reply)) else ""
    if re.fullmatch(_FINAL_STATUS, status):
        return True
    # An address or a host that the server repeats, such as relay@example.org, says nothing.
    words = re.sub(r"\S+@\S+|(?<!\S)(?!storedrv)\S+\.[a-z]{2,}\S*", "", reply.lower())
    if "invalidrecipients" in words or "sizeexceeded" in words:  # under storedrv.submission
        return True
    if re.fullmatch(_ACCOUNT_STATUS, status) or re.search(_ACCOUNT_WORDS, words):
        return False
    # A refusal by policy that blames neither the mail nor its recipient is taken to be about us.
    return not status.startswith("5.7.") or bool(re.search(_FINAL_WORDS, words))


def _base64(text: str) -> str:
    return base64.b64encode(text.encode()).decode()


def _fits_the_auth_line(mechanism: str, response: str) -> bool:
    """Whether the response may follow AUTH directly. If not, it waits for a prompt (RFC 4954)."""
    return len(f"AUTH {mechanism} {_base64(response)}\r\n") <= _LONGEST_COMMAND


def _tls_context(ca_file: Path | None) -> ssl.SSLContext:
    """A context that trusts the certificates in `ca_file`, or else the system's authorities."""
    try:
        return ssl.create_default_context(cafile=ca_file)
    except ssl.SSLError:
        raise ServerError(message("mail-ca-file-unusable.not-pem", path=ca_file)) from None
    except OSError as error:
        problem = message("mail-ca-file-unusable", path=ca_file, reason=error.strerror)
        raise ServerError(problem) from None


def _password_or_token(email: EmailSettings) -> str:
    """What token_command prints, or else the password."""
    if email.token_command:
        return _run_token_command(email.token_command)
    if not (password := passwords.find(email)):
        raise ServerError(message("mail-password-missing", variable=PASSWORD_VARIABLE))
    return password


def _run_token_command(command: Sequence[str]) -> str:
    """The token that the command prints. No error shows its secret arguments or output."""
    program, *arguments = command
    try:
        process = subprocess.run(
            [_find_program(program), *arguments],
            capture_output=True,
            errors="replace",
            timeout=_TOKEN_COMMAND_SECONDS,
            check=True,
        )
    except FileNotFoundError:
        raise ServerError(message("mail-token-failed.no-program")) from None
    except (OSError, subprocess.SubprocessError) as error:
        raise ServerError(message("mail-token-failed", error=type(error).__name__)) from None
    if not (token := process.stdout.strip()):
        raise ServerError(message("mail-token-failed.no-output"))
    return token


def _find_program(name: str) -> str:
    """The program's full path, or else `name`. Windows alone would not find `az` as az.cmd."""
    # Before Python 3.12, `which` ignores PATHEXT for a name with a folder.
    has_folder = Path(name).name != name
    endings = os.environ.get("PATHEXT", "").split(";") if has_folder else []
    paths = (shutil.which(name + ending) for ending in [*endings, ""])
    return next(filter(None, paths), name)
