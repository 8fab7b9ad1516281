"""How much of each total rests on each assumption."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

import pandas as pd

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.calculation.bases import Basis
from asphalt_batch.common.frames import table_from_rows
from asphalt_batch.common.text import count_of, format_percent
from asphalt_batch.factors.pollutants import HEADLINE
from asphalt_batch.workbook.origin import cell_of


def rank(
    rows: pd.DataFrame, lines: pd.DataFrame, bases: Sequence[Basis], threshold: float, *keys: str
) -> pd.DataFrame:
    """For each `assumption`: the `rows` that use it; the `pollutant` that rests on it most, with
    its `kg` and `share`, and whether that is `large`; and the `position` of its largest row. Among
    large shares, and among small ones, NMVOC and TSP come first.
    """
    known = sorted({each for basis in bases for each in basis.assumptions}, key=repr)
    pairs = ((n, known.index(each)) for n, basis in enumerate(bases) for each in basis.assumptions)
    uses, own = table_from_rows(pairs, basis=int, number=int), [*keys, "number"]

    groups = lines[lines.basis > 0].groupby([*keys, "pollutant", "basis"], observed=True).kg
    parts = groups.agg(kg="sum", most="max", line="idxmax").reset_index()
    parts["whole"] = parts.groupby([*keys, "pollutant"], observed=True).kg.transform("sum")
    parts = parts.merge(uses).sort_values(["most", "line"], ascending=[False, True])
    ranked = parts.groupby([*own, "pollutant"], observed=True, as_index=False).agg(
        kg=("kg", "sum"), whole=("whole", "first"), line=("line", "first")
    )
    ranked["share"] = (ranked.kg / ranked.whole).fillna(0).round(12)
    ranked["leads"] = ranked.pollutant.isin(HEADLINE)
    ranked["large"] = ranked.share >= threshold
    ranked = ranked.sort_values(["large", "leads", "share"], ascending=False).drop_duplicates(own)
    ranked = ranked.sort_values(["leads", "share"], ascending=False)

    sizes = rows.groupby([*keys, "basis"], observed=True).size().reset_index(name="rows")
    return ranked.join(sizes.merge(uses).groupby(own, observed=True).rows.sum(), on=own).assign(
        assumption=pd.Series([known[number] for number in ranked.number], ranked.index, object),
        position=lines.position[ranked.line].to_numpy(),
    )


def findings(ranked: pd.DataFrame, rows: pd.DataFrame, *, dated: bool) -> Iterator[Finding]:
    each: Any
    for each in ranked.itertuples():
        if each.assumption.loud or (each.assumption.coarse and each.large):
            largest: Any = rows.loc[each.position]
            yield Finding(
                "rests on a default",
                f"{format_percent(each.share)} of {each.pollutant}{f' in {each.year}' * dated} "
                "rests on a default "
                f"({each.assumption.label}), in {count_of(each.rows, 'row')}. {each.assumption.why}",
                f"The column that would improve it most: {each.assumption.column}.",
                largest.workbook,
                largest.report,
                largest.sheet,
                cell=cell_of(largest, "amount_t"),
                period=each.year * dated,
                pollutant=each.pollutant,
                at_stake_kg=each.kg,
            )
