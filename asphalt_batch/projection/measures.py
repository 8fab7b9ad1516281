"""Changing activity rows as a measure says. The emissions are then calculated as always."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.calculation.results import calculate, tonnes_of
from asphalt_batch.calculation.rows import PORTION
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import (
    concat_tables,
    constant_column,
    is_blank,
    is_text,
    text_where,
    unique_values,
    with_blank_columns,
)
from asphalt_batch.common.notation import INCOMPLETE_GAPS
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.projection import parts as splitting
from asphalt_batch.projection.places import ScenarioPlaces
from asphalt_batch.projection.scenarios import SOURCE, Change, Measure
from asphalt_batch.settings import MethodSettings
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.sheets.shared import activity_sheet
from asphalt_batch.sources import SOURCES

# A column that numbers the rows before measures split them, so that notes count each once.
ROW_NUMBER = "row_number"
# Figures that differ by less than this share are the same, but for floating-point noise.
TOLERANCE = 1e-9
# The columns that every sheet has, which a move to another source keeps.
_COMMON_KEYS = {column.key for column in activity_sheet("", "", "", "").columns}
# For a changed column, another that describes the old state, and could hide the change.
_SUPERSEDED = {
    "control": "control_pct",
    "diluent_vol_pct": "diluent_wt_pct",
    "diluent_wt_pct": "diluent_vol_pct",
    "amount_t": "amount_m3",
}


class Applied(NamedTuple):
    """All the parts after a measure, with `changed` True where it acted, and notes about it."""

    parts: pd.DataFrame
    notes: list[Message]


def note_about(measure: Measure, name: str, **values: object) -> Message:
    """A message that has the measure's name as its title, at the measure's first cell."""
    note = message(name, source=SHEET_NAMES[measure.source], **values)
    return note._replace(title=measure.name).at(measure.sheet, next(iter(measure.cells), ""))


def count_rows(parts: pd.DataFrame) -> str:
    """Such as '3 rows', however many parts they have."""
    return count_of(parts[ROW_NUMBER].nunique() if ROW_NUMBER in parts else len(parts), "row")


def apply_to_parts(
    parts: pd.DataFrame, measure: Measure, places: ScenarioPlaces, methods: MethodSettings
) -> Applied:
    """Split off the parts that the measure reaches, and change them."""
    bits = splitting.month_bits(measure.months) or splitting.ALL_MONTHS
    inside, outside = splitting.shares_inside_and_outside(parts, bits, methods)
    reach = measure.share * measure.effectiveness
    is_of_source = (parts.source == measure.source).to_numpy()
    is_matched = is_of_source & places.fits(measure.regions, parts) & (inside * reach > 0)
    is_matched &= places.at_facilities(measure.facilities, parts)
    notes = list(_notes_on_matching(parts, is_of_source, is_matched, measure, places))
    old = parts[is_matched & (parts.notation == "")]
    if old.empty:
        notes.append(note_about(measure, "measure-matches-nothing"))
        return Applied(parts.assign(changed=False), notes)

    new, notes_on_changes = _changed_rows(old, measure, methods)
    notes += notes_on_changes
    if new.empty:
        return Applied(parts.assign(changed=False), notes)

    # A row that is reached has up to three parts: other months, the rest of these, and the change.
    is_reached = parts.index.isin(new.index)
    own_bits = parts.months.to_numpy()
    pieces = [
        (np.where(is_reached, outside, 1), np.where(is_reached, own_bits & ~bits, own_bits)),
        (np.where(is_reached, inside * (1 - reach), 0), own_bits & bits),
    ]
    tables = []
    for shares, its_bits in pieces:
        kept = np.flatnonzero(shares > 0)
        piece = splitting.take_parts(parts, kept, shares[kept])
        tables.append(piece.assign(months=its_bits[kept], changed=False))
    piece = splitting.take_parts(new, np.arange(len(new)), inside[new.index] * reach)
    tables.append(piece.assign(months=piece.months & bits, changed=True))
    return Applied(concat_tables(tables), notes)


def _notes_on_matching(
    parts: pd.DataFrame,
    is_of_source: Mask,
    is_matched: Mask,
    measure: Measure,
    places: ScenarioPlaces,
) -> Iterator[Message]:
    """Name what the measure is meant for, but cannot reach."""
    without_number = parts[is_matched & parts.notation.isin(INCOMPLETE_GAPS)]
    if len(without_number):
        regions = join_words(unique_values(without_number.region))
        rows = count_rows(without_number)
        yield note_about(measure, "measure-rows-not-estimated", rows=rows, regions=regions)
    if measure.facilities and is_matched.any():
        matched = set(unique_values(parts.facility[is_matched]))
        if missed := [name for name in measure.facility_names if name not in matched]:
            yield note_about(measure, "measure-facility-without-rows", names=join_words(missed))
    if not measure.regions:
        return
    of_source = parts[is_of_source]
    regions_of_source = unique_values(of_source.region)
    absent = []
    for name in measure.regions:
        reached = unique_values(of_source.region[places.fits([name], of_source)])
        unsplit = [
            region
            for region in regions_of_source
            if region not in reached and places.names_part_of(name, region)
        ]
        if unsplit:
            yield note_about(measure, "measure-not-split", place=name, regions=join_words(unsplit))
        elif not reached:
            absent.append(name)
    if absent and is_matched.any():
        yield note_about(measure, "measure-region-without-rows", regions=join_words(absent))


def _changed_rows(
    old: pd.DataFrame, measure: Measure, methods: MethodSettings
) -> tuple[pd.DataFrame, list[Message]]:
    """Those of the rows that the measure changes, with their labels and their new values."""
    moves = measure.new_source != measure.source
    new = _moved(old, measure, methods) if moves else old
    changes = [change for change in measure.changes if change.key != SOURCE]
    stated_keys = {change.key for change in changes}
    is_changed = np.full(len(old), moves)
    cleared: dict[str, Mask] = {}
    # Limits come last, as they may have to calculate the row with its other new values.
    for change in sorted(changes, key=lambda change: change.at_most):
        is_choice = isinstance(change.value, str)
        new = with_blank_columns(new, *(([change.key], []) if is_choice else ([], [change.key])))
        superseded = _SUPERSEDED.get(change.key, "")
        superseded = superseded if superseded in new and superseded not in stated_keys else ""
        differs = _needs_change(new, change, superseded, methods)
        if superseded:
            cleared[superseded] = differs & ~is_blank(new[superseded])
        new = _with_value(new, differs, change, superseded)
        is_changed |= differs
    if not is_changed.any():
        return new[:0], [note_about(measure, "measure-already-met")]

    notes = []
    for problem, labels in _new_errors(old[is_changed], new[is_changed], measure, methods):
        rows = count_rows(old.loc[labels])
        notes.append(note_about(measure, "measure-breaks-rule", rows=rows, problem=problem.found))
        is_changed &= ~old.index.isin(labels)
    columns = SOURCES[measure.new_source].sheet.by_key
    for key, was_cleared in cleared.items():
        if key in columns and (was_cleared & is_changed).any():
            values = {"rows": count_rows(old[was_cleared & is_changed])}
            notes.append(
                note_about(measure, "measure-clears-column", column=columns[key].header(), **values)
            )
    if "control" in stated_keys and not moves:
        described = with_blank_columns(old[is_changed], ["control"], ["control_pct"])
        unknown = described[is_blank(described.control) & is_blank(described.control_pct)]
        if len(unknown):
            notes.append(note_about(measure, "measure-control-unknown", rows=count_rows(unknown)))
    elif not moves and is_changed.any():
        notes += _default_value_notes(old[is_changed], measure, methods)
    return new[is_changed], notes


def _default_value_notes(
    rows: pd.DataFrame, measure: Measure, methods: MethodSettings
) -> Iterator[Message]:
    """Name each changed column for which these rows had only a default value before."""
    results = calculate(SOURCES.values(), rows.reset_index(drop=True), methods)
    for change in measure.changes:
        column = SOURCES[measure.source].sheet.by_key.get(change.key)
        if not column or column.additive:
            continue
        names = column.name, column.header()
        with_default = [
            number
            for number, basis in enumerate(results.bases)
            if any(assumption.column in names for assumption in basis.assumptions)
        ]
        lines = results.emissions[results.emissions.basis.isin(with_default)]
        if len(lines):
            count = count_rows(rows.take(lines.position.unique()))
            yield note_about(measure, "measure-value-unknown", column=column.name, rows=count)


def _moved(rows: pd.DataFrame, measure: Measure, methods: MethodSettings) -> pd.DataFrame:
    """The rows as tonnes of the new source, without the old source's details."""
    source = SOURCES[measure.source]
    # A filled row keeps its weight, which must not be applied twice.
    unweighted = rows.drop(columns="fill_weight", errors="ignore").reset_index(drop=True)
    tonnes = tonnes_of([source], unweighted, methods)
    details = [key for key in source.sheet.record_keys if key in rows and key not in _COMMON_KEYS]
    blank = constant_column("", rows.index)
    rows = rows.assign(**{key: blank if is_text(rows[key]) else np.nan for key in details})
    return rows.assign(
        source=constant_column(measure.new_source, rows.index),
        **{SOURCES[measure.new_source].sheet.primary: tonnes * measure.ratio},
    )


def _value_in_parts(rows: pd.DataFrame, change: Change) -> pd.Series | float:
    """A new number. An amount or hours are for the whole row, so each part gets its portion."""
    number = float(change.value)
    return number * rows[PORTION] if change.key in splitting.SHARED_KEYS else number


def _needs_change(
    rows: pd.DataFrame, change: Change, superseded: str, methods: MethodSettings
) -> Mask:
    """The rows that do not have the value yet, or that are above the limit."""
    column = rows[change.key]
    if isinstance(change.value, str):
        return (column != change.value).to_numpy()
    value = _value_in_parts(rows, change)
    is_unknown = is_blank(column)
    if superseded:
        is_unknown = is_unknown | ~is_blank(rows[superseded])
    differs = ~np.isclose(column, value, rtol=TOLERANCE, atol=0)
    if not change.at_most:
        return differs | is_unknown
    is_above = np.array(differs & (column > value))
    if is_unknown.any():
        # A default, or the same thing in another unit, may be below the limit already.
        unknown = rows[is_unknown].reset_index(drop=True)
        at_limit = _with_value(unknown, np.ones(len(unknown), bool), change, superseded)
        before, after = (
            calculate(SOURCES.values(), table, methods).kg for table in (unknown, at_limit)
        )
        rises = after.reindex_like(before) > before * (1 + TOLERANCE)
        is_above[is_unknown] = ~rises.any(axis="columns")
    return is_above


def _with_value(rows: pd.DataFrame, where: Mask, change: Change, superseded: str) -> pd.DataFrame:
    if isinstance(change.value, str):
        columns = {change.key: text_where(where, change.value, rows[change.key])}
    else:
        columns = {change.key: rows[change.key].mask(where, _value_in_parts(rows, change))}
    if superseded:
        columns[superseded] = rows[superseded].mask(where)
    return rows.assign(**columns)


def _new_errors(
    old: pd.DataFrame, new: pd.DataFrame, measure: Measure, methods: MethodSettings
) -> Iterator[tuple[Message, pd.Index]]:
    """Each error that the changed rows have and the old ones had not, with the rows' labels."""
    if measure.new_source != measure.source:
        sheet = SOURCES[measure.new_source].sheet
        for column in sheet.columns:
            if column.required or column.key == sheet.primary:
                lacking = new.index[is_blank(new[column.key])] if column.key in new else new.index
                if len(lacking):
                    yield message("measure-needs-column", column=column.name), lacking
                    return
    if errors := _errors(new, measure.new_source, methods):
        known = _errors(old, measure.source, methods)
        for problem, labels in errors.items():
            if len(newly_broken := labels.difference(known.get(problem, labels[:0]))):
                yield problem, newly_broken


def _errors(rows: pd.DataFrame, source: str, methods: MethodSettings) -> dict[Message, pd.Index]:
    problems = SOURCES[source].problems(rows.assign(unreadable=0), methods)
    return {problem: labels for problem, _, labels in problems if problem.severity == "error"}
