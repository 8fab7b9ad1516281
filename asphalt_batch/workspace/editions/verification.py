"""Rebuilding an edition from its manifest and the originals, and confirming its numbers."""

import json
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import content_digest, row_hashes
from asphalt_batch.common.files import sha256_of
from asphalt_batch.common.progress import Progress
from asphalt_batch.common.text import join_words
from asphalt_batch.common.workers import Workers
from asphalt_batch.version import __version__
from asphalt_batch.workspace import rereading
from asphalt_batch.workspace.editions import publishing
from asphalt_batch.workspace.editions.draft import Draft, Manifest
from asphalt_batch.workspace.store import Store
from asphalt_batch.workspace.store.schema import FORMAT

# The warnings may be worded otherwise by a later version, and the changes are not recomputed.
_COMPARED = ("emissions", "species", "monthly", "subregions", "uncertainty", "daily")


class Verification(NamedTuple):
    name: str
    workbooks: int
    # Damage: a file that is altered or missing, or a number that does not follow from the files.
    faults: list[str]
    # What is intact, but would come out otherwise under today's reader or methods.
    corrections: Sequence[str] = ()

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(
    store: Store, which: str | None, out: Path | None, workers: Workers, progress: Progress
) -> Verification:
    manifest = publishing.find(store, which)
    folder = store.folder.parent / "reports" / manifest["name"]
    kept = [*manifest["submissions"], *filter(None, [manifest["local_factors"]])]
    originals = _altered({store.originals / each["original"]: each["sha256"] for each in kept})
    faults = originals + _altered(
        {folder / name: sha256 for name, sha256 in manifest["files"].items()}
    )
    try:
        intact = json.loads((folder / publishing.MANIFEST).read_bytes()) == manifest
    except (OSError, ValueError):
        intact = False
    faults += (
        [] if intact else [f"{folder / publishing.MANIFEST} is not the manifest in the ledger."]
    )
    corrections: list[str] = []
    if not originals:
        submissions = [store.submissions[each["id"]] for each in manifest["submissions"]]
        for each in submissions:
            rows = store.rows_of([each]).drop(columns=["submission", "ref"])
            if content_digest(row_hashes(rows)) != each.digest:
                faults.append(f"The stored rows of submission {each.id} have been altered.")
        for each, how in rereading.differences(store, submissions, workers, progress):
            told = f"Submission {each.id} ({each.name}): {how}"
            (corrections if each.format < FORMAT else faults).append(told)
        with tempfile.TemporaryDirectory() as scratch:
            differing = _rebuild(store, manifest, folder, out or Path(scratch), workers, progress)
        if (
            differing
            and not faults
            and (manifest["format"], manifest["version"]) != (FORMAT, __version__)
        ):
            corrections.append(f"Today's methods give other numbers in {join_words(differing)}.")
        else:
            faults += [
                f"The rebuilt {name} has other numbers than the published one."
                for name in differing
            ]
    return Verification(manifest["name"], len(manifest["submissions"]), faults, corrections)


def _altered(hashes: dict[Path, str]) -> list[str]:
    return [
        f"{path} {'has been altered' if path.is_file() else 'is missing'}."
        for path, sha256 in hashes.items()
        if not path.is_file() or sha256_of(path) != sha256
    ]


def _rebuild(
    store: Store,
    manifest: Manifest,
    published: Path,
    out: Path,
    workers: Workers,
    progress: Progress,
) -> list[str]:
    """The tables that come out otherwise than they were published."""
    draft = Draft.published(manifest, store)
    report = draft.report(manifest, store.read_table(f"{manifest['name']}-changes"))
    written = publishing.write_edition(report, out, workers, progress)
    names = [name for table in _COMPARED if (name := f"{table}.csv") in manifest["files"]]
    return [
        name
        for name in names
        if (published / name).is_file() and not _same_numbers(published / name, written[name])
    ]


def _same_numbers(published: Path, rebuilt: Path) -> bool:
    """Another machine may differ in the last digit, and a later version may add columns."""
    if sha256_of(published) == sha256_of(rebuilt):
        return True
    try:
        old, new = (
            pd.read_csv(path, dtype=str, keep_default_na=False) for path in (published, rebuilt)
        )
        keys = [
            name
            for name in ("region", "period", "month", "source", "pollutant", "species")
            if name in old
        ]
        amounts = [name for name in old.columns if name.endswith("_kg")]
        before, after = (table[amounts].replace("", "nan").to_numpy(float) for table in (old, new))
        return old[keys].equals(new[keys]) and np.allclose(
            before, after, rtol=1e-9, atol=0, equal_nan=True
        )
    except (KeyError, ValueError):
        return False
