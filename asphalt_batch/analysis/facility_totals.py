"""Each named facility's emissions by month and over twelve months, and its species by year.

Emissions count in the month of the activity. Rows that name no facility are left out.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from asphalt_batch.analysis.facility_months import FacilityMonths, MonthlySums
from asphalt_batch.analysis.hazardous import (
    HAZARDOUS,
    SPECIES,
    SPECIES_BY_POLLUTANT,
    TOTAL_HAP,
    RowSpecies,
)
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.arrays import Floats, Ints, Mask
from asphalt_batch.common.frames import (
    categorical_from_codes,
    map_categories,
    map_values,
    table_from_rows,
    unique_values,
)
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.notation import FILLED, GAPS, MISSING, NO_METHOD

_PLACE = ["region", "facility"]


class FacilityTotals:
    """The sums of any pollutant, species or throughput, on the `grid` of facilities and months."""

    def __init__(self, whole: Inventory, keep: Mask, until: str = "") -> None:
        """`keep` marks the rows of `whole` to add up. It must mark at least one."""
        self.inventory = whole if keep.all() else whole.only(keep)
        self.grid = FacilityMonths(self.inventory, whole, until)

    @cached_property
    def species(self) -> RowSpecies:
        return RowSpecies(self.inventory)

    def emitted(self, name: str) -> MonthlySums:
        """The kg of a pollutant, a species or TOTAL_HAP."""
        inventory = self.inventory
        name = SPECIES_BY_POLLUTANT.get(name, name)
        if name in inventory.kg:
            kg, gaps = inventory.kg[name].to_numpy(), inventory.gaps[name].to_numpy()
        else:
            kg = self.species.kg(name)
            gaps = self._gaps_of(kg, NO_METHOD)
            # Species come from plants, so another source's NE or NO says nothing about them.
            gaps[np.isnan(kg) & ~self._is_plant] = GAPS.index(NO_METHOD)
            if name == TOTAL_HAP:
                gaps[self.species.lacks_factors() & ~np.isnan(kg)] = GAPS.index("NE")
        if not inventory.settings.methods.plant_emissions:
            gaps = np.where(self._is_plant, GAPS.index("NE"), gaps)
        return self._add_up(kg, gaps)

    def handled(self, source: str, amounts: Floats) -> MonthlySums:
        """The throughput of one source, from an amount for each row."""
        is_source = (self.inventory.rows.source == source).to_numpy()
        gaps = np.where(is_source, self._gaps_of(amounts, "NE"), GAPS.index("NA"))
        return self._add_up(np.where(is_source, amounts, np.nan), gaps)

    @cached_property
    def _is_plant(self) -> Mask:
        return (self.inventory.rows.source == "hot_mix").to_numpy()

    def _gaps_of(self, amounts: Floats, if_no_number: str) -> Ints:
        rows = self.inventory.rows
        gaps = map_values(rows.notation, GAPS.index, np.int8)
        gaps[np.isnan(amounts) & (gaps == GAPS.index(""))] = GAPS.index(if_no_number)
        gaps[map_values(rows.filled, bool, bool)] = GAPS.index(FILLED)
        return gaps

    def _add_up(self, amounts: Floats, gaps: Ints) -> MonthlySums:
        # A row that was skipped for an error may belong to any facility of its workbook.
        partial = [book.report for book in self.inventory.workbooks if book.status == "partial"]
        if partial:
            may_lack_rows = self.inventory.rows.report.isin(partial) & ~np.isnan(amounts)
            gaps = np.where(may_lack_rows, np.minimum(gaps, GAPS.index(MISSING)), gaps)
        return self.grid.add_up(amounts, gaps)


def in_years_of(inventory: Inventory, months: Sequence[str], until: str = "") -> Mask:
    """Mark the months that are in the inventory's own years, or in the year of `until`."""
    years = {*unique_values(inventory.rows.year), until[:4]}
    return np.array([month[:4] in years for month in months], bool)


def by_month(inventory: Inventory, until: str = "") -> pd.DataFrame:
    """The table of facilities.csv, for the inventory's years. TOTAL_HAP is one of its pollutants.

    It has region, facility, month, pollutant, emission_kg, rolling_12_kg, rolling_12_complete
    ('yes' or 'no') and the month's gap. Earlier months come from the inventory's `context`, if it
    has one. A facility that has not reported up to the month `until` has those months as missing.
    """
    whole = inventory.context or inventory
    is_named = (whole.rows.facility != "").to_numpy()
    if not is_named.any():
        texts = dict.fromkeys((*_PLACE, "month", "pollutant"), str)
        numbers = {"emission_kg": float, "rolling_12_kg": float}
        return table_from_rows([], **texts, **numbers, rolling_12_complete=str, gap=str)
    totals = FacilityTotals(whole, is_named, until)
    grid, kg = totals.grid, totals.inventory.kg
    names = [*kg.columns[kg.notna().any()], TOTAL_HAP]
    facility, month = np.nonzero(grid.is_listed & in_years_of(inventory, grid.months, until))
    listed: list[list[NDArray]] = []
    has_estimate = []
    for name in names:
        sums = totals.emitted(name)
        listed.append([values[facility, month] for values in sums])
        has_estimate.append(np.isfinite(sums.amount).sum(axis=1)[facility] > 0)
    is_kept: NDArray = np.column_stack(has_estimate)
    lines = MonthlySums(*(np.column_stack(field)[is_kept] for field in zip(*listed, strict=True)))
    cell, pollutant = np.nonzero(is_kept)
    return (
        grid.facilities.take(facility[cell])
        .reset_index(drop=True)
        .assign(
            month=categorical_from_codes(month[cell], grid.months),
            pollutant=categorical_from_codes(pollutant, names),
            emission_kg=lines.amount,
            rolling_12_kg=lines.rolling,
            rolling_12_complete=_yes_or_no(lines.rolling_complete),
            gap=categorical_from_codes(lines.gap, GAPS),
        )
    )


def species_by_year(inventory: Inventory) -> pd.DataFrame:
    """The table of facility_species.csv. Each facility's year ends with the species TOTAL_HAP.

    It has region, facility, year, species, emission_kg, cas, hazardous and complete. The last says
    whether each of the year's rows of hot mix has a number, not whether every month was reported.
    """
    rows, keys = inventory.rows, [*_PLACE, "year"]
    is_named = (rows.facility != "").to_numpy()
    species = RowSpecies(inventory) if is_named.any() else None
    if species is None or not species.names:
        texts = dict.fromkeys((*keys, "species"), str)
        return table_from_rows([], **texts, emission_kg=float, cas=str, hazardous=str, complete=str)
    names = [*species.names, TOTAL_HAP]
    groups = Groups(rows, keys)
    is_due = ((rows.source == "hot_mix") & ~rows.notation.isin(["NO", "NA"])).to_numpy()
    sums, known, lacking = [], [], []
    for name in names:
        kg = species.kg(name)
        has_number = ~np.isnan(kg)
        is_unknown = ~has_number | (species.lacks_factors() if name == TOTAL_HAP else False)
        sums.append(np.bincount(groups.ids, np.where(has_number, kg, 0)))
        known.append(np.bincount(groups.ids, is_named & has_number))
        lacking.append(np.bincount(groups.ids, is_due & is_unknown))
    is_kept = np.column_stack(known) > 0
    place, number = np.nonzero(is_kept)
    table = groups.keys.take(place).reset_index(drop=True)
    table["species"] = categorical_from_codes(number, names)
    return table.assign(
        emission_kg=np.column_stack(sums)[is_kept],
        cas=map_categories(table.species, lambda name: SPECIES.get(name, "")),
        hazardous=map_categories(table.species, _hazard_mark),
        complete=_yes_or_no(np.column_stack(lacking)[is_kept] == 0),
    )


def _hazard_mark(name: str) -> str:
    if name == TOTAL_HAP:
        return "total"
    return "yes" if name in HAZARDOUS else "no"


def _yes_or_no(marks: Mask) -> pd.Categorical:
    return categorical_from_codes(marks.astype(np.int8), ["no", "yes"])
