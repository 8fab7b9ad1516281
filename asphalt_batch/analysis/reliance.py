"""How much of each total rests on each assumption."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.pollutants import HEADLINE, POLLUTANTS
from asphalt_batch.records import Records, sum_by
from asphalt_batch.sources.results import Basis
from asphalt_batch.sources.terms import Assumption
from asphalt_batch.text import count, percent
from asphalt_batch.workbook.origin import cell_of


class Reliance(NamedTuple):
    assumption: Assumption
    rows: int
    # The pollutant that rests on it most, NMVOC and TSP coming before the others.
    pollutant: str
    kg: float
    share: float
    largest_row: int


def rank(lines: Records, bases: Sequence[Basis]) -> list[Reliance]:
    assumptions = list(dict.fromkeys(each for basis in bases for each in basis.assumptions))
    position, basis = lines.numbers("position"), lines.numbers("basis")
    pollutant, kg = (
        lines.text("pollutant").each(POLLUTANTS.index, int),
        np.nan_to_num(lines.numbers("kg")),
    )
    totals = sum_by(pollutant, kg, len(POLLUTANTS))
    headline = np.isin(POLLUTANTS, HEADLINE)
    ranked = []
    for assumption in assumptions:
        resting = np.flatnonzero(
            np.array([assumption in each.assumptions for each in bases])[basis]
        )
        if not len(resting):
            continue
        sums = sum_by(pollutant[resting], kg[resting], len(POLLUTANTS))
        shares = sums / np.where(totals > 0, totals, 1)
        touched = np.bincount(pollutant[resting], minlength=len(POLLUTANTS)) > 0
        most = int(np.argmax(np.where(touched, shares + 2 * headline, -1)))
        largest = resting[np.argmax(np.where(pollutant[resting] == most, kg[resting], -1))]
        rows = int(np.count_nonzero(np.diff(position[resting]))) + 1
        ranked.append(
            Reliance(
                assumption,
                rows,
                POLLUTANTS[most],
                float(sums[most]),
                float(shares[most]),
                int(position[largest]),
            )
        )
    return sorted(ranked, key=lambda each: (each.pollutant not in HEADLINE, -each.share))


def findings(ranked: Sequence[Reliance], rows: Records, threshold: float) -> Iterator[Finding]:
    for each in ranked:
        if each.assumption.coarse and each.pollutant in HEADLINE and each.share >= threshold:
            workbook, report, sheet = (
                rows.text(key).at(each.largest_row) for key in ("workbook", "report", "sheet")
            )
            yield Finding(
                "rests on a default",
                f"{percent(each.share)} of {each.pollutant} rests on a default "
                f"({each.assumption.label}), in {count(each.rows, 'row')}. {each.assumption.why}",
                f"The column that would improve it most: {each.assumption.column}.",
                workbook,
                report,
                sheet,
                cell_of(rows, each.largest_row, "amount_t"),
                pollutant=each.pollutant,
                at_stake_kg=each.kg,
            )
