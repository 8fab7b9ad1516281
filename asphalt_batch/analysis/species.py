"""Organic species from hot mix dryers (EMEP/CORINAIR 2006, Tables 4 and 5).

They come from other tests than TOC and can exceed it, so they never join the emissions table.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np

from asphalt_batch import factors
from asphalt_batch.factors import Factor
from asphalt_batch.records import Floats, Labels, Mask, Records, group, sum_by
from asphalt_batch.sources import hot_mix

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

UNFILTERED = "measured behind fabric filters, but applied to plants without one"


@cache
def compounds() -> Records:
    rows = factors.read_rows("compounds")
    return Records({key: Labels.of(row[key] for row in rows) for key in rows[0]})


@cache
def profile(plant: str, fuel: str, control: str) -> dict[str, Factor]:
    """A plant's factors. One measured behind its own control replaces the general one."""
    general = factors.select("species", "species factor", plant=plant, fuel=fuel, control="")
    own = factors.select("species", "species factor", plant=plant, fuel=fuel, control=control)
    return {factor.key("species"): factor for factor in (*general, *own)}


@cache
def _profile_grid(plant: str, fuel: str, control: str) -> tuple[Floats, Mask]:
    """kg/t by compound; and which are listed, estimated, rated E and flagged."""
    found = [
        profile(plant, fuel, control).get(name) for name in compounds().text("species").tolist()
    ]
    kg_per_t = np.array([factor.value if factor else np.nan for factor in found])
    estimated = ~np.isnan(kg_per_t)
    poor = estimated & [bool(factor and factor.rating == "E") for factor in found]
    flagged = estimated & compounds().text("pom").isin("yes") & (control != "fabric filter")
    listed = [factor is not None for factor in found]
    return np.nan_to_num(kg_per_t), np.array([listed, estimated, poor, flagged])


class Species:
    def __init__(self, rows: Records, methods: MethodSettings) -> None:
        mixed = rows.text("source").isin("hot_mix") & ~np.isnan(rows.numbers("tonnes"))
        named = ~rows.text("plant").isin("") & ~rows.text("fuel").isin("")
        covered = mixed & (named | hot_mix.goes_by_fuel(methods.guidebook))
        covered &= ~rows.text("fuel").isin("other")  # oil's species say nothing of coal or wood
        self.tonnes_not_covered = float(rows.numbers("tonnes")[mixed & ~covered].sum())
        kept = ("region", "period", "source", "plant", "fuel", "control", "tonnes")
        self._rows = rows.pick(*kept).take(covered)
        technology = (*hot_mix.plant_and_fuel(self._rows), self._rows.text("control"))
        self._kind, first = group(*(labels.ordered() for labels in technology))
        self._kinds = [tuple(labels.at(row) for labels in technology) for row in first.tolist()]

    def factors_used(self) -> list[Factor]:
        return list(dict.fromkeys(f for kind in self._kinds for f in profile(*kind).values()))

    def by(self, *keys: str) -> Records:
        ids, first = group(np.zeros(len(self._rows), int), *(self._rows.text(key) for key in keys))
        kg = np.zeros((len(first), len(compounds())))
        flags = np.zeros((len(first), 4, len(compounds())), bool)
        for number, kind in enumerate(self._kinds):
            own = self._kind == number
            cells, cell = np.unique(ids[own], return_inverse=True)
            kg_per_t, kind_flags = _profile_grid(*kind)
            kg[cells] += (
                sum_by(cell, self._rows.numbers("tonnes")[own], len(cells))[:, None] * kg_per_t
            )
            flags[cells] |= kind_flags
        at = np.nonzero(flags[:, 0])
        estimated, poor, flagged = (flags[:, index][at].view(np.int8) for index in (1, 2, 3))
        compound = compounds().take(at[1])
        return Records(
            {
                **{key: self._rows.text(key)[first[at[0]]] for key in keys},
                "species": compound.text("species"),
                "emission_kg": np.where(estimated, kg[at], np.nan),
                "notation": Labels(estimated, ("NE", "")),
                "cas": compound.text("cas"),
                "rating": Labels(estimated + poor, ("", "D", "E")),
                "pom": compound.text("pom"),
                "note": Labels(flagged, ("", UNFILTERED)),
            }
        )

    def convention_pahs_kg(self) -> dict[str, float]:
        """The four PAHs that the Air Convention asks for; NaN where no plant has a factor."""
        totals = self.by()
        kg = dict(zip(totals.text("species").tolist(), totals.numbers("emission_kg"), strict=True))
        wanted = compounds().text("species")[compounds().text("convention_pah").isin("yes")]
        return {name: float(kg.get(name, np.nan)) for name in wanted.tolist()}
