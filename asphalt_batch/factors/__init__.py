"""Cited factors, one CSV table for each activity, and their loader."""

from __future__ import annotations

import csv
import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from asphalt_batch.records import Ints, Labels, group

if TYPE_CHECKING:
    import pandas as pd

FOLDER = Path(__file__).parent
_NOT_KEYS = ("quantity", "value", "unit", "low", "high", "rating", "role", "reference")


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


def read_rows(name: str) -> list[dict[str, str]]:
    with (FOLDER / f"{name}.csv").open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


@cache
def table(name: str) -> tuple[Factor, ...]:
    return tuple(
        Factor(
            table=name,
            quantity=row["quantity"],
            keys=tuple((key, value) for key, value in row.items() if key not in _NOT_KEYS),
            value=float(row["value"] or math.nan),
            unit=row["unit"],
            reference=row["reference"],
            role=row["role"],
            low=float(row["low"]) if row["low"] else None,
            high=float(row["high"]) if row["high"] else None,
            rating=row["rating"],
        )
        for row in read_rows(name)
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
    return sorted({factor.key("guidebook") for factor in table("hot_mix")} - {""}, reverse=True)


@cache
def _frame(name: str) -> pd.DataFrame:
    """Indexed by quantity and keys as one text: a MultiIndex takes ten times as long to join."""
    import pandas as pd

    keys = ["|".join((each.quantity, *dict(each.keys).values())) for each in table(name)]
    return pd.DataFrame({"position": range(len(keys))}, index=pd.Index(keys, dtype=object))


def join(name: str, quantity: str, keys: Mapping[str, Labels | str], length: int) -> Ints:
    """Each row's position in a table, or -1. A key that is not named must be blank there."""
    ids, first = group(
        Labels.repeat("", length), *(k for k in keys.values() if isinstance(k, Labels))
    )
    parts = [quantity, *(keys.get(level, "") for level, _ in table(name)[0].keys)]
    wanted = [
        "|".join(part.at(row) if isinstance(part, Labels) else part for part in parts)
        for row in first.tolist()
    ]
    # Reindexing refuses a table with a key twice, so the join is always many-to-one.
    return _frame(name)["position"].reindex(wanted, fill_value=-1).to_numpy(np.int64)[ids]
