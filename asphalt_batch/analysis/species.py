"""Species from hot mix plants: EMEP/CORINAIR 2006 Tables 4 and 5, or AP-42 11.1.

They come from other tests than TOC and can exceed it, so they never join the emissions table.
"""

from __future__ import annotations

from functools import cache
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.common.frames import (
    categorical,
    categorical_from_codes,
    constant_column,
    map_categories,
    map_values,
    text_where,
)
from asphalt_batch.common.groups import Groups
from asphalt_batch.common.notation import GAPS, NO_METHOD
from asphalt_batch.factors import Factor
from asphalt_batch.factors.local import fuel_under
from asphalt_batch.sources import hot_mix
from asphalt_batch.sources.hot_mix import ap42
from asphalt_batch.units import KG_PER_T_IN_LB_PER_SHORT_TON

if TYPE_CHECKING:
    from asphalt_batch.settings import MethodSettings

UNFILTERED = "measured behind fabric filters, but applied to plants without one"
# What sets a plant's factors. `replaced` lists the pollutants for which it has a local factor.
_PLANT_KEYS = ["plant", "fuel", "control", "replaced"]
# From the best to the worst.
_RATINGS = ("", *"ABCDE")


@cache
def _compounds(column: str) -> dict[str, str]:
    """One column of the table of compounds, by species, in the order of reports."""
    table = factors.read_csv("compounds")
    return dict(zip(table.species.tolist(), table[column].tolist(), strict=True))


@cache
def _plant_factors(
    edition: str, plant: str, fuel: str, control: str, replaced: str
) -> list[Factor]:
    """The species' factors for one kind of plant, without those of the `replaced` pollutants."""
    fugitive = []
    if edition == factors.AP_42:
        table, quantity, control = "ap42_species", "stack", control or "none"
        fugitive = [factor for stage in ap42.FUGITIVE for factor in factors.select(table, stage)]
    else:
        table, quantity = "species", "species factor"
    kind = {"plant": ap42.plant_of(plant), "fuel": fuel_under(edition, fuel) or "oil"}
    general = factors.select(table, quantity, control="", **kind)
    behind_this_control = factors.select(table, quantity, control=control, **kind)
    stack = {factor.key("species"): factor for factor in (*general, *behind_this_control)}
    pollutant_of = _compounds("pollutant")
    return [
        factor
        for factor in (*stack.values(), *fugitive)
        if pollutant_of.get(factor.key("species")) not in replaced.split()
    ]


def _kg_per_t(factor: Factor) -> float:
    return factor.value * (KG_PER_T_IN_LB_PER_SHORT_TON if factor.unit == ap42.UNIT else 1)


def _is_unfiltered(factor: Factor, control: str) -> bool:
    """Whether the factor was measured behind a fabric filter that a plant with `control` has not.

    That matters only for species that are carried on particles.
    """
    if control == "fabric filter" or np.isnan(factor.value):
        return False
    is_general_stack_factor = bool(factor.key("plant")) and not factor.key("control")
    return is_general_stack_factor and _compounds("on_particles")[factor.key("species")] == "yes"


def plant_tonnes(
    rows: pd.DataFrame, gaps: pd.DataFrame, methods: MethodSettings, *keys: str
) -> pd.DataFrame:
    """The `tonnes` of hot mix by `keys` and kind of plant, and whether factors have it `covered`.

    `rows` and `gaps` are those of an `Inventory`. It is empty if the plants are left out.
    """
    is_mixed = (rows.source == "hot_mix") & rows.tonnes.notna() & methods.plant_emissions
    mixed = rows.loc[is_mixed, [*keys, "plant", "fuel", "control", "tonnes"]]
    # A species that is a pollutant too, such as lead, is left out where the row has that pollutant.
    replaced = constant_column("", mixed.index)
    for pollutant in gaps.columns:
        if pollutant in _compounds("pollutant").values():
            has_line = gaps[pollutant][mixed.index] != GAPS.index(NO_METHOD)
            extended = replaced.cat.rename_categories(
                [f"{names} {pollutant}" for names in replaced.cat.categories]
            )
            replaced = text_where(has_line, extended, replaced)
    groups = Groups(mixed.assign(replaced=replaced), [*keys, *_PLANT_KEYS])
    plants = groups.keys.assign(tonnes=groups.sum(mixed.tonnes))

    edition = methods.guidebook
    has_plant_type = map_values(plants.plant, lambda plant: plant in ("batch", "drum"), bool)
    has_fuel = map_values(plants.fuel, bool, bool)
    is_described = (has_plant_type & has_fuel) | hot_mix.goes_by_fuel(edition)
    # Oil's species say nothing of coal or wood.
    is_other_fuel = map_values(plants.fuel, lambda fuel: fuel_under(edition, fuel) == "other", bool)
    return plants.assign(covered=is_described & ~is_other_fuel)


def factors_used(plants: pd.DataFrame, edition: str) -> list[Factor]:
    """Every species' factor that applies to a table from `plant_tonnes`, each listed once."""
    columns = [plants[key].tolist() for key in ("covered", *_PLANT_KEYS)]
    kinds = sorted(kind for covered, *kind in zip(*columns, strict=True) if covered)
    return list(dict.fromkeys(f for kind in kinds for f in _plant_factors(edition, *kind)))


def _rates(kinds: list[tuple[str, ...]], edition: str) -> pd.DataFrame:
    """A row for each factor of each kind of plant. `kind` is the position in `kinds`."""
    uses = [
        (kind, factor, control)
        for kind, (plant, fuel, control, replaced) in enumerate(kinds)
        for factor in _plant_factors(edition, plant, fuel, control, replaced)
    ]
    used = [factor for _, factor, _ in uses]
    kg_per_t = np.array([_kg_per_t(factor) for factor in used], float)
    ratings = np.array([_RATINGS.index(factor.rating) for factor in used], np.int8)
    columns = {
        "kind": np.array([kind for kind, _, _ in uses], int),
        "species": categorical((factor.key("species") for factor in used), list(_compounds("cas"))),
        "kg_per_t": kg_per_t,
        "rating": np.where(np.isnan(kg_per_t), 0, ratings),
        "unfiltered": np.array([_is_unfiltered(f, control) for _, f, control in uses], np.int8),
    }
    return pd.DataFrame(columns)


def species_totals(plants: pd.DataFrame, edition: str, *keys: str) -> pd.DataFrame:
    """The table of species.csv by `keys` and `species`, from a table from `plant_tonnes`.

    Each `emission_kg` has the worst `rating` of the factors in it.
    """
    plants = plants[plants.covered]
    kinds = Groups(plants, _PLANT_KEYS)
    rates = _rates(list(kinds.keys.itertuples(index=False, name=None)), edition)
    # Each species is a column. A plant takes a line for each stage that adds to a species.
    rates["stage"] = Groups(rates, ["kind", "species"]).of(rates.kind).cumcount()
    stages, species = Groups(rates, ["kind", "stage"]), Groups(rates, ["species"])
    lines = plants[[*keys, "tonnes"]].assign(kind=kinds.ids)
    lines = lines.merge(stages.keys.reset_index(names="stage_id"), on="kind")
    groups = Groups(lines, keys)

    def by_line(column: str, if_no_factor: float) -> pd.DataFrame:
        values = rates[column].to_numpy()
        by_stage = np.full((len(stages), len(species)), if_no_factor, values.dtype)
        by_stage[stages.ids, species.ids] = values
        return pd.DataFrame(by_stage[lines.stage_id.to_numpy()], copy=False)

    kg = groups.sum(by_line("kg_per_t", np.nan).mul(lines.tonnes, axis="index"))
    rating = groups.of(by_line("rating", -1)).max().to_numpy(np.int8)
    unfiltered = groups.of(by_line("unfiltered", 0)).max().to_numpy(np.int8)
    has_factor = rating >= 0
    is_estimated = ~np.isnan(kg[has_factor])
    group, column = np.nonzero(has_factor)
    table = groups.keys.take(group).reset_index(drop=True)
    table["species"] = species.keys.species.array.take(column)
    return table.assign(
        emission_kg=kg[has_factor],
        notation=categorical_from_codes(is_estimated.astype(np.int8), ["NE", ""]),
        cas=map_categories(table.species, lambda name: _compounds("cas")[name]),
        rating=categorical_from_codes(rating[has_factor], _RATINGS),
        pom=map_categories(table.species, lambda name: _compounds("pom")[name]),
        note=categorical_from_codes(unfiltered[has_factor], ["", UNFILTERED]),
    )


def convention_pahs_kg(totals: pd.DataFrame) -> dict[str, float]:
    """The four PAHs that the Air Convention asks for, from `species_totals`. NaN is no factor."""
    kg = dict(zip(totals.species.tolist(), totals.emission_kg.tolist(), strict=True))
    pahs = [name for name, answer in _compounds("convention_pah").items() if answer == "yes"]
    return {name: kg.get(name, np.nan) for name in pahs}


def as_pollutants_kg(totals: pd.DataFrame) -> dict[str, float]:
    """The kg of the metals and PAHs in `species_totals`, by their pollutant's name in Annex I."""
    pollutant_of = _compounds("pollutant")
    pairs = zip(totals.species.tolist(), totals.emission_kg.tolist(), strict=True)
    return {pollutant_of[name]: kg for name, kg in pairs if pollutant_of[name] and not np.isnan(kg)}
