"""A recipient's address in an envelope or a header, and what became of the mail to them.

A mailbox is an address as the settings have it, perhaps with a name: `Air <a@example.org>`.
We do not parse it with the standard library, which reads `Air [DEQ] <a@example.org>` as the
address `Air`, and can lose a name's quotes when it folds a long line.
"""

import re
from collections.abc import Iterable
from typing import Literal, NamedTuple

# With every character escaped, a name this long still fits in the 998 characters of a line.
_LONGEST_QUOTED_NAME = 300

# "owed" means not yet sent. The outbox stores these words, and the API shows them.
OutcomeState = Literal["owed", "sent", "refused", "draft"]


class MailOutcome(NamedTuple):
    """What the outbox records for one recipient of one mail."""

    state: OutcomeState
    # The server's reply, our own explanation, or the path of the draft.
    reason: str = ""


class Delivery(NamedTuple):
    """What became of one mail to one recipient."""

    subject: str
    recipient: str
    # sent, sent before, draft, owed (not yet sent), refused, or would send
    state: str
    detail: str = ""

    @property
    def ok(self) -> bool:
        return self.state not in ("owed", "refused")


def bare_address(mailbox: str) -> str:
    """The address without its name: 'a@example.org' for 'Air <a@example.org>'."""
    return mailbox.rpartition("<")[2].removesuffix(">")


def address_header(field: str, mailboxes: Iterable[str]) -> bytes:
    """The lines of a header field such as To, or nothing if there are no mailboxes."""
    value = ",\r\n ".join(map(_for_header, mailboxes))
    return f"{field}: {value}\r\n".encode() if value else b""


def _for_header(mailbox: str) -> str:
    """The mailbox with its name in quotes, or encoded if the name is not short, plain ASCII."""
    from email.header import Header  # only sending needs it

    address, name = bare_address(mailbox), mailbox.rpartition("<")[0].strip()
    if quoted := re.fullmatch(r'"((?:[^"\\]|\\.)*)"', name):
        name = re.sub(r'\\(["\\])', r"\1", quoted[1])
    name = " ".join(name.split())
    if not name:
        return address
    if name.isascii() and "=?" not in name and len(name) <= _LONGEST_QUOTED_NAME:
        escaped = re.sub(r'(["\\])', r"\\\1", name)
        return f'"{escaped}" <{address}>'
    encoded = Header(name, "utf-8", header_name="From").encode(maxlinelen=76, linesep="\r\n")
    return f"{encoded}\r\n <{address}>"
