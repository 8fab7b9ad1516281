"""Amounts of asphalt in the reader's unit: tonnes, or short tons if the reports use US units."""

from math import isnan

from asphalt_batch.common.text import format_number
from asphalt_batch.settings import Settings
from asphalt_batch.units import REPORT_MASS_KG
from asphalt_batch.units.constants import KG_PER_TONNE


def uses_us_units(settings: Settings) -> bool:
    return settings.report.mass_unit in ("lb", "short ton")


def asphalt_unit(settings: Settings) -> tuple[str, float]:
    """Return the unit's name, and how many of it make a tonne."""
    unit = "short ton" if uses_us_units(settings) else "t"
    return unit, KG_PER_TONNE / REPORT_MASS_KG[unit]


def format_asphalt(tonnes: float, settings: Settings) -> str:
    """Write an amount such as '1,200 t'. NaN becomes ''."""
    unit, per_tonne = asphalt_unit(settings)
    return "" if isnan(tonnes) else f"{format_number(tonnes * per_tonne)} {unit}"
