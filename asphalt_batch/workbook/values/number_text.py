"""Numbers typed as text, with a decimal point or a decimal comma."""

import re
from collections.abc import Iterable
from functools import cache
from typing import NamedTuple

_LONGEST_NUMBER_TEXT = 80
_NUMBER_AND_UNIT = (
    r"(?P<sign>[+\-−]?) ?(?P<digits>(?:\d|[.,]\d)(?:[\d.,'’]| (?=\d))*)"
    r"(?P<exponent>[eE][+\-]?\d+)? ?(?P<unit>(?:[^\W\d_]|[%°º℃℉]).*)?"
)
_ESTIMATE = r"(?i:est(?:imated?)?|approx|prov(?:isional)?|revised)\.?"
# Few letters count as footnote marks, since (t), (k) and (F) may be units. 10³ may be a power.
_FOOTNOTE = (
    r"(?: ?[*†‡]+|(?<=\d)(?<!\b10) ?[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]+[⁾)]?"
    rf"|(?<=[^° ]) ?[(\[](?:[1-9a-epr*]|[Nn]ote \d|{_ESTIMATE})[)\]]| {_ESTIMATE})$"
)
# (500) and 500-
_ACCOUNTING_NEGATIVE = r"\( ?(\d[\d.,'’ ]*?) ?\)|(\d[\d.,'’ ]*\d|\d)[-−]"
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺]|USD|EUR|GBP|CHF|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł)"
_MONEY = rf"{_CURRENCY} ?(.+)|(.+?) ?{_CURRENCY}"
_FULL_WIDTH_TO_ASCII = str.maketrans("．，％－", ".,%-")


class NumberText(NamedTuple):
    """The value of a text with a decimal point, and with a decimal comma. None is impossible."""

    with_point: float | None
    with_comma: float | None
    unit: str
    footnote: str = ""

    @property
    def values(self) -> set[float]:
        """The one or two numbers that the text could mean."""
        return {value for value in (self.with_point, self.with_comma) if value is not None}

    def resolve(self, decimal_mark: str | None) -> float | None:
        """The number, or None if it could be either and there is no decimal mark to go by."""
        if len(values := self.values) == 1:
            return values.pop()
        return {".": self.with_point, ",": self.with_comma}.get(decimal_mark or "")


def read_number(text: str) -> NumberText | None:
    """Read a text such as '1.234,5 t*' as a number, a unit and a footnote mark. Else None."""
    if len(text) >= _LONGEST_NUMBER_TEXT:
        return None
    text = " ".join(text.translate(_FULL_WIDTH_TO_ASCII).split())
    footnote = ""
    if mark := re.search(_FOOTNOTE, text):
        text, footnote = text[: mark.start()], mark[0].strip()
    if negative := re.fullmatch(_ACCOUNTING_NEGATIVE, text):
        text = f"-{negative[1] or negative[2]}"
    if (shape := re.fullmatch(_NUMBER_AND_UNIT, text)) is None:
        return None
    sign, digits, exponent, unit = shape.groups("")
    sign = "-" if sign in ("-", "−") else ""

    def value_with(decimal_mark: str) -> float | None:
        if not (parts := _digits_pattern(decimal_mark).fullmatch(digits)):
            return None
        whole = re.sub(r"\D", "", parts["whole"])
        return float(f"{sign}0{whole}.{parts['fraction'] or 0}{exponent}")

    number = NumberText(value_with("."), value_with(","), unit, footnote)
    return number if number.values else None


@cache
def _digits_pattern(decimal_mark: str) -> re.Pattern[str]:
    """Matches digits with this decimal mark, perhaps in groups, as `whole` and `fraction`."""
    group_mark = "," if decimal_mark == "." else "."
    thousands = rf"(?!0)\d{{1,3}}(?P<mark>[{group_mark} '’])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = r"(?!0)\d{1,2}(?:,\d\d)+,\d{3}"  # 12,34,567, as in India
    grouped = rf"{thousands}|{lakhs}" if group_mark == "," else thousands
    return re.compile(rf"(?P<whole>\d*|{grouped})(?:[{decimal_mark}](?P<fraction>\d*))?")


def is_money(text: str) -> bool:
    """Whether the text is a number with a currency before or after it."""
    money = re.fullmatch(_MONEY, text) if len(text) < _LONGEST_NUMBER_TEXT else None
    return bool(money and read_number(money[1] or money[2]))


def decimal_mark_of(numbers: Iterable[NumberText]) -> str | None:
    """The decimal mark that all of a column's unambiguous numbers use. None if they do not say."""
    marks = {
        "," if number.with_point is None else "."
        for number in numbers
        if None in (number.with_point, number.with_comma)
    }
    return marks.pop() if len(marks) == 1 else None
