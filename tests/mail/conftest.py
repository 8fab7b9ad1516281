"""A real SMTP server on loopback."""

import base64
import email
import email.policy
import socket
import ssl

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

SECRET = "synthetic-secret"


class PostOffice:
    """Takes every mail, but for the replies that a test sets."""

    def __init__(self, folder):
        self.folder, self.controller = folder, None
        self.received, self.replies, self.logins = [], {}, []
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

    def start(self, security="starttls"):
        context = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        self.authority.issue_cert("127.0.0.1").configure_cert(context)
        options = {
            "starttls": {"tls_context": context, "require_starttls": True, "auth_required": True},
            "tls": {"ssl_context": context, "auth_require_tls": False},
            "none": {},
        }[security]
        self.controller = Controller(
            self, "127.0.0.1", self.port, authenticator=self._log_in, ready_timeout=30, **options
        )
        self.controller.start()

    def mail_for(self, address):
        return [message for recipients, message in self.received if address in recipients]

    def _log_in(self, server, session, envelope, mechanism, login):
        self.logins.append(mechanism)
        if login.password == SECRET.encode():
            return AuthResult(success=True)
        return AuthResult(success=False, handled=False, message=f"535 {login.password.decode()}?")

    async def auth_XOAUTH2(self, server, arguments):
        self.logins.append("XOAUTH2")
        expected = f"user=inventory\1auth=Bearer {SECRET}\1\1".encode()
        return AuthResult(success=base64.b64decode(arguments[1]) == expected, handled=False)

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address not in self.replies:
            envelope.rcpt_tos.append(address)
        return self.replies.get(address, "250 OK")

    async def handle_DATA(self, server, session, envelope):
        if "DATA" not in self.replies:
            message = email.message_from_bytes(envelope.content, policy=email.policy.default)
            self.received.append((envelope.rcpt_tos, message))
        return self.replies.get("DATA", "250 OK")

    async def handle_QUIT(self, server, session, envelope):
        return self.replies.get("QUIT", "221 Bye")


@pytest.fixture
def office(tmp_path_factory, monkeypatch):
    monkeypatch.setenv("ASPHALT_BATCH_SMTP_PASSWORD", SECRET)
    yield (office := PostOffice(tmp_path_factory.mktemp("office")))
    if office.controller:
        office.controller.stop()
