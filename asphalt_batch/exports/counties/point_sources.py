"""Leaving out the facilities that are reported to EPA by themselves, as point sources."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
import pandas as pd

from asphalt_batch import factors
from asphalt_batch.analysis.facilities import is_point_source
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.analysis.months import repeat_by_month, spread_over_months
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import format_number, join_words
from asphalt_batch.exports.counties.monthly import mix_temperatures
from asphalt_batch.messages import Message, message
from asphalt_batch.settings import MethodSettings
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.sources.epa_paving import EPA
from asphalt_batch.units import KG_PER_SHORT_TON, KG_PER_TONNE, PERCENT

_PLACE = ["region", "source"]
# What identifies one unnamed total.
_TOTAL_KEYS = [*_PLACE, "period", "temperature"]
# A smaller difference comes from adding the months up.
_NEGLIGIBLE_TONNES = 1e-6


def without_point_sources(inventory: Inventory, subtract: bool) -> tuple[Inventory, list[Message]]:
    """Return the inventory of the other rows, and notes that list what was left out.

    With `subtract`, the rows that name no facility are taken to include the point sources, and are
    scaled down. Only the result's `rows` and `kg` are scaled, from which all totals are made.
    """
    is_point = is_point_source(inventory.rows, inventory.settings.inventory)
    if not is_point.any():
        return inventory, [message("point-sources-none")] if subtract else []
    notes = list(_facility_notes(inventory.rows[is_point], inventory.kg[is_point]))
    nonpoint = inventory.only(~is_point)

    rows = inventory.rows.assign(temperature=mix_temperatures(inventory.rows.mix_type))
    # A tank's emissions are not in proportion to its throughput.
    is_scalable = rows.source != "tank"
    points = rows[is_point & is_scalable]
    unnamed = rows[(rows.facility == "") & rows.tonnes.notna() & is_scalable]
    if not subtract:
        both = points[_PLACE].drop_duplicates().merge(unnamed[_PLACE].drop_duplicates())
        if len(both):
            regions = join_words(both.region.unique())
            notes.append(message("point-sources-not-subtracted", regions=regions))
        return nonpoint, notes

    methods = inventory.settings.methods
    totals = _totals_with_points(unnamed, points, methods)
    scale = _remaining_share(unnamed, totals, nonpoint.rows)
    kg = nonpoint.kg.mul(scale, axis="index")
    mix_measure = "mix"
    if methods.paving_voc == EPA and "NMVOC" in kg:
        # EPA's VOC follows the binder, and a plant's mix may have more binder than the state's.
        mix_measure, binder = "binder", _binder_or_tonnes(rows)
        points = points.assign(tonnes=binder[points.index])
        totals = _totals_with_points(unnamed.assign(tonnes=binder[unnamed.index]), points, methods)
        kg["NMVOC"] = nonpoint.kg.NMVOC * _remaining_share(unnamed, totals, nonpoint.rows)
    notes += _subtraction_notes(totals, points, mix_measure)
    scaled_rows = nonpoint.rows.assign(tonnes=nonpoint.rows.tonnes * scale)
    return replace(nonpoint, rows=scaled_rows, kg=kg), notes


def _remaining_share(unnamed: pd.DataFrame, totals: pd.DataFrame, rows: pd.DataFrame) -> pd.Series:
    """The share of each of `rows` that is left once the point sources are taken off."""
    remaining = (1 - totals.subtracted / totals.tonnes).fillna(1).rename("remaining")
    return unnamed.join(remaining, on=_TOTAL_KEYS).remaining.reindex(rows.index, fill_value=1)


def _binder_or_tonnes(rows: pd.DataFrame) -> pd.Series:
    """The tonnes of binder of each hot mix row under EPA's method, and other rows' own tonnes."""
    default_pct = factors.select_one("epa_paving", "binder share of mix").value
    binder = rows.tonnes * rows.binder_pct.fillna(default_pct) / PERCENT
    return binder.where(rows.source == "hot_mix", rows.tonnes)


def _totals_with_points(
    unnamed: pd.DataFrame, points: pd.DataFrame, methods: MethodSettings
) -> pd.DataFrame:
    """Each unnamed total's `tonnes`, the `point_tonnes` in its period, and what is `subtracted`.

    A point source's warm mix comes off the warm mix total if there is one. A month that is in
    several totals comes off them in proportion to their size.
    """
    totals = unnamed.groupby(_TOTAL_KEYS, observed=True)[["tonnes"]].sum()
    total_months = repeat_by_month(
        totals.reset_index(), ["period"], lambda period: [(m, 1) for m in months_of(period)]
    )
    by_period = points.groupby(_TOTAL_KEYS, observed=True).tonnes.sum().reset_index()
    point_months = spread_over_months(by_period, methods, "tonnes").reset_index(names="point")
    pairs = point_months.merge(total_months, on=[*_PLACE, "month"], suffixes=("_of_point", ""))
    is_same_mix = pairs.temperature == pairs.temperature_of_point
    pairs = pairs[is_same_mix | ~is_same_mix.groupby(pairs.point).transform("any")]
    share = (pairs.tonnes / pairs.groupby("point").tonnes.transform("sum")).fillna(1)
    pairs = pairs.assign(point_tonnes=pairs.tonnes_of_point * share)
    point_tonnes = pairs.groupby(_TOTAL_KEYS, observed=True).point_tonnes.sum()
    totals["point_tonnes"] = point_tonnes.reindex(totals.index, fill_value=0)
    return totals.assign(subtracted=np.minimum(totals.tonnes, totals.point_tonnes))


def _short_tons(tonnes: float) -> str:
    return format_number(tonnes * KG_PER_TONNE / KG_PER_SHORT_TON)


def _facility_notes(rows: pd.DataFrame, kg: pd.DataFrame) -> Iterator[Message]:
    """List each point source, with the emissions that are not in the file."""
    sums = kg.groupby([rows.region, rows.facility], observed=True).sum() / KG_PER_SHORT_TON
    for (region, facility), values in zip(sums.index, sums.to_numpy().tolist(), strict=True):
        amounts = [
            f"{format_number(tons)} of {pollutant}"
            for pollutant, tons in zip(sums.columns, values, strict=True)
            if tons > 0
        ]
        yield message(
            "point-source-left-out" if amounts else "point-source-left-out.no-figure",
            facility=facility,
            region=region,
            amounts=join_words(amounts, most=4),
        )


def _subtraction_notes(
    totals: pd.DataFrame, points: pd.DataFrame, mix_measure: str
) -> Iterator[Message]:
    """Say what was subtracted from each region's source, and what could not be.

    `mix_measure` says whether the tonnes of hot mix are of the mix or of its binder.
    """
    sums = totals.groupby(_PLACE, observed=True).sum()
    reported = points.groupby(_PLACE, observed=True).tonnes.sum().rename("reported")
    for place in reported.to_frame().join(sums).fillna(0).reset_index().to_dict("records"):
        is_mix = place["source"] == "hot_mix"
        source = (
            f"hot and warm mix (as {mix_measure})"
            if is_mix
            else SHEET_NAMES[place["source"]].lower()
        )
        names = {"region": place["region"], "source": source}
        if place["subtracted"] > 0:
            tons, total = _short_tons(place["subtracted"]), _short_tons(place["tonnes"])
            yield message("point-sources-subtracted", **names, tons=tons, total=total)
        if (excess := place["point_tonnes"] - place["subtracted"]) > _NEGLIGIBLE_TONNES:
            yield message("point-sources-exceed-total", **names, tons=_short_tons(excess))
        if (unmatched := place["reported"] - place["point_tonnes"]) > _NEGLIGIBLE_TONNES:
            yield message("point-sources-without-total", **names, tons=_short_tons(unmatched))
    unknown = points[points.notation.isin(("NE", "C"))]
    if len(unknown):
        facilities = join_words(unknown.facility.unique())
        yield message("point-sources-without-amount", facilities=facilities)
