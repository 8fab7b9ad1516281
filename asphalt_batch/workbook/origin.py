"""The way back from a record to its cells."""

import json
from functools import lru_cache
from typing import Any, NamedTuple


class Origin(NamedTuple):
    """Where one value of a row stood: a column's letters, or a cell of the About sheet."""

    place: str
    header: str
    unit: str


@lru_cache(maxsize=1024)
def origins(encoded: str) -> dict[str, Origin]:
    """Decode the `origin` column."""
    return {key: Origin(*entry) for key, entry in json.loads(encoded).items()}


def cell_of(record: Any, *keys: str) -> str:
    """The address of the first of `keys` that the row has; else of the row's first cell.

    `record` is a row of activity, from `iloc` or `itertuples`.
    """
    known = origins(record.origin)
    places = [known[key].place for key in (*keys, *known) if key in known]
    letters = next((place for place in places if "!" not in place), "A")
    return f"{letters}{record.row}"
