"""What may stand around an amount's unit: a scale such as thousand, and a span such as /yr."""

import re

from asphalt_batch.common.text import clean_text, match_key
from asphalt_batch.units.table import AMOUNT_KINDS, unit_spelt

SCALE_NAMES = {1e3: "thousand", 1e6: "million", 1e9: "billion"}
BARE_TONS = ("ton", "tons", "mt")

_GROUP = r"(?:[,.'’ ]?000)"
_TIMES = r"(?:[x×*] ?)"
_SCALE_WORDS = {
    1e9: r"billions?|bn|mrd|milliarden|milliards?",
    1e6: r"millions?|millionen|mio|mln|mn|millones|milioni|milh[õo]es|miljoen|млн",
    1e3: r"thousands?|thous|thsd|ths|tsd|tausend|milliers?|mille|en miles|miles(?= de\b)|migliaia|"
    r"milhares|duizend|tys|tis|tusen|tusind|tuhat|tuh|ezer|mii|t[uū]kst|hilj|тыс|тис|хил|χιλ",
}


def _scale_pattern(scale: float) -> re.Pattern[str]:
    groups = f"{scale:,.0f}".count(",")
    zeros = rf"000{_GROUP}{{{groups - 1}}}"
    power = rf"10(?:(?:\^|\*\*) ?{3 * groups}|{'³⁶⁹'[groups - 1]})|1e\+?0?{3 * groups}"
    # A plain 1000 is a scale where it opens the text or a bracket, and not in 'Route 1000'.
    plain = rf"(?:^|(?<=[(\[])|(?<=\bin )|(?<=, )|{_TIMES})1{_GROUP}{{{groups}}}"
    figures = rf"(?:{plain}|{_TIMES}?(?:{power})|(?<![\d,.'’])(?<!\d )['’‘]?{zeros})"
    return re.compile(
        rf"(?<!\w)(?:(?:in|en|em|[ivwв]) )?"
        rf"(?:{figures}(?![,.'’ ]?\d)(?:['’]?s\b)?|(?:{_SCALE_WORDS[scale]})\b\.?)"
        r"(?: (?:of|de|di)\b)? ?",
        re.IGNORECASE,
    )


_SCALES = {scale: _scale_pattern(scale) for scale in _SCALE_WORDS}
_SPANS = {
    "year": "years?|yr|y|a|annum|an|ann[ée]e|jahr|año|ano|anno|jaar",
    "quarter": "quarter|qtr|quartal|trimestre",
    "month": "months?|mo|mth|mon|monat|mois|mes|mês|mese|maand",
    "week": "week|wk|woche|semaine|semana",
    "day": "day|d|tag|jour|d[ií]a",
    "hour": "hour|hr|h",
}
_PER = {
    span: re.compile(rf"(?i)(.+?)[ (]*(?:/ ?| (?:per|pro|par|por|a) )(?:{words})[.)]?")
    for span, words in _SPANS.items()
}
_ABBREVIATED_RATES = {
    "tpy": "ton/yr", "tpa": "ton/yr", "tpd": "ton/day", "tph": "ton/h", "ktpa": "kt/yr",
    "bpd": "bbl/day",
}  # fmt: skip


def split_per(text: str) -> tuple[str, str]:
    """The span of a rate such as t/yr, or '', and the text without it."""
    text = re.sub(r"\w+$", lambda word: _ABBREVIATED_RATES.get(word[0].lower(), word[0]), text)
    text = re.sub(r"(?i) p\.? ?a\.?$", "/yr", text)
    for span, pattern in _PER.items():
        if rate := pattern.fullmatch(text):
            return span, rate[1]
    return "", text


def split_scale(text: str) -> tuple[float, str]:
    """The scale, or 1, and the text without it. 'Thousand Oaks' has none: no unit follows."""
    tidy = clean_text(text)
    for scale, pattern in _SCALES.items():
        for found in pattern.finditer(tidy):
            after = tidy[found.end() :]
            if not after[:1].isalpha() or _opens_with_unit(after):
                rest = re.sub(r"[(\[] *[)\]]|[ ,]+(?=[)\]])", "", tidy[: found.start()] + after)
                return scale, clean_text(rest).strip(" ,")
    return 1, text


def _opens_with_unit(text: str) -> bool:
    words = re.findall(r"\w+", text)
    if match_key(words[0]) in (*BARE_TONS, *_ABBREVIATED_RATES, "mg"):
        return True
    return any(unit_spelt(" ".join(words[:length]), AMOUNT_KINDS) for length in (1, 2, 3))
