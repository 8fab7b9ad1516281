"""An address as the settings have it, made fit for the envelope and for a header.

The standard library is not asked: it reads `Air [DEQ] <a@example.org>` as the address `Air`,
and can lose a name's quotes when it folds a long line.
"""

import re
from collections.abc import Iterable
from email.header import Header

# Escaped, it still fits in the 998 characters of a line.
_LONGEST_QUOTED = 300


def bare(mailbox: str) -> str:
    return mailbox.rpartition("<")[2].removesuffix(">")


def header(field: str, mailboxes: Iterable[str]) -> bytes:
    """The field's lines, or none if it would name nobody."""
    value = ",\r\n ".join(map(_written, mailboxes))
    return f"{field}: {value}\r\n".encode() if value else b""


def _written(mailbox: str) -> str:
    name = mailbox.rpartition("<")[0].strip()
    if quoted := re.fullmatch(r'"((?:[^"\\]|\\.)*)"', name):
        name = re.sub(r'\\(["\\])', r"\1", quoted[1])
    if not (name := " ".join(name.split())):
        return bare(mailbox)
    if name.isascii() and "=?" not in name and len(name) <= _LONGEST_QUOTED:
        escaped = re.sub(r'(["\\])', r"\\\1", name)
        return f'"{escaped}" <{bare(mailbox)}>'
    words = Header(name, "utf-8", header_name="From").encode(maxlinelen=76, linesep="\r\n")
    return f"{words}\r\n <{bare(mailbox)}>"
