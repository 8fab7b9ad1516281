"""Splitting a change of emissions into amount, plant details and method, for each facility.

The method is changed first, then the amount at the earlier emission per tonne. What is left comes
from the plant's details, so the three parts always add up to the change.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import with_one_spelling
from asphalt_batch.analysis.changes import Comparison
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.calculation.results import calculate
from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask, group_rows
from asphalt_batch.common.frames import (
    concat_tables,
    labels_of,
    map_categories,
    text_where,
    unique_values,
)
from asphalt_batch.common.periods import months_of
from asphalt_batch.factors.local import ALL_YEARS
from asphalt_batch.sheets import ACTIVITY_SHEETS, DESCRIPTIVE_COLUMNS, VENTED
from asphalt_batch.sources import SOURCES
from asphalt_batch.units import parse_unit
from asphalt_batch.units.constants import M2_PER_SQUARE

PARTS = ["from_amount_kg", "from_details_kg", "from_method_kg"]
# The columns that describe a plant or its product, by key. A tank's name only says which it is.
TEXT_DETAILS = {key: column for key, column in DESCRIPTIVE_COLUMNS.items() if key != "tank"}
NUMBER_DETAILS = {
    column.key: column
    for sheet in ACTIVITY_SHEETS
    for column in sheet.columns
    if column.type == "number"
    and not column.additive
    and column.key not in ("uncertainty_pct", "hours")
}
PLANT_KEYS = ["region", "source", "facility", "tank"]
_NEEDED = [*PLANT_KEYS, "period", "tonnes", *TEXT_DETAILS, *NUMBER_DETAILS]
# A part that is less than this share of its figure comes from the order of a sum.
_ROUNDING = 1e-12


def causes_of(comparison: Comparison, inventory: Inventory, later_year: str) -> pd.DataFrame:
    """The table of `split_changes` for a comparison. Its parts add up to `change_kg`."""
    rows, row_kg = inventory.rows, inventory.kg[comparison.pollutant].to_numpy()
    tonnes, is_compared = rows.tonnes.to_numpy(), ~np.isnan(comparison.row_shares)
    has_activity = ~np.isnan(row_kg) | ~np.isnan(tonnes)
    row, side = np.nonzero(is_compared & has_activity[:, np.newaxis])
    share = comparison.row_shares[row, side]
    kg = np.nan_to_num(row_kg[row]) * share
    method_ratio = _method_ratio(row, comparison.pollutant, inventory, later_year)
    columns: dict[str, Any] = {key: rows[key].array[row] for key in _NEEDED if key in rows}
    columns.update(
        is_later=side == 1,
        is_spread=is_compared[row].all(axis=1),
        tonnes=tonnes[row] * share,
        kg=kg * method_ratio,
        from_method_kg=kg * (method_ratio - 1),
    )
    return split_changes(pd.DataFrame(columns, copy=False))


def format_detail(key: str, value: float, in_us_units: bool) -> str:
    """One of the NUMBER_DETAILS, such as '160 °C', or '' if it is blank."""
    column = NUMBER_DETAILS[key]
    unit = column.unit
    if in_us_units and column.us_unit:
        unit = column.us_unit
        value = parse_unit(unit, column.kinds).from_internal(value)
    return "" if np.isnan(value) else f"{value:.4g}{'' if unit in ('', '%') else ' '}{unit}"


def _method_ratio(positions: Ints, pollutant: str, inventory: Inventory, later_year: str) -> Floats:
    """For each row, its emission with the local factors of `later_year`, over that with its own."""
    factors, ratio = inventory.local.factors, np.ones(len(positions))
    dated_sources = {factor.source for factor in factors if factor.years != ALL_YEARS}
    if not dated_sources:
        return ratio
    lines = inventory.rows.take(positions)
    chosen = (lines.source.isin(dated_sources) & (lines.year != later_year)).to_numpy()
    if not chosen.any():
        return ratio
    rows = lines[chosen].reset_index(drop=True)
    # An inventory keeps each row's tonnes and area, and not the cells that they came from.
    rows = rows.assign(
        amount_t=rows.tonnes,
        melted_t=rows.tonnes.where(rows.area_m2.isna()),
        felt_squares=rows.area_m2 / M2_PER_SQUARE,
    )
    moved = rows.assign(period=map_categories(rows.period, lambda text: later_year + text[4:]))
    own_kg, moved_kg = (
        calculate(SOURCES.values(), table, inventory.settings.methods, factors).kg.reindex(
            columns=[pollutant]
        )[pollutant]
        for table in (rows, moved)
    )
    ratio[chosen] = (moved_kg / own_kg.where(own_kg > 0)).fillna(1)
    return ratio


def causes_of_revisions(before: Inventory, after: Inventory, changes: pd.DataFrame) -> pd.DataFrame:
    """The table of `split_changes` by period and pollutant, for the figures in `changes`.

    Both inventories must be computed with the same method.
    """
    figure_keys = ["region", "period", "source", "pollutant"]
    sides = []
    for inventory in (before, after):
        rows = inventory.rows.filter(_NEEDED).assign(
            region=with_one_spelling(inventory.rows.region, unique_values(changes.region)),
        )
        rows = rows.reset_index(names="position").merge(changes[figure_keys])
        kg = inventory.emissions[["position", "pollutant", "kg"]]
        rows = _with_activity(rows.merge(kg, how="left"))
        sides.append(rows.assign(is_later=inventory is after, from_method_kg=0.0))
    lines = concat_tables(sides)
    lines["facility"] = with_one_spelling(lines.facility)
    return split_changes(lines, "period", "pollutant")


def _with_activity(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows with an emission or an amount. A row adds 0 to a total that it has no `kg` for.

    So a pollutant that a newly given fuel brings into the total comes from the plant's details.
    """
    return rows[rows.kg.notna() | rows.tonnes.notna()].fillna({"kg": 0.0})


def split_changes(lines: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The PARTS of the change of each region, source, facility and tank, and of any other `keys`.

    `lines` are activity rows with `is_later`, their `kg` under the later method, and how much of
    that is `from_method_kg`. The result also has `rows`, `tonnes`, `kg` and each detail that is in
    use, twice: with the endings `_before` and `_after`. If the details changed once, within
    one of the periods, `since` is the first month with the new ones.
    """
    is_later = lines.is_later.to_numpy(bool)
    lines = _pool_unnamed(lines, is_later, keys)
    plant_labels = [labels_of(lines[key]) for key in (*keys, *PLANT_KEYS)]
    plant, first_rows = group_rows(*plant_labels)
    count = len(first_rows)
    table: dict[str, Any] = {key: lines[key].array[first_rows] for key in (*keys, *PLANT_KEYS)}
    table["from_method_kg"] = _sums(plant, lines.from_method_kg.to_numpy(), count)
    if "is_spread" in lines:
        # Both periods are parts of the same reported quarter or year.
        table["is_spread"] = _sums(plant, ~lines.is_spread.to_numpy(), count) == 0

    texts = {key: labels for key in TEXT_DETAILS if any((labels := labels_of(lines[key])).names)}
    numbers = {key: lines[key].to_numpy() for key in NUMBER_DETAILS if key in lines}
    numbers = {key: values for key, values in numbers.items() if not np.isnan(values).all()}
    number_codes = [pd.factorize(values, use_na_sentinel=False)[0] for values in numbers.values()]
    kind = group_rows(*plant_labels, *texts.values())[0]
    exact_kind = group_rows(*plant_labels, *texts.values(), *number_codes)[0]
    is_kept, is_exactly_kept = (
        np.isin(ids, ids[is_later]) & np.isin(ids, ids[~is_later]) for ids in (kind, exact_kind)
    )
    months = labels_of(map_categories(lines.period, lambda period: months_of(period)[0]))
    since = _month_of_step(plant, kind, is_kept, months, count)
    exactly_since = _month_of_step(plant, exact_kind, is_exactly_kept, months, count)
    table["since"] = np.where(since != "", since, exactly_since)
    table["is_partly_same"] = _sums(plant, is_kept, count) > 0
    # After a step, a mean over the old and the new rows would be a number that nobody reported.
    is_unchanged = is_exactly_kept & (exactly_since != "")[plant]

    tonnes, kg = lines.tonnes.to_numpy(), lines.kg.to_numpy()
    # A plant is described by its largest row of a kind that the other period does not have.
    order = np.lexsort((-np.nan_to_num(tonnes), is_kept))

    def describe(chosen: Ints) -> dict[str, np.ndarray]:
        own = plant[chosen]
        has_tonnes = _sums(own, np.isnan(tonnes[chosen]), count) == 0
        columns = {
            "rows": _sums(own, np.ones(len(own)), count),
            "kg": _sums(own, kg[chosen], count),
            "tonnes": np.where(has_tonnes, _sums(own, tonnes[chosen], count), np.nan),
        }
        for key, values in numbers.items():
            changed = _means(own, np.where(is_unchanged, np.nan, values)[chosen], count)
            has_changed = _sums(own, ~is_unchanged[chosen], count) > 0
            columns[key] = np.where(has_changed, changed, _means(own, values[chosen], count))
        described, firsts = np.unique(own, return_index=True)
        for key, labels in texts.items():
            columns[key] = np.full(count, "", object)
            columns[key][described] = np.array(labels.names, object)[labels.codes[chosen[firsts]]]
        return columns

    before, after = describe(order[~is_later[order]]), describe(order[is_later[order]])
    # A tank also breathes while it stands, so its emission is not in proportion to its throughput.
    is_only_amount = table["source"].isin(VENTED) & ~np.isclose(before["tonnes"], after["tonnes"])
    for key in texts:
        is_only_amount &= before[key] == after[key]
    for key in numbers:
        is_only_amount &= np.isclose(before[key], after[key], equal_nan=True)
    is_only_amount |= (before["rows"] == 0) | (after["rows"] == 0) | (before["tonnes"] == 0)
    change = after["kg"] - before["kg"]
    growth = after["tonnes"] / np.where(before["tonnes"] > 0, before["tonnes"], np.nan) - 1
    from_amount = np.where(is_only_amount, change, np.nan_to_num(before["kg"] * growth))
    rounding = _ROUNDING * np.maximum(before["kg"], after["kg"])
    for name, part in (("from_amount_kg", from_amount), ("from_details_kg", change - from_amount)):
        table[name] = np.where(np.abs(part) > rounding, part, 0.0)
    for ending, columns in (("before", before), ("after", after)):
        table |= {f"{key}_{ending}": values for key, values in columns.items()}
    return pd.DataFrame(table, copy=False)


def _month_of_step(
    plant: Ints, kind: Ints, is_kept: Mask, months: Labels, count: int
) -> np.ndarray:
    """For each plant whose rows change `kind` just once, inside a period, that month. Else ''.

    The names of `months` must be in order.
    """
    since = np.full(count, "", object)
    month = months.codes
    order = np.lexsort((month, plant))
    old, new = order[:-1], order[1:]
    is_step = (plant[old] == plant[new]) & (kind[old] != kind[new])
    old, new = old[is_step], new[is_step]
    # Two kinds in one month are two products, and no step.
    is_only_step = (month[old] != month[new]) & (np.bincount(plant[new])[plant[new]] == 1)
    steps = new[is_only_step & (is_kept[old] != is_kept[new])]
    since[plant[steps]] = months[steps].tolist()
    return since


def _pool_unnamed(lines: pd.DataFrame, is_later: np.ndarray, keys: Sequence[str]) -> pd.DataFrame:
    """Drop the facilities' names where a region gives them in only one of the two periods.

    Otherwise all of its plants would look new, or closed.
    """
    is_named = (lines.facility != "").to_numpy()
    if is_named.all() or not is_named.any():
        return lines
    place = lines.groupby([*keys, "region", "source"], observed=True).ngroup().to_numpy()
    is_pooled = np.isin(place, place[is_named & is_later]) != np.isin(
        place, place[is_named & ~is_later]
    )
    is_pooled &= np.isin(place, place[~is_named & is_later]) != np.isin(
        place, place[~is_named & ~is_later]
    )
    return lines.assign(facility=text_where(is_pooled, "", lines.facility))


def _sums(plant: Ints, values: np.ndarray, count: int) -> Floats:
    return np.bincount(plant, np.nan_to_num(values), count).astype(float)


def _means(plant: Ints, values: Floats, count: int) -> Floats:
    known = _sums(plant, ~np.isnan(values), count)
    return _sums(plant, values, count) / np.where(known > 0, known, np.nan)
