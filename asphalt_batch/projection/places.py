"""Which rows a name in a scenario means: a region, a county of an Allocation sheet, or an area."""

from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
import pandas as pd

from asphalt_batch.analysis.areas import Areas
from asphalt_batch.analysis.subregions import source_kinds, subregion_shares
from asphalt_batch.common.arrays import Mask, group_rows
from asphalt_batch.common.frames import categorical, labels_of
from asphalt_batch.common.text import region_key
from asphalt_batch.projection.parts import take_parts
from asphalt_batch.projection.scenarios import NamedFacility
from asphalt_batch.settings import Settings

# How closely a name fits a place. A higher number is more specific.
NO_FIT, EVERYWHERE, AREA_OF_REGION, REGION, AREA_OF_COUNTY, COUNTY = range(-1, 5)


class ScenarioPlaces:
    """The names of each place. A place is a region and one of its counties, or '' for no county."""

    def __init__(self, allocation: pd.DataFrame, settings: Settings) -> None:
        self._settings = settings
        self._areas = Areas(allocation, settings)
        self._codes = {self.key(name): code for name, code in settings.export.fips.items()}
        # By region and kind of source, the share of each county.
        self._shares: dict[tuple[str, str], dict[str, float]] = defaultdict(dict)
        if len(allocation):
            shares = subregion_shares(allocation)[["region", "kind", "subregion", "share"]]
            for region, kind, county, share in shares.to_numpy():
                counties = self._shares[region, kind]
                counties[county] = counties.get(county, 0) + share
        self._counties: dict[str, set[str]] = defaultdict(set)
        for region, county in allocation[["region", "subregion"]].values if len(allocation) else ():
            self._counties[region].add(self.key(county))

    def key(self, name: str) -> str:
        """The same text for all spellings of a name."""
        return region_key(self._settings.inventory.name_of(name))

    def keys(self, names: Iterable[str]) -> set[str]:
        return set(map(self.key, names))

    def fit(self, keys: Collection[str], region: str, county: str) -> int:
        """How closely the best of these names fits a place. With no name, it is EVERYWHERE."""
        if not keys:
            return EVERYWHERE
        whole_area = self._areas.of_whole_region(region)
        names = {AREA_OF_REGION: whole_area, REGION: region, COUNTY: county}
        if county and not whole_area:
            names[AREA_OF_COUNTY] = self._areas.of_subregion(region, county)
        fits = [fit for fit, name in names.items() if name and self._is_among(name, keys)]
        return max(fits, default=NO_FIT)

    def _is_among(self, name: str, keys: Collection[str]) -> bool:
        key = self.key(name)
        return key in keys or self._codes.get(key) in keys

    def fits(self, names: Iterable[str], parts: pd.DataFrame, at_least: int = EVERYWHERE) -> Mask:
        """The parts that these names mean."""
        keys = self.keys(names)
        group, first_rows = group_rows(labels_of(parts.region), labels_of(parts.county))
        places = parts[["region", "county"]].take(first_rows).to_numpy()
        return np.array([self.fit(keys, *place) >= at_least for place in places], bool)[group]

    def at_facilities(self, facilities: Collection[NamedFacility], parts: pd.DataFrame) -> Mask:
        """The parts of these facilities. With no facility, it is all the parts."""
        if not facilities:
            return np.ones(len(parts), bool)
        facility_key = self._settings.inventory.facility_key
        keys = {facility_key(*facility) for facility in facilities}
        group, first_rows = group_rows(labels_of(parts.region), labels_of(parts.facility))
        names = parts[["region", "facility"]].take(first_rows).to_numpy()
        return np.array([facility_key(*name) in keys for name in names], bool)[group]

    def names_part_of(self, name: str, region: str) -> bool:
        """Whether the name is a county of the region, or an area that has some of its counties."""
        return self.key(name) in self._counties[region] | self.keys(self._areas.in_region(region))

    def split(self, parts: pd.DataFrame, names: Iterable[str]) -> pd.DataFrame:
        """Give each county that these names mean its own part of its region's rows."""
        keys = self.keys(names)
        if not keys or not self._shares:
            return parts
        cases = parts[["region"]].assign(kind=source_kinds(parts))
        pieces = []
        for (region, kind), rows in cases.groupby(["region", "kind"], observed=True):
            shares: dict[str, float] = defaultdict(float)
            for county, share in self._shares[str(region), str(kind)].items():
                is_named = self.fit(keys, str(region), county) >= AREA_OF_COUNTY
                shares[county if is_named else ""] += share
            for county, share in shares.items() if any(shares) else [("", 1.0)]:
                pieces += [(position, county, share) for position in rows.index]
        taken, counties, taken_shares = zip(*pieces, strict=True)
        split = take_parts(parts, np.array(taken), np.array(taken_shares))
        return split.assign(county=categorical(counties))
