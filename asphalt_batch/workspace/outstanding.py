"""Files that were sent but are not counted: rejected, held or unread. Also the unconfirmed."""

import re
from collections.abc import Collection, Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.analysis.coverage import Outstanding
from asphalt_batch.common.text import name_key
from asphalt_batch.workspace import inbox
from asphalt_batch.workspace.reconciliation.figures import reported_figures
from asphalt_batch.workspace.reconciliation.history import (
    Alias,
    History,
    preferred_facility,
    preferred_region,
)
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.submission import Submission


class _RowSubject(NamedTuple):
    """What a row is about. All four are in lower case, for comparing."""

    source: str
    region: str
    facility: str
    period: str


class _FileContents(NamedTuple):
    """What one submission is about, under the preferred names of its places."""

    submission: Submission
    region_keys: set[str]
    subjects: set[_RowSubject]


def _subject(source: str, region: str, facility: str, period: str) -> _RowSubject:
    return _RowSubject(*map(name_key, (source, region, facility, period)))


def _preferred_regions(submission: Submission, aliases: Sequence[Alias]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(preferred_region(aliases, name) for name in submission.regions))


def _contents_in_ledger(submission: Submission, aliases: Sequence[Alias]) -> _FileContents:
    """The contents as far as the ledger has them. It has subjects only for a rejected file."""
    subjects = set()
    for source, region, facility, period in submission.covers:
        region = preferred_region(aliases, region)
        subjects.add(
            _subject(source, region, preferred_facility(aliases, region, facility), period)
        )
    region_keys = set(map(name_key, _preferred_regions(submission, aliases)))
    return _FileContents(submission, region_keys, subjects)


def _years_of_rejected_rows(submission: Submission) -> set[str]:
    return {period[:4] for _source, _region, _facility, period in submission.covers}


def open_rejections(store: Store) -> list[Submission]:
    """The rejected files that the compiler has not dismissed, and no later file has corrected."""
    if store.open_rejections is None:
        rejected = [entry for entry in store.with_status("rejected") if not entry.choice]
        store.open_rejections = _without_corrected(store, rejected) if rejected else []
    return store.open_rejections


def _without_corrected(store: Store, rejected: list[Submission]) -> list[Submission]:
    """Leave out the rejected files, given in order of ID, that a later file has corrected."""
    aliases = History.today(store).aliases
    contents = {
        submission.id: _contents_in_ledger(submission, aliases)
        for submission in store.submissions.values()
        if submission.id >= rejected[0].id and submission.status != "withdrawn"
    }
    years = {year for submission in rejected for year in _years_of_rejected_rows(submission)}
    accepted = History.of(store, [file.submission for file in contents.values()], years)
    for number, figures in reported_figures(replace(accepted, aliases=aliases).rows()).items():
        contents[number].subjects.update(
            _subject(figure.source, figure.place.region, figure.place.facility, figure.period)
            for figure in figures
        )
    still_open = []
    for submission in rejected:
        later_files = [
            file for file in contents.values() if _came_after(file.submission, submission)
        ]
        if not _is_corrected(contents[submission.id], later_files):
            still_open.append(submission)
    return still_open


def _came_after(other: Submission, rejected: Submission) -> bool:
    """Whether `other` is later. An older file that was only read again is not, unless the same."""
    is_same_file = other.sha256 == rejected.sha256
    return other.id > rejected.id and (is_same_file or other.first_id > rejected.first_id)


def _is_corrected(rejected: _FileContents, later_files: list[_FileContents]) -> bool:
    """Whether accepted files cover all the rejected rows, or a new version of the file came."""
    accepted = [file.subjects for file in later_files if file.submission.status == "accepted"]
    is_fully_known = rejected.subjects and rejected.submission.all_read
    if is_fully_known and rejected.subjects <= set().union(*accepted):
        return True
    return any(_is_new_version(rejected, later) for later in later_files)


def _is_new_version(rejected: _FileContents, later: _FileContents) -> bool:
    """Whether `later` is the same file, or has its name and one of its regions and periods."""
    senders = {later.submission.mail_sender, rejected.submission.mail_sender} - {""}
    if len(senders) > 1 and rejected.region_keys.isdisjoint(later.region_keys):
        return False  # Many senders call their files the same.
    if later.submission.sha256 == rejected.submission.sha256:
        return True
    has_same_name = _name_as_sent(later.submission) == _name_as_sent(rejected.submission)
    if not has_same_name or later.submission.status == "declined":
        return False
    if rejected.region_keys and rejected.region_keys.isdisjoint(later.region_keys):
        return False
    periods = {subject.period for subject in rejected.subjects} - {""}
    if not periods:
        return True
    if later.subjects:
        return any(subject.period in periods for subject in later.subjects)
    return any(period[:4] in later.submission.years for period in periods)


def unconfirmed_submissions(store: Store) -> list[Submission]:
    """The submissions that are marked as unconfirmed, and still have figures that count."""
    marked = [entry for entry in store.with_status("accepted") if entry.is_unconfirmed]
    if not marked:
        return []
    years = {year for submission in marked for year in submission.years}
    counted_ids = set(History.today(store, years).current_rows(years).submission.unique())
    return [submission for submission in marked if submission.id in counted_ids]


def base_name(submission: Submission) -> str:
    """The file's name without its ending, and without the '.problems' of a marked-up copy."""
    return Path(submission.name).stem.removesuffix(".problems")


def _name_as_sent(submission: Submission) -> str:
    """The base name for comparing, without the '(new)' that unpacking adds to a name in use."""
    return name_key(re.sub(r" \(new( \d+)?\)$", "", base_name(submission)))


def outstanding(store: Store, years: Collection[str] | None = None) -> list[Outstanding]:
    """The files that are not counted and may belong to `years`. None means all years."""
    aliases = History.today(store).aliases
    not_counted = [*open_rejections(store), *store.with_status("held")]
    files = [
        Outstanding(
            f"{submission.name} (submission {submission.id})",
            submission.status,
            _preferred_regions(submission, aliases),
            submission.received,
        )
        for submission in sorted(not_counted, key=lambda submission: submission.id)
        if years is None or _may_belong_to(submission, years)
    ]
    # These are in the ledger already, and have only not been removed from the inbox yet.
    recorded = {entry.name for entry in store.submissions.values() if entry.stage != "done"}
    unread = inbox.unread_names(store.workspace_folder / "inbox")
    return files + [Outstanding(name, "unread") for name in unread if name not in recorded]


def _may_belong_to(submission: Submission, years: Collection[str]) -> bool:
    """Whether it has rows in `years`, or its years are unknown. A future year may be mistyped."""
    its_years = {*submission.years, *_years_of_rejected_rows(submission)}
    is_unknown = not its_years or "" in its_years or max(its_years) > submission.received[:4]
    return is_unknown or not its_years.isdisjoint(years)
