"""Numbers typed as text, under either decimal mark."""

import re
from collections.abc import Iterable
from typing import NamedTuple

_SHAPE = re.compile(
    r"([+\-−]?) ?((?:\d|[.,]\d)(?:[\d.,'’]| (?=\d))*)([eE][+\-]?\d+)? ?((?:[^\W\d_]|[%°º℃℉]).*)?"
)


_ESTIMATE = r"(?i:est(?:imated?)?|approx|prov(?:isional)?|revised)\.?"
# Few letters, since (t), (k) and (F) may be units. 10³ may be a power.
_FOOTNOTE = re.compile(
    r"(?: ?[*†‡]+|(?<=\d)(?<!\b10) ?[¹²³⁴⁵⁶⁷⁸⁹ᵃᵇᶜᵈᵉ]+[⁾)]?"
    rf"|(?<=[^° ]) ?[(\[](?:[1-9a-epr*]|[Nn]ote \d|{_ESTIMATE})[)\]]| {_ESTIMATE})$"
)
_ACCOUNTING_NEGATIVE = re.compile(r"\( ?(\d[\d.,'’ ]*?) ?\)|(\d[\d.,'’ ]*\d|\d)[-−]")
_CURRENCY = r"(?:[A-Z]{0,2}\$|[€£¥₹₩₽₺]|USD|EUR|GBP|CHF|CAD|AUD|SEK|NOK|DKK|PLN|kr\.?|zł)"
_MONEY = re.compile(rf"{_CURRENCY} ?(.+)|(.+?) ?{_CURRENCY}")
_FULL_WIDTH = str.maketrans("．，％－", ".,%-")


def _convention(group_mark: str, decimal_mark: str) -> re.Pattern[str]:
    thousands = rf"(?!0)\d{{1,3}}(?P<mark>[{group_mark} '’])\d{{3}}(?:(?P=mark)\d{{3}})*"
    lakhs = rf"(?!0)\d{{1,2}}(?:[{group_mark}]\d\d)+[{group_mark}]\d{{3}}"
    whole = rf"{thousands}|{lakhs}" if group_mark == "," else thousands
    return re.compile(rf"(?P<whole>\d*|{whole})(?:[{decimal_mark}](?P<fraction>\d*))?")


_POINT, _COMMA = _convention(",", "."), _convention(".", ",")


class NumberText(NamedTuple):
    """What the text means with a decimal point, and with a decimal comma; None if nothing."""

    with_point: float | None
    with_comma: float | None
    unit: str
    footnote: str = ""

    @property
    def values(self) -> set[float]:
        return {value for value in (self.with_point, self.with_comma) if value is not None}

    def settle(self, decimal_mark: str | None) -> float | None:
        """The number, or None if it could be either and there is no mark to go by."""
        if len(values := self.values) == 1:
            return values.pop()
        return {".": self.with_point, ",": self.with_comma}.get(decimal_mark or "")


def read_number(text: str) -> NumberText | None:
    if len(text) >= 80:
        return None
    text, footnote = " ".join(text.translate(_FULL_WIDTH).split()), ""
    if mark := _FOOTNOTE.search(text):
        text, footnote = text[: mark.start()], mark[0].strip()
    if negative := _ACCOUNTING_NEGATIVE.fullmatch(text):
        text = f"-{negative[1] or negative[2]}"
    if (shape := _SHAPE.fullmatch(text)) is None:
        return None
    sign, digits, exponent, unit = shape.groups("")
    sign = "-" if sign in ("-", "−") else ""

    def under(convention: re.Pattern[str]) -> float | None:
        if not (parts := convention.fullmatch(digits)):
            return None
        whole = re.sub(r"\D", "", parts["whole"])
        return float(f"{sign}0{whole}.{parts['fraction'] or 0}{exponent}")

    number = NumberText(under(_POINT), under(_COMMA), unit, footnote)
    return number if number.values else None


def is_money(text: str) -> bool:
    money = _MONEY.fullmatch(text) if len(text) < 80 else None
    return bool(money and read_number(money[1] or money[2]))


def decimal_mark_of(numbers: Iterable[NumberText]) -> str | None:
    """The mark that a column's unambiguous numbers agree on."""
    marks = {
        "," if number.with_point is None else "."
        for number in numbers
        if None in (number.with_point, number.with_comma)
    }
    return marks.pop() if len(marks) == 1 else None
