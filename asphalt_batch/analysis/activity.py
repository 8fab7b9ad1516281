"""Activity from several workbooks as one table: its names, and what makes two rows the same."""

from __future__ import annotations

import hashlib
from collections.abc import Callable, Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asphalt_batch.common.arrays import group_rows
from asphalt_batch.common.frames import (
    categorical,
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

# These columns say where a row came from, and not what it means.
_NOT_HASHED = {
    *("sheet", "row", "origin", "unreadable", "workbook", "report", "content"),
    *("day", "share_of_period"),
}


def _hash_text(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest())


def _hash_bits(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Mix each value's 64 bits with the SplitMix64 finaliser."""
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return bits ^ (bits >> np.uint64(31))


def row_hashes(rows: pd.DataFrame) -> NDArray[np.uint64]:
    """A hash of what each row says: the sum of a hash of each column's name and value.

    A blank adds nothing, so a new column does not change the hash of older rows. Workspaces
    store these hashes, so they must never change.
    """
    hashes = np.zeros(len(rows), np.uint64)
    for name in set(rows.columns) - _NOT_HASHED:
        column = rows[name]
        if is_text(column):
            labels = labels_of(column)
            by_text = [_hash_text(f"{name}={name_key(t)}") if t else 0 for t in labels.names]
            hashes += np.array(by_text, np.uint64)[labels.codes]
        else:
            values = column.to_numpy() + 0.0  # turns -0.0 into 0.0
            has_value = ~np.isnan(values)
            bits = values[has_value].view(np.uint64)
            hashes[has_value] += _hash_bits(bits ^ np.uint64(_hash_text(name)))
    return hashes


def content_digest(hashes: NDArray[np.uint64]) -> str:
    """One SHA-256 for the rows that have these `row_hashes`, whatever their order."""
    return hashlib.sha256(np.sort(hashes).astype("<u8").tobytes()).hexdigest()


def chosen_spellings(names: Iterable[str], preferred: Iterable[str] = ()) -> dict[str, str]:
    """One spelling for each `name_key`, whatever the order of the names.

    A `preferred` spelling comes first. Otherwise North comes before NORTH, and NORTH before north.
    """
    best_last = sorted(names, key=lambda name: (name.islower(), name.isupper(), name), reverse=True)
    return {name_key(name): name for name in (*best_last, *preferred)}


def with_one_spelling(column: pd.Series, preferred: Iterable[str] = ()) -> pd.Series:
    """The column, with names that differ only in case or spaces written in one way."""
    spellings = chosen_spellings(unique_values(column), preferred)
    return map_categories(column, lambda name: spellings[name_key(name)])


def map_places(rows: pd.DataFrame, column: str, rename: Callable[[str, str], str]) -> pd.Series:
    """A column of names, with `rename(region, name)` called once for each pair that occurs."""
    group, first_rows = group_rows(labels_of(rows.region), labels_of(rows[column]))
    pairs = rows[["region", column]].take(first_rows).to_numpy()
    return pd.Series(categorical(rename(*pair) for pair in pairs)[group], rows.index)


def unify_names(rows: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Spell each region, facility and subregion one way, and order the keys as in reports."""
    names = ("source", "region", "facility", "subregion", "period", "notation")
    rows = with_blank_columns(rows, names).reset_index(drop=True)
    inventory = settings.inventory
    regions = map_categories(rows.region, inventory.name_of) if inventory.spellings else rows.region
    # Excel drops the leading zero of a FIPS code. It is put back if the full code occurs too.
    known_regions = (*unique_values(regions), *inventory.regions)
    full_codes = {name for name in known_regions if name.startswith("0")}
    if full_codes:
        regions = map_categories(
            regions, lambda name: region_key(name) if region_key(name) in full_codes else name
        )
    if inventory.facilities:
        rows["facility"] = map_places(
            rows, "facility", lambda region, name: inventory.facility_name(region, name) or name
        )
    return rows.assign(
        region=with_one_spelling(regions, inventory.regions),
        facility=with_one_spelling(rows.facility, (known.name for known in inventory.facilities)),
        subregion=with_one_spelling(rows.subregion),
        source=map_categories(rows.source, order=[sheet.key for sheet in SHEETS]),
        period=map_categories(rows.period),
    )
