"""The questions and warnings about a delivery that its layout has read."""

import re
from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator

from asphalt_batch.common.addresses import address
from asphalt_batch.common.periods import month_title
from asphalt_batch.common.text import join_words
from asphalt_batch.messages import Message, message
from asphalt_batch.workbook.contradictions import contradictions
from asphalt_batch.workbook.layouts.model import (
    AMOUNT,
    FACILITY,
    PERIOD,
    REGION,
    YEAR,
)
from asphalt_batch.workbook.layouts.records import Entry
from asphalt_batch.workbook.layouts.rows import ScannedSheet
from asphalt_batch.workbook.layouts.texts import number_in, text_of
from asphalt_batch.workbook.records import Records


def doubtful_cells(scanned: ScannedSheet) -> Iterator[Message]:
    """Counted amounts that are counted twice, struck through, or merged over several places."""
    sheet, seen = scanned.sheet.sheet, set()
    amount_columns = {column for header in scanned.headers for column in header.columns(AMOUNT)}
    merged = {
        (merge.top, merge.left)
        for merge in sheet.merges
        if merge.bottom > merge.top or amount_columns & set(range(merge.left + 1, merge.right + 1))
    }
    for figure in scanned.figures:
        cell = figure.row, figure.column
        if not figure.product:
            continue
        place, amount = (sheet.name, address(*cell)), text_of(figure.amount)
        if cell in seen:
            yield message("layout-counts-twice").at(*place)
        if cell in sheet.struck:
            problem = message("layout-amount-doubtful.struck", value=amount)
            yield problem.at(*place).confirmable(f"Struck through: {amount}")
        if cell in merged:
            problem = message("layout-amount-doubtful.merged", value=amount)
            yield problem.at(*place).confirmable(f"Merged: {amount}")
        seen.add(cell)


def identical_rows(scanned: ScannedSheet) -> Iterator[Message]:
    """A warning for each counted row that repeats another in every cell, under the same heading."""
    boundaries = sorted({*scanned.headings, *(header.top for header in scanned.headers)})
    first_rows: dict[tuple[object, ...], int] = {}
    for row in sorted({figure.row for figure in scanned.figures if figure.product}):
        cells = scanned.sheet.rows[row]
        first = first_rows.setdefault((bisect(boundaries, row), *cells), row)
        if first != row:
            yield message("row-identical", row=first + 1).at(scanned.sheet.name, address(row, 0))


def rows_sent_twice(scanned: ScannedSheet, entries: list[Entry]) -> Iterator[Message]:
    """A question for a repeated row, in a table that otherwise has one row for each thing."""
    rows_by_figure: dict[tuple[object, object], list[int]] = defaultdict(list)
    for entry in entries:
        has_name = any(
            label.at and not label.place for label in map(entry.figure.label, (REGION, FACILITY))
        )
        if has_name and not entry.period.day and number_in(entry.figure.amount, "."):
            rows_by_figure[entry.identity, entry.figure.amount].append(entry.figure.row)
    is_log = len({identity for identity, _ in rows_by_figure}) < len(rows_by_figure)
    repeats = {
        row: rows[0] for rows in rows_by_figure.values() for row in rows[1:] if row != rows[0]
    }
    for row, first in {} if is_log else repeats.items():
        cells = " ".join(text_of(cell) for cell in scanned.sheet.rows[row] if cell != "")
        problem = message("layout-row-repeated", row=first + 1).at(
            scanned.sheet.name, address(row, 0)
        )
        yield problem.confirmable(f"Not a repeat: {cells}")


def year_conflicts(scanned: ScannedSheet, entries: list[Entry]) -> Iterator[Message]:
    """A question if the title gives a calendar year in which none of the rows' own dates is."""
    years = {period[:4] for entry in entries for period, _ in entry.period.shares}
    for rule, label in scanned.table_values.items():
        stated = text_of(label.value)
        is_written = rule.means == YEAR and rule.source != "layout" and stated.isdecimal()
        is_calendar_year = scanned.headers[0].table.year_starts == 1
        if is_written and is_calendar_year and years and stated not in years:
            names = {"place": label.place, "stated": stated, "years": join_words(sorted(years))}
            problem = message("layout-year-conflict", **names).at(scanned.sheet.name, rule.cell)
            yield problem.confirmable(f"Dates in {names['years']} under the year {stated}")


def defaults_used(scanned: ScannedSheet, entries: list[Entry]) -> Iterator[Message]:
    """Warnings where the period is our doing and not the sender's."""
    sheet = scanned.sheet
    if any(len(entry.period.shares) > 1 for entry in entries):
        yield message("fiscal-year-spread").at(sheet.name)
    rows = [*scanned.text_rows, *(row for header in scanned.headers for row in header.rows)]
    words = " ".join([sheet.name, *(text_of(cell) for row in rows for cell in sheet.rows[row])])
    for header in scanned.headers:
        fixed = header.table.fixed_values()
        period = fixed.get(PERIOD) or fixed.get(YEAR, "")
        year = re.search(r"\d{4}", period)
        if period and not (year and year[0] in words):
            yield message("period-from-layout", period=period).at(sheet.name)


def table_questions(tables: list[Records], entries: list[Entry]) -> Iterator[Message]:
    """The questions that any table may raise, with the remedy that suits a described form."""
    fiscal_year_questions = list(months_out_of_order(entries))
    yield from fiscal_year_questions
    for problem in contradictions(tables):
        if not (problem.code == "year-unclear" and fiscal_year_questions):
            yield problem._replace(remedy=message("layout-remedy.contradiction").found)


def months_out_of_order(entries: list[Entry]) -> Iterator[Message]:
    """A question if January follows December under one year, as it does in a fiscal year."""
    first_entries: dict[str, Entry] = {}
    for entry in entries:
        if entry.period.year_is_separate:
            first_entries.setdefault(entry.period.shares[0][0], entry)
    for year in {month[:4] for month in first_entries}:
        months = [month for month in first_entries if month[:4] == year]
        start = months.index(min(months))
        if start and months[start:] + months[:start] == sorted(months) and len(months) > 2:
            problem = message(
                "layout-months-out-of-order",
                first=month_title(months[start - 1]),
                later=month_title(months[start]),
            )
            yield problem.confirmable(f"Months in the order {', '.join(months)}")
