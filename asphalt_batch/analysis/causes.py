"""Splitting a change of emissions into amount, plant details and method, for each facility.

The method is changed first, then the amount at the earlier emission per tonne. What is left comes
from the plant's details, so the three parts always add up to the change.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pandas as pd

from asphalt_batch.analysis.activity import with_one_spelling
from asphalt_batch.analysis.changes import Comparison
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.calculation.results import calculate
from asphalt_batch.common.frames import concat_tables, map_categories, text_where, unique_values
from asphalt_batch.factors.local import ALL_YEARS
from asphalt_batch.sheets import ACTIVITY_SHEETS, DESCRIPTIVE_COLUMNS, VENTED
from asphalt_batch.sources import SOURCES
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
# A part that is less than this share of its figure comes from the order of a sum.
_ROUNDING = 1e-12


def causes_of(comparison: Comparison, inventory: Inventory, later_year: str) -> pd.DataFrame:
    """The table of `split_changes` for a comparison. Its parts add up to `change_kg`."""
    keys = ["region", "source", "period"]
    shares = comparison.shares.groupby([*keys, "is_later"], observed=True).share.sum().reset_index()
    shares["is_spread"] = shares.duplicated(keys, keep=False)
    rows = inventory.rows.assign(kg=inventory.kg[comparison.pollutant])
    lines = _with_activity(rows).merge(shares, on=keys)
    method_ratio = _method_ratio(lines, comparison.pollutant, inventory, later_year)
    kg = lines.kg * lines.share
    return split_changes(
        _needed(lines).assign(
            is_later=lines.is_later,
            is_spread=lines.is_spread,
            tonnes=lines.tonnes * lines.share,
            kg=kg * method_ratio,
            from_method_kg=kg * (method_ratio - 1),
        )
    )


def _method_ratio(
    lines: pd.DataFrame, pollutant: str, inventory: Inventory, later_year: str
) -> np.ndarray:
    """For each row, its emission with the local factors of `later_year`, over that with its own."""
    factors, ratio = inventory.local.factors, np.ones(len(lines))
    dated_sources = {factor.source for factor in factors if factor.years != ALL_YEARS}
    if not dated_sources:
        return ratio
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
        rows = _needed(inventory.rows).assign(
            period=inventory.rows.period,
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


def _needed(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.filter([*PLANT_KEYS, "tonnes", *TEXT_DETAILS, *NUMBER_DETAILS])


def split_changes(lines: pd.DataFrame, *keys: str) -> pd.DataFrame:
    """The PARTS of the change of each region, source, facility and tank, and of any other `keys`.

    `lines` are activity rows with `is_later`, their `kg` under the later method, and how much of
    that is `from_method_kg`. The result also has `rows`, `tonnes`, `kg` and each detail that is in
    use, twice: with the endings `_before` and `_after`.
    """
    is_later = lines.is_later.to_numpy(bool)
    lines = _pool_unnamed(lines, is_later, keys)
    plants = lines.groupby([*keys, *PLANT_KEYS], observed=True)
    table = plants.from_method_kg.sum().reset_index()
    plant = plants.ngroup().to_numpy()
    if "is_spread" in lines:
        # Both periods are parts of the same reported quarter or year.
        table["is_spread"] = plants.is_spread.all().to_numpy()

    texts = [key for key in TEXT_DETAILS if any(unique_values(lines[key]))]
    numbers = [key for key in NUMBER_DETAILS if key in lines and lines[key].notna().any()]
    # A plant is described by its largest row of a kind that the other period does not have.
    kind = lines.groupby([plant, *texts], observed=True).ngroup().to_numpy()
    is_kept = np.isin(kind, kind[is_later]) & np.isin(kind, kind[~is_later])
    order = np.lexsort((-lines.tonnes.fillna(0), is_kept))
    lines = lines.assign(plant_number=plant).take(order)
    before = _describe(lines[~is_later[order]], texts, numbers, table.index)
    after = _describe(lines[is_later[order]], texts, numbers, table.index)

    change = after.kg - before.kg
    from_amount = before.kg * (after.tonnes / before.tonnes.where(before.tonnes > 0) - 1)
    has_same_details = (before[texts].to_numpy() == after[texts].to_numpy()).all(axis=1)
    has_same_details &= np.isclose(before[numbers], after[numbers], equal_nan=True).all(axis=1)
    # A tank also breathes while it stands, so its emission is not in proportion to its throughput.
    is_only_amount = (
        table.source.isin(VENTED) & has_same_details & ~np.isclose(before.tonnes, after.tonnes)
    )
    is_only_amount |= (before.rows == 0) | (after.rows == 0) | (before.tonnes == 0)
    from_amount = from_amount.fillna(0).mask(is_only_amount, change)
    rounding = _ROUNDING * np.maximum(before.kg, after.kg)
    parts = pd.DataFrame({"from_amount_kg": from_amount, "from_details_kg": change - from_amount})
    parts = parts.where(parts.abs().gt(rounding, axis="index"), 0.0)
    parts["is_partly_same"] = np.isin(table.index, plant[is_kept])
    return pd.concat(
        [table, parts, before.add_suffix("_before"), after.add_suffix("_after")], axis="columns"
    )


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


def _describe(
    lines: pd.DataFrame, texts: list[str], numbers: list[str], plants: pd.Index
) -> pd.DataFrame:
    """Each plant's sums in one period, the texts of its first row, and its mean numbers."""
    plant = lines.plant_number.to_numpy()

    def sums(values: np.ndarray) -> np.ndarray:
        return np.bincount(plant, np.nan_to_num(values), len(plants)).astype(float)

    def mean(values: np.ndarray) -> np.ndarray:
        count = sums(~np.isnan(values))
        return sums(values) / np.where(count > 0, count, np.nan)

    tonnes = lines.tonnes.to_numpy()
    has_tonnes = sums(np.isnan(tonnes)) == 0
    columns = {
        "rows": sums(np.ones(len(lines))),
        "kg": sums(lines.kg.to_numpy()),
        "tonnes": np.where(has_tonnes, sums(tonnes), np.nan),
        **{key: mean(lines[key].to_numpy()) for key in numbers},
    }
    described, first_rows = np.unique(plant, return_index=True)
    for key in texts:
        columns[key] = np.full(len(plants), "", object)
        columns[key][described] = lines[key].to_numpy()[first_rows]
    return pd.DataFrame(columns, plants)
