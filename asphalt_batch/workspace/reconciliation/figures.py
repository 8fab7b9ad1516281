"""What rows say, in the terms in which a submission is held against what stands."""

from __future__ import annotations

import math
from collections.abc import Iterable
from typing import TYPE_CHECKING, NamedTuple

import pandas as pd

from asphalt_batch.analysis.activity import row_hashes
from asphalt_batch.calculation.results import tonnes_of
from asphalt_batch.common.frames import map_categories, with_blank_columns
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.hot_mix import temperature_of
from asphalt_batch.workspace.reconciliation.claims import NAMES, Claim

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

_PRODUCTS = ("plant", "cure", "set_type", "asphalt_class", "mix_type", "saturator", "product")


class Figure(NamedTuple):
    # NaN for a notation key, and for a tank that has only a vent flow.
    tonnes: float
    notation: str
    # The day of the month, if the row is dated; else 0.
    day: int
    product: tuple[str, ...]
    # Of all that the row says, but for its names and notes.
    signature: int

    @property
    def value(self) -> float | str:
        return self.notation or (f"#{self.signature}" if math.isnan(self.tonnes) else self.tonnes)


def figures_of(rows: pd.DataFrame, methods: MethodSettings) -> list[Figure]:
    rows = with_blank_columns(rows.reset_index(drop=True), _PRODUCTS, ["day"])
    tonnes = tonnes_of(SOURCES.values(), rows, methods)
    said = rows.drop(columns=[*NAMES, "notes", "submission", "ref"], errors="ignore")
    kinds = rows.assign(
        mix_type=map_categories(temperature_of(rows.mix_type), lambda kind: kind or "hot")
    )
    columns = (
        tonnes.round(6).tolist(),
        rows.notation.tolist(),
        rows.day.fillna(0).astype(int).tolist(),
        zip(*(kinds[key].tolist() for key in _PRODUCTS), strict=True),
        row_hashes(said).tolist(),
    )
    return list(map(Figure._make, zip(*columns, strict=True)))


class Figures(dict[int, Figure]):
    """By each row's `ref`."""

    def of(self, claims: Iterable[Claim]) -> list[Figure]:
        return [self[ref] for claim in claims for ref in claim.rows]

    def tonnes(self, *claims: Claim) -> float:
        return round(math.fsum(each.tonnes for each in self.of(claims) if each.tonnes > 0), 6)

    def has_numbers(self, *claims: Claim) -> bool:
        return any(not each.notation for each in self.of(claims))

    def matters(self, *claims: Claim) -> bool:
        """Whether losing them would lose an emission."""
        return any(not each.notation and each.tonnes != 0 for each in self.of(claims))

    def signatures(self, *claims: Claim) -> list[int]:
        return sorted(each.signature for each in self.of(claims))

    def in_words(self, *claims: Claim) -> str:
        figures = self.of(claims)
        keys = sorted({each.notation for each in figures} - {""})
        if any(each.tonnes >= 0 for each in figures):
            return join_words([in_tonnes(self.tonnes(*claims)), *keys])
        return join_words(keys) or count_of(len(figures), "row")


def in_tonnes(tonnes: float) -> str:
    return f"{round(tonnes, 3):,.12g} t"
