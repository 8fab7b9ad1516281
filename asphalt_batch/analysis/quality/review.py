"""What the checks share: the rows, and a way to point at some of them."""

from collections.abc import Iterator

import numpy as np

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.pollutants import HEADLINE, POLLUTANTS
from asphalt_batch.records import Ints, Mask
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.origin import cell_of

_HEADLINE = [POLLUTANTS.index(name) for name in HEADLINE]


class Review:
    def __init__(self, inventory: Inventory) -> None:
        self.inventory, self.rows = inventory, inventory.rows
        self.limits = inventory.settings.quality
        self._totals = np.maximum(inventory.total.sums[0], 1e-300)

    def describe(self, row: int) -> str:
        source, region, period = (
            self.rows.text(key).at(row) for key in ("source", "region", "period")
        )
        return f"{SOURCES[source].name} for {region} in {period}"

    def finding(self, check: str, rows: Ints, found: str, remedy: str, key: str = "") -> Finding:
        """A finding at the first of `rows`, with all of their emissions at stake."""
        row, sums = int(rows[0]), self.inventory.by_row.sums[rows].sum(axis=0)
        most = max(_HEADLINE, key=lambda column: sums[column] / self._totals[column])
        if not sums[most]:
            most = int(np.argmax(sums))
        workbook, report, sheet, region, period, source = (
            self.rows.text(name).at(row)
            for name in ("workbook", "report", "sheet", "region", "period", "source")
        )
        amounts = (column.key for column in SOURCES[source].sheet.columns if column.additive)
        cell = cell_of(self.rows, row, key, *amounts)
        place = workbook, report, sheet, cell, region, period
        return Finding(check, found, remedy, *place, POLLUTANTS[most], float(sums[most]))


def members(ids: Ints, wanted: Mask) -> Iterator[tuple[int, Ints]]:
    """Each wanted group, with its rows."""
    rows = np.flatnonzero(wanted[ids])
    rows = rows[np.argsort(ids[rows], kind="stable")]
    for run in np.split(rows, np.flatnonzero(np.diff(ids[rows])) + 1) if len(rows) else ():
        yield int(ids[run[0]]), run
