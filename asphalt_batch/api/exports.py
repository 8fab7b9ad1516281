"""The official formats."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch import exports
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.api.common import SettingsLike, as_settings, as_texts
from asphalt_batch.batch.inputs import PathLike, Paths
from asphalt_batch.batch.runner import compute_batch
from asphalt_batch.common.files import retry_if_locked, temporary_file_beside
from asphalt_batch.common.periods import format_year_ranges, read_years
from asphalt_batch.common.workers import Workers
from asphalt_batch.exports import annex, ff10, nfr, nfr_files
from asphalt_batch.exports.recalculation import write_recalculation
from asphalt_batch.messages import grouped_errors
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.reporting.audit.workbook import write_audit
from asphalt_batch.reporting.content.report import Report
from asphalt_batch.reporting.files.folder import OutputFolder

# A year; several; or text such as '1990-2022' or 'all'.
Years = int | str | Iterable[int | str]


class Export(NamedTuple):
    path: Path
    # What is missing, what has no code, and each value that was replaced.
    notes: list[str]
    # False if a workbook was rejected or is held, or a number was left out.
    ok: bool


def export_nfr(
    paths: Paths,
    year: Years,
    out: PathLike,
    *,
    into: PathLike | None = None,
    force: bool = False,
    settings: SettingsLike = None,
) -> Export:
    """The Annex I rows as .xlsx or .csv; or, with `into`, a filled copy of that workbook, and
    its recalculation table beside it."""
    years = years_in(year)
    return write_nfr(_computed(paths, settings, out, into), years, Path(out), into, force=force)


def years_in(year: Years) -> list[int] | None:
    return read_years([year] if isinstance(year, int | str | np.integer) else year)


def export_ff10(paths: Paths, year: int, out: PathLike, *, settings: SettingsLike = None) -> Export:
    """An FF10_NONPOINT file for SMOKE."""
    return write_ff10(_computed(paths, settings, out), year, Path(out))


def _computed(
    paths: Paths, settings: SettingsLike, out: PathLike, into: PathLike | None = None
) -> Inventory:
    # The Annex I workbook and its copy may lie in the folder that is read.
    ours = [Path(into), Path(out)] if into else []
    with Workers() as pool:
        batch = compute_batch(paths, as_settings(settings), pool, passed_over=ours)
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
        for each in grouped_errors(workbook.problems)
    ]


def _refuse_to_overwrite(out: Path, inputs: Sequence[Path | None]) -> None:
    if out.exists() and any(path and path.exists() and out.samefile(path) for path in inputs):
        raise UsageError(f"{out} is an input, and is never changed. Choose another name for --out.")


def _write(
    inventory: Inventory, out: Path, notes: list[str], writer: Callable[[Path], object]
) -> Export:
    _refuse_to_overwrite(out, [inventory.settings.methods.local_factors])
    with temporary_file_beside(out) as draft:
        writer(draft)
        retry_if_locked(lambda: draft.replace(out))
    return Export(out, as_texts([*inventory.notices, *_errors(inventory), *notes]), inventory.ok)


def _annex_rows(report: Report) -> tuple[dict[int, nfr.AnnexRows], list[str]]:
    years, remarks = {}, dict[str, list[int]]()
    for year, own, account in exports.each_year(report):
        years[year], found = nfr.annex_rows(own, account)
        for remark in found:
            remarks.setdefault(remark, []).append(year)
    dated = (
        f"{format_year_ranges(own)}: " * (len(own) < len(years)) + text
        for text, own in remarks.items()
    )
    return years, [*exports.cautions(report), *dated]


def write_nfr(
    inventory: Inventory, years: list[int] | None, out: Path, into: PathLike | None, *, force: bool
) -> Export:
    endings = (Path(into).suffix.lower(),) if into else (".xlsx", ".csv")
    if out.suffix.lower() not in endings:
        raise UsageError(f"The name {out} must end in {' or '.join(endings)}.")
    _refuse_to_overwrite(out, [Path(into) if into else None])
    report = exports.of_years(inventory, years)
    rows, notes = _annex_rows(report)
    if lacking := sorted(set(years or ()) - rows.keys()):
        notes.append(
            f"There is no activity for {format_year_ranges(lacking)}, so nothing was written."
        )
    if not into:
        as_csv = out.suffix.lower() == ".csv"
        writer = (
            partial(nfr_files.write_rows_csv, rows, style=inventory.settings.report.csv)
            if as_csv
            else partial(nfr_files.write_rows_xlsx, rows, notes)
        )
        return _write(inventory, out, notes, writer)
    data, filling = annex.fill(Path(into), rows, force=force)
    beside = OutputFolder(out.parent, [Path(into)])
    table = beside.write(
        f"{out.stem}.recalculation.xlsx",
        partial(write_recalculation, filling.moves, report.inventory),
    )
    notes += [*filling.notes, *beside.notices, f"Wrote {table}", *filling.left_out]
    if any("would" in line for line in filling.left_out):
        notes.append("Check those numbers. --force writes them all the same.")
    done = _write(inventory, out, notes, lambda path: path.write_bytes(data))
    return done._replace(ok=done.ok and not filling.left_out)


def write_ff10(inventory: Inventory, year: int, out: Path) -> Export:
    report = exports.of_years(inventory, [year])
    notes, ((_, own, account),) = exports.cautions(report), exports.each_year(report)
    text, uncoded = ff10.ff10_text(own, account, year, notes)
    return _write(inventory, out, notes + uncoded, lambda path: path.write_bytes(text.encode()))


def write_audit_workbook(report: Report, activity: pd.DataFrame, out: Path) -> Export:
    if out.suffix.lower() != ".xlsx":
        raise UsageError(f"The name {out} must end in .xlsx.")
    notes = [a if hasattr(a, "as_text") else f"{a.title}. {a.detail}" for a in report.alerts]
    return _write(report.inventory, out, notes, partial(write_audit, report, activity))
