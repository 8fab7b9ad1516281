"""Words around a table that would change what its numbers mean."""

import re
from collections.abc import Sequence

import numpy as np

from asphalt_batch.text import fold
from asphalt_batch.workbook.cells import quote
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Log
from asphalt_batch.workbook.structure.blocks import Block, Grid
from asphalt_batch.workbook.structure.sheet_names import by_folded_name

_SCALE = re.compile(r"(?i)\b(thousands?|millions?|kilotonnes|kt)\b|(x|×|in) ?1[,. ]?000\b|['’]000")
_AVERAGE = re.compile(r"(?i)((monthly|annual) )?(average|avg\.?|mean):?")


def check_captions(grid: Grid, first: Block, specs: Sequence[TableSpec], log: Log) -> bool:
    """`first` is the sheet's first table. False if the sheet cannot be read safely."""
    if not first.spec.primary:
        return True
    _warn_of_scaled_title(grid, first, log)
    before = len(log.problems)
    _refuse_other_tables(grid, first, specs, log)
    _refuse_averages(grid, first, log)
    return len(log.problems) == before


def _refuse_other_tables(grid: Grid, first: Block, specs: Sequence[TableSpec], log: Log) -> None:
    others = by_folded_name(spec for spec in specs if spec is not first.spec)
    alone = np.sum([cells.filled for cells in grid.columns], axis=0) == 1
    alone[: first.header_row + 1] = alone[np.flatnonzero(grid.filled)[-1]] = False
    for index, cells in enumerate(grid.columns):
        for row in np.flatnonzero(alone & cells.filled).tolist():
            if other := others.get(fold(str(caption := cells.at(row)))):
                found = f"{quote(caption)} seems to start a table that is not {first.spec.name}."
                log.error((row, index), found, f"Move its rows to a sheet called {other.name}.")


def _refuse_averages(grid: Grid, first: Block, log: Log) -> None:
    if (index := first.index_of("region")) is not None:
        for row in first.rows[first.cells[index].has_text(_AVERAGE.fullmatch)].tolist():
            log.error((row, index), "This row is an average, not a region.", "Delete the row.")


def _warn_of_scaled_title(grid: Grid, block: Block, log: Log) -> None:
    if any(_SCALE.search(block.headings[index].unit) for index in block.amount_columns()):
        return
    for row in np.flatnonzero(grid.filled[: block.header_row]).tolist():
        for index, cell in enumerate(grid.row(row)):
            if isinstance(cell, str) and _SCALE.search(cell):
                found = f"The title says {quote(cell)}, but the amounts were not scaled by it."
                log.warn((row, index), found, "Put the unit in the header, such as [kt].")
