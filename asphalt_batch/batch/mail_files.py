"""Reading saved mails, .eml and Outlook's .msg, for their sender, subject and attachments."""

from __future__ import annotations

import datetime as dt
import io
from base64 import b64decode
from collections.abc import Iterator
from pathlib import PurePosixPath
from typing import TYPE_CHECKING, Any, NamedTuple

from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError

if TYPE_CHECKING:
    from oxmsg.storage import Storage

MAIL_ENDINGS = (".eml", ".msg")
_OUTLOOK_SIGNATURE = b"\xd0\xcf\x11\xe0"
# A digital signature and a business card.
_SIGNATURE_ENDINGS = (".p7s", ".vcf")
# For an attachment whose name has no ending.
_ENDING_BY_TYPE = {
    "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet": ".xlsx",
    "application/vnd.oasis.opendocument.spreadsheet": ".ods",
    "application/vnd.ms-excel": ".xls",
    "application/vnd.ms-outlook": ".msg",
    "application/zip": ".zip",
    "text/csv": ".csv",
}
# From [MS-OXMSG] 2.2.2.1 and 2.4.1: where an attached mail is, and the bytes before properties.
_ATTACHED_MAIL_STORAGE = "__substg1.0_3701000D"
_MAIL_HEADER_BYTES, _ATTACHED_MAIL_HEADER_BYTES, _ATTACHMENT_HEADER_BYTES = 32, 24, 8


class AttachedFile(NamedTuple):
    name: str
    # None if the mail has only a link to the file.
    content: bytes | None


class SavedMail(NamedTuple):
    # The From address in lower case, or '' unless there is exactly one.
    sender: str
    subject: str
    sent: dt.datetime | None
    # Its files and forwarded mails, without the pictures and cards of a signature.
    attachments: list[AttachedFile | SavedMail]


def read_mail(content: bytes) -> SavedMail:
    """Read a mail of either format. Raises InputError if it is damaged or incomplete."""
    try:
        return _read_msg(content) if content.startswith(_OUTLOOK_SIGNATURE) else _read_eml(content)
    except Exception as error:  # The parsers have no common error for a damaged file.
        raise InputError(message("mail-file-refused.damaged")) from error


def bare_address(text: str) -> str:
    """'ann@example.org' for 'Ann <Ann@example.org>', or '' unless the text has one address."""
    from email.utils import getaddresses

    addresses = [address for _name, address in getaddresses([text]) if "@" in address]
    return _one_line(addresses[0]).casefold() if len(addresses) == 1 else ""


def _one_line(text: str) -> str:
    """The text without line breaks and control characters, which could forge a receipt's line."""
    return " ".join("".join(char if char.isprintable() else " " for char in text).split())


def _attached_files(
    name: str, content_type: str, content: bytes | None, *, is_in_text: bool
) -> Iterator[AttachedFile]:
    """The attachment, unless it belongs to a signature."""
    name = _one_line(name) or "attachment"
    if not PurePosixPath(name).suffix:
        name += _ENDING_BY_TYPE.get(content_type, "")
    is_picture_in_text = is_in_text and content_type.startswith("image/")
    if not (is_picture_in_text or name.lower().endswith(_SIGNATURE_ENDINGS)):
        yield AttachedFile(name, content)


def _read_eml(content: bytes) -> SavedMail:
    from email import message_from_bytes, policy

    mail = message_from_bytes(content.removeprefix(b"\xef\xbb\xbf"), policy=policy.default)
    if not mail.keys():
        raise ValueError("The file has no mail headers.")
    return _mime_mail(mail)


def _mime_mail(mail: Any) -> SavedMail:
    sender, subject = bare_address(str(mail["From"] or "")), _one_line(mail["Subject"] or "")
    sent = mail["Date"].datetime if mail["Date"] else None
    return SavedMail(sender, subject, sent, list(_mime_attachments(mail)))


def _mime_attachments(part: Any) -> Iterator[AttachedFile | SavedMail]:
    from email import errors

    content = part.get_payload(decode=True)  # Decoding adds to the part's defects.
    signs_of_loss = (
        errors.StartBoundaryNotFoundDefect,
        errors.CloseBoundaryNotFoundDefect,
        errors.InvalidBase64LengthDefect,
    )
    if any(isinstance(defect, signs_of_loss) for defect in part.defects):
        raise ValueError("The mail is incomplete.")
    content_type, name = part.get_content_type(), part.get_filename("")
    if content_type in ("message/rfc822", "message/global"):
        (inner,) = part.get_payload()
        # Some programs encode a forwarded mail, which the parser does not expect.
        is_encoded = str(part["Content-Transfer-Encoding"]).lower() == "base64"
        yield _read_eml(b64decode(inner.get_payload())) if is_encoded else _mime_mail(inner)
    elif part.is_multipart():
        for inner in part.get_payload():
            yield from _mime_attachments(inner)
    elif name or content_type not in ("text/plain", "text/html"):
        is_in_text = "Content-ID" in part or not part.is_attachment()
        yield from _attached_files(name, content_type, content, is_in_text=is_in_text)


def _read_msg(content: bytes) -> SavedMail:
    # oxmsg's own Message class opens no forwarded mail, and does not report a file cut short.
    from olefile import OleFileIO  # type: ignore[import-untyped]
    from oxmsg.storage import Storage

    with OleFileIO(io.BytesIO(content)) as file:
        harmless_issues = len(file.parsing_issues)
        storage = Storage.from_ole(file)
        if len(file.parsing_issues) > harmless_issues:
            raise ValueError("The mail is incomplete.")
    return _outlook_mail(storage, _MAIL_HEADER_BYTES)


def _outlook_mail(storage: Storage, header_bytes: int) -> SavedMail:
    from email.parser import HeaderParser

    from oxmsg.domain import constants
    from oxmsg.properties import Properties

    properties = Properties(storage, properties_header_offset=header_bytes)
    headers = _text_of(properties, constants.PID_TRANSPORT_MESSAGE_HEADERS)
    # A mail from the same Exchange server has no headers, and an internal name for its sender.
    senders = (
        HeaderParser().parsestr(headers).get("From", ""),
        _text_of(properties, constants.PID_SENDER_SMTP_ADDRESS),
        _text_of(properties, constants.PID_SENDER_EMAIL_ADDRESS),
    )
    return SavedMail(
        next(filter(None, map(bare_address, senders)), ""),
        _one_line(_text_of(properties, constants.PID_SUBJECT)),
        properties.date_prop_value(constants.PID_CLIENT_SUBMIT_TIME),
        [file for inner in storage.iter_attachment_storages() for file in _outlook_files(inner)],
    )


def _outlook_files(attachment: Storage) -> Iterator[AttachedFile | SavedMail]:
    """What one attachment contains: a file, a forwarded mail, or the files of a signed mail."""
    from oxmsg.domain import constants
    from oxmsg.properties import Properties

    for inner in attachment.storages:
        has_properties = any(stream.name.startswith("__properties") for stream in inner.streams)
        if inner.name == _ATTACHED_MAIL_STORAGE and has_properties:
            yield _outlook_mail(inner, _ATTACHED_MAIL_HEADER_BYTES)
            return
    properties = Properties(attachment, properties_header_offset=_ATTACHMENT_HEADER_BYTES)
    content_type = _text_of(properties, constants.PID_ATTACH_MIME_TAG).lower()
    content = None
    if not attachment.storages:  # An object that is pasted into the text has no file.
        content = properties.binary_prop_value(constants.PID_ATTACH_DATA_BINARY)
    if content and content_type == "multipart/signed":
        yield from _read_eml(content).attachments
        return
    name = _text_of(properties, constants.PID_ATTACH_LONG_FILENAME)
    name = name or _text_of(properties, constants.PID_ATTACH_FILENAME)
    is_in_text = bool(_text_of(properties, constants.PID_ATTACH_CONTENT_ID))
    yield from _attached_files(name, content_type, content, is_in_text=is_in_text)


def _text_of(properties: Any, number: int) -> str:
    return str(properties.str_prop_value(number) or "").rstrip("\0")
