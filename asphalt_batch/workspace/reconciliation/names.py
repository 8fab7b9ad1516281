"""A place's other spellings, as they were listed or decided."""

from collections.abc import Mapping, Sequence

import pandas as pd

from asphalt_batch.common.frames import map_categories, map_values, text_where
from asphalt_batch.common.text import name_key

# The column, the region in which it holds ('' for a region's own name), their spelling and ours.
Alias = Sequence[str]


def _regions_first(aliases: Sequence[Alias]) -> list[Alias]:
    return sorted(aliases, key=lambda each: each[0] != "region")


def respelt(aliases: Sequence[Alias], region: str, facility: str = "") -> tuple[str, str]:
    """As `renamed`, for one place."""
    for column, within, theirs, ours in _regions_first(aliases):
        if column == "region" and name_key(region) == name_key(theirs):
            region = ours
        elif column == "facility" and name_key(facility) == name_key(theirs):
            facility = ours if name_key(region) == name_key(within) else facility
    return region, facility


def with_spellings(decided: list[Alias], spellings: Mapping[str, Sequence[str]]) -> list[Alias]:
    """The settings' spellings of regions, then the decided names in terms of them."""
    listed: list[Alias] = [
        ["region", "", theirs, ours] for ours, others in spellings.items() for theirs in others
    ]
    if not listed:
        return decided
    spoken_for = {name_key(name) for ours, own in spellings.items() for name in (ours, *own)}
    return listed + [
        [column, respelt(listed, within)[0], theirs, ours]
        if column != "region"
        else [column, within, theirs, respelt(listed, ours)[0]]
        for column, within, theirs, ours in decided
        if column != "region" or name_key(theirs) not in spoken_for
    ]


def renamed(rows: pd.DataFrame, aliases: Sequence[Alias]) -> pd.DataFrame:
    if any(each[0] == "region" for each in aliases):
        rows = rows.assign(
            region=map_categories(rows.region, lambda name: respelt(aliases, name)[0])
        )
    for column, region, theirs, ours in (each for each in aliases if each[0] != "region"):
        where = _is(rows[column], theirs) & (_is(rows.region, region) if region else True)
        rows = rows.assign(**{column: text_where(where, ours, rows[column])})
    return rows


def _is(column: pd.Series, name: str) -> pd.Series:
    return pd.Series(map_values(column, lambda text: name_key(text) == name_key(name), bool))
