"""Typical days by county, and by the areas that counties are grouped into.

A county is a subregion of the Allocation sheet, or else a whole region.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch.analysis import subregions
from asphalt_batch.analysis.days import AMOUNTS, GAP_COLUMNS, missing_where, total_days
from asphalt_batch.common.frames import (
    map_categories,
    map_values,
    table_from_rows,
    unique_values,
    with_blank_columns,
)
from asphalt_batch.common.text import name_key, region_key

if TYPE_CHECKING:
    from asphalt_batch.settings import Settings

_FIPS_DIGITS = 5


def has_areas(allocation: pd.DataFrame, settings: Settings) -> bool:
    """Whether the roster or an Allocation sheet puts any county in an area."""
    in_allocation = len(allocation) and "area" in allocation and any(unique_values(allocation.area))
    return bool(settings.inventory.areas or in_allocation)


def has_counties(rows: pd.DataFrame, allocation: pd.DataFrame, settings: Settings) -> bool:
    """Whether there are subregions, or regions that have an area or a FIPS code."""
    if len(allocation) or settings.inventory.areas or settings.export.fips:
        return True
    regions = unique_values(rows.region)
    return any(len(region) == _FIPS_DIGITS and region.isdecimal() for region in regions)


class Areas:
    """Which area each county is in. The Allocation sheet comes first, and then the roster."""

    def __init__(self, allocation: pd.DataFrame, settings: Settings) -> None:
        self._spellings: dict[str, str] = {}
        self._of_region = {
            region_key(settings.inventory.name_of(region)): self._one_spelling(area)
            for region, area in settings.inventory.areas.items()
        }
        self._of_subregion: dict[str, dict[str, str]] = defaultdict(dict)
        if len(allocation):
            rows = with_blank_columns(subregions.latest_allocation(allocation), ["area"])
            for region, subregion, area in rows[["region", "subregion", "area"]].to_numpy():
                key = region_key(region)
                area_or_regions = self._one_spelling(area) or self._of_region.get(key, "")
                self._of_subregion[key][subregion] = area_or_regions

    def _one_spelling(self, area: str) -> str:
        return self._spellings.setdefault(name_key(area), area)

    def is_divided(self, region: str) -> bool:
        return region_key(region) in self._of_subregion

    def of_subregion(self, region: str, subregion: str) -> str:
        return self._of_subregion[region_key(region)][subregion]

    def in_region(self, region: str) -> set[str]:
        """The areas of a region's counties, with '' if some county is in none."""
        return self._in_region(region_key(region))

    def _in_region(self, key: str) -> set[str]:
        if key in self._of_subregion:
            return set(self._of_subregion[key].values())
        return {self._of_region.get(key, "")}

    def of_whole_region(self, region: str) -> str:
        """The area that all of a region is in, or ''."""
        areas = self.in_region(region)
        return areas.pop() if len(areas) == 1 else ""

    def region_counts(self) -> dict[str, int]:
        """The number of regions that have a county in each area."""
        counts: dict[str, int] = defaultdict(int)
        for key in {*self._of_region, *self._of_subregion}:
            for area in self._in_region(key):
                counts[area] += 1
        return counts


def county_days(
    days: pd.DataFrame, allocation: pd.DataFrame, settings: Settings, *keys: str
) -> pd.DataFrame:
    """Split a table of days by `keys`, year, region and source over each `county` and its `area`.

    What cannot be split over a region's subregions, such as its tanks, has the county ''.
    """
    areas = Areas(allocation, settings)
    shares = defaultdict(list)
    if len(allocation):
        table = subregions.subregion_shares(allocation)[["region", "kind", "subregion", "share"]]
        for region, kind, subregion, share in table.to_numpy():
            shares[region, kind].append((subregion, areas.of_subregion(region, subregion), share))

    days = days.assign(kind=subregions.source_kinds(days))
    parts = []
    for region, kind in days[["region", "kind"]].drop_duplicates().to_numpy():
        whole = ("" if areas.is_divided(region) else region, areas.of_whole_region(region), 1.0)
        parts += [(region, kind, *part) for part in shares.get((region, kind), [whole])]
    counties = table_from_rows(
        parts, region=days.region.dtype, kind=days.kind.dtype, county=str, area=str, share=float
    )
    split = days.merge(counties, on=["region", "kind"])
    split[AMOUNTS] = split[AMOUNTS].mul(split.share, axis="index")
    order = [*keys, "year", "area", "region", "county", "source", "pollutant"]
    return split[[*order, *AMOUNTS, *GAP_COLUMNS]].sort_values(order, ignore_index=True)


def area_days(
    counties: pd.DataFrame, allocation: pd.DataFrame, settings: Settings, *keys: str
) -> pd.DataFrame:
    """Add `county_days` up by `keys`, year, area and source.

    An area has a gap if one of its regions has no figures, or has some that could not be split.
    """
    areas = Areas(allocation, settings)
    unsplit = counties[(counties.county == "") & (counties.area == "")].drop(columns="area")
    pairs = (
        (region, area)
        for region in unique_values(unsplit.region)
        for area in areas.in_region(region)
    )
    unsplit = unsplit.merge(table_from_rows(pairs, region=counties.region.dtype, area=str))
    # An unknown part of these emissions is in each of the region's areas.
    emits = unsplit.emission_kg > 0
    gaps = {name: unsplit[name].mask(emits, "NE") for name in GAP_COLUMNS}
    unsplit = unsplit.assign(**dict.fromkeys(AMOUNTS, np.nan), **gaps)
    parts = pd.concat([counties, unsplit], ignore_index=True)
    parts = parts.assign(area=map_categories(parts.area))[parts.area != ""]

    area_keys = [*keys, "year", "area"]
    regions_with_figures = parts.groupby(area_keys, observed=True).region.transform("nunique")
    region_counts = areas.region_counts()
    lacks_region = regions_with_figures < map_values(parts.area, region_counts.__getitem__, int)
    lacks_region &= parts.emission_kg.notna()
    parts = parts.assign(**{name: missing_where(lacks_region, parts[name]) for name in GAP_COLUMNS})
    return total_days(parts, *area_keys, "source")
