"""A facility's emissions by unit and process, in lines that add up to its rows of emissions.csv."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.calculation.results import EstimateBasis
from asphalt_batch.common.notation import GAPS
from asphalt_batch.factors import AP_42
from asphalt_batch.factors.local import STACK
from asphalt_batch.factors.pollutants import POLLUTANTS
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.hot_mix import ap42
from asphalt_batch.units import KG_PER_T_IN_LB_PER_SHORT_TON

DRYER, WHOLE_PLANT, PLANT_AND_PAVING = "Dryer stack", "Whole plant", "Plant and paving"
_PLANT_ORDER = [DRYER, *map(str.capitalize, ap42.FUGITIVE), WHOLE_PLANT, PLANT_AND_PAVING]
# What a line says about its rows. Rows that differ in any of these get lines of their own.
_DETAILS = ["plant", "fuel", "asphalt_class", "loading_mode", "cure", "saturator", "product"]
_KEYS = [
    "source", "process", "pollutant", "details", "control", "per", "method", "reference", "notation"
]  # fmt: skip
_SUMS = ["tonnes", "activity", "before_control_kg", "kg"]


def process_lines(inventory: Inventory) -> pd.DataFrame:
    """A line for each process, pollutant, control and method, over all the inventory's periods.

    `activity` × `factor` × (1 − `removed`) is `kg`. The activity is in t or m3 of what `per` names,
    and `tonnes` is the throughput. A factor that varies from row to row is a weighted mean.
    """
    emissions = inventory.emissions_with("source", "tank", "control", "tonnes", *_DETAILS)
    parts = pd.DataFrame(
        [part for line in emissions.itertuples() for part in _parts_of(line, inventory)],
        columns=[*_KEYS, *_SUMS],
    )
    lines = parts.groupby(_KEYS, sort=False)[_SUMS].sum(min_count=1).reset_index()
    # Idle months cite fewer references, and would get an empty line beside the working months'.
    has_worked = lines.groupby(["process", "pollutant"]).activity.transform("max") > 0
    is_idle = (lines.activity == 0) & (lines.kg == 0) & ~(lines.tonnes > 0)
    lines = lines[~(is_idle & has_worked)].copy()
    lines["factor"] = lines.before_control_kg / lines.activity.where(lines.activity > 0)
    removed = 1 - lines.kg / lines.before_control_kg.where(lines.before_control_kg > 0)
    lines["removed"] = removed.round(12)
    lines["gap"] = pd.Categorical(lines.notation, GAPS, ordered=True)
    order = {
        "source": list(SOURCES),
        "process": list(dict.fromkeys([*_PLANT_ORDER, *lines.process])),
        "pollutant": list(POLLUTANTS),
    }
    return lines.sort_values(
        list(order), key=lambda column: column.map(order[str(column.name)].index), kind="stable"
    ).reset_index(drop=True)


def _parts_of(line: Any, inventory: Inventory) -> Iterator[dict[str, Any]]:
    """Split a line of the emissions table into its processes. Only AP-42 has more than one."""
    basis = inventory.bases[line.basis]
    whole = {
        "source": line.source,
        "process": _process_of(line, basis, inventory.settings.methods.guidebook),
        "pollutant": line.pollutant,
        "details": ", ".join(filter(None, (getattr(line, key) for key in _DETAILS))),
        "control": line.control or "not stated",
        "per": _factor_is_per(line),
        "method": line.method,
        "notation": line.notation,
        "tonnes": line.tonnes,
        "activity": line.activity,
    }
    stages = [factor for factor in basis.factors if factor.quantity in ap42.FUGITIVE]
    outside_stack_kg = 0.0
    for stage in stages:
        kg = line.activity * stage.value * KG_PER_T_IN_LB_PER_SHORT_TON
        outside_stack_kg += kg
        yield whole | {
            "process": stage.quantity.capitalize(),
            "details": "",
            "control": "none",
            "method": ap42.METHOD,
            "reference": stage.reference,
            "before_control_kg": kg,
            "kg": kg,
        }
    other_factors = tuple(factor for factor in basis.factors if factor not in stages)
    yield whole | {
        "reference": EstimateBasis(other_factors).references,
        "before_control_kg": np.maximum(line.activity * line.factor - outside_stack_kg, 0),
        "kg": np.maximum(line.kg - outside_stack_kg, 0),
    }


def unit_name(source: str, tank: str) -> str:
    """What the statement calls a tank, or any other source."""
    if source != "tank":
        return SOURCES[source].name
    if not tank:
        return "Unnamed tanks"
    return tank if "tank" in tank.casefold() else f"Tank {tank}"


def _process_of(line: Any, basis: EstimateBasis, edition: str) -> str:
    if line.source != "hot_mix":
        return unit_name(line.source, line.tank)
    if line.method == "EPA 2018":
        return PLANT_AND_PAVING
    if local := [factor for factor in basis.factors if factor.is_local]:
        return DRYER if all(factor.key("covers") == STACK for factor in local) else WHOLE_PLANT
    return DRYER if edition == AP_42 else WHOLE_PLANT


def _factor_is_per(line: Any) -> str:
    """What the line's activity measures: mix, binder, asphalt, loaded, gas, or '' for nothing."""
    if line.activity_unit == "m3":
        is_per_load = line.source == "loading" and line.method == "AP-42 5.2"
        return "loaded" if is_per_load else "gas"
    if not line.activity_unit:
        return ""
    if line.source != "hot_mix":
        return "asphalt"
    is_binder = line.method == "EPA 2018" or line.activity < line.tonnes
    return "binder" if is_binder else "mix"
