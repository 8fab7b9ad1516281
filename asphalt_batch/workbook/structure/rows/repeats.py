"""A table that gives the activity of a table above it again."""

import numpy as np

from asphalt_batch.common.arrays import Ints, Mask, group_rows
from asphalt_batch.workbook.structure.metadata.captions import Captions
from asphalt_batch.workbook.structure.rows.sorting import Sorting
from asphalt_batch.workbook.structure.summaries.arithmetic import grain
from asphalt_batch.workbook.vocabulary import says

# Amounts rounder than this share of their sum often make the same sum by chance.
_FINE = 0.005


def equal_sections(sorting: Sorting) -> None:
    """The same tonnes, broken down in a second way below a gap or a heading."""
    block = sorting.block
    dates = [block.cells[i] for key in ("period", "year") if (i := block.index_of(key)) is not None]
    periods = np.array([np.zeros(len(block.rows), int), *(each.distinct()[1] for each in dates)])
    seen = set()
    for rows in np.split(np.arange(len(block.rows)), np.flatnonzero(np.diff(block.rows) > 1) + 1):
        own = sorting.amounts.values[:, rows[sorting.counted[rows]]]
        own = own[own > 0]
        key = round(own.sum(), 6), frozenset(map(tuple, periods[:, rows[:50]].T.tolist()))
        if key in seen and len(own) > 1 and grain(own) < _FINE * own.sum():
            sorting.ask(rows, "Its table has the same sum as a table above it.")
        seen.add(key)


def replaced_rows(sorting: Sorting) -> None:
    """Of two rows with the same labels, one says that it is a correction."""
    block = sorting.block
    remarks = [i for i, heading in enumerate(block.headings) if not heading.holds_numbers]
    correcting = np.zeros(len(block.rows), bool)
    for index in (i for i in remarks if block.headings[i].key in ("notes", "")):
        correcting |= block.cells[index].has_text(lambda text: says(text, "replacing"))
    if not correcting.any() or not (labels := _label_columns(sorting)):
        return
    ids = group_rows(*(block.cells[index].distinct()[1] for index in labels))[0]
    pairs = np.bincount(ids, sorting.counted)[ids] == 2
    replaced = pairs & np.isin(ids, ids[correcting & sorting.counted]) & ~correcting
    sorting.ask(replaced, "Another row of its region and period says that it is a correction.")


def _label_columns(sorting: Sorting) -> list[int]:
    headings = sorting.block.headings
    return [
        index
        for index in sorting.block.known_columns()
        if not headings[index].holds_numbers and headings[index].key not in ("notes", "count")
    ]


def repeated_tables(sorting: Sorting, captions: Captions, sections: Ints) -> None:
    """A later table gives the regions and periods of an earlier one again."""
    block, counted = sorting.block, sorting.counted
    breaks = np.diff(np.cumsum(sorting.page.grid.filled)[block.rows], prepend=0) > 1
    tables = np.cumsum(
        breaks
        | (np.diff(block.rows, prepend=block.rows[0]) > 1) & (np.diff(sections, prepend=0) > 0)
    )
    if tables[0] == tables[-1]:
        return
    labels = _label_columns(sorting)
    stated = [
        repr(
            [
                (s.key, s.value, s.key == "other" and s.text)
                for s in each.in_force
                if s.key in ("region", "facility", "period", "year", "other")
            ]
        )
        for each in captions.sections
    ]
    contexts = np.unique(stated, return_inverse=True)[1][sections]
    ids = group_rows(contexts, *(block.cells[index].distinct()[1] for index in labels))[0]
    seen: Mask = np.zeros(ids.max() + 1, bool)
    for table in np.unique(tables).tolist():
        own = ids[rows := (tables == table) & counted]
        # A list of loads repeats its labels within each page too.
        if len(own) and len(set(own.tolist())) == len(own) and seen[own].mean() >= 0.5:
            sorting.ask(rows, "Its table gives the regions and periods of a table above it again.")
        seen[own] = len(set(own.tolist())) == len(own)
