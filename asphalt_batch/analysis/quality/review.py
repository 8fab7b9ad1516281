"""What the checks share: the rows, and a way to point at some of them."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from asphalt_batch.analysis.findings import Finding
from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.factors.pollutants import HEADLINE
from asphalt_batch.sources import SOURCES


class Review:
    def __init__(self, inventory: Inventory) -> None:
        self.inventory, self.rows = inventory, inventory.rows
        if inventory.settings.series.fills:
            self.rows = self.rows[self.rows.filled == ""]
        self.limits = inventory.settings.quality

    def groups(self, rows: pd.DataFrame, keys: list[str] | None = None) -> Iterator[Any]:
        """The first row of each group, or else each row, with the group's `stake`: the pollutant
        and the kg that would be wrong."""
        if rows.empty:
            return iter(())
        ids = rows.groupby(keys, observed=True).ngroup() if keys else rows.index.to_series()
        kg = self.inventory.kg.loc[rows.index].groupby(ids).sum()
        leads = kg.reindex(columns=HEADLINE, fill_value=0)
        shares = leads / [self.inventory.total_kg.get(name) or 1 for name in HEADLINE]
        most = shares.idxmax(axis="columns").where(
            leads.any(axis="columns"), kg.idxmax(axis="columns")
        )
        first = rows.loc[ids.drop_duplicates().sort_values().index]
        stakes = [
            (name, float(own[name])) for name, own in zip(most, kg.to_dict("records"), strict=True)
        ]
        return iter(first.assign(stake=pd.Series(stakes, first.index, object)).itertuples())

    def by_year(self, rows: pd.DataFrame, *keys: str) -> Iterator[Any]:
        """A finding takes its first row's period, so a group must not span years."""
        return self.groups(rows, ["year", *keys])


def describe(row: Any) -> str:
    return f"{SOURCES[row.source].name} for {row.region} in {row.period}"


def finding(check: str, row: Any, found: str, remedy: str, key: str = "") -> Finding:
    """At a row from `Review.groups`: in its column `key`, or else at its amount."""
    pollutant, kg = row.stake
    return Finding.at(row, check, found, remedy, key)._replace(pollutant=pollutant, at_stake_kg=kg)
