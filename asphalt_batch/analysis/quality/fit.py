"""Local factors, allocations and facilities that do not fit the rest."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.quality.review import Review, finding
from asphalt_batch.analysis.subregions import FACILITY, in_force, kind_of, shares
from asphalt_batch.common.frames import map_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import join_words
from asphalt_batch.sheets import SHEET_NAMES
from asphalt_batch.sheets.allocation import SHEET, SURROGATES
from asphalt_batch.workbook.origin import cell_of

# A facility's share of its region's tonnes in a year.
_LARGE = 0.2


def unused_local_factors(review: Review) -> Iterator[Finding]:
    local = review.inventory.local
    for problem in local.warnings:
        yield Finding("local factors", *problem[3:], local.name, "", problem.sheet, problem.cell)
    for each in local.factors:
        if each not in review.inventory.fitting_local_factors and not each.filled:
            found = f"The local factor for {each.factor.applies_to} matches no activity row."
            remedy = "Check its region, plant type, control and years."
            yield Finding("local factors", found, remedy, each.workbook, "", each.sheet, each.cell)


def allocation(review: Review) -> Iterator[Finding]:
    given, rows = review.inventory.allocation, review.rows
    if given.empty:
        return
    rows, keys = rows.assign(kind=kind_of(rows)), ["region", "kind"]
    is_split = rows.set_index(keys).index.isin(shares(given).set_index(keys).index)
    row: Any
    for row in review.by_year(rows[~is_split & (rows.kind != FACILITY)], *keys):
        names = join_words((SHEET.by_key[key].name for key in SURROGATES[row.kind]), "or")
        yield finding(
            "allocation",
            row._replace(stake=("", np.nan)),  # the totals are right; only their split is missing
            f"{row.region} has no usable surrogate for {row.kind}, "
            "so it stays whole in the subregions.",
            f"On the Allocation sheet, give {names} for each subregion.",
            "region",
        )
    holders = in_force(given).groupby("region", observed=True).report.first()
    for row in given.drop_duplicates(["region", "report"]).sort_values("region").itertuples():
        if (holder := holders[row.region]) != row.report:
            found = f"{row.region} is also allocated in {holder}, which was used instead."
            place = row.workbook, row.report, row.sheet, cell_of(row, "region"), row.region
            yield Finding("allocation", found, "Keep one allocation for each region.", *place)


def facility_stops(review: Review) -> Iterator[Finding]:
    """Coverage goes by region and source, so it cannot show one large facility falling silent."""
    rows, keys = review.rows[review.rows.facility != ""], ["year", "region", "source"]
    rows = rows.assign(last=map_values(rows.period, lambda p: int(months_of(p)[-1][5:]), int))
    sites = rows.groupby([*keys, "facility"], observed=True).agg(
        last=("last", "max"), t=("tonnes", "sum")
    )
    whole = sites.groupby(keys, observed=True)
    stopped = sites[
        (sites["last"] < whole["last"].transform("max"))
        & (sites.t >= _LARGE * whole.t.transform("sum"))
    ]
    own = (
        rows.reset_index()
        .merge(stopped.reset_index()[[*keys, "facility", "last"]])
        .set_index("index")
    )
    for row in review.groups(own, [*keys, "facility"]):
        found = (
            f"{row.facility} in {row.region} has no {SHEET_NAMES[row.source]} rows after "
            f"{row.period}, though other facilities there do."
        )
        yield finding("facility stops", row, found, "Ask for them, or for a 0 if it is idle.")
