"""Rebuilding an edition from its manifest and the original files, and confirming its numbers."""

import json
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.common.files import sha256_of
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.messages import Message, message
from asphalt_batch.version import __version__
from asphalt_batch.workspace.editions.manifest import (
    MANIFEST_FILE,
    Manifest,
    edition_folder,
    find_edition,
)
from asphalt_batch.workspace.editions.publishing import Draft, stored_changes, write_edition
from asphalt_batch.workspace.rereading import reading_differences
from asphalt_batch.workspace.store import AlteredRowsError, Store
from asphalt_batch.workspace.store.schema import READER_FORMAT

# Not problems.csv, which a later version may word differently, nor changes.csv, which is stored.
_COMPARED_FILES = (
    "emissions.csv", "species.csv", "monthly.csv", "subregions.csv", "uncertainty.csv", "daily.csv",
    "facilities.csv", "facility_species.csv"
)  # fmt: skip
_KEY_COLUMNS = ("region", "facility", "period", "month", "source", "pollutant", "species")


class Verification(NamedTuple):
    """What `Workspace.verify` returns."""

    name: str
    # How many original workbooks the edition was made from.
    workbooks: int
    # Damage: a file that is altered or missing, or a number that does not follow from the files.
    faults: list[str]
    # What is intact, but would be different with today's reader or methods.
    corrections: Sequence[str] = ()

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(
    store: Store, name_or_label: str | None, out: Path | None, workers: Workers, progress: Progress
) -> Verification:
    """Check an edition's files, and rebuild it in the folder `out` or in a temporary one."""
    manifest = find_edition(store, name_or_label)
    faults = list(_damaged_originals(store, manifest))
    submissions = [store.submissions[entry["id"]] for entry in manifest["submissions"]]
    for submission in submissions:
        try:
            store.rows_of([submission])
        except AlteredRowsError as error:
            faults.append(error.problem)
    can_be_rebuilt = not faults
    faults += _damaged_outputs(store, manifest)
    corrections = []
    if can_be_rebuilt:
        for submission, difference in reading_differences(store, submissions, workers, progress):
            titled = difference._replace(title=f"Submission {submission.id} ({submission.name})")
            if submission.is_from_older_reader:
                corrections.append(titled)
            else:
                faults.append(titled)
        with tempfile.TemporaryDirectory() as scratch:
            differing = _rebuild(store, manifest, out or Path(scratch), workers, progress)
        # If everything is intact, only a method that this release corrected can change a number.
        if differing and not faults and _is_from_another_release(manifest):
            corrections.append(message("edition-method-corrected", files=join_words(differing)))
        else:
            faults += [message("edition-numbers-differ", file=name) for name in differing]
    return Verification(
        manifest["name"],
        len(manifest["submissions"]),
        [fault.as_text() for fault in faults],
        [correction.as_text() for correction in corrections],
    )


def _is_from_another_release(manifest: Manifest) -> bool:
    # The releases that wrote formats 1 and 2 both had the version 1.0.0.
    return bool(manifest["version"] != __version__ or manifest["format"] < READER_FORMAT)


def _damaged_originals(store: Store, manifest: Manifest) -> Iterator[Message]:
    """An error for each of the edition's workbooks, layouts or factor files not as stored."""
    entries = list(manifest["submissions"])
    if manifest["local_factors"]:
        entries.append(manifest["local_factors"])
    sha256_by_path = {store.originals / entry["original"]: entry["sha256"] for entry in entries}
    for entry in manifest["submissions"]:
        if sha256 := store.submissions[entry["id"]].layouts_sha256:
            sha256_by_path[store.layouts_path(sha256)] = sha256
    return _damaged(sha256_by_path)


def _damaged_outputs(store: Store, manifest: Manifest) -> Iterator[Message]:
    """An error for each file in the edition's folder that is not as it was published."""
    folder = edition_folder(store, manifest["name"])
    yield from _damaged({folder / name: sha256 for name, sha256 in manifest["files"].items()})
    try:
        is_intact = json.loads((folder / MANIFEST_FILE).read_bytes()) == manifest
    except (OSError, ValueError):
        is_intact = False
    if not is_intact:
        yield message("stored-file-altered.manifest", path=folder / MANIFEST_FILE)


def _damaged(sha256_by_path: dict[Path, str]) -> Iterator[Message]:
    """An error for each file that is missing, or does not have its expected hash."""
    for path, sha256 in sha256_by_path.items():
        if not path.is_file():
            yield message("stored-file-missing", path=path)
        elif sha256_of(path) != sha256:
            yield message("stored-file-altered", path=path)


def _rebuild(
    store: Store, manifest: Manifest, out: Path, workers: Workers, progress: Progress
) -> list[str]:
    """Write the edition again in `out`. Returns the names of CSV files whose numbers differ."""
    report = Draft.recomputed(manifest, store).report(manifest, stored_changes(manifest, store))
    rebuilt = write_edition(report, out, workers, progress)
    folder = edition_folder(store, manifest["name"])
    return [
        name
        for name in _COMPARED_FILES
        if name in manifest["files"]
        and (folder / name).is_file()
        and not _have_same_numbers(folder / name, rebuilt[name])
    ]


def _have_same_numbers(published_path: Path, rebuilt_path: Path) -> bool:
    """Compare two CSV files by their keys and their columns of kg.

    Another computer may differ in the last digit, and a later version may add columns.
    """
    if sha256_of(published_path) == sha256_of(rebuilt_path):
        return True
    try:
        published = pd.read_csv(published_path, dtype=str, keep_default_na=False)
        rebuilt = pd.read_csv(rebuilt_path, dtype=str, keep_default_na=False)
        keys = [name for name in _KEY_COLUMNS if name in published]
        amounts = [name for name in published.columns if name.endswith("_kg")]
        published_kg = published[amounts].replace("", "nan").to_numpy(float)
        rebuilt_kg = rebuilt[amounts].replace("", "nan").to_numpy(float)
        return published[keys].equals(rebuilt[keys]) and np.allclose(
            published_kg, rebuilt_kg, rtol=1e-9, atol=0, equal_nan=True
        )
    except (KeyError, ValueError):
        return False
