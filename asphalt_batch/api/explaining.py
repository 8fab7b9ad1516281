"""Where a number came from."""

from __future__ import annotations

from pathlib import Path

import numpy as np

from asphalt_batch.analysis.filling import filled
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.api.common import SettingsLike, as_settings
from asphalt_batch.batch.inputs import InputFile, PathLike, printable_name
from asphalt_batch.batch.intake import read_and_check
from asphalt_batch.calculation.results import calculations
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import join_words, match_key, name_key
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.messages import grouped_errors
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.reporting.audit import explanation
from asphalt_batch.settings import Settings
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.reader import read_typed_row
from asphalt_batch.workbook.structure.sheets.names import match_name
from asphalt_batch.workbook.values.period_text import read_period


def explain(path: PathLike, sheet: str, row: int, *, settings: SettingsLike = None) -> str:
    """One row's arithmetic, from cell to kilograms. `row` is the number that Excel shows."""
    if not Path(path).is_file():
        raise UsageError(f"There is no file {path}.")
    settings = as_settings(settings)
    file = InputFile(Path(path), printable_name(Path(path)), "")
    return explain_row(file, sheet, row, settings, load_local_table(settings))


def _source_named(name: str) -> str:
    spec, exact, *_ = match_name(name, [source.sheet for source in SOURCES.values()])
    return spec.key if spec and exact else ""


def explain_row(
    file: InputFile, sheet: str, row: int, settings: Settings, local: LocalTable
) -> str:
    with Workers(1) as pool:
        (workbook,), rows = read_and_check([file], settings, pool)
    if workbook.status == "rejected":
        errors = [each.line for each in grouped_errors(workbook.problems)]
        raise AsphaltBatchError(
            "\n  ".join([f"{file.name} is rejected, so it has no results:", *errors])
        )
    rows = filled(rows[rows.source.isin(SOURCES)], settings)
    on_sheet = map_values(rows.sheet, lambda name: match_key(name) == match_key(sheet), bool)
    on_sheet = on_sheet if on_sheet.any() else (rows.source == _source_named(sheet)).to_numpy()
    if not on_sheet.any():
        raise UsageError(
            f"{file.name} has no activity on '{sheet}'. It has on {join_words(unique_values(rows.sheet))}."
        )
    numbers = rows.row.to_numpy()
    if not len(found := np.flatnonzero(on_sheet & (numbers == row))):
        span = f"{numbers[on_sheet].min()} to {numbers[on_sheet].max()}"
        raise UsageError(
            f"Row {row} of '{sheet}' holds no activity. The rows that do run from {span}."
        )
    texts = []
    for position in found.tolist():  # several, where the months run across the columns
        own = rows.take([position])
        typed = read_typed_row(
            file.path, file.name, settings.input.encoding, own.sheet.iloc[0], row
        )
        (calculation,) = calculations(
            SOURCES.values(), rows, settings.methods, local.factors, own.index.tolist()
        )
        texts.append(explanation.explain_row(own.iloc[0], calculation, typed))
    return "\n\n".join(texts)


def explain_total(
    inventory: Inventory,
    pollutant: str | None,
    region: str | None,
    source: str | None,
    period: str | None,
    most_rows: int | None,
) -> str:
    rows, keep = inventory.rows, np.ones(len(inventory.rows), bool)
    names = [name for name in POLLUTANTS if match_key(name) == match_key(pollutant or "NMVOC")]
    if not names:
        raise UsageError(
            f"There is no pollutant '{pollutant}'. Use {join_words(POLLUTANTS, 'or')}."
        )
    if region:
        keep &= map_values(rows.region, lambda name: name_key(name) == name_key(region), bool)
    if source:
        if not (key := _source_named(source)):
            raise UsageError(f"There is no source '{source}'. Use {join_words(SOURCES, 'or')}.")
        keep &= (rows.source == key).to_numpy()
    months: tuple[str, ...] = ()
    if period:
        when = text.settle(None) if (text := read_period(period)) else None
        if not (when and when.year):
            raise UsageError(f"'{period}' is not a period. Write 2026-03, 2026-Q1 or 2026.")
        months = months_of(str(when))
        keep &= map_values(
            rows.period, lambda name: bool(name and set(months_of(name)) & set(months)), bool
        )
    what = ", ".join(filter(None, (region, source, period))) or "all that stands"
    if not keep.any():
        raise UsageError(f"No rows stand for {what}.")
    return explanation.explain_total(
        inventory.only(keep, lambda _: False), names[0], months, what, most_rows
    )
