"""Activity from several workbooks as one table: who sent it, and what makes two rows the same."""

from __future__ import annotations

import hashlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.problems import Problem
from asphalt_batch.records import Labels, Records
from asphalt_batch.sources import SHEETS
from asphalt_batch.text import name_key
from asphalt_batch.workbook.account import SheetAccount

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

# Columns that say where a row stood, and not what it means.
_PLACE = {"sheet", "row", "origin", "unreadable", "workbook", "report", "content"}


@dataclass
class Workbook:
    """One input file, and what became of it."""

    name: str
    # The <name> of its reports; it tells two inputs with one file name apart.
    report: str
    sha256: str
    status: Literal["accepted", "partial", "rejected"] = "accepted"
    rows: int = 0
    skipped_rows: int = 0
    regions: tuple[str, ...] = ()
    problems: list[Problem] = field(default_factory=list, repr=False)
    suggested_layouts: tuple[str, ...] = field(default=(), repr=False)
    read_as: dict[str, str] = field(default_factory=dict, repr=False)
    # Of what its rows mean, whatever the file's format, layout or order.
    digest: str = field(default="", repr=False)
    cut_short: bool = field(default=False, repr=False)
    opened: bool = field(default=True, repr=False)
    # Control totals by sheet. Unless it was accepted, they include rows that did not count.
    accounts: list[SheetAccount] = field(default_factory=list, repr=False)


def _hash(text: str) -> int:
    return int.from_bytes(hashlib.blake2b(text.encode(errors="replace"), digest_size=8).digest())


def _scramble(bits: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """The SplitMix64 finaliser."""
    for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
        bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return bits ^ (bits >> np.uint64(31))


def row_hashes(rows: Records) -> NDArray[np.uint64]:
    """Workspaces store these, so they must never change. A blank adds nothing to a hash."""
    total = np.zeros(len(rows), np.uint64)
    for name, column in rows.columns.items():
        if name in _PLACE:
            continue
        if isinstance(column, Labels):
            hashes = [_hash(f"{name}={name_key(text)}") if text else 0 for text in column.names]
            total += np.array(hashes, np.uint64)[column.codes]
        else:
            filled = np.flatnonzero(~np.isnan(column))
            total[filled] += _scramble(
                (column[filled] + 0.0).view(np.uint64) ^ np.uint64(_hash(name))
            )
    return total


def content_digest(hashes: NDArray[np.uint64]) -> str:
    return hashlib.sha256(np.sort(hashes).astype("<u8").tobytes()).hexdigest()


def spellings(names: Iterable[str], preferred: Iterable[str] = ()) -> dict[str, str]:
    """One spelling for each name, whatever the order of the rows: the settings', else North
    before NORTH before north."""
    ranked = sorted(names, key=lambda name: (name.islower(), name.isupper(), name), reverse=True)
    return {name_key(name): name for name in (*ranked, *preferred)}


def unify(rows: Records, settings: Settings) -> Records:
    """Spell each region and facility one way, and give the keys their order in reports."""
    columns = {}
    for key in ("region", "facility", "subregion"):
        labels = rows.text(key).compact()
        chosen = spellings(labels.names, settings.inventory.regions if key == "region" else ())
        columns[key] = Labels.of(chosen[name_key(name)] for name in labels.names)[
            labels.codes
        ].ordered()
    source = rows.text("source").ordered([sheet.key for sheet in SHEETS])
    return rows.assign(**columns, source=source, period=rows.text("period").ordered())
