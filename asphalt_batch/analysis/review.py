"""What all warnings share: placing a message at an activity row, with the emissions it affects."""

from __future__ import annotations

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

import pandas as pd

from asphalt_batch.common.frames import unique_values
from asphalt_batch.factors.pollutants import HEADLINE
from asphalt_batch.messages import Message
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.records import cell_of

if TYPE_CHECKING:
    from asphalt_batch.analysis.inventory import Inventory


class Review:
    """What a quality check gets: the inventory, its reported rows, and the checks' settings."""

    def __init__(self, inventory: Inventory) -> None:
        self.inventory = inventory
        self.limits = inventory.settings.quality
        # Rows that fill a gap are our own estimates, so there is nobody to ask about them.
        rows = inventory.rows
        self.rows = rows[rows.filled == ""] if inventory.settings.series.fills else rows
        # With these, a check can see at no cost that it does not apply.
        self.periods = unique_values(self.rows.period)
        self.sources = unique_values(self.rows.source)

    def first_rows(self, rows: pd.DataFrame, keys: list[str] | None = None) -> Iterator[Any]:
        """The first row of each group of `rows` by `keys`, or every row if there are no keys.

        Each is a named tuple with two more fields: the `pollutant` that the group matters most
        for, and the group's `affected_kg` of it. A warning gets the period of that first row,
        so the keys must keep years apart.
        """
        if rows.empty:
            return iter(())
        group_ids = rows.groupby(keys, observed=True).ngroup() if keys else rows.index.to_series()
        kg = self.inventory.kg.loc[rows.index].groupby(group_ids).sum()
        headline_kg = kg.reindex(columns=HEADLINE, fill_value=0)
        shares = headline_kg / [self.inventory.total_kg.get(name) or 1 for name in HEADLINE]
        has_headline = headline_kg.any(axis="columns")
        pollutants = shares.idxmax(axis="columns").where(has_headline, kg.idxmax(axis="columns"))
        affected_kg = [
            group_kg[pollutant]
            for pollutant, group_kg in zip(pollutants, kg.to_dict("records"), strict=True)
        ]
        first = rows.loc[group_ids.drop_duplicates().sort_values().index]
        first = first.assign(pollutant=pollutants.to_numpy(), affected_kg=affected_kg)
        return iter(first.itertuples())


def row_names(row: Any) -> dict[str, str]:
    """An activity row's values for the placeholders {source}, {region} and {period}."""
    return {"source": SOURCES[row.source].name, "region": row.region, "period": row.period}


def at_row(warning: Message, row: Any, column: str = "") -> Message:
    """The warning, placed at an activity row's cell in `column`, or else at the row's amount."""
    amounts = [declared.key for declared in SOURCES[row.source].sheet.columns if declared.additive]
    return warning._replace(
        workbook=row.workbook,
        report=row.report,
        sheet=row.sheet,
        cell=cell_of(row, column, *amounts),
        region=row.region,
        period=row.period,
    )


def at_group(warning: Message, row: Any, column: str = "") -> Message:
    """As `at_row`, for a row from `Review.first_rows`. It adds the emissions that are affected."""
    placed = at_row(warning, row, column)
    return placed._replace(pollutant=row.pollutant, affected_kg=row.affected_kg)
