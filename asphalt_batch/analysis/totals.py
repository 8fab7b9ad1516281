"""Emissions as a grid of keys by pollutants, which knows an empty sum from a zero."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from asphalt_batch.pollutants import NOTATION_KEYS, POLLUTANTS
from asphalt_batch.records import Floats, Labels, Mask, Records, Selection
from asphalt_batch.sources import SOURCES

_BITS = {key: 1 << index for index, key in enumerate(NOTATION_KEYS)}
# The source has no method for the pollutant: NE if it stands alone, but no gap in a sum.
_NO_METHOD, _ESTIMATED = 64, 128
MISSING = "missing"


def _notation(bits: int) -> str:
    if bits & _ESTIMATED:
        return ""
    keys = [key for key, bit in _BITS.items() if bits & bit]
    if bits & _NO_METHOD and set(keys) <= {"NO", "NA"}:
        return "NE"
    return keys[0] if keys else MISSING


_NOTATIONS = Labels.of(map(_notation, range(256)))


@dataclass
class Totals:
    keys: Records
    # Both have a row for each key and a column for each pollutant. `sums` holds 0 for no number.
    sums: Floats
    bits: NDArray[np.uint8]

    @classmethod
    def of_rows(cls, rows: Records, lines: Records) -> Totals:
        absent = [
            [_BITS["NA"] if name in source.not_applicable else _NO_METHOD for name in POLLUTANTS]
            for source in SOURCES.values()
        ]
        bits = np.array(absent, np.uint8)[rows.text("source").each(list(SOURCES).index, int)]
        declared = rows.text("notation").each(lambda key: _BITS.get(key, 0), np.uint8)[:, None]
        bits = np.where((bits == _NO_METHOD) & (declared > 0), declared, bits)
        at = lines.numbers("position"), lines.text("pollutant").each(POLLUTANTS.index, int)
        bits[at] = lines.text("notation").each(lambda key: _BITS.get(key, _ESTIMATED), np.uint8)
        sums = np.zeros(bits.shape)
        sums[at] = np.nan_to_num(lines.numbers("kg"))
        return cls(rows, sums, bits)

    def __len__(self) -> int:
        return len(self.sums)

    def take(self, rows: Selection) -> Totals:
        return Totals(self.keys.take(rows), self.sums[rows], self.bits[rows])

    def by(self, *names: str) -> Totals:
        """Summed over all other keys. With no names, the one grand total."""
        if not names:
            bits = np.bitwise_or.reduce(self.bits, axis=0, keepdims=True)
            return Totals(Records({}), self.sums.sum(axis=0, keepdims=True), bits)
        ids, first = self.keys.group(*names)
        keys = Records({name: self.keys.text(name)[first] for name in names})
        if not len(first):
            return Totals(keys, self.sums, self.bits)
        order = np.argsort(ids, kind="stable")
        starts = np.searchsorted(ids[order], np.arange(len(first)))
        sums = np.add.reduceat(self.sums[order], starts)
        return Totals(keys, sums, np.bitwise_or.reduceat(self.bits[order], starts))

    def scaled(self, weights: Floats, **keys: Labels) -> Totals:
        return Totals(self.keys.assign(**keys), self.sums * weights[:, None], self.bits)

    def for_each(self, key: str, names: list[str]) -> Totals:
        """One row for each of `names`, in that order; those with no rows are MISSING."""
        grouped = self.by(key)
        index = {name: row for row, name in enumerate(grouped.keys.text(key).tolist())}
        rows = np.array([index.get(name, -1) for name in names], int)
        nothing = np.zeros((1, len(POLLUTANTS)), np.uint8)
        sums, bits = (
            np.concatenate([grid, nothing])[rows] for grid in (grouped.sums, grouped.bits)
        )
        return Totals(Records({key: Labels.of(names)}), sums, bits)

    def kg(self, pollutant: str) -> Floats:
        """NaN where there is no estimate."""
        column = POLLUTANTS.index(pollutant)
        return np.where(self.bits[:, column] >= _ESTIMATED, self.sums[:, column], np.nan)

    def notation(self, pollutant: str) -> Labels:
        return _NOTATIONS[self.bits[:, POLLUTANTS.index(pollutant)]]

    def incomplete(self, pollutant: str) -> Mask:
        """Where the number leaves out rows that were not estimated."""
        wanted = _ESTIMATED | _BITS["NE"]
        return (self.bits[:, POLLUTANTS.index(pollutant)] & wanted) == wanted

    def estimated_pollutants(self) -> list[str]:
        found = np.bitwise_or.reduce(self.bits, axis=0) >= _ESTIMATED
        return [name for name, has in zip(POLLUTANTS, found, strict=True) if has]

    def long(self, *order: str) -> Records:
        """One row for each key and estimated pollutant, with the columns in `order`."""
        rows, columns = np.nonzero(self.bits >= _ESTIMATED)
        records = self.keys.take(rows).assign(
            pollutant=Labels(columns, POLLUTANTS), emission_kg=self.sums[rows, columns]
        )
        return records.pick(*order)
