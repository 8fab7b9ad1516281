"""Whether a rebuilt copy may stand in for its original.

An .xlsx cannot hold all that another format told us, such as a CSV row's surplus fields. Raising a
new question is harmless. Losing an error, or counting other amounts unasked, is not.
"""

import math
from collections.abc import Mapping

from asphalt_batch.workbook.reader import Reading


def is_faithful(original: Reading, copy: Reading, titles: Mapping[str, str]) -> bool:
    """`titles` gives each sheet's title in the copy."""
    for sheet, title in titles.items():
        before, after = _rows_in_error(original, sheet), _rows_in_error(copy, title)
        if before - after or (before == after and not _counts_alike(original, sheet, copy, title)):
            return False
    return True


def _rows_in_error(reading: Reading, sheet: str) -> set[int]:
    return {p.row for p in reading.problems if p.sheet == sheet and p.severity == "error"}


def _counted(reading: Reading, sheet: str) -> dict[str, float]:
    return next((each.counted for each in reading.accounts if each.sheet == sheet), {})


def _counts_alike(original: Reading, sheet: str, copy: Reading, title: str) -> bool:
    before, after = _counted(original, sheet), _counted(copy, title)
    return all(math.isclose(before.get(unit, 0), after.get(unit, 0)) for unit in before | after)
