"""The units that a sender wrote amounts in, so that we can answer in the same units."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

from asphalt_batch.units import Kind, Unit, unit_named
from asphalt_batch.workbook.records import origins

TONNE = Unit("t", Kind.MASS, 1)


@lru_cache(maxsize=1024)
def mass_unit_of(origin: str) -> Unit | None:
    """The unit of mass of a row with this `origin`. A row in litres or squares has none."""
    units = (unit_named(cell.unit, [Kind.MASS]) for cell in origins(origin or "{}").values())
    return next(filter(None, units), None)


def usual_mass_unit(row_origins: Iterable[str]) -> Unit:
    """The unit of mass that most of these rows have, or tonnes if none of them has one."""
    counts = Counter(filter(None, map(mass_unit_of, row_origins)))
    return counts.most_common(1)[0][0] if counts else TONNE


def format_amount(tonnes: float, unit: Unit) -> str:
    """Such as '1,234.5 short ton'. It keeps the digits that a sender may have typed."""
    return f"{round(unit.from_internal(tonnes), 3):,.12g} {unit.name}"
