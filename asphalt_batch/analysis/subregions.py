"""Splitting each region's emissions over its subregions."""

from dataclasses import dataclass

import numpy as np

from asphalt_batch.analysis.totals import Totals
from asphalt_batch.records import Labels, Records, expand, sum_by
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.allocation import SHEET, SURROGATES

WHOLE, FACILITY = "none", "facility"


@dataclass
class Split:
    # By region, subregion, period, source and surrogate; empty if there is no Allocation sheet.
    totals: Totals
    # (region, kind of source) that stayed whole for want of a usable surrogate.
    unsplit: list[tuple[str, str]]


def in_force(allocation: Records) -> Records:
    """Where several workbooks allocate one region, the last of them holds."""
    ids, first = allocation.group("region")
    last = np.zeros(len(first), int)
    np.maximum.at(last, ids, np.arange(len(ids)))
    report = allocation.text("report").codes
    return allocation.take(report == report[last][ids])


def _shares(allocation: Records, kind: str) -> Records:
    """Each subregion's share, by the first surrogate that is complete for its region."""
    ids, first = allocation.group("region")
    share, name = np.full(len(ids), np.nan), Labels.repeat("", len(ids))
    for key in SURROGATES[kind]:
        total = sum_by(ids, allocation.numbers(key), len(first))[ids]  # NaN if any is blank
        usable = (total > 0) & np.isnan(share)
        share[usable] = allocation.numbers(key)[usable] / total[usable]
        name = name.put(usable, SHEET.by_key[key].name.lower())
    shares = allocation.pick("region", "subregion")
    shares = shares.assign(share=share, surrogate=name, kind=Labels.repeat(kind, len(ids)))
    return shares.take(~np.isnan(share))


def split(by_row: Totals, allocation: Records) -> Split:
    keys = ("region", "subregion", "period", "source", "surrogate")
    if not len(allocation):
        return Split(by_row.take(slice(0)).by(*keys), [])
    allocation = in_force(allocation)
    kinds = by_row.keys.text("source").map(lambda key: SOURCES[key].kind)
    # Tanks and loading stay with their facility.
    site = by_row.keys.text("facility").put(~kinds.isin(FACILITY), "")
    cells = Totals(by_row.keys.assign(kind=kinds, site=site), by_row.sums, by_row.bits)
    cells = cells.by("region", "kind", "site", "period", "source")

    owners = cells.keys.pick("region", "kind", "site")
    owners = owners.take(owners.group("region", "kind", "site")[1])
    wholes = owners.assign(
        subregion=owners.text("site"),
        share=np.ones(len(owners)),
        surrogate=owners.text("kind").map(lambda kind: FACILITY if kind == FACILITY else WHOLE),
    )
    shares = Records.concat([*(_shares(allocation, kind) for kind in SURROGATES), wholes])
    both = Records.concat(
        [shares.pick("region", "kind", "site"), cells.keys.pick("region", "kind", "site")]
    )
    ids, first = both.group("region", "kind", "site")
    share_ids, cell_ids = ids[: len(shares)], ids[len(shares) :]
    # An owner stays whole only if it has no other entry.
    keep = ~shares.text("surrogate").isin(WHOLE) | (np.bincount(share_ids)[share_ids] == 1)
    order = np.flatnonzero(keep)[np.argsort(share_ids[keep], kind="stable")]
    shares = shares.take(order)
    rows, entries = expand(cell_ids, np.bincount(share_ids[order], minlength=len(first)))
    named = {key: shares.text(key).ordered()[entries] for key in ("subregion", "surrogate")}
    totals = cells.take(rows).scaled(shares.numbers("share")[entries], **named).by(*keys)
    whole = shares.take(shares.text("surrogate").isin(WHOLE))
    return Split(
        totals, sorted(zip(whole.text("region").tolist(), whole.text("kind").tolist(), strict=True))
    )
