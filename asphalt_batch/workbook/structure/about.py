"""The About sheet, which gives Region, Period, Facility and Unit once."""

from dataclasses import dataclass, field

import numpy as np

from asphalt_batch.problems import address
from asphalt_batch.text import closest, fold
from asphalt_batch.units import Kind, UnitError, parse_unit
from asphalt_batch.workbook.cells import quote, show
from asphalt_batch.workbook.columns import FACILITY, PERIOD, REGION, UNIT, YEAR
from asphalt_batch.workbook.options import Log, Options
from asphalt_batch.workbook.structure.blocks import Grid
from asphalt_batch.workbook.structure.headers import NEAR_MISS
from asphalt_batch.workbook.values.fields import Field, read_periods, read_text

ABOUT = "About"
ABOUT_COLUMNS = (REGION, PERIOD, YEAR, FACILITY, UNIT)
# On a cover sheet, Date is the day on which it was filled in.
_LABELS = {
    fold(word): column
    for column in ABOUT_COLUMNS
    for word in (column.name, *column.synonyms)
    if word != "date"
}


@dataclass
class About:
    values: dict[str, str] = field(default_factory=dict)
    places: dict[str, str] = field(default_factory=dict)
    # Labels whose value was reported as an error, so that no row is blamed for lacking it.
    failed: set[str] = field(default_factory=set)


def read_about(grid: Grid, options: Options, log: Log, about: About) -> None:
    start = next(index for index, cells in enumerate(grid.columns) if cells.filled.any())
    if start + 1 == len(grid.columns):
        return
    labels, cells = grid.columns[start : start + 2]
    ranks: dict[str, int] = {}
    for row in np.flatnonzero(labels.filled & cells.filled).tolist():
        typed = show(labels.at(row))
        label = fold(options.headers.get(fold(typed), typed))
        known = closest(label, _LABELS, NEAR_MISS) if label not in ("country", "date") else None
        if known is None:
            continue
        column, at = _LABELS[known], (row, start + 1)
        rank = 2 if known != label else int(label != fold(column.name))
        if rank > ranks.get(column.key, 2):
            continue
        if rank == 2:
            log.warn(at, f"{quote(typed)} was read as '{column.name}'.", "Correct its spelling.")
        entry = Field(column, start + 1, cells[np.array([row])], np.array([row]), options, log)
        read = read_periods(entry, quarters=label == "quarter") if column.type == "period" else None
        value = (read or read_text(entry)).at(0)
        if rank == ranks.get(column.key) and value != about.values[column.key]:
            log.error(at, f"{column.name} is given twice, with different values.", "Keep one.")
            entry.failed[:] = True
        if entry.failed[0] or (column is UNIT and value and not _is_unit(value, options, log, at)):
            about.failed.add(column.key)
        ranks[column.key], about.values[column.key] = rank, value
        about.places[column.key] = f"{log.sheet}!{address(*at)}"


def _is_unit(text: str, options: Options, log: Log, at: tuple[int, int]) -> bool:
    try:
        parse_unit(text, (Kind.MASS, Kind.VOLUME, Kind.AREA), options.ton)
    except UnitError as error:
        log.error(at, error.found, error.remedy)
        return False
    return True
