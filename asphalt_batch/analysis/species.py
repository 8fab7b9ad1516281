"""Species from hot mix plants: EMEP/CORINAIR 2006 Tables 4 and 5, or AP-42 11.1.

They come from other tests than TOC and can exceed it, so they never join the emissions table.
"""

from __future__ import annotations

from collections.abc import Iterable
from functools import cache, partial
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.common.frames import (
    categorical,
    categorical_from_codes,
    constant_column,
    map_categories,
    table_from_rows,
    text_where,
)
from asphalt_batch.common.notation import GAPS, NO_METHOD
from asphalt_batch.factors import Factor
from asphalt_batch.factors.local import fuel_under
from asphalt_batch.sources import hot_mix
from asphalt_batch.sources.hot_mix import ap42
from asphalt_batch.units import KG_PER_T_IN_LB_PER_SHORT_TON

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

UNFILTERED = "measured behind fabric filters, but applied to plants without one"
# `replaced` names the pollutants for which a row has a local factor.
_KIND = ["plant", "fuel", "control", "replaced"]
_COMPOUNDS = factors.read("compounds").set_index("species")
_ON_PARTICLES = set(_COMPOUNDS.index[_COMPOUNDS.on_particles == "yes"])
_RATINGS = ("", *"ABCDE")


@cache
def profile(edition: str, plant: str, fuel: str, control: str, replaced: str = "") -> list[Factor]:
    """A plant's factors. One measured behind its own control replaces the general one."""
    table, stack, fuel = "species", "species factor", fuel_under(edition, fuel) or "oil"
    stages: Iterable[str] = ()
    if edition == factors.AP_42:
        table, stack, control, stages = "ap42_species", "stack", control or "none", ap42.FUGITIVE
    kind = {"plant": ap42.plant_of(plant), "fuel": fuel}
    found = (f for own in ("", control) for f in factors.select(table, stack, control=own, **kind))
    fugitive = (factor for stage in stages for factor in factors.select(table, stage))
    every = [*{factor.key("species"): factor for factor in found}.values(), *fugitive]
    gone = set(_COMPOUNDS.index[_COMPOUNDS.pollutant.isin(replaced.split())])
    return [factor for factor in every if factor.key("species") not in gone]


def _kg_per_t(factor: Factor) -> float:
    return factor.value * (KG_PER_T_IN_LB_PER_SHORT_TON if factor.unit == ap42.UNIT else 1)


def _is_unfiltered(factor: Factor, control: str) -> bool:
    """Measured behind a filter that this plant lacks."""
    at_stack = (
        bool(factor.key("plant")) and not factor.key("control") and not np.isnan(factor.value)
    )
    return at_stack and control != "fabric filter" and factor.key("species") in _ON_PARTICLES


def plants(
    rows: pd.DataFrame, gaps: pd.DataFrame, methods: MethodSettings, *keys: str
) -> pd.DataFrame:
    """`tonnes` of mix by kind of plant, and whether the species' factors have it `covered`."""
    mixed = rows[(rows.source == "hot_mix") & rows.tonnes.notna()]
    replaced = constant_column("", mixed.index)
    for name in gaps.columns.intersection(_COMPOUNDS.pollutant.tolist()):
        has_line = gaps[name][mixed.index] != GAPS.index(NO_METHOD)
        replaced = text_where(has_line, map_categories(replaced, f"{{}} {name}".format), replaced)
    mixed = mixed.assign(replaced=replaced)
    kinds = mixed.groupby([*keys, *_KIND], observed=True).tonnes.sum().reset_index()
    named = (kinds.plant.isin(["batch", "drum"]) & (kinds.fuel != "")) | hot_mix.goes_by_fuel(
        methods.guidebook
    )
    # Oil's species say nothing of coal or wood.
    return kinds.assign(
        covered=named
        & (map_categories(kinds.fuel, partial(fuel_under, methods.guidebook)) != "other")
    )


def factors_used(kinds: pd.DataFrame, edition: str) -> list[Factor]:
    used = zip(*(kinds[key].tolist() for key in ("covered", *_KIND)), strict=True)
    profiles = (profile(edition, *kind) for covered, *kind in sorted(used) if covered)
    return list(dict.fromkeys(factor for each in profiles for factor in each))


def estimate(kinds: pd.DataFrame, edition: str, *keys: str) -> pd.DataFrame:
    kinds = kinds[kinds.covered]
    entries = (
        (
            *kind,
            f.key("species"),
            _kg_per_t(f),
            _RATINGS.index(f.rating),
            _is_unfiltered(f, kind[2]),
        )
        for kind in kinds[_KIND].drop_duplicates().itertuples(index=False)
        for f in profile(edition, *kind)
    )
    columns = {key: kinds[key].dtype for key in _KIND}
    rates = table_from_rows(
        entries, **columns, species=str, kg_per_t=float, poor=int, unfiltered=int
    )
    rates = rates.assign(
        species=categorical(rates.species, list(_COMPOUNDS.index)),
        poor=rates.poor * rates.kg_per_t.notna(),
    )
    lines = kinds.merge(rates, on=_KIND)
    groups = lines.assign(kg=lines.tonnes * lines.kg_per_t).groupby(
        [*keys, "species"], observed=True
    )
    table = groups.kg.sum(min_count=1).reset_index(name="emission_kg")
    poor, unfiltered = groups[["poor", "unfiltered"]].max().to_numpy(np.int8).T
    estimated = table.emission_kg.notna().to_numpy().astype(np.int8)
    return table.assign(
        notation=categorical_from_codes(estimated, ["NE", ""]),
        cas=map_categories(table.species, _COMPOUNDS.cas.to_dict().__getitem__),
        rating=categorical_from_codes(poor, _RATINGS),
        pom=map_categories(table.species, _COMPOUNDS.pom.to_dict().__getitem__),
        note=categorical_from_codes(unfiltered, ["", UNFILTERED]),
    )


_CONVENTION_PAHS = list(_COMPOUNDS.index[_COMPOUNDS.convention_pah == "yes"])


def convention_pahs_kg(totals: pd.DataFrame) -> dict[str, float]:
    """The four PAHs that the Air Convention asks for; NaN where no plant has a factor."""
    kg = dict(zip(totals.species.tolist(), totals.emission_kg.tolist(), strict=True))
    return {name: kg.get(name, np.nan) for name in _CONVENTION_PAHS}


def as_pollutants_kg(totals: pd.DataFrame) -> dict[str, float]:
    """The species that are pollutants of Annex I too: its metals and PAHs."""
    known = totals.dropna(subset="emission_kg")
    names = _COMPOUNDS.pollutant[known.species.tolist()].tolist()
    return {name: kg for name, kg in zip(names, known.emission_kg.tolist(), strict=True) if name}
