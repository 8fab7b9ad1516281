"""Cited factors: one CSV table for each activity, checked as it is loaded, and their join."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
import pandera.pandas as pa

from asphalt_batch.common.arrays import Ints, Labels
from asphalt_batch.common.frames import labels_of

FOLDER = Path(__file__).parent / "data"
AP_42 = "ap-42"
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
    return [*sorted(set(read("hot_mix").guidebook) - {""}, reverse=True), AP_42]


def join(name: str, quantity: str, keys: Mapping[str, pd.Series | str]) -> Ints:
    """Each row's position in a table, or -1. A key that is not named must be blank there."""
    choices, positions = _joined(name, quantity)
    at = []
    for key, known in choices.items():
        own = keys.get(key, "")
        labels = Labels.of([own]) if isinstance(own, str) else labels_of(own)
        at.append(np.array([known.get(text, -1) for text in labels.names], int)[labels.codes])
    return positions[tuple(at)]


@cache
def _joined(name: str, quantity: str) -> tuple[dict[str, dict[str, int]], Ints]:
    """Joins each combination of the keys' values once, however many rows share it. The positions
    have an axis for each key, which ends in -1 for any value that the table lacks."""
    published = frame(name).loc[frame(name).quantity == quantity, keys_of(name)]
    choices = {key: {v: n for n, v in enumerate(published[key].unique())} for key in keys_of(name)}
    cases = pd.DataFrame(list(product(*choices.values())), columns=list(choices), dtype=object)
    joined = cases.merge(published.reset_index(names="position"), how="left", validate="m:1")
    positions = joined.position.fillna(-1).to_numpy(np.int64)
    shape = [len(known) for known in choices.values()]
    return choices, np.pad(positions.reshape(shape), (0, 1), constant_values=-1)


def preparations(name: str) -> Iterator[object]:
    """Steps that a batch would need later, for when there is time to spare."""
    quantities = Counter(factor.quantity for factor in table(name))
    return (_joined(name, quantity) for quantity, rows in quantities.items() if rows > 1)
