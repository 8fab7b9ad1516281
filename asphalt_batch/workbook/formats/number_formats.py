"""What a number format says about its cell: a unit, a scale, a currency or leading zeros."""

import datetime as dt
import operator
import re
import unicodedata
from functools import cache
from typing import Any, NamedTuple

from asphalt_batch.units import looks_like_unit
from asphalt_batch.workbook.cells import Cell, FormattedNumber

# The built-in currency formats show the reader's own symbol, which the file does not name.
BUILT_IN_FORMATS = {9: "0%", 10: "0.00%"} | dict.fromkeys((5, 6, 7, 8, 42, 44), "$0")

_PIECE = re.compile(
    r'"(?P<quoted>[^"]*)"|\\(?P<escaped>.)|\[\$(?P<symbol>[^\]-]*)[^\]]*\]'
    r"|\[(?P<test>[<>=]{1,2}) *(?P<bound>-?\d+(?:\.\d*)?(?:E[+-]?\d+)?)\]|\[[^\]]*\]|[_*]."
    r"|(?P<plain>(?i:general)|.)"
)
_TESTS = {
    "<": operator.lt, "<=": operator.le, "=": operator.eq,
    ">": operator.gt, ">=": operator.ge, "<>": operator.ne,
}  # fmt: skip
_NUMERIC = re.compile(r"(?:[#0?,. ]*[#0?](?P<commas>,*)\.?|general)(?P<suffix> ?[kKM])?", re.I)
# A digit's place, or @ or any letter, as in General and in dates.
_SHOWS_VALUE = re.compile(r"[0#?@]|[^\W\d_]")
_SCALE_WORD = re.compile(r"(?i)(?:k|thousands?|millions?|mn|mio|tsd)\b")
_CURRENCY_WORD = re.compile(
    r"\b(?:[kKM]?(?:USD|EUR)|GBP|CHF|CAD|AUD|NZD|JPY|CNY|RMB|INR|BRL|MXN|ZAR|SEK|NOK|DKK|ISK|PLN"
    r"|CZK|HUF|RON|BGN|TRY|RUB|UAH|[Kk]r|zł|Kč|Ft(?=$)|lei|S?Fr|Rs|Rp|TL|лв|руб|грн|元|円"
    r"|(?i:euros?|dollars?))\b"
)


class FormatMeaning(NamedTuple):
    """What a number format adds to a number. Most fields are those of `FormattedNumber`."""

    unit: str = ""
    scale: float = 1
    digits: int = 0
    year_only: bool = False
    divisor: float = 1
    currency: str = ""
    hidden: bool = False

    def apply(self, cell: Any) -> Cell:
        """Return a `FormattedNumber`, or a date as its year. Other cells are unchanged."""
        if self.year_only:
            return cell.year if isinstance(cell, dt.date) else cell
        # Many forms hide their zeros, and that hides no amount.
        if type(cell) not in (float, int) or (self.hidden and cell <= 0):
            return cell
        # Excel keeps 15 digits, and 0.35 × 100 must not come out as 35.00000000000001.
        value = float(f"{cell * self.scale:.15g}")
        return FormattedNumber(
            value, self.unit, self.digits, self.divisor, self.currency, self.scale, self.hidden
        )


class _FormatSection(NamedTuple):
    """One of a format's parts between semicolons, with its condition, such as [>=1000]."""

    test: str
    bound: float
    meaning: FormatMeaning | None


class ConditionalMeaning(NamedTuple):
    """A format such as [>=1000]0,"kt";0"t", whose meaning depends on the number."""

    sections: tuple[_FormatSection, ...]

    def apply(self, cell: Any) -> Cell:
        """Apply the meaning of the first section whose condition the number meets."""
        for test, bound, meaning in self.sections if type(cell) in (float, int) else ():
            if test not in _TESTS or _TESTS[test](cell, bound):
                return meaning.apply(cell) if meaning else cell
        return cell


AnyFormatMeaning = FormatMeaning | ConditionalMeaning


@cache
def format_meaning(code: str) -> AnyFormatMeaning | None:
    """Return what a format code such as '#,##0" t"' means, or None if it is only for looks."""
    if not _PIECE.sub(_unless_bracketed, code):  # such as [Red], which is General in a colour
        return None
    pieces: list[list[re.Match[str]]] = [[]]
    for piece in _PIECE.finditer(code):
        if piece["plain"] == ";":
            pieces.append([])
        else:
            pieces[-1].append(piece)
    sections = tuple(map(_read_section, pieces))
    if sections[0].test and any(section.meaning for section in sections):
        return ConditionalMeaning(sections)
    return sections[0].meaning


def _unless_bracketed(piece: re.Match[str]) -> str:
    return "" if piece[0].startswith("[") else piece[0]


def _read_section(pieces: list[re.Match[str]]) -> _FormatSection:
    """Sort a section's pieces into its condition, digit pattern, words and currency symbol."""
    words = pattern = symbol = test = ""
    bound = 0.0
    for piece in pieces:
        plain = piece["plain"] or ""
        if piece["test"]:
            test = piece["test"]
            bound = float(piece["bound"])
        elif _currency_sign(plain):
            symbol = plain
        elif plain not in ("(", ")", "+", "-"):
            pattern += plain
        symbol = piece["symbol"] or symbol
        words += piece["quoted"] or piece["escaped"] or ""
    return _FormatSection(
        test, bound, _section_meaning(pattern.strip(), words.strip(), symbol.strip())
    )


def _currency_sign(text: str) -> str:
    """Return the first currency sign in the text, such as €, or ''."""
    return next((sign for sign in text if unicodedata.category(sign) == "Sc"), "")


def _section_meaning(pattern: str, words: str, symbol: str) -> FormatMeaning | None:
    """Return the meaning of a digit pattern such as '#,##0,' with its words and symbol."""
    if not _SHOWS_VALUE.search(pattern):
        return FormatMeaning(hidden=True)
    if "%" in pattern:
        return FormatMeaning("%", 100)
    if pattern.lower() == "yyyy":
        return FormatMeaning(year_only=True)
    # Commas before the decimal point scale just as those at the end do.
    if not (numeric := _NUMERIC.fullmatch(re.sub(r"(,+)(\.[#0?]+)", r"\2\1", pattern))):
        return None
    divisor = 1000 ** len(numeric["commas"] or "")
    words = f"{numeric['suffix'] or ''}{words}".strip()
    currency_word = _CURRENCY_WORD.search(words)
    if currency := symbol or _currency_sign(words) or (currency_word and currency_word.group()):
        return FormatMeaning(divisor=divisor, currency=currency)
    if divisor > 1:
        return FormatMeaning(words if re.search(r"\w", words) else "", divisor=divisor)
    if words and (looks_like_unit(words) or _SCALE_WORD.match(words)):
        return FormatMeaning(words)
    return FormatMeaning(digits=len(pattern)) if re.fullmatch("00+", pattern) else None
