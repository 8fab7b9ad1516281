"""The published factors: one CSV table in data/ for each activity, and how to look them up.

The tables ship with the package, so tests/factors/test_tables.py validates them, not each run.
"""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Ints, Labels
from asphalt_batch.common.frames import labels_of

FOLDER = Path(__file__).parent / "data"
AP_42 = "ap-42"
# Every factor table has these columns. Its others, such as `plant` and `pollutant`, are its keys.
STANDARD_COLUMNS = ("quantity", "value", "low", "high", "unit", "rating", "role", "reference")


# A workspace stores a digest of the repr of local factors, so the names here must not change.
@dataclass(frozen=True)
class Factor:
    """One published number. `low` and `high` bound its 95% interval, if it has one."""

    table: str
    quantity: str
    # (column, value) for each key column of its table.
    keys: tuple[tuple[str, str], ...]
    value: float
    unit: str
    reference: str
    # factor (per unit of activity), abatement, share or parameter
    role: str
    low: float | None = None
    high: float | None = None
    rating: str = ""

    def key(self, name: str) -> str:
        """Its value in the key column `name`, or "" if it has none."""
        return dict(self.keys).get(name, "")

    @property
    def applies_to(self) -> str:
        """Its keys as text, such as "drum, TSP"."""
        return ", ".join(value for name, value in self.keys if value and name != "guidebook")

    @property
    def is_local(self) -> bool:
        return self.table == "local"


@cache
def read_records(name: str) -> list[dict[str, str]]:
    """The lines of data/<name>.csv, each as {column: text}."""
    with (FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def read_csv(name: str) -> pd.DataFrame:
    """The table data/<name>.csv, with text in every cell and "" for a blank."""
    return pd.DataFrame(read_records(name), dtype=object)


@cache
def key_columns(name: str) -> list[str]:
    return [column for column in read_records(name)[0] if column not in STANDARD_COLUMNS]


@cache
def table(name: str) -> tuple[Factor, ...]:
    """Every line of the factor table data/<name>.csv, as a `Factor`."""
    keys = key_columns(name)
    return tuple(
        Factor(
            table=name,
            quantity=record["quantity"],
            keys=tuple([(key, record[key]) for key in keys]),
            value=float(record["value"] or "nan"),
            unit=record["unit"],
            reference=record["reference"],
            role=record["role"],
            low=float(record["low"]) if record["low"] else None,
            high=float(record["high"]) if record["high"] else None,
            rating=record["rating"],
        )
        for record in read_records(name)
    )


def select(name: str, quantity: str, **keys: str) -> list[Factor]:
    """The factors for a quantity in the table `name` that have these values in their keys."""
    return [
        factor
        for factor in table(name)
        if factor.quantity == quantity
        and all(factor.key(key) == value for key, value in keys.items())
    ]


def select_one(name: str, quantity: str, **keys: str) -> Factor:
    """As `select`, where exactly one factor must match."""
    (factor,) = select(name, quantity, **keys)
    return factor


def join(name: str, quantity: str, keys: Mapping[str, pd.Series | str]) -> Ints:
    """Left-join rows to a quantity's factors. Returns each row's index in `table(name)`, or -1.

    `keys` has one text, or a column of texts, for each key column. One that it leaves out must
    be blank in the table.
    """
    axes, positions = _lookup_array(name, quantity)
    coordinates = []
    for key, axis in axes.items():
        if key not in keys and "" not in axis:
            raise KeyError(f"In {name}.csv, '{quantity}' also needs {key}=, one of {list(axis)}.")
        values = keys.get(key, "")
        labels = Labels.of([values]) if isinstance(values, str) else labels_of(values)
        coordinate_of_text = np.array([axis.get(text, -1) for text in labels.names], int)
        coordinates.append(coordinate_of_text[labels.codes])
    return positions[tuple(coordinates)]


@cache
def _lookup_array(name: str, quantity: str) -> tuple[dict[str, dict[str, int]], Ints]:
    """Lay a quantity's factors out in an array that has an axis for each key column.

    Returns {key column: {value: its coordinate}}, and the array of indexes into `table(name)`.
    A cell with no factor has -1. So has the extra last cell of each axis, for unknown values.
    """
    axes: dict[str, dict[str, int]] = {key: {} for key in key_columns(name)}
    position_by_cell = {}
    for position, factor in enumerate(table(name)):
        if factor.quantity == quantity:
            cell = tuple(axes[key].setdefault(value, len(axes[key])) for key, value in factor.keys)
            position_by_cell[cell] = position
    positions = np.full([len(axis) + 1 for axis in axes.values()], -1, np.int64)
    for cell, position in position_by_cell.items():
        positions[cell] = position
    return axes, positions
