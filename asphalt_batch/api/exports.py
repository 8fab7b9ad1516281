"""The official formats."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.api.common import SettingsLike, as_settings
from asphalt_batch.batch.inputs import PathLike, Paths
from asphalt_batch.batch.runner import compute_batch
from asphalt_batch.errors import AsphaltBatchError, UsageError
from asphalt_batch.files import draft_of, patiently
from asphalt_batch.problems import condensed_errors
from asphalt_batch.reporting import official
from asphalt_batch.reporting.audit.workbook import write_audit
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.official import annex, ff10, nfr
from asphalt_batch.workers import Workers


class Export(NamedTuple):
    path: Path
    # What is missing, what has no code, and each value that was replaced.
    notes: list[str]
    # False if a workbook was rejected or is held, and so is not in the file.
    ok: bool


def export_nfr(
    paths: Paths,
    year: int,
    out: PathLike,
    *,
    into: PathLike | None = None,
    settings: SettingsLike = None,
) -> Export:
    """The Annex I rows as .xlsx or .csv; or, with `into`, a filled copy of that workbook."""
    return write_nfr(_computed(paths, settings, out), year, Path(out), Path(into) if into else None)


def export_ff10(paths: Paths, year: int, out: PathLike, *, settings: SettingsLike = None) -> Export:
    """An FF10_NONPOINT file for SMOKE."""
    return write_ff10(_computed(paths, settings, out), year, Path(out))


def _computed(paths: Paths, settings: SettingsLike, out: PathLike) -> Inventory:
    with Workers() as pool:
        batch = compute_batch(paths, as_settings(settings), pool)
    _refuse_to_overwrite(Path(out), [file.path for file in batch.files])
    if not any(workbook.status == "accepted" for workbook in batch.inventory.workbooks):
        raise AsphaltBatchError(
            "\n  ".join(["Every workbook was rejected:", *_errors(batch.inventory)])
        )
    return batch.inventory


def _errors(inventory: Inventory) -> list[str]:
    return [
        f"{workbook.name}: {each.line}"
        for workbook in inventory.workbooks
        for each in condensed_errors(workbook.problems)
    ]


def _refuse_to_overwrite(out: Path, inputs: Sequence[Path | None]) -> None:
    if out.exists() and any(path and path.exists() and out.samefile(path) for path in inputs):
        raise UsageError(f"{out} is an input, and is never changed. Choose another name for --out.")


def _write(
    inventory: Inventory, out: Path, notes: list[str], writer: Callable[[Path], object]
) -> Export:
    _refuse_to_overwrite(out, [inventory.settings.methods.local_factors])
    with draft_of(out) as draft:
        writer(draft)
        patiently(lambda: draft.replace(out))
    return Export(out, [*inventory.notices, *_errors(inventory), *notes], inventory.ok)


def _year_of(inventory: Inventory, year: int) -> tuple[Inventory, pd.DataFrame, list[str]]:
    report = official.of_year(inventory, year)
    assert report.coverage is not None
    return report.inventory, report.coverage, official.cautions(report)


def write_nfr(inventory: Inventory, year: int, out: Path, into: Path | None) -> Export:
    endings = (into.suffix.lower(),) if into else (".xlsx", ".csv")
    if out.suffix.lower() not in endings:
        raise UsageError(f"The name {out} must end in {' or '.join(endings)}.")
    _refuse_to_overwrite(out, [into])
    own, coverage, notes = _year_of(inventory, year)
    rows, remarks = nfr.annex_rows(own, coverage)
    notes += remarks
    if into:
        data, replaced = annex.fill(into, rows, year)
        return _write(inventory, out, notes + replaced, lambda path: path.write_bytes(data))
    if out.suffix.lower() == ".csv":
        return _write(inventory, out, notes, lambda path: nfr.write_rows_csv(rows, path))
    return _write(inventory, out, notes, lambda path: nfr.write_rows_xlsx(rows, year, notes, path))


def write_ff10(inventory: Inventory, year: int, out: Path) -> Export:
    own, coverage, notes = _year_of(inventory, year)
    text, uncoded = ff10.ff10_text(own, coverage, year, notes)
    return _write(inventory, out, notes + uncoded, lambda path: path.write_bytes(text.encode()))


def write_audit_workbook(report: Report, activity: pd.DataFrame, out: Path) -> Export:
    if out.suffix.lower() != ".xlsx":
        raise UsageError(f"The name {out} must end in .xlsx.")
    notes = [f"{alert.title}. {alert.detail}" for alert in report.alerts]
    return _write(report.inventory, out, notes, partial(write_audit, report, activity))
