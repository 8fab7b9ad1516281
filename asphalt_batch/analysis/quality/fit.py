"""Local factors and allocations that do not fit the activity."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.quality.review import Review, finding
from asphalt_batch.analysis.subregions import FACILITY, in_force, kind_of, shares
from asphalt_batch.sheets.allocation import SHEET, SURROGATES
from asphalt_batch.text import listing
from asphalt_batch.workbook.origin import cell_of


def unused_local_factors(review: Review) -> Iterator[Finding]:
    local = review.inventory.local
    for problem in local.warnings:
        yield Finding("local factors", *problem[3:], local.name, "", problem.sheet, problem.cell)
    for each in local.factors:
        if each not in review.inventory.fitting_local_factors:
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
        names = listing((SHEET.by_key[key].name for key in SURROGATES[row.kind]), "or")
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
