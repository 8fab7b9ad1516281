"""Reading a unit as people write it, with any scale (thousand t) or span of time (t/yr)."""

import re
from collections.abc import Sequence
from functools import cache, lru_cache

from asphalt_batch.common.text import clean_text, join_words, match_key
from asphalt_batch.messages import message
from asphalt_batch.messages.errors import InputError
from asphalt_batch.units.constants import (
    KG_PER_TONNE,
    M2_PER_SQUARE,
    TONNES_PER_KILOTONNE,
    TONNES_PER_MEGATONNE,
)
from asphalt_batch.units.table import (
    AMOUNT_KINDS,
    MEGATONNE,
    UNITS,
    Kind,
    Unit,
    names_of,
    unit_by_spelling,
)

_THOUSAND, _MILLION, _BILLION = 1e3, 1e6, 1e9
_SCALE_NAMES = {_THOUSAND: "thousand", _MILLION: "million", _BILLION: "billion"}
_SCALE_WORDS = {
    _BILLION: r"billions?|bn|mrd|milliarden|milliards?",
    _MILLION: r"millions?|millionen|mio|mln|mn|millones|milioni|milh[õo]es|miljoen|млн",
    _THOUSAND: r"thousands?|thous|thsd|ths|tsd|tausend|milliers?|mille|en miles|miles(?= de\b)|"
    r"migliaia|milhares|duizend|tys|tis|tusen|tusind|tuhat|tuh|ezer|mii|t[uū]kst|hilj|"
    r"тыс|тис|хил|χιλ",
}
_SPAN_WORDS = {
    "year": "years?|yr|y|a|annum|an|ann[ée]e|jahr|año|ano|anno|jaar",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "months?|mo|mth|mon|monat|mois|mes|mês|mese|maand",
    "week": "week|wk|woche|semaine|semana",
    "day": "day|d|tag|jour|d[ií]a",
    "hour": "hour|hr|h",
}
_ABBREVIATED_RATES = {
    "tpy": "ton/yr", "tpa": "ton/yr", "tpd": "ton/day", "tph": "ton/h", "ktpa": "kt/yr",
    "bpd": "bbl/day",
}  # fmt: skip
# These may be short tons or metric tonnes. The setting `ton` says which.
_BARE_TONS = ("ton", "tons", "mt")
_UNIT_BY_TON_SETTING = {"short": "short ton", "metric": "t"}
_MEGATONNE_WORDS = ("tg", "teragram", "teragrams", "megatonne", "megatonnes")
# As in kbbl and MMgal. A single M is a thousand in the oil trade and a million elsewhere.
_PREFIXED_UNIT = (
    r"(?i)(?:(?P<million>mm)(?![23²³])|(?P<thousand>k)(?!m[23²³])|mil|m)[. ]*(?P<name>.+)"
)
_LONGEST_UNIT_TEXT = 80
# Masses that only an emission factor may have, in tonnes.
_SMALL_MASSES = {"g": 1e-6, "G": 1e-6, "mg": 1e-9, "µg": 1e-12, "ug": 1e-12, "ng": 1e-15}
_BASIS_BY_MATERIAL = {"binder": "binder", "bitumen": "binder", "mix": "mix"}


@lru_cache(maxsize=1024)
def parse_unit(text: str, kinds: tuple[Kind, ...], ton: str | None = None) -> Unit:
    """The unit that `text` names. Raises InputError unless it is clearly one of `kinds`.

    `ton` is the setting that says whether a bare 'ton' is "short" or "metric".
    """
    spelling = clean_text(text).strip("[]() .")
    if unit := _plain_unit(spelling, kinds, ton) or _scaled_or_rate_unit(spelling, kinds, ton):
        return unit
    choices = join_words(names_of(kinds), "or")
    if other := unit_by_spelling(spelling, Kind):
        raise InputError(
            message(
                "unit-wrong-kind", unit=spelling, kind=other.kind, needed=kinds[0], choices=choices
            )
        )
    raise InputError(message("unit-unknown", unit=spelling, choices=choices))


def looks_like_unit(text: str, kinds: tuple[Kind, ...] = tuple(Kind)) -> bool:
    """Whether `text` is a unit of one of `kinds`, even an ambiguous one such as 'ton'."""
    try:
        parse_unit(text, kinds)
    except InputError as error:
        return error.problem.code == "unit-ambiguous"
    return True


def unit_named(name: str, kinds: Sequence[Kind]) -> Unit | None:
    """The unit whose `name` is exactly this, such as 'thousand bbl'."""
    return next((unit for unit in _named_units() if unit.name == name and unit.kind in kinds), None)


@cache
def _named_units() -> tuple[Unit, ...]:
    scaled = (_with_scale(unit, scale) for unit in UNITS for scale in _SCALE_NAMES)
    return (*UNITS, MEGATONNE, *filter(None, scaled))


def is_bare_gallon(text: str) -> bool:
    """Whether `text` names gallons without saying if they are US or imperial."""
    _, amount_unit = split_per(text)
    _, name = split_scale(amount_unit)
    return re.fullmatch(r"(lbs?|k|mm)?gal(lons?)?", match_key(name)) is not None


def _plain_unit(spelling: str, kinds: tuple[Kind, ...], ton: str | None) -> Unit | None:
    """The unit, if `spelling` has no scale word and no span of time."""
    if Kind.MASS not in kinds:
        return unit_by_spelling(spelling, kinds)
    if spelling == MEGATONNE.name:
        return MEGATONNE
    if spelling.lower() in _MEGATONNE_WORDS:
        return unit_named("million t", kinds)
    return unit_by_spelling(_unambiguous_mass(spelling, ton), kinds)


def _unambiguous_mass(spelling: str, ton: str | None) -> str:
    """Respell a mass that depends on its letter case or on the setting `ton`, or raise."""
    key = match_key(spelling)
    if spelling == "Mg":
        return "t"
    if key == "mg":
        raise InputError(message("unit-ambiguous.mg", unit=spelling))
    if spelling == "M t":
        raise InputError(message("unit-ambiguous.mt", unit=spelling))
    if key not in _BARE_TONS:
        return spelling
    if ton is None:
        raise InputError(message("unit-ambiguous.ton", unit=spelling))
    return _UNIT_BY_TON_SETTING[ton]


def _scaled_or_rate_unit(spelling: str, kinds: tuple[Kind, ...], ton: str | None) -> Unit | None:
    """An amount's unit with a scale or a span of time, such as 'thousand barrels per day'."""
    kinds = tuple(kind for kind in kinds if kind in AMOUNT_KINDS)
    if not kinds or len(spelling) > _LONGEST_UNIT_TEXT:
        return None
    without_brackets = clean_text(re.sub(r"[\[\]()]", " ", spelling))
    span, amount_unit = split_per(without_brackets)
    scale, name = split_scale(amount_unit)
    unit = _plain_unit(name.strip("/ "), kinds, ton)
    if unit is None and scale == 1:
        unit = _prefixed_unit(name, kinds, ton)
    elif unit and scale != 1:
        unit = _with_scale(unit, scale)
    return unit._replace(per=span) if unit else None


def _prefixed_unit(spelling: str, kinds: tuple[Kind, ...], ton: str | None) -> Unit | None:
    """A unit such as kbbl or MMgal. Raises InputError for an ambiguous one such as Mgal."""
    if not (parts := re.fullmatch(_PREFIXED_UNIT, spelling)):
        return None
    name = parts["name"]
    if parts["million"] or parts["thousand"]:
        unit = _plain_unit(name, kinds, ton)
        return _with_scale(unit, _MILLION if parts["million"] else _THOUSAND) if unit else None
    if unit_by_spelling("t" if match_key(name) in _BARE_TONS else name, kinds):
        raise InputError(message("unit-ambiguous.prefix", unit=spelling, name=name))
    return None


def _with_scale(unit: Unit, scale: float) -> Unit | None:
    """The unit that is `scale` times as large. None unless `unit` is an amount's plain unit."""
    size = unit.scale * scale
    if unit.name in ("t", "kt") and size == TONNES_PER_KILOTONNE:
        return Unit("kt", unit.kind, size)
    if unit.name in ("t", "kt") and size == TONNES_PER_MEGATONNE:
        return Unit("million t", unit.kind, size)  # not Mt, which may mean metric tons
    if unit.kind not in AMOUNT_KINDS or unit not in UNITS:
        return None
    return Unit(f"{_SCALE_NAMES[scale]} {unit.name}", unit.kind, size)


def split_per(text: str) -> tuple[str, str]:
    """Split a rate into its span and the rest: 't/yr' gives ('year', 't'), and 't' ('', 't')."""
    text = re.sub(r"\w+$", lambda word: _ABBREVIATED_RATES.get(word[0].lower(), word[0]), text)
    text = re.sub(r"(?i) p\.? ?a\.?$", "/yr", text)
    for span, words in _SPAN_WORDS.items():
        pattern = rf"(?i)(.+?)[ (]*(?:/ ?| (?:per|pro|par|por|a) )(?:{words})[.)]?"
        if rate := re.fullmatch(pattern, text):
            return span, rate[1]
    return "", text


def split_scale(text: str) -> tuple[float, str]:
    """Split off a scale: 'thousand t' gives (1000, 't'), and 't' gives (1, 't').

    'Thousand Oaks' has no scale, because the word after it is not a unit.
    """
    cleaned = clean_text(text)
    for scale in _SCALE_WORDS:
        for match in _scale_pattern(scale).finditer(cleaned):
            before, after = cleaned[: match.start()], cleaned[match.end() :]
            if not after[:1].isalpha() or _starts_with_unit(after):
                without_empty_brackets = re.sub(r"[(\[] *[)\]]|[ ,]+(?=[)\]])", "", before + after)
                return scale, clean_text(without_empty_brackets).strip(" ,")
    return 1, text


@cache
def _scale_pattern(scale: float) -> re.Pattern[str]:
    """Matches the ways to write a scale: for a thousand, 'in thousands of', 000s, x1,000 or 10³."""
    zero_groups = f"{scale:,.0f}".count(",")
    three_zeros, times = r"(?:[,.'’ ]?000)", r"(?:[x×*] ?)"
    zeros = rf"000{three_zeros}{{{zero_groups - 1}}}"
    exponent, superscript = 3 * zero_groups, "³⁶⁹"[zero_groups - 1]
    # 10^3, 10**3, 10³ or 1e3
    power = rf"10(?:(?:\^|\*\*) ?{exponent}|{superscript})|1e\+?0?{exponent}"
    # A plain 1000 is a scale where it opens the text or a bracket, and not in 'Route 1000'.
    plain = rf"(?:^|(?<=[(\[])|(?<=\bin )|(?<=, )|{times})1{three_zeros}{{{zero_groups}}}"
    # Zeros alone, as in "'000 t", but not the end of a number such as '5,000' or '5 000'.
    bare_zeros = rf"(?<![\d,.'’])(?<!\d )['’‘]?{zeros}"
    figures = rf"(?:{plain}|{times}?(?:{power})|{bare_zeros})"
    return re.compile(
        rf"(?<!\w)(?:(?:in|en|em|[ivwв]) )?"
        rf"(?:{figures}(?![,.'’ ]?\d)(?:['’]?s\b)?|(?:{_SCALE_WORDS[scale]})\b\.?)"
        r"(?: (?:of|de|di)\b)? ?",
        re.IGNORECASE,
    )


def _starts_with_unit(text: str) -> bool:
    """Whether the first one, two or three words are the unit of an amount."""
    words = re.findall(r"\w+", text)
    if match_key(words[0]) in (*_BARE_TONS, *_ABBREVIATED_RATES, "mg"):
        return True
    return any(unit_by_spelling(" ".join(words[:length]), AMOUNT_KINDS) for length in (1, 2, 3))


def factor_unit(text: str, ton: str | None = None) -> tuple[float, str]:
    """The size and the basis of an emission factor's unit, such as g/Mg or µg I-TEQ/m2.

    The basis is what the text says that the factor is per: 'area', 'binder', 'mix' or ''.
    The size is in kg/m2 if the basis is 'area', and otherwise in kg/t.
    """
    unit_text, basis = text, ""
    materials = r"(?i)\s+(?:of\s+)?(asphalt|mix|product|shingles?|binder|bitumen)$"
    if material := re.search(materials, text):
        unit_text, basis = text[: material.start()], _BASIS_BY_MATERIAL.get(material[1].lower(), "")
    unit_text = re.sub(r"(?i)[ -]*\b(I-?)?TEQ\b", "", unit_text).replace("μ", "µ")
    parts = re.split(r"/|\bper\b", unit_text)
    if len(parts) != 2:
        raise InputError(message("unit-wrong-kind.factor", unit=text))
    emitted, activity = parts
    try:
        kg = (_SMALL_MASSES.get(emitted.strip()) or _tonnes_in(emitted, ton)) * KG_PER_TONNE
        if looks_like_unit(activity.strip(), (Kind.AREA,)):
            return kg / (parse_unit(activity, (Kind.AREA,)).scale * M2_PER_SQUARE), "area"
        return kg / _tonnes_in(activity, ton), basis
    except InputError as error:
        if error.problem.code == "unit-ambiguous":
            raise
        raise InputError(message("unit-wrong-kind.factor", unit=text)) from None


def _tonnes_in(text: str, ton: str | None) -> float:
    """The size, in tonnes, of the mass above or below the line in an emission factor's unit."""
    unit = parse_unit(text, (Kind.MASS,), ton)
    if unit == MEGATONNE:  # no amount is at hand whose size would show what Mt means
        raise InputError(message("unit-ambiguous.mt", unit=unit.name))
    if unit.per:
        raise InputError(message("unit-wrong-kind.factor", unit=text))
    return unit.scale
