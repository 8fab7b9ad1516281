"""Stored submissions under today's reader: which it would correct, and reading one again."""

from __future__ import annotations

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import pandas as pd

from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.batch.intake import read_and_check
from asphalt_batch.common.files import sha256_of, write_whole
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import grouped_errors
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.settings import Settings
from asphalt_batch.version import __version__
from asphalt_batch.workbook.verdict import Workbook
from asphalt_batch.workspace import recording
from asphalt_batch.workspace.reconciliation.claims import Standing, claims_of
from asphalt_batch.workspace.reconciliation.figures import figures_of, in_tonnes
from asphalt_batch.workspace.reconciliation.history import History, step_of
from asphalt_batch.workspace.reconciliation.judge import reconsider
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.schema import FORMAT
from asphalt_batch.workspace.store.submission import Submission


def _file(store: Store, each: Submission) -> InputFile:
    return InputFile(store.originals / each.original, each.name, each.filed_as)


def _is_intact(store: Store, each: Submission) -> bool:
    path = _file(store, each).path
    return path.is_file() and sha256_of(path) == each.sha256


def differences(
    store: Store, submissions: Sequence[Submission], workers: Workers, progress: Progress
) -> Iterator[tuple[Submission, str]]:
    """Those whose originals no longer give their stored rows, and how."""
    for reading in dict.fromkeys(json.dumps(each.reading) for each in submissions):
        alike = [each for each in submissions if json.dumps(each.reading) == reading]
        settings = Settings.parse({"input": json.loads(reading)}, "The stored settings")
        files = [_file(store, each) for each in alike]
        workbooks, rows = read_and_check(files, settings, workers, progress=progress)
        for each, workbook in zip(alike, workbooks, strict=True):
            if workbook.digest != each.digest:
                own = rows[rows.report == each.filed_as]
                yield each, _difference(store.rows_of([each]), workbook, own, settings)


def _difference(
    then: pd.DataFrame, workbook: Workbook, now: pd.DataFrame, settings: Settings
) -> str:
    if workbook.status != "accepted":
        return f"today's reader would not take it: {grouped_errors(workbook.problems)[0].line}"
    was, would = (
        in_tonnes(
            sum(each.tonnes for each in figures_of(rows, settings.methods) if each.tonnes > 0)
        )
        for rows in (then, now)
    )
    would = would if was != would else "other details"
    return f"it stands as {was}, and today's reader gives {would}."


def _erased_tanks(history: History) -> Iterator[tuple[int, str]]:
    """Also each that would erase them again, once an earlier one has been read anew."""
    claims, mended, erased = claims_of(history.rows()), Standing(), []
    for each in history.submissions:
        own, ruling = claims[each.id], history.rulings.get(each.id, {})
        if each.format == 1:
            gone = step_of(mended, each, own, ruling).replacing.values()
            erased += [(each.id, old) for replaced in gone for old in replaced if old.tank]
        mended.take(step_of(mended, replace(each, format=FORMAT), own, ruling))
    standing = history.replay(claims)
    lost: dict[int, list[str]] = {}
    for number, old in erased:
        if old in mended.of_place(old) and not any(map(old.overlaps, standing.of_place(old))):
            lost.setdefault(number, []).append(old.tank)
    for number, tanks in lost.items():
        yield number, f"it erased other tanks of its facility: {join_words(dict.fromkeys(tanks))}."


def would_be_corrected(store: Store, workers: Workers, progress: Progress) -> dict[int, str]:
    """By submission. Each is read once for a version, since that takes a while."""
    history = History.today(store)
    if not (older := [each for each in history.submissions if each.format < FORMAT]):
        return {}
    path, known = store.folder / f"reread-{__version__}-{FORMAT}.json", {}
    with suppress(OSError, ValueError):
        known = json.loads(path.read_bytes())
    unread = [e for e in older if str(e.id) not in known and _is_intact(store, e)]
    if unread:
        known |= {str(each.id): "" for each in unread}
        known |= {str(e.id): how for e, how in differences(store, unread, workers, progress)}
        with suppress(OSError):
            write_whole(path, json.dumps(known).encode())
    found = {each.id: how for each in older if (how := known.get(str(each.id)))}
    return dict(sorted((dict(_erased_tanks(history)) | found).items()))


def reread(store: Store, old: Submission, settings: Settings, workers: Workers) -> None:
    """Enter the original again in the old one's place, so that later corrections still hold. If it
    is now rejected, the old one goes on standing."""
    if old.status != "accepted":
        raise UsageError(f"Submission {old.id} ({old.name}) does not count: it is {old.status}.")
    if not _is_intact(store, old):
        raise AsphaltBatchError(
            f"The original of submission {old.id}, {_file(store, old).path}, is missing or has "
            "been altered. Restore it from a backup."
        )
    as_then = Settings.parse({"input": old.reading}, old.name).input
    # A setting that has gone since is still needed to understand the file.
    given = as_then.model_dump(exclude_defaults=True) | recording.reading_settings(settings)
    settings = settings.model_copy(
        update={"input": Settings.parse({"input": given}, old.name).input}
    )
    (workbook,), rows = read_and_check([_file(store, old)], settings, workers)
    new = recording.submission_of(store, settings, workbook, rows, (old.sha256, old.original))
    if workbook.status != "accepted":
        new.receipt = [
            f"Submission {old.id} stands as it was read, until it is corrected or withdrawn."
        ]
        recording.save_as_rejected(store, new, workbook)
        return
    recording.keep_rows(store, new, workbook, rows)
    new = replace(new, rereads=old.turn[0], decisions=old.decisions)
    new.receipt = [f"It is submission {old.id} read again, and takes its place."]
    reconsider(store, settings, replace(old, status="reread"), new)
