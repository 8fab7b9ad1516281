"""Rows that a word marks as a summary. A word alone asks; it takes a second sign to leave out."""

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask
from asphalt_batch.workbook.structure.summaries.arithmetic import NEARLY
from asphalt_batch.workbook.structure.summaries.evidence import Verdict
from asphalt_batch.workbook.structure.summaries.looks import Looks
from asphalt_batch.workbook.structure.summaries.search import Finding, Search

# Each of these rows is held against the whole table. Any further ones are simply asked about.
MOST_CHECKED = 2000


def by_word(search: Search) -> None:
    looks, activity = search.looks, search.activity
    rows = np.flatnonzero(looks.worded("total") & search.undecided)
    for row in rows[:MOST_CHECKED].tolist():
        _judge_total(search, row, activity)
    parts = [found for index, found in looks.words["part"].items() if index != looks.notes]
    for doubtful, why in (
        ([row for row in rows[MOST_CHECKED:] if looks.plainly("total")[row]], "It says total."),
        (
            np.flatnonzero(looks.plainly("statistic")),
            "It is named like an average or a difference.",
        ),
        (np.flatnonzero(looks.plainly("earlier")), "It seems to give another period's figure."),
        (np.flatnonzero(np.any(parts, axis=0)), "It seems to be part of the row above."),
    ):
        for row in map(int, doubtful):
            search.ask(row, why)


def _judge_total(search: Search, row: int, activity: Mask) -> None:
    """It says total, and is no exact sum."""
    looks, size = search.looks, search.size
    parts, plain = _section(search, row, activity), looks.plainly("total")[row]
    summed = float(size[parts].sum())
    nearly_the_sum = abs(size[row] - summed) <= NEARLY * summed
    large_enough = len(parts) > 0 and size[row] >= size[parts].max()
    stands_apart = _stands_apart(looks, row, parts if len(parts) else np.flatnonzero(activity))
    unnumbered = np.isnan(search.amounts.values).all(axis=0)
    # Where rows say C or NE, their total may be all that is known of them.
    has_keys = (activity & unnumbered & looks.block.any_filled(looks.block.amount_columns())).any()
    if looks.is_a_firm(row) and not (nearly_the_sum or stands_apart or (plain and large_enough)):
        return
    if plain and not size[row] and activity.any():
        search.record(row, Finding(Verdict.LEAVE_OUT, "An empty total", parts))
    elif plain and large_enough and (nearly_the_sum or stands_apart) and not has_keys:
        why = "A total that disagrees with its rows"
        search.record(row, Finding(Verdict.LEAVE_OUT, why, parts, summed))
    elif plain or (looks.named_total[row] and large_enough) or (nearly_the_sum and len(parts) > 1):
        search.ask(row, f"It says total, but its rows add up to {search.amounts.say(summed)}.")


def _section(search: Search, row: int, activity: Mask) -> Ints:
    """The run of activity rows above a row, or else all; of these, those that its period spans."""
    stops = np.flatnonzero(~activity[:row] & search.counted[:row])
    above = np.arange(stops[-1] + 1 if len(stops) else 0, row)
    parts = above[activity[above]] if len(above) else np.flatnonzero(activity)
    return parts[search.looks.spans(row, parts) & (parts != row)]


def _stands_apart(looks: Looks, row: int, parts: Ints) -> bool:
    if not len(parts):
        return False
    blank = any(not each.codes[row] and each.codes[parts].all() for each in looks.names.values())
    undated = any(rows[row] and not rows[parts].any() for rows in looks.undated.values())
    return blank or undated or looks.set_off(row, parts)
