"""The closed table of units. Quantities convert once, on the way in."""

import re
from collections.abc import Sequence
from enum import StrEnum
from functools import lru_cache
from typing import NamedTuple

from asphalt_batch.text import clean, fold, listing

KG_PER_T = 1000.0
KG_PER_LB = 0.45359237
KG_PER_SHORT_TON = 2000 * KG_PER_LB
M_PER_FT = 0.3048
M3_PER_FT3 = M_PER_FT**3
M3_PER_US_GAL = 0.003785411784
RANKINE_AT_ZERO_F = 459.67

REPORT_MASS_KG = {"kg": 1.0, "t": KG_PER_T, "lb": KG_PER_LB, "short ton": KG_PER_SHORT_TON}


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


class Unit(NamedTuple):
    name: str
    kind: Kind
    scale: float
    offset: float = 0.0

    def to_internal(self, value: float) -> float:
        return (value + self.offset) * self.scale

    def from_internal(self, value: float) -> float:
        return value / self.scale - self.offset


class UnitError(ValueError):
    def __init__(self, found: str, remedy: str, *, ambiguous: bool = False) -> None:
        super().__init__(f"{found} {remedy}")
        self.found, self.remedy, self.ambiguous = found, remedy, ambiguous


_CELSIUS = "deg C|degree C|degrees C|Celsius|degrees Celsius|oC|centigrade"
_FAHRENHEIT = "deg F|degree F|degrees F|Fahrenheit|degrees Fahrenheit|oF"
_POUNDS = "lbs|pound|pounds"
_LB_PER_GAL = KG_PER_LB / M3_PER_US_GAL / 1000

# The first unit of each kind is the internal one.
_SPELLINGS = {
    Unit("t", Kind.MASS, 1): "tonne|tonnes|tonnen|metric ton|metric tons|metric tonne|"
    "metric tonnes|megagram|megagrams",
    Unit("kg", Kind.MASS, 1e-3): "kgs|kilogram|kilograms",
    Unit("kt", Kind.MASS, 1e3): "kilotonne|kilotonnes|Gg|1000 t|000 t|1000 tonnes|thousand tonnes",
    Unit("lb", Kind.MASS, KG_PER_LB / KG_PER_T): _POUNDS,
    Unit("short ton", Kind.MASS, KG_PER_SHORT_TON / KG_PER_T): "short tons|US ton|US tons|sh tn|"
    "ton short|tons short|US short ton|US short tons",
    Unit("long ton", Kind.MASS, 2240 * KG_PER_LB / KG_PER_T): "long tons",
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
_BY_SPELLING = {
    (unit.kind, fold(spelling)): unit
    for unit, others in _SPELLINGS.items()
    for spelling in (unit.name, *filter(None, others.split("|")))
}
_TON_SETTING = {"short": "short ton", "metric": "t"}


def names_of(kinds: Sequence[Kind]) -> list[str]:
    return [unit.name for unit in UNITS if unit.kind in kinds]


def unit_named(name: str, kinds: Sequence[Kind]) -> Unit | None:
    return next((unit for unit in UNITS if unit.name == name and unit.kind in kinds), None)


def is_bare_gallon(text: str) -> bool:
    return re.fullmatch(r"(lbs?)?gal(lons?)?", fold(text)) is not None


@lru_cache(maxsize=1024)
def parse_unit(text: str, kinds: tuple[Kind, ...], ton: str | None = None) -> Unit:
    """The unit that `text` names, which must be of one of `kinds`."""
    spelling = clean(text).strip("[]() .")
    key = fold(_settle_mass(spelling, ton) if Kind.MASS in kinds else spelling)
    for kind in kinds:
        if unit := _BY_SPELLING.get((kind, key)):
            return unit
    remedy = f"Use {listing(names_of(kinds), 'or')}."
    for kind in Kind:
        if (kind, key) in _BY_SPELLING:
            raise UnitError(f"'{spelling}' is a {kind}, but a {kinds[0]} is needed here.", remedy)
    raise UnitError(f"'{spelling}' is not a unit that we know.", remedy)


def _settle_mass(spelling: str, ton: str | None) -> str:
    """The only spellings whose letter case or setting matters."""
    key = fold(spelling)
    if spelling == "Mg":
        return "t"
    if key == "mg" or spelling == "Mt":
        meanings = "milligrams or megagrams" if key == "mg" else "megatonnes or metric tons"
        found = f"'{spelling}' could mean {meanings}."
        raise UnitError(found, "Write t for tonnes, or kt for thousands.", ambiguous=True)
    if key not in ("ton", "tons", "mt"):
        return spelling
    if ton is None:
        raise UnitError(
            f"'{spelling}' is ambiguous: a short ton is 907 kg and a metric tonne 1,000 kg.",
            'Write t or short ton, or set ton = "metric" or "short" under [input] in the settings.',
            ambiguous=True,
        )
    return _TON_SETTING[ton]


def looks_like_unit(text: str, kinds: tuple[Kind, ...] = tuple(Kind)) -> bool:
    try:
        parse_unit(text, kinds)
    except UnitError as error:
        return error.ambiguous
    return True


def factor_unit_in_kg_per_t(text: str, ton: str | None = None) -> float:
    """The size of a unit such as g/Mg or lb/short ton."""
    parts = re.split(r"/|\bper\b", re.sub(r"(?i)\s+(of\s+)?(asphalt|mix|product)$", "", text))
    remedy = "Use a mass per mass, such as kg/t, g/t or lb/short ton."
    if len(parts) != 2:
        raise UnitError(f"'{text}' is not a mass per mass.", remedy)
    small_t = {"g": 1e-6, "G": 1e-6, "mg": 1e-9}.get(parts[0].strip())
    try:
        emitted_t = small_t or parse_unit(parts[0], (Kind.MASS,), ton).scale
        return emitted_t * KG_PER_T / parse_unit(parts[1], (Kind.MASS,), ton).scale
    except UnitError as error:
        if error.ambiguous:
            raise
        raise UnitError(f"'{text}' is not a mass per mass.", remedy) from None
