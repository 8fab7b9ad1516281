"""Species row by row, and the total of those that EPA lists as hazardous air pollutants (HAP)."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np

from asphalt_batch import factors
from asphalt_batch.analysis import species
from asphalt_batch.common.arrays import Floats, group_rows
from asphalt_batch.common.frames import labels_of

if TYPE_CHECKING:
    from asphalt_batch.analysis.inventory import Inventory

TOTAL_HAP = "Total HAP"
# What a limit is on if it holds for each hazardous pollutant by itself.
SINGLE_HAP = "Single HAP"
# The CAS number of each species.
SPECIES = {record["species"]: record["cas"] for record in factors.read_records("compounds")}
HAZARDOUS = tuple(record["name"] for record in factors.read_records("hazardous"))
# Chromium (VI) is a part of chromium, so the total must not add it again.
_IN_TOTAL = [
    record["name"] for record in factors.read_records("hazardous") if not record["part_of"]
]
# A local factor makes a species such as Lead a pollutant of the emissions table, Pb.
SPECIES_BY_POLLUTANT = {
    record["pollutant"]: record["species"]
    for record in factors.read_records("compounds")
    if record["pollutant"]
}


class RowSpecies:
    """The species of an inventory's rows. Rates are worked out once for each kind of plant."""

    def __init__(self, inventory: Inventory) -> None:
        self._inventory = inventory
        rows, methods = inventory.rows, inventory.settings.methods
        self._local = {
            name: pollutant
            for pollutant in inventory.kg.columns
            if (name := SPECIES_BY_POLLUTANT.get(pollutant, pollutant)) in HAZARDOUS
        }
        self._kind, first_rows = group_rows(
            *(labels_of(rows[key]) for key in ("source", "plant", "fuel", "control")),
            *(inventory.gaps[pollutant].to_numpy(np.int64) for pollutant in self._local.values()),
        )
        kinds = np.arange(len(first_rows))
        one_tonne = rows.take(first_rows).assign(kind=kinds, tonnes=1.0)
        plants = species.plant_tonnes(one_tonne, inventory.gaps, methods, "kind")
        rates = species.species_totals(plants, methods.guidebook, "kind").astype({"species": str})
        self._kg_per_t = rates.pivot(index="kind", columns="species", values="emission_kg")
        self._kg_per_t = self._kg_per_t.reindex(kinds)

    @property
    def names(self) -> list[str]:
        """The species that have a factor, in the order of reports."""
        known = dict.fromkeys((*SPECIES, *HAZARDOUS))
        return [name for name in known if name in self._kg_per_t or name in self._local]

    def kg(self, name: str) -> Floats:
        """Each row's kg of one species or of TOTAL_HAP. It is NaN where there is no factor."""
        names = _IN_TOTAL if name == TOTAL_HAP else [name]
        kg = self._rates(name).take(self._kind) * self._inventory.rows.tonnes.to_numpy()
        if local := [self._local[name] for name in names if name in self._local]:
            parts = self._inventory.kg[local].assign(published=kg)
            return np.asarray(parts.sum(axis="columns", min_count=1), float)
        return np.asarray(kg, float)

    def _rates(self, name: str) -> Floats:
        """The published kg for each tonne, by kind of plant."""
        if name == TOTAL_HAP:
            in_total = self._kg_per_t.reindex(columns=_IN_TOTAL)
            return in_total.sum(axis="columns", min_count=1).to_numpy(float)
        if name in self._kg_per_t:
            return self._kg_per_t[name].to_numpy(float)
        return np.full(len(self._kg_per_t), np.nan)

    def lacks_factors(self) -> np.ndarray:
        """Mark the rows of hot mix whose plant is not described well enough to have species."""
        has_factors = self._kg_per_t.notna().any(axis="columns").to_numpy(bool)[self._kind]
        return np.asarray(~has_factors & (self._inventory.rows.source == "hot_mix"))
