"""Reading stored originals again: to see which today's reader would correct, and to correct one."""

from __future__ import annotations

import json
from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.batch.intake import first_forms, read_and_check, save_first_forms
from asphalt_batch.common.files import sha256_of, write_whole
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import Message, grouped_errors, has_error, message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.settings import Settings
from asphalt_batch.version import __version__
from asphalt_batch.workbook.results import Workbook
from asphalt_batch.workbook.sender_units import format_amount, usual_mass_unit
from asphalt_batch.workspace import recording
from asphalt_batch.workspace.mail_origins import Contacts, MailDetails, with_mail
from asphalt_batch.workspace.reconciliation.figures import (
    CurrentFigures,
    ReportedFigure,
    reported_figures,
    row_amounts,
)
from asphalt_batch.workspace.reconciliation.history import History, decided_update
from asphalt_batch.workspace.reconciliation.reconciler import save_and_reconcile
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.schema import FORMAT
from asphalt_batch.workspace.store.submission import Submission


def _original_file(store: Store, submission: Submission) -> InputFile:
    return InputFile(store.originals / submission.original, submission.name, submission.filed_as)


def _original_is_intact(store: Store, submission: Submission) -> bool:
    path = store.originals / submission.original
    return path.is_file() and sha256_of(path) == submission.sha256


def reading_differences(
    store: Store, submissions: Sequence[Submission], workers: Workers, progress: Progress
) -> Iterator[tuple[Submission, Message]]:
    """Read the originals again, each with the settings and layouts that it was first read with.

    Yields each submission whose rows now differ from the stored ones, with a message on how.
    """
    by_settings = defaultdict(list)
    for submission in submissions:
        by_settings[json.dumps(submission.reading), submission.layouts_sha256].append(submission)
    for group in by_settings.values():
        settings = Settings.parse({"input": group[0].reading}, "The stored settings")
        settings = settings.with_layouts(store.layouts_of(group[0]))
        files = [_original_file(store, submission) for submission in group]
        workbooks, rows = read_and_check(files, settings, workers, progress=progress)
        for submission, workbook in zip(group, workbooks, strict=True):
            if workbook.digest != submission.digest:
                stored_rows = store.rows_of([submission])
                new_rows = rows[rows.report == submission.filed_as]
                yield submission, _describe_difference(stored_rows, new_rows, workbook, settings)


def _describe_difference(
    stored_rows: pd.DataFrame, new_rows: pd.DataFrame, workbook: Workbook, settings: Settings
) -> Message:
    """Say how today's reading of a file (`workbook` and `new_rows`) differs from the stored."""
    unit = usual_mass_unit(stored_rows.origin)

    def total_of(rows: pd.DataFrame) -> str:
        amounts = row_amounts(rows, settings.methods)
        return format_amount(sum(row.tonnes for row in amounts if row.tonnes > 0), unit)

    if workbook.status != "accepted":
        first_error = grouped_errors(workbook.problems)[0].line
        return message("submission-reads-differently.rejected", problem=first_error)
    stored, today = total_of(stored_rows), total_of(new_rows)
    if stored == today:
        return message("submission-reads-differently.details", stored=stored)
    return message("submission-reads-differently", stored=stored, today=today)


def _erased_equipment(history: History) -> dict[int, Message]:
    """By ID, the submissions of format 1 that erased other tanks of their facility.

    That format replaced all of a facility's tanks together. A submission is also listed if it
    would erase a tank after an earlier submission has been read again.
    """
    figures = reported_figures(history.rows())
    by_todays_rules = CurrentFigures()
    erased: list[tuple[int, ReportedFigure]] = []
    for submission in history.submissions:
        its_figures, ruling = figures[submission.id], history.rulings.get(submission.id, {})
        if submission.format == 1:
            replaced = decided_update(by_todays_rules, submission, its_figures, ruling).replaced
            erased += [(submission.id, old) for old in replaced if any(old.place.equipment)]
        as_if_new = replace(submission, format=FORMAT)
        by_todays_rules.apply(decided_update(by_todays_rules, as_if_new, its_figures, ruling))
    current = history.replay(figures)
    lost_names: dict[int, list[str]] = defaultdict(list)
    for number, old in erased:
        is_counted = any(map(old.overlaps, current.at_same_place(old)))
        if old in by_todays_rules and not is_counted:
            lost_names[number] += filter(None, old.place.equipment)
    return {
        number: message("submission-erased-tanks", names=join_words(dict.fromkeys(names)))
        for number, names in lost_names.items()
    }


def would_be_corrected(store: Store, workers: Workers, progress: Progress) -> dict[int, str]:
    """By ID, the accepted submissions that `reread` would correct, each with the reason."""
    history = History.today(store)
    older = [submission for submission in history.submissions if submission.is_from_older_reader]
    if not older:
        return {}
    reasons = _erased_equipment(history) | _cached_differences(store, older, workers, progress)
    return {number: reasons[number].as_text() for number in sorted(reasons)}


def _cached_differences(
    store: Store, submissions: list[Submission], workers: Workers, progress: Progress
) -> dict[int, Message]:
    """`reading_differences` by ID. Reading is slow, so each version keeps its results in a file."""
    path = store.folder / f"reread-{__version__}-{FORMAT}.json"
    # By ID, the fields of the message, or None if the file reads as it did.
    results: dict[str, Message | None] = {}
    with suppress(OSError, ValueError):
        results = json.loads(path.read_bytes())
    unread = [
        submission
        for submission in submissions
        if str(submission.id) not in results and _original_is_intact(store, submission)
    ]
    if unread:
        results |= {str(submission.id): None for submission in unread}
        for submission, difference in reading_differences(store, unread, workers, progress):
            results[str(submission.id)] = difference
        with suppress(OSError):  # someone who only reads the workspace may not be able to write
            write_whole(path, json.dumps(results).encode())
    return {
        submission.id: Message(*fields)
        for submission in submissions
        if (fields := results.get(str(submission.id)))
    }


def reread(store: Store, old: Submission, settings: Settings, workers: Workers) -> None:
    """Read an accepted submission's original again, and enter it as a new submission.

    It takes the old one's place in the order, so that later corrections still apply. If it is
    rejected now, the old one still counts.
    """
    if old.status != "accepted":
        raise UsageError(
            message("reread-not-counted", number=old.id, name=old.name, status=old.status)
        )
    settings = settings_for(old, settings)
    enter_again(store, old, settings, *read_again(store, old, settings, workers))


def intact_original(store: Store, submission: Submission, settings: Settings) -> InputFile:
    """A submission's stored file. Raises AsphaltBatchError if that is missing or altered."""
    file = _original_file(store, submission)
    if not _original_is_intact(store, submission):
        problem = message("reread-original-damaged", number=submission.id, path=file.path)
        raise AsphaltBatchError(problem)
    if not submission.mail_sender:
        return file
    # Figures that count keep their region, even if their sender has since moved or left.
    if submission.layout and not has_error(submission.problems):
        return replace(file, sender_regions=store.layouts_of(submission).sender_regions)
    return replace(file, sender_regions=Contacts(settings).regions_of(submission.mail_sender))


def settings_for(old: Submission, settings: Settings) -> Settings:
    """Today's settings, with any [input] setting that `old` was read with and that has gone."""
    merged = old.reading | settings.input.model_dump(mode="json", exclude_defaults=True)
    return settings.model_copy(update={"input": Settings.parse({"input": merged}, old.name).input})


def read_again(
    store: Store, old: Submission, settings: Settings, workers: Workers
) -> tuple[Workbook, pd.DataFrame]:
    """Read and validate a submission's original, and change nothing."""
    (workbook,), rows = read_and_check([intact_original(store, old, settings)], settings, workers)
    return workbook, rows


def enter_again(
    store: Store,
    old: Submission,
    settings: Settings,
    workbook: Workbook,
    rows: pd.DataFrame,
    receipt: Sequence[str] = (),
) -> None:
    """Enter a new reading of `old` in its place in the order, with extra lines for its `receipt`.

    A reading with errors never takes the place of one that has none.
    """
    # If the folder cannot be written, `process` says so when the next delivery comes.
    save_first_forms(first_forms([workbook]), settings)
    new = recording.new_submission(store, settings, workbook, rows, old.sha256, old.original)
    new.rereads = old.first_id
    new.receipt = [message("submission-read-again", number=old.id).as_text(), *receipt]
    new = with_mail(new, MailDetails(old.mail_sender, old.mail_subject, old.mail_original))
    earlier = [
        entry
        for entry in store.submissions.values()
        if entry.first_id == old.first_id and entry.status not in ("reread", "withdrawn")
    ]
    without_errors = [entry for entry in earlier if not has_error(entry.problems)]
    if workbook.status != "accepted":
        for entry in without_errors:
            if entry.status == "accepted":
                new.receipt = [message("submission-read-again.rejected", number=entry.id).as_text()]
        replaced = [
            replace(entry, status="reread") for entry in earlier if entry not in without_errors
        ]
        recording.save_with_errors(store, new, workbook, *replaced)
        return
    recording.keep_rows(store, new, workbook, rows)
    # A decision about its figures still holds. One to reject it is undone by confirming it.
    new.decisions = next(
        (entry.decisions for entry in without_errors if entry.choice != "reject"), []
    )
    save_and_reconcile(
        store, settings, *(replace(entry, status="reread") for entry in earlier), new
    )
