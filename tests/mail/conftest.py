"""A real SMTP server on loopback."""

import asyncio
import base64
import email
import email.policy
import socket
import ssl

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import SMTP, AuthResult

from asphalt_batch.mail.letters import Letter
from asphalt_batch.mail.outbox import Outbox
from asphalt_batch.reporting.web.mail_content import MailContent
from asphalt_batch.settings import EmailSettings

SECRET = "synthetic-secret"


class ScriptedSmtp(SMTP):
    # RFC 4954's limit for a response. A command still has only 512.
    line_length_limit = 12288

    async def smtp_DATA(self, arg):
        if reply := self.event_handler.replies.get("before DATA"):
            return await self.push(reply)
        return await super().smtp_DATA(arg)


class ScriptedController(Controller):
    def factory(self):
        return ScriptedSmtp(self.handler, **self.SMTP_kwargs)


class PostOffice:
    """Takes every mail, but for the replies that a test sets."""

    def __init__(self, folder):
        self.folder, self.controller = folder, None
        self.received, self.replies, self.logins = [], {}, []
        self.secret, self.delays = SECRET, {}
        self.most_recipients, self.too_many = 100, "452 Too many recipients"
        # Replies that are set once a mail has been taken.
        self.later = {}
        with socket.socket() as probe:
            probe.bind(("127.0.0.1", 0))
            self.port = probe.getsockname()[1]
        self.authority = trustme.CA()
        self.authority.cert_pem.write_to_path(folder / "ca.pem")

    def settings(self, security="starttls", **more):
        plain = {"host": "127.0.0.1", "port": self.port, "sender": "inventory@example.org"}
        login = {} if security == "none" else {"username": "inventory"}
        trust = {"security": security, "ca_file": self.folder / "ca.pem"}
        return plain | login | trust | {"to": ["air@example.org"]} | more

    def start(self, security="starttls", **server_options):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        self.authority.issue_cert("127.0.0.1").configure_cert(context)
        options = {
            "starttls": {"tls_context": context, "require_starttls": True, "auth_required": True},
            "tls": {"ssl_context": context, "auth_require_tls": False},
            "none": {},
        }[security] | server_options
        self.controller = ScriptedController(
            self, "127.0.0.1", self.port, authenticator=self._log_in, ready_timeout=30, **options
        )
        self.controller.start()

    def mail_for(self, address):
        return [message for recipients, message in self.received if address in recipients]

    def _log_in(self, server, session, envelope, mechanism, login):
        self.logins.append(mechanism)
        if login.password == self.secret.encode():
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 {login.password.decode()}?")

    async def auth_XOAUTH2(self, server, arguments):
        self.logins.append("XOAUTH2")
        expected = f"user=inventory\1auth=Bearer {self.secret}\1\1".encode()
        response = (
            base64.b64decode(arguments[1]) if arguments[1:] else await server.challenge_auth("")
        )
        return AuthResult(success=response == expected, handled=False)

    async def handle_MAIL(self, server, session, envelope, address, options):
        if "MAIL" not in self.replies:
            envelope.mail_from = self.sender = address
        return self.replies.get("MAIL", "250 OK")

    async def handle_RCPT(self, server, session, envelope, address, options):
        await asyncio.sleep(self.delays.get(address, 0))
        if len(envelope.rcpt_tos) >= self.most_recipients:
            return self.too_many
        if address not in self.replies:
            envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        if (reply := self.replies.get("DATA")) == "hang up":
            server.transport.abort()
        if not reply:
            message = email.message_from_bytes(envelope.content, policy=email.policy.default)
            self.received.append((envelope.rcpt_tos, message))
            self.replies |= self.later
        await asyncio.sleep(self.delays.get("DATA", 0))
        return reply or "250 OK"

    async def handle_QUIT(self, server, session, envelope):
        return self.replies.get("QUIT", "221 Bye")


@pytest.fixture(autouse=True)
def no_real_keyring(monkeypatch):
    """Neither this process nor one that it starts can reach the computer's keyring."""
    monkeypatch.setattr("keyring.core._keyring_backend", None)
    monkeypatch.setattr("asphalt_batch.mail.passwords._typed_passwords", {})


@pytest.fixture
def office(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("ASPHALT_BATCH_SMTP_PASSWORD", SECRET)
    yield (office := PostOffice(tmp_path_factory.mktemp("office")))
    if office.controller:
        office.controller.stop()


@pytest.fixture
def post(tmp_path, monkeypatch):
    """Sends one short mail through an outbox; with new=False, only what waits there."""
    monkeypatch.setattr(
        "asphalt_batch.reporting.web.mail_content.render", lambda *_, **__: "First\n.\n.Last\n"
    )

    def send(settings, new=True):
        email = EmailSettings(**settings)
        letter = Letter("note", "Note", email.to, "", lambda _: MailContent("note", {}))
        return Outbox(tmp_path / "outbox", email).send([letter] if new else [])

    return send
