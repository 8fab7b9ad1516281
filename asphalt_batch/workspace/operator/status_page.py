"""status.html: the workspace at a glance."""

from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from asphalt_batch.analysis.coverage import REPORTED, SPREAD
from asphalt_batch.common.files import write_whole
from asphalt_batch.common.notation import MISSING, NOT_DUE
from asphalt_batch.common.periods import format_month_ranges, month_title, months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.messages import grouped_errors
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.settings import Settings
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.workspace.editions import publishing
from asphalt_batch.workspace.editions.draft import title_of
from asphalt_batch.workspace.outstanding import open_rejections
from asphalt_batch.workspace.receipts import folder_of
from asphalt_batch.workspace.status import Status
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

STATUS_PAGE = "status.html"
_MOST_SUBMISSIONS, _MOST_ERRORS, _MOST_EDITIONS = 60, 5, 24
_MARKS = {REPORTED: "ok", SPREAD: "Q/Y", MISSING: "late", NOT_DUE: ""}
_ENDINGS = {
    "report": "report.html",
    "Excel": "report.xlsx",
    "marked-up copy": "problems.xlsx",
    "receipt": "receipt.txt",
}


class Link(NamedTuple):
    label: str
    address: str


def _links(root: Path, files: dict[str, Path]) -> list[Link]:
    """Relative, so that they hold wherever the workspace is moved."""
    return [
        Link(label, quote(path.relative_to(root).as_posix()))
        for label, path in files.items()
        if _exists(path)
    ]


def _exists(path: Path) -> bool:
    with suppress(OSError):  # too long a path
        return path.is_file()
    return False


def _files_of(submission: Submission, root: Path) -> list[Link]:
    stem = folder_of(submission, root) / submission.filed_as
    return _links(root, {label: Path(f"{stem}.{ending}") for label, ending in _ENDINGS.items()})


def _source_name(key: object) -> str:
    return SHEET_NAMES.get(str(key), "nothing sent yet")


def _grid(status: Status) -> list[tuple[str, str, list[str]]]:
    marks: dict[tuple[str, str], list[str]] = {}
    for region, source, month, state in status.coverage.to_numpy().tolist():
        marks.setdefault((region, source), [""] * 12)[int(month[5:]) - 1] = _MARKS.get(state, state)
    return [(region, _source_name(source), own) for (region, source), own in marks.items()]


def _values(store: Store, status: Status, settings: Settings, last_due: str) -> dict[str, Any]:
    root, late = store.folder.parent, dict[tuple[str, str], list[str]]()
    for region, source, period in status.late[["region", "source", "period"]].to_numpy().tolist():
        late.setdefault((region, _source_name(source)), []).extend(months_of(period))
    listed = {
        name_key(name) for name in (*settings.inventory.regions, *settings.inventory.expected)
    }
    unlisted = [name for name in status.grid.index if name_key(name) not in listed]
    latest = status.submissions.tail(_MOST_SUBMISSIONS)[::-1].to_dict("records")
    summaries = {"report": "summary.html", "Excel": "summary.xlsx"}
    return {
        "status": status,
        "due": month_title(last_due),
        "grid": _grid(status),
        "late": [
            (*place, format_month_ranges(sorted(set(months)))) for place, months in late.items()
        ],
        "unlisted": unlisted if settings.inventory.regions else [],
        "held": [
            (each, _files_of(each, root))
            for each in map(store.submissions.__getitem__, status.held)
        ],
        "rejected": [
            (each, errors[:_MOST_ERRORS], len(errors[_MOST_ERRORS:]), _files_of(each, root))
            for each in open_rejections(store)
            for errors in [grouped_errors(each.as_workbook().problems)]
        ],
        "unread": [each.name for each in status.outstanding if each.state == "unread"],
        "editions": [
            (
                title_of(each),
                each["name"],
                _links(
                    root, {k: root / "reports" / each["name"] / v for k, v in summaries.items()}
                ),
            )
            for each in publishing.current(store)[::-1][:_MOST_EDITIONS]
        ],
        "submissions": [(each, _files_of(store.submissions[each["id"]], root)) for each in latest],
    }


def write(store: Store, status: Status, settings: Settings, last_due: str) -> None:
    """Only if it has changed, so that a command with nothing to do writes nothing."""
    path = store.folder.parent / STATUS_PAGE
    page = render("status.html", **_values(store, status, settings, last_due)).encode()
    with suppress(PermissionError):  # a reader of the workspace need not be able to write to it
        if not path.is_file() or path.read_bytes() != page:
            write_whole(path, page)
