"""The mail message: headline figures in the body, the reports attached."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from email.message import EmailMessage
from email.policy import SMTP
from pathlib import Path

from asphalt_batch.messages import grouped_errors
from asphalt_batch.reporting.content import movement
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.web import charts
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.workbook.verdict import Workbook

_XLSX = ("application", "vnd.openxmlformats-officedocument.spreadsheetml.sheet")
# Gmail clips a body near 100 KB.
_MOST_PROBLEMS = 25
_SCRIPT = re.compile(rb"<script\b.*?</script\s*>", re.DOTALL | re.IGNORECASE)


@dataclass
class Content:
    template: str
    values: dict[str, object]
    attachments: Sequence[Path] = field(default_factory=list)


def of_report(report: Report, attachments: Sequence[Path]) -> Content:
    leads = report.lead_pollutants
    values = {
        "report": report,
        "spans": {name: movement.spans(report, name) for name in leads},
        "changed": movement.what_changed(report),
        "attention": report.inventory.attention[:3],
        "charts": [charts.by_source(replace(report, detail=False), name) for name in leads],
    }
    return Content("mail_report", values, attachments)


def of_rejection(workbook: Workbook, marked_up: Path) -> Content:
    errors = grouped_errors(workbook.problems)
    values = {
        "workbook": workbook,
        "errors": errors[:_MOST_PROBLEMS],
        "more": len(errors[_MOST_PROBLEMS:]),
    }
    return Content("mail_rejection", values, [marked_up] if marked_up.is_file() else [])


def compose(content: Content, headers: dict[str, str], most_bytes: float) -> bytes:
    """The message as it goes on the wire. While it is too large, its largest attachment goes."""
    attached = sorted(content.attachments, key=lambda path: path.stat().st_size)
    left_out: list[Path] = []
    while True:
        # Base64 adds over a third, so what cannot fit is not even read.
        if sum(path.stat().st_size for path in attached) * 4 / 3 <= most_bytes:
            message = _build(content, headers, attached, left_out)
            if len(message) <= most_bytes or not attached:
                return message
        left_out.append(attached.pop())


def _build(
    content: Content, headers: dict[str, str], attached: list[Path], left_out: list[Path]
) -> bytes:
    message = EmailMessage(SMTP.clone(cte_type="7bit"))
    for name, value in headers.items():
        message[name] = value
    values = content.values | {
        "subject": headers["Subject"],
        "attached": [path.name for path in attached],
        "left_out": [path.absolute() for path in left_out],
    }
    message.set_content(render(f"{content.template}.txt", **values), cte="quoted-printable")
    message.add_alternative(
        render(f"{content.template}.html", **values), "html", cte="quoted-printable"
    )
    for path in attached:
        main, sub = _XLSX if path.suffix == ".xlsx" else ("text", "html")
        name = re.sub(r"=\?|[\r\n]", "_", path.name)
        data = path.read_bytes()
        if path.suffix == ".html":  # mail filters hold a page that has a script
            data = _SCRIPT.sub(b"", data)
        message.add_attachment(data, maintype=main, subtype=sub, filename=name)
    return message.as_bytes()
