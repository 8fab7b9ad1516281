"""Organic species from hot mix dryers (EMEP/CORINAIR 2006, Tables 4 and 5).

They come from other tests than TOC and can exceed it, so they never join the emissions table.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.factors import Factor
from asphalt_batch.frames import categorical, coded, recode, table_of
from asphalt_batch.sources import hot_mix

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

UNFILTERED = "measured behind fabric filters, but applied to plants without one"
_KIND = ["plant", "fuel", "control"]
_COMPOUNDS = factors.read("compounds").set_index("species")


@cache
def profile(plant: str, fuel: str, control: str) -> dict[str, Factor]:
    """A plant's factors. One measured behind its own control replaces the general one."""
    kind = {"plant": plant or "batch", "fuel": fuel or "oil"}
    general = factors.select("species", "species factor", control="", **kind)
    own = factors.select("species", "species factor", control=control, **kind)
    return {factor.key("species"): factor for factor in (*general, *own)}


def plants(rows: pd.DataFrame, methods: MethodSettings, *keys: str) -> pd.DataFrame:
    """`tonnes` of mix by kind of plant, and whether the species' factors have it `covered`."""
    mixed = rows[(rows.source == "hot_mix") & rows.tonnes.notna()]
    kinds = mixed.groupby([*keys, *_KIND], observed=True).tonnes.sum().reset_index()
    named = ((kinds.plant != "") & (kinds.fuel != "")) | hot_mix.goes_by_fuel(methods.guidebook)
    # Oil's species say nothing of coal or wood.
    return kinds.assign(covered=named & (kinds.fuel != "other"))


def factors_used(kinds: pd.DataFrame) -> list[Factor]:
    used = zip(*(kinds[key].tolist() for key in ("covered", *_KIND)), strict=True)
    profiles = (profile(*kind) for covered, *kind in sorted(used) if covered)
    return list(dict.fromkeys(factor for each in profiles for factor in each.values()))


def estimate(kinds: pd.DataFrame, *keys: str) -> pd.DataFrame:
    kinds = kinds[kinds.covered]
    entries = (
        (*kind, name, factor.value, factor.rating == "E")
        for kind in kinds[_KIND].drop_duplicates().itertuples(index=False)
        for name, factor in profile(*kind).items()
    )
    columns = {key: kinds[key].dtype for key in _KIND}
    rates = table_of(entries, **columns, species=str, kg_per_t=float, poor=bool)
    known, pom = rates.kg_per_t.notna(), _COMPOUNDS.pom[rates.species].to_numpy() == "yes"
    rates = rates.assign(
        species=categorical(rates.species, list(_COMPOUNDS.index)),
        poor=rates.poor & known,
        unfiltered=known & pom & (rates.control != "fabric filter"),
    )
    lines = kinds.merge(rates, on=_KIND)
    groups = lines.assign(kg=lines.tonnes * lines.kg_per_t).groupby(
        [*keys, "species"], observed=True
    )
    table = groups.kg.sum(min_count=1).reset_index(name="emission_kg")
    poor, unfiltered = groups[["poor", "unfiltered"]].max().to_numpy(np.int8).T
    estimated = table.emission_kg.notna().to_numpy().astype(np.int8)
    return table.assign(
        notation=coded(estimated, ["NE", ""]),
        cas=recode(table.species, _COMPOUNDS.cas.to_dict().__getitem__),
        rating=coded(estimated + poor, ["", "D", "E"]),
        pom=recode(table.species, _COMPOUNDS.pom.to_dict().__getitem__),
        note=coded(unfiltered, ["", UNFILTERED]),
    )


_CONVENTION_PAHS = list(_COMPOUNDS.index[_COMPOUNDS.convention_pah == "yes"])


def convention_pahs_kg(totals: pd.DataFrame) -> dict[str, float]:
    """The four PAHs that the Air Convention asks for; NaN where no plant has a factor."""
    kg = dict(zip(totals.species.tolist(), totals.emission_kg.tolist(), strict=True))
    return {name: kg.get(name, np.nan) for name in _CONVENTION_PAHS}
