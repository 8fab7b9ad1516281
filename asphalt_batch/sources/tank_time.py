"""Hours, heating cycles and turnovers belong to a tank and period, however many rows it has."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.rows import PORTION, Rows
from asphalt_batch.calculation.source import Rule
from asphalt_batch.common.arrays import Mask, group_rows
from asphalt_batch.common.frames import labels_of, map_categories, map_values, with_blank_columns
from asphalt_batch.common.periods import days_in
from asphalt_batch.common.text import name_key
from asphalt_batch.units import (
    HOURS_PER_DAY,
)

_NAMES = ["region", "facility", "tank"]
_SIZE = ["diameter_m", "height_m"]
# A column that rows have while a batch is checked. A rule compares rows of one workbook only.
_WORKBOOK = "workbook_number"
_THROUGHPUT = ["amount_t", "amount_m3", "density_kg_l"]
_NUMBERS = [*_SIZE, *_THROUGHPUT, "hours", "cycles", "flow_m3_h", PORTION, _WORKBOOK]
# A sum of hours may exceed the period by this much through floating-point noise.
_HOURS_TOLERANCE = 1e-6


def _rows_that_may_share(table: pd.DataFrame) -> pd.DataFrame | None:
    """The rows that have the names and period of another row, or None if there are none.

    Rows with a notation key are left out. The result has all columns of `_NAMES` and `_NUMBERS`,
    with names in a form that ignores case and spacing, and 0 for a blank size.
    """
    keys = [labels_of(table[key]).map(name_key) for key in (*_NAMES, "period") if key in table]
    group_of_row, _ = group_rows(*keys)
    has_company = np.bincount(group_of_row)[group_of_row] > 1
    if not has_company.any():
        return None
    texts = [*_NAMES, "period", "notation", "asphalt_class"]
    table = with_blank_columns(table[has_company], texts, _NUMBERS)
    table = table[table.notation == ""].fillna(dict.fromkeys([*_SIZE, _WORKBOOK], 0))
    return table.assign(**{key: map_categories(table[key], name_key) for key in _NAMES})


def share_time(table: pd.DataFrame) -> pd.DataFrame:
    """Share a period among the rows of a named tank, by throughput, or equally if one has none.

    Adds four columns, which are blank or absent for a tank with only one row in the period:
        tank_m3     The volume pumped in all the tank's rows.
        time_share  The row's share of the period, from 0 to 1.
        fan_hours   For a row with no Hours, its share of the hours that the other rows leave.
        tank_cycles The tank's heating cycles in the period, if any of its rows gives them.
    """
    rows = _rows_that_may_share(table)
    if rows is None:
        return table
    keys = [*_NAMES, "period", *_SIZE]
    rows = rows[(rows.tank != "") & rows.duplicated(keys, keep=False)]
    tank = rows.groupby(keys, observed=True).ngroup()

    def tank_total(values: pd.Series) -> pd.Series:
        return values.groupby(tank).transform("sum")

    density = rows.density_kg_l.fillna(factors.select_one("vapour", "asphalt density").value)
    volume = rows.amount_m3.fillna(rows.amount_t / density)
    all_have_volume = volume.groupby(tank).transform("sum", skipna=False) > 0
    weight = volume.where(all_have_volume, rows[PORTION].fillna(1))
    weight_if_no_hours = weight.where(rows.hours.isna())
    spare_hours = (_hours_in_period(rows) - tank_total(rows.hours)).clip(lower=0)
    return table.assign(
        tank_m3=tank_total(volume),
        time_share=weight / tank_total(weight),
        fan_hours=(spare_hours * weight_if_no_hours / tank_total(weight_if_no_hours)).fillna(0),
        tank_cycles=rows.cycles.fillna(rows.cycles.groupby(tank).transform("max")),
    )


def _hours_in_period(table: pd.DataFrame) -> np.ndarray:
    return map_values(table.period, days_in) * HOURS_PER_DAY


def tank_rules(rows: Rows) -> Iterator[Rule]:
    """The rules for several rows that are, or may be, of one tank."""
    table = _rows_that_may_share(rows.table)
    if table is None:
        return
    is_ambiguous = _as_mask(rows, _may_be_one_unit(table))
    yield Rule("tank-ambiguous", is_ambiguous, ("tank", "amount_t", "flow_m3_h"))

    named = table[(table.tank != "") & (table.period != "")]
    tank_keys = [_WORKBOOK, *_NAMES, "period"]
    limit = _hours_in_period(named)
    total_hours = named.groupby([*tank_keys, *_SIZE], observed=True).hours.transform("sum")
    # A row that exceeds the period by itself breaks another rule.
    is_over = (total_hours > limit + _HOURS_TOLERANCE) & (named.hours <= limit)
    yield Rule("hours-exceed-period.in-total", _as_mask(rows, is_over), ("hours",))

    if named.cycles.notna().any():
        cycles = named.groupby([*tank_keys, *_SIZE], observed=True).cycles
        differ = (cycles.transform("nunique") > 1) & named.cycles.notna()
        yield Rule("heating-cycles-differ", _as_mask(rows, differ), ("cycles",))

    has_size = (named[_SIZE] > 0).all(axis=1)
    tank = named.groupby(tank_keys, observed=True).ngroup()
    sized_elsewhere = _as_mask(rows, has_size.groupby(tank).transform("any") & ~has_size)
    size_provided = rows.is_provided("diameter_m") & rows.is_provided("height_m")
    yield Rule("tank-size-missing", sized_elsewhere & ~size_provided, ("diameter_m", "tank"))


def rack_rules(rows: Rows) -> Iterator[Rule]:
    """The rule for several rows that may be of one loading rack."""
    table = _rows_that_may_share(rows.table)
    if table is not None:
        yield Rule(
            "rack-ambiguous", _as_mask(rows, _may_be_one_unit(table)), ("hours", "flow_m3_h")
        )


def _may_be_one_unit(table: pd.DataFrame) -> pd.Series:
    """True for unnamed rows that may be of one tank or rack, where that would change the result."""
    unnamed = table[table.tank == ""]
    fan_runs = unnamed.flow_m3_h > 0
    has_size = (unnamed[_SIZE] > 0).all(axis=1)
    depends_on_time = (fan_runs & unnamed.hours.isna()) | (~fan_runs & has_size)
    keys = [_WORKBOOK, *_NAMES, "period", "asphalt_class", *_SIZE]
    return unnamed[depends_on_time].duplicated(keys, keep=False)


def _as_mask(rows: Rows, flags: pd.Series) -> Mask:
    """Turn True or False for some of the rows into a mask for all of them."""
    return flags.reindex(rows.table.index, fill_value=False).to_numpy(bool)
