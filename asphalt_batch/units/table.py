"""The closed table of units. Quantities convert once, on the way in."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from typing import Any, NamedTuple

from asphalt_batch.common.text import match_key
from asphalt_batch.messages import Message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units.constants import (
    KG_PER_LB,
    KG_PER_SHORT_TON,
    KG_PER_TONNE,
    M3_PER_FT3,
    M3_PER_US_GAL,
    M_PER_FT,
)


class Kind(StrEnum):
    MASS = "mass"
    VOLUME = "volume"
    AREA = "area"
    TEMPERATURE = "temperature"
    TEMPERATURE_CHANGE = "temperature difference"
    LENGTH = "length"
    FLOW = "gas flow"
    DENSITY = "density"
    MASS_PER_SQUARE = "mass per square"
    TIME = "time"
    PERCENT = "percentage"
    PERCENT_BY_VOLUME = "percentage by volume"
    PERCENT_BY_WEIGHT = "percentage by weight"


AMOUNT_KINDS = (Kind.MASS, Kind.VOLUME, Kind.AREA)


class Unit(NamedTuple):
    name: str
    kind: Kind
    scale: float
    offset: float = 0.0
    # For an amount written as a rate: year, quarter, month, week, day or hour.
    per: str = ""

    def to_internal(self, value: float) -> float:
        return (value + self.offset) * self.scale

    def from_internal(self, value: float) -> float:
        return value / self.scale - self.offset


class UnitError(InputError):
    def __init__(
        self, found: Any, remedy: str = "", *, ambiguous: bool = False
    ) -> None:  # SHIM: use InputError
        problem = found if isinstance(found, Message) else Message("", "", "error", found, remedy)
        super().__init__(problem)
        self.found, self.remedy, self.cell = problem.found, problem.remedy, problem.cell
        self.ambiguous = ambiguous


_CELSIUS = "deg C|degree C|degrees C|Celsius|degrees Celsius|oC|centigrade"
_FAHRENHEIT = "deg F|degree F|degrees F|Fahrenheit|degrees Fahrenheit|oF"
_POUNDS = "lbs|pound|pounds"
_LB_PER_GAL = KG_PER_LB / M3_PER_US_GAL / 1000

# The first unit of each kind is the internal one.
_SPELLINGS = {
    Unit("t", Kind.MASS, 1): "tonne|tonnes|tonnen|metric ton|metric tons|metric tonne|"
    "metric tonnes|megagram|megagrams|tonelada|toneladas|tonnellate|tonnes métriques",
    Unit("kg", Kind.MASS, 1e-3): "kgs|kilogram|kilograms",
    Unit("kt", Kind.MASS, 1e3): "kilotonne|kilotonnes|Gg|gigagram|gigagrams|1000 t|000 t|"
    "1000 tonnes|thousand tonnes",
    Unit("lb", Kind.MASS, KG_PER_LB / KG_PER_TONNE): _POUNDS,
    Unit(
        "short ton", Kind.MASS, KG_PER_SHORT_TON / KG_PER_TONNE
    ): "short tons|US ton|US tons|sh tn|ton short|tons short|US short ton|US short tons",
    Unit("long ton", Kind.MASS, 2240 * KG_PER_LB / KG_PER_TONNE): "long tons",
    Unit("m3", Kind.VOLUME, 1): "cubic metre|cubic metres|cubic meter|cubic meters|cu m|kL",
    Unit("L", Kind.VOLUME, 1e-3): "litre|litres|liter|liters|ltr",
    Unit("US gal", Kind.VOLUME, M3_PER_US_GAL): "US gallon|US gallons|gal US|gal|gallon|gallons",
    Unit("imp gal", Kind.VOLUME, 0.00454609): "UK gal|imperial gallon|imperial gallons",
    Unit("bbl", Kind.VOLUME, 42 * M3_PER_US_GAL): "bbls|barrel|barrels",
    Unit("squares", Kind.AREA, 1): "square|sq|roofing squares",
    Unit("ft2", Kind.AREA, 0.01): "sq ft|square feet|square foot|sf",
    Unit("m2", Kind.AREA, 0.01 / M_PER_FT**2): "sq m|square metres|square meters",
    Unit("°C", Kind.TEMPERATURE, 1): _CELSIUS,
    Unit("°F", Kind.TEMPERATURE, 5 / 9, -32): _FAHRENHEIT,
    Unit("K", Kind.TEMPERATURE, 1, -273.15): "kelvin",
    Unit("°C", Kind.TEMPERATURE_CHANGE, 1): _CELSIUS,
    Unit("°F", Kind.TEMPERATURE_CHANGE, 5 / 9): _FAHRENHEIT,
    Unit("K", Kind.TEMPERATURE_CHANGE, 1): "kelvin",
    Unit("m", Kind.LENGTH, 1): "metre|metres|meter|meters",
    Unit("ft", Kind.LENGTH, M_PER_FT): "foot|feet",
    Unit("m3/h", Kind.FLOW, 1): "m3/hr|m3/hour|m3 per hour",
    Unit("cfm", Kind.FLOW, 60 * M3_PER_FT3): "ft3/min|cu ft/min",
    Unit("m3/min", Kind.FLOW, 60): "",
    Unit("m3/s", Kind.FLOW, 3600): "",
    Unit("L/s", Kind.FLOW, 3.6): "",
    Unit("kg/L", Kind.DENSITY, 1): "kg/litre|kg/liter|g/mL|g/cm3|t/m3|kg/dm3",
    Unit("kg/m3", Kind.DENSITY, 1e-3): "g/L",
    Unit("lb/US gal", Kind.DENSITY, _LB_PER_GAL): "lb/gal|lbs/gal|lb/gallon",
    Unit("lb/ft3", Kind.DENSITY, KG_PER_LB / M3_PER_FT3 / 1000): "",
    Unit("lb", Kind.MASS_PER_SQUARE, 1): f"{_POUNDS}|lb/square|lb/sq|lb per square",
    Unit("kg", Kind.MASS_PER_SQUARE, 1 / KG_PER_LB): "kg/square|kg per square",
    Unit("kg/m2", Kind.MASS_PER_SQUARE, 100 * M_PER_FT**2 / KG_PER_LB): "",
    Unit("h", Kind.TIME, 1): "hr|hrs|hour|hours",
    Unit("%", Kind.PERCENT, 1): "percent|pct|% LEL|% of LEL",
    Unit("vol %", Kind.PERCENT_BY_VOLUME, 1): "% vol|volume %|% volume|% by volume|% by vol|"
    "% v/v|v/v %|vol pct|percent by volume",
    Unit("wt %", Kind.PERCENT_BY_WEIGHT, 1): "% wt|weight %|% weight|% by weight|% by wt|mass %|"
    "% mass|% by mass|% w/w|w/w %|% m/m|wt pct|percent by weight",
}
UNITS = tuple(_SPELLINGS)
# Not among UNITS, where letter case does not matter: MT is a metric ton.
MEGATONNE = Unit("Mt", Kind.MASS, 1e6)
_BY_SPELLING = {
    (unit.kind, match_key(spelling)): unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.name, *filter(None, others.split("|")))
}


def names_of(kinds: Sequence[Kind]) -> list[str]:
    """The usual units, as drop-downs and remedies offer them."""
    return [unit.name for unit in UNITS if unit.kind in kinds]


def unit_spelt(text: str, kinds: Iterable[Kind]) -> Unit | None:
    return next(filter(None, (_BY_SPELLING.get((kind, match_key(text))) for kind in kinds)), None)
