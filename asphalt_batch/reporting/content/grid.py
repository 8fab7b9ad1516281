"""Totals laid out for drawing: a row for each key, and a column for each pollutant."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask, Selection, group_rows
from asphalt_batch.common.frames import labels_of
from asphalt_batch.common.notation import GAPS, INCOMPLETE_GAPS, MISSING, NO_METHOD

_SHOWN = Labels.of("NE" if gap == NO_METHOD else gap for gap in GAPS)
_ABSENT, _NONE = GAPS.index(MISSING), GAPS.index("")


@dataclass(frozen=True)
class Grid:
    keys: dict[str, Labels]
    pollutants: list[str]
    # The kg, NaN for none; and positions in GAPS.
    sums: Floats
    gaps: Ints

    @classmethod
    def of(cls, totals: pd.DataFrame, *keys: str) -> Grid:
        """From totals by just these keys. With none, it has one row."""
        labels, pollutant = [labels_of(totals[key]) for key in keys], labels_of(totals.pollutant)
        ids, first = group_rows(np.zeros(len(totals), int), *labels)
        shape = (len(first) if keys else 1), len(pollutant.names)
        sums, gaps = np.full(shape, np.nan), np.full(shape, _ABSENT)
        sums[ids, pollutant.codes] = totals.kg.to_numpy()
        gaps[ids, pollutant.codes] = totals.gap.array.codes
        named = {key: own[first] for key, own in zip(keys, labels, strict=True)}
        return cls(named, list(pollutant.names), sums, gaps)

    @classmethod
    def of_rows(cls, kg: pd.DataFrame, gaps: pd.DataFrame) -> Grid:
        return cls({}, list(kg.columns), kg.to_numpy(float), gaps.to_numpy(np.int8))

    def __len__(self) -> int:
        return len(self.sums)

    def take(self, rows: Selection) -> Grid:
        keys = {name: labels[rows] for name, labels in self.keys.items()}
        return Grid(keys, self.pollutants, self.sums[rows], self.gaps[rows])

    def followed_by(self, label: str, row: Grid) -> Grid:
        keys = {name: Labels.concat([own, Labels.of([label])]) for name, own in self.keys.items()}
        assert self.pollutants == row.pollutants
        sums, gaps = np.vstack([self.sums, row.sums]), np.vstack([self.gaps, row.gaps])
        return Grid(keys, self.pollutants, sums, gaps)

    def for_each(self, names: list[str]) -> Grid:
        """One row for each of `names` of its only key, in that order; MISSING if it has none."""
        ((key, labels),) = self.keys.items()
        index = {name: row for row, name in enumerate(labels.tolist())}
        shape = 1, len(self.pollutants)
        nothing = Grid({}, self.pollutants, np.full(shape, np.nan), np.full(shape, _ABSENT))
        found = self.followed_by("", nothing).take(np.array([index.get(n, -1) for n in names], int))
        return Grid({key: Labels.of(names)}, self.pollutants, found.sums, found.gaps)

    def kg(self, pollutant: str) -> Floats:
        if pollutant not in self.pollutants:
            return np.full(len(self), np.nan)
        return self.sums[:, self.pollutants.index(pollutant)]

    def _gap(self, pollutant: str) -> Ints:
        if pollutant not in self.pollutants:
            return np.full(len(self), _ABSENT)
        return self.gaps[:, self.pollutants.index(pollutant)]

    def notation(self, pollutant: str) -> Labels:
        """What stands where there is no number."""
        return _SHOWN[np.where(np.isnan(self.kg(pollutant)), self._gap(pollutant), _NONE)]

    def incomplete(self, pollutant: str) -> Mask:
        """Where the number leaves something out."""
        return (self._gap(pollutant) < len(INCOMPLETE_GAPS)) & ~np.isnan(self.kg(pollutant))
