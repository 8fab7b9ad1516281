"""Activity from several workbooks as one table: who sent it, and what makes two rows the same."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asphalt_batch.common.frames import (
    is_text,
    labels_of,
    map_categories,
    unique_values,
    with_blank_columns,
)
from asphalt_batch.common.text import name_key, region_key
from asphalt_batch.sheets import SHEETS

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# Columns that say where a row stood, and not what it means.
_PLACE = ["sheet", "row", "origin", "unreadable", "workbook", "report", "content", "day"]


def _hash(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest())


def _scramble(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 finaliser."""
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return bits ^ (bits >> np.uint64(31))


def row_hashes(rows: pd.DataFrame) -> NDArray[np.uint64]:
    """Workspaces store these, so they must never change. A blank adds nothing to a hash."""
    total = np.zeros(len(rows), np.uint64)
    for name in rows.columns.difference(_PLACE):
        if is_text(column := rows[name]):
            labels = labels_of(column)
            hashes = [_hash(f"{name}={name_key(text)}") if text else 0 for text in labels.names]
            total += np.array(hashes, np.uint64)[labels.codes]
        else:
            filled = np.flatnonzero(column.notna())
            bits = (column.to_numpy()[filled] + 0.0).view(np.uint64)
            total[filled] += _scramble(bits ^ np.uint64(_hash(name)))
    return total


def content_digest(hashes: NDArray[np.uint64]) -> str:
    return hashlib.sha256(np.sort(hashes).astype("<u8").tobytes()).hexdigest()


def spellings(names: Iterable[str], preferred: Iterable[str] = ()) -> dict[str, str]:
    """One spelling for each name, whatever the order of the rows: the settings', else North
    before NORTH before north."""
    ranked = sorted(names, key=lambda name: (name.islower(), name.isupper(), name), reverse=True)
    return {name_key(name): name for name in (*ranked, *preferred)}


def respelt(column: pd.Series, preferred: Iterable[str] = ()) -> pd.Series:
    chosen = spellings(unique_values(column), preferred)
    return map_categories(column, lambda name: chosen[name_key(name)])


def unify(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Spell each region and facility one way, and give the keys their order in reports."""
    names = ("source", "region", "facility", "subregion", "period", "notation")
    rows = with_blank_columns(rows, names).reset_index(drop=True)
    inventory = settings.inventory
    regions = map_categories(rows.region, inventory.name_of) if inventory.spellings else rows.region
    codes = {name for name in (*unique_values(regions), *inventory.regions) if name.startswith("0")}
    if codes:
        regions = map_categories(
            regions, lambda name: key if (key := region_key(name)) in codes else name
        )
    return rows.assign(
        region=respelt(regions, inventory.regions),
        facility=respelt(rows.facility),
        subregion=respelt(rows.subregion),
        source=map_categories(rows.source, order=[sheet.key for sheet in SHEETS]),
        period=map_categories(rows.period),
    )
