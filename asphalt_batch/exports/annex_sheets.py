"""Finding things in an Annex I workbook: a year's sheet, a code's row and a pollutant's column."""

import math
import re
from pathlib import Path
from typing import NamedTuple

from asphalt_batch.common.addresses import address
from asphalt_batch.common.notation import NOTATION_KEYS
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.exports.annex_rows import T_PER_KT, kg_per_unit
from asphalt_batch.messages import Message, message
from asphalt_batch.messages.errors import InputError, UsageError
from asphalt_batch.units import M2_PER_SQUARE, Kind, parse_unit
from asphalt_batch.workbook.cells import Cell, FormattedNumber, Sheet, display_text, quoted_text
from asphalt_batch.workbook.formats import load_bytes, read_sheets
from asphalt_batch.workbook.structure.phrases import take_unit
from asphalt_batch.workbook.values.number_text import read_number

NATIONAL_TOTAL = "NATIONAL TOTAL"
# Headers are searched for in this many rows, and NFR codes in this many columns.
_HEADER_ROWS = 30
_CODE_COLUMNS = 4

# Units of area that the activity sheets do not have, and units that are neither area nor mass.
_KM2 = r"(?i)(?<![^\W\d])(?:km ?(?:\^?2|²)(?!\d)|(?:sq\.?|square) ?(?:km|kilomet(?:re|er)s?)\b)"
_HECTARES = r"(?i)(?<![^\W\d])(?:ha|hectares?)\b"
_OTHER_UNITS = r"(?i)\b(km2?|TJ|m2|m3|m²|inhab\w*|capita|persons?|population)\b"
_M2_PER_KM2 = 1e6
_M2_PER_HECTARE = 1e4


def _header_key(text: str) -> str:
    """Make a header comparable: 'NOx (as NO2)' matches 'NOx', and 'SO2' matches 'SOx'."""
    return match_key(re.sub(r"\((as|dioxins|specified)[^)]*\)", "", text)).replace("so2", "sox")


def _value_after_label(sheet: Sheet, label: str) -> str:
    """Return the text next to a label such as 'YEAR:' at the top of the sheet, or ''."""
    for cells in sheet.rows[:_HEADER_ROWS]:
        texts = [display_text(cell).strip() for cell in cells if cell != ""]
        # Text in brackets is the blank form's hint, such as '(as YYYY)'.
        if len(texts) > 1 and match_key(texts[0]) == label and not texts[1].startswith("("):
            return texts[1]
    return ""


class YearSheet:
    """One year's sheet of an Annex I workbook. Rows and columns are counted from 0.

    A column of None is one that the sheet does not have. Its cells read as blank.
    """

    def __init__(self, sheet: Sheet) -> None:
        self.name = sheet.name
        self.country = _value_after_label(sheet, "country")
        self._rows = sheet.rows
        self._header_row = -1
        self._header_keys: list[str] = []
        for row, cells in enumerate(sheet.rows[:_HEADER_ROWS]):
            keys = [_header_key(display_text(cell)) for cell in cells]
            if "nmvoc" in keys:
                self._header_row, self._header_keys = row, keys
                break

    def rows_of(self, code: str) -> list[int]:
        """Return every row that is labelled with `code`."""
        key = match_key(code)
        return [
            row
            for row, cells in enumerate(self._rows)
            if any(match_key(display_text(cell)) == key for cell in cells[:_CODE_COLUMNS])
        ]

    def has_row(self, code: str) -> bool:
        """Say whether the sheet has headers and exactly one row for the NFR code."""
        return bool(self._header_keys) and len(self.rows_of(code)) == 1

    def row_of(self, code: str) -> int:
        """Return the NFR code's row. Raises a UsageError unless there is exactly one."""
        rows = self.rows_of(code)
        if not self._header_keys or len(rows) != 1:
            raise UsageError(message("annex-row-missing", sheet=self.name, nfr=code))
        return rows[0]

    def column_of(self, header: str) -> int | None:
        key = _header_key(header)
        return self._header_keys.index(key) if key in self._header_keys else None

    def value(self, row: int, column: int | None) -> Cell:
        cell = "" if column is None else self._rows[row][column]
        cell = cell.value if isinstance(cell, FormattedNumber) else cell
        return cell.strip() if isinstance(cell, str) else cell

    def place(self, row: int, column: int) -> str:
        """Return the cell's name, such as '2020!C5'."""
        return f"{self.name}!{address(row, column)}"

    def possible_numbers(self, row: int, column: int | None) -> list[float]:
        """Return the numbers that a cell can mean, smallest first. The text 1,200 has two."""
        cell = self.value(row, column)
        if isinstance(cell, str):
            number_text = read_number(cell)
            if not number_text or number_text.unit or number_text.footnote:
                return []
            return sorted(filter(math.isfinite, number_text.values))
        return [float(cell)] if isinstance(cell, float | int) and not isinstance(cell, bool) else []

    def number(self, row: int, column: int | None) -> float | None:
        """Return the cell's number, or None if it has none or could mean two."""
        numbers = self.possible_numbers(row, column)
        return numbers[0] if len(numbers) == 1 else None

    def cell_problem(self, row: int, column: int | None) -> Message | None:
        """Say what is wrong with a cell that is not blank, a notation key or one number."""
        cell, numbers = self.value(row, column), self.possible_numbers(row, column)
        if (
            column is None
            or len(numbers) == 1
            or display_text(cell).upper() in ("", *NOTATION_KEYS)
        ):
            return None
        place, text = self.place(row, column), quoted_text(cell)
        if not numbers:
            return message("annex-cell-unreadable", place=place, text=text)
        return message(
            "annex-cell-ambiguous", place=place, text=text, smaller=numbers[0], larger=numbers[1]
        )

    def unit(self, column: int) -> str:
        """Return the unit under a pollutant's header. Raises a UsageError if it is not a mass."""
        unit_row = self._header_row + 1
        unit = display_text(self.value(unit_row, column))
        try:
            kg_per_unit(unit)
        except InputError:
            place = self.place(unit_row, column)
            raise UsageError(message("annex-unit-unknown", place=place, text=unit)) from None
        return unit


class ActivityUnit(NamedTuple):
    """The unit of an Annex I activity. For 'kt', `size` is 1000 and `base` is 't'."""

    size: float
    # 't' or 'm2'; or '' for any other kind of unit, such as inhabitants.
    base: str
    # True if the label names no unit, so that kt is assumed.
    is_assumed: bool = False


def activity_unit(label: str) -> ActivityUnit:
    """Find the unit in an activity's label, such as 'Asphalt produced [kt]' or 'million m2'."""
    unusable = ActivityUnit(math.nan, "")
    label, area_scale = label.replace("_", " "), 1.0
    if re.search(_KM2, label):
        label, area_scale = re.sub(_KM2, " m2", label), _M2_PER_KM2
    elif re.search(_HECTARES, label) and not _unit_text(label, Kind.MASS):
        label, area_scale = re.sub(_HECTARES, " m2", label), _M2_PER_HECTARE
    # `parse_unit` gives areas in roofing squares, and masses in tonnes.
    for kind, base, scale in ((Kind.AREA, "m2", M2_PER_SQUARE * area_scale), (Kind.MASS, "t", 1)):
        if text := _unit_text(label, kind):
            try:
                return ActivityUnit(parse_unit(text, (kind,), "metric").scale * scale, base)
            except InputError:
                return unusable
    if re.search(_OTHER_UNITS, label):
        return unusable
    return ActivityUnit(T_PER_KT, "t", is_assumed=True)


def _unit_text(label: str, kind: Kind) -> str:
    """Return the part of a label that names a unit of this kind, or ''."""
    text, *_ = take_unit(label, (kind,))
    return text


def open_annex(path: Path) -> tuple[bytes, dict[int, YearSheet]]:
    """Return the file's bytes, and its sheets by year."""
    try:
        content = load_bytes(path)
        sheets = read_sheets(content, path.name)
    except InputError as error:
        raise UsageError(message("annex-unreadable", path=path, problem=error.problem)) from None
    sheets_by_year: dict[int, list[Sheet]] = {}
    for sheet in sheets:
        if (year := _year_of(sheet)) is not None:
            sheets_by_year.setdefault(year, []).append(sheet)
    for year, year_sheets in sheets_by_year.items():
        if len(year_sheets) > 1:
            names = join_words(sheet.name for sheet in year_sheets)
            raise UsageError(message("annex-year-repeated", path=path, year=year, sheets=names))
    return content, {year: YearSheet(sheets_by_year[year][0]) for year in sorted(sheets_by_year)}


def _year_of(sheet: Sheet) -> int | None:
    """Return the year in the sheet's YEAR cell, or else the one at the end of its name."""
    stated = _value_after_label(sheet, "year")
    if stated.isdecimal():
        return int(stated)
    in_name = re.search(r"(?<!\d)\d{4}$", sheet.name.strip())
    return int(in_name.group()) if in_name else None
