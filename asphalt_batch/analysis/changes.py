"""Comparing two periods, in the places that have a complete figure in both."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import (
    SEASON_KEYS,
    Season,
    all_seasons,
    month_shares,
    with_season,
)
from asphalt_batch.analysis.weeks import partial_months
from asphalt_batch.common.arrays import Floats, Ints, Labels, Mask, group_rows
from asphalt_batch.common.frames import labels_of, map_values, unique_values
from asphalt_batch.common.notation import INCOMPLETE_GAPS, NO_EMISSION_KEYS
from asphalt_batch.common.periods import months_of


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
    # The regions that have rows in the two periods' years, but no figure in either period.
    absent: list[str]
    # The later months that are compared anywhere.
    months: list[str]
    # For each region that is partly compared, the (source, later month) that are, and are not.
    parts_compared: dict[str, set[tuple[str, str]]]
    parts_left_out: dict[str, set[tuple[str, str]]]
    # For each activity row, its share in the earlier and in the later period, or NaN if it is not
    # compared there. A year's figure can have a share in both.
    row_shares: Floats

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
    totals, rows = inventory.period_totals(), inventory.rows
    totals = with_season(totals[totals.pollutant.isin(pollutants)], inventory.settings.methods)
    # A line is one month of one total. Lines are arrays, as a batch compares hundreds of times.
    seasons = all_seasons(inventory.settings.methods)
    total, side, place, share = _monthly_lines(totals, seasons, earlier, later)
    region, source, pollutant = (labels_of(totals[k]) for k in ("region", "source", "pollutant"))
    kg = totals.kg.to_numpy()[total] * share
    is_later, has_number = side == 1, ~np.isnan(kg)
    is_known = has_number | totals.gap.isin(NO_EMISSION_KEYS).to_numpy()[total]
    has_gap = totals.gap.isin(INCOMPLETE_GAPS).to_numpy()[total]
    if len(partial := partial_months(rows, inventory.settings)):
        months = np.array([earlier, later])[side, place]
        lines = pd.MultiIndex.from_frame(
            totals[["region", "source"]].take(total).assign(month=months)
        )
        has_gap |= lines.isin(pd.MultiIndex.from_frame(partial[["region", "source", "month"]]))
    pair = group_rows(pollutant, region, source)[0][total] * len(later) + place
    is_compared = (
        np.isin(pair, pair[is_known & is_later])
        & np.isin(pair, pair[is_known & ~is_later])
        & ~np.isin(pair, pair[has_gap])
    )
    # The same number for a total and for the activity rows in it.
    keys = "region", "source", "period"
    figure, figures = group_rows(
        *(Labels.concat([labels_of(totals[key]), labels_of(rows[key])]) for key in keys)
    )

    def regions_of(chosen: Mask) -> list[str]:
        return [region.names[code] for code in np.unique(region.codes[total[chosen]])]

    def parts_of(chosen: Mask, regions: set[str]) -> dict[str, set[tuple[str, str]]]:
        parts: dict[str, set[tuple[str, str]]] = {name: set() for name in regions}
        for line in np.flatnonzero(chosen & region.map_values(regions.__contains__, bool)[total]):
            parts[region.at(total[line])].add((source.at(total[line]), later[place[line]]))
        return parts

    in_years = map_values(rows.year, {earlier[0][:4], later[0][:4]}.__contains__, bool)
    absent = sorted(set(unique_values(rows.region[in_years])) - set(regions_of(is_known)))

    def comparison(name: str) -> Comparison:
        is_own = pollutant.map_values(name.__eq__, bool)[total]
        used, unused = is_own & is_compared, is_own & ~is_compared & has_number
        regions, left_out = regions_of(used & has_number), regions_of(unused)
        # This adds the regions with a notation key in one period, and nothing in the other.
        never_compared = set(regions_of(is_own & is_known)) - set(regions_of(used))
        left_out = sorted({*left_out, *never_compared})
        partly_compared = set(regions) & set(left_out)
        cell, cells = 2 * figure[total[used]] + side[used], 2 * len(figures)
        has_share = np.bincount(cell, minlength=cells) > 0
        shares = np.where(has_share, np.bincount(cell, share[used], cells), np.nan)
        return Comparison(
            name,
            earlier_kg=float(np.nansum(kg[used & ~is_later])),
            later_kg=float(np.nansum(kg[used & is_later])),
            regions=regions,
            left_out=left_out,
            absent=absent,
            months=[later[number] for number in np.unique(place[used])],
            parts_compared=parts_of(used & has_number, partly_compared),
            parts_left_out=parts_of(unused, partly_compared),
            row_shares=shares.reshape(-1, 2)[figure[len(totals) :]],
        )

    return {name: comparison(name) for name in pollutants}


def _monthly_lines(
    totals: pd.DataFrame, seasons: list[Season], earlier: Sequence[str], later: Sequence[str]
) -> tuple[Ints, Ints, Ints, Floats]:
    """For each listed month of each total: the total's position, the side (0 for earlier, 1 for
    later), the month's place in its list, and its share of the total."""
    case, first_rows = group_rows(labels_of(totals.period), totals.season.to_numpy())
    places = {
        month: (side, n)
        for side, months in enumerate([earlier, later])
        for n, month in enumerate(months)
    }
    shares = np.full((len(first_rows), 2, len(later)), np.nan)
    cases = zip(*(totals[key].array[first_rows].tolist() for key in SEASON_KEYS), strict=True)
    for number, (period, season) in enumerate(cases):
        share_of = dict(month_shares(period, seasons[season]))
        # A quarter or a year also speaks for its months outside the season: they are zero.
        for month in places.keys() & months_of(period):
            shares[number][places[month]] = share_of.get(month, 0.0)
    total, side, place = np.nonzero(~np.isnan(shares)[case])
    return total, side, place, shares[case[total], side, place]


def compared_tonnes(comparison: Comparison, inventory: Inventory) -> dict[str, tuple[float, float]]:
    """The earlier and later tonnes of each source, in the rows that are compared.

    A source is left out if one of them has an emission but no amount.
    """
    sources, tonnes = labels_of(inventory.rows.source), inventory.rows.tonnes.to_numpy()
    is_unknown = np.isnan(tonnes) & (inventory.kg[comparison.pollutant].to_numpy() > 0)
    is_compared = ~np.isnan(comparison.row_shares).all(axis=1)
    sums = {}
    for code, source in enumerate(sources.names):
        chosen = is_compared & (sources.codes == code)
        if chosen.any() and not is_unknown[chosen].any():
            earlier, later = np.nansum(comparison.row_shares[chosen].T * tonnes[chosen], axis=1)
            sums[source] = earlier, later
    return sums
