"""The answers that are certain before the compiler has said anything.

A wrong answer that is already filled in is easily accepted, so any doubt leaves a box blank.
"""

import datetime as dt
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby, pairwise

from asphalt_batch.common.periods import FIRST_YEAR, LAST_YEAR
from asphalt_batch.common.text import name_key
from asphalt_batch.workbook.cells import Cell, FormattedNumber, Sheet
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.formats.number_formats import FormatMeaning, format_meaning
from asphalt_batch.workbook.layout_workbook.boxes import COMMON_VALUES, Choices
from asphalt_batch.workbook.layouts.description import (
    HEADER_MARKS,
    Description,
    SheetDescription,
)
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    NOTES,
    PERIOD,
    PRODUCT,
    TOTAL,
    YEAR,
    products_of,
)
from asphalt_batch.workbook.layouts.texts import number_in, periods_in, text_of
from asphalt_batch.workbook.values.number_text import read_number
from asphalt_batch.workbook.values.period_text import read_period
from asphalt_batch.workbook.vocabulary import has_meaning

# What a column contains is judged by the sheet's first rows.
_ROWS_EXAMINED = 200
_MARK_FOR_HEADER = {means: mark for mark, means in HEADER_MARKS.items()}
# A summary may be rounded, or a little out of date.
_SUMMARY_TOLERANCE = 0.9


def certain_marks(sheets: Sequence[Sheet], specs: Sequence[TableSpec]) -> Description:
    """A description of `sheets` with only what cannot be otherwise."""
    our_sheets = {name_key(spec.name): spec.name for spec in specs if spec.primary}
    descriptions = []
    by_header = defaultdict(list)
    for sheet in sheets:
        marks = SheetDescription(sheet.name, our_sheets.get(name_key(sheet.name), ""))
        marks.rows = dict.fromkeys(_rows_that_sum(sheet), TOTAL)
        header = _only_header(sheet)
        if header is not None:
            _mark_header(marks, sheet, header, specs)
            if not marks.read_as and not sheet.hidden:
                by_header[tuple(map(text_of, sheet.rows[header]))].append((sheet, marks))
        _mark_only_dates(marks, sheet, 0 if header is None else header + 1)
        descriptions.append(marks)
    for alike in by_header.values():
        parts = _not_summaries(alike) if len(alike) > 1 else []
        for marks in parts[1:]:
            marks.same_as = parts[0].sheet
    return Description(descriptions)


def _number(cell: Cell) -> float | None:
    """The cell's number, with either decimal mark if it is text. '1月' and '12.5mm' are words."""
    if not isinstance(cell, str):
        return number_in(cell, None)
    number = read_number(cell)
    return min(number.values, default=None) if number and not number.unit else None


def _rows_that_sum(sheet: Sheet) -> list[int]:
    """The rows with a formula that adds up the cells above it, in its own column."""
    rows = set()
    for (row, column), formula in sheet.formulas.items():
        ranges = formula.references
        is_above = all(
            not cells.sheet and cells.left == cells.right == column and cells.bottom < row
            for cells in ranges
        )
        is_several = sum(cells.bottom - cells.top + 1 for cells in ranges) > 1
        is_sum = formula.functions in ({"SUM"}, {"SUBTOTAL"}) and formula.operators <= {"+"}
        if is_sum and is_above and is_several:
            rows.add(row)
    return sorted(rows)


def _period_columns(cells: Sequence[Cell]) -> list[int]:
    """The columns in which this row has a run of different periods, such as Jan, Feb, Mar."""

    def is_period(cell: Cell) -> bool:
        number = _number(cell)
        return bool(read_period(cell)) and (number is None or FIRST_YEAR <= number <= LAST_YEAR)

    columns = []
    for are_periods, group in groupby(range(len(cells)), lambda column: is_period(cells[column])):
        run = list(group)
        # Amounts such as 2010 and 1995 look like years, but do not count up or down by one.
        years = [year for column in run if (year := _number(cells[column])) is not None]
        are_in_order = {later - earlier for earlier, later in pairwise(years)} in (set(), {1}, {-1})
        are_different = len({cells[column] for column in run}) > 1
        # The two dates of 'From' and 'To' in an ordinary row are not a header.
        are_two_dates = len(run) == 2 and isinstance(cells[run[0]], dt.date)
        if are_periods and are_different and are_in_order and not are_two_dates:
            columns += run
    return columns


def _only_header(sheet: Sheet) -> int | None:
    """The one row above the first number that names every column of numbers, if there is one."""
    rows = sheet.rows[:_ROWS_EXAMINED]
    number_columns = []
    for column, cells in enumerate(zip(*rows, strict=True)):
        numbers = sum(_number(cell) is not None for cell in cells)
        if numbers and numbers * 2 >= len(cells) - cells.count(""):
            number_columns.append(column)
    candidates = []
    for row, row_cells in enumerate(rows):
        if text_of(row_cells[0]).endswith(":"):  # a label and its value, as in 'Year: | 2026'
            continue
        filled = [column for column in number_columns if row_cells[column] != ""]
        # An amount with its unit, such as '500 t', also shows that the table has begun.
        numbers_at = {column for column in filled if number_in(row_cells[column], ".") is not None}
        numbers_at |= {column for column in filled if _number(row_cells[column]) is not None}
        if numbers_at and not numbers_at <= set(_period_columns(row_cells)):
            break
        if filled and filled == number_columns and len(row_cells) - row_cells.count("") > 1:
            candidates.append(row)
    return candidates[0] if len(candidates) == 1 else None


def _mark_header(
    marks: SheetDescription, sheet: Sheet, header: int, specs: Sequence[TableSpec]
) -> None:
    """Mark the header and its repeats, and the columns whose meaning it makes certain."""
    cells = sheet.rows[header]
    periods = _period_columns(cells)
    mark = _MARK_FOR_HEADER[PERIOD if periods else ""]
    marks.rows |= {row: mark for row, other in enumerate(sheet.rows) if other == cells}
    titles = (text_of(cell) for row in sheet.rows[: header + 1] for cell in row)
    # Such as 'Cost by month', which names no currency.
    is_other_measure = any(has_meaning(text, "measure") for text in (sheet.name, *titles))
    if periods and not (is_other_measure or _mentions_money(sheet, periods)):
        marks.columns = dict.fromkeys(periods, AMOUNT)
    plain = (*COMMON_VALUES, PRODUCT, NOTES, *Choices(specs, ()).details)
    our_headers = {name_key(text): text for text in plain}
    for column, cell in enumerate(cells):
        if means := our_headers.get(name_key(text_of(cell))):
            marks.columns[column] = means
        elif amount := _our_amount(text_of(cell), marks.read_as, specs):
            product, unit = amount
            if not any(_is_money(row[column]) for row in sheet.rows[:_ROWS_EXAMINED]):
                marks.columns[column], marks.column_units[column] = AMOUNT, unit
                if product:
                    marks.column_products[column] = product


def _our_amount(header: str, read_as: str, specs: Sequence[TableSpec]) -> tuple[str, str] | None:
    """The product and unit of a header such as 'Amount [t]'. The sheet's own product is ''."""
    for name, (spec, amount, _) in products_of(tuple(specs)).items():
        for unit in filter(None, (amount.unit, amount.us_unit)):
            is_ours = name_key(header) == name_key(f"{amount.name} [{unit}]")
            if is_ours and read_as in ("", spec.name):
                return ("" if amount.key == spec.primary else name), unit
    return None


def _is_money(cell: Cell) -> bool:
    """Whether the cell has a currency, in its format or in its text."""
    if isinstance(cell, str) and cell:
        # Number formats already know the currencies, so read the text as if it were in one.
        meaning = format_meaning('0"{}"'.format(cell.replace('"', "")))
        return isinstance(meaning, FormatMeaning) and bool(meaning.currency)
    return isinstance(cell, FormattedNumber) and bool(cell.currency)


def _mentions_money(sheet: Sheet, columns: list[int]) -> bool:
    """Whether these columns have a currency, or any title or label on the sheet names one."""
    rows = sheet.rows[:_ROWS_EXAMINED]
    words = {cell for row in rows for cell in row if isinstance(cell, str) and not _number(cell)}
    amounts = (row[column] for row in rows for column in columns)
    formatted = (cell for cell in amounts if isinstance(cell, FormattedNumber))
    cells: list[Cell] = [sheet.name, *words, *formatted]
    return any(map(_is_money, cells))


def _mark_only_dates(marks: SheetDescription, sheet: Sheet, first_row: int) -> None:
    """Mark the only column of real dates as Period, unless the period is given elsewhere."""
    if PERIOD in marks.columns.values() or _MARK_FOR_HEADER[PERIOD] in marks.rows.values():
        return
    dated = {}
    for column, cells in enumerate(zip(*sheet.rows[first_row:_ROWS_EXAMINED], strict=True)):
        dates = sum(isinstance(cell, dt.date) for cell in cells)
        if dates > 1:
            dated[column] = dates * 2 > len(cells) - cells.count("")
    if list(dated.values()) == [True]:
        marks.columns.setdefault(next(iter(dated)), PERIOD)


def _not_summaries(alike: list[tuple[Sheet, SheetDescription]]) -> list[SheetDescription]:
    """Of sheets with the same header, those that cannot be a summary or a copy of the others."""
    # One month's sheet is no summary of other months, and one year's is none of other years.
    named_periods = [_period_named(sheet.name) for sheet, _ in alike]
    kinds = {kind for kind, _ in named_periods}
    if len(kinds) == 1 and kinds != {""} and len(set(named_periods)) == len(alike):
        return [marks for _, marks in alike]
    sums = [_sum_of_amounts(sheet, marks) for sheet, marks in alike]
    parts = []
    for index, (sheet, marks) in enumerate(alike):
        others = sorted(sums[:index] + sums[index + 1 :])
        smallest_summary = sum(others[:2]) * _SUMMARY_TOLERANCE
        uses_other_sheets = any(
            cells.sheet for formula in sheet.formulas.values() for cells in formula.references
        )
        if sums[index] < smallest_summary and sums[index] not in others and not uses_other_sheets:
            parts.append(marks)
    return parts


def _period_named(name: str) -> tuple[str, str]:
    """The kind and the text of the one period in a sheet's name, or two blanks."""
    periods = periods_in(name)
    if len(periods) != 1:
        return "", ""
    return periods[0].kind, name_key(name[periods[0].start : periods[0].stop])


def _sum_of_amounts(sheet: Sheet, marks: SheetDescription) -> float:
    """The sum of the numbers under the header, without totals and periods."""
    header = min(row for row, mark in marks.rows.items() if mark in HEADER_MARKS)
    total = 0.0
    for row, cells in enumerate(sheet.rows[header:], header):
        texts = (cell for cell in cells if isinstance(cell, str) and cell)
        if row not in marks.rows and not any(has_meaning(text, "total") for text in texts):
            total += sum(
                _number(cell) or 0
                for column, cell in enumerate(cells)
                if marks.columns.get(column) not in (PERIOD, YEAR)
            )
    return total
