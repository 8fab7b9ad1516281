"""From a unit as people write it to one of the table, perhaps scaled or per span of time."""

import re
from collections.abc import Sequence
from functools import lru_cache

from asphalt_batch.common.text import clean_text, join_words, match_key
from asphalt_batch.units.constants import KG_PER_TONNE, M2_PER_SQUARE
from asphalt_batch.units.qualifiers import BARE_TONS, SCALE_NAMES, split_per, split_scale
from asphalt_batch.units.table import (
    AMOUNT_KINDS,
    MEGATONNE,
    UNITS,
    Kind,
    Unit,
    UnitError,
    names_of,
    unit_spelt,
)

_TON_SETTING = {"short": "short ton", "metric": "t"}
_MEGATONNES = ("tg", "teragram", "teragrams", "megatonne", "megatonnes")
# As in kbbl and MMgal. M is a thousand in the oil trade and a million elsewhere.
_PREFIXED = re.compile(r"(?i)(?:(mm)(?![23²³])|(k)(?!m[23²³])|mil|m)[. ]*(.+)")


def _scaled(unit: Unit, scale: float) -> Unit | None:
    if unit.name in ("t", "kt") and (name := {1e3: "kt", 1e6: "Mt"}.get(unit.scale * scale)):
        # Spelt out, a million tonnes is free of the doubt that Mt may mean metric tons.
        return Unit("million t" if name == "Mt" else name, unit.kind, unit.scale * scale)
    if unit.kind not in AMOUNT_KINDS or unit not in UNITS:
        return None
    return Unit(f"{SCALE_NAMES[scale]} {unit.name}", unit.kind, unit.scale * scale)


_NAMED = (
    *UNITS,
    MEGATONNE,
    *filter(None, (_scaled(unit, scale) for unit in UNITS for scale in SCALE_NAMES)),
)


def unit_named(name: str, kinds: Sequence[Kind]) -> Unit | None:
    return next((unit for unit in _NAMED if unit.name == name and unit.kind in kinds), None)


def is_bare_gallon(text: str) -> bool:
    plain = split_scale(split_per(text)[1])[1]
    return re.fullmatch(r"(lbs?|k|mm)?gal(lons?)?", match_key(plain)) is not None


@lru_cache(maxsize=1024)
def parse_unit(text: str, kinds: tuple[Kind, ...], ton: str | None = None) -> Unit:
    """The unit that `text` names, which must be of one of `kinds`."""
    spelling = clean_text(text).strip("[]() .")
    if unit := _plain(spelling, kinds, ton) or _qualified(spelling, kinds, ton):
        return unit
    remedy = f"Use {join_words(names_of(kinds), 'or')}."
    if other := unit_spelt(spelling, Kind):
        raise UnitError(f"'{spelling}' is a {other.kind}, but a {kinds[0]} is needed here.", remedy)
    raise UnitError(f"'{spelling}' is not a unit that we know.", remedy)


def _plain(spelling: str, kinds: tuple[Kind, ...], ton: str | None) -> Unit | None:
    if Kind.MASS not in kinds:
        return unit_spelt(spelling, kinds)
    if spelling == MEGATONNE.name:
        return MEGATONNE
    if spelling.lower() in _MEGATONNES:
        return unit_named("million t", kinds)
    return unit_spelt(_settle_mass(spelling, ton), kinds)


def _qualified(spelling: str, kinds: tuple[Kind, ...], ton: str | None) -> Unit | None:
    kinds = tuple(kind for kind in kinds if kind in AMOUNT_KINDS)
    if not kinds or len(spelling) > 80:
        return None
    per, amount = split_per(clean_text(re.sub(r"[\[\]()]", " ", spelling)))
    scale, name = split_scale(amount)
    unit = _plain(name.strip("/ "), kinds, ton)
    if unit is None and scale == 1:
        unit = _prefixed(name, kinds, ton)
    elif unit and scale != 1:
        unit = _scaled(unit, scale)
    return unit._replace(per=per) if unit else None


def _prefixed(spelling: str, kinds: tuple[Kind, ...], ton: str | None) -> Unit | None:
    if not (parts := _PREFIXED.fullmatch(spelling)):
        return None
    million, thousand, name = parts.groups()
    if million or thousand:
        unit = _plain(name, kinds, ton)
        return _scaled(unit, 1e6 if million else 1e3) if unit else None
    if unit_spelt("t" if match_key(name) in BARE_TONS else name, kinds):
        raise UnitError(
            f"'{spelling}' could mean thousands or millions, among other things.",
            f"Write it out, such as 'thousand {name}' or 'million {name}'.",
            ambiguous=True,
        )
    return None


def _settle_mass(spelling: str, ton: str | None) -> str:
    """The only spellings whose letter case or setting matters."""
    key = match_key(spelling)
    if spelling == "Mg":
        return "t"
    if key == "mg" or spelling == "M t":
        meanings = "milligrams or megagrams" if key == "mg" else "megatonnes or metric tons"
        found = f"'{spelling}' could mean {meanings}."
        raise UnitError(found, "Write t for tonnes, or kt for thousands.", ambiguous=True)
    if key not in BARE_TONS:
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


_SMALL_TONNES = {"g": 1e-6, "G": 1e-6, "mg": 1e-9, "µg": 1e-12, "ug": 1e-12, "ng": 1e-15}


def factor_unit(text: str, ton: str | None = None) -> tuple[float, str]:
    """The size of a unit such as g/Mg or µg I-TEQ/m2, in kg/t or kg/m2; and what it says that it is
    per: area, binder, mix or ''."""
    named = re.search(r"(?i)\s+(?:of\s+)?(asphalt|mix|product|shingles?|binder|bitumen)$", text)
    per = {"binder": "binder", "bitumen": "binder", "mix": "mix"}.get(
        named[1].lower() if named else "", ""
    )
    plain = re.sub(r"(?i)[ -]*\b(I-?)?TEQ\b", "", text[: named.start() if named else None])
    parts = re.split(r"/|\bper\b", plain.replace("μ", "µ"))
    remedy = "Use a mass per mass, such as kg/t, g/t or lb/short ton."
    if len(parts) != 2:
        raise UnitError(f"'{text}' is not a mass per mass.", remedy)
    try:
        kg = (_SMALL_TONNES.get(parts[0].strip()) or _tonnes_in(parts[0], ton)) * KG_PER_TONNE
        if looks_like_unit(parts[1].strip(), (Kind.AREA,)):
            return kg / (parse_unit(parts[1], (Kind.AREA,)).scale * M2_PER_SQUARE), "area"
        return kg / _tonnes_in(parts[1], ton), per
    except UnitError as error:
        if error.ambiguous:
            raise
        raise UnitError(f"'{text}' is not a mass per mass.", remedy) from None


def factor_unit_in_kg_per_t(text: str, ton: str | None = None) -> float:
    size, per = factor_unit(text, ton)
    if per == "area":
        raise UnitError(f"'{text}' is not a mass per mass.", "Use a unit such as kg/t.")
    return size


def _tonnes_in(text: str, ton: str | None) -> float:
    """In a factor, no amount shows by its size what Mt means."""
    unit = parse_unit(text, (Kind.MASS,), ton)
    if unit == MEGATONNE:
        found = "'Mt' could mean megatonnes or metric tons."
        raise UnitError(found, "Write t for tonnes, or million t.", ambiguous=True)
    if unit.per:
        raise UnitError(f"'{text}' is a rate.", "Use a mass.")
    return unit.scale
