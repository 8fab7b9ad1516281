"""Filling the blanks of activity rows from the register of facilities."""

from __future__ import annotations

import datetime as dt
import json
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from asphalt_batch.common.arrays import Mask, group_rows
from asphalt_batch.common.frames import categorical, labels_of, text_where, with_blank_columns
from asphalt_batch.common.periods import first_and_last_day
from asphalt_batch.messages import message
from asphalt_batch.settings import InventorySettings
from asphalt_batch.sheets import DESCRIPTIVE_COLUMNS
from asphalt_batch.sources import SOURCES

if TYPE_CHECKING:
    from asphalt_batch.settings import Facility, Settings

# The place in the `Origin` of a value that the register gave.
FROM_ROSTER = "roster!"
# A text column that says why a row's blanks were not filled, although the register has values.
NOT_FILLED = "not_filled"
# The column `day`, which only dated rows have, is the day of the month.
_NO_DAY = 0


def with_facility_details(activity: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """The rows, with their blank descriptive cells filled in, and `origin` saying which."""
    facilities = settings.inventory.facilities
    listed = {key for facility in facilities for keys in facility.details.values() for key in keys}
    if not listed or activity.empty:
        return activity
    keys = [key for key in DESCRIPTIVE_COLUMNS if key in listed]
    activity = with_blank_columns(activity, [*keys, "origin", "facility", NOT_FILLED], ["day"])
    texts = ["region", "facility", "source", "period", "origin", NOT_FILLED, *keys]
    days = activity.day.fillna(_NO_DAY).to_numpy(np.int64)
    group, first_rows = group_rows(*(labels_of(activity[key]) for key in texts), days)
    rows = [dict(zip(texts, row, strict=True)) for row in activity[texts].take(first_rows).values]
    for row, day in zip(rows, days[first_rows].tolist(), strict=True):
        _fill(row, day, settings.inventory.facility_rows(row["region"], row["facility"]))
    changed = [*keys, "origin"]
    filled = activity.assign(
        **{key: categorical(row[key] for row in rows)[group] for key in (*changed, NOT_FILLED)}
    )
    return _without_broken_rules(activity, filled, changed, settings)


def _fill(row: dict[str, str], day: int, facilities: Sequence[Facility]) -> None:
    """Fill each blank for which the register has one value throughout the row's period."""
    source = row["source"]
    blanks = {key for known in facilities for key in known.details.get(source, ()) if not row[key]}
    if not blanks:
        return
    first, last = first_and_last_day(row["period"])
    if day != _NO_DAY:
        first = last = min(first + dt.timedelta(day - 1), last)
    in_period = [facility for facility in facilities if facility.overlaps(first, last)]
    origins = json.loads(row["origin"] or "{}")
    for key in sorted(blanks):
        stating = [facility for facility in in_period if key in facility.details.get(source, ())]
        values = {facility.details[source][key] for facility in stating}
        name = DESCRIPTIVE_COLUMNS[key].name
        if len(values) == 1 and _cover(stating, first, last):
            row[key] = values.pop()
            origins[key] = [FROM_ROSTER, name, ""]
            row["origin"] = json.dumps(origins)
        elif values:
            row[NOT_FILLED] = message("facility-changes-in-period", column=name).as_text()


def _cover(facilities: Sequence[Facility], first: dt.date, last: dt.date) -> bool:
    """Whether the dates of these rows of the register leave out no day from `first` to `last`."""
    next_day = first.toordinal()
    for facility in sorted(facilities, key=lambda facility: facility.first_day):
        if facility.first_day.toordinal() <= next_day:
            next_day = max(next_day, facility.last_day.toordinal() + 1)
    return next_day > last.toordinal()


def _without_broken_rules(
    activity: pd.DataFrame, filled: pd.DataFrame, changed: list[str], settings: Settings
) -> pd.DataFrame:
    """Undo the filling of rows that it makes invalid, such as an incinerator with no efficiency.

    The rows were validated before they were filled, and the equations rely on the rules.
    """
    was_filled = filled.origin.astype(object) != activity.origin.astype(object)
    for key, source in SOURCES.items():
        chosen = was_filled & (activity.source == key)
        if not chosen.any():
            continue
        before, after = (
            list(source.problems(table[chosen].assign(unreadable=0), settings.methods))
            for table in (activity, filled)
        )
        already_broken = {problem: labels for problem, _, labels in before}
        for problem, _, labels in after:
            if problem.severity == "error":
                broken = filled.index.isin(labels.difference(already_broken.get(problem, [])))
                reason = message("facility-breaks-rule", problem=problem.message).as_text()
                restored = {name: activity[name] for name in changed} | {NOT_FILLED: reason}
                filled = filled.assign(
                    **{name: text_where(broken, restored[name], filled[name]) for name in restored}
                )
    return filled


def is_point_source(rows: pd.DataFrame, register: InventorySettings) -> Mask:
    """Whether the register marks each row's facility as a point source in the row's period."""
    if not any(facility.point_source for facility in register.facilities):
        return np.zeros(len(rows), bool)

    def is_marked(region: str, name: str, period: str) -> bool:
        first, last = first_and_last_day(period)
        listed = register.facility_rows(region, name)
        return any(facility.point_source and facility.overlaps(first, last) for facility in listed)

    keys = ["region", "facility", "period"]
    group, first_rows = group_rows(*(labels_of(rows[key]) for key in keys))
    cases = rows[keys].take(first_rows).to_numpy()
    return np.array([is_marked(*case) for case in cases], bool)[group]
