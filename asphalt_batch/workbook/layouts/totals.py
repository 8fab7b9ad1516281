"""Checking a sheet's figures against the sender's own totals, and against totals not marked."""

import math
from bisect import bisect
from collections import Counter, defaultdict
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from asphalt_batch.common.addresses import address
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.layouts.headers import FoundHeader, Label
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    FACILITY,
    PERIOD,
    PRODUCT,
    REGION,
    TOTAL,
    UNIT,
    YEAR,
)
from asphalt_batch.workbook.layouts.rows import Figure, ScannedSheet
from asphalt_batch.workbook.layouts.texts import number_in, readable, text_of, without_periods
from asphalt_batch.workbook.results import SenderTotal
from asphalt_batch.workbook.vocabulary import has_meaning

# Senders round their totals and their rows.
_ROUNDING_SHARE, _ROUNDING_AMOUNT = 1e-3, 1
# Two round amounts often add up to a third by chance.
_ROUND_STEP = 10
# A total for each period shares all these labels with its parts, except those that it sums over.
_GROUPING = (PERIOD, YEAR, REGION, FACILITY, PRODUCT)
_SUMMED_OVER = ((REGION, FACILITY), (FACILITY,), (PRODUCT,))


class _Amount(NamedTuple):
    figure: Figure
    number: float


def _amounts_by_column(scanned: ScannedSheet, decimal: str | None) -> dict[int, list[_Amount]]:
    """The numbers in ordinary rows, from the top down. A cell that is read twice is listed once."""
    cells: dict[tuple[int, int], _Amount] = {}
    for figure in scanned.figures:
        number, cell = number_in(figure.amount, decimal), (figure.row, figure.column)
        if number is not None and (figure.product or cell not in cells):
            cells[cell] = _Amount(figure, number)
    columns = defaultdict(list)
    for (_, column), amount in cells.items():
        columns[column].append(amount)
    return columns


def sender_totals(scanned: ScannedSheet, decimal: str | None) -> Iterator[SenderTotal]:
    """Each of the sender's totals, beside the sum of the amounts that it covers."""
    columns, sheet = _amounts_by_column(scanned, decimal), scanned.sheet
    for row, header in scanned.total_rows.items():
        label = next((cell for cell in sheet.rows[row] if isinstance(cell, str) and cell), "")
        for column in header.columns(AMOUNT):
            if (stated := number_in(sheet.rows[row][column], decimal)) is not None:
                parts = _parts_of(stated, row, columns[column], scanned)
                if not _adds_up(stated, parts):
                    alike = _in_same_period(row, header, columns[column], scanned)
                    parts = _parts_of(stated, row, alike, scanned) or parts
                name = f"{label} ({text_of(sheet.label_at(header.rows.stop - 1, column).value)})"
                yield _compared(sheet.name, address(row, column), name.strip(), stated, parts)
    for header in scanned.headers:
        rows = [row for row, row_header in scanned.table_rows.items() if row_header is header]
        for column in header.columns(TOTAL):
            stated = math.fsum(number_in(sheet.rows[row][column], decimal) or 0 for row in rows)
            in_table = (amount for amounts in columns.values() for amount in amounts)
            parts = [amount for amount in in_table if amount.figure.header is header]
            if rows and stated:
                cells = f"{address(rows[0], column)}:{address(rows[-1], column)}"
                yield _compared(sheet.name, cells, readable(header.keys[column]), stated, parts)


def _compared(sheet: str, cell: str, name: str, stated: float, parts: list[_Amount]) -> SenderTotal:
    counted = [amount for amount in parts if amount.figure.product or amount.figure.is_subtracted]
    units = {text_of(amount.figure.label(UNIT).value) for amount in counted}
    counted_sum = math.fsum(amount.number for amount in counted)
    all_sum = math.fsum(amount.number for amount in parts)
    unit = units.pop() if len(units) == 1 else ""
    agrees = _agree(stated, all_sum) or _agree(stated, counted_sum)
    return SenderTotal(sheet, cell, name, stated, counted_sum, all_sum - counted_sum, unit, agrees)


def _agree(stated: float, summed: float) -> bool:
    rounding = _ROUNDING_AMOUNT if stated >= 100 * _ROUNDING_AMOUNT else 0
    return abs(stated - summed) <= max(_ROUNDING_SHARE * abs(stated), rounding)


def _parts_of(
    stated: float, row: int, amounts: list[_Amount], scanned: ScannedSheet
) -> list[_Amount]:
    """The amounts that a total covers: a run of rows that starts or ends at it, or all of them.

    If no such run adds up to the total, they are the rows since the last total or header.
    """
    boundaries = _boundaries(scanned)
    above = [amount for amount in amounts if amount.figure.row < row]
    below = amounts[len(above) :]
    runs = [
        *(
            [part for part in above if part.figure.row > top]
            for top in reversed(boundaries)
            if top < row
        ),
        *([part for part in below if part.figure.row < end] for end in boundaries if end > row),
        amounts,
    ]
    runs = [run for run in runs if run]
    return next((run for run in runs if _adds_up(stated, run)), runs[0] if runs else [])


def _adds_up(stated: float, parts: list[_Amount]) -> bool:
    """Whether all the parts add up to the total, or those that are counted do."""
    counted = math.fsum(part.number for part in parts if part.figure.product)
    return _agree(stated, math.fsum(part.number for part in parts)) or _agree(stated, counted)


def _in_same_period(
    row: int, header: FoundHeader, amounts: list[_Amount], scanned: ScannedSheet
) -> list[_Amount]:
    """The amounts whose rows name the same period as this row, for a total of each month."""
    rows, columns = scanned.sheet.rows, header.columns(PERIOD, YEAR)
    return [
        amount
        for amount in amounts
        if all(rows[amount.figure.row][column] == rows[row][column] for column in columns)
    ]


def _boundaries(scanned: ScannedSheet) -> list[int]:
    """The rows at which a group of rows may start or end."""
    headers = (header.rows.stop - 1 for header in scanned.headers)
    return sorted({-1, *headers, *scanned.headings, *scanned.total_rows, len(scanned.sheet.rows)})


def disagreements(totals: list[SenderTotal]) -> Iterator[Message]:
    """A question for each total row that is not the sum of its rows."""
    for total in totals:
        if not total.agrees and ":" not in total.cell:
            problem = message(
                "layout-total-disagrees",
                stated=total.stated,
                summed=total.counted + total.not_counted,
            )
            feature = f"Total {total.stated:.12g} of {total.counted:.12g}: {total.name}"
            yield problem.at(total.sheet, total.cell).confirmable(feature)


def unmarked_totals(scanned: ScannedSheet, decimal: str | None) -> Iterator[Message]:
    """A question for each counted row that adds up other rows, by its formula or by its amount."""
    boundaries, sheet = set(_boundaries(scanned)), scanned.sheet
    asked_rows = set()
    columns = _amounts_by_column(scanned, decimal)
    for column, amounts in columns.items():
        rows = {amount.figure.row for amount in amounts}
        by_formula = [
            amount for amount in amounts if _sums_rows(scanned, amount.figure.row, column, rows)
        ]
        for figure, number in (*by_formula, *_sums_among(amounts, boundaries)):
            if figure.product and figure.row not in asked_rows:
                asked_rows.add(figure.row)
                words = (text_of(cell) for cell in sheet.rows[figure.row] if isinstance(cell, str))
                feature = f"Not a total: {without_periods(' '.join(words))} {number:.12g}"
                problem = message("layout-row-may-be-total", value=number)
                yield problem.at(sheet.name, address(figure.row, column)).confirmable(feature)
    by_name = {problem.form_feature: problem for problem in _named_as_totals(scanned, asked_rows)}
    for amounts in columns.values():
        for name, figure in _totals_of_each_period(amounts):
            if figure.product and figure.row not in asked_rows:
                asked_rows.add(figure.row)
                problem = message("layout-row-may-be-total.by-period", name=name)
                problem = problem.at(sheet.name, address(figure.row, figure.column))
                feature = f"Not a total: {name}"
                by_name.setdefault(feature, problem.confirmable(feature))
    yield from by_name.values()


def _totals_of_each_period(amounts: list[_Amount]) -> Iterator[tuple[str, Figure]]:
    """Each name whose amount is the sum of the others' in most periods, with its first figure.

    One period is not enough, because a long table has such a sum somewhere by chance.
    """
    labels = [
        {means: text_of(amount.figure.label(means).value) for means in _GROUPING}
        for amount in amounts
    ]
    for summed_over in _SUMMED_OVER:
        groups: dict[tuple[str, ...], list[tuple[str, _Amount]]] = defaultdict(list)
        for amount, texts in zip(amounts, labels, strict=True):
            name = " ".join(texts[means] for means in summed_over).strip() or "blank"
            shared = tuple(text for means, text in texts.items() if means not in summed_over)
            groups[shared] += [(name, amount)] if amount.number else []
        compared: Counter[str] = Counter()
        sums: dict[str, list[Figure]] = defaultdict(list)
        for group in groups.values():
            whole = math.fsum(amount.number for _, amount in group)
            for name, (figure, number) in group if len(group) > 2 else ():
                compared[name] += 1
                if _agree(number, whole - number):
                    sums[name].append(figure)
        for name, figures in sums.items():
            if len(figures) > max(1, compared[name] / 2):
                yield name, figures[0]


def _named_as_totals(scanned: ScannedSheet, asked_rows: set[int]) -> Iterator[Message]:
    """A question for each name with a word for total, as no sum shows the total of one row."""
    names: dict[object, Label] = {}
    for figure in scanned.figures:
        if figure.product and figure.row not in asked_rows:
            for label in map(figure.label, (REGION, FACILITY, PRODUCT)):
                names.setdefault(label.value, label)
    for name, label in names.items():
        if isinstance(name, str) and label.at and has_meaning(name, "total"):
            problem = message("layout-row-may-be-total.by-name", name=name)
            place = scanned.sheet.name, address(*label.at)
            yield problem.at(*place).confirmable(f"Not a total: {name}")


def _sums_rows(scanned: ScannedSheet, row: int, column: int, amount_rows: set[int]) -> bool:
    """Whether the cell's formula refers to at least two other amounts in its own column."""
    formula = scanned.sheet.sheet.formulas.get((row, column))
    last_row = len(scanned.sheet.rows) - 1
    referred = {
        other
        for area in (formula.references if formula else ())
        if not area.sheet and area.left <= column <= area.right
        for other in range(area.top, min(area.bottom, last_row) + 1)
    }
    return len((referred & amount_rows) - {row}) >= 2


def _sums_among(amounts: list[_Amount], boundaries: set[int]) -> Iterator[_Amount]:
    """Each amount that is the sum of all those above it in its group, or of all the others."""
    starts = sorted(boundaries)
    groups = defaultdict(list)
    for amount in amounts:
        groups[bisect(starts, amount.figure.row)].append(amount)
    for group in (*groups.values(), amounts):
        numbers = [amount.number for amount in group]
        whole, filled = math.fsum(numbers), sum(map(bool, numbers))
        sums_above = [0, *accumulate(numbers)]
        counts_above = [0, *accumulate(map(bool, numbers))]
        for amount, above, count in zip(group, sums_above, counts_above, strict=False):
            for summed, parts in ((above, count), (whole - amount.number, filled - 1)):
                fewest_parts = 2 if amount.number % _ROUND_STEP and amount.number > 100 else 4
                if amount.number and parts >= fewest_parts and math.isclose(amount.number, summed):
                    yield amount
