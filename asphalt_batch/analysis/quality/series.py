"""Years that are missing from a series, and steps from one year to the next."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.quality.review import Review, finding
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.periods import format_year_ranges, months_of
from asphalt_batch.common.text import format_number, join_words
from asphalt_batch.sheets import SHEET_NAMES

_SERIES, _YEARLY = ["region", "source"], ["region", "source", "year"]
# What a step in the implied factor may come from.
_CAUSES = {
    "plant": "plant type",
    "control": "control",
    "fuel": "fuel",
    "cure": "cure type",
    "mix_type": "mix type",
    "saturator": "saturator",
    "product": "product",
}


def missing_years(review: Review) -> Iterator[Finding]:
    """Between a series' first year and the last that has ended, if the data span three or more."""
    rows = review.inventory.rows
    years = [int(year) for year in unique_values(rows.year)]
    if not years or years[-1] - years[0] < 2:
        return
    has_ended = any(months_of(each)[-1] == f"{years[-1]}-12" for each in unique_values(rows.period))
    firsts = rows.drop_duplicates(_YEARLY).sort_values("year")
    for _, own in firsts.groupby(_SERIES, observed=True):
        present = set(map(int, own.year))
        if lacking := sorted(set(range(min(present), years[-1] + has_ended)) - present):
            row = own[own.year == str(lacking[0] - 1)].iloc[0]
            found = (
                f"{SHEET_NAMES[row.source]} for {row.region} is missing "
                f"for {format_year_ranges(lacking)}."
            )
            remedy = 'Add it, or a notation key; or set fill = "interpolate" under [series].'
            yield Finding.at(row, "missing year", found, remedy, "period")


def _whole_years(rows: pd.DataFrame) -> pd.DataFrame:
    """The rows of each series' fullest years, if those have at least six months."""
    periods = rows[[*_YEARLY, "period"]].drop_duplicates()
    periods["months"] = map_values(periods.period, lambda period: len(months_of(period)), int)
    months = periods.groupby(_YEARLY, observed=True).months.sum().clip(upper=12)
    fullest = months.groupby(_SERIES, observed=True).transform("max")
    return rows[
        rows.set_index(_YEARLY).index.isin(months.index[(months == fullest) & (months > 5)])
    ]


def _cause(review: Review, before: pd.DataFrame, after: pd.DataFrame, pollutant: str) -> str:
    inventory, causes = review.inventory, []
    lines = inventory.lines[inventory.lines.pollutant == pollutant]
    own = [lines[lines.position.isin(rows.index) & lines.kg.notna()] for rows in (before, after)]
    sides = {"method": [set(each.method) for each in own]}
    sides |= {name: [set(rows[key]) for rows in (before, after)] for key, name in _CAUSES.items()}
    for name, (old, new) in sides.items():
        if old != new:
            was, now = (join_words(sorted(each or "blank" for each in s)) for s in (old, new))
            causes.append(f"the {name} from {was} to {now}")
    if not causes:
        factors = [{f for n in set(e.basis) for f in inventory.bases[n].factors} for e in own]
        return (
            "The factor changed."
            if factors[0] != factors[1]
            else "The rows' own values or shares changed."
        )
    return f"What changed: {'; '.join(causes)}."


def steps(review: Review) -> Iterator[Finding]:
    if len(unique_values(review.rows.year)) < 2:
        return
    rows = _whole_years(review.rows[review.rows.tonnes > 0])
    groups, limit = rows.groupby(_YEARLY, observed=True), np.log(review.limits.step_ratio)
    ids, years = groups.ngroup(), groups.tonnes.sum().reset_index()
    implied = (
        review.inventory.kg.loc[rows.index].groupby(ids).sum(min_count=1).div(years.tonnes, axis=0)
    )
    series = [years.region, years.source]
    earlier = years.groupby(series, observed=True).shift()
    was = implied.groupby(series, observed=True).shift()
    moves = (implied.where(implied > 0) / was.where(was > 0)).apply(np.log).abs().fillna(0)
    activity = np.log(years.tonnes / earlier.tonnes).abs() >= limit
    stepped = activity | (moves >= limit).any(axis=1)
    row: Any
    for row in review.groups(rows.assign(cell=ids)[ids.isin(years.index[stepped])], ["cell"]):
        cell, name = row.cell, f"{SHEET_NAMES[row.source]} for {row.region}"
        when = f"in {earlier.year[cell]} to {{}} in {row.year}"
        if activity[cell]:
            now = when.format(f"{format_number(years.tonnes[cell])} t")
            found = f"{name} steps from {format_number(earlier.tonnes[cell])} t {now}."
            yield finding("step in activity", row, found, "Confirm both, or explain the step.")
        if (large := moves.loc[cell][moves.loc[cell] >= limit]).size:
            pollutant = large.index[0]
            now = when.format(f"{format_number(implied[pollutant][cell])} kg/t")
            cause = _cause(review, rows[ids == cell - 1], rows[ids == cell], pollutant)
            also = f" So does that of {join_words(large.index[1:])}." if large.size > 1 else ""
            found = (
                f"The implied {pollutant} factor of {name} steps from "
                f"{format_number(was[pollutant][cell])} kg/t {now}.{also} {cause}"
            )
            stake = pollutant, implied[pollutant][cell] * years.tonnes[cell]
            remedy = "Use one method for the whole series, or explain the step."
            yield finding("step in the factor", row._replace(stake=stake), found, remedy)
