"""Finding things in an Annex I workbook: a year's sheet, a code's row and a pollutant's column."""

import math
import re
from pathlib import Path

from asphalt_batch.common.addresses import address
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.exports.nfr import kg_in
from asphalt_batch.messages.errors import UsageError
from asphalt_batch.units import M2_PER_SQUARE, Kind, UnitError, parse_unit
from asphalt_batch.workbook.cells import Cell, FileError, Marked, Sheet, quote, show
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.structure.phrases import take_unit
from asphalt_batch.workbook.values.number_text import read_number

_HEAD_ROWS = 30
NATIONAL_TOTAL = "NATIONAL TOTAL"
# Areas that no activity sheet is in.
_KM2 = re.compile(
    r"(?i)(?<![^\W\d])(?:km ?(?:\^?2|²)(?!\d)|(?:sq\.?|square) ?(?:km|kilomet(?:re|er)s?)\b)"
)
_HECTARES = re.compile(r"(?i)(?<![^\W\d])(?:ha|hectares?)\b")


def _header_key(text: str) -> str:
    return match_key(re.sub(r"\((as|dioxins|specified)[^)]*\)", "", text)).replace("so2", "sox")


def _labelled(sheet: Sheet, label: str) -> str:
    for cells in sheet.rows[:_HEAD_ROWS]:
        filled = [show(cell).strip() for cell in cells if cell != ""]
        if len(filled) > 1 and match_key(filled[0]) == label and not filled[1].startswith("("):
            return filled[1]
    return ""


class YearSheet:
    def __init__(self, sheet: Sheet) -> None:
        self.name, self._rows, self.country = sheet.name, sheet.rows, _labelled(sheet, "country")
        heads = [[_header_key(show(cell)) for cell in cells] for cells in sheet.rows[:_HEAD_ROWS]]
        self._top = next((row for row, keys in enumerate(heads) if "nmvoc" in keys), -1)
        self._heads = heads[self._top] if self._top >= 0 else []

    def rows_of(self, code: str) -> list[int]:
        key = match_key(code)
        return [
            n
            for n, cells in enumerate(self._rows)
            if key in (match_key(show(c)) for c in cells[:4])
        ]

    def has_row(self, code: str) -> bool:
        return bool(self._heads) and len(self.rows_of(code)) == 1

    def row_of(self, code: str) -> int:
        if not self._heads or len(found := self.rows_of(code)) != 1:
            raise UsageError(
                f"The sheet {self.name} needs a header NMVOC and exactly one row {code}."
            )
        return found[0]

    def column_of(self, header: str) -> int | None:
        key = _header_key(header)
        return self._heads.index(key) if key in self._heads else None

    def value(self, row: int, column: int | None) -> Cell:
        cell = "" if column is None else self._rows[row][column]
        cell = cell.value if isinstance(cell, Marked) else cell
        return cell.strip() if isinstance(cell, str) else cell

    def place(self, row: int, column: int) -> str:
        return f"{self.name}!{address(row, column)}"

    def readings(self, row: int, column: int | None) -> list[float]:
        """The numbers that a cell can mean, the least first. Text such as 1,200 has two."""
        cell = self.value(row, column)
        if isinstance(cell, str):
            text = read_number(cell)
            is_plain = text and not (text.unit or text.footnote)
            return sorted(filter(math.isfinite, text.values)) if text and is_plain else []
        return [float(cell)] if isinstance(cell, float | int) and not isinstance(cell, bool) else []

    def number(self, row: int, column: int | None) -> float | None:
        return own[0] if len(own := self.readings(row, column)) == 1 else None

    def doubt(self, row: int, column: int | None) -> str:
        """What is wrong with a cell that is not blank, a notation key or one number."""
        cell, own = self.value(row, column), self.readings(row, column)
        if column is None or len(own) == 1 or show(cell).upper() in ("", *NOTATION_KEYS):
            return ""
        what = f"could be {own[0]:.12g} or {own[1]:.12g}" if own else "is no number or notation key"
        return f"{self.place(row, column)} is {quote(cell)}, which {what}"

    def unit(self, column: int) -> tuple[str, float]:
        """A pollutant's, and its kg."""
        unit = show(self.value(self._top + 1, column))
        try:
            return unit, kg_in(unit)
        except UnitError as error:
            place = f"{self.name}!{address(self._top + 1, column)}"
            raise UsageError(f"{place} should give the column's unit. {error}") from None


def activity_unit(label: str) -> tuple[float, str] | None:
    """The size of the unit that an activity's label names, and whether that is in t or m2. A label
    with no unit is taken as kt, the size given as 0. None if the unit is of something else."""
    label, m2 = label.replace("_", " "), 1.0
    if _KM2.search(label):
        label, m2 = _KM2.sub(" m2", label), 1e6
    elif _HECTARES.search(label) and not take_unit(label, (Kind.MASS,))[0]:
        label, m2 = _HECTARES.sub(" m2", label), 1e4
    for kind, name, scale in ((Kind.AREA, "m2", M2_PER_SQUARE * m2), (Kind.MASS, "t", 1)):
        if unit := take_unit(label, (kind,))[0]:
            try:
                return parse_unit(unit, (kind,), "metric").scale * scale, name
            except UnitError:
                return None
    is_foreign = re.search(r"(?i)\b(km2?|TJ|m2|m3|m²|inhab\w*|capita|persons?|population)\b", label)
    return None if is_foreign else (0, "t")


def open_annex(path: Path) -> tuple[bytes, dict[int, YearSheet]]:
    """The file, and its sheets by the year in their YEAR cell, or else at the end of their name."""
    try:
        data = load_bytes(path)
        sheets = read_sheets(data, path.name)
    except FileError as error:
        raise UsageError(f"{path}: {error}") from None
    by_year: dict[int, list[Sheet]] = {}
    for sheet in sheets:
        stated, named = _labelled(sheet, "year"), re.search(r"(?<!\d)\d{4}$", sheet.name.strip())
        if year := stated if stated.isdecimal() else named and named.group():
            by_year.setdefault(int(year), []).append(sheet)
    for number, own in by_year.items():
        if own[1:]:
            raise UsageError(
                f"{path} has several sheets for {number}: {join_words(s.name for s in own)}."
            )
    return data, {year: YearSheet(own[0]) for year, own in sorted(by_year.items())}
