"""The alerts that say which totals come from workbooks whose reading nobody has confirmed."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from asphalt_batch.analysis.inventory import Inventory
from asphalt_batch.common.frames import unique_values
from asphalt_batch.common.periods import months_of
from asphalt_batch.common.text import count_of, join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.reporting.content.asphalt_amounts import format_asphalt
from asphalt_batch.settings import Settings
from asphalt_batch.workbook.forms import UNCONFIRMED
from asphalt_batch.workbook.results import Workbook

# The alerts share the first screen with the figures. The table of problems has everything.
_MOST_ALERTS, _MOST_MARKS, _MOST_NAMES = 3, 2, 20


class _CountedPart(NamedTuple):
    """The rows of one unconfirmed workbook that are in some totals."""

    workbook: Workbook
    rows: pd.DataFrame


def unconfirmed_alerts(inventory: Inventory, rows: pd.DataFrame | None = None) -> list[Message]:
    """Name the unconfirmed workbooks in the totals, with their tonnes and what is unexplained.

    `rows` are the activity rows in those totals, if they are not all of the inventory's.
    """
    parts = _counted_parts(inventory, inventory.rows if rows is None else rows)
    # One workbook that is left over takes no more room by itself than in a list.
    described = parts if len(parts) <= _MOST_ALERTS + 1 else parts[:_MOST_ALERTS]
    alerts = [
        message(
            "totals-unconfirmed",
            name=part.workbook.name,
            amount=_amount_and_periods([part], inventory.settings),
            unexplained=_first_marks(part.workbook),
        )
        for part in described
    ]
    if others := parts[len(described) :]:
        alerts.append(
            message(
                "totals-unconfirmed.more",
                count=len(others),
                amount=_amount_and_periods(others, inventory.settings),
                names=_names(others),
            )
        )
    return alerts


def earlier_years_alerts(inventory: Inventory, year: str) -> list[Message]:
    """Name the unconfirmed workbooks of the years before `year`, which an edition compares with."""
    if not any(workbook.is_unconfirmed for workbook in inventory.workbooks):
        return []
    earlier_years = [other for other in unique_values(inventory.rows.year) if other < year]
    parts = _counted_parts(inventory, inventory.rows[inventory.rows.year.isin(earlier_years)])
    if not parts:
        return []
    amount = _amount_and_periods(parts, inventory.settings)
    return [message("totals-unconfirmed.earlier-years", amount=amount, names=_names(parts))]


def unexplained_lines(workbook: Workbook) -> list[str]:
    """Return a line for each thing that makes the workbook unconfirmed, with its place."""
    return [
        ": ".join(filter(None, (problem.place, problem.found)))
        for problem in workbook.problems
        if problem.code == UNCONFIRMED
    ]


def _counted_parts(inventory: Inventory, rows: pd.DataFrame) -> list[_CountedPart]:
    """Split off the `rows` of each unconfirmed workbook that has any, the most tonnes first."""
    workbooks = [workbook for workbook in inventory.workbooks if workbook.is_unconfirmed]
    if not workbooks:
        return []
    positions = rows.groupby("report", observed=True).indices
    amounts = rows[["period", "tonnes"]]
    parts = [
        _CountedPart(workbook, amounts.take(np.asarray(positions[workbook.report])))
        for workbook in workbooks
        if workbook.report in positions
    ]
    return sorted(parts, key=lambda part: -np.nansum(part.rows.tonnes.to_numpy()))


def _amount_and_periods(parts: list[_CountedPart], settings: Settings) -> str:
    """Such as '1,200 t of asphalt reported for 2026-03'. With no tonnes, it gives the rows."""
    rows = pd.concat([part.rows for part in parts])
    tonnes = format_asphalt(rows.tonnes.sum(min_count=1), settings)
    amount = f"{tonnes} of asphalt" if tonnes else count_of(len(rows), "row")
    periods = unique_values(rows.period)
    first = min(periods, key=lambda period: months_of(period)[0])
    last = max(periods, key=lambda period: months_of(period)[-1])
    when = first if first == last else f"{first} to {last}"
    return f"{amount} reported for {when}"


def _first_marks(workbook: Workbook) -> str:
    """Say the first things that are unexplained in the workbook, and count the rest."""
    lines = unexplained_lines(workbook)
    if rest := lines[_MOST_MARKS:]:
        more = message("unconfirmed-more", count=count_of(len(rest), "more thing"))
        lines = [*lines[:_MOST_MARKS], more.found]
    return " ".join(lines)


def _names(parts: list[_CountedPart]) -> str:
    return join_words((part.workbook.name for part in parts), most=_MOST_NAMES)
