"""Every unit that we accept, with its size and its spellings."""

from collections.abc import Iterable, Sequence
from enum import StrEnum
from functools import cache
from typing import NamedTuple

from asphalt_batch.common.text import match_key
from asphalt_batch.units.constants import (
    CELSIUS_PER_FAHRENHEIT,
    FAHRENHEIT_AT_ZERO_C,
    FT2_PER_SQUARE,
    KELVIN_AT_ZERO_C,
    KG_PER_LB,
    KG_PER_SHORT_TON,
    KG_PER_TONNE,
    LB_PER_LONG_TON,
    LITRES_PER_M3,
    M2_PER_SQUARE,
    M3_PER_FT3,
    M3_PER_IMPERIAL_GAL,
    M3_PER_US_GAL,
    M_PER_FT,
    MINUTES_PER_HOUR,
    SECONDS_PER_HOUR,
    TONNES_PER_KILOTONNE,
    TONNES_PER_MEGATONNE,
    US_GAL_PER_BARREL,
)


class Kind(StrEnum):
    """What a unit measures."""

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
    MOLECULAR_WEIGHT = "molecular weight"
    ABSOLUTE_TEMPERATURE = "absolute temperature"


AMOUNT_KINDS = (Kind.MASS, Kind.VOLUME, Kind.AREA)


class Unit(NamedTuple):
    """A unit, and how it converts to the internal unit of its kind, such as tonnes for a mass."""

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


_CELSIUS = "deg C|degree C|degrees C|Celsius|degrees Celsius|oC|centigrade"
_FAHRENHEIT = "deg F|degree F|degrees F|Fahrenheit|degrees Fahrenheit|oF"
_POUNDS = "lbs|pound|pounds"

# Each unit with its other spellings. The first unit of each kind is the internal one.
_SPELLINGS = {
    Unit("t", Kind.MASS, 1): "tonne|tonnes|tonnen|metric ton|metric tons|metric tonne|"
    "metric tonnes|megagram|megagrams|tonelada|toneladas|tonnellate|tonnes métriques",
    Unit("kg", Kind.MASS, 1 / KG_PER_TONNE): "kgs|kilogram|kilograms",
    Unit("kt", Kind.MASS, TONNES_PER_KILOTONNE): "kilotonne|kilotonnes|Gg|gigagram|gigagrams|"
    "1000 t|000 t|1000 tonnes|thousand tonnes",
    Unit("lb", Kind.MASS, KG_PER_LB / KG_PER_TONNE): _POUNDS,
    Unit("short ton", Kind.MASS, KG_PER_SHORT_TON / KG_PER_TONNE): "short tons|US ton|US tons|"
    "sh tn|ton short|tons short|US short ton|US short tons",
    Unit("long ton", Kind.MASS, LB_PER_LONG_TON * KG_PER_LB / KG_PER_TONNE): "long tons",
    Unit("m3", Kind.VOLUME, 1): "cubic metre|cubic metres|cubic meter|cubic meters|cu m|kL",
    Unit("L", Kind.VOLUME, 1 / LITRES_PER_M3): "litre|litres|liter|liters|ltr",
    Unit("US gal", Kind.VOLUME, M3_PER_US_GAL): "US gallon|US gallons|gal US|gal|gallon|gallons",
    Unit("imp gal", Kind.VOLUME, M3_PER_IMPERIAL_GAL): "UK gal|imperial gallon|imperial gallons",
    Unit("bbl", Kind.VOLUME, US_GAL_PER_BARREL * M3_PER_US_GAL): "bbls|barrel|barrels",
    Unit("squares", Kind.AREA, 1): "square|sq|roofing squares",
    Unit("ft2", Kind.AREA, 1 / FT2_PER_SQUARE): "sq ft|square feet|square foot|sf",
    Unit("m2", Kind.AREA, 1 / FT2_PER_SQUARE / M_PER_FT**2): "sq m|square metres|square meters",
    Unit("°C", Kind.TEMPERATURE, 1): _CELSIUS,
    Unit("°F", Kind.TEMPERATURE, CELSIUS_PER_FAHRENHEIT, -FAHRENHEIT_AT_ZERO_C): _FAHRENHEIT,
    Unit("K", Kind.TEMPERATURE, 1, -KELVIN_AT_ZERO_C): "kelvin",
    Unit("°C", Kind.TEMPERATURE_CHANGE, 1): _CELSIUS,
    Unit("°F", Kind.TEMPERATURE_CHANGE, CELSIUS_PER_FAHRENHEIT): _FAHRENHEIT,
    Unit("K", Kind.TEMPERATURE_CHANGE, 1): "kelvin",
    Unit("m", Kind.LENGTH, 1): "metre|metres|meter|meters",
    Unit("ft", Kind.LENGTH, M_PER_FT): "foot|feet",
    Unit("m3/h", Kind.FLOW, 1): "m3/hr|m3/hour|m3 per hour",
    Unit("cfm", Kind.FLOW, MINUTES_PER_HOUR * M3_PER_FT3): "ft3/min|cu ft/min",
    Unit("m3/min", Kind.FLOW, MINUTES_PER_HOUR): "",
    Unit("m3/s", Kind.FLOW, SECONDS_PER_HOUR): "",
    Unit("L/s", Kind.FLOW, SECONDS_PER_HOUR / LITRES_PER_M3): "",
    Unit("kg/L", Kind.DENSITY, 1): "kg/litre|kg/liter|g/mL|g/cm3|t/m3|kg/dm3",
    Unit("kg/m3", Kind.DENSITY, 1 / LITRES_PER_M3): "g/L",
    Unit("lb/US gal", Kind.DENSITY, KG_PER_LB / M3_PER_US_GAL / LITRES_PER_M3): "lb/gal|lbs/gal|"
    "lb/gallon",
    Unit("lb/ft3", Kind.DENSITY, KG_PER_LB / M3_PER_FT3 / LITRES_PER_M3): "",
    Unit("lb", Kind.MASS_PER_SQUARE, 1): f"{_POUNDS}|lb/square|lb/sq|lb per square",
    Unit("kg", Kind.MASS_PER_SQUARE, 1 / KG_PER_LB): "kg/square|kg per square",
    Unit("kg/m2", Kind.MASS_PER_SQUARE, M2_PER_SQUARE / KG_PER_LB): "",
    Unit("h", Kind.TIME, 1): "hr|hrs|hour|hours",
    Unit("%", Kind.PERCENT, 1): "percent|pct|% LEL|% of LEL",
    Unit("vol %", Kind.PERCENT_BY_VOLUME, 1): "% vol|volume %|% volume|% by volume|% by vol|"
    "% v/v|v/v %|vol pct|percent by volume",
    Unit("wt %", Kind.PERCENT_BY_WEIGHT, 1): "% wt|weight %|% weight|% by weight|% by wt|mass %|"
    "% mass|% by mass|% w/w|w/w %|% m/m|wt pct|percent by weight",
    Unit("g/mol", Kind.MOLECULAR_WEIGHT, 1): "g/mole|kg/kmol|lb/lb-mol|lb/lb-mole",
    Unit("°R", Kind.ABSOLUTE_TEMPERATURE, 1): "deg R|Rankine|degrees Rankine",
    Unit("K", Kind.ABSOLUTE_TEMPERATURE, 1 / CELSIUS_PER_FAHRENHEIT): "kelvin",
}
UNITS = tuple(_SPELLINGS)
# Not among UNITS, where letter case does not matter: MT is a metric ton.
MEGATONNE = Unit("Mt", Kind.MASS, TONNES_PER_MEGATONNE)


def names_of(kinds: Sequence[Kind]) -> list[str]:
    """The names of the units of these kinds, as drop-down lists and messages offer them."""
    return [unit.name for unit in UNITS if unit.kind in kinds]


def unit_by_spelling(text: str, kinds: Iterable[Kind]) -> Unit | None:
    """The unit of one of `kinds` that is spelt like `text`, whatever its case and punctuation."""
    units, key = _units_by_kind_and_spelling(), match_key(text)
    return next((units[kind, key] for kind in kinds if (kind, key) in units), None)


@cache
def _units_by_kind_and_spelling() -> dict[tuple[Kind, str], Unit]:
    return {
        (unit.kind, match_key(spelling)): unit
        for unit, spellings in _SPELLINGS.items()
        for spelling in (unit.name, *spellings.split("|"))
        if spelling
    }
