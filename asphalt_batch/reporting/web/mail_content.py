"""What a mail contains: the report's summary in the body, and the reports attached."""

import hashlib
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from email.message import EmailMessage
from email.policy import SMTP
from pathlib import Path

from asphalt_batch.messages import grouped_errors
from asphalt_batch.reporting.content.document import Document, Map, SideBySide
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.content.summary import summary_of
from asphalt_batch.reporting.web.document import template_values
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.workbook.results import Workbook

_XLSX_TYPE = ("application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet")
# Gmail clips a body near 100 KB.
_MOST_ERRORS = 25
_BASE64_GROWTH = 4 / 3


@dataclass
class MailContent:
    """A mail's body and attachments. `template` names an .html and a .txt file for `values`."""

    template: str
    values: dict[str, object]
    attachments: Sequence[Path] = field(default_factory=list)
    # The PNG pictures that the HTML body shows.
    pictures: Sequence[bytes] = ()


def report_mail(report: Report, attachments: Sequence[Path]) -> MailContent:
    """Return a mail whose body is the report's summary."""
    return document_mail(summary_of(report), attachments)


def document_mail(document: Document, attachments: Sequence[Path]) -> MailContent:
    """Return a mail whose body is the document. Its maps are pictures, since Gmail drops SVG."""
    pictures = [
        part.drawing.png
        for section in document.sections
        for block in section.blocks
        for part in ((block.left, block.right) if isinstance(block, SideBySide) else (block,))
        if isinstance(part, Map)
    ]
    values = template_values(document) | {"picture_id": _picture_id}
    return MailContent("mail_report", values, attachments, pictures)


def _picture_id(png: bytes) -> str:
    """The name by which a mail's HTML body refers to a picture in the same mail."""
    return f"{hashlib.sha256(png).hexdigest()[:16]}@asphalt-batch"


def rejection_mail(workbook: Workbook, marked_up: Path) -> MailContent:
    """Return a mail that lists a workbook's errors, with its marked-up copy if that exists."""
    errors = grouped_errors(workbook.problems)
    values = {
        "workbook": workbook,
        "errors": errors[:_MOST_ERRORS],
        "more": len(errors[_MOST_ERRORS:]),
    }
    return MailContent("mail_rejection", values, [marked_up] if marked_up.is_file() else [])


def compose(content: MailContent, headers: dict[str, str], most_bytes: float) -> bytes:
    """Return the mail as it is sent. The largest attachments are left out until it fits."""
    attached = sorted(content.attachments, key=lambda path: path.stat().st_size)
    left_out: list[Path] = []
    while True:
        # Attachments that cannot fit are not even read.
        if sum(path.stat().st_size for path in attached) * _BASE64_GROWTH <= most_bytes:
            encoded = _encode(content, headers, attached, left_out)
            if len(encoded) <= most_bytes or not attached:
                return encoded
        left_out.append(attached.pop())


def _encode(
    content: MailContent, headers: dict[str, str], attached: list[Path], left_out: list[Path]
) -> bytes:
    """Build the mail with the files `attached`. Its body names those that were `left_out`."""
    mail = EmailMessage(SMTP.clone(cte_type="7bit"))
    for name, value in headers.items():
        mail[name] = _plain_line(value)
    values = content.values | {
        "subject": headers["Subject"],
        "attached": [path.name for path in attached],
        "left_out": [path.absolute() for path in left_out],
    }
    mail.set_content(render(f"{content.template}.txt", **values), cte="quoted-printable")
    html = render(f"{content.template}.html", **values)
    mail.add_alternative(html, "html", cte="quoted-printable")
    _, html_body = mail.iter_parts()
    for png in content.pictures:
        html_body.add_related(png, "image", "png", cid=f"<{_picture_id(png)}>")
    for path in attached:
        maintype, subtype = _XLSX_TYPE if path.suffix == ".xlsx" else ("text", "html")
        data = path.read_bytes()
        if path.suffix == ".html":  # Mail filters block a page that has a script.
            data = re.sub(rb"(?is)<script\b.*?</script\s*>", b"", data)
        mail.add_attachment(
            data, maintype=maintype, subtype=subtype, filename=_plain_line(path.name)
        )
    return mail.as_bytes()


def _plain_line(text: str) -> str:
    """The text, made safe for a header. A line break or an encoded word could forge another."""
    return "_".join(text.replace("=?", "_").splitlines())
