"""Comparing two periods, in the places that have a complete figure in both."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import SEASON_KEYS, active_months, repeat_by_month, with_season
from asphalt_batch.analysis.weeks import partial_months
from asphalt_batch.common.frames import map_values, unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS, NO_EMISSION_KEYS
from asphalt_batch.common.periods import days_in, months_of


@dataclass(frozen=True, eq=False)
class Comparison:
    """One pollutant in two periods, over the regions, sources and months that both have in full."""

    pollutant: str
    earlier_kg: float
    later_kg: float
    # The regions that are compared, and those with a number in either period that is not.
    # A region is in both lists if only some of its sources or months are compared.
    regions: list[str]
    left_out: list[str]
    # The totals of the two periods, with what is not compared. NaN if there is no number.
    all_earlier_kg: float
    all_later_kg: float
    # The `share` of each `region`, `source` and `period` that is compared, and whether it
    # `is_later`. A year's figure can have a share on both sides.
    shares: pd.DataFrame

    @property
    def change_kg(self) -> float:
        return self.later_kg - self.earlier_kg

    @property
    def relative_change(self) -> float:
        """Such as 0.25 for a rise of 25%. It is NaN if there is nothing to compare with."""
        return self.change_kg / self.earlier_kg if self.earlier_kg > 0 else np.nan

    @property
    def is_whole(self) -> bool:
        """Whether the two sums are the periods' whole totals."""
        return not self.left_out


def compare(
    inventory: Inventory, earlier: Sequence[str], later: Sequence[str], pollutants: Sequence[str]
) -> dict[str, Comparison]:
    """Compare two equally long lists of months, for each pollutant. `months_of` gives a year's.

    Emissions count in the month of the activity. For an edition, pass `inventory.context`.
    """
    place_in_list = {month: n for months in (earlier, later) for n, month in enumerate(months)}

    def shares_of(period: str, *season: int) -> list[tuple[str, float]]:
        # A quarter or a year also speaks for its months outside the season: they are zero.
        active = active_months(period, season)
        days = sum(map(days_in, active))
        months = [month for month in months_of(period) if month in place_in_list]
        return [(month, days_in(month) / days if month in active else 0.0) for month in months]

    totals = inventory.period_totals()
    overlaps = map_values(
        totals.period, lambda period: not place_in_list.keys().isdisjoint(months_of(period)), bool
    )
    totals = totals[overlaps & totals.pollutant.isin(pollutants)]
    monthly = repeat_by_month(
        with_season(totals, inventory.settings.methods), SEASON_KEYS, shares_of
    )
    is_later = monthly.month.isin(later).to_numpy()
    is_known = (monthly.kg.notna() | monthly.gap.isin(NO_EMISSION_KEYS)).to_numpy()
    has_gap = monthly.gap.isin(INCOMPLETE_GAPS).to_numpy()
    if len(partial := partial_months(inventory.rows, inventory.settings)):
        keys = ["region", "source", "month"]
        partial_keys = pd.MultiIndex.from_frame(partial[keys])
        has_gap = has_gap | pd.MultiIndex.from_frame(monthly[keys]).isin(partial_keys)
    monthly = monthly.assign(
        kg=monthly.kg * monthly.share,
        is_later=is_later,
        place=map_values(monthly.month, place_in_list.__getitem__, int),
    )
    pairs = monthly.groupby(["pollutant", "region", "source", "place"], observed=True).ngroup()
    pair = pairs.to_numpy()
    monthly["is_compared"] = (
        np.isin(pair, pair[is_known & is_later])
        & np.isin(pair, pair[is_known & ~is_later])
        & ~np.isin(pair, pair[has_gap])
    )
    return {name: _comparison(name, monthly[monthly.pollutant == name]) for name in pollutants}


def _comparison(pollutant: str, monthly: pd.DataFrame) -> Comparison:
    kg, is_later = monthly.kg.to_numpy(), monthly.is_later.to_numpy()
    is_compared, has_number = monthly.is_compared.to_numpy(), ~np.isnan(kg)

    def total_kg(on_side: np.ndarray) -> float:
        return float(np.nansum(kg[on_side])) if has_number[on_side].any() else np.nan

    return Comparison(
        pollutant,
        earlier_kg=float(np.nansum(kg[is_compared & ~is_later])),
        later_kg=float(np.nansum(kg[is_compared & is_later])),
        regions=unique_values(monthly.region[is_compared & has_number]),
        left_out=unique_values(monthly.region[~is_compared & (kg > 0)]),
        all_earlier_kg=total_kg(~is_later),
        all_later_kg=total_kg(is_later),
        shares=monthly.loc[is_compared, ["region", "source", "period", "is_later", "share"]],
    )
