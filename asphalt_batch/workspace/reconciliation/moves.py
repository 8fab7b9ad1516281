"""A plant that has moved, and that its old and its new region both report for one period."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator
from datetime import date
from typing import TYPE_CHECKING

from asphalt_batch.common.periods import first_and_last_day
from asphalt_batch.common.text import name_key
from asphalt_batch.workspace.reconciliation.figures import CurrentFigures, ReportedFigure

if TYPE_CHECKING:
    from asphalt_batch.settings import Facility, InventorySettings


class Moves:
    """The facilities that the roster lists in one region for a time, and in another after it."""

    def __init__(self, inventory: InventorySettings) -> None:
        self._inventory = inventory
        self._rows_by_name: dict[str, list[Facility]] = defaultdict(list)
        for row in inventory.facilities:
            # A row with no dates is a plant that stays, even if it has a namesake elsewhere.
            if row.name and (row.first_day, row.last_day) != (date.min, date.max):
                self._rows_by_name[name_key(row.name)].append(row)

    def reported_elsewhere(
        self, new: ReportedFigure, current: CurrentFigures
    ) -> Iterator[ReportedFigure]:
        """The plant's current figures for that period in another region, unless it was in both."""
        rows = self._rows_by_name.get(new.place_key.facility, [])
        regions, regions_in_period = set(), set()
        for row in rows:
            regions.add(region := name_key(self._inventory.name_of(row.region)))
            if row.overlaps(*first_and_last_day(new.period)):
                regions_in_period.add(region)
        if new.place_key.region not in regions:
            return
        for region in sorted(regions - {new.place_key.region}):
            if not {region, new.place_key.region} <= regions_in_period:
                elsewhere = new._replace(
                    place=new.place._replace(region=region),
                    place_key=new.place_key._replace(region=region),
                )
                yield from filter(new.overlaps, current.at_same_place(elsewhere))
