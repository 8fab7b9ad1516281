"""How much of each limit in the roster a facility has used, month by month."""

from __future__ import annotations

from collections.abc import Iterator
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.activity import map_places
from asphalt_batch.analysis.facility_months import MonthlySums
from asphalt_batch.analysis.facility_totals import FacilityTotals, in_years_of
from asphalt_batch.analysis.hazardous import HAZARDOUS, SINGLE_HAP, TOTAL_HAP
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import categorical, table_from_rows
from asphalt_batch.common.notation import GAPS
from asphalt_batch.units import KG_PER_TONNE, Kind, Unit, unit_named

if TYPE_CHECKING:
    from asphalt_batch.settings import InventorySettings, Limit

# The states of a limit in a month, the gravest first. Only a complete figure can be WITHIN.
OVER, NEAR, NO_FIGURES = "over the limit", "near the limit", "no figures"
NOT_ESTIMATED, INCOMPLETE, WITHIN = "not estimated", "incomplete", "within the limit"
STATES = (OVER, NEAR, NO_FIGURES, NOT_ESTIMATED, INCOMPLETE, WITHIN)
# Sums that were converted between units differ in their last digit.
_SHARE_DECIMALS = 10
_COLUMNS: dict[str, Any] = {
    "region": str, "facility": str, "pollutant": str, "source": str, "months": int,
    "limit": float, "unit": str, "month": str, "amount": float, "share": float, "complete": bool,
    "state": str, "is_reported": bool, "number": int,
}  # fmt: skip


def usage(inventory: Inventory, until: str = "") -> pd.DataFrame:
    """A row for each limit and month of the inventory's years. `until` is as for `by_month`.

    A limit has region, facility, `pollutant` or else `source`, `months` (1 or 12), `limit`, `unit`
    and its `number` in the settings. `amount` is in that unit, and `share` is 1 at the limit.
    It is not `complete` if something is missing, or if it takes only a part of a quarter or year.
    `state` is one of STATES, and `is_reported` says whether the month itself has a number.
    A limit whose facility has no rows gets one row, with the month '' and the state NO_FIGURES.
    """
    if not inventory.settings.inventory.limits:
        return table_from_rows([], **_COLUMNS)
    return table_from_rows(_usage_rows(inventory, until), **_COLUMNS)


def as_csv(table: pd.DataFrame) -> pd.DataFrame:
    """The table of limits.csv, from a table of `usage`."""
    complete = categorical("yes" if answer else "no" for answer in table.complete)
    return table.drop(columns=["is_reported", "number"]).assign(complete=complete)


def key_of(limit: Limit, names: InventorySettings) -> tuple[str, str]:
    """The `facility_key` of a limit's facility, under whichever of its names it is given."""
    name = names.facility_name(limit.region, limit.facility) or limit.facility
    return names.facility_key(limit.region, name)


def _rows_with_limits(rows: pd.DataFrame, names: InventorySettings) -> np.ndarray:
    """Mark the activity rows of the facilities that have a limit. Their names must be unified."""
    keys = {key_of(limit, names) for limit in names.limits}

    def if_limited(region: str, facility: str) -> str:
        return facility if names.facility_key(region, facility) in keys else ""

    return (map_places(rows, "facility", if_limited) != "").to_numpy()


def _usage_rows(inventory: Inventory, until: str) -> Iterator[tuple[Any, ...]]:
    whole, names = inventory.context or inventory, inventory.settings.inventory
    near_share = inventory.settings.quality.near_limit_percent / 100
    places: dict[tuple[str, str], tuple[int, str, str]] = {}
    if (keep := _rows_with_limits(whole.rows, names)).any():
        totals = FacilityTotals(whole, keep, until)
        grid, sums_of = totals.grid, cache(lambda *subject: _sums(totals, *subject))
        is_shown = grid.is_listed & in_years_of(inventory, grid.months, until)
        for row, (region, facility) in enumerate(grid.facilities.to_numpy().tolist()):
            if is_shown[row].any():
                places[names.facility_key(region, facility)] = row, region, facility
    for number, limit in enumerate(names.limits):
        terms = limit.pollutant, limit.source, limit.months, limit.amount, limit.unit
        if key_of(limit, names) not in places:
            no_figures = "", np.nan, np.nan, False, NO_FIGURES, False
            yield limit.region, limit.facility, *terms, *no_figures, number
            continue
        row, region, facility = places[key_of(limit, names)]
        unit = unit_named(limit.unit, (Kind.MASS, Kind.VOLUME))
        assert unit  # The settings have checked it.
        sums = sums_of(limit.pollutant, limit.source, unit)
        is_estimated = bool(
            (sums.gap[row] == GAPS.index("NO")).any() or (sums.amount[row] >= 0).any()
        )
        for column in np.flatnonzero(is_shown[row]):
            if limit.months == 1:
                amount, complete = sums.amount[row, column], sums.complete[row, column]
                amount = np.nan_to_num(amount) if complete else amount
            else:
                amount, complete = sums.rolling[row, column], sums.rolling_complete[row, column]
            complete = complete and not grid.runs_on[row, [column, column - limit.months]].any()
            share = round(amount / limit.amount, _SHARE_DECIMALS)
            is_reported = not np.isnan(sums.amount[row, column])
            state = _state(share, complete, near_share, is_estimated=is_estimated)
            used = grid.months[column], amount, share, complete, state, is_reported
            yield region, facility, *terms, *used, number


def _state(share: float, complete: bool, near_share: float, *, is_estimated: bool) -> str:
    if share > 1:
        return OVER
    if share >= round(near_share, _SHARE_DECIMALS):
        return NEAR
    if complete:
        return WITHIN
    return INCOMPLETE if is_estimated else NOT_ESTIMATED


def _sums(totals: FacilityTotals, pollutant: str, source: str, unit: Unit) -> MonthlySums:
    """The sums of what a limit is on, in its unit."""
    rows, size_of_unit = totals.inventory.rows, unit.scale
    if source:
        amounts = rows.tonnes
        if unit.kind == Kind.VOLUME:
            # A reported volume was made tonnes with this same density, so it comes back exactly.
            usual_density = factors.select_one("vapour", "asphalt density").value
            amounts = amounts / rows.density_kg_l.fillna(usual_density)
        sums = totals.handled(source, amounts.to_numpy())
    else:
        sums = _largest_hap(totals) if pollutant == SINGLE_HAP else totals.emitted(pollutant)
        size_of_unit *= KG_PER_TONNE
    return sums._replace(amount=sums.amount / size_of_unit, rolling=sums.rolling / size_of_unit)


def _largest_hap(totals: FacilityTotals) -> MonthlySums:
    """The kg of whichever hazardous pollutant is the largest. It is as complete as their total."""
    total = totals.emitted(TOTAL_HAP)
    each = [totals.emitted(name) for name in totals.species.names if name in HAZARDOUS]
    if not each:
        return total
    return total._replace(
        amount=np.fmax.reduce([sums.amount for sums in each]),
        rolling=np.fmax.reduce([total.rolling * 0, *(sums.rolling for sums in each)]),
    )
