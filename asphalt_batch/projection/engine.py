"""Projecting a base year's activity under each scenario."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.messages import Message
from asphalt_batch.projection.scenarios import Measure, Scenarios
from asphalt_batch.settings import Settings


@dataclass(frozen=True)
class Projection:
    """The emissions of each scenario, and what each measure saves. `year` is text, as elsewhere."""

    scenarios: Scenarios
    base_year: int
    # The projected years in order, without the base year.
    years: tuple[int, ...]
    # The inventory of the base year alone.
    base: Inventory
    # A table of totals (`pollutant`, `kg`, `gap`) by `scenario`, `year`, `region` and `source`.
    # Every scenario also has the base year.
    emissions: pd.DataFrame
    # `saved_kg` and `ozone_weekday_saved_kg` by `scenario`, `measure`, `year`, `region` and
    # `pollutant`, in the order of the measures. An increase is negative. `region` is the county
    # if the measure names counties of an Allocation sheet. Only what a measure changes has a row.
    # A measure that changes nothing in a year has one row of NaN, with no region or pollutant.
    savings: pd.DataFrame
    # The `title` of a note about a measure is the measure's name.
    notes: list[Message]


def project(
    activity: pd.DataFrame,
    base_inventory: Inventory,
    scenarios: Scenarios,
    base_year: int,
    years: Sequence[int],
) -> Projection:
    """Project `activity`, the table that `base_inventory` was computed from.

    Both may have other years too. Raises UsageError if the base year has no rows, if a year is
    before it, or if a measure makes rows that cannot be calculated.
    """
    raise NotImplementedError


def apply_measure(rows: pd.DataFrame, measure: Measure, settings: Settings) -> pd.DataFrame:
    """All the activity `rows` after the measure, with a new index, for `Inventory.compute`.

    The rows must have the register's details already. A row that is changed in part becomes two.
    Other columns are kept, and the added column `changed` is True where the measure acted.
    The measure's scenario and first year play no part here.
    """
    raise NotImplementedError
