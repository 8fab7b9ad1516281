"""Local factors and allocations that do not fit the activity."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.quality.review import Review, members
from asphalt_batch.analysis.subregions import in_force
from asphalt_batch.pollutants import PARTS
from asphalt_batch.sources import SOURCES
from asphalt_batch.sources.allocation import SHEET, SURROGATES
from asphalt_batch.text import count, listing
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


def part_exceeds_whole(review: Review) -> Iterator[Finding]:
    """A local factor for TSP alone leaves PM10 at its published, and perhaps larger, value."""
    by_row = review.inventory.by_row
    for part, whole in PARTS if review.inventory.local.factors else ():
        if len(rows := np.flatnonzero(by_row.kg(part) > by_row.kg(whole) * (1 + 1e-9))):
            found = f"{part} is a part of {whole}, but exceeds it in {count(len(rows), 'row')}."
            finding = review.finding(
                "local factors", rows, found, f"Give local factors for both {part} and {whole}."
            )
            yield finding._replace(pollutant=part, at_stake_kg=float(by_row.kg(part)[rows].sum()))


def allocation(review: Review) -> Iterator[Finding]:
    given, rows = review.inventory.allocation, review.rows
    if not len(given):
        return
    unsplit = set(review.inventory.subregions.unsplit)
    kind = rows.text("source").map(lambda key: SOURCES[key].kind)
    ids, first = rows.assign(kind=kind).group("region", "kind")
    cases = list(zip(rows.text("region")[first].tolist(), kind[first].tolist(), strict=True))
    for case, own in members(ids, np.array([case in unsplit for case in cases], bool)):
        region, activity = cases[case]
        names = listing((SHEET.by_key[key].name for key in SURROGATES[activity]), "or")
        found = (
            f"{region} has no usable surrogate for {activity}, so it stays whole in the subregions."
        )
        finding = review.finding(
            "allocation",
            own,
            found,
            f"On the Allocation sheet, give {names} for each subregion.",
            "region",
        )
        # The totals are right; only their split is missing.
        yield finding._replace(pollutant="", at_stake_kg=np.nan)

    standing = in_force(given)
    holders = dict(
        zip(standing.text("region").tolist(), standing.text("report").tolist(), strict=True)
    )
    for row in given.group("region", "report")[1].tolist():
        workbook, report, sheet, region = (
            given.text(k).at(row) for k in ("workbook", "report", "sheet", "region")
        )
        if holders[region] != report:
            found = f"{region} is also allocated in {holders[region]}, which was used instead."
            place = workbook, report, sheet, cell_of(given, row, "region"), region
            yield Finding("allocation", found, "Keep one allocation for each region.", *place)
