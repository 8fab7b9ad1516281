"""status.html: the workspace at a glance."""

from collections import defaultdict
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple
from urllib.parse import quote

from asphalt_batch.analysis import limits
from asphalt_batch.analysis.coverage import PARTIAL, missing_months
from asphalt_batch.common.files import write_whole
from asphalt_batch.common.periods import format_month_ranges, month_title, months_of
from asphalt_batch.common.text import name_key
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.mail.outbox import Outbox
from asphalt_batch.messages import grouped_errors
from asphalt_batch.reporting.content.limits import LimitUse, table_of_uses, uses_of
from asphalt_batch.reporting.web.cells import rows_of
from asphalt_batch.reporting.web.templates import render
from asphalt_batch.settings import Settings
from asphalt_batch.workspace.editions.manifest import current_editions, edition_folder, title_of
from asphalt_batch.workspace.operator.roster_additions import unlisted_facilities
from asphalt_batch.workspace.operator.status_grid import grid_of, source_name, write_other_years
from asphalt_batch.workspace.outstanding import open_rejections
from asphalt_batch.workspace.receipts import output_path
from asphalt_batch.workspace.reconciliation.history import History, rows_in_years
from asphalt_batch.workspace.reconciliation.replacements import recent_replacements
from asphalt_batch.workspace.status import Status
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission

STATUS_PAGE = "status.html"
_MAX_SUBMISSIONS = 60
_MAX_ERRORS_PER_FILE = 5
_MAX_EDITIONS = 24
_ENDING_BY_LINK_LABEL = {
    "report": "report.html",
    "Excel": "report.xlsx",
    "marked-up copy": "problems.xlsx",
    "layout workbook": "layout.xlsx",
    "receipt": "receipt.txt",
}


class FileLink(NamedTuple):
    label: str
    address: str


def write(store: Store, status: Status, settings: Settings, last_due: str) -> None:
    """Write the page if it has changed, so that a command with nothing to do writes nothing."""
    with suppress(PermissionError):  # someone who only reads the workspace may not be able to write
        page, path = _page(store, status, settings, last_due), store.workspace_folder / STATUS_PAGE
        if not path.is_file() or path.read_bytes() != page:
            write_whole(path, page)


def _page(store: Store, status: Status, settings: Settings, last_due: str) -> bytes:
    outbox = Outbox(store.workspace_folder / "outbox", settings.email)
    uses = _limit_uses(store, status.year, settings, last_due)
    return render(
        "status.html",
        limit_warnings=[use.warning.as_text() for use in uses if use.warning],
        limits=table_of_uses(uses) if uses else None,
        rows_of=rows_of,
        status=status,
        due=month_title(last_due),
        grid=grid_of(status.tonnes, status.year, settings),
        other_years=write_other_years(store, settings, status.year, last_due),
        refused=outbox.refused_contacts(),
        draft_count=outbox.draft_count(),
        not_estimated=_not_estimated_rows(status),
        replacements=[
            (store.submissions[number], sentence)
            for number, sentences in reversed(recent_replacements(store).items())
            for sentence in sentences
        ],
        new_facilities=_new_facilities(store, status, settings),
        late=_late_rows(status),
        unlisted=_unlisted_regions(status, settings),
        held=[(entry, _submission_links(store, entry)) for entry in store.with_status("held")],
        unconfirmed=[
            (store.submissions[number], doubts, _submission_links(store, store.submissions[number]))
            for number, doubts in status.unconfirmed.items()
        ],
        rejected=[_rejection(store, submission) for submission in open_rejections(store)],
        unread=[file.name for file in status.outstanding if file.state == "unread"],
        editions=_latest_editions(store),
        submissions=[
            (row, _submission_links(store, store.submissions[row["id"]]))
            for row in reversed(status.submissions.tail(_MAX_SUBMISSIONS).to_dict("records"))
        ],
    ).encode()


def _links(store: Store, paths_by_label: dict[str, Path]) -> list[FileLink]:
    """Links to the files that exist. They are relative, so that the workspace can be moved."""
    links = []
    for label, path in paths_by_label.items():
        with suppress(OSError):  # the path may be too long
            if path.is_file():
                address = path.relative_to(store.workspace_folder).as_posix()
                links.append(FileLink(label, quote(address)))
    return links


def _submission_links(store: Store, submission: Submission) -> list[FileLink]:
    """Links to the submission's reports, marked-up copy and receipt, as far as it has them."""
    endings = _ENDING_BY_LINK_LABEL.items()
    return _links(store, {label: output_path(store, submission, end) for label, end in endings})


def _late_rows(status: Status) -> list[tuple[str, str, str]]:
    """For each region and source that is late, their names and the missing months as text."""
    missing: dict[tuple[str, str, str], set[str]] = defaultdict(set)
    table = status.late[["region", "source", "state", "period"]]
    for region, source, state, period in table.to_numpy().tolist():
        prefix = "some weeks of " if state == PARTIAL else ""
        missing[region, source, prefix].update(months_of(period))
    return [
        (region, source_name(source), prefix + format_month_ranges(sorted(months)))
        for (region, source, prefix), months in missing.items()
    ]


def _not_estimated_rows(status: Status) -> list[tuple[str, str, str]]:
    """For each region and source with a row that is NE, their names and those months as text."""
    months = missing_months(status.tonnes.assign(state=status.tonnes.left_out), "NE")
    return [
        (region, source_name(source), format_month_ranges(its_months))
        for (region, source), its_months in months.items()
    ]


def _new_facilities(store: Store, status: Status, settings: Settings) -> list[tuple[str, str]]:
    """The region and name of each facility in the page's year that the roster does not list."""
    years = (str(status.year - 1), str(status.year))  # as in the status, which has replayed them
    rows = rows_in_years(History.today(store, years).current_rows(years), years[1:])
    unlisted = unlisted_facilities(rows, settings)
    return list(zip(unlisted.region, unlisted.facility, strict=True))


def _limit_uses(store: Store, year: int, settings: Settings, last_due: str) -> list[LimitUse]:
    """How much of each limit the current figures of `year` use."""
    if not settings.inventory.limits:
        return []
    years = (str(year - 1), str(year))
    history = History.needed_for(store, settings, years)
    rows = history.activity(settings, years)
    inventory = history.inventory(rows, settings, load_local_table(settings))
    return uses_of(limits.usage(inventory, min(last_due, f"{year}-12")), settings)


def _unlisted_regions(status: Status, settings: Settings) -> list[str]:
    """The regions that report but are not on the roster. Without a roster, there are none."""
    if not settings.inventory.regions:
        return []
    listed = set(map(name_key, (*settings.inventory.regions, *settings.inventory.expected)))
    return [region for region in status.grid.index if name_key(region) not in listed]


def _rejection(store: Store, submission: Submission) -> dict[str, Any]:
    """What the page shows of a rejected file: its first errors, and links to its files."""
    errors = grouped_errors(submission.problems)
    return {
        "submission": submission,
        "errors": errors[:_MAX_ERRORS_PER_FILE],
        "more_errors": max(len(errors) - _MAX_ERRORS_PER_FILE, 0),
        "links": _submission_links(store, submission),
    }


def _latest_editions(store: Store) -> list[dict[str, Any]]:
    """The title, name and links of each recent edition, the latest first."""
    editions = []
    for manifest in reversed(current_editions(store)[-_MAX_EDITIONS:]):
        folder = edition_folder(store, manifest["name"])
        links = _links(store, {"report": folder / "summary.html", "Excel": folder / "summary.xlsx"})
        editions.append({"title": title_of(manifest), "name": manifest["name"], "links": links})
    return editions
