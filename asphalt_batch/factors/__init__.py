"""Cited factors: one CSV table for each activity, checked as it is loaded, and their join."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pandera.pandas as pa

from asphalt_batch.arrays import Ints, Labels
from asphalt_batch.frames import labels_of

FOLDER = Path(__file__).parent / "data"
_NUMBERS = ["value", "low", "high"]
# Every other column of a table is a key.
SCHEMA = pa.DataFrameSchema(
    {
        "quantity": pa.Column(),
        **{name: pa.Column(float, nullable=True) for name in _NUMBERS},
        "unit": pa.Column(),
        "rating": pa.Column(checks=pa.Check.isin(["", *"ABCDE"])),
        "role": pa.Column(checks=pa.Check.isin(["factor", "abatement", "share", "parameter"])),
        "reference": pa.Column(checks=pa.Check.ne("")),
    },
    checks=pa.Check(
        lambda table: not ((table.low > table.value) | (table.high < table.value)).any(),
        name="the interval holds the value",
    ),
)


@dataclass(frozen=True)
class Factor:
    """One published number. `low` and `high` bound its 95% interval, if it has one."""

    table: str
    quantity: str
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
        return dict(self.keys).get(name, "")

    @property
    def applies_to(self) -> str:
        shown = (value for name, value in self.keys if value and name != "guidebook")
        return ", ".join(shown)

    @property
    def is_local(self) -> bool:
        return self.table == "local"


@cache
def read(name: str) -> pd.DataFrame:
    """Any table of the folder, as text."""
    return pd.read_csv(FOLDER / f"{name}.csv", dtype=object, keep_default_na=False)


@cache
def frame(name: str) -> pd.DataFrame:
    text = read(name)
    numbers = {key: [float(cell or "nan") for cell in text[key]] for key in _NUMBERS}
    return SCHEMA.validate(text.assign(**numbers), inplace=True)


def keys_of(name: str) -> list[str]:
    return [column for column in read(name).columns if column not in SCHEMA.columns]


@cache
def table(name: str) -> tuple[Factor, ...]:
    """The rows of `frame`, as values that a result can cite."""
    keys = keys_of(name)
    return tuple(
        Factor(
            name,
            row["quantity"],
            tuple((key, row[key]) for key in keys),
            row["value"],
            row["unit"],
            row["reference"],
            row["role"],
            None if np.isnan(row["low"]) else row["low"],
            None if np.isnan(row["high"]) else row["high"],
            row["rating"],
        )
        for row in frame(name).to_dict("records")
    )


def select(name: str, quantity: str, **keys: str) -> list[Factor]:
    return [
        factor
        for factor in table(name)
        if factor.quantity == quantity and all(factor.key(k) == v for k, v in keys.items())
    ]


def one(name: str, quantity: str, **keys: str) -> Factor:
    (factor,) = select(name, quantity, **keys)
    return factor


def guidebook_editions() -> list[str]:
    return sorted(set(read("hot_mix").guidebook) - {""}, reverse=True)


def join(name: str, quantity: str, keys: Mapping[str, pd.Series | str]) -> Ints:
    """Each row's position in a table, or -1. A key that is not named must be blank there."""
    given = [keys.get(key, "") for key in keys_of(name)]
    labels = [Labels.of([each]) if isinstance(each, str) else labels_of(each) for each in given]
    joined = _joined(name, quantity, tuple(own.names for own in labels))
    return joined[tuple(own.codes for own in labels)]


@cache
def _joined(name: str, quantity: str, values: tuple[tuple[str, ...], ...]) -> Ints:
    """Joins each combination of the keys' values once, however many rows share it."""
    keys, published = keys_of(name), frame(name)
    cases = pd.DataFrame(list(product(*values)), columns=keys, dtype=object)
    candidates = published.loc[published.quantity == quantity, keys].reset_index(names="position")
    joined = cases.merge(candidates, how="left", on=keys, validate="m:1")
    return joined.position.fillna(-1).to_numpy(np.int64).reshape([len(each) for each in values])
