"""Each sheet held against the others: one that we do not know, and two with the same rows."""

import numpy as np

from asphalt_batch.common.arrays import Mask
from asphalt_batch.common.text import join_words, match_key
from asphalt_batch.workbook.account import Asked, Role
from asphalt_batch.workbook.columns import TableSpec
from asphalt_batch.workbook.options import Log
from asphalt_batch.workbook.records import Records
from asphalt_batch.workbook.structure.grid import Page
from asphalt_batch.workbook.structure.headers.finding import best_fit
from asphalt_batch.workbook.structure.rows.sorting import ANSWER_UNDER_COUNT
from asphalt_batch.workbook.structure.sheets import likeness
from asphalt_batch.workbook.structure.sheets.book import Book, Stranger
from asphalt_batch.workbook.vocabulary import products_in, says

_NOT_COUNTED = "add (not counted) to its name; a layout in the settings can do either."


Tables = list[tuple[Records, Page]]


def cross_check(book: Book, tables: Tables) -> Tables:
    """The tables that count, once each sheet has been held against the others."""
    counted = [(records, page.spec) for records, page in tables if page.spec.primary]
    read = {page.sheet.name: page.marks for _, page in tables}
    linked = likeness.linked_sheets(book.sheets, read) if book.strangers else set()
    for stranger in book.strangers:
        _judge_stranger(book, stranger, counted, linked=stranger.sheet.name in linked)
    tables = list(tables)
    for one, other, rows in list(likeness.overlapping([(r, page.spec) for r, page in tables])):
        if len(rows) == len(tables[one][0]):
            kept = _judge_overlap(*tables[one], rows, tables[other][1])
            tables[one] = tables[one][0].take(kept), tables[one][1]
    return [table for table in tables if len(table[0])]


def _judge_stranger(
    book: Book, stranger: Stranger, counted: list[tuple[Records, TableSpec]], *, linked: bool
) -> None:
    (sheet, grid, like), log = stranger, Log(stranger.sheet.name, book.problems)
    marks, name = book.marks[sheet.name], f"The sheet '{sheet.name}'"
    activity = likeness.likely_activity(grid, like)
    repeats = activity and counted and likeness.sums_up(activity[1], counted)
    named_like_ours = len(like) == 1 < len(book.specs) and best_fit(grid, like)[2] >= 2
    own_product = named_like_ours or (products_in(sheet.name) and not linked)
    if (linked or repeats) and (not own_product or says(sheet.name, "total")):
        marks.give_the_rest(Role.SUMMARY, "On a sheet that sums up or feeds what was counted")
        found = f"{name} was not read: it sums up or feeds the sheets that were."
        log.warn(None, found, "If it holds further activity, move that to one of our sheets.")
        return
    marks.give_the_rest(Role.UNREAD, "On a sheet that was not read")
    harmless = says(sheet.name, "planned", "earlier", "void") and not named_like_ours
    # Whoever wrote a layout has seen the workbook. Only a further sheet of its kind is news.
    described = [page.options for page, _ in book.pages if page.options.sheet and page.spec.primary]
    harmless |= bool(described) and not likeness.shares_a_header(grid, described, like)
    if named_like_ours or (activity and not harmless):
        own = sum(float(likeness.amount_of(*table).sum()) for table in counted)
        holds = (
            f" It holds {activity[1].sum():,.10g}, beside the {own:,.10g} that we read."
            if activity
            else ""
        )
        what = f"'{like[0].name}', but may be a copy or a draft" if named_like_ours else "activity"
        ours = (
            like[0].name
            if named_like_ours
            else join_words((s.name for s in like if s.primary), "or")
        )
        found = f"{name} looks like {what}. Does it count?{holds}"
        log.error(
            None, found, f"If so, put its rows on a sheet called {ours}. If not, {_NOT_COUNTED}"
        )
    else:
        log.warn(
            None,
            f"{name} is not one that we know, and was not read.",
            "If it holds activity, rename it; `asphalt-batch check` prints a layout for it.",
        )


def _judge_overlap(records: Records, page: Page, rows: Mask, details: Page) -> Mask:
    """Rows that another sheet gives too: a summary if their formulas say so, else a question."""
    numbers, marks = records.numbers("row") - 1, page.marks
    linked = {
        row
        for (row, _), f in page.sheet.formulas.items()
        for r in f.references
        if r.sheet == details.sheet.name
    }
    summing = rows & np.isin(numbers, list(linked))
    answer = next((str(v) for k, v in page.options.values.items() if match_key(k) == "count"), "")
    asked = (
        rows & ~summing & ~np.isin(numbers, list(marks.confirmed)) & (match_key(answer) != "yes")
    )
    marks.take_back(
        numbers[summing], Role.SUMMARY, f"A formula over the sheet {details.sheet.name}"
    )
    marks.take_back(
        numbers[asked], Role.UNREAD, "The layout answers no" if answer else "Waits for an answer"
    )
    if summing.any():
        found = f"Rows that sum up the sheet '{details.sheet.name}' were left out."
        page.log.warn((int(numbers[summing][0]), 0), found, "No action needed.")
    amounts = likeness.amount_of(records, page.spec)
    unit = (
        "t"
        if np.isclose(np.nansum(records.numbers(page.spec.primary)), amounts.sum())
        else "in all"
    )
    for row in np.unique(numbers[asked]).tolist() if not answer else ():
        found = (
            f"Does this row count? The sheet '{details.sheet.name}' covers the same place and "
            f"period, so its {amounts[numbers == row].sum():,.10g} {unit} may be a summary of that "
            "sheet, or come on top of it."
        )
        page.log.error(
            (row, next(i for i, c in enumerate(page.grid.row(row)) if c != "")),
            found,
            ANSWER_UNDER_COUNT,
        )
    if asked.any() and not answer:
        marks.asked.append(Asked(*marks.count_at, np.unique(numbers[asked]).tolist()))
    return ~summing & ~asked
