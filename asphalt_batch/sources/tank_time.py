"""Hours, breathing days and turnovers belong to a tank and period, however many rows it has."""

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.calculation.rows import Rows
from asphalt_batch.calculation.source import Rule
from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.frames import map_categories, map_values, with_blank_columns
from asphalt_batch.common.periods import days_in
from asphalt_batch.common.text import name_key

_NAMES, _SIZE = ["region", "facility", "tank"], ["diameter_m", "height_m"]
_NUMBERS = [*_SIZE, "amount_t", "amount_m3", "density_kg_l", "hours", "flow_m3_h", "owner"]


def _computed(table: pd.DataFrame) -> pd.DataFrame:
    table = with_blank_columns(table, [*_NAMES, "period", "notation", "asphalt_class"], _NUMBERS)
    table = table[table.notation == ""].fillna(dict.fromkeys([*_SIZE, "owner"], 0))
    return table.assign(**{key: map_categories(table[key], name_key) for key in _NAMES})


def share_time(table: pd.DataFrame) -> pd.DataFrame:
    """For the rows of a named tank that has several in a period: the `tank_m3` pumped in them all,
    the row's `time_share`, and the `fan_hours` that fall to it if it states none.

    The rows share the period by their throughput, or equally unless each has one.
    """
    keys = [*_NAMES, "period", *_SIZE]
    rows = _computed(table)
    rows = rows[(rows.tank != "") & rows.duplicated(keys, keep=False)]
    tank = rows.groupby(keys, observed=True).ngroup()
    density = rows.density_kg_l.fillna(factors.one("vapour", "asphalt density").value)
    volume = rows.amount_m3.fillna(rows.amount_t / density)
    weight = volume.where(volume.groupby(tank).transform("sum", skipna=False) > 0, 1)
    open_weight = weight.where(rows.hours.isna())
    spare = map_values(rows.period, days_in) * 24 - rows.hours.groupby(tank).transform("sum")
    return table.assign(
        tank_m3=volume.groupby(tank).transform("sum"),
        time_share=weight / weight.groupby(tank).transform("sum"),
        fan_hours=(
            spare.clip(lower=0) * open_weight / open_weight.groupby(tank).transform("sum")
        ).fillna(0),
    )


def _as_mask(rows: Rows, found: pd.Series) -> Mask:
    return found.reindex(rows.table.index, fill_value=False).to_numpy(bool)


def _untold(rows: Rows) -> Mask:
    """Unnamed rows that may be of one tank or rack, where that would change the result."""
    own = _computed(rows.table)
    own = own[own.tank == ""]
    by_time = ((own.flow_m3_h > 0) & own.hours.isna()) | (
        ~(own.flow_m3_h > 0) & (own[_SIZE] > 0).all(axis=1)
    )
    keys = ["owner", *_NAMES, "period", "asphalt_class", *_SIZE]
    return _as_mask(rows, own[by_time].duplicated(keys, keep=False))


def _by_tank(rows: Rows, *keys: str) -> tuple[pd.DataFrame, pd.Series]:
    own = _computed(rows.table)
    own = own[(own.tank != "") & (own.period != "")]
    return own, own.groupby(["owner", *_NAMES, "period", *keys], observed=True).ngroup()


def _too_many_hours(rows: Rows) -> Mask:
    own, tank = _by_tank(rows, *_SIZE)
    limit = map_values(own.period, days_in) * 24
    over = (own.hours.groupby(tank).transform("sum") > limit + 1e-6) & (own.hours <= limit)
    return _as_mask(rows, over)


def _partly_sized(rows: Rows) -> Mask:
    own, tank = _by_tank(rows)
    sized = (own[_SIZE] > 0).all(axis=1)
    return _as_mask(rows, sized.groupby(tank).transform("any") & ~sized) & np.logical_not(
        rows.typed("diameter_m") & rows.typed("height_m")
    )


TANK_RULES = (
    Rule(
        _untold,
        ("tank", "amount_t", "flow_m3_h"),
        "error",
        "Are this row and others like it one tank, or several? One tank has the period's hours, "
        "days and turnovers once, and several tanks have them each.",
        "Name the tank of each row under Tank, a column that you can add.",
    ),
    Rule(
        _too_many_hours,
        ("hours",),
        "error",
        "The rows of this tank add up to more hours than the period has.",
        "Give each row its own hours, or leave Hours blank for the rows to share the period.",
    ),
    Rule(
        _partly_sized,
        ("diameter_m", "tank"),
        "error",
        "This tank has a size in another row of the period, but not here.",
        "Give its Diameter and Height in each row.",
    ),
)
RACK_RULE = Rule(
    _untold,
    ("hours", "flow_m3_h"),
    "error",
    "Are this row and others like it one rack, or several? With no hours, each row's fan would run "
    "for the whole period.",
    "Give the Hours for which the fan ran for each row.",
)
