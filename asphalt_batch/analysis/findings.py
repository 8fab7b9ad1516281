"""Warnings about data that is well-formed but may be wrong."""

from typing import NamedTuple

from asphalt_batch.problems import Problem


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

    @property
    def problem(self) -> Problem:
        return Problem(self.sheet, self.cell, "warning", self.found, self.remedy)
