"""Findings about a whole set of rows. They are worked out afresh for each report's own rows."""

from collections.abc import Iterator

import pandas as pd

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.calculation.local_factors import LOCAL_METHOD
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.factors.local import LocalTable
from asphalt_batch.factors.pollutants import PARTS
from asphalt_batch.sources.hot_mix.guidebook import DRYER


def _at_first(
    rows: pd.DataFrame, kg: pd.Series, name: str, check: str, found: str, remedy: str
) -> Finding:
    years = rows.year.cat.codes[kg.index]
    kg = kg[years == years.max()]  # years are never added up
    return Finding.at(rows.loc[kg.index[0]], check, found, remedy)._replace(
        pollutant=name, at_stake_kg=kg.sum()
    )


def part_exceeds_whole(rows: pd.DataFrame, kg: pd.DataFrame) -> Iterator[Finding]:
    """A local factor for TSP alone leaves PM10 at its published, and perhaps larger, value."""
    for part, whole in PARTS:
        if {part, whole} <= set(kg) and len(over := kg[part][kg[part] > kg[whole] * (1 + 1e-9)]):
            found = f"{part} is a part of {whole}, but exceeds it in {count_of(len(over), 'row')}."
            remedy = f"Give local factors for both {part} and {whole}."
            yield _at_first(rows, over, part, "local factors", found, remedy)


def dryer_combustion(rows: pd.DataFrame, lines: pd.DataFrame) -> Iterator[Finding]:
    nox = lines[(lines.method == "dryer combustion") & (lines.pollutant == "NOx") & (lines.kg > 0)]
    if len(nox):
        found = f"The dryers' NOx, CO and SO2 are included. {DRYER.why}"
        remedy = "Take the dryers' fuel out of those statistics, or turn dryer_combustion off."
        yield _at_first(
            rows, nox.set_index("position").kg, "NOx", "dryer combustion", found, remedy
        )


def no_area(rows: pd.DataFrame, lines: pd.DataFrame, local: LocalTable) -> Iterator[Finding]:
    names = sorted({each.pollutant for each in local.factors if each.per == "area"})
    own = lines[
        lines.pollutant.isin(names) & (lines.method == LOCAL_METHOD) & (lines.notation == "NE")
    ]
    lacking = rows.loc[own.position.unique()].query("source == 'roofing' and notation == ''")
    if len(lacking):
        found = (
            f"{join_words(names)} is not estimated in {count_of(len(lacking), 'row')} with no squares, "
            "since its local factor is per area."
        )
        yield Finding.at(
            lacking.iloc[0], "local factors", found, "Give squares, or a factor per t."
        )
