"""Warnings about data that is well-formed but may be wrong."""

from typing import Any, NamedTuple

from asphalt_batch.messages import Message
from asphalt_batch.sources import SOURCES
from asphalt_batch.workbook.origin import cell_of


class Finding(NamedTuple):
    check: str
    found: str
    remedy: str
    workbook: str = ""
    report: str = ""
    sheet: str = ""
    cell: str = ""
    region: str = ""
    period: str = ""
    # The emissions that would be wrong if the finding is right.
    pollutant: str = ""
    at_stake_kg: float = float("nan")

    @classmethod
    def at(cls, row: Any, check: str, found: str, remedy: str, key: str = "") -> "Finding":
        """At an activity row: in its column `key`, or else at its amount."""
        amounts = (column.key for column in SOURCES[row.source].sheet.columns if column.additive)
        cell = cell_of(row, key, *amounts)
        return cls(
            check, found, remedy, row.workbook, row.report, row.sheet, cell, row.region, row.period
        )

    @property
    def problem(self) -> Message:
        return Message(self.sheet, self.cell, "warning", self.found, self.remedy)
