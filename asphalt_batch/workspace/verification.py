"""Rebuilding an edition from its manifest and the originals, and confirming its numbers."""

import json
import tempfile
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.batch.inputs import InputFile
from asphalt_batch.batch.intake import take_in
from asphalt_batch.files import sha256_of
from asphalt_batch.frames import (
    stack,
)
from asphalt_batch.progress import Progress
from asphalt_batch.settings import Settings
from asphalt_batch.workers import Workers
from asphalt_batch.workspace import editions
from asphalt_batch.workspace.store import Store, with_owners

# The warnings may be worded otherwise by a later version, and the changes are not recomputed.
_COMPARED = ("emissions", "species", "monthly", "subregions", "uncertainty", "daily")


class Verification(NamedTuple):
    name: str
    workbooks: int
    faults: list[str]

    @property
    def ok(self) -> bool:
        return not self.faults


def verify(
    store: Store, which: str | None, out: Path | None, workers: Workers, progress: Progress
) -> Verification:
    manifest = editions.find(store, which)
    folder = store.folder.parent / "reports" / manifest["name"]
    kept = [*manifest["submissions"], *filter(None, [manifest["local_factors"]])]
    originals = _altered({store.originals / each["original"]: each["sha256"] for each in kept})
    faults = originals + _altered(
        {folder / name: sha256 for name, sha256 in manifest["files"].items()}
    )
    try:
        intact = json.loads((folder / editions.MANIFEST).read_bytes()) == manifest
    except (OSError, ValueError):
        intact = False
    faults += [] if intact else [f"{folder / editions.MANIFEST} is not the manifest in the ledger."]
    if not originals:
        with tempfile.TemporaryDirectory() as scratch:
            faults += _rebuild(store, manifest, folder, out or Path(scratch), workers, progress)
    return Verification(manifest["name"], len(manifest["submissions"]), faults)


def _altered(hashes: dict[Path, str]) -> list[str]:
    return [
        f"{path} {'has been altered' if path.is_file() else 'is missing'}."
        for path, sha256 in hashes.items()
        if not path.is_file() or sha256_of(path) != sha256
    ]


def _rebuild(
    store: Store,
    manifest: editions.Manifest,
    published: Path,
    out: Path,
    workers: Workers,
    progress: Progress,
) -> list[str]:
    submissions = [store.submissions[each["id"]] for each in manifest["submissions"]]
    settings, local = editions.method_of(manifest, store)
    parts, faults = [store.rows_of([])], []
    for reading in dict.fromkeys(json.dumps(each.reading) for each in submissions):
        alike = [each for each in submissions if json.dumps(each.reading) == reading]
        files = [
            InputFile(store.originals / each.original, each.name, each.filed_as) for each in alike
        ]
        as_then = Settings.parse(
            manifest["settings"] | {"input": json.loads(reading)}, manifest["name"]
        )
        workbooks, rows = take_in(files, as_then, workers, progress=progress)
        faults += [
            f"{each.name} is no longer accepted." for each in workbooks if each.status != "accepted"
        ]
        parts.append(with_owners(rows, alike, [each.rows for each in workbooks]))
    rows = stack([part for part in parts if len(part)] or parts)
    rows = rows.sort_values("submission", kind="stable")
    draft = editions.Draft.of(manifest["month"], rows, submissions, settings, local)
    report = draft.report(manifest, store.read_table(f"{manifest['name']}-changes"))
    written = editions.write_edition(report, out, workers, progress)
    names = [name for table in _COMPARED if (name := f"{table}.csv") in manifest["files"]]
    return faults + [
        f"The rebuilt {name} has other numbers than the published one."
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
