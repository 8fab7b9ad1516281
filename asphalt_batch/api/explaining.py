"""Where a number came from: one row's arithmetic, or the rows behind a total."""

from pathlib import Path

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import unify_names
from asphalt_batch.analysis.facilities import with_facility_details
from asphalt_batch.analysis.filling import fill_gaps
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.api import SettingsLike, as_settings
from asphalt_batch.batch.inputs import InputFile, PathLike, printable_name
from asphalt_batch.batch.intake import read_and_check, read_as_if_confirmed
from asphalt_batch.calculation.results import calculations
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import join_words, match_key, name_key
from asphalt_batch.common.workers import Workers
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.local_table import load_local_table
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.messages import grouped_errors, message
from asphalt_batch.messages.errors import AsphaltBatchError, UsageError
from asphalt_batch.reporting import explanation
from asphalt_batch.settings import Settings
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.reader import read_typed_row
from asphalt_batch.workbook.structure.sheet_names import match_name
from asphalt_batch.workbook.values.period_text import read_period


def explain(
    path: PathLike,
    sheet: str,
    row: int,
    *,
    settings: SettingsLike = None,
    roster: PathLike | None = None,
) -> str:
    """Show one row's arithmetic, from its cells to kilograms.

    Args:
        path: The workbook.
        sheet: The name of the sheet, or of its source.
        row: The row's number, as Excel shows it.
        settings: A `Settings`, or the path of a settings file. None gives the defaults.
        roster: A roster.xlsx, whose regions and facilities are then used.

    Returns:
        Text with each input, factor, equation and result.

    Example:
        >>> print(asphalt_batch.explain("north.xlsx", "Cutback", 7))
    """
    if not Path(path).is_file():
        raise UsageError(message("path-not-a-file", path=path))
    settings = as_settings(settings, roster)
    file = InputFile(Path(path), printable_name(Path(path)), "")
    return explain_row(file, sheet, row, settings, load_local_table(settings))


def explain_row(
    file: InputFile,
    sheet: str,
    row: int,
    settings: Settings,
    local_factors: LocalTable,
    *,
    is_counted: bool = False,
) -> str:
    """Read a workbook, and explain the row with this Excel row number.

    One that `is_counted` is explained even if today's reader would have asked about it first.
    """
    with Workers(1) as pool:
        if is_counted:
            marked, workbook, activity = read_as_if_confirmed(file, settings, pool)
        else:
            (workbook,), activity = read_and_check([file], settings, pool)
            marked = workbook
    if workbook.status == "rejected":
        errors = [error.line for error in grouped_errors(workbook.problems)]
        raise AsphaltBatchError(message("explain-workbook-rejected", file=file.name), *errors)
    activity = fill_gaps(activity[activity.source.isin(SOURCES)], settings)
    activity = with_facility_details(unify_names(activity, settings), settings)
    texts = []
    for position in _positions_of_row(activity, file.name, sheet, row):
        activity_row = activity.iloc[position]
        cells_as_typed = read_typed_row(
            file.path, file.name, settings.input.encoding, activity_row.sheet, row
        )
        row_labels = activity.index[[position]].tolist()
        (calculation,) = calculations(
            SOURCES.values(), activity, settings.methods, local_factors.factors, row_labels
        )
        texts.append(explanation.explain_row(activity_row, calculation, cells_as_typed, marked))
    return "\n\n".join(texts)


def _positions_of_row(activity: pd.DataFrame, file_name: str, sheet: str, row: int) -> list[int]:
    """Find an Excel row in the activity table. It gives several if months run across the sheet."""
    on_sheet = map_values(activity.sheet, lambda name: match_key(name) == match_key(sheet), bool)
    if not on_sheet.any():
        on_sheet = (activity.source == _source_key(sheet)).to_numpy()
    if not on_sheet.any():
        sheets = join_words(unique_values(activity.sheet), "or")
        raise UsageError(message("explain-sheet-empty", file=file_name, sheet=sheet, sheets=sheets))
    row_numbers = activity.row.to_numpy()
    positions = np.flatnonzero(on_sheet & (row_numbers == row)).tolist()
    if not positions:
        first, last = row_numbers[on_sheet].min(), row_numbers[on_sheet].max()
        raise UsageError(message("explain-row-empty", row=row, sheet=sheet, first=first, last=last))
    return positions


def _source_key(name: str) -> str:
    """Return the source with this name, such as 'hot_mix' for 'Hot mix', or '' if none has it."""
    sheet_spec, is_exact, *_ = match_name(name, [source.sheet for source in SOURCES.values()])
    return sheet_spec.key if sheet_spec and is_exact else ""


def explain_total(
    inventory: Inventory,
    pollutant: str | None,
    region: str | None,
    source: str | None,
    period: str | None,
    most_rows: int | None,
) -> str:
    """Break a pollutant's total down to its rows, within any given region, source and period."""
    pollutant_name = _pollutant_name(pollutant or "NMVOC")
    rows = inventory.rows
    keep = np.ones(len(rows), bool)
    if region:
        keep &= map_values(rows.region, lambda name: name_key(name) == name_key(region), bool)
    if source:
        if not (key := _source_key(source)):
            choices = join_words(SOURCES, "or")
            raise UsageError(message("explain-source-unknown", source=source, choices=choices))
        keep &= (rows.source == key).to_numpy()
    months = _months_in(period) if period else ()

    def overlaps_months(row_period: str) -> bool:
        return bool(row_period) and not set(months_of(row_period)).isdisjoint(months)

    if months:
        keep &= map_values(rows.period, overlaps_months, bool)
    scope = ", ".join(filter(None, (region, source, period))) or "the current figures"
    if not keep.any():
        raise UsageError(message("explain-total-empty", scope=scope))
    narrowed = inventory.only(keep, lambda _: False)
    return explanation.explain_total(narrowed, pollutant_name, months, scope, most_rows)


def _pollutant_name(text: str) -> str:
    """Return our spelling of a pollutant. Raises a UsageError if there is no such pollutant."""
    for name in POLLUTANTS:
        if match_key(name) == match_key(text):
            return name
    choices = join_words(POLLUTANTS, "or")
    raise UsageError(message("explain-pollutant-unknown", pollutant=text, choices=choices))


def _months_in(text: str) -> tuple[str, ...]:
    """Return the months of a period such as '2026-Q1'. Raises a UsageError if it is not one."""
    period_text = read_period(text)
    period = period_text.resolve(None) if period_text else None
    if not (period and period.year):
        raise UsageError(message("explain-period-unreadable", period=text))
    return months_of(str(period))
